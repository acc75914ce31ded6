"""What `fit` returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.errors import InputError, quote, unknown
from relopt.maintenance.answers.fleet_table import SCREEN_WIDTH
from relopt.maintenance.fits import tables, wording
from relopt.maintenance.fits.data import full_json
from relopt.maintenance.fits.figure import fleet_figure
from relopt.maintenance.fits.findings import (
    Asked,
    AssetFindings,
    checked_age,
    checked_percent,
    whole_unit,
)
from relopt.maintenance.fits.fleet import Fleet
from relopt.maintenance.fits.fleet_wording import fleet_blocks
from relopt.maintenance.fits.ranking import Ranking
from relopt.models.fitting import Estimate, Fit, Sample
from relopt.models.fitting.competing_risks import ModeProduct
from relopt.models.lifetimes import Lifetime, family
from relopt.models.repairable.log import (
    MeanCumulative,
    RepairLog,
    Trend,
    laplace_trend,
    mean_cumulative,
)
from relopt.models.repairable.power_law import PowerLawFit
from relopt.plurals import counted
from relopt.problem.fits.assets import Asset, tally
from relopt.records.grid import clean
from relopt.report.blocks import Block, Heading
from relopt.report.result import Result
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Fitted(Result):
    """A law fitted to failure records or a repair log, or one for each asset type in them.

    With several types, `result["pump"]` is the result for one of them, and asking the whole for
    a single number raises InputError. `relopt.interval` takes either.

    Attributes
    ----------
    distribution : str
        The law's name.
    data, unit : str
        What the table was taken for ("lifetimes", "intervals" or "repair-log"), and its unit of
        time, or None.
    parameters, bounds, intervals : dict
        Of all rows together: each parameter's estimate, its likelihood-ratio bounds, and its Wald
        interval. For a repair log they are the power law's.
    life : Lifetime
        The fitted law. For a repair log, its cumulative hazard is the expected failures.
    is_bound : bool
        Whether, for want of any failure, that law is a lower confidence bound and no estimate.
    modes : dict
        With several failure modes, each one's own result.
    laplace : Trend or None
        Of a repair log: Laplace's test of a trend.
    mean_cumulative : MeanCumulative
        Of a repair log: the mean failures of a system by age.
    confidence : float
        Of all intervals and bounds.
    mean_life, log_likelihood, aic : float
        Of that law. The last is Akaike's information criterion (AIC).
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
    _asked: Asked = field(default_factory=Asked)

    @property
    def data(self) -> str:
        """What the table was taken for: "lifetimes", "intervals" or "repair-log"."""
        return self.fleet.kind

    @property
    def unit(self) -> str | None:
        """The unit of time, if the table states one."""
        return self.fleet.unit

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
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Each parameter's likelihood-ratio bounds. An open one is 0 or infinite."""
        self._only_asset()
        found = self._findings[0].pooled
        assert found is not None
        return {name: (value.low, value.high) for name, value in found.parameters.items()}

    @property
    def is_bound(self) -> bool:
        """Whether no unit failed, so that the law is a lower confidence bound and no estimate."""
        fit = self._only_asset().fit
        return fit is not None and fit.is_bound

    @property
    def confidence(self) -> float:
        """The confidence of all intervals and bounds."""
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
        """How many failures there were."""
        return (self._only_asset().log or self._sample()).failures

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

    @property
    def modes(self) -> dict[str, "Fitted"]:
        """Each failure mode's own result. Empty unless there are several modes."""
        modes = self._only_asset().modes
        return {name: self._part("Mode", mode) for name, mode in modes.items()}

    @property
    def laplace(self) -> Trend | None:
        """A repair log's test of a trend, with `z` and `p`; None if it has too few failures."""
        return laplace_trend(self._log())

    @property
    def mean_cumulative(self) -> MeanCumulative:
        """A repair log's `mean` failures of a system by each `age`, from `low` to `high`."""
        return mean_cumulative(self._log(), self.confidence)

    def b_life(self, percent: float = 10) -> Estimate:
        """The age by which a share of the units has failed.

        Parameters
        ----------
        percent
            The share: 10 for the B10 life.

        Returns
        -------
        Estimate
            Its `estimate`, and its likelihood-ratio bounds `low` and `high`. With failure modes
            it is from the product of their reliabilities, and the bounds combine theirs.

        Raises
        ------
        InputError
            If `percent` is not between 0 and 100, or the records are a fleet's or a repair log.

        Examples
        --------
        >>> import relopt
        >>> fitted = relopt.fit([410, 620, 790, 950, 1100])
        >>> [round(age, -1) for age in fitted.b_life(10)]
        [470.0, 180.0, 700.0]
        """
        return self._whole_unit().b_life(checked_percent(percent, "percent"))

    def reliability(self, age: float) -> Estimate:
        """The chance that a new unit lasts beyond an age.

        Parameters
        ----------
        age
            In the records' unit of time.

        Returns
        -------
        Estimate
            Its `estimate`, and its likelihood-ratio bounds `low` and `high`. With failure modes
            it is the product of their reliabilities.

        Raises
        ------
        InputError
            If `age` is negative, or the records are a fleet's or a repair log.

        Examples
        --------
        >>> import relopt
        >>> round(relopt.fit([410, 620, 790, 950, 1100]).reliability(500).estimate, 2)
        0.87
        """
        return self._whole_unit().reliability_at(checked_age(age, "age"))

    def __iter__(self) -> Iterator[str]:
        return iter(self.assets)

    def __getitem__(self, name: str) -> "Fitted":
        name = clean(str(name))
        if self.fleet.single:
            raise InputError("these records hold one asset type; use the result's attributes")
        if name not in self.assets:
            raise unknown("asset type", name, self.assets)
        asset = self.fleet.assets[self.assets.index(name)]
        if asset.error:
            raise InputError(f"{quote(name)} has no fit: {asset.error}")
        return self._part("Asset type", asset)

    def _part(self, what: str, asset: Asset) -> "Fitted":
        """One asset type or failure mode as a result of its own."""
        name = asset.name
        if asset.log:
            failures, systems = asset.log.failures, asset.log.systems
            counts = f"{counted(failures, 'failure')} of {counted(systems, 'system')}"
        else:
            assert asset.sample is not None
            counts = tally(asset.sample)
        account = [*self.fleet.account, f"{what} {quote(name)}: {counts}."]
        alone = replace(self.fleet, assets=[replace(asset, name="")], account=account, single=True)
        rankings = {"": self._rankings[name]} if name in self._rankings else {}
        law = self.distribution if asset.fit is None else asset.fit.life.name
        result = replace(self, fleet=alone, distribution=law, _rankings=rankings, _name=name)
        result.warnings.extend(asset.warnings)
        return result

    def _only_asset(self) -> Asset:
        if not self.fleet.single:
            raise InputError(
                f"the records have {len(self.assets):,} asset types, each with its own fit; take "
                f"one, as in result[{self.assets[0]!r}], or see them all with to_frame()"
            )
        return self.fleet.assets[0]

    def _fit(self) -> Fit | PowerLawFit:
        asset = self._only_asset()
        fitted = asset.fit or asset.power_law
        assert fitted is not None  # a lone asset's fault was raised
        return fitted

    def _sample(self) -> Sample:
        sample = self._only_asset().sample
        if sample is None:
            raise InputError(
                "these records are a repair log, whose systems fail many times and have no one "
                "life; life.cumulative_hazard(age) is a system's expected failures"
            )
        return sample

    def _whole_unit(self) -> Fit | ModeProduct:
        self._sample()  # which a log has not
        return whole_unit(self._only_asset())

    def _log(self) -> RepairLog:
        log = self._only_asset().log
        if log is None:
            raise InputError(f"only a repair log has this, and these records are {self.data}")
        return log

    @cached_property
    def _findings(self) -> list[AssetFindings]:
        return [AssetFindings.of(asset, self._asked) for asset in self.fleet.assets]

    def _subject(self) -> str:
        return self._name or (self.file.name if self.file else "the records")

    def _title(self) -> str:
        what = "Power law" if self.fleet.kind == "repair-log" else "Lifetime"
        return f"{what} fitted to {self._subject()}"

    def _input_file(self) -> Path | None:
        return self.file

    def _data(self) -> Mapping[str, Any]:
        assets = [
            full_json(asset, found, self._rankings.get(asset.name))
            for asset, found in zip(self.fleet.assets, self._findings, strict=True)
        ]
        shared = {"data": self.data, "unit": self.unit, "warnings": self.warnings}
        if self.fleet.single:
            return {**assets[0], **shared, "reading": self.reading}
        named = [
            {"asset": asset.name, "error": asset.error, **data}
            for asset, data in zip(self.fleet.assets, assets, strict=True)
        ]
        return {"assets": named, **shared, "reading": self.reading}

    def _table(self) -> Table:
        if self.fleet.single:
            return tables.asset_table(self._only_asset(), self._findings[0], self._asked, self.unit)
        return tables.fleet_fit_table(self.fleet.assets, self._findings, family(self.distribution))

    def _blocks(self) -> Sequence[Block]:
        return ["\n".join(self.reading), *self._fit_blocks(SCREEN_WIDTH)]

    def _page_blocks(self) -> Sequence[Block]:
        return [
            self.reading[0],
            self._warnings_block(),
            *self._fit_blocks(None),
            *self._figure_blocks(),
            Heading("How the records were read"),
            "\n".join(self.reading[1:]),
        ]

    def _fit_blocks(self, width: int | None) -> list[Block]:
        assets, unit = self.fleet.assets, self.unit
        rankings = [wording.ranking_table(*item, unit) for item in self._rankings.items()]
        if self.fleet.single:
            return [*wording.asset_blocks(assets[0], self._findings[0], unit), *rankings]
        law = family(self.distribution)
        return [*fleet_blocks(assets, self._findings, law, unit, width=width), *rankings]

    def _figure(self) -> "Figure":
        return fleet_figure(self.fleet, self._rankings, family(self.distribution))
