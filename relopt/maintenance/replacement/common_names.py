"""MTBF, MTTR, beta and eta among `interval`'s keywords and the columns of its table."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.distributions import one_number
from relopt.maintenance.replacement.question import Case
from relopt.models.lifetimes import LIFETIMES, Lifetime, Weibull, family
from relopt.models.lifetimes.common_names import (
    GREEK_NAMES,
    MEAN_LIFE_NAMES,
    distribution_and_parameters,
    renamed,
)
from relopt.models.policies import Policy
from relopt.records.assets import Column

MEAN_COLUMNS = {
    "mtbf": Column(("mttf", "mean life"), "time"),
    "mttr": Column((), "time"),
}


def in_own_names(
    numbers: Mapping[str, object], distribution: str | None, policy: type[Policy], *, alone: bool
) -> tuple[type[Lifetime], dict[str, object]]:
    """The law, and the keywords as it and the policy call them. `alone` is with no source."""
    law = family(distribution or Weibull.name)
    taken = {*policy.all_inputs(), *law.inputs}
    given = {name: value for name, value in numbers.items() if value is not None}
    common = [name for name in given if name in (*GREEK_NAMES, *MEAN_LIFE_NAMES, "mttr")]
    common = [name for name in common if name not in taken]
    for name in common:
        if not alone and name not in ("beta", "mttr"):
            raise InputError(f"give records, a table or a life, or {argument(name)}, not both")
    if "mttr" in common:
        given = renamed(given, {"mttr": "corrective_time"})
        common.remove("mttr")
    if not common:
        return law, given
    of_laws = {name for other in LIFETIMES.values() for name in other.inputs}
    of_laws -= policy.all_inputs().keys()
    names = [name for name in given if name in common or name in of_laws]
    of_law = {name: one_number(given.pop(name), name) for name in names}
    law, parameters = distribution_and_parameters(of_law, distribution)
    return law, {**parameters, **given}


def mean_columns_used(found: Collection[str], law: type[Lifetime]) -> dict[str, Column]:
    """Such a column is read only where it is needed, as registers often list both in passing."""
    used = {}
    if "mtbf" in found and not any(name in found for name in ("scale", "rate", "mu")):
        used["mtbf"] = MEAN_COLUMNS["mtbf"]
    if "preventive_time" in found and "corrective_time" not in found:
        used["mttr"] = MEAN_COLUMNS["mttr"]
    return {name: column for name, column in used.items() if name not in law.inputs}


def sized_by_mean(case: Case, law: type[Lifetime]) -> Case:
    """The case of a table's row, with its mean turned into the law's own parameter."""
    inputs = dict(case.inputs)
    numbers = {**case.parameters, "mtbf": inputs.pop("mtbf")}
    try:
        _, parameters = distribution_and_parameters(numbers, law.name, spell=str)
    except InputError as error:
        return replace(case, inputs=inputs, error=case.error or str(error))
    return replace(case, inputs=inputs, parameters=parameters)
