"""Find where a table of records begins in a file: its sheet or delimiter, and its header row."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.records.ambiguity_errors import question
from relopt.records.cells import BRACKETS, as_text, is_date, is_number, time_unit
from relopt.records.files import MAX_COLUMNS, Cell, CellGrid, Row

# The header is sought in so many rows, and each one's width compared with that of the next few.
ROWS_SEARCHED = 60
_ROWS_COMPARED = 5
_SYMBOL = re.compile(rf"{BRACKETS.pattern}|[$€£¥%#]|USD|EUR|GBP|[cmµ]m|kg")


class _HeaderCandidate(NamedTuple):
    """A row that may be the header."""

    grid: CellGrid
    place: int
    names: list[str]
    roles: int
    complete: bool
    """Whether it names every role that is needed."""
    fits: bool
    """Whether it is neither a row of data nor a title narrower than the table."""
    shaped: bool
    """Whether it is words alone, above values."""

    def rank(self) -> tuple[int, ...]:
        """Return a sort key: the most roles, then the widest, then the first.

        Width breaks ties because a title has only one cell.
        """
        named = self.complete and self.fits
        return (
            named or self.shaped,
            self.grid.delimiter != " ",  # a last resort, since names and numbers hold spaces
            named,
            self.complete,
            self.roles,
            sum(map(bool, self.names)),
            -self.place,
        )


class TableStart(NamedTuple):
    """Where a table begins. Without a header, `place` is its first row of data."""

    grid: CellGrid
    place: int
    has_header: bool = True


def find_header(
    grids: Sequence[CellGrid],
    roles_of: Callable[[list[str]], Collection[str]],
    missing: Callable[[Collection[str]], str | None],
    *,
    decimal: str | None,
) -> TableStart:
    """Choose the grid, and the row in it, at which the table begins."""
    heads = []
    for grid in grids:
        with suppress(InputError):  # the wrong delimiter; the right one's fault shows later
            heads.append((grid, grid.rows(ROWS_SEARCHED)))
    rows = [row for grid, head in heads for row in _candidates(grid, head, roles_of, missing)]
    if not rows:
        # Raise any fault that was passed over above, before calling the file empty.
        for grid in grids:
            grid.rows(ROWS_SEARCHED)
        raise InputError("is empty")
    best = max(rows, key=_HeaderCandidate.rank)
    filled = [row for row in rows if row.complete and row.fits] or [r for r in rows if r.shaped]
    sheets = list(dict.fromkeys(row.grid.sheet for row in filled or rows if row.grid.sheet))
    if len(sheets) > 1:
        names = ", ".join(map(quote, sheets))
        raise question(
            f"has data on the sheets {names}; name one with {argument('sheet')}",
            [argument("sheet", name) for name in sheets],
        )
    if filled:
        return TableStart(best.grid, best.place)
    return _headerless_start(heads, decimal) or TableStart(best.grid, best.place)


def _candidates(
    grid: CellGrid,
    head: list[Row],
    roles_of: Callable[[list[str]], Collection[str]],
    missing: Callable[[Collection[str]], str | None],
) -> Iterator[_HeaderCandidate]:
    """Yield each of a grid's first rows as a possible header."""
    values = [value_places(row) for row in head]
    for place, (_, cells) in enumerate(head):
        names = [as_text(cell) for cell in cells[:MAX_COLUMNS]]
        below = [len(row) for _, row in head[place + 1 : place + 1 + _ROWS_COMPARED]]
        has_units = len(below) > 1 and are_units(head[place + 1][1], head[place + 2][1])
        next_values = values[place + 1 + has_units] if below else set()
        is_data = bool(values[place]) and next_values <= values[place]
        is_title = len(below) > 1 and min(below) > len(cells)
        if len(cells) == 1 and below and not next_values:
            is_title |= any(mark in as_text(head[place + 1][1][0]) for mark in ",;\t|")
        if grid.delimiter == " " and set(below) != {len(cells)}:
            continue
        is_units = place > 0 and bool(below) and are_units(cells, head[place + 1][1])
        fits = not (is_data or is_title or (is_units and len(head[place - 1][1]) > 1))
        among_data = place > 0 and bool(next_values) and values[place - 1] == next_values
        shaped = fits and not values[place] and bool(next_values) and not among_data
        found = () if is_data and among_data else roles_of(names)
        yield _HeaderCandidate(grid, place, names, len(found), missing(found) is None, fits, shaped)


def value_places(row: Row) -> set[int]:
    """Return the columns in which a row has a number or a date."""
    cells = row[1][:MAX_COLUMNS]
    return {place for place, cell in enumerate(cells) if is_number(cell) or is_date(cell)}


def _headerless_start(
    heads: list[tuple[CellGrid, list[Row]]], decimal: str | None
) -> TableStart | None:
    """Find the start of a table that has no header, or has times for headers."""
    tables = [
        (grid, head)
        for grid, head in heads
        if head and value_places(head[-1]) and grid.delimiter not in (" ", decimal or " ")
    ]
    if not tables:
        return None

    def splits(table: tuple[CellGrid, list[Row]]) -> tuple[bool, bool]:
        grid, head = table
        is_split = len(head[-1][1]) > 1
        # Where another delimiter also splits the row, a comma is a decimal mark.
        return is_split, grid.delimiter != ","

    grid, head = max(tables, key=splits)
    place = next(place for place, row in enumerate(head) if value_places(row))
    cells = head[place][1]
    times_across = len(cells) > 3 and value_places(head[place]) == set(range(1, len(cells)))
    return TableStart(grid, place, has_header=times_across)


def are_units(cells: list[Cell], below: list[Cell]) -> bool:
    """Return True for a row of units: no values, and short words above numbers alone."""
    filled = {place: as_text(cell) for place, cell in enumerate(cells) if cell not in ("", "-")}
    values = value_places((0, below))
    if len(below) < 2 or not values or value_places((0, cells)) or not filled.keys() <= values:
        return False
    return all(time_unit(text) or _SYMBOL.fullmatch(text) for text in filled.values())
