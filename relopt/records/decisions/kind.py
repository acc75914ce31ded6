"""Decide what kind of table it is: lifetimes, rounds of inspection, or a log by dates or ages."""

import re
from collections.abc import Set
from typing import Literal, NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.errors import quote
from relopt.records import status
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.cells import folded, time_unit
from relopt.records.columns import CUMULATIVE, GAPS, INSTALLED, METER, OWN_LIFE
from relopt.records.dates import is_undated, read_dates
from relopt.records.log import Mask, action_words, lists_failures, rows_with_status
from relopt.records.numbers import rough_numbers
from relopt.records.sheet import Sheet, column_argument, columns_argument
from relopt.records.status import Outcome, Outcomes, status_word
from relopt.records.systems import (
    Systems,
    has_work_orders,
    holds_no_age,
    holds_tags,
    names_equipment,
    names_machines,
    naming_columns,
    order_column,
    part_column,
    recurring_columns,
    system_column,
)
from relopt.records.unread_columns import check_for_unread_status, named_ends

LOG_KINDS = ("repair-log", "replacements")

_RUNNING_TOTAL = re.compile(rf"\b({CUMULATIVE}|global|system age)\b|{METER.pattern}")
_WORK_DURATION = re.compile(
    r"\b(lost|down ?time|(?<!break )down|outage|delay|labou?r|spent|to (repair|fix|restore)|m?ttr"
    r"|(repair|stoppage) (time|duration))\b"
)
_END_WORDS = status.END_WORDS | {"e"}
_SUSPENDED = frozenset({"s", "suspended", "suspension", "censored", "c", "right", "runout"})
_FOUND_SOUND = frozenset({"ok", "pass", "passed", "good", "intact", "intakt"})
_STATUS_WORDS = (
    status.KNOWN_WORDS | status.YES_WORDS | status.NO_WORDS | status.STATUS_CODES | {"", "x"}
)
# A span this much shorter than the wait for the next is the work's duration, and not a life.
_REPAIR_SHARE = 0.2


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
    is_list = len(dated) == 1 and all(map(holds_no_age, sheet.unused_numbers().values()))
    is_list &= "installed" not in sheet or _is_start(sheet)
    if not (stated or recurs or is_list or has_work_orders(sheet) or _tag_columns(sheet)):
        return False
    for role in ("time", "installed", "removed"):
        sheet.positions.pop(role, None)
    sheet.positions["date"] = date
    if installed is not None:
        sheet.positions["installed"] = installed
    if recurs and system is not None and systems.value_of(Systems.of(sheet, date)) is not None:
        system = _machine_of_jobs(sheet, system)
    _take_system_and_part(sheet, system, ask_which=True)
    return True


def _machine_of_jobs(sheet: Sheet, place: int) -> int:
    """Return the column of systems, where each name in the likeliest one has a single date.

    Beside a column of machines, such names, as under "Request ID", are those of jobs.
    """
    if sheet.is_given("system") or names_machines(sheet.header[place]):
        return place
    return next((p for p in recurring_columns(sheet) if names_machines(sheet.header[p])), place)


def _is_start(sheet: Sheet) -> bool:
    """Return True if the column taken for the installation is only a "start", as of work."""
    return "installed" in sheet and folded(sheet.title("installed")).startswith("start")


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
    others = naming_columns(sheet) if "removed" in sheet else recurring_columns(sheet)
    sizes = {place: len(sheet.distinct(place)) for place in others if place != order_column(sheet)}
    others = [place for place in sizes if 2 * sizes[place] <= len(sheet.rows)]
    others.sort(key=sizes.__getitem__, reverse=True)
    for owner in [*([] if named is None else [named]), *others]:
        systems = Systems.of(sheet, owner)
        for start in [place for place in starts if place != sheet.positions.get("date")]:
            is_named = sheet.is_given("installed") or INSTALLED.search(folded(sheet.header[start]))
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
    cause = f"rows share a {quote(name)} and an installation date"
    raise ask(cause, _kind_choices(sheet, system))


def _event_date(sheet: Sheet, dated: list[int]) -> int:
    """Choose the date of the work: the failure's, an actual one, and no target or due date."""

    # A new part's life begins when the work ends, and a repair counts from its report.
    moment = (
        "finish|end|compl|clos" if sheet.reading.data == "replacements" else "start|report|open"
    )

    def rank(place: int) -> list[bool]:
        name = folded(sheet.header[place])
        is_target, *signs = (
            bool(re.search(words, name))
            for words in ("targ|sched|due|plan", "fail|malf", "^act", moment)
        )
        return [not is_target, *signs]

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
    if _WORK_DURATION.search(name):
        sheet.notes.append(f"Column {quote(title)} was taken for how long the work took.")
        return False
    is_named = system_column(sheet) is not None
    if not (stated or has_work_orders(sheet) or (is_named and systems.recur)):
        return True
    (day,) = _days(sheet, date)
    earlier, later = systems.successions(day)
    rises = earlier.size > 0 and (age[later] >= age[earlier]).all()
    # A meter, unless the period of observation is given in dates: then those are the clock.
    is_date = ["-" in (text or "")[:5] for text in (reading.since, reading.as_of)]
    if _RUNNING_TOTAL.search(name):
        return not all(is_date)
    if rises and "duration" not in name and earlier.size > 2:
        return not any(is_date)
    if stated:
        return False
    if any(status.plainly_running(word) or word == "s" for word in action_words(sheet)):
        return True
    longest_days = np.nanmax([0, *age]) / (1 if time_unit(title) == "days" else 24)
    is_short = earlier.size and longest_days < _REPAIR_SHARE * np.median(day[later] - day[earlier])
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


def _tag_columns(sheet: Sheet) -> list[int]:
    return [place for place in naming_columns(sheet) if holds_tags(sheet, place)]


def _take_system_and_part(sheet: Sheet, system: int | None, *, ask_which: bool) -> None:
    """Give a log its columns of systems and of parts. With no likely system, it is of one."""
    # A header such as "Line" mostly names a group, but with tags beneath it may name machines.
    taken = part_column(sheet), order_column(sheet)
    tagged = [p for p in recurring_columns(sheet) if p not in taken and holds_tags(sheet, p)]
    if system is None and (others := naming_columns(sheet) or tagged):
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
    said = status.said_outcomes(sheet, place)
    is_status = bool(words & _STATUS_WORDS) or Outcome.RUNNING in said
    if is_status or not folded(sheet.title("event")).startswith("fail"):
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
    failed, ends = outcomes != Outcome.RUNNING, rows_with_status(sheet, _END_WORDS.__contains__)
    place = system_column(sheet)
    is_total = bool(_RUNNING_TOTAL.search(folded(title)))
    if data not in LOG_KINDS and np.isin(outcomes, (Outcome.LEFT, Outcome.INTERVAL)).any():
        return "lifetimes"
    if place is None or not (names_machines(sheet.header[place]) or sheet.is_given("system")):
        closed = (p for p in naming_columns(sheet) if _each_ends_once(sheet, p, age, failed))
        place = next(closed, place) if data in LOG_KINDS or ends.any() else place
    if data in (None, "intervals") and "entry" not in sheet and "count" not in sheet:
        for unit in naming_columns(sheet) if place is None else [place]:
            if _are_rounds(sheet, unit, age, failed) and not ends.any():
                sheet.positions["system"] = unit
                return "rounds"
    systems = Systems.of(sheet, place)
    has_log_words = (outcomes == Outcome.START).any() or _has_end_rows(sheet, place, age, ends)
    has_log_roles = sheet.is_given("system") or "observed-until" in sheet
    if data in LOG_KINDS or (data is None and (has_log_words or has_log_roles)):
        kind: Kind = "log"
    elif data == "wear" or (place is not None and ("" in systems.names or not systems.recur)):
        kind = "lifetimes"
    elif place is None:
        if data is None:
            _ask_of_unnamed_systems(sheet, age, failed, is_total)
        kind = "lifetimes"
    else:
        kind = _kind_of_recurring(sheet, place, age, failed)
    if kind == "log":
        _take_system_and_part(sheet, place, ask_which=(~failed).sum() != 1)
    return kind


def _are_rounds(sheet: Sheet, place: int, age: Array, failed: Mask) -> bool:
    """Return True if each unit has a row for each inspection, until it is found failed."""
    units = Systems.of(sheet, place)
    before, after = units.successions(age)
    if not units.recur or failed[before].any() or not (age[after] > age[before]).all():
        return False
    if "" in units.names or _says(sheet, _SUSPENDED) or _says(sheet, {"pm", "start"}):
        return False
    # Under another header, the names may be those of kinds of unit, unless the words tell, or
    # all are first seen at one age.
    is_inspected = _says(sheet, _FOUND_SOUND) or np.ptp(units.least(age)) == 0
    is_inspected |= rows_with_status(sheet, lambda word: word.startswith("no ")).any()
    return names_machines(sheet.header[place]) or (bool(is_inspected) and len(units.names) > 2)


def _has_end_rows(sheet: Sheet, place: int | None, age: Array, ends: Mask) -> bool:
    """Return True if the rows that say "end" close systems' logs, and are not survivors."""
    systems = Systems.of(sheet, place)
    if not ends.any() or not systems.recur or (place is None and _says(sheet, status.FAILED_WORDS)):
        return False
    if place is not None and _says(sheet, status.REPAIR_WORDS):
        return True
    are_last = age[ends] >= systems.greatest(age)[systems.index[ends]]
    return bool(are_last.all() and ((systems.tally(ends) <= 1).all() or place is not None))


def _says(sheet: Sheet, words: Set[str]) -> bool:
    return bool(rows_with_status(sheet, words.__contains__).any())


def _kind_of_recurring(sheet: Sheet, place: int, age: Array, failed: Mask) -> Kind:
    """Return what the rows that share a name are, or ask."""
    name, title = sheet.header[place], folded(sheet.title("time"))
    history = _History.of(Systems.of(sheet, place), age, failed)
    if "entry" in sheet:
        # Periods that follow each other, after a failure, are a log in counting-process form.
        before, after = Systems.of(sheet, place).successions(age)
        follow = (rough_numbers(sheet, sheet.positions["entry"])[after] >= age[before]).all()
        is_log = follow and failed[before].any() and sheet.reading.data is None
        return "log" if is_log else "lifetimes"
    if sheet.reading.data is not None:
        # A meter's readings are no lives, but the gaps between them are.
        is_meter = sheet.reading.data == "lifetimes" and METER.search(title) and history.in_order
        return "log" if is_meter else "lifetimes"
    if not GAPS.search(title):
        ends_once = _each_ends_once(sheet, place, age, failed)
        if (ends_once and not history.restarts) or _words_show_a_log(sheet, name, history):
            return "log"
        may_be_log = names_machines(name) and history.in_order and not OWN_LIFE.search(title)
        if may_be_log and failed.all() and named_ends(sheet, Systems.of(sheet, place)):
            return "log"
        is_suspended = history.unfailed_before_last and _says(sheet, _SUSPENDED)
        are_lives = not history.in_order and (not failed.all() or OWN_LIFE.search(title))
        if not names_machines(name) or "count" in sheet or is_suspended or are_lives:
            sheet.notes.append(f"Column {quote(name)} repeats, and each row is a new part's life.")
            return "lifetimes"
    if "event" not in sheet and failed.all():
        check_for_unread_status(sheet, is_log=True)
    cause = f"column {quote(name)} repeats, so are the rows lives or a log?"
    raise ask(cause, _kind_choices(sheet, place))


class _History(NamedTuple):
    """What the order of each system's rows shows."""

    in_order: bool
    """Its ages only rise, or only fall, down the table."""
    restarts: bool
    """They rise and fall, and all rows but the last are failures: the lives of a socket's parts."""
    unfailed_before_last: bool

    @classmethod
    def of(cls, systems: Systems, age: Array, failed: Mask) -> "_History":
        earlier, later = systems.successions()
        steps = age[later] - age[earlier]
        in_order = bool((steps >= 0).all() or (steps <= 0).all())
        younger = systems.successions(age)[0]
        return cls(
            in_order, not in_order and bool(failed[earlier].all()), not failed[younger].all()
        )


def _words_show_a_log(sheet: Sheet, name: str, history: _History) -> bool:
    """Return True for a running total, or for a machine's repairs or planned work in order."""
    is_machine = names_machines(name) and "count" not in sheet
    if _RUNNING_TOTAL.search(folded(sheet.title("time"))):
        return history.in_order or is_machine
    words = action_words(sheet)
    has_repairs = any(status.REPAIR.search(w) or status.OVERHAUL.search(w) for w in words)
    # Between failures, a site's own code is planned work. A 0 may be a unit still running.
    is_coded = sheet.reading.failed and not words & (_SUSPENDED | {"0"})
    has_planned = history.unfailed_before_last and (is_coded or words & {"pm", "preventive"})
    return is_machine and history.in_order and bool(has_repairs or has_planned)


def _ask_of_unnamed_systems(sheet: Sheet, age: Array, failed: Mask, is_total: bool) -> None:
    """Ask if the rows follow systems through time, though no header is known to name them."""
    is_sorted = bool((np.diff(age) >= 0).all())
    for place in naming_columns(sheet) if "count" not in sheet else []:
        systems = Systems.of(sheet, place)
        earlier, later = systems.successions()
        rises = (age[later] > age[earlier]).all() and failed[earlier].all()
        # Two groups that were each sorted by age are as likely as two machines.
        is_fleet = len(systems.names) > 2 and not is_sorted
        looks_named = holds_tags(sheet, place) or _each_ends_once(sheet, place, age, failed)
        if rises and (is_total or (is_fleet and looks_named)):
            cause = f"the times rise within each {quote(sheet.header[place])}"
            raise ask(f"{cause}, so are the rows lives or a log?", _kind_choices(sheet, place))
    if is_total and is_sorted and failed[:-1].all():
        cause = f"column {quote(sheet.title('time'))} seems to be one system's running total"
        raise ask(cause, _kind_choices(sheet, None))


def _kind_choices(sheet: Sheet, system: int | None) -> dict[str, str]:
    """Return the plausible kinds of a table in which this column's names recur."""
    named = {}
    if system is not None and system != system_column(sheet):
        named["column"] = {"system": sheet.header[system]}
    title = folded(sheet.title("time")) if "time" in sheet else ""
    choices: dict[str, str] = {}
    choices[answer(data="repair-log", **named)] = "if systems were repaired and ran on"
    if not GAPS.search(title):
        choices[answer(data="replacements", **named)] = "if a part was renewed at each row"
    if not METER.search(title):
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
