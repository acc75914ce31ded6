"""Reduction by dominance: subsystems are merged from the bottom of the block diagram up.

Every join is coherent: a more reliable member never makes it less reliable. So an option that
another matches or beats in reliability, cost and every limit can be dropped.
"""

import copy
import math
import time
from collections import Counter
from typing import Any

import numpy as np

from relopt.arrays import Array
from relopt.models.structure import BlockReliability
from relopt.models.structure.multistate import weighted
from relopt.optimizers.exact.formulation import Formulation, from_loss, to_loss
from relopt.optimizers.exact.subsystems import (
    Infeasible,
    Options,
    Subsystems,
    in_quanta,
    nondominated,
    quantum_of,
)
from relopt.problem.kinds.structure import Spec

_FEW_OPTIONS = 16  # not worth a dominance test on the way up
# A merge forms every pair of options. Larger ones are left to branch and bound, to save memory.
_MOST_PAIRS = 200_000
_MOST_NUMBERS = 10_000_000
# For a front, a merge saves a search for each point, so larger ones pay.
_MOST_PAIRS_FOR_FRONT = 2_000_000
# Of losses and limits. With more, too few options are dominated.
_MOST_COLUMNS_FOR_FRONT = 6


class ReducedSystem:
    """The subsystems that are left to choose, and the joins above them.

    Any step raises Infeasible if it shows that the limits cannot be met.
    """

    def __init__(self, spec: Spec, subsystems: Subsystems, *, drops_dominated: bool) -> None:
        self.drops_dominated = drops_dominated
        self.subsystems = [options.copy() for options in subsystems.options]
        self.spare, self.demand = list(subsystems.spare), subsystems.demand
        self._is_thorough = bool(self.demand)
        self._limits_on_cost: set[int] = set()  # these need no column of their own
        self._spec, self._scope = spec, subsystems.scope
        self._members = {name: list(spec.blocks[name].members) for name in subsystems.joins}
        self._flatten_series(spec.system)
        self._parents = {m: name for name, members in self._members.items() for m in members}
        self._owners: dict[str, Options] = {}
        self._most = [0] * len(self.spare)  # what all subsystems together could use
        self._peaks: dict[Options, dict[int, int]] = {}
        self._filtered: set[Options] = set()
        for options in self.subsystems:
            self._record_peaks(
                options, {limit: int(use.max()) for limit, use in options.uses.items()}
            )
        for options in self.subsystems:
            self._tighten(options)

    @property
    def limits(self) -> list[int]:
        """The limits that some choice could still break."""
        return sorted({limit for options in self.subsystems for limit in options.uses})

    @property
    def is_series(self) -> bool:
        """Whether the system's loss is the sum of the subsystems'."""
        system = self._spec.system
        if not self._members:
            return True
        return list(self._members) == [system] and bool(self._spec.blocks[system].series)

    def system_reliability(self, reliabilities: dict[str, BlockReliability]) -> BlockReliability:
        """Return the system's reliability from that of each block that a subsystem settles."""
        known = dict(reliabilities)
        for name, members in self._members.items():
            known[name] = self._spec.blocks[name].joined([known[m] for m in members], self._scope)
        return known[self._spec.system]

    def merge_upwards(self, deadline: float) -> None:
        """Make one subsystem of each block that is small enough. The system is left to search."""
        for name in list(self._members):
            is_searched = name == self._spec.system and not self._spec.blocks[name].parallel
            if name in self._members and not is_searched:
                self._merge_members(name, deadline)
        for options in self.subsystems:
            self._tighten(options)
            self._drop_dominated(options)
        if min(self.spare, default=0) < 0:
            raise Infeasible

    def loss_of(self, options: Options) -> Array:
        """Return -log(reliability) of a part of a series, weighted over any levels of demand."""
        if not options.losses:
            return np.zeros(len(options))
        (loss,) = options.losses.values()
        if not self.demand:
            return loss
        _, weights = self.demand
        return to_loss(BlockReliability(*(weighted(each, weights) for each in from_loss(loss))))

    def merged_whole(self, formulation: Formulation, deadline: float) -> Options | None:
        """Merge a series into one subsystem, or return None if that is too large or too slow."""
        levels = len(self.demand[0]) if self.demand else 1
        if not self.is_series or levels + len(self.limits) > _MOST_COLUMNS_FOR_FRONT:
            return None
        self._is_thorough = True
        self._limits_on_cost = {
            number
            for number, limit in enumerate(formulation.limits)
            if limit.terms == formulation.cost.terms
        }
        whole, *others = self.subsystems
        for other in others:
            is_large = len(whole) * len(other) > _MOST_PAIRS_FOR_FRONT
            is_large |= len(whole) * len(whole.variables) > _MOST_NUMBERS
            if is_large or time.perf_counter() >= deadline:
                return None
            whole = self._merged(whole, other)
            # What is merged next can only add to the loss.
            whole.keep(np.flatnonzero(self.loss_of(whole) <= formulation.max_loss))
            if not len(whole):
                raise Infeasible
        self._tighten(whole)
        return whole

    def costing_less(self, cost: float, size: float) -> "ReducedSystem":
        """Return a copy to search, with one more limit: a cost below this by more than rounding.

        `size` is that of the terms that add up to `cost`.
        """
        least = [float(options.cost.min()) for options in self.subsystems]
        quantum = quantum_of(size + sum(map(abs, least)))
        # Each subsystem's rounding to quanta may hide one.
        spare = round((cost - sum(least)) / quantum) - len(least) - 1
        if spare < 0:
            raise Infeasible
        system = copy.copy(self)
        system.subsystems = [options.copy() for options in self.subsystems]
        system.spare = [*self.spare, spare]
        for options, own in zip(system.subsystems, least, strict=True):
            options.uses[len(self.spare)] = use = in_quanta(options.cost - own, quantum)
            options.keep(np.flatnonzero(use <= spare))
        return system

    def _flatten_series(self, name: str) -> None:
        """Lift the members of nested series blocks into this one."""
        if name not in self._members or not self._spec.blocks[name].series:
            return
        flat, pending = [], list(self._members[name])
        for member in pending:
            if member in self._members and self._spec.blocks[member].series:
                pending += self._members.pop(member)
            else:
                flat.append(member)
        self._members[name] = flat

    def _is_associative(self, name: str) -> bool:
        """Return True if the block's members can be joined in any grouping."""
        block = self._spec.blocks[name]
        return bool(block.series or block.parallel)

    def _merge_members(self, name: str, deadline: float) -> None:
        members = self._members[name]
        parts = list(dict.fromkeys(self._owners[m] for m in members if m in self._owners))
        for part in parts:
            if len(part) > _FEW_OPTIONS or not self._is_associative(name):
                self._tighten(part)
                self._drop_dominated(part)
        if not self._is_associative(name):
            is_settled = all(member in self._owners for member in members)
            if not is_settled or math.prod(map(len, parts)) > _MOST_PAIRS:
                return
        while len(parts) > 1 and time.perf_counter() < deadline:
            first, second = parts[:2]
            width = sum(len(p.variables) + len(p.uses) + len(p.losses) for p in (first, second))
            if len(first) * len(second) > min(_MOST_PAIRS, _MOST_NUMBERS // width):
                del parts[0]
            else:
                parts[:2] = [self._merged(first, second)]

    def _merged(self, first: Options, second: Options) -> Options:
        """Replace two subsystems by one, whose options are the pairs of theirs."""
        left, right = np.divmod(np.arange(len(first) * len(second)), len(second))
        uses: dict[int, Any] = {limit: use[left] for limit, use in first.uses.items()}
        for limit, use in second.uses.items():
            uses[limit] = uses.get(limit, 0) + use[right]
        merged = Options(
            first.variables + second.variables,
            np.column_stack([left, right]),  # the values are filled in for the pairs that stay
            {block: loss[left] for block, loss in first.losses.items()}
            | {block: loss[right] for block, loss in second.losses.items()},
            uses,
            first.cost[left] + second.cost[right],
        )
        peaks: Counter[int] = Counter()
        for part in (first, second):
            peaks.update(self._peaks.pop(part))
            self._filtered.discard(part)
            self.subsystems.remove(part)
        self._peaks[merged] = dict(peaks)
        self.subsystems.append(merged)
        self._tighten(merged)
        if len(merged) > _FEW_OPTIONS:
            self._drop_dominated(merged)
        left, right = merged.values.astype(np.intp).T
        merged.values = np.hstack([first.values[left], second.values[right]])
        return merged

    def _record_peaks(self, options: Options, peaks: dict[int, int]) -> None:
        """Note the most that a subsystem can use of each limit."""
        for limit, peak in self._peaks.get(options, {}).items():
            self._most[limit] -= peak
        for limit, peak in peaks.items():
            self._most[limit] += peak
        self._peaks[options] = peaks

    def _tighten(self, options: Options) -> None:
        """Drop options that cannot fit, and count uses from the least that is left."""
        peaks = self._peaks[options]
        tight = [limit for limit, peak in peaks.items() if peak > self.spare[limit]]
        if tight:
            fits = np.logical_and.reduce([options.uses[n] <= self.spare[n] for n in tight])
            options.keep(fits.nonzero()[0])
            if not len(options):
                raise Infeasible
        new_peaks = {}
        for limit, use in list(options.uses.items()):
            # Below what the others must leave over, using less is no advantage.
            left_over = self.spare[limit] - (self._most[limit] - peaks[limit])
            least, most = max(int(use.min()), left_over), int(use.max())
            self.spare[limit] -= least
            if most <= least:
                del options.uses[limit]
                continue
            new_peaks[limit] = most - least
            if least:
                options.uses[limit] = np.maximum(use - least, 0)
        self._record_peaks(options, new_peaks)
        self._join_own_blocks(options.losses)
        self._owners.update(dict.fromkeys(options.losses, options))

    def _drop_dominated(self, options: Options) -> None:
        if self.drops_dominated and options not in self._filtered:
            uses = [use for n, use in options.uses.items() if n not in self._limits_on_cost]
            columns = [*uses, options.cost, *options.losses.values()]
            options.keep(nondominated(np.column_stack(columns), thorough=self._is_thorough))
            self._filtered.add(options)

    def _join_own_blocks(self, losses: dict[str, Array]) -> None:
        """Put a join in place of its members. Part of one takes the name of its first member."""
        pending = list(losses)
        while pending:
            block = pending.pop()
            name = self._parents.get(block)
            if name is None or block not in losses:
                continue
            members = self._members[name]
            own = [member for member in members if member in losses]
            is_whole = len(own) == len(members)
            if not is_whole and (len(own) < 2 or not self._is_associative(name)):
                continue
            reliabilities = [from_loss(losses.pop(member)) for member in own]
            loss = to_loss(self._spec.blocks[name].joined(reliabilities, self._scope))
            if is_whole:
                del self._members[name]
                losses[name] = loss
                pending.append(name)
            else:
                self._members[name] = [member for member in members if member not in own[1:]]
                losses[own[0]] = loss
