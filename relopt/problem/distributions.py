"""A distribution in a problem file: `{ distribution = "weibull", shape = 2, scale = 9 }`."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, ClassVar, Self

from pydantic import ConfigDict, model_validator

from relopt.errors import InputError, unknown
from relopt.models.lifetimes import LIFETIMES, Fixed, Lifetime, family
from relopt.problem.expression import Scope
from relopt.problem.schema import Number, TomlTable


class _Distribution(TomlTable):
    """A table whose keys are the parameters of the distribution that it names."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number]

    also_allowed: ClassVar[Mapping[str, type[Fixed]]] = {}

    distribution: str

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        # With a distribution named, `_check_parameters` gives the better hint.
        if isinstance(data, dict) and "distribution" not in data:
            for key in get_close_matches("distribution", list(map(str, data)), n=1):
                raise unknown("key", key, ["distribution"])
        return data

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        needed, given = self._named_class().parameter_names, list(self.model_extra or ())
        if set(given) != set(needed):
            raise InputError(
                f"the {self.distribution} distribution takes {' and '.join(needed)}, "
                f"but this one has {' and '.join(given) or 'no parameters'}"
            )
        return self

    def _named_class(self) -> type[Lifetime] | type[Fixed]:
        try:
            return self.also_allowed.get(self.distribution) or family(self.distribution)
        except InputError:
            known = [*LIFETIMES, *self.also_allowed]
            place = ("distribution",)
            raise unknown("distribution", self.distribution, known, place=place) from None


class LifetimeSpec(_Distribution):
    """A lifetime distribution."""

    def build(self, scope: Scope) -> Lifetime:
        return family(self.distribution)(**self.numbers_at(scope))


class ClockSpec(_Distribution):
    """The distribution of a clock, which may also be a fixed time."""

    also_allowed: ClassVar[Mapping[str, type[Fixed]]] = {Fixed.name: Fixed}

    def build(self, scope: Scope) -> Lifetime | Fixed:
        return self._named_class()(**self.numbers_at(scope))
