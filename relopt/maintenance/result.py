"""What the commands of the scheduled policies return."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Generic, NamedTuple, Protocol, Self, TypeVar

from relopt.errors import InputError, quote, unknown
from relopt.maintenance.layout import (
    SCREEN_WIDTH,
    FleetRow,
    Section,
    curve_heading,
    fleet_table,
    page_to_forward,
    wrapped,
    wrapped_lines,
)
from relopt.maintenance.planner import Case, Cases, Plan, Planner, law_parameters
from relopt.maintenance.wording import measure_label, measure_number, per, range_words
from relopt.models.lifetimes import Fixed
from relopt.records.files import clean
from relopt.report.blocks import Answer, Block, Facts, Note
from relopt.report.result import Result
from relopt.report.rounding import MOST_TYPED_DIGITS, percent, rounded, typed_digits, with_unit
from relopt.report.table import Table


class NoSingleAnswerError(InputError, AttributeError):
    """One asset's number was asked of a fleet, or of an asset that has no answer."""


class _Named(Protocol):
    @property
    def name(self) -> str: ...


class AssetAnswer(Protocol):
    """The advice for one asset, or its error."""

    error: str | None
    interval: float
    measures: dict[str, float]
    without: dict[str, float]
    near: tuple[float, float] | None
    reason: str | None

    @property
    def case(self) -> _Named: ...


Advised = TypeVar("Advised", bound=AssetAnswer)


class AdviceResult(Result, Generic[Advised]):
    """A subclass gives the answers, and says how one of them becomes a result of its own."""

    @abstractmethod
    def _answers(self) -> Sequence[Advised]: ...

    @abstractmethod
    def _is_single(self) -> bool:
        """Whether the question was about one asset, and not a fleet, even of one."""

    @abstractmethod
    def _own_result(self, answer: Advised, /) -> Self: ...

    @abstractmethod
    def _heading(self) -> str:
        """What one answer is called, such as "Inspection interval"."""

    @property
    def assets(self) -> list[str]:
        """The names of a fleet's assets, in the order of the table. Empty for one asset."""
        return [] if self._is_single() else [answer.case.name for answer in self._answers()]

    def __iter__(self) -> Iterator[str]:
        return iter(self.assets)

    def __getitem__(self, asset: str | int) -> Self:
        if not isinstance(asset, str):
            return self._own_result(self._answers()[asset])
        found = self._by_name.get(clean(asset), [])
        if not found:
            raise unknown("asset", asset, self.assets)
        if len(found) > 1:
            raise InputError(f"{len(found)} assets are named {quote(asset)}; pick one by position")
        return self._own_result(found[0])

    @property
    def name(self) -> str:
        """The asset's name."""
        return self._only().case.name

    @property
    def interval(self) -> float:
        """The advised interval; infinite where the work does not pay."""
        return self._answer().interval

    @property
    def cost_rate(self) -> float | None:
        """The cost per unit of time at that interval, if costs were given."""
        return self._answer().measures.get("cost_rate")

    @property
    def run_to_failure(self) -> dict[str, float]:
        """Each measure with no such work."""
        return dict(self._answer().without)

    @property
    def within_1_percent(self) -> tuple[float, float] | None:
        """The range of intervals that are within 1% of the best."""
        return self._answer().near

    @property
    def reason(self) -> str | None:
        """Why no interval is advised, if none is."""
        return self._answer().reason

    def _title(self) -> str:
        file = self._input_file()
        heading, subject = f"{self._heading()}s", file.name if file else ""
        if self._is_single():
            heading, subject = self._heading(), self.name or subject
        return f"{heading}: {subject}" if subject else heading

    @cached_property
    def _by_name(self) -> dict[str, list[Advised]]:
        by_name: dict[str, list[Advised]] = {}
        for answer in self._answers():
            by_name.setdefault(answer.case.name, []).append(answer)
        return by_name

    def _only(self) -> Advised:
        answers = self._answers()
        if len(answers) > 1:
            example = f"result[{quote(answers[0].case.name)}]"
            raise NoSingleAnswerError(
                f"this result has {len(answers):,} assets; pick one, as in {example}, "
                "or use to_frame()"
            )
        return answers[0]

    def _answer(self) -> Advised:
        answer = self._only()
        if answer.error:
            raise NoSingleAnswerError(f"{quote(answer.case.name)} has no answer: {answer.error}")
        return answer

    def _has_one_answer(self) -> bool:
        return self._is_single() and not self._only().error


if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PlanResult(AdviceResult[Plan]):
    """How often to test, inspect or overhaul one asset, or each in a fleet.

    For a fleet, `result["pump"]` or `result[0]` is one asset's own result, `assets` names them and
    `to_frame` tabulates them. The numbers below are one asset's. Asking them of a fleet, or of an
    asset that has no answer, raises InputError.

    Attributes
    ----------
    interval : float
        Infinite where the work does not pay, and NaN where no interval meets the aim. `reason`
        then says why.
    measures, run_to_failure : dict
        Each measure at that interval, and with no such work.
    cost_rate : float or None
        One of `measures`.
    saving : float
        As a share of the cost or downtime of doing nothing.
    within_1_percent : tuple of float or None
        The range of intervals around the best that are within 1% of it.
    parameters : dict
        Of the law.
    name, status : str
        The asset's name, and "ok" or what is the matter.
    policy, aim, unit : str
        Their names. The unit of time may be None.

    Examples
    --------
    >>> import relopt
    >>> table = {"asset": ["pump", "fan"], "pf": [60, 0.5]}
    >>> costs = {"inspection_cost": 200, "preventive_cost": 500, "corrective_cost": 5000}
    >>> fleet = relopt.inspection(table, defect_rate=0.05, detection=0.8, **costs)
    >>> fleet["pump"].interval, fleet["fan"].interval
    (20.0, inf)
    """

    def __init__(self, planner: Planner, cases: Cases, plans: Sequence[Plan]) -> None:
        self._planner, self._cases, self._plans = planner, cases, plans
        self.policy, self.aim, self.unit = planner.policy.name, planner.aim, planner.unit

    @property
    def status(self) -> str:
        return status(self._only())

    @property
    def measures(self) -> dict[str, float]:
        return dict(self._answer().measures)

    @property
    def saving(self) -> float:
        return self._planner.saving(self._answer())

    @property
    def parameters(self) -> dict[str, float]:
        return law_parameters(self._answer().case.law)

    def _answers(self) -> Sequence[Plan]:
        return self._plans

    def _is_single(self) -> bool:
        return self._cases.single

    def _own_result(self, plan: Plan) -> Self:
        own = copy(self)
        own._cases = replace(self._cases, each=[plan.case], single=True, account=())
        own._plans, own.warnings = [plan], list(plan.warnings)
        own._by_name = {plan.case.name: [plan]}
        return own

    def _heading(self) -> str:
        return self._planner.heading

    def _data(self) -> dict[str, object]:
        each = [plan_data(self._planner, plan) for plan in self._plans]
        answer = each[0]
        if not self._cases.single:
            named = zip(self.assets, each, strict=True)
            answer = {"assets": [{"asset": name, **data} for name, data in named]}
        reading = {"unit": self.unit, "reading": list(self._cases.account)}
        return {"policy": self.policy, "aim": self.aim, **answer, **reading}

    def _blocks(self) -> list[Block]:
        planner = self._planner
        account = Note(wrapped_lines(self._cases.account))
        if not self._has_one_answer():
            return [account, readers_table(planner, self._plans, SCREEN_WIDTH)]
        plan, lines = self._only(), [f"{planner.title}."]
        if law := planner.policy.takes_distribution:
            lines.append(f"{law.name.capitalize()}: {law_words(planner, plan.case)}.")
        return [
            account,
            "\n".join(lines),
            Answer(planner.sentence(plan)),
            Facts(planner.facts(plan)),
            Note(wrapped(planner.small_print, SCREEN_WIDTH)),
        ]

    def _sections(self) -> list[Section]:
        """The pictures and figures of the page. A command may add its own."""
        planner = self._planner
        heading = curve_heading(planner.measure)
        if self._has_one_answer():
            figures: list[Block] = [Facts(planner.facts(self._only())), Note(planner.small_print)]
            return [Section(heading, self._curves, figures)]
        table = readers_table(planner, self._plans, None)
        return [Section("Each asset", None, [table]), Section(heading, self._curves)]

    def _page_blocks(self) -> list[Block]:
        planner = self._planner
        given = [given_words(planner, plan.case) for plan in self._plans if not plan.error]
        shared = {
            name: text
            for name, text in (given[0] if given else {}).items()
            if all(other.get(name) == text for other in given)
        }
        return page_to_forward(
            planner.sentence(self._only()) if self._has_one_answer() else self._fleet_sentence(),
            self._sections(),
            inputs={"policy": planner.title, **shared},
            account=self._cases.account,
            warnings=self.warnings,
        )

    def _fleet_sentence(self) -> str:
        advised = sum(not (plan.error or plan.reason) for plan in self._plans)
        sentence = f"An interval is advised for {advised:,} of {len(self._plans):,} assets"
        if unanswered := sum(plan.error is not None for plan in self._plans):
            sentence += f"; there is no answer for {unanswered:,}"
        return f"{sentence}."

    def _table(self) -> Table:
        return full_table(self._planner, self._plans)

    def _figure(self) -> "Figure":
        return self._curves()

    def _curves(self) -> "Figure":
        from relopt.maintenance.figure import plans_figure

        return plans_figure(self._planner, self._plans)

    def _input_file(self) -> Path | None:
        return self._cases.file


_NEAR = "within 1%"


def status(plan: Plan) -> str:
    if plan.error:
        return f"error: {plan.error}"
    if not plan.reason:
        return "ok"
    return f"{'run to failure' if math.isinf(plan.interval) else 'no interval'}: {plan.reason}"


def plan_data(planner: Planner, plan: Plan) -> dict[str, object]:
    law = plan.case.law
    return {
        "status": status(plan),
        "interval": plan.interval,
        **plan.decisions,
        **dict.fromkeys(planner.policy.measure_names),
        **plan.measures,
        "run_to_failure": plan.without,
        "saving": planner.saving(plan),
        "within_1_percent": plan.near,
        "reason": plan.reason,
        "distribution": law.name if law else None,
        "parameters": law_parameters(law),
        "inputs": {**plan.case.numbers, **plan.case.options},
        **plan.details,
    }


def full_table(planner: Planner, plans: Sequence[Plan]) -> Table:
    """Every number, with every digit."""
    rows = [SavedRow(_cells(planner, plan), status(plan), plan.warnings) for plan in plans]
    note = f"saving is against {planner.nothing}; near_low to near_high is within 1% of the best."
    return saved_table(rows, title=planner.title, note=note)


def _cells(planner: Planner, plan: Plan) -> dict[str, object]:
    cells: dict[str, object] = {"asset": plan.case.name}
    if plan.error:
        return cells
    cells["interval"] = None if plan.reason else plan.interval
    cells |= {**plan.decisions, **plan.measures, "saving": planner.saving(plan)}
    if plan.near:
        cells["near_low"], cells["near_high"] = plan.near
    return cells | {
        key: at for key, at in plan.details.items() if isinstance(at, int | float | str)
    }


def readers_table(planner: Planner, plans: Sequence[Plan], width: int | None) -> Table:
    """A fleet's advice, rounded, with each reason and warning as a note."""
    rows = [_readers_row(planner, plan) for plan in plans]
    measure = planner.measure.replace("_", " ")
    legend = [f"Times are in {planner.unit}."] if planner.unit else []
    if planner.unit and measure.endswith("rate"):
        legend.append(f"The rate is {measure_label(planner.measure, planner.unit)}.")
    if any("saving" in row.cells for row in rows):
        legend.append(f"The saving is against {planner.nothing}.")
    usual = ["interval", measure, "saving", _NEAR]
    own = list(dict.fromkeys(name for row in rows for name in row.cells if name not in usual))
    return fleet_table(
        rows,
        ["interval", *own, *usual[1:]],
        title=planner.title,
        legend=" ".join([*legend, planner.small_print]).strip(),
        spare=[_NEAR, "saving"],
        width=width,
    )


def _readers_row(planner: Planner, plan: Plan) -> FleetRow:
    if plan.error:
        return FleetRow(plan.case.name, {"interval": "error"}, [f"No answer: {plan.error}."])
    choice, cells, notes = planner.choice(plan), planner.cells(plan), []
    if math.isfinite(choice.value):
        value = measure_number(planner.measure, choice.value, choice.digits)
        cells[planner.measure.replace("_", " ")] = value
    if plan.reason:
        cells["interval"] = "never" if math.isinf(plan.interval) else "none"
        notes.append(planner.sentence(plan))
    else:
        cells["interval"] = rounded(plan.interval, choice.time_digits)
        if choice.has_baseline:
            cells["saving"] = percent(planner.saving(plan))
    if plan.near:
        cells[_NEAR] = range_words(*plan.near, None, choice.time_digits)
    return FleetRow(plan.case.name, cells, [*notes, *(f"Warning: {it}." for it in plan.warnings)])


def given_words(planner: Planner, case: Case) -> dict[str, str]:
    """The law, the numbers and the options, as the user gave them."""
    facts = {}
    if planner.policy.takes_distribution and case.law:
        facts[planner.policy.takes_distribution.name] = law_words(planner, case)
    for name, value in case.numbers.items():
        kind = planner.inputs()[name].unit
        # Times, costs and rates are always the user's, but a share may have been fitted.
        digits = MOST_TYPED_DIGITS if kind else typed_digits(value)
        text = with_unit(value, planner.unit if kind == "time" else None, digits)
        facts[name.replace("_", " ")] = f"{text} {per(planner.unit)}" if kind == "rate" else text
    for name, chosen in case.options.items():
        if isinstance(chosen, bool):
            chosen = "yes" if chosen else "no"
        facts[name.replace("_", " ")] = chosen
    return facts


def law_words(planner: Planner, case: Case) -> str:
    """Such as "Weibull, shape 2, scale 60 days (mean 53.2 days)"."""
    law, unit = case.law, planner.unit
    assert law is not None
    if isinstance(law, Fixed):
        return f"always {with_unit(float(law.time), unit, typed_digits(float(law.time)))}"
    words = [law.name.capitalize()]
    for name, value in law_parameters(law).items():
        own_unit = unit if law.inputs[name].is_time else None
        words.append(f"{name} {with_unit(value, own_unit, typed_digits(value))}")
    mean = float(law.mean())
    return ", ".join(words) + (f" (mean {with_unit(mean, unit)})" if math.isfinite(mean) else "")


class SavedRow(NamedTuple):
    """One asset: its numbers by column, and what has to be said about it."""

    cells: Mapping[str, object]
    status: str
    warnings: Sequence[str]


def saved_table(rows: Sequence[SavedRow], *, title: str, note: str) -> Table:
    """The status comes after the numbers, and last the warnings, if there are any."""
    numbers = [row.cells for row in rows]
    fullest = max(numbers, key=len)
    columns = list(dict.fromkeys(name for cells in [fullest, *numbers] for name in cells))
    columns.append("status")
    if any(row.warnings for row in rows):
        columns.append("warnings")
    body = []
    for row in rows:
        cells = {**row.cells, "status": row.status, "warnings": " | ".join(row.warnings)}
        body.append([cells.get(name) for name in columns])
    return Table(columns, body, title=title, notes=[note], digits=5, saved_whole=True)
