"""A fleet's fits as tables for a reader, which fit a screen."""

from collections.abc import Sequence

from relopt.maintenance.answers.fleet_table import FleetRow, fleet_table
from relopt.maintenance.fits.findings import AssetFindings
from relopt.maintenance.fits.fleet import Asset
from relopt.maintenance.fits.wording import estimate_texts, plain_number, share_texts
from relopt.models.lifetimes import Lifetime
from relopt.report.rounding import rounded
from relopt.report.table import Table

_MOST_ESTIMATES_ACROSS = 3
# Of the bounds of three estimates, in characters: what a screen leaves beside names and counts.
_ROOM_FOR_BOUNDS = 44


def fleet_blocks(
    assets: Sequence[Asset],
    findings: Sequence[AssetFindings],
    law: type[Lifetime],
    unit: str | None,
    *,
    width: int | None,
) -> list[Table]:
    """A row for each asset type. Estimates that `width` has no room for get further tables."""
    pairs = list(zip(assets, findings, strict=True))
    estimates = [_estimates(asset, found) for asset, found in pairs]
    names = list(dict.fromkeys(name for cells in estimates for name in cells))
    level = next((f"{100 * asset.fit.confidence:g}% " for asset in assets if asset.fit), "")
    legend = f"Under each estimate are its {level}likelihood-ratio bounds."
    times = f", with times in {unit}" if unit else ""
    tables = []
    for start in range(0, max(len(names), 1), _MOST_ESTIMATES_ACROSS):
        columns = names[start : start + _MOST_ESTIMATES_ACROSS]
        rows = [
            FleetRow(asset.name, _counts(asset) | cells, [] if start else _notes(asset, found))
            for (asset, found), cells in zip(pairs, _narrowed(estimates, columns), strict=True)
        ]
        tables.append(
            fleet_table(
                rows,
                columns if start else ["failures", "running", *columns],
                title=f"Continued{times}" if start else f"{law.name.capitalize()} fits{times}",
                legend="R(age) is the reliability." if "R(" in "".join(columns) else legend,
                spare=["running", "failures"],
                width=width,
            )
        )
    return tables


def _counts(asset: Asset) -> dict[str, str]:
    if asset.sample is None:
        return {}
    return {"failures": f"{asset.sample.failures:,}", "running": f"{asset.sample.running:,}"}


def _estimates(asset: Asset, findings: AssetFindings) -> dict[str, str]:
    if not (asset.fit and findings.pooled):
        return {}
    parameters, answers = findings.pooled.parameters, findings.product or findings.pooled
    lines = {name: estimate_texts(value, plain_number) for name, value in parameters.items()}
    for share, life in answers.b_lives.items():
        lines[f"B{rounded(share, 10)}"] = estimate_texts(life, rounded)
    for age, reliability in answers.reliabilities.items():
        lines[f"R({rounded(age, 10)})"] = share_texts(reliability)
    cells = {}
    for name, (estimate, low, high) in lines.items():
        if name in asset.fit.known:
            cells[name] = f"{rounded(asset.fit.known[name], 10)}\ngiven"
        elif asset.fit.is_bound:
            cells[name] = f"{estimate}\nor more"
        else:
            cells[name] = f"{estimate}\n{low} to {high}"
    return cells


def _narrowed(estimates: Sequence[dict[str, str]], columns: Sequence[str]) -> list[dict[str, str]]:
    """These columns, with each pair of bounds on two lines if one is too long."""
    kept = [{name: cells.get(name, "") for name in columns} for cells in estimates]
    needed = sum(max(len(cells[name].split("\n")[-1]) for cells in kept) for name in columns)
    if needed <= _ROOM_FOR_BOUNDS:
        return kept
    return [{name: text.replace(" to ", " to\n") for name, text in cells.items()} for cells in kept]


def _notes(asset: Asset, findings: AssetFindings) -> list[str]:
    if asset.error:
        return [f"No fit: {asset.error}."]
    notes = [f"{sentence[:1].upper()}{sentence[1:]}." for sentence in asset.warnings]
    if findings.product:
        notes.append(
            "The parameters pool the failure modes; B-lives and reliabilities are from the "
            "product of the modes' fits."
        )
    return notes
