"""`relopt.wear`: it tells readings from a table of assets, and answers as far as it can."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from os import PathLike
from typing import cast

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.maintenance.plans.cases import checked_numbers, read_cases
from relopt.maintenance.plans.solving import agreed_unit, plan_each
from relopt.maintenance.wearing.advice import WearAdvice
from relopt.maintenance.wearing.doubts import doubts
from relopt.maintenance.wearing.fitted import WearFit
from relopt.maintenance.wearing.gauge import Gauge
from relopt.maintenance.wearing.history import history_of
from relopt.maintenance.wearing.planner import WearPlanner
from relopt.models.degradation.gamma_process import (
    GammaProcess,
    check_pace,
    check_units,
    fit_gamma_process,
)
from relopt.models.policies.base import require_given
from relopt.records.assets import has_any_column
from relopt.records.degradation import WearReadings
from relopt.records.reader import read_records
from relopt.records.source import ReadOptions, Source, in_source, source_file
from relopt.report.result import keeping_warnings
from relopt.warning import warn


@keeping_warnings
def wear(
    source: object = None,
    *,
    failure: str | None = None,
    merge_steps: bool = False,
    unit: str | None = None,
    write_problem: str | PathLike[str] | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **numbers: float | None,
) -> WearFit | WearAdvice:
    """Fit readings of wear, and find remaining lives and the best interval and threshold.

    With readings alone it fits a gamma process. With a failure level it adds each unit's remaining
    life. With costs it adds how often to read the wear, and at what reading to replace.

    Parameters
    ----------
    source
        A path, a DataFrame or a mapping of columns. It holds readings (unit, time, reading), or
        assets, with columns named as the keywords are.
    failure
        "hidden" until the next reading, or "seen" at once. By default it is hidden if
        `downtime_cost` is given.
    merge_steps
        Join each step that shows no wear to its neighbours, with a warning, and do not refuse it.
    unit
        Of time, such as "hours". It only labels the answer.
    write_problem
        Write the case to this path as a problem file, with wear counted from 0.
    column, decimal, date_order, encoding, sheet
        How to read the table, as for `relopt.fit`. The roles are system, time and reading.
    **numbers
        - `failure_level` and `new_level`: the readings of a failed unit and of a new one.
        - `inspection_cost`, `preventive_cost`, `corrective_cost`: of a reading, of a replacement
          in time, and of a failure in all. `downtime_cost`: per unit of time failed and unseen.
        - In place of readings: `shape_rate` and `scale`, and a unit's present `reading`.

    Returns
    -------
    WearFit or WearAdvice
        The second if costs are given. Both have `shape_rate`, `scale` and `remaining_life`.

    Raises
    ------
    InputError
        If the table or a number cannot be used, as when a reading shows no wear since the last.

    Examples
    --------
    >>> import relopt
    >>> worn = relopt.wear(shape_rate=2, scale=0.1, new_level=12, failure_level=4, reading=7)
    >>> worn.mean_rate, round(worn.remaining_life[0].mean_life, 2)
    (0.2, 15.25)
    """
    planner = WearPlanner(unit)
    given = checked_numbers(planner, numbers)
    reading = ReadOptions.of(
        column=column, decimal=decimal, date_order=date_order, encoding=encoding, sheet=sheet
    )
    fitted = None
    if source is not None and not _holds_assets(cast(Source, source), reading, given):
        fitted = _fitted(cast(Source, source), reading, given, unit, merge_steps=merge_steps)
    elif source is None and not {"shape_rate", "scale"} <= given.keys():
        both = f"{argument('shape_rate')} and {argument('scale')}"
        raise InputError(f"needs a table of readings, or {both}")
    has_costs = failure or write_problem or any(name.endswith("_cost") for name in given)
    if fitted is None:
        if source is None and not has_costs:
            return _from_parameters(given, unit)
        cases = read_cases(planner, source, {**given, "failure": failure}, reading)
        return WearAdvice(planner, cases, plan_each(planner, cases, write_problem=write_problem))
    if not has_costs:
        return fitted
    given |= {"shape_rate": fitted.shape_rate, "scale": fitted.scale, "new_level": fitted.new_level}
    cases = read_cases(planner, None, {**given, "failure": failure})
    cases = replace(cases, account=fitted.account(), file=fitted.file, unit=fitted.unit)
    planner.unit = None
    return WearAdvice(
        planner, cases, plan_each(planner, cases, write_problem=write_problem), fitted
    )


def _holds_assets(source: Source, reading: ReadOptions, given: Collection[str]) -> bool:
    """Whether a column gives the process or, where keywords do, some other input."""
    inputs = WearPlanner.policy.all_inputs()
    telling = list(inputs) if "shape_rate" in given else ["shape_rate"]
    return has_any_column(source, {name: inputs[name].aliases for name in telling}, reading)


def _from_parameters(given: Mapping[str, float], unit: str | None) -> WearFit:
    require_given(["failure_level"], given)
    return WearFit(
        process=GammaProcess(given["shape_rate"], given["scale"]),
        gauge=Gauge.between(given.get("new_level", 0.0), given["failure_level"]),
        failure_level=given["failure_level"],
        reading=given.get("reading"),
        unit=agreed_unit(unit, None),
    )


def _fitted(
    source: Source,
    reading: ReadOptions,
    given: Mapping[str, float],
    unit: str | None,
    *,
    merge_steps: bool,
) -> WearFit:
    level = given.get("failure_level")
    with in_source(source):
        readings = read_records(source, replace(reading, data="wear"))
        assert isinstance(readings, WearReadings)
        for name in ("shape_rate", "scale", "reading"):
            if name in given:
                raise InputError(f"give a table of readings or {argument(name)}, not both")
        history = history_of(readings, given.get("new_level"), merge_steps=merge_steps)
        process, log_likelihood = fit_gamma_process(history.steps)
    gauge, unit = history.gauge, agreed_unit(unit, readings.unit)
    if level is not None and gauge.wear(level) <= 0:
        way, side = ("rise", "above") if gauge.direction > 0 else ("fall", "below")
        raise InputError(
            f"the readings {way} from {gauge.new_level:.6g}, so {argument('failure_level')} must "
            f"be a reading {side} that, but is {level:g}"
        )
    pace = check_pace(history.steps)
    units = check_units(history.steps, pace.estimate if pace and pace.significant else 1.0)
    for sentence in doubts(history, process, level, pace=pace, units=units, unit=unit):
        warn(sentence)
    return WearFit(
        process=process,
        gauge=gauge,
        failure_level=level,
        unit=unit,
        history=history,
        log_likelihood=log_likelihood,
        pace=pace,
        units_differ=units,
        file=source_file(source),
    )
