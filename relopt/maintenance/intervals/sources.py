"""From whatever `interval` is given to the question that it answers."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import cast

from relopt.arguments import argument, by_interface
from relopt.arrays import Array
from relopt.cautions import remember, warn
from relopt.errors import InputError, unknown
from relopt.maintenance.fits.fleet import Asset, fit_fleet
from relopt.maintenance.fits.result import Fitted
from relopt.maintenance.intervals.question import Case, Question
from relopt.models.domain import finite, positive
from relopt.models.lifetimes import LIFETIMES, Lifetime, Weibull, as_lifetime, family
from relopt.models.policies import Policy
from relopt.records import assets, failures
from relopt.records.sheet import Sheet, read_sheet
from relopt.records.source import Reading, Source, in_source, source_path

Numbers = dict[str, float]


def ask(
    source: object,
    *,
    distribution: str | None,
    policy: type[Policy],
    numbers: Mapping[str, object],
    reading: Reading,
) -> Question:
    """`numbers` are the keywords that belong to the law or to the policy."""
    law = family(distribution or Weibull.name)
    parameters, inputs = _sorted_numbers(numbers, law, policy)
    if source is None:
        return _from_parameters(law, parameters, policy, inputs)
    if parameters:
        what = "a file" if source_path(source) else "the first argument"
        raise InputError(f"give {what} or {argument(next(iter(parameters)))}, not both")
    if isinstance(source, Fitted):
        question = _from_fit(source, policy, inputs)
    elif isinstance(source, Lifetime) or hasattr(source, "logpdf"):
        question = _from_life(as_lifetime(source), policy, inputs)
    else:
        return _from_table(cast(Source, source), law, policy, inputs, reading)
    if distribution and law.name != question.law.name:
        chosen = argument("distribution", distribution)
        raise InputError(f"the life given is {question.law.name}, so leave out {chosen}")
    if reading != Reading():
        raise InputError("a fit or a lifetime has no table to read; leave out the reading keywords")
    return question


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
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(
                f"must be one number, but is {value!r:.60}; for many assets, give a table",
                place=(argument(name),),
            )
        if name in declared:
            inputs[name] = float(declared[name].check(float(value), argument(name)))
        else:
            is_positive = name in law.inputs and law.inputs[name].positive
            check = positive if is_positive else finite
            parameters[name] = float(check(float(value), argument(name)))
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


def _from_fit(fitted: Fitted, policy: type[Policy], inputs: Numbers) -> Question:
    remember(*fitted.warnings)
    return Question(
        cases=_fitted_cases(fitted.fleet.assets, inputs),
        law=family(fitted.distribution),
        policy=policy,
        single=fitted.fleet.single,
        account=fitted.fleet.account,
        file=fitted.file,
    )


def _fitted_cases(fitted: Sequence[Asset], inputs: Numbers) -> list[Case]:
    return [
        Case(
            name=asset.name,
            parameters=asset.fit.parameters if asset.fit else {},
            inputs=inputs,
            sample=asset.sample,
            fit=asset.fit,
            error=asset.error,
        )
        for asset in fitted
    ]


def _from_table(
    source: Source, law: type[Lifetime], policy: type[Policy], inputs: Numbers, reading: Reading
) -> Question:
    """Failure records, or a table of assets with their parameters: the header tells which."""
    columns = _asset_columns(law, policy)
    asset_roles = assets.roles(columns)

    def lists_assets(found: Collection[str]) -> bool:
        return all(name in found for name in law.inputs)

    def missing(found: Collection[str]) -> str | None:
        lack = failures.missing(found)
        if lists_assets(found) or not lack:
            return None
        return f"{lack}. A table of assets needs {' and '.join(law.inputs)}"

    with in_source(source):
        sheet = read_sheet(
            source,
            {**failures.ROLES, **asset_roles},
            missing=missing,
            reading=reading,
            narrow=lambda found: asset_roles if lists_assets(found) else failures.ROLES,
        )
        if lists_assets(sheet.positions):
            cases = _listed_cases(sheet, assets.read_assets(sheet, columns, inputs), law)
            account, single = [f"Read {len(cases):,} assets.", *sheet.account()], False
        else:
            fleet = fit_fleet(failures.read_failures(sheet), law.name)
            cases, account, single = (
                _fitted_cases(fleet.assets, inputs),
                fleet.account,
                fleet.single,
            )
    if single and cases[0].fit:
        for sentence in cases[0].fit.warnings:
            warn(sentence)
    path = source_path(source)
    path = path.absolute() if path else None
    return Question(cases=cases, law=law, policy=policy, single=single, account=account, file=path)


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
            parameters={name: values[name][row] for name in law.inputs},
            inputs={name: values[name][row] for name in values if name not in law.inputs},
            error=sheet.faults.get(row),
        )
        for row, asset in enumerate(assets.row_names(sheet, "asset"))
    ]
