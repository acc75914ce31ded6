"""A distribution in a problem file: `{ distribution = "weibull", shape = 2, scale = 9 }`.

Two more forms hold what records may give: the product of failure `modes`, and the `points` of a
nonparametric estimate.
"""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, ClassVar, Self

from pydantic import ConfigDict, Field, model_validator

from relopt.errors import InputError, unknown
from relopt.models.lifetimes import LIFETIMES, Fixed, Lifetime, family
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.lifetimes.empirical import Empirical
from relopt.problem.expression import Scope
from relopt.problem.schema import Constant, Number, TomlTable

_KEYS = {CompetingModes.name: "modes", Empirical.name: "points"}


class _Points(TomlTable):
    """Points of a survival curve."""

    ages: list[Constant]
    survival: list[Constant]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.build()
        return self

    def build(self) -> Empirical:
        return Empirical(ages=self.ages, survival=self.survival)


class _Distribution(TomlTable):
    """A table whose keys are the parameters of the distribution that it names."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number]

    also_allowed: ClassVar[Mapping[str, type[Fixed]]] = {}

    distribution: str
    modes: "dict[str, LifetimeSpec] | None" = Field(default=None, min_length=1)
    points: _Points | None = None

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
        given = [*(self.model_extra or ()), *(key for key in _KEYS.values() if getattr(self, key))]
        key = _KEYS.get(self.distribution)
        needed = (key,) if key else self._named_class().parameter_names
        reciprocals = {} if key else getattr(self._named_class(), "reciprocals", {})
        if sorted(reciprocals.get(name, name) for name in given) != sorted(needed):
            instead = "".join(f" (or {name} for {own})" for name, own in reciprocals.items())
            raise InputError(
                f"the {self.distribution} distribution takes {' and '.join(needed)}{instead}, "
                f"but this one has {' and '.join(given) or 'no parameters'}"
            )
        return self

    def _from_parts(self, scope: Scope) -> Lifetime | None:
        if self.modes:
            return CompetingModes({name: mode.build(scope) for name, mode in self.modes.items()})
        return self.points.build() if self.points else None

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
        return self._from_parts(scope) or family(self.distribution)(**self.numbers_at(scope))


class ClockSpec(_Distribution):
    """The distribution of a clock, which may also be a fixed time."""

    also_allowed: ClassVar[Mapping[str, type[Fixed]]] = {Fixed.name: Fixed}

    def build(self, scope: Scope) -> Lifetime | Fixed:
        return self._from_parts(scope) or self._named_class()(**self.numbers_at(scope))


def distribution_table(life: Lifetime) -> dict[str, Any]:
    """Return a single life as a problem file has it."""
    table: dict[str, Any] = {"distribution": life.name}
    if isinstance(life, CompetingModes):
        modes = {name: distribution_table(mode) for name, mode in life.modes.items()}
        return table | {"modes": modes}
    if isinstance(life, Empirical):
        points = {"ages": life.ages[1:].tolist(), "survival": life.shares[1:].tolist()}
        return table | {"points": points}
    return table | {name: float(value) for name, value in life.parameters.items()}
