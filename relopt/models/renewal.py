"""Renewal equations: the expected number of failures, and point availability under repair.

The unknown is taken as piecewise linear on a grid, and each convolution with a law is then exact.
That makes the equation a division of power series, done by FFT. Two grids extrapolate away the
error in the square of the spacing.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.interpolate import make_interp_spline

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.domain import non_negative
from relopt.models.lifetimes import LIFETIMES, Lifetime, as_lifetime

_KNOTS = 1_024
_FINE, _ROUGH = 2**15, 2**8
_MOST_STEPS = 2**19
_AVAILABILITY_ERROR = 1e-7
# Beyond this many mean lives the renewal function is taken to be a straight line.
_HORIZON = 64


def _lattice(law: Lifetime, grid: Array) -> Array:
    """The law's mass, shared between neighbouring grid points so as to keep its mean."""
    step = grid[1]
    survival = np.diff(law.restricted_mean(np.append(grid, grid[-1] + step))) / step
    return np.asarray(-np.diff(survival, prepend=1.0))


def _series(combine: Callable[..., Any], *terms: Array) -> Array:
    """Arithmetic on power series. Damping stops the FFT's wrap-around from showing."""
    length = len(terms[0])
    size = 6 * (length - 1)
    damping = np.exp(-34.0 * np.arange(length) / size)
    transforms = (fft.rfft(term * damping, size) for term in terms)
    return np.asarray(fft.irfft(combine(*transforms), size)[:length] / damping)


def _extrapolated(solve: Callable[[Array], Array], end: float, steps: int) -> Array:
    fine, coarse = (solve(np.linspace(0, end, count + 1)) for count in (2 * steps, steps))
    return fine[::2] + (fine[::2] - coarse) / 3


def _spline(values: Array, end: float, knots: int) -> Any:
    kept = values[:: max(1, (len(values) - 1) // knots)]
    return make_interp_spline(np.linspace(0, end, len(kept)), kept, k=5)


def _ranges(times: Array, unit: float) -> Array:
    """For each time, the end of a grid on which it lies well away from 0."""
    return unit * 4.0 ** np.ceil(np.log2(times / unit) / 2)


def renewal_function(law: Lifetime, times: Array, *, rough: bool = False) -> tuple[Array, Array]:
    """The expected failures by each time above 0, each renewing the unit; and their rate.

    `rough` keeps about five digits and is some fifty times faster.
    """
    mean = float(law.mean())
    near = np.minimum(times, _HORIZON * mean)
    ends = _ranges(near, mean if np.isfinite(mean) else float(law.time_at_hazard(1.0)))
    count, rate = np.empty((2, *times.shape))
    key = (law.name, *map(float, law.parameters.values())) if law.name in LIFETIMES else law
    for end in np.unique(ends).tolist():
        spline, inside = _renewal_spline(key, end, _ROUGH if rough else _FINE), ends == end
        count[inside], rate[inside] = spline(near[inside]), spline(near[inside], 1)
    return count + (times - near) / mean, np.where(times > near, 1 / mean, rate)


@lru_cache(maxsize=512)
def _renewal_spline(law: Any, end: float, steps: int) -> Any:
    if isinstance(law, tuple):
        family = LIFETIMES[law[0]]
        law = family(**dict(zip(family.parameter_names, law[1:], strict=True)))

    def solve(grid: Array) -> Array:
        return _series(lambda f, p: f / (1 - p), law.failure_probability(grid), _lattice(law, grid))

    return _spline(_extrapolated(solve, end, steps), end, _KNOTS)


def point_availability(life: Lifetime, repair: Lifetime, times: Array) -> Array:
    """The chance of being up at each time, for a unit that starts new and is repaired as new."""
    life_is_longer = life.time_at_hazard(0.7) >= repair.time_at_hazard(0.7)
    longer, shorter = (life, repair) if life_is_longer else (repair, life)

    def solve(grid: Array) -> Array:
        # The first cycle's end is a convolution; interpolate the law that varies more slowly.
        terms = [law.failure_probability(grid) for law in (life, longer)]
        terms += [_lattice(law, grid) for law in (longer, shorter)]
        return _series(lambda failed, slow, p, q: (failed - slow * q) / (1 - p * q), *terms)

    down = np.zeros(times.shape)
    with np.errstate(divide="ignore"):
        ends = _ranges(times, float(times.max(initial=0)) or 1.0)
    for end in np.unique(ends[times > 0]).tolist():
        inside, steps, previous = ends == end, 2**10, np.inf
        while True:
            values = _spline(_extrapolated(solve, end, steps), end, steps)(times[inside])
            if np.abs(values - previous).max() <= _AVAILABILITY_ERROR:
                break
            if steps >= _MOST_STEPS:
                raise AccuracyError(
                    f"cannot vouch for the availability near time {end:g}; ask for shorter times"
                )
            previous, steps = values, 2 * steps
        down[inside] = values
    return np.clip(1 - down, 0, 1)


def instantaneous_measures(times: ArrayLike, *, life: Any, repair: Any = None) -> dict[str, Array]:
    """Each law's rate and distribution over time, and with both laws the point availability."""
    times, life = np.atleast_1d(non_negative(times, "times")), as_lifetime(life)
    measures = {"failure_rate": life.hazard(times), "reliability": life.survival(times)}
    if repair is None:
        return measures
    repair = as_lifetime(repair)
    return measures | {
        "repair_rate": repair.hazard(times),
        "maintainability": repair.failure_probability(times),
        "availability": point_availability(life, repair, times),
    }
