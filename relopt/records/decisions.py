"""The four things that a table of records may leave unsaid. Each is read from it, or asked.

1. What kind of table it is: `is_dated_log` and `kind_by_ages`.
2. Whether the work renewed a part or only repaired it: `renews_parts`.
3. Which work was planned: `planned_or_failed`, after `status` has read the words.
4. When watching of each system began and ended: `watch`.

Headers, words and the order of rows decide. A threshold on the numbers only ever leads to a
question, except that work which is short beside the wait for the next is no life.
"""

import math
import re
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import quote
from relopt.records import status
from relopt.records.ambiguity_errors import answer, ask, together
from relopt.records.cells import as_text, folded, time_unit
from relopt.records.columns import CUMULATIVE, GAPS, INSTALLED, METER, OWN_LIFE
from relopt.records.dates import date_of, is_undated, read_dates, stated_age, stated_day
from relopt.records.log import Log, Mask, Work, action_columns, lists_failures
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import Sheet, column_argument, columns_argument
from relopt.records.status import Outcome, Outcomes, rows_where, status_word
from relopt.records.systems import (
    Systems,
    has_work_orders,
    holds_tags,
    names_attribute,
    names_equipment,
    names_machines,
    part_column,
    recurring_columns,
    system_column,
)
from relopt.records.unread_columns import check_for_unread_status

LOG_KINDS = ("repair-log", "replacements")

_RUNNING_TOTAL = re.compile(rf"\b({CUMULATIVE}|global|system age)\b|{METER.pattern}")
_REMARKS = re.compile(r"descr|text|remark|comment|note|problem|cause|code|status|action|job|work")
# A span this much shorter than the wait for the next is the work's duration, and not a life.
_REPAIR_SHARE = 0.2
# A silence this many times the longest gap between rows looks like time that was not watched.
_LONG_SILENCE = 3
# Ages are from new unless the silence is longer still: a power law of shape 5 gives about 3.
_LONG_SILENCE_OF_AGES = 6
# One system's silence must also be this many of its mean gaps, which wear-out seldom gives.
_GAPS_OF_SILENCE = 30


# 1. What kind of table it is


def is_dated_log(sheet: Sheet) -> bool:
    """Return True for a log by dates, and give its `date`, `system` and `part` their roles."""
    dated = [place for place in range(len(sheet.header)) if sheet.holds_dates(place)]
    dated = sorted({*dated, sheet.positions["date"]}) if "date" in sheet else dated
    has_meters = "installed" in sheet and sheet.positions["installed"] not in dated
    if sheet.reading.data not in (None, *LOG_KINDS) or not dated or "lower" in sheet:
        return False
    if has_meters and sheet.holds_numbers(sheet.positions["installed"]):
        return False
    stated = bool(sheet.reading.data) or sheet.is_given("system") or "date" in sheet
    system, installed = _commissioning(sheet, dated)
    dated = [place for place in dated if place != installed]
    if not dated or (not set(dated) - {sheet.positions.get("installed")} and not _is_start(sheet)):
        return False
    date = _event_date(sheet, dated)
    systems = Systems.of(sheet, system)
    recurs = system is not None and systems.recur
    if "time" in sheet and "date" not in sheet and _time_is_age(sheet, systems, date, stated):
        return False
    if installed is not None:
        if not stated and "removed" in sheet and not _is_one_machine_each(sheet, system):
            return False
    elif len(dated) > 1 and "date" not in sheet and _spans_are_lives(sheet, systems, dated, recurs):
        return False
    is_list = len(dated) == 1 and all(map(_is_no_age, sheet.unused_numbers().values()))
    is_list &= "installed" not in sheet or _is_start(sheet)
    if not (stated or recurs or is_list or has_work_orders(sheet) or _tag_columns(sheet)):
        return False
    for role in ("time", "installed", "removed"):
        sheet.positions.pop(role, None)
    sheet.positions["date"] = date
    if installed is not None:
        sheet.positions["installed"] = installed
    _take_system_and_part(sheet, system, ask_which=True)
    return True


def _is_start(sheet: Sheet) -> bool:
    """Return True if the column taken for the installation is only a "start", as of work."""
    return "installed" in sheet and folded(sheet.title("installed")).startswith("start")


def _is_no_age(header: str) -> bool:
    return names_attribute(header) or bool(re.search("down|labou?r|repair|spent", folded(header)))


def _days(sheet: Sheet, *places: int) -> list[Array]:
    """Return columns of dates, leaving no note or fault."""
    trial = sheet.afresh(sheet.reading)
    trial.positions.update({str(place): place for place in places})
    return read_dates(trial, [str(place) for place in places])


def _commissioning(sheet: Sheet, dated: list[int]) -> tuple[int | None, int | None]:
    """Return the column of systems, and that of the dates on which they were new, or None.

    Such a date is the same in all of a system's rows, and no later than they. That also tells the
    systems from the kinds of part, where a header such as "Asset" could be either.
    """
    named = system_column(sheet)
    if len(dated) < 2 or not (sheet.is_open("installed") or "installed" in sheet):
        return named, None
    starts = [sheet.positions["installed"]] if "installed" in sheet else dated
    # A batch or a site may share an installation date, but then each row has its removal.
    others = _naming_columns(sheet) if "removed" in sheet else recurring_columns(sheet)
    others = sorted(others, key=lambda place: -len(sheet.distinct(place)))
    for owner in [*([] if named is None else [named]), *others]:
        systems = Systems.of(sheet, owner)
        for start in [place for place in starts if place != sheet.positions.get("date")]:
            is_named = bool(INSTALLED.search(folded(sheet.header[start]))) or sheet.is_given(
                "installed"
            )
            if not systems.recur and not (is_named and "removed" not in sheet):
                continue
            if systems.value_of(Systems.of(sheet, start)) is not None:
                event = _event_date(sheet, [place for place in dated if place != start])
                first, last = _days(sheet, start, event)
                varies = systems.value_of(Systems.of(sheet, event)) is None
                if is_named or (varies and not (first > last).any()):
                    return owner, start
        if owner == named and not systems.recur:
            break  # Each row is a unit of its own.
    if named is None and "installed" in sheet and len(sheet.distinct(starts[0])) == 1:
        return None, starts[0] if sheet.reading.data == "repair-log" else None
    return named, None


def _is_one_machine_each(sheet: Sheet, system: int | None) -> bool:
    """Return True if rows that share a name and an installation are one machine's failures."""
    if system is None:
        return False
    name, systems = sheet.header[system], Systems.of(sheet, system)
    running = np.array(list(map(is_undated, sheet.cells("removed"))))
    if ((systems.tally(running) > 0) & (np.bincount(systems.index) > 1)).any():
        return False
    if names_machines(name) and lists_failures(sheet):
        return True
    if len(sheet.distinct(sheet.positions["installed"])) == 1 and not names_machines(name):
        return False
    raise ask(
        f"rows share a {quote(name)} and an installation date",
        _log_or_lives(sheet, system) | {answer(data="lifetimes"): "if each row is another unit"},
    )


def _event_date(sheet: Sheet, dated: list[int]) -> int:
    """Choose the date of the work: the failure's, an actual one, and no target or due date."""

    def rank(place: int) -> tuple[bool, ...]:
        name = folded(sheet.header[place])
        # A new part's life begins when the work ends, and a repair counts from its report.
        end = (
            "finish|end|compl|clos" if sheet.reading.data == "replacements" else "start|report|open"
        )
        words = ("fail|malf", r"^act", end)
        return not re.search("targ|sched|due|plan", name), *(
            bool(re.search(w, name)) for w in words
        )

    return sheet.positions["date"] if "date" in sheet else max(dated, key=rank)


def _time_is_age(sheet: Sheet, systems: Systems, date: int, stated: bool) -> bool:
    """Return True if the numbers beside a log's dates are ages, and not how long the work took."""
    title, reading = sheet.title("time"), sheet.reading
    name, age = folded(title), rough_numbers(sheet, sheet.positions["time"])
    if sheet.is_given("time"):
        return True
    if OWN_LIFE.search(name) or GAPS.search(name) or re.search(r"\bage\b", name):
        # Only the dates give a logbook's last life, which runs until `as_of`.
        is_logbook = reading.as_of and time_unit(title) == "days" and np.isnan(age).any()
        return not (stated or is_logbook) or bool(re.search(r"\bage\b", name))
    is_named = system_column(sheet) is not None
    if not (stated or has_work_orders(sheet) or (is_named and systems.recur)):
        return True
    (day,) = _days(sheet, date)
    earlier, later = systems.successions(day)
    rises = earlier.size > 0 and (age[later] >= age[earlier]).all()
    if _RUNNING_TOTAL.search(name) or (rises and "duration" not in name and earlier.size > 2):
        # A meter. With the period of observation given in dates, those are the better clock.
        return not all("-" in (text or "")[:5] for text in (reading.since, reading.as_of))
    if stated:
        return False
    words = {status_word(cell) for place in action_columns(sheet) for cell in sheet.distinct(place)}
    if any(status.plainly_running(word) or word == "s" for word in words):
        return True
    hours = age * (24 if time_unit(title) == "days" else 1)
    is_short = earlier.size and np.nanmax([0, *hours]) < 24 * _REPAIR_SHARE * np.median(
        day[later] - day[earlier]
    )
    if "duration" in name and is_short and time_unit(title) in (None, "hours", "minutes", "days"):
        sheet.notes.append(f"Column {quote(title)} was taken for how long the work took.")
        return False
    raise ask(
        f"these seem to be work orders, so what is column {quote(title)}?",
        {
            column_argument("time", "none"): "if it is how long the work took",
            answer(column={"time": title}, data="lifetimes"): "if it is the age of what failed",
        },
    )


def _spans_are_lives(sheet: Sheet, systems: Systems, dated: list[int], recurs: bool) -> bool:
    """Return True if a row's two dates are a part's life, and not the work's start and end."""
    has_both = "installed" in sheet and "removed" in sheet
    if has_both and not _is_start(sheet):
        return sheet.reading.data != "repair-log"
    if sheet.reading.data or sheet.is_given("system"):
        return False
    pair = [sheet.positions[role] for role in ("installed", "removed")] if has_both else dated[:2]
    first, last = _days(sheet, *pair)
    spans = np.abs(last - first)[np.isfinite(last - first)]
    earlier, later = systems.successions(first)
    waits = (first[later] - first[earlier])[np.isfinite(first[later] - first[earlier])]
    if not spans.size or not (recurs or has_work_orders(sheet)):
        return has_both or not spans.size
    # A work order that closes within a week is a repair.
    is_short = waits.size > 1 and np.median(spans) < _REPAIR_SHARE * np.median(waits)
    if is_short or (has_work_orders(sheet) and (np.median(spans) < 7 or not has_both)):
        return False
    if has_both:
        return True
    start, end = (sheet.header[place] for place in pair)
    raise ask(
        f"what are the dates {quote(start)} and {quote(end)}?",
        {
            columns_argument(installed=start, removed=end): "if each row is the life of a part",
            column_argument("date", start): "if each row is a repair",
        },
    )


def _naming_columns(sheet: Sheet) -> list[int]:
    """Return the unread columns whose values recur and whose headers could name systems."""
    return [
        place
        for place in recurring_columns(sheet)
        if not _is_no_age(sheet.header[place]) and not _REMARKS.search(folded(sheet.header[place]))
    ]


def _tag_columns(sheet: Sheet) -> list[int]:
    return [place for place in _naming_columns(sheet) if holds_tags(sheet, place)]


def _take_system_and_part(sheet: Sheet, system: int | None, *, ask_which: bool) -> None:
    """Give a log its columns of systems and of parts. With no likely system, it is of one."""
    if system is None and (others := _naming_columns(sheet)):
        if len(tags := _tag_columns(sheet)) == 1:
            system = tags[0]
        elif ask_which:
            choices = {column_argument("system", sheet.header[place]): "" for place in others}
            one = answer(column={"system": "none"}, data=sheet.reading.data or "repair-log")
            choices[one] = "if the log is of one system"
            raise ask("this is a log, but which column names the system?", choices)
    if system is not None:
        sheet.positions["system"] = system
    part = part_column(sheet)
    if part is None and sheet.is_open("part"):
        part = _failed_part(sheet)
    if part is None and sheet.is_open("part") and system is not None:
        # A second name, such as "Asset", that changes within each system is that of its parts.
        systems = Systems.of(sheet, system)
        named = [place for place, name in sheet.unused().items() if names_equipment(name)]
        part = next((p for p in named if systems.value_of(Systems.of(sheet, p)) is None), None)
    if part is not None:
        sheet.positions["part"] = part


def _failed_part(sheet: Sheet) -> int | None:
    """Release a column "Failure" that names what failed or how, and return it if it names parts."""
    if "event" not in sheet or sheet.is_given("event") or not lists_failures(sheet):
        return None
    place = sheet.positions["event"]
    words = set(map(status_word, sheet.distinct(place)))
    statuses = (
        status.KNOWN_WORDS | status.YES_WORDS | status.NO_WORDS | status.STATUS_CODES | {"", "x"}
    )
    said = status.said_outcomes(sheet, place)
    if (
        not folded(sheet.title("event")).startswith("fail")
        or words & statuses
        or Outcome.RUNNING in said
    ):
        return None
    del sheet.positions["event"]
    names_parts = said == {None} and len(words) < len(sheet.rows)
    return place if names_parts or sheet.one_of_several else None


Kind = Literal["lifetimes", "rounds", "log"]


def kind_by_ages(sheet: Sheet, outcomes: Outcomes | None) -> Kind:
    """Return what a table with one column of ages is. Unless lifetimes, find its `system`."""
    data, title = sheet.reading.data, sheet.title("time")
    age = rough_numbers(sheet, sheet.positions["time"])
    outcomes = np.full(len(age), Outcome.FAILED) if outcomes is None else outcomes
    failed, ends = outcomes != Outcome.RUNNING, _end_rows(sheet)
    place = system_column(sheet)
    is_total = bool(_RUNNING_TOTAL.search(folded(title)))
    if data not in LOG_KINDS and np.isin(outcomes, (Outcome.LEFT, Outcome.INTERVAL)).any():
        return "lifetimes"
    if place is None or not (names_machines(sheet.header[place]) or sheet.is_given("system")):
        closed = (p for p in _naming_columns(sheet) if _each_ends_once(sheet, p, age, failed))
        place = next(closed, place) if data in LOG_KINDS or ends.any() else place
    if data in (None, "intervals") and "entry" not in sheet and "count" not in sheet:
        for unit in _naming_columns(sheet) if place is None else [place]:
            if _are_rounds(sheet, unit, age, failed) and not ends.any():
                sheet.positions["system"] = unit
                return "rounds"
    systems = Systems.of(sheet, place)
    has_log_words = (outcomes == Outcome.START).any() or _has_end_rows(sheet, place, age, ends)
    if data in LOG_KINDS or (data is None and (has_log_words or sheet.is_given("system"))):
        kind: Kind = "log"
    elif data == "wear" or (place is not None and ("" in systems.names or not systems.recur)):
        kind = "lifetimes"
    elif place is None:
        if data is None:
            _ask_of_unnamed_systems(sheet, age, failed, is_total)
        kind = "lifetimes"
    else:
        kind = _kind_of_recurring(sheet, place, age, failed, is_total)
    if kind == "log":
        _take_system_and_part(sheet, place, ask_which=(~failed).sum() != 1)
    return kind


def _are_rounds(sheet: Sheet, place: int, age: Array, failed: Mask) -> bool:
    """Return True if each unit has a row for each inspection, until it is found failed."""
    units = Systems.of(sheet, place)
    before, after = units.successions(age)
    if not units.recur or failed[before].any() or not (age[after] > age[before]).all():
        return False
    if "" in units.names or _says(sheet, _SUSPENDED) or _says(sheet, frozenset({"pm", "start"})):
        return False
    # Under another header, the names may be those of kinds of unit, unless the words tell.
    is_inspected = _says(sheet, frozenset({"ok", "pass", "passed", "good", "intact", "intakt"}))
    return names_machines(sheet.header[place]) or (is_inspected and len(units.names) > 2)


def _has_end_rows(sheet: Sheet, place: int | None, age: Array, ends: Mask) -> bool:
    """Return True if the rows that say "end" close systems' logs, and are not survivors."""
    systems = Systems.of(sheet, place)
    if not ends.any() or not systems.recur or (place is None and _says(sheet, status.FAILED_WORDS)):
        return False
    if place is not None and _says(sheet, status.REPAIR_WORDS):
        return True
    are_last = age[ends] >= systems.greatest(age)[systems.index[ends]]
    return bool(are_last.all() and ((systems.tally(ends) <= 1).all() or place is not None))


def _says(sheet: Sheet, words: frozenset[str]) -> bool:
    return "event" in sheet and bool(
        rows_where(sheet, sheet.positions["event"], words.__contains__).any()
    )


def _end_rows(sheet: Sheet) -> Mask:
    if "event" not in sheet:
        return np.zeros(len(sheet.rows), bool)
    return rows_where(sheet, sheet.positions["event"], (status.END_WORDS | {"e"}).__contains__)


def _kind_of_recurring(sheet: Sheet, place: int, age: Array, failed: Mask, is_total: bool) -> Kind:
    """Return what the rows that share a name are, or ask."""
    name, title = sheet.header[place], folded(sheet.title("time"))
    systems, data = Systems.of(sheet, place), sheet.reading.data
    earlier, later = systems.successions()
    steps = age[later] - age[earlier]
    in_order = bool((steps >= 0).all() or (steps <= 0).all())
    before, after = systems.successions(age)
    if "entry" in sheet:
        # Periods that follow each other, after a failure, are a log in counting-process form.
        follow = (rough_numbers(sheet, sheet.positions["entry"])[after] >= age[before]).all()
        return "log" if follow and failed[before].any() and data is None else "lifetimes"
    is_own = names_machines(name) and "count" not in sheet
    if data is not None:
        # A meter's readings are no lives, but the gaps between them are.
        return "log" if data == "lifetimes" and METER.search(title) and in_order else "lifetimes"
    if not GAPS.search(title):
        words = [rows_where(sheet, p, _is_work_in_a_log) for p in action_columns(sheet)]
        # Rows in the order of events, with ages that fall, are the lives of a socket's parts.
        is_socket = not in_order and failed[earlier].all()
        if _each_ends_once(sheet, place, age, failed) and not is_socket:
            return "log"
        # Work between failures, under a site's own code, is planned.
        is_coded = bool(sheet.reading.failed) and not _says(sheet, _SUSPENDED | {"0"})
        is_coded |= _says(sheet, frozenset({"pm", "preventive"}))
        has_planned = is_coded and not failed[before].all()
        if (is_total and (in_order or is_own)) or (
            is_own and in_order and (np.any(words) or has_planned)
        ):
            return "log"
        has_status = not failed.all()
        several_survive = (systems.tally(~failed) > 1).any() or not failed[before].all()
        is_lives = (several_survive and _says(sheet, _SUSPENDED)) or "count" in sheet
        if (
            not names_machines(name)
            or is_lives
            or (not in_order and (has_status or OWN_LIFE.search(title)))
        ):
            sheet.notes.append(f"Column {quote(name)} repeats, and each row is a new part's life.")
            return "lifetimes"
    if failed.all() and "event" not in sheet:
        check_for_unread_status(sheet, is_log=True)
    raise ask(
        f"column {quote(name)} repeats, so are the rows lives or a log?",
        _lives_or_log(sheet, place),
    )


_SUSPENDED = frozenset({"s", "suspended", "suspension", "censored", "c", "right", "runout"})


def _is_work_in_a_log(word: str) -> bool:
    return bool(status.REPAIR.search(word) or status.OVERHAUL.search(word))


def _ask_of_unnamed_systems(sheet: Sheet, age: Array, failed: Mask, is_total: bool) -> None:
    """Ask if the rows follow systems through time, though no header is known to name them."""
    is_sorted = bool((np.diff(age) >= 0).all())
    for place in _naming_columns(sheet) if "count" not in sheet else []:
        systems = Systems.of(sheet, place)
        earlier, later = systems.successions()
        rises = (age[later] > age[earlier]).all() and failed[earlier].all()
        # Two groups that were each sorted by age are as likely as two machines.
        is_fleet = len(systems.names) > 2 and not is_sorted
        looks_named = holds_tags(sheet, place) or _each_ends_once(sheet, place, age, failed)
        if rises and (is_total or (is_fleet and looks_named)):
            cause = f"the times rise within each {quote(sheet.header[place])}"
            raise ask(f"{cause}, so are the rows lives or a log?", _lives_or_log(sheet, place))
    if is_total and is_sorted and failed[:-1].all():
        cause = f"column {quote(sheet.title('time'))} seems to be one system's running total"
        raise ask(cause, _lives_or_log(sheet, None))


def _log_or_lives(sheet: Sheet, place: int | None) -> dict[str, str]:
    named = (
        {}
        if place in (None, system_column(sheet))
        else {"column": {"system": sheet.header[place or 0]}}
    )
    choices: dict[str, str] = {
        answer(data="repair-log", **named): "if systems were repaired and ran on"
    }
    if "time" in sheet and not GAPS.search(folded(sheet.title("time"))):
        choices[answer(data="replacements", **named)] = (
            "if a part was renewed at each of these ages"
        )
    return choices


def _lives_or_log(sheet: Sheet, place: int | None) -> dict[str, str]:
    choices = _log_or_lives(sheet, place)
    if not METER.search(folded(sheet.title("time"))):
        choices[answer(data="lifetimes")] = "if each row is the life of a new part"
    return choices


def _each_ends_once(sheet: Sheet, place: int, age: Array, failed: Mask) -> bool:
    """Return True if each system has one row that is no failure, at its greatest age."""
    systems, ends = Systems.of(sheet, place), ~failed
    if not (systems.tally(ends) == 1).all() or not failed.any():
        return False
    if "count" in sheet and (rough_numbers(sheet, sheet.positions["count"])[ends] > 1).any():
        return False
    return bool((age[ends] >= systems.greatest(age)[systems.index[ends]]).all())


def rows_that_only_start(sheet: Sheet) -> set[int]:
    """Return the first rows of a logbook of lives, which have none since they start the first."""
    blank = np.array([cell == "" for cell in sheet.cells("time")])
    dated = [place for place in sheet.unused() if sheet.holds_dates(place)]
    dated += [sheet.positions["removed"]] if "removed" in sheet and "installed" not in sheet else []
    if not blank.any() or blank.all() or not (dated or GAPS.search(folded(sheet.title("time")))):
        return set()
    order = _days(sheet, dated[0])[0] if dated else np.arange(len(blank), dtype=float)
    for place in (system_column(sheet), None):
        systems = Systems.of(sheet, place)
        is_first = order == systems.least(order)[systems.index]
        if systems.recur and (blank == is_first).all():
            sheet.notes.append("The first row has no life, since it only starts one.")
            return set(np.flatnonzero(blank).tolist())
    return set()


# 2. Whether the work renewed a part


def renews_parts(log: Log) -> bool:
    """Return True if each job fitted a new part, and False if the systems were repaired."""
    reading, jobs = log.sheet.reading, log.is_work & ~log.overhauls
    if reading.data:
        return reading.data != "repair-log"
    if set(reading.renewed) - {"start"} or not jobs.any():
        return False
    renewal = log.says_renewal & ~log.says_repair
    has_ends = (log.work == Work.END).any()
    if renewal[jobs].all():
        # With no part named, as in an engine's "Replacement" and "End", one of many was changed.
        is_meter = not log.is_dated and bool(METER.search(folded(log.sheet.title("time"))))
        return log.has_parts or not has_ends or is_meter or _names_what_was_renewed(log.sheet)
    actions = {
        as_text(cell)
        for sheet in log.sheets
        for place in action_columns(sheet)
        for cell in sheet.distinct(place)
        if status.RENEWAL.search(status_word(cell))
    }
    failures = jobs & (log.work != Work.PLANNED)
    is_repair = (
        log.says_repair[failures].all() or not log.has_parts or (has_ends and not renewal.any())
    )
    if is_repair and not actions:
        return False
    choices: dict[str, str] = {answer(data="replacements"): "if each job fitted a new one"}
    if actions:
        choices[answer(renewed=sorted(actions))] = "if only these jobs did"
    choices[answer(data="repair-log")] = "if it was as old after a job as before"
    raise ask("did the work renew the part, or only repair it?", choices)


def _names_what_was_renewed(sheet: Sheet) -> bool:
    words = {status_word(c) for place in action_columns(sheet) for c in sheet.distinct(place)}
    return any(" " in word and status.RENEWAL.search(word) for word in words)


# 3. Which work was planned


def planned_or_failed(log: Log) -> Log:
    """Settle the work that has no type, and the rows that end a log of ages.

    Beside a file that lists the failures, other work was planned. Otherwise, with no reason given,
    it was a failure. Rows of one system, part and moment in several files are one job.
    """
    work = log.work.copy()
    listed = log.rows_of(lists_failures) & (work == Work.UNSTATED)
    work[listed] = Work.FAILURE
    if len(log.sheets) > 1 or log.sheet.reading.data == "replacements":
        _merge_moments(log, work)
    if (unstated := work == Work.UNSTATED).any():
        typed = log.rows_of(lambda sheet: "event" in sheet) & log.is_work
        has_list = listed.any() or (
            len(log.sheets) > 1 and typed.any() and (log.work[typed] == Work.FAILURE).all()
        )
        work[unstated] = Work.PLANNED if has_list else Work.FAILURE
        log.sheet.notes.append(
            "The work that is not among the failures was planned."
            if has_list
            else "Work with no reason given counts as a failure."
        )
    if not log.is_dated:
        # Under a code such as 0, the rows that are no failure are ends if each is a system's last.
        is_last = log.when >= log.system.greatest(log.when)[log.system.index]
        unfailed = np.isin(work, (Work.PLANNED, Work.SEEN)) & ~log.overhauls & ~log.says_renewal
        if "event" in log.sheet:
            unfailed &= ~rows_where(log.sheet, log.sheet.positions["event"], status.PLANNED.search)
        if is_last[unfailed].all():
            work[unfailed] = Work.END
    return replace(log, work=work)


def _merge_moments(log: Log, work: NDArray[np.int_]) -> None:
    rows = np.flatnonzero(log.is_work)
    keys = np.array([log.when, log.part.index, log.system.index])
    rows = rows[np.lexsort([-work[rows], *keys[:, rows]])]
    work[rows[1:][~np.diff(keys[:, rows]).any(axis=0)]] = Work.NOTHING


# 4. When watching began and ended


class Watch(NamedTuple):
    """For each system, on the clock of `Log.when`."""

    origin: Array
    """When it was new, or NaN if that is not known."""
    start: Array
    end: Array
    end_stated: Mask
    """False where the watch simply ends with the last failure."""


def watch(log: Log, *, renews: bool) -> Watch:
    """Return each system's period of observation, from its rows or the user's word, or ask.

    The first and last failures will not do unasked, since the time without failures counts too.
    """
    systems, reading = log.system, log.sheet.reading
    when = np.where(log.work == Work.NOTHING, np.nan, log.when)
    first, last = systems.least(when), systems.greatest(when)
    starts = log.work == Work.START
    log.refuse(
        starts & (systems.tally(starts) > 1)[systems.index] & (not log.has_parts),
        "the system starts twice",
    )
    begun = systems.least(np.where(starts, when, np.nan))
    ended = systems.greatest(np.where(log.work == Work.END, when, np.nan))
    since, as_of = _stated(log, "since", "first"), _stated(log, "as_of", "last")
    if log.is_dated:
        origin = np.fmin(systems.least(log.installed), begun)
        origin[np.isinf(origin)] = np.nan
    else:
        origin, begun = np.zeros(len(first)), np.fmin(systems.least(log.entry), begun)
    is_open = np.isinf(ended) & (systems.tally(log.work != Work.NOTHING) > 0)
    if log.is_dated:
        _ask_for_dates(log, when, origin, is_open, renews)
    else:
        _ask_for_ages(
            log, when, is_open, has_start=since is not None or bool(np.isfinite(begun).any())
        )
    start = np.where(np.isfinite(begun), begun, -math.inf)
    if reading.since == "first":
        start = np.where(np.isinf(start) & np.isfinite(first), first, start)
    elif since is not None:
        start = np.maximum(start, since)
    if not renews or "start" in reading.renewed:
        if np.isnan(origin).any():
            day = "each system's first row" if reading.since == "first" else reading.since
            log.sheet.notes.append(f"Ages are days from {day}, as if all were new then.")
        origin = (
            start
            if "start" in reading.renewed and np.isfinite(start).all()
            else np.where(np.isnan(origin), start, origin)
        )
    end = np.where(
        is_open, np.fmax(last, -math.inf if as_of is None else as_of), np.fmax(ended, last)
    )
    if as_of is not None:
        # Work at any hour of the last day is within it.
        late = when >= as_of + 1 if log.is_dated else when > as_of
        log.refuse(late, f"is after the {argument('as_of')} {'date' if log.is_dated else 'age'}")
    start = np.fmax(start, origin)
    fails_last = systems.greatest(np.where(log.work == Work.FAILURE, when, np.nan)) >= last
    return Watch(
        origin, start, np.maximum(end, start), ~is_open | ~fails_last | (as_of is not None)
    )


def _stated(log: Log, keyword: str, each_own: str) -> float | None:
    """Return the day or age that the user gave, unless it is each system's own."""
    text = getattr(log.sheet.reading, keyword)
    if text in (None, each_own):
        return None
    return stated_day(keyword, text) if log.is_dated else stated_age(keyword, text)


def _longest_gap(systems: Systems, when: Array) -> float:
    """Return the longest wait within a system, or inf if there are too few to judge by."""
    earlier, later = systems.successions(when)
    gaps = when[later] - when[earlier]
    return float(np.nanmax(gaps)) if (gaps > 0).sum() > _LONG_SILENCE else math.inf


def _ask_for_ages(log: Log, when: Array, is_open: Mask, *, has_start: bool) -> None:
    """Ask when a log of ages began if it is long silent at first, and ended if no row says."""
    reading, first = log.sheet.reading, log.system.least(when)
    first = first[np.isfinite(first) & (log.system.tally(log.is_work) > 0)]
    # Any one meter may have run long before the log. Ages that all begin late are as suspect.
    is_meter = METER.search(folded(log.sheet.title("time")))
    silence = first.max(initial=0) if is_meter else first.min(initial=math.inf)
    is_asked = first.size and not has_start and reading.since != "first"
    factor = _LONG_SILENCE if is_meter else _LONG_SILENCE_OF_AGES
    if is_asked and silence > factor * _longest_gap(log.system, when):
        step = 10 ** math.floor(math.log10(first.min() or 1))
        example = as_text(float(max(0, math.ceil(first.min() / step) - 1) * step))
        raise ask(
            f"the log is silent until an age of {silence:,.10g}, so when did watching begin?",
            {
                answer(since="first"): "to watch each system from its first row",
                answer(since=example): "with the true age in place of this",
                answer(since="0"): "if the systems were watched from new, and did not fail",
            },
        )
    # One system's log often ends at a failure. So does that of a system among others with ends.
    ends_unfailed = log.system.greatest(np.where(log.work == Work.FAILURE, np.nan, when))
    is_closed = ends_unfailed >= log.system.greatest(when)
    has_end = reading.as_of == "last" or _stated(log, "as_of", "last") is not None
    if is_open.all() and not is_closed.all() and len(is_open) > 1 and not has_end:
        raise ask(
            "this is a log, and no row says when watching ended",
            {
                answer(as_of=as_text(float(np.nanmax(when)))): "with the true age in place of this",
                answer(as_of="last"): "if each system was watched only until its last row",
            },
        )


def _ask_for_dates(log: Log, when: Array, origin: Array, is_open: Mask, renews: bool) -> None:
    """Ask for the days on which a dated log began and ended, where it needs them."""
    reading, systems = log.sheet.reading, log.system
    earliest, latest = float(np.nanmin(when)), float(np.nanmax(when))
    needs_origin = np.isnan(origin).any() and (not renews or "start" in reading.renewed)
    wanted = {}
    if reading.since is None and needs_origin:
        wanted["since"] = _month_before(earliest)
    if reading.as_of is None and is_open.any():
        wanted["as_of"] = str(date_of(latest))
    if wanted:
        ends = " and ".join({"since": "began", "as_of": "ended"}[keyword] for keyword in wanted)
        raise ask(
            f"this is a log by dates, from {date_of(earliest)} to {date_of(latest)}, and does not "
            f"show when observation {ends}",
            {answer(**wanted): "with the true dates in place of these"},
        )
    if reading.since is None:
        # Failures may have been recorded only since long after the systems, or the other files.
        failures = np.where(log.work == Work.FAILURE, when, np.nan)
        oldest = np.nanmin([*origin, earliest if len(log.sheets) > 1 else math.inf])
        whole = Systems([""], np.zeros(len(when), np.intp)) if len(log.sheets) > 1 else systems
        onset = float(np.nanmin([*failures, math.inf]))
        if math.inf > onset - oldest > _LONG_SILENCE * _longest_gap(whole, failures):
            raise ask(
                f"no failure is listed from {date_of(oldest)} to {date_of(onset)}, so when did "
                "their records begin?",
                {
                    answer(since=_month_before(onset)): "with the true date in place of this",
                    answer(since=str(date_of(oldest))): "if nothing failed until then",
                },
            )
    _ask_for_own_years(log, when, np.isnan(origin) & needs_origin, is_open)


def _ask_for_own_years(log: Log, when: Array, no_origin: Mask, is_open: Mask) -> None:
    """Ask if a system's rows begin much later than the others', or stop much sooner."""
    reading, systems = log.sheet.reading, log.system
    first, last = systems.least(when), systems.greatest(when)
    earlier, later = systems.successions(when)
    longest = np.zeros(len(first))
    np.fmax.at(longest, systems.index[later], when[later] - when[earlier])
    gaps = systems.tally(np.isfinite(when)) - 1
    with np.errstate(invalid="ignore", divide="ignore"):
        usual = np.maximum(_LONG_SILENCE * longest, _GAPS_OF_SILENCE * (last - first) / gaps)
    usual[(gaps < _GAPS_OF_SILENCE) | np.isinf(first)] = math.inf
    late = no_origin & (first - first.min() > usual) & (reading.since != "first")
    late &= "installed" not in reading.columns and "start" not in reading.renewed
    early = is_open & (last.max() - last > usual) & (reading.as_of != "last")
    early &= "removed" not in reading.columns
    if late.any() or early.any():
        place = int((late | early).argmax())
        own = [answer(since="first")] * bool(late.any()) + [answer(as_of="last")] * bool(
            early.any()
        )
        raise ask(
            f"system {quote(systems.names[place])} has rows only from {date_of(first[place])} to "
            f"{date_of(last[place])}",
            {
                together(*own): "if each system has its own years of service",
                columns_argument(installed="none", removed="none"): "if all ran throughout",
            },
        )


def _month_before(day: float) -> str:
    return str(date_of(day - 1).replace(day=1))
