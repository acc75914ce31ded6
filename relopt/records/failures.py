"""A table of units that have failed or are still running."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.records.dates import days, read_dates
from relopt.records.numbers import read_numbers
from relopt.records.sheet import Sheet, folded, phrases
from relopt.records.source import column_argument
from relopt.records.status import read_outcomes

ROLES = {
    "time": phrases(
        """t, times, age, life, lifetime, duration, ttf, time to failure, failure time,
        failure times, time to event, survival time, time in service, operating time, run time,
        running time, runtime,
        hours, operating hours, running hours, run hours, service hours, hours run,
        hours to failure, age at failure, cycles, cycles to failure, days, days to failure, weeks,
        months, years, miles, mileage, km, distance, exit, exit age"""
    ),
    "event": phrases(
        """events, status, state, failed, failure, failures, fail, is failed, has failed, observed,
        event observed, event type, outcome, result, f s, f or s, failure flag, delta"""
    ),
    "censored": phrases(
        """censor, censoring, cens, is censored, right censored, suspended, suspension, running,
        still running, survived"""
    ),
    "entry": phrases(
        """entry age, entry time, age at entry, start age, start time, late entry, truncation,
        left truncation, truncated at, observed from, entered"""
    ),
    "count": phrases(
        """counts, n, quantity, qty, frequency, freq, units, number of units, no of units,
        of units, number in state"""
    ),
    "installed": phrases(
        """install, install date, installation, installation date, date installed, installed on,
        commissioned, in service date, start, start date, fitted"""
    ),
    "removed": phrases(
        """removal, removal date, remove date, date removed, removed on, failure date, date failed,
        failed on, end, end date"""
    ),
    "type": phrases("asset type, equipment type, component type, unit type, asset class, group"),
}

_MAX_COUNT = 1e12


def missing(found: Collection[str]) -> str | None:
    if "time" in found or ("installed" in found and "removed" in found):
        return None
    naming = column_argument("time", "NAME")
    return f"needs a time column ({naming}), or installed and removed dates"


@dataclass(frozen=True)
class FailureTable:
    """An entry for each row of the sheet. Rows with a fault in the sheet hold no usable values."""

    sheet: Sheet
    time: NDArray[np.float64]
    """The age at failure, when found failed, or when last seen running."""
    failed: NDArray[np.bool_]
    entry: NDArray[np.float64]
    count: NDArray[np.float64]
    last_seen: NDArray[np.float64]
    """The last age at which the unit was known to work: below `time` only for a failure that is
    known just to lie in an interval, and 0 for one found at the first look."""
    modes: NDArray[np.str_] | None
    """Each row's failure mode, "" for a running unit. None without a mode column."""
    unit: str | None
    """Of time, in the user's words, lower-case and plural."""
    groups: dict[str, NDArray[np.str_]]
    """The header of each unread column with few distinct values -> each row's text."""

    @property
    def kind(self) -> Literal["lifetimes", "intervals"]:
        return "intervals" if (self.last_seen < self.time).any() else "lifetimes"

    def account(self) -> list[str]:
        """How the table was read. The first line says what it was taken for, and the counts."""
        usable = np.ones(len(self.time), bool)
        usable[list(self.sheet.faults)] = False

        def units(rows: NDArray[np.bool_]) -> int:
            return int(self.count[rows & usable].sum())

        counts = f"{units(self.failed):,} failures, {units(~self.failed):,} still running"
        if late := units(self.entry > 0):
            counts += f", {late:,} with late entry"
        if vague := units(self.last_seen < self.time):
            counts += f"; {vague:,} of the failures are known only to lie in an interval"
        what = "inspection intervals" if self.kind == "intervals" else "lifetimes"
        unit = f" in {self.unit}" if self.unit else ""
        return [f"Read as {what}{unit}: {counts}.", *self.sheet.account()]

    def types(self) -> dict[str, NDArray[np.intp]]:
        """Each asset type's row indices. Letter case and spacing do not make a new type."""
        names = self.sheet.texts("type") if "type" in self.sheet else []
        if not any(names):
            return {}
        if not all(names):
            # Such a row could belong to any type, so none of the fits could be trusted.
            raise InputError(
                f"{self.sheet.where(names.index(''), 'type')}: is empty; give every row its type "
                f"(merged cells hold it once), or say {column_argument('type', 'none')}"
            )
        spellings: dict[str, str] = {}
        rows: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            first = spellings.setdefault(" ".join(name.casefold().split()), name)
            rows.setdefault(first, []).append(index)
        return {name: np.array(indices) for name, indices in rows.items()}


def read_failures(sheet: Sheet) -> FailureTable:
    size = len(sheet.rows)
    failed = read_outcomes(sheet)
    sheet.check_same_unit("time", "entry")
    if "time" in sheet:
        role, time = "time", read_numbers(sheet, "time")
        if failed is None and "removed" in sheet and "" in sheet.cells("removed"):
            failed = np.array([cell != "" for cell in sheet.cells("removed")])
            sheet.notes.append(f"A unit with no {quote(sheet.title('removed'))} is still running.")
        for unused in ("installed", "removed"):
            sheet.positions.pop(unused, None)
        if failed is None:
            sheet.notes.append("There is no event column, so every row counts as a failure.")
    else:
        role, (time, failed) = "removed", _ages_from_dates(sheet, failed)
    failed = np.ones(size, bool) if failed is None else failed
    entry = read_numbers(sheet, "entry", blank=0.0) if "entry" in sheet else np.zeros(size)
    count = read_numbers(sheet, "count") if "count" in sheet else np.ones(size)
    numbered = size > 2 and "count" not in sheet.reading.columns and (np.diff(count) == 1).all()
    if numbered and len(folded(sheet.title("count"))) == 1:
        name = sheet.title("count")
        raise InputError(
            f"column {quote(name)} looks like row numbers; say {column_argument('count', 'none')}, "
            f"or {column_argument('count', name)} if it counts units"
        )
    for bad, column, reason in (
        (time < 0, role, "the age is negative"),
        (
            failed & (time == 0),
            role,
            "a failure at age zero fits no lifetime law; correct or remove it",
        ),
        (entry < 0, "entry", "is negative"),
        ((entry > time) | (failed & (entry == time)), "entry", "must be before the unit's time"),
        (
            (count < 0) | (count % 1 > 0) | (count > _MAX_COUNT),
            "count",
            "must be a whole number of units",
        ),
    ):
        if column in sheet:
            for index in np.flatnonzero(bad):
                sheet.fault(index, column, reason)
    return FailureTable(sheet, time, failed, entry, count, time, None, None, {})


def _ages_from_dates(
    sheet: Sheet, failed: NDArray[np.bool_] | None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    installed, removed = read_dates(sheet, ["installed", "removed"])
    still_in = np.array([cell == "" for cell in sheet.cells("removed")])
    sheet.notes.append("Times are days from installation.")
    if failed is None:
        failed = ~still_in
        sheet.notes.append("There is no event column, so every removal counts as a failure.")
    for index in np.flatnonzero(np.isnan(installed)):
        sheet.fault(index, "installed", "is empty")
    for index in np.flatnonzero(still_in & failed):
        sheet.fault(index, "removed", "is empty, but the unit failed")
    if (running := still_in & ~failed).any():
        as_of = sheet.reading.as_of
        if as_of is None:
            where = sheet.where(int(running.argmax()), "removed")
            advice = f"say until when with {argument('as_of', 'YYYY-MM-DD')}"
            raise InputError(f"{where}: the unit is still running; {advice}")
        end = days(as_of, "ymd") if as_of[:4].isdigit() else None
        if end is None:
            raise InputError(f"{argument('as_of')} takes a date as YYYY-MM-DD, not {quote(as_of)}")
        for index in np.flatnonzero(removed >= end + 1):
            sheet.fault(index, "removed", f"is after the {argument('as_of')} date, {as_of}")
        removed = np.where(running, end, removed)
    return removed - installed, failed
