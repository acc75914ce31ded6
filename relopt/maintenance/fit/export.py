"""Fitted assets with every digit: as JSON, and as the tables that files and DataFrames hold."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from relopt.maintenance.fit.estimates import AssetEstimates, EstimateRequest, Estimates, Ranking
from relopt.models.fitting import Estimate, Fit
from relopt.models.lifetimes import Lifetime
from relopt.models.repairable.log import RepairLog, mean_cumulative
from relopt.models.repairable.power_law import PowerLawFit
from relopt.models.repairable.trend import laplace_trend
from relopt.problem.fits import FittedAsset
from relopt.report.table import Table, display

Cells = dict[str, object]


def fit_json(asset: FittedAsset) -> dict[str, Any]:
    """Return the asset's fit as JSON, without the bounds, which take more computing."""
    answer: dict[str, Any] = {}
    if asset.log and asset.power_law:
        answer |= _power_law_json(asset.log, asset.power_law)
    if asset.fit:
        answer |= _described(asset.fit)
        answer |= {"confidence": asset.fit.confidence, "intervals": asset.fit.intervals}
        answer |= {"known": asset.fit.known, "is_bound": asset.fit.is_bound}
        answer["mean_life"] = asset.life.mean()
    if asset.nonparametric:
        answer |= {"distribution": asset.life.name, "parameters": {}, "intervals": {}}
        answer |= {"log_likelihood": None, "aic": None}
    if asset.rejected:
        answer["rejected"] = _described(asset.rejected.fit) | {"p": asset.rejected.goodness.p}
    if asset.pooled_fit:
        answer["warnings"] = asset.warnings
    if asset.goodness and not asset.nonparametric:
        answer["test_of_fit"] = {"p": asset.goodness.p, "fits_badly": asset.goodness.fits_badly}
    if asset.sample:
        answer |= {"failures": asset.sample.failures, "running": asset.sample.running}
    if asset.modes:
        answer["modes"] = {name: fit_json(mode) for name, mode in asset.modes.items()}
    return answer


def full_json(
    asset: FittedAsset, estimates: AssetEstimates, ranking: Ranking | None
) -> dict[str, Any]:
    """Return `fit_json` with the bounds, the estimates requested, and any ranking."""
    answer = fit_json(asset)
    if estimates.pooled:
        answer |= _estimates_json(estimates.pooled)
    for name, found in estimates.modes.items():
        answer["modes"][name] |= _estimates_json(found)
    if asset.product and estimates.product and estimates.pooled:
        pooled = fit_json(asset.with_modes_pooled()) | _estimates_json(estimates.pooled)
        whole = {"mean_life": asset.product.mean(), **_answers_json(estimates.product)}
        answer |= {**whole, "product_of_modes": whole, "pooled": pooled}
    if asset.log and asset.power_law:
        found_by_age = mean_cumulative(asset.log, asset.power_law.confidence)
        answer["mean_cumulative"] = {
            name: getattr(found_by_age, name) for name in ("age", "mean", "low", "high")
        }
        answer["expected_failures"] = [
            {"age": age, "estimate": count} for age, count in estimates.expected_failures.items()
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


def _estimates_json(found: Estimates) -> dict[str, Any]:
    bounds = {name: (value.low, value.high) for name, value in found.parameters.items()}
    return {"bounds": bounds, **_answers_json(found)}


def _answers_json(found: Estimates) -> dict[str, Any]:
    return {
        "b_lives": [{"percent": share, **age._asdict()} for share, age in found.b_lives.items()],
        "reliabilities": [
            {"age": age, **share._asdict()} for age, share in found.reliabilities.items()
        ],
    }


def saved_asset_table(
    asset: FittedAsset, estimates: AssetEstimates, request: EstimateRequest, unit: str | None
) -> Table:
    """Return a row for each parameter, and for each B-life and reliability that was asked for."""
    fit = asset.pooled_fit
    assert fit and estimates.pooled
    whole = replace(estimates.product or estimates.pooled, parameters=estimates.pooled.parameters)
    if asset.nonparametric:  # It has no parameters, so the table could be empty.
        request = replace(request, percents=request.shown_percents)
    rows = _saved_rows(asset, whole, request, "")
    for name, found in estimates.modes.items():
        rows += _saved_rows(asset.modes[name], found, request, f"mode {name}: ")
    if estimates.product:
        rows += _saved_rows(asset, replace(estimates.pooled, parameters={}), request, "pooled: ")
    for age, count in estimates.expected_failures.items():
        rows.append([f"failures per system by {display(age)}", count, *[None] * 7])
    level = f"{100 * fit.confidence:g}%"
    columns = ["parameter", "estimate", f"{level} from", "to"]
    notes = [f"All intervals are at {level}."]
    if asset.fit and asset.fit.is_bound:
        notes = [f"With no failure, this is a {level} lower bound on the life and no estimate."]
    return Table(
        [
            *columns,
            "likelihood ratio from",
            "likelihood ratio to",
            "first interval is",
            "Wald from",
            "Wald to",
        ],
        rows,
        title="Power-law fit" if asset.log else f"{(asset.nonparametric or fit).life.title} fit",
        notes=[*notes, f"Times are in {unit}."] if unit else notes,
        digits=7,
    )


def _saved_rows(
    asset: FittedAsset, found: Estimates, request: EstimateRequest, prefix: str
) -> list[list[object]]:
    fit = asset.pooled_fit
    wald = fit.intervals if fit else {}
    named = dict(found.parameters)
    named |= {
        f"B{display(share)} life": age
        for share, age in found.b_lives.items()
        if share in request.percents
    }
    named |= {f"reliability at {display(age)}": at for age, at in found.reliabilities.items()}
    rows: list[list[object]] = []
    for name, value in named.items():
        bounds, method = (value.low, value.high), "likelihood ratio"
        if asset.nonparametric:
            method = "nonparametric"
        elif name in asset.known:
            method = "given"
        elif asset.bound_confidence:
            method = "one-sided"
        by_ratio = (None, None) if asset.nonparametric else bounds
        by_wald = wald.get(name, (None, None))
        rows.append([prefix + name, value.estimate, *bounds, *by_ratio, method, *by_wald])
    return rows


def saved_fleet_table(
    assets: Sequence[FittedAsset], estimates: Sequence[AssetEstimates], distribution: type[Lifetime]
) -> Table:
    """Return a row for each asset type. Bounds are the screen's, or with `_wald_` Wald's."""
    rows = [_saved_cells(asset, found) for asset, found in zip(assets, estimates, strict=True)]
    fitted = [
        f"{name}{end}" for name in distribution.parameter_names for end in ("", "_low", "_high")
    ]
    others = "systems" if any(asset.log for asset in assets) else "running"
    first = ["asset", "failures", others, *fitted, "status"]
    columns = list(dict.fromkeys([*first, *(name for cells in rows for name in cells)]))
    return Table(columns, [list(map(cells.get, columns)) for cells in rows], digits=5)


def _saved_cells(asset: FittedAsset, estimates: AssetEstimates) -> Cells:
    cells: Cells = {"asset": asset.name, "status": _status(asset)}
    cells |= asset.counts
    fit = asset.pooled_fit
    if not (fit and estimates.pooled):
        return cells
    for name, value in estimates.pooled.parameters.items():
        cells |= {f"{name}_low": value.low, f"{name}_high": value.high, **_with_bounds(name, value)}
        wald = fit.intervals.get(name, (None, None))
        cells[f"{name}_wald_low"], cells[f"{name}_wald_high"] = wald
    answers = estimates.product or estimates.pooled
    for share, life in answers.b_lives.items():
        cells |= _with_bounds(f"b{display(share)}", life)
    for age, reliability in answers.reliabilities.items():
        cells |= _with_bounds(f"reliability_at_{display(age)}", reliability)
    for age, count in estimates.expected_failures.items():
        cells[f"failures_by_{display(age)}"] = count
    if asset.fit and asset.family:
        cells["distribution"] = asset.family.name
    cells["warnings"] = "; ".join(asset.warnings)
    return cells


def _with_bounds(name: str, value: Estimate) -> Cells:
    return {name: value.estimate, f"{name}_lr_low": value.low, f"{name}_lr_high": value.high}


def _status(asset: FittedAsset) -> str:
    fit = asset.pooled_fit
    if fit is None:
        return f"error: {asset.error}"
    if asset.fit and asset.fit.is_bound:
        return "lower bound"
    return "barely fixed" if fit.warnings and not asset.nonparametric else "ok"
