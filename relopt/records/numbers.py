"""A column of numbers, in whichever convention the column itself settles."""

import math
import re
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.records.grid import Cell
from relopt.records.sheet import Sheet, as_text

_SPACES = " '’\u00a0\u202f\u2009"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?P<gap>[{thousands}{_SPACES}])(?:[0-9]{{2,3}}(?P=gap))*[0-9]{{3}}"
    )
    digits = rf"(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[-+−]?(?:{digits})(?:[eE][-+]?[0-9]{{1,4}})?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("−", "-", f",{_SPACES}"),
    ",": str.maketrans("−,", "-.", f".{_SPACES}"),
}


def read_numbers(sheet: Sheet, role: str, *, blank: float | None = None) -> NDArray[np.float64]:
    """NaN, and a fault in the sheet, where a cell is no number. A blank cell means `blank`."""
    cells = sheet.cells(role)
    needs_no_parsing = all(isinstance(cell, float) and math.isfinite(cell) for cell in cells)
    if needs_no_parsing and not sheet.reading.decimal:
        return np.array(cells, dtype=np.float64)
    return np.array(
        [math.nan if text is None else float(text) for text in _read(sheet, role, blank)]
    )


def read_printed(sheet: Sheet, role: str) -> list[Decimal | None]:
    """As `read_numbers`, but keeping how many digits each was written with. Blank is None."""
    return [
        None if text in (None, "nan") else Decimal(str(text))
        for text in _read(sheet, role, math.nan)
    ]


def _read(sheet: Sheet, role: str, blank: float | None) -> list[str | None]:
    cells = sheet.cells(role)
    if role.endswith("_cost"):
        cells = _without_currency(cells)
    _check_not_split(sheet, role)
    written = {cell for cell in cells if cell != ""}
    marks = [sheet.reading.decimal] if sheet.reading.decimal else [".", ","]
    if len(marks) > 1 and sheet.delimiter == "," and not any("," in str(cell) for cell in written):
        marks = ["."]
    readings = [{cell: _spelled(cell, mark) for cell in written} for mark in marks]
    understood = [sum(text is not None for text in reading.values()) for reading in readings]
    best = readings[int(np.argmax(understood))]
    tied = len(readings) > 1 and understood[0] == understood[1]
    blank_text = None if blank is None else repr(blank)
    texts: list[str | None] = []
    for index, cell in enumerate(cells):
        text = blank_text if cell == "" else best[cell]
        other = readings[-1].get(cell) if tied else None
        if text and other and float(text) != float(other):
            raise InputError(
                f"{sheet.where(index, role)}: {quote(as_text(cell))} is ambiguous; say "
                f"{argument('decimal', '.')} if it means {float(text):.15g}, "
                f"or {argument('decimal', ',')} if {float(other):.15g}"
            )
        if text is None:
            sheet.fault(index, role, _why_not(cell))
        texts.append(text)
    if best is readings[-1] and marks[-1] == ",":
        sheet.notes.append(f"Column {quote(sheet.title(role))} has decimal commas.")
    return texts


def _without_currency(cells: list[Cell]) -> list[Cell]:
    signs = {sign for cell in cells for sign in "$€£¥₹" if sign in str(cell)}
    if len(signs) != 1:
        return cells
    return [
        cell.strip(f"{min(signs)}{_SPACES}") if isinstance(cell, str) else cell for cell in cells
    ]


def _check_not_split(sheet: Sheet, role: str) -> None:
    """An unquoted 1,200 becomes two cells, and can hide in a mostly empty column after it."""
    after = sheet.positions[role] + 1
    if sheet.delimiter != "," or sheet.reading.decimal or after not in sheet.unused():
        return
    pairs = [f"{a},{b}" for a, b in zip(sheet.cells(role), sheet.column(after), strict=True)]
    split = [
        i
        for i, pair in enumerate(pairs)
        if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?", pair)
    ]
    followed_by_digits = [pair for pair in pairs if re.fullmatch(r".*,[0-9.]+", pair)]
    if split and len(split) == len(followed_by_digits) and len(split) < len(pairs):
        raise InputError(
            f"{sheet.where(split[0], role)}: {pairs[split[0]]} may be one number split in two; "
            f"put it in quotes, or say {argument('decimal', '.')} if these are two cells"
        )


def _spelled(cell: Cell, mark: str) -> str | None:
    """The number as Python writes it."""
    if isinstance(cell, str):
        if len(cell) > 100 or not _PATTERNS[mark].fullmatch(cell):
            return None
        text = cell.translate(_TO_PYTHON[mark])
        return text if math.isfinite(float(text)) else None
    return as_text(cell) if isinstance(cell, float) and math.isfinite(cell) else None


def _why_not(cell: Cell) -> str:
    if cell == "":
        return "is empty"
    if any(_spelled(cell, mark) for mark in _PATTERNS):
        return f"{quote(as_text(cell))} does not use the decimal mark of the rest of the column"
    return f"{quote(as_text(cell))} is not a number"
