"""One asset's records, the distributions fitted to them, and the checks of those fits.

Problem files and `relopt.maintenance` both fit records through `fit_types`. The checks decide the
model: groups that clearly differ are fitted apart, and a distribution that the user did not name
is replaced if its test of fit rejects it.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.arrays import Indices
from relopt.errors import InputError, quote
from relopt.models.fitting import Fit, Sample, fit_lifetime
from relopt.models.fitting.competing_risks import ModeProduct, ModeSample, ModesFit, fit_modes
from relopt.models.fitting.nonparametric_fit import NonparametricFit
from relopt.models.fitting.smooth_test import (
    DECISIVE_LEVEL,
    LEVEL,
    Goodness,
    goodness_of_fit,
)
from relopt.models.lifetimes import Lifetime, Weibull, families_to_compare, family
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import PowerLawFit
from relopt.problem.groups import Split, p_value, split_of_lives
from relopt.records.lifetimes import FailureTable, lives_in_words
from relopt.records.replacements import InService, ReplacementTable
from relopt.records.sheet import Sheet, column_argument
from relopt.report.rounding import percent, rounded
from relopt.warning import CodedWarning

CHECK_CODES = frozenset({"poor-fit", "groups-differ", "modes-pooled", "ages-not-covered"})
"""The warnings that the checks here add to those of the fits themselves."""

# More distinct modes than this are most likely free text, with too few failures in each.
_MOST_MODES = 50
# With more distinct records, the other distributions are tried on a thinned copy.
_MOST_RECORDS_FOR_RIVALS, _KEPT_FOR_RIVALS = 20_000, 3_000
# If more outlive the records, a nonparametric life's mean rests on a guess at their lives.
_MOST_OUTLIVING = 0.05


class Rejected(NamedTuple):
    """The default distribution's fit, and the test that rejected it."""

    fit: Fit
    goodness: Goodness


@dataclass(kw_only=True)
class FittedAsset:
    """One asset type. Lifetimes give it `sample` and `fit`, a repair log `log` and `power_law`.

    One that could not be fitted has an `error`, and keeps any `sample`.
    """

    name: str = ""
    part: str = ""
    """Its type or part in the table, which `name` lacks if it is the only one."""
    sample: Sample | None = None
    fit: Fit | None = None
    """Of all rows together, whatever their failure modes."""
    goodness: Goodness | None = None
    rejected: Rejected | None = None
    """Set if another distribution, or the nonparametric estimate, took the default's place."""
    nonparametric: NonparametricFit | None = None
    """Set if no distribution passes. All answers then come from it, and none from `fit`."""
    modes: dict[str, "FittedAsset"] = field(default_factory=dict)
    """With two or more failure modes: each by itself, the others' failures being censored."""
    mode_sample: ModeSample | None = None
    modes_fit: ModesFit | None = None
    """The same modes as competing risks."""
    log: RepairLog | None = None
    power_law: PowerLawFit | None = None
    in_service: InService | None = None
    """From a log of replacements: the assets that have this part, and its present ages."""
    changed_as_planned: int = 0
    """How many of the sample's suspensions were ended by planned work."""
    warnings: list[CodedWarning] = field(default_factory=list)
    error: str | None = None

    @property
    def pooled_fit(self) -> Fit | PowerLawFit | None:
        """The fit of all rows together, whichever kind of records they are."""
        return self.fit or self.power_law

    @property
    def product(self) -> CompetingModes | None:
        """With failure modes: the life whose reliability is the product of theirs."""
        return self.modes_fit.life if self.modes_fit else None

    @property
    def life(self) -> Lifetime:
        """A new unit's life, on which every answer rests."""
        assert self.pooled_fit is not None
        return self.product or (self.nonparametric or self.pooled_fit).life

    @property
    def whole_unit(self) -> Fit | ModeProduct | NonparametricFit:
        """What gives that life's B-lives and reliabilities, with their bounds."""
        if self.modes_fit:
            return ModeProduct(list(self.modes_fit.fits.values()), self.modes_fit.life)
        assert self.fit is not None
        return self.nonparametric or self.fit

    @property
    def family(self) -> type[Lifetime] | None:
        """The class of the life. With failure modes, it is that of the pooled fit."""
        found = self.nonparametric or self.pooled_fit
        return type(found.life) if found else None

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates that go with `family`."""
        return self.pooled_fit.parameters if self.pooled_fit and not self.nonparametric else {}

    def tally(self) -> str:
        """Return the sample's counts in words, such as "5 failures, 2 still running"."""
        assert self.sample is not None
        return lives_in_words(
            failures=self.sample.failures,
            suspensions=self.sample.running,
            planned=self.changed_as_planned,
            late=int(self.sample.count[self.sample.entry > 0].sum()),
        )

    def with_modes_pooled(self) -> "FittedAsset":
        """Return the asset with one distribution for all its failure modes."""
        return replace(self, modes={}, modes_fit=None, mode_sample=None)

    def model_notes(self) -> list[str]:
        """Return a sentence for each distribution that was rejected, and what took its place."""
        notes = [
            f"Mode {quote(name)}: {note}"
            for name, mode in self.modes.items()
            for note in mode.model_notes()
        ]
        if not self.rejected:
            return notes
        fit, goodness = self.rejected
        instead = f"the {self.life.name} is used: it is the best that passes"
        if self.nonparametric:
            instead = "the nonparametric estimate is used: no other distribution passes either"
        test = f"The test of fit rejects the {fit.life.title}"
        return [f"{test} ({p_value(goodness.p or 0)}), so {instead}."]

    @property
    def known(self) -> dict[str, float]:
        """The parameters that were given and not estimated."""
        if fit := self.power_law:
            return {name: at for name, at in fit.parameters.items() if name not in fit.intervals}
        return self.fit.known if self.fit else {}

    @property
    def bound_confidence(self) -> float | None:
        """If no unit failed, the confidence at which the life is a lower bound."""
        return self.fit.confidence if self.fit and self.fit.is_bound else None

    @property
    def is_poorly_determined(self) -> bool:
        """Whether the pooled fit warns that its parameters are poorly determined."""
        warnings = self.pooled_fit.warnings if self.pooled_fit and not self.nonparametric else []
        return any(warning.code == "poorly-determined" for warning in warnings)

    @property
    def oldest(self) -> float:
        """The greatest age in the records."""
        if self.log:
            return float(self.log.end.max())
        assert self.sample is not None
        return float(self.sample.informative().time.max())

    @property
    def counts(self) -> dict[str, int]:
        """The failures, with a log's systems or with the units still running."""
        if self.log:
            return {"failures": self.log.failures, "systems": self.log.systems}
        if self.sample:
            return {"failures": self.sample.failures, "running": self.sample.running}
        return {}


@dataclass(frozen=True, kw_only=True)
class FitMethod:
    """How lifetimes are to be fitted."""

    family: type[Lifetime]
    confidence: float = 0.95
    known: Mapping[str, float] = field(default_factory=dict)
    """Parameters that are not to be estimated, such as a shape."""
    may_change: bool = False
    """Whether a rejected family may be replaced: the user named no family and no parameter."""

    @classmethod
    def of(
        cls, distribution: str | None, known: Mapping[str, float], confidence: float = 0.95
    ) -> "FitMethod":
        """Return the method for the distribution that the user named, if any."""
        return cls(
            family=family(Weibull.name if distribution is None else distribution),
            confidence=confidence,
            known=known,
            may_change=distribution is None and not known,
        )


@dataclass
class FittedTypes:
    """The assets of one table: its types, or the groups that clearly differ."""

    assets: list[FittedAsset] = field(default_factory=list)
    pooled: FittedAsset | None = None
    """All rows as one asset, if the table has no types and was split into groups."""
    splits: list[Split] = field(default_factory=list)


FitPart = Callable[[FittedAsset, Indices, int], Split | None]
"""Fills in an asset from these rows or systems, and returns any column that splits them.

The number is how many assets are tested in this way.
"""


def fit_parts(sheet: Sheet, types: Mapping[str, Indices], fit_part: FitPart) -> FittedTypes:
    """Fit each type, and in its place its groups if they clearly differ.

    An asset that cannot be fitted keeps its error. If it is the only one, that is raised.
    """
    found = FittedTypes()

    def add(name: str, members: Indices, among: int) -> None:
        asset = FittedAsset(name=name)
        try:
            split = fit_part(asset, members, among)
        except InputError as error:
            if among == 1:
                raise
            unfitted = FittedAsset(name=name, sample=asset.sample, in_service=asset.in_service)
            unfitted.changed_as_planned, unfitted.error = asset.changed_as_planned, str(error)
            found.assets.append(unfitted)
            return
        # A user who names the column of types, or none, has chosen the groups.
        if not (split and split.is_clear and "type" not in sheet.reading.columns):
            if split and (sheet.is_given("type") or "type" not in sheet.reading.columns):
                asset.warnings.append(split.warning())
            found.assets.append(asset)
            return
        found.splits.append(split)
        if among == 1:
            found.pooled = asset
            if split.header in sheet.header:  # The notes on reading then show it as the type.
                sheet.positions["type"] = sheet.header.index(split.header)
        for label, own in split.groups.items():
            add(f"{name}, {label}" if name else label, members[own], among * len(split.groups))

    for name, members in types.items():
        first = len(found.assets)
        add(name if len(types) > 1 else "", members, len(types))
        for asset in filter(None, [*found.assets[first:], found.pooled]):
            asset.part = name
    return found


class TooFewFailures(InputError):
    """The records fix no distribution by themselves, but would with its shape known."""


def fit_types(table: FailureTable, method: FitMethod) -> FittedTypes:
    """Fit a table of lifetimes, as `fit_parts` does."""

    def fit_part(asset: FittedAsset, rows: Indices, among: int) -> Split | None:
        if isinstance(table, ReplacementTable):
            asset.in_service = table.parts_in_service(rows)
            asset.changed_as_planned = int(table.changed_as_planned[rows].sum())
        try:
            return _fit_rows(asset, table, rows, method, among)
        except InputError as error:
            if among > 1 or asset.sample is None:
                raise
            error.reason += f". Read as {asset.tally()}"
            if asset.sample.failures < 2 and not method.known:
                raise TooFewFailures(error.reason) from None
            raise

    return fit_parts(table.sheet, table.types() or {"": np.arange(table.time.size)}, fit_part)


def _fit_rows(
    asset: FittedAsset, table: FailureTable, rows: Indices, method: FitMethod, among: int
) -> Split | None:
    """Fit these rows and check the fit, filling in `asset`. If that raises, it keeps its sample."""
    unmerged = _unmerged(table, rows)
    asset.sample = sample = unmerged.merged()
    asset.fit = fit = fit_lifetime(
        sample, method.family, confidence=method.confidence, known=method.known
    )
    asset.warnings += fit.warnings
    if fit.is_bound:
        return None  # With no failure there is nothing to check.
    asset.goodness = goodness = goodness_of_fit(sample, fit.life, known=fit.known)
    if table.modes is not None:
        _fit_modes(asset, unmerged, table.modes[rows], method)
    # Where the modes are fitted apart, nothing rests on the pooled fit.
    if not (asset.product or asset.nonparametric):
        if method.may_change and goodness.is_rejected:
            _replace_fit(asset, _best_that_passes(sample, fit), Rejected(fit, goodness))
        elif goodness.fits_badly:
            asset.warnings.append(_poor_fit_warning(sample, fit, goodness))
    columns = {header: labels[rows] for header, labels in table.groups.items()}
    fits = not asset.goodness.fits_badly
    return split_of_lives(unmerged, asset.fit.life, columns, fits=fits, samples=among)


def _replace_fit(asset: FittedAsset, better: Fit | None, rejected: Rejected) -> None:
    """Give the asset a better distribution, or with None the nonparametric estimate."""
    assert asset.sample and asset.fit
    asset.rejected = rejected
    asset.warnings = [it for it in asset.warnings if it not in asset.fit.warnings]
    if better:
        asset.fit, asset.goodness = better, goodness_of_fit(asset.sample, better.life)
        asset.warnings += better.warnings
        return
    asset.nonparametric = found = NonparametricFit(asset.sample, asset.fit.confidence)
    gaps = []
    if found.youngest:
        gaps.append(f"no unit is taken to fail before {rounded(found.youngest)}")
    if found.outliving > _MOST_OUTLIVING:
        gaps.append(
            f"the {percent(found.outliving)} that outlive {rounded(found.oldest)} are taken to go "
            "on failing at the last rate seen"
        )
    if gaps:
        sentence = f"the records do not cover all ages, so {', and '.join(gaps)}"
        asset.warnings.append(CodedWarning("ages-not-covered", sentence))


def _fit_modes(
    asset: FittedAsset, rows: Sample, modes: NDArray[np.str_], method: FitMethod
) -> None:
    """Fit several modes as competing risks. Where that cannot be done, the pooled fit stands."""
    columns = rows.time, rows.failed, rows.entry, rows.count
    sample = ModeSample.of(*columns, last_seen=rows.last_seen, modes=modes)
    if len(sample.names) < 2:
        return

    def fitted(by_mode: Mapping[str, type[Lifetime]]) -> tuple[ModesFit, dict[str, FittedAsset]]:
        found = fit_modes(
            sample, method.family, confidence=method.confidence, known=method.known, by_mode=by_mode
        )
        each = {}
        for name, fit in found.fits.items():
            own = sample.of_mode(name).merged()
            each[name] = FittedAsset(name=name, sample=own, fit=fit, warnings=list(fit.warnings))
            each[name].goodness = goodness_of_fit(own, fit.life, known=fit.known)
        return found, each

    def failing(each: Mapping[str, FittedAsset], level: float) -> dict[str, Rejected]:
        # Bonferroni's correction, since each mode is one more test.
        return {
            name: Rejected(mode.fit, test)
            for name, mode in each.items()
            if mode.fit and (test := mode.goodness) and test.fits_badly
            if (test.p or 0) * len(each) < level
        }

    try:
        if len(sample.names) > _MOST_MODES:
            raise InputError(f"that is more than {_MOST_MODES}; group them into fewer")
        found, each = fitted({})
        rejected = failing(each, DECISIVE_LEVEL) if method.may_change else {}
        families = {}
        for name, own in rejected.items():
            if not (better := _best_that_passes(sample.of_mode(name).merged(), own.fit)):
                # The estimate from all failures is the product of the modes' own estimates.
                _replace_fit(asset, None, own)
                return
            families[name] = type(better.life)
        if families:
            found, each = fitted(families)
    except InputError as error:
        sentence = (
            f"the {len(sample.names):,} failure modes are pooled into one distribution, since "
            f"they could not be fitted apart: {error}"
        )
        asset.warnings.append(CodedWarning("modes-pooled", sentence))
        return
    asset.mode_sample, asset.modes_fit, asset.modes = sample, found, each
    asset.warnings += found.warnings
    for name, fit in found.fits.items():
        each[name].rejected = rejected.get(name)
        # A mode that fell back on a constant rate has been warned of already.
        if isinstance(fit.life, families.get(name, method.family)):
            asset.warnings += [it.reworded(f"mode {quote(name)}: {it}") for it in fit.warnings]
    for name, (fit, goodness) in failing(each, LEVEL).items():
        warning = _poor_fit_warning(sample.of_mode(name).merged(), fit, goodness, mode=name)
        each[name].warnings.append(warning)
        asset.warnings.append(warning)


def _unmerged(table: FailureTable, rows: Indices) -> Sample:
    table.sheet.refuse_faults(None if rows.size == table.time.size else rows)
    columns = table.time, table.failed, table.entry, table.count
    return Sample.unmerged(*(column[rows] for column in columns), last_seen=table.last_seen[rows])


def _poor_fit_warning(
    sample: Sample, fit: Fit, goodness: Goodness, *, mode: str | None = None
) -> CodedWarning:
    """Return the warning that the test of fit rejects the distribution, with what to try."""
    assert goodness.p is not None
    what = "these records" if mode is None else f"the mode {quote(mode)}"
    if fit.known:
        name, value = next(iter(fit.known.items()))
        advice = f"they speak against a {name} of {value:g}, so leave out {argument(name)}"
    elif rival := _best_that_passes(sample, fit):
        advice = f"try {argument('distribution', rival.life.name)}, which passes the same test"
    else:
        advice = "look for a bend in the probability plot, which is a sign of a mixture"
        if mode is None:
            by_mode, by_type = (column_argument(role, "NAME") for role in ("mode", "type"))
            advice += f", and part the failure modes ({by_mode}) or kinds of unit ({by_type})"
    sentence = f"the {fit.life.name} distribution fits {what} badly ({p_value(goodness.p)})"
    return CodedWarning("poor-fit", f"{sentence}; {advice}")


def _best_that_passes(sample: Sample, fit: Fit) -> Fit | None:
    """Return the distribution of least AIC that beats this one and passes the test of fit."""
    is_long = sample.time.size > _MOST_RECORDS_FOR_RIVALS
    tried = sample.thinned(_KEPT_FOR_RIVALS) if is_long else sample
    rivals = []
    for name, kind in families_to_compare().items():
        if name != fit.life.name:
            with suppress(InputError):
                rivals.append(fit_lifetime(tried, kind))
    for rival in sorted(rivals, key=lambda rival: rival.aic):
        if not goodness_of_fit(sample, rival.life).fits_badly:
            with suppress(InputError):
                whole = fit_lifetime(sample, type(rival.life), confidence=fit.confidence)
                return whole if whole.aic < fit.aic else None
    return None
