"""Check whether a column that got no role could change the answer, and ask or warn if so."""

import re

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import quote
from relopt.records.ambiguity_errors import ask, together
from relopt.records.cells import as_text, folded, is_number, suggests_age
from relopt.records.columns import may_count, other_ends, time_candidates
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import Sheet, column_argument
from relopt.records.status import (
    FAILED_WORDS,
    INTERVAL_WORDS,
    MOST_MODES,
    MOST_STATUSES,
    NO_WORDS,
    RUNNING_WORDS,
    STATUS_CODES,
    YES_WORDS,
    plainly_running,
    status_word,
)
from relopt.warning import CodedWarning, warn

# A column with more distinct values than this identifies units, and does not group them.
_MOST_GROUPS = 20
_REMARKS_SEARCHED = 2000
_STATUS_LIKE = re.compile(r"\b(code|flag|ind|indicator|status|stat|event|fail\w*|dead|death|c)\b")
# Left out are the words that may as well be a side, a grade or a name.
_SURE_STATUS_WORDS = (FAILED_WORDS | RUNNING_WORDS) - {"c", "right", "good", "cm", "rc", "pass"}


def groups(sheet: Sheet) -> dict[str, NDArray[np.str_]]:
    """Return each unread column that splits the rows into a few groups, by header."""
    found = {}
    for place, name in sheet.unused().items():
        values = sheet.distinct(place)
        if 2 <= len(values) <= min(_MOST_GROUPS, len(sheet.rows) - 1):
            texts = {cell: as_text(cell)[:80] for cell in values}
            found[name or f"column {place + 1}"] = np.array([texts[c] for c in sheet.column(place)])
    return found


def check_for_unread_status(sheet: Sheet) -> None:
    """With no status found, refuse a column that looks like one; warn of any that may be."""
    if "event" in sheet.reading.columns:
        return
    others = sheet.unused()
    if "type" in sheet and not sheet.is_given("type"):
        others[sheet.positions["type"]] = sheet.title("type")
    possible = {}
    for place, name in others.items():
        values = sheet.distinct(place)
        if len(values) > min(MOST_MODES, max(2, len(sheet.rows) - 1)):
            _warn_of_remarks(sheet, place)
            continue
        if _looks_like_status(sheet, place):
            raise ask(f"column {quote(name)} looks like a status", _status_choices(sheet, place))
        is_few = 2 <= len(values) <= MOST_STATUSES and len(values) < len(sheet.rows)
        marked = any(plainly_running(status_word(v)) for v in values)
        if (is_few or marked) and place in sheet.unused():
            possible[name] = [as_text(value) for value in values if value != ""]
    if possible:
        name, texts = next(iter(possible.items()))
        listed = ", ".join(
            f"{quote(name)} ({', '.join(map(quote, texts[:4]))})"
            for name, texts in possible.items()
        )
        example = together(column_argument("event", name), argument("failed", texts[0]))
        warn(
            CodedWarning(
                "unread-status",
                f"{_all_failed(sheet)}, but these unread columns have few values: {listed}. If "
                f"one is a status, say which value means failed, as in {example}; if none is, say "
                f"{column_argument('event', 'none')}.",
            )
        )


def _all_failed(sheet: Sheet) -> str:
    # A row with no date of removal is still running, even with no status.
    return f"Every {'removal' if 'removed' in sheet else 'row'} was read as a failure"


def _warn_of_remarks(sheet: Sheet, place: int) -> None:
    """Warn if free text, such as "still running", tells of units that did not fail."""
    if sheet.holds_numbers(place):
        return
    for text in map(as_text, sheet.distinct(place)[:_REMARKS_SEARCHED]):
        if plainly_running(status_word(text)):
            warn(
                CodedWarning(
                    "unread-status",
                    f"{_all_failed(sheet)}, but column {quote(sheet.header[place])} says "
                    f"{quote(text)}. If some units did not fail, add a status column; if all did, "
                    f"say {column_argument('event', 'none')}.",
                )
            )
            return


def warn_of_second_status(sheet: Sheet, *, all_failed: bool) -> None:
    """Warn of an unread column that may be the real status."""
    if "event" in sheet.reading.columns or not {"event", "censored", "lower"} & {*sheet.positions}:
        return
    for place, name in sheet.unused().items():
        values = sheet.distinct(place)
        if not 2 <= len(values) <= MOST_STATUSES:
            continue
        words = set(map(status_word, values))
        censors = "cens" in folded(name) or words & INTERVAL_WORDS
        if censors or (all_failed and _looks_like_status(sheet, place)):
            warn(
                CodedWarning(
                    "unread-status",
                    f"Column {quote(name)} was not read; if it says which units failed, say "
                    f"{column_argument('event', name)}.",
                )
            )


def _looks_like_status(sheet: Sheet, place: int) -> bool:
    words = set(map(status_word, sheet.distinct(place)))
    if len(words) > MOST_STATUSES:
        return False
    if len(words) == 2 and words <= YES_WORDS | NO_WORDS | {"", "x"}:
        return True
    is_coded = len(words) > 1 and words <= STATUS_CODES
    if is_coded and ("-1" in words or _STATUS_LIKE.search(folded(sheet.header[place]))):
        return True
    return bool(words & _SURE_STATUS_WORDS)


def _status_choices(sheet: Sheet, place: int) -> dict[str, str]:
    """Return the arguments that would each say what a status-like column means."""
    name = sheet.header[place]
    texts = sorted(as_text(cell) for cell in sheet.distinct(place) if cell != "")
    as_event = column_argument("event", name)
    if set(map(status_word, sheet.distinct(place))) <= YES_WORDS | NO_WORDS:
        choices = {
            as_event: "if it marks failures",
            column_argument("censored", name): "if it marks units still running",
        }
    else:
        choices = {
            together(as_event, argument("failed", text)): f"if only {text} means failed"
            for text in reversed(texts)
            if not plainly_running(status_word(text))
        }
        if "" in sheet.distinct(place):
            choices[together(as_event, argument("failed", ""))] = "if only a blank means failed"
    return choices | {column_argument("event", "none"): "if every row is a failure"}


def refuse_unread_survivors(sheet: Sheet) -> None:
    """Refuse an unread column of censored units, whose loss would bias a fit."""
    if "censored" in sheet.reading.columns:
        return
    for place, name in sheet.unused().items():
        named = re.search(r"\b(suspen|censor|surviv)", folded(name))
        if named and any(map(is_number, sheet.distinct(place))):
            raise ask(
                f"column {quote(name)} seems to hold units that have not failed, which need rows "
                "of their own, with a time, a status and a count",
                {column_argument("censored", "none"): "to go without them"},
            )


def warn_of_numbers(sheet: Sheet) -> None:
    """Warn of what may be a count, an interval's other end, or the real time."""
    ends = [] if "lower" in sheet else other_ends(sheet)
    rivals = time_candidates(sheet) if "time" in sheet and not sheet.is_given("time") else []
    for place, name in sheet.unused_numbers().items():
        unread = f"Column {quote(name)} was not read"
        if place in ends:
            warn(
                CodedWarning(
                    "unread-interval-end",
                    f"{unread}. If failures are known only to lie between two ages, name them "
                    f"with {column_argument('lower', 'NAME')} and "
                    f"{column_argument('upper', 'NAME')}; if observation began at this age, say "
                    f"{column_argument('entry', name)}.",
                )
            )
        elif place in rivals:
            warn(
                CodedWarning(
                    "unread-time",
                    f"{unread}, and the times are from {quote(sheet.title('time'))}; if it holds "
                    f"the units' lives, say {column_argument('time', name)}.",
                )
            )
        elif sheet.is_open("count") and _is_running_tally(sheet, place):
            warn(
                CodedWarning(
                    "unread-count",
                    f"{unread}, so each row is one unit. If it is a running total, give each "
                    "row's own number of failures in its place, and add the units that are still "
                    "running.",
                )
            )
        elif sheet.is_open("count") and (may_count(sheet, place) or _counts_things(sheet, place)):
            warn(
                CodedWarning(
                    "unread-count",
                    f"{unread}; if it counts each row's units, say "
                    f"{column_argument('count', name)}.",
                )
            )
        elif sheet.is_open("entry") and re.search(r"\b(trunc|entry)", folded(name)):
            warn(
                CodedWarning(
                    "unread-entry",
                    f"{unread}; if observation began at this age, say "
                    f"{column_argument('entry', name)}.",
                )
            )


def _is_running_tally(sheet: Sheet, place: int) -> bool:
    """Return True for a cumulative count of failures that ever rises by more than 1."""
    if not re.search(r"\b(cum\w*|total)\b.*\bfail", folded(sheet.header[place])):
        return False
    totals = rough_numbers(sheet, place)
    return bool((totals % 1 == 0).all() and (np.diff(totals, prepend=0) > 1).any())


def _counts_things(sheet: Sheet, place: int) -> bool:
    """Return True if a column may count units.

    Its header is a word for a count, or one such as "Pumps" or "#" over whole numbers of which some
    are 1.
    """
    name = folded(sheet.header[place])
    if re.search(r"\b(counts?|qty|quantity)\b", name):
        return True
    may_be_amount = re.search(r"[^su]s$|^(|no|nr|total|population|amount|(group )?size)$", name)
    if not may_be_amount or suggests_age(sheet.header[place]):
        return False
    values = rough_numbers(sheet, place)
    repeats = 1 < len(sheet.distinct(place)) < len(values)
    return bool(repeats and (values % 1 == 0).all() and values.min() == 1)
