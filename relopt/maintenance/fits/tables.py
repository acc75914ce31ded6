"""Fitted assets as the tables that files and DataFrames hold, with every digit."""

from collections.abc import Sequence

from relopt.maintenance.fits.findings import Asked, AssetFindings, Findings
from relopt.models.fitting import Estimate
from relopt.models.lifetimes import Lifetime
from relopt.problem.fits.assets import Asset
from relopt.report.table import Table, display

Cells = dict[str, object]


def asset_table(asset: Asset, findings: AssetFindings, asked: Asked, unit: str | None) -> Table:
    """A row for each parameter, and for each B-life and reliability that was asked for."""
    fit = asset.fit or asset.power_law
    assert fit and findings.pooled
    rows = _rows(asset, findings.pooled, asked, "")
    for name, found in findings.modes.items():
        rows += _rows(asset.modes[name], found, asked, f"mode {name}: ")
    if findings.product:
        rows += _rows(Asset(), findings.product, asked, "product of modes: ")
    for age, count in findings.expected_failures.items():
        rows.append([f"failures per system by {display(age)}", count, *[None] * 5])
    level = f"{100 * fit.confidence:g}%"
    columns = ["parameter", "estimate", f"{level} from", "to"]
    notes = [f"The first interval is Wald's, and both are at {level}."]
    if asset.fit and asset.fit.is_bound:
        notes = [f"With no failure, this is a {level} lower bound on the life and no estimate."]
    return Table(
        [*columns, "likelihood ratio from", "likelihood ratio to", "first interval is"],
        rows,
        title="Power-law fit" if asset.log else f"{fit.life.name.capitalize()} fit",
        notes=[*notes, f"Times are in {unit}."] if unit else notes,
        digits=7,
    )


def _rows(asset: Asset, found: Findings, asked: Asked, prefix: str) -> list[list[object]]:
    fit = asset.fit or asset.power_law
    wald = fit.intervals if fit else {}
    named = dict(found.parameters)
    named |= {
        f"B{display(share)} life": age
        for share, age in found.b_lives.items()
        if share in asked.percents
    }
    named |= {f"reliability at {display(age)}": at for age, at in found.reliabilities.items()}
    rows: list[list[object]] = []
    for name, value in named.items():
        first = wald.get(name, (None, None))
        # A .csv file has no notes, and programs rely on the headers of the first interval.
        method = "Wald" if name in wald else None
        if asset.fit and name in asset.fit.known:
            method = "given"
        elif method and asset.fit and asset.fit.is_bound:
            method = "one-sided"
        rows.append([prefix + name, value.estimate, *first, value.low, value.high, method])
    return rows


def fleet_fit_table(
    assets: Sequence[Asset], findings: Sequence[AssetFindings], law: type[Lifetime]
) -> Table:
    """A row for each asset type. `_low` and `_high` are Wald's; `_lr_` is the likelihood ratio."""
    rows = [_cells(asset, found) for asset, found in zip(assets, findings, strict=True)]
    estimates = [f"{name}{end}" for name in law.parameter_names for end in ("", "_low", "_high")]
    others = "systems" if any(asset.log for asset in assets) else "running"
    first = ["asset", "failures", others, *estimates, "status"]
    columns = list(dict.fromkeys([*first, *(name for cells in rows for name in cells)]))
    return Table(columns, [list(map(cells.get, columns)) for cells in rows], digits=5)


def _cells(asset: Asset, findings: AssetFindings) -> Cells:
    cells: Cells = {"asset": asset.name, "status": _status(asset)}
    if asset.sample:
        cells |= {"failures": asset.sample.failures, "running": asset.sample.running}
    if asset.log:
        cells |= {"failures": asset.log.failures, "systems": asset.log.systems}
    fit = asset.fit or asset.power_law
    if not (fit and findings.pooled):
        return cells
    for name, value in findings.pooled.parameters.items():
        cells[f"{name}_low"], cells[f"{name}_high"] = fit.intervals.get(name, (None, None))
        cells |= _with_bounds(name, value)
    answers = findings.product or findings.pooled
    for share, life in answers.b_lives.items():
        cells |= _with_bounds(f"b{display(share)}", life)
    for age, reliability in answers.reliabilities.items():
        cells |= _with_bounds(f"reliability_at_{display(age)}", reliability)
    for age, count in findings.expected_failures.items():
        cells[f"failures_by_{display(age)}"] = count
    cells["warnings"] = "; ".join(asset.warnings)
    return cells


def _with_bounds(name: str, value: Estimate) -> Cells:
    return {name: value.estimate, f"{name}_lr_low": value.low, f"{name}_lr_high": value.high}


def _status(asset: Asset) -> str:
    fit = asset.fit or asset.power_law
    if fit is None:
        return f"error: {asset.error}"
    if asset.fit and asset.fit.is_bound:
        return "lower bound"
    return "barely fixed" if fit.warnings else "ok"
