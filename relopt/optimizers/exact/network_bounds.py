"""Bounds for any coherent diagram.

Each open subsystem is given the most reliable option that it could afford if it had all that is
left to itself. No completion is more reliable than that system, which the model evaluates.

Designs that pass get a closer look. With the limits added into one, at most one open subsystem can
take over half of what is left; so each in turn is given all, and the others half.
"""

import numpy as np

from relopt.arrays import Array, Indices
from relopt.models.structure import BlockReliability
from relopt.optimizers.exact.branch_and_bound import Nodes
from relopt.optimizers.exact.formulation import TOTAL_LOSS, Demands, chance_of, loss_of
from relopt.optimizers.exact.reduction import Plant

_MOST_AXES = 3
_STEPS_OF_TOTAL = 1_024
_MOST_CELLS = 16_384
_MOST_CELLS_IN_ALL = 2_000_000


class NetworkBounds:
    def __init__(self, plant: Plant, demands: Demands) -> None:
        self._plant, self._most_loss = plant, demands.most_loss
        self.needs_ceiling = self._is_for_cost = not demands.aim.has_chance
        limits = plant.limits
        self.stages = [plant.subsystems[index] for index in np.argsort(-self._importances())]
        self._uses = [stage.uses_of(limits) for stage in self.stages]
        self._chances = [
            {block: chance_of(loss) for block, loss in stage.losses.items()}
            for stage in self.stages
        ]
        blocks = sum(map(len, self._chances))
        self.batch = min(30_000, 2_000_000 // blocks)
        self._cells = min(_MOST_CELLS, _MOST_CELLS_IN_ALL // blocks)
        least = np.array([stage.cost.min() for stage in self.stages])
        self._least_cost = np.append(np.cumsum(least[::-1])[::-1], 0.0)
        self._most_extra = sum(float(np.ptp(stage.cost)) for stage in self.stages)
        self._rounding = 4 * len(least) * np.finfo(float).eps * float(abs(least).sum())
        self._spare = np.array([float(plant.spare[limit]) for limit in limits])
        demand = sum(use.max(axis=0) for use in self._uses) / np.maximum(self._spare, 1)
        self._axes = np.argsort(-demand)[: _MOST_AXES - 1 if self._is_for_cost else _MOST_AXES]
        self._tabulate(self._most_extra)
        lowest = self._least_cost[0] - self._rounding if self._is_for_cost else 0.0
        self.root = Nodes.root(lowest, self._spare)

    def first_ceilings(self) -> list[float]:
        return []

    def branches(self, depth: int, cutoff: float) -> int:
        return len(self.stages[depth])

    def children(self, nodes: Nodes, cutoff: float, width: int | None) -> Nodes:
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
            if not self._extra / 1.5 <= extra <= self._extra:
                self._tabulate(extra)
            left = np.column_stack([left, np.minimum(cutoff - cost - rest, self._extra)])
        chosen = [*(options[origin] for options in nodes.choices()), option]
        cells = self._cell(left)
        hopes = [_rows(table, cells) for table in self._tables[depth + 1 :]]
        loss = np.array(np.broadcast_to(self._loss(chosen, hopes), cells.shape))
        most_loss = self._most_loss if self._is_for_cost else min(self._most_loss, cutoff)
        passed = np.flatnonzero(loss <= most_loss)
        if len(hopes) > 1:
            size = max(self.batch // len(hopes), 1)
            for start in range(0, len(passed), size):
                rows = passed[start : start + size]
                loss[rows] = self._shared_loss([c[rows] for c in chosen], cells[rows], left[rows])
        bound = cost + rest if self._is_for_cost else loss
        kept = passed[(bound[passed] < cutoff) & (loss[passed] <= most_loss)]
        promise = loss if depth + 1 < len(self.stages) else bound
        children = Nodes(depth + 1, bound, cost, room, option, origin, nodes)
        return children.rows(kept[np.argsort(promise[kept])])

    def _loss(self, chosen: list[Indices], hopes: list[dict[str, BlockReliability]]) -> Array:
        chances: dict[str, BlockReliability] = {}
        for table, options in zip(self._chances, chosen, strict=False):
            chances |= _rows(table, options)
        for hope in hopes:
            chances |= hope
        return loss_of(self._plant.system_chance(chances))

    def _shared_loss(self, chosen: list[Indices], cells: Indices, left: Array) -> Array:
        """The least loss, whichever open subsystem takes over half."""
        half = self._total(left * (0.5 + 1e-9))
        open_depths = np.arange(len(chosen), len(self.stages))
        hopes = []
        for depth in open_depths.tolist():
            hope, halves = _rows(self._tables[depth], cells), _rows(self._by_total[depth], half)
            is_held_back = (open_depths != depth)[:, None]
            for block, (works, fails) in hope.items():
                hope[block] = BlockReliability(
                    np.where(is_held_back, np.minimum(works, halves[block].reliability), works),
                    np.where(is_held_back, np.maximum(fails, halves[block].unreliability), fails),
                )
            hopes.append(hope)
        losses = np.broadcast_to(self._loss(chosen, hopes), (len(hopes), len(cells)))
        return np.asarray(losses.min(axis=0))

    def _tabulate(self, extra: float) -> None:
        """Each block's best chance within each cell of a grid of amounts, rounded in its favour."""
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
                table[block] = chance_of(grid.ravel())
                best = np.full(_STEPS_OF_TOTAL, TOTAL_LOSS)
                np.minimum.at(best, totals, loss[affordable])
                by_total[block] = chance_of(np.minimum.accumulate(best))
            self._tables.append(table)
            self._by_total.append(by_total)

    def _total(self, amounts: Array) -> Indices:
        """The mean share of the limits, in whole steps."""
        per_step = self._side * max(len(self._per_unit), 1) / _STEPS_OF_TOTAL
        return np.asarray(amounts @ self._per_unit / per_step, dtype=np.intp)

    def _cell(self, amounts: Array) -> Indices:
        cells = np.zeros(len(amounts), dtype=np.intp)
        for axis, per_unit in enumerate(self._per_unit):
            cells = cells * self._side + (amounts[:, axis] * per_unit).astype(np.intp)
        return cells

    def _importances(self) -> Array:
        """What the system loses when one subsystem falls from a middling option to its worst."""
        subsystems = self._plant.subsystems
        chances = {}
        for index, options in enumerate(subsystems):
            for block, loss in options.losses.items():
                column = np.full(len(subsystems), np.median(loss))
                column[index] = loss.max()
                chances[block] = chance_of(column)
        losses = loss_of(self._plant.system_chance(chances))
        has_choice = [len(options) > 1 for options in subsystems]
        return np.where(has_choice, losses, np.inf)


def _rows(table: dict[str, BlockReliability], rows: Indices) -> dict[str, BlockReliability]:
    return {
        block: BlockReliability(works[rows], fails[rows]) for block, (works, fails) in table.items()
    }
