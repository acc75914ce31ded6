"""A table as LaTeX floats that need only booktabs, and fit the page without being scaled.

A table takes one column of a two-column page if it can, and else the width of the page, in the
largest type that fits. Failing that, long text wraps, and then the columns are dealt into blocks
that each repeat the first. A table too tall for a page goes on in another float.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relopt.report import latex_cells
from relopt.report.latex_cells import Snippet

# In points: those of LaTeX's article class, which journals' classes exceed.
TWO_COLUMN_PAGE = 469.0
ONE_COLUMN_PAGE = 345.0
_COLUMN = 229.0
_PADDING = 4.0

# The name of a row that totals the signs of tests.
SIGNS = "+/=/-"

# Type size -> points to an em. Computer Modern's small sizes are cut wider.
_EM_POINTS = {9: 9.25, 8: 8.5, 7: 7.97}
_SIZE_OF_BLOCKS = 8
_WRAPPED_EMS = (24.0, 16.0, 11.0, 8.0)
_MOST_LINES = 46
_LINES_OF_RULES = 2
# LaTeX stops if too many floats are waiting for a page.
MOST_WAITING_FLOATS = 12


class LatexCell(NamedTuple):
    """A cell's text and style. Text that is not a `number` is never set as mathematics."""

    text: str
    number: bool = False
    bold: bool = False
    mark: str = ""
    """The sign of a test, which follows a number."""


@dataclass(frozen=True)
class LatexTable:
    """A header and rows. A row is a list of lines of cells, which must stay on one page."""

    header: Sequence[str]
    rows: Sequence[Sequence[Sequence[LatexCell]]]
    totals: bool = False
    """Whether a rule sets off the last row."""


class _Column(NamedTuple):
    specification: str
    header: str
    cells: list[str]
    ems: float
    heights: list[int]
    """The lines that the header takes, and then each cell."""


class _Layout(NamedTuple):
    environment: str
    size: int
    blocks: list[list[_Column]]


def floats(
    table: LatexTable, *, title: str, label: str, notes: Sequence[str], page_width: float
) -> str:
    """Return the table's LaTeX source, for a page whose text is `page_width` points wide."""
    layout = _layout(table, page_width)
    pages: list[list[str]] = [[]]
    used = 0
    for block in layout.blocks:
        for tabular, height in _tabulars(table, block):
            if pages[-1] and used + height > _MOST_LINES:
                pages.append([])
                used = 0
            pages[-1].append(tabular)
            used += height

    lines = []
    for count, page in enumerate(pages, 1):
        lines += [rf"\begin{{{layout.environment}}}[htbp]", r"\centering"]
        caption = latex_cells.breakable(title)
        if title and page is pages[0]:
            lines.append(rf"\caption{{{caption}}}" + (rf"\label{{{label}}}" if label else ""))
        elif title:
            lines.append(r"{\small\tablename~\thetable, continued}\par")
        lines.append(rf"\fontsize{{{layout.size}}}{{{layout.size + 2}}}\selectfont")
        lines.append(rf"\setlength{{\tabcolsep}}{{{_PADDING:g}pt}}\smallskip")
        lines.append("\n\\par\\medskip\n".join(page))
        if notes and page is pages[-1]:
            text = "\n".join(map(latex_cells.breakable, notes))
            lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\raggedright {text}}}")
        lines.append(rf"\end{{{layout.environment}}}")
        if count % MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
    return "\n".join(lines) + "\n"


def _layout(table: LatexTable, page_width: float) -> _Layout:
    unwrapped = _columns(table, math.inf)
    for size in (9, 8):
        if _points(unwrapped, size) <= _COLUMN:
            return _Layout("table", size, [unwrapped])
    for size, most_ems in [(9, math.inf), *((8, ems) for ems in _WRAPPED_EMS), (7, 8.0)]:
        columns = _columns(table, most_ems)
        if _points(columns, size) <= page_width:
            return _Layout("table*", size, [columns])
    return _Layout("table*", _SIZE_OF_BLOCKS, _blocks(_columns(table, 11.0), page_width))


def _points(columns: Sequence[_Column], size: int) -> float:
    return sum(column.ems * _EM_POINTS[size] + 2 * _PADDING for column in columns)


def _blocks(columns: Sequence[_Column], page_width: float) -> list[list[_Column]]:
    """Deal the columns into the fewest even blocks that fit, each repeating the first column."""
    first, *others = columns
    blocks = [[first]]
    for count in range(1, len(others) + 1):
        each = math.ceil(len(others) / count)
        blocks = [[first, *others[start : start + each]] for start in range(0, len(others), each)]
        if all(_points(block, _SIZE_OF_BLOCKS) <= page_width for block in blocks):
            break
    return blocks


def _tabulars(table: LatexTable, columns: Sequence[_Column]) -> Iterator[tuple[str, int]]:
    """Yield the block in parts no taller than a page, each with its height in lines."""
    opening = [
        rf"\begin{{tabular}}{{{''.join(column.specification for column in columns)}}}",
        r"\toprule",
        " & ".join(column.header for column in columns) + r" \\",
        r"\midrule",
    ]
    closing = [r"\bottomrule", r"\end{tabular}"]
    header_height, *heights = map(max, zip(*(column.heights for column in columns), strict=True))
    body: list[str] = []
    used, start = header_height + _LINES_OF_RULES, 0
    for count, row in enumerate(table.rows, 1):
        places = range(start, start + len(row))
        start += len(row)
        height = sum(heights[place] for place in places)
        if body and used + height > _MOST_LINES:
            yield "\n".join([*opening, *body, *closing]), used
            body, used = [], header_height + _LINES_OF_RULES
        if body and table.totals and count == len(table.rows):
            body.append(r"\midrule")
        elif body and len(row) > 1:
            body.append(r"\addlinespace[2pt]")
        body += [" & ".join(column.cells[place] for column in columns) + r" \\" for place in places]
        used += height
    yield "\n".join([*opening, *body, *closing]), used


def _columns(table: LatexTable, most_ems: float) -> list[_Column]:
    lines = [line for row in table.rows for line in row]
    columns = []
    for index, name in enumerate(table.header):
        cells = [line[index] for line in lines]
        if any(cell.number for cell in cells):
            columns.append(_number_column(name, cells, most_ems))
        else:
            columns.append(_text_column(name, cells, most_ems))
    return columns


def _text_column(name: str, cells: Sequence[LatexCell], most_ems: float) -> _Column:
    header = _wrapped(LatexCell(name), most_ems, "b", r"\raggedright")
    body = [_wrapped(cell, most_ems, "t", r"\raggedright") for cell in cells]
    ems = max(snippet.ems for snippet, _ in [header, *body])
    heights = [height for _, height in [header, *body]]
    return _Column("l", header[0].source, [snippet.source for snippet, _ in body], ems, heights)


def _number_column(name: str, cells: Sequence[LatexCell], most_ems: float) -> _Column:
    """Align numbers in two of TeX's columns that meet at the point; whole ones need one."""
    halves = [latex_cells.split_at_point(cell.text) if cell.number else None for cell in cells]
    is_split = any(half and half[1] for half in halves)
    sources: list[str] = []
    heights = []
    left = right = across = 0.0
    widest = 0
    for cell, half in zip(cells, halves, strict=True):
        height = 1
        if half and is_split:
            whole, rest = _figures(*half, bold=cell.bold)
            rest = _marked(rest, cell.mark)
            if whole.ems > left:
                widest = len(sources)
            left, right = max(left, whole.ems), max(right, rest.ems)
            sources.append(f"{whole.source}&{rest.source}")
        else:
            snippet, height = _wrapped(cell, most_ems, "t", r"\centering")
            snippet = _marked(snippet, cell.mark)
            across = max(across, snippet.ems)
            sources.append(_spanning(snippet) if is_split else snippet.source)
        heights.append(height)
    body_ems = max(left + right, across)
    header, height = _wrapped(LatexCell(name), max(body_ems, most_ems / 2), "b", r"\centering")
    # TeX would put all of a wide header's excess to the right of the figures.
    if is_split and (excess := header.ems - left - right) > 1:
        sources[widest] = rf"\hspace{{{excess / 2:.1f}em}}{sources[widest]}"
    return _Column(
        "r@{}l" if is_split else "r",
        _spanning(header) if is_split else header.source,
        sources,
        max(body_ems, header.ems),
        [height, *heights],
    )


def _figures(whole: str, rest: str, *, bold: bool) -> tuple[Snippet, Snippet]:
    # An exponent is known by the digit before it.
    after = latex_cells.number(f"0{rest}")
    left = latex_cells.number(whole)
    right = Snippet(after.source[1:], after.ems - latex_cells.text_ems("0"))
    if right.source.startswith(" "):
        right = Snippet(f"~{right.source[1:]}", right.ems)
    return (left.bold(), right.bold()) if bold else (left, right)


def _marked(snippet: Snippet, mark: str) -> Snippet:
    if not mark:
        return snippet
    sign = latex_cells.number(mark[0])
    raised = latex_cells.words(mark[1:])
    footnote = rf"\textsuperscript{{{raised.source}}}" if raised.source else ""
    return Snippet(
        f"{snippet.source}~{sign.source}{footnote}", snippet.ems + 0.34 + sign.ems + raised.ems
    )


def _spanning(snippet: Snippet) -> str:
    return rf"\multicolumn{{2}}{{c}}{{{snippet.source}}}" if snippet.source else "&"


def _wrapped(cell: LatexCell, most_ems: float, anchor: str, alignment: str) -> tuple[Snippet, int]:
    """Return the cell, as a paragraph if it is wider than `most_ems`, and its height in lines."""
    if cell.text == SIGNS:
        snippet = latex_cells.number(cell.text)
    elif cell.number:
        snippet = Snippet("--", 0.5) if cell.text == "-" else latex_cells.number(cell.text)
    else:
        snippet = latex_cells.words(cell.text)
    snippet = snippet.bold() if cell.bold else snippet
    ems = max(most_ems, latex_cells.longest_word_ems(cell.text) + 0.3)
    if cell.number or cell.bold or snippet.ems <= ems:
        return snippet, 1
    text = rf"{alignment}\strut {latex_cells.breakable(cell.text)}\strut"
    paragraph = Snippet(rf"\parbox[{anchor}]{{{ems:.1f}em}}{{{text}}}", ems)
    # Ragged lines are not full, so allow a fifth more.
    return paragraph, math.ceil(1.2 * snippet.ems / ems)
