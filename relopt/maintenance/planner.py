"""One asset's case and plan, and what a command must say to turn the one into the other."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import tomli_w

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.maintenance.wording import GIVEN_DIGITS, Choice
from relopt.models.lifetimes import LIFETIMES, Fixed
from relopt.models.numerics.minima import near_range
from relopt.models.numerics.roots import Rows
from relopt.models.policies import PolicyInput
from relopt.models.policies.base import Distribution, ScheduledPolicy
from relopt.models.policies.delay_time import DelayTime
from relopt.models.policies.overhaul import Overhaul
from relopt.records.cells import time_unit
from relopt.report.files import keep_input, write_text
from relopt.report.rounding import percent
from relopt.warning import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class Case:
    """What was given for one asset. One that could not be read has an error."""

    name: str = ""
    numbers: Mapping[str, float] = field(default_factory=dict)
    """The policy's inputs and the planner's own, without defaults."""
    options: Mapping[str, str | bool] = field(default_factory=dict)
    law: Distribution | None = None
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class Cases:
    """The assets that were asked about."""

    each: Sequence[Case]
    single: bool = True
    """It is one asset and not a fleet, so a fault is raised and not listed."""
    account: Sequence[str] = ()
    """How the file was read."""
    file: Path | None = None
    unit: str | None = None


@dataclass(kw_only=True)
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
    reason: str | None = None
    """Why there is no interval. It follows a colon, and has no full stop."""
    decisions: dict[str, float] = field(default_factory=dict)
    """The policy's decisions besides the interval."""
    details: dict[str, object] = field(default_factory=dict)
    """More keys for JSON. Those that are numbers or text are also columns of the table."""
    warnings: list[str] = field(default_factory=list)


class Planner(ABC):
    """A command's words and its search. An instance holds what is the same for all assets."""

    policy: ClassVar[type[ScheduledPolicy]]
    command: ClassVar[str]
    heading: ClassVar[str]
    """Such as "Inspection interval"."""
    action: ClassVar[str]
    """It comes before the interval: "Inspect every"."""
    never: ClassVar[str]
    """The advice where the work does not pay: "Do not inspect"."""
    nothing: ClassVar[str]
    """The same as a noun: "never inspecting"."""
    own_inputs: ClassVar[tuple[PolicyInput, ...]] = ()
    """Numbers that the command takes and the policy does not, such as a target. All optional."""
    other_names: ClassVar[Mapping[str, str]] = {}
    """More keywords and columns for inputs, such as {"mttr": "repair_time"}."""
    text_inputs: ClassVar[Mapping[str, Collection[str]]] = {}
    """Keywords and columns whose text stands for numbers, each with its other headers."""

    aim = "cost"
    goal = "least cost"
    measure = "cost_rate"
    digits = GIVEN_DIGITS
    small_print = ""
    """Shown under every answer."""

    def __init__(self, unit: str | None = None) -> None:
        self.unit = unit

    @abstractmethod
    def solve(self, policy: ScheduledPolicy, cases: Sequence[Case]) -> list[Plan]:
        """A plan for each case. The policy's arrays have an entry for each, shape (cases,).

        An InputError is traced to the assets at fault, by solving them again in parts.
        """

    @abstractmethod
    def typical_interval(self, plan: Plan) -> float:
        """Where to draw the curve, and to bound a problem file, if there is no best interval."""

    @classmethod
    def inputs(cls) -> dict[str, PolicyInput]:
        return {**cls.policy.all_inputs(), **{item.name: item for item in cls.own_inputs}}

    def check_names(self, names: Collection[str]) -> None:  # noqa: B027
        """Raise InputError if one asset's numbers have names that do not go together."""

    def numbers_in(self, name: str, text: object) -> dict[str, float]:
        """The numbers that one of `text_inputs` stands for. `name` is for messages."""
        raise NotImplementedError

    def prepared(self, numbers: dict[str, float]) -> dict[str, float]:
        """One asset's numbers, after working out any that follow from `own_inputs`."""
        return numbers

    def model(self, cases: Sequence[Case]) -> ScheduledPolicy:
        """One policy for cases that have the same options, kind of law and names of numbers."""
        first = cases[0]
        given: dict[str, object] = dict(first.options)
        for name in first.numbers:
            if name in self.policy.all_inputs():
                given[name] = np.array([case.numbers[name] for case in cases])
        if self.policy.takes_distribution and first.law:
            given[self.policy.takes_distribution.name] = _stacked(
                [case.law for case in cases if case.law]
            )
        return self.policy(**given)

    @property
    def title(self) -> str:
        return f"{self.policy.title}, for the {self.goal}"

    def choice(self, plan: Plan, measure: str | None = None) -> Choice:
        measure = measure or self.measure
        return Choice(
            interval=plan.interval,
            measure=measure,
            value=plan.measures.get(measure, math.nan),
            without=plan.without.get(measure, math.nan),
            near=plan.near,
            unit=self.unit,
            digits=self.digits,
            nothing=self.nothing,
        )

    def saving(self, plan: Plan) -> float:
        """As a share of the measure with no such work. NaN where that has no value."""
        without = plan.without.get(self.measure, math.nan)
        if math.isinf(plan.interval):
            return 0.0
        return 1 - plan.measures.get(self.measure, math.nan) / without if without else math.nan

    def instruction(self, plan: Plan) -> str:
        """Such as "Inspect every 12.6 days"."""
        words = f"{self.action} {self.choice(plan).interval_words()}"
        return words if self.unit else f"{words} units of time"

    def sentence(self, plan: Plan) -> str:
        """What to do and what it gains, or why there is nothing to advise."""
        if plan.reason:
            return f"{self.never if math.isinf(plan.interval) else 'No interval'}: {plan.reason}."
        if not self.choice(plan).has_baseline:
            return f"{self.instruction(plan)}."
        saved = "cost" if self.measure == "cost_rate" else "downtime"
        share = percent(self.saving(plan))
        return f"{self.instruction(plan)}, which saves {share} of the {saved} of {self.nothing}."

    def facts(self, plan: Plan) -> dict[str, str]:
        """The figures that go with the sentence."""
        facts = {
            name.replace("_", " "): self.choice(plan, name).value_words()
            for name in ("cost_rate", "unavailability")
            if math.isfinite(plan.measures.get(name, math.nan))
        }
        if plan.near:
            facts["within 1% of the best"] = self.choice(plan).near_words()
        return facts

    def cells(self, plan: Plan) -> dict[str, str]:
        """More columns for a fleet's table on the screen, already rounded."""
        return {}

    def curve(self, plan: Plan, intervals: Array) -> Array:
        """The measure against the interval, with any other decisions held."""
        return self.model([plan.case]).measures(intervals, *plan.decisions.values())[self.measure]

    def draw_more(self, axes: "Axes", plan: Plan) -> None:  # noqa: B027
        """Add to the curve's panel, such as a line for a target."""

    def middle(self, plan: Plan) -> float:
        return plan.interval if 0 < plan.interval < math.inf else self.typical_interval(plan)

    def as_modelled(self, plan: Plan) -> Plan:
        """The plan as the policy and a problem file take it, if the user's terms are others."""
        return plan

    def decision_bounds(self, plan: Plan) -> dict[str, dict[str, float | bool]]:
        """The `[variables]` of a problem file."""
        middle = self.middle(plan)
        low, high = float(f"{middle / 30:.1g}"), float(f"{middle * 20:.1g}")
        return {"interval": {"low": low, "high": high, "log": True}}

    def problem_goals(self, plan: Plan) -> dict[str, object]:
        """The tables of a problem file that say what is sought, and the reference."""
        tables: dict[str, object] = {"optimize": {"minimize": self.measure}}
        if not plan.reason:
            tables["reference"] = {
                "value": plan.measures[self.measure],
                "method": f"The search of `relopt {self.command}`.",
                "point": {"interval": plan.interval, **plan.decisions},
            }
        return tables


def law_parameters(law: Distribution | None) -> dict[str, float]:
    return {name: float(getattr(law, name)) for name in law.parameter_names} if law else {}


def _stacked(laws: Sequence[Distribution]) -> Distribution:
    first = laws[0]
    if all(law is first for law in laws):
        return first
    names = first.parameter_names
    return type(first)(**{name: np.array([getattr(law, name) for law in laws]) for name in names})


def plan_each(
    planner: Planner, cases: Cases, *, write_problem: str | PathLike[str] | None = None
) -> list[Plan]:
    """A plan for each case. In a fleet, an asset with no answer keeps its own error."""
    planner.unit = agreed_unit(planner.unit, cases.unit)
    if write_problem:
        keep_input(cases.file, Path(write_problem))
        if len(cases.each) > 1:
            raise InputError(f"{argument('write_problem')} takes one asset, and there are several")
    plans = [_alone(planner, cases.each[0])] if cases.single else _fleet(planner, cases.each)
    if write_problem:
        write_text(Path(write_problem), problem_text(planner, planner.as_modelled(plans[0])))
    _warn_of(plans, single=cases.single)
    return plans


def agreed_unit(given: str | None, of_table: str | None) -> str | None:
    if given is None:
        return of_table
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"must be a word such as hours, not {given!r}", place=(argument("unit"),))
    unit = given.strip()
    if unit.isalpha():
        unit = time_unit(unit) or unit
    if of_table and (time_unit(unit) or unit) != of_table:
        raise InputError(f"the table's times are in {of_table}, so leave out {argument('unit')}")
    return unit


@np.errstate(all="ignore")
def _together(planner: Planner, cases: Sequence[Case]) -> list[Plan]:
    return planner.solve(planner.model(cases), cases)


def _alone(planner: Planner, case: Case) -> Plan:
    try:
        return _together(planner, [case])[0]
    except InputError as error:
        if len(error.place) == 1 and error.place[0] in planner.inputs():
            error.place = (argument(str(error.place[0])),)
        raise


def _fleet(planner: Planner, cases: Sequence[Case]) -> list[Plan]:
    plans = [Plan(case=case, error=case.error) for case in cases]
    alike: dict[object, list[int]] = {}
    for row, case in enumerate(cases):
        if not case.error:
            kind = type(case.law), frozenset(case.numbers), frozenset(case.options.items())
            alike.setdefault(kind, []).append(row)
    for rows in alike.values():
        for row, found in zip(rows, _in_parts(planner, [cases[row] for row in rows]), strict=True):
            plans[row] = found
    if len({item.error for item in plans}) == 1 and plans[0].error:
        raise InputError(plans[0].error)
    return plans


def _in_parts(planner: Planner, cases: Sequence[Case]) -> list[Plan]:
    """All at once; after a fault, by halves, until it is traced to its assets."""
    try:
        return _together(planner, cases)
    except InputError as error:
        if len(cases) == 1:
            return [Plan(case=cases[0], error=str(error))]
    half = len(cases) // 2
    return [*_in_parts(planner, cases[:half]), *_in_parts(planner, cases[half:])]


def _warn_of(plans: Sequence[Plan], *, single: bool) -> None:
    if single:
        for sentence in plans[0].warnings:
            warn(sentence)
    else:
        unanswered = sum(item.error is not None for item in plans)
        warn_of_fleet([(item.case.name, item.warnings) for item in plans], unanswered=unanswered)


def least_cost_plans(
    policy: DelayTime | Overhaul, cases: Sequence[Case], *, if_never: Mapping[str, float]
) -> list[Plan]:
    """`if_never` has the measures besides the cost rate, for where the work does not pay.

    Such a plan has an infinite interval, and the caller gives it its reason.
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
    low, high = near_range(cost, best, 1.01 * measures["cost_rate"])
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


def problem_text(planner: Planner, plan: Plan) -> str:
    """The TOML text, with the plan as its reference."""
    if plan.error:
        raise InputError(plan.error)
    case, policy = plan.case, planner.policy
    numbers = {"interval": planner.middle(plan), **plan.decisions}
    numbers |= {name: at for name, at in case.numbers.items() if name in policy.all_inputs()}
    model: dict[str, object] = {"kind": policy.name, **{name: name for name in numbers}}
    model |= case.options
    if policy.takes_distribution and (law := case.law):
        if not isinstance(law, Fixed) and LIFETIMES.get(law.name) is not type(law):
            flag = argument("write_problem")
            raise InputError(f"{flag} needs a law that a problem file can name")
        prefix, parameters = policy.takes_distribution.name, law_parameters(law)
        model[prefix] = {"distribution": law.name} | {key: f"{prefix}_{key}" for key in parameters}
        numbers |= {f"{prefix}_{key}": value for key, value in parameters.items()}
    file = {
        "description": f"{planner.title}.",
        "source": f"Written by `relopt {planner.command}`.",
        "parameters": numbers,
        "model": model,
        "variables": planner.decision_bounds(plan),
        **planner.problem_goals(plan),
    }
    return tomli_w.dumps(file)


_MOST_SPELT_OUT = 10


def warn_of_fleet(doubts: Sequence[tuple[str, Sequence[str]]], *, unanswered: int) -> None:
    """`doubts` has each asset's name with its own sentences."""
    sentences = [f"{quote(name)}: {sentence}" for name, own in doubts for sentence in own]
    for sentence in sentences[:_MOST_SPELT_OUT]:
        warn(sentence)
    if more := sentences[_MOST_SPELT_OUT:]:
        warn(f"there are {len(more):,} more doubts about the advice; see the table")
    if unanswered:
        warn(f"{unanswered:,} of {len(doubts):,} assets have no answer; see their status")
