"""The likelihood of any distribution, from its hazard and its cumulative hazard alone.

The coordinates are the parameters, or the logarithms of those that are positive. Nelder and Mead's
search finds the peak. Newton's method then settles it, with differences taken along the axes of
the observed information, so that neither units nor long ridges cost digits.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import islice, product
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.likelihood.base import Intervals, Likelihood, Pinned, falling_root, no_maximum
from relopt.models.likelihood.sample import Sample
from relopt.models.numerics.newton import PRECISE, QUICK, Peak, newton_peak

# Five start values for each of five parameters.
_MOST_STARTS_TRIED = 3_125
# The best few starts are each climbed, in case there are several peaks.
_SEARCHES = 3
# Below this share of the cumulative hazard, its growth is integrated, since a difference cancels.
_NARROW = 1e-3
_NODES, _WEIGHTS = legendre.leggauss(4)
# A larger sample is first fitted in a thinned copy, and only Newton's steps see all of it.
_MOST_ROWS_SEARCHED = 5_000


class Hazards(Protocol):
    def hazard(self, time: Array) -> Array: ...

    def cumulative_hazard(self, time: Array) -> Array: ...


def hazard_between(distribution: Hazards, start: Array, end: Array) -> tuple[Array, Array]:
    """Return the cumulative hazard at `start`, and its growth from there to `end`."""
    before = np.zeros_like(start)
    before[start > 0] = distribution.cumulative_hazard(start[start > 0])
    growth = distribution.cumulative_hazard(end) - before
    if (narrow := growth < _NARROW * before).any():
        half = (end - start)[narrow] / 2
        times = start[narrow] + half * (_NODES[:, None] + 1)
        growth[narrow] = half * (_WEIGHTS @ distribution.hazard(times.ravel()).reshape(times.shape))
    return before, growth


class NumericalLikelihood(Likelihood):
    """A likelihood that is maximized without derivatives.

    `distribution` takes the parameters as keywords, and `starts` has values to try for each.
    """

    def __init__(
        self,
        distribution: Callable[..., Hazards],
        sample: Sample,
        positive: Mapping[str, bool],
        starts: Mapping[str, Sequence[float]],
    ) -> None:
        self._distribution, self._sample, self._starts = distribution, sample.informative(), starts
        self._names, self._logged = list(positive), np.array(list(positive.values()))
        self.free = {name: index for index, name in enumerate(self._names)}
        self._spans = self._sample.rows(self._sample.in_interval)
        self._others = self._sample.rows(~self._sample.in_interval)

    def value(self, point: Array) -> float:
        try:
            distribution = self._distribution(**self.parameters(point))
        except InputError:
            return -np.inf
        sample, others, spans = self._sample, self._others, self._spans
        failed, late = others.failed, sample.entry > 0
        total = (others.count[failed] * np.log(distribution.hazard(others.time[failed]))).sum()
        total -= others.count @ distribution.cumulative_hazard(others.time)
        if spans.time.size:
            before, growth = hazard_between(distribution, spans.last_seen, spans.time)
            total += spans.count @ (np.log(-np.expm1(-growth)) - before)
        if late.any():
            total += sample.count[late] @ distribution.cumulative_hazard(sample.entry[late])
        return float(total) if np.isfinite(total) else -np.inf

    def parameters(self, point: Array) -> dict[str, float]:
        values = np.where(self._logged, np.exp(point), point)
        return dict(zip(self._names, values.tolist(), strict=True))

    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        if self._sample.time.size > 3 * _MOST_ROWS_SEARCHED:
            positive = dict(zip(self._names, self._logged, strict=True))
            few = self._sample.thinned(_MOST_ROWS_SEARCHED)
            with suppress(InputError):
                rough = NumericalLikelihood(
                    self._distribution, few, positive, self._starts
                ).maximum(near)
                return self._settle(rough).point
        if near:
            starts = [self._point([near[name] for name in self._names])]
            # A resample's peak is a few standard errors away, so Newton's steps mostly suffice.
            axes = np.diag(self._spreads(starts[0])) / np.sqrt(self._sample.count.sum())
            if peak := newton_peak(self.value, starts[0], self.value(starts[0]), axes, QUICK):
                peak = newton_peak(self.value, peak.point, peak.height, peak.axes, PRECISE)
            if peak:
                return peak.point
        else:
            choices = product(*(self._starts[name] for name in self._names))
            starts = [self._point(values) for values in islice(choices, _MOST_STARTS_TRIED)]
        starts = sorted(starts, key=self.value, reverse=True)[:_SEARCHES]
        peaks = [self._climb(start) for start in starts if np.isfinite(self.value(start))]
        if not peaks:
            raise InputError(
                "these records are impossible at every start value that was tried; "
                "give the distribution a `start_values` method"
            )
        return self._settle(max(peaks, key=self.value)).point

    def uncertainty(self, best: Array, confidence: float) -> tuple[Intervals, bool]:
        errors = np.linalg.norm(self._settle(best).axes, axis=1)
        # A standard error of 1.2 in a logarithm makes a 95% interval span a factor of 100.
        poorly_determined = bool((errors[self._logged] > 1.2).any())
        return self.wald_intervals(best, errors, confidence), poorly_determined

    def limits(self, best: Array, index: int) -> tuple[float, float]:
        if self._logged[index]:
            return min(-700.0, best[index] - 1), max(700.0, best[index] + 1)
        reach = 1e9 * (1 + abs(best[index]))
        return best[index] - reach, best[index] + reach

    def is_extreme(self, point: Array) -> bool:
        return bool((np.abs(point[self._logged]) > 100).any())

    def pin(self, best: Array, log_age: float) -> tuple[Array, Pinned]:
        """Replace by the cumulative hazard the coordinate that moves it most, and monotonely."""
        units, times = np.eye(best.size), self._sample.time
        log_ages = log_age, np.log(times.min()), np.log(times.max()), log_age + 3

        def effect(index: int) -> float:
            step = 0.1 * self._rough_error(best, units[index]) * units[index]
            # A shape has no effect at some age, and opposite effects on either side of it.
            above = [self._log_hazard(best + step, at) for at in log_ages]
            below = [self._log_hazard(best - step, at) for at in log_ages]
            changes = np.nan_to_num(np.subtract(above, below), posinf=0, neginf=0)
            is_steady = (changes > 0).all() or (changes < 0).all()
            return float(changes[0] if is_steady else 1e-6 * changes[0])

        effects = {index: effect(index) for index in self.free.values()}
        index = max(effects, key=lambda index: abs(effects[index]))
        unit = 1.0 if self._logged[index] else 10 * self._rough_error(best, units[index])
        unit *= np.sign(effects[index])

        def pinned(log_age: float, hazard: float, rest: Array) -> Array:
            def point(move: float) -> Array:
                return np.concatenate([rest[:index], [best[index] + unit * move], rest[index:]])

            def shortfall(move: float) -> float:
                gap = np.log(hazard) - self._log_hazard(point(move), log_age)
                return float(min(max(gap, -1e3), 1e3))

            return point(_secant_root(shortfall))

        return np.delete(best, index), pinned

    def least_life(self, level: float) -> tuple[Array, Array]:
        starts = [self._point([value]) for value in self._starts[self._names[0]]]
        start = min(starts, key=lambda point: abs(np.log(self.value(point) / level)))
        direction = 1 if self.value(start + 0.01) > self.value(start) else -1
        move = falling_root(lambda x: level - self.value(start + direction * x), 0.0, 1e300)
        return start + direction * move, start + direction * np.inf

    def _log_hazard(self, point: Array, log_age: float) -> float:
        try:
            distribution = self._distribution(**self.parameters(point))
        except InputError:
            return np.nan
        return float(np.log(distribution.cumulative_hazard(np.exp([log_age])))[0])

    def _point(self, values: Sequence[float]) -> Array:
        return np.where(self._logged, np.log(values), values)

    def _spreads(self, point: Array) -> Array:
        """Return a change in each coordinate that would be plain in a few records."""
        return np.where(self._logged | (point == 0), 0.5, 0.2 * np.abs(point))

    def _climb(self, start: Array) -> Array:
        """Return a point near the peak, by Nelder and Mead's simplex search."""
        from scipy import optimize

        simplex = np.vstack([start, start + np.diag(self._spreads(start))])
        options = {"initial_simplex": simplex, "xatol": np.inf, "fatol": 1e-8, "maxfev": 3_000}
        found = optimize.minimize(
            lambda point: -self.value(point), start, method="Nelder-Mead", options=options
        )
        return np.asarray(found.x)

    def _settle(self, point: Array) -> Peak:
        """Return the maximum near `point`, with the axes of its covariance."""
        axes = np.diag([self._rough_error(point, axis) for axis in np.eye(len(point))])
        peak = newton_peak(self.value, point, self.value(point), axes, PRECISE)
        if peak is None:
            raise no_maximum()
        return peak

    def _rough_error(self, point: Array, axis: Array) -> float:
        """Return the standard error of one coordinate if the others were known."""
        peak = self.value(point)
        for step in 4.0 ** np.arange(-16, 8) * (abs(point @ axis) + 1e-9):
            fall = 2 * peak - self.value(point + step * axis) - self.value(point - step * axis)
            # The shortest step whose fall is clear of rounding.
            if fall > 1e-3:
                return float(step / np.sqrt(fall))
        return 1.0


def _secant_root(falling: Callable[[float], float]) -> float:
    """Return the root of a falling, nearly straight function by secant steps, or NaN.

    A bound needs hundreds of these, and a bracket would cost several times as much.
    """
    x, y, step = 0.0, falling(0.0), 0.0
    positive_at, negative_at = -np.inf, np.inf
    for _ in range(60):
        if np.isnan(y) or abs(y) < 1e-14:
            break
        if y > 0:
            positive_at = x
        else:
            negative_at = x
        reach = 4 * (1 + abs(x))
        trial = x + float(np.clip(step, -reach, reach) or 0.1 * np.sign(y))
        if not positive_at < trial < negative_at:
            trial = float(np.clip((positive_at + negative_at) / 2, x - reach, x + reach))
        for _ in range(8):
            if not np.isnan(reached := falling(trial)):
                break
            trial = (x + trial) / 2
        step = reached * (trial - x) / (y - reached) if y != reached else reach * np.sign(y)
        x, y = trial, reached
        if abs(step) < 1e-15 * (1 + abs(x)):
            break
    return x if abs(y) < 1e-8 else np.nan
