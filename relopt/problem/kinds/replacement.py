"""`kind = "replacement"`: one asset under a replacement policy."""

from collections.abc import Collection, Mapping
from typing import Literal

from relopt.arrays import Array
from relopt.errors import at
from relopt.models.replacement import NUMBERS, Replacement, aim_of
from relopt.problem.distributions import LifetimeSpec
from relopt.problem.expression import Scope
from relopt.problem.model import ModelSpec
from relopt.problem.schema import Number

_MEASURES = {
    "cost": ("cost_rate",),
    "availability": ("cost_rate", "availability", "unavailability"),
    "profit": ("cost_rate", "availability", "unavailability", "profit_rate"),
}


class Spec(ModelSpec):
    life: LifetimeSpec
    interval: Number
    policy: Literal["age", "minimal-repair", "block"] = "age"
    preventive_cost: Number | None = None
    corrective_cost: Number | None = None
    preventive_time: Number | None = None
    corrective_time: Number | None = None
    discount: Number | None = None
    revenue: Number | None = None
    decay: Number | None = None

    def measure_names(self) -> tuple[str, ...]:
        names = _MEASURES[aim_of(self.policy, self.model_fields_set & set(NUMBERS))]
        return names if self.preventive_cost else names[1:]

    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        with at("life"):
            life = self.life.build(scope)
        numbers = self.numbers_at(scope)
        interval = numbers.pop("interval")
        measures = Replacement(life, policy=self.policy, **numbers).measures(interval)
        return {name: measures[name] for name in wanted}
