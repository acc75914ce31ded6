"""Advice on replacement intervals as sentences, a table and JSON."""

import math
from collections.abc import Sequence
from dataclasses import asdict

from relopt.maintenance.fits.data import fit_json
from relopt.maintenance.fits.fleet import Asset
from relopt.maintenance.intervals.advice import Advice
from relopt.maintenance.intervals.bootstrap import Bootstrap
from relopt.maintenance.intervals.question import Question
from relopt.report.blocks import Answer, Block, Facts
from relopt.report.table import Table, display

_TABLE_NOTE = (
    "saving is a share of running to failure's; near_low to near_high is within 1% of the best."
)


def advice_data(question: Question, advice: Advice) -> dict[str, object]:
    case = advice.case
    answer = {
        "status": advice.status,
        "interval": advice.interval,
        "cost_rate": None,
        **advice.measures,
        "run_to_failure": advice.without,
        "saving": advice.saving,
        "within_1_percent": advice.near,
        "reason": advice.reason,
        "reliability_alone": advice.reliability_alone,
        "bootstrap": asdict(advice.bootstrap) if advice.bootstrap else None,
        "distribution": question.law.name,
        "parameters": {name: case.parameters.get(name) for name in question.law.parameter_names},
    }
    return answer | fit_json(
        Asset(sample=case.sample, fit=case.fit, cautions=case.fit.warnings if case.fit else [])
    )


def advice_blocks(question: Question, advice: Advice) -> list[Block]:
    policy, case = question.policy, advice.case
    life = f"{question.law.name.capitalize()} life"
    if case.parameters:
        life += ": " + ", ".join(f"{name} {value:.6g}" for name, value in case.parameters.items())
    if advice.reason:
        answer = f"{policy.never}: {advice.reason}."
    else:
        answer = f"{policy.action} {advice.interval:.10g}."
    return [f"{question.title}. {life}.", Answer(answer), Facts(_facts(question, advice))]


def _facts(question: Question, advice: Advice) -> dict[str, str]:
    aim, facts = question.aim, {}
    for name, value in advice.measures.items():
        versus = "" if advice.reason else f"  (running to failure: {display(advice.without[name])})"
        facts[name.replace("_", " ")] = f"{display(value)}{versus}"
    facts |= question.policy.remarks(question.given)
    if advice.near:
        low, high = advice.near
        saved = "loss" if advice.without.get("profit_rate", 0) < 0 else aim.saving_of
        facts[aim.saving_label] = f"{100 * advice.saving:.3g}% of the {saved}"
        upper = f"to {_interval(high, 4)}" if high < math.inf else "or more"
        facts["within 1% of the best"] = f"{_interval(low, 4)} {upper}"
    if alone := advice.reliability_alone:
        result = f"{aim.measure.replace('_', ' ')} {alone[aim.measure]:.6g}"
        facts["by reliability alone"] = f"{_interval(alone['interval'], 6)}, with {result}"
    if advice.bootstrap:
        facts["95% bootstrap interval"] = _spread(advice.bootstrap)
    return facts


def _spread(spread: Bootstrap) -> str:
    details = [f"{spread.resamples:,} resamples, seed {spread.seed}"]
    if spread.run_to_failure_share:
        details.append(f"{spread.run_to_failure_share:.1%} say run to failure")
    if spread.unusable:
        details.append(f"{spread.unusable:,} had no answer")
    return f"{_interval(spread.low, 4)} to {_interval(spread.high, 4)}  ({'; '.join(details)})"


def _interval(value: float, digits: int) -> str:
    if value == math.inf:
        return "run to failure"
    return f"{value:.0f}" if 10**digits <= value < 1e12 else display(value, digits)


def advice_table(question: Question, advice: Sequence[Advice]) -> Table:
    rows = [_cells(item) for item in advice]
    # The fullest row sets the order of the columns.
    columns = list(dict.fromkeys(name for cells in [max(rows, key=len), *rows] for name in cells))
    body = [
        [*map(cells.get, columns), item.status] for cells, item in zip(rows, advice, strict=True)
    ]
    return Table(
        [*columns, "status"],
        body,
        title=question.title,
        notes=[_TABLE_NOTE],
        digits=5,
        saved_whole=True,
    )


def _cells(advice: Advice) -> dict[str, object]:
    case = advice.case
    cells: dict[str, object] = {"asset": case.name}
    if case.sample:
        cells |= {"failures": case.sample.failures, "running": case.sample.running}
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
    return cells
