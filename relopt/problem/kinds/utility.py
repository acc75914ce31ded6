"""`kind = "utility"`: components that lose output with age, serviced and renewed on a schedule."""

from collections.abc import Collection, Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from relopt.arrays import Array
from relopt.errors import at
from relopt.models.domain import within_floats
from relopt.models.utility import MEASURES, Component, Stop, UtilityModel
from relopt.problem.distributions import LifetimeSpec
from relopt.problem.expression import Scope
from relopt.problem.model import ModelSpec
from relopt.problem.schema import Number, TomlTable
from relopt.problem.uses import amounts_at, resource_names


class _Stop(TomlTable):
    time: Number | None = None
    cost: Number | None = None
    uses: dict[str, Number] = Field(default_factory=dict)


class _Component(TomlTable):
    name: str = ""
    life: LifetimeSpec
    utility: Number | None = None
    decay: Number | None = None
    weight: Number | None = None


class Spec(ModelSpec):
    """Components, and the intervals between their services."""

    components: list[_Component] = Field(min_length=1, max_length=1_000)
    intervals: list[Number] = Field(min_length=1, max_length=1_000)
    structure: Literal["series", "parallel"] = "series"
    virtual_age: Literal["kijima-1", "kijima-2"] = "kijima-2"
    effectiveness: Number | None = None
    revenue: Number | None = None
    service: _Stop | None = None
    preventive: _Stop | None = None
    corrective: _Stop | None = None

    def build(self, scope: Scope) -> UtilityModel:
        components = []
        for index, component in enumerate(self.components):
            with at("components", index, "life"):
                life = component.life.build(scope)
            components.append(Component(life=life, **component.numbers_at(scope)))
        service, preventive, corrective = (
            Stop(**stop.numbers_at(scope), uses=amounts_at(stop.uses, scope)) if stop else None
            for stop in (self.service, self.preventive, self.corrective)
        )
        return UtilityModel(
            components=components,
            intervals=[interval(scope) for interval in self.intervals],
            structure=self.structure,
            virtual_age=self.virtual_age,
            service=service,
            preventive=preventive,
            corrective=corrective,
            **self.numbers_at(scope),
        )

    def measure_names(self) -> tuple[str, ...]:
        stops = {key: getattr(self, key) for key in ("service", "preventive", "corrective")}
        tables = [((key,), stop.uses) for key, stop in stops.items() if stop]
        return (*MEASURES, *resource_names(tables, MEASURES))

    @np.errstate(all="ignore")
    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        return within_floats(self.build(scope).measures())
