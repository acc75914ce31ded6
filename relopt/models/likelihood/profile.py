"""Profile-likelihood bounds on parameters, quantiles and the cumulative hazard.

The profile at x is the greatest log-likelihood among the distributions whose quantity is x. The
bounds are where it has fallen from its peak by a given drop, usually half a quantile of chi-square
with one degree of freedom (Meeker and Escobar, Statistical Methods for Reliability Data, 1998,
chapter 8). An error in the other coordinates costs only its square, so finite differences are
enough to find them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from relopt.arrays import Array
from relopt.models.likelihood.base import Intervals, Likelihood
from relopt.models.numerics.newton import QUICK, newton_peak
from relopt.models.numerics.roots import outward_root

# Beyond these logarithms a time is out of the range of numbers, or a reliability is 0 or 1.
_LOG_RANGE, _MOST_LOG_HAZARD = 700.0, float(np.log(700.0))
# As a share of the band's width: too little to see in a plot.
_BAND_TOLERANCE = 0.005
_quiet = np.errstate(all="ignore")

# A fall in log-likelihood beyond which a point is too remote to start the next search from.
_FAR_BELOW = 1e3
_GOLDEN = (3 - 5**0.5) / 2
# Log-likelihoods that differ by less than this lie on a plateau.
_LEVEL = 1e-11


@dataclass(frozen=True)
class Region:
    """A likelihood-ratio confidence region: within `drop` of the `peak`, which is at `best`."""

    likelihood: Likelihood
    best: Array
    peak: float
    drop: float

    @_quiet
    def parameters(self) -> Intervals:
        """Return the range of each parameter that was estimated."""
        return {name: self._parameter(name, at) for name, at in self.likelihood.free.items()}

    @_quiet
    def ages_at(self, hazard: float, estimate: float) -> tuple[float, float]:
        """Return the range of the age at which the cumulative hazard reaches `hazard`."""
        x = float(np.clip(np.log(estimate), -_LOG_RANGE, _LOG_RANGE))
        rest, pinned = self.likelihood.pin(self.best, x)
        profile = Profile(
            self.likelihood,
            lambda log_age, at: pinned(log_age, hazard, at),
            x,
            rest,
            self.peak,
        )
        low, high = (profile.bound(self.drop, side * (_LOG_RANGE + 1)) for side in (-1, 1))
        return float(np.exp(low)), float(np.exp(high))

    @_quiet
    def hazards_at(self, age: float, estimate: float) -> tuple[float, float]:
        """Return the range of the cumulative hazard at `age`."""
        if age == 0:
            return 0.0, 0.0
        log_age = float(np.log(age))
        x = float(np.clip(np.log(estimate), -_LOG_RANGE, _MOST_LOG_HAZARD))
        rest, pinned = self.likelihood.pin(self.best, log_age)
        profile = Profile(
            self.likelihood,
            lambda log_hazard, at: pinned(log_age, np.exp(log_hazard), at),
            x,
            rest,
            self.peak,
            # Parameters that nearly overflow can still give an ordinary reliability.
            overflow_opens=False,
        )
        if x != np.log(estimate) and profile.height(x) < self.peak - self.drop:
            return estimate, estimate
        low, high = 0.0, np.inf
        if x > -_LOG_RANGE:
            low = float(np.exp(profile.bound(self.drop, -_LOG_RANGE)))
        if x < _MOST_LOG_HAZARD:
            high = float(np.exp(profile.bound(self.drop, _MOST_LOG_HAZARD)))
        return low, high

    @_quiet
    def hazard_band(self, ages: Array, estimates: Array) -> Array:
        """Return the pointwise band of `hazards_at` for rising ages, as two columns.

        A run of ages is halved until its middle is predicted by the ages around it, to a small
        share of the band's width. The others are then interpolated, in logarithms.
        """
        from scipy.interpolate import make_interp_spline

        logs, centre = np.log(ages), np.log(estimates)[:, None]
        found: dict[int, Array] = {}

        def solve(index: int) -> None:
            found[index] = np.array(self.hazards_at(ages[index], estimates[index]))

        def predicted(at: Array) -> Array:
            """The bounds' distances from the estimate."""
            solved = np.array(sorted(found))
            offsets = np.log([found[index] for index in solved]) - centre[solved]
            usable = np.isfinite(offsets).all(axis=1)
            if usable.sum() < 3:
                return np.full((*np.shape(at), 2), np.nan)
            return np.asarray(make_interp_spline(logs[solved[usable]], offsets[usable], k=2)(at))

        runs = [(0, ages.size - 1)]
        for index in set(runs[0]):
            solve(index)
        while runs:
            first, last = runs.pop(0)
            if last - first < 2:
                continue
            halfway = np.searchsorted(logs, (logs[first] + logs[last]) / 2)
            middle = int(np.clip(halfway, first + 1, last - 1))
            guess = predicted(logs[middle])
            solve(middle)
            offsets = np.log(found[middle]) - centre[middle]
            is_close = np.abs(guess - offsets).max() <= _BAND_TOLERANCE * np.ptp(offsets)
            is_closed = np.isfinite(np.log([found[first], found[middle], found[last]])).all()
            if not (is_close and is_closed):
                runs += [(first, middle), (middle, last)]
        band = np.exp(centre + predicted(logs))
        band[list(found)] = list(found.values())
        return np.asarray(band)

    def _parameter(self, name: str, index: int) -> tuple[float, float]:
        likelihood, best = self.likelihood, self.best
        others = [other for other in likelihood.moving if other != index]

        def point(x: float, rest: Array) -> Array:
            moved = best.copy()
            moved[index], moved[others] = x, rest
            return moved

        x, rest = float(best[index]), best[others]
        profile = Profile(likelihood, point, x, rest, self.peak)
        ends = [profile.bound(self.drop, limit) for limit in likelihood.limits(best, index)]
        low, high = sorted(likelihood.parameters(point(end, rest))[name] for end in ends)
        return low, high


class _OpenError(Exception):
    """The profile is still high at the end of the range of numbers."""


class Profile:
    """The profile likelihood of one quantity.

    `point(x, rest)` is a distribution whose quantity is x, and the best is at `x` and `rest`.

    With `overflow_opens`, a bound is open once the parameters on the way to it nearly overflow.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        point: Callable[[float, Array], Array],
        x: float,
        rest: Array,
        peak: float,
        *,
        overflow_opens: bool = True,
    ) -> None:
        self._overflow_opens = overflow_opens
        self._likelihood, self._point, self._x, self._peak = likelihood, point, x, peak
        self._solved = {x: (rest, _axes(lambda at: self._at(x, at), rest))}
        self._error = _error(lambda step: self._at(x + step, rest))

    def bound(self, drop: float, limit: float) -> float:
        """Return the bound on the way to `limit`; infinite if the profile is still high there."""

        def excess(x: float) -> float:
            fall = 0.0 if x == self._x else self._peak - self.height(x)
            is_inside = 0 < fall < drop and x in self._solved and abs(x - self._x) > 1
            is_inside = is_inside and self._overflow_opens
            if is_inside and self._likelihood.is_extreme(self._point(x, self._solved[x][0])):
                raise _OpenError
            # Any closer, and the search would chase the rounding of the sums.
            if abs(fall - drop) < 1e-11 * drop + 4e-15 * abs(self._peak):
                return 0.0
            return root_excess(fall, drop)

        try:
            return outward_root(excess, self._x, limit, step=self._error, tolerance=1e-10)
        except _OpenError:
            return float(np.copysign(np.inf, limit - self._x))

    def height(self, x: float) -> float:
        """Return the profile log-likelihood."""
        nearest = sorted(self._solved, key=lambda known: abs(known - x))[:2]
        rest, axes = self._solved[nearest[0]]
        if not rest.size:
            return self._at(x, rest)
        # Start from the nearest solved point, or from the line through the nearest two.
        starts = [rest]
        if len(nearest) == 2:
            share = (x - nearest[0]) / (nearest[1] - nearest[0])
            starts.append(rest + share * (self._solved[nearest[1]][0] - rest))

        def value(at: Array) -> float:
            return self._at(x, at)

        height, rest = max(((value(start), start) for start in starts), key=lambda pair: pair[0])
        peak = newton_peak(value, rest, height, axes, QUICK)
        height, rest, axes = peak or _search(value, rest, axes)
        if height > self._peak - _FAR_BELOW:
            self._solved[x] = rest, axes
        return height

    def _at(self, x: float, rest: Array) -> float:
        value = self._likelihood.value(self._point(x, rest))
        return value if np.isfinite(value) else -np.inf


def root_excess(fall: float, drop: float) -> float:
    """Return sqrt(fall / drop) - 1, which is 0 at a bound and nearly straight on the way there."""
    return float(np.sqrt(np.clip(fall / drop, 0, _FAR_BELOW)) - 1)


def smooth_peak(value: Callable[[Array], float], start: Array) -> Array | None:
    """Return the place of a peak close to `start`, by Newton's method; None if there is none."""
    found = newton_peak(value, start, value(start), _axes(value, start), QUICK)
    return found.point if found else None


def _axes(value: Callable[[Array], float], point: Array) -> Array:
    """Return each coordinate's rough standard error, as a diagonal matrix."""

    def along(axis: Array) -> float:
        return _error(lambda step: value(point + step * axis))

    return np.diag(np.array([along(axis) for axis in np.eye(point.size)]))


def _error(value: Callable[[float], float]) -> float:
    """Return roughly the step at which `value` has fallen by a half: one standard error."""
    peak, step = value(0.0), 1e-2
    for _ in range(12):
        up, down = value(step), value(-step)
        # At an edge, one side has no value.
        fall = 2 * peak - up - down if np.isfinite(up + down) else 2 * (peak - max(up, down))
        if 1e-5 < fall < 10:
            return min(float(step / np.sqrt(fall)), 1.0)
        if fall <= 1e-5 and step >= 1:
            break
        step *= 10 if fall <= 1e-5 else 0.05
    return min(step, 1.0)


def _search(
    value: Callable[[Array], float], start: Array, axes: Array
) -> tuple[float, Array, Array]:
    """Return a peak without derivatives, where it is far off, at an edge, or on a plateau."""
    from scipy.optimize import minimize

    if value(start) == -np.inf:
        reaches = np.geomspace(1e-3, 1e4, 30)
        tries = [start + reach * axis for reach in (*reaches, *-reaches) for axis in axes.T]
        start = max(tries, key=value)
        if value(start) == -np.inf:
            return -np.inf, start, axes
    if start.size == 1:
        height, move = _golden(lambda move: value(start + move * axes[0]))
        return height, start + move * axes[0], axes
    simplex = np.vstack([np.zeros(start.size), np.eye(start.size)])
    found = minimize(
        lambda move: -value(start + axes @ move),
        simplex[0],
        method="Nelder-Mead",
        options={
            "initial_simplex": simplex,
            "xatol": 1e-9,
            "fatol": np.inf,
            "maxfev": 200 * start.size,
        },
    )
    return -float(found.fun), start + axes @ found.x, axes


def _golden(value: Callable[[float], float]) -> tuple[float, float]:
    """Return the height and place of a peak by golden-section search, bracketed from 0.

    Unlike SciPy's, it stops on a plateau, and takes minus infinity for an edge.
    """
    value = cache(value)
    left, middle, right = -1.0, 0.0, 1.0
    if value(left) > value(right):
        left, right = right, left
    while value(right) > value(middle) + _LEVEL and abs(right) < 1e30:
        left, middle, right = middle, right, right + 2 * (right - middle)
    while abs(right - left) > 1e-10 * (1 + abs(middle)):
        if value(middle) - min(value(left), value(right)) < _LEVEL:
            break
        if abs(right - middle) < abs(middle - left):
            left, right = right, left
        trial = middle + _GOLDEN * (right - middle)
        if value(trial) > value(middle):
            left, middle = middle, trial
        else:
            right = trial
    return value(middle), middle
