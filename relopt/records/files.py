"""Read a user's file: as text, or as rows of cells from delimited text or a workbook.

Nothing is known of the columns yet. A file gives one CellGrid for each sheet or possible delimiter,
and `sheet.py` picks the one that has a header. Workbooks are .xlsx, .xlsb, .xls or .ods.
"""

import csv
import datetime
import gc
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from relopt.arguments import argument
from relopt.errors import InputError, at, quote, unknown
from relopt.inputs import note_inputs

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
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from None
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


def _trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


Page = Sequence[Sequence[object]]

_MAX_UNZIPPED_BYTES = 2 * 2**30
# A formula cell with no value, unless its value is the empty text.
_UNCOMPUTED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_UNCOMPUTED_ODS = re.compile(rb"<table:table-cell(?![^>]*value-type=)[^>]*table:formula=[^>]*/>")


def _workbook(content: bytes, sheet: str | None) -> list[CellGrid]:
    grids = []
    for name, page in _read_pages(content, sheet).items():
        cells = (_trimmed([_excel_cell(value) for value in row]) for row in page)
        grids.append(CellGrid([(n, row) for n, row in enumerate(cells, 1) if row], name, None, []))
    return grids


def _excel_cell(value: object) -> Cell:
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else clean(str(value))


def _read_pages(content: bytes, sheet: str | None) -> dict[str, Page]:
    """Return the rows of each sheet of a workbook, or of the one named."""
    try:
        if not content.startswith(b"PK"):
            return _other_pages(content, sheet)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNZIPPED_BYTES:
                raise InputError("unpacks to more than the limit of 2 GB")
            names = archive.namelist()
            if "content.xml" in names and _UNCOMPUTED_ODS.search(archive.read("content.xml")):
                raise InputError("has formulas that were never computed; open it and save it again")
            if "content.xml" in names or "xl/workbook.bin" in names:
                return _other_pages(content, sheet)
            pages = (archive.read(name) for name in names if "worksheets/" in name)
            uncomputed = any(_UNCOMPUTED.search(page) for page in pages)
        values = _xlsx_pages(content, sheet, formulas=False)
        if not uncomputed:
            return values
        # A formula that was never computed is no blank cell, so show it in place of its value.
        formulas = _xlsx_pages(content, sheet, formulas=True)
        return {name: _filled(page, formulas[name]) for name, page in values.items()}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail in any of several parsers
        reason = f"is not a readable workbook ({error}); if it has a password, save it without"
        raise InputError(reason) from None


def _filled(values: Page, formulas: Page) -> Page:
    """Return the values, with its formula in each cell that has no value."""
    return [
        [formula if value is None else value for value, formula in zip(*rows, strict=False)]
        for rows in zip(values, formulas, strict=False)
    ]


def _xlsx_pages(content: bytes, sheet: str | None, *, formulas: bool) -> dict[str, Page]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles, which hold no data
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
        pages = {page.title: page for page in book.worksheets}
        for page in pages.values():
            page.reset_dimensions()  # some programs write a wrong size
        return {name: list(pages[name].values) for name in _chosen(list(pages), sheet)}


def _other_pages(content: bytes, sheet: str | None) -> dict[str, Page]:
    """Read .xls, .xlsb and .ods, which openpyxl cannot."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for name in _chosen(book.sheet_names, sheet)
    }


def _chosen(names: list[str], sheet: str | None) -> list[str]:
    if sheet is None:
        return names
    if sheet not in names:
        raise unknown("sheet", sheet, names)
    return [sheet]
