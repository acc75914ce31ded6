"""Read which units failed and which are censored, from a status or a failure mode column.

Counting a running unit as a failure biases a fit and is easy to miss. So an unknown word is a
fault, and each assumed meaning gets a note or a warning.
"""

import re
from collections.abc import Set
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import InputError, quote, unknown
from relopt.records.ambiguity_errors import offer
from relopt.records.cells import as_text, folded, is_absent, phrases
from relopt.records.files import Cell
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import Sheet, column_argument
from relopt.warning import CodedWarning, warn

# A column with more distinct values than these is not taken for a status, or for failure modes.
MOST_STATUSES = 8
MOST_MODES = 30


class Outcome(IntEnum):
    """What a row says of its unit: right-censored, failed, left- or interval-censored."""

    RUNNING = 0
    FAILED = 1
    LEFT = 2
    """Found failed at the first look."""
    INTERVAL = 3
    START = 4
    """In a repair log, observation of the system begins."""


FAILED_WORDS = phrases(
    """f, failed, failure, failures, fail, fails, broken, broke, breakdown, dead, died, death,
    event, uncensored, not censored, corrective, corrective maintenance, cm, exact, exact failure,
    observed, fracture, fractured, rupture, ruptured, unplanned, unscheduled, emergency"""
)
RUNNING_WORDS = phrases(
    """s, c, suspended, suspension, suspensions, suspend, susp, censored, censor, cens, right,
    right censored, rc, running, still running, working, operating, operational, in operation,
    active, in use, survived, survivor, surviving, survive, survival, alive, ok, good, intact, pass,
    passed, in service, not failed, no failure, non failure, unfailed, unbroken, runout, run out,
    dnf, did not fail, withdrawn, pm, preventive, preventative, preventive maintenance,
    preventative maintenance, scheduled, planned"""
)
END_WORDS = phrases(
    "end, ended, end of test, end of observation, end of study, eot, retired, retirement"
)
_START_WORDS = phrases("start, begin, start of observation")
LEFT_WORDS = phrases("left, left censored, lc")
INTERVAL_WORDS = phrases("interval, interval censored, ic")
# Failures, unless other rows are called failures outright.
REPAIR_WORDS = phrases("repair, repairs, repaired, replacement, replaced, recurrence, complete")
# Still working, if other rows are called failures outright.
_REMOVAL_WORDS = phrases("removed, removal")
YES_WORDS = phrases("1, yes, y, true, t, wahr, ja, vrai, oui")
NO_WORDS = phrases("0, no, n, false, falsch, nein, faux, non")
STATUS_CODES = phrases("-1, 0, 1, 2")
KNOWN_WORDS = (
    FAILED_WORDS
    | RUNNING_WORDS
    | END_WORDS
    | _START_WORDS
    | LEFT_WORDS
    | INTERVAL_WORDS
    | REPAIR_WORDS
    | _REMOVAL_WORDS
)

_PLAINLY_RUNNING = re.compile(
    r"\b(suspen(d|ded)$|^suspensions?$|censor|surviv|unfailed|no(t|n)? fail|still (run|work|in|op)"
    r"|run ?outs?$|^running$|^end of )"
)
# Status words that may as well be a side, a grade or a label.
_AMBIGUOUS = phrases("left, right, c, s, f, cm, pm, lc, rc, ic, start, end, good, pass, ok, active")


def status_word(cell: Cell) -> str:
    """Return a cell in the form of the word lists: "Failed" as "failed", 1.0 as "1"."""
    text = as_text(cell)
    if code := re.fullmatch(r"(-?[0-9])(\.00?|,0)", text):
        return code[1]
    # A sign or a decimal part must not vanish as punctuation.
    return text if re.fullmatch(r"[-+.,0-9]+", text) else folded(text)


def plainly_running(word: str) -> bool:
    """Return True if the word means censored, and could be no type or failure mode."""
    return bool(_PLAINLY_RUNNING.search(word))


def are_plainly_statuses(words: Set[str]) -> bool:
    """Return True if these known words show a status column, whatever its header."""
    if words in ({"f", "s"}, {"cm", "pm"}) or words & INTERVAL_WORDS - _AMBIGUOUS:
        return True
    failures = words & (FAILED_WORDS | REPAIR_WORDS | LEFT_WORDS)
    if failures and words & (RUNNING_WORDS | END_WORDS):
        return bool(words - _AMBIGUOUS)
    return all(map(plainly_running, words)) or words <= {"failed", "failure"}


Outcomes = NDArray[np.int_]
Meanings = dict[str, Outcome]

# Under these headers 1 means censored. Under "cens" or "censor" it often means failed.
_SURELY_CENSORED = re.compile(r"\b(censored|suspen\w+|running|surviv\w+)\b")
# Headers under which an x marks the rows that the header describes.
_TICKED = re.compile(r"^(failed|failure|(right )?censored|suspen\w+|(still )?running|survived)$")
# Reasons to take out a unit that had not failed.
_NO_FAILURE = re.compile(
    r"^(scheduled|planned|preventa?t?ive|routine|precautionary)\b|^overhaul(ed)?$"
    r"|\b(time|life) (expired|limit\w*)|^no (fault|defect|trouble)|^(nff|ntf|upgraded?|sold)$"
    r"|^test (stopped|ended|terminated|complete\w*)|^not yet\b|^still\b|^decommission"
)
_NO_MODE = RUNNING_WORDS - {"s", "c", "rc", "right"} | END_WORDS | {"0", "removed"}


def read_outcomes(sheet: Sheet) -> Outcomes | None:
    """Return each row's `Outcome`, or None if no column gives it."""
    named = [role for role in ("event", "censored") if role in sheet]
    if not named:
        if "mode" in sheet and "event" not in sheet.reading.columns:
            return _outcomes(sheet, "mode", _mode_meanings(sheet))
        if sheet.reading.failed:
            raise InputError(
                f"no column was found for {argument('failed')} to apply to; "
                f"name it with {column_argument('event', 'NAME')}"
            )
        return None
    first, *second = [_outcomes(sheet, role, _meanings(sheet, role)) for role in named]
    for other in second:
        for index in np.flatnonzero((first == Outcome.RUNNING) != (other == Outcome.RUNNING)):
            sheet.fault(index, "censored", f"contradicts column {quote(sheet.title('event'))}")
        # The columns agree on what failed, so keep the one that says how.
        first = np.maximum(first, other)
    return first


def read_modes(sheet: Sheet, failed: NDArray[np.bool_]) -> NDArray[np.str_] | None:
    """Return each failure's mode. Letter case and spacing do not make a new mode."""
    if "mode" not in sheet:
        return None
    spellings: dict[str, str] = {}
    names = {}
    for cell in sheet.distinct(sheet.positions["mode"]):
        text = "unknown" if is_absent(cell) else as_text(cell)[:200]
        names[cell] = spellings.setdefault(" ".join(text.casefold().split()), text)
    return np.where(failed, np.array([names[cell] for cell in sheet.cells("mode")]), "")


def _words(sheet: Sheet, role: str) -> set[str]:
    return set(map(status_word, sheet.distinct(sheet.positions[role])))


def _outcomes(sheet: Sheet, role: str, meanings: Meanings) -> Outcomes:
    """Look up each row's word in `meanings`, and record a fault for an unknown one."""
    values = sheet.distinct(sheet.positions[role])
    known = {cell: int(meanings.get(status_word(cell), -1)) for cell in values}
    cells = sheet.cells(role)
    outcomes: Outcomes = np.array([known[cell] for cell in cells])
    if (outcomes < 0).any():
        choices = _choices(sheet, role, meanings)
        advice = "write 1 or 0, F or S, failed or suspended"
        advice += f", or {offer(choices)}" if choices else ""
        for index in np.flatnonzero(outcomes < 0).tolist():
            cell = cells[index]
            problem = f"{quote(as_text(cell))} is no status" if cell != "" else "is empty"
            if index not in sheet.faults:
                sheet.answers[index] = list(choices)
            sheet.fault(index, role, f"{problem}; {advice}")
    outcomes[outcomes < 0] = Outcome.RUNNING
    return outcomes


def _choices(sheet: Sheet, role: str, meanings: Meanings) -> dict[str, str]:
    """Return the arguments that would each settle a column with unknown values."""
    values = sheet.distinct(sheet.positions[role])
    if len(values) > MOST_MODES:
        return {column_argument(role, "none"): "if this column is no status"}
    texts = sorted({status_word(c): as_text(c) for c in values if c != ""}.values())
    strange = [text for text in texts if status_word(text) not in meanings]
    failures = [text for text in texts if meanings.get(status_word(text)) == Outcome.FAILED]
    if all(re.fullmatch(r"-?[0-9.]+", text) for text in texts):
        sets = [[text] for text in reversed(texts)]
        if "0" in texts and len(texts) > 2:
            sets.append([text for text in texts if text != "0"])
    elif failures:
        sets = [failures, failures + strange]
    else:
        sets = [[text] for text in strange]
    choices = {
        argument("failed", chosen): f"if only {' and '.join(chosen)} means failed"
        for chosen in sets[:MOST_STATUSES]
    }
    if len(strange) > 1 and not sheet.is_given(role) and "mode" not in sheet:
        choices[column_argument("mode", sheet.title(role))] = "if these are failure modes"
    return choices


def _stated_meanings(sheet: Sheet, role: str, words: Set[str]) -> Meanings:
    """Return the meanings when the user names the failures: the rest are running."""
    for value in sheet.reading.failed:
        if status_word(value) not in words:
            values = map(as_text, sheet.distinct(sheet.positions[role])[:99])
            raise unknown(f"value of column {quote(sheet.title(role))},", value, values)
    meanings = dict.fromkeys(words, Outcome.RUNNING)
    meanings |= dict.fromkeys(map(status_word, sheet.reading.failed), Outcome.FAILED)
    if role != "mode":
        meanings |= _bounds_and_starts()
        if meanings.get("-1") == Outcome.RUNNING and {"0", "1"} <= words:
            meanings["-1"] = Outcome.LEFT
            warn(
                CodedWarning(
                    "assumed-status",
                    f"In column {quote(sheet.title(role))}, -1 was read as found already failed.",
                )
            )
    failed = " and ".join(value or "a blank" for value in sheet.reading.failed)
    verb = "was" if len(sheet.reading.failed) == 1 else "were"
    sheet.notes.append(f"In column {quote(sheet.title(role))}, {failed} {verb} read as failed.")
    return meanings


def _bounds_and_starts() -> Meanings:
    meanings = dict.fromkeys(LEFT_WORDS, Outcome.LEFT)
    meanings |= dict.fromkeys(INTERVAL_WORDS, Outcome.INTERVAL)
    return meanings | dict.fromkeys(_START_WORDS, Outcome.START)


def _meanings(sheet: Sheet, role: str) -> Meanings:
    """Return the Outcome of each word that this status column may hold."""
    words = _words(sheet, role)
    if sheet.reading.failed and (role == "event" or "event" not in sheet):
        return _stated_meanings(sheet, role, words)
    title = quote(sheet.title(role))
    meanings = _flag_meanings(sheet, role, words) | _bounds_and_starts()
    meanings |= dict.fromkeys(FAILED_WORDS - ({"f"} if "t" in words else set()), Outcome.FAILED)
    meanings |= dict.fromkeys(RUNNING_WORDS | END_WORDS, Outcome.RUNNING)
    meanings |= dict.fromkeys(filter(plainly_running, words - meanings.keys()), Outcome.RUNNING)
    if "s" in words:
        del meanings["c"]  # beside S for suspended, C may well mean complete
    # Single letters for left, interval, right, exact, failed and suspended.
    if words & {"l", "i"} and words <= set("lirefs"):
        meanings |= {"l": Outcome.LEFT, "i": Outcome.INTERVAL}
        meanings |= {"r": Outcome.RUNNING, "e": Outcome.FAILED}
    if words == {"f", "e"}:
        meanings["e"] = Outcome.RUNNING
        sheet.notes.append(f"In column {title}, E was read as the end of observation.")
    if not words & FAILED_WORDS:
        meanings |= dict.fromkeys(REPAIR_WORDS, Outcome.FAILED)
    elif removals := words & _REMOVAL_WORDS:
        meanings |= dict.fromkeys(removals, Outcome.RUNNING)
        both = argument("failed", sorted(words & FAILED_WORDS | removals))
        warn(
            CodedWarning(
                "assumed-status",
                f"In column {title}, {quote(min(removals))} was read as taken out while still "
                f"working; if those units had failed, say {both}.",
            )
        )
    return meanings


def _flag_meanings(sheet: Sheet, role: str, words: Set[str]) -> Meanings:
    """Return what 1 and 0, or yes and no, mean under this header."""
    name, title = folded(sheet.title(role)), quote(sheet.title(role))
    yes, no = Outcome.FAILED, Outcome.RUNNING
    if role == "censored" and not re.search(r"\b(not|non|un) ?cens", name):
        yes, no = Outcome.LEFT if "left" in name.split() else Outcome.RUNNING, Outcome.FAILED
    meanings = dict.fromkeys(YES_WORDS, yes) | dict.fromkeys(NO_WORDS | {"f"}, no)
    if words == {"x", ""} and _TICKED.search(name):
        meaning = "failed" if yes == Outcome.FAILED else "still running"
        sheet.notes.append(f"In column {title}, a row marked x was read as {meaning}.")
        return {"x": yes, "": no}
    if not words & (YES_WORDS | NO_WORDS):
        return meanings
    if role == "event":
        if words & {"1", "0"} and name != "event":
            sheet.notes.append(f"In column {title}, 1 was read as failed.")
        return meanings
    meaning = {Outcome.RUNNING: "still running", Outcome.LEFT: "found failed"}.get(yes, "failed")
    sheet.notes.append(f"In column {title}, 1 or yes was read as {meaning}.")
    # SurPyval's tables have x and c, where c is -1 left, 0 failed, 1 right and 2 interval.
    is_surpyval = name == "c" and bool({"x", "xl"} & set(map(folded, sheet.header)))
    if "-1" in words:
        meanings["-1"] = Outcome.LEFT
        sheet.notes.append(f"In column {title}, -1 was read as found already failed.")
    if is_surpyval and "lower" in sheet:
        meanings["2"] = Outcome.INTERVAL
    is_sure = is_surpyval or sheet.is_given(role) or _SURELY_CENSORED.search(name)
    if not is_sure and "event" not in sheet and words <= {"-1", "0", "1"}:
        _warn_of_both_readings(sheet, role)
    return meanings


def _warn_of_both_readings(sheet: Sheet, role: str) -> None:
    codes = rough_numbers(sheet, sheet.positions[role])
    counts = np.ones(len(codes))
    if "count" in sheet:
        counts = np.nan_to_num(rough_numbers(sheet, sheet.positions["count"]))
    ones, zeros = (f"{counts[codes == code].sum():,.0f}" for code in (1, 0))
    warn(
        CodedWarning(
            "ambiguous-censoring",
            f"Column {quote(sheet.title(role))} can be read two ways. With 1 as still running, as "
            f"here, there are {zeros} failures and {ones} still running. With 1 as failed, as in "
            f"R, there are {ones} failures and {zeros} still running: for that, say "
            f"{argument('failed', 1)}. To confirm this reading, say {argument('failed', 0)}.",
        )
    )


def _mode_meanings(sheet: Sheet) -> Meanings:
    """Return the meanings where there is no status: a row with a failure mode failed."""
    words = _words(sheet, "mode")
    if sheet.reading.failed:
        return _stated_meanings(sheet, "mode", words)
    values = sheet.distinct(sheet.positions["mode"])
    blank = {status_word(cell) for cell in values if is_absent(cell)}
    sure = set(filter(plainly_running, words)) - {"suspension", "runout", "run out"}
    # A suspension can break and a shaft can run out, so these yield to a plainer word.
    likely = set() if sure else words & (_NO_MODE | {"s"})
    running = sure | likely | blank | (words & _NO_MODE - {"suspension", "runout", "run out"})
    running |= set(filter(_NO_FAILURE.search, words))
    title = quote(sheet.title("mode"))
    if assumed := running - sure - {"suspension"}:
        listed = " or ".join(quote(word) if word else "nothing" for word in sorted(assumed))
        warn(
            CodedWarning(
                "assumed-status",
                f"Rows with {listed} in column {title} were read as still running; if every row "
                f"is a failure, say {column_argument('event', 'none')}.",
            )
        )
    elif not running:
        sheet.notes.append(f"Every row has a mode in column {title}, so each is a failure.")
    return dict.fromkeys(words, Outcome.FAILED) | dict.fromkeys(running, Outcome.RUNNING)
