"""The best interval and threshold, in the user's own scale and words."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.maintenance.answers.choice import digits_to_differ, measure_words
from relopt.maintenance.plans.planner import Case, Plan, Planner
from relopt.maintenance.wearing.fitted import life_words, lives_from
from relopt.maintenance.wearing.gauge import Gauge
from relopt.models.degradation.gamma_process import GammaProcess
from relopt.models.domain import finite
from relopt.models.numerics.minima import near_range
from relopt.models.numerics.roots import Rows
from relopt.models.policies import PolicyInput
from relopt.models.policies.scheduled import ScheduledPolicy
from relopt.models.policies.wear import GammaWear, Monitoring
from relopt.report.rounding import percent, rounded, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LIVES = ("life_10", "life_50", "life_90", "mean_life")


class WearPlanner(Planner):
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

    def model(self, cases: Sequence[Case]) -> ScheduledPolicy:
        first = cases[0]
        if first.options.get("failure") == "hidden" and "downtime_cost" not in first.numbers:
            raise InputError(f"a hidden failure needs {argument('downtime_cost')}")
        return super().model([_from_new(case) for case in cases])

    def solve(self, policy: ScheduledPolicy, cases: Sequence[Case]) -> list[Plan]:
        assert isinstance(policy, GammaWear)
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
            gauge, rate = gauge_of(case), best.cost_rate.item(row)
            plan = Plan(
                case=case,
                interval=best.interval.item(row),
                decisions={"threshold": float(gauge.reading(best.threshold[row]))},
                measures={"cost_rate": rate, "failure_probability": failures.item(row)},
                without={"cost_rate": without.item(row), "failure_probability": 1.0},
                details={
                    "failure": "hidden" if policy.hidden else "seen",
                    "threshold_within_1_percent": None,
                    "age_interval": by_age.interval.item(row),
                    "age_cost_rate": by_age.loss.item(row),
                    "age_is_cheaper": by_age.loss.item(row) < rate * (1 - 1e-9),
                    **_remaining_life(case),
                },
            )
            if math.isfinite(plan.interval):
                plan.near = intervals.item(0, row), intervals.item(1, row)
                near = sorted(gauge.reading(thresholds[:, row]).tolist())
                plan.details["threshold_within_1_percent"] = near
            elif policy.hidden:
                plan.reason = "leaving a unit failed costs less than inspecting and replacing it"
            else:
                plan.reason = "the readings would cost more than the failures that they prevent"
            if not policy.hidden and case.numbers.get("downtime_cost"):
                plan.warnings.append("the downtime cost is not used, as a failure is seen at once")
            plans.append(plan)
        return plans

    def typical_interval(self, plan: Plan) -> float:
        return cast(GammaWear, self.model([plan.case])).mean_life().item() / 3

    def instruction(self, plan: Plan) -> str:
        threshold = plan.decisions["threshold"]
        if threshold == plan.case.numbers["failure_level"]:
            return f"{super().instruction(plan)} and replace only a unit that has failed"
        if threshold == gauge_of(plan.case).new_level:
            return f"{super().instruction(plan)} and replace the unit whatever it reads"
        level = f"{_level_words(plan, threshold)} {gauge_of(plan.case).beyond}"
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
            digits = digits_to_differ(rate, plan.measures["cost_rate"], self.digits)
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

    def curve(self, plan: Plan, intervals: Array) -> Array:
        threshold = self.as_modelled(plan).decisions["threshold"]
        return self.model([plan.case]).measures(intervals, threshold)["cost_rate"]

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
        if plan.error:
            return plan
        case = _from_new(plan.case)
        level = case.numbers["failure_level"]
        threshold = float(gauge_of(plan.case).wear(plan.decisions["threshold"]))
        threshold = 0.8 * level if plan.reason else min(abs(threshold), level)
        return replace(plan, case=case, decisions={"threshold": threshold})

    def decision_bounds(self, plan: Plan) -> dict[str, dict[str, float | bool]]:
        threshold = {"low": 0.0, "high": plan.case.numbers["failure_level"]}
        return {**super().decision_bounds(plan), "threshold": threshold}

    def _age_words(self, plan: Plan) -> str:
        return with_unit(cast(float, plan.details["age_interval"]), self.unit or "units of time")


def gauge_of(case: Case) -> Gauge:
    return Gauge.between(case.numbers.get("new_level", 0.0), case.numbers["failure_level"])


def _from_new(case: Case) -> Case:
    """The case with its wear counted from 0, as the policy takes it."""
    level = float(gauge_of(case).wear(case.numbers["failure_level"]))
    return replace(case, numbers={**case.numbers, "failure_level": level, "new_level": 0.0})


def _level_words(plan: Plan, reading: float) -> str:
    return gauge_of(plan.case).words(reading, plan.case.numbers["failure_level"])


def _remaining_life(case: Case) -> dict[str, float]:
    numbers = case.numbers
    if "reading" not in numbers:
        return {}
    process = GammaProcess(numbers["shape_rate"], numbers["scale"])
    [lives] = lives_from(process, gauge_of(case), numbers["failure_level"], [numbers["reading"]])
    return dict(zip(_LIVES, lives, strict=True))


def _near_ranges(policy: GammaWear, best: Monitoring) -> tuple[Array, Array]:
    """The intervals, and the thresholds, within 1% of the best while the other is held."""
    level, allowed = policy.numbers["failure_level"], 1.01 * best.cost_rate

    def by_interval(rows: Rows, intervals: Array) -> Array:
        return policy.of_assets(rows).measures(intervals, best.threshold[rows, None])["cost_rate"]

    def by_threshold(rows: Rows, thresholds: Array) -> Array:
        decisions = best.interval[rows, None], np.minimum(thresholds, level[rows, None])
        return policy.of_assets(rows).measures(*decisions)["cost_rate"]

    intervals = near_range(by_interval, best.interval, allowed)
    thresholds = near_range(by_threshold, np.maximum(best.threshold, 1e-9 * level), allowed)
    return np.array(intervals), np.minimum(thresholds, level)
