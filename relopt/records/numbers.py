"""Read columns of numbers, with the decimal mark and digit grouping that each column shows.

Both "." and "," are tried as the decimal mark, and the one that reads more cells wins. Where they
tie and give different values, as for 1.234, the user is asked.
"""

import math
import re
from contextlib import suppress
from typing import cast

import numpy as np
from numpy.typing import NDArray

from relopt.errors import quote
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.cells import as_text, is_absent, is_number
from relopt.records.files import Cell
from relopt.records.sheet import Sheet

# Beyond this, sums of squares overflow.
_HUGE = 1e100
# No row stands for more units or failures than this.
MAX_COUNT = 1e12
CURRENCY_SIGNS = "$€£¥₹"
_SPACES = " '’\u00a0\u202f\u2009"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Match a number with these marks. Groups of two digits are India's, as in 1,00,000."""
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?P<gap>[{thousands}{_SPACES}])(?:[0-9]{{2,3}}(?P=gap))*[0-9]{{3}}"
    )
    digits = rf"(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[-+−]?(?:{digits})(?:[eE][-+]?[0-9]{{1,4}})?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_TO_PYTHON = {
    ".": str.maketrans("−", "-", f",{_SPACES}"),
    ",": str.maketrans("−,", "-.", f".{_SPACES}"),
}


def read_numbers(sheet: Sheet, role: str, *, blank: float | None = None) -> NDArray[np.float64]:
    """Return a role's numbers. A blank cell gives `blank`.

    A cell that is no number gives NaN, and a fault in the sheet.
    """
    return _numbers(sheet, role, sheet.cells(role), blank)


def read_amounts(sheet: Sheet, role: str) -> NDArray[np.float64]:
    """Read as `read_numbers` does, but allow a currency sign."""
    return _numbers(sheet, role, _without_currency(sheet.cells(role)), None)


def read_bounds(sheet: Sheet, role: str) -> NDArray[np.float64]:
    """Read as `read_numbers` does, but give NaN and no fault for a blank, NA or inf."""
    values = sheet.distinct(sheet.positions[role])
    absent = {cell for cell in values if is_absent(cell)}
    cells = ["" if cell in absent else cell for cell in sheet.cells(role)]
    return _numbers(sheet, role, cells, math.nan)


def rough_numbers(sheet: Sheet, index: int) -> NDArray[np.float64]:
    """Return a column's numbers, and NaN for other cells, without recording faults.

    The decimal mark is guessed cell by cell, which is good enough to detect a column's role.
    """
    cells = sheet.column(index)
    with suppress(ValueError, TypeError):
        numbers = np.array(cells, dtype=np.float64)
        return np.where(np.abs(numbers) < _HUGE, numbers, np.nan)
    marks = sheet.reading.decimal or (".," if sheet.delimiter == "," else ",.")
    values = {}
    for cell in sheet.distinct(index):
        texts = (as_python_number(cell, mark) for mark in marks)
        value = float(next(filter(None, texts), "nan"))
        values[cell] = value if abs(value) < _HUGE else math.nan
    return np.array([values[cell] for cell in cells])


def numbers_rows(values: NDArray[np.float64]) -> bool:
    """Return True for consecutive whole numbers, in any order."""
    return len(values) > 2 and bool((np.diff(np.sort(values)) == 1).all())


def _numbers(
    sheet: Sheet, role: str, cells: list[Cell], blank: float | None
) -> NDArray[np.float64]:
    _check_not_split(sheet, role)
    filled = [cell for cell in cells if cell != ""]
    if (blank is not None or len(filled) == len(cells)) and _is_plain(sheet, filled):
        with suppress(ValueError):
            plain = np.array(filled, dtype=np.float64)
            if np.isfinite(plain).all():
                if len(filled) == len(cells):
                    return plain
                numbers = np.full(len(cells), blank, dtype=np.float64)
                numbers[[cell != "" for cell in cells]] = plain
                return numbers
    texts = _read(sheet, role, cells, blank)
    return np.array([math.nan if text is None else float(text) for text in texts])


def _is_plain(sheet: Sheet, cells: list[Cell]) -> bool:
    """Return True if `float` gives the only possible reading, which is far quicker."""
    kinds = set(map(type, cells))
    if kinds != {str}:
        return kinds <= {float}
    texts = cast(list[str], cells)
    joined = "".join(texts)
    if sheet.reading.decimal == "," or re.search(r"[^-+0-9.eE]", joined):
        return False
    if "." not in joined or sheet.delimiter == "," or sheet.reading.decimal:
        return True
    return not all(map(_PATTERNS[","].fullmatch, texts))


def _read(sheet: Sheet, role: str, cells: list[Cell], blank: float | None) -> list[str | None]:
    """Return each cell as Python would write it, by the decimal mark that reads the most."""
    if role.endswith("_cost"):
        cells = _without_currency(cells)
    written = {cell for cell in cells if cell != ""}
    marks = [sheet.reading.decimal] if sheet.reading.decimal else [".", ","]
    if len(marks) > 1 and sheet.delimiter == "," and not any("," in str(cell) for cell in written):
        marks = ["."]
    readings = [{cell: as_python_number(cell, mark) for cell in written} for mark in marks]
    understood = [sum(text is not None for text in reading.values()) for reading in readings]
    best = readings[int(np.argmax(understood))]
    tied = len(readings) > 1 and understood[0] == understood[1]
    blank_text = None if blank is None else repr(blank)
    texts: list[str | None] = []
    for index, cell in enumerate(cells):
        text = blank_text if cell == "" else best[cell]
        other = readings[-1].get(cell) if tied else None
        if text and other and float(text) != float(other):
            raise ask(
                f"{sheet.where(index, role)}: {quote(as_text(cell))} is ambiguous",
                {
                    answer(decimal="."): f"if it means {float(text):.15g}",
                    answer(decimal=","): f"if {float(other):.15g}",
                },
            )
        if text is None:
            sheet.fault(index, role, _why_not(cell))
        texts.append(text)
    if best is readings[-1] and marks[-1] == ",":
        sheet.notes.append(f"Column {quote(sheet.title(role))} has decimal commas.")
    return texts


def _without_currency(cells: list[Cell]) -> list[Cell]:
    """Strip the currency sign. With several currencies, leave them to be refused."""
    signs = {sign for cell in cells for sign in CURRENCY_SIGNS if sign in str(cell)}
    if len(signs) != 1:
        return cells
    return [
        cell.strip(f"{min(signs)}{_SPACES}") if isinstance(cell, str) else cell for cell in cells
    ]


def _check_not_split(sheet: Sheet, role: str) -> None:
    """Refuse an unquoted 1,200 that has spilt into a mostly empty column after it."""
    after = sheet.positions[role] + 1
    if sheet.delimiter != "," or sheet.reading.decimal or after not in sheet.unused():
        return
    following = (as_text(cell) for cell in sheet.distinct(after) if is_number(cell))
    if not re.fullmatch(r"[0-9]{3}(\.[0-9]+)?", next(following, "")):
        return
    pairs = [f"{a},{b}" for a, b in zip(sheet.cells(role), sheet.column(after), strict=True)]
    split = [
        i
        for i, pair in enumerate(pairs)
        if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?", pair)
    ]
    followed_by_digits = [pair for pair in pairs if re.fullmatch(r".*,[0-9.]+", pair)]
    if split and len(split) == len(followed_by_digits) and len(split) < len(pairs):
        raise ask(
            f"{sheet.where(split[0], role)}: {pairs[split[0]]} may be one number split in two, "
            "which needs quotes around it",
            {answer(decimal="."): "if these are two cells"},
        )


def as_python_number(cell: Cell, mark: str) -> str | None:
    """Return the cell as Python writes numbers, or None if it is none with this decimal mark."""
    if isinstance(cell, str):
        cell = cell.translate(_FULL_WIDTH)
        if len(cell) > 100 or not _PATTERNS[mark].fullmatch(cell):
            return None
        text = cell.translate(_TO_PYTHON[mark])
        return text if math.isfinite(float(text)) else None
    return as_text(cell) if isinstance(cell, float) and math.isfinite(cell) else None


def _why_not(cell: Cell) -> str:
    if cell == "":
        return "is empty"
    if any(as_python_number(cell, mark) for mark in _PATTERNS):
        return f"{quote(as_text(cell))} does not use the decimal mark of the rest of the column"
    return f"{quote(as_text(cell))} is not a number"
