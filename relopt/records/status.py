"""Read which units failed and which are censored, from a status or a failure mode column.

Counting a running unit as a failure biases a fit and is easy to miss. So an unknown word is a
fault, and a column that can be read two ways is a question.
"""

import re
from collections import Counter
from collections.abc import Callable, Set
from enum import IntEnum
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import InputError, quote, unknown
from relopt.plurals import counted
from relopt.records.ambiguity_errors import answer, ask, offer
from relopt.records.cells import as_text, folded, is_absent, name_key, phrases
from relopt.records.files import Cell
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import Sheet, column_argument

# A column with more distinct values than these is not taken for a status, or for failure modes.
MOST_STATUSES = 8
MOST_MODES = 30
# Free text is judged by so many of its distinct values.
_REMARKS_SEARCHED = 2000
# A command that names more values than this is not read.
_MOST_LISTED = 4
REST = "rest"
"""As a value of `failed`: every row whose words do not say that it is no failure."""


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
    observed, fracture, fractured, rupture, ruptured, unplanned, unscheduled, emergency, em, bd,
    reactive,
    defekt, ausgefallen, ausfall, kaputt, storung, panne, en panne, defaillant, defaillance,
    correctif, fallo, falla, fallado, averia, averiado, correctivo, falha, guasto, storing"""
)
RUNNING_WORDS = phrases(
    """s, c, suspended, suspension, suspensions, suspend, susp, censored, censor, cens, right,
    right censored, rc, running, still running, working, operating, operational, in operation,
    active, in use, survived, survivor, surviving, survive, survival, alive, ok, good, intact, pass,
    passed, in service, not failed, no failure, non failure, unfailed, unbroken, runout, run out,
    dnf, did not fail, withdrawn, pm, preventive, preventative, preventive maintenance,
    preventative maintenance, scheduled, planned, proactive, on wing,
    intakt, in betrieb, lauft, lauft noch, io,
    i o, in ordnung, zensiert, en service, en marche, en fonctionnement, censure, en servicio,
    funcionando, operando, operativo, censurado, em operacao, funzionante, in servizio,
    in bedrijf"""
)
END_WORDS = phrases(
    """end, ended, end of test, end of observation, end of study, eot, retired, retirement, ende,
    fin, fim, einde, last seen, last reading, current reading"""
)
_START_WORDS = phrases("start, begin, start of observation")
LEFT_WORDS = phrases("left, left censored, lc")
INTERVAL_WORDS = phrases("interval, interval censored, ic")
# Failures, unless other rows are called failures outright.
REPAIR_WORDS = phrases(
    """repair, repairs, repaired, replacement, replaced, recurrence, complete, reparatur,
    reparation, reparacion"""
)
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
# The next patterns find their words within a remark.
_FAILURE = re.compile(
    r"\b(fail(ed|ures?|s)?|br(oke|oken|eak ?down)|crack(ed|s)?|leak(s|ed|ing|age)?|seiz(ed|ure)"
    r"|worn|burn(t|ed)|burst|snapped|fractured?|ruptured?|blown|jammed|tripped|faulty?|dead|died"
    r"|sheared|defective|corrective|emergency|un(planned|scheduled)|defekt|ausgefallen|gebrochen"
    r"|undicht|panne|fuite|averia|fallo|falla|rotura|ungeplant|correcti(f|vo|va))\b"
)
_SOUND = re.compile(
    r"\b(no|not|\w+n t|never|without|free of)( yet)? (fail\w*|fault|defects?|trouble|problems?"
    r"|issues?|break|broken|cracks?|leaks?)\b|^zero failures$"
    r"|\bstill (run\w*|work\w*|in \w+|op\w+|ok|fine|good|going|installed|fitted)\b"
    r"|^(running|working|ok) (ok|fine|well|so far|normally)\b|^(nff|ntf|upgraded?|sold)$"
    r"|^test (stopped|end(ed)?|terminated|complete\w*)|^not yet$|^decommission|\bunfailed\b"
    r"|\b(failure|fault|defect|crack|leak)s? (free$|not (observed|found|seen|detected)$)"
    r"|\b(yet to|(replaced|removed|changed|retired) (before|prior to|to prevent|to avoid)) fail\w*"
    r"|^ok (at|as of) "
)
OVERHAUL = re.compile(
    r"\b(overhaul\w*|rebuil[dt]|refurb\w*|recondition\w*"
    r"|\w*uberhol\w+|revision generale?)\b"
)
_REGULAR = r"(annual|yearly|quarterly|monthly|weekly|daily|[0-9]+ ?(h|hrs?|hours?|km|months?))"
PLANNED = re.compile(
    r"\b(scheduled|planned|preventa?t?i(ve|f|vo|va)|routine|precautionary|periodic|predictive"
    r"|(time|life) (expired|limit\w*)|geplant\w*|planmassig\w*|vorbeugend\w*|wartung"
    rf"|programad[oa]|planifiee?)\b|^p?pm\b(?! [0-9]{{1,2}}$)|{OVERHAUL.pattern}"
    rf"|^({_REGULAR} )?service$|^{_REGULAR} (maintenance|pm)$|^oil change$"
    r"|^(convenience|opportunistic|hard time|modification|cannibali[sz]\w+)$"
)
_NEGATION = re.compile(r"\b(no|not|non|never|without|near|nearly|almost|nicht|kein\w*|pas|sin)\b")
REPAIR = re.compile(r"\b(repair\w*|repar\w+|fixed|mended|patched|reset|adjust\w*|instandgesetzt)\b")
RENEWAL = re.compile(
    r"\b(replac\w+|renew\w*|swap\w*|(ex)?change[ds]?|change ?outs?|new|remov(ed|als?)|ersetzt"
    r"|\w*(tausch|wechsel)\w*|erneuer\w+|remplac\w+|reemplaz\w+|sustitu\w+|cambi(o|ado)|troca\w*"
    r"|sostitu\w+|vervang\w+|repl|rplc?d|r (and )?r)\b"
)
# Work that leaves a part in place, and as old as it was.
INSPECTION = re.compile(
    rf"({_REGULAR} |visual |statutory )?"
    r"(insp(ect\w*)?|check(ed)?|lub(e|ric\w+)|greas\w+|clean\w*|calibrat\w+)"
    r"|(inspected|checked) for \w+|(greased|lubricated) \w+"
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


def said_outcome(word: str) -> Outcome | None:
    """Return what a word or a remark plainly says of its unit; None if nothing, or both."""
    if word in FAILED_WORDS - _AMBIGUOUS:
        return Outcome.FAILED
    if word in RUNNING_WORDS - _AMBIGUOUS or word in ("ok", "pass") or INSPECTION.fullmatch(word):
        return Outcome.RUNNING
    rest = _SOUND.sub(" ", word)
    if _NEGATION.search(rest):
        return Outcome.RUNNING if plainly_running(rest) else None
    sound = rest != word or plainly_running(word) or bool(PLANNED.search(word))
    if sound == bool(_FAILURE.search(rest)):
        return None
    return Outcome.RUNNING if sound else Outcome.FAILED


def said_outcomes(sheet: Sheet, place: int) -> set[Outcome | None]:
    """Return what the values of a column of text say."""
    return {said_outcome(status_word(cell)) for cell in sheet.distinct(place)[:_REMARKS_SEARCHED]}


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
_SURELY_CENSORED = re.compile(r"\b(censored|suspen\w+|running|surviv\w+|alive|not failed)\b")
# Headers under which an x marks the rows that the header describes.
_TICKED = re.compile(r"^(failed|failure|(right )?censored|suspen\w+|(still )?running|survived)$")
# A suspension can break and a shaft can run out.
_ALSO_MODES = phrases("suspension, runout, run out")
_NO_MODE = (
    RUNNING_WORDS - {"s", "c", "rc", "right"} | END_WORDS | {"0", "removed", "not applicable"}
)
# These are upkeep as a reason for work, but faults as a cause of failure.
_ALSO_CAUSES = phrases("lube, lubrication, grease, calibration")
# A header's key to its codes, as in "Status (0 = failed)".
_LEGEND = re.compile(r"(?<![-\w])([01]) ?[=:] ?([^\W\d][^0-9,;/)\]]*)")


def read_outcomes(sheet: Sheet) -> Outcomes | None:
    """Return each row's `Outcome`, or None if no column gives it."""
    named = [role for role in ("event", "censored") if role in sheet]
    if not named:
        if "mode" in sheet and "event" not in sheet.reading.columns:
            return _outcomes(sheet, "mode", _mode_meanings(sheet))
        if sheet.reading.failed and not sheet.one_of_several:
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
    if "mode" in sheet:
        for index in np.flatnonzero(_censored_by_mode(sheet) & (first != Outcome.RUNNING)):
            sheet.fault(index, "mode", f"contradicts column {quote(sheet.title(named[0]))}")
    return first


def read_modes(sheet: Sheet, failed: NDArray[np.bool_]) -> NDArray[np.str_] | None:
    """Return each failure's mode. Letter case and spacing do not make a new mode."""
    if "mode" not in sheet:
        return None
    spellings: dict[str, str] = {}
    names = {}
    for cell in sheet.distinct(sheet.positions["mode"]):
        text = "unknown" if is_absent(cell) else as_text(cell)[:200]
        names[cell] = spellings.setdefault(name_key(text), text)
    return np.where(failed, np.array([names[cell] for cell in sheet.cells("mode")]), "")


def rows_where(sheet: Sheet, place: int, test: Callable[[str], object]) -> NDArray[np.bool_]:
    """Mark the rows whose word in this column passes the test."""
    values = {cell for cell in sheet.distinct(place) if test(status_word(cell))}
    if not values:
        return np.zeros(len(sheet.rows), bool)
    return np.array([cell in values for cell in sheet.column(place)])


def _censored_by_mode(sheet: Sheet) -> NDArray[np.bool_]:
    def is_censored(word: str) -> bool:
        return plainly_running(word) and word not in _ALSO_MODES

    return rows_where(sheet, sheet.positions["mode"], is_censored)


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
        if choices:
            # An export's kinds of work are not the user's to rewrite.
            advice = offer(choices) if "date" in sheet else f"{advice}, or {offer(choices)}"
        for index in np.flatnonzero(outcomes < 0).tolist():
            cell = cells[index]
            problem = f"{quote(as_text(cell))} is no status" if cell != "" else "is empty"
            if index not in sheet.faults:
                sheet.answers[index] = list(choices)
            sheet.fault(index, role, f"{problem}; {advice}")
        # One stray word spoils only its own asset type. More leave the kind of table in doubt.
        if "type" not in sheet or (outcomes < 0).sum() > 1:
            sheet.refuse_faults(np.flatnonzero(outcomes < 0).tolist())
    outcomes[outcomes < 0] = Outcome.RUNNING
    return outcomes


def _choices(sheet: Sheet, role: str, meanings: Meanings) -> dict[str, str]:
    """Return the arguments that would each settle a column with unknown values."""
    choices = failure_choices(sheet, sheet.positions[role], meanings)
    strange = _words(sheet, role) - meanings.keys() - {""}
    may_be_modes = not (sheet.is_given(role) or "mode" in sheet or "date" in sheet)
    if len(strange) > MOST_MODES:
        choices[column_argument(role, "none")] = "if this column is no status"
    elif len(strange) > 1 and may_be_modes and not _is_coded(strange):
        choices[column_argument("mode", sheet.title(role))] = "if these are failure modes"
    return choices


def _is_coded(words: Set[str]) -> bool:
    """Return True if every word has a digit, as a site's own codes do."""
    return all(re.search("[0-9]", word) for word in words)


def failure_choices(sheet: Sheet, place: int, meanings: Meanings) -> dict[str, str]:
    """Return the plausible values of `failed` for a column, of which `meanings` are known.

    A word that means running is never among them.
    """
    spellings = {status_word(cell): cell for cell in sheet.distinct(place)[:_REMARKS_SEARCHED]}
    rows = Counter(sheet.column(place))
    words = sorted(spellings.keys() - {""}, key=lambda word: -rows[spellings[word]])
    strange = [word for word in words if word not in meanings]
    failures = [word for word in words if meanings.get(word) == Outcome.FAILED]
    has_running = any(meanings.get(word) == Outcome.RUNNING for word in words)
    if all(re.fullmatch(r"-?[0-9.]+", word) for word in words):
        sets = [[word] for word in sorted(words, reverse=True)]
        if "0" in words and len(words) > 2:
            sets.append([word for word in words if word != "0"])
    elif failures:
        sets = [failures, failures + strange]
    elif has_running:
        sets = [strange, *([word] for word in strange if len(strange) <= _MOST_LISTED)]
    else:
        # A code in under one row in a hundred is not the one for failures.
        common = [word for word in strange if 100 * rows[spellings[word]] >= len(sheet.rows)]
        sets = [[word] for word in common] if len(strange) <= MOST_MODES else []
    choices: dict[str, str] = {}
    for chosen in sets[:MOST_STATUSES]:
        texts = [as_text(spellings[word]) for word in chosen]
        if 0 < len(texts) <= _MOST_LISTED:
            choices[answer(failed=texts)] = f"if only {' and '.join(texts)} means failed"
    if failures and 0 < len(strange) <= _MOST_LISTED and not END_WORDS.isdisjoint(words):
        failed, renewed = ([as_text(spellings[w]) for w in each] for each in (failures, strange))
        choices[answer(failed=failed, renewed=renewed)] = "if the other work made it as new"
    if len(strange) > _MOST_LISTED and not has_running and not _is_coded({strange[0]}):
        commonest = as_text(spellings[strange[0]])
        all_but: dict[str, str] = {
            answer(failed=f"not {commonest}"): f"if all but {commonest} means failed"
        }
        choices = {**all_but, **dict(islice(choices.items(), _MOST_LISTED))}
    if "" in spellings and has_running and not failures and not strange:
        choices[answer(failed="")] = "if only a blank means failed"
    elif has_running and ("" in spellings or len(failures + strange) > _MOST_LISTED):
        choices[answer(failed=REST)] = "if every row that does not say otherwise is a failure"
    return choices


def _stated_meanings(sheet: Sheet, role: str, words: Set[str]) -> Meanings:
    """Return the meanings when the user names the failures: the others are running."""
    title, stated = quote(sheet.title(role)), set(map(status_word, sheet.reading.failed))
    failed = " and ".join(value or "a blank" for value in sheet.reading.failed)
    if REST in stated - words:
        sound = {word for word in words if said_outcome(word) == Outcome.RUNNING}
        stated |= words - sound - RUNNING_WORDS - END_WORDS
        failed = "each row that does not say otherwise"
    elif excepted := {word.removeprefix("not ") for word in stated - words} & words:
        stated = set(words - excepted)
    elif not sheet.one_of_several:
        for value in sheet.reading.failed:
            if status_word(value) not in words:
                values = map(as_text, sheet.distinct(sheet.positions[role])[:99])
                raise unknown(f"value of column {title},", value, values)
    meanings = dict.fromkeys(words, Outcome.RUNNING) | dict.fromkeys(stated, Outcome.FAILED)
    if role != "mode":
        meanings |= _bounds_and_starts()
        if meanings.get("-1") == Outcome.RUNNING and {"0", "1"} <= words:
            meanings["-1"] = Outcome.LEFT
            sheet.notes.append(f"In column {title}, -1 was read as found already failed.")
    verb = "was" if len(sheet.reading.failed) == 1 else "were"
    sheet.notes.append(f"In column {title}, {failed} {verb} read as failed.")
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
    meanings |= known_meanings(words - meanings.keys())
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
        work = {
            word for word in words - meanings.keys() if REPAIR.search(word) or RENEWAL.search(word)
        }
        meanings |= dict.fromkeys(REPAIR_WORDS | work, Outcome.FAILED)
    elif removals := words & _REMOVAL_WORDS:
        meanings |= dict.fromkeys(removals, Outcome.RUNNING)
        sheet.notes.append(
            f"In column {title}, {quote(min(removals))} was read as taken out while still working."
        )
    others = words - END_WORDS - _START_WORDS
    if words & END_WORDS and len(others) == 1 and not others & {"", *meanings}:
        # Beside the rows that end it, a log has its failures, in whatever word.
        meanings[min(others)] = Outcome.FAILED
        sheet.notes.append(f"In column {title}, {quote(min(others))} was read as a failure.")
    return meanings


def known_meanings(words: Set[str]) -> Meanings:
    """Return the Outcome of each of these words or remarks that plainly has one."""
    return {word: said for word in words if (said := said_outcome(word)) is not None}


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
    if words <= {"0", "1"} and (code := _failure_code(sheet.title(role), meanings)):
        sheet.notes.append(f"In column {title}, {code} was read as failed.")
        return dict.fromkeys("01", Outcome.RUNNING) | {code: Outcome.FAILED}
    if role == "event":
        if words & {"1", "0"} and name != "event":
            sheet.notes.append(f"In column {title}, 1 was read as failed.")
        return meanings
    meaning = {Outcome.RUNNING: "still running", Outcome.LEFT: "found failed"}.get(yes, "failed")
    # SurPyval's tables have x and c, where c is -1 left, 0 failed, 1 right and 2 interval.
    is_surpyval = name == "c" and bool({"x", "xl"} & set(map(folded, sheet.header)))
    if "-1" in words:
        meanings["-1"] = Outcome.LEFT
        sheet.notes.append(f"In column {title}, -1 was read as found already failed.")
    if is_surpyval and "lower" in sheet:
        meanings["2"] = Outcome.INTERVAL
    is_sure = is_surpyval or sheet.is_given(role) or _SURELY_CENSORED.search(name)
    is_open = not is_sure and "event" not in sheet and words <= {"-1", "0", "1"}
    if is_open and _one_is_failed(sheet, role):
        meanings, meaning = meanings | {"1": Outcome.FAILED, "0": Outcome.RUNNING}, "failed"
    sheet.notes.append(f"In column {title}, 1 or yes was read as {meaning}.")
    return meanings


def _failure_code(header: str, flags: Meanings) -> str | None:
    """Return which of 0 and 1 means failed, if a legend in the header says so."""
    known = {word: flags[word] for word in ("yes", "no", "true", "false")}
    known |= {"f": Outcome.FAILED, "s": Outcome.RUNNING}
    codes = set()
    for code, label in _LEGEND.findall(header):
        word = folded(label)
        said = known.get(word, said_outcome(word))
        if Outcome.LEFT in flags.values() or re.search("left|interval", word):
            return None
        if said is not None:
            codes.add(code if said == Outcome.FAILED else str(1 - int(code)))
    return codes.pop() if len(codes) == 1 else None


def _one_is_failed(sheet: Sheet, role: str) -> bool:
    """Settle a column such as "cens", where 1 is a failure in R and a running unit in SAS.

    The failure modes may show which it is. If not, ask.
    """
    codes = rough_numbers(sheet, sheet.positions[role])
    if "mode" in sheet:
        no_mode = rows_where(sheet, sheet.positions["mode"], is_absent) | _censored_by_mode(sheet)
        for code in (0, 1):
            if no_mode.any() and (no_mode == (codes == code)).all():
                return code == 0
    counts = np.ones(len(codes))
    if "count" in sheet:
        counts = np.nan_to_num(rough_numbers(sheet, sheet.positions["count"]))
    ones, zeros = (counts[codes == code].sum() for code in (1, 0))
    raise ask(
        f"column {quote(sheet.title(role))} can be read two ways",
        {
            answer(failed=code): f"for {counted(failed, 'failure')} and {rest:,.0f} still running"
            f", as in {program}"
            for code, failed, rest, program in ((1, ones, zeros, "R"), (0, zeros, ones, "SAS"))
        },
    )


def _mode_meanings(sheet: Sheet) -> Meanings:
    """Return the meanings where there is no status: a row with a failure mode failed."""
    words = _words(sheet, "mode")
    if sheet.reading.failed:
        return _stated_meanings(sheet, "mode", words)
    values = sheet.distinct(sheet.positions["mode"])
    blank = {status_word(cell) for cell in values if is_absent(cell)}
    sure = set(filter(plainly_running, words)) - _ALSO_MODES
    # Words that may also be modes yield to a plainer one.
    likely = set() if sure else words & (_NO_MODE | {"s"})
    running = sure | likely | blank | (words & _NO_MODE - _ALSO_MODES)
    running |= {word for word in words - _ALSO_MODES if said_outcome(word) == Outcome.RUNNING}
    title = quote(sheet.title("mode"))
    if re.search(r"fail|fault|damage|cause|mechanism", folded(sheet.title("mode"))):
        running -= _ALSO_CAUSES
    if sure and "" in words:
        modes = [as_text(cell) for cell in values if status_word(cell) not in running]
        raise ask(
            f"column {title} says {quote(min(sure))} in some rows, so what is a blank?",
            {
                answer(failed=REST): "if it is a failure of unknown mode",
                answer(failed=modes): "if it is still running",
            },
        )
    if assumed := running - sure - {"suspension"}:
        listed = " or ".join(quote(word) if word else "nothing" for word in sorted(assumed)[:9])
        sheet.notes.append(f"Rows with {listed} in column {title} were read as still running.")
    elif not running:
        sheet.notes.append(f"Every row has a mode in column {title}, so each is a failure.")
    return dict.fromkeys(words, Outcome.FAILED) | dict.fromkeys(running, Outcome.RUNNING)
