"""From a user's file to assets with lifetimes. An asset that cannot be read keeps its own error."""

from dataclasses import dataclass

from relopt.errors import InputError
from relopt.models.fitting import Fit, Sample, fit_lifetime
from relopt.models.lifetimes import family
from relopt.problem.fitted_lifetimes import sample_of, tally
from relopt.records.failures import FailureTable


@dataclass(kw_only=True)
class Asset:
    name: str = ""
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
