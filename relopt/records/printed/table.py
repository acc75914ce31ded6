"""A printed table as text: its caption, header and rows, and the numbers that its cells hold.

Unlike a Sheet it has no roles yet, since its names may run down the side as well as along the top.
"""

import math
import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.plurals import counted, listed
from relopt.records.ambiguity_errors import answer, ask, question
from relopt.records.cells import as_text, time_unit
from relopt.records.files import MAX_COLUMNS, MAX_ROWS, Cell, CellGrid, Row, read_grids
from relopt.records.header import ROWS_SEARCHED
from relopt.records.in_memory import memory_table
from relopt.records.numbers import as_python_number
from relopt.records.printed import spelling
from relopt.records.printed.lines import mended, parts_of
from relopt.records.printed.pasted import ADVICE, Line, split_lines
from relopt.records.printed.scales import StatedScale, stated_scales
from relopt.records.sheet import ReadOptions, Source, source_file, tables_in
from relopt.records.workbook import number_formats


class PrintedCell(NamedTuple):
    """A cell's text, and where it is, for a message."""

    text: str
    place: str


@dataclass(frozen=True, kw_only=True)
class PrintedTable:
    """A table's cells. Every row is as wide as the header."""

    header: list[str]
    rows: list[list[PrintedCell]]
    row_names: list[str]
    """Such as "row 3", for a row that has no label."""
    spans: list[str]
    """For each column, the name above its header that it shares with its neighbours, or ""."""
    sections: list[str]
    """For each row, the last heading above it within the table, or ""."""
    caption: str = ""
    scales: list[StatedScale] = field(default_factory=list)
    """Those of the caption and the footnotes. Which cells they cover depends on the layout."""
    decimal: str = "."
    has_floats: bool = False
    """Whether numbers came without their printed form, from a workbook or from Python."""
    notes: list[str] = field(default_factory=list)

    def require_names(self) -> None:
        """Raise an error if a pasted header could not be split, so that columns have no names."""
        for note in self.notes:
            if note.endswith(ADVICE):
                raise InputError(note[0].lower() + note[1:-1])

    def column(self, index: int) -> list[str]:
        return [row[index].text for row in self.rows]

    def holds_values(self, index: int) -> bool:
        """Return True if at least half of a column's filled cells are values."""
        filled = [text for text in self.column(index) if not spelling.is_blank(text)]
        return 2 * sum(map(spelling.is_value, filled)) >= max(len(filled), 1)

    def with_first_column_as_sections(self) -> Self:
        """Return the table with its first column, which groups the names in the next, as headings.

        A group with no name in the next column is a name itself.
        """
        groups = filled_down(self.column(0))
        return replace(
            self,
            header=[self.header[1] or self.header[0], *self.header[2:]],
            rows=[[row[1] if row[1].text else row[0], *row[2:]] for row in self.rows],
            spans=self.spans[1:],
            sections=groups,
        )

    def without_columns(self, places: Container[int], why: str) -> Self:
        """Return the table less these columns, with a note that names them and says `why`."""
        kept = [place for place in range(len(self.header)) if place not in places]
        names = dict.fromkeys(quote(n) for place, n in enumerate(self.header) if place in places)
        return replace(
            self,
            header=[self.header[place] for place in kept],
            rows=[[row[place] for place in kept] for row in self.rows],
            spans=[self.spans[place] for place in kept],
            notes=[*self.notes, f"Ignored, {why}: {', '.join(names)}."],
        )

    def transposed(self) -> Self:
        """Return the table with its first column as the header."""
        others = range(1, len(self.header))
        # A method's name may take two lines, as its author above its year does.
        titles = [f"{self.spans[i]} {self.header[i]}".strip() for i in others]
        return replace(
            self,
            header=[self.header[0], *self.column(0)],
            rows=[
                [PrintedCell(title, f"the header of column {i + 1}"), *(r[i] for r in self.rows)]
                for i, title in zip(others, titles, strict=True)
            ],
            row_names=[f"column {i + 1}" for i in others],
            spans=["", *self.sections],
            sections=[""] * len(others),
        )

    def number(self, cell: PrintedCell) -> Decimal | None:
        """Return a cell's number with its printed digits, and 93.2 for 93.2%; None for a dash."""
        if spelling.is_blank(cell.text):
            return None
        parts = spelling.numeral(cell.text)
        if parts and (digits := as_python_number(parts.digits, self.decimal)):
            number = Decimal(f"{digits}e{parts.exponent}")
            if abs(float(number)) < float("inf"):
                return number
        elif parts:
            reason = "does not use the decimal mark of the rest of the table"
            raise InputError(f"{cell.place}: {quote(cell.text)} {reason}")
        raise InputError(f"{cell.place}: {quote(cell.text)} is not a number")


def filled_down(texts: Iterable[str]) -> list[str]:
    """Repeat each name in the blanks after it, which a merged cell leaves."""
    names: Iterable[str] = accumulate(texts, lambda last, text: text or last)
    return list(names)


def read_printed_table(source: Source, reading: ReadOptions) -> PrintedTable:
    """Read a file, a DataFrame or a mapping of columns as a paper's table."""
    if len(tables_in(source)) > 1:
        raise InputError("give one table at a time")
    if path := source_file(source):
        grid = _chosen_grid(read_grids(path, encoding=reading.encoding, sheet=reading.sheet))
        rows, notes, delimiter = grid.rows(), list(grid.notes), grid.delimiter
        if len(rows) > MAX_ROWS or any(len(cells) > MAX_COLUMNS for _, cells in rows):
            raise InputError(f"is over the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns")
        if grid.sheet and (formats := number_formats(path, grid.sheet)):
            rows = [
                (n, [_as_shown(c, formats.get((int(n) - 1, i), "")) for i, c in enumerate(cells)])
                for n, cells in rows
            ]
        lines = _lines(rows, delimiter)
        if grid.sheet is None and delimiter is None:
            lines = split_lines([(number, "".join(cells)) for number, cells in lines], notes)
        table = _from_lines(_without_blank_columns(lines), notes)
    else:
        if (index := getattr(source, "index", None)) is not None and _has_labels(index):
            source = source.rename_axis("label")  # type: ignore[union-attr]
        memory = memory_table(source)
        rows, delimiter = memory.rows, None
        header = [*map(spelling.plain, memory.header)]
        table = _table(header, [], _lines(rows, None), memory.notes)
    has_floats = any(isinstance(cell, float) for _, cells in rows for cell in cells)
    if has_floats:
        table.notes.append(
            "Numbers that are not text have lost their trailing zeros, so fewer digits count."
        )
    decimal = reading.decimal or _decimal_mark(table, delimiter)
    return replace(_with_scales_applied(table), decimal=decimal, has_floats=has_floats)


def _with_scales_applied(table: PrintedTable) -> PrintedTable:
    """Move a power of ten in the name of a row or a column, as in SD (×10⁻⁴), into its cells."""
    if any(map(spelling.numeral, table.header)):
        return table  # In a grid, the power may as well be that of the headers.
    header, across = zip(*map(spelling.split_scale, table.header), strict=True)
    spans, above = zip(*map(spelling.split_scale, table.spans), strict=True)
    rows = []
    for row in table.rows:
        texts, own = zip(*(spelling.split_scale(cell.text) for cell in row), strict=True)
        powers = map(sum, zip(accumulate(own), across, above, strict=True))
        cells = zip(row, map(spelling.scaled, texts, powers), strict=True)
        rows.append([cell._replace(text=text) for cell, text in cells])
    return replace(table, header=list(header), spans=list(spans), rows=rows)


def _as_shown(cell: Cell, number_format: str) -> Cell:
    """Return a workbook's number as text, if its format shows every digit and maybe more zeros."""
    form = re.match(r"[#,]*0(?:\.(0{1,30}))?(E[-+]0+|%)?(?![0#.,E])", number_format)
    if not isinstance(cell, float) or not form or not math.isfinite(cell):
        return cell
    is_percent = form[2] == "%"
    number = Decimal(repr(cell)).scaleb(2 * is_percent)
    text = f"{number:.{len(form[1] or '')}{'e' if form[2] and not is_percent else 'f'}}"
    if Decimal(text) != number:
        text = f"{number:f}"
    return f"{text}%" if is_percent else text


def _has_labels(index: object) -> bool:
    """Return True for a DataFrame's unnamed index of text, which would otherwise be dropped."""
    return getattr(index, "inferred_type", "") == "string" and not getattr(index, "name", None)


def _lines(rows: Sequence[Row], delimiter: str | None) -> list[Line]:
    """Return rows as plain text, without the rules that are drawn between them."""
    lines = []
    for number, cells in rows:
        texts: list[str] = []
        for text in map(as_text, cells):
            # An unquoted (3,2,2) or f(r,n) was split at its commas.
            if delimiter in (",", ";") and texts and re.search(r"[(\[][^)\]]*$", texts[-1][:400]):
                texts[-1] += f"{delimiter}{text}"
            else:
                texts.append(text)
        if not re.fullmatch(r"[-=_:+─━ ]{3,}|```\w*", "".join(texts)):
            lines.append((number, [*map(spelling.plain, texts)]))
    return lines


def _chosen_grid(grids: Sequence[CellGrid]) -> CellGrid:
    """Return the one sheet that has values, or the text split at the delimiter that fits it."""
    if len(grids) == 1:
        return grids[0]
    if grids[0].sheet:
        filled = [g for g in grids if sum(_has_values(c) for _, c in _head(g)) > 0] or [grids[0]]
        if len(filled) > 1:
            names = [grid.sheet or "" for grid in filled]
            raise question(
                f"has the tables {', '.join(map(quote, names))}; name one with {argument('sheet')}",
                [argument("sheet", name) for name in names],
            )
        return filled[0]._replace(
            notes=[*filled[0].notes, f"Sheet {quote(filled[0].sheet or '')}."]
        )
    by_delimiter = {grid.delimiter: grid for grid in grids}
    # A comma comes last, since it may also be a decimal mark or part a list of counts.
    for delimiter in "\t;|,":
        rows = [cells for _, cells in _head(by_delimiter[delimiter])]
        split = [cells for cells in rows if len(cells) > 1]
        valued = [cells for cells in split if _has_values(cells)]
        spaced = [cells for cells in valued if _count_spaced(cells) * 2 >= len(cells) - 1 > 0]
        fits = len(split) > 1 and valued and 4 * len(valued) >= len(rows) - 4
        if fits and (delimiter != "," or (len(spaced) < len(valued) and not _is_spaced(rows))):
            return by_delimiter[delimiter]
    return by_delimiter[None]


def _is_spaced(rows: list[list[str]]) -> bool:
    """Return True if spaces part more values than commas do, which are then within a few."""
    by_commas = sum(spelling.is_value(cell) for cells in rows for cell in cells)
    lines = (parts_of(text) for _, text in mended([(0, ",".join(cells)) for cells in rows]))
    return sum(len(line.values) for line in lines if len(line.values) > 1) > by_commas


def _count_spaced(cells: list[str]) -> int:
    """Count the cells that are the halves of two numbers with a space between."""
    return sum(bool(re.fullmatch(r"[0-9]+\S* +[-−]?[0-9]+", cell)) for cell in cells)


def _head(grid: CellGrid) -> list[Line]:
    with suppress(InputError):  # the wrong delimiter; the right one's fault shows later
        return _lines(grid.rows(ROWS_SEARCHED), grid.delimiter)
    return []


def _has_values(cells: Sequence[str]) -> bool:
    return any(map(spelling.is_value, cells))


def _without_blank_columns(lines: list[Line]) -> list[Line]:
    used = sorted({place for _, cells in lines for place, cell in enumerate(cells) if cell})
    return [(number, [cells[i] for i in used if i < len(cells)]) for number, cells in lines]


def _from_lines(lines: list[Line], notes: list[str]) -> PrintedTable:
    """Find the header among a file's lines, and set the caption and the footnotes apart."""
    if not lines:
        raise InputError("is empty")
    # A title may stand further left than its table.
    while all(not cells[0] for _, cells in lines if sum(map(bool, cells)) > 1) and any(
        sum(map(bool, cells)) > 1 for _, cells in lines
    ):
        lines = [(number, cells[1:] or cells) for number, cells in lines]
    top = _header_place([cells for _, cells in lines[:ROWS_SEARCHED]])
    header, above, body = lines[top][1], [cells for _, cells in lines[:top]], lines[top + 1 :]
    spans: list[str] = []
    is_partial = "" in header or len(set(header)) < len(header) or _has_values(header)
    if above and is_partial and any(above[-1][1:]) and not spelling.is_caption(above[-1][0]):
        spans = above.pop()
    if len(body) > 1 and _are_units(body[0][1]):
        units = dict(enumerate(cell.strip("()[]-") for cell in body.pop(0)[1]))
        header = [f"{name} ({units[i]})" if units.get(i) else name for i, name in enumerate(header)]
    footnotes = []
    while body and len(header) > 1 and _is_footnote(body[-1][1], len(header)):
        footnotes.append(" ".join(body[-1][1]))
        notes.append(f"Skipped row {body.pop()[0]!r}, as a note below the table.")
    if above:
        notes.append(f"Skipped {counted(len(above), 'row')} above the header.")
    caption = " ".join(cell for cells in above for cell in cells if cell)
    table = _table(header, spans, body, notes)
    names = [*header, *spans, *(cell for _, cells in body for cell in cells[:3])]
    scales = stated_scales([caption, *footnotes], names)
    return replace(table, caption=caption, scales=scales)


def _header_place(rows: list[list[str]]) -> int:
    """Return the first row that is about as wide as the table, and stands above values."""
    widths = Counter(len(cells) for cells in rows if _has_values(cells))
    width = max(widths, key=lambda each: each * widths[each], default=1)
    places = [
        place
        for place, cells in enumerate(rows)
        if len(cells) >= min(width, 2) and not spelling.is_caption(cells[0])
    ]
    for place, following in pairwise(places):
        cells, below = rows[place], rows[following]
        is_whole = len(cells) >= max(width, len(below)) and all(cells[1:])
        is_distinct = is_whole and len(set(cells)) == len(cells) and width > 2
        is_span = not is_whole and not below[0] and _has_values(below)
        if is_distinct or (2 * len(cells) > width and _has_values(below) and not is_span):
            return place
        # The lower of two header rows has blanks below the names that take both.
        if _are_units(below) and 2 * len(cells) > width:
            return place
    return places[0] if places else 0


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not spelling.is_blank(cell)]
    units = (re.fullmatch(r"\(\D*\)|\[\D*\]|[%$€£]", cell) or time_unit(cell) for cell in filled)
    return bool(filled) and all(units) and not _has_values(filled)


def _is_footnote(cells: list[str], width: int) -> bool:
    is_marked = re.match(r"[*†‡#]|notes?\b", cells[0], re.IGNORECASE) and len(cells) < width
    return not _has_values(cells) and bool(is_marked or sum(map(bool, cells)) == 1)


def _table(header: list[str], spans: list[str], body: list[Line], notes: list[str]) -> PrintedTable:
    width = max(len(header), len(spans))
    header, spans = (cells + [""] * (width - len(cells)) for cells in (header, spans))
    # A name above a blank header is the column's own, and ends the span before it.
    shared = filled_down(span if name else " " for span, name in zip(spans, header, strict=True))
    header = [name or span for span, name in zip(spans, header, strict=True)]
    if not any(spans):
        header, body = _stacked(header, body)
        width, shared = len(header), shared[: len(header)]
    rows: list[list[PrintedCell]] = []
    names, sections, headings, section = [], [], [], ""
    for number, cells in body:
        if any(cells[width:]):
            raise InputError(
                f"row {number!r} has {len(cells)} cells and the header has {width}; "
                "give each column a header, and put quotes around a number with a comma in it"
            )
        if width > 2 and len(cells) > 0 and not any(cells[1:]) and not _has_values(cells):
            section = cells[0]
            headings.append(quote(section))
        elif rows and any(cells[1:]) and all(map(spelling.bracketed, filter(None, cells))):
            for place, (above, spread) in enumerate(zip(rows[-1], cells, strict=False)):
                rows[-1][place] = above._replace(text=f"{above.text} {spread}".strip())
        elif cells != header:  # which a long table repeats on each page
            texts = [*cells, *[""] * width][:width]
            places = (f"row {number!r}, column {quote(name)}" for name in header)
            rows.append([*map(PrintedCell, texts, places)])
            names.append(f"row {number}")
            sections.append(section)
    if not rows:
        raise InputError("has a header but no rows")
    if headings:
        notes.append(f"Taken for headings: {listed(headings, 3)}.")
    return PrintedTable(
        header=header,
        rows=rows,
        row_names=names,
        spans=[span.strip() for span in shared],
        sections=sections,
        notes=notes,
    )


def _stacked(header: list[str], body: list[Line]) -> tuple[list[str], list[Line]]:
    """Put the parts of a narrow table below each other, where they were set side by side."""
    size = header.index(header[0], 1) if header and header.count(header[0]) > 1 else 0
    is_repeated = size > 1 and header[:size] * (len(header) // size) == header
    if not is_repeated or any(len(cells) > len(header) for _, cells in body):
        return header, body
    starts = range(0, len(header), size)
    parts = [(number, cells[start : start + size]) for start in starts for number, cells in body]
    return header[:size], [(number, cells) for number, cells in parts if any(cells)]


def _decimal_mark(table: PrintedTable, delimiter: str | None) -> str:
    """Return the mark that reads more of the table's numbers; where they tie and differ, ask."""
    cells = {cell.text: cell for row in table.rows for cell in row}
    readings = [
        (cell, as_python_number(parts.digits, "."), as_python_number(parts.digits, ","))
        for text, cell in cells.items()
        for piece in spelling.mean_and_spread(text) or [text]
        if (parts := spelling.numeral(piece))
    ]
    lead = sum(bool(point) - bool(comma) for _, point, comma in readings)
    if lead < 0:
        table.notes.append("The table has decimal commas.")
        return ","
    for cell, point, comma in readings if lead == 0 else ():
        # In a journal 1.234 is no thousand, but semicolons come from where it may be.
        if point and comma and point != comma and ("," in cell.text or delimiter == ";"):
            raise ask(
                f"{cell.place}: {quote(cell.text)} is ambiguous",
                {answer(decimal="."): f"if it means {point}", answer(decimal=","): f"if {comma}"},
            )
    return "."
