"""`relopt.wear`: condition-based maintenance of a unit whose degradation is a gamma process.

The wear is read at an interval, and the unit replaced once it passes a threshold. The policy counts
wear from 0; the plans here are on the user's own scale of readings.
"""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, cast

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.maintenance.cases import CaseReader, read_cases
from relopt.maintenance.degradation.diagnostics import model_warnings
from relopt.maintenance.degradation.fitted import (
    RemainingLife,
    WearFit,
    life_words,
    remaining_lives,
)
from relopt.maintenance.degradation.history import ReadingScale, degradation_history
from relopt.maintenance.layout import Section
from relopt.maintenance.planner import (
    Case,
    Cases,
    Plan,
    Planner,
    ScheduledPlanner,
    agreed_unit,
    plan_each,
)
from relopt.maintenance.result import PlanResult
from relopt.maintenance.wording import GIVEN_DIGITS, digits_to_differ, measure_words
from relopt.models.degradation.gamma_process import (
    GammaProcess,
    check_pace,
    check_units,
    fit_gamma_process,
)
from relopt.models.domain import finite
from relopt.models.numerics.minima import NEAR_SHARE, near_range
from relopt.models.numerics.roots import Rows
from relopt.models.policies import PolicyInput
from relopt.models.policies.base import require_given
from relopt.models.policies.wear import GammaWear, Monitoring
from relopt.records.assets import has_any_column
from relopt.records.degradation import WearReadings
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions, Source, in_source, source_file
from relopt.report.blocks import Block, Facts, Heading
from relopt.report.result import keeping_warnings
from relopt.report.rounding import percent, rounded, with_unit
from relopt.warning import CodedWarning, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIE = 1e-9  # Cost rates that differ by a smaller share are taken as equal.
_LIVES = ("life_10", "life_50", "life_90", "mean_life")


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
) -> "WearFit | WearAdvice":
    """Fit degradation readings, and find remaining lives and the best interval and threshold.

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
    given = CaseReader(planner, numbers).numbers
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
    case = CaseReader(planner, {**given, "failure": failure}).case()
    cases = Cases(
        each=[case], reading_notes=fitted.reading_notes(), file=fitted.file, unit=fitted.unit
    )
    planner.unit = None  # The fit's unit has been agreed with the keyword already.
    return WearAdvice(
        planner, cases, plan_each(planner, cases, write_problem=write_problem), fitted
    )


def _holds_assets(source: Source, reading: ReadOptions, given: Collection[str]) -> bool:
    """Return True if a column gives the process or, where keywords do, some other input."""
    inputs = WearPlanner.policy.all_inputs()
    telling = list(inputs) if "shape_rate" in given else ["shape_rate"]
    return has_any_column(source, {name: inputs[name].aliases for name in telling}, reading)


def _from_parameters(given: Mapping[str, float], unit: str | None) -> WearFit:
    require_given(["failure_level"], given)
    return WearFit(
        process=GammaProcess(given["shape_rate"], given["scale"]),
        reading_scale=ReadingScale.between(given.get("new_level", 0.0), given["failure_level"]),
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
    """Return the gamma process fitted to the readings, and issue the warnings about it."""
    level = given.get("failure_level")
    with in_source(source):
        readings = read_records(source, replace(reading, data="wear"))
        assert isinstance(readings, WearReadings)
        for name in ("shape_rate", "scale", "reading"):
            if name in given:
                raise InputError(f"give a table of readings or {argument(name)}, not both")
        history = degradation_history(readings, given.get("new_level"), merge_steps=merge_steps)
        process, log_likelihood = fit_gamma_process(history.steps)
    reading_scale, unit = history.reading_scale, agreed_unit(unit, readings.unit)
    if level is not None and reading_scale.wear(level) <= 0:
        way, side = ("rise", "above") if reading_scale.direction > 0 else ("fall", "below")
        raise InputError(
            f"the readings {way} from {reading_scale.new_level:.6g}, so "
            f"{argument('failure_level')} must be a reading {side} that, but is {level:g}"
        )
    pace = check_pace(history.steps)
    # Units watched for different spans would seem to differ if the rate changes with age.
    units = check_units(history.steps, pace.estimate if pace and pace.significant else 1.0)
    for warning in model_warnings(history, process, level, pace=pace, units=units, unit=unit):
        warn(warning)
    return WearFit(
        process=process,
        reading_scale=reading_scale,
        failure_level=level,
        unit=unit,
        history=history,
        log_likelihood=log_likelihood,
        pace=pace,
        units_differ=units,
        file=source_file(source),
    )


class WearPlanner(ScheduledPlanner[GammaWear]):
    """Finds the interval between readings and the threshold, for the least cost."""

    policy = GammaWear
    command = "wear"
    heading = "Wear inspection interval"
    action = "Read the wear every"
    never = "Do not inspect"
    nothing = "doing nothing"
    own_inputs = (
        # As a reading it may be 0 or less, which the policy's own, counted from new, may not.
        replace(GammaWear.all_inputs()["failure_level"], check=finite),
        PolicyInput(
            "new_level", "A new unit's reading. By default that at time 0, or 0.", check=finite
        ),
        PolicyInput(
            "reading",
            "Without readings: what a unit reads now, for its remaining life.",
            aliases=("current reading", "last reading"),
            check=finite,
        ),
    )

    def prepared(self, numbers: dict[str, float]) -> dict[str, float]:
        for name in ("inspection_cost", "preventive_cost"):
            if numbers.get(name) == 0:
                reason = "must be above 0: free work would be done all the time"
                raise InputError(reason, place=(argument(name),))
        return numbers

    def model(self, cases: Sequence[Case]) -> GammaWear:
        first = cases[0]
        if first.options.get("failure") == "hidden" and "downtime_cost" not in first.numbers:
            raise InputError(f"a hidden failure needs {argument('downtime_cost')}")
        return super().model([_counted_from_new(case) for case in cases])

    def solve(self, cases: Sequence[Case]) -> list[Plan]:
        policy = self.model(cases)
        best, by_age, without = policy.best(), policy.best_age(), policy.cost_without()
        paying = np.flatnonzero(np.isfinite(best.interval))
        failures = np.ones(len(cases))
        if len(paying):
            decisions = best.interval[paying, None], best.threshold[paying, None]
            measures = policy.of_assets(paying).measures(*decisions)
            failures[paying] = measures["failure_probability"][:, 0]
        intervals, thresholds = _near_ranges(policy, best)
        plans = []
        for row, case in enumerate(cases):
            reading_scale, rate = _reading_scale_of(case), best.cost_rate.item(row)
            plan = Plan(
                case=case,
                interval=best.interval.item(row),
                decisions={"threshold": float(reading_scale.reading(best.threshold[row]))},
                measures={"cost_rate": rate, "failure_probability": failures.item(row)},
                without={"cost_rate": without.item(row), "failure_probability": 1.0},
                details={
                    "failure": "hidden" if policy.hidden else "seen",
                    "threshold_within_1_percent": None,
                    "age_interval": by_age.interval.item(row),
                    "age_cost_rate": by_age.loss.item(row),
                    "age_is_cheaper": by_age.loss.item(row) < rate * (1 - _TIE),
                    **_remaining_life(case),
                },
            )
            if math.isfinite(plan.interval):
                plan.near = intervals.item(0, row), intervals.item(1, row)
                near = sorted(reading_scale.reading(thresholds[:, row]).tolist())
                plan.details["threshold_within_1_percent"] = near
            elif policy.hidden:
                plan.reason = "leaving a unit failed costs less than inspecting and replacing it"
            else:
                plan.reason = "the readings would cost more than the failures that they prevent"
            if not policy.hidden and case.numbers.get("downtime_cost"):
                sentence = "the downtime cost is not used, as a failure is seen at once"
                plan.warnings.append(CodedWarning("unused-input", sentence))
            plans.append(plan)
        return plans

    def typical_interval(self, plan: Plan) -> float:
        return self.model([plan.case]).mean_life().item() / 3

    def instruction(self, plan: Plan) -> str:
        threshold = plan.decisions["threshold"]
        if threshold == plan.case.numbers["failure_level"]:
            return f"{super().instruction(plan)} and replace only a unit that has failed"
        if threshold == _reading_scale_of(plan.case).new_level:
            return f"{super().instruction(plan)} and replace the unit whatever it reads"
        level = f"{_level_words(plan, threshold)} {_reading_scale_of(plan.case).beyond}"
        return f"{super().instruction(plan)} and replace at {level}"

    def sentence(self, plan: Plan) -> str:
        if not plan.details["age_is_cheaper"]:
            return super().sentence(plan)
        age = f"Plain age replacement is cheaper: replace every {self._age_words(plan)}"
        if plan.reason:
            return f"{super().sentence(plan)} {age}."
        return f"{age}, and take no readings. If you do take them: {super().sentence(plan)}"

    def facts(self, plan: Plan) -> dict[str, str]:
        facts, details = super().facts(plan), plan.details
        if plan.near:
            near = cast(list[float], details["threshold_within_1_percent"])
            low, high = (_level_words(plan, level) for level in near)
            facts["within 1% of the best"] += f", or a threshold of {low} to {high}"
            facts["units that fail"] = percent(plan.measures["failure_probability"])
        facts["age replacement"] = "does not pay"
        if math.isfinite(cast(float, details["age_interval"])):
            rate = cast(float, details["age_cost_rate"])
            digits = digits_to_differ(rate, plan.measures["cost_rate"], GIVEN_DIGITS)
            cost = measure_words("cost_rate", rate, self.unit, digits)
            facts["age replacement"] = f"{cost}, at {self._age_words(plan)} with no readings"
        facts["a failure is"] = "seen, and the unit replaced at once"
        if details["failure"] == "hidden":
            facts["a failure is"] = "hidden until the next reading; with none, for ever"
        if "life_50" in details:
            low_life, median, high_life = (cast(float, details[name]) for name in _LIVES[:3])
            facts["remaining life"] = life_words(low_life, median, high_life, self.unit)
        return facts

    def cells(self, plan: Plan) -> dict[str, str]:
        cells = {}
        if not plan.reason:
            cells["threshold"] = _level_words(plan, plan.decisions["threshold"])
        if plan.details["age_is_cheaper"]:
            cells["cheaper"] = (
                f"replace at age {rounded(cast(float, plan.details['age_interval']))}"
            )
        if "life_50" in plan.details:
            cells["life left"] = rounded(cast(float, plan.details["life_50"]))
        return cells

    def draw_more(self, axes: "Axes", plan: Plan) -> None:
        rate, by_age = plan.measures["cost_rate"], cast(float, plan.details["age_cost_rate"])
        if math.isfinite(cast(float, plan.details["age_interval"])):
            axes.axhline(by_age, color="grey", linestyle=":", label="age replacement")
        if plan.reason:
            return
        # Doing nothing can cost so much more that the curve would look flat beside it.
        top = min(axes.get_ylim()[1], 1.6 * rate)
        axes.set_ylim(0.95 * min(rate, by_age), top)
        for line in axes.lines:
            if np.min(line.get_ydata()) > top:
                line.set_label("_above the picture")
        threshold = _level_words(plan, plan.decisions["threshold"])
        axes.lines[0].set_label(f"with the threshold at {threshold}")

    def as_modelled(self, plan: Plan) -> Plan:
        case = _counted_from_new(plan.case)
        level = case.numbers["failure_level"]
        threshold = float(_reading_scale_of(plan.case).wear(plan.decisions["threshold"]))
        # With no best threshold, any reasonable one serves to draw and to start from.
        threshold = 0.8 * level if plan.reason else min(abs(threshold), level)
        return replace(plan, case=case, decisions={"threshold": threshold})

    def decision_bounds(self, plan: Plan) -> dict[str, dict[str, float | bool]]:
        threshold = {"low": 0.0, "high": plan.case.numbers["failure_level"]}
        return {**super().decision_bounds(plan), "threshold": threshold}

    def _age_words(self, plan: Plan) -> str:
        return with_unit(cast(float, plan.details["age_interval"]), self.unit or "units of time")


def _reading_scale_of(case: Case) -> ReadingScale:
    return ReadingScale.between(case.numbers.get("new_level", 0.0), case.numbers["failure_level"])


def _counted_from_new(case: Case) -> Case:
    """Return the case with its wear counted from 0, as the policy takes it."""
    level = float(_reading_scale_of(case).wear(case.numbers["failure_level"]))
    return replace(case, numbers={**case.numbers, "failure_level": level, "new_level": 0.0})


def _level_words(plan: Plan, reading: float) -> str:
    return _reading_scale_of(plan.case).words(reading, plan.case.numbers["failure_level"])


def _remaining_life(case: Case) -> dict[str, float]:
    numbers = case.numbers
    if "reading" not in numbers:
        return {}
    process = GammaProcess(numbers["shape_rate"], numbers["scale"])
    [lives] = remaining_lives(
        process, _reading_scale_of(case), numbers["failure_level"], [numbers["reading"]]
    )
    return dict(zip(_LIVES, lives, strict=True))


def _near_ranges(policy: GammaWear, best: Monitoring) -> tuple[Array, Array]:
    """Return the intervals, and the thresholds, within 1% of the best while the other is held."""
    level, allowed = policy.numbers["failure_level"], (1 + NEAR_SHARE) * best.cost_rate

    def by_interval(rows: Rows, intervals: Array) -> Array:
        return policy.of_assets(rows).measures(intervals, best.threshold[rows, None])["cost_rate"]

    def by_threshold(rows: Rows, thresholds: Array) -> Array:
        decisions = best.interval[rows, None], np.minimum(thresholds, level[rows, None])
        return policy.of_assets(rows).measures(*decisions)["cost_rate"]

    intervals = near_range(by_interval, best.interval, allowed)
    # The search widens by factors, so it cannot start from a threshold of 0.
    thresholds = near_range(by_threshold, np.maximum(best.threshold, 1e-9 * level), allowed)
    return np.array(intervals), np.minimum(thresholds, level)


class WearAdvice(PlanResult[Plan]):
    """The best interval and threshold for one asset, or each in a fleet. It is a `PlanResult`.

    Attributes
    ----------
    threshold : float
        The reading from which to replace, in the user's scale. NaN where inspection does not pay.
    failure_probability : float
        The share of units that fail before they are replaced.
    age_is_cheaper : bool
        Whether replacing at a fixed age, with no readings, costs less still.
    fit : WearFit
        The wear, fitted or given. Its `shape_rate`, `scale` and `remaining_life` are here too.

    Examples
    --------
    >>> import relopt
    >>> costs = {"inspection_cost": 300, "preventive_cost": 1000, "corrective_cost": 1500}
    >>> relopt.wear(shape_rate=1, scale=1, failure_level=20, **costs).age_is_cheaper
    True
    """

    def __init__(
        self,
        planner: Planner[Plan],
        cases: Cases,
        plans: Sequence[Plan],
        fitted: WearFit | None = None,
    ) -> None:
        super().__init__(planner, cases, plans)
        self._fitted = fitted
        if fitted:
            self._inputs_heading = "What was given or fitted"

    @property
    def threshold(self) -> float:
        return self._answer().decisions["threshold"]

    @property
    def failure_probability(self) -> float:
        return self.measures["failure_probability"]

    @property
    def age_is_cheaper(self) -> bool:
        return bool(self._answer().details["age_is_cheaper"])

    @property
    def fit(self) -> WearFit:
        case = self._answer().case
        return self._fitted or WearFit(
            process=GammaProcess(case.numbers["shape_rate"], case.numbers["scale"]),
            reading_scale=_reading_scale_of(case),
            failure_level=case.numbers["failure_level"],
            reading=case.numbers.get("reading"),
            unit=self.unit,
        )

    @property
    def shape_rate(self) -> float:
        return self.fit.shape_rate

    @property
    def scale(self) -> float:
        return self.fit.scale

    @property
    def remaining_life(self) -> list[RemainingLife]:
        return self.fit.remaining_life

    @property
    def parameters(self) -> dict[str, float]:
        return {"shape_rate": self.shape_rate, "scale": self.scale}

    def _data(self) -> dict[str, object]:
        if not self._has_one_answer():
            return super()._data()
        return {**self.fit.to_dict(), **super()._data(), "parameters": self.parameters}

    def _blocks(self) -> list[Block]:
        if not self._has_one_answer():
            return super()._blocks()
        return [
            *super()._blocks(),
            Heading("The wear"),
            Facts(self.fit.facts()),
            *self.fit.lives_table(self.threshold),
        ]

    def _sections(self) -> list[Section]:
        if not self._has_one_answer():
            return super()._sections()
        return [*super()._sections(), self.fit.section(None if self.reason else self.threshold)]
