"""From a user's file to assets with lifetimes. An asset that cannot be read keeps its own error."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from relopt.errors import InputError, at
from relopt.models.fitting import Fit, Sample, fit_lifetime
from relopt.models.lifetimes import LIFETIMES, family
from relopt.problem.fitted_lifetimes import sample_of, tally
from relopt.records import assets, failures
from relopt.records.failures import FailureTable
from relopt.records.sheet import Reading, Sheet, read_sheet


@dataclass(kw_only=True)
class Asset:
    name: str = ""
    numbers: dict[str, float] = field(default_factory=dict)
    """The lifetime's parameters, then costs, times and rates."""
    sample: Sample | None = None
    fit: Fit | None = None
    error: str | None = None


@dataclass(frozen=True)
class Fleet:
    assets: list[Asset]
    account: list[str]
    """How the file was read."""
    single: bool
    """The file is one asset's records, so any fault in it was raised."""


def fit_fleet(table: FailureTable, distribution: str, *, confidence: float = 0.95) -> Fleet:
    """One fit, or one for each asset type if the table has several."""
    family(distribution)  # a misspelt name is no fault of one asset's
    types = table.types()
    fitted = []
    for name, rows in types.items() if len(types) > 1 else [("", None)]:
        asset = Asset(name=name)
        try:
            asset.sample = sample_of(table, rows)
            asset.fit = fit_lifetime(asset.sample, distribution, confidence=confidence)
            asset.numbers = asset.fit.parameters
        except InputError as error:
            if rows is None:
                error.reason += f". Read as {tally(asset.sample)}" if asset.sample else ""
                raise
            asset.error = str(error)
        fitted.append(asset)
    only = fitted[0].sample if len(types) <= 1 else None
    what = tally(only) if only else f"{len(types)} asset types"
    return Fleet(
        fitted, [f"Read {len(table.time):,} rows: {what}.", *table.sheet.account()], bool(only)
    )


def read_fleet(
    path: Path, distribution: str, numbers: Mapping[str, float], reading: Reading
) -> Fleet:
    """Failure records, or a table of assets with their parameters: the header tells which."""
    parameters = family(distribution).parameter_names
    others = {name for law in LIFETIMES.values() for name in law.parameter_names} - {*parameters}
    asset_roles = {role: names for role, names in assets.ROLES.items() if role not in others}

    def lists_assets(found: Collection[str]) -> bool:
        return all(name in found for name in parameters)

    def missing(found: Collection[str]) -> str | None:
        lack = failures.missing(found)
        return (
            None
            if lists_assets(found) or not lack
            else f"{lack}. A table of assets needs {' and '.join(parameters)}"
        )

    with at(file=str(path)):
        sheet = read_sheet(
            path,
            {**failures.ROLES, **asset_roles},
            missing=missing,
            reading=reading,
            narrow=lambda found: asset_roles if lists_assets(found) else failures.ROLES,
        )
        if lists_assets(sheet.positions):
            return _listed(sheet, numbers)
        fleet = fit_fleet(failures.read_failures(sheet), distribution)
    for asset in fleet.assets:
        asset.numbers |= numbers
    return fleet


def _listed(sheet: Sheet, defaults: Mapping[str, float]) -> Fleet:
    columns = {
        role: values.tolist() for role, values in assets.read_assets(sheet, defaults).items()
    }
    listed = [
        Asset(
            name=name, numbers={k: v[row] for k, v in columns.items()}, error=sheet.faults.get(row)
        )
        for row, name in enumerate(assets.row_names(sheet, "asset"))
    ]
    return Fleet(listed, [f"Read {len(listed):,} assets.", *sheet.account()], False)
