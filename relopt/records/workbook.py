"""The cells of a workbook's sheets, as a spreadsheet program would show them.

calamine reads every format. It cannot tell a formula that was never computed from a blank or a 0,
so those are sought in the file itself, as are an OpenDocument sheet's merged cells.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from relopt.arguments import argument
from relopt.errors import InputError, quote, unknown

# Stands in the cell of a formula that a program wrote, and that no spreadsheet has opened since.
UNCOMPUTED = "=(never computed)"

_MAX_UNZIPPED_BYTES = 2 * 2**30
# calamine holds every cell up to the last row and column that are used, at 32 bytes each.
_MAX_CELLS = 100_000_000

# A row and a column, from 0.
_Place = tuple[int, int]
_Rows = list[list[Any]]


class Page(NamedTuple):
    """A sheet's rows from the first, with None for a blank, and how they were read."""

    name: str
    rows: _Rows
    notes: list[str]


@dataclass
class _Marks:
    """What calamine does not report of a sheet. A merged range is its first and last cell."""

    uncomputed: list[_Place] = field(default_factory=list)
    merged: list[tuple[_Place, _Place]] | None = None


def read_pages(content: bytes, sheet: str | None) -> list[Page]:
    """Return each visible sheet of a workbook, or the one named."""
    try:
        return list(_pages(content, sheet))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail in any of several parsers
        reason = f"is not a readable workbook ({error}); if it has a password, save it without"
        raise InputError(reason) from None


def number_formats(path: Path, sheet: str) -> dict[_Place, str]:
    """Return the format, such as 0.000, of each number of an .xlsx sheet. calamine gives none."""
    import openpyxl

    # Formats only refine what calamine has read, so a file that openpyxl refuses goes without.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        content = io.BytesIO(path.read_bytes())
        page = openpyxl.load_workbook(content, read_only=True, data_only=True)[sheet]
        page.reset_dimensions()  # some programs write a wrong size
        numbers = (cell for row in page.rows for cell in row if isinstance(cell.value, int | float))
        return {(cell.row - 1, cell.column - 1): cell.number_format for cell in numbers}
    return {}


def _pages(content: bytes, sheet: str | None) -> Iterator[Page]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive and sum(entry.file_size for entry in archive.infolist()) > _MAX_UNZIPPED_BYTES:
        raise InputError("unpacks to more than the limit of 2 GB")
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if sheet is not None and sheet not in names:
        raise unknown("sheet", sheet, names)
    has_cells = False
    for name in visible if sheet is None else [sheet]:
        marks = _zipped_marks(archive, name) if archive else _Marks()
        read = book.get_sheet_by_name(name, load_merged_cells=marks.merged is None)
        rows: _Rows = read.to_python(
            skip_empty_area=False, preserve_errors=True, empty_as_none=True
        )
        for place in marks.uncomputed if archive else _xls_uncomputed(content, rows):
            _put(rows, place, UNCOMPUTED)
        notes = _durations_to_hours(rows)
        for first, last in read.merged_cell_ranges if marks.merged is None else marks.merged:
            _spread(rows, first, last)
        has_cells |= bool(rows)
        yield Page(name, rows, notes)
    if not has_cells and sheet is None and (hidden := [n for n in names if n not in visible]):
        raise InputError(
            f"has nothing on a visible sheet; {quote(hidden[0])} is hidden, and is read with "
            f"{argument('sheet', hidden[0])}"
        )


def _put(rows: _Rows, place: _Place, value: object) -> None:
    row, column = place
    rows += [[] for _ in range(len(rows), row + 1)]
    rows[row] += [None] * (column + 1 - len(rows[row]))
    rows[row][column] = value


def _at(rows: _Rows, row: int, column: int) -> Any:
    return rows[row][column] if row < len(rows) and column < len(rows[row]) else None


def _spread(rows: _Rows, first: _Place, last: _Place) -> None:
    """Give a merged cell's value to its range, where that is data and not just layout."""
    (top, left), (bottom, right) = first, last
    value = _at(rows, top, left)
    # A title or a header is in a row with no number or date.
    if value is None or not any(map(_is_figure, rows[top])):
        return
    # Text that is merged across is a remark, and a column with nothing else only adds width.
    across = range(left + 1, right + 1) if _is_figure(value) else ()
    columns = [left, *(c for c in across if any(_at(rows, r, c) for r in range(top)))]
    for row in range(top, min(bottom + 1, len(rows))):
        # A row with nothing of its own only adds height to the record above.
        if any(cell is not None for cell in rows[row]):
            for column in columns:
                _put(rows, (row, column), value)


def _is_figure(cell: object) -> bool:
    return cell[:1].isdigit() if isinstance(cell, str) else cell is not None


# How an OpenDocument sheet gives a duration of a day or more.
_ISO_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


def _durations_to_hours(rows: _Rows) -> list[str]:
    """Replace each duration, such as a cell formatted [h]:mm, by its hours, and say so."""
    columns = {
        column
        for row in rows
        for column, cell in enumerate(row)
        if isinstance(cell, datetime.timedelta)
        or (isinstance(cell, str) and _ISO_DURATION.fullmatch(cell))
    }
    for row in rows if columns else ():
        for column in columns.intersection(range(len(row))):
            row[column] = _hours(row[column])
    return ["Durations were read as hours."] if columns else []


def _hours(cell: object) -> object:
    if isinstance(cell, datetime.time):  # among durations, one of less than a day
        cell = datetime.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    elif isinstance(cell, str) and (parts := _ISO_DURATION.fullmatch(cell)):
        hours, minutes, seconds = map(float, parts.groups())
        cell = datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return cell / datetime.timedelta(hours=1) if isinstance(cell, datetime.timedelta) else cell


def _zipped_marks(archive: zipfile.ZipFile, sheet: str) -> _Marks:
    parts = archive.namelist()
    if "content.xml" in parts:
        return _ods_marks(archive.read("content.xml"), sheet)
    return _xlsx_marks(archive, sheet) if "xl/workbook.xml" in parts else _Marks()


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """Return the attributes without their namespaces, which differ in Strict Open XML."""
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


# Searched as bytes, since parsing a million formatted blank cells would take many seconds.
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)"
    rb"\s*(?:<(?:\w+:)?(?:v\b[^>]*(?<!/)>([^<]*)|is>()))?"
)


def _xlsx_marks(archive: zipfile.ZipFile, sheet: str) -> _Marks:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    ids = {each.get("name"): _attributes(each)["id"] for each in book.iterfind(".//{*}sheet")}
    text = archive.read("xl/" + targets[ids[sheet]].removeprefix("/").removeprefix("xl/"))
    _check_extent(text, sheet)

    stored: dict[int, dict[int, bytes]] = {}
    marks = _Marks()
    for cell in _FORMULA_CELL.finditer(text) if _HAS_FORMULA.search(text) else ():
        is_blank = not cell[2] and cell[3] is None and b't="str"' not in cell[1]
        if address := re.search(rb'\br="([A-Z]+)(\d+)"', cell[1]):
            row, column = int(address[2]) - 1, _column_number(address[1])
            stored.setdefault(column, {})[row] = cell[2] or b""
            if is_blank:
                marks.uncomputed.append((row, column))
        elif is_blank:
            raise InputError("has formulas that were never computed; open it and save it again")
    # XlsxWriter stores 0 for every formula, and asks whoever opens the file to compute them.
    if any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")):
        for column, values in stored.items():
            if set(values.values()) <= {b"0", b""}:
                marks.uncomputed += [(row, column) for row in values]
    return marks


def _check_extent(text: bytes, sheet: str) -> None:
    """Refuse a stray cell so far out that the sheet would not fit in memory."""
    if cells := _FILLED_CELL.findall(text):
        widest = max({letters for letters, _ in cells}, key=_column_number)
        lowest = int(cells[-1][1])
        if (_column_number(widest) + 1) * lowest > _MAX_CELLS:
            raise InputError(
                f"sheet {quote(sheet)} reaches column {widest.decode()} and row {lowest:,}; the "
                f"limit is {_MAX_CELLS:,} cells, so delete any far from the table"
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(letters[::-1])) - 1


def _ods_marks(text: bytes, sheet: str) -> _Marks:
    uncomputed: list[_Place] = []
    merged: list[tuple[_Place, _Place]] = []
    if b"-spanned" not in text and b":formula=" not in text:
        return _Marks(uncomputed, merged)
    tables = ElementTree.fromstring(text).iterfind(".//{*}spreadsheet/{*}table")
    table = next(each for each in tables if _attributes(each)["name"] == sheet)
    row = 0
    for cells in table.iterfind(".//{*}table-row"):
        column = 0
        for cell in cells:
            given = _attributes(cell)
            # LibreOffice gives a formula whose value is the empty text no type, but a paragraph.
            if "formula" in given and "value-type" not in given and not len(cell):
                uncomputed.append((row, column))
            down, across = (int(given.get(f"number-{w}-spanned", 1)) for w in ("rows", "columns"))
            if down * across > 1:
                merged.append(((row, column), (row + down - 1, column + across - 1)))
            column += int(given.get("number-columns-repeated", 1))
        row += int(_attributes(cells).get("number-rows-repeated", 1))
    return _Marks(uncomputed, merged)


# A FORMULA record of an .xls file: its size, row, column and result, and the size of its code.
_XLS_FORMULA = re.compile(rb"\x06\x00(?=(..)(..)(..)..(.{8}).{6}(..))", re.DOTALL)
_XLS_FIELDS_BYTES = 22
_XLS_EMPTY_TEXT = b"\x03\x00\x00\x00\x00\x00\xff\xff"
# The RECALCID record, which Excel writes once it has computed a workbook.
_XLS_COMPUTED = b"\xc1\x01\x08\x00\xc1\x01"


def _xls_uncomputed(content: bytes, rows: _Rows) -> list[_Place]:
    """Return this sheet's formulas if all in the file hold the empty text, as xlwt leaves them."""
    if _XLS_COMPUTED in content:
        return []
    places = []
    for record in _XLS_FORMULA.finditer(content):
        size, row, column, code = (int.from_bytes(record[n], "little") for n in (1, 2, 3, 5))
        # Other bytes can look like a record's start, but .xls has only 256 columns.
        if code and size == _XLS_FIELDS_BYTES + code and column < 256:
            if record[4] != _XLS_EMPTY_TEXT:
                return []
            places.append((row, column))
    return [place for place in places if _at(rows, *place) == ""]
