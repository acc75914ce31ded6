"""Bounds for a multi-state system in series, which has a loss L for each level of demand.

Each level's losses add over the subsystems, and the unreliability is U = sum of w (1 - exp(-L)).
Dynamic programming tabulates the least loss that the open subsystems can have within an amount of
one resource. Two bounds on U follow:

- Each level may have the design that suits it best.
- Only designs with U under some u matter. That caps each L, and up to the cap 1 - exp(-L) lies
  above its chord. So U is at least a weighted sum of the losses, which one design must serve.

The second is nearly exact where u is small beside the weights, and the first helps where it is not.
"""

import numpy as np

from relopt.arrays import Array, Indices
from relopt.models.structure import BlockReliability
from relopt.models.structure.multistate import weighted
from relopt.optimizers.exact.branch_and_bound import PartialDesigns
from relopt.optimizers.exact.formulation import Formulation, from_loss, to_loss
from relopt.optimizers.exact.reduction import ReducedSystem
from relopt.optimizers.exact.subsystems import nondominated

# Amounts are rounded down to steps, which loosens the bound by up to a step for each subsystem.
_STEPS_PER_SUBSYSTEM = 128
_MOST_CELLS = 4_000_000
# Finer tables pay for themselves only once the cutoff has fallen by this factor.
_WORTH_TABULATING = 1.3
# Keeps the chords under the curve, whatever the rounding.
_MARGIN = 1e-9


class LevelBounds:
    """`Bounds` by dynamic programming. The subsystems whose amounts vary most come first.

    A partial design's `room` holds what is left of each limit, and then minus its loss at each
    level, so that more is better in every column.
    """

    needs_ceiling = False

    def __init__(self, system: ReducedSystem, formulation: Formulation) -> None:
        assert system.demand
        self._levels, weights = system.demand
        self._weights = weights / weights.sum()
        self._max_loss, self._drops_dominated = formulation.max_loss, system.drops_dominated
        self._is_for_cost = not formulation.objective.has_reliability
        limits = system.limits
        self._spare = np.array([float(system.spare[limit]) for limit in limits])
        self.stages = sorted(
            system.subsystems,
            key=lambda each: (
                -np.ptp(each.cost) if self._is_for_cost else 0.0,
                -(each.uses_of(limits) / np.maximum(self._spare, 1)).sum(axis=1).max(),
            ),
        )
        self._uses = [stage.uses_of(limits) for stage in self.stages]
        self._losses = [
            sum(stage.losses.values(), np.zeros((len(stage), len(weights))))
            for stage in self.stages
        ]
        self.batch = 400_000 // len(weights)
        least = np.array([stage.cost.min() for stage in self.stages])
        self._rounding = 4 * len(least) * np.finfo(float).eps * float(abs(least).sum())
        self._least_cost = np.append(np.cumsum(least[::-1])[::-1] - self._rounding, 0.0)
        self._most_extra = sum(float(np.ptp(stage.cost)) for stage in self.stages)
        columns = len(least) * (len(weights) + 1) * (len(limits) + 2)
        self._steps = max(min(_STEPS_PER_SUBSYSTEM * len(least), _MOST_CELLS // columns), 2)
        self._tabulate(*self._range_under(np.inf))
        lowest = self._least_cost[0] if self._is_for_cost else 0.0
        self.root = PartialDesigns.root(lowest, np.append(self._spare, np.zeros(len(weights))))

    def first_ceilings(self) -> list[float]:
        return []

    def branches(self, depth: int, cutoff: float) -> int:
        return len(self.stages[depth])

    def children(self, nodes: PartialDesigns, cutoff: float, width: int | None) -> PartialDesigns:
        depth, limits = nodes.depth, len(self._spare)
        needed = self._range_under(cutoff)
        pairs = zip(needed, self._range, strict=True)
        if not all(held / _WORTH_TABULATING <= now <= held for now, held in pairs):
            self._tabulate(*needed)
        costs = nodes.cost[:, None] + self.stages[depth].cost
        fits = (self._uses[depth] <= nodes.room[:, None, :limits]).all(axis=2)
        if self._is_for_cost:
            fits &= costs + self._least_cost[depth + 1] < cutoff
        origin, option = np.nonzero(fits)
        cost = costs[origin, option]
        room = nodes.room[origin] - np.hstack([self._uses[depth], self._losses[depth]])[option]
        if self._is_for_cost:
            bound = self._cost_bound(depth + 1, cost, room, cutoff)
        else:
            bound = self._loss_bound(depth + 1, room, self._cells(room[:, :limits]))
            bound[bound > self._max_loss] = np.inf
        kept = np.flatnonzero(bound < cutoff)
        if self._drops_dominated:
            table = np.column_stack([-room[kept], cost[kept] * self._is_for_cost])
            kept = kept[nondominated(table, thorough=True)]
        children = PartialDesigns(depth + 1, bound, cost, room, option, origin, nodes)
        return children.rows(kept[np.argsort(bound[kept])])

    def _cost_bound(self, depth: int, cost: Array, room: Array, cutoff: float) -> Array:
        """Return the least cost at which each design could be reliable enough, by bisection."""
        least, limits = cost + self._least_cost[depth], len(self._spare)
        extra = np.minimum(cutoff - least, self._range[0])
        cells = self._cells(np.column_stack([extra, room[:, :limits]]))
        rows = np.flatnonzero(self._loss_bound(depth, room, cells) <= self._max_loss)
        room, cells = room[rows], cells[rows]
        low, high = np.zeros(len(rows), dtype=np.intp), cells[:, 0].copy()
        while depth < len(self.stages) and (low < high).any():
            cells[:, 0] = middle = (low + high) // 2
            holds = self._loss_bound(depth, room, cells) <= self._max_loss
            low, high = np.where(holds, low, middle + 1), np.where(holds, middle, high)
        bound = np.full(len(cost), np.inf)
        bound[rows] = least[rows] + low * (1 - _MARGIN) / self._per_unit[0]
        return bound

    def _loss_bound(self, depth: int, room: Array, cells: Indices) -> Array:
        """Return the least -log(reliability) of any completion within these steps of each axis."""
        so_far = -room[:, len(self._spare) :]
        best = self._tables[0, depth, cells[:, 0]]
        for axis in range(1, cells.shape[1]):
            best = np.maximum(best, self._tables[axis, depth, cells[:, axis]])
        works, fails = (weighted(each, self._weights) for each in from_loss(so_far + best[:, :-1]))
        by_chords = np.minimum(so_far @ self._slopes + best[:, -1], self._range[1])
        chord_loss = -np.log1p(-by_chords * (1 - _MARGIN))
        return np.asarray(np.maximum(to_loss(BlockReliability(works, fails)), chord_loss))

    def _range_under(self, cutoff: float) -> tuple[float, float]:
        """Return the most cost above the least, and the most unreliability, that can matter."""
        if self._is_for_cost:
            extra, loss = min(cutoff - self._least_cost[0], self._most_extra), self._max_loss
        else:
            extra, loss = 0.0, min(cutoff, self._max_loss)
        return extra, min(float(-np.expm1(-loss)) * (1 + 1e3 * _MARGIN), 1.0)

    def _tabulate(self, extra: float, unreliability: float) -> None:
        """Tabulate the open subsystems' least losses, by axis, depth, step and level.

        The axes are any cost, each limit, and the mean share of those. After the levels comes the
        chords' weighted sum.
        """
        self._range = extra, unreliability
        self._slopes = self._weights * self._chord_slopes(unreliability)
        spans = np.append([extra] if self._is_for_cost else [], self._spare)
        self._per_unit = (self._steps - 0.5) / np.maximum(spans, 1e-280)
        axes = self._cells(spans[None]).shape[1]
        self._tables = np.zeros((axes, len(self.stages) + 1, self._steps, len(self._weights) + 1))
        for depth, stage in reversed(list(enumerate(self.stages))):
            amounts, losses = self._uses[depth], self._losses[depth]
            if self._is_for_cost:
                amounts = np.column_stack([stage.cost - stage.cost.min(), amounts])
            affordable = (amounts <= spans).all(axis=1)
            losses = np.column_stack([losses, losses @ self._slopes])[affordable]
            for table, cells in zip(
                self._tables, self._cells(amounts[affordable], -1).T, strict=True
            ):
                table[depth] = _with_one_more(table[depth + 1], cells, losses)

    def _chord_slopes(self, unreliability: float) -> Array:
        """Missing a level means missing all above it, so their total weight caps its loss."""
        above = (self._levels >= self._levels[:, None]) @ self._weights
        most = np.maximum(unreliability / np.maximum(above, 1e-300), 1e-300)
        # Where a level may be given up altogether, the chord is flat.
        return np.where(most < 1, most / -np.log1p(-np.where(most < 1, most, 0.5)), 0.0)

    def _cells(self, amounts: Array, towards: int = 1) -> Indices:
        """Return the whole steps on each axis. Rounding errors are pushed up, or with -1 down."""
        steps = amounts * self._per_unit * (1 + towards * _MARGIN)
        if steps.shape[1] != 1:
            steps = np.column_stack([steps, steps.sum(axis=1) / max(steps.shape[1], 1)])
        return np.asarray(steps, dtype=np.intp)


def _with_one_more(table: Array, cells: Indices, losses: Array) -> Array:
    """Return the least losses by step, once a subsystem with these options is added."""
    own = np.full_like(table, np.inf)
    np.minimum.at(own, cells, losses)
    own = np.minimum.accumulate(own)
    improves = np.append(np.isfinite(own[0]).any(), (own[1:] < own[:-1]).any(axis=1))
    best = np.full_like(table, np.inf)
    for cell in np.flatnonzero(improves).tolist():
        np.minimum(best[cell:], table[: len(table) - cell] + own[cell], out=best[cell:])
    return best
