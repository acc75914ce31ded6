"""`kind = "structure"`: a reliability block diagram."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from relopt.arrays import Array, in_whole_batch
from relopt.errors import (
    DomainError,
    FloatRangeError,
    InputError,
    Place,
    at,
    quote,
    unknown,
)
from relopt.models.domain import BEYOND_FLOATS
from relopt.models.structure import BlockReliability, multistate, series
from relopt.problem.expression import Expression, Scope
from relopt.problem.kinds.structure import demand as demands
from relopt.problem.kinds.structure.blocks import BlockTable, with_links_named
from relopt.problem.model import ModelSpec
from relopt.problem.uses import resource_names


class Spec(ModelSpec):
    """Named blocks, one of which is the whole system."""

    system: str
    blocks: dict[str, BlockTable]
    demand: demands.Demand = Field(default_factory=list, min_length=1, max_length=1_000)

    @classmethod
    def allowed_keys(cls) -> Collection[str]:
        return [*super().allowed_keys(), "components"]  # which the loader writes out as blocks

    @model_validator(mode="before")
    @classmethod
    def _name_links(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("blocks"), dict):
            return {**data, "blocks": with_links_named(data["blocks"])}
        return data

    @cached_property
    def order(self) -> list[str]:
        """Members before the blocks that they are in."""
        if self.system not in self.blocks:
            raise unknown("block", self.system, self.blocks, place=("system",))
        used = {self.system}
        for name, block in self.blocks.items():
            for member in block.members:
                if member not in self.blocks:
                    raise unknown("block", member, self.blocks, place=("blocks", name))
                if member in used:
                    raise InputError(
                        f"{quote(member)} is used twice, but blocks fail independently: define a "
                        "second block, or use `paths` if the two places share one component",
                        place=("blocks", name),
                    )
                used.add(member)
        for name in self.blocks:
            if name not in used:
                raise InputError("is not part of the system", place=("blocks", name))
        try:
            return list(
                TopologicalSorter({n: b.members for n, b in self.blocks.items()}).static_order()
            )
        except CycleError as error:
            reason = f"these contain each other: {' -> '.join(error.args[1])}"
            raise InputError(reason, place=("blocks",)) from None

    @cached_property
    def probability_names(self) -> tuple[str, str]:
        """What the probabilities that the system works and fails are called."""
        units = [
            (n, k) for n, block in self.blocks.items() if not block.members for k in block.kinds
        ]
        if not any(kind.is_repaired for _, kind in units):
            return "reliability", "unreliability"
        for name in (name for name, kind in units if not kind.is_repaired):
            reason = "needs a `rate` with `repair_rate` or `mttr`, since other units are repaired"
            raise InputError(reason, place=("blocks", name))
        return "availability", "unavailability"

    def measure_names(self) -> tuple[str, ...]:
        tables: list[tuple[Place, Mapping[str, Expression]]] = []
        for name in self.order:
            block = self.blocks[name]
            tables.append((("blocks", name), block.uses))
            for index, option in enumerate(block.options):
                tables.append((("blocks", name, "options", index), option.uses))
        demands.check_capacities(self.blocks, has_demand=bool(self.demand))
        own = (*self.probability_names, *(["unsupplied"] if self.demand else []))
        return (*own, *resource_names(tables, own))

    @np.errstate(over="ignore")
    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        if self.demand:
            uses = self._uses(self.order, scope)
            found = self._supply(scope, wanted)
        else:
            reliabilities, uses = self.evaluate_blocks(self.order, scope)
            found = self._named(reliabilities[self.system])
        totals: dict[str, Any] = {}
        for resource, amount in uses:
            totals[resource] = totals.get(resource, 0.0) + amount
        for resource, total in totals.items():
            # NaN passes: it is what an undefined formula in `uses` gives.
            if np.count_nonzero(bad := np.isinf(total)):
                raise FloatRangeError(f"{resource} cannot be computed: {BEYOND_FLOATS}", bad=bad)
        return totals | found

    def _named(self, system: Iterable[Array]) -> dict[str, Array]:
        pairs = zip(self.probability_names, system, strict=True)
        return {name: np.minimum(probability, 1.0) for name, probability in pairs}

    @cached_property
    def state_names(self) -> list[str]:
        """The names that the demand and the capacities depend on."""
        fields = [kind.capacity for block in self.blocks.values() for kind in block.kinds]
        fields += [formula for entry in self.demand for formula in (entry.level, entry.weight)]
        return sorted({name for formula in fields if formula for name in formula.names})

    @cached_property
    def _in_series(self) -> tuple[list[str], list[str]]:
        """The blocks that the system has in series, and all those with the blocks inside them."""
        stages, joins = [self.system], set()
        for name in stages:
            if self.blocks[name].series:
                joins.add(name)
                stages += self.blocks[name].series
        return [n for n in stages if n not in joins], [n for n in self.order if n not in joins]

    def _supply(self, scope: Scope, wanted: Collection[str]) -> dict[str, Array]:
        """Return the measures of a multi-state system."""
        if any(np.ndim(scope[name]) for name in self.state_names):
            return self._supply_in_parts(scope, wanted)
        levels, weights = demands.levels_at(self.demand, scope)
        stages, inside = self._in_series
        by_block = demands.distributions(self.blocks, inside, scope, float(levels.max()))
        parts = [by_block[name] for name in stages]
        by_level = series([multistate.meeting(part, levels) for part in parts])
        found = self._named(multistate.weighted(each, weights) for each in by_level)
        if "unsupplied" in wanted:
            found["unsupplied"] = multistate.shortfall(multistate.in_series(parts), levels, weights)
        return {name: values[0] if len(values) == 1 else values for name, values in found.items()}

    def _supply_in_parts(self, scope: Scope, wanted: Collection[str]) -> dict[str, Array]:
        found: dict[str, Array] = {}
        points = max(np.size(scope[name]) for name in self.state_names)
        for rows, part in demands.with_equal_states(self.state_names, scope):
            try:
                measures = self._supply(part, wanted)
            except DomainError as error:
                error.bad = in_whole_batch(error.bad, rows, points)
                raise
            for name, values in measures.items():
                found.setdefault(name, np.empty(points))[rows] = values
        return found

    def _uses(self, names: Iterable[str], scope: Scope) -> list[tuple[str, Array]]:
        uses: list[tuple[str, Array]] = []
        for name in names:
            block = self.blocks[name]
            with at("blocks", name):
                uses += block.used(scope, block.numbers_at(scope)).items()
        return uses

    def evaluate_blocks(
        self, names: Iterable[str], scope: Scope
    ) -> tuple[dict[str, BlockReliability], list[tuple[str, Array]]]:
        """Return these blocks' reliabilities, and each (resource, amount) that their units use.

        `names` must list members before the blocks that they are in. With a demand, only the
        outermost have reliabilities, whose last axis is the level; `state_names` must not vary.
        """
        if self.demand:
            names = list(names)
            levels, _ = demands.levels_at(self.demand, scope)
            amounts = self._uses(names, scope)
            found = demands.distributions(self.blocks, names, scope, float(levels.max()))
            return {name: multistate.meeting(each, levels) for name, each in found.items()}, amounts
        reliabilities: dict[str, BlockReliability] = {}
        uses: list[tuple[str, Array]] = []
        for name in names:
            block = self.blocks[name]
            with at("blocks", name):
                if block.members:
                    members = [reliabilities[member] for member in block.members]
                    reliabilities[name] = block.joined(members, scope)
                else:
                    reliabilities[name], used = block.units(scope)
                    uses += used.items()
        return reliabilities, uses
