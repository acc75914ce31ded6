"""The lines of a table that was pasted from a PDF: their words, and how a copy breaks them.

A copy wraps long lists and names, parts a subscript from its letter, and may put every cell on a
line of its own. `mended` undoes that, so that each row is one line.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from relopt.records.files import RowLabel
from relopt.records.printed import spelling

TextLine = tuple[RowLabel, str]

# Stands for a space inside a cell while a line is split at the others.
TIE = "\ue000"
_INSIDE_A_CELL = re.compile(
    r"\([^()]*\)|\[[^\[\]]*\]|(?<=[0-9]) ?[×x·] ?10 ?\^?(?:[-−–+] ?)?[0-9]+"
    r"| ?[±\\] ?|(?<=[^\W\d]) = |(?<=[^\W\d][0-9]) = (?=[0-9])| [↓→]"
    r"|(?<=[0-9]) ?[eE] ?[-−–+] ?[0-9]+|(?<=[0-9]) (?:%|[*†‡]+)(?= |$)|\b[RACWV] s\b"
    r"|(?i:\b(?:std\.?|standard) dev\w*|\b(?:cpu|run|mission) time|\b(?:no\.|number|slacks?) of \w+"
    r"|\b(?:system|total|best|mean|worst) (?:reliability|availability|cost|weight|volume|value)"
    r"|\bslack g?_?[0-9]\b(?![.,])|\b(?:population|pop\.?) size| et al\b"
    r"|\b(?:subsystem|stage),? [ij]\b|\b(?:s|sl|sr)\. no\b)"
)
_NOTE = re.compile(r"[*†‡]|(?i:notes?|source) ?[:.]|[a-d]\)? ?[A-Z][a-z]+ [a-z]+ [a-z]+")
# The entries of a list whose bracket is not closed, and those that go on with it on the next line.
_OPEN_LIST = re.compile(r"[(\[](?:[0-9.]+, ?)+(?![0-9., ]*[)\]])")
_MORE_ENTRIES = re.compile(r"(?:[0-9.]+[,)\]] *)+")
# What goes on with a name and cannot begin one: a citation, an abbreviation or a plain word.
_END_OF_NAME = re.compile(r"\[[^\]]*\]|\([^(),]*(, ?[0-9]{4})?\)|[a-z]{3,}( .*)?")


class Parts(NamedTuple):
    """A line's words: those before its values, the values and dashes, and those after them."""

    label: tuple[str, ...]
    values: tuple[str, ...]
    tail: tuple[str, ...]


def words_of(text: str) -> list[str]:
    """Split a line at the spaces that are not inside a number, a list or a usual name."""
    text = _INSIDE_A_CELL.sub(lambda match: match[0].replace(" ", TIE), " ".join(text.split()))
    words: list[str] = []
    for word in (word.replace(TIE, " ") for word in text.split(" ")):
        follows_value = bool(words) and spelling.is_value(words[-1])
        # An SD in brackets, a citation, or the sign of a test belongs to the number before it.
        is_tail = word in ("+", "=", "≈") or word.startswith(("(", "["))
        is_sign = word in ("-", "−") and follows_value and spelling.mean_and_spread(words[-1])
        if follows_value and (is_sign or (is_tail and spelling.is_value(f"{words[-1]} {word}"))):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


@lru_cache(maxsize=4096)
def parts_of(text: str) -> Parts:
    """Split a line around its last longest run of values. A caption or a note has none."""
    words = tuple(words_of(text))
    if spelling.is_caption(text) or _NOTE.match(text):
        return Parts(words, (), ())
    if all(map(spelling.bracketed, words)):
        return Parts((), words, ())
    start = end = place = 0
    for is_value, run in groupby(words, _fills_a_cell):
        size = len(list(run))
        place += size
        if is_value and size >= end - start:
            start, end = place - size, place
    # One number among words is part of a name or a sentence.
    if end - start < 2 and end < len(words):
        return Parts(words, (), ())
    return Parts(words[:start], words[start:end], words[end:])


def _fills_a_cell(word: str) -> bool:
    # A mistyped number counts, so that it is reported and its row is not taken for a note.
    is_mistyped = re.fullmatch(r"[-−]?[0-9]+[.,][0-9]\w*|[<>≤≥][0-9]\S*", word)
    return spelling.is_value(word) or spelling.is_blank(word) or bool(is_mistyped)


def mended(lines: Sequence[TextLine]) -> list[TextLine]:
    """Return the lines with each row on one."""
    lines = _with_subscripts(_with_blanks_dashed(lines))
    return _with_whole_labels(_with_whole_rows(_folded(_with_whole_lists(lines))))


def with_digits_ungrouped(lines: Sequence[TextLine]) -> list[TextLine]:
    """Return the lines with 0.931578 for 0.931 578 and 15000 for 15 000, as some journals have."""
    grouped = r"[0-9]\.[0-9]{3}(?: [0-9]{3}(?![0-9.]))*(?: [0-9]{1,2}(?![0-9.]))?"
    grouped += r"|(?<!\S)[0-9]{1,3}(?: 000)+(?!\S)"
    return [(n, re.sub(grouped, lambda match: match[0].replace(" ", ""), t)) for n, t in lines]


def _with_blanks_dashed(lines: Sequence[TextLine]) -> list[TextLine]:
    """Put a dash in each empty cell, where the copy has kept the columns exactly aligned."""
    rows = [list(re.finditer(r"\S+(?: \S+)*", text)) for _, text in lines]
    with_values = [row for row in rows if any(spelling.is_value(cell[0]) for cell in row)]
    width = max(map(len, with_values), default=0)
    full = [row for row in with_values if len(row) == width]
    # Without padding, cells of equal length line up even where a blank has been closed up.
    if not any("   " in row[0].string for row in full):
        return list(lines)
    starts: dict[int, int] = {}
    ends: dict[int, int] = {}
    names = _columns_by_header(rows, width)
    for place, (start, end) in enumerate(names, 1):
        starts[start] = ends[end] = place
    for place in () if names else range(1, width):
        column = [row[place] for row in full]
        if not all(_fills_a_cell(cell[0]) for cell in column):
            return list(lines)
        for edges, found in (
            (starts, {c.start() for c in column}),
            (ends, {c.end() for c in column}),
        ):
            if len(found) == 1:
                edges[found.pop()] = place
    width = max(width, len(names) + 1)
    dashed = list(lines)
    for index, row in enumerate(rows):
        # A row's indentation is lost, so only one that begins with a label is in its place.
        if not 1 < len(row) < width or _fills_a_cell(row[0][0]):
            continue
        label, *rest = row
        cells = {starts.get(c.start()) or ends.get(c.end()): c[0] for c in rest}
        if (
            len(cells) == len(rest)
            and None not in cells
            and all(map(_fills_a_cell, cells.values()))
        ):
            texts = [label[0], *(cells.get(place, "-") for place in range(1, width))]
            dashed[index] = (lines[index][0], "  ".join(texts))
    return dashed


def _columns_by_header(rows: list[list[re.Match[str]]], width: int) -> list[tuple[int, int]]:
    """Return where each name above the values starts and ends, if no row has a value under all."""
    body = [row for row in rows if any(spelling.is_value(cell[0]) for cell in row[1:])]
    if not body or not (first := rows.index(body[0])):
        return []
    header = [name.span() for name in rows[first - 1]]
    cells = [cell.span() for row in body for cell in row[1:]]
    if len(header) < width:
        return []
    # A header with a blank corner has lost its indentation. Then every column must be in use.
    left, right = min(cells)[0], max(end for _, end in cells) - header[-1][1]
    for shift, names in ((0, header[1:]), (left, header), (right, header)):
        spans = [(start + shift, end + shift) for start, end in names]
        for side in (0, 1):
            used, edges = ({span[side] for span in each} for each in (cells, spans))
            if len(spans) >= width and (used == edges or (used < edges and names is not header)):
                return spans
    return []


def _with_subscripts(lines: Sequence[TextLine]) -> list[TextLine]:
    """Write r1 for "r 1", where there is an "r 2" as well."""
    spaced = re.compile(r"(?<!\S)([a-zα-ωR]) ([0-9]{1,2})(?!\S)")
    found = {pair for _, text in lines for pair in spaced.findall(text)}

    def joined(match: re.Match[str]) -> str:
        is_series = {(match[1], "1"), (match[1], "2")} <= found
        return match[1] + match[2] if is_series else match[0]

    return [(number, spaced.sub(joined, text)) for number, text in lines]


def _with_whole_lists(lines: Sequence[TextLine]) -> list[TextLine]:
    """Join a list in brackets to its next lines, and to the cells that follow it there."""
    joined: list[TextLine] = []
    was_wrapped = False
    for number, text in lines:
        last = joined[-1][1] if joined else ""
        ends = [match.end() for match in _OPEN_LIST.finditer(last)]
        more = _MORE_ENTRIES.match(text)
        entries = re.findall(r"[0-9.]+.", more[0]) if more else []
        if more and ends and len(entries) % len(ends) == 0:
            # Lists that stand side by side each have an equal share of the next line.
            share = len(entries) // len(ends)
            for place, end in reversed(list(enumerate(ends))):
                added = " ".join(entries[place * share : (place + 1) * share])
                last = f"{last[:end].rstrip()} {added} {last[end:]}"
            joined[-1] = (joined[-1][0], f"{last} {text[more.end() :]}".strip())
            was_wrapped = True
        elif was_wrapped and (_OPEN_LIST.match(text) or not parts_of(text).label):
            joined[-1] = (joined[-1][0], f"{last} {text}")
        else:
            joined.append((number, text))
            was_wrapped = False
    return joined


def _folded(lines: list[TextLine]) -> list[TextLine]:
    """Make rows of a table of numbers alone that has a line for each name and each cell."""
    parts = [parts_of(text) for _, text in lines]
    cells = [i for i, each in enumerate(parts) if len(each.values) == 1 and not each.label]
    # A caption that is only "Table 3" has its words on the next line.
    start = 1 + (len(parts[0].label) < 3) if lines and spelling.is_caption(lines[0][1]) else 0
    width = cells[0] - start if cells else 0
    if width < 2 or len(cells) % width or cells[-1] - cells[0] >= len(cells):
        return lines
    if len(cells) == width or any(each.values for each in parts[cells[-1] + 1 :]):
        return lines
    rows = [lines[first : first + width] for first in range(start, cells[-1], width)]
    folded = [(row[0][0], "  ".join(text for _, text in row)) for row in rows]
    return [*lines[:start], *folded, *lines[cells[-1] + 1 :]]


def _row_width(parts: Sequence[Parts]) -> int:
    """Return the values in the longest line or, if most have one, between a label and the next."""
    counts = [len(each.values) for each in parts if each.values]
    totals = [0]
    for each in parts:
        totals += [0] * bool(each.label)
        totals[-1] += len(each.values)
    totals = [total for total in totals if total]
    if len(totals) > 1 and len(set(totals)) == 1 and 2 * counts.count(1) > len(counts):
        return totals[0]
    return max(counts, default=0)


def _with_whole_rows(lines: list[TextLine]) -> list[TextLine]:
    """Join the pieces of a row that was broken between its cells, as it is after an exponent."""
    width = _row_width([parts_of(text) for _, text in lines])
    joined = lines[:1]
    for number, text in lines[1:]:
        first, last = joined[-1]
        above, here = parts_of(last), parts_of(text)
        count = len(here.values) + len(above.values)
        # The first piece may be a label alone, or the number that a grid has for one.
        fits = count <= width if above.values else count == 1 < width
        is_number = not above.label and len(above.values) == 1
        if not here.label and not above.tail and (fits or is_number) and width > 1:
            joined[-1] = (first, f"{last} {text}")
        else:
            joined.append((number, text))
    return joined


def _with_whole_labels(lines: list[TextLine]) -> list[TextLine]:
    """Join a row's label that was wrapped, above its values or below them."""
    joined = lines[:1]
    for number, text in lines[1:]:
        first, last = joined[-1]
        above, here = parts_of(last), parts_of(text)
        label = " ".join(here.label)
        # A word in lower case may as well be a name, as "cost" is.
        goes_on = _END_OF_NAME.fullmatch(label) and (not here.values or label[0] in "([")
        # Among rows that have no labels, a line of words is a heading.
        before = [row for _, each in joined[-4:-1] if (row := parts_of(each)).values]
        is_in_body = bool(before and (before[-1].label or len(before[-1].values) == 1))
        if here.values and not above.values and (goes_on or (not label and is_in_body)):
            joined[-1] = (first, f"{last} {text}")
        elif goes_on and not here.values and above.label and len(above.values) > 1:
            is_short = len(here.label) <= 2  # and so no footnote
            whole = " ".join([*above.label, label, *above.values, *above.tail])
            joined[-1:] = [(first, whole)] if is_short else [(first, last), (number, text)]
        else:
            joined.append((number, text))
    return joined
