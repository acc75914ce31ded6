"""One asset's case and plan, and what a command must say to turn the one into the other."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from relopt.arrays import Array
from relopt.maintenance.answers.choice import GIVEN_DIGITS, Choice
from relopt.models.policies import PolicyInput
from relopt.models.policies.scheduled import Law, ScheduledPolicy
from relopt.report.rounding import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class Case:
    """What was given for one asset. One that could not be read has an error."""

    name: str = ""
    numbers: Mapping[str, float] = field(default_factory=dict)
    """The policy's inputs and the planner's own, without defaults."""
    options: Mapping[str, str | bool] = field(default_factory=dict)
    law: Law | None = None
    error: str | None = None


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
        if self.policy.takes_law and first.law:
            given[self.policy.takes_law.name] = _stacked([case.law for case in cases if case.law])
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


def law_parameters(law: Law | None) -> dict[str, float]:
    return {name: float(getattr(law, name)) for name in law.parameter_names} if law else {}


def _stacked(laws: Sequence[Law]) -> Law:
    first = laws[0]
    if all(law is first for law in laws):
        return first
    names = first.parameter_names
    return type(first)(**{name: np.array([getattr(law, name) for law in laws]) for name in names})
