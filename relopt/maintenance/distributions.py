"""One distribution as a user gives it: as text, as an object, or by its parameters."""

from collections.abc import Collection, Mapping
from numbers import Real

from relopt.arguments import argument, split_assignments
from relopt.arrays import as_array
from relopt.errors import InputError, at
from relopt.models.domain import finite, positive
from relopt.models.lifetimes import LIFETIMES, Fixed, Lifetime, as_lifetime
from relopt.models.lifetimes.common_names import MEAN_LIFE_NAMES, distribution_and_parameters
from relopt.problem.distributions import LifetimeSpec
from relopt.problem.expression import read_number

_MEANS_IN_TEXT = (*MEAN_LIFE_NAMES, "mttr", "mean")


def given_distribution(given: object, given_as: str) -> Lifetime:
    """Return the Lifetime for one, a frozen `scipy.stats` one, or "weibull:beta=2,eta=100"."""
    if isinstance(given, str):
        return _from_text(given, given_as)
    with at(given_as):
        lifetime = as_lifetime(given)
        if lifetime.batch_shape:
            raise InputError(
                "must be one distribution, but its parameters are arrays; for many assets, give "
                "a table"
            )
    return lifetime


def distribution_from_numbers(
    numbers: Mapping[str, float],
    distribution: str | None = None,
    mean_names: Collection[str] = MEAN_LIFE_NAMES,
) -> Lifetime:
    """Return the distribution of keywords such as `mtbf`, or `beta` and `eta`."""
    family, parameters = distribution_and_parameters(numbers, distribution, mean_names=mean_names)
    if parameters.keys() != family.inputs.keys():
        needed, given = (" and ".join(map(argument, names)) for names in (family.inputs, numbers))
        takes = f"the {family.name} distribution takes {needed}"
        raise InputError(f"{takes}, but was given {given or 'nothing'}")
    check_parameters(family, parameters)
    return family(**parameters)


def check_parameters(family: type[Lifetime], parameters: Mapping[str, float]) -> None:
    """Raise InputError, naming the keyword, if one of the family's parameters is out of range."""
    for name, value in parameters.items():
        check = positive if family.inputs[name].positive else finite
        check(value, argument(name))


def parameters_of(distribution: Lifetime | Fixed) -> dict[str, float]:
    """Return one distribution's parameters as plain numbers."""
    if isinstance(distribution, Fixed):
        return {"time": float(distribution.time)}
    return {name: float(value) for name, value in distribution.parameters.items()}


def one_number(value: object, keyword: str) -> float:
    """Return a keyword's value as a float. An array is refused: a fleet is given as a table."""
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
        # An unknown name is left for `LifetimeSpec` to refuse, which suggests the right one.
        if any(distribution in (family.name, *family.other_names) for family in LIFETIMES.values()):
            _, numbers = distribution_and_parameters(
                numbers, distribution, mean_names=_MEANS_IN_TEXT, spell=str
            )
        return LifetimeSpec.read({**numbers, "distribution": distribution}).build({})
