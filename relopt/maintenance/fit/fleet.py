"""From a user's records to assets with lives: what `fit` and `interval` share.

An asset that cannot be read or fitted keeps its own error, unless it is the only one.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument, by_interface
from relopt.errors import InputError, quote
from relopt.models.lifetimes import Weibull, family
from relopt.models.repairable.log import RepairLog, Trend
from relopt.models.repairable.power_law import fit_power_law
from relopt.plurals import counted
from relopt.problem.fits import Asset as Asset
from relopt.problem.fits import Method, fit_rows, tally
from relopt.records.degradation import WearReadings
from relopt.records.events import RepairTable
from relopt.records.lifetimes import FailureTable
from relopt.records.readings import Records, read_records
from relopt.records.sheet import ReadOptions, Source, in_source
from relopt.warning import warn

KNOWABLE = {"shape": 2, "sigma": 0.5}
"""The parameters that a user may know beforehand, each with a value to show in an example."""
_MOST_DOUBTS_SPELT_OUT = 5


class TooFewFailures(InputError):
    """The records fix no law by themselves, but would with its shape known."""


@dataclass(frozen=True)
class Fleet:
    assets: list[Asset]
    account: list[str]
    """How the file was read. The first line says what it was taken for."""
    single: bool
    """The file is one asset's records, so any fault in it was raised."""
    kind: str = "lifetimes"
    """Or "intervals", or "repair-log"."""
    unit: str | None = None
    """Of time."""


def read_fleet(
    source: Source,
    reading: ReadOptions,
    distribution: str,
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
    distribution: str,
    *,
    confidence: float = 0.95,
    known: Mapping[str, float] | None = None,
) -> Fleet:
    """One fit, or one for each asset type. It issues the warnings, and refuses wear readings.

    `known` holds parameters that are not to be estimated, such as a shape.
    """
    # A misspelt name is no fault of one asset's.
    method = Method(law=family(distribution), confidence=confidence, known=known or {})
    if isinstance(records, WearReadings):
        command = by_interface(command_line="`relopt wear`", python="relopt.wear")
        raise InputError(
            f"{records.reading_notes()[0]} They are measurements and not lives, so no lifetime is "
            f"fitted to them; give them to {command}. If each row is a life after all, say "
            f"{argument('data', 'lifetimes')}"
        )
    if isinstance(records, RepairTable):
        assets = _repaired_assets(records, method)
    else:
        assets = _replaced_assets(records, method)
    account, rows = records.reading_notes(), records.sheet.rows_read
    account[0] += f" The table has {counted(rows, 'row')}."
    if len(assets) > 1:
        account.insert(1, f"There are {len(assets):,} asset types, each fitted by itself.")
    _warn_of(assets)
    return Fleet(assets, account, len(assets) == 1, records.kind, records.unit)


def _replaced_assets(table: FailureTable, method: Method) -> list[Asset]:
    types = table.types()
    assets = []
    for name, rows in types.items() if len(types) > 1 else [("", None)]:
        asset = Asset(name=name)
        try:
            fit_rows(asset, table, rows, method)
        except InputError as error:
            if rows is not None:
                asset = Asset(name=name, sample=asset.sample, error=str(error))
            elif asset.sample is None:
                raise
            else:
                error.reason += f". Read as {tally(asset.sample)}"
                if asset.sample.failures < 2 and not method.known:
                    raise TooFewFailures(error.reason) from None
                raise
        assets.append(asset)
    return assets


def _repaired_assets(table: RepairTable, method: Method) -> list[Asset]:
    if method.law is not Weibull:
        raise InputError(
            "this is a repair log, which is fitted by the power law and has no "
            f"{method.law.name} life; leave out {argument('distribution')}, or say "
            f"{argument('data', 'lifetimes')} if each row is a life"
        )
    if not table.types:
        return [_repaired_asset("", _log_of(table, np.arange(len(table.names))), method)]
    assets = []
    for name, systems in table.types.items():
        try:
            assets.append(_repaired_asset(name, _log_of(table, systems), method))
        except InputError as error:
            assets.append(Asset(name=name, error=str(error)))
    return assets


def _repaired_asset(name: str, log: RepairLog, method: Method) -> Asset:
    power_law = fit_power_law(log, shape=method.known.get("shape"), confidence=method.confidence)
    return Asset(name=name, log=log, power_law=power_law, cautions=list(power_law.warnings))


def _log_of(table: RepairTable, systems: NDArray[np.intp]) -> RepairLog:
    """These systems' failures, and an end row for each whose end is stated."""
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


def _warn_of(assets: list[Asset]) -> None:
    if len(assets) == 1:
        for sentence in assets[0].warnings:
            warn(sentence)
        return
    doubts = [f"{quote(asset.name)}: {doubt}" for asset in assets for doubt in asset.doubts]
    for sentence in doubts[:_MOST_DOUBTS_SPELT_OUT]:
        warn(sentence)
    if (more := len(doubts) - _MOST_DOUBTS_SPELT_OUT) > 0:
        warn(f"there are {more:,} more such doubts; see each asset type's own warnings")


_LEVEL = 0.05


def is_clear(trend: Trend) -> bool:
    return trend.p < _LEVEL


def clearly_rises(trend: Trend) -> bool:
    """Whether failures come faster with age."""
    return is_clear(trend) and trend.z > 0
