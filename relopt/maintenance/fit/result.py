"""What `relopt.fit` returns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.errors import InputError, quote, unknown
from relopt.maintenance.fit import wording
from relopt.maintenance.fit.estimates import (
    AssetEstimates,
    EstimateRequest,
    Ranking,
    checked_age,
    checked_percent,
)
from relopt.maintenance.fit.export import full_json, saved_asset_table, saved_fleet_table
from relopt.maintenance.fit.fleet import Fleet
from relopt.maintenance.layout import SCREEN_WIDTH
from relopt.models.fitting import Estimate, Fit, Sample
from relopt.models.fitting.competing_risks import ModeProduct
from relopt.models.fitting.nonparametric_fit import NonparametricFit
from relopt.models.lifetimes import Lifetime, family
from relopt.models.repairable.log import MeanCumulative, RepairLog, mean_cumulative
from relopt.models.repairable.power_law import PowerLawFit
from relopt.models.repairable.trend import Trend, laplace_trend
from relopt.plurals import counted
from relopt.problem.fits import FittedAsset
from relopt.records.files import clean
from relopt.report.blocks import Block, Heading
from relopt.report.result import Result
from relopt.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Fitted(Result):
    """A distribution fitted to failure records or a repair log, for each asset type in them.

    With several types, `result["pump"]` is the result for one of them, and asking the whole for
    a single number raises InputError. `relopt.interval` takes either.

    Attributes
    ----------
    distribution : str
        Its name, or "nonparametric" if none fits. Each asset type may have its own.
    data, unit : str
        What the table was taken for ("lifetimes", "intervals" or "repair-log"), and its unit of
        time, or None.
    parameters, bounds, intervals : dict
        Of all rows together: each parameter's estimate, its likelihood-ratio bounds, and its Wald
        interval. For a repair log they are the power law's.
    life : Lifetime
        The fitted distribution, or with failure modes their product. For a repair log, its
        cumulative hazard is the expected failures.
    is_bound : bool
        Whether, for want of any failure, that life is a lower confidence bound and no estimate.
    modes : dict
        With several failure modes, each one's own result.
    pooled : Fitted or None
        With groups that were found to differ, or failure modes: the fit of all rows as one.
    laplace : Trend or None
        Of a repair log: Laplace's test of a trend.
    mean_cumulative : MeanCumulative
        Of a repair log: the mean failures of a system by age.
    confidence : float
        Of all intervals and bounds.
    mean_life, log_likelihood, aic : float
        Of that life. The last is Akaike's information criterion (AIC).
    failures, running : int
        How many units failed, and how many had not yet.
    ranking : dict
        With `rank=True`, each distribution's AIC, best first.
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
    _request: EstimateRequest = field(default_factory=EstimateRequest)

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
        """The fitted distribution."""
        return self._only_asset().life

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's maximum-likelihood estimate."""
        return self._only_asset().parameters

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """Each parameter's Wald confidence interval."""
        intervals = self._fit().intervals if self.parameters else {}
        return {name: (float(low), float(high)) for name, (low, high) in intervals.items()}

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Each parameter's likelihood-ratio bounds. An open one is 0 or infinite."""
        self._only_asset()
        found = self._estimates[0].pooled
        assert found is not None
        return {name: (value.low, value.high) for name, value in found.parameters.items()}

    @property
    def is_bound(self) -> bool:
        """Whether no unit failed, so that the life is a lower confidence bound and no estimate."""
        fit = self._only_asset().fit
        return fit is not None and fit.is_bound

    @property
    def confidence(self) -> float:
        """The confidence of all intervals and bounds."""
        return self._fit().confidence

    @property
    def mean_life(self) -> float:
        """The fitted distribution's mean."""
        return float(self.life.mean())

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood at its maximum."""
        return float(self._fit().log_likelihood) if self.parameters else math.nan

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Of two fits to the same records, the lower is better."""
        return float(self._fit().aic) if self.parameters else math.nan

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
        """The AIC of each distribution with a fit, best first. Empty without `rank=True`."""
        fits = self._rankings.get(self._only_asset().name, {})
        return {name: float(fit.aic) for name, fit in fits.items() if isinstance(fit, Fit)}

    @property
    def assets(self) -> list[str]:
        """The asset types, if the records have several."""
        return [] if self.fleet.single else [asset.name for asset in self.fleet.assets]

    @property
    def reading(self) -> list[str]:
        """How the records were read."""
        return list(self.fleet.reading_notes)

    @property
    def modes(self) -> dict[str, "Fitted"]:
        """Each failure mode's own result. Empty unless there are several modes."""
        modes = self._only_asset().modes
        return {name: self._part("Mode", mode) for name, mode in modes.items()}

    @property
    def pooled(self) -> "Fitted | None":
        """The fit of all rows as one, if they were split into groups or failure modes."""
        first = self.fleet.assets[0]
        if self.fleet.single and first.modes:
            return self._part("Pooled", first.with_modes_pooled())
        return self._part("Pooled", self.fleet.pooled) if self.fleet.pooled else None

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
        """The probability that a new unit lasts beyond an age.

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

    def _part(self, what: str, asset: FittedAsset) -> "Fitted":
        """Return one asset type or failure mode as a result of its own."""
        name = asset.name
        if asset.log:
            failures, systems = asset.log.failures, asset.log.systems
            counts = f"{counted(failures, 'failure')} of {counted(systems, 'system')}"
        else:
            counts = asset.tally()
        subject = f"{what} {quote(name)}" if name else what
        reading_notes = [*self.fleet.reading_notes, f"{subject}: {counts}."]
        alone = replace(
            self.fleet,
            assets=[replace(asset, name="")],
            reading_notes=reading_notes,
            single=True,
            pooled=None,
        )
        rankings = {"": self._rankings[name]} if name in self._rankings else {}
        fitted = asset.family.name if asset.family else self.distribution
        result = replace(self, fleet=alone, distribution=fitted, _rankings=rankings, _name=name)
        result.warnings.extend(asset.warnings)
        return self._with_inputs(result)

    def _only_asset(self) -> FittedAsset:
        if not self.fleet.single:
            raise InputError(
                f"the records have {len(self.assets):,} asset types, each with its own fit; take "
                f"one, as in result[{self.assets[0]!r}], or see them all with to_frame()"
            )
        return self.fleet.assets[0]

    def _fit(self) -> Fit | PowerLawFit:
        asset = self._only_asset()
        fitted = asset.pooled_fit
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

    def _whole_unit(self) -> Fit | ModeProduct | NonparametricFit:
        self._sample()  # It refuses a repair log.
        return self._only_asset().whole_unit

    def _log(self) -> RepairLog:
        log = self._only_asset().log
        if log is None:
            raise InputError(f"only a repair log has this, and these records are {self.data}")
        return log

    @cached_property
    def _estimates(self) -> list[AssetEstimates]:
        return [AssetEstimates.of(asset, self._request) for asset in self.fleet.assets]

    def _subject(self) -> str:
        return self._name or (self.file.name if self.file else "the records")

    def _title(self) -> str:
        what = "Power law" if self.fleet.kind == "repair-log" else "Lifetime"
        return f"{what} fitted to {self._subject()}"

    def _data(self) -> Mapping[str, Any]:
        assets = [
            full_json(asset, found, self._rankings.get(asset.name))
            for asset, found in zip(self.fleet.assets, self._estimates, strict=True)
        ]
        shared: dict[str, Any] = {"data": self.data, "unit": self.unit, "warnings": self.warnings}
        if self.fleet.single:
            return {**assets[0], **shared, "reading": self.reading}
        named = [
            {"asset": asset.name, "error": asset.error, **data}
            for asset, data in zip(self.fleet.assets, assets, strict=True)
        ]
        if pooled := self.fleet.pooled:
            shared["pooled"] = full_json(pooled, AssetEstimates.of(pooled, self._request), None)
        return {"assets": named, **shared, "reading": self.reading}

    def _table(self) -> Table:
        if self.fleet.single:
            return saved_asset_table(
                self._only_asset(), self._estimates[0], self._request, self.unit
            )
        return saved_fleet_table(self.fleet.assets, self._estimates, family(self.distribution))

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
            return [*wording.asset_blocks(assets[0], self._estimates[0], unit), *rankings]
        distribution = family(self.distribution)
        tables = wording.fleet_blocks(assets, self._estimates, distribution, unit, width=width)
        return [*tables, *rankings]

    def _figure(self) -> "Figure":
        from relopt.maintenance.fit.figure import records_figure

        return records_figure(self.fleet.assets, self.unit, self._rankings)
