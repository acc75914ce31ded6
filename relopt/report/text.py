"""Blocks as the plain text that a command prints."""

import io
from collections.abc import Sequence

from relopt.report.blocks import (
    Answer,
    Block,
    Bullets,
    Code,
    Facts,
    Gallery,
    Heading,
    Note,
    Picture,
)
from relopt.report.escape import printable
from relopt.report.table import Table

_ROOM_TO_WRAP = 12
_GAP_BETWEEN_COLUMNS = 3
_UNLIMITED_WIDTH = 100_000


def as_text(blocks: Sequence[Block], *, width: int | None = None) -> str:
    """A blank line parts the blocks, but none follows a heading or comes before facts.

    With a `width`, the text in tables wraps to fit it. A number is never cut.
    """
    lines: list[str] = []
    follows_heading = False
    for block in blocks:
        if not (text := _block_text(block, width)):
            continue
        if lines and not follows_heading and not isinstance(block, Facts):
            lines.append("")
        lines.append(text)
        follows_heading = isinstance(block, Heading)
    return printable("\n".join(lines))


def _block_text(block: Block, width: int | None) -> str:
    match block:
        case str():
            return block
        case Heading() | Answer() | Note() | Code():
            return block.text
        case Facts():
            longest = max(map(len, block.items), default=0)
            return "\n".join(f"  {name:<{longest}}  {fact}" for name, fact in block.items.items())
        case Bullets():
            return "\n".join(f"  {line}" for line in block.lines)
        case Table():
            lines = [block.title, *_grid_lines(block, width), *block.notes]
            return "\n".join(line.rstrip() for line in lines).strip("\n")
        case Picture() | Gallery():
            return ""


def _grid_lines(table: Table, width: int | None) -> list[str]:
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    rows = [[printable(cell) for cell in row] for row in [table.columns, *table.cells()]]
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    least_width = 0
    for column, numeric in zip(zip(*rows, strict=True), table.numeric_columns(), strict=True):
        longest_word = max((cell_len(word) for cell in column for word in cell.split()), default=0)
        least_width += longest_word + _GAP_BETWEEN_COLUMNS
        grid.add_column(
            Text(column[0]),
            justify="right" if numeric else "left",
            min_width=longest_word,
            overflow="fold",
        )
    for row in rows[1:]:
        grid.add_row(*map(Text, row))
    # With no room to wrap text decently, whole lines read better.
    if width is None or least_width + _ROOM_TO_WRAP > width:
        width = _UNLIMITED_WIDTH
    printed = io.StringIO()
    console = Console(file=printed, width=width, color_system=None, force_jupyter=False)
    console.print(grid, crop=False)
    return printed.getvalue().splitlines()
