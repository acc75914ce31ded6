"""Everything that a command prints: results to stdout, warnings and progress to stderr."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.report.escape import printable

if TYPE_CHECKING:
    from relopt.report.table import Table


_ROWS_OF_A_SAVED_TABLE = 40
_ROOM_TO_WRAP = 12


def print_json(result: Any) -> None:
    """Strict JSON: a number that is infinite or undefined becomes null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say(text: str = "") -> None:
    print(printable(text))


def warn(text: str) -> None:
    print(f"warning: {printable(text)}", file=sys.stderr)


def print_table(table: "Table", *, saved_to: Path | None = None) -> None:
    """Print a table and a blank line. On a terminal text wraps; a number is never cut.

    A long table that has been saved is shown only in part.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    if saved_to and len(table.rows) > _ROWS_OF_A_SAVED_TABLE:
        note = f"{saved_to} has all {len(table.rows):,} rows."
        table = replace(table, rows=table.rows[:_ROWS_OF_A_SAVED_TABLE], notes=[*table.notes, note])
    rows = [[printable(cell) for cell in row] for row in [table.columns, *table.cells()]]
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    narrowest = []
    for column, numeric in zip(zip(*rows, strict=True), table.numeric_columns(), strict=True):
        words = [word for cell in column for word in cell.split()]
        narrowest.append(max(map(cell_len, words), default=0))
        justify: Any = "right" if numeric else "left"
        grid.add_column(Text(column[0]), justify=justify, min_width=narrowest[-1], overflow="fold")
    for row in rows[1:]:
        grid.add_row(*map(Text, row))
    console = Console(highlight=False)
    least = sum(narrowest) + 3 * len(narrowest)
    # With no room to wrap text decently, whole lines read better.
    if not console.is_terminal or least + _ROOM_TO_WRAP > console.width:
        console.width = 100_000
    if table.title:
        console.print(Text(printable(table.title), style="bold"), soft_wrap=True)
    with console.capture() as capture:
        console.print(grid, crop=False)
    for line in [*capture.get().splitlines(), *map(printable, table.notes), ""]:
        print(line.rstrip())


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Give a function of (done, total) that moves a bar on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(description)), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
