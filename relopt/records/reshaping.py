"""Tables that say failed or running without a status column, rewritten so that they have one."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import quote
from relopt.records.cells import is_absent
from relopt.records.grid import Cell, Row
from relopt.records.numbers import read_numbers
from relopt.records.sheet import Sheet
from relopt.warning import warn

_MARKED = re.compile(r"([<>]?) ?([0-9][^+*]*?) ?([+*]?)")
_RANGE = re.compile(r"([0-9][0-9.,]*) ?(?:-|–|to) ?([0-9][0-9.,]*)")


def with_ranges_split(sheet: Sheet) -> Sheet:
    """Times such as 6-12 become an interval's two ends, of which <6 and >30 each lack one."""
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


def with_marks_read(sheet: Sheet) -> Sheet:
    """900+, 900* and >900 are units still running, and <900 one that was found failed."""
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


def with_tallies_spread(sheet: Sheet) -> Sheet:
    """A row with numbers failed and not failed becomes two rows, each with a status and a count."""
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
            running -= np.append(inspected[1:], 0)
        else:
            status = "left"
            warn(
                f"Each row was read as other units, inspected once, of which {quote(title)} were "
                "found failed. If the same units were inspected again, give each interval's ends."
            )
    elif "upper" in sheet and any(endless := list(map(is_absent, sheet.cells("upper")))):
        failed, running = np.where(endless, 0.0, failed), np.where(endless, failed, 0.0)
        sheet.notes.append("The units of an interval with no end are still running.")
    elif "system" not in sheet:
        warn(f"Column {quote(title)} was read as numbers of failures, with no unit still running.")
    sheet.refuse_faults()
    if status == "failed" and "lower" not in sheet and sheet.reading.data is None:
        warn(
            f"The failures counted in {quote(title)} were read as at exactly their times; "
            f"if they were found at inspections, say {argument('data', 'intervals')}."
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
    """Whether the number inspected is the number at risk, which never exceeds those left."""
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
