"""Check whether a column that got no role could change the answer, and ask if so."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from relopt.errors import quote
from relopt.records.ambiguity_errors import answer, ask, together
from relopt.records.cells import (
    as_text,
    folded,
    is_absent,
    is_number,
    spelled_out,
    suggests_age,
    time_unit,
)
from relopt.records.columns import (
    CUMULATIVE,
    METER,
    OWN_LIFE,
    other_ends,
    time_candidates,
)
from relopt.records.numbers import numbers_rows, rough_numbers
from relopt.records.sheet import Sheet, column_argument
from relopt.records.status import (
    END_WORDS,
    FAILED_WORDS,
    INTERVAL_WORDS,
    MOST_STATUSES,
    NO_WORDS,
    PLANNED,
    RUNNING_WORDS,
    STATUS_CODES,
    YES_WORDS,
    Outcome,
    failure_choices,
    known_meanings,
    said_outcome,
    said_outcomes,
    status_word,
)
from relopt.records.systems import (
    Systems,
    holds_no_age,
    names_attribute,
    naming_strength,
    system_column,
)

# A column with more distinct values than this identifies units, and does not group them.
_MOST_GROUPS = 20
# Failed, running and perhaps one more: a column of unknown words with more is no status.
_MOST_UNKNOWN_STATUSES = 3
_KIND_OF_WORK = re.compile(
    r"type?|kind|category|code|art|tipo|grund|motif|motivo|origin|trigger|.*\breason\b.*"
)
_PERHAPS_COUNT = re.compile(r"weights?|wts?|w|number|num|cases|multiplicity|(number|no) of \w+")
_STATUS_LIKE = re.compile(r"\b(code|flag|ind|indicator|status|stat|event|fail\w*|dead|death|c)\b")
_FOREIGN_STATUS = re.compile(r"\b(zustand|ausfall|[eé]tat|statut|estado|stato|stan|toestand)\b")
# Left out are the words that may as well be a side, a grade or a name.
_SURE_STATUS_WORDS = (FAILED_WORDS | RUNNING_WORDS) - {"c", "right", "good", "cm", "rc", "pass"}
_OBSERVED_UNTIL = re.compile(
    r"\b((observed|watched|monitored) (until|till|to)|end of (observation|study|monitoring)"
    r"|observation end\w*)\b"
)
_PRESENT = re.compile(r"\b(current|present|latest|now|today|to date|so far|total)\b")
_AGE_FILLER = re.compile(r"operating|run(ning)?|in|service|machine|engine|unit|meter|reading")
_TALLY_MEANINGS = {
    "number-failed": "if it counts failures",
    "number-running": "if it counts units that left unfailed",
    "number-inspected": "if it counts the units inspected",
}


def groups(sheet: Sheet) -> dict[str, NDArray[np.str_]]:
    """Return each unread column that splits the rows into a few groups, by header."""
    found = {}
    for place, name in sheet.unused().items():
        values = sheet.distinct(place)
        if 2 <= len(values) <= min(_MOST_GROUPS, len(sheet.rows) - 1):
            texts = {cell: as_text(cell)[:80] for cell in values}
            found[name or f"column {place + 1}"] = np.array([texts[c] for c in sheet.column(place)])
    return found


def check_for_unread_status(sheet: Sheet, *, is_log: bool = False) -> None:
    """With no status found, ask about any column that may be one.

    In a log, unknown words describe the work, unless their header is one such as Type or Code.
    """
    if "event" in sheet.reading.columns:
        return
    others = sheet.unused()
    if "type" in sheet and not sheet.is_given("type"):
        others[sheet.positions["type"]] = sheet.title("type")
    for place, name in others.items():
        if is_log and _marks_planned_work(sheet, place):
            blank = answer(column={"event": name}, failed="")
            raise ask(
                f"column {quote(name)} seems to mark planned work",
                {
                    blank: "if only a blank means failed",
                    column_argument("event", "none"): "if every row is a failure",
                },
            )
        if sheet.holds_dates(place) or naming_strength(name) or names_attribute(name):
            continue
        said = set() if sheet.holds_numbers(place) else said_outcomes(sheet, place)
        if said == {Outcome.FAILED} or (
            "removed" in sheet and _all_reasons_are_failures(sheet, place)
        ):
            continue
        if is_log:
            is_unknown = _sorts_work(sheet, place)
        else:
            is_unknown = place in sheet.unused() and _has_few_words(sheet, place)
        if Outcome.RUNNING in said or _looks_like_status(sheet, place) or is_unknown:
            choices = _status_choices(sheet, place)
            if "-1" not in map(status_word, sheet.distinct(place)):  # which labels nothing else
                choices[column_argument("event", "none")] = "if every row is a failure"
            raise ask(f"column {quote(name)} looks like a status", choices)


def _marks_planned_work(sheet: Sheet, place: int) -> bool:
    """Return True for a column such as "PM number" that only some rows fill."""
    words = set(map(status_word, sheet.distinct(place)))
    is_partly_filled = "" in words and len(words) > 1 and words.isdisjoint(NO_WORDS)
    is_named = bool(PLANNED.search(folded(sheet.header[place])))
    return is_named and is_partly_filled and not sheet.holds_dates(place)


def _all_reasons_are_failures(sheet: Sheet, place: int) -> bool:
    """Return True if a register's column gives every removal the same reason, or a failure."""
    reasons = set(map(status_word, sheet.distinct(place)[:99])) - {""}
    said = set(map(said_outcome, reasons))
    return said == {Outcome.FAILED} or (len(reasons) == 1 and Outcome.RUNNING not in said)


def _sorts_work(sheet: Sheet, place: int) -> bool:
    """Return True for a column such as "Code" whose few values change within a system."""
    if "system" not in sheet and "date" not in sheet:
        return False
    if not _KIND_OF_WORK.fullmatch(folded(sheet.header[place])):
        return False
    kinds = Systems.of(sheet, place)
    systems = Systems.of(sheet, sheet.positions.get("system"))
    return len(kinds.names) <= MOST_STATUSES and systems.value_of(kinds) is None


def _has_few_words(sheet: Sheet, place: int) -> bool:
    """Return True for a few recurring words, which may be statuses in any language."""
    words = set(map(status_word, sheet.distinct(place)[:99]))
    if len(words) > _MOST_UNKNOWN_STATUSES and not sheet.holds_numbers(place):
        # Among varied remarks, the one for units that still run is the same each time.
        [(remark, rows)] = Counter(filter(None, sheet.column(place))).most_common(1)
        word = status_word(remark)
        is_unknown = said_outcome(word) is None and not re.search("[0-9]", word)
        return is_unknown and rows > max(2, len(sheet.rows) / 3)
    if not 2 <= len(words) <= min(_MOST_UNKNOWN_STATUSES, len(sheet.rows) - 1):
        return False
    if words == {"1", "2"} or _FOREIGN_STATUS.search(folded(sheet.header[place])):
        return True
    # Labels such as A and B, or L1 and L2, are those of groups.
    return not any(re.search("[0-9]", word) for word in words) and not words <= set("abcd")


def check_for_second_status(sheet: Sheet, *, all_failed: bool) -> None:
    """Ask about an unread column that may be the real status."""
    role = next((role for role in ("event", "censored") if role in sheet), None)
    if role is None or sheet.is_given(role) or "event" in sheet.reading.columns:
        return
    for place, name in sheet.unused().items():
        values = sheet.distinct(place)
        if not 2 <= len(values) <= MOST_STATUSES or names_attribute(name):
            continue
        censors = "cens" in folded(name) or set(map(status_word, values)) & INTERVAL_WORDS
        if (censors and "lower" not in sheet) or (all_failed and _looks_like_status(sheet, place)):
            choices = _status_choices(sheet, place)
            choices[column_argument(role, sheet.title(role))] = "if it is no status"
            raise ask(f"column {quote(name)} looks like a second status", choices)


def _looks_like_status(sheet: Sheet, place: int) -> bool:
    words = set(map(status_word, sheet.distinct(place)[:99]))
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
    words = set(map(status_word, sheet.distinct(place)))
    as_event = column_argument("event", name)
    if words <= YES_WORDS | NO_WORDS:
        return {
            as_event: "if it marks failures",
            column_argument("censored", name): "if it marks units still running",
        }
    meanings = dict.fromkeys(words & (RUNNING_WORDS - {"c", "right"} | END_WORDS), Outcome.RUNNING)
    choices = failure_choices(sheet, place, meanings | known_meanings(words))
    if "" in words and len(words) == 2 and Outcome.FAILED not in said_outcomes(sheet, place):
        choices[answer(failed="")] = "if only a blank means failed"
    return {together(as_event, failed): when for failed, when in choices.items()}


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


def check_for_unread_numbers(sheet: Sheet, failed: NDArray[np.bool_]) -> None:
    """Ask about what may be a count, an interval's other end, a late entry, or the real time."""
    has_time = "time" in sheet and "lower" not in sheet
    ends = other_ends(sheet) if has_time and sheet.is_open("entry") else []
    rivals = time_candidates(sheet) if has_time and not sheet.is_given("time") else []
    for place, name in sheet.unused_numbers().items():
        what = f"what is column {quote(name)}?"
        is_entry = sheet.is_open("entry") and bool(re.search(r"\b(trunc|entry)", folded(name)))
        is_entry = is_entry or (place in rivals and _precedes_time(sheet, place))
        if place in ends or (is_entry and suggests_age(name)):
            choices = {
                column_argument(role, name): "if each failure lies between it and the time"
                for role in ("lower", "upper")
                if place in ends
            }
            choices[column_argument("entry", name)] = "if observation began at this age"
            raise ask(what, choices | {column_argument("entry", "none"): "to go without it"})
        if place in rivals:
            title = sheet.title("time")
            if OWN_LIFE.search(folded(name)) or METER.search(folded(title)):
                lives = {column_argument("time", it): "" for it in (name, title)}
                raise ask(f"the columns {quote(title)} and {quote(name)} could each be time", lives)
            sheet.notes.append(f"For lives in {quote(name)}, say {column_argument('time', name)}.")
        elif sheet.is_open("count") and _may_count_units(sheet, place, failed):
            raise ask(
                what,
                {
                    column_argument("count", name): "if it counts each row's units",
                    column_argument("count", "none"): "if each row is one unit",
                },
            )
        elif tallies := _possible_tallies(sheet, place):
            choices = {column_argument(role, name): _TALLY_MEANINGS[role] for role in tallies}
            raise ask(what, choices | {column_argument(tallies[0], "none"): "to go without it"})


def check_for_unread_entry(sheet: Sheet, systems: Systems, age: NDArray[np.float64]) -> None:
    """Ask about a log's second age, if each system has one of its own before all its rows."""
    for place, name in sheet.unused_numbers().items() if sheet.is_open("entry") else ():
        if not (suggests_age(name) or METER.search(folded(name))) or holds_no_age(name):
            continue
        values = rough_numbers(sheet, place)
        is_own = systems.recur and systems.value_of(Systems.of(sheet, place)) is not None
        if is_own and len(sheet.distinct(place)) > 1 and not (values > age).any():
            raise ask(
                f"what is column {quote(name)}?",
                {
                    column_argument("entry", name): "if observation began at this age",
                    column_argument("entry", "none"): "to go without it",
                },
            )


def possible_ends(sheet: Sheet, systems: Systems) -> list[int]:
    """Return the unread columns that could give the age until which each system was watched."""
    places = []
    for place, name in sheet.unused_numbers().items() if sheet.is_open("observed-until") else ():
        if holds_no_age(name) or naming_strength(name) or place == system_column(sheet):
            continue
        if "time" in sheet:
            # Most rows will do, so that a slip in one is refused and does not hide the column.
            lead = rough_numbers(sheet, place) - rough_numbers(sheet, sheet.positions["time"])
            units = {time_unit(name), time_unit(sheet.title("time"))} - {None}
            if len(units) > 1 or (lead >= 0).sum() <= (lead < 0).sum():
                continue
        if systems.value_of(Systems.of(sheet, place)) is not None:
            places.append(place)
    return places


def named_ends(sheet: Sheet, systems: Systems) -> list[int]:
    """Return those `possible_ends` whose headers say so, as "Current hours" does."""

    def says_so(name: str) -> bool:
        rest = _PRESENT.sub(" ", name)
        is_age = suggests_age(rest) or METER.search(rest)
        is_plain = all(suggests_age(word) or _AGE_FILLER.fullmatch(word) for word in rest.split())
        is_present = rest != name and is_age and is_plain and not OWN_LIFE.search(name)
        return bool(is_present or _OBSERVED_UNTIL.search(name))

    named = [p for p, name in sheet.unused().items() if says_so(spelled_out(name))]
    return [place for place in possible_ends(sheet, systems) if place in named] if named else []


def _possible_tallies(sheet: Sheet, place: int) -> list[str]:
    """Return the counts that a column may hold, in a table with a row for each inspection."""
    header, values = sheet.header[place], rough_numbers(sheet, place)
    values = values[np.isfinite(values)]
    if suggests_age(header) or naming_strength(header) or names_attribute(header):
        return []
    if not ((values % 1 == 0) & (values >= 0)).all() or numbers_rows(values):
        return []
    if "number-failed" in sheet:
        is_derived = re.search(rf"\b({CUMULATIVE}|percent\w*|rate)\b|%", header.casefold())
        roles = ["number-running", "number-inspected"]
        has_survivors = "upper" in sheet and any(map(is_absent, sheet.cells("upper")))
        return roles if all(map(sheet.is_open, roles)) and not (is_derived or has_survivors) else []
    if "time" not in sheet or not all(map(sheet.is_open, ("event", "censored", "count"))):
        return []
    # Lives do not rise by equal steps.
    steps = np.diff(rough_numbers(sheet, sheet.positions["time"]))
    is_schedule = len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0])
    return ["number-failed"] if is_schedule and sheet.is_open("number-failed") else []


def _precedes_time(sheet: Sheet, place: int) -> bool:
    """Return True if a second age, on what may be the same clock, is below the time in each row."""
    name, title = sheet.header[place], sheet.title("time")
    if not sheet.is_open("entry") or OWN_LIFE.search(folded(name)) or METER.search(folded(title)):
        return False
    if len({time_unit(name), time_unit(title)} - {None}) > 1:
        return False
    return bool((rough_numbers(sheet, place) < rough_numbers(sheet, sheet.positions["time"])).all())


def _may_count_units(sheet: Sheet, place: int, failed: NDArray[np.bool_]) -> bool:
    """Return True if a column of whole numbers may say how many units each row stands for."""
    header, values = sheet.header[place], rough_numbers(sheet, place)
    name = folded(header)
    if "number-failed" in sheet or suggests_age(header) or naming_strength(header) == 2:
        return False
    if not ((values % 1 == 0) & (values >= 0)).all() or (values == 1).all():
        return False
    if re.search(r"\b(counts?|qty|quantity)\b", name):
        return True
    if names_attribute(header) or numbers_rows(values):
        return False
    if _PERHAPS_COUNT.fullmatch(spelled_out(header)):
        return True
    if "lower" in sheet and "upper" in sheet and "installed" not in sheet:
        # Intervals that follow each other are the classes of a tally, and not single units.
        lower, upper = (rough_numbers(sheet, sheet.positions[end]) for end in ("lower", "upper"))
        if (
            len(lower) > 2
            and (lower[1:] - upper[:-1] <= 1).all()
            and (lower[1:] >= upper[:-1]).all()
        ):
            return True
    if re.search(r"[^su]s$|^(|no|nr|total|population|amount)$", name) and values.min() == 1:
        return 1 < len(sheet.distinct(place)) < len(values)
    # Under any header: grouped records have a few rows of running units, which hold the most.
    is_grouped = 0 < (~failed).sum() < failed.sum() and values.min() > 0
    return bool(is_grouped and values[~failed].max() > 2 * values[failed].max())
