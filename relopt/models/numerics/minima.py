"""The best of all minima of a function of the interval, for many assets at once.

A scan in the logarithm of the interval brackets every dip, and Chandrupatla's method, as SciPy has
it, settles each. It needs no slope, so it places a minimum only to about 1e-7.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.models.numerics.roots import Rows, roots

Loss = Callable[[Rows, Array], Array]
"""Given assets' numbers, shape (n,), and intervals, shape (n, m): the loss at each, (n, m)."""

_ROUNDING = 1e-13
# Doublings of the best interval, among which the ends of the near-optimal range are sought.
_DOUBLINGS = np.append(0, 2.0 ** np.arange(-7, 5.1, 0.5))


class Minimum(NamedTuple):
    interval: Array
    """An end of the scan, exactly, if nothing inside it is better."""
    loss: Array


def global_minimum(
    loss: Loss,
    low: Array,
    high: Array,
    *,
    points: int = 120,
    candidates: Array | None = None,
    tolerance: float = 1e-9,
) -> Minimum:
    """The least loss of each asset between its `low` and `high`, which have shape (assets,).

    `candidates`, of shape (assets, any), join the scan: give the kinks, and narrow dips.
    `tolerance` is relative to the interval.
    """
    grid = np.geomspace(low, high, points, axis=1)
    if candidates is not None:
        grid = np.sort(np.hstack([grid, np.clip(candidates, low[:, None], high[:, None])]), axis=1)
    assets = np.arange(len(grid))
    values = loss(assets, grid)
    values = np.where(np.isnan(values), np.inf, values)
    best = values.argmin(axis=1)
    interval, lowest = grid[assets, best], values[assets, best]
    rows, times, depths = local_minima(loss, grid, values, tolerance=tolerance)
    scanned = lowest.copy()
    np.fmin.at(lowest, rows, depths)
    wins = (depths == lowest[rows]) & (depths < scanned[rows])
    interval[rows[wins]] = times[wins]
    return Minimum(interval, lowest)


def local_minima(
    loss: Loss, grid: Array, values: Array, *, tolerance: float = 1e-9
) -> tuple[Rows, Array, Array]:
    """The asset, interval and loss of each minimum that the `values` on a sorted `grid` bracket."""
    from scipy.optimize import elementwise

    before, here, after = values[:, :-2], values[:, 1:-1], values[:, 2:]
    is_dip = (here < before) & (here <= after)
    rows, columns = np.nonzero(is_dip & (np.maximum(before, after) > here + _ROUNDING * abs(here)))
    if not len(rows):
        return rows, np.empty(0), np.empty(0)
    middle = grid[rows, columns + 1]
    # A candidate may repeat a point of the scan, and a bracket needs three different ones.
    beyond = np.minimum((grid[rows] <= middle[:, None]).sum(axis=1), grid.shape[1] - 1)
    corners = columns, columns + 1, beyond
    bracket = tuple(np.log(grid[rows, corner]) for corner in corners)

    def at_logs(logs: Array, at: Array) -> Array:
        # The method starts by asking for the bracket, which the scan has already.
        for corner, known in zip(corners, bracket, strict=True):
            if np.array_equal(logs, known) and np.isfinite(values[rows, corner]).all():
                return np.asarray(values[rows, corner])
        return loss(at.astype(np.intp), np.exp(logs)[:, None])[:, 0]

    tolerances = {"xatol": tolerance, "xrtol": 0.0}
    found = elementwise.find_minimum(at_logs, bracket, args=(rows,), tolerances=tolerances)
    settled = np.isfinite(found.f_x)
    return rows[settled], np.exp(found.x[settled]), found.f_x[settled]


def near_range(loss: Loss, best: Array, level: Array) -> tuple[Array, Array]:
    """The nearest intervals below and above `best` at which the loss rises through `level`.

    Where there is none, that is 0 below and infinity above; where `best` is not finite, NaN.
    """
    return _crossing(loss, best, level, -1, 0.0), _crossing(loss, best, level, 1, np.inf)


def _crossing(loss: Loss, best: Array, level: Array, direction: int, if_none: float) -> Array:
    ends = np.where(np.isfinite(best), if_none, np.nan)
    rows = np.flatnonzero(np.isfinite(best))
    crossed, brackets = [], []
    # Outward a few steps at a time, since far intervals can be costly and are seldom needed.
    for start in range(0, len(_DOUBLINGS) - 1, 5):
        if not len(rows):
            break
        grid = best[rows, None] * 2.0 ** (direction * _DOUBLINGS[start : start + 6])
        outside = loss(rows, grid[:, 1:]) > level[rows, None]
        done = outside.any(axis=1)
        first = outside.argmax(axis=1)[done]
        crossed.append(rows[done])
        brackets.append(np.sort([grid[done, first], grid[done, first + 1]], axis=0))
        rows = rows[~done]

    def excess(at: Rows, times: Array) -> Array:
        return loss(at, times) - level[at, None]

    if crossed:
        rows, (low, high) = np.concatenate(crossed), np.hstack(brackets)
        ends[rows] = roots(excess, rows, low, high)
    return ends
