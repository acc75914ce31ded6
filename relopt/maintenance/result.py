"""The plans of one asset or a fleet as a result: numbers, JSON, tables, text and a page."""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Generic, Self

from relopt.errors import InputError, quote, unknown
from relopt.maintenance.layout import (
    SCREEN_WIDTH,
    FleetRow,
    LegendEntry,
    fleet_table,
    wrapped,
    wrapped_lines,
)
from relopt.maintenance.page import Section, advice_page, curve_heading
from relopt.maintenance.planner import AnyPlan, Case, Cases, Planner, solve_all
from relopt.maintenance.wording import measure_label, measure_number, range_words
from relopt.plurals import counted
from relopt.records.files import clean
from relopt.report.blocks import Answer, Block, Facts, Note
from relopt.report.result import Result
from relopt.report.rounding import percent, rounded
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEAR_COLUMN = "within 1%"


class NoSingleAnswerError(InputError, AttributeError):
    """One asset's number was asked of a fleet, or of an asset that has no answer."""


class PlanResult(Result, Generic[AnyPlan]):
    """How often to replace, test, inspect or overhaul one asset, or each in a fleet.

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
        Of the distribution.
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

    _saved_note: ClassVar[str] = (
        "saving is against {nothing}; near_low to near_high is within 1% of the best."
    )
    _inputs_heading = "What was given"
    _row_noun = "asset"

    def __init__(self, planner: Planner[AnyPlan], cases: Cases, plans: Sequence[AnyPlan]) -> None:
        self._planner, self._cases, self._plans = planner, cases, plans
        self.policy, self.aim, self.unit = planner.policy.name, planner.aim, planner.unit

    @property
    def assets(self) -> list[str]:
        """The names of a fleet's assets, in the order of the table. Empty for one asset."""
        return [] if self._cases.single else [plan.case.name for plan in self._plans]

    def __iter__(self) -> Iterator[str]:
        return iter(self.assets)

    def __getitem__(self, asset: str | int) -> Self:
        if not isinstance(asset, str):
            return self._own_result(self._plans[operator.index(asset)])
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

    @property
    def status(self) -> str:
        """The word "ok", or what is the matter."""
        return self._planner.status(self._only())

    @property
    def measures(self) -> dict[str, float]:
        """Each measure at the advised interval."""
        return dict(self._answer().measures)

    @property
    def saving(self) -> float:
        """As a share of the measure with no such work."""
        return self._planner.saving(self._answer())

    @property
    def parameters(self) -> dict[str, float]:
        """The distribution's parameters."""
        return dict(self._answer().case.parameters)

    @property
    def pooled(self) -> Self | None:
        """The answer for all the records as one, if they were split into groups that differ."""
        plan = self._pooled_plan()
        return self._own_result(plan) if plan else None

    def _pooled_plan(self) -> AnyPlan | None:
        return solve_all(self._planner, [self._cases.pooled])[0] if self._cases.pooled else None

    def _own_result(self, plan: AnyPlan) -> Self:
        """Return one asset of a fleet as a result of its own."""
        own = copy(self)
        own._cases = replace(
            self._cases, each=[plan.case], single=True, reading_notes=(), pooled=None
        )
        own._plans, own.warnings = [plan], [*plan.all_warnings]
        own._by_name = {plan.case.name: [plan]}
        return own

    @cached_property
    def _by_name(self) -> dict[str, list[AnyPlan]]:
        by_name: dict[str, list[AnyPlan]] = {}
        for plan in self._plans:
            by_name.setdefault(plan.case.name, []).append(plan)
        return by_name

    def _only(self) -> AnyPlan:
        """Return the only plan, which may be an error. A fleet raises."""
        plans = self._plans
        if len(plans) > 1:
            example = f"result[{quote(plans[0].case.name)}]"
            raise NoSingleAnswerError(
                f"this result has {len(plans):,} assets; pick one, as in {example}, "
                "or use to_frame()"
            )
        return plans[0]

    def _answer(self) -> AnyPlan:
        """Return the only plan, which must have an answer."""
        plan = self._only()
        if plan.error:
            raise NoSingleAnswerError(f"{quote(plan.case.name)} has no answer: {plan.error}")
        return plan

    def _has_one_answer(self) -> bool:
        return self._cases.single and not self._only().error

    def _title(self) -> str:
        file = self._cases.file
        heading, subject = f"{self._planner.heading}s", file.name if file else ""
        if self._cases.single:
            heading, subject = self._planner.heading, self.name or subject
        return f"{heading}: {subject}" if subject else heading

    # JSON

    def _data(self) -> dict[str, object]:
        if self._cases.single:
            answer = self._asset_data(self._only())
        else:
            each = [{"asset": plan.case.name, **self._asset_data(plan)} for plan in self._plans]
            answer = {"assets": each}
            if pooled := self._pooled_plan():
                answer["pooled"] = self._asset_data(pooled)
        reading = {"unit": self.unit, "reading": list(self._cases.reading_notes)}
        return {"policy": self.policy, "aim": self.aim, **answer, **reading}

    def _asset_data(self, plan: AnyPlan) -> dict[str, object]:
        return {
            **self._plan_data(plan),
            **distribution_data(plan.case),
            "inputs": {**plan.case.numbers, **plan.case.options},
            **plan.details,
        }

    def _plan_data(self, plan: AnyPlan) -> dict[str, object]:
        """Return the keys that every command gives for an asset."""
        return {
            "status": self._planner.status(plan),
            "interval": plan.interval,
            **plan.decisions,
            **dict.fromkeys(self._planner.measure_names),
            **plan.measures,
            "run_to_failure": plan.without,
            "saving": self._planner.saving(plan),
            "within_1_percent": plan.near,
            "reason": plan.reason,
        }

    # The table that files and DataFrames hold, with every digit

    def _table(self) -> Table:
        planner = self._planner
        rows = [{"asset": plan.case.name, **self._saved_cells(plan)} for plan in self._plans]
        # The fullest row sets the order, so that a first row with an error does not.
        fullest = max(rows, key=len)
        columns = [*dict.fromkeys(name for cells in [fullest, *rows] for name in cells), "status"]
        for plan, cells in zip(self._plans, rows, strict=True):
            cells |= {"status": planner.status(plan), "warnings": " | ".join(plan.all_warnings)}
        if any(cells["warnings"] for cells in rows):
            columns.append("warnings")
        body = [[cells.get(name) for name in columns] for cells in rows]
        note = self._saved_note.format(nothing=planner.nothing)
        return Table(columns, body, title=planner.title, notes=[note], digits=5, saved_whole=True)

    def _saved_cells(self, plan: AnyPlan) -> dict[str, object]:
        if plan.error:
            return {}
        cells: dict[str, object] = {"interval": None if plan.reason else plan.interval}
        cells |= {**plan.decisions, **plan.measures, "saving": self._planner.saving(plan)}
        if plan.near:
            cells["near_low"], cells["near_high"] = plan.near
        return cells | {
            key: at for key, at in plan.details.items() if isinstance(at, int | float | str)
        }

    # Text

    def _blocks(self) -> list[Block]:
        planner = self._planner
        if not self._has_one_answer():
            return [self._reading_block(), self._fleet_table(SCREEN_WIDTH)]
        plan = self._only()
        return [
            self._reading_block(),
            "\n".join([f"{planner.title}.", *planner.distribution_lines(plan.case)]),
            Answer(planner.sentence(plan)),
            Facts(planner.facts(plan)),
            Note(wrapped(planner.small_print, SCREEN_WIDTH)),
        ]

    def _notebook_blocks(self) -> Sequence[Block]:
        if self._has_one_answer():
            return super()._notebook_blocks()
        # A notebook is not held to a terminal's width.
        return [self._warnings_block(), self._reading_block(), self._fleet_table(None)]

    def _reading_block(self) -> Block:
        return Note(wrapped_lines(self._cases.reading_notes))

    def _fleet_table(self, width: int | None) -> Table:
        """Return a fleet's advice, rounded, with each reason and warning as a note."""
        planner, rows = self._planner, [self._fleet_row(plan) for plan in self._plans]
        legend, saving = self._legend(), planner.saving_label
        legend.append(LegendEntry(f"The {saving} is against {planner.nothing}.", saving))
        if (pooled := self._pooled_plan()) and not pooled.error:
            advice = planner.never if pooled.reason else planner.instruction(pooled)
            legend.append(LegendEntry(f"With the groups pooled, it would be: {advice.lower()}."))
        if planner.small_print:
            legend.append(LegendEntry(planner.small_print))
        columns, spare = self._fleet_columns(rows)
        table = fleet_table(
            rows,
            columns,
            title=planner.title,
            legend=legend,
            spare=spare,
            width=width,
        )
        return replace(table, columns=[self._row_noun, *table.columns[1:]])

    def _legend(self) -> list[LegendEntry]:
        """Return the sentences that say what the table's figures are."""
        planner = self._planner
        legend = [LegendEntry(f"Times are in {planner.unit}.")] if planner.unit else []
        if planner.unit and planner.measure.endswith("rate"):
            rate = f"The rate is {measure_label(planner.measure, planner.unit)}."
            legend.append(LegendEntry(rate, planner.measure_column))
        return legend

    def _fleet_columns(self, rows: Sequence[FleetRow]) -> tuple[list[str], list[str]]:
        """Return the columns in order, and those that give way first on a narrow screen."""
        last = [self._planner.measure_column, self._planner.saving_label, NEAR_COLUMN]
        own = [name for row in rows for name in row.cells if name not in last]
        return [*dict.fromkeys(["interval", *own]), *last], [NEAR_COLUMN, last[1]]

    def _fleet_row(self, plan: AnyPlan) -> FleetRow:
        planner, case = self._planner, plan.case
        cells, notes = {}, []
        if case.fitted and case.fitted.counts:
            cells["failures"] = f"{case.fitted.counts['failures']:,}"
        if plan.error:
            return FleetRow(case.name, cells | {"interval": "error"}, [f"No answer: {plan.error}."])
        choice = planner.choice(plan)
        if math.isfinite(choice.value):
            value = measure_number(planner.measure, choice.value, choice.digits)
            cells[planner.measure_column] = value
        if plan.reason:
            cells["interval"] = "never" if math.isinf(plan.interval) else "none"
            notes.append(planner.sentence(plan))
        elif plan.lacks_trend:
            cells["interval"] = f"({rounded(plan.interval, choice.time_digits)})"
            notes.append(planner.sentence(plan))
        else:
            cells["interval"] = rounded(plan.interval, choice.time_digits)
            if choice.has_baseline:
                cells[planner.saving_label] = percent(planner.saving(plan))
        if plan.near:
            cells[NEAR_COLUMN] = range_words(*plan.near, None, choice.time_digits)
        notes += planner.notes(plan, choice)
        notes += [f"Warning: {warning}." for warning in plan.all_warnings]
        return FleetRow(case.name, cells | planner.cells(plan), notes)

    # The page and the plot

    def _page_blocks(self) -> list[Block]:
        planner = self._planner
        return advice_page(
            planner.sentence(self._only()) if self._has_one_answer() else self._fleet_sentence(),
            self._sections(),
            inputs={"policy": planner.title, **self._shared_facts()},
            inputs_heading=self._inputs_heading,
            reading_notes=self._cases.reading_notes,
            warnings=self.warnings,
        )

    def _fleet_sentence(self) -> str:
        advised = sum(not (plan.error or plan.reason or plan.lacks_trend) for plan in self._plans)
        every = counted(len(self._plans), self._row_noun)
        sentence = f"An interval is advised for {advised:,} of {every}"
        if unanswered := sum(plan.error is not None for plan in self._plans):
            sentence += f"; there is no answer for {unanswered:,}"
        return f"{sentence}."

    def _sections(self) -> list[Section]:
        """Return the page's pictures, each with its figures. A command may add its own."""
        planner = self._planner
        heading = curve_heading(planner.measure)
        if self._has_one_answer():
            figures: list[Block] = [Facts(planner.facts(self._only())), Note(planner.small_print)]
            return [Section(heading, self._figure, figures)]
        table = self._fleet_table(None)
        return [Section(f"Each {self._row_noun}", None, [table]), Section(heading, self._figure)]

    def _shared_facts(self) -> Mapping[str, str]:
        """Return what was given alike for every asset that has an answer."""
        each = (self._planner.given_facts(plan.case) for plan in self._plans if not plan.error)
        shared = next(each, {})
        for facts in each:
            shared = {name: text for name, text in shared.items() if facts.get(name) == text}
        return shared

    def _figure(self) -> "Figure":
        from relopt.maintenance.figure import plans_figure

        return plans_figure(self._planner, self._drawn_plans())

    def _drawn_plans(self) -> Sequence[AnyPlan]:
        return self._plans


def distribution_data(case: Case) -> dict[str, object]:
    """Return the distribution as JSON. An asset with no fit has its parameters as null."""
    names = case.family.parameter_names if case.family else ()
    return {
        "distribution": case.family.name if case.family else None,
        "parameters": {name: case.parameters.get(name) for name in names},
    }
