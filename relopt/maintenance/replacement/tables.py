"""Advice as JSON, as the table that is saved, and as a fleet's table for readers."""

import math
from collections.abc import Sequence
from dataclasses import asdict

from relopt.maintenance.layout import FleetRow, fleet_table
from relopt.maintenance.replacement.advice import Advice
from relopt.maintenance.replacement.question import Question
from relopt.maintenance.replacement.wording import (
    ENDLESS_SAVING,
    choice_of,
    interval_words,
    is_only_a_limit,
)
from relopt.maintenance.result import SavedRow, saved_table
from relopt.maintenance.wording import measure_label, measure_number, range_words
from relopt.report.rounding import percent, rounded
from relopt.report.table import Table

_TABLE_NOTE = (
    "saving is a share of running to failure's; near_low to near_high is within 1% of the best."
)
_NEAR, _SPREAD = "within 1%", "95% bootstrap"


def advice_data(question: Question, advice: Advice) -> dict[str, object]:
    """One asset's JSON. `parameters` is the fit of all its rows together."""
    case = advice.case
    answer = {
        **_answer_data(question, advice),
        "reliability_alone": advice.reliability_alone,
        "bootstrap": asdict(advice.bootstrap) if advice.bootstrap else None,
        "distribution": question.law.name,
        "parameters": {name: case.parameters.get(name) for name in question.law.parameter_names},
    }
    if case.evidence:
        answer = answer | case.evidence.data() | {"warnings": advice.warnings}
    if advice.pooled:
        excess = {"excess": advice.pooled_excess}
        answer["pooled"] = _answer_data(question, advice.pooled) | excess
    if advice.rivals:
        answer["other_laws"] = [rival._asdict() for rival in advice.rivals]
    return answer


def _answer_data(question: Question, advice: Advice) -> dict[str, object]:
    return {
        "status": advice.status,
        "interval": advice.interval,
        "cost_rate": None,
        **advice.measures,
        "run_to_failure": advice.without,
        "saving": advice.saving,
        "within_1_percent": advice.near,
        "reason": advice.reason,
    }


def advice_table(question: Question, advice: Sequence[Advice]) -> Table:
    """Every number, with every digit."""
    rows = [SavedRow(_cells(item), item.status, item.warnings) for item in advice]
    return saved_table(rows, title=question.title, note=_TABLE_NOTE)


def _cells(advice: Advice) -> dict[str, object]:
    case = advice.case
    cells: dict[str, object] = {"asset": case.name}
    if case.evidence:
        cells |= case.evidence.counts
    cells |= {name: value for name, value in case.parameters.items() if math.isfinite(value)}
    if advice.error:
        return cells
    cells["interval"] = None if advice.reason else advice.interval
    cells |= {**advice.measures, "saving": advice.saving}
    if advice.near:
        cells["near_low"], cells["near_high"] = advice.near
    for name, value in (advice.reliability_alone or {}).items():
        cells[f"reliability_alone_{name}"] = value
    if advice.bootstrap:
        cells |= {"bootstrap_low": advice.bootstrap.low, "bootstrap_high": advice.bootstrap.high}
    if advice.pooled and not advice.pooled.error:
        cells["pooled_interval"] = None if advice.pooled.reason else advice.pooled.interval
    return cells


def readers_table(question: Question, advice: Sequence[Advice], width: int | None) -> Table:
    """A fleet's advice, rounded, with each reason and warning as a note."""
    measure = question.aim.measure.replace("_", " ")
    saving = question.aim.saving_label
    legend = [f"Times are in {question.unit}."] if question.unit else []
    if question.unit and measure.endswith("rate"):
        legend.append(f"The rate is {measure_label(question.aim.measure, question.unit)}.")
    legend.append(f"The {saving} is against {question.words.nothing}.")
    return fleet_table(
        [_readers_row(question, item) for item in advice],
        ["failures", "interval", measure, saving, _NEAR, _SPREAD],
        title=question.title,
        legend=" ".join(legend),
        spare=["failures", _NEAR, measure],
        width=width,
    )


def _readers_row(question: Question, advice: Advice) -> FleetRow:
    case, aim = advice.case, question.aim
    cells = {}
    if case.evidence and "failures" in case.evidence.counts:
        cells["failures"] = f"{case.evidence.counts['failures']:,}"
    if advice.error:
        return FleetRow(case.name, {**cells, "interval": "error"}, [f"No answer: {advice.error}."])
    choice = choice_of(question, advice)
    digits, notes = choice.time_digits, []
    value = measure_number(aim.measure, choice.value, choice.digits)
    if is_only_a_limit(choice, advice):
        value = f"tends to {value}"
    cells[aim.measure.replace("_", " ")] = value
    if advice.near:
        cells["interval"] = rounded(advice.interval, digits)
        cells[_NEAR] = range_words(*advice.near, None, digits)
        if choice.has_baseline:
            cells[aim.saving_label] = percent(advice.saving)
        else:
            notes.append(f"The saving {ENDLESS_SAVING}.")
    else:
        cells["interval"] = "never"
        notes.append(f"{question.words.never}: {advice.rounded_reason}.")
    if (spread := advice.bootstrap) and math.isinf(spread.low):
        cells[_SPREAD] = "never"
    elif spread:
        cells[_SPREAD] = range_words(spread.low, spread.high, None, digits)
    if spread and spread.shortcut:
        notes.append(f"To keep the bootstrap quick, {spread.shortcut}.")
    if advice.pooled and not advice.pooled.error:
        pooled = interval_words(question, advice.pooled.interval, digits)
        notes.append(f"From its failure modes. With the modes pooled: {pooled}.")
    notes += [f"Warning: {text}." for text in advice.warnings]
    return FleetRow(case.name, cells, notes)
