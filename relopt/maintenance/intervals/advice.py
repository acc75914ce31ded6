"""Advice on a replacement interval: the optimum, and what it saves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.cautions import warn
from relopt.errors import DomainError
from relopt.maintenance.intervals.bootstrap import Bootstrap
from relopt.maintenance.intervals.question import Case, Question


@dataclass(kw_only=True)
class Advice:
    """The answer for one asset. `IntervalResult` says what each part is."""

    case: Case
    error: str | None = None
    interval: float = math.nan
    measures: dict[str, float] = field(default_factory=dict)
    without: dict[str, float] = field(default_factory=dict)
    saving: float = math.nan
    near: tuple[float, float] | None = None
    reason: str | None = None
    reliability_alone: dict[str, float] | None = None
    bootstrap: Bootstrap | None = None

    @property
    def status(self) -> str:
        if self.error:
            return f"error: {self.error}"
        status = f"run to failure: {self.reason}" if self.reason else "ok"
        if self.case.fit and self.case.fit.warnings:
            return f"{status} (the data barely fix the fit)"
        return status


def advise(question: Question) -> list[Advice]:
    """Solve all assets in one array pass. In a fleet, one with no answer keeps its own error."""
    question.policy.check_given(question.given)
    advice = [Advice(case=case, error=case.error) for case in question.cases]
    while active := [item for item in advice if item.error is None]:
        try:
            _solve(question, active)
            break
        except DomainError as error:
            if question.single:
                _name_the_argument(error, question)
                raise
            for row in np.flatnonzero(np.broadcast_to(error.bad, len(active))):
                _solve_alone(question, active[row], error)
    return advice


def _name_the_argument(error: DomainError, question: Question) -> None:
    case = question.cases[0]
    for name in (*case.inputs, *case.parameters):
        if error.place == (name,):
            error.place = (argument(name),)


def _solve_alone(question: Question, item: Advice, shared: DomainError) -> None:
    """Set an asset aside, with a message that quotes its own values."""
    item.error = str(shared)
    try:
        _solve(question, [item])
    except DomainError as own:
        item.error = str(own)


@np.errstate(all="ignore")
def _solve(question: Question, advice: Sequence[Advice]) -> None:
    parameters = _stacked([item.case.parameters for item in advice])
    inputs = _stacked([item.case.inputs for item in advice])
    model = question.model(parameters, inputs)
    optimum = model.optimum()
    low, high = model.near_optimal(optimum)
    saving = optimum.saving
    measures, without = model.measures(optimum.interval), model.measures(np.inf)
    names = _measure_names(question)
    alone = {}
    if changes := question.policy.for_reliability_alone(question.given):
        plain = question.model(parameters, {**inputs, **changes}).optimum().interval
        measure = question.aim.measure
        alone = {"interval": plain, measure: model.measures(plain)[measure]}
    for sentence in model.rule.cautions():
        warn(sentence)
    for row, item in enumerate(advice):
        item.interval, item.saving = optimum.interval.item(row), saving.item(row)
        item.measures = {name: measures[name].item(row) for name in names}
        item.without = {name: without[name].item(row) for name in names}
        item.reliability_alone = {name: values.item(row) for name, values in alone.items()} or None
        if math.isfinite(item.interval):
            item.near = low.item(row), high.item(row)
        else:
            item.reason = _why_not(question, item.case)


def _stacked(rows: Sequence[Mapping[str, float]]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _measure_names(question: Question) -> list[str]:
    """The measures that say something with the inputs given."""
    names = []
    if "preventive_cost" in question.given:
        names.append("cost_rate")
    if "preventive_time" in question.given:
        names += ["availability", "unavailability"]
    if question.aim.measure not in names:
        names.append(question.aim.measure)
    return names


def _why_not(question: Question, case: Case) -> str:
    model = question.model(case.parameters, case.inputs)
    return model.rule.why_not(lambda: float(model.optimum(local=True).interval))
