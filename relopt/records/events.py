"""Read a repair log: the recurrent failures of repairable systems, by age or by date.

The first half reads a log. The second half detects one: it asks whether the rows follow the same
systems through time, or are each the life of a new part.
"""

import math
import re
from collections.abc import Set
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.records.ambiguity_errors import ask, together
from relopt.records.cells import folded, phrases
from relopt.records.columns import unit_of_times
from relopt.records.dates import date_of, read_dates, stated_day
from relopt.records.numbers import read_numbers, rough_numbers
from relopt.records.sheet import Sheet, column_argument
from relopt.records.status import (
    END_WORDS,
    REPAIR_WORDS,
    Outcome,
    Outcomes,
    read_outcomes,
    status_word,
)
from relopt.records.systems import (
    Systems,
    has_work_orders,
    naming_strength,
    recurring_columns,
    system_column,
)
from relopt.records.unread_columns import check_for_unread_status, groups
from relopt.warning import CodedWarning, warn

# A work order's own progress, which says nothing of the machine.
_ORDER_STATES = phrases(
    "open, closed, close, complete, completed, comp, done, finished, in progress, inprg, teco, clsd"
)


@dataclass(frozen=True)
class RepairTable:
    """Events, sorted by system and age, and each system's period of observation.

    It holds no faulty row: a log with one is refused. A system may have no event.
    """

    kind: ClassVar[Literal["repair-log"]] = "repair-log"

    sheet: Sheet
    system: NDArray[np.intp]
    """For each event, its system's index in `names`."""
    age: Array
    count: Array
    """How many failures each event stands for; at least 1."""
    names: list[str]
    start: Array
    end: Array
    end_stated: NDArray[np.bool_]
    """For each system. Where False, `end` is the age at its last failure."""
    unit: str | None
    types: dict[str, NDArray[np.intp]]
    """Each asset type's systems, as indices in `names`. Empty unless there are several types."""
    groups: dict[str, NDArray[np.str_]]
    """The header of each unread column that gives every system one text -> each system's."""

    def reading_notes(self) -> list[str]:
        """Return how the table was read, beginning with its kind and counts."""
        unit = f" in {self.unit}" if self.unit else ""
        counts = f"{counted(self.count.sum(), 'failure')} of {counted(len(self.names), 'system')}"
        return [f"Read as a repair log{unit}: {counts}.", *self.sheet.reading_notes()]


def read_log_of_ages(sheet: Sheet, outcomes: Outcomes | None) -> RepairTable:
    """Read a log of ages, or of times between failures."""
    systems = _systems(sheet)
    age = read_numbers(sheet, "time")
    entry = read_numbers(sheet, "entry", blank=math.nan) if "entry" in sheet else None
    for index in np.flatnonzero(age < 0):
        sheet.fault(index, "time", "the age is negative")
    if _GAPS.search(folded(sheet.title("time"))):
        for earlier, later in zip(*systems.successions(), strict=True):
            age[later] += age[earlier]
        sheet.notes.append("Each system's times between failures were added up in the rows' order.")
    start = np.zeros(len(systems.names))
    if entry is not None:
        start = np.nan_to_num(systems.least(entry), posinf=0.0)
        earlier, later = systems.successions(age)
        for index in later[entry[later] > age[earlier]]:
            sheet.fault(index, "entry", "leaves a gap in which the system was not watched")
    return _log(sheet, "time", systems, age, outcomes, start, None, unit_of_times(sheet))


def read_log_of_dates(sheet: Sheet) -> RepairTable:
    """Read a log of dates, as days from installation or the start of observation."""
    if "event" in sheet and not sheet.is_given("event") and not sheet.reading.failed:
        words = set(map(status_word, sheet.distinct(sheet.positions["event"])))
        if words <= _ORDER_STATES:
            del sheet.positions["event"]
    outcomes = read_outcomes(sheet)
    systems = _systems(sheet)
    roles = [role for role in ("date", "installed") if role in sheet]
    date, *installed = read_dates(sheet, roles)
    marks = np.full(len(date), Outcome.FAILED) if outcomes is None else outcomes
    if installed and outcomes is None and np.isnan(date).any():
        outcomes = marks = np.where(np.isnan(date), Outcome.RUNNING, Outcome.FAILED)
    for index in np.flatnonzero(np.isnan(date) & (marks != Outcome.RUNNING)):
        sheet.fault(index, "date", "is empty")
    sheet.refuse_faults()
    origin = systems.least(np.where(marks == Outcome.START, date, np.nan))
    if installed:
        origin = systems.least(installed[0])
    closed = systems.tally(_rows_saying(sheet, END_WORDS)) > 0
    since, as_of = _observation_window(sheet, date, bool(np.isinf(origin).any()), not closed.all())
    for index in np.flatnonzero(date < since):
        sheet.fault(index, "date", f"is before the {argument('since')} date")
    for index in np.flatnonzero(date >= as_of + 1):
        sheet.fault(index, "date", f"is after the {argument('as_of')} date")
    if np.isinf(origin).any():
        sheet.notes.append(f"Ages are days from {sheet.reading.since}, as if all were new then.")
    sheet.notes.append("A system with no row is not counted, so give each that never failed a row.")
    origin = np.where(np.isinf(origin), since, origin)
    age = np.where(np.isnan(date), as_of, date) - origin[systems.index]
    end = np.where(closed, np.nan, np.maximum(as_of - origin, systems.greatest(age)))
    return _log(sheet, "date", systems, age, outcomes, np.maximum(since - origin, 0), end, "days")


def _observation_window(
    sheet: Sheet, date: Array, needs_start: bool, needs_end: bool
) -> tuple[float, float]:
    """Return the days on which observation began and ended, or ask for them.

    The first and last failures will not do, since the time without failures counts too.
    """
    since, as_of = sheet.reading.since, sheet.reading.as_of
    if np.isnan(date).all():
        raise InputError(f"column {quote(sheet.title('date'))} has no dates")
    wanted = []
    if needs_start and since is None:
        wanted.append(argument("since", str(date_of(np.nanmin(date) - 1).replace(day=1))))
    if needs_end and as_of is None:
        wanted.append(argument("as_of", str(date_of(np.nanmax(date)))))
    if wanted:
        raise ask(
            f"this is a repair log by dates, from {date_of(np.nanmin(date))} to "
            f"{date_of(np.nanmax(date))}, and does not show when observation began and ended",
            {together(*wanted): "with the true dates in place of these"},
        )
    first = stated_day("since", since) if since else -math.inf
    return first, stated_day("as_of", as_of) if as_of else math.inf


def _systems(sheet: Sheet) -> Systems:
    systems = Systems.of(sheet, sheet.positions.get("system"))
    if "" in systems.names:
        for index in np.flatnonzero(systems.index == systems.names.index("")):
            sheet.fault(index, "system", "is empty; give every row its system")
    return systems


def _rows_saying(sheet: Sheet, words: Set[str]) -> NDArray[np.bool_]:
    """Mark the rows whose status is one of these words."""
    if "event" not in sheet:
        return np.zeros(len(sheet.rows), bool)
    values = {c for c in sheet.distinct(sheet.positions["event"]) if status_word(c) in words}
    return np.array([cell in values for cell in sheet.cells("event")])


def _log(
    sheet: Sheet,
    role: str,
    systems: Systems,
    age: Array,
    outcomes: Outcomes | None,
    start: Array,
    end: Array | None,
    unit: str | None,
) -> RepairTable:
    """Check the rows and build the RepairTable.

    `start` and `end` are each system's period of observation, apart from what its start and end
    rows say. `end` is NaN where it is not known.
    """
    if outcomes is None:
        check_for_unread_status(sheet)
        outcomes = np.full(len(age), Outcome.FAILED)
    count = read_numbers(sheet, "count", blank=math.nan) if "count" in sheet else np.ones(len(age))
    failed = (outcomes == Outcome.FAILED) & (count != 0)
    starts = outcomes == Outcome.START
    no_failure = ~failed & ~starts
    start = np.maximum(start, systems.greatest(np.where(starts, age, np.nan)))
    last = systems.greatest(age)
    is_last = age >= last[systems.index]
    stated = systems.tally(no_failure & is_last) > 0
    if end is not None:
        stated, last = np.ones_like(stated), np.fmax(last, end)
    for bad, column, reason in (
        (np.isin(outcomes, (Outcome.LEFT, Outcome.INTERVAL)), role, "a repair needs an exact age"),
        (
            failed & (age <= start[systems.index]),
            role,
            "is not after the system's observation began",
        ),
        (
            no_failure & (age < start[systems.index]),
            role,
            "is before the system's observation began",
        ),
        (
            _rows_saying(sheet, END_WORDS) & ~is_last,
            role,
            "ends the system's log, but later rows follow",
        ),
        (starts & (systems.tally(starts) > 1)[systems.index], role, "the system starts twice"),
        (
            failed & ~((count % 1 == 0) & (count > 0) & (count < 1e12)),
            "count",
            "must be a whole number",
        ),
        (no_failure & (count > 1), "count", "counts several systems; give each its own end row"),
    ):
        for index in np.flatnonzero(bad):
            sheet.fault(index, column, reason)
    if (start < 0).any():
        raise InputError("a system's observation begins at a negative age")
    sheet.refuse_faults()
    if passed := int((no_failure & ~is_last).sum()):
        warn(
            CodedWarning(
                "skipped-rows",
                f"Passed over {counted(passed, 'row that is', 'rows that are')} neither a failure "
                "nor a system's last. If such work made a system as new, give what follows it a "
                "new name and new ages.",
            )
        )
    if not stated.all():
        unended = counted(
            (~stated).sum(), "system has no end row, so ends", "systems have no end row, so end"
        )
        sheet.notes.append(f"{unended} at a failure.")
    sheet.positions.pop("mode", None)
    events = np.flatnonzero(failed)
    events = events[np.lexsort([age[events], systems.index[events]])]
    return RepairTable(
        sheet,
        systems.index[events],
        age[events],
        count[events],
        systems.names,
        start,
        last,
        stated,
        unit,
        _types(sheet, systems),
        _groups(sheet, systems),
    )


def _groups(sheet: Sheet, systems: Systems) -> dict[str, NDArray[np.str_]]:
    """Return each system's text in the unread columns that never change within a system."""
    found = {}
    for header, texts in groups(sheet).items():
        filled = texts != ""
        of_system = np.full(len(systems.names), "", texts.dtype)
        of_system[systems.index[filled]] = texts[filled]
        if (np.char.lower(of_system)[systems.index] == np.char.lower(texts))[filled].all():
            found[header] = of_system
    return found


def _types(sheet: Sheet, systems: Systems) -> dict[str, NDArray[np.intp]]:
    """Return each type's systems. A column that changes within a system gives no types."""
    types = Systems.of(sheet, sheet.positions.get("type"))
    if len(types.names) == 1:
        return {}
    type_of = np.zeros(len(systems.names), np.intp)
    type_of[systems.index] = types.index
    if "" in types.names or (type_of[systems.index] != types.index).any():
        warn(
            CodedWarning(
                "pooled-types",
                f"Column {quote(sheet.title('type'))} does not give each system one type, so all "
                "systems were read as one fleet.",
            )
        )
        del sheet.positions["type"]
        return {}
    return {name: np.flatnonzero(type_of == place) for place, name in enumerate(types.names)}


# Headers of times between failures, which must be added up to give ages.
_GAPS = re.compile(r"\b(between|tbf|inter ?arrival|gap|since (last|previous|prev))\b")
_RUNNING_TOTAL = re.compile(r"\b(cum\w*|global|system age|meter|hour ?meter)\b")
_OWN_LIFE = re.compile(r"\b(life\w*|ttf|to failure)\b")
# Ages are taken to be cumulative if random orders would all rise with a lower probability.
_RISE_PROBABILITY = 0.02
# So many groups that each end in one unfailed row are systems, under whatever header.
_ENOUGH_SYSTEMS = 5
# A span this much shorter than the wait for the next is a repair, not a life.
_REPAIR_SHARE = 0.2


def is_log_of_ages(sheet: Sheet, outcomes: Outcomes | None) -> bool:
    """Return True for a repair log of ages, and give its system column the role.

    An ambiguous table gets an error or a warning.
    """
    if sheet.reading.data not in (None, "repair-log"):
        return False
    age = rough_numbers(sheet, sheet.positions["time"])
    outcomes = np.full(len(age), Outcome.FAILED) if outcomes is None else outcomes
    if np.isin(outcomes, (Outcome.LEFT, Outcome.INTERVAL)).any() and not sheet.reading.data:
        return False
    place = system_column(sheet)
    stated = sheet.reading.data == "repair-log" or sheet.is_given("system")
    if stated or _has_log_words(sheet, outcomes, place):
        _take_system(sheet, place, age, outcomes)
        return True
    if place is not None and _recurs_as_a_log(sheet, place, age, outcomes):
        sheet.positions["system"] = place
        return True
    title = sheet.title("time")
    if place is None and _RUNNING_TOTAL.search(folded(title)) and (np.diff(age) >= 0).all():
        raise ask(
            f"column {quote(title)} seems to be one system's running total", _log_or_lifetimes()
        )
    for other in recurring_columns(sheet) if place is None else []:
        systems = Systems.of(sheet, other)
        earlier, later = systems.successions()
        ends_once = len(systems.names) > 2 and _each_ends_once(sheet, systems, age, outcomes)
        if ends_once and len(systems.names) >= _ENOUGH_SYSTEMS and _rise_is_rare(systems):
            _warn_of_log(sheet.header[other])
            sheet.positions["system"] = other
            return True
        rises = (age[later] > age[earlier]).all() and not sheet.holds_numbers(other)
        failed = outcomes != Outcome.RUNNING
        if ends_once or (rises and _rise_is_evidence(sheet, systems, age, failed, earlier)):
            warn(
                CodedWarning(
                    "possible-repair-log",
                    "Each row was read as one unit's life. If column "
                    f"{quote(sheet.header[other])} names systems that were repaired and ran on, "
                    f"say {column_argument('system', sheet.header[other])}.",
                )
            )
    return False


def _log_or_lifetimes() -> dict[str, str]:
    return {
        argument("data", "repair-log"): "if systems were repaired and ran on",
        argument("data", "lifetimes"): "if each row is the life of a new part",
    }


def _has_log_words(sheet: Sheet, outcomes: Outcomes, place: int | None) -> bool:
    """Return True if the status has words that only a log has: start, or repair and end."""
    if (outcomes == Outcome.START).any():
        return True
    if "event" not in sheet:
        return False
    words = set(map(status_word, sheet.distinct(sheet.positions["event"])[:99]))
    ends = outcomes == Outcome.RUNNING
    if place is None and ends.sum() > 1 and not recurring_columns(sheet):
        return False
    return "end" in words and bool(words & REPAIR_WORDS)


def _take_system(
    sheet: Sheet, place: int | None, age: NDArray[np.float64], outcomes: Outcomes
) -> None:
    """Give a known log its system column, or ask which it is."""
    others = recurring_columns(sheet) if place is None else []
    if place is None and "type" in sheet and sheet.is_open("system"):
        others.append(sheet.positions["type"])
    fitting = [p for p in others if _each_ends_once(sheet, Systems.of(sheet, p), age, outcomes)]
    if fitting:
        place = fitting[0]
    elif others and (outcomes == Outcome.RUNNING).sum() != 1:
        raise _which_system(sheet, others)
    if place is not None:
        sheet.positions["system"] = place


def _which_system(sheet: Sheet, places: list[int]) -> Exception:
    choices = {column_argument("system", sheet.header[place]): "" for place in places}
    choices[together(column_argument("system", "none"), argument("data", "repair-log"))] = (
        "if the log is of one system"
    )
    return ask("this is a repair log, but which column names the system?", choices)


def _each_ends_once(
    sheet: Sheet, systems: Systems, age: NDArray[np.float64], outcomes: Outcomes
) -> bool:
    """Return True if each system has one row that is no failure, at its greatest age."""
    ends = outcomes == Outcome.RUNNING
    if not (systems.tally(ends) == 1).all() or not ends.size > ends.sum():
        return False
    if "count" in sheet and (rough_numbers(sheet, sheet.positions["count"])[ends] > 1).any():
        return False
    return bool((age[ends] >= systems.greatest(age)[systems.index[ends]]).all())


def _recurs_as_a_log(
    sheet: Sheet, place: int, age: NDArray[np.float64], outcomes: Outcomes
) -> bool:
    """Return True if the rows that share a name read as one system's history."""
    systems = Systems.of(sheet, place)
    earlier, later = systems.successions()
    if not earlier.size or "" in systems.names:
        return False
    name, title = sheet.header[place], folded(sheet.title("time"))
    failed = outcomes != Outcome.RUNNING
    steps = age[later] - age[earlier]
    in_order = bool((steps >= 0).all() or ((steps <= 0).all() and not failed[earlier].all()))
    if not _GAPS.search(title):
        if "entry" in sheet and _periods_are_disjoint(sheet, systems, age):
            return bool(failed[systems.successions(age)[0]].any())
        # Rows in the order of events, with ages that fall, are the lives of a socket's parts.
        renewed = not in_order and failed[earlier].all()
        if not renewed and _each_ends_once(sheet, systems, age, outcomes):
            if not (in_order and _rise_is_rare(systems)):
                _warn_of_log(name)
            return True
        if _RUNNING_TOTAL.search(title) and in_order:
            return True
        if (steps >= 0).all() and _rise_is_evidence(sheet, systems, age, failed, earlier):
            if naming_strength(name) < 2 or _OWN_LIFE.search(title):
                warn(
                    CodedWarning(
                        "possible-repair-log",
                        "Each row was read as one unit's life, but the times rise within each "
                        f"{quote(name)}. If they are the ages of systems that were repaired and "
                        f"ran on, the fit is wrong: say {argument('data', 'repair-log')}.",
                    )
                )
                return False
            _warn_of_log(name)
            return True
    if len(systems.names) > 1 or _GAPS.search(title) or in_order:
        warn(
            CodedWarning(
                "possible-repair-log",
                f"Column {quote(name)} repeats, and each row was read as the life of a new part. "
                f"If systems were repaired and ran on, say {argument('data', 'repair-log')}; to "
                f"confirm this reading, say {argument('data', 'lifetimes')}.",
            )
        )
    return False


def _warn_of_log(name: str) -> None:
    warn(
        CodedWarning(
            "assumed-repair-log",
            f"The rows were read as a repair log, since each {quote(name)} recurs at greater "
            f"ages; if each row is the life of a new part, say {argument('data', 'lifetimes')}. "
            f"To confirm this reading, say {argument('data', 'repair-log')}.",
        )
    )


def _periods_are_disjoint(sheet: Sheet, systems: Systems, age: NDArray[np.float64]) -> bool:
    """Return True if no system's periods from entry to time overlap."""
    earlier, later = systems.successions(age)
    return bool((rough_numbers(sheet, sheet.positions["entry"])[later] >= age[earlier]).all())


def _rise_is_evidence(
    sheet: Sheet,
    systems: Systems,
    age: NDArray[np.float64],
    failed: NDArray[np.bool_],
    earlier: NDArray[np.intp],
) -> bool:
    """Return True if ages that rise within each system are evidence of a log.

    They are not in a table sorted by age, or with few rows to a system.
    """
    if "count" in sheet or not failed[earlier].all() or (np.diff(age) >= 0).all():
        return False
    return _rise_is_rare(systems)


def _rise_is_rare(systems: Systems) -> bool:
    """Return True if independent lives would seldom rise within every system.

    A system's n lives are in rising order with probability 1 / n!.
    """
    orders = sum(math.lgamma(size + 1) for size in np.bincount(systems.index).tolist())
    return orders > -math.log(_RISE_PROBABILITY)


def is_log_of_dates(sheet: Sheet) -> bool:
    """Return True for a repair log of dates, and give `date` and `system` columns."""
    if sheet.reading.data not in (None, "repair-log"):
        return False
    dated = [place for place in range(len(sheet.header)) if sheet.holds_dates(place)]
    if not dated and "date" not in sheet:
        return False
    place = system_column(sheet)
    systems = Systems.of(sheet, place)
    stated = sheet.reading.data == "repair-log" or sheet.is_given("system") or "date" in sheet
    if "time" in sheet and "date" not in sheet and not _time_is_downtime(sheet, systems, stated):
        return False
    is_start_stop = "installed" in sheet and folded(sheet.title("installed")).startswith("start")
    if "installed" in sheet and "removed" in sheet and not stated:
        if not _spans_are_repairs(sheet, systems, place is not None, is_start_stop):
            return False
    elif not stated and "time" not in sheet:
        recurs = place is not None and len(systems.names) < len(sheet.rows)
        is_list = len(dated) == 1 and not sheet.unused_numbers() and "installed" not in sheet
        if not (recurs or has_work_orders(sheet) or is_list):
            return False
    if not _take_date(sheet, dated, is_start_stop):
        return False
    if place is not None:
        sheet.positions["system"] = place
    elif others := recurring_columns(sheet):
        raise _which_system(sheet, others)
    return True


def _time_is_downtime(sheet: Sheet, systems: Systems, stated: bool) -> bool:
    """Return True if a column such as "Hours" is how long a repair took, not an age."""
    first_word = folded(sheet.title("time")).split()[0] if folded(sheet.title("time")) else ""
    if sheet.is_given("time") or first_word not in ("duration", "hours", "time", "days", "hrs"):
        return False
    age = rough_numbers(sheet, sheet.positions["time"])
    earlier, later = systems.successions()
    if " to " in folded(sheet.title("time")) or (age[later] > age[earlier]).all():
        return False
    if stated or not has_work_orders(sheet):
        return stated
    title = sheet.title("time")
    raise ask(
        f"these seem to be work orders, so what is column {quote(title)}?",
        {
            argument("data", "repair-log"): "if it is how long the work took",
            column_argument("time", title): "if it is the age of what failed",
        },
    )


def _spans_are_repairs(sheet: Sheet, systems: Systems, named: bool, is_start_stop: bool) -> bool:
    """Return True if rows with two dates are a log, and not lives.

    The dates are then a repair's start and end, or one installation and each failure since.
    """
    if not is_start_stop and (not named or len(systems.names) == len(sheet.rows)):
        return False
    trial = replace(sheet, notes=[], faults={})
    first, last = read_dates(trial, ["installed", "removed"])
    earlier, later = systems.successions(first)
    waits = first[later] - first[earlier]
    if named and earlier.size and (waits == 0).all():
        if naming_strength(sheet.header[system_column(sheet) or 0]) == 2:
            _warn_of_log(sheet.header[system_column(sheet) or 0])
            return True
        warn(
            CodedWarning(
                "possible-repair-log",
                "Each row was read as one unit's life, but rows share a name and an installation "
                f"date. If systems were repaired and ran on, say {argument('data', 'repair-log')}.",
            )
        )
    spans = (last - first)[np.isfinite(last - first)]
    if not is_start_stop or not spans.size:
        return False
    # A work order that closes within a week is a repair.
    if has_work_orders(sheet) and np.median(spans) < 7:
        return True
    return bool(earlier.size > 1 and np.median(spans) < _REPAIR_SHARE * np.median(waits))


def _take_date(sheet: Sheet, dated: list[int], is_start_stop: bool) -> bool:
    """Choose the event's date: the failure's, else the work's start, else the first."""
    installed = None if is_start_stop else sheet.positions.get("installed")
    events = [place for place in dated if place != installed]
    if "date" not in sheet:
        if not events:
            return False
        failures = [place for place in events if "fail" in folded(sheet.header[place])]
        starts = [p for p in events if re.search("start|report|open", folded(sheet.header[p]))]
        sheet.positions["date"] = (failures or starts or events)[0]
    for role in ("time", "removed", *(["installed"] if is_start_stop else [])):
        sheet.positions.pop(role, None)
    return True
