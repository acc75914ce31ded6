"""A fleet's table, and text, laid out to fit a terminal.

In the table, each reason and warning is a numbered note.
"""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rich.cells import cell_len, chop_cells

from relopt.report.escape import printable
from relopt.report.table import Figures, Table

SCREEN_WIDTH = 80
# These three are in characters.
_GAP = 2  # between two columns
_ROOM_FOR_NAMES = 24  # for which spare columns give way
_NOTE_MARKS_WIDTH = 7


class FleetRow(NamedTuple):
    """One asset: its figures by column, already rounded, and what has to be said about it."""

    name: str
    cells: Mapping[str, str]
    notes: Sequence[str] = ()


class LegendEntry(NamedTuple):
    """A sentence beneath the table. One about a `column` is shown only if that column is."""

    text: str
    column: str | None = None


@dataclass(frozen=True)
class _NotedTable(Table):
    """A table that, shown in part, leaves out the notes of the rows that are not shown."""

    notes_needed: Sequence[int] = ()
    """For each row, how many of the notes it and the rows above it need."""

    def abridged(self, most_rows: int, where: str) -> Table:
        if len(self.rows) <= most_rows:
            return self
        fewer = replace(self, notes=self.notes[: self.notes_needed[most_rows - 1]])
        return Table.abridged(fewer, most_rows, where)


def fleet_table(
    rows: Sequence[FleetRow],
    columns: Sequence[str],
    *,
    title: str,
    legend: Sequence[LegendEntry],
    spare: Sequence[str] = (),
    width: int | None = SCREEN_WIDTH,
) -> Table:
    """Return the table within `width` characters, or for a page with None.

    Long names first push out the `spare` columns, in the order given, and are then wrapped.
    """
    numbers: dict[str, int] = {}
    marks, needed = [], []
    for row in rows:
        own = [numbers.setdefault(note, len(numbers) + 1) for note in row.notes]
        marks.append(wrapped(" ".join(map(str, sorted(own))), width and _NOTE_MARKS_WIDTH))
        needed.append(1 + len(numbers))  # The legend is the first note.
    cells = {name: [row.cells.get(name, "") for row in rows] for name in columns}
    cells = {name: texts for name, texts in cells.items() if any(texts)}
    if numbers:
        cells["notes"] = marks
    names = [printable(row.name) for row in rows]
    if width:
        wanted = min(_widest(["asset", *names]), _ROOM_FOR_NAMES)
        for name in spare:
            if _room_left(cells, width) < wanted:
                cells.pop(name, None)
        room = max(_room_left(cells, width), len("asset"))
        names = [wrapped(name, room) for name in names]
    notes = [wrapped(f"{number}. {note}", width, indent="   ") for note, number in numbers.items()]
    body = [
        [name, *(Figures(texts[row]) for texts in cells.values())] for row, name in enumerate(names)
    ]
    explained = " ".join(entry.text for entry in legend if entry.column in (None, *cells))
    return _NotedTable(
        ["asset", *cells],
        body,
        title=wrapped(title, width),
        notes=[wrapped(explained, width), *notes],
        saved_whole=True,
        notes_needed=needed,
    )


def wrapped(text: str, width: int | None, *, indent: str = "") -> str:
    """Return the text in lines of at most `width` terminal cells; some letters take two."""
    if width is None or cell_len(text) <= width:
        return text
    lines = textwrap.wrap(printable(text), width, subsequent_indent=indent, break_on_hyphens=False)
    return "\n".join(part for line in lines for part in chop_cells(line, width))


def wrapped_lines(lines: Sequence[str]) -> str:
    """Return each text on lines of its own, within the width of a screen."""
    return "\n".join(wrapped(line, SCREEN_WIDTH) for line in lines)


def _room_left(cells: Mapping[str, Sequence[str]], width: int) -> int:
    return width - sum(_widest([name, *texts]) + _GAP for name, texts in cells.items())


def _widest(texts: Sequence[str]) -> int:
    return max(cell_len(line) for text in texts for line in text.split("\n"))
