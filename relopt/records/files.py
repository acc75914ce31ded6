"""Read a user's file: as text, or as rows of cells from delimited text or a workbook.

Nothing is known of the columns yet. A file gives one CellGrid for each sheet or possible delimiter,
and `sheet.py` picks the one that has a header. Workbooks are .xlsx, .xlsb, .xls or .ods.
Each table of a Markdown or LaTeX file counts as a sheet, named by its number.
"""

import csv
import datetime
import gc
import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from relopt.arguments import argument
from relopt.errors import InputError, at, quote, unknown
from relopt.inputs import note_inputs
from relopt.records.markup import TextRow, markup_tables
from relopt.records.workbook import read_pages

MAX_FILE_BYTES = 200 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
_DELIMITERS = (",", ";", "\t", "|")
# With more code pages to choose from, chardet misreads short Western files.
_ENCODINGS = (
    "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be",
    "ascii", "cp1252",
)  # fmt: skip
# DOS programs end a text file with Ctrl-Z, which makes a short one look binary.
_DOS_END = b"\x1a"
# The first bytes of a zip archive (.xlsx, .xlsb, .ods) and of an OLE file (.xls).
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A line added to the text, which shows whether the last quote was closed.
_END = "\x03"

Cell = str | float | datetime.datetime
# A row's number as an editor or spreadsheet shows it, or its label in a DataFrame's index.
RowLabel = int | str
# A blank cell is "".
Row = tuple[RowLabel, list[Cell]]


class CellGrid(NamedTuple):
    """One way to read a file: a sheet of a workbook, or a text file split at one delimiter."""

    source: "_Text | list[Row]"
    sheet: str | None
    delimiter: str | None
    notes: list[str]

    def rows(self, most: int = MAX_ROWS + 1) -> list[Row]:
        """Return the first `most` rows that are not blank."""
        if isinstance(self.source, list):
            return self.source[:most]
        with _gc_paused():
            # The ASCII unit separator is in no real file, so it leaves each line whole.
            return self.source.rows(self.delimiter or "\x1f", most)


def read_grids(path: Path, *, encoding: str | None, sheet: str | None) -> list[CellGrid]:
    """Return each way to split the file into cells: by sheet, or by delimiter."""
    content = _read_bytes(path, limit=MAX_FILE_BYTES)
    if content.startswith(_SIGNATURES):
        return _workbook(content, sheet)
    text, is_guess = _decode(content, encoding)
    guessed = (
        "The file is not UTF-8 and was read as Windows-1252; "
        f"if names look wrong, use {argument('encoding')}."
    )
    notes = [guessed] if is_guess else []
    text = text.rstrip("\x1a\x00")  # some programs end or pad a file with these
    if "\x00" in text:
        raise InputError("is not a text file or a workbook")
    if tables := markup_tables(text, path.suffix.lower()):
        pages = {str(n): _tidied(table) for n, table in enumerate(tables, 1)}
        if sheet is not None and sheet not in pages:
            raise unknown("sheet", sheet, pages)
        return [CellGrid(pages[name], name, None, notes) for name in pages if sheet in (None, name)]
    # Excel's own way to declare a delimiter. A blank line keeps the rows' numbers.
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        if declared[1] not in _DELIMITERS:
            raise InputError(f"declares the separator {declared[1]!r}; use , ; | or a tab")
        return [CellGrid(_Text("\n" + text[declared.end() :]), None, declared[1], notes)]
    # No delimiter comes first, so that in a file of one column a comma is part of the number.
    return [
        CellGrid(_Text(text), None, delimiter, notes) for delimiter in (None, *_DELIMITERS, " ")
    ]


def read_text(path: Path, *, limit: int) -> str:
    """Return the text of a file of at most `limit` bytes, with plain line feeds."""
    with at(file=str(path)):
        return _decode(_read_bytes(path, limit=limit), None)[0]


def _read_bytes(path: Path, *, limit: int) -> bytes:
    """Return the file's content; refuse one that is unreadable or over `limit` bytes."""
    note_inputs(path)
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        reason = f"cannot be read: {error.strerror}"
        if re.search(r"[\b\t\n\f\r]", str(path)):
            reason += r"; a backslash as in \t or \n has changed the name, so write / in its place"
        raise InputError(reason, file=str(path)) from None
    if len(content) > limit:
        raise InputError(f"is larger than the limit of {limit // 2**20} MB", file=str(path))
    return content


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """Return the text with plain line feeds, and whether it was taken for Windows-1252."""
    is_guess = False
    if not encoding:
        import chardet

        encoding = chardet.detect(
            content.removesuffix(_DOS_END),
            include_encodings=_ENCODINGS,
            max_bytes=len(content) + 1,
            compat_names=False,
        )["encoding"]
        if encoding is None:
            raise InputError("is not a text file or a workbook")
        is_guess = encoding == "cp1252"
    try:
        # Digits are the same in every code page, so a wrong guess can garble only names.
        text = content.decode(encoding, errors="replace" if is_guess else "strict")
    except LookupError:
        raise InputError(f"unknown encoding {quote(encoding)}; try cp1252 or cp1251") from None
    except UnicodeError:
        raise InputError(f"is not valid {encoding} text; save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), is_guess


@contextmanager
def _gc_paused() -> Iterator[None]:
    """Pause garbage collection, which takes most of the time to read a million rows."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Text(NamedTuple):
    text: str

    def rows(self, delimiter: str, most: int) -> list[Row]:
        lines = io.StringIO(f"{self.text}\n{_END}")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows: list[Row] = []
        number = 1
        tidy = str.strip if self.text.isascii() else clean
        try:
            for cells in reader:
                # While delimiters are being tried, quotes may be misread.
                if reader.line_num > number and most > MAX_ROWS:
                    _check_quotes(cells, number, delimiter)
                if cells != [_END] and (row := _trimmed([*map(tidy, cells)])):
                    rows.append((number, row))
                if len(rows) == most:
                    break
                number = reader.line_num + 1
        except csv.Error as error:
            reason = f"row {number} cannot be read ({error}); is a quote unclosed?"
            raise InputError(reason) from None
        return rows


def _check_quotes(cells: list[str], number: int, delimiter: str) -> None:
    """Refuse a stray quote, which would swallow the rows below it unseen.

    A cell may hold several lines of remarks. A swallowed row differs from those by having a number
    in the same column as this row.
    """

    def numeric(parts: list[str]) -> set[int]:
        return {i for i, part in enumerate(parts) if re.fullmatch(r" *[0-9][-0-9.,/: ]*", part)}

    swallowed = [line for cell in cells for line in cell.split("\n")[1:]]
    like_this_row = (
        numeric(cells) & numeric(line.split(delimiter)) for line in swallowed if delimiter in line
    )
    if _END in swallowed or any(like_this_row):
        raise InputError(f"row {number} has a quote that runs on into the next rows; close it")


def clean(text: str) -> str:
    """Strip spaces and the invisible marks that copying leaves, and normalize accents."""
    if not text.isascii():
        text = re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", text)
        # An accented letter can be stored in two ways, which must not make two names.
        text = unicodedata.normalize("NFC", text)
    return text.strip()


def _tidied(table: list[TextRow]) -> list[Row]:
    return [(number, row) for number, cells in table if (row := _trimmed([*map(clean, cells)]))]


def _trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _workbook(content: bytes, sheet: str | None) -> list[CellGrid]:
    grids = []
    with _gc_paused():
        for name, page, notes in read_pages(content, sheet):
            cells = (_trimmed([_excel_cell(value) for value in row]) for row in page)
            rows: list[Row] = [(number, row) for number, row in enumerate(cells, 1) if row]
            grids.append(CellGrid(rows, name, None, notes))
    return grids


def _excel_cell(value: object) -> Cell:
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    # An error, such as #REF!, has that text as its `value`.
    return "" if value is None else clean(str(getattr(value, "value", value)))
