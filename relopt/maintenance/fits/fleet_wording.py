"""A fleet's fits as tables for a reader, which fit a screen."""

from collections.abc import Mapping, Sequence

from relopt.maintenance.answers.fleet_table import FleetRow, fleet_table
from relopt.maintenance.fits.findings import AssetFindings, Findings
from relopt.maintenance.fits.wording import estimate_texts, plain_number, share_texts
from relopt.models.lifetimes import Lifetime
from relopt.problem.fits.assets import Asset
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
    fits = [fit for asset in assets if (fit := asset.fit or asset.power_law)]
    level = f"{100 * fits[0].confidence:g}% " if fits else ""
    are_logs = any(asset.log for asset in assets)
    others = "systems" if are_logs else "running"
    model = "Power-law" if are_logs else law.name.capitalize()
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
                columns if start else ["failures", others, *columns],
                title=f"Continued{times}" if start else f"{model} fits{times}",
                legend="R(age) is the reliability." if "R(" in "".join(columns) else legend,
                spare=[others, "failures"],
                width=width,
            )
        )
    return tables


def _counts(asset: Asset) -> dict[str, str]:
    if asset.log:
        return {"failures": f"{asset.log.failures:,}", "systems": f"{asset.log.systems:,}"}
    if asset.sample is None:
        return {}
    return {"failures": f"{asset.sample.failures:,}", "running": f"{asset.sample.running:,}"}


def _estimates(asset: Asset, findings: AssetFindings) -> dict[str, str]:
    if not findings.pooled:
        return {}
    if asset.fit is None:
        return _power_law_estimates(findings.pooled, findings.expected_failures)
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


def _power_law_estimates(found: Findings, expected: Mapping[float, float]) -> dict[str, str]:
    cells = {}
    for name, value in found.parameters.items():
        estimate, low, high = estimate_texts(value, plain_number)
        is_given = value.low == value.high
        cells[name] = f"{estimate}\ngiven" if is_given else f"{estimate}\n{low} to {high}"
    for age, count in expected.items():
        cells[f"failures by {rounded(age, 10)}"] = rounded(count)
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
