"""`relopt.overhaul`: how often to overhaul a system that is repaired when it fails.

A repair removes a share of the system's virtual age (Kijima, Journal of Applied Probability 26,
1989). A repair log is fitted under both of Kijima's rules and under minimal repair, which is an
NHPP. The advice rests on one of the three, and is compared with what the others would advise.
"""

import datetime
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import special

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.maintenance.cases import CaseReader, distribution_keywords, read_cases
from relopt.maintenance.distributions import parameters_of
from relopt.maintenance.fit.estimates import checked_confidence
from relopt.maintenance.fit.fleet import clearly_rises, fit_fleet
from relopt.maintenance.layout import SCREEN_WIDTH, wrapped, wrapped_lines
from relopt.maintenance.page import Section
from relopt.maintenance.planner import (
    Case,
    Cases,
    Plan,
    Planner,
    ScheduledPlanner,
    agreed_unit,
    least_cost_plans,
    plan_each,
)
from relopt.maintenance.result import NoSingleAnswerError, PlanResult
from relopt.models.policies.overhaul import Overhaul
from relopt.models.repairable.imperfect_repair.failures import RULES
from relopt.models.repairable.imperfect_repair.fit import (
    RepairFit,
    fit_at_effectiveness,
    fit_repairs,
)
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.trend import Trend, laplace_trend
from relopt.problem.fits import FittedAsset
from relopt.records.assets import has_any_column
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions, Source, in_source, source_file
from relopt.report.blocks import Block, Note
from relopt.report.result import Result, keeping_warnings
from relopt.report.rounding import percent, rounded
from relopt.report.table import Figures, Table
from relopt.warning import CodedWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COSTS = ("overhaul_cost", "repair_cost")
_MINIMAL = "minimal"
_MODEL_WORDS = {_MINIMAL: "minimal repair", "kijima-1": "Kijima I", "kijima-2": "Kijima II"}
_MEANING = (
    "Effectiveness is the share of age that a repair removes: of the last run (Kijima I, "
    "kijima-1), or of the whole age (Kijima II, kijima-2). It is the effectiveness that the "
    "utility model takes, with the same virtual_age."
)

Comparison = Mapping[str, Mapping[str, float]]
"""For each model: its best `interval` and `cost_rate`, and the `extra_cost` of the advice."""


@keeping_warnings
def overhaul(
    source: object = None,
    *,
    life: object = None,
    virtual_age: str | None = None,
    confidence: float = 0.95,
    unit: str | None = None,
    write_problem: str | PathLike[str] | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    as_of: str | float | datetime.date | None = None,
    since: str | float | datetime.date | None = None,
    renewed: object = None,
    encoding: str | None = None,
    sheet: str | None = None,
    data: str | None = None,
    failed: object = None,
    **numbers: float | None,
) -> "Overhauls | RepairFits":
    """Find how often to overhaul a system that is repaired when it fails.

    An overhaul makes the system as new, and a repair removes a share of its age, which may be
    none. From a repair log that share is fitted under both of Kijima's rules. The advice assumes
    minimal repair unless the log clearly says otherwise, or you choose.

    Parameters
    ----------
    source
        A repair log, or a table of assets whose columns are named as the keywords are: a path, a
        DataFrame or a mapping of columns.
    life
        The time to the first failure: a Weibull, or text such as "weibull:beta=3,eta=500".
    virtual_age
        Whether a repair removes a share of the last run ("kijima-1") or of the whole age
        ("kijima-2", the default). With a log, it chooses that rule's fit.
    confidence
        The level of the profile intervals.
    unit
        Of every time, such as "days". It only labels the answer.
    write_problem
        Write one asset's case to this path as a problem file.
    column, decimal, date_order, as_of, since, encoding, sheet, data, failed, renewed
        How to read the table, as for `relopt.fit`.
    **numbers
        - In place of `life` or a log: `shape` and `scale` (`beta` and `eta`), or `shape` and
          `mtbf`, the mean time to the first failure.
        - `overhaul_cost`, `repair_cost`. Without them, a log is only fitted.
        - `effectiveness`: the share of age that a repair removes, by default 0. With a log it is
          held at this value, so 0 chooses minimal repair.

    Returns
    -------
    Overhauls or RepairFits
        The first has `interval`, `cost_rate`, `saving` and `within_1_percent`. From a log, both
        have `fits` and `basis`.

    Raises
    ------
    InputError
        If the table or a number cannot be used. Among several assets, one with a fault gets a
        status of its own, and the rest are solved.

    Examples
    --------
    >>> import relopt
    >>> costs = {"overhaul_cost": 600, "repair_cost": 500}
    >>> advice = relopt.overhaul(shape=3, scale=500, effectiveness=0.25, **costs)
    >>> round(advice.interval, 1), round(advice.cost_rate, 3)
    (468.6, 2.054)
    """
    planner, confidence = OverhaulPlanner(unit), checked_confidence(confidence)
    reading = ReadOptions.of(
        column=column,
        decimal=decimal,
        date_order=date_order,
        as_of=as_of,
        since=since,
        renewed=renewed,
        encoding=encoding,
        sheet=sheet,
        data=data,
        failed=failed,
    )
    keywords = {"life": life, "virtual_age": virtual_age, **numbers}
    given = {name: value for name, value in keywords.items() if value is not None}
    of_life = [name for name in given if name == "life" or name in distribution_keywords(planner)]
    if source is None or _is_table_of_assets(cast(Source, source), reading, of_life):
        cases = read_cases(planner, source, given, reading)
        return Overhauls(planner, cases, plan_each(planner, cases, write_problem=write_problem))

    has_costs = bool(write_problem) or any(name in given for name in _COSTS)
    # The keywords are checked as a case's are, before the fit, with stand-ins for what it gives.
    stand_ins = {"shape": 1, "scale": 1} | ({} if has_costs else dict.fromkeys(_COSTS, 1))
    checked = CaseReader(planner, {**given, **stand_ins}).case().numbers
    effectiveness = checked.get("effectiveness")
    log = _fit_log(cast(Source, source), reading, virtual_age, effectiveness, confidence)
    if not has_costs:
        return RepairFits(replace(log, unit=agreed_unit(unit, log.unit)))
    cases = log.cases(checked)
    comparisons: dict[str, Comparison] = {}

    def review(plans: Sequence[Plan]) -> None:
        for plan in plans:
            log_fits = log.log_fits[plan.case.name]
            _check_trend(plan, log_fits)
            comparisons[log_fits.name] = _compare_fits(planner, plan, log_fits)
            plan.details |= {**log_fits.data(), "alternatives": comparisons[log_fits.name]}

    plans = plan_each(planner, cases, review=review, write_problem=write_problem)
    return Overhauls(planner, cases, plans, replace(log, unit=planner.unit), comparisons)


def _is_table_of_assets(source: Source, reading: ReadOptions, of_life: list[str]) -> bool:
    """Return True if it has a column of shapes, or the keywords `of_life` give the life."""
    if of_life:
        if _is_log(source, reading):
            raise InputError(
                f"the life is fitted to a repair log; leave out {argument(of_life[0])}"
            )
        return True
    if reading.data:
        return False
    aliases = distribution_keywords(OverhaulPlanner())["shape"].aliases
    return has_any_column(source, {"shape": aliases}, reading)


def _is_log(source: Source, reading: ReadOptions) -> bool:
    try:
        return read_records(source, reading).kind == "repair-log"
    except InputError:
        return False


class OverhaulPlanner(ScheduledPlanner[Overhaul]):
    """Finds the interval between overhauls, for the least cost."""

    policy = Overhaul
    command = "overhaul"
    heading = "Overhaul interval"
    action = "Overhaul every"
    never = "Never overhaul"
    nothing = "never overhauling"

    def prepared(self, numbers: dict[str, float]) -> dict[str, float]:
        if numbers.get("overhaul_cost") == 0:
            reason = "must be above 0: free overhauls would be made all the time"
            raise InputError(reason, place=(argument("overhaul_cost"),))
        return numbers

    def solve(self, cases: Sequence[Case]) -> list[Plan]:
        policy = self.model(cases)
        plans = least_cost_plans(policy, cases, if_never={"failures": math.inf})
        shapes = np.broadcast_to(policy.distribution.shape, len(plans)).tolist()
        for plan, shape in zip(plans, shapes, strict=True):
            if plan.near is None:
                plan.reason = _why_not(plan.case, shape)
        return plans

    def typical_interval(self, plan: Plan) -> float:
        return 2 * plan.case.parameters["scale"]

    def saving(self, plan: Plan) -> float:
        if plan.error or math.isinf(plan.without["cost_rate"]):
            return math.nan
        return super().saving(plan)

    def facts(self, plan: Plan) -> dict[str, str]:
        facts = super().facts(plan)
        if math.isinf(plan.without["cost_rate"]):
            facts[self.nothing] = "failures come ever faster, and the cost rate has no bound"
        if plan.without["cost_rate"] == 0 and plan.case.numbers["repair_cost"]:
            facts["cost rate"] = "falls toward 0 with age, as failures grow rarer"
        if not plan.reason:
            facts["failures between overhauls"] = rounded(plan.measures["failures"])
        facts["each repair"] = _repair_words(plan.case)
        return facts


def _repair_words(case: Case) -> str:
    effectiveness = case.numbers.get("effectiveness", 0)
    if effectiveness == 0:
        return "leaves the system as old as it was (minimal repair)"
    if effectiveness == 1:
        return "makes the system as new"
    rule = str(case.options.get("virtual_age", "kijima-2"))
    of_what = "the last run" if rule == "kijima-1" else "the whole age"
    return f"removes {rounded(effectiveness)} of {of_what} ({_MODEL_WORDS[rule]})"


def _why_not(case: Case, shape: float) -> str:
    if shape <= 1:
        return f"the shape is {rounded(shape)}, not above 1, so failures come no faster with age"
    if case.numbers["repair_cost"] == 0:
        return "repairs cost nothing"
    if case.numbers.get("effectiveness") == 1:
        return "each repair already renews the system, and an overhaul costs more than it saves"
    return "repairs make the failure rate level off, and an overhaul costs more than it saves"


@dataclass(frozen=True, kw_only=True)
class _LogFits:
    """One asset type's fits, by the names in `_MODEL_WORDS`."""

    name: str
    log: RepairLog
    trend: Trend | None
    fits: Mapping[str, RepairFit]
    refusals: Mapping[str, str]
    """Why each fit that is lacking could not be made."""
    basis: str
    """The fit that the advice rests on."""
    basis_reason: str

    def data(self) -> dict[str, object]:
        return {
            "basis": self.basis,
            "basis_reason": self.basis_reason,
            "laplace": asdict(self.trend) if self.trend else None,
            "fits": self.fit_data(),
        }

    def fit_data(self) -> dict[str, dict[str, Any]]:
        return {model: self._data_of(model) for model in _MODEL_WORDS}

    def _data_of(self, model: str) -> dict[str, Any]:
        if model in self.refusals:
            return {"refused": self.refusals[model]}
        fit = self.fits[model]
        return {
            "shape": float(fit.life.shape),
            "scale": float(fit.life.scale),
            "effectiveness": fit.effectiveness,
            "effectiveness_ranges": fit.ranges,
            "peaks": fit.peaks,
            "log_likelihood": fit.log_likelihood,
        }


def _fit_repair_models(
    asset: FittedAsset, rule: str | None, effectiveness: float | None, confidence: float
) -> _LogFits:
    """Fit a log in each way. A `rule` or an `effectiveness` is the user's choice of the basis."""
    log, power_law = asset.log, asset.power_law
    if log is None or power_law is None:
        raise InputError(str(asset.error))
    log_likelihood = power_law.log_likelihood
    fits = {
        _MINIMAL: RepairFit(life=power_law.life, effectiveness=0.0, log_likelihood=log_likelihood)
    }
    refusals = {}
    basis = rule or "kijima-2"
    for model in RULES:
        try:
            if effectiveness and model == basis:
                fits[model] = fit_at_effectiveness(log, model, effectiveness)
            else:
                fits[model] = fit_repairs(log, model, confidence)
        except InputError as error:
            refusals[model] = str(error)
    trend = laplace_trend(log)
    if effectiveness == 0:
        basis, basis_reason = _MINIMAL, "you chose it"
    elif effectiveness:
        basis_reason = "you gave the effectiveness, and the life was fitted to go with it"
    elif rule:
        basis_reason = "you chose it"
    elif trend and trend.dispersion > 1:
        # Kijima's fits would take the short gaps for a failure rate that falls with age.
        basis, basis_reason = _MINIMAL, "failures come in bursts, which mislead Kijima's fits"
    else:
        basis, basis_reason = _best_supported(fits)
    if basis in refusals:
        choice = argument("effectiveness" if effectiveness else "virtual_age")
        raise InputError(
            f"{_MODEL_WORDS[basis]} cannot be fitted: {refusals[basis]}. Leave out {choice} to go "
            "by minimal repair"
        )
    return _LogFits(
        name=asset.name,
        log=log,
        trend=trend,
        fits=fits,
        refusals=refusals,
        basis=basis,
        basis_reason=basis_reason,
    )


def _best_supported(fits: Mapping[str, RepairFit]) -> tuple[str, str]:
    """Return minimal repair, unless the best fit's profile interval leaves it out; and why."""
    fitted = [rule for rule in RULES if rule in fits]
    if not fitted:
        return _MINIMAL, "this log cannot show how effective the repairs are"
    best = max(fitted, key=lambda rule: fits[rule].log_likelihood)
    if fits[best].ranges[0][0] == 0:
        return _MINIMAL, "the log does not clearly show that repairs make a system younger"
    return best, "it fits best, and its range of effectiveness leaves out 0 (minimal repair)"


@dataclass(frozen=True, kw_only=True)
class _FittedLog:
    """Each asset type of a log, with its fits or else its error."""

    assets: list[FittedAsset]
    log_fits: Mapping[str, _LogFits]
    errors: Mapping[str, str]
    pooled: _LogFits | None
    """Of all systems together, if `assets` are groups that were found to differ."""
    confidence: float
    reading_notes: list[str]
    unit: str | None
    file: Path | None

    def fits_of(self, name: str) -> _LogFits:
        return self.pooled if self.pooled and not name else self.log_fits[name]

    def only(self) -> _LogFits:
        if len(self.assets) > 1:
            raise NoSingleAnswerError(
                f"this log has {len(self.assets)} asset types; use to_frame()"
            )
        return self.log_fits[self.assets[0].name]

    def cases(self, costs: Mapping[str, float]) -> Cases:
        """Return a case for each asset type, from the fit that is its basis."""
        each = []
        for asset in self.assets:
            if log_fits := self.log_fits.get(asset.name):
                each.append(_case(log_fits, log_fits.basis, costs))
            else:
                each.append(Case(name=asset.name, error=self.errors[asset.name]))
        single = len(each) == 1
        return Cases(
            each=each,
            single=single,
            reading_notes=self.reading_notes,
            file=self.file,
            unit=self.unit,
            pooled=_case(self.pooled, self.pooled.basis, costs) if self.pooled else None,
        )


def _fit_log(
    source: Source,
    reading: ReadOptions,
    rule: str | None,
    effectiveness: float | None,
    confidence: float,
) -> _FittedLog:
    """Read a repair log, and fit each asset type in it under each model of repair."""
    log_fits, errors = {}, {}
    with in_source(source):
        records = read_records(source, reading)
        if records.kind != "repair-log":
            raise InputError(
                f"{records.reading_notes()[0]} An overhaul interval needs a repair log (system, "
                "age and event), or a table of assets with a shape and a scale. If this is a log, "
                f"say {argument('data', 'repair-log')}"
            )
        fleet = fit_fleet(records, "weibull", confidence=confidence)
        for asset in [*fleet.assets, *filter(None, [fleet.pooled])]:
            try:
                log_fits[asset.name] = _fit_repair_models(asset, rule, effectiveness, confidence)
            except InputError as error:
                if fleet.single:
                    raise
                errors[asset.name] = str(error)
    # The pooled asset has no name.
    pooled, _ = (log_fits.pop("", None), errors.pop("", None)) if fleet.pooled else (None, None)
    return _FittedLog(
        pooled=pooled,
        assets=fleet.assets,
        log_fits=log_fits,
        errors=errors,
        confidence=confidence,
        reading_notes=fleet.reading_notes,
        unit=fleet.unit,
        file=source_file(source),
    )


def _case(log_fits: _LogFits, model: str, costs: Mapping[str, float]) -> Case:
    fit = log_fits.fits[model]
    return Case(
        name=log_fits.name,
        numbers={**costs, "effectiveness": fit.effectiveness},
        options={} if model == _MINIMAL else {"virtual_age": model},
        family=type(fit.life),
        parameters=parameters_of(fit.life),
    )


@np.errstate(all="ignore")
def _compare_fits(planner: OverhaulPlanner, plan: Plan, log_fits: _LogFits) -> Comparison:
    """Return the best interval under each fit, and the share by which `plan` would cost more."""
    comparison = {}
    for model in log_fits.fits:
        case = _case(log_fits, model, plan.case.numbers)
        try:
            [own] = planner.solve([case])
            cost = own.without["cost_rate"]
            if not plan.reason:
                cost = planner.model([case]).measures(plan.interval)["cost_rate"].item()
        except InputError as error:
            sentence = f"there is no advice under {_MODEL_WORDS[model]}: {error}"
            plan.warnings.append(CodedWarning("model-without-answer", sentence))
            continue
        least = own.measures["cost_rate"]
        extra = 0.0
        if cost > least:
            extra = cost / least - 1 if least else math.inf
        comparison[model] = {"interval": own.interval, "cost_rate": least, "extra_cost": extra}
    return comparison


def _check_trend(plan: Plan, log_fits: _LogFits) -> None:
    # Laplace's test takes the failures for a Poisson process, so it speaks of minimal repair alone.
    if not plan.reason and log_fits.basis == _MINIMAL and not clearly_rises(log_fits.trend):
        plan.mark_lack_of_trend()


class Overhauls(PlanResult[Plan]):
    """How often to overhaul one asset, or each in a fleet. It has all that a `PlanResult` has.

    `saving` is NaN where the cost of never overhauling has no bound.

    Attributes
    ----------
    failures : float
        Expected between two overhauls.
    effectiveness : float
        Of the repairs, as given or fitted.
    basis : str or None
        From a log, the fit that the advice rests on: "minimal", "kijima-1" or "kijima-2".
    fits, alternatives : dict
        From a log, each of those fits, and the advice under it. Otherwise empty.

    Examples
    --------
    >>> import relopt
    >>> relopt.overhaul(shape=2, scale=10, overhaul_cost=9, repair_cost=1).failures
    9.0
    """

    def __init__(
        self,
        planner: Planner[Plan],
        cases: Cases,
        plans: Sequence[Plan],
        log: _FittedLog | None = None,
        comparisons: Mapping[str, Comparison] | None = None,
    ) -> None:
        super().__init__(planner, cases, plans)
        self._log, self._comparisons = log, comparisons or {}
        if log:
            self._inputs_heading = "What was given or fitted"

    @property
    def failures(self) -> float:
        return self.measures["failures"]

    @property
    def effectiveness(self) -> float:
        return self._answer().case.numbers.get("effectiveness", 0.0)

    @property
    def basis(self) -> str | None:
        return self._log.fits_of(self._answer().case.name).basis if self._log else None

    @property
    def fits(self) -> dict[str, dict[str, Any]]:
        return self._log.fits_of(self._answer().case.name).fit_data() if self._log else {}

    @property
    def alternatives(self) -> Comparison:
        return self._comparisons.get(self._answer().case.name, {})

    def _answered(self) -> list[str]:
        return [plan.case.name for plan in self._plans if not plan.error]

    def _log_blocks(self) -> list[Block]:
        blocks: list[Block] = []
        if log := self._log:
            for name in self._answered():
                blocks += _fit_blocks(log.fits_of(name), log.confidence)
                if len(self._comparisons.get(name, ())) > 1:
                    blocks.append(_comparison_table(self._comparisons[name]))
        return blocks

    def _blocks(self) -> list[Block]:
        return [*super()._blocks(), *self._log_blocks()]

    def _sections(self) -> list[Section]:
        sections = super()._sections()
        if log := self._log:
            names, blocks = self._answered(), self._log_blocks()
            sections.append(Section("What the log shows", lambda: _fits_figure(log, names), blocks))
        return sections


class RepairFits(Result):
    """A repair log's fits: the power law, and the effectiveness under both of Kijima's rules.

    Attributes
    ----------
    fits : dict
        For "minimal", "kijima-1" and "kijima-2": the `shape`, `scale`, `effectiveness`, its
        profile interval as `effectiveness_ranges`, its `peaks` and the `log_likelihood`; or why
        the fit was `refused`.
    basis : str
        The one to go by. If the log has several asset types, these two raise InputError; use
        `to_frame` or `to_dict`.

    Examples
    --------
    >>> import relopt
    >>> ages = [120, 340, 410, 480, 480, 500]
    >>> log = {"system": ["pump"] * 6, "age": ages, "event": ["failure"] * 5 + ["end"]}
    >>> fitted = relopt.overhaul(log, data="repair-log")
    >>> fitted.basis, round(fitted.fits["minimal"]["shape"], 1)
    ('minimal', 2.4)
    """

    def __init__(self, log: _FittedLog) -> None:
        self._log = log

    @property
    def fits(self) -> dict[str, dict[str, Any]]:
        return self._log.only().fit_data()

    @property
    def basis(self) -> str:
        return self._log.only().basis

    def _title(self) -> str:
        file = self._log.file
        return f"Effectiveness of repairs: {file.name}" if file else "Effectiveness of repairs"

    def _data(self) -> dict[str, object]:
        log = self._log
        shared = {"confidence": log.confidence, "unit": log.unit, "reading": log.reading_notes}
        if len(log.assets) == 1:
            return {**log.only().data(), **shared}
        fitted = [{"asset": name, **found.data()} for name, found in log.log_fits.items()]
        failed = [{"asset": name, "error": error} for name, error in log.errors.items()]
        pooled = {"pooled": log.pooled.data()} if log.pooled else {}
        return {"assets": [*fitted, *failed], **pooled, **shared}

    def _blocks(self) -> list[Block]:
        log = self._log
        blocks: list[Block] = [Note(wrapped_lines(log.reading_notes))]
        for log_fits in log.log_fits.values():
            blocks += _fit_blocks(log_fits, log.confidence)
        blocks += [f"No fit for {quote(name)}: {error}." for name, error in log.errors.items()]
        return [*blocks, Note("For an interval, give the costs of an overhaul and of a repair.")]

    def _table(self) -> Table:
        numbers = ["shape", "scale", "effectiveness", "log_likelihood"]
        columns = ["asset", "model", *numbers, "effectiveness_low", "effectiveness_high", "refused"]
        rows = [{"asset": name, "refused": error} for name, error in self._log.errors.items()]
        for name, log_fits in self._log.log_fits.items():
            for model, fit in log_fits.fit_data().items():
                if ranges := fit.get("effectiveness_ranges"):
                    fit |= {"effectiveness_low": ranges[0][0], "effectiveness_high": ranges[-1][1]}
                rows.append({"asset": name, "model": model, **fit})
        cells = [list(map(row.get, columns)) for row in rows]
        return Table(columns, cells, title=self._title(), saved_whole=True)

    def _figure(self) -> "Figure":
        return _fits_figure(self._log, list(self._log.log_fits))


def _fit_blocks(log_fits: _LogFits, confidence: float) -> list[Block]:
    columns = ["model", "shape", "scale", "effectiveness", f"{percent(confidence, 4)} range"]
    rows = [[_MODEL_WORDS[model], *_fit_cells(fit)] for model, fit in log_fits.fits.items()]
    notes = []
    for reason in dict.fromkeys(log_fits.refusals.values()):
        models = [_MODEL_WORDS[model] for model, own in log_fits.refusals.items() if own == reason]
        notes.append(f"No fit of {' or '.join(models)}: {reason}.")
    for model, fit in log_fits.fits.items():
        # Another peak matters only if the log supports it.
        rivals = [at for at in fit.peaks[1:] if any(low <= at <= high for low, high in fit.ranges)]
        if others := ", ".join(map(rounded, rivals)):
            notes.append(f"{_MODEL_WORDS[model]} also peaks, lower, at effectiveness {others}.")
    if trend := log_fits.trend:
        notes.append(
            f"Laplace's test of a trend: Z = {rounded(trend.z)}, p = {rounded(trend.p, 2)}. "
            "A Z above 0 means that failures come faster with age."
        )
        if trend.dispersion > 1:
            notes.append("The failures come in bursts, which the test allows for.")
    if log_fits.fits.keys() != {_MINIMAL}:
        notes.append(_MEANING)
    title = f"Fits to the log of {log_fits.name}" if log_fits.name else "Fits to the log"
    return [
        Table([*columns, "log-likelihood"], rows, title=title),
        Note(wrapped_lines(notes)),
        wrapped(f"Go by {_MODEL_WORDS[log_fits.basis]}: {log_fits.basis_reason}.", SCREEN_WIDTH),
    ]


def _fit_cells(fit: RepairFit) -> list[Figures]:
    numbers = float(fit.life.shape), float(fit.life.scale), fit.effectiveness
    ranges = ", ".join(f"{rounded(low)} to {rounded(high)}" for low, high in fit.ranges)
    return list(map(Figures, [*map(rounded, numbers), ranges, f"{fit.log_likelihood:.2f}"]))


def _comparison_table(comparison: Comparison) -> Table:
    rows = []
    for model, figures in comparison.items():
        interval, extra = figures["interval"], figures["extra_cost"]
        cells = [
            "never" if math.isinf(interval) else rounded(interval),
            rounded(figures["cost_rate"]),
            "without bound" if math.isinf(extra) else percent(round(extra, 4)),
        ]
        rows.append([_MODEL_WORDS[model], *map(Figures, cells)])
    columns = ["if the truth is", "best interval", "its cost rate", "the advice costs more by"]
    return Table(columns, rows, title="How much the model matters")


def _fits_figure(log: _FittedLog, names: Sequence[str]) -> "Figure":
    """Return the profile likelihoods of the effectiveness, or without any the log itself."""
    from relopt.maintenance.figure import asset_panels
    from relopt.maintenance.fit.figure import draw_asset
    from relopt.report.figure import new_figure

    assets = [asset for asset in log.assets if asset.name in names]
    with new_figure() as figure:
        for axes, asset in zip(asset_panels(figure, len(assets)), assets, strict=True):
            log_fits = log.log_fits[asset.name]
            if any(fit.profile for fit in log_fits.fits.values()):
                _draw_profiles(axes, log_fits, log.confidence)
            else:
                draw_asset(axes, asset, log.unit)
    return figure


def _draw_profiles(axes: "Axes", log_fits: _LogFits, confidence: float) -> None:
    from relopt.report.figure import label

    # By Wilks's theorem, the interval ends where the log-likelihood has fallen this far.
    drop = special.chdtri(1, 1 - confidence) / 2
    for model, fit in log_fits.fits.items():
        if fit.profile:
            values, heights = fit.profile
            axes.plot(values, heights - fit.log_likelihood, label=_MODEL_WORDS[model])
    words = label(f"the {percent(confidence, 4)} range is above this")
    axes.axhline(-drop, color="grey", linestyle="--", label=words)
    axes.set(
        title=label(log_fits.name or "How effective are the repairs?"),
        xlabel="effectiveness (0: as bad as old, 1: as good as new)",
        ylabel="log-likelihood, less its peak",
        xlim=(0, 1),
        ylim=(-4 * drop, drop / 4),
    )
    axes.legend(frameon=True)
