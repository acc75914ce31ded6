"""A system in which each group's failure rate and repair rate can be varied alone.

A rate may be written as a number, as a formula, as a distribution, or as a parameter that several
groups share. Multiplying each by a new parameter, which is 1, treats them all alike.
"""

from typing import NamedTuple

from relopt.models.domain import positive
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.lifetimes.scaled import Scaled
from relopt.problem.definition import read_definition
from relopt.problem.distributions import ClockSpec
from relopt.problem.expression import Expression, Scope
from relopt.problem.kinds import system
from relopt.problem.kinds.system.tables import UnitsTable
from relopt.problem.problem import Problem
from relopt.problem.schema import Number


class RateFactors(NamedTuple):
    """The names of the parameters that multiply one group's rates."""

    failure: str
    repair: str


class _RepairAtSpeed(ClockSpec):
    """A repair time of any distribution, divided by `speed`."""

    usual: ClockSpec
    speed: Number

    def build(self, scope: Scope) -> Lifetime | Fixed:
        usual, speed = self.usual.build(scope), positive(self.speed(scope))
        if isinstance(usual, Fixed):
            return Fixed(time=usual.time / speed)
        return Scaled(usual, 1 / speed)


def with_rate_factors(
    problem: Problem, model: system.Spec
) -> tuple[Problem, dict[str, RateFactors]]:
    """Return the problem with a factor on each group's two rates, and the factors' names."""
    taken = [*problem.parameter_names, *problem.measure_names, *model.units, *model.crews]
    ending = "_factor"
    while any(name.endswith(ending) for name in taken):
        ending += "_"
    factors = {
        group: RateFactors(f"{group}_failure{ending}", f"{group}_repair{ending}")
        for group in model.units
    }
    data = dict(problem.definition.data)
    ones = {name: 1 for pair in factors.values() for name in pair}
    data["parameters"] = {**data.get("parameters", {}), **ones}
    units = {
        group: {**written, **_multiplied(model.units[group], factors[group])}
        for group, written in data["model"]["units"].items()
    }
    data["model"] = {**data["model"], "units": units}
    copy = Problem(
        read_definition(data), name=problem.name, file=problem.file, overrides=problem.overrides
    )
    return copy, factors


def _multiplied(units: UnitsTable, factors: RateFactors) -> dict[str, object]:
    fields: dict[str, object] = {"failure": f"({units.failure.text}) * {factors.failure}"}
    if units.repair_rate:
        fields["repair"] = f"({units.repair_rate.text}) * {factors.repair}"
    elif usual := units.repair_distribution:
        fields["repair"] = _RepairAtSpeed.model_construct(
            distribution=usual.distribution, usual=usual, speed=Expression(factors.repair)
        )
    return fields
