"""Bounds for any coherent reliability block diagram.

Each open subsystem is given the most reliable option that it could afford if it had all that is
left to itself. No completion is more reliable than that system, which the model evaluates.

Designs that pass get a closer look. With the limits added into one, at most one open subsystem can
take over half of what is left; so each in turn is given all, and the others half.
"""

import numpy as np

from relopt.arrays import Array, Indices
from relopt.models.structure import BlockReliability
from relopt.optimizers.exact.branch_and_bound import PartialDesigns
from relopt.optimizers.exact.formulation import TOTAL_LOSS, Formulation, from_loss, to_loss
from relopt.optimizers.exact.reduction import ReducedSystem

# The best cases are tabulated over the tightest limits only, on grids that fit in memory. A coarser
# table loosens the bound, but keeps it true.
_MOST_AXES = 3
_STEPS_OF_TOTAL = 1_024
_MOST_CELLS = 16_384
_MOST_CELLS_IN_ALL = 2_000_000


class NetworkBounds:
    """`Bounds` from each open subsystem's best case. The most important subsystems come first."""

    def __init__(self, system: ReducedSystem, formulation: Formulation) -> None:
        self._system, self._max_loss = system, formulation.max_loss
        self.needs_ceiling = self._is_for_cost = not formulation.objective.has_reliability
        limits = system.limits
        self.stages = [system.subsystems[index] for index in np.argsort(-self._importances())]
        self._uses = [stage.uses_of(limits) for stage in self.stages]
        self._reliabilities = [
            {block: from_loss(loss) for block, loss in stage.losses.items()}
            for stage in self.stages
        ]
        blocks = sum(map(len, self._reliabilities))
        self.batch = min(30_000, 2_000_000 // blocks)
        self._cells = min(_MOST_CELLS, _MOST_CELLS_IN_ALL // blocks)
        least = np.array([stage.cost.min() for stage in self.stages])
        self._least_cost = np.append(np.cumsum(least[::-1])[::-1], 0.0)
        self._most_extra = sum(float(np.ptp(stage.cost)) for stage in self.stages)
        self._rounding = 4 * len(least) * np.finfo(float).eps * float(abs(least).sum())
        self._spare = np.array([float(system.spare[limit]) for limit in limits])
        tightness = sum(use.max(axis=0) for use in self._uses) / np.maximum(self._spare, 1)
        self._axes = np.argsort(-tightness)[: _MOST_AXES - 1 if self._is_for_cost else _MOST_AXES]
        self._tabulate(self._most_extra)
        lowest = self._least_cost[0] - self._rounding if self._is_for_cost else 0.0
        self.root = PartialDesigns.root(lowest, self._spare)

    def first_ceilings(self) -> list[float]:
        return []

    def branches(self, depth: int, cutoff: float) -> int:
        return len(self.stages[depth])

    def children(self, nodes: PartialDesigns, cutoff: float, width: int | None) -> PartialDesigns:
        depth, uses = nodes.depth, self._uses[nodes.depth]
        costs = nodes.cost[:, None] + self.stages[depth].cost
        fits = np.ones(costs.shape, dtype=bool)
        for limit in range(len(self._spare)):
            fits &= uses[:, limit] <= nodes.room[:, limit, None]
        rest = self._least_cost[depth + 1] - (self._rounding if self.stages[depth + 1 :] else 0.0)
        if self._is_for_cost:
            fits &= costs + rest < cutoff
        origin, option = np.nonzero(fits)
        cost, room = costs[origin, option], nodes.room[origin] - uses[option]
        left = room[:, self._axes]
        if self._is_for_cost:
            extra = min(cutoff - self._least_cost[0] + 2 * self._rounding, self._most_extra)
            # A finer table pays for itself only once the cutoff has fallen well.
            if not self._extra / 1.5 <= extra <= self._extra:
                self._tabulate(extra)
            left = np.column_stack([left, np.minimum(cutoff - cost - rest, self._extra)])
        chosen = [*(options[origin] for options in nodes.choices()), option]
        cells = self._cell(left)
        best_cases = [_rows(table, cells) for table in self._tables[depth + 1 :]]
        loss = np.array(np.broadcast_to(self._loss(chosen, best_cases), cells.shape))
        max_loss = self._max_loss if self._is_for_cost else min(self._max_loss, cutoff)
        passed = np.flatnonzero(loss <= max_loss)
        if len(best_cases) > 1:
            size = max(self.batch // len(best_cases), 1)
            for start in range(0, len(passed), size):
                rows = passed[start : start + size]
                loss[rows] = self._shared_loss([c[rows] for c in chosen], cells[rows], left[rows])
        bound = cost + rest if self._is_for_cost else loss
        kept = passed[(bound[passed] < cutoff) & (loss[passed] <= max_loss)]
        priority = loss if depth + 1 < len(self.stages) else bound
        children = PartialDesigns(depth + 1, bound, cost, room, option, origin, nodes)
        return children.rows(kept[np.argsort(priority[kept])])

    def _loss(self, chosen: list[Indices], best_cases: list[dict[str, BlockReliability]]) -> Array:
        reliabilities: dict[str, BlockReliability] = {}
        for table, options in zip(self._reliabilities, chosen, strict=False):
            reliabilities |= _rows(table, options)
        for best_case in best_cases:
            reliabilities |= best_case
        return to_loss(self._system.system_reliability(reliabilities))

    def _shared_loss(self, chosen: list[Indices], cells: Indices, left: Array) -> Array:
        """Return the least loss, whichever open subsystem takes over half of what is left."""
        half = self._total(left * (0.5 + 1e-9))
        open_depths = np.arange(len(chosen), len(self.stages))
        best_cases = []
        for depth in open_depths.tolist():
            best_case, halves = (
                _rows(self._tables[depth], cells),
                _rows(self._by_total[depth], half),
            )
            is_held_back = (open_depths != depth)[:, None]
            for block, (works, fails) in best_case.items():
                best_case[block] = BlockReliability(
                    np.where(is_held_back, np.minimum(works, halves[block].reliability), works),
                    np.where(is_held_back, np.maximum(fails, halves[block].unreliability), fails),
                )
            best_cases.append(best_case)
        losses = np.broadcast_to(self._loss(chosen, best_cases), (len(best_cases), len(cells)))
        return np.asarray(losses.min(axis=0))

    def _tabulate(self, extra: float) -> None:
        """Tabulate each block's best reliability on a grid of amounts, rounded in its favour."""
        self._extra = extra
        spans = self._spare[self._axes]
        if self._is_for_cost:
            spans = np.append(spans, extra)
        self._side = max(int(self._cells ** (1 / max(len(spans), 1))), 1)
        self._per_unit = (self._side - 0.5) / np.maximum(spans, 1e-300)
        self._tables, self._by_total = [], []
        for stage, uses in zip(self.stages, self._uses, strict=True):
            amounts = uses[:, self._axes]
            if self._is_for_cost:
                amounts = np.column_stack([amounts, stage.cost - stage.cost.min()])
            affordable = (amounts <= spans).all(axis=1)
            cells, totals = self._cell(amounts[affordable]), self._total(amounts[affordable])
            table, by_total = {}, {}
            for block, loss in stage.losses.items():
                best = np.full(self._side ** len(spans), TOTAL_LOSS)
                np.minimum.at(best, cells, loss[affordable])
                grid = best.reshape((self._side,) * len(spans))
                for axis in range(len(spans)):
                    grid = np.minimum.accumulate(grid, axis=axis)
                table[block] = from_loss(grid.ravel())
                best = np.full(_STEPS_OF_TOTAL, TOTAL_LOSS)
                np.minimum.at(best, totals, loss[affordable])
                by_total[block] = from_loss(np.minimum.accumulate(best))
            self._tables.append(table)
            self._by_total.append(by_total)

    def _total(self, amounts: Array) -> Indices:
        """Return the mean share of the limits, in whole steps."""
        per_step = self._side * max(len(self._per_unit), 1) / _STEPS_OF_TOTAL
        return np.asarray(amounts @ self._per_unit / per_step, dtype=np.intp)

    def _cell(self, amounts: Array) -> Indices:
        cells = np.zeros(len(amounts), dtype=np.intp)
        for axis, per_unit in enumerate(self._per_unit):
            cells = cells * self._side + (amounts[:, axis] * per_unit).astype(np.intp)
        return cells

    def _importances(self) -> Array:
        """Return the system's loss when one subsystem falls from a median option to its worst."""
        subsystems = self._system.subsystems
        reliabilities = {}
        for index, options in enumerate(subsystems):
            for block, loss in options.losses.items():
                column = np.full(len(subsystems), np.median(loss))
                column[index] = loss.max()
                reliabilities[block] = from_loss(column)
        losses = to_loss(self._system.system_reliability(reliabilities))
        has_choice = [len(options) > 1 for options in subsystems]
        return np.where(has_choice, losses, np.inf)


def _rows(table: dict[str, BlockReliability], rows: Indices) -> dict[str, BlockReliability]:
    return {
        block: BlockReliability(works[rows], fails[rows]) for block, (works, fails) in table.items()
    }
