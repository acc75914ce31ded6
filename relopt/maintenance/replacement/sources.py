"""From whatever `interval` is given to the question that it answers."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import cast

from relopt.arguments import argument, by_interface
from relopt.arrays import Array
from relopt.errors import InputError, unknown
from relopt.maintenance.distributions import one_number
from relopt.maintenance.fit.fleet import KNOWABLE, Fleet, TooFewFailures, fit_fleet
from relopt.maintenance.fit.result import Fitted
from relopt.maintenance.replacement.common_names import (
    MEAN_COLUMNS,
    in_own_names,
    mean_columns_used,
    sized_by_mean,
)
from relopt.maintenance.replacement.evidence import Evidence
from relopt.maintenance.replacement.question import Case, Question
from relopt.models.domain import finite, positive
from relopt.models.lifetimes import LIFETIMES, Lifetime, as_lifetime, family
from relopt.models.lifetimes.common_names import renamed
from relopt.models.policies import Policy
from relopt.models.policies.age import AgeReplacement
from relopt.models.policies.minimal_repair import MinimalRepair
from relopt.records import ambiguity_errors, assets
from relopt.records.columns import ROLES, missing_roles
from relopt.records.readings import records_in
from relopt.records.sheet import ReadOptions, Sheet, Source, in_source, read_sheet, source_file
from relopt.warning import remember

Numbers = dict[str, float]


def question_from(
    source: object,
    *,
    distribution: str | None,
    policy: type[Policy] | None,
    numbers: Mapping[str, object],
    reading: ReadOptions,
) -> Question:
    """`numbers` are the keywords of the law and of the policy. No policy leaves it to the data."""
    for_lives = policy or AgeReplacement
    law, numbers = in_own_names(numbers, distribution, for_lives, alone=source is None)
    parameters, inputs = _sorted_numbers(numbers, law, for_lives)
    if source is None:
        return _from_parameters(law, parameters, for_lives, inputs)
    is_life = isinstance(source, Lifetime) or hasattr(source, "logpdf")
    is_table = not (is_life or isinstance(source, Fitted))
    for name in parameters:
        if not (is_table and name in _knowable(law)):
            what = "a file" if source_file(source) else "the first argument"
            raise InputError(f"give {what} or {argument(name)}, not both")
    if isinstance(source, Fitted):
        remember(*source.warnings)
        fitted_law = family(source.distribution)
        question = _from_fleet(source.fleet, fitted_law, for_lives, inputs, source.file)
    elif is_life:
        question = _from_life(as_lifetime(source), for_lives, inputs)
    else:
        question = _from_table(cast(Source, source), law, for_lives, parameters, inputs, reading)
    if distribution and law.name != question.law.name:
        chosen = argument("distribution", distribution)
        raise InputError(f"the life given is {question.law.name}, so leave out {chosen}")
    if reading != ReadOptions() and not is_table:
        raise InputError("a fit or a lifetime has no table to read; leave out the reading keywords")
    if not question.is_overhaul:
        return question
    overhaul = by_interface(command_line="`relopt overhaul`", python="relopt.overhaul")
    assumed = f"This assumes minimal repair; for repairs that do more, use {overhaul}."
    return replace(question, policy=_policy_for_log(policy), account=[*question.account, assumed])


def _knowable(law: type[Lifetime]) -> list[str]:
    return [name for name in law.parameter_names if name in KNOWABLE]


def _policy_for_log(named: type[Policy] | None) -> type[Policy]:
    if named and not named.repairs_minimally:
        raise InputError(
            f"this is a repair log, whose machines are as old after a repair as before, and the "
            f"policy {named.name!r} takes every failure to renew the unit. For an overhaul "
            f"interval, leave out {argument('policy')}; if each row is the life of a new part, "
            f"say {argument('data', 'lifetimes')}"
        )
    return named or MinimalRepair


def _sorted_numbers(
    numbers: Mapping[str, object], law: type[Lifetime], policy: type[Policy]
) -> tuple[Numbers, Numbers]:
    """Check each keyword, and part the law's from the policy's."""
    declared = policy.all_inputs()
    of_laws = dict.fromkeys(name for other in LIFETIMES.values() for name in other.inputs)
    for name in declared.keys() & law.inputs.keys():
        raise InputError(f"the policy and the {law.name} law both have an input {name!r}")
    given = {name: value for name, value in numbers.items() if value is not None}
    parameters, inputs = {}, {}
    for name, value in given.items():
        if name not in of_laws and name not in declared:
            if name in Policy.inputs_of_family():
                policy.check_known([name])
            raise unknown("keyword", name, [*declared, *of_laws])
        number = one_number(value, name)
        if name in declared:
            inputs[name] = float(declared[name].check(number, argument(name)))
        else:
            is_positive = name in law.inputs and law.inputs[name].positive
            check = positive if is_positive else finite
            parameters[name] = float(check(number, argument(name)))
    return parameters, {name: inputs[name] for name in declared if name in inputs}


def _from_parameters(
    law: type[Lifetime], parameters: Numbers, policy: type[Policy], inputs: Numbers
) -> Question:
    if parameters.keys() != law.inputs.keys():
        sources = by_interface(command_line="a records file", python="records, a fit or a lifetime")
        needed = " and ".join(map(argument, law.inputs))
        raise InputError(f"give {sources}, or for a {law.name} life exactly {needed}")
    case = Case(parameters={name: parameters[name] for name in law.inputs}, inputs=inputs)
    return Question(cases=[case], law=law, policy=policy)


def _from_life(life: Lifetime, policy: type[Policy], inputs: Numbers) -> Question:
    if life.batch_shape:
        raise InputError("the lifetime's parameters are arrays; for many assets, give a table")
    parameters = {name: float(value) for name, value in life.parameters.items()}
    return Question(cases=[Case(parameters=parameters, inputs=inputs)], law=life, policy=policy)


def _from_fleet(
    fleet: Fleet, law: type[Lifetime], policy: type[Policy], inputs: Numbers, file: Path | None
) -> Question:
    cases = [
        Case(
            name=evidence.asset.name,
            parameters=evidence.parameters,
            inputs=inputs,
            evidence=evidence,
            error=evidence.asset.error,
        )
        for evidence in map(Evidence, fleet.assets)
    ]
    return Question(
        cases=cases,
        law=law,
        policy=policy,
        single=fleet.single,
        account=fleet.account,
        file=file,
        unit=fleet.unit,
        is_overhaul=any(asset.log for asset in fleet.assets),
    )


def _from_table(
    source: Source,
    law: type[Lifetime],
    policy: type[Policy],
    known: Numbers,
    inputs: Numbers,
    reading: ReadOptions,
) -> Question:
    """Failure records, or a table of assets with their parameters: the header tells which."""
    columns = _asset_columns(law, policy)
    asset_roles = assets.roles(MEAN_COLUMNS | columns)
    path = source_file(source)

    def lists_assets(found: Collection[str]) -> bool:
        lacking = [name for name in law.inputs if name not in found]
        by_mean = len(lacking) == 1 and "mtbf" in columns_of(found) and bool(missing_roles(found))
        return reading.data is None and (not lacking or by_mean)

    def columns_of(found: Collection[str]) -> dict[str, assets.Column]:
        return mean_columns_used([*found, *inputs], law) | columns

    def missing(found: Collection[str]) -> str | None:
        lack = missing_roles(found)
        if lists_assets(found) or not lack:
            return None
        needed = f"{lack}. A table of assets needs {' and '.join(law.inputs)}"
        if "mtbf" in found and "shape" in law.inputs:
            needed += "; an MTBF can stand for the scale, but alone it shows no wear to prevent"
        return needed

    with in_source(source):
        sheet = read_sheet(
            source,
            {**ROLES, **asset_roles},
            missing=missing,
            reading=reading,
            narrow=lambda found: assets.roles(columns_of(found)) if lists_assets(found) else {},
        )
        if not lists_assets(sheet.positions):
            return _from_fleet(_fitted(sheet, law, known), law, policy, inputs, path)
        for name in known:
            raise InputError(f"the table gives each asset's {name}, so leave out {argument(name)}")
        used = columns_of(sheet.positions)
        unit = assets.checked_unit(sheet, used)
        values = assets.read_assets(sheet, used, inputs)
        if "mttr" not in columns:
            values = renamed(values, {"mttr": "corrective_time"})
        cases = _listed_cases(sheet, values, law)
        if "mtbf" in used and "mtbf" not in columns:
            cases = [sized_by_mean(case, law) for case in cases]
    counted = f"Read as a table of assets: {len(cases):,} with their parameters."
    account = [counted, *sheet.reading_notes()]
    return Question(
        cases=cases, law=law, policy=policy, single=False, account=account, file=path, unit=unit
    )


def _fitted(sheet: Sheet, law: type[Lifetime], known: Numbers) -> Fleet:
    try:
        return fit_fleet(records_in(sheet), law.name, known=known)
    except TooFewFailures as error:
        if not (knowable := _knowable(law)):
            raise
        name = knowable[0]
        reason = f"{error.reason}. If you know the {name}, give it; this value is only an example"
        raise ambiguity_errors.question(reason, [argument(name, KNOWABLE[name])]) from None


def _asset_columns(law: type[Lifetime], policy: type[Policy]) -> dict[str, assets.Column]:
    columns = {
        # A law's parameter that is no time may be a rate, and none can be a percentage.
        name: assets.Column(parameter.aliases, "time" if parameter.is_time else "rate")
        for name, parameter in law.inputs.items()
    }
    # Other policies' columns are read too, so that they are refused and not passed over.
    for name, item in {**Policy.inputs_of_family(), **policy.all_inputs()}.items():
        columns.setdefault(name, assets.Column(item.aliases, item.unit))
    return columns


def _listed_cases(sheet: Sheet, columns: Mapping[str, Array], law: type[Lifetime]) -> list[Case]:
    values = {name: column.tolist() for name, column in columns.items()}
    return [
        Case(
            name=asset,
            parameters={name: values[name][row] for name in law.inputs if name in values},
            inputs={name: values[name][row] for name in values if name not in law.inputs},
            error=sheet.faults.get(row),
        )
        for row, asset in enumerate(assets.row_names(sheet, "asset"))
    ]
