"""A table of units that have failed or are still running."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relopt.errors import InputError, quote
from relopt.records.dates import days, read_dates
from relopt.records.numbers import read_numbers
from relopt.records.sheet import Sheet, as_text, plain


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


ROLES = {
    "time": _words(
        """t, times, age, life, lifetime, duration, ttf, time to failure, failure time,
        failure times, time to event, survival time, time in service, operating time, run time,
        running time, runtime,
        hours, operating hours, running hours, run hours, service hours, hours run,
        hours to failure, age at failure, cycles, cycles to failure, days, days to failure, weeks,
        months, years, miles, mileage, km, distance, exit, exit age"""
    ),
    "event": _words(
        """events, status, state, failed, failure, failures, fail, is failed, has failed, observed,
        event observed, event type, outcome, result, f s, f or s, failure flag, delta"""
    ),
    "censored": _words(
        """censor, censoring, cens, is censored, right censored, suspended, suspension, running,
        still running, survived"""
    ),
    "entry": _words(
        """entry age, entry time, age at entry, start age, start time, late entry, truncation,
        left truncation, truncated at, observed from, entered"""
    ),
    "count": _words(
        "counts, n, quantity, qty, frequency, freq, number of units, units, number in state"
    ),
    "installed": _words(
        """install, install date, installation, installation date, date installed, installed on,
        commissioned, in service date, start, start date, fitted"""
    ),
    "removed": _words(
        """removal, removal date, remove date, date removed, removed on, failure date, date failed,
        failed on, end, end date"""
    ),
    "type": _words("asset type, equipment type, component type, unit type, asset class, group"),
}

_FAILED = _words("f, failed, failure, fail, broken, broke, dead, died, event")
_RUNNING = _words(
    """s, c, suspended, suspension, susp, censored, right censored, running, still running, working,
    operating, survived, alive, ok, in service, not failed"""
)
_YES = _words("1, yes, y, true, t, wahr, ja, vrai, oui")
_NO = _words("0, no, n, false, falsch, nein, faux, non")
_STATUSES = _FAILED | _RUNNING | _YES | _NO
_MAX_COUNT = 1e12


def missing(found: Collection[str]) -> str | None:
    if "time" in found or ("installed" in found and "removed" in found):
        return None
    return "needs a time column (--column time=NAME), or installed and removed dates"


@dataclass(frozen=True)
class FailureTable:
    """An entry for each row of the sheet. Rows with a fault in the sheet hold no usable values."""

    sheet: Sheet
    time: NDArray[np.float64]
    failed: NDArray[np.bool_]
    entry: NDArray[np.float64]
    count: NDArray[np.float64]

    def types(self) -> dict[str, Any]:
        """Each asset type's row indices. Letter case and spacing do not make a new type."""
        spellings: dict[str, str] = {}
        rows: dict[str, list[int]] = {}
        for index, name in enumerate(self.sheet.texts("type")):
            if not name:
                self.sheet.fault(index, "type", "is empty")
            first = spellings.setdefault(" ".join(name.casefold().split()), name or "(no type)")
            rows.setdefault(first, []).append(index)
        return {name: np.array(indices) for name, indices in rows.items()}


def read_failures(sheet: Sheet) -> FailureTable:
    size = len(sheet.rows)
    _find_hidden_status(sheet)
    failed = _outcomes(sheet)
    if "time" in sheet:
        role, time = "time", read_numbers(sheet, "time")
        for unused in ("installed", "removed"):
            sheet.positions.pop(unused, None)
        if failed is None:
            sheet.notes.append("There is no event column, so every row counts as a failure.")
    else:
        role, (time, failed) = "removed", _ages_from_dates(sheet, failed)
    failed = np.ones(size, bool) if failed is None else failed
    entry = read_numbers(sheet, "entry", blank=0.0) if "entry" in sheet else np.zeros(size)
    count = read_numbers(sheet, "count") if "count" in sheet else np.ones(size)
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
        for index in np.flatnonzero(bad) if column in sheet else ():
            sheet.fault(index, column, reason)
    return FailureTable(sheet, time, failed, entry, count)


def _status(cell: Any) -> str:
    text = as_text(cell)
    # A sign or a decimal part must not vanish as punctuation.
    return {"1.0": "1", "0.0": "0", "1,0": "1", "0,0": "0", "1.00": "1", "0.00": "0"}.get(text) or (
        text if any(character.isdigit() for character in text) else plain(text)
    )


def _find_hidden_status(sheet: Sheet) -> None:
    """Counting units that still run as failures would be wrong, and nothing would show it."""
    if "event" in sheet or "censored" in sheet or "event" in sheet.reading.columns:
        return
    others = sheet.unused()
    if "type" in sheet and "type" not in sheet.reading.columns:
        others[sheet.positions["type"]] = sheet.title("type")
    for index, name in others.items():
        values = {_status(cell) for cell in set(sheet.column(index))}
        if (
            len(values) <= 6
            and len(values & _STATUSES) >= max(1, len(values) - 1)
            and len(values) > 1
        ):
            raise InputError(
                f"column {quote(name)} looks like a status; say --column event={quote(name)} if it "
                f"marks failures, --column censored={quote(name)} if it marks units still "
                "running, or --column event=none if every row is a failure"
            )


def _outcomes(sheet: Sheet) -> NDArray[np.bool_] | None:
    named = [role for role in ("event", "censored") if role in sheet]
    answers = [_failed_by(sheet, role) for role in named]
    for index in np.flatnonzero(answers[0] != answers[1]) if len(answers) == 2 else ():
        sheet.fault(index, "censored", f"contradicts column {quote(sheet.title('event'))}")
    return answers[0] if answers else None


def _failed_by(sheet: Sheet, role: str) -> NDArray[np.bool_]:
    cells = sheet.cells(role)
    words = {cell: _status(cell) for cell in set(cells)}
    seen = set(words.values())
    yes, no = (True, False) if role == "event" else (False, True)
    meanings = dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    meanings |= dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)
    if "t" in seen:
        meanings["f"] = no
    if "s" in seen:
        del meanings["c"]  # beside S for suspended, C may well mean complete
    if role == "event" and seen & {"1", "0"} and plain(sheet.title(role)) != "event":
        sheet.notes.append(f"In column {quote(sheet.title(role))}, 1 was read as failed.")
    if role == "censored" and seen & (_YES | _NO):
        sheet.notes.append(
            f"In column {quote(sheet.title(role))}, 1 or yes was read as still running."
        )
    for index, cell in enumerate(cells):
        if words[cell] not in meanings:
            problem = f"{quote(as_text(cell))} is no status" if cell != "" else "is empty"
            sheet.fault(index, role, f"{problem}; write 1 or 0, F or S, failed or suspended")
    return np.array([meanings.get(words[cell], False) for cell in cells])


def _ages_from_dates(sheet: Sheet, failed: Any) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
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
        as_of = sheet.reading.as_of or ""
        end = days(as_of, "ymd") if as_of[:4].isdigit() else None
        if end is None:
            where = sheet.where(int(running.argmax()), "removed")
            raise InputError(
                f"{where}: the unit is still running; say until when with --as-of YYYY-MM-DD"
            )
        removed = np.where(running, end, removed)
    return removed - installed, failed
