"""Replacement plans as the curves that shared limits are searched over, and back again."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.maintenance.limits import Limits, PlantCurves, input_behind
from relopt.maintenance.planner import Case, batches, stacked, stacked_distribution
from relopt.maintenance.replacement.planner import ReplacementPlan, ReplacementPlanner
from relopt.models.numerics.roots import Rows
from relopt.models.replacement import Optimum
from relopt.models.shared_limits import Allocation

_UNMOVED = 1e-6  # An interval this near its own best is that one, to the digits of the search.


def per_job(case: Case, resource: str) -> tuple[float, float, float]:
    """Return what a planned job, a failure, and a unit of a policy's other cost each take."""
    name = input_behind(resource)
    if name is None:
        return (*case.uses[resource], 0.0)
    keywords = f"preventive_{name}", f"corrective_{name}"
    if keywords[0] not in case.numbers:
        both = " and ".join(map(argument, keywords))
        raise InputError(f"a limit on {quote(resource)} needs {both}, or such columns")
    return case.numbers[keywords[0]], case.numbers[keywords[1]], float(name == "cost")


class ReplacementCurves(PlantCurves):
    """The curves of plans that have an answer, in a batch for each kind of life."""

    def __init__(
        self, planner: ReplacementPlanner, plans: Sequence[ReplacementPlan], limits: Limits
    ) -> None:
        self._planner, self._plans = planner, plans
        cases = [plan.case for plan in plans]
        if not cases:
            raise InputError("no asset has an answer, so there is nothing to share a limit")
        self.alone = np.array([plan.interval for plan in plans])
        self._units = np.array([case.units for case in cases], dtype=float)
        amounts = [[per_job(case, name) for case in cases] for name in limits.amounts]
        self._per_job = np.array(amounts).swapaxes(1, 2)[..., None]
        self._batches = []
        for rows in batches(cases):
            own = [cases[row] for row in rows]
            model = planner.model(stacked_distribution(own), stacked([it.numbers for it in own]))
            self._batches.append((np.array(rows), model))

    def curves(self, rows: Rows, times: Array) -> Array:
        found = np.empty((1 + len(self._per_job), *times.shape))
        for members, model in self._batches:
            places = np.searchsorted(members, rows).clip(max=len(members) - 1)
            if (own := members[places] == rows).any():
                found[:, own] = model.curves(
                    places[own], times[own], self._per_job[:, :, rows[own]]
                )
        return np.asarray(found * self._units[rows, None])

    def grid(self) -> Array:
        grids = [(rows, model.grid()) for rows, model in self._batches]
        grid = np.full((len(self.alone), max(own.shape[1] for _, own in grids)), np.nan)
        for rows, own in grids:
            grid[rows, : own.shape[1]] = own
        return grid

    def move_plans(self, found: Allocation) -> None:
        charges = np.tensordot(found.prices, self._per_job[:, :2, :, 0], 1).T.tolist()
        is_moved = ~np.isclose(found.intervals, self.alone, rtol=_UNMOVED, atol=0)
        for rows, model in self._batches:
            intervals = found.intervals[rows]
            measures, aim = model.measures(intervals), model.rule.aim
            without = aim.loss_from(model.measures(np.inf))
            savings = Optimum(intervals, aim.loss_from(measures), without).saving
            for place, row in enumerate(rows.tolist()):
                plan = self._plans[row]
                plan.priced = self._planner.with_charges(plan.case.numbers, *charges[row])
                if not is_moved[row]:
                    continue
                plan.alone = replace(plan, warnings=[])
                plan.interval, plan.saving = intervals.item(place), savings.item(place)
                plan.measures = {name: measures[name].item(place) for name in plan.measures}
                # These all describe the asset's own optimum.
                plan.near = plan.reliability_alone = plan.least_cost = None
                plan.reason = plan.rounded_reason = None
                if math.isinf(plan.interval):
                    plan.reason = plan.rounded_reason = "no interval pays within the limits"

    def record_uses(self, uses: Sequence[dict[str, float]]) -> None:
        for plan, own in zip(self._plans, uses, strict=True):
            plan.uses = own
