"""What `relopt.interval` returns: a `PlanResult`, with what the records add to it."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

from relopt.maintenance.fit.export import fit_json
from relopt.maintenance.layout import FleetRow
from relopt.maintenance.page import Section
from relopt.maintenance.replacement.bootstrap import Bootstrap
from relopt.maintenance.replacement.planner import (
    BOOTSTRAP_COLUMN,
    ReplacementPlan,
    ReplacementPlanner,
    input_warnings,
)
from relopt.maintenance.result import NEAR_COLUMN, PlanResult, distribution_data
from relopt.models.lifetimes import Lifetime
from relopt.report.blocks import Block, Note

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class IntervalResult(PlanResult[ReplacementPlan]):
    """The best replacement or overhaul interval of one asset, or of each in a fleet.

    For a fleet, `result["pump"]` or `result[0]` is one asset's own result, `assets` names them and
    `to_frame` tabulates them. The numbers below are one asset's. Asking them of a fleet, or of an
    asset that has no answer, raises InputError.

    Attributes
    ----------
    interval : float
        Infinite where it is best to run to failure; `reason` then says why.
    cost_rate, availability, unavailability, profit_rate : float or None
        At the best interval. None where the inputs that it needs were not given.
    measures, run_to_failure : dict
        Those of them that have a value: at the best interval, and with no preventive work.
    saving : float
        As a share of the cost, downtime or profit of running to failure.
    within_1_percent : tuple of float or None
        The range of intervals that are within 1% of the best.
    bootstrap : Bootstrap or None
        With records, `low` to `high` is the middle 95% of the optima from resampling them.
    reliability_alone : dict or None
        With decay, the best interval if there were none, and the profit rate that it really gives.
    least_cost : dict or None
        With costs and stop times, the `interval` of least cost, its `cost_rate` and `availability`.
    life : Lifetime
        What the advice rests on: given, fitted, or the product of the failure modes.
    parameters : dict
        Of the distribution given, or of the one fitted to all rows together.
    modes : dict
        Each failure mode's parameters. Empty unless the records have several modes.
    pooled : IntervalResult or None
        With modes, or groups that were found to differ, the answer from one life for them all.
    unit : str or None
        Of time, if it was given or the records say.
    name, status : str
        The asset's name, and "ok" or what is the matter.
    policy, aim, distribution : str
        Their names.

    Examples
    --------
    >>> import relopt
    >>> table = {"asset": ["pump", "fan"], "shape": [2.5, 0.9], "scale": [1000, 400]}
    >>> fleet = relopt.interval(table, preventive_cost=1, corrective_cost=5)
    >>> round(fleet["pump"].interval), fleet["fan"].interval
    (493, inf)
    """

    _planner: ReplacementPlanner
    _saved_note = (
        "saving is a share of running to failure's; near_low to near_high is within 1% of the best."
    )

    @property
    def distribution(self) -> str:
        family = self._plans[0].case.family
        if any(plan.case.family is not family for plan in self._plans if not plan.error):
            self._only()  # It says to pick one asset.
        assert family is not None
        return family.name

    @property
    def availability(self) -> float | None:
        return self.measures.get("availability")

    @property
    def unavailability(self) -> float | None:
        return self.measures.get("unavailability")

    @property
    def profit_rate(self) -> float | None:
        return self.measures.get("profit_rate")

    @property
    def reliability_alone(self) -> dict[str, float] | None:
        return self._answer().reliability_alone

    @property
    def least_cost(self) -> dict[str, float] | None:
        return self._answer().least_cost

    @property
    def bootstrap(self) -> Bootstrap | None:
        return self._answer().bootstrap

    @property
    def life(self) -> Lifetime:
        return cast(Lifetime, self._answer().case.distribution)

    @property
    def modes(self) -> dict[str, dict[str, float]]:
        fitted = self._answer().case.fitted
        fits = fitted.modes_fit.fits if fitted and fitted.modes_fit else {}
        return {name: dict(fit.parameters) for name, fit in fits.items()}

    def _pooled_plan(self) -> ReplacementPlan | None:
        return self._only().pooled if self._cases.single else super()._pooled_plan()

    def _own_result(self, plan: ReplacementPlan) -> Self:
        own = super()._own_result(plan)
        # A policy warns of a whole batch, so ask it whether this asset is a cause.
        if self.warnings and not plan.error:
            model = self._planner.model(plan.case.distribution, plan.case.numbers)
            own.warnings += input_warnings(model)
        return own

    def _asset_data(self, plan: ReplacementPlan) -> dict[str, object]:
        case = plan.case
        data = {
            **self._plan_data(plan),
            "reliability_alone": plan.reliability_alone,
            "bootstrap": asdict(plan.bootstrap) if plan.bootstrap else None,
            **distribution_data(case),
        }
        if case.fitted:
            data |= fit_json(case.fitted) | {"warnings": plan.all_warnings}
        if plan.least_cost:
            data["least_cost"] = plan.least_cost
        if plan.pooled:
            data["pooled"] = self._plan_data(plan.pooled) | {"excess": plan.pooled_excess}
        if plan.rivals:
            data["other_laws"] = [rival._asdict() for rival in plan.rivals]
        return data

    @cached_property
    def _any_rejected(self) -> bool:
        return any(plan.case.fitted and plan.case.fitted.rejected for plan in self._plans)

    def _saved_cells(self, plan: ReplacementPlan) -> dict[str, object]:
        case = plan.case
        cells: dict[str, object] = {**case.fitted.counts} if case.fitted else {}
        cells |= {name: value for name, value in case.parameters.items() if math.isfinite(value)}
        cells |= super()._saved_cells(plan)
        for name, value in (plan.reliability_alone or {}).items():
            cells[f"reliability_alone_{name}"] = value
        for name, value in (plan.least_cost or {}).items():
            cells[f"least_cost_{name}"] = value
        if self._any_rejected and case.family:
            cells["distribution"] = case.family.name
        if plan.bootstrap:
            cells |= {"bootstrap_low": plan.bootstrap.low, "bootstrap_high": plan.bootstrap.high}
        if plan.pooled and not plan.pooled.error:
            cells["pooled_interval"] = None if plan.pooled.reason else plan.pooled.interval
        return cells

    def _reading_block(self) -> Block:
        if self._has_one_answer():  # Its notes read as they do from `fit`.
            return Note("\n".join(self._cases.reading_notes))
        return super()._reading_block()

    def _fleet_columns(self, rows: Sequence[FleetRow]) -> tuple[list[str], list[str]]:
        # How uncertain the interval is matters more than the range that is near the best.
        measure, saving = self._planner.measure_column, self._planner.saving_label
        columns = ["failures", "interval", measure, saving, NEAR_COLUMN, BOOTSTRAP_COLUMN]
        return columns, ["failures", NEAR_COLUMN, measure]

    def _sections(self) -> list[Section]:
        sections, planner, first = super()._sections(), self._planner, self._plans[0].case
        if first.fitted:
            lines = planner.distribution_lines(first) if self._has_one_answer() else []
            heading = "Mean cumulative function" if planner.is_overhaul else "Probability plot"
            blocks = ["\n".join(lines)] if lines else []
            sections.append(Section(heading, self._records_figure, blocks))
        return sections

    def _records_figure(self) -> "Figure":
        from relopt.maintenance.fit.figure import records_figure

        plans = self._drawn_plans()
        fitted = [plan.case.fitted for plan in plans if plan.case.fitted and not plan.error]
        return records_figure(fitted, self.unit, rankings={})
