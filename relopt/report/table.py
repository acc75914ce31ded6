"""One table type, and the files that it can be written as."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relopt.arrays import Array
from relopt.report import escape, latex_table
from relopt.report.files import TABLE_ENDINGS, check_ending, keep_inputs, replacing, write_text
from relopt.report.mathematics import Math
from relopt.report.rounding import with_zeros

if TYPE_CHECKING:
    import pandas as pd

# So many tell any two floats apart, but the shortest text that does so reads better.
_ALL_DIGITS = 17
_NARROWEST_COLUMN, _WIDEST_COLUMN = 10, 50  # of a workbook, in characters
_LONGEST_SHEET_NAME = 31
_NOT_IN_SHEET_NAMES = re.compile(r"[][:*?/\\']")


class Figures(str):
    """A number already rounded for display. It is aligned as a number and never escaped in CSV."""


class Entry(Figures):
    """A figure with its `spread` and the `mark` of a test, which read "1.5 (0.2) +".

    The figure of the `best` entry is bold. Where room is short, the spread goes beneath.
    """

    figure: str
    spread: str
    mark: str
    best: bool

    def __new__(cls, figure: str, spread: str = "", mark: str = "", *, best: bool = False) -> Self:
        entry = super().__new__(cls, " ".join(part for part in (figure, spread, mark) if part))
        entry.figure, entry.spread, entry.mark, entry.best = figure, spread, mark, best
        return entry


class Shown(float):
    """A number that readers see as `text`, while CSV and Excel get the number."""

    text: str


def to_digits(value: float | None, chosen: int | None, usual: int = 10) -> float | None:
    """Return a cell of `usual` significant digits, or one that is rounded to `chosen` in files too.

    NaN becomes a blank cell.
    """
    if value is None or math.isnan(value):
        return None
    if math.isinf(value):
        return value
    text = with_zeros(value, chosen or usual)
    cell = Shown(text if chosen else value)
    cell.text = text
    return cell


def column_to_digits(values: Iterable[float], chosen: int | None, usual: int) -> list[float | None]:
    """Return cells as `to_digits` does, all with an exponent if one of them needs it."""
    cells = [to_digits(value, chosen, usual) for value in values]
    shown = [cell for cell in cells if isinstance(cell, Shown)]
    if any("e" in cell.text for cell in shown):
        for cell in shown:
            cell.text = f"{cell + 0.0:.{(chosen or usual) - 1}e}"
    return cells


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers, booleans or None (blank). CSV and Excel keep every digit.

    A table is `saved_whole` if its rows are those that its result's `save` writes, so that a
    long one can be shown in part. `label` is what LaTeX refers to it by, and with `totals` a rule
    sets off its last row. A workbook has it on the sheet `sheet`, and then `more_sheets`.
    `inputs` are the files that it was made from, which `save` must not replace.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""
    notes: Sequence[str] = ()
    digits: int = 10
    saved_whole: bool = False
    label: str = ""
    totals: bool = False
    sheet: str | None = None
    more_sheets: Mapping[str, "Table"] = field(default_factory=dict)
    inputs: frozenset[Path] = field(default=frozenset(), repr=False, compare=False)

    def cells(self) -> list[list[str]]:
        """Return the rows as text, rounded for display."""
        return [[display(cell, self.digits) for cell in row] for row in self.rows]

    def numeric_columns(self) -> list[bool]:
        return [
            any(_is_number(row[index]) for row in self.rows) for index in range(len(self.columns))
        ]

    def abridged(self, most_rows: int, where: str) -> "Table":
        """Return the first rows of a long table, with a note that `where` has them all."""
        if len(self.rows) <= most_rows:
            return self
        note = f"{where} has all {len(self.rows):,} rows."
        return replace(self, rows=self.rows[:most_rows], notes=[*self.notes, note])

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.columns))

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows([_csv_cell(cell) for cell in row] for row in [self.columns, *self.rows])
        return text.getvalue()

    def to_markdown(self) -> str:
        """Return the title, a pipe table and the notes."""
        header = [escape.markdown(name) for name in self.columns]
        body = [[_markdown_cell(cell, self.digits) for cell in row] for row in self.rows]
        rule = ["---:" if numeric else "---" for numeric in self.numeric_columns()]
        grid = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *body])
        title = [f"**{escape.markdown(self.title)}**"] if self.title else []
        return "\n\n".join([*title, grid, *map(escape.markdown, self.notes)]) + "\n"

    def to_latex(self, *, page_width: float = latex_table.TWO_COLUMN_PAGE) -> str:
        """Return booktabs floats with aligned decimals, for text `page_width` points wide."""
        rows = [_latex_lines(row, self.digits) for row in self.rows]
        grid = latex_table.LatexTable(self.columns, rows, self.totals)
        return latex_table.floats(
            grid, title=self.title, label=self.label, notes=self.notes, page_width=page_width
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write as .csv, .xlsx, .md or .tex, by the path's ending."""
        keep_inputs(self.inputs, Path(path))
        save_tables([self], Path(path))


def save_tables(tables: Sequence[Table], path: Path) -> None:
    """Write tables to one file: each on its own sheet of a workbook, or else one after another."""
    check_ending(path, TABLE_ENDINGS)
    ending = path.suffix.lower()
    if ending == ".xlsx":
        _save_excel(tables, path)
        return
    if ending == ".csv" and len(tables) > 1:
        # Only their titles tell the tables apart.
        texts = [Table([table.title], []).to_csv() + table.to_csv() for table in tables]
    else:
        writer = {".csv": Table.to_csv, ".md": Table.to_markdown, ".tex": Table.to_latex}[ending]
        texts = list(map(writer, tables))
    if ending == ".tex":
        most = latex_table.MOST_WAITING_FLOATS
        for index in range(most, len(texts), most):
            texts[index] = "\\clearpage\n" + texts[index]
    write_text(path, "\n".join(texts))


def _sheets(tables: Sequence[Table]) -> dict[str, Table]:
    """Name each sheet as Excel allows: briefly, without some signs, and unlike the rest."""
    sheets: dict[str, Table] = {}
    for first in tables:
        for wanted, table in [(first.sheet or "Sheet", first), *first.more_sheets.items()]:
            allowed = _NOT_IN_SHEET_NAMES.sub("_", escape.printable(wanted))
            name, count = allowed[:_LONGEST_SHEET_NAME], 1
            while name.casefold() in map(str.casefold, sheets):
                count += 1
                name = f"{allowed[: _LONGEST_SHEET_NAME - 1 - len(str(count))]} {count}"
            sheets[name] = table
    return sheets


def _save_excel(tables: Sequence[Table], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def excel_cell(value: Any) -> Any:
        if isinstance(value, float | np.floating) and math.isfinite(value):
            # openpyxl would write 16 significant digits, and a double can need 17.
            cell = WriteOnlyCell(sheet, repr(float(value)))
            cell.data_type = "n"
            return cell
        if not isinstance(value, str) and (value is None or math.isfinite(value)):
            return value.item() if isinstance(value, np.generic) else value
        cell = WriteOnlyCell(sheet, escape.printable(display(value)))
        cell.data_type = "s"  # or a leading = would make it a formula
        return cell

    book = Workbook(write_only=True)
    for name, table in _sheets(tables).items():
        sheet = book.create_sheet(name)
        # As in a CSV file, one table stays bare, and only their titles tell several apart.
        is_titled = len(tables) > 1 and bool(table.title)
        sheet.freeze_panes = "A3" if is_titled else "A2"
        for index, header in enumerate(table.columns):
            texts = [header, *(row[index] for row in table.rows if isinstance(row[index], str))]
            width = min(max(_NARROWEST_COLUMN, *map(len, texts)), _WIDEST_COLUMN) + 2
            sheet.column_dimensions[get_column_letter(index + 1)].width = width
        headers = [float(name) if isinstance(name, Figures) else name for name in table.columns]
        rows: list[Sequence[Any]] = [headers, *table.rows]
        if is_titled:
            rows = [[table.title], *rows, [], *([note] for note in table.notes)]
        for row in rows:
            sheet.append([excel_cell(value) for value in row])
    with replacing(path) as scratch:
        book.save(scratch)


def columns_table(columns: Mapping[str, Array], *, digits: int = 8) -> Table:
    """Tabulate arrays of one size side by side. NaN becomes a blank cell."""
    grid = np.column_stack([np.ravel(column) for column in columns.values()])
    rows = np.where(np.isnan(grid), np.array(None), grid).tolist()
    return Table(list(columns), rows, digits=digits)


def display(value: Any, digits: int = 10) -> str:
    """Format a cell for a reader, with a float to so many significant digits."""
    if isinstance(value, Shown):
        return value.text
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return "undefined"
        if math.isinf(value):
            return "infinite" if value > 0 else "-infinite"
        number = float(value) + 0.0  # which turns -0 into 0
        if digits >= _ALL_DIGITS:
            return repr(number).removesuffix(".0")
        return f"{number:.{digits}g}"
    if value is None:
        return ""
    if isinstance(value, Entry | Math):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return str(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number | Figures) and not isinstance(value, bool)


def _markdown_cell(value: object, digits: int) -> str:
    if isinstance(value, Entry) and value.best:
        return f"**{escape.markdown(value.figure)}**{escape.markdown(value[len(value.figure) :])}"
    return escape.markdown(display(value, digits))


def _latex_lines(row: Sequence[object], digits: int) -> list[list[latex_table.LatexCell]]:
    """Return the row's line of cells, and beneath it a line of spreads if it has any."""
    upper, lower = [], []
    for value in row:
        if isinstance(value, Entry):
            upper.append(latex_table.LatexCell(value.figure, True, value.best, value.mark))
            lower.append(latex_table.LatexCell(value.spread, True))
        else:
            upper.append(latex_table.LatexCell(display(value, digits), _is_number(value)))
            lower.append(latex_table.LatexCell(""))
    return [upper, lower] if any(cell.text for cell in lower) else [upper]


def _csv_cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, str) and not isinstance(value, Figures):
        return escape.spreadsheet(value)
    return "" if value is None else str(value)
