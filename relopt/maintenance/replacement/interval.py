"""`relopt.interval`, and how each kind of source becomes cases for its planner."""

import datetime
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import cast

from relopt.arguments import Progress, argument, by_interface, whole_number
from relopt.errors import InputError
from relopt.maintenance.cases import AssetRow, CaseReader, parameter_column, table_cases
from relopt.maintenance.distributions import check_parameters, parameters_of
from relopt.maintenance.fit.fleet import KNOWABLE, Fleet, TooFewFailures, fit_fleet
from relopt.maintenance.fit.result import Fitted
from relopt.maintenance.planner import Case, Cases, plan_each
from relopt.maintenance.replacement.bootstrap import bootstraps
from relopt.maintenance.replacement.diagnostics import diagnose
from relopt.maintenance.replacement.planner import ReplacementPlan, ReplacementPlanner
from relopt.maintenance.replacement.result import IntervalResult
from relopt.models.lifetimes import Lifetime, Weibull
from relopt.models.lifetimes import family as family_named
from relopt.models.lifetimes.common_names import GREEK_NAMES, distribution_and_parameters, renamed
from relopt.models.policies import Policy
from relopt.models.policies.age import AgeReplacement
from relopt.models.policies.minimal_repair import MinimalRepair
from relopt.records import ambiguity_errors, assets
from relopt.records.columns import ROLES, missing_roles
from relopt.records.readings import records_in
from relopt.records.sheet import (
    ReadOptions,
    Sheet,
    Source,
    column_argument,
    in_source,
    read_sheet,
    source_file,
)
from relopt.report.result import keeping_warnings
from relopt.warning import remember

_MOST_RESAMPLES = 1_000_000  # More is a slip of the keyboard, and would run for hours.
_MEAN_COLUMNS = {
    "mtbf": assets.Column(("mttf", "mean life"), "time"),
    "mttr": assets.Column((), "time"),
}


@keeping_warnings
def interval(
    source: object = None,
    *,
    life: object = None,
    policy: str | type[Policy] | None = None,
    distribution: str | None = None,
    bootstrap: int = 500,
    seed: int = 1,
    unit: str | None = None,
    write_problem: str | PathLike[str] | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    as_of: str | datetime.date | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    data: str | None = None,
    failed: object = None,
    since: str | datetime.date | None = None,
    progress: Progress | None = None,
    **numbers: float | None,
) -> IntervalResult:
    """Find the best replacement interval, from failure records or from a given lifetime.

    The aim follows from the numbers given: with `revenue`, the greatest profit; else with stop
    times, the greatest availability; else the least cost per unit of time.

    The model follows the records. With several failure modes, a unit's reliability is the product
    of theirs. A repair log gets an overhaul interval under minimal repair, from an NHPP with a
    power-law intensity; for repairs that do more, see `relopt.overhaul`.

    Parameters
    ----------
    source
        Failure records or a table of assets, as a path, a DataFrame or a mapping of arrays by
        role; the result of `relopt.fit`; or a lifetime, which may be a frozen `scipy.stats` one.
        Leave it out to give `life`, or the distribution's parameters as keywords.
    life
        In place of records or parameters: a lifetime, a frozen `scipy.stats` one, or text such as
        "weibull:beta=2.5,eta=1000". With a table of assets and their costs, all have this life.
    policy
        "age", "minimal-repair", "block", or a subclass of `relopt.Policy` or its name. By
        default it is "age", and for a repair log "minimal-repair".
    distribution
        The distribution to fit, or that the parameters belong to. By default it is "weibull", or
        what the fit, lifetime or keywords given imply.
    bootstrap, seed
        How many times to resample the units or machines, or 0 for never, and the seed for it.
    unit
        Of every time and rate, such as "hours". It only labels the answer.
    write_problem
        Write one asset's case to this path as a problem file.
    column, decimal, date_order, as_of, encoding, sheet, data, failed, since
        How to read the table, as for `relopt.fit`.
    progress
        Called with the resamples done and their total.
    **numbers
        The life's parameters, such as `shape` and `scale`, and the policy's inputs. With records, a
        shape is taken as known and the rest is fitted. In a table of assets, the policy's inputs
        fill what the table leaves blank. The built-in policies take:

        - `preventive_cost`, `corrective_cost`: of a planned replacement, and of a failure in all.
        - `preventive_time`, `corrective_time`: how long each stops the unit.
        - `discount` (age only): a continuous rate, per unit of the lifetime's time.
        - `revenue`, `decay` (age only): at age t a unit earns at revenue * exp(-decay * t).

        `beta`, `eta` and `mttr` stand for `shape`, `scale` and `corrective_time`. `mtbf` or `mttf`
        is the mean life: with a shape it sets the scale, and alone it means an exponential life.

    Returns
    -------
    IntervalResult
        With `interval`, `measures`, `saving`, `bootstrap` and more. For a fleet, `result[name]`
        has them for each asset.

    Raises
    ------
    InputError
        If the source or a number cannot be used. In a fleet, an asset with a fault gets a status
        of its own, and the rest are solved.

    Examples
    --------
    >>> import relopt
    >>> costs = {"preventive_cost": 1, "corrective_cost": 5}
    >>> advice = relopt.interval(shape=2.5, scale=1000, **costs)
    >>> round(advice.interval, 2), round(advice.saving, 3)
    (493.05, 0.386)

    From records, it also says how sure the interval is:

    >>> records = {"time": [410, 560, 690, 740, 880, 950, 1010, 1200], "event": [1] * 7 + [0]}
    >>> advice = relopt.interval(records, bootstrap=50, **costs)
    >>> advice.bootstrap.low < advice.interval < advice.bootstrap.high
    True
    """
    resamples = whole_number(bootstrap, 0, _MOST_RESAMPLES, argument("bootstrap"))
    seed = whole_number(seed, 0, None, argument("seed"))
    reading = ReadOptions.of(
        column=column,
        decimal=decimal,
        date_order=date_order,
        as_of=as_of,
        encoding=encoding,
        sheet=sheet,
        data=data,
        failed=failed,
        since=since,
    )
    named = None if policy is None else Policy.find(policy)
    planner = ReplacementPlanner(named or AgeReplacement, unit)
    cases = _cases_from(planner, source, life, distribution, numbers, reading)
    if any(case.fitted and case.fitted.log for case in cases.each):
        planner.plan_overhauls(_policy_for_log(named))
        overhaul = by_interface(command_line="`relopt overhaul`", python="relopt.overhaul")
        assumed = f"This assumes minimal repair; for repairs that do more, use {overhaul}."
        cases = replace(cases, reading_notes=[*cases.reading_notes, assumed])
    if write_problem and cases.single:
        _check_one_distribution(cases.each[0])

    def review(plans: Sequence[ReplacementPlan]) -> None:
        if resamples:
            found = bootstraps(
                planner.policy, plans, resamples=resamples, seed=seed, progress=progress
            )
            for plan, spread in zip(plans, found, strict=True):
                plan.bootstrap = spread
        diagnose(planner, plans)  # Its warnings round the interval as the bootstrap allows.

    plans = plan_each(planner, cases, review=review, write_problem=write_problem)
    return IntervalResult(planner, cases, plans)


def _policy_for_log(named: type[Policy] | None) -> type[Policy]:
    if named and not named.repairs_minimally:
        raise InputError(
            f"this is a repair log, whose machines are as old after a repair as before, and the "
            f"policy {named.name!r} takes every failure to renew the unit. For an overhaul "
            f"interval, leave out {argument('policy')}; if each row is the life of a new part, "
            f"say {argument('data', 'lifetimes')}"
        )
    return named or MinimalRepair


def _check_one_distribution(case: Case) -> None:
    """Refuse failure modes, which a problem file cannot hold, before any work is done."""
    if case.fitted and case.fitted.modes:
        raise InputError(
            f"{argument('write_problem')} writes one distribution, and this advice rests on "
            f"{len(case.fitted.modes)} failure modes; leave it out, or pool the modes with "
            f"{column_argument('mode', 'none')}"
        )


def _cases_from(
    planner: ReplacementPlanner,
    source: object,
    life: object,
    distribution: str | None,
    numbers: Mapping[str, object],
    reading: ReadOptions,
) -> Cases:
    """Return the cases of keywords alone, a lifetime, a fit, or a table of records or assets."""
    family, policy = family_named(distribution or Weibull.name), planner.policy
    for name in policy.all_inputs().keys() & family.inputs.keys():
        raise InputError(
            f"the policy and the {family.name} distribution both have an input {name!r}"
        )
    # Another policy's input is refused as such, and not as an unknown keyword.
    of_policies = Policy.inputs_of_family().keys() - family.inputs.keys()
    policy.check_known(
        [name for name in numbers if name in of_policies and numbers[name] is not None]
    )
    if isinstance(source, Lifetime) or hasattr(source, "logpdf"):
        if life is not None:
            raise InputError(f"give the first argument or {argument('life')}, not both")
        source, life = None, source
    reader = CaseReader(planner, {"life": life, **numbers})
    if reader.prebuilt:
        _check_same_family(distribution, type(reader.prebuilt).name)
    else:
        reader.family_name = distribution
    if reading != ReadOptions() and (source is None or isinstance(source, Fitted)):
        raise InputError("there is no table to read; leave out what says how to read one")
    inputs = {name: reader.numbers[name] for name in reader.inputs if name in reader.numbers}
    parameters = {name: at for name, at in reader.numbers.items() if name not in inputs}
    if source is None:
        if life is None and not parameters:
            ways = by_interface(
                command_line="a records file", python="records, a fit or a lifetime"
            )
            needed = " and ".join(map(argument, family.inputs))
            raise InputError(f"give {ways}, or for a {family.name} life exactly {needed}")
        return Cases(each=[reader.case()])
    if not isinstance(source, Fitted):
        known = _known_parameters(family, parameters, source)
        prebuilt = cast(Lifetime | None, reader.prebuilt)
        return _from_table(cast(Source, source), reading, policy, family, prebuilt, known, inputs)
    for name in [*parameters, *([] if life is None else ["life"])]:
        raise InputError(f"give the first argument or {argument(name)}, not both")
    _check_same_family(distribution, source.distribution)
    remember(*source.warnings)
    return _from_fleet(source.fleet, family_named(source.distribution), inputs, source.file)


def _check_same_family(distribution: str | None, given: str) -> None:
    if distribution and family_named(distribution).name != given:
        chosen = argument("distribution", distribution)
        raise InputError(f"the life given is {given}, so leave out {chosen}")


def _known_parameters(
    family: type[Lifetime], given: Mapping[str, float], source: object
) -> dict[str, float]:
    """Return the parameters that go with records. Only a shape may be known beforehand."""
    other_names = {name: own for name, own in GREEK_NAMES.items() if name not in family.inputs}
    for name in given:
        if other_names.get(name, name) not in _knowable(family):
            what = "a file" if source_file(source) else "the first argument"
            raise InputError(f"give {what} or {argument(name)}, not both")
    known = renamed(given, other_names)
    check_parameters(family, known)
    return known


def _knowable(family: type[Lifetime]) -> list[str]:
    return [name for name in family.parameter_names if name in KNOWABLE]


def _from_table(
    source: Source,
    reading: ReadOptions,
    policy: type[Policy],
    family: type[Lifetime],
    life: Lifetime | None,
    known: dict[str, float],
    inputs: dict[str, float],
) -> Cases:
    """Return the cases of failure records, or of a table of assets: the header tells which."""
    columns = {name: parameter_column(parameter) for name, parameter in family.inputs.items()}
    # Other policies' columns are read too, so that they are refused and not passed over.
    for name, item in {**Policy.inputs_of_family(), **policy.all_inputs()}.items():
        columns.setdefault(name, assets.Column(item.aliases, item.unit))

    def columns_of(found: Collection[str]) -> dict[str, assets.Column]:
        # Registers often list an MTBF and an MTTR in passing, so each is read only if needed.
        names = {*found, *inputs}
        needed = {
            "mtbf": "mtbf" in names and not life and not names & {"scale", "rate", "mu"},
            "mttr": "preventive_time" in names and "corrective_time" not in names,
        }
        return {name: column for name, column in _MEAN_COLUMNS.items() if needed[name]} | columns

    def lists_assets(found: Collection[str]) -> bool:
        if reading.data is not None:
            return False
        lacking = [name for name in family.inputs if name not in found]
        is_no_record = bool(missing_roles(found))
        if life and is_no_record:
            return any(name in found for name in columns)
        return not lacking or (len(lacking) == 1 and "mtbf" in columns_of(found) and is_no_record)

    def missing(found: Collection[str]) -> str | None:
        lack = missing_roles(found)
        if lists_assets(found) or not lack:
            return None
        if life:
            return "a table of assets needs a column such as preventive_cost or corrective_cost"
        needed = f"{lack}. A table of assets needs {' and '.join(family.inputs)}"
        if "mtbf" in found and "shape" in family.inputs:
            needed += "; an MTBF can stand for the scale, but alone it shows no wear to prevent"
        return needed

    def case_of(row: AssetRow) -> Case:
        # The numbers are checked when they are solved, as arrays: row by row takes far longer.
        numbers, error = row.cells, row.fault
        parameters = {name: numbers.pop(name) for name in family.inputs if name in numbers}
        if "mttr" in numbers and "mttr" not in columns:
            numbers["corrective_time"] = numbers.pop("mttr")
        if "mtbf" in numbers and "mtbf" not in columns:
            with_mean = {**parameters, "mtbf": numbers.pop("mtbf")}
            try:
                _, parameters = distribution_and_parameters(with_mean, family.name, spell=str)
            except InputError as fault:
                error = error or str(fault)
        return Case(
            name=row.name,
            numbers=numbers,
            family=type(life) if life else family,
            parameters=parameters_of(life) if life else parameters,
            prebuilt=life,
            error=error,
        )

    with in_source(source):
        sheet = read_sheet(
            source,
            {**ROLES, **assets.roles(_MEAN_COLUMNS | columns)},
            missing=missing,
            reading=reading,
            narrow=lambda found: assets.roles(columns_of(found)) if lists_assets(found) else {},
        )
        if not lists_assets(sheet.positions):
            if life:
                raise InputError(f"the life is fitted to records; leave out {argument('life')}")
            return _from_fleet(_fitted(sheet, family, known), family, inputs, source_file(source))
        for name in known:
            giver = argument("life") if life else "the table"
            raise InputError(f"{giver} gives each asset's {name}, so leave out {argument(name)}")
        for name in family.inputs:
            if life and name in sheet:
                raise InputError(
                    f"the table gives each asset's {name}, so leave out {argument('life')}"
                )
        counted = "in all" if life else "with their parameters"
        used = columns_of(sheet.positions)
        return table_cases(source, sheet, used, case_of, blanks=inputs, counted=counted)


def _fitted(sheet: Sheet, family: type[Lifetime], known: dict[str, float]) -> Fleet:
    try:
        return fit_fleet(records_in(sheet), family.name, known=known)
    except TooFewFailures as error:
        if not (knowable := _knowable(family)):
            raise
        name = knowable[0]
        reason = f"{error.reason}. If you know the {name}, give it; this value is only an example"
        raise ambiguity_errors.question(reason, [argument(name, KNOWABLE[name])]) from None


def _from_fleet(
    fleet: Fleet, family: type[Lifetime], inputs: dict[str, float], file: Path | None
) -> Cases:
    each = [
        Case(
            name=asset.name,
            numbers=inputs,
            family=family,
            parameters=asset.pooled_fit.parameters if asset.pooled_fit else {},
            prebuilt=asset.product,
            fitted=asset,
            error=asset.error,
        )
        for asset in fleet.assets
    ]
    notes = fleet.reading_notes
    return Cases(each=each, single=fleet.single, reading_notes=notes, file=file, unit=fleet.unit)
