"""`relopt.overhaul`: how often to overhaul a system that is repaired when it fails.

A repair removes a share of the system's virtual age (Kijima, Journal of Applied Probability 26,
1989). A repair log is fitted under both of Kijima's rules and under minimal repair, which is an
NHPP. The advice rests on one of the three, and is compared with what the others would advise.
"""

import datetime
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.cases import CaseReader, distribution_keywords, read_cases
from relopt.maintenance.fit.estimates import checked_confidence
from relopt.maintenance.fit.fleet import clearly_rises
from relopt.maintenance.overhaul.fitted import RepairFits, fit_blocks, fits_figure
from relopt.maintenance.overhaul.log_fits import (
    MINIMAL,
    MODEL_WORDS,
    FittedLog,
    LogFits,
    case_under,
    fit_log,
)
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
from relopt.maintenance.result import PlanResult
from relopt.models.policies.overhaul import Overhaul
from relopt.records.assets import has_any_column
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions, Source
from relopt.report.blocks import Block
from relopt.report.result import keeping_warnings
from relopt.report.rounding import percent, rounded
from relopt.report.table import Figures, Table
from relopt.warning import CodedWarning

if TYPE_CHECKING:
    pass

_COSTS = ("overhaul_cost", "repair_cost")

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
    log = fit_log(cast(Source, source), reading, virtual_age, effectiveness, confidence)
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
    never_free = ("overhaul_cost",)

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
    return f"removes {rounded(effectiveness)} of {of_what} ({MODEL_WORDS[rule]})"


def _why_not(case: Case, shape: float) -> str:
    if shape <= 1:
        return f"the shape is {rounded(shape)}, not above 1, so failures come no faster with age"
    if case.numbers["repair_cost"] == 0:
        return "repairs cost nothing"
    if case.numbers.get("effectiveness") == 1:
        return "each repair already renews the system, and an overhaul costs more than it saves"
    return "repairs make the failure rate level off, and an overhaul costs more than it saves"


@np.errstate(all="ignore")
def _compare_fits(planner: OverhaulPlanner, plan: Plan, log_fits: LogFits) -> Comparison:
    """Return the best interval under each fit, and the share by which `plan` would cost more."""
    comparison = {}
    for model in log_fits.fits:
        case = case_under(log_fits, model, plan.case.numbers)
        try:
            [own] = planner.solve([case])
            cost = own.without["cost_rate"]
            if not plan.reason:
                cost = planner.model([case]).measures(plan.interval)["cost_rate"].item()
        except InputError as error:
            sentence = f"there is no advice under {MODEL_WORDS[model]}: {error}"
            plan.warnings.append(CodedWarning("model-without-answer", sentence))
            continue
        least = own.measures["cost_rate"]
        extra = 0.0
        if cost > least:
            extra = cost / least - 1 if least else math.inf
        comparison[model] = {"interval": own.interval, "cost_rate": least, "extra_cost": extra}
    return comparison


def _check_trend(plan: Plan, log_fits: LogFits) -> None:
    # Laplace's test takes the failures for a Poisson process, so it speaks of minimal repair alone.
    if not plan.reason and log_fits.basis == MINIMAL and not clearly_rises(log_fits.trend):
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
        log: FittedLog | None = None,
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
                blocks += fit_blocks(log.fits_of(name), log.confidence)
                if len(self._comparisons.get(name, ())) > 1:
                    blocks.append(_comparison_table(self._comparisons[name]))
        return blocks

    def _blocks(self) -> list[Block]:
        return [*super()._blocks(), *self._log_blocks()]

    def _sections(self) -> list[Section]:
        sections = super()._sections()
        if log := self._log:
            names, blocks = self._answered(), self._log_blocks()
            sections.append(Section("What the log shows", lambda: fits_figure(log, names), blocks))
        return sections


def _comparison_table(comparison: Comparison) -> Table:
    rows = []
    for model, figures in comparison.items():
        interval, extra = figures["interval"], figures["extra_cost"]
        cells = [
            "never" if math.isinf(interval) else rounded(interval),
            rounded(figures["cost_rate"]),
            "without bound" if math.isinf(extra) else percent(round(extra, 4)),
        ]
        rows.append([MODEL_WORDS[model], *map(Figures, cells)])
    columns = ["if the truth is", "best interval", "its cost rate", "the advice costs more by"]
    return Table(columns, rows, title="How much the model matters")
