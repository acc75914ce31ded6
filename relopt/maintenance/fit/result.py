"""What `relopt.fit` returns, with its JSON and the tables that it saves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.errors import InputError, quote, unknown
from relopt.maintenance.fit import wording
from relopt.maintenance.fit.estimates import (
    AssetEstimates,
    EstimateRequest,
    Estimates,
    Ranking,
    checked_age,
    checked_percent,
)
from relopt.maintenance.fit.fleet import Fleet
from relopt.maintenance.fit.wording import fleet_blocks
from relopt.maintenance.layout import SCREEN_WIDTH
from relopt.models.fitting import Estimate, Fit, Sample
from relopt.models.fitting.competing_risks import ModeProduct
from relopt.models.fitting.nonparametric_fit import NonparametricFit
from relopt.models.lifetimes import Lifetime, family
from relopt.models.repairable.log import MeanCumulative, RepairLog, mean_cumulative
from relopt.models.repairable.power_law import PowerLawFit
from relopt.models.repairable.trend import Trend, laplace_trend
from relopt.plurals import counted
from relopt.problem.fits import FittedAsset, tally
from relopt.records.files import clean
from relopt.report.blocks import Block, Heading
from relopt.report.result import Result
from relopt.report.table import Table, display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cells = dict[str, object]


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
            assert asset.sample is not None
            counts = tally(asset.sample)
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
            _full_json(asset, found, self._rankings.get(asset.name))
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
            shared["pooled"] = _full_json(pooled, AssetEstimates.of(pooled, self._request), None)
        return {"assets": named, **shared, "reading": self.reading}

    def _table(self) -> Table:
        if self.fleet.single:
            return _asset_table(self._only_asset(), self._estimates[0], self._request, self.unit)
        return _fleet_table(self.fleet.assets, self._estimates, family(self.distribution))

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
        return [*fleet_blocks(assets, self._estimates, distribution, unit, width=width), *rankings]

    def _figure(self) -> "Figure":
        from relopt.maintenance.fit.figure import fleet_figure

        return fleet_figure(self.fleet, self._rankings)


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


def _full_json(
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


def _asset_table(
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
        title="Power-law fit"
        if asset.log
        else f"{(asset.nonparametric or fit).life.name.capitalize()} fit",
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


def _fleet_table(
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
