"""Decide how a table of records is to be read: as lifetimes, a repair log or degradation.

`read_records` is the entry point. Layouts with no status column (two lists of ages, ranges such as
6-12, marks such as 900+, counts of failures) are first rewritten to have one.
"""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.records.ambiguity_errors import question
from relopt.records.cells import folded, is_absent, suggests_age, time_unit
from relopt.records.columns import ROLES, assign_roles, missing_roles, time_candidates
from relopt.records.degradation import WearReadings, wear_across_times, wear_in
from relopt.records.events import (
    RepairTable,
    is_log_of_ages,
    is_log_of_dates,
    read_log_of_ages,
    read_log_of_dates,
)
from relopt.records.files import Cell, Row
from relopt.records.lifetimes import FailureTable, read_failures
from relopt.records.numbers import read_numbers, rough_numbers
from relopt.records.sheet import (
    ReadOptions,
    Sheet,
    Source,
    column_argument,
    in_source,
    only_column,
    read_sheet,
)
from relopt.records.status import STATUS_CODES, read_outcomes, status_word
from relopt.warning import CodedWarning, warn

Records = FailureTable | RepairTable | WearReadings

# An error suggests at most so many columns as the time.
_MOST_CHOICES = 6


def read_records(source: Source, reading: ReadOptions) -> Records:
    """Read a table as lifetimes, inspection intervals, a repair log or wear readings."""
    with in_source(source):
        sheet = read_sheet(
            source, ROLES, missing=missing_roles, reading=reading, narrow=lambda _: {}
        )
        return records_in(sheet)


def records_in(sheet: Sheet) -> Records:
    """Return the records of a sheet whose header was found by `ROLES` and `missing_roles`."""
    sheet = _with_lists_joined(sheet)
    assign_roles(sheet)
    if wear := wear_across_times(sheet):
        return wear
    _find_time(sheet)
    if wear := wear_in(sheet):
        return wear
    if "lower" not in sheet and is_log_of_dates(sheet):
        return read_log_of_dates(sheet)
    if missing_roles(sheet.positions):
        raise _no_time(sheet)
    sheet = _with_marks_read(_with_tallies_spread(_with_ranges_split(sheet)))
    outcomes = read_outcomes(sheet)
    if "time" in sheet and is_log_of_ages(sheet, outcomes):
        return read_log_of_ages(sheet, outcomes)
    if sheet.reading.data in ("repair-log", "wear"):
        raise InputError(
            f"{sheet.reading.data} data need one column of ages; "
            f"name it with {column_argument('time', 'NAME')}"
        )
    return read_failures(sheet, outcomes)


def _find_time(sheet: Sheet) -> None:
    """Find a time column with no usual name: by its unit, or as the only numbers."""
    if not sheet.is_open("time") or not missing_roles(sheet.positions) or "date" in sheet:
        return
    if candidates := time_candidates(sheet):
        sheet.positions["time"] = only_column(sheet, "time", candidates)
    elif len(numbers := sheet.unused_numbers()) == 1:
        [(place, name)] = numbers.items()
        if len(sheet.header) == 1 or name == f"column {place + 1}":
            sheet.positions["time"] = place


def _no_time(sheet: Sheet) -> InputError:
    """Return the error for a missing time, suggesting the most varied columns first."""
    names = ", ".join(map(quote, sheet.header[:12]))
    reason = sheet.lack or f"{missing_roles([])}; the header seems to be {names}"
    numbers = sheet.unused_numbers()
    varied = sorted(numbers, key=lambda place: -len(sheet.distinct(place)))
    choices = [column_argument("time", numbers[place]) for place in varied if numbers[place]]
    return question(reason, choices[:_MOST_CHOICES])


_FAILED = re.compile(r"\b(fail(ed|ures?)?|ttf)\b")
_RUNNING = re.compile(
    r"\b(suspen(ded|sions?)|censor(ed|ing)|surviv(ed|ors?)|unfailed|(not|non) fail\w*"
    r"|still \w+|run ?outs?)\b"
)
_NO_LIST = re.compile(r"\b(number|num|no|n|count|qty|quantity|left|interval|mode|code)\b")


def _with_lists_joined(sheet: Sheet) -> Sheet:
    """Join a column of failure times and one of survivors' ages into time and status.

    Any other table is returned as it is.
    """
    places = _two_lists(sheet)
    if places is None:
        return sheet
    failures, survivors = (sheet.header[place] for place in places)
    units = {unit for name in (failures, survivors) if (unit := time_unit(name))}
    if len(units) > 1:
        raise InputError(
            f"the columns {quote(failures)} and {quote(survivors)} are in different units; "
            "convert them to one"
        )
    sheet.refuse_faults()
    others = [place for place in range(len(sheet.header)) if place not in places]
    rows: list[Row] = []
    for index, (label, _) in enumerate(sheet.rows):
        rest = [sheet.column(place)[index] for place in others]
        for place, status in zip(places, ("failed", "running"), strict=True):
            if not is_absent(age := sheet.column(place)[index]):
                rows.append((label, [age, status, *rest]))
    reading = f"Column {quote(survivors)} was read as the ages of other units, still running"
    if len(rows) == 2 * len(sheet.rows) or suggests_age(failures) != suggests_age(survivors):
        warn(
            CodedWarning(
                "assumed-survivors",
                f"{reading}; if each row is one unit, say {column_argument('time', failures)}.",
            )
        )
    else:
        sheet.notes.append(f"{reading}.")
    header = [f"{failures} / {survivors}", "status", *(sheet.header[place] for place in others)]
    columns = {**sheet.reading.columns, "time": header[0]}
    return replace(sheet, header=header, rows=rows, reading=replace(sheet.reading, columns=columns))


def _two_lists(sheet: Sheet) -> tuple[int, int] | None:
    """Return the columns of failure times and of survivors' ages, if the table has both."""
    reading = sheet.reading
    if reading.columns.keys() - {"type", "mode", "count"} or reading.failed:
        return None
    names = {place: folded(name) for place, name in enumerate(sheet.header)}
    lists = [place for place, name in names.items() if not _NO_LIST.search(name)]
    running = [p for p in lists if _RUNNING.search(names[p]) and sheet.holds_numbers(p)]
    if len(running) != 1:
        return None
    failed = [p for p in lists if p not in running and _FAILED.search(names[p])]
    failed = [place for place in failed if sheet.holds_numbers(place)]
    if len(failed) != 1:
        return None
    places = failed[0], running[0]
    for place in places:
        present = [cell for cell in sheet.distinct(place)[:9] if not is_absent(cell)]
        if set(map(status_word, present)) <= STATUS_CODES:
            return None
    ages = [rough_numbers(sheet, place) for place in places]
    if any(np.isnan(column).all() for column in ages):
        return None
    are_named_ages = all(suggests_age(sheet.header[place]) for place in places)
    if len(sheet.header) > 2:
        # The other cells describe one unit, so a row can hold only one age.
        is_one_each = (np.isnan(ages[0]) != np.isnan(ages[1])).all()
        return places if are_named_ages and is_one_each else None
    # In a simulation's output, every unit has the time at which watching would have ended.
    is_full = not np.isnan(ages).any()
    if is_full and ("censoring" in names[running[0]] or np.ptp(ages[1]) == 0):
        return None
    # Counts of suspensions are small beside the times, and may be zero.
    are_like_ages = np.nanmin(ages) > 0 and np.nanmax(ages[1]) >= np.nanmedian(ages[0])
    return places if are_named_ages or are_like_ages else None


_MARKED = re.compile(r"([<>]?) ?([0-9][^+*]*?) ?([+*]?)")
_RANGE = re.compile(r"([0-9][0-9.,]*) ?(?:-|–|to) ?([0-9][0-9.,]*)")


def _with_ranges_split(sheet: Sheet) -> Sheet:
    """Split times such as 6-12 into an interval's ends. <6 and >30 each lack one."""
    if "time" not in sheet or not (sheet.is_open("lower") and sheet.is_open("upper")):
        return sheet
    place = sheet.positions["time"]
    texts = [cell for cell in sheet.distinct(place) if isinstance(cell, str)]
    ends: dict[Cell, tuple[Cell, Cell]] = {
        text: (parts[1], parts[2]) for text in texts if (parts := _RANGE.fullmatch(text[:100]))
    }
    if not ends:
        return sheet
    for text in texts:
        if (parts := _MARKED.fullmatch(text[:100])) and (parts[1] or parts[3]):
            ends[text] = ("0", parts[2]) if parts[1] == "<" else (parts[2], "")
    rows = []
    for label, cells in _padded(sheet):
        cells[place], upper = ends.get(cells[place], (cells[place], cells[place]))
        rows.append((label, [*cells, upper]))
    positions = sheet.positions | {"lower": place, "upper": len(sheet.header)}
    del positions["time"]
    header = [*sheet.header, sheet.title("time")]
    return replace(sheet, header=header, rows=rows, positions=positions)


def _with_marks_read(sheet: Sheet) -> Sheet:
    """Turn marks into a status: 900+, 900* and >900 are running, <900 found failed."""
    if "time" not in sheet or not (sheet.is_open("event") and sheet.is_open("censored")):
        return sheet
    place = sheet.positions["time"]
    marked: dict[Cell, tuple[str, str]] = {}
    for cell in sheet.distinct(place):
        has_mark = isinstance(cell, str) and (cell.endswith(("+", "*")) or cell[:1] in "<>")
        if has_mark and (parts := _MARKED.fullmatch(str(cell)[:100])):
            marked[cell] = parts[2], "left" if parts[1] == "<" else "running"
    if not marked:
        return sheet
    rows = []
    for label, cells in _padded(sheet):
        cells[place], status = marked.get(cells[place], (cells[place], "failed"))
        rows.append((label, [*cells, status]))
    sheet.notes.append("A time with +, * or > is still running; one with < was found failed.")
    positions = sheet.positions | {"event": len(sheet.header)}
    header = [*sheet.header, sheet.title("time")]
    return replace(sheet, header=header, rows=rows, positions=positions)


def _with_tallies_spread(sheet: Sheet) -> Sheet:
    """Split each row of numbers failed and not failed into two, with a count each."""
    if "number-failed" not in sheet:
        return sheet
    title = sheet.title("number-failed")
    failed = read_numbers(sheet, "number-failed", blank=0.0)
    status, running = "failed", np.zeros(len(failed))
    if "number-running" in sheet:
        running = read_numbers(sheet, "number-running", blank=0.0)
    elif "number-inspected" in sheet:
        inspected = read_numbers(sheet, "number-inspected")
        running = inspected - failed
        for index in np.flatnonzero(running < 0):
            sheet.fault(index, "number-inspected", "is less than the number failed")
        if "lower" in sheet or _follows_one_group(sheet, running - np.append(inspected[1:], 0)):
            # A life table: those inspected again are counted in the next row.
            running -= np.append(inspected[1:], 0)
        else:
            status = "left"
            warn(
                CodedWarning(
                    "assumed-intervals",
                    f"Each row was read as other units, inspected once, of which {quote(title)} "
                    "were found failed. If the same units were inspected again, give each "
                    "interval's ends.",
                )
            )
    elif "upper" in sheet and any(endless := list(map(is_absent, sheet.cells("upper")))):
        failed, running = np.where(endless, 0.0, failed), np.where(endless, failed, 0.0)
        sheet.notes.append("The units of an interval with no end are still running.")
    elif "system" not in sheet:
        warn(
            CodedWarning(
                "assumed-count",
                f"Column {quote(title)} was read as numbers of failures, with no unit still "
                "running.",
            )
        )
    sheet.refuse_faults()
    if status == "failed" and "lower" not in sheet and sheet.reading.data is None:
        warn(
            CodedWarning(
                "assumed-exact-times",
                f"The failures counted in {quote(title)} were read as at exactly their times; if "
                f"they were found at inspections, say {argument('data', 'intervals')}.",
            )
        )
    if "lower" in sheet:
        status = "interval"
    rows: list[Row] = []
    for (label, cells), dead, alive in zip(_padded(sheet), failed, running, strict=True):
        if dead:
            rows.append((label, [*cells, status, float(dead)]))
        if alive or not dead:
            rows.append((label, [*cells, "running", float(alive)]))
    width = len(sheet.header)
    positions = sheet.positions | {"event": width, "count": width + 1}
    positions.pop("censored", None)
    return replace(sheet, header=[*sheet.header, title, title], rows=rows, positions=positions)


def _follows_one_group(sheet: Sheet, withdrawn: NDArray[np.float64]) -> bool:
    """Return True if the number inspected is one group's number at risk.

    That never exceeds the survivors of the row before.
    """
    at_risk = "risk" in sheet.title("number-inspected").casefold()
    follows = bool((withdrawn >= 0).all()) and (at_risk or not withdrawn[:-1].any())
    if follows:
        title = quote(sheet.title("number-inspected"))
        sheet.notes.append(f"Column {title} follows one group of units as it dwindles.")
    return follows


def _padded(sheet: Sheet) -> list[Row]:
    width = len(sheet.header)
    blanks: list[Cell] = [""] * width
    return [(label, (cells + blanks)[:width]) for label, cells in sheet.rows]
