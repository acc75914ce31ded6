"""The result of `relopt.interval` for a whole plant: from work orders, or within shared limits."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

from relopt.maintenance.layout import SCREEN_WIDTH, FleetRow, LegendEntry, wrapped
from relopt.maintenance.limits import Sharing
from relopt.maintenance.page import MOST_PANELS, Section
from relopt.maintenance.planner import Cases
from relopt.maintenance.replacement.planner import (
    BOOTSTRAP_COLUMN,
    ReplacementPlan,
    ReplacementPlanner,
)
from relopt.maintenance.replacement.result import IntervalResult
from relopt.maintenance.result import NEAR_COLUMN
from relopt.maintenance.wording import digits_to_differ, measure_number, span_words
from relopt.models.policies.age import AgeReplacement
from relopt.plurals import counted
from relopt.report.blocks import Answer, Block, Note
from relopt.report.rounding import MOST_TYPED_DIGITS, per, percent, rounded
from relopt.report.table import Figures, Table

_DUE_ON_A_SCREEN, _DUE_ON_A_PAGE = 10, 25
_TOTAL_DIGITS = 4


class Due(NamedTuple):
    """A part in service, and the time until it reaches its planned age."""

    asset: str
    part: str
    age: float
    interval: float
    due_in: float
    """Below 0 if it is overdue."""


class PlantResult(IntervalResult):
    """An `IntervalResult` for assets that share limits, or for the parts in work orders.

    Parts are in the order of their savings, the greatest first.

    Attributes
    ----------
    limits : list of dict
        Each limit's `name` and `limit`, how much is `used`, the `price` of one more unit, and
        `used_alone`, by the plan that ignores the limits.
    limit_cost : float
        The money, or for availability the downtime, that the limits cost over `per`.
    optimal, gap
        Whether the plan meets its Lagrangian bound; and the most that a better one could save.
    uses : dict
        One asset's use of each limited resource over `per`, by all its units.
    due : list of dict
        From work orders, each `asset` and `part` with its `age`, `interval` and `due_in`, the
        soonest first.

    Examples
    --------
    >>> import relopt
    >>> table = {"asset": ["pump", "fan"], "shape": [2.5, 2], "scale": [1000, 400]}
    >>> uses = {"preventive_uses": {"crew hours": 4}, "corrective_uses": {"crew hours": 6}}
    >>> plant = relopt.interval(
    ...     table, preventive_cost=1, corrective_cost=5, limit={"crew hours": 240}, per=8760, **uses
    ... )
    >>> round(plant.limits[0]["used"]), plant.optimal
    (240, True)
    """

    def __init__(
        self,
        planner: ReplacementPlanner,
        cases: Cases,
        plans: Sequence[ReplacementPlan],
        sharing: Sharing | None,
    ) -> None:
        super().__init__(planner, cases, plans)
        self._sharing, self._from_orders = sharing, has_parts_in_service(cases)
        if self._from_orders:
            self._row_noun = "part"
            self._plans = sorted(
                plans, key=lambda plan: math.inf if plan.error else -self._saving_rate(plan)
            )
        self._ranks = {plan.case.name: rank for rank, plan in enumerate(self._plans, 1)}

    @property
    def limits(self) -> list[dict[str, object]]:
        return [limit._asdict() for limit in self._sharing.limits] if self._sharing else []

    @property
    def limit_cost(self) -> float:
        return self._sharing.cost if self._sharing else 0.0

    @property
    def gap(self) -> float:
        return self._sharing.gap if self._sharing else 0.0

    @property
    def optimal(self) -> bool:
        return not self.gap

    @property
    def uses(self) -> dict[str, float]:
        return dict(self._answer().uses)

    @property
    def due(self) -> list[dict[str, object]]:
        return [due._asdict() for due in self._due(self._plans)]

    def _own_result(self, plan: ReplacementPlan) -> Self:
        own = super()._own_result(plan)
        own._sharing = None  # The limits are the whole plant's.
        return own

    def _saving_rate(self, plan: ReplacementPlan) -> float:
        """Return what all of an asset's units save on running to failure, per unit of time."""
        if math.isinf(plan.interval) or not plan.case.units:
            return 0.0
        saved = plan.measures[self._planner.measure] - plan.without[self._planner.measure]
        return plan.case.units * (-saved if self._planner.direction == "minimize" else saved)

    def _due(self, plans: Sequence[ReplacementPlan], *, as_printed: bool = False) -> list[Due]:
        """Return the parts in service by when they are due. Only age replacement goes by age.

        With `as_printed`, each interval is first rounded as it is in the table of parts.
        """
        found = []
        for plan in plans if issubclass(self._planner.policy, AgeReplacement) else ():
            fitted = plan.case.fitted
            if fitted and fitted.in_service and math.isfinite(plan.interval):
                part, (names, ages) = plan.case.name or fitted.part, fitted.in_service
                interval = plan.interval
                if as_printed:
                    interval = float(f"{interval:.{self._planner.choice(plan).time_digits}g}")
                found += [
                    Due(name, part, age, interval, interval - age)
                    for name, age in zip(names, ages.tolist(), strict=True)
                ]
        return sorted(found, key=lambda due: due.due_in)

    def _total(self, plans: Sequence[ReplacementPlan]) -> float:
        """Return the sum of the aim's measure over all units; of availability, its mean."""
        solved = [plan for plan in plans if not plan.error]
        total = sum(plan.case.units * plan.measures[self._planner.measure] for plan in solved)
        units = sum(plan.case.units for plan in solved)
        return total / units if self.aim == "availability" and units else total

    def _totals(self) -> tuple[float, float]:
        """Return that total within the limits, and with each asset at its own best."""
        return self._total(self._plans), self._total([plan.alone or plan for plan in self._plans])

    # JSON and the saved table

    def _data(self) -> dict[str, object]:
        data, measure = super()._data(), self._planner.measure
        within, alone = self._totals()
        data["total"] = {measure: within}
        if self._sharing:
            data["total"] = {measure: within, f"{measure}_alone": alone}
            data |= {"limits": self.limits, "per": self._sharing.per}
            data |= {"limit_cost": self.limit_cost, "optimal": self.optimal, "gap": self.gap}
        return data

    def _asset_data(self, plan: ReplacementPlan) -> dict[str, object]:
        data = super()._asset_data(plan) | self._plant_cells(plan)
        if self._sharing or plan.uses:
            data["uses"] = plan.uses
        if self._from_orders:
            data["due"] = [
                {"asset": due.asset, "age": due.age, "due_in": due.due_in}
                for due in self._due([plan])
            ]
        return data

    def _plant_cells(self, plan: ReplacementPlan) -> dict[str, object]:
        cells: dict[str, object] = {"units": plan.case.units}
        if plan.error:
            return cells
        if self._from_orders and plan.case.name in self._ranks:
            cells["rank"] = self._ranks[plan.case.name]
        cells["saving_rate"] = self._saving_rate(plan)
        if plan.uses:
            cells["interval_alone"] = (plan.alone or plan).interval
        if plan.bootstrap and not (plan.case.fitted and plan.case.fitted.is_poorly_determined):
            cells["agreement"] = _agreement(plan)
        return cells

    def _saved_cells(self, plan: ReplacementPlan) -> dict[str, object]:
        cells = super()._saved_cells(plan) | self._plant_cells(plan)
        if cells.get("interval_alone") == math.inf:
            cells["interval_alone"] = None
        for limit in self._sharing.limits if self._sharing and plan.uses else ():
            cells[f"uses {limit.name}"] = plan.uses[limit.name]
            cells[f"share of {limit.name}"] = _share(plan.uses[limit.name], limit.limit)
        return cells

    def _table(self) -> Table:
        sheets = {}
        if self._sharing:
            sheets["Limits"] = Table(self._sharing.limits[0]._fields, self._sharing.limits)
        if due := self._due(self._plans):
            sheets["Due"] = Table(Due._fields, due)
        lines = [self._fleet_sentence(), *self._limit_lines()]
        # The workbook has other names for the rest of the screen's columns.
        shared_columns = None, self._planner.measure_column
        lines += [entry.text for entry in self._legend() if entry.column in shared_columns]
        lines += [*self._cases.reading_notes, *(f"Warning: {text}." for text in self.warnings)]
        sheets["Notes"] = Table([self._planner.title], [[line] for line in lines])
        return replace(super()._table(), sheet="Plan", more_sheets=sheets)

    # Text and the page

    def _title(self) -> str:
        return super()._title().replace(f"{self._planner.heading}s", "Maintenance plan", 1)

    def _blocks(self) -> list[Block]:
        return [*super()._blocks(), *self._plant_blocks()]

    def _notebook_blocks(self) -> Sequence[Block]:
        blocks = super()._notebook_blocks()
        return blocks if self._has_one_answer() else [*blocks, *self._plant_blocks()]

    def _plant_blocks(self) -> list[Block]:
        blocks: list[Block] = []
        if not self._has_one_answer():
            blocks.append(Answer(wrapped(self._fleet_sentence(), SCREEN_WIDTH)))
        if self._sharing:
            lines = wrapped(" ".join(self._limit_lines()), SCREEN_WIDTH)
            blocks += [self._limits_table(self._sharing), lines]
        return blocks + self._due_blocks(_DUE_ON_A_SCREEN, "Due first")

    def _sections(self) -> list[Section]:
        sections, own = super()._sections(), []
        if self._sharing:
            blocks: list[Block] = [self._limits_table(self._sharing), " ".join(self._limit_lines())]
            own.append(Section("Limits", None, blocks))
        if due := self._due_blocks(_DUE_ON_A_PAGE):
            own.append(Section("Due first", None, due))
        return [sections[0], *own, *sections[1:]]

    def _drawn_plans(self) -> Sequence[ReplacementPlan]:
        """Return the assets that save the most, if there is no room to draw them all."""
        solved = [plan for plan in self._plans if not plan.error]
        if len(solved) <= MOST_PANELS:
            return solved
        return sorted(solved, key=self._saving_rate, reverse=True)[:MOST_PANELS]

    def _amount_words(self, rate: float) -> str:
        """Return a rate as an amount over the limits' span, or else per unit of time."""
        if self._sharing:
            span = span_words(self._sharing.per, self.unit)
            return f"{rounded(rate * self._sharing.per)} in {span}"
        return f"{rounded(rate)} {per(self.unit)}"

    def _fleet_sentence(self) -> str:
        sentence = super()._fleet_sentence()
        saved = sum(self._saving_rate(plan) for plan in self._plans if not plan.error)
        if not 0 < saved < math.inf:
            return sentence
        verb = {"cost": "saves", "profit": "gains"}.get(self.aim, "saves a downtime of")
        against = self._planner.nothing
        return f"{sentence} Against {against}, the plan {verb} {self._amount_words(saved)}."

    def _limits_table(self, sharing: Sharing) -> Table:
        rows = [
            [
                limit.name,
                Figures(rounded(limit.limit, MOST_TYPED_DIGITS)),
                *(Figures(rounded(it, _TOTAL_DIGITS)) for it in (limit.used, limit.used_alone)),
                Figures(rounded(limit.price)),
            ]
            for limit in sharing.limits
        ]
        worth = "one more saves, in downtime" if self.aim == "availability" else "one more is worth"
        title = f"In {span_words(sharing.per, self.unit)}"
        return Table(["limit", "allowed", "used", "with no limit", worth], rows, title=title)

    def _limit_lines(self) -> list[str]:
        if not (sharing := self._sharing):
            return []
        lines = ["The limits cost nothing: each asset's own best interval is within them."]
        if any(plan.alone for plan in self._plans):
            totals, name = self._totals(), self._planner.measure
            digits = digits_to_differ(*totals, _TOTAL_DIGITS)
            within, alone = (measure_number(name, total, digits) for total in totals)
            units = counted(sum(plan.case.units for plan in self._plans if not plan.error), "unit")
            measure = f"{name.replace('_', ' ')} of {units}"
            noun = "a downtime of " if self.aim == "availability" else ""
            lines = [
                f"The limits cost {noun}{self._amount_words(sharing.cost / sharing.per)}: the "
                f"{'mean' if noun else 'total'} {measure} is {within}, and {alone} without them.",
                "The plan is optimal: it meets its Lagrangian bound.",
            ]
        if sharing.gap:
            lines[1:] = [
                "The plan is feasible but not proven optimal, since an interval jumps as the "
                f"prices change: a better one could save at most {rounded(sharing.gap, 2)} more."
            ]
        if left_out := sum(plan.error is not None for plan in self._plans):
            lines.append(
                f"The limits leave out {counted(left_out, self._row_noun)} with no answer."
            )
        return lines

    def _due_blocks(self, most: int, title: str = "") -> list[Block]:
        if not (due := self._due(self._plans, as_printed=True)):
            return []
        # All three times to the third digit of the shortest interval, so that they add up.
        decimals = max(2 - math.floor(math.log10(min(it.interval for it in due[:most]))), 0)
        rows = [
            [it.asset, it.part, *(Figures(f"{time:z,.{decimals}f}") for time in it[2:])]
            for it in due[:most]
        ]
        overdue = sum(it.due_in <= 0 for it in due)
        note = (
            f"At the end of the records, {overdue:,} of these {len(due):,} parts in service were "
            "overdue, which shows as below 0."
        )
        if len(due) > most:
            note += " The workbook and the JSON list them all."
        table = Table(["asset", "part", "age", "interval", "due in"], rows, title=title)
        return [table, Note(wrapped(note, SCREEN_WIDTH if title else None))]

    def _legend(self) -> list[LegendEntry]:
        legend = super()._legend()

        def add(text: str, column: str | None = None) -> None:
            legend.append(LegendEntry(text, column))

        if self._sharing:
            span = span_words(self._sharing.per, self.unit)
            add("'alone' is the best interval with no limit.", "alone")
            add(f"Amounts are for all units in {span}, each with its share of the limit.")
        else:
            noun = "downtime" if self.aim == "availability" else self.aim
            add(f"'saved' is the {noun} for all units, {per(self.unit)}.", "saved")
        add("'sure' is the share of resamples that agree on whether to replace.", "sure")
        if any(plan.bootstrap and plan.alone and not plan.priced for plan in self._plans):
            add("The resamples know nothing of the limits.")
        if self._sharing and self._plans[0].case.fitted and not self._from_orders:
            add("The units are those still running in the records, or one if none is.")
        return legend

    def _fleet_columns(self, rows: Sequence[FleetRow]) -> tuple[list[str], list[str]]:
        measure, saving = self._planner.measure_column, self._planner.saving_label
        uses = [_uses_column(limit.name) for limit in self._sharing.limits] if self._sharing else []
        columns = ["units", "failures", "interval", "alone", *uses, measure, saving, "saved"]
        spare = [NEAR_COLUMN, measure, "failures", saving, "units", "alone", "saved"]
        near = [] if self._sharing else [NEAR_COLUMN]
        return [*columns, *near, BOOTSTRAP_COLUMN, "sure"], spare

    def _fleet_row(self, plan: ReplacementPlan) -> FleetRow:
        row, cells = super()._fleet_row(plan), {}
        if plan.case.fitted or plan.case.units != 1:
            cells["units"] = f"{plan.case.units:,}"
        if plan.error:
            return row._replace(cells={**row.cells, **cells, "interval": "unknown"})
        if self._from_orders and math.isfinite(saved := self._saving_rate(plan)) and saved:
            cells["saved"] = rounded(saved * (self._sharing.per if self._sharing else 1), 2)
        if plan.case.fitted and plan.case.fitted.is_poorly_determined:
            cells["sure"] = "no"  # Resamples of so few failures agree more than they should.
        elif plan.bootstrap:
            cells["sure"] = percent(_agreement(plan))
        spread = plan.bootstrap
        if spread and plan.priced and not spread.low <= plan.interval <= spread.high:
            note = "At the limits' prices, nearly all of its resamples choose another interval."
            row = row._replace(notes=[*row.notes, note])
        if self._sharing:
            alone, digits = (plan.alone or plan).interval, self._planner.choice(plan).time_digits
            cells["alone"] = "never" if math.isinf(alone) else rounded(alone, digits)
            for limit in self._sharing.limits:
                used = plan.uses[limit.name]
                share = f"({_share(used, limit.limit):.0%})"
                cells[_uses_column(limit.name)] = f"{rounded(used)} {share:>5}"
        return row._replace(cells={**row.cells, **cells})


def has_parts_in_service(cases: Cases) -> bool:
    """Return True if the cases come from a log of replacements."""
    return any(case.fitted and case.fitted.in_service for case in cases.each)


def _uses_column(resource: str) -> str:
    return f"{resource} used"


def _share(used: float, limit: float) -> float:
    return used / limit if limit else 0.0


def _agreement(plan: ReplacementPlan) -> float:
    """Return the share of resamples that make the plan's choice: an interval, or none."""
    assert plan.bootstrap is not None
    never = plan.bootstrap.run_to_failure_share
    return never if math.isinf(plan.as_estimated().interval) else 1 - never
