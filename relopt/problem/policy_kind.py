"""A kind of problem file, made from what a policy's class declares."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import create_model

from relopt.arrays import Array
from relopt.errors import at
from relopt.models.domain import within_floats
from relopt.models.policies.base import ScheduledPolicy
from relopt.models.simulation.sampling import SimulatedEstimate
from relopt.problem.distributions import ClockSpec, LifetimeSpec
from relopt.problem.expression import Scope
from relopt.problem.model import ModelSpec
from relopt.problem.schema import Number

Simulator = Callable[..., dict[str, SimulatedEstimate]]
"""Called with the policy, each decision as a float, and the keywords `runs` and `seed`."""


class PolicySpec(ModelSpec):
    """The `[model]` table of a policy. `spec_for` gives it its fields."""

    policy_class: ClassVar[type[ScheduledPolicy]]
    simulator: ClassVar[Simulator]
    usual_runs: ClassVar[int]

    def measure_names(self) -> tuple[str, ...]:
        return self.policy_class.measure_names

    @np.errstate(all="ignore")
    def measures(self, scope: Scope, wanted: Collection[str]) -> Mapping[str, Array]:
        policy, decisions = self.build(scope)
        measures = policy.measures(*decisions)
        return within_floats({name: measures[name] for name in measures if name in wanted})

    def build(self, scope: Scope) -> tuple[ScheduledPolicy, list[Array]]:
        """Return the policy, and the value of each of its decisions."""
        declared, given = self.policy_class, self.numbers_at(scope)
        decisions = [given.pop(name) for name in declared.decisions]
        given |= {option.name: getattr(self, option.name) for option in declared.options}
        if distribution := declared.takes_distribution:
            with at(distribution.name):
                given[distribution.name] = getattr(self, distribution.name).build(scope)
        return declared(**given), decisions

    @np.errstate(all="ignore")  # `estimate` refuses what an overflow has spoilt
    def simulate(self, scope: Scope, *, runs: int, seed: int) -> dict[str, SimulatedEstimate]:
        policy, decisions = self.build(scope)
        return type(self).simulator(policy, *map(float, decisions), runs=runs, seed=seed)


def spec_for(
    policy: type[ScheduledPolicy], simulator: Simulator, *, runs: int = 100_000
) -> type[PolicySpec]:
    """Return the `Spec` for a module in `kinds`. `runs` is `simulate`'s default."""
    fields: dict[str, Any] = dict.fromkeys(policy.decisions, (Number, ...))
    if distribution := policy.takes_distribution:
        fields[distribution.name] = (ClockSpec if distribution.fixed_name else LifetimeSpec, ...)
    for name, item in policy.all_inputs().items():
        fields[name] = (Number, ...) if item.default is None else (Number | None, None)
    for option in policy.options:
        allowed: Any = Literal[option.choices] if option.choices else bool
        fields[option.name] = (allowed | None, None)
    spec = create_model("Spec", __base__=PolicySpec, **fields)
    spec.policy_class, spec.simulator, spec.usual_runs = policy, simulator, runs
    return spec
