"""One law, as a user gives it: as text, as an object, or by its numbers."""

from collections.abc import Collection, Mapping
from numbers import Real

from relopt.arguments import argument
from relopt.arrays import as_array
from relopt.errors import InputError, at
from relopt.models.domain import finite, positive
from relopt.models.lifetimes import LIFETIMES, Lifetime, as_lifetime
from relopt.models.lifetimes.common_names import MEAN_LIFE_NAMES, distribution_and_parameters
from relopt.problem.distributions import LifetimeSpec
from relopt.problem.expression import read_number
from relopt.problem.loader import split_assignments

_MEANS_IN_TEXT = (*MEAN_LIFE_NAMES, "mttr", "mean")


def given_law(law: object, given_as: str) -> Lifetime:
    """A lifetime, a frozen `scipy.stats` one, or text such as "weibull:beta=2,eta=100"."""
    if isinstance(law, str):
        return _from_text(law, given_as)
    with at(given_as):
        lifetime = as_lifetime(law)
        if lifetime.batch_shape:
            raise InputError("must be one law, but its parameters are arrays")
    return lifetime


def law_from_numbers(
    numbers: Mapping[str, float],
    distribution: str | None = None,
    mean_names: Collection[str] = MEAN_LIFE_NAMES,
) -> Lifetime:
    """The law of keywords such as `mtbf`, or `beta` and `eta`."""
    law, parameters = distribution_and_parameters(numbers, distribution, mean_names=mean_names)
    if parameters.keys() != law.inputs.keys():
        needed, given = (" and ".join(map(argument, names)) for names in (law.inputs, numbers))
        raise InputError(f"the {law.name} law takes {needed}, but was given {given or 'nothing'}")
    for name, value in parameters.items():
        check = positive if law.inputs[name].positive else finite
        check(value, argument(name))
    return law(**parameters)


def one_number(value: object, keyword: str) -> float:
    """The value of a keyword that is about one asset."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(
            f"must be one number, but is {value!r:.60}; for many assets, give a table",
            place=(argument(keyword),),
        )
    return float(as_array(value, (argument(keyword),)))


def _from_text(text: str, given_as: str) -> Lifetime:
    distribution, _, listed = text.partition(":")
    distribution = distribution.strip().lower()
    numbers: dict[str, float] = {}
    for name, value in split_assignments(given_as, listed.split(",") if listed else []).items():
        with at(f"{given_as} {name}"):
            numbers[name] = read_number(value)
    with at(given_as):
        if any(distribution in (law.name, *law.other_names) for law in LIFETIMES.values()):
            _, numbers = distribution_and_parameters(
                numbers, distribution, mean_names=_MEANS_IN_TEXT, spell=str
            )
        return LifetimeSpec.read({**numbers, "distribution": distribution}).build({})
