"""Fitted assets as JSON."""

from dataclasses import asdict
from typing import Any

from relopt.maintenance.fits.findings import AssetFindings, Findings
from relopt.maintenance.fits.ranking import Ranking
from relopt.models.fitting import Fit
from relopt.models.repairable.log import RepairLog, laplace_trend, mean_cumulative
from relopt.models.repairable.power_law import PowerLawFit
from relopt.problem.fits.assets import Asset


def fit_json(asset: Asset) -> dict[str, Any]:
    """What was found in fitting the asset. It takes no more computing."""
    answer: dict[str, Any] = {}
    if asset.log and asset.power_law:
        answer |= _power_law_json(asset.log, asset.power_law)
    if asset.fit:
        answer |= _described(asset.fit)
        answer |= {"confidence": asset.fit.confidence, "intervals": asset.fit.intervals}
        answer |= {"known": asset.fit.known, "is_bound": asset.fit.is_bound}
        answer["mean_life"] = asset.fit.life.mean()
    if asset.fit or asset.power_law:
        answer["warnings"] = asset.warnings
    if asset.goodness:
        answer["test_of_fit"] = {"p": asset.goodness.p, "fits_badly": asset.goodness.fits_badly}
    if asset.sample:
        answer |= {"failures": asset.sample.failures, "running": asset.sample.running}
    if asset.modes:
        answer["modes"] = {name: fit_json(mode) for name, mode in asset.modes.items()}
    return answer


def full_json(asset: Asset, findings: AssetFindings, ranking: Ranking | None) -> dict[str, Any]:
    """`fit_json`, with the bounds, the answers to what was asked, and any ranking."""
    answer = fit_json(asset)
    if findings.pooled:
        answer |= _findings_json(findings.pooled)
    for name, found in findings.modes.items():
        answer["modes"][name] |= _findings_json(found)
    if asset.product and findings.product:
        answer["product_of_modes"] = {
            "mean_life": asset.product.mean(),
            **_answers_json(findings.product),
        }
    if asset.log and asset.power_law:
        found_by_age = mean_cumulative(asset.log, asset.power_law.confidence)
        answer["mean_cumulative"] = {
            name: getattr(found_by_age, name) for name in ("age", "mean", "low", "high")
        }
        answer["expected_failures"] = [
            {"age": age, "estimate": count} for age, count in findings.expected_failures.items()
        ]
    if ranking:
        answer["ranking"] = [
            _described(fit) if isinstance(fit, Fit) else {"distribution": name, "error": fit}
            for name, fit in ranking.items()
        ]
    return answer


def _described(fit: Fit | PowerLawFit) -> dict[str, Any]:
    return {
        "distribution": fit.life.name,
        "parameters": fit.parameters,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
    }


def _power_law_json(log: RepairLog, fit: PowerLawFit) -> dict[str, Any]:
    trend = laplace_trend(log)
    known = {name: value for name, value in fit.parameters.items() if name not in fit.intervals}
    return {
        **_described(fit),
        "model": "power law",
        "confidence": fit.confidence,
        "intervals": {name: (value, value) for name, value in known.items()} | fit.intervals,
        "known": known,
        "failures": log.failures,
        "systems": log.systems,
        "laplace": asdict(trend) if trend else None,
    }


def _findings_json(found: Findings) -> dict[str, Any]:
    bounds = {name: (value.low, value.high) for name, value in found.parameters.items()}
    return {"bounds": bounds, **_answers_json(found)}


def _answers_json(found: Findings) -> dict[str, Any]:
    return {
        "b_lives": [{"percent": share, **age._asdict()} for share, age in found.b_lives.items()],
        "reliabilities": [
            {"age": age, **share._asdict()} for age, share in found.reliabilities.items()
        ],
    }
