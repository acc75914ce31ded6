"""`kind = "replacement"`: one asset under a replacement policy."""

from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, ClassVar, Self, cast

from pydantic import Field, create_model

from relopt.arrays import Array
from relopt.errors import at
from relopt.models.domain import non_negative, within_floats
from relopt.models.policies import AgeReplacement, Policy
from relopt.models.policies.renewal_reward import GreatestProfit, aim_for
from relopt.models.replacement import Replacement
from relopt.problem.distributions import LifetimeSpec
from relopt.problem.expression import Scope
from relopt.problem.model import ModelSpec
from relopt.problem.schema import Number
from relopt.problem.uses import amounts_at, resource_names


class Spec(ModelSpec):
    """The fields that every policy has. `read` adds one for each input of the policy named."""

    policy_class: ClassVar[type[Policy]]

    life: LifetimeSpec
    interval: Number
    policy: str = AgeReplacement.name
    preventive_uses: dict[str, Number] = Field(default_factory=dict)
    corrective_uses: dict[str, Number] = Field(default_factory=dict)

    @classmethod
    def read(cls, data: object) -> Self:
        if cls is not Spec or not isinstance(data, Mapping):
            return super().read(data)
        with at("policy"):
            policy = Policy.find(data.get("policy", AgeReplacement.name))
        policy.check_known([key for key in data if key in Policy.inputs_of_family()])
        return cast(Self, _spec_for(policy).read(data))

    def measure_names(self) -> tuple[str, ...]:
        given = self.model_fields_set & self.policy_class.all_inputs().keys()
        self.policy_class.check_given(given)
        tables = [(("preventive",), self.preventive_uses), (("corrective",), self.corrective_uses)]
        names = (*aim_for(given).measures, *resource_names(tables, GreatestProfit.measures))
        if "preventive_cost" in given:
            return names
        return tuple(name for name in names if name != "cost_rate")

    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        with at("life"):
            life = self.life.build(scope)
        numbers = self.numbers_at(scope)
        interval = numbers.pop("interval")
        planned = amounts_at(self.preventive_uses, scope)
        failure = amounts_at(self.corrective_uses, scope)
        uses = {
            name: (
                non_negative(planned.get(name, 0), "preventive_uses", name),
                non_negative(failure.get(name, 0), "corrective_uses", name),
            )
            for name in planned | failure
        }
        measures = Replacement(life, policy=self.policy_class, **numbers).measures(interval, uses)
        return within_floats({name: measures[name] for name in measures if name in wanted})


@cache
def _spec_for(policy: type[Policy]) -> type[Spec]:
    fields: dict[str, Any] = dict.fromkeys(policy.all_inputs(), (Number | None, None))
    spec = create_model("Spec", __base__=Spec, **fields)
    spec.policy_class = policy
    return spec
