"""From a repair log to its fits, and from those to cases and to the advice under each fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.maintenance.answers.result import NoSingleAnswerError
from relopt.maintenance.fits.fleet import fit_fleet
from relopt.maintenance.fits.trend import clearly_rises
from relopt.maintenance.overhauls.evidence import MINIMAL, MODEL_WORDS, LogEvidence, weigh
from relopt.maintenance.overhauls.planner import OverhaulPlanner
from relopt.maintenance.overhauls.wording import Comparison
from relopt.maintenance.plans.cases import Cases
from relopt.maintenance.plans.planner import Case, Plan
from relopt.problem.fits.assets import Asset
from relopt.records.reader import read_records
from relopt.records.source import ReadOptions, Source, in_source, source_file
from relopt.warning import warn


@dataclass(frozen=True, kw_only=True)
class FittedLog:
    """Each asset type of a log, with its evidence or else its error."""

    assets: list[Asset]
    evidence: Mapping[str, LogEvidence]
    errors: Mapping[str, str]
    confidence: float
    account: list[str]
    unit: str | None
    file: Path | None

    def only(self) -> LogEvidence:
        if len(self.assets) > 1:
            raise NoSingleAnswerError(
                f"this log has {len(self.assets)} asset types; use to_frame()"
            )
        return self.evidence[self.assets[0].name]

    def cases(self, costs: Mapping[str, float]) -> Cases:
        each = []
        for asset in self.assets:
            if evidence := self.evidence.get(asset.name):
                each.append(_case(evidence, evidence.basis, costs))
            else:
                each.append(Case(name=asset.name, error=self.errors[asset.name]))
        single = len(each) == 1
        return Cases(each=each, single=single, account=self.account, file=self.file, unit=self.unit)


def fit_log(
    source: Source,
    reading: ReadOptions,
    rule: str | None,
    effectiveness: float | None,
    confidence: float,
) -> FittedLog:
    evidence, errors = {}, {}
    with in_source(source):
        records = read_records(source, reading)
        if records.kind != "repair-log":
            raise InputError(
                f"{records.reading_notes()[0]} An overhaul interval needs a repair log (system, "
                "age and event), or a table of assets with a shape and a scale. If this is a log, "
                f"say {argument('data', 'repair-log')}"
            )
        fleet = fit_fleet(records, "weibull", confidence=confidence)
        for asset in fleet.assets:
            try:
                evidence[asset.name] = weigh(asset, rule, effectiveness, confidence)
            except InputError as error:
                if fleet.single:
                    raise
                errors[asset.name] = str(error)
    return FittedLog(
        assets=fleet.assets,
        evidence=evidence,
        errors=errors,
        confidence=confidence,
        account=fleet.account,
        unit=fleet.unit,
        file=source_file(source),
    )


def _case(evidence: LogEvidence, model: str, costs: Mapping[str, float]) -> Case:
    fit = evidence.fits[model]
    return Case(
        name=evidence.name,
        numbers={**costs, "effectiveness": fit.effectiveness},
        options={} if model == MINIMAL else {"virtual_age": model},
        law=fit.life,
    )


@np.errstate(all="ignore")
def compared(planner: OverhaulPlanner, advice: Plan, evidence: LogEvidence) -> Comparison:
    """The best interval under each fit, and the share by which the advice would cost more."""
    comparison = {}
    for model in evidence.fits:
        case = _case(evidence, model, advice.case.numbers)
        try:
            [own] = planner.solve(planner.model([case]), [case])
            cost = own.without["cost_rate"]
            if not advice.reason:
                cost = planner.model([case]).measures(advice.interval)["cost_rate"].item()
        except InputError as error:
            _caution(advice, f"there is no advice under {MODEL_WORDS[model]}: {error}")
            continue
        least = own.measures["cost_rate"]
        extra = 0.0
        if cost > least:
            extra = cost / least - 1 if least else math.inf
        comparison[model] = {"interval": own.interval, "cost_rate": least, "extra_cost": extra}
    return comparison


def doubt_the_trend(advice: Plan, evidence: LogEvidence) -> None:
    trend = evidence.trend
    if advice.reason or evidence.basis != MINIMAL or trend is None:
        return
    if not clearly_rises(trend):
        _caution(
            advice,
            "Laplace's test finds no clear rise in failures, so overhauls may gain nothing",
        )


def _caution(advice: Plan, sentence: str) -> None:
    advice.warnings.append(sentence)
    warn(f"{quote(advice.case.name)}: {sentence}" if advice.case.name else sentence)
