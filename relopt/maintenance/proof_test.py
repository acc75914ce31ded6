"""`relopt.proof_test`: how often to test a standby unit or a voted group for hidden failures.

The policy surveys its curve, which may have several local minima. This turns that survey into a
plan for one of three aims, or into the reason why there is none.
"""

import math
import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_DOWN, ROUND_UP, Context
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, quote, unknown
from relopt.maintenance.cases import read_cases
from relopt.maintenance.planner import Case, Cases, Plan, ScheduledPlanner, plan_each
from relopt.maintenance.result import PlanResult
from relopt.maintenance.wording import (
    GIVEN_DIGITS,
    TINY_SHARE,
    Choice,
    digits_to_differ,
    measure_words,
)
from relopt.models.domain import positive, require
from relopt.models.lifetimes import HazardTrend, Lifetime
from relopt.models.policies import PolicyInput
from relopt.models.policies.proof_test import ProofTest, Survey, survey
from relopt.records.sheet import ReadOptions
from relopt.report.result import keeping_warnings
from relopt.report.rounding import percent, rounded, with_unit
from relopt.warning import CodedWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GOALS = {
    "unavailability": "least unavailability",
    "cost": "least cost",
    "target": "longest interval that meets the target",
}
_COSTS = frozenset({"test_cost", "repair_cost", "downtime_cost"})
_VOTE = re.compile(r"(\d{1,6})[\s-]*(?:oo|out[\s-]*of|of)[\s-]*(\d{1,6})", re.IGNORECASE)
_TEST_EFFECTS = {
    "renews": "leaves the unit as good as new",
    "looks": "only looks: a unit that passes goes on ageing",
    "either": "may renew or only look; at a constant failure rate that is the same",
}
_MOST_DIGITS, _MOST_RANGES_SPELT_OUT = 12, 4

Ranges = Sequence[tuple[float, float]]


class ProofTests(PlanResult[Plan]):
    """How often to proof-test one asset, or each in a fleet. It has all that a `PlanResult` has.

    Attributes
    ----------
    unavailability : float or None
        The long-run share of time for which it would not work: the average probability of failure
        on demand (PFDavg).
    ranges : list of tuple of float
        With a target, every range of intervals that meets it, shortest first.
    test : str
        What a test was taken to do: "renews", "looks", or "either" for an exponential life.

    Examples
    --------
    >>> import relopt
    >>> advice = relopt.proof_test(mtbf=50_000, test_time=1)
    >>> round(advice.interval), round(advice.unavailability, 4), advice.test
    (316, 0.0063, 'either')
    """

    @property
    def unavailability(self) -> float | None:
        return self.measures.get("unavailability")

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return list(_ranges_of(self._answer()))

    @property
    def test(self) -> str:
        return str(self._answer().details["test"])


@keeping_warnings
def proof_test(
    source: object = None,
    *,
    life: object = None,
    distribution: str | None = None,
    test_renews: bool | None = None,
    vote: str | None = None,
    aim: str | None = None,
    unit: str | None = None,
    write_problem: str | PathLike[str] | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    **numbers: float | None,
) -> ProofTests:
    """Find how often to test a standby unit or a voted group, whose failures are hidden.

    A test finds every failure, and a repair renews. This is a model, and no safety certification.

    Parameters
    ----------
    source
        A table of assets, as a path, a DataFrame or a mapping of columns. Its columns are named
        as the keywords are, and the keywords fill what it leaves blank.
    life
        One unit's time to a hidden failure: a lifetime, a frozen `scipy.stats` one, or text such
        as "weibull:shape=1.5,scale=20000".
    distribution
        The distribution whose parameters are given as keywords. By default they imply it.
    test_renews
        True if a test leaves the unit as good as new, and False if it only looks. It is needed
        unless the life is exponential.
    vote
        Such as "2oo3": two of three must work. It stands for `needed` and `count`.
    aim
        "unavailability" or "cost" for the least of it, or "target" for the longest interval that
        meets one. By default "target" if there is one, else "cost" if there is a `downtime_cost`.
    unit
        Of every time and rate, such as "hours". It only labels the answer.
    write_problem
        Write one asset's case to this path as a problem file.
    column, decimal, encoding, sheet
        How to read the table, as for `relopt.fit`.
    **numbers
        - In place of `life`: the mean life as `mtbf` or `mttf`, a failure `rate`, or other
          parameters, such as `shape` and `scale` (`eta`).
        - `test_time`, and `repair_time` or `mttr`: how long each keeps it out of service.
        - `test_cost`, `repair_cost`, and `downtime_cost` per unit of time.
        - `count`, `needed`, and `beta`, the share of failures with a common cause.
        - `target`: the greatest unavailability allowed.
        - `current_interval`: also show what this interval gives.

    Returns
    -------
    ProofTests
        With `interval`, `unavailability` and `cost_rate`. The interval is infinite where testing
        does not pay, and NaN where there is no optimum or the target is out of reach; `reason` then
        says why.

    Raises
    ------
    InputError
        If the table or a number cannot be used. In a table, an asset with a fault gets a status of
        its own, and the rest are solved.

    Examples
    --------
    >>> import relopt
    >>> round(relopt.proof_test(rate=2e-6, vote="1oo2", beta=0.1, mttr=8, target=0.001).interval)
    9104
    """
    planner = ProofTestPlanner(unit, aim)
    reading = ReadOptions.of(column=column, decimal=decimal, encoding=encoding, sheet=sheet)
    given = {name: value for name, value in numbers.items() if value is not None}
    if source is None:
        planner.check_names(given)
    texts = {"life": life, "distribution": distribution, "test_renews": test_renews, "vote": vote}
    cases = read_cases(planner, source, {**texts, **given}, reading)
    return ProofTests(planner, cases, plan_each(planner, cases, write_problem=write_problem))


def _aim(aim: str | None, cases: Cases) -> str:
    """Return the aim that was asked for, or else the one that the inputs imply."""
    given = {name for case in cases.each for name in case.numbers}
    if aim is None:
        if "target" in given:
            return "target"
        return "cost" if "downtime_cost" in given else "unavailability"
    aim = "unavailability" if aim == "availability" else str(aim)
    if aim not in _GOALS:
        raise unknown("aim", aim, _GOALS, place=(argument("aim"),))
    if "target" in given and aim != "target":
        raise InputError(f"give {argument('aim', aim)} or {argument('target')}, not both")
    return aim


def _target(value: ArrayLike, name: str) -> Array:
    target = positive(value, name)
    # A higher one is an availability, as 0.999 would be, and any interval would meet it.
    require(target <= 0.5, target, "an unavailability, such as 0.001 for 99.9% available", name)
    return target


class ProofTestPlanner(ScheduledPlanner[ProofTest]):
    """Finds the interval between proof tests, for the aim that is asked or implied."""

    policy = ProofTest
    command = "proof-test"
    heading = "Proof-test interval"
    action = "Test every"
    never = "Testing does not pay"
    nothing = "never testing"
    small_print = "This is a model, and no safety certification: it takes every test as perfect."
    other_names = MappingProxyType({"mttr": "repair_time"})
    text_inputs: ClassVar[Mapping[str, Collection[str]]] = {
        "vote": ("voting", "architecture", "moon", "koon")
    }
    own_inputs = (
        PolicyInput(
            "target",
            "The greatest unavailability (PFDavg) allowed, such as 0.001.",
            aliases=("target pfd", "pfd target", "target unavailability"),
            check=_target,
        ),
        PolicyInput(
            "current_interval",
            "Also show what this interval gives.",
            aliases=("interval", "test interval"),
            unit="time",
            check=positive,
        ),
    )

    def __init__(self, unit: str | None = None, aim: str | None = None) -> None:
        super().__init__(unit)
        self._aim_asked = aim

    def choose_aim(self, cases: Cases) -> None:
        given = {name for case in cases.each for name, value in case.numbers.items() if value}
        if "beta" in given and "count" not in given:
            raise InputError(
                f"{argument('beta')} is the common-cause share, which does nothing for one unit; "
                f"give the group, as in {argument('vote', '1oo2')}, or a Weibull shape as "
                f"{argument('shape')}"
            )
        self.aim = _aim(self._aim_asked, cases)
        self.goal = _GOALS[self.aim]
        self.measure = "cost_rate" if self.aim == "cost" else "unavailability"

    def check_names(self, names: Collection[str]) -> None:
        if "beta" in names and "shape" not in names and ("eta" in names or "scale" in names):
            beta, scale = argument("beta"), argument("eta" if "eta" in names else "scale")
            raise InputError(
                f"{beta} beside {scale} is ambiguous: here {beta} is the share of failures with "
                f"a common cause; give the Weibull shape as {argument('shape')}"
            )

    def numbers_in(self, name: str, text: object) -> dict[str, float]:
        vote = _VOTE.fullmatch(str(text).strip())
        if not vote or not 1 <= int(vote[1]) <= int(vote[2]):
            reason = "must say how many must work out of how many, such as 1oo2 or 2oo3"
            raise InputError(f"{reason}, but is {quote(str(text))}", place=(name,))
        return {"needed": float(vote[1]), "count": float(vote[2])}

    def solve(self, cases: Sequence[Case]) -> list[Plan]:
        policy = self.model(cases)
        given = cases[0].numbers
        needed = {"cost": "downtime_cost", "target": "target"}.get(self.aim)
        if needed and needed not in given:
            raise InputError(f"the {self.goal} needs {argument(needed)}")
        if policy.only_looks and np.isinf(policy.distribution.mean()).any():
            raise InputError(
                "the mean life is infinite, so in the long run failures count for nothing and "
                "no interval can be advised; use a life with a finite mean"
            )

        def measures_at(intervals: Sequence[float]) -> list[dict[str, float]]:
            found = policy.measures(intervals)
            if not _COSTS & given.keys():
                del found["cost_rate"]
            return [{key: at.item(row) for key, at in found.items()} for row in range(len(cases))]

        targets = (
            np.array([case.numbers["target"] for case in cases]) if "target" in given else None
        )
        surveys = survey(policy, self.measure, len(cases), targets)
        plans = [self._plan(case, found) for case, found in zip(cases, surveys, strict=True)]
        # A plan with no interval takes any, so that all are measured in one pass.
        advised = measures_at([1.0 if plan.reason else plan.interval for plan in plans])
        for plan, measures in zip(plans, advised, strict=True):
            never = {"unavailability": 1.0, "availability": 0.0}
            never["cost_rate"] = plan.case.numbers.get("downtime_cost", 0.0)
            plan.without = {name: never[name] for name in measures}
            if not math.isnan(plan.interval):
                plan.measures = dict(plan.without) if plan.reason else measures
        if "current_interval" in given:
            current = measures_at([case.numbers["current_interval"] for case in cases])
            for plan, measures in zip(plans, current, strict=True):
                plan.details |= {f"current_{name}": value for name, value in measures.items()}
        return plans

    def _plan(self, case: Case, found: Survey) -> Plan:
        """Return the interval that a survey gives, or the reason for none, without measures."""
        plan = Plan(case=case, details={"test": _test_effect(case), "vote": _vote_words(case)})
        plan.warnings = _input_warnings(case)
        never = case.numbers.get("downtime_cost", 0.0) if self.aim == "cost" else 1.0
        # Testing without pause is then as good as any interval.
        has_no_optimum = found.at_once <= found.least * (1 + ProofTest.least_saving)
        if self.aim == "target":
            plan.details |= {"ranges": found.ranges, "least_unavailability": found.least}
            plan.details["best_interval"] = None if has_no_optimum else found.best
            plan.interval = found.longest
            if math.isinf(found.longest):
                raise InputError("is met however long the interval is", place=("target",))
            if not found.ranges:
                plan.reason = _why_out_of_reach(case, found, self.unit, at_once=has_no_optimum)
            elif len(found.ranges) > 1:
                plan.warnings.append(_several_ranges(found.ranges, self.unit))
        elif found.least >= never * (1 - ProofTest.least_saving):
            plan.interval, plan.reason = math.inf, _why_not_pay(case, self.aim, self.unit)
        elif has_no_optimum:
            plan.reason = _why_no_optimum(self.aim)
        else:
            plan.interval = found.best
            plan.near = next(ends for ends in found.ranges if found.best <= ends[1])
        return plan

    def typical_interval(self, plan: Plan) -> float:
        life = plan.case.distribution
        assert isinstance(life, Lifetime)
        # The characteristic life, or where tests are needed the age by which 2% fail.
        if math.isinf(plan.interval):
            return float(life.time_at_hazard(1.0))
        return cast(float, plan.details.get("best_interval") or float(life.time_at_hazard(0.02)))

    def choice(self, plan: Plan, measure: str | None = None) -> Choice:
        choice = super().choice(plan, measure)
        if self.aim != "target" or plan.reason:
            return choice
        # Rounded to the nearest, the interval shown could miss the target.
        interval, digits = _rounded_down(*_ranges_of(plan)[-1])
        return replace(choice, interval=interval, digits=digits)

    def sentence(self, plan: Plan) -> str:
        if plan.reason or self.aim == "cost":
            return super().sentence(plan)
        if self.aim == "target":
            target = _share_words(plan.case.numbers["target"])
            return (
                f"{self.instruction(plan)}, the longest interval that meets the target of {target}."
            )
        least = _share_words(plan.measures["unavailability"])
        return f"{self.instruction(plan)}, for the least unavailability, {least}."

    def facts(self, plan: Plan) -> dict[str, str]:
        facts = super().facts(plan)
        if "downtime_cost" not in plan.case.numbers and "cost rate" in facts:
            alone = replace(self.choice(plan, "cost_rate"), without=math.nan)
            facts["cost rate"] = f"{alone.value_words()}, for tests and repairs alone"
        return facts | _facts(plan, self.unit)

    def cells(self, plan: Plan) -> dict[str, str]:
        cells = {"test": str(plan.details["test"])}
        if "count" in plan.case.numbers:
            cells["vote"] = _vote_words(plan.case)
        if 0 < (value := plan.measures.get("unavailability", 0.0)) < TINY_SHARE:
            cells["PFDavg"] = f"{value:.2e}"
        if "current_unavailability" in plan.details:
            cells["PFDavg now"] = f"{plan.details['current_unavailability']:.2e}"
        return cells

    def draw_more(self, axes: "Axes", plan: Plan) -> None:
        _mark_target(axes, plan, self.choice(plan))

    def problem_goals(self, plan: Plan) -> dict[str, object]:
        if self.aim != "target":
            return super().problem_goals(plan)
        return {
            "measures": {"time_between_tests": "interval"},
            "optimize": {
                "maximize": "time_between_tests",
                "subject_to": [f"unavailability <= {plan.case.numbers['target']!r}"],
            },
        }


def _test_effect(case: Case) -> str:
    """Return what a test does: "renews", "looks", or "either" where it does not matter."""
    if "test_renews" not in case.options:
        return "either"
    return "renews" if case.options["test_renews"] else "looks"


def _vote_words(case: Case) -> str:
    return f"{case.numbers.get('needed', 1):.0f}oo{case.numbers.get('count', 1):.0f}"


def _share_words(value: float, digits: int = GIVEN_DIGITS) -> str:
    return f"{value:.{digits}g}" if value < TINY_SHARE else percent(value, digits)


def _pfd_words(value: float) -> str:
    words = f"PFDavg {value:.2e}"
    return words if value < TINY_SHARE else f"{_share_words(value)}  ({words})"


def _ranges_of(plan: Plan) -> Ranges:
    return cast(Ranges, plan.details.get("ranges", ()))


def _rounded_down(low: float, high: float) -> tuple[float, int]:
    """Return a round interval near the top of a range that meets the target, and its digits."""
    for digits in range(GIVEN_DIGITS, _MOST_DIGITS):
        interval = float(Context(digits, ROUND_DOWN).create_decimal(high))
        if interval >= low:
            return interval, digits
    return high, _MOST_DIGITS


def _range_words(low: float, high: float, unit: str | None) -> str:
    """Return a range rounded inward, so that both ends meet the target."""
    top, digits = _rounded_down(low, high)
    if not low:
        return f"up to {with_unit(top, unit, digits)}"
    bottom = float(Context(digits, ROUND_UP).create_decimal(low))
    return f"{rounded(bottom, digits)} to {with_unit(top, unit, digits)}"


def _several_ranges(ranges: Ranges, unit: str | None) -> CodedWarning:
    shown = "; ".join(_range_words(*ends, unit) for ends in ranges[-_MOST_RANGES_SPELT_OUT:])
    which = " the last are" if len(ranges) > _MOST_RANGES_SPELT_OUT else ""
    return CodedWarning(
        "several-ranges",
        f"{len(ranges):,} separate ranges of intervals meet the target, so testing sooner can "
        f"miss it:{which} {shown}",
    )


def _why_out_of_reach(case: Case, found: Survey, unit: str | None, *, at_once: bool) -> str:
    target = case.numbers["target"]
    digits = digits_to_differ(target, found.least, GIVEN_DIGITS)
    start, least = (
        f"the target of {_share_words(target, digits)} is out of reach",
        _share_words(found.least, digits),
    )
    if at_once:
        return (
            f"{start}; repairs alone keep it down {least} of the time, however often it is tested"
        )
    cause = "tests" if case.numbers.get("test_time") else "repairs"
    return (
        f"{start}; the least is {least}, with a test every {with_unit(found.best, unit)}, since "
        f"more frequent {cause} themselves keep it out of service"
    )


def _why_not_pay(case: Case, aim: str, unit: str | None) -> str:
    if aim != "cost":
        return "tests and repairs take so long that it hardly ever works"
    cost = measure_words("cost_rate", case.numbers["downtime_cost"], unit, GIVEN_DIGITS)
    return f"at every interval, tests and repairs cost more than leaving it failed ({cost})"


def _why_no_optimum(aim: str) -> str:
    free, lacking = (
        ("cost nothing", "test_cost") if aim == "cost" else ("take no time", "test_time")
    )
    return (
        f"there is no optimum, since tests that {free} are best made all the time; "
        f"give {argument(lacking)} above 0, or {argument('target')}"
    )


def _input_warnings(case: Case) -> list[CodedWarning]:
    """Return warnings about inputs that are allowed, but most likely a mistake."""
    numbers, life, found = case.numbers, case.distribution, {}
    assert isinstance(life, Lifetime)
    if numbers.get("count", 1) > numbers.get("needed", 1) and "beta" not in numbers:
        found["no-common-cause"] = (
            "the units are taken to fail independently, which flatters a redundant group; "
            f"give the common-cause share as {argument('beta')}"
        )
    if _test_effect(case) == "renews" and life.hazard_trend() == HazardTrend.FALLING:
        found["renewal-harms"] = (
            "the failure rate falls with age, so renewing a working unit makes it worse"
        )
    return [CodedWarning(code, sentence) for code, sentence in found.items()]


def _facts(plan: Plan, unit: str | None) -> dict[str, str]:
    """Return the lines that a proof test adds to those of every plan."""
    numbers, lines = plan.case.numbers, {}
    if not plan.reason:
        lines["unavailability"] = _pfd_words(plan.measures["unavailability"])
    if ranges := _ranges_of(plan):
        others = f", the last of {len(ranges):,} ranges" if len(ranges) > 1 else ""
        lines["meets the target"] = _range_words(*ranges[-1], unit) + others
    if "current_interval" in numbers:
        value = cast(float, plan.details["current_unavailability"])
        text = _pfd_words(value)
        cost = cast(float, plan.details.get("current_cost_rate", math.nan))
        if math.isfinite(cost):
            text += f", cost rate {measure_words('cost_rate', cost, unit, GIVEN_DIGITS)}"
        lines[f"now, every {with_unit(numbers['current_interval'], unit, 6)}"] = text
    if numbers.get("count", 1) > 1:
        common = percent(numbers.get("beta", 0.0), GIVEN_DIGITS)
        lines["group"] = (
            f"{_vote_words(plan.case)}, tested together; {common} of failures are common cause"
        )
    lines["a test"] = _TEST_EFFECTS[_test_effect(plan.case)]
    return lines


def _mark_target(axes: "Axes", plan: Plan, choice: Choice) -> None:
    """Draw the target and the ranges that meet it, on the panel that has the curve."""
    from relopt.report.figure import COLORS, label

    curve, *others = axes.get_lines()
    # Never testing often costs so much more that its line would flatten the curve.
    if choice.without > 3 * np.max(curve.get_ydata()):
        for line in others:
            if line.get_label() == choice.nothing:
                line.remove()
        axes.relim()
        axes.autoscale_view(scalex=False)
    if "target" not in plan.case.numbers:
        return
    axes.axhline(plan.case.numbers["target"], color="grey", linestyle="--", label="target")
    for place, (low, high) in enumerate(_ranges_of(plan)):
        name = None if place else "meets the target"
        axes.axvspan(low, high, color=COLORS[2], alpha=0.15, linewidth=0, label=name)
    if choice.pays:
        longest = label(f"longest: {choice.interval_words()}")
        axes.plot(plan.interval, choice.value, "o", color=COLORS[1], label=longest)
