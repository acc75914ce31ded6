"""A distribution from engineers' names: beta, eta, and a mean such as an MTBF or an MTTR."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.models.domain import positive
from relopt.models.lifetimes.base import Lifetime, family
from relopt.models.lifetimes.exponential import Exponential
from relopt.models.lifetimes.lognormal import Lognormal
from relopt.models.lifetimes.weibull import Weibull

GREEK_NAMES = {"beta": "shape", "eta": "scale"}
MEAN_LIFE_NAMES = ("mtbf", "mttf")

Value = TypeVar("Value")
Spelling = Callable[[str], str]


def renamed(
    given: Mapping[str, Value], other_names: Mapping[str, str], spell: Spelling = argument
) -> dict[str, Value]:
    """Return each value under its standard name. InputError if one number has two names."""
    used: dict[str, str] = {}
    for name in given:
        first = used.setdefault(other_names.get(name, name), name)
        if first != name:
            raise InputError(f"{spell(first)} and {spell(name)} are the same number; give one")
    return {own: given[name] for own, name in used.items()}


def distribution_and_parameters(
    numbers: Mapping[str, float],
    distribution: str | None = None,
    *,
    mean_names: Collection[str] = MEAN_LIFE_NAMES,
    spell: Spelling = argument,
) -> tuple[type[Lifetime], dict[str, float]]:
    """Return the class of distribution that the numbers imply, and its parameters.

    A mean alone is an exponential distribution's. Beside a shape it sets the scale that gives that
    mean. Whether the parameters are complete is left to the caller.
    """
    named = family(distribution) if distribution else None
    # Beta and eta mean other things for an Erlang or a Rayleigh time.
    greek = {} if named and named.only_when_named else GREEK_NAMES
    other_names = greek | dict.fromkeys(mean_names, "mean")
    if named:
        other_names = {name: own for name, own in other_names.items() if name not in named.inputs}
    parameters = renamed(numbers, other_names, spell)
    typed = {other_names.get(name, name): spell(name) for name in numbers}
    for name in numbers.keys() & other_names.keys():
        positive(numbers[name], spell(name))
    kind = named or _implied_family(parameters)
    for name, own in kind.reciprocals.items():
        if name in parameters:
            if twin := typed.get(own):
                raise InputError(f"{spell(name)} is 1 over {twin}; give one")
            typed[own] = spell(name)
            parameters[own] = 1 / float(positive(parameters.pop(name), typed[own]))
    if "mean" not in parameters or "mean" in kind.inputs:
        return kind, parameters
    mean = parameters.pop("mean")
    if (scaling := kind.time_scaling()) is None:
        needed = " and ".join(map(spell, kind.inputs))
        raise InputError(f"a {kind.name} distribution takes {needed}, not {typed['mean']}")
    size, stretching = scaling
    if size in parameters:
        raise InputError(
            f"{typed['mean']} and {typed[size]} both say how long the times are; give one"
        )
    if parameters.keys() != kind.inputs.keys() - {size}:
        others = " and ".join(spell(name) for name in kind.inputs if name != size) or "nothing else"
        raise InputError(f"beside {typed['mean']}, the {kind.name} distribution takes {others}")
    for name, value in parameters.items():
        positive(value, typed[name])
    unit_mean = float(kind(**parameters, **{size: stretching(1.0)}).mean())
    if not math.isfinite(unit_mean):
        raise InputError(f"this {kind.name} distribution has no finite mean; give {spell(size)}")
    return kind, {**parameters, size: stretching(mean / unit_mean)}


def _implied_family(names: Collection[str]) -> type[Lifetime]:
    """Return the usual distribution for these parameters' names, if none was chosen."""
    if names and set(names) <= {"mean", "rate"}:
        return Exponential
    return Lognormal if "sigma" in names else Weibull
