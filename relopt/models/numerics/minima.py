"""The search for the best interval, for many assets at once. Every policy uses these steps.

1. `scan` spreads points evenly in the logarithm of the interval, between the policy's bounds and
   at its kinks. Where no bound is known, `widened` finds one.
2. `local_minima` settles each minimum that the scan brackets, by Chandrupatla's method as SciPy has
   it, to about 1e-7. With a slope, `slope_minima` does so to nearly all digits.
3. `lowest` keeps the best of them, and `parabola` polishes it.
4. `near_range` gives the range around it that is within 1%, and `ranges_below` every such range.

`global_minimum` is steps 1 to 3 for a loss with known bounds and no slope.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.models.numerics.roots import Rows, roots

Loss = Callable[[Rows, Array], Array]
"""Given assets' numbers, shape (n,), and intervals, shape (n, m): the loss at each, (n, m)."""

NEAR_SHARE = 0.01
"""An interval is near the optimum if its loss is within this share of the least."""

# A dip that is shallower than this share of the loss is only rounding.
_ROUNDING = 1e-13
# Doublings of the best interval, among which the ends of the near-optimal range are sought.
_DOUBLINGS = np.append(0, 2.0 ** np.arange(-7, 5.1, 0.5))
WIDENING = 4.0
"""The factor by which `widened` moves a bound in one step."""


class Minimum(NamedTuple):
    """An interval and its loss, for each asset."""

    interval: Array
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
    """Return the least loss of each asset between its `low` and `high`, of shape (assets,).

    That is an end, exactly, if nothing inside is better. `points` and `candidates` are as for
    `scan`, and `tolerance` is relative to the interval.
    """
    grid = scan(low, high, points, candidates)
    values = loss(np.arange(len(grid)), grid)
    values = np.where(np.isnan(values), np.inf, values)
    return lowest(
        best_scanned(grid, values), *local_minima(loss, grid, values, tolerance=tolerance)
    )


def scan(low: Array, high: Array, points: int, candidates: Array | None = None) -> Array:
    """Return a sorted row of intervals for each asset, from its `low` to its `high`.

    `candidates`, of shape (assets, any), join them: give the kinks, and any narrow minima.
    """
    low, high = low[:, None], high[:, None]
    grid: Array = low * (high / low) ** np.linspace(0, 1, points)
    grid[:, -1:] = high
    if candidates is None:
        return grid
    return np.sort(np.hstack([grid, np.clip(candidates, low, high)]), axis=1)


def widened(direction: Callable[[Rows, Array], Array], start: Array, *, most_steps: int) -> Array:
    """Move each asset's bound from `start` until it will do; NaN where it never does.

    `direction(rows, bounds)` gives 1 where a bound is too short, -1 too long, and otherwise 0.
    """
    bounds, rows = start.copy(), np.arange(len(start))
    for _ in range(most_steps):
        steps = direction(rows, bounds[rows])
        bounds[rows] *= WIDENING**steps
        rows = rows[steps != 0]
        if not len(rows):
            break
    bounds[rows] = np.nan
    return bounds


def local_minima(
    loss: Loss, grid: Array, values: Array, *, tolerance: float = 1e-9
) -> tuple[Rows, Array, Array]:
    """Return the asset, interval and loss of each minimum that the `values` on `grid` bracket."""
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


def slope_minima(
    slope: Loss, grid: Array, slopes: Array, *, margin: float = 1.0
) -> tuple[Rows, Array, Array]:
    """Return the asset and interval of each minimum, where the `slopes` on `grid` turn upward.

    Each bracket is first stretched by the factor `margin`, in case `slopes` are rough. Where no
    root is found the interval is NaN, so the brackets' upper ends are returned too.
    """
    falling = slopes < 0
    rows, columns = np.nonzero(falling[:, :-1] & ~falling[:, 1:])
    low, high = grid[rows, columns] / margin, grid[rows, columns + 1] * margin
    return rows, roots(slope, rows, low, high), high


def best_scanned(grid: Array, values: Array) -> Minimum:
    """Return each asset's best point of a scan."""
    assets, best = np.arange(len(grid)), values.argmin(axis=1)
    return Minimum(grid[assets, best], values[assets, best])


def lowest(so_far: Minimum, rows: Rows, intervals: Array, losses: Array) -> Minimum:
    """Return each asset's best of `so_far` and of the minima that `rows` assigns to it."""
    interval, loss = so_far.interval.copy(), so_far.loss.copy()
    np.fmin.at(loss, rows, losses)
    wins = (losses == loss[rows]) & (losses < so_far.loss[rows])
    interval[rows[wins]] = intervals[wins]
    return Minimum(interval, loss)


class Parabola(NamedTuple):
    """A parabola in the logarithm of the interval, fitted around a minimum."""

    shift: Array
    """From the middle point to the vertex: a Newton step."""
    bend: Array
    """The second difference of the three losses."""
    loss: Array
    """At the middle point."""


@np.errstate(divide="ignore", invalid="ignore")
def parabola(loss: Loss, best: Array, step: float, at_best: Array | None = None) -> Parabola:
    """Fit a parabola through `best`, whose loss may be known, and a log `step` to each side.

    Comparing losses places a minimum only to the square root of their rounding. The vertex does
    better, since its points can be far enough apart for rounding not to matter.
    """
    offsets = np.array([-step, step] if at_best is not None else [-step, 0, step])
    values = loss(np.arange(len(best)), best[:, None] * np.exp(offsets))
    below, above = values[:, 0], values[:, -1]
    middle = values[:, 1] if at_best is None else at_best
    bend = below - 2 * middle + above
    return Parabola(step * (below - above) / (2 * bend), bend, middle)


def near_range(loss: Loss, best: Array, level: Array) -> tuple[Array, Array]:
    """Return the nearest intervals below and above `best` where the loss rises through `level`.

    Where there is none, that is 0 below and infinity above; where `best` is not finite, NaN.
    """
    return _crossing(loss, best, level, -1, 0.0), _crossing(loss, best, level, 1, np.inf)


def _crossing(loss: Loss, best: Array, level: Array, direction: int, if_none: float) -> Array:
    """Return the nearest crossing of `level` below (-1) or above (1) `best`."""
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


def ranges_below(
    loss: Loss, points: Array, levels: Array, tolerance: float
) -> list[list[tuple[float, float]]]:
    """Return each asset's ranges of intervals in which the loss is at or below its level.

    `points` has the asset, interval and loss of each point already evaluated, in order of asset and
    interval. An end is on the level to within the share `tolerance`.
    """
    rows, times, heights = points[0].astype(np.intp), points[1], points[2]
    inside = heights <= levels[rows]
    crosses = np.flatnonzero((inside[1:] != inside[:-1]) & (rows[1:] == rows[:-1]))

    def excess(at: Rows, intervals: Array) -> Array:
        # In logarithms the curve is nearly straight, so few steps are needed.
        logs = np.log(np.maximum(loss(at, intervals) / levels[at, None], 1e-300))
        return np.where(np.abs(logs) < tolerance, 0.0, logs)

    found = roots(excess, rows[crosses], times[crosses], times[crosses + 1])
    # No root is found where an end of the bracket is on the level, to rounding.
    gaps = np.abs(heights - levels[rows])
    nearer = np.where(gaps[crosses] < gaps[crosses + 1], times[crosses], times[crosses + 1])
    found = np.where(np.isnan(found), nearer, found)
    firsts = np.searchsorted(rows, np.arange(len(levels)))
    ends: list[list[float]] = [[0.0] if inside[first] else [] for first in firsts]
    for row, time in zip(rows[crosses].tolist(), found.tolist(), strict=True):
        ends[row].append(time)
    return [list(zip(own[::2], [*own[1::2], np.inf], strict=False)) for own in ends]
