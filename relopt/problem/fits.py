"""One asset's records, the distributions fitted to them, and the checks of those fits.

Problem files and `relopt.maintenance` both fit records through `fit_rows`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.models.fitting import Fit, Sample, fit_lifetime
from relopt.models.fitting.competing_risks import ModeSample, ModesFit, fit_modes
from relopt.models.fitting.smooth_test import (
    LEVEL,
    Goodness,
    GroupDifference,
    goodness_of_fit,
    group_difference,
)
from relopt.models.lifetimes import LIFETIMES, Lifetime
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import PowerLawFit
from relopt.plurals import counted
from relopt.records.lifetimes import FailureTable
from relopt.records.sheet import column_argument
from relopt.report.rounding import percent, rounded
from relopt.warning import CodedWarning

CHECK_CODES = frozenset({"poor-fit", "groups-differ", "modes-pooled"})
"""The warnings that the checks here add to those of the fits themselves."""

# More distinct modes than this are most likely free text, with too few failures in each.
_MOST_MODES = 50
# With more distinct records, trying every other distribution would outlast the fit itself.
_MOST_RECORDS_FOR_RIVALS = 20_000

RowIndices = NDArray[np.intp] | None
"""Indices into a table, or None for all of its rows."""


@dataclass(kw_only=True)
class FittedAsset:
    """One asset type. Lifetimes give it `sample` and `fit`, a repair log `log` and `power_law`.

    One that could not be fitted has an `error`, and keeps any `sample`.
    """

    name: str = ""
    sample: Sample | None = None
    fit: Fit | None = None
    """Of all rows together, whatever their failure modes."""
    goodness: Goodness | None = None
    modes: dict[str, "FittedAsset"] = field(default_factory=dict)
    """With two or more failure modes: each by itself, the others' failures being censored."""
    mode_sample: ModeSample | None = None
    modes_fit: ModesFit | None = None
    """The same modes as competing risks."""
    log: RepairLog | None = None
    power_law: PowerLawFit | None = None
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
        """A new unit's life: the product of the modes if there is one, or else the pooled fit."""
        assert self.pooled_fit is not None
        return self.product or self.pooled_fit.life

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
        """Whether the pooled fit warns that its parameters are."""
        warnings = self.pooled_fit.warnings if self.pooled_fit else []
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
    by_mode: bool = True


def fit_rows(asset: FittedAsset, table: FailureTable, rows: RowIndices, method: FitMethod) -> None:
    """Fit these rows and check the fit, filling in `asset`. If that raises, it keeps its sample."""
    kept = slice(None) if rows is None else rows
    unmerged = _unmerged(table, rows)
    asset.sample = sample = unmerged.merged()
    asset.fit = fit = fit_lifetime(
        sample, method.family, confidence=method.confidence, known=method.known
    )
    asset.warnings += fit.warnings
    if fit.is_bound:
        return  # With no failure there is nothing to check.
    asset.goodness = goodness_of_fit(sample, fit.life, known=fit.known)
    if method.by_mode and table.modes is not None:
        _fit_modes(asset, unmerged, table.modes[kept], method)
    # Where the modes are fitted apart, nothing rests on the pooled fit.
    if asset.goodness.fits_badly and not asset.product:
        asset.warnings.append(_poor_fit_warning(sample, fit, asset.goodness))
    columns = {header: labels[kept] for header, labels in table.groups.items()}
    asset.warnings += _group_warnings(unmerged, fit, columns)


def _fit_modes(
    asset: FittedAsset, rows: Sample, modes: NDArray[np.str_], method: FitMethod
) -> None:
    """Fit several modes as competing risks. Where that cannot be done, the pooled fit stands."""
    columns = rows.time, rows.failed, rows.entry, rows.count
    sample = ModeSample.of(*columns, last_seen=rows.last_seen, modes=modes)
    if len(sample.names) < 2:
        return
    try:
        if len(sample.names) > _MOST_MODES:
            raise InputError(f"that is more than {_MOST_MODES}; group them into fewer")
        found = fit_modes(sample, method.family, confidence=method.confidence, known=method.known)
    except InputError as error:
        sentence = (
            f"the {len(sample.names):,} failure modes are pooled into one distribution, since "
            f"they could not be fitted apart: {error}"
        )
        asset.warnings.append(CodedWarning("modes-pooled", sentence))
        return
    asset.mode_sample, asset.modes_fit = sample, found
    asset.warnings += found.warnings
    poor_fits = []
    for name, fit in found.fits.items():
        own = sample.of_mode(name).merged()
        mode = FittedAsset(name=name, sample=own, fit=fit, warnings=list(fit.warnings))
        asset.modes[name] = mode
        # A mode that fell back on a constant rate has been warned of already.
        if isinstance(fit.life, method.family):
            asset.warnings += [it.reworded(f"mode {quote(name)}: {it}") for it in fit.warnings]
        mode.goodness = goodness = goodness_of_fit(own, fit.life, known=fit.known)
        # Bonferroni's correction, since each mode is one more test.
        if goodness.fits_badly and (goodness.p or 0) * len(found.fits) < LEVEL:
            poor_fits.append(_poor_fit_warning(own, fit, goodness, mode=name))
            mode.warnings.append(poor_fits[-1])
    asset.warnings += poor_fits


def _unmerged(table: FailureTable, rows: RowIndices) -> Sample:
    table.sheet.refuse_faults(rows)
    kept = slice(None) if rows is None else rows
    columns = table.time, table.failed, table.entry, table.count
    return Sample.unmerged(*(column[kept] for column in columns), last_seen=table.last_seen[kept])


def tally(sample: Sample) -> str:
    """Return the counts in words, such as "5 failures, 2 still running"."""
    late = int(sample.count[sample.entry > 0].sum())
    text = f"{counted(sample.failures, 'failure')}, {sample.running:,} still running"
    return f"{text}, {late:,} with late entry" if late else text


def _poor_fit_warning(
    sample: Sample, fit: Fit, goodness: Goodness, *, mode: str | None = None
) -> CodedWarning:
    """Return the warning that the test of fit rejects the distribution, with what to try."""
    assert goodness.p is not None
    what = "these records" if mode is None else f"the mode {quote(mode)}"
    if fit.known:
        name, value = next(iter(fit.known.items()))
        advice = f"they speak against a {name} of {value:g}, so leave out {argument(name)}"
    elif rival := _rival_that_fits(sample, fit):
        advice = f"try {argument('distribution', rival)}, which passes the same test"
    else:
        advice = "look for a bend in the probability plot, which is a sign of a mixture"
        if mode is None:
            by_mode, by_type = (column_argument(role, "NAME") for role in ("mode", "type"))
            advice += f", and part the failure modes ({by_mode}) or kinds of unit ({by_type})"
        if sample.time.size > _MOST_RECORDS_FOR_RIVALS:
            advice = f"try another {argument('distribution')}, or {advice}"
    sentence = f"the {fit.life.name} distribution fits {what} badly ({p_value(goodness.p)})"
    return CodedWarning("poor-fit", f"{sentence}; {advice}")


def _rival_that_fits(sample: Sample, fit: Fit) -> str | None:
    """Return the distribution of least AIC that beats this one and passes the test of fit."""
    if sample.time.size > _MOST_RECORDS_FOR_RIVALS:
        return None
    rivals = []
    for name, family in LIFETIMES.items():
        if family.comparable_by_aic and name != fit.life.name:
            try:
                rivals.append(fit_lifetime(sample, family))
            except InputError:
                continue
    for rival in sorted(rivals, key=lambda rival: rival.aic):
        if rival.aic < fit.aic and not goodness_of_fit(sample, rival.life).fits_badly:
            return rival.life.name
    return None


def _group_warnings(
    rows: Sample, fit: Fit, columns: Mapping[str, NDArray[np.str_]]
) -> list[CodedWarning]:
    """Return a warning for each unread column whose groups of unmerged `rows` differ in life."""
    # A column that is filled in just for failures tells of the failure, not of the unit.
    tried = {
        header: labels
        for header, labels in columns.items()
        if not np.array_equal(labels != "", rows.failed) or rows.failed.all()
    }
    sentences = []
    for header, labels in tried.items():
        found = group_difference(rows, labels, fit.life, columns_tried=len(tried))
        if found and found.differs:
            first = "fill its empty cells and " if (labels == "").any() else ""
            sentences.append(
                f"the column {quote(header)} splits the units into groups with clearly different "
                f"lives ({p_value(found.p)}): {_contrast(found)}. This fit pools them; to fit "
                f"each by itself, {first}say {column_argument('type', header)}"
            )
    return [CodedWarning("groups-differ", sentence) for sentence in sentences]


def _contrast(found: GroupDifference) -> str:
    worst = f"those with {quote(found.worst)}" if found.worst else "those with an empty cell"
    if found.life_ratio == 0:
        return f"only {worst} have failed"
    return f"{worst} last about {percent(found.life_ratio, 1)} as long as the rest"


def p_value(p: float) -> str:
    """Return a p-value as a report writes it."""
    return "p < 0.0001" if p < 1e-4 else f"p = {rounded(p, 2)}"
