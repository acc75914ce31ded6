"""The `units` and `crews` of a system's file."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from relopt.arrays import Array
from relopt.errors import InputError, at
from relopt.models.domain import fraction, non_negative, require, whole
from relopt.models.lifetimes import Exponential
from relopt.models.systems.plant import Crew, Group
from relopt.models.systems.state_space import MAX_UNITS
from relopt.problem.distributions import ClockSpec
from relopt.problem.expression import Expression, Scope
from relopt.problem.schema import Number, TomlTable

_NUMBER: TypeAdapter[Expression] = TypeAdapter(Number)
_ZERO, _ONE = Expression("0"), Expression("1")
_CHECKS: Mapping[str, Callable[[ArrayLike, str], Array]] = {
    "standby": non_negative,
    "beta": fraction,
    "switch": fraction,
}


def _rate_or_distribution(value: object) -> Expression | ClockSpec:
    if isinstance(value, ClockSpec):
        return value
    return ClockSpec.read(value) if isinstance(value, dict) else _NUMBER.validate_python(value)


def _count(formula: Expression, scope: Scope, key: str) -> Array:
    value = whole(formula(scope), 0, key)
    require(value <= MAX_UNITS, value, f"at most {MAX_UNITS:,}", key)
    return value


class UnitsTable(TomlTable):
    """A group of units of one type."""

    count: Number = _ONE
    needed: Number = _ONE
    spares: Number = _ZERO
    standby: Number = _ZERO
    switch: Number = _ONE
    beta: Number = _ZERO
    failure: Number
    repair: Annotated[Expression | ClockSpec, PlainValidator(_rate_or_distribution)] | None = None

    @cached_property
    def repair_rate(self) -> Expression | None:
        """The repair rate, given as a number or as an exponential distribution."""
        if not isinstance(self.repair, ClockSpec):
            return self.repair
        if self.repair.distribution == Exponential.name:
            return dict(self.repair.expressions())["rate",]
        return None

    @cached_property
    def repair_distribution(self) -> ClockSpec | None:
        return self.repair if isinstance(self.repair, ClockSpec) and not self.repair_rate else None

    def shares_load(self, name: str) -> bool:
        """Return True if the failure rate reads `name`, the group's number of working units."""
        return name in self.failure.names

    def failure_while(self, name: str, scope: Scope, working: Array | int) -> Array:
        """Return a unit's failure rate while so many of the group work, checked."""
        with at("units", name, "failure"):
            return non_negative(self.failure({**scope, name: np.asarray(working, np.float64)}))

    def rates(self, name: str, scope: Scope) -> dict[str, Array]:
        """Return the rates and probabilities, checked, but for a rate that a shared load sets."""
        rates = {key: check(getattr(self, key)(scope), key) for key, check in _CHECKS.items()}
        if not self.shares_load(name):
            rates["failure"] = non_negative(self.failure(scope), "failure")
        if self.repair_rate:
            rates["repair"] = non_negative(self.repair_rate(scope), "repair")
        return rates

    def sizes(self, scope: Scope, *, by_needed: bool) -> list[Array]:
        """Return count, needed and spares, checked. `by_needed` is false with a custom `up`."""
        count, spares = _count(self.count, scope, "count"), _count(self.spares, scope, "spares")
        if not by_needed and "needed" not in self.model_fields_set:
            return [count, count, spares]
        needed = _count(self.needed, scope, "needed")
        require(needed <= count, needed, "no more than `count` (spares do not work)", "needed")
        return [count, needed, spares]

    def events(self, scope: Scope | None) -> list[ArrayLike]:
        """Return whether there are common-cause shocks, spare failures and switch failures.

        With no scope, return whether there might be at some values of the parameters.
        """

        def differs(key: str, usual: float) -> ArrayLike:
            formula: Expression = getattr(self, key)
            if scope is None and formula.names:
                return True
            return np.asarray(_CHECKS[key](formula(scope or {}), key) != usual)

        return [differs("beta", 0), differs("standby", 0), differs("switch", 1)]

    def group(self, name: str, shape: list[float]) -> Group:
        """Build the Group from one point's `sizes` followed by its `events`."""
        count, needed, spares, has_shocks, spares_fail, switch_fails = map(int, shape)
        repair: Literal["none", "rate", "clock"] = "rate" if self.repair_rate else "none"
        if self.repair_distribution:
            repair = "clock"
        rates = (self.failure, self.standby, self.beta, self.switch, self.repair_rate)
        return Group(
            name,
            count,
            needed,
            spares,
            has_shocks=bool(has_shocks),
            spares_fail=bool(spares_fail and spares),
            switch_fails=bool(switch_fails and spares),
            shares_load=self.shares_load(name),
            repair=repair,
            rates_as_written=tuple(rate.text for rate in rates if rate),
        )


class CrewTable(TomlTable):
    """Repairers, and the groups that they serve."""

    size: Number = _ONE
    serves: list[str] = Field(min_length=1)
    preempt: bool = False
    callout: Number | None = None

    @model_validator(mode="after")
    def _check_priority(self) -> Self:
        if self.preempt and self.callout:
            reason = "does not go with `callout`, where the order of `serves` plays no part"
            raise InputError(reason, place=("preempt",))
        return self

    def rates(self, scope: Scope) -> dict[str, Array]:
        if not self.callout:
            return {}
        with at("callout"):
            return {"callout": non_negative(self.callout(scope))}

    def members(self, scope: Scope) -> Array:
        return _count(self.size, scope, "size")

    def crew(self, name: str, size: float) -> Crew:
        callout = self.callout.text if self.callout else None
        return Crew(name, int(size), tuple(self.serves), self.preempt, callout)
