"""Which row of a file is its header: by the roles that it names, and by its shape."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.records.ambiguity_errors import question
from relopt.records.cells import as_text, is_date, is_number
from relopt.records.grid import MAX_COLUMNS, Grid, Row

_ROWS_SEARCHED = 60
_ROWS_COMPARED = 5


class Header(NamedTuple):
    """A row that may be the header."""

    grid: Grid
    place: int
    names: list[str]
    roles: int
    complete: bool
    """Whether it names every role that is needed."""
    fits: bool
    """Whether it is neither a row of data nor a title narrower than the table."""
    shaped: bool
    """Whether it is words alone, above values."""

    def merit(self) -> tuple[int, ...]:
        """The most roles; of equals the widest, since a title has one cell; then the first."""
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


class Start(NamedTuple):
    """Where a table begins. Without a header, `place` is its first row of data."""

    grid: Grid
    place: int
    has_header: bool = True


def find_header(
    grids: Sequence[Grid],
    roles_of: Callable[[list[str]], Collection[str]],
    missing: Callable[[Collection[str]], str | None],
    *,
    decimal: str | None,
) -> Start:
    heads = []
    for grid in grids:
        with suppress(InputError):  # the wrong delimiter; the right one's fault shows later
            heads.append((grid, grid.rows(_ROWS_SEARCHED)))
    rows = [row for grid, head in heads for row in _candidates(grid, head, roles_of, missing)]
    if not rows:
        for grid in grids:
            grid.rows(_ROWS_SEARCHED)
        raise InputError("is empty")
    best = max(rows, key=Header.merit)
    filled = [row for row in rows if row.complete and row.fits] or [r for r in rows if r.shaped]
    sheets = list(dict.fromkeys(row.grid.sheet for row in filled or rows if row.grid.sheet))
    if len(sheets) > 1:
        names = ", ".join(map(quote, sheets))
        raise question(
            f"has data on the sheets {names}; name one with {argument('sheet')}",
            [argument("sheet", name) for name in sheets],
        )
    if filled:
        return Start(best.grid, best.place)
    return _without_words(heads, decimal) or Start(best.grid, best.place)


def _candidates(
    grid: Grid,
    head: list[Row],
    roles_of: Callable[[list[str]], Collection[str]],
    missing: Callable[[Collection[str]], str | None],
) -> Iterator[Header]:
    values = [_value_places(row) for row in head]
    for place, (_, cells) in enumerate(head):
        names = [as_text(cell) for cell in cells[:MAX_COLUMNS]]
        below = [len(row) for _, row in head[place + 1 : place + 1 + _ROWS_COMPARED]]
        next_values = values[place + 1] if below else set()
        is_data = bool(values[place]) and next_values <= values[place]
        is_title = len(below) > 1 and min(below) > len(cells)
        if len(cells) == 1 and below and not next_values:
            is_title |= any(mark in as_text(head[place + 1][1][0]) for mark in ",;\t|")
        if grid.delimiter == " " and set(below) != {len(cells)}:
            continue
        fits = not is_data and not is_title
        among_data = place > 0 and bool(next_values) and values[place - 1] == next_values
        shaped = fits and not values[place] and bool(next_values) and not among_data
        found = () if is_data and among_data else roles_of(names)
        yield Header(grid, place, names, len(found), missing(found) is None, fits, shaped)


def _value_places(row: Row) -> set[int]:
    cells = row[1][:MAX_COLUMNS]
    return {place for place, cell in enumerate(cells) if is_number(cell) or is_date(cell)}


def _without_words(heads: list[tuple[Grid, list[Row]]], decimal: str | None) -> Start | None:
    """A table with no header, or with times for headers."""
    tables = [
        (grid, head)
        for grid, head in heads
        if head and _value_places(head[-1]) and grid.delimiter not in (" ", decimal or " ")
    ]
    if not tables:
        return None

    def splits(table: tuple[Grid, list[Row]]) -> tuple[bool, bool]:
        grid, head = table
        is_split = len(head[-1][1]) > 1
        return is_split, grid.delimiter != ","

    grid, head = max(tables, key=splits)
    place = next(place for place, row in enumerate(head) if _value_places(row))
    cells = head[place][1]
    times_across = len(cells) > 3 and _value_places(head[place]) == set(range(1, len(cells)))
    return Start(grid, place, has_header=times_across)
