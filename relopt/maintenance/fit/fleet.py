"""From a table of records to a fitted asset for each asset type in it.

`fit`, `interval` and `overhaul` share this. An asset that cannot be read or fitted keeps its own
error, unless it is the only one.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relopt.arguments import argument, by_interface
from relopt.arrays import Indices
from relopt.errors import InputError, quote
from relopt.models.lifetimes import Weibull
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import fit_power_law
from relopt.models.repairable.trend import Trend, burst_dispersion
from relopt.plurals import counted
from relopt.problem.fits import (
    CHECK_CODES,
    FitMethod,
    FittedAsset,
    FittedTypes,
    fit_parts,
    fit_types,
)
from relopt.problem.groups import Split, split_of_log
from relopt.records.degradation import WearReadings
from relopt.records.events import RepairTable
from relopt.records.readings import Records, read_records
from relopt.records.sheet import ReadOptions, Source, in_source
from relopt.warning import CodedWarning, warn

SHAPE_PARAMETERS = {"shape": 2, "sigma": 0.5}
"""The parameters that a user may know beforehand, each with a value to show as an example."""
_MOST_WARNINGS_ISSUED = 5  # The rest stay with their assets.
_TREND_LEVEL = 0.05  # The usual level of significance, for Laplace's test.


@dataclass(frozen=True)
class Fleet:
    """The fitted asset types of one table."""

    assets: list[FittedAsset]
    reading_notes: list[str]
    """How the file was read. The first line says what it was taken for."""
    single: bool
    """The file is one asset's records, so any fault in it was raised."""
    kind: str = "lifetimes"
    """Or "intervals", or "repair-log"."""
    unit: str | None = None
    """Of time."""
    pooled: FittedAsset | None = None
    """All rows as one asset, if `assets` are groups that were found to differ."""


def read_fleet(
    source: Source,
    reading: ReadOptions,
    distribution: str | None,
    *,
    confidence: float = 0.95,
    known: Mapping[str, float] | None = None,
) -> Fleet:
    """Read the records, and fit them as `fit_fleet` does."""
    with in_source(source):
        records = read_records(source, reading)
        return fit_fleet(records, distribution, confidence=confidence, known=known)


def fit_fleet(
    records: Records,
    distribution: str | None,
    *,
    confidence: float = 0.95,
    known: Mapping[str, float] | None = None,
) -> Fleet:
    """Fit each asset type, and issue the warnings. Degradation readings are refused.

    With no `distribution`, the test of fit chooses it. `known` holds parameters that are not to be
    estimated, such as a shape.
    """
    # A misspelt name is no fault of one asset's.
    method = FitMethod.of(distribution, known or {}, confidence)
    if isinstance(records, WearReadings):
        command = by_interface(command_line="`relopt wear`", python="relopt.wear")
        raise InputError(
            f"{records.reading_notes()[0]} They are measurements and not lives, so no lifetime is "
            f"fitted to them; give them to {command}. If each row is a life after all, say "
            f"{argument('data', 'lifetimes')}"
        )
    if isinstance(records, RepairTable):
        fitted = _fit_logs(records, method)
    else:
        fitted = fit_types(records, method)
    assets = fitted.assets
    reading_notes, rows = records.reading_notes(), records.sheet.rows_read
    reading_notes[0] += f" The table has {counted(rows, 'row')}."
    if len(assets) > 1:
        reading_notes.insert(1, f"There are {len(assets):,} asset types, each fitted by itself.")
    reading_notes += [split.note() for split in fitted.splits]
    _issue_warnings(assets)
    return Fleet(assets, reading_notes, len(assets) == 1, records.kind, records.unit, fitted.pooled)


def _fit_logs(table: RepairTable, method: FitMethod) -> FittedTypes:
    if method.family is not Weibull:
        raise InputError(
            "this is a repair log, which is fitted by the power law and has no "
            f"{method.family.name} life; leave out {argument('distribution')}, or say "
            f"{argument('data', 'lifetimes')} if each row is a life"
        )

    def fit_part(asset: FittedAsset, systems: Indices, among: int) -> Split | None:
        log = _log_of(table, systems)
        asset.power_law = fit_power_law(
            log,
            shape=method.known.get("shape"),
            confidence=method.confidence,
            dispersion=burst_dispersion(log).factor,
        )
        asset.log, asset.warnings = log, list(asset.power_law.warnings)
        # The log holds its systems in the order of their names, less any that has no row.
        seen = table.end_stated[systems] | np.isin(systems, table.system)
        order = np.flatnonzero(seen)[np.argsort(np.array(table.names)[systems[seen]])]
        columns = {header: labels[systems[order]] for header, labels in table.groups.items()}
        if split := split_of_log(log, columns, samples=among):
            split = split._replace(groups={name: order[own] for name, own in split.groups.items()})
        return split

    return fit_parts(table.sheet, table.types or {"": np.arange(len(table.names))}, fit_part)


def _log_of(table: RepairTable, systems: Indices) -> RepairLog:
    """Return these systems' failures, and an end row for each whose end is stated."""
    events = np.flatnonzero(np.isin(table.system, systems))
    ended = systems[table.end_stated[systems]]
    system = np.append(table.system[events], ended)
    return RepairLog.of(
        np.array(table.names)[system],
        np.append(table.age[events], table.end[ended]),
        failed=np.arange(system.size) < events.size,
        entry=table.start[system],
        count=np.append(table.count[events], np.ones(ended.size)),
    )


def _issue_warnings(assets: list[FittedAsset]) -> None:
    if len(assets) == 1:
        for warning in assets[0].warnings:
            warn(warning)
        return
    # Most fleets have types with few failures. Their status says so, and only the checks warn.
    found = [(asset, it) for asset in assets for it in asset.warnings if it.code in CHECK_CODES]
    for asset, warning in found[:_MOST_WARNINGS_ISSUED]:
        warn(warning.reworded(f"{quote(asset.name)}: {warning}"))
    if more := len(found[_MOST_WARNINGS_ISSUED:]):
        sentence = f"there are {more:,} more such warnings; see each asset type's own"
        warn(CodedWarning("more-warnings", sentence))


def is_significant(trend: Trend) -> bool:
    """Return True if Laplace's test shows a trend, in either direction."""
    return trend.p < _TREND_LEVEL


def clearly_rises(trend: Trend | None) -> bool:
    """Return True if Laplace's test shows that failures come faster with age."""
    return trend is not None and is_significant(trend) and trend.z > 0
