"""`fit`: a lifetime law from failure records, and its result."""

import datetime
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.cautions import warn
from relopt.errors import InputError, quote, unknown
from relopt.maintenance.fits import tables as fit_report
from relopt.maintenance.fits.fleet import Asset, Fleet, fit_fleet
from relopt.maintenance.fits.tables import FitPanel, Ranking
from relopt.models.fitting import Fit, Sample
from relopt.models.lifetimes import Lifetime
from relopt.problem.fitted_lifetimes import read_records, tally
from relopt.records.source import Reading, Source, column_argument, in_source, source_path
from relopt.report.blocks import Block
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Fitted(Result):
    """A lifetime law fitted to failure records, or one for each asset type in them.

    With several types, `result["pump"]` is the result for one of them, and asking the whole for
    a single number raises InputError. `relopt.interval` takes either.

    Attributes
    ----------
    distribution : str
        The law's name.
    parameters, intervals : dict
        Each parameter's estimate, and its confidence interval.
    life : Lifetime
        The fitted law.
    mean_life, log_likelihood, aic : float
        Of that law.
    failures, running : int
        How many units failed, and how many had not yet.
    ranking : dict
        With `rank=True`, each law's AIC, best first.
    assets : list of str
        The asset types, if there are several.
    reading : list of str
        How the records were read.

    Examples
    --------
    >>> import relopt
    >>> fleet = relopt.fit(
    ...     time=[10, 30, 1, 3], count=5, type=["pump", "pump", "fan", "fan"],
    ...     distribution="exponential",
    ... )
    >>> fleet.assets, round(fleet["pump"].mean_life, 6)
    (['pump', 'fan'], 20.0)
    """

    fleet: Fleet
    distribution: str
    file: Path | None = None
    _rankings: Mapping[str, Ranking] = field(default_factory=dict)
    _name: str = ""

    @property
    def life(self) -> Lifetime:
        """The fitted law."""
        return self._fit().life

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's maximum-likelihood estimate."""
        return self._fit().parameters

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """Each parameter's Wald confidence interval."""
        intervals = self._fit().intervals
        return {name: (float(low), float(high)) for name, (low, high) in intervals.items()}

    @property
    def confidence(self) -> float:
        """The confidence of `intervals`."""
        return self._fit().confidence

    @property
    def mean_life(self) -> float:
        """The fitted law's mean."""
        return float(self.life.mean())

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood at its maximum."""
        return float(self._fit().log_likelihood)

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Of two laws on the same records, the lower is better."""
        return float(self._fit().aic)

    @property
    def failures(self) -> int:
        """How many units failed."""
        return self._sample().failures

    @property
    def running(self) -> int:
        """How many units had not failed when last seen."""
        return self._sample().running

    @property
    def ranking(self) -> dict[str, float]:
        """The AIC of each law that could be fitted, best first. Empty without `rank=True`."""
        fits = self._rankings.get(self._only_asset().name, {})
        return {name: float(fit.aic) for name, fit in fits.items() if isinstance(fit, Fit)}

    @property
    def assets(self) -> list[str]:
        """The asset types, if the records have several."""
        return [] if self.fleet.single else [asset.name for asset in self.fleet.assets]

    @property
    def reading(self) -> list[str]:
        """How the records were read."""
        return list(self.fleet.account)

    def __iter__(self) -> Iterator[str]:
        return iter(self.assets)

    def __getitem__(self, name: str) -> "Fitted":
        name = str(name)
        if self.fleet.single:
            raise InputError("these records hold one asset type; use the result's attributes")
        if name not in self.assets:
            raise unknown("asset type", name, self.assets)
        asset = self.fleet.assets[self.assets.index(name)]
        if asset.fit is None or asset.sample is None:
            raise InputError(f"{quote(name)} has no fit: {asset.error}")
        account = [*self.fleet.account, f"Asset type {quote(name)}: {tally(asset.sample)}."]
        alone = replace(self.fleet, assets=[replace(asset, name="")], account=account, single=True)
        rankings = {"": self._rankings[name]} if name in self._rankings else {}
        result = Fitted(alone, self.distribution, self.file, rankings, name)
        result.warnings.extend(asset.fit.warnings)
        return result

    def _only_asset(self) -> Asset:
        if not self.fleet.single:
            raise InputError(
                f"the records have {len(self.assets):,} asset types, each with its own fit; take "
                f"one, as in result[{self.assets[0]!r}], or see them all with to_frame()"
            )
        return self.fleet.assets[0]

    def _fit(self) -> Fit:
        fitted = self._only_asset().fit
        assert fitted is not None  # a lone asset's fault was raised
        return fitted

    def _sample(self) -> Sample:
        sample = self._only_asset().sample
        assert sample is not None
        return sample

    def _subject(self) -> str:
        return self._name or (self.file.name if self.file else "the records")

    def _title(self) -> str:
        return f"Lifetime fitted to {self._subject()}"

    def _input_file(self) -> Path | None:
        return self.file

    def _data(self) -> Mapping[str, Any]:
        if self.fleet.single:
            return {**self._asset_data(self._only_asset()), "reading": self.reading}
        assets = [
            {"asset": asset.name, "error": asset.error, **self._asset_data(asset)}
            for asset in self.fleet.assets
        ]
        return {"assets": assets, "reading": self.reading}

    def _asset_data(self, asset: Asset) -> dict[str, Any]:
        return fit_report.fit_json(asset, self._rankings.get(asset.name))

    def _table(self) -> Table:
        if self.fleet.single:
            return fit_report.fit_table(self._fit())
        return fit_report.fleet_fit_table(self.fleet.assets, self.distribution)

    def _blocks(self) -> Sequence[Block]:
        rankings = [fit_report.ranking_table(*item) for item in self._rankings.items()]
        return ["\n".join(self.reading), self._table(), *rankings]

    def _figure(self) -> "Figure":
        panels = []
        for asset in self.fleet.assets:
            if asset.fit and asset.sample:
                ranked = self._rankings.get(asset.name, {}).values()
                fits = [fit for fit in ranked if isinstance(fit, Fit)] or [asset.fit]
                panels.append(FitPanel(asset.name or self._subject(), asset.sample, fits))
        return fit_report.fit_figure(panels)


@keeping_warnings
def fit(
    records: "Source | None" = None,
    *,
    distribution: str = "weibull",
    rank: bool = False,
    confidence: float = 0.95,
    time: ArrayLike | None = None,
    event: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    count: ArrayLike | None = None,
    installed: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    type: ArrayLike | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    as_of: str | datetime.date | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Fitted:
    """Fit a lifetime law to failure records by maximum likelihood, for each asset type in them.

    Parameters
    ----------
    records
        A .csv or .xlsx file, a DataFrame, a mapping of columns, or a list of failure times.
        Columns are known by their headers. In its place, give arrays by role, from `time` on.
    distribution
        The law's name, such as "weibull" or "lognormal".
    rank
        Also fit every other law, and rank them by AIC.
    confidence
        Of the parameters' intervals.
    time
        Each unit's age at failure, or when it was last seen running.
    event, censored
        True or 1 for a unit that failed, or for one still running. With neither, all failed.
    entry
        The age at which watching began.
    count
        How many units each row stands for. Here as in the other roles, one value serves all rows.
    installed, removed
        Dates, in place of `time`, which is then in days.
    type
        Each row's asset type.
    column
        Headers by role, as in `{"time": "Run hours"}`. None for a header goes without that role.
    decimal
        The decimal mark in text, "." or ",".
    date_order
        Of dates in text: "dmy", "mdy" or "ymd".
    as_of
        The date, or "YYYY-MM-DD", up to which units with no removal date have run.
    encoding
        A text file's code page, such as "cp1251".
    sheet
        The name of a workbook's sheet.

    Returns
    -------
    Fitted
        With `parameters`, `intervals`, `life` and more. Its plot has the Kaplan-Meier curve.

    Raises
    ------
    InputError
        If the records cannot be read without guessing, or do not fix the law. A bad row is named
        by its number in a file, its label in a DataFrame, or its position from 0 in an array.
        Among several asset types, one with a fault only gets that as its status.

    Examples
    --------
    >>> import relopt
    >>> hours = [410, 620, 790, 950, 1100, 1200, 1200]
    >>> fitted = relopt.fit(time=hours, event=[1, 1, 1, 1, 1, 0, 0])
    >>> fitted.failures, fitted.running, round(fitted.parameters["shape"], 1)
    (5, 2, 2.7)
    """
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        shown = repr(confidence).removesuffix(".0")
        raise InputError(
            f"must be between 0 and 1, but is {shown}", place=(argument("confidence"),)
        )
    if not isinstance(distribution, str):
        example = argument("distribution", "weibull")
        raise InputError(f"give the law by its name, as in {example}, not {distribution!r}")
    by_role = {"time": time, "event": event, "censored": censored, "entry": entry, "count": count}
    by_role |= {"installed": installed, "removed": removed, "type": type}
    source = _one_source(records, by_role)
    reading = Reading.of(
        column=column,
        decimal=decimal,
        date_order=date_order,
        as_of=as_of,
        encoding=encoding,
        sheet=sheet,
    )
    with in_source(source):
        fleet = fit_fleet(read_records(source, reading), distribution, confidence=confidence)
    rankings = {
        asset.name: fit_report.rank_by_aic(asset.sample)
        for asset in fleet.assets
        if rank and asset.sample
    }
    _warn_of(fleet)
    path = source_path(source)
    return Fitted(fleet, distribution, path.absolute() if path else None, rankings)


def _one_source(records: "Source | None", by_role: Mapping[str, ArrayLike | None]) -> Source:
    arrays = {role: values for role, values in by_role.items() if values is not None}
    if records is None and not arrays:
        raise InputError("give the records: a path, a DataFrame, or arrays such as time=[...]")
    if records is None:
        return arrays
    if arrays:
        role, values = next(iter(arrays.items()))
        naming = column_argument(role, values if isinstance(values, str) else "NAME")
        raise InputError(
            f"give a table or arrays by role (time=[...], event=[...]), not both; "
            f"to name a table's column, say {naming}"
        )
    return records


def _warn_of(fleet: Fleet) -> None:
    first = fleet.assets[0]
    if fleet.single and first.fit:
        for caution in first.fit.warnings:
            warn(caution)
    if unfitted := sum(asset.fit is None for asset in fleet.assets):
        warn(f"{unfitted:,} of {len(fleet.assets):,} asset types have no fit; see their status")
