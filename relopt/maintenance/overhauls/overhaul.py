"""`relopt.overhaul`: how often to overhaul a system that is repaired when it fails."""

import datetime
from collections.abc import Hashable, Mapping
from dataclasses import replace
from os import PathLike
from typing import cast

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.fits.findings import checked_confidence
from relopt.maintenance.overhauls.logs import compared, doubt_the_trend, fit_log
from relopt.maintenance.overhauls.planner import OverhaulPlanner
from relopt.maintenance.overhauls.result import Overhauls, RepairFits
from relopt.maintenance.plans.cases import law_keywords, read_cases
from relopt.maintenance.plans.solving import agreed_unit, plan_each
from relopt.records.assets import has_any_column
from relopt.records.reader import read_records
from relopt.records.source import ReadOptions, Source
from relopt.report.result import keeping_warnings

_COSTS = ("overhaul_cost", "repair_cost")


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
    as_of: str | datetime.date | None = None,
    since: str | datetime.date | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    data: str | None = None,
    failed: object = None,
    **numbers: float | None,
) -> Overhauls | RepairFits:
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
    column, decimal, date_order, as_of, since, encoding, sheet, data, failed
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
        encoding=encoding,
        sheet=sheet,
        data=data,
        failed=failed,
    )
    keywords = {"life": life, "virtual_age": virtual_age, **numbers}
    given = {name: value for name, value in keywords.items() if value is not None}
    of_life = [name for name in given if name == "life" or name in law_keywords(OverhaulPlanner)]
    if source is None or _is_table_of_assets(cast(Source, source), reading, of_life):
        cases = read_cases(planner, source, given, reading)
        return Overhauls(planner, cases, plan_each(planner, cases, write_problem=write_problem))

    has_costs = bool(write_problem) or any(name in given for name in _COSTS)
    # The keywords are checked as a case's are, before the fit, with stand-ins for what it gives.
    stand_ins = {"shape": 1, "scale": 1} | ({} if has_costs else dict.fromkeys(_COSTS, 1))
    checked = read_cases(planner, None, {**given, **stand_ins}).each[0].numbers
    effectiveness = checked.get("effectiveness")
    log = fit_log(cast(Source, source), reading, virtual_age, effectiveness, confidence)
    if not has_costs:
        return RepairFits(replace(log, unit=agreed_unit(unit, log.unit)))
    cases = log.cases(checked)
    plans, comparisons = plan_each(planner, cases, write_problem=write_problem), {}
    for plan in plans:
        if not plan.error:
            evidence = log.evidence[plan.case.name]
            doubt_the_trend(plan, evidence)
            comparisons[evidence.name] = compared(planner, plan, evidence)
            plan.details |= {**evidence.data(), "alternatives": comparisons[evidence.name]}
    return Overhauls(planner, cases, plans, replace(log, unit=planner.unit), comparisons)


def _is_table_of_assets(source: Source, reading: ReadOptions, of_life: list[str]) -> bool:
    """It is if it has a column of shapes, or if the life is given by the keywords `of_life`."""
    if of_life:
        if _is_log(source, reading):
            raise InputError(
                f"the life is fitted to a repair log; leave out {argument(of_life[0])}"
            )
        return True
    if reading.data:
        return False
    aliases = law_keywords(OverhaulPlanner)["shape"].aliases
    return has_any_column(source, {"shape": aliases}, reading)


def _is_log(source: Source, reading: ReadOptions) -> bool:
    try:
        return read_records(source, reading).kind == "repair-log"
    except InputError:
        return False
