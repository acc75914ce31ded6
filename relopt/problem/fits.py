"""One asset's records, its fits, and the reasons to doubt them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from relopt.arguments import argument, in_problem_file
from relopt.errors import InputError, at, quote, unknown
from relopt.models.fitting import Fit, Sample, fit_lifetime
from relopt.models.fitting.competing_risks import ModeSample, ModesFit, fit_modes
from relopt.models.fitting.smooth_test import (
    LEVEL,
    Goodness,
    GroupDifference,
    goodness_of_fit,
    group_difference,
)
from relopt.models.lifetimes import LIFETIMES, Lifetime, family
from relopt.models.lifetimes.competing import CompetingModes
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import PowerLawFit
from relopt.plurals import counted
from relopt.problem.schema import TomlTable
from relopt.records.files import clean
from relopt.records.lifetimes import FailureTable
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions, column_argument
from relopt.report.rounding import percent, rounded
from relopt.warning import warn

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


# With more distinct records than this, trying every other law would outlast the fit itself.
_MOST_RECORDS_FOR_RIVALS = 20_000


def misfit_warning(sample: Sample, fit: Fit, goodness: Goodness, *, mode: str | None = None) -> str:
    """That the law fits badly, and what to try."""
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
    return f"the {fit.life.name} law fits {what} badly ({p_value(goodness.p)}); {advice}"


def _rival_that_fits(sample: Sample, fit: Fit) -> str | None:
    """The law with the best AIC among those that beat this one and pass the test of fit."""
    if sample.time.size > _MOST_RECORDS_FOR_RIVALS:
        return None
    rivals = []
    for name, law in LIFETIMES.items():
        if law.comparable_by_aic and name != fit.life.name:
            try:
                rivals.append(fit_lifetime(sample, law))
            except InputError:
                continue
    for rival in sorted(rivals, key=lambda rival: rival.aic):
        if rival.aic < fit.aic and not goodness_of_fit(sample, rival.life).fits_badly:
            return rival.life.name
    return None


def group_warnings(rows: Sample, fit: Fit, columns: Mapping[str, NDArray[np.str_]]) -> list[str]:
    """A sentence for each unread column that splits the unmerged `rows` into different lives."""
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
    return sentences


def _contrast(found: GroupDifference) -> str:
    worst = f"those with {quote(found.worst)}" if found.worst else "those with an empty cell"
    if found.life_ratio == 0:
        return f"only {worst} have failed"
    return f"{worst} last about {percent(found.life_ratio, 1)} as long as the rest"


def p_value(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {rounded(p, 2)}"


_DateText = Annotated[str, BeforeValidator(str)]  # a TOML date, or text
_Status = str | bool | float


class _FromRecords(TomlTable):
    records: str
    distribution: str = "weibull"
    shape: float | None = None
    sigma: float | None = None
    type: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    data: str | None = None
    failed: _Status | list[_Status] | None = None
    decimal: str | None = None
    date_order: str | None = None
    since: _DateText | None = None
    as_of: _DateText | None = None
    encoding: str | None = None
    sheet: str | None = None

    def reading(self) -> ReadOptions:
        others = {"records", "distribution", "shape", "sigma", "type", "columns"}
        return ReadOptions.of(column=self.columns, **self.model_dump(exclude=others))


@in_problem_file()
def fitted_table(table: dict[str, Any], folder: Path) -> tuple[dict[str, Any], str]:
    """A plain distribution table in place of one that names records, and how they were read."""
    spec = _FromRecords.read(table)
    path = folder / spec.records
    method = Method(
        law=family(spec.distribution),
        known=spec.model_dump(include={"shape", "sigma"}, exclude_none=True),
        by_mode=False,
    )
    with at(file=str(path)):
        records = _lives_in(path, spec.reading())
        types = records.types()
    if spec.type is not None and clean(spec.type) not in types:
        raise unknown("asset type", spec.type, types, place=("type",))
    if spec.type is None and len(types) > 1:
        raise InputError(
            'the records have several asset types: add type = "...", or columns = { type = "none" }'
        )
    asset, rows = Asset(), types.get(clean(spec.type or ""))
    with at(file=str(path)):
        fit_rows(asset, records, rows, method)
    assert asset.sample and asset.fit
    for sentence in asset.warnings:
        warn(f"{path}: {sentence}")
    modes = set() if records.modes is None else set(records.modes[... if rows is None else rows])
    if len(modes := modes - {""}) > 1:
        warn(
            f"{path}: its {len(modes):,} failure modes are pooled into one law here, which can "
            "hide wear-out; relopt fit and relopt interval take each mode by itself"
        )
    values = ", ".join(f"{name} {value:.6g}" for name, value in asset.fit.parameters.items())
    note = f"{path}: {tally(asset.sample)}; fitted {spec.distribution}, {values}."
    account = " ".join([note, *records.reading_notes()])
    return {"distribution": spec.distribution, **asset.fit.parameters}, account


def _lives_in(path: Path, reading: ReadOptions) -> FailureTable:
    records = read_records(path, reading)
    if not isinstance(records, FailureTable):
        raise InputError(
            f"a life needs lifetimes or inspection intervals. {records.reading_notes()[0]} "
            f"If each row is a life after all, add {argument('data', 'lifetimes')}"
        )
    return records
