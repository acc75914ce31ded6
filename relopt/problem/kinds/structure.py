"""`kind = "structure"`: a reliability block diagram."""

from collections.abc import Collection, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from relopt.arrays import Array
from relopt.errors import InputError, at, quote, unknown
from relopt.models import structure
from relopt.models.domain import fraction, require
from relopt.models.structure import Chance
from relopt.problem.expression import Scope
from relopt.problem.model import ModelSpec
from relopt.problem.schema import Number, TomlTable

# The key that makes a block what it is -> the other keys that it may have.
_FORMS = {
    "reliability": {"count", "needed", "uses"},
    "options": {"choose", "count", "needed"},
    "series": set(),
    "parallel": set(),
    "of": {"needed"},
    "paths": set(),
}


class _Option(TomlTable):
    reliability: Number
    uses: dict[str, Number] = Field(default_factory=dict)


class _Block(TomlTable):
    reliability: Number | None = None
    uses: dict[str, Number] = Field(default_factory=dict)
    options: list[_Option] = Field(default_factory=list, min_length=1)
    choose: Number | None = None
    count: Number | None = None
    needed: Number | None = None
    series: list[str] = Field(default_factory=list, min_length=1)
    parallel: list[str] = Field(default_factory=list, min_length=1)
    of: list[str] = Field(default_factory=list, min_length=1)
    paths: list[list[str]] = Field(default_factory=list, min_length=1, max_length=500)

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = self.model_fields_set
        forms = [form for form in _FORMS if form in given]
        if len(forms) != 1:
            raise InputError(f"a block has exactly one of {', '.join(_FORMS)}")
        for key in sorted(given - {forms[0]} - _FORMS[forms[0]]):
            raise InputError(f"does not go with `{forms[0]}`", place=(key,))
        for form, key in (("options", "choose"), ("of", "needed")):
            if form in given and key not in given:
                raise InputError(f"the key {key!r} is missing")
        if not all(self.paths):
            raise InputError("a path must not be empty", place=("paths",))
        return self

    @cached_property
    def members(self) -> list[str]:
        on_paths = dict.fromkeys(name for path in self.paths for name in path)
        return [*self.series, *self.parallel, *self.of, *on_paths]

    def joined(self, members: list[Chance], scope: Scope) -> Chance:
        if self.needed:
            return structure.k_out_of_n(members, self.needed(scope))
        if self.paths:
            paths = [[self.members.index(name) for name in path] for path in self.paths]
            return structure.path_sets(members, paths)
        return structure.series(members) if self.series else structure.parallel(members)

    def units(self, scope: Scope) -> tuple[Chance, dict[str, Array]]:
        """The block's chance of working, and what its units use."""
        numbers = self.numbers_at(scope)
        each: dict[str, Any] = {name: amount(scope) for name, amount in self.uses.items()}
        if self.options:
            choice, last = numbers.pop("choose"), len(self.options)
            whole = (choice >= 1) & (choice <= last) & (choice % 1 == 0)
            require(whole, choice, f"a whole number from 1 to {last}", "choose")
            numbers["reliability"] = 0.0
            for number, option in enumerate(self.options, 1):
                chosen = choice == number
                reliability = fraction(
                    option.reliability(scope), "options", number - 1, "reliability"
                )
                numbers["reliability"] = np.where(chosen, reliability, numbers["reliability"])
                for name, amount in option.uses.items():
                    each[name] = np.where(chosen, amount(scope), each.get(name, 0.0))
        count = numbers.get("count", 1.0)
        return structure.units(**numbers), {name: count * amount for name, amount in each.items()}


class Spec(ModelSpec):
    """Named blocks, one of which is the whole system."""

    system: str
    blocks: dict[str, _Block]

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
        return (*Chance._fields, *dict.fromkeys(name for table in tables for name in table))

    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        chances: dict[str, Chance] = {}
        totals: dict[str, Any] = {}
        for name in self.order:
            block = self.blocks[name]
            with at("blocks", name):
                if block.members:
                    chances[name] = block.joined([chances[m] for m in block.members], scope)
                else:
                    chances[name], used = block.units(scope)
                    for resource, amount in used.items():
                        totals[resource] = totals.get(resource, 0.0) + amount
        system = chances[self.system]
        return {**totals, **{k: np.minimum(v, 1.0) for k, v in system._asdict().items()}}
