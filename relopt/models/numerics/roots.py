"""Bracketed roots: of many assets' curves at once, and of one profile likelihood."""

from collections.abc import Callable
from functools import cache

import numpy as np

from relopt.arrays import Array, Indices

Rows = Indices


def roots(function: Callable[[Rows, Array], Array], rows: Rows, low: Array, high: Array) -> Array:
    """Return a root in each bracket, by Chandrupatla's method (1997) in log time; NaN if none."""
    from scipy.optimize import elementwise

    def signed(logs: Array, at: Array) -> Array:
        values = function(at.astype(np.intp), np.exp(logs)[:, None])[:, 0]
        return np.nan_to_num(values, nan=1.0)  # past the end of a bounded life

    if not len(rows):
        return low
    bracket = np.log(low), np.log(high)
    result = elementwise.find_root(signed, bracket, args=(rows,), tolerances={"xatol": 1e-13})
    return np.where(result.success, np.exp(result.x), np.nan)


def outward_root(
    excess: Callable[[float], float],
    start: float,
    limit: float,
    *,
    step: float,
    tolerance: float,
    least_growth: float = 1.2,
) -> float:
    """Return where `excess` rises through 0 on the way from `start` to `limit`: a profile bound.

    Steps outward bracket the root, and Brent's method settles it.

    Parameters
    ----------
    excess
        Negative inside the confidence region. The straighter it is, the fewer steps are needed.
    start, limit
        The estimate, and how far to look.
    step
        The first distance tried, such as a standard error.
    tolerance
        Of the root: absolute, or relative to its distance from `start` if that is below 1.
    least_growth
        The least factor between one distance and the next.

    Returns
    -------
    float
        Infinite, with the sign of the direction, if `excess` is still negative at `limit`.

    Examples
    --------
    >>> round(outward_root(lambda x: x * x - 9, 0.0, -100.0, step=1.0, tolerance=1e-12), 9)
    -3.0
    >>> outward_root(lambda x: -1.0, 0.0, 100.0, step=1.0, tolerance=1e-12)
    inf
    """
    from scipy.optimize import brentq

    excess = cache(excess)
    if excess(start) >= 0:
        return start
    direction, reach = float(np.sign(limit - start)), abs(limit - start)
    inside, distance = start, min(step, reach)
    while not excess(outside := limit if distance == reach else start + direction * distance) >= 0:
        if distance == reach:
            return direction * np.inf
        # Aim a little past where a straight line would cross, but never leap far on a plateau.
        progress = float(np.fmax(1 - excess(outside) / excess(start), 1e-9))
        growth = max(min(1.05 / progress, 4.0), least_growth)
        inside, distance = outside, min(distance * growth, reach)
    return float(brentq(excess, inside, outside, xtol=tolerance * min(distance, 1), maxiter=300))
