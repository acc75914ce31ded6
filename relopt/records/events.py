"""A log of the repairs of systems that each fail many times."""

import math
from collections.abc import Set
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.records.ambiguity_errors import ask, together
from relopt.records.cells import folded, phrases
from relopt.records.dates import date_of, read_dates, stated_day
from relopt.records.log_detection import GAPS
from relopt.records.numbers import read_numbers
from relopt.records.roles import unit_of_times
from relopt.records.sheet import Sheet
from relopt.records.status import Outcomes, read_outcomes
from relopt.records.status_words import ENDS, Outcome, status_word
from relopt.records.systems import Systems
from relopt.records.unread_columns import question_status
from relopt.warning import warn

# A work order's own progress, which says nothing of the machine.
_ORDER_STATES = phrases(
    "open, closed, close, complete, completed, comp, done, finished, in progress, inprg, teco, clsd"
)


@dataclass(frozen=True)
class RepairTable:
    """Events, sorted by system and age, and the span over which each system was watched.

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

    def reading_notes(self) -> list[str]:
        """How the table was read. The first line says what it was taken for, and the counts."""
        unit = f" in {self.unit}" if self.unit else ""
        counts = f"{counted(self.count.sum(), 'failure')} of {counted(len(self.names), 'system')}"
        return [f"Read as a repair log{unit}: {counts}.", *self.sheet.reading_notes()]


def read_log_of_ages(sheet: Sheet, outcomes: Outcomes | None) -> RepairTable:
    systems = _systems(sheet)
    age = read_numbers(sheet, "time")
    entry = read_numbers(sheet, "entry", blank=math.nan) if "entry" in sheet else None
    for index in np.flatnonzero(age < 0):
        sheet.fault(index, "time", "the age is negative")
    if GAPS.search(folded(sheet.title("time"))):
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
    """Ages are days from each system's installation, or else from the start of the watch."""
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
    closed = systems.tally(_rows_saying(sheet, ENDS)) > 0
    since, as_of = _watch(sheet, date, bool(np.isinf(origin).any()), not closed.all())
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


def _watch(sheet: Sheet, date: Array, needs_start: bool, needs_end: bool) -> tuple[float, float]:
    """The days on which watching began and ended. The time without failures counts too."""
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
            f"{date_of(np.nanmax(date))}, and does not show when watching began and ended",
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
    """`start` and `end` are what the table says apart from its start and end rows; NaN if not."""
    if outcomes is None:
        question_status(sheet)
        outcomes = np.full(len(age), Outcome.FAILED)
    count = read_numbers(sheet, "count", blank=math.nan) if "count" in sheet else np.ones(len(age))
    failed = (outcomes == Outcome.FAILED) & (count != 0)
    starts = outcomes == Outcome.START
    quiet = ~failed & ~starts
    start = np.maximum(start, systems.greatest(np.where(starts, age, np.nan)))
    last = systems.greatest(age)
    is_last = age >= last[systems.index]
    stated = systems.tally(quiet & is_last) > 0
    if end is not None:
        stated, last = np.ones_like(stated), np.fmax(last, end)
    for bad, column, reason in (
        (np.isin(outcomes, (Outcome.LEFT, Outcome.INTERVAL)), role, "a repair needs an exact age"),
        (failed & (age <= start[systems.index]), role, "is not after the system's watch began"),
        (quiet & (age < start[systems.index]), role, "is before the system's watch began"),
        (
            _rows_saying(sheet, ENDS) & ~is_last,
            role,
            "ends the system's log, but later rows follow",
        ),
        (starts & (systems.tally(starts) > 1)[systems.index], role, "the system starts twice"),
        (
            failed & ~((count % 1 == 0) & (count > 0) & (count < 1e12)),
            "count",
            "must be a whole number",
        ),
        (quiet & (count > 1), "count", "counts several systems; give each its own end row"),
    ):
        for index in np.flatnonzero(bad):
            sheet.fault(index, column, reason)
    if (start < 0).any():
        raise InputError("a system's watch begins at a negative age")
    sheet.refuse_faults()
    if passed := int((quiet & ~is_last).sum()):
        warn(
            f"Passed over {counted(passed, 'row that is', 'rows that are')} neither a failure nor "
            "a system's last. "
            "If such work made a system as new, give what follows it a new name and new ages."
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
    )


def _types(sheet: Sheet, systems: Systems) -> dict[str, NDArray[np.intp]]:
    """Each type's systems. A column that changes within a system is no type of system."""
    types = Systems.of(sheet, sheet.positions.get("type"))
    if len(types.names) == 1:
        return {}
    type_of = np.zeros(len(systems.names), np.intp)
    type_of[systems.index] = types.index
    if "" in types.names or (type_of[systems.index] != types.index).any():
        warn(
            f"Column {quote(sheet.title('type'))} does not give each system one type, "
            "so all systems were read as one fleet."
        )
        del sheet.positions["type"]
        return {}
    return {name: np.flatnonzero(type_of == place) for place, name in enumerate(types.names)}
