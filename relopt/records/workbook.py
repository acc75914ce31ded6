"""The values in a workbook's sheets: .xlsx, .xlsb, .xls or .ods."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence

from relopt.errors import InputError, unknown

Page = Sequence[Sequence[object]]

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_UNZIPPED_BYTES = 2 * 2**30
# A formula cell with no value, unless its value is the empty text.
_UNCOMPUTED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_UNCOMPUTED_ODS = re.compile(rb"<table:table-cell(?![^>]*value-type=)[^>]*table:formula=[^>]*/>")


def read_pages(content: bytes, sheet: str | None) -> dict[str, Page]:
    """Each sheet's rows, or those of the one named."""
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
