"""Failure times in one column, and the ages of units still running in another."""

import re
from dataclasses import replace

import numpy as np

from relopt.errors import InputError, quote
from relopt.records import status_words
from relopt.records.cells import folded, is_absent
from relopt.records.grid import Row
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import Sheet
from relopt.records.source import column_argument
from relopt.records.units import speaks_of_age, time_unit
from relopt.warning import warn

_FAILED = re.compile(r"\b(fail(ed|ures?)?|ttf)\b")
_RUNNING = re.compile(
    r"\b(suspen(ded|sions?)|censor(ed|ing)|surviv(ed|ors?)|unfailed|(not|non) fail\w*"
    r"|still \w+|run ?outs?)\b"
)
_NO_LIST = re.compile(r"\b(number|num|no|n|count|qty|quantity|left|interval|mode|code)\b")


def with_lists_joined(sheet: Sheet) -> Sheet:
    """The two columns become one of times and one of statuses. Any other table is left as it is."""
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
    if len(rows) == 2 * len(sheet.rows) or speaks_of_age(failures) != speaks_of_age(survivors):
        warn(f"{reading}; if each row is one unit, say {column_argument('time', failures)}.")
    else:
        sheet.notes.append(f"{reading}.")
    header = [f"{failures} / {survivors}", "status", *(sheet.header[place] for place in others)]
    columns = {**sheet.reading.columns, "time": header[0]}
    return replace(sheet, header=header, rows=rows, reading=replace(sheet.reading, columns=columns))


def _two_lists(sheet: Sheet) -> tuple[int, int] | None:
    """The places of the failures' and the survivors' columns."""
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
        if set(map(status_words.status_word, present)) <= status_words.CODES:
            return None
    ages = [rough_numbers(sheet, place) for place in places]
    if any(np.isnan(column).all() for column in ages):
        return None
    are_named_ages = all(speaks_of_age(sheet.header[place]) for place in places)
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
