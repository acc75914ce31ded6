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
from relopt.maintenance.degradation.fitted import RemainingLife, WearFit, life_words
from relopt.maintenance.degradation.history import ReadingScale, degradation_history
from relopt.maintenance.degradation.selection import fit_types, given_wear
from relopt.maintenance.page import Section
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
from relopt.models.degradation.gamma_process import GammaProcess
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
from relopt.report.blocks import Block, Heading
from relopt.report.result import keeping_warnings
from relopt.report.rounding import percent, rounded, with_unit
from relopt.report.table import Table
from relopt.warning import CodedWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TIE = 1e-9  # Cost rates that differ by a smaller share are taken as equal.
_LIVES = ("life_10", "life_50", "life_90", "mean_life")


@keeping_warnings
def wear(
    source: object = None,
    *,
    failure: str | None = None,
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

    With readings alone it fits a gamma process for each asset type, allowing where need be for wear
    that speeds up, for units with their own rates, and for a noisy gauge. With a failure level, or
    a column of limits, it adds each unit's remaining life. With costs it adds how often to read the
    wear and at what reading to replace, if the plain gamma process fits.

    Parameters
    ----------
    source
        A path, a DataFrame or a mapping of columns. It holds readings (unit, time, reading), or
        assets, with columns named as the keywords are.
    failure
        "hidden" until the next reading, or "seen" at once. By default it is hidden if
        `downtime_cost` is given.
    unit
        Of time, such as "hours". It only labels the answer.
    write_problem
        Write the case to this path as a problem file, with wear counted from 0.
    column, decimal, date_order, encoding, sheet
        How to read the table, as for `relopt.fit`. The roles are system, time, date, reading, type
        and limit.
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
        If the table or a number cannot be used, as when a unit's wear jumps back to new.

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
        fitted = _fitted(cast(Source, source), reading, given, unit)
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
    return _advice(fitted, {**given, "failure": failure}, write_problem)


def _advice(
    fitted: WearFit, keywords: Mapping[str, object], write_problem: str | PathLike[str] | None
) -> "WearAdvice":
    """Return a plan for each asset type and failure level."""
    planner, each = WearPlanner(), []
    for wear in fitted.types:
        for group in wear.groups:
            own = {
                "shape_rate": wear.process.shape_rate,
                "scale": wear.process.scale,
                "new_level": group.reading_scale.new_level,
                "failure_level": group.failure_level,
            }
            each.append(CaseReader(planner, {**keywords, **own}).case(group.name))
            assert group.failure_level is not None
            if wear.departures:
                planner.uncovered[group.name] = ", and ".join(wear.departures)
            elif group.reading_scale.wear(group.failure_level) <= 0:
                planner.uncovered[group.name] = "even the first reading is past the limit"
    if write_problem and planner.uncovered:
        raise InputError(
            f"{argument('write_problem')} needs wear that is a plain gamma process, "
            f"but {next(iter(planner.uncovered.values()))}"
        )
    cases = Cases(
        each=each,
        single=len(each) == 1,
        reading_notes=fitted.reading_notes(),
        file=fitted.file,
        unit=fitted.unit,
    )
    plans = plan_each(planner, cases, write_problem=write_problem)
    return WearAdvice(planner, cases, plans, fitted)


def _holds_assets(source: Source, reading: ReadOptions, given: Collection[str]) -> bool:
    """Return True if a column gives the process or, where keywords do, some other input."""
    inputs = WearPlanner.policy.all_inputs()
    telling = list(inputs) if "shape_rate" in given else ["shape_rate"]
    return has_any_column(source, {name: inputs[name].aliases for name in telling}, reading)


def _from_parameters(given: Mapping[str, float], unit: str | None) -> WearFit:
    require_given(["failure_level"], given)
    process = GammaProcess(given["shape_rate"], given["scale"])
    known = given_wear(process, given.get("new_level", 0.0), given["failure_level"])
    return WearFit(types=[known], reading=given.get("reading"), unit=agreed_unit(unit, None))


def _fitted(
    source: Source, reading: ReadOptions, given: Mapping[str, float], unit: str | None
) -> WearFit:
    """Return the wear fitted to the readings, and issue the warnings about it."""
    with in_source(source):
        readings = read_records(source, replace(reading, data="wear"))
        assert isinstance(readings, WearReadings)
        for name in ("shape_rate", "scale", "reading"):
            if name in given:
                raise InputError(f"give a table of readings or {argument(name)}, not both")
        history = degradation_history(readings, given.get("failure_level"))
        types = fit_types(history, given.get("new_level"))
    return WearFit(types=types, unit=agreed_unit(unit, readings.unit), file=source_file(source))


class WearPlanner(ScheduledPlanner[GammaWear]):
    """Finds the interval between readings and the threshold, for the least cost."""

    policy = GammaWear
    command = "wear"
    heading = "Wear inspection interval"
    action = "Read the wear every"
    never = "Do not inspect"
    nothing = "doing nothing"
    never_free = ("inspection_cost", "preventive_cost")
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

    def __init__(self, unit: str | None = None) -> None:
        super().__init__(unit)
        self.uncovered: dict[str, str] = {}
        """By name, the assets whose wear the policy does not cover, each with the cause."""

    def model(self, cases: Sequence[Case]) -> GammaWear:
        first = cases[0]
        if first.options.get("failure") == "hidden" and "downtime_cost" not in first.numbers:
            raise InputError(f"a hidden failure needs {argument('downtime_cost')}")
        return super().model([_counted_from_new(case) for case in cases])

    def solve(self, cases: Sequence[Case]) -> list[Plan]:
        covered = [case for case in cases if case.name not in self.uncovered]
        plans = iter(self._best_plans(covered) if covered else [])
        return [self._no_plan(it) if it.name in self.uncovered else next(plans) for it in cases]

    def _no_plan(self, case: Case) -> Plan:
        reason = (
            f"{self.uncovered[case.name]}, which the policy's mathematics does not cover, so no "
            "policy is advised"
        )
        details: dict[str, object] = {"age_is_cheaper": False}
        return Plan(case=case, reason=reason, decisions={"threshold": math.nan}, details=details)

    def _best_plans(self, cases: Sequence[Case]) -> list[Plan]:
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
        if plan.case.name in self.uncovered:
            return {}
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
    [life] = _from_parameters(numbers, None).remaining_life
    return {name: getattr(life, name) for name in _LIVES}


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
        The reading from which to replace, in the user's scale. NaN where inspection does not pay,
        or the wear is no plain gamma process. `reason` then says which.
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
        return self.measures.get("failure_probability", math.nan)

    @property
    def age_is_cheaper(self) -> bool:
        return bool(self._answer().details["age_is_cheaper"])

    @property
    def fit(self) -> WearFit:
        fit = self._fitted or _from_parameters(self._answer().case.numbers, self.unit)
        if self._cases.single and fit.assets:
            fit = self._fit_of(self._only())
        return self._with_inputs(fit)

    def _fit_of(self, plan: Plan) -> WearFit:
        """Return the fit of the type that a plan is for."""
        assert self._fitted is not None
        types = self._fitted.types
        return self._fitted[
            next(it.name for it in types for group in it.groups if group.name == plan.case.name)
        ]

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

    @property
    def _has_fit(self) -> bool:
        return self._fitted is not None or self._has_one_answer()

    @property
    def _covered(self) -> list[Plan]:
        """The plans that have a cost curve."""
        uncovered = cast(WearPlanner, self._planner).uncovered
        return [plan for plan in self._plans if plan.case.name not in uncovered]

    @property
    def _thresholds(self) -> dict[str, float]:
        """By group, the threshold at which to replace, where that is the cheapest policy."""
        answered = (plan for plan in self._plans if not (plan.error or plan.reason))
        advised = (plan for plan in answered if not plan.details["age_is_cheaper"])
        return {
            plan.case.name if self._fitted else "": plan.decisions["threshold"] for plan in advised
        }

    def _data(self) -> dict[str, object]:
        if not self._has_fit:
            return super()._data()
        parameters = {"parameters": self.parameters} if self._cases.single else {}
        return {**self.fit.to_dict(), **super()._data(), **parameters}

    def _asset_data(self, plan: Plan) -> dict[str, object]:
        in_fleet = self._fitted and not self._cases.single
        return (self._fit_of(plan).model_data() if in_fleet else {}) | super()._asset_data(plan)

    def _blocks(self) -> list[Block]:
        if not self._has_fit:
            return super()._blocks()
        wear = [*self.fit.model_blocks(), *self.fit.lives_table(self._thresholds)]
        return [*super()._blocks(), *([] if self.fit.assets else [Heading("The wear")]), *wear]

    def _sections(self) -> list[Section]:
        if not self._has_fit:
            return super()._sections()
        return [*(super()._sections() if self._covered else []), self.fit.section(self._thresholds)]

    def _table(self) -> Table:
        return super()._table() if self._covered else self.fit._table()

    def _figure(self) -> "Figure":
        return super()._figure() if self._covered else self.fit._figure()

    def _drawn_plans(self) -> Sequence[Plan]:
        return self._covered
