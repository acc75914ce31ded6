"""The best intervals of many assets that share limits, by Lagrange multipliers.

The problem is to minimize the sum of the assets' losses, while the sums of their uses stay within
the limits. Given a price for each resource, it falls apart: each asset minimizes its own loss plus
its priced uses, and the sum of those minima less the priced limits bounds the optimum (Everett,
Operations Research 11, 1963).

1. Each asset's curves are tabulated. Over the table, Dantzig-Wolfe column generation finds the
   prices, and the best mixture of whole plans.
2. The table is refined wherever an asset's priced loss might be least, and step 1 goes on.
3. If the plans of the mixture agree, that is the optimum. If an asset jumps between far intervals,
   there is a duality gap. Branch and bound then splits its range, for a bounded number of nodes.
"""

import heapq
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.models.numerics.roots import Rows, roots

Curves = Callable[[Rows, Array], Array]
"""Given n assets' numbers and intervals (n, m): the loss, then each use, as (1 + limits, n, m)."""

# Losses and uses are scaled to totals of about 1, so these are all shares.
_OPTIMAL = 1e-8  # A plan this near the bound meets it.
_MARGIN = 1e-11  # Kept free of each limit, so that rounding does not break it.
_ROUNDING = 2e-15
_NEVER_IS_AS_GOOD = 1e-10  # An interval must gain this much on running to failure.
_TIE_BREAK = 1e-8  # Weights differ by up to this, so that like assets jump one by one.
_PRICE_OF_EXCESS = 1e9  # The simplex method's "big M".
# Nearer intervals than this differ in loss only by rounding, which goes with its square.
_FINEST_STEP = 2e-7
_SAME_INTERVAL = 1e-6  # Between such intervals the curves are straight to within the margin.
_NEW_POINTS = np.arange(1, 5) / 5  # On each side of a minimum, as shares of the step.
_MOST_ROUNDS, _MOST_PIVOTS = 60, 2_000
# The gap is one asset's jump, so it matters less, and each node costs more, in a large plant.
_NODES_TIMES_ASSETS, _MOST_NODES = 1_000, 100


class Allocation(NamedTuple):
    """A plan within the limits."""

    intervals: Array
    """Infinite where an asset runs to failure."""
    prices: Array
    """The loss that one more unit of each limit would save: its Lagrange multiplier."""
    gap: float
    """The most by which any plan could lose less. It is 0 if this one meets the bound."""


@np.errstate(all="ignore")
def allocate(curves: Curves, grid: Array, start: Array, limits: Array) -> Allocation | None:
    """Return the best plan found within the limits, or None if none was.

    Parameters
    ----------
    curves
        Each asset's loss and uses.
    grid
        A row of intervals for each asset, which spans its range and shows each dip of its curves.
        NaN fills a short row. Running to failure is always a choice too.
    start
        An interval for each asset at which its curves are finite, such as its own best.
    limits
        One for each use.

    Examples
    --------
    >>> def curves(rows, times):
    ...     return np.array([times, np.array([[1.0], [4.0]])[rows] / times])
    >>> grid = np.geomspace([0.1, 0.1], 100, 9, axis=1)
    >>> plan = allocate(curves, grid, np.ones(2), np.array([1.0]))
    >>> plan.intervals.round(4).tolist(), plan.prices.round(4).tolist(), plan.gap
    ([3.0, 6.0], [9.0], 0.0)
    """
    assets = np.arange(len(grid))
    scales = np.abs(curves(assets, start[:, None])).sum(axis=(1, 2))
    scales[1:] = np.where(limits > 0, limits, scales[1:])
    scales[scales == 0] = 1
    table = _Table(lambda rows, times: curves(rows, times) / scales[:, None, None], grid, start)
    room = limits / scales[1:]

    # The incumbent plan, its loss, and the least bound of the nodes that were pruned.
    best, least, closed = None, np.inf, np.inf
    order = count(0, -1)  # Of two nodes with one bound, the newer goes first.
    nodes = [(-np.inf, next(order), np.zeros(len(grid)), np.full(len(grid), np.inf))]
    allowed = min(_NODES_TIMES_ASSETS // len(grid) + 1, _MOST_NODES)
    for visited in range(2 * _MOST_NODES):
        if not nodes or nodes[0][0] >= least - _OPTIMAL or (best and visited >= allowed):
            break
        *_, low, high = heapq.heappop(nodes)
        mixture = _relax(table, room * (1 - _MARGIN), low, high)
        if mixture is None:
            continue
        intervals = mixture.as_one_plan(table)
        values = table.curves(assets, intervals[:, None])[:, :, 0]
        plans = [(intervals, values), *zip(mixture.intervals, mixture.values, strict=True)]
        for times, own in plans:
            loss, used = own[0].sum(), own[1:].sum(axis=1)
            # The mixture's own plans are only a fallback: they miss the limits by a little.
            if loss < least - _OPTIMAL * (times is not intervals) and (used <= room).all():
                best, least = (times, np.where(used < room - 1e-6, 0.0, mixture.prices)), loss
        if mixture.bound >= least - _OPTIMAL:
            closed = min(closed, mixture.bound)
            continue
        asset, split = mixture.jump(intervals, values)
        split = min(split, table.longest[asset])
        table.add(assets[[asset]], np.array([[split]]))
        below, above = high.copy(), low.copy()
        below[asset], above[asset] = split, split
        if split == table.longest[asset]:
            above[asset] = np.inf
        heapq.heappush(nodes, (mixture.bound, next(order), low, below))
        heapq.heappush(nodes, (mixture.bound, next(order), above, high))
    if best is None:
        return None
    gap = least - min([closed, *(node[0] for node in nodes)])
    prices = best[1] * scales[0] / scales[1:]
    return Allocation(best[0], prices, float(gap * scales[0]) if gap > _OPTIMAL else 0.0)


class _Table:
    """Each asset's curves at its sorted intervals. NaN pads a row, and its loss is infinite."""

    def __init__(self, curves: Curves, grid: Array, start: Array) -> None:
        self.curves = curves
        self.times = np.full((len(grid), 1), np.inf)
        self.values = self._at(np.arange(len(grid)), self.times)
        times = np.sort(np.column_stack([grid, start]), axis=1)
        is_repeat = np.diff(times, axis=1, prepend=0) == 0
        times[is_repeat | np.isinf(times)] = np.nan
        self.longest = np.nanmax(times, axis=1)
        self.add(np.arange(len(grid)), times)

    def add(self, rows: Rows, times: Array) -> None:
        """Tabulate these assets at more intervals."""
        new_times = np.full((len(self.times), times.shape[1]), np.nan)
        new_values = np.zeros((len(self.values), *new_times.shape))
        new_values[0] = np.inf
        new_times[rows], new_values[:, rows] = times, self._at(rows, times)
        every = np.hstack([self.times, new_times])
        width = (~np.isnan(every)).sum(axis=1).max()
        order = np.argsort(every, axis=1, kind="stable")[:, :width]
        order += np.arange(0, every.size, every.shape[1])[:, None]
        values = np.concatenate([self.values, new_values], axis=2).reshape(len(new_values), -1)
        self.times, self.values = every.take(order), values.take(order, axis=1)

    def _at(self, rows: Rows, times: Array) -> Array:
        is_padding = np.isnan(times)
        values = self.curves(rows, np.where(is_padding, np.nanmin(times, axis=1)[:, None], times))
        unusable = is_padding | ~np.isfinite(values).all(axis=0)
        values[:, unusable] = 0
        values[0, unusable] = np.inf
        return values

    def refine(self, priced: Array) -> bool:
        """Add points around each asset's most promising minimum. Return False if none needs any."""
        is_dip = np.isfinite(priced) & np.isfinite(self.times)
        is_dip[:, 1:] &= priced[:, 1:] <= priced[:, :-1]
        is_dip[:, :-1] &= priced[:, :-1] <= priced[:, 1:]
        rows, columns = np.nonzero(is_dip)
        around = rows[:, None], np.clip(columns[:, None] + np.arange(-2, 3), 0, priced.shape[1] - 1)
        heights = priced[around]
        steps = np.diff(np.log(np.where(np.isfinite(heights), self.times[around], np.nan)), axis=1)
        steps[~np.isfinite(steps)] = 0
        # Between its neighbours, a dip can hardly fall faster than the curve does beside them.
        slopes = np.where(steps > 0, np.abs(np.diff(heights, axis=1)) / steps, 0).max(axis=1)
        widest = steps[:, 1:3].max(axis=1)
        least = priced.min(axis=1)[rows]
        promise = least - (heights[:, 2] - slopes * widest)
        worth = np.flatnonzero((widest > _FINEST_STEP) & (promise > _ROUNDING * abs(least)))
        if not worth.size:
            return False
        worth = worth[np.argsort(-promise[worth])]
        rows, first = np.unique(rows[worth], return_index=True)
        chosen = worth[first]
        moves = np.hstack([-steps[chosen, 1:2] * _NEW_POINTS, steps[chosen, 2:3] * _NEW_POINTS])
        centres = self.times[rows, columns[chosen]][:, None]
        self.add(rows, np.where(moves == 0, np.nan, centres * np.exp(moves)))
        return True


class _Mixture(NamedTuple):
    """The optimum if an asset may follow several plans in turn, which bounds the true one."""

    weights: Array
    intervals: Array
    """Of shape (plans, assets)."""
    values: Array
    """Of shape (plans, 1 + limits, assets)."""
    prices: Array
    bound: float

    def as_one_plan(self, table: _Table) -> Array:
        """Return for each asset an interval whose priced use is that of the mixture."""
        shortest, longest = self.intervals.min(axis=0), self.intervals.max(axis=0)
        intervals = np.where(shortest == longest, shortest, self.weights @ self.intervals)
        rows = np.flatnonzero(longest > shortest * (1 + _SAME_INTERVAL))
        uses = np.einsum("k,pkn->pn", self.prices, self.values[:, 1:])
        target = self.weights @ uses

        def excess(at: Rows, times: Array) -> Array:
            priced = np.tensordot(self.prices, table.curves(at, times)[1:], 1)
            return np.asarray(priced - target[at, None])

        thrifty = self.intervals[uses.argmin(axis=0)[rows], rows]
        lavish = self.intervals[uses.argmax(axis=0)[rows], rows]
        low, high = np.minimum(np.sort([thrifty, lavish], axis=0), table.longest[rows])
        found = roots(excess, rows, low, high)
        intervals[rows] = np.where(np.isnan(found), thrifty, found)
        return np.asarray(intervals)

    def jump(self, intervals: Array, values: Array) -> tuple[int, float]:
        """Return the asset that one interval suits worst, and where to split its range."""
        misfit = np.abs(values - np.tensordot(self.weights, self.values, 1)).sum(axis=0)
        asset = int(misfit.argmax())
        low, high = self.intervals[:, asset].min(), self.intervals[:, asset].max()
        if low * (1 + _SAME_INTERVAL) < intervals[asset] < high * (1 - _SAME_INTERVAL):
            return asset, float(intervals[asset])
        return asset, float(np.sqrt(low * high) if np.isfinite(high) else 2 * low)


def _relax(table: _Table, room: Array, low: Array, high: Array) -> _Mixture | None:
    """Return the best mixture of plans with intervals in these ranges; None if none has room."""
    assets = np.arange(len(low))
    tie_break = 1 + _TIE_BREAK * assets[:, None] / len(assets)
    master = None
    for round_number in count():
        inside = (table.times >= low[:, None]) & (table.times <= high[:, None])
        losses = np.where(inside, table.values[0], np.inf)
        tilted = losses * tie_break + _NEVER_IS_AS_GOOD * abs(losses) * np.isfinite(table.times)
        tilted[np.isinf(losses)] = np.inf
        if np.isinf(tilted.min(axis=1)).any():
            return None
        uses = table.values[1:].reshape(len(room), losses.size)
        prices = master.prices if master else np.zeros(len(room))
        for _ in range(_MOST_PIVOTS):
            priced = np.dot(prices, uses).reshape(losses.shape)
            priced += tilted
            at = assets, priced.argmin(axis=1)
            plan = _Plan(table.times[at], table.values[:, *at], tilted[at].sum())
            if master is None:
                master = _Master(plan, room)
            elif not master.pivot(plan):
                break
            prices = master.prices
        if round_number == _MOST_ROUNDS or not table.refine(priced):
            break
    assert master is not None
    bound = (np.dot(prices, uses).reshape(losses.shape) + losses).min(axis=1).sum() - prices @ room
    return master.mixture(float(bound))


class _Plan(NamedTuple):
    """An interval for each asset: one column of the master problem."""

    intervals: Array
    values: Array
    loss: float


class _Master:
    """The revised simplex method for the mixture of plans of least loss within the limits.

    There is a row for each limit, and one that makes the weights add up to 1. A basic variable is
    a plan, or a limit's slack, or its excess at a price that no real one reaches.
    """

    def __init__(self, plan: _Plan, room: Array) -> None:
        self._right = np.append(room, 1)
        column = self._column(plan)
        is_over = column[:-1] > room
        self._basis = np.diag(np.append(np.where(is_over, -1.0, 1.0), 1))
        self._basis[:, -1] = column
        self._costs = np.append(_PRICE_OF_EXCESS * is_over, plan.loss)
        self._plans: list[_Plan | None] = [*[None] * len(room), plan]
        self._solve()

    @staticmethod
    def _column(plan: _Plan) -> Array:
        return np.append(plan.values[1:].sum(axis=1), 1)

    def _solve(self) -> None:
        self._weights = np.maximum(np.linalg.solve(self._basis, self._right), 0)
        self._duals = np.linalg.solve(self._basis.T, self._costs)
        self.prices = np.clip(-self._duals[:-1], 0, _PRICE_OF_EXCESS)

    def pivot(self, plan: _Plan) -> bool:
        """Bring in a slack, an excess or this plan, if that lowers the loss. Return whether so."""
        units = np.eye(len(self._right))[:-1]
        entering: list[tuple[Array, float, _Plan | None]] = [
            *((unit, 0.0, None) for unit in units),
            *((-unit, _PRICE_OF_EXCESS, None) for unit in units),
            (self._column(plan), plan.loss, plan),
        ]
        noise = _ROUNDING * (1 + np.abs(self._duals).sum())
        for column, cost, entry in entering:
            is_basic = (column == self._basis.T).all(axis=1) & (self._costs == cost)
            if cost - self._duals @ column < -noise and not is_basic.any():
                change = np.linalg.solve(self._basis, column)
                # A pivot that is only rounding would make the basis singular.
                is_usable = change > 1e-11 * np.abs(change).max()
                leaving = int(np.where(is_usable, self._weights / change, np.inf).argmin())
                self._basis[:, leaving], self._costs[leaving] = column, cost
                self._plans[leaving] = entry
                self._solve()
                return True
        return False

    def mixture(self, bound: float) -> _Mixture | None:
        """Return the basic solution, or None if it exceeds a limit."""
        if self._weights[self._costs == _PRICE_OF_EXCESS].sum() > 2 * _MARGIN:
            return None
        pairs = zip(self._weights, self._plans, strict=True)
        used = [(weight, plan) for weight, plan in pairs if plan and weight > 0]
        weights = np.array([weight for weight, _ in used])
        intervals = np.array([plan.intervals for _, plan in used])
        values = np.array([plan.values for _, plan in used])
        return _Mixture(weights / weights.sum(), intervals, values, self.prices, bound)
