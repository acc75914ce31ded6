"""Blocks as the plain text that a command prints."""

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

_GAP = "  "
# Text is not wrapped more narrowly than this: whole lines that overrun read better.
_NARROWEST_WRAP = 8


def as_text(blocks: Sequence[Block], *, width: int | None = None) -> str:
    """Return the blocks as plain text.

    A blank line parts them, but none follows a heading or comes before facts. With a `width`, the
    text in tables wraps to fit it. A number is never cut.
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
            lines = [block.title, *_table_lines(block, width), *block.notes]
            return "\n".join(line.rstrip() for line in lines).strip("\n")
        case Picture() | Gallery():
            return ""


def _table_lines(table: Table, width: int | None) -> list[str]:
    """Return the header, a rule and the rows, with text wrapped to fit `width` if it is given."""
    from tabulate import tabulate
    from wcwidth import wcswidth

    if not table.columns:
        return []
    header, *rows = (
        [printable(cell).expandtabs() for cell in row] for row in [table.columns, *table.cells()]
    )
    if width is not None:
        header, *rows = _wrapped([header, *rows], width)
    # The header goes in as a row, since tabulate would widen each column by two beside it.
    # A short header sits on the rule, and a short cell at the top of its row.
    height = 1 + max(name.count("\n") for name in header)
    header = [" \n" * (height - 1 - name.count("\n")) + name for name in header]
    lines: list[str] = tabulate(
        [header, *rows],
        tablefmt="plain",
        colalign=["right" if numeric else "left" for numeric in table.numeric_columns()],
        disable_numparse=True,
        preserve_whitespace=True,
    ).split("\n")
    return [*lines[:height], "─" * max(map(wcswidth, lines)), *lines[height:]]


def _wrapped(rows: list[list[str]], width: int) -> list[list[str]]:
    """Wrap the widest columns until the rows fit, but only at spaces, so no number is cut."""
    from wcwidth import wcswidth, wrap

    columns = ["\n".join(set(cells)) for cells in zip(*rows, strict=True)]
    longest_lines = [max(map(wcswidth, column.split("\n"))) for column in columns]
    longest_words = [max(map(wcswidth, column.split()), default=0) for column in columns]
    room = width - len(_GAP) * (len(columns) - 1)
    for limit in range(room, _NARROWEST_WRAP - 1, -1):
        widths = [
            min(line, max(word, limit))
            for line, word in zip(longest_lines, longest_words, strict=True)
        ]
        if sum(widths) <= room:
            break
    else:
        return rows

    def fitted(cell: str, most: int) -> str:
        if 0 <= wcswidth(cell) <= most:  # it is -1 for a cell of several lines
            return cell
        lines = cell.split("\n")
        return "\n".join("\n".join(wrap(line, most, break_on_hyphens=False)) for line in lines)

    return [list(map(fitted, row, widths)) for row in rows]
