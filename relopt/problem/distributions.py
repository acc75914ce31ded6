"""A distribution in a problem file: `{ distribution = "weibull", shape = 2, scale = 9 }`."""

from typing import Any, ClassVar, Self

from pydantic import model_validator

from relopt.errors import InputError, unknown
from relopt.models.lifetimes import LIFETIMES, Fixed, Lifetime
from relopt.problem.expression import Scope
from relopt.problem.schema import Number, TomlTable


class _Distribution(TomlTable):
    laws: ClassVar[dict[str, Any]]

    distribution: str
    shape: Number | None = None
    scale: Number | None = None
    mu: Number | None = None
    sigma: Number | None = None
    rate: Number | None = None

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        if self.distribution not in self.laws:
            raise unknown("distribution", self.distribution, self.laws, place=("distribution",))
        needed = self.laws[self.distribution].parameter_names
        given = [str(place[0]) for place, _ in self.expressions()]
        if set(given) != set(needed):
            raise InputError(
                f"a {self.distribution} distribution takes {' and '.join(needed)}, "
                f"but this one has {' and '.join(given) or 'no parameters'}"
            )
        return self

    def _law(self, scope: Scope) -> Any:
        return self.laws[self.distribution](**self.numbers_at(scope))


class LifetimeSpec(_Distribution):
    laws: ClassVar[dict[str, Any]] = LIFETIMES

    def build(self, scope: Scope) -> Lifetime:
        return self._law(scope)  # type: ignore[no-any-return]


class ClockSpec(_Distribution):
    laws: ClassVar[dict[str, Any]] = {**LIFETIMES, Fixed.name: Fixed}

    time: Number | None = None

    def build(self, scope: Scope) -> Lifetime | Fixed:
        return self._law(scope)  # type: ignore[no-any-return]
