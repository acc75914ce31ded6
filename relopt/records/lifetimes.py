"""Read lifetimes: exact, right-, left- or interval-censored, with late entry and counts."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.arrays import Array, Indices
from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.records import unread_columns
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.cells import (
    folded,
    is_absent,
    is_numeric_date,
    name_key,
    suggests_age,
    time_unit,
)
from relopt.records.columns import LAST_SEEN, METER, unit_of_times
from relopt.records.dates import date_of, is_undated, read_dates, stated_age, stated_day
from relopt.records.numbers import MAX_COUNT, read_bounds, read_numbers, rough_numbers
from relopt.records.sheet import Sheet, column_argument, different_units
from relopt.records.status import (
    Outcome,
    Outcomes,
    read_modes,
    rows_where,
    status_word,
)

AT_INSPECTION = re.compile(
    r"\b((at|when) (the )?(test(ed)?|check\w*|survey\w*|exam\w*)"
    r"|inspect\w+|inspe[ck]\w*ion|readout|(test|check|survey) age)\b"
)


def lives_in_words(*, failures: int, suspensions: int, planned: int, late: int) -> str:
    """Return counts such as "5 failures, 2 still running". `planned` are among the suspensions."""
    parts = [counted(failures, "failure")]
    if planned:
        parts.append(f"{planned:,} changed as planned")
    parts.append(f"{suspensions - planned:,} still running")
    if late:
        parts.append(f"{late:,} with late entry")
    return ", ".join(parts)


@dataclass(frozen=True)
class FailureTable:
    """Lifetime data, an entry for each row. A row with a fault holds no usable values."""

    sheet: Sheet
    time: Array
    """The age at failure, when found failed, or when last seen running."""
    failed: NDArray[np.bool_]
    entry: Array
    count: Array
    last_seen: Array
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

    @property
    def changed_as_planned(self) -> NDArray[np.bool_]:
        """Marks the suspensions that planned work is known to have ended."""
        return np.zeros_like(self.failed)

    def reading_notes(self) -> list[str]:
        """Return how the table was read, beginning with its kind and counts."""
        usable = np.ones(len(self.time), bool)
        usable[list(self.sheet.faults)] = False

        def units(rows: NDArray[np.bool_]) -> int:
            return int(self.count[rows & usable].sum())

        counts = lives_in_words(
            failures=units(self.failed),
            suspensions=units(~self.failed),
            planned=units(self.changed_as_planned),
            late=units(self.entry > 0),
        )
        if in_interval := units(self.last_seen < self.time):
            counts += f"; {counted(in_interval, 'of the failures is', 'of the failures are')}"
            counts += " known only to lie in an interval"
        what = "inspection intervals" if self.kind == "intervals" else "lifetimes"
        unit = f" in {self.unit}" if self.unit else ""
        return [f"Read as {what}{unit}: {counts}.", *self.sheet.reading_notes()]

    def types(self) -> dict[str, Indices]:
        """Return each asset type's rows. Letter case and spacing do not make a new type."""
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
            first = spellings.setdefault(name_key(name), name)
            rows.setdefault(first, []).append(index)
        return {name: np.array(indices) for name, indices in rows.items()}


def read_failures(sheet: Sheet, outcomes: Outcomes | None) -> FailureTable:
    """Read lifetimes or inspection intervals from a sheet whose columns have their roles."""
    size = len(sheet.rows)
    if "part" in sheet:
        sheet.positions["type"] = sheet.positions.pop("part")
    unread_columns.refuse_unread_survivors(sheet)
    unit = unit_of_times(sheet)
    if "upper" in sheet:
        role, (last_seen, time, failed) = "upper", _read_intervals(sheet, outcomes)
    else:
        by_mode = "event" not in sheet and "censored" not in sheet
        if outcomes is None or (by_mode and (outcomes == Outcome.FAILED).all()):
            unread_columns.check_for_unread_status(sheet)
        stated = None if outcomes is None else outcomes != Outcome.RUNNING
        if "time" in sheet:
            role, (time, failed) = "time", _ages(sheet, stated)
            last_seen = _last_seen(sheet, role, time, failed, outcomes)
        else:
            role, (last_seen, time, failed, own_unit) = "removed", _spans(sheet, stated, outcomes)
            if unit not in (None, own_unit) and "entry" in sheet:
                raise InputError(
                    f"the lives are in {own_unit}, but column {quote(sheet.title('entry'))} is "
                    f"in {unit}; convert it to {own_unit}"
                )
            unit = own_unit
    entry = read_numbers(sheet, "entry", blank=0.0) if "entry" in sheet else np.zeros(size)
    count = read_numbers(sheet, "count") if "count" in sheet else np.ones(size)
    # A column "n" that runs 1, 2, 3 is more likely to number the rows than to count units.
    numbered = size > 2 and "count" not in sheet.reading.columns and (np.diff(count) == 1).all()
    if numbered and (count[0] <= 1 or size > 5) and len(folded(sheet.title("count"))) == 1:
        name = sheet.title("count")
        raise ask(
            f"column {quote(name)} looks like row numbers",
            {
                column_argument("count", "none"): "",
                column_argument("count", name): "if it counts units",
            },
        )
    for bad, column, reason in (
        (time < 0, role, "the age is negative"),
        (
            failed & (time == 0),
            role,
            "a failure at age zero fits no lifetime distribution; correct or remove it",
        ),
        ((entry > last_seen) & (last_seen > 0), "entry", "must be before the unit's time"),
        (entry < 0, "entry", "is negative"),
        ((entry > time) | (failed & (entry == time)), "entry", "must be before the unit's time"),
        (
            (count < 0) | (count % 1 > 0) | (count > MAX_COUNT),
            "count",
            "must be a whole number of units",
        ),
    ):
        if column in sheet:
            for index in np.flatnonzero(bad):
                sheet.fault(index, column, reason)
    # A unit was working when it was first watched.
    last_seen = np.minimum(np.maximum(last_seen, entry), time)
    for unused in ("system", "order", "reading", "date"):
        sheet.positions.pop(unused, None)
    unread_columns.check_for_unread_numbers(sheet, failed)
    unread_columns.check_for_second_status(sheet, all_failed=bool(failed.all()))
    modes, groups = read_modes(sheet, failed), unread_columns.groups(sheet)
    return FailureTable(sheet, time, failed, entry, count, last_seen, modes, unit, groups)


def _ages(sheet: Sheet, failed: NDArray[np.bool_] | None) -> tuple[Array, NDArray[np.bool_]]:
    """Return each row's age and whether it failed, from a time column."""
    time = read_numbers(sheet, "time")
    if failed is None and "removed" in sheet and "" in sheet.cells("removed"):
        failed = np.array([cell != "" for cell in sheet.cells("removed")])
        sheet.notes.append(f"A unit with no {quote(sheet.title('removed'))} is still running.")
    for unused in ("installed", "removed"):
        sheet.positions.pop(unused, None)
    if failed is None:
        sheet.notes.append("There is no event column, so every row counts as a failure.")
        failed = np.ones(len(time), bool)
    return time, failed


def _passes_and_fails(sheet: Sheet, time: Array, failed: NDArray[np.bool_]) -> bool:
    """Return True if some unit passed younger than another failed, as in no test to failure."""
    if "event" not in sheet or not failed.any():
        return False
    passed = rows_where(sheet, sheet.positions["event"], ("pass", "passed").__contains__)
    return bool((time[passed] < time[failed].max()).any())


def inspection_choices() -> dict[str, str]:
    """Return the ways in which failures that are counted at given times can have been found."""
    return {
        answer(data="intervals"): "if they were found at inspections of the same units",
        answer(data="intervals", column={"lower": "none"}): "if each unit was inspected only once",
        answer(data="lifetimes"): "if they failed at exactly these times",
    }


def _last_seen(
    sheet: Sheet, role: str, time: Array, failed: NDArray[np.bool_], outcomes: Outcomes | None
) -> Array:
    """Return each row's last age known working, for a table with one age in each row."""
    outcomes = np.where(failed, Outcome.FAILED, Outcome.RUNNING) if outcomes is None else outcomes
    last_seen = np.where(outcomes == Outcome.LEFT, 0.0, time)
    in_interval = outcomes == Outcome.INTERVAL
    found_by = "lower" in sheet.reading.columns
    is_stated = sheet.reading.data == "intervals"
    at_inspections = sheet.reading.data is None and AT_INSPECTION.search(folded(sheet.title(role)))
    if at_inspections and "number-failed" not in sheet and not (outcomes > Outcome.FAILED).any():
        if "count" in sheet:
            raise ask(
                f"column {quote(sheet.title(role))} holds times of inspection", inspection_choices()
            )
        is_stated = found_by = not failed.all()
    if sheet.reading.data is None and not is_stated and _passes_and_fails(sheet, time, failed):
        raise ask(
            f"column {quote(sheet.title('event'))} holds test results; when did a unit fail?",
            {
                answer(data="intervals", column={"lower": "none"}): "if before its one test",
                answer(data="lifetimes"): "if at exactly its time",
            },
        )
    if not is_stated:
        for index in np.flatnonzero(in_interval).tolist():
            readout = answer(data="intervals")
            sheet.answers[index] = [readout]
            sheet.fault(
                index,
                role,
                "an interval needs its other end; name it with "
                f"{column_argument('lower', 'NAME')}, or say {readout} "
                "if it is the table's previous time",
            )
    elif in_interval.any() or not (outcomes == Outcome.LEFT).any():
        in_interval = in_interval if in_interval.any() else failed
        # Units that are inspected together share their times.
        if found_by or ("count" not in sheet and np.unique(time).size == time.size):
            sheet.notes.append("Each unit was inspected once, so a failure lies before its time.")
            return np.where(in_interval, 0.0, last_seen)
        sheet.notes.append(
            "Each failure lies between its time and the table's previous time; if each unit was "
            f"inspected only once, say {column_argument('lower', 'none')}."
        )
        return np.where(in_interval, _previous_inspections(time), last_seen)
    for start in np.flatnonzero(outcomes == Outcome.START):
        sheet.fault(start, role, "is the start of a repair log, and no lifetime")
    return last_seen


def _spans(
    sheet: Sheet, failed: NDArray[np.bool_] | None, outcomes: Outcomes | None
) -> tuple[Array, Array, NDArray[np.bool_], str | None]:
    """Return last ages known working, ages, failures and their unit, from installation to removal.

    Those two are dates, calendar years, or a meter's readings.
    """
    cells, seen = sheet.cells("removed"), None
    if not _is_dated(sheet):
        installed, removed = read_numbers(sheet, "installed"), read_bounds(sheet, "removed")
        unit, still_in = _unit_of_meters(sheet), np.array(list(map(is_absent, cells)))
        if unit == "years":
            still_in |= removed == 9999
        sheet.notes.append("Each life is the removal less the installation.")
    else:
        roles = ["installed", "removed", *(["lower"] if _has_inspection_dates(sheet) else [])]
        installed, removed, *inspected = read_dates(sheet, roles)
        seen = np.fmax(inspected[0], installed) if inspected else None
        unit, still_in = "days", np.array(list(map(is_undated, cells)))
        sheet.notes.append("Times are days from installation.")
    if failed is None:
        failed = ~still_in
        sheet.notes.append("There is no event column, so every removal counts as a failure.")
    for index in np.flatnonzero(np.isnan(installed)):
        sheet.fault(index, "installed", "is empty")
    for index in np.flatnonzero(still_in & failed):
        sheet.fault(index, "removed", "is empty, but the unit failed")
    running = still_in & ~failed
    if seen is not None:
        sheet.notes.append(
            "A unit not found failed is known to run only until its last inspection."
        )
        for index in np.flatnonzero(failed & (seen >= removed)):
            sheet.fault(index, "lower", "must be before the failure was found")
        time = np.where(running, seen, removed) - installed
        return np.where(failed, seen - installed, time), time, failed, unit
    if running.any():
        removed = np.where(
            running, _end_of_records(sheet, running, installed, removed, unit), removed
        )
    time = removed - installed
    return _last_seen(sheet, "removed", time, failed, outcomes), time, failed, unit


def _is_dated(sheet: Sheet) -> bool:
    """Return True if the installations are dates, which a spreadsheet may show as numbers."""
    if not sheet.holds_numbers(sheet.positions["installed"]):
        return True
    title = sheet.title("installed")
    is_meter = suggests_age(title) or METER.search(folded(title))
    values = sheet.distinct(sheet.positions["installed"])
    return not is_meter and all(is_numeric_date(cell) for cell in values if cell != "")


def _unit_of_meters(sheet: Sheet) -> str | None:
    units = {time_unit(sheet.title(role)) for role in ("installed", "removed")} - {None}
    if len(units) > 1:
        raise different_units(map(sheet.title, ("installed", "removed")))
    first = rough_numbers(sheet, sheet.positions["installed"])
    return units.pop() if units else "years" if ((first > 1800) & (first < 2100)).all() else None


def _has_inspection_dates(sheet: Sheet) -> bool:
    """Return True if failures were found at inspections, and give the last good one its role."""
    if "lower" in sheet or not sheet.is_open("lower") or sheet.reading.data == "lifetimes":
        return "lower" in sheet
    for place, name in sheet.unused().items():
        if re.search(LAST_SEEN, folded(name)) and sheet.holds_dates(place):
            title = sheet.title("removed")
            if sheet.reading.data is None and not re.search("found|detect", folded(title)):
                raise ask(
                    f"beside column {quote(name)}, what is {quote(title)}?",
                    {
                        answer(data="intervals"): "if it is the inspection that found the failure",
                        answer(data="lifetimes"): "if it is the very day of the failure",
                    },
                )
            sheet.positions["lower"] = place
            return True
    return False


def _end_of_records(
    sheet: Sheet, running: NDArray[np.bool_], installed: Array, removed: Array, unit: str | None
) -> float:
    """Return the day, year or reading until which the units with no removal ran, or ask."""
    as_of, is_dated = sheet.reading.as_of, _is_dated(sheet)
    if as_of is None:
        end = None
    elif is_dated:
        end = stated_day("as_of", as_of)
    elif (end := stated_age("as_of", as_of)) is None and unit == "years":
        end = float(as_of[:4])
    if end is None:
        where = sheet.where(int(running.argmax()), "removed")
        if not is_dated and unit != "years":
            raise InputError(
                f"{where}: is empty; give the meter's present reading, with the status running"
            )
        latest = np.nanmax([*installed, *removed[~running], -1e5])
        example = answer(as_of=str(date_of(latest)) if is_dated else f"{latest:.0f}-12-31")
        raise ask(
            f"{where}: the unit is still running, but until when?",
            {example: "with the true date in place of this"},
        )
    # A removal at any hour of the last day is within it.
    for index in np.flatnonzero(~running & (removed >= end + 1)):
        sheet.fault(index, "removed", f"is after the {argument('as_of')} date, {as_of}")
    return end


def _read_intervals(
    sheet: Sheet, outcomes: NDArray[np.int_] | None
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """Return each row's last age known working, its time, and whether it failed."""
    lower, upper = read_bounds(sheet, "lower"), read_bounds(sheet, "upper")
    no_lower, no_upper = np.isnan(lower), np.isnan(upper)
    if outcomes is None:
        outcomes = np.where(no_upper, Outcome.RUNNING, Outcome.INTERVAL)
        if no_upper.any() and sheet.title("lower") == sheet.title("upper"):  # ranges, split in two
            sheet.notes.append("A time with +, * or > is still running.")
        elif no_upper.any():
            sheet.notes.append(f"A unit with no {quote(sheet.title('upper'))} is still running.")
    running, left = outcomes == Outcome.RUNNING, outcomes == Outcome.LEFT
    # A running unit's one age may stand in either column. A failure with no lower end is
    # left-censored.
    time = np.where(no_upper, lower, upper)
    last_seen = np.where(no_lower | left, 0.0, lower)
    last_seen = np.where((outcomes == Outcome.FAILED) & no_upper, time, last_seen)
    two_ages = (lower > 0) & (lower < upper)
    if (running & two_ages).any():
        ages = _running_ages(sheet, running & two_ages, lower, upper)
        time = np.where(running & two_ages, ages, time)
    for bad, role, reason in (
        (no_lower & no_upper, "lower", "is empty, and so is the other end"),
        (lower < 0, "lower", "is negative"),
        (lower > upper, "lower", "is above the upper end"),
        (left & two_ages, "lower", "must be 0 or blank for a unit found failed at the first look"),
        ((outcomes == Outcome.INTERVAL) & no_upper, "upper", "is empty, but the unit failed"),
    ):
        for index in np.flatnonzero(bad):
            sheet.fault(index, role, reason)
    return np.where(running, time, last_seen), time, ~running


def _running_ages(sheet: Sheet, rows: NDArray[np.bool_], lower: Array, upper: Array) -> Array:
    """Choose which end is the age of units that have two ends and have not failed."""
    role = next((role for role in ("event", "censored") if role in sheet), "lower")
    words = {status_word(cell) for cell in sheet.distinct(sheet.positions[role])[:99]}
    # An upper end ten times any failure's, such as 99999, is a code for "never".
    stands_for_never = upper[rows].min() / 10 >= np.nanmax([0, *upper[~rows]]) > 0
    end = (
        "lower"
        if (stands_for_never and "number-failed" not in sheet) or "right" in words
        else "upper"
    )
    if "number-failed" not in sheet and not re.search(LAST_SEEN, folded(sheet.title("lower"))):
        title = quote(sheet.title(end))
        sheet.notes.append(f"A unit that has two ages and has not failed ran until {title}.")
    return lower if end == "lower" else upper


def _previous_inspections(time: Array) -> Array:
    """Return for each age the next lower one in the table, or 0."""
    ages, places = np.unique(time, return_inverse=True)
    return np.concatenate([[0.0], ages])[places]
