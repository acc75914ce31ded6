"""`relopt.interval`, and how each kind of source becomes cases for its planner."""

import datetime
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import cast

from relopt.arguments import Progress, argument, by_interface, check_progress, whole_number
from relopt.errors import InputError, quote
from relopt.maintenance.cases import (
    AssetRow,
    CaseReader,
    parameter_column,
    refuse_reading,
    table_cases,
)
from relopt.maintenance.distributions import check_parameters, parameters_of
from relopt.maintenance.fit.fleet import SHAPE_PARAMETERS, Fleet, fit_fleet
from relopt.maintenance.fit.result import Fitted
from relopt.maintenance.limits import Limits, share_limits
from relopt.maintenance.planner import Case, Cases, plan_each
from relopt.maintenance.replacement.bootstrap import bootstraps
from relopt.maintenance.replacement.curves import ReplacementCurves
from relopt.maintenance.replacement.diagnostics import diagnose
from relopt.maintenance.replacement.jobs import Jobs, units_in_service, with_costs
from relopt.maintenance.replacement.planner import ReplacementPlan, ReplacementPlanner
from relopt.maintenance.replacement.plant import PlantResult, has_parts_in_service
from relopt.maintenance.replacement.plant_problem import plant_problem
from relopt.maintenance.replacement.result import IntervalResult
from relopt.models.lifetimes import Lifetime, Weibull
from relopt.models.lifetimes import family as family_named
from relopt.models.lifetimes.common_names import GREEK_NAMES, distribution_and_parameters, renamed
from relopt.models.policies import Policy
from relopt.models.policies.age import AgeReplacement
from relopt.models.policies.minimal_repair import MinimalRepair
from relopt.plurals import listed
from relopt.problem.fits import FittedAsset, TooFewFailures
from relopt.records import ambiguity_errors, assets
from relopt.records.columns import ROLES, missing_roles
from relopt.records.readings import Records, read_records, records_in
from relopt.records.sheet import (
    ReadOptions,
    Sheet,
    Source,
    in_source,
    read_sheet,
    source_file,
    tables_in,
)
from relopt.report.result import keeping_warnings
from relopt.warning import CodedWarning, remember, warn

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
    costs: object = None,
    limit: Mapping[str, float] | Sequence[str] | None = None,
    per: float | None = None,
    preventive_uses: Mapping[str, float] | Sequence[str] | None = None,
    corrective_uses: Mapping[str, float] | Sequence[str] | None = None,
    write_problem: str | PathLike[str] | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    as_of: str | float | datetime.date | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    data: str | None = None,
    failed: object = None,
    since: str | float | datetime.date | None = None,
    renewed: object = None,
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
        The distribution to fit, or that the parameters belong to. By default it is chosen as by
        `relopt.fit`, or is what the fit, lifetime or keywords given imply.
    bootstrap, seed
        How many times to resample the units or machines, or 0 for never, and the seed for it.
    unit
        Of every time and rate, such as "hours". It only labels the answer.
    costs
        With records or work orders, a table with a row for each part: its costs, and any other
        column that a table of assets may have besides the life. Keywords fill what it lacks.
    limit, per
        The most of each resource that all units together may use, such as `{"crew hours": 1000}`,
        and the span of time for which that holds. "cost" and "time" need nothing more.
    preventive_uses, corrective_uses
        How much of each other resource a job takes, where the columns `preventive X` and
        `corrective X` do not say.
    write_problem
        Write the case to this path as a problem file, with a model for each asset.
    column, decimal, date_order, as_of, encoding, sheet, data, failed, since, renewed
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
        has them for each asset. With limits or work orders it is a `PlantResult`, which adds
        `limits`, `uses` and `due`.

    Raises
    ------
    InputError
        If the source or a number cannot be used. In a fleet, an asset with a fault gets a status
        of its own, and the rest are solved. Also if no plan meets the limits.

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
    check_progress(progress)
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
        renewed=renewed,
    )
    named = None if policy is None else Policy.find(policy)
    planner = ReplacementPlanner(named or AgeReplacement, unit)
    limits = Limits.of(limit, per)
    jobs = Jobs.of(limits, preventive_uses, corrective_uses)
    cases = _cases_from(planner, source, life, distribution, numbers, reading, jobs)
    if any(case.fitted and case.fitted.log for case in cases.each):
        planner.plan_overhauls(_policy_for_log(named))
        overhaul = by_interface(command_line="`relopt overhaul`", python="relopt.overhaul")
        assumed = f"This assumes minimal repair; for repairs that do more, use {overhaul}."
        cases = replace(cases, reading_notes=[*cases.reading_notes, assumed])
    if costs is not None:
        cases = with_costs(cases, cast(Source, costs), planner.policy, jobs, reading)
    elif cases.single or cases.each[0].fitted:  # A table of assets has had its own columns read.
        jobs.check_given()
        cases = replace(cases, each=[jobs.fill(case, {}) for case in cases.each])
    sharing = None

    def share(plans: Sequence[ReplacementPlan]) -> None:
        nonlocal sharing
        if limits:
            sharing = share_limits(ReplacementCurves(planner, plans, limits), limits, planner.unit)

    def as_plant(plans: Sequence[ReplacementPlan]) -> Mapping[str, object]:
        return plant_problem(planner, plans, sharing)

    def review(plans: Sequence[ReplacementPlan]) -> None:
        if not cases.each[0].fitted:
            return  # Given parameters have no uncertainty to show.
        if resamples:
            estimates = [plan.as_estimated() for plan in plans]
            found = bootstraps(
                planner.policy, estimates, resamples=resamples, seed=seed, progress=progress
            )
            for plan, spread in zip(plans, found, strict=True):
                plan.bootstrap = spread
        diagnose(planner, plans)  # Its warnings round the interval as the bootstrap allows.

    plans = plan_each(
        planner,
        cases,
        share=share,
        review=review,
        write_problem=write_problem,
        plant_problem=as_plant if limits or len(cases.each) > 1 else None,
    )
    if limits and (left_out := [plan.case.name for plan in plans if plan.error]):
        names = listed(map(quote, left_out), 5)
        sentence = f"{names}: with no answer, this work is not counted in the limits"
        warn(CodedWarning("limits-leave-out", sentence))
    if limits or has_parts_in_service(cases):
        return PlantResult(planner, cases, plans, sharing)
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


def _cases_from(
    planner: ReplacementPlanner,
    source: object,
    life: object,
    distribution: str | None,
    numbers: Mapping[str, object],
    reading: ReadOptions,
    jobs: Jobs,
) -> Cases:
    """Return the cases of keywords alone, a lifetime, a fit, or a table of records or assets."""
    family = family_named(distribution or Weibull.name)
    _check_keywords(planner.policy, family, [name for name in numbers if numbers[name] is not None])
    is_life = isinstance(source, Lifetime) or hasattr(source, "logpdf")
    if life is not None and (is_life or isinstance(source, Fitted)):
        raise InputError(f"give the first argument or {argument('life')}, not both")
    if is_life:
        source, life = None, source
    # A life that is given whole may have its family named too, if they agree.
    how = {"distribution": distribution} if life is None else {"life": life}
    reader = CaseReader(planner, {**how, **numbers})
    if reader.prebuilt:
        _check_same_family(distribution, reader.prebuilt.name)
    inputs = {name: reader.numbers[name] for name in reader.inputs if name in reader.numbers}
    parameters = {name: at for name, at in reader.numbers.items() if name not in inputs}

    if source is None:
        refuse_reading(reading)
        if life is None and not parameters:
            ways = by_interface(
                command_line="a records file", python="records, a fit or a lifetime"
            )
            needed = " and ".join(map(argument, family.inputs))
            raise InputError(f"give {ways}, or for a {family.name} life exactly {needed}")
        return Cases(each=[reader.case()])
    if isinstance(source, Fitted):
        refuse_reading(reading)
        for name in parameters:
            raise InputError(f"give the first argument or {argument(name)}, not both")
        for asset in source.fleet.assets:
            _check_same_family(
                distribution, asset.family.name if asset.family else source.distribution
            )
        remember(*source.warnings)
        return _from_fleet(source.fleet, family, inputs, source.file)
    known = _known_parameters(family, parameters, source)
    whole = cast(Lifetime | None, reader.prebuilt)
    table = _Table(planner.policy, family, whole, inputs, reading, jobs)
    return table.read(cast(Source, source), known, distribution)


def _check_keywords(policy: type[Policy], family: type[Lifetime], names: Collection[str]) -> None:
    for name in policy.all_inputs().keys() & family.inputs.keys():
        raise InputError(
            f"the policy and the {family.name} distribution both have an input {name!r}"
        )
    # Another policy's input is refused as such, and not as an unknown keyword.
    of_policies = Policy.inputs_of_family().keys() - family.inputs.keys()
    policy.check_known([name for name in names if name in of_policies])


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
        if other_names.get(name, name) not in _shape_parameters(family):
            what = "a file" if source_file(source) else "the first argument"
            raise InputError(f"give {what} or {argument(name)}, not both")
    known = renamed(given, other_names)
    check_parameters(family, known)
    return known


def _shape_parameters(family: type[Lifetime]) -> list[str]:
    return [name for name in family.parameter_names if name in SHAPE_PARAMETERS]


@dataclass(frozen=True)
class _Table:
    """A user's table, which holds failure records or a list of assets: its header tells which."""

    policy: type[Policy]
    family: type[Lifetime]
    life: Lifetime | None
    """Of every asset, if it was given whole."""
    inputs: dict[str, float]
    reading: ReadOptions
    jobs: Jobs

    def read(self, source: Source, known: dict[str, float], named: str | None) -> Cases:
        """Return the cases. A fit keeps the `known` parameters, and any distribution `named`."""

        def narrow(found: Collection[str]) -> dict[str, Collection[str]]:
            return assets.roles(self._columns_used(found)) if self._lists_assets(found) else {}

        roles = {**ROLES, **assets.roles(self._stand_ins | self._columns | self.jobs.columns)}
        with in_source(source):
            if len(tables := tables_in(source)) > 1:
                return self._fitted_cases(
                    source, partial(read_records, source, self.reading), known, named
                )
            sheet = read_sheet(
                tables[0], roles, missing=self._missing, reading=self.reading, narrow=narrow
            )
            if self._lists_assets(sheet.positions):
                return self._listed_cases(source, sheet, known)
            return self._fitted_cases(source, partial(records_in, sheet), known, named)

    def _fitted_cases(
        self,
        source: Source,
        read: Callable[[], Records],
        known: dict[str, float],
        named: str | None,
    ) -> Cases:
        if self.life:
            raise InputError(f"the life is fitted to records; leave out {argument('life')}")
        fleet = _fitted(read(), self.family, known, named)
        return _from_fleet(fleet, self.family, self.inputs, source_file(source))

    @cached_property
    def _columns(self) -> dict[str, assets.Column]:
        columns = {name: parameter_column(item) for name, item in self.family.inputs.items()}
        # Other policies' columns are read too, so that they are refused and not passed over.
        for name, item in {**Policy.inputs_of_family(), **self.policy.all_inputs()}.items():
            columns.setdefault(name, assets.Column(item.aliases, item.unit))
        return columns

    @cached_property
    def _stand_ins(self) -> dict[str, assets.Column]:
        """The columns that may take the place of a missing one."""
        return _MEAN_COLUMNS | dict.fromkeys(self.family.reciprocals, assets.Column((), "rate"))

    def _columns_used(self, found: Collection[str]) -> dict[str, assets.Column]:
        # Registers often list an MTBF and an MTTR in passing, so each is read only if needed.
        names = {*found, *self.inputs}
        has_length = names & {"scale", "rate", "mu", "mean", "theta"}
        needed = {
            "mtbf": "mtbf" in names and not self.life and not has_length,
            "mttr": "preventive_time" in names and "corrective_time" not in names,
        }
        for name, own in self.family.reciprocals.items():
            needed[name] = name in names and own not in names and not self.life
        stand_ins = {name: self._stand_ins[name] for name in needed if needed[name]}
        return stand_ins | self._columns | self.jobs.columns

    def _lists_assets(self, found: Collection[str]) -> bool:
        """Return True if a header with these columns is that of a list of assets."""
        if self.reading.data is not None:
            return False
        given = {self.family.reciprocals.get(name, name) for name in found}
        lacking = [name for name in self.family.inputs if name not in given]
        if not missing_roles(found):
            return not lacking  # It could be records, so only a whole distribution counts.
        if self.life:
            return any(name in found for name in self._columns)
        return not lacking or (len(lacking) == 1 and "mtbf" in self._columns_used(found))

    def _missing(self, found: Collection[str]) -> str | None:
        lack = missing_roles(found)
        if self._lists_assets(found) or not lack:
            return None
        if self.life:
            return "a table of assets needs a column such as preventive_cost or corrective_cost"
        needed = f"{lack}. A table of assets needs {' and '.join(self.family.inputs)}"
        if "mtbf" in found and "shape" in self.family.inputs:
            needed += "; an MTBF can stand for the scale, but alone it shows no wear to prevent"
        return needed

    def _listed_cases(self, source: Source, sheet: Sheet, known: Collection[str]) -> Cases:
        in_table = [name for name in self.family.inputs if name in sheet]
        if self.life and (twice := [*in_table, *known]):
            raise InputError(f"give {argument('life')} or the {twice[0]}, not both")
        for name in known:
            raise InputError(f"the table gives each asset's {name}, so leave out {argument(name)}")
        counted = "in all" if self.life else "with their parameters"
        columns = self._columns_used(sheet.positions)
        assets.give_resources_their_columns(sheet, self.jobs.columns)
        self.jobs.check_given(sheet)
        if not self.life:
            assets.fault_other_lives(sheet, self.family.name)
        blanks = self.inputs | self.jobs.blanks
        return table_cases(source, sheet, columns, self._case, blanks=blanks, counted=counted)

    def _case(self, row: AssetRow) -> Case:
        # The numbers are checked when they are solved, as arrays: row by row takes far longer.
        numbers, error, life = row.cells, row.fault, self.life
        parameters = {name: numbers.pop(name) for name in self.family.inputs if name in numbers}
        # A user's own policy or distribution may have taken either of these names.
        if "mttr" in numbers and "mttr" not in self._columns:
            numbers["corrective_time"] = numbers.pop("mttr")
        if others := numbers.keys() & {"mtbf", *self.family.reciprocals} - self._columns.keys():
            given = parameters | {name: numbers.pop(name) for name in others}
            try:
                _, parameters = distribution_and_parameters(given, self.family.name, spell=str)
            except InputError as fault:
                error = error or str(fault)
        case = Case(
            name=row.name,
            numbers=numbers,
            family=type(life) if life else self.family,
            parameters=parameters_of(life) if life else parameters,
            prebuilt=life,
            error=error,
        )
        return self.jobs.fill(case, numbers)


def _fitted(
    records: Records, family: type[Lifetime], known: dict[str, float], named: str | None
) -> Fleet:
    try:
        return fit_fleet(records, named, known=known)
    except TooFewFailures as error:
        if not (shapes := _shape_parameters(family)):
            raise
        name = shapes[0]
        reason = f"{error.reason}. If you know the {name}, give it; this value is only an example"
        raise ambiguity_errors.question(reason, [argument(name, SHAPE_PARAMETERS[name])]) from None


def _from_fleet(
    fleet: Fleet, family: type[Lifetime], inputs: dict[str, float], file: Path | None
) -> Cases:
    def case_of(asset: FittedAsset) -> Case:
        return Case(
            name=asset.name,
            numbers=inputs,
            family=asset.family or family,
            parameters=asset.parameters,
            prebuilt=asset.life if asset.product or asset.nonparametric else None,
            fitted=asset,
            units=units_in_service(asset),
            error=asset.error,
        )

    return Cases(
        each=list(map(case_of, fleet.assets)),
        single=fleet.single,
        reading_notes=fleet.reading_notes,
        file=file,
        unit=fleet.unit,
        pooled=case_of(fleet.pooled) if fleet.pooled else None,
    )
