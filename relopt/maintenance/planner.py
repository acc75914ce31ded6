"""The pipeline of the five commands that advise an interval: from cases to plans.

A command reads its input into `Cases`, one `Case` for each asset. `plan_each` has the command's
`Planner` solve them in arrays, and returns a `Plan` for each. A `PlanResult` shows those.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

import numpy as np
import tomli_w

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import DomainError, InputError, quote
from relopt.maintenance.wording import GIVEN_DIGITS, Choice, distribution_words
from relopt.models.lifetimes import LIFETIMES, Fixed
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.lifetimes.empirical import Empirical
from relopt.models.numerics.minima import NEAR_SHARE, near_range
from relopt.models.numerics.roots import Rows
from relopt.models.policies import MaintenancePolicy, PolicyInput
from relopt.models.policies.base import (
    Distribution,
    PolicyDistribution,
    PolicyOption,
    ScheduledPolicy,
)
from relopt.models.policies.delay_time import DelayTime
from relopt.models.policies.overhaul import Overhaul
from relopt.problem.distributions import distribution_table
from relopt.problem.fits import FittedAsset
from relopt.records.cells import time_unit
from relopt.report.files import check_output, write_text
from relopt.report.rounding import MOST_TYPED_DIGITS, per, percent, typed_digits, with_unit
from relopt.warning import CodedWarning, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A fleet may have thousands of warnings. Its table holds them all.
_MOST_WARNINGS_ISSUED = 10
_UNPROVEN = "Nothing shows that overhauls pay"


# Slots, and not frozen: a large fleet spends much of its time in making these.
@dataclass(kw_only=True, slots=True)
class Case:
    """What was given or fitted for one asset. One that could not be read has an error."""

    name: str = ""
    numbers: Mapping[str, float] = field(default_factory=dict)
    """The policy's inputs and the planner's own, without defaults."""
    options: Mapping[str, str | bool] = field(default_factory=dict)
    family: type[Distribution] | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Of its distribution. They stay plain numbers, so that a fleet's are built as one batch."""
    prebuilt: Distribution | None = None
    """A distribution to use as it is: the user's own object, or a product of failure modes."""
    fitted: FittedAsset | None = None
    """The records that the distribution was fitted to."""
    uses: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Of each resource with a shared limit: what a planned job takes, and what a failure does."""
    units: int = 1
    """How many like units it stands for."""
    error: str | None = None

    @property
    def distribution(self) -> Distribution:
        """The asset's life, or whichever time the policy takes."""
        assert self.family is not None
        return self.prebuilt or self.family(**self.parameters)


@dataclass(frozen=True, kw_only=True)
class Cases:
    """One Case for each asset in the input, and where they came from."""

    each: Sequence[Case]
    single: bool = True
    """The input is one asset and not a fleet, so a fault is raised and not listed."""
    reading_notes: Sequence[str] = ()
    file: Path | None = None
    unit: str | None = None
    """Of time, if the input states one."""
    pooled: Case | None = None
    """All the records as one asset, if `each` holds groups that were found to differ."""


@dataclass(kw_only=True, slots=True)
class Plan:
    """The answer for one asset."""

    case: Case
    error: str | None = None
    interval: float = math.nan
    """Infinite where the work does not pay, and NaN where a target is out of reach."""
    measures: dict[str, float] = field(default_factory=dict)
    without: dict[str, float] = field(default_factory=dict)
    """The same measures with no such work."""
    near: tuple[float, float] | None = None
    """The range of intervals within 1% of the best."""
    reason: str | None = None
    """Why there is no interval. It follows a colon, and has no full stop."""
    decisions: dict[str, float] = field(default_factory=dict)
    """The policy's decisions besides the interval."""
    details: dict[str, object] = field(default_factory=dict)
    """More keys for JSON. Those that are numbers or text are also columns of the saved table."""
    warnings: list[CodedWarning] = field(default_factory=list)
    """About the plan itself. Those about a fit are its case's."""
    lacks_trend: bool = False
    """The interval rests on a rise in a log's failures that may be luck."""

    @property
    def all_warnings(self) -> list[CodedWarning]:
        """The warnings about the fit, and then about the plan."""
        return [*(self.case.fitted.warnings if self.case.fitted else ()), *self.warnings]

    def mark_lack_of_trend(self) -> None:
        """Record that the log behind this interval shows no clear rise in failures."""
        self.lacks_trend = True
        sentence = (
            "the log shows no clear trend: at a steady failure rate, which it does not rule out, "
            "an overhaul would prevent nothing"
        )
        self.warnings.append(CodedWarning("no-clear-trend", sentence))


AnyPlan = TypeVar("AnyPlan", bound=Plan)
Scheduled = TypeVar("Scheduled", bound=ScheduledPolicy)


def plan_each(
    planner: "Planner[AnyPlan]",
    cases: Cases,
    *,
    share: Callable[[Sequence[AnyPlan]], None] | None = None,
    review: Callable[[Sequence[AnyPlan]], None] | None = None,
    write_problem: str | PathLike[str] | None = None,
    plant_problem: Callable[[Sequence[AnyPlan]], Mapping[str, object]] | None = None,
) -> list[AnyPlan]:
    """Return a plan for each case, and issue their warnings.

    `share` is given the plans that have an answer, to bring them within shared limits. `review` is
    given them once they are final, to add to them: how uncertain they are, or what another model
    would advise. `plant_problem` gives the problem file, where that is not of one asset by itself.
    """
    planner.unit = agreed_unit(planner.unit, cases.unit)
    planner.choose_aim(cases)
    if write_problem:
        check_output(Path(write_problem))
        if len(cases.each) > 1 and not plant_problem:
            reason = f"{argument('write_problem')} takes one asset, and there are several"
            if cases.pooled:
                names = ", ".join(quote(case.name) for case in cases.each)
                reason += f": the groups {names} clearly differ, so give the records of one"
            raise InputError(reason)
    plans = [_solve_one(planner, cases.each[0])] if cases.single else solve_all(planner, cases.each)
    for step in filter(None, (share, review)):
        step([plan for plan in plans if not plan.error])
    if write_problem and plant_problem:
        write_text(Path(write_problem), tomli_w.dumps(plant_problem(plans)))
    elif write_problem:
        write_text(Path(write_problem), _problem_text(planner, plans[0]))
    _issue_warnings(plans, single=cases.single)
    return plans


def agreed_unit(given: str | None, of_table: str | None) -> str | None:
    """Return the unit of time. Nothing is converted, so one that the table contradicts raises."""
    if given is None:
        return of_table
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"must be a word such as hours, not {given!r}", place=(argument("unit"),))
    unit = given.strip()
    # "h" becomes "hours", but a phrase such as "running hours" stays as it was typed.
    if unit.isalpha():
        unit = time_unit(unit) or unit
    if of_table and (time_unit(unit) or unit) != of_table:
        raise InputError(f"the table's times are in {of_table}, so leave out {argument('unit')}")
    return unit


def _solve_one(planner: "Planner[AnyPlan]", case: Case) -> AnyPlan:
    """Return a lone asset's plan. An error names the keyword or flag at fault."""
    try:
        return _solve_batch(planner, [case])[0]
    except InputError as error:
        if len(error.place) == 1 and error.place[0] in {*planner.inputs(), *case.parameters}:
            error.place = (argument(str(error.place[0])),)
        raise


def solve_all(planner: "Planner[AnyPlan]", cases: Sequence[Case]) -> list[AnyPlan]:
    """Return each case's plan, in few array passes. One with no answer has its own error."""
    faulty = ((row, case) for row, case in enumerate(cases) if case.error)
    plans = {row: planner.plan_class(case=case, error=case.error) for row, case in faulty}
    pending = batches(cases)
    while pending:
        rows = pending.pop()
        try:
            solved = _solve_batch(planner, [cases[row] for row in rows])
        except InputError as error:
            if len(rows) > 1:
                pending += _split_at_fault(rows, error)
                continue
            solved = [planner.plan_class(case=cases[rows[0]], error=str(error))]
        plans.update(zip(rows, solved, strict=True))
    return [plans[row] for row in range(len(cases))]


def batches(cases: Sequence[Case]) -> list[list[int]]:
    """Return the positions of the sound cases, in sets that differ only in their numbers."""
    found: dict[object, list[int]] = {}
    for row, case in enumerate(cases):
        if not case.error:
            kind = case.family, id(case.prebuilt), *case.numbers, *sorted(case.options.items())
            found.setdefault(kind, []).append(row)
    return list(found.values())


def _split_at_fault(rows: list[int], error: InputError) -> list[list[int]]:
    """Split a batch that failed, so that each fault ends alone and quotes its own values."""
    bad = np.asarray(error.bad if isinstance(error, DomainError) else False, dtype=bool)
    if bad.shape == (len(rows),) and bad.any():
        marked, rest = np.array(rows)[bad].tolist(), np.array(rows)[~bad].tolist()
        return [batch for batch in (rest, *([row] for row in marked)) if batch]
    # The error does not say which assets it is about, so bisect.
    half = len(rows) // 2
    return [rows[:half], rows[half:]]


@np.errstate(all="ignore")
def _solve_batch(planner: "Planner[AnyPlan]", cases: Sequence[Case]) -> list[AnyPlan]:
    return planner.solve(cases)


def _problem_text(planner: "Planner[AnyPlan]", plan: AnyPlan) -> str:
    """Return one asset's case as a problem file, with its plan as the reference."""
    if plan.error:
        raise InputError(plan.error)
    check_nameable(plan.case)
    plan = planner.as_modelled(plan)
    caveat = f" {planner.sentence(plan)}" if plan.lacks_trend else ""
    return tomli_w.dumps(
        {
            "description": f"{planner.title}.{caveat}",
            **planner.problem_model(plan),
            "variables": planner.decision_bounds(plan),
            **planner.problem_goals(plan),
        }
    )


def check_nameable(case: Case) -> None:
    """Raise InputError if the distribution is a user's object, which no file can hold."""
    family = case.family
    if family and family not in (Fixed, Empirical, CompetingModes, LIFETIMES.get(family.name)):
        flag = argument("write_problem")
        raise InputError(f"{flag} needs a distribution that a problem file can name")


def _issue_warnings(plans: Sequence[Plan], *, single: bool) -> None:
    if single:
        for warning in plans[0].warnings:
            warn(warning)
        return
    named = [(plan.case.name, warning) for plan in plans for warning in plan.warnings]
    for name, warning in named[:_MOST_WARNINGS_ISSUED]:
        warn(warning.reworded(f"{quote(name)}: {warning}"))
    if more := len(named[_MOST_WARNINGS_ISSUED:]):
        sentence = f"there are {more:,} more warnings about the advice; see the table"
        warn(CodedWarning("more-warnings", sentence))
    if unanswered := sum(plan.error is not None for plan in plans):
        sentence = f"{unanswered:,} of {len(plans):,} assets have no answer; see their status"
        warn(CodedWarning("assets-without-answer", sentence))


class Planner(ABC, Generic[AnyPlan]):
    """What a command brings to the pipeline: its inputs, its search and its words.

    An instance holds what is the same for all assets.
    """

    policy: type[MaintenancePolicy]
    plan_class: type[AnyPlan]
    command: ClassVar[str]
    heading: str
    """Such as "Inspection interval"."""
    action: str
    """It comes before the interval: "Inspect every"."""
    never: str
    """The advice where the work does not pay: "Do not inspect"."""
    nothing: str
    """The same as a noun: "never inspecting"."""

    distribution_input: PolicyDistribution | None = None
    """The distribution that it takes, such as a life."""
    options: tuple[PolicyOption, ...] = ()
    own_inputs: ClassVar[tuple[PolicyInput, ...]] = ()
    """Numbers that the command takes and the policy does not, such as a target. All optional."""
    other_names: Mapping[str, str] = MappingProxyType({})
    """More keywords and columns for inputs, such as {"mttr": "repair_time"}."""
    never_free: ClassVar[tuple[str, ...]] = ()
    """Costs that must be above 0 for there to be a best interval."""
    text_inputs: ClassVar[Mapping[str, Collection[str]]] = {}
    """Keywords and columns whose text stands for numbers, each with its other headers."""

    aim = "cost"
    goal = "least cost"
    measure = "cost_rate"
    direction = "minimize"
    measure_names: tuple[str, ...] = ("cost_rate",)
    """The measures that the JSON always has, if only as null."""
    saving_label = "saving"
    small_print = ""
    """Shown under every answer."""

    def __init__(self, unit: str | None = None) -> None:
        self.unit = unit

    # Reading the cases

    def inputs(self) -> dict[str, PolicyInput]:
        """Return the numbers that the command takes, by keyword."""
        return {**self.policy.all_inputs(), **{item.name: item for item in self.own_inputs}}

    def check_names(self, names: Collection[str]) -> None:
        """Raise InputError if one asset's numbers have names that do not go together."""

    def check_complete(self, names: Collection[str]) -> None:
        """Raise InputError if numbers with these names are not enough."""
        self.policy.check_given([name for name in names if name in self.policy.all_inputs()])

    def numbers_in(self, name: str, text: object) -> dict[str, float]:
        """Return the numbers that one of `text_inputs` stands for. `name` is for messages."""
        raise NotImplementedError

    def prepared(self, numbers: dict[str, float]) -> dict[str, float]:
        """Return one asset's numbers, with any that follow from `own_inputs`."""
        for name in self.never_free:
            if numbers.get(name) == 0:
                reason = "must be above 0: free work would be done all the time"
                raise InputError(reason, place=(argument(name),))
        return numbers

    # Solving them

    def choose_aim(self, cases: Cases) -> None:
        """Set `aim`, `goal` and `measure`, where they follow from what the cases give."""

    @abstractmethod
    def solve(self, cases: Sequence[Case]) -> list[AnyPlan]:
        """Return a plan for each of cases that differ only in their numbers and parameters.

        If it raises InputError, `solve_all` finds the assets at fault.
        """

    @abstractmethod
    def curve(self, plan: AnyPlan, intervals: Array) -> Array:
        """Return the measure at these intervals, with any other decisions held."""

    @abstractmethod
    def typical_interval(self, plan: AnyPlan) -> float:
        """Return a time on the asset's own scale, for a plan that has no best interval."""

    def central_interval(self, plan: AnyPlan) -> float:
        """Return the interval around which to draw the curve and to bound a problem file."""
        return plan.interval if 0 < plan.interval < math.inf else self.typical_interval(plan)

    def saving(self, plan: AnyPlan) -> float:
        """Return the share of the measure that the work saves, or NaN where that has no value."""
        without = plan.without.get(self.measure, math.nan)
        if math.isinf(plan.interval):
            return 0.0
        return 1 - plan.measures.get(self.measure, math.nan) / without if without else math.nan

    # Putting a plan into words

    @property
    def title(self) -> str:
        """The policy and the aim."""
        return f"{self.policy.title}, for the {self.goal}"

    @property
    def measure_column(self) -> str:
        """The header of the aim's measure in a fleet's table, such as "cost rate"."""
        return self.measure.replace("_", " ")

    def status(self, plan: AnyPlan) -> str:
        """Return "ok", or what is the matter."""
        if plan.error:
            return f"error: {plan.error}"
        if plan.lacks_trend:
            return f"no clear trend: {_UNPROVEN.lower()}"
        if not plan.reason:
            return "ok"
        return f"{'run to failure' if math.isinf(plan.interval) else 'no interval'}: {plan.reason}"

    def choice(self, plan: AnyPlan, measure: str | None = None) -> Choice:
        """Return the plan beside doing nothing, by the aim's measure or by another."""
        measure = measure or self.measure
        return Choice(
            interval=plan.interval,
            measure=measure,
            value=plan.measures.get(measure, math.nan),
            without=plan.without.get(measure, math.nan),
            near=plan.near,
            unit=self.unit,
            digits=GIVEN_DIGITS,
            nothing=self.nothing,
        )

    def instruction(self, plan: AnyPlan) -> str:
        """Return what to do, such as "Inspect every 12.6 days"."""
        words = f"{self.action} {self.choice(plan).interval_words()}"
        # "Replace at age 493" reads well with no unit, and "Inspect every 12.6" does not.
        return (
            f"{words} units of time" if self.action.endswith("every") and not self.unit else words
        )

    def sentence(self, plan: AnyPlan) -> str:
        """Return what to do and what it gains, or why there is nothing to advise."""
        if plan.reason:
            return f"{self.never if math.isinf(plan.interval) else 'No interval'}: {plan.reason}."
        if plan.lacks_trend:
            return f"{_UNPROVEN}: the log has no clear rise in failures."
        if not self.choice(plan).has_baseline:
            return f"{self.instruction(plan)}."
        saved = "cost" if self.measure == "cost_rate" else "downtime"
        share = percent(self.saving(plan))
        return f"{self.instruction(plan)}, which saves {share} of the {saved} of {self.nothing}."

    def facts(self, plan: AnyPlan) -> dict[str, str]:
        """Return the labelled figures that go with the sentence."""
        facts = {
            name.replace("_", " "): self.choice(plan, name).value_words()
            for name in ("cost_rate", "unavailability")
            if math.isfinite(plan.measures.get(name, math.nan))
        }
        if plan.near:
            facts["within 1% of the best"] = self.choice(plan).near_words()
        return self.facts_without_trend(plan) | facts

    def facts_without_trend(self, plan: AnyPlan) -> dict[str, str]:
        """Return the line that gives the interval, where the sentence does not advise it."""
        return {"if the rise is real": self.instruction(plan).lower()} if plan.lacks_trend else {}

    def distribution_lines(self, case: Case) -> list[str]:
        """Return the lines that describe the distribution on which the advice rests."""
        if self.distribution_input is None:
            return []
        words = distribution_words(case.distribution, self.unit)
        return [f"{self.distribution_input.name.capitalize()}: {words}."]

    def given_facts(self, case: Case) -> dict[str, str]:
        """Return the distribution, the numbers and the options, as the user gave them."""
        facts, inputs = {}, self.inputs()
        if self.distribution_input and not case.fitted:
            facts[self.distribution_input.name] = distribution_words(case.distribution, self.unit)
        for name, value in case.numbers.items():
            kind = inputs[name].unit
            # Times, costs and rates are always the user's, but a share may have been fitted.
            digits = MOST_TYPED_DIGITS if kind else typed_digits(value)
            text = with_unit(value, self.unit if kind == "time" else None, digits)
            facts[name.replace("_", " ")] = f"{text} {per(self.unit)}" if kind == "rate" else text
        for name, chosen in case.options.items():
            if isinstance(chosen, bool):
                chosen = "yes" if chosen else "no"
            facts[name.replace("_", " ")] = chosen
        return facts

    def cells(self, plan: AnyPlan) -> dict[str, str]:
        """Return more columns, already rounded, for a fleet's table on the screen."""
        return {}

    def notes(self, plan: AnyPlan, choice: Choice) -> list[str]:
        """Return more notes for the asset's row in that table."""
        return []

    def draw_more(self, axes: "Axes", plan: AnyPlan) -> None:
        """Add to the curve's panel, such as a line for a target."""

    # Writing a problem file

    def as_modelled(self, plan: AnyPlan) -> AnyPlan:
        """Return the plan in the policy's terms, where the user's are others."""
        return plan

    @abstractmethod
    def problem_model(self, plan: AnyPlan) -> dict[str, object]:
        """Return the file's `source`, `[parameters]` and `[model]`."""

    def decision_bounds(self, plan: AnyPlan) -> dict[str, dict[str, float | bool]]:
        """Return the file's `[variables]`."""
        return {"interval": log_bounds(self.central_interval(plan), below=30, above=20)}

    @property
    def search_method(self) -> str:
        """How the file's reference was found."""
        return f"The search of `relopt {self.command}`."

    def problem_goals(self, plan: AnyPlan) -> dict[str, object]:
        """Return the file's tables that say what is sought, and its `[reference]`."""
        tables: dict[str, object] = {"optimize": {self.direction: self.measure}}
        if not plan.reason:
            tables["reference"] = {
                "value": plan.measures[self.measure],
                "method": self.search_method,
                "point": {"interval": plan.interval, **plan.decisions},
            }
        return tables


class ScheduledPlanner(Planner[Plan], Generic[Scheduled]):
    """The planner of a `ScheduledPolicy`, which declares what it takes and is its own model."""

    policy: type[Scheduled]
    plan_class = Plan

    def __init__(self, unit: str | None = None) -> None:
        super().__init__(unit)
        self.distribution_input, self.options = self.policy.takes_distribution, self.policy.options
        self.measure_names = self.policy.measure_names

    def model(self, cases: Sequence[Case]) -> Scheduled:
        """Return the policy for a batch of cases. Its arrays have an entry for each."""
        numbers = stacked([case.numbers for case in cases])
        given: dict[str, object] = dict(cases[0].options)
        given |= {name: at for name, at in numbers.items() if name in self.policy.all_inputs()}
        if self.distribution_input:
            given[self.distribution_input.name] = stacked_distribution(cases)
        return self.policy(**given)

    def curve(self, plan: Plan, intervals: Array) -> Array:
        decisions = self.as_modelled(plan).decisions.values()
        return self.model([plan.case]).measures(intervals, *decisions)[self.measure]

    def problem_model(self, plan: Plan) -> dict[str, object]:
        case, policy = plan.case, self.policy
        numbers = {"interval": self.central_interval(plan), **plan.decisions}
        numbers |= {name: at for name, at in case.numbers.items() if name in policy.all_inputs()}
        model: dict[str, object] = {"kind": policy.name, **{name: name for name in numbers}}
        model |= case.options
        if self.distribution_input:
            prefix = self.distribution_input.name
            model[prefix], parameters = distribution_in_file(case, f"{prefix}_")
            numbers |= parameters
        source = f"Written by `relopt {self.command}`."
        return {"source": source, "parameters": numbers, "model": model}


def distribution_in_file(
    case: Case, prefix: str = ""
) -> tuple[dict[str, object], dict[str, float]]:
    """Return a problem file's table for the distribution, and the parameters that it names."""
    distribution = case.distribution
    if isinstance(distribution, CompetingModes | Empirical):  # These stand in the model whole.
        return distribution_table(distribution), {}
    names = {key: prefix + key for key in case.parameters}
    parameters = {names[key]: value for key, value in case.parameters.items()}
    return {"distribution": distribution.name, **names}, parameters


def stacked(rows: Sequence[Mapping[str, float]]) -> dict[str, Array]:
    """Return an array for each name, with an entry for each row."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def stacked_distribution(cases: Sequence[Case]) -> Distribution:
    """Return one distribution for a batch of cases, with arrays as parameters if theirs differ."""
    first = cases[0]
    if first.prebuilt or all(case.parameters == first.parameters for case in cases):
        return first.distribution
    assert first.family is not None
    return first.family(**stacked([case.parameters for case in cases]))


def log_bounds(centre: float, *, below: float, above: float) -> dict[str, float | bool]:
    """Return a log-scaled variable's bounds, these factors from `centre` and cut to one digit."""
    return {
        "low": float(f"{centre / below:.1g}"),
        "high": float(f"{centre * above:.1g}"),
        "log": True,
    }


def least_cost_plans(
    policy: DelayTime | Overhaul, cases: Sequence[Case], *, if_never: Mapping[str, float]
) -> list[Plan]:
    """Return the plans of a policy that decides only the interval, for the least cost.

    Where the work does not pay, the interval is infinite, the measures besides the cost rate are
    those of `if_never`, and the caller gives the reason.
    """

    def cost(rows: Rows, times: Array) -> Array:
        return policy.rearranged(lambda value: value[rows, None]).measures(times)["cost_rate"]

    best, without = policy.best_interval(), policy.cost_without()
    pays = np.isfinite(best)
    measures = {"cost_rate": without.copy()}
    measures |= {name: np.full(len(cases), value) for name, value in if_never.items()}
    if pays.any():
        paying = policy.rearranged(lambda value: value[pays])
        for name, values in paying.measures(best[pays]).items():
            measures[name][pays] = values
    low, high = near_range(cost, best, (1 + NEAR_SHARE) * measures["cost_rate"])
    return [
        Plan(
            case=case,
            interval=best.item(row),
            measures={name: values.item(row) for name, values in measures.items()},
            without={"cost_rate": without.item(row)},
            near=(low.item(row), high.item(row)) if pays[row] else None,
        )
        for row, case in enumerate(cases)
    ]
