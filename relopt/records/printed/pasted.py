"""Split a table that was pasted from a PDF, and has only spaces between its cells.

A row is a label and then values. The usual number of values says how many names the header has,
and its words are joined until there are that many.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.records.files import RowLabel
from relopt.records.printed import spelling
from relopt.records.printed.lines import (
    TIE,
    Parts,
    TextLine,
    mended,
    parts_of,
    with_digits_ungrouped,
    words_of,
)
from relopt.records.printed.spelling import METHOD_WORDS, PROBLEM_WORDS, SETTING_WORDS, TIME_WORDS

Line = tuple[RowLabel, list[str]]

# Each matches a word that belongs with the one before it. The surest come first.
_JOINS = (
    r"\S+ (\(.*\)|\[.*\]|%)",
    rf"\S+ (and|&|of)|.*{TIE}(and|&|of) \S+",
    r"(?i:(this|our|present|proposed|the) (study|paper|work|method|approach|algorithm))",
    r"(Method|Algorithm|Design|Case|Model|Ref\.?) ([A-Z]|[0-9]+|[IVX]+)"
    r"|(?i:(our|improved|modified|hybrid|adaptive|standard|basic) \S+)",
    r"(?i:proposed \S+)",
    r"\S+ ([a-z]{3,}\b.*|(19|20)[0-9]{2}|(Search|Algorithm|Optimi[sz]\w+|Swarm|Colony)\b.*)",
)
_LABEL_WORDS = (
    METHOD_WORDS
    | PROBLEM_WORDS
    | {"statistic", "statistics", "metric", "measure", "index", "parameter", "parameters"}
    | {"variable", "variables", "criteria", "item", "items", "ref", "reference", "srno", "sno"}
    | {"year"}
)
# A column under one of these holds no values. "Design" and "Solution" may head a list of them.
_METHOD_TITLES = METHOD_WORDS - {"design", "solution"}
# A line with such a word is part of the caption, and not of a header that was wrapped.
_PROSE = re.compile(r"\b(the|for|with|in|on|by|under|using|over|against|versus)\b")
_SUBSYSTEM_WORDS = ("subsystem", "stage", "component", "unit")
# A name that ends in one of these words heads the rows' labels, and no column of values.
_CORNER_WORDS = (
    _LABEL_WORDS
    | SETTING_WORDS
    | TIME_WORDS
    | {*_SUBSYSTEM_WORDS, "result", "results", "quantity", "term", "symbol", "description"}
    | {"measures", "metrics", "criterion", "stat", "stats", "model", "scheme", "strategy"}
    | {"optimizers", "approaches", "techniques", "references", "cases", "scenario", "run", "row"}
)
_MOST_HEADER_LINES = 24
ADVICE = "Put it on one line, with two spaces between its names, and a dash in each empty cell."


class _Header(NamedTuple):
    """A header's names, and the lines from `start` to before `stop` that it was read from."""

    names: list[str]
    start: int
    stop: int
    spans: Sequence[str] = ()
    """For each value, the name above its own, or a blank."""


class _Body(NamedTuple):
    """The rows by their lines, from the `first`. Most have `width` values."""

    rows: dict[int, Parts]
    first: int
    width: int
    has_labels: bool
    has_tail: bool
    """Whether words follow the values, as a last column of remarks."""
    is_ragged: bool
    """Whether rows may end early, since each design has a row for each subsystem."""


def split_lines(lines: Sequence[TextLine], notes: list[str]) -> list[Line]:
    """Return each line's cells. A caption or a note stays whole, as one cell."""
    lines = mended(lines)
    # "0.931 578" is taken for one number only if the table cannot be read with two.
    for each in (lines, with_digits_ungrouped(lines)):
        with suppress(InputError):
            if rows := _split(each, None):
                return rows
    return _split(lines, notes)


def _split(lines: Sequence[TextLine], notes: list[str] | None) -> list[Line]:
    """Split the lines. Without `notes`, return none unless the header and every row fit."""
    texts = [text for _, text in lines]
    rows: list[Line] = [(number, [text]) for number, text in lines]
    if (body := _body(texts)) is None:
        return rows
    above, width = texts[: body.first], body.width
    header = (
        _grid_header(above, width, body.has_labels)
        or _spanned(above)
        or _spanned(above[:-1])  # the first rows may have a heading
        or _named_header(above, width + body.has_tail, body.has_labels)
    )
    has_strays = any("." in value for row in body.rows.values() for value in row.values[:-width])
    if notes is None and (header is None or has_strays):
        return []
    if header is None:
        assert notes is not None
        notes.append(f"The header {quote(above[-1])} does not split into {width} names. {ADVICE}")
        header = _Header([f"column {i + 1}" for i in range(width)], body.first - 1, body.first)
    names = [*header.names, *[""] * (body.has_tail and spelling.is_value(header.names[-1]))]
    width = len(header.spans) or width
    firsts = [row.values[-width] for row in body.rows.values() if len(row.values) >= width]
    is_numbered = width > 1 and body.has_labels and all(map(str.isdecimal, firsts))
    # Rows that would all have one label, such as "Case", are told apart by their numbers.
    are_alike = len(firsts) > 1 and len({row.label for row in body.rows.values()}) == 1
    is_titled = are_alike or _are_label_names(names[:1], 0)
    if len(names) == width + body.has_tail and is_numbered and is_titled:
        width -= 1  # the labels end in a number, as "Method 1" does
    elif len(names) == width and body.has_labels and spelling.keyword(names[0]) in _METHOD_TITLES:
        raise InputError(
            f"the header has {width - 1} names after {quote(names[0])}, and the rows have {width} "
            "values; take the spaces out of each number, and name each column"
        )
    if len(names) > width + body.has_tail and not header.spans:
        _check_corner(names, body, width)
    labels = max(len(names) - width - body.has_tail, body.has_labels)
    for index, cells in _cells(body._replace(width=width), header, labels, lines):
        rows[index] = (lines[index][0], cells)

    blanks = [""] * (labels + width + body.has_tail - len(names))
    head = [(lines[header.stop - 1][0], blanks + names)]
    if header.spans:
        head.insert(0, (lines[header.start][0], [*[""] * labels, *header.spans]))
    # A long table repeats its header on each page.
    repeated = texts[header.start : header.stop]
    below = [rows[i] for i in range(header.stop, len(rows)) if texts[i] not in repeated]
    return [*rows[: header.start], *head, *below]


def _check_corner(names: list[str], body: _Body, width: int) -> None:
    """Raise InputError unless the header's first name is surely that of the rows' labels.

    If the corner is blank and each row has an empty cell, the counts fit just as well, and every
    value would be put under the wrong name.
    """
    name, *others = names
    if all(map(spelling.is_value, others)):
        return  # the header is a row like the others
    words = map(spelling.keyword, [name, re.split(r"[ /]", name)[-1]])
    is_title = spelling.corner(name) or not _CORNER_WORDS.isdisjoint(words)
    if not is_title and any(row.label for row in body.rows.values() if len(row.values) >= width):
        raise InputError(
            f"cannot tell whether {quote(name)} heads the labels or a column of values, since no "
            f"row has more than {counted(width, 'value')}; if it heads the labels, delete it, and "
            "otherwise put a dash in each empty cell"
        )


def _body(texts: list[str]) -> _Body | None:
    """Find the lines that are rows; None if there is at most one column."""
    parts = [parts_of(text) for text in texts]
    counts = Counter(len(each.values) for each in parts if each.values)
    if not counts or (max(counts) == 1 and not any(p.label for p in parts if p.values)):
        return None
    # Weighted by length, since the rows below a design may have one value each.
    width = max(counts, key=lambda count: (count * counts[count], -count))
    first = next(index for index, each in enumerate(parts) if len(each.values) >= width)
    if first == 0 or spelling.is_caption(texts[first - 1]) or _is_axis(parts[first]):
        first += 1  # the header is of numbers, or ends in one
    # A first row with an empty cell must not pass for the header, or for part of it.
    if any(each.label for each in parts[first : first + 1]):
        while first > 1 and not spelling.is_caption(texts[first - 2]) and _is_row(parts[first - 1]):
            first -= 1
    is_ragged = _runs_by_subsystem(parts[first : first + 2])
    width = len(parts[first].values) if is_ragged else width
    rows = {
        index: each
        for index, each in enumerate(parts[first:], first)
        if len(each.values) >= (width / 2 if each.tail else 1)
        and texts[index] not in texts[max(first - 2, 0) : first]
    }
    full = [each for each in rows.values() if len(each.values) >= width]
    has_labels = any(each.label or len(each.values) > width for each in full)
    return _Body(rows, first, width, has_labels, any(r.tail for r in rows.values()), is_ragged)


def _cells(
    body: _Body, header: _Header, labels: int, lines: Sequence[TextLine]
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's cells. A short row is an error, unless its values have only one place."""
    width = body.width
    columns = _label_columns([[*r.label, *r.values[:-width]] for r in body.rows.values()], labels)
    # Below its subsystems, a design has one value, such as its reliability.
    has_footers = not labels or spelling.keyword(header.names[0]).startswith(_SUBSYSTEM_WORDS)
    for (index, row), label in zip(body.rows.items(), columns, strict=True):
        values = list(row.values[-width:])
        if row.label and not labels:
            label = [" ".join(row.label)]  # in place of the first number
        is_footer = has_footers and len(values) == 1
        if len(values) == sum(map(bool, header.spans)):
            values = [values.pop(0) if span else "" for span in header.spans]
        elif spelling.keyword(" ".join(row.label)) in ("total", "system") and has_footers:
            values = [""] * (labels + width - len(label) - len(values)) + values
        elif body.is_ragged and not row.label:
            values += [""] * (width - len(values))
        elif len(values) == width - 1 and (blank := _blank_mpi(row, header.names[-width:])) >= 0:
            values.insert(blank, "")
        elif len(label) + len(values) < labels + width and not is_footer:
            number, text = lines[index]
            raise InputError(
                f"row {number!r}, {quote(text)}, has {counted(len(values), 'value')} and the "
                f"others have {width}; put a dash in each empty cell"
            )
        yield index, [*label, *values, *([" ".join(row.tail)] if row.tail else [])]


def _blank_mpi(row: Parts, names: list[str]) -> int:
    """Return where the row has the paper's own method's MPI, which is left blank; -1 if nowhere."""
    both = (f"{' '.join(row.label)} {name}" for name in names)
    own = r"(?i)(?=.*\bMPI\b).*\b(this|ours?|present|proposed)\b"
    places = [place for place, text in enumerate(both) if re.match(own, text)]
    return places[0] if len(places) == 1 else -1


def _is_axis(line: Parts) -> bool:
    """Return True for a header that is mostly numbers, as a grid's is."""
    label = " ".join(line.label)
    axes = TIME_WORDS | SETTING_WORDS | {*_SUBSYSTEM_WORDS}
    return bool(spelling.corner(label)) or spelling.keyword(label) in axes


def _is_row(line: Parts) -> bool:
    """Return True for a label and values that cannot be a header's, as years or an axis are."""
    label = " ".join(line.label)
    if not label or not line.values or line.tail or _is_axis(line) or _PROSE.search(label):
        return False
    return bool(spelling.statistic(label)) or any(
        re.search(r"[0-9]\.[0-9]", v) for v in line.values
    )


def _runs_by_subsystem(rows: Sequence[Parts]) -> bool:
    """Return True if the rows are numbered, and only the first has the whole system's values."""
    is_numbered = [row.values[:1] for row in rows] == [("1",), ("2",)]
    return is_numbered and not rows[1].label and len(rows[1].values) < len(rows[0].values)


def _grid_header(texts: list[str], width: int, has_labels: bool) -> _Header | None:
    """Read a header of numbers, whose corner may have one or both names on the line above."""
    last = parts_of(texts[-1])
    if len(last.values) != width - (not has_labels) or (has_labels and not _is_axis(last)):
        return None
    corner, start = " ".join(last.label), len(texts) - 1
    above = texts[-2] if start else ""
    is_name = above and not spelling.is_caption(above) and not _PROSE.search(above)
    if is_name and not has_labels and not spelling.corner(corner):
        names = [corner, *_names(above, 1, False)] if corner else _names(above, 2, False)
        if len(names) == 2:
            corner, start = "\\".join(names), start - 1
    tail = [" ".join(last.tail)] if last.tail else []
    return _Header([corner, *last.values, *tail], start, len(texts))


def _spanned(texts: list[str]) -> _Header | None:
    """Read a header that repeats, as "Mean SD Mean SD", with "Problem GA PSO" above it."""
    if len(texts) < 2 or spelling.is_caption(texts[-2]) or _PROSE.search(texts[-2]):
        return None
    names = _names(texts[-1], len(texts[-1]), False)
    repeated = [name for name in names if names.count(name) > 1]
    groups = names.count(names[-1])
    if groups < 2 or len(repeated) % groups:
        return None
    titles = _names(texts[-2], groups, True)
    if len(titles) < groups:
        return None
    gap = [""] * (len(repeated) // groups - 1)
    spans = [cell for title in titles[-groups:] for cell in (title, *gap)]
    labels = names[: -len(spans)] or titles[:-groups] or [""]
    return _Header([*labels, *names[-len(spans) :]], len(texts) - 2, len(texts), spans)


def _named_header(texts: list[str], width: int, has_labels: bool) -> _Header | None:
    """Return the lines above the rows that split into the right number of names, if any do."""
    fitting = [
        header
        for header in _possible_headers(texts, width, has_labels)
        if len(header.names) >= width and _are_label_names(header.names[:-width], has_labels)
        # A citation or a unit is only the end of a name.
        if not re.fullmatch(r"\[.*\]|\([^,]*\)", header.names[-width]) or header.start == 0
    ]
    titled = (h for h in fitting if len(h.names) > width and _are_label_names(h.names[:1], 0))
    return next(titled, fitting[0] if fitting else None)


def _possible_headers(texts: list[str], width: int, has_labels: bool) -> Iterator[_Header]:
    """Yield the last line, a line with others below it, and then ever more lines as one."""
    stop = len(texts)
    yield _Header(_names(texts[-1], width, has_labels), stop - 1, stop)
    starts = []
    for start in range(stop - 2, max(stop - _MOST_HEADER_LINES, -1), -1):
        if spelling.is_caption(texts[start]) or _PROSE.search(texts[start]):
            break
        starts.append(start)
    if starts:
        names, below = _names(texts[-2], width, has_labels), words_of(texts[-1])
        # The line below may end each name, as years or units do, or head the first rows.
        are_ends = "  " in texts[-1] or not any(word[0].isalpha() for word in below)
        if len(below) == width <= len(names) and are_ends:
            names[-width:] = map("{} {}".format, names[-width:], below)
            yield _Header(names, stop - 2, stop)
        if not texts[-1][:1].islower() or "=" in texts[-1]:
            yield _Header(names, stop - 2, stop - 1)
    for start in starts:
        yield _Header(texts[start:], start, stop)  # a line for each name
        yield _Header(_names(" ".join(texts[start:]), width, has_labels), start, stop)
    for start in starts[1:]:
        yield _Header(_names(" ".join(texts[start:-1]), width, has_labels), start, stop - 1)


def _names(text: str, width: int, has_labels: bool) -> list[str]:
    """Split a header into names for `width` values, and for any labels before them."""
    aligned = re.split(r"\s{2,}|\t", text)
    if len(aligned) > 1:
        # The labels' names may have only one space after them.
        first = aligned[0].split(" ", 1)
        is_short = len(aligned) < width + has_labels or _are_label_names(first, 0)
        aligned[:1] = first if is_short and _are_label_names(first[:1], 0) else aligned[:1]
        titles = [*takewhile(lambda name: _are_label_names([name], 0), aligned)]
        if len(aligned) - len(titles) * has_labels >= width:
            return aligned
    names = [word.replace(" ", TIE) for word in words_of(text)]
    wanted = width + has_labels
    for pattern in _JOINS:
        # The surer joins are made even where the count is already right, as with a blank corner.
        fewest = 1 if pattern in _JOINS[:3] else width if pattern == _JOINS[3] else wanted
        place = 1
        if pattern in _JOINS[4:] and _are_label_names(names[:-width], 0):
            break
        while place < len(names) > fewest:
            pair = names[place - 1 : place + 1]
            listed = re.fullmatch(r"\((\w+\d,.*|.*(\.\.\.|…).*)\)", pair[1])
            is_list = listed and not pair[0].casefold().startswith("slack")
            is_corner = place == 1 and len(names) == wanted and _are_label_names(pair[:1], 0)
            is_corner = is_corner and pattern == _JOINS[3]
            if re.fullmatch(pattern, " ".join(pair)) and not is_list and not is_corner:
                names[place - 1 : place + 1] = [TIE.join(pair)]
            else:
                place += 1
    return [name.replace(TIE, " ") for name in names]


def _are_label_names(names: list[str], unknown: int) -> bool:
    """Return True if the names are of labels, or are so few that they may be any word."""
    return len(names) <= unknown or all(spelling.keyword(name) in _LABEL_WORDS for name in names)


def _label_columns(labels: list[list[str]], count: int) -> list[list[str]]:
    """Deal each label's words to so many columns, of which the first are often left blank.

    The last column's names repeat, as the methods do for each problem, and so show where it begins.
    """
    if count <= 1:
        return [[" ".join(words)] * count for words in labels]
    endings = Counter(tuple(words[start:]) for words in labels for start in range(len(words)))
    wholes = Counter(map(tuple, labels))

    def start_of_last(words: list[str]) -> int:
        for start in range(len(words)):
            ending = tuple(words[start:])
            if endings[ending] > 1 and (wholes[ending] or words[start][0].isupper()):
                return start
        return max(len(words) - 1, 0)

    starts = [start_of_last(words) for words in labels]
    outer = _label_columns([w[:start] for w, start in zip(labels, starts, strict=True)], count - 1)
    return [
        [*first, " ".join(words[start:])]
        for first, words, start in zip(outer, labels, starts, strict=True)
    ]
