"""`kind = "structure"`: a reliability block diagram."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from pydantic import model_validator

from relopt.arrays import Array
from relopt.errors import AccuracyError, InputError, at, quote, unknown
from relopt.models.domain import BEYOND_FLOATS
from relopt.models.structure import BlockReliability
from relopt.problem.expression import Scope
from relopt.problem.kinds.structure.blocks import BlockTable, with_links_named
from relopt.problem.model import ModelSpec


class Spec(ModelSpec):
    """Named blocks, one of which is the whole system."""

    system: str
    blocks: dict[str, BlockTable]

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

    def measure_names(self) -> tuple[str, ...]:
        blocks = [self.blocks[name] for name in self.order]
        tables = []
        for block in blocks:
            tables += [block.uses, *(option.uses for option in block.options)]
        return (
            *BlockReliability._fields,
            *dict.fromkeys(name for table in tables for name in table),
        )

    @np.errstate(over="ignore")
    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        reliabilities, uses = self.evaluate_blocks(self.order, scope)
        totals: dict[str, Any] = {}
        for resource, amount in uses:
            totals[resource] = totals.get(resource, 0.0) + amount
        for resource, total in totals.items():
            # NaN passes: it is what an undefined formula in `uses` gives.
            if np.count_nonzero(bad := np.isinf(total)):
                raise AccuracyError(f"{resource} cannot be computed: {BEYOND_FLOATS}", bad=bad)
        system = reliabilities[self.system]
        return {**totals, **{k: np.minimum(v, 1.0) for k, v in system._asdict().items()}}

    def evaluate_blocks(
        self, names: Iterable[str], scope: Scope
    ) -> tuple[dict[str, BlockReliability], list[tuple[str, Array]]]:
        """Return these blocks' reliabilities, and each (resource, amount) that their units use.

        `names` must list members before the blocks that they are in.
        """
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
