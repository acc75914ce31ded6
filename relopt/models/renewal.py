"""Renewal equations: the expected number of failures, and point availability under repair.

The unknown is taken as piecewise linear on a grid, and each convolution with a distribution is then
exact. That makes the equation a division of power series, done by FFT. Two grids extrapolate away
the error in the square of the spacing. A distribution with kinks has its first failure's term taken
out before the solution is interpolated, and added back exactly, since what is left has a continuous
slope.

With F the life's distribution function and G the repair's, and * for convolution, the renewal
function is M = F + M * dF, and the unavailability U = F - F * dG + U * dF * dG (Cox, Renewal
Theory, 1962).
"""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.interpolate import BSpline, make_interp_spline

from relopt.arrays import Array
from relopt.errors import AccuracyError, InputError
from relopt.models.domain import non_negative
from relopt.models.lifetimes import Lifetime, as_lifetime

_KNOTS = 1_024
# Steps of the grid, for about nine digits and five.
_FINE, _ROUGH = 2**15, 2**8
_MOST_STEPS = 2**19
_AVAILABILITY_ERROR = 1e-7
_ROUGH_WITH_KINKS = 2**12
# Numbers of mean lives beyond which the renewal function may be taken as a straight line.
_HORIZONS = 64 * 4.0 ** np.arange(12)


@dataclass(frozen=True)
class _CacheKey:
    """A distribution as a key of the cache, which its copies share."""

    distribution: Lifetime = field(compare=False)
    identity: Hashable


def _lattice(distribution: Lifetime, grid: Array) -> Array:
    """Discretize a distribution, sharing its mass between grid points so as to keep its mean."""
    step = grid[1]
    survival = np.diff(distribution.restricted_mean(np.append(grid, grid[-1] + step))) / step
    return np.asarray(-np.diff(survival, prepend=1.0))


def _series(combine: Callable[..., Array], *terms: Array) -> Array:
    """Combine power series by FFT. Exponential damping hides the wrap-around."""
    length = len(terms[0])
    size = 6 * (length - 1)
    # The wrap-around is damped by exp(-34), near rounding. Padding sixfold keeps the undamping
    # mild.
    damping = np.exp(-34.0 * np.arange(length) / size)
    transforms = (fft.rfft(term * damping, size) for term in terms)
    return np.asarray(fft.irfft(combine(*transforms), size)[:length] / damping)


def _extrapolated(solve: Callable[[Array], Array], end: float, steps: int) -> Array:
    return next(_refinements(solve, end, steps))


def _refinements(solve: Callable[[Array], Array], end: float, steps: int) -> Iterator[Array]:
    """Yield Richardson's extrapolation on this many steps, then on twice as many, and so on."""
    coarse = solve(np.linspace(0, end, steps + 1))
    while True:
        steps *= 2
        fine = solve(np.linspace(0, end, steps + 1))
        yield fine[::2] + (fine[::2] - coarse) / 3
        coarse = fine


def _spline(values: Array, end: float, knots: int) -> BSpline:
    kept = values[:: max(1, (len(values) - 1) // knots)]
    # A NaN passes through, for the caller to refuse at its own points.
    return make_interp_spline(np.linspace(0, end, len(kept)), kept, k=5, check_finite=False)


def _ranges(times: Array, unit: float) -> Array:
    """Return, for each time, the end of a grid on which it lies well away from 0."""
    return unit * 4.0 ** np.ceil(np.log2(times / unit) / 2)


def renewal_function(
    distribution: Lifetime, times: Array, *, rough: bool = False
) -> tuple[Array, Array]:
    """Return the expected renewals by each time above 0, and the renewal density.

    `rough` keeps about five digits and is some fifty times faster.
    """
    mean = float(distribution.mean())
    near = times
    if np.isfinite(mean) and (times > _HORIZONS[0] * mean).any():
        near = np.minimum(times, _straight_from(distribution, mean))
    ends = _ranges(near, mean if np.isfinite(mean) else float(distribution.time_at_hazard(1.0)))
    count, rate = np.full((2, *times.shape), np.nan)
    key = _CacheKey(distribution, distribution.cache_key())
    rough_steps = _ROUGH_WITH_KINKS if distribution.kinks() else _ROUGH
    has_grid = np.isfinite(ends) & (ends >= np.finfo(np.float64).smallest_normal)
    for end in np.unique(ends[has_grid]).tolist():
        spline, inside = _renewal_spline(key, end, rough_steps if rough else _FINE), ends == end
        count[inside], rate[inside] = spline(near[inside]), spline(near[inside], 1)
    if distribution.kinks():
        count, rate = (
            count + distribution.failure_probability(near),
            rate + distribution.density(near),
        )
    return count + (times - near) / mean, np.where(times > near, np.reciprocal(mean), rate)


def _straight_from(distribution: Lifetime, mean: float) -> float:
    """Return the time from which the renewal function is a straight line.

    By then a heavy tail has shown itself, and a narrow life's oscillations have died away.
    """
    # One standard deviation to each side, were the life normal.
    early, late = distribution.time_at_hazard(-np.log([0.84, 0.16]))
    variation = (late - early) / (2 * mean)
    # The waves shrink by exp(-2 pi² variation²) in each life.
    is_calm = _HORIZONS * variation**2 > 1.6
    tail = 1 - distribution.restricted_mean(_HORIZONS * mean) / mean
    settled = is_calm & (tail < 1e-9)
    return float(_HORIZONS[settled].min(initial=np.inf) * mean)


@lru_cache(maxsize=512)
def _renewal_spline(key: _CacheKey, end: float, steps: int) -> BSpline:
    """Return the renewal function as a spline; with kinks, less the first failure's term."""
    distribution = key.distribution

    def solve(grid: Array) -> Array:
        first = distribution.failure_probability(grid)
        count = _series(lambda f, p: f / (1 - p), first, _lattice(distribution, grid))
        return count - first if distribution.kinks() else count

    return _spline(_extrapolated(solve, end, steps), end, steps if distribution.kinks() else _KNOTS)


def point_availability(life: Lifetime, repair: Lifetime, times: Array) -> Array:
    """Return the probability of being up at each time, starting new and repaired as new."""
    life_is_longer = life.time_at_hazard(0.7) >= repair.time_at_hazard(0.7)
    longer, shorter = (life, repair) if life_is_longer else (repair, life)

    def solve(grid: Array) -> Array:
        # The first cycle's end is a convolution; interpolate the distribution that varies more
        # slowly.
        first = life.failure_probability(grid)
        terms = [first, first if life_is_longer else repair.failure_probability(grid)]
        terms += [_lattice(distribution, grid) for distribution in (longer, shorter)]
        down = _series(lambda failed, slow, p, q: (failed - slow * q) / (1 - p * q), *terms)
        return down - first if life.kinks() else down

    down = np.zeros(times.shape)
    with np.errstate(divide="ignore"):
        ends = _ranges(times, float(times.max(initial=0)) or 1.0)
    for end in np.unique(ends[times > 0]).tolist():
        inside, steps, previous = ends == end, 2**10, np.inf
        for solution in _refinements(solve, end, steps):
            values = _spline(solution, end, steps)(times[inside])
            if np.abs(values - previous).max() <= _AVAILABILITY_ERROR:
                break
            if steps >= _MOST_STEPS:
                raise AccuracyError(
                    f"cannot vouch for the availability near time {end:g}; ask for shorter times"
                )
            previous, steps = values, 2 * steps
        down[inside] = values
    if life.kinks():
        down += life.failure_probability(times)
    return np.clip(1 - down, 0, 1)


def instantaneous_measures(
    times: ArrayLike, *, life: object, repair: object = None
) -> dict[str, Array]:
    """Return rates and probabilities over time and, with a repair, the point availability.

    Parameters
    ----------
    times
        Ages, 0 or more.
    life, repair
        Lifetimes, or frozen `scipy.stats` distributions.

    Returns
    -------
    dict
        `failure_rate` and `reliability`; with `repair`, also `repair_rate`, `maintainability`, and
        the `availability` of a unit that starts new and is repaired as new.

    Raises
    ------
    InputError
        If a time or a distribution is not usable, or the availability cannot be had to 1e-7.

    Examples
    --------
    >>> from relopt import Exponential
    >>> life, repair = Exponential(rate=1), Exponential(rate=3)
    >>> instantaneous_measures([0, 10], life=life, repair=repair)["availability"].round(6)
    array([1.  , 0.75])
    """
    times, life = np.atleast_1d(non_negative(times, "times")), as_lifetime(life)
    measures = {"failure_rate": life.hazard(times), "reliability": life.survival(times)}
    if repair is None:
        return measures
    repair = as_lifetime(repair)
    if math.prod(life.batch_shape) > 1 or math.prod(repair.batch_shape) > 1:
        raise InputError(
            "the availability is for one unit: its distributions' parameters cannot be arrays"
        )
    return measures | {
        "repair_rate": repair.hazard(times),
        "maintainability": repair.failure_probability(times),
        "availability": point_availability(life, repair, times),
    }
