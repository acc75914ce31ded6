"""Which units failed. Counting a running unit as a failure is the easiest mistake to miss."""

import re

import numpy as np
from numpy.typing import NDArray

from relopt.errors import InputError, quote
from relopt.records.grid import Cell
from relopt.records.sheet import Sheet, as_text, folded, phrases
from relopt.records.source import column_argument

_FAILED = phrases(
    """f, failed, failure, fail, broken, broke, breakdown, dead, died, event, uncensored,
    corrective"""
)
_RUNNING = phrases(
    """s, c, suspended, suspension, susp, censored, right censored, running, still running, working,
    operating, in operation, active, in use, survived, alive, ok, in service, not failed, pm,
    preventive, preventative, scheduled, planned"""
)
_YES = phrases("1, yes, y, true, t, wahr, ja, vrai, oui")
_NO = phrases("0, no, n, false, falsch, nein, faux, non")
_MOST_STATUSES = 8


def read_outcomes(sheet: Sheet) -> NDArray[np.bool_] | None:
    """Whether each row failed; None if no column says."""
    _refuse_unread_survivors(sheet)
    named = [role for role in ("event", "censored") if role in sheet]
    if not named and "event" not in sheet.reading.columns:
        _refuse_unnamed_status(sheet)
    answers = [_failed_by(sheet, role) for role in named]
    if len(answers) == 2:
        for index in np.flatnonzero(answers[0] != answers[1]):
            sheet.fault(index, "censored", f"contradicts column {quote(sheet.title('event'))}")
    return answers[0] if answers else None


def _refuse_unread_survivors(sheet: Sheet) -> None:
    if "censored" in sheet.reading.columns:
        return
    for index, name in sheet.unused().items():
        holds_numbers = any(as_text(cell)[:1].isdigit() for cell in sheet.column(index))
        if holds_numbers and re.search(r"\b(suspen|censor|surviv)", folded(name)):
            raise InputError(
                f"column {quote(name)} seems to hold units that have not failed; give them rows of "
                "their own, with a time, a status and a count, "
                f"or say {column_argument('censored', 'none')}"
            )


def _refuse_unnamed_status(sheet: Sheet) -> None:
    others = sheet.unused()
    if "type" in sheet and "type" not in sheet.reading.columns:
        others[sheet.positions["type"]] = sheet.title("type")
    for index, name in others.items():
        values = {_status(cell) for cell in set(sheet.column(index))}
        few = len(values) <= min(_MOST_STATUSES, max(2, len(sheet.rows) - 1))
        flags = len(values) == 2 and values <= _YES | _NO | {"", "x"}
        if flags or (few and values & (_FAILED | _RUNNING) - {"c"}):
            raise InputError(
                f"column {quote(name)} looks like a status; "
                f"say {column_argument('event', name)} if it marks failures, "
                f"{column_argument('censored', name)} if it marks units still running, "
                f"or {column_argument('event', 'none')} if every row is a failure"
            )


def _status(cell: Cell) -> str:
    text = as_text(cell)
    if re.fullmatch(r"[01](\.00?|,0)", text):
        return text[0]
    # A sign or a decimal part must not vanish as punctuation.
    return text if any(character.isdigit() for character in text) else folded(text)


def _failed_by(sheet: Sheet, role: str) -> NDArray[np.bool_]:
    cells = sheet.cells(role)
    words = {cell: _status(cell) for cell in set(cells)}
    seen = set(words.values())
    yes, no = (True, False) if role == "event" else (False, True)
    meanings = dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    meanings |= dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)
    if "t" in seen:
        meanings["f"] = no
    if "s" in seen:
        del meanings["c"]  # beside S for suspended, C may well mean complete
    if role == "event" and seen & {"1", "0"} and folded(sheet.title(role)) != "event":
        sheet.notes.append(f"In column {quote(sheet.title(role))}, 1 was read as failed.")
    if role == "censored" and seen & (_YES | _NO):
        sheet.notes.append(
            f"In column {quote(sheet.title(role))}, 1 or yes was read as still running."
        )
    for index, cell in enumerate(cells):
        if words[cell] not in meanings:
            problem = f"{quote(as_text(cell))} is no status" if cell != "" else "is empty"
            sheet.fault(index, role, f"{problem}; write 1 or 0, F or S, failed or suspended")
    return np.array([meanings.get(words[cell], False) for cell in cells])
