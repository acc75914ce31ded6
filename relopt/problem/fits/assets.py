"""One asset's records, its fits, and the reasons to doubt them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from relopt.errors import InputError, quote
from relopt.models.fitting import Fit, Sample, fit_lifetime
from relopt.models.fitting.competing_risks import ModeSample, ModesFit, fit_modes
from relopt.models.fitting.goodness import LEVEL, Goodness, goodness_of_fit
from relopt.models.lifetimes import Lifetime
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import PowerLawFit
from relopt.plurals import counted
from relopt.problem.fits.doubts import group_warnings, misfit_warning
from relopt.records.lifetimes import FailureTable

_MOST_MODES = 50

Rows = NDArray[np.intp] | None
"""Indices into a table, or None for all of its rows."""


@dataclass(kw_only=True)
class Asset:
    """One asset type. Lifetimes give it `sample` and `fit`, a repair log `log` and `power_law`."""

    name: str = ""
    sample: Sample | None = None
    fit: Fit | None = None
    """Of all rows together."""
    goodness: Goodness | None = None
    modes: dict[str, "Asset"] = field(default_factory=dict)
    """With two or more failure modes: each by itself, the others' failures still running."""
    mode_sample: ModeSample | None = None
    modes_fit: ModesFit | None = None
    """The same modes together, as a bootstrap needs them."""
    log: RepairLog | None = None
    power_law: PowerLawFit | None = None
    cautions: list[str] = field(default_factory=list)
    """What the fits say of themselves, such as that they rest on few failures."""
    doubts: list[str] = field(default_factory=list)
    """What the checks found: a law that fits badly, or groups that differ."""
    error: str | None = None

    @property
    def warnings(self) -> list[str]:
        return [*self.cautions, *self.doubts]

    @property
    def product(self) -> CompetingModes | None:
        """With failure modes: the life whose reliability is the product of theirs."""
        return self.modes_fit.life if self.modes_fit else None

    @property
    def life(self) -> Lifetime | None:
        """The best account of a new unit's life: the product of the modes, if there is one."""
        fit = self.fit or self.power_law
        return self.product or (fit.life if fit else None)


@dataclass(frozen=True, kw_only=True)
class Method:
    """How lifetimes are to be fitted."""

    law: type[Lifetime]
    confidence: float = 0.95
    known: Mapping[str, float] = field(default_factory=dict)
    """Parameters that are not to be estimated, such as a shape."""
    by_mode: bool = True


def fit_rows(asset: Asset, table: FailureTable, rows: Rows, method: Method) -> None:
    """Fill in the asset from these rows. Where the fit is refused, it keeps its sample."""
    kept = slice(None) if rows is None else rows
    unmerged = _unmerged(table, rows)
    asset.sample = sample = unmerged.merged()
    asset.fit = fit = fit_lifetime(
        sample, method.law, confidence=method.confidence, known=method.known
    )
    asset.cautions += fit.warnings
    if fit.is_bound:
        return
    asset.goodness = goodness_of_fit(sample, fit.life, known=fit.known)
    if method.by_mode and table.modes is not None:
        _fit_modes(asset, unmerged, table.modes[kept], method)
    if asset.goodness.fits_badly and not asset.product:
        asset.doubts.append(misfit_warning(sample, fit, asset.goodness))
    columns = {header: labels[kept] for header, labels in table.groups.items()}
    asset.doubts += group_warnings(unmerged, fit, columns)


def _fit_modes(asset: Asset, rows: Sample, modes: NDArray[np.str_], method: Method) -> None:
    """Fit each mode, if there are several. Where that cannot be done, the pooled fit stands."""
    columns = rows.time, rows.failed, rows.entry, rows.count
    sample = ModeSample.of(*columns, last_seen=rows.last_seen, modes=modes)
    if len(sample.names) < 2:
        return
    try:
        if len(sample.names) > _MOST_MODES:
            raise InputError(f"that is more than {_MOST_MODES}; group them into fewer")
        found = fit_modes(sample, method.law, confidence=method.confidence, known=method.known)
    except InputError as error:
        asset.doubts.append(
            f"the {len(sample.names):,} failure modes are pooled into one law, since they could "
            f"not be fitted apart: {error}"
        )
        return
    asset.mode_sample, asset.modes_fit = sample, found
    asset.cautions += found.warnings
    for name, fit in found.fits.items():
        own = sample.of_mode(name).merged()
        mode = asset.modes[name] = Asset(
            name=name, sample=own, fit=fit, cautions=list(fit.warnings)
        )
        if isinstance(fit.life, method.law):
            asset.cautions += [f"mode {quote(name)}: {sentence}" for sentence in fit.warnings]
        mode.goodness = goodness = goodness_of_fit(own, fit.life, known=fit.known)
        # Each mode is one more chance of a false alarm.
        if goodness.fits_badly and (goodness.p or 0) * len(found.fits) < LEVEL:
            mode.doubts.append(misfit_warning(own, fit, goodness, mode=name))
            asset.doubts += mode.doubts


def _unmerged(table: FailureTable, rows: Rows) -> Sample:
    table.sheet.refuse_faults(rows)
    kept = slice(None) if rows is None else rows
    columns = table.time, table.failed, table.entry, table.count
    return Sample.unmerged(*(column[kept] for column in columns), last_seen=table.last_seen[kept])


def tally(sample: Sample) -> str:
    late = int(sample.count[sample.entry > 0].sum())
    text = f"{counted(sample.failures, 'failure')}, {sample.running:,} still running"
    return f"{text}, {late:,} with late entry" if late else text
