"""Advice on a replacement interval: the optimum, and what it saves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import DomainError
from relopt.maintenance.replacement.bootstrap import Bootstrap
from relopt.maintenance.replacement.question import Case, Question
from relopt.models.lifetimes import HazardTrend, Lifetime
from relopt.models.replacement import Replacement
from relopt.report.rounding import with_unit
from relopt.warning import warn


class Rival(NamedTuple):
    """Another law that fits the records as well, and what it advises."""

    distribution: str
    aic_behind: float
    """Below 0 if it fits better."""
    interval: float
    excess: float
    """If it is the true law: the share by which the advice given loses more than its own."""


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
    rounded_reason: str | None = None
    """The same for readers: any time in it is rounded, and has its unit."""
    reliability_alone: dict[str, float] | None = None
    bootstrap: Bootstrap | None = None
    pooled: "Advice | None" = None
    """With failure modes: the answer from one law for them all."""
    pooled_excess: float = math.nan
    """The share by which following that answer would lose more."""
    rivals: list[Rival] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Warnings about the advice itself."""

    @property
    def warnings(self) -> list[str]:
        of_fit = self.case.evidence.warnings if self.case.evidence else []
        return [*of_fit, *self.doubts]

    @property
    def status(self) -> str:
        if self.error:
            return f"error: {self.error}"
        status = f"run to failure: {self.reason}" if self.reason else "ok"
        evidence = self.case.evidence
        if evidence and evidence.lower_bound_at:
            return f"{status} (from a lower bound on the life)"
        if evidence and evidence.is_vague:
            return f"{status} (the data barely fix the fit)"
        return status


def advise(question: Question) -> list[Advice]:
    """Solve all assets in one array pass. In a fleet, one with no answer keeps its own error."""
    question.policy.check_given(question.given)
    advice = [Advice(case=case, error=case.error) for case in question.cases]
    while active := [item for item in advice if item.error is None]:
        try:
            _solve_by_parameters(question, active)
            break
        except DomainError as error:
            if question.single:
                _name_the_argument(error, question)
                raise
            for row in np.flatnonzero(np.broadcast_to(error.bad, len(active))):
                _solve_alone(question, active[row], error)
    return [_by_modes(question, item) for item in advice]


def excess_loss(model: Replacement, interval: float, best: float) -> float:
    """The share by which one asset loses more at `interval` than at `best`."""
    loss, least = model.rule.aim.loss_from(model.measures([interval, best])).tolist()
    if loss <= least:
        return 0.0
    return (loss - least) / abs(least) if least else math.inf


def _by_modes(question: Question, pooled: Advice) -> Advice:
    """The advice from the product of the failure modes, for an asset that has several."""
    case = pooled.case
    if not (case.evidence and case.evidence.modes):
        return pooled
    pooled.case = replace(case, evidence=case.evidence.without_modes())
    advice = Advice(case=case, pooled=pooled)
    try:
        _solve(question, [advice], case.evidence.life)
        if not pooled.error:
            model = question.model(case.evidence.life, case.inputs)
            advice.pooled_excess = excess_loss(model, pooled.interval, advice.interval)
    except DomainError as error:
        if question.single:
            raise
        advice.error = str(error)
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
        _solve_by_parameters(question, [item])
    except DomainError as own:
        item.error = str(own)


def _solve_by_parameters(question: Question, advice: Sequence[Advice]) -> None:
    life = question.life_with(_stacked([item.case.parameters for item in advice]))
    _solve(question, advice, life)


@np.errstate(all="ignore")
def _solve(question: Question, advice: Sequence[Advice], life: Lifetime) -> None:
    """`life` is one law, or a batch with one for each asset."""
    inputs = _stacked([item.case.inputs for item in advice])
    model = question.model(life, inputs)
    optimum = model.optimum()
    low, high = model.near_optimal(optimum)
    saving = optimum.saving
    measures, without = model.measures(optimum.interval), model.measures(np.inf)
    names = _measure_names(question)
    alone = {}
    if changes := question.policy.for_reliability_alone(question.given):
        plain = question.model(life, {**inputs, **changes}).optimum().interval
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
            own_life = question.life_with(item.case.parameters) if life.batch_shape else life
            item.reason, item.rounded_reason = _why_not(question, own_life, item.case)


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


def _why_not(question: Question, life: Lifetime, case: Case) -> tuple[str, str]:
    """The reason for JSON, and for readers."""
    if question.is_overhaul and life.hazard_trend() != HazardTrend.RISING:
        reason = "failures come no faster as a machine ages, so an overhaul would prevent none"
        return reason, reason
    model = question.model(life, case.inputs)

    @cache
    def best_dip() -> float:
        return float(model.optimum(local=True).interval)

    reason = model.rule.why_not(best_dip)
    model.rule.time_words = partial(with_unit, unit=question.unit)
    return reason, model.rule.why_not(best_dip)
