"""Split a table that was pasted from a PDF, and has only spaces between its cells.

A row is a label and then values, so it is split from the right. The usual number of values says
how many names the header has, and its words are joined until there are that many.
"""

import re
from collections import Counter
from collections.abc import Sequence

from relopt.errors import InputError, quote
from relopt.records.files import RowLabel
from relopt.records.printed import spelling
from relopt.records.printed.spelling import METHOD_WORDS, PROBLEM_WORDS, SETTING_WORDS, TIME_WORDS

Line = tuple[RowLabel, list[str]]

# Stands for a space inside a cell while a line is split at the others.
_TIE = "\ue000"
_INSIDE_A_CELL = re.compile(
    r"\([^()]*\)|\[[^\[\]]*\]|(?<=[0-9]) ?[×x·] ?10 ?\^?(?:[-−–+] ?)?[0-9]+"
    r"| ?[±\\] ?|(?<=[^\W\d]) = |(?<=[^\W\d][0-9]) = (?=[0-9])"
    r"|(?<=[0-9]) ?[eE] ?[-−–+] ?[0-9]+|(?<=[0-9]) (?:%|[*†‡]+)(?= |$)"
    r"|(?i:\b(?:std\.?|standard) dev\w*|\b(?:cpu|run|mission) time|\bno\. of \w+|\bslacks? of \w+"
    r"|\b(?:system|total|best|mean|worst) (?:reliability|availability|cost|weight|volume|value)"
    r"|\bslack g?_?[0-9]\b(?![.,])|\b(?:population|pop\.?) size| et al\b)"
)
# Each matches a word that belongs with the one before it. The surest come first.
_JOINS = (
    r"\S+ (\(.*\)|\[.*\]|%)",
    rf"\S+ (and|&|of)|.*{_TIE}(and|&|of) \S+",
    r"(?i:(this|our|present|proposed|the) (study|paper|work|method|approach|algorithm))",
    r"(Method|Algorithm|Design|Case|Model|Ref\.?) ([A-Z]|[0-9]+|[IVX]+)",
    r"(?i:(our|proposed|improved|modified|hybrid) \S+)",
    r"\S+ ([a-z]{3,}|(19|20)[0-9]{2})",
)
_LABEL_WORDS = (
    METHOD_WORDS | PROBLEM_WORDS | {"statistic", "statistics", "metric", "measure", "index"}
)


def split_lines(lines: Sequence[tuple[RowLabel, str]], notes: list[str]) -> list[Line]:
    """Return each line's cells. A caption or a note stays whole, as one cell."""
    words = [_words(text) for _, text in lines]
    counts = [
        0 if spelling.is_caption(text) else _count_values(each)
        for (_, text), each in zip(lines, words, strict=True)
    ]
    rows: list[Line] = [(number, [text]) for number, text in lines]
    if not any(counts):
        return rows
    # Weighted by length, since the rows below a design may have one value each.
    width = max(Counter(filter(None, counts)).items(), key=lambda item: item[0] * item[1])[0]
    first = next(index for index, count in enumerate(counts) if count >= width)
    has_own = first == 0 or spelling.is_caption(lines[first - 1][1]) or _is_axis(words[first])
    top = first if has_own else first - 1
    body = [index for index in range(top + 1, len(lines)) if counts[index]]
    most_words = max((len(words[index]) - width for index in body), default=0)
    if width == 1 and not most_words:
        return rows
    header = _header(lines[top][1], width, most_words)
    titles, spans = _spans(lines[top - 1][1], header) if top else ([], [])
    if spans:
        width = len(spans)
        header = [*(titles or [""]), *header[-width:]]
    elif len(header) == width and most_words > 0 and spelling.keyword(header[0]) in _LABEL_WORDS:
        width -= 1  # the labels end in a number, as "Method 1" does
    labels = max(len(header) - width, min(most_words, 1), 0)
    if len(header) < width or not _are_label_names(header[:labels]):
        notes.append(
            f"The header {quote(lines[top][1])} does not split into {width} names, so the columns "
            "are numbered. Put two spaces between its names."
        )
        header, labels = [f"column {place + 1}" for place in range(width)], min(labels, 1)
    rows[top] = (lines[top][0], [""] * (labels + width - len(header)) + header)
    if spans:
        rows[top - 1] = (lines[top - 1][0], [""] * labels + spans)
    for index in body:
        number, text = lines[index]
        count = min(counts[index], width)
        values = words[index][-count:]
        # Below its subsystems, a design has one value, such as its reliability.
        if count == sum(map(bool, spans)):
            values = [values.pop(0) if span else "" for span in spans]
        elif 1 < count < width:
            raise InputError(
                f"row {number!r}, {quote(text)}, has {count} values and the others have "
                f"{width}; put a dash in each empty cell"
            )
        label = _label_cells(words[index][:-count], labels or int(count < width))
        rows[index] = (number, label + values)
    return rows


def _words(text: str) -> list[str]:
    text = _INSIDE_A_CELL.sub(lambda match: match[0].replace(" ", _TIE), " ".join(text.split()))
    words: list[str] = []
    for word in (word.replace(_TIE, " ") for word in text.split(" ")):
        follows_value = bool(words) and spelling.is_value(words[-1])
        # An SD in brackets, or the sign of a test, belongs to the number before it.
        is_tail = word in ("+", "=", "≈") or word.startswith("(")
        is_sign = word in ("-", "−") and follows_value and spelling.mean_and_spread(words[-1])
        if follows_value and (is_sign or (is_tail and spelling.is_value(f"{words[-1]} {word}"))):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _count_values(words: list[str]) -> int:
    """Count the values and dashes that end a line."""
    count = 0
    for word in reversed(words):
        if not (spelling.is_value(word) or spelling.is_blank(word)):
            break
        count += 1
    return count


def _is_axis(words: list[str]) -> bool:
    """Return True for a header that is mostly numbers, as a grid's is."""
    label = " ".join(words[: len(words) - _count_values(words)])
    axes = TIME_WORDS | SETTING_WORDS | {"subsystem", "stage"}
    return bool(spelling.corner(label)) or spelling.keyword(label) in axes


def _header(text: str, width: int, label_words: int) -> list[str]:
    """Return the names in a header above `width` values, and labels of so many words."""
    aligned = re.split(r"\s{2,}|\t", text)
    if len(aligned) >= max(width, 2):
        return aligned
    names = [word.replace(" ", _TIE) for word in _words(text)]
    wanted = width + (label_words > 0)
    for pattern in _JOINS:
        place = 1
        # A bracket joins its name even where the count is already right, as with a blank corner.
        while place < len(names) and len(names) > (width if pattern in _JOINS[:4] else wanted):
            pair = names[place - 1 : place + 1]
            is_list = re.fullmatch(r"\((\w+\d, ?.*|.*(\.\.\.|…).*)\)", pair[1])
            is_corner = place == 1 and len(names) == wanted and pattern == _JOINS[3]
            if re.fullmatch(pattern, " ".join(pair)) and not is_list and not is_corner:
                names[place - 1 : place + 1] = [_TIE.join(pair)]
            else:
                place += 1
    names = [name.replace(_TIE, " ") for name in names]
    if len(names) > wanted and all(map(spelling.is_value, names[-width:])):
        return [" ".join(names[:-width]), *names[-width:]]
    return names


def _are_label_names(names: list[str]) -> bool:
    """Return True unless words are left over that belong to the names of other columns."""
    return len(names) < 2 or all(spelling.keyword(name) in _LABEL_WORDS for name in names)


def _label_cells(words: list[str], count: int) -> list[str]:
    """Deal a label's words to its columns from the right, since the first are often left blank."""
    if not count:
        return words
    words = [""] * (count - len(words)) + words
    split = len(words) - count + 1
    return [" ".join(words[:split]), *words[split:]]


def _spans(text: str, names: list[str]) -> tuple[list[str], list[str]]:
    """Read the line above a header that repeats, as "Problem GA PSO" above "Mean SD Mean SD".

    Return the names of the labels, and a name or a blank for each value; or else two empty lists.
    """
    repeated = [name for name in names if names.count(name) > 1]
    groups = names.count(names[-1])
    if groups < 2 or len(repeated) % groups or spelling.is_caption(text):
        return [], []
    titles = _header(text, groups, 1)
    if len(titles) < groups:
        return [], []
    gap = [""] * (len(repeated) // groups - 1)
    spans = [cell for title in titles[-groups:] for cell in (title, *gap)]
    return names[: -len(spans)] or titles[:-groups], spans
