"""The rows of a maintenance log as arrays: what was done, to which system and part, and when.

Nothing is decided here of what the work did to the system. `decisions` does that, and `events` and
`replacements` turn the rows into repair histories or lives.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array, Indices
from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.records import status
from relopt.records.cells import folded
from relopt.records.columns import CANCELLED, GAPS, unit_of_times
from relopt.records.dates import is_undated, read_dates
from relopt.records.numbers import read_bounds, read_numbers
from relopt.records.sheet import Sheet, only_column
from relopt.records.status import Outcome, Outcomes, rows_where, status_word
from relopt.records.systems import Systems, order_column
from relopt.records.unread_columns import (
    check_for_unread_entry,
    check_for_unread_status,
    groups,
    named_ends,
)

Mask = NDArray[np.bool_]

_FAILURE_HEADER = re.compile(
    r"\b(fail\w*|faults?|breakdowns?|ausfall\w*|storung\w*|panne|fall[oa])\b"
)
_ACTION = re.compile(
    r"action( taken)?|activity|task|job|work( done)?|remedy|event|aktion|massnahme"
)
_SEEN_RUNNING = re.compile(r"running|working|operating|in (service|use)|ok|pass(ed)?|still .*")


class Work(IntEnum):
    """What a row records. Where rows of one moment differ, the greatest prevails."""

    NOTHING = 0
    """An order that was cancelled or is not yet done, or a further line of one."""
    SEEN = 1
    """An inspection, which shows only that the system was watched."""
    START = 2
    END = 3
    UNSTATED = 4
    """Work of which the table does not say whether it was planned."""
    PLANNED = 5
    FAILURE = 6


@dataclass(frozen=True, kw_only=True)
class Log:
    """An entry for each row of one or more sheets."""

    sheets: list[Sheet]
    system: Systems
    part: Systems
    """One part with no name, if no column gives them."""
    type: Systems
    when: Array
    """An age, or a day from `read_dates`."""
    work: NDArray[np.int_]
    count: Array
    installed: Array
    """The day on which the row's system was new, or NaN."""
    entry: Array
    """The age from which it was watched, or NaN."""
    until: Array
    """The age until which a column says that it was watched, or NaN."""
    says_renewal: Mask
    says_repair: Mask
    overhauls: Mask
    """The rows after which the system is as new, by their word or the user's."""

    @classmethod
    def joined(cls, logs: Sequence[Self]) -> Self:
        """Return the logs of several files as one."""
        values: dict[str, Any] = {"sheets": [sheet for log in logs for sheet in log.sheets]}
        for name in {item.name for item in fields(cls)} - {"sheets"}:
            each = [getattr(log, name) for log in logs]
            join = Systems.joined if isinstance(each[0], Systems) else np.concatenate
            values[name] = join(each)
        return cls(**values)

    @property
    def sheet(self) -> Sheet:
        """The first sheet, which takes the notes that concern them all."""
        return self.sheets[0]

    @property
    def is_dated(self) -> bool:
        return "date" in self.sheet

    @property
    def unit(self) -> str | None:
        return "days" if self.is_dated else unit_of_times(self.sheet)

    @property
    def has_parts(self) -> bool:
        return any(self.part.names)

    @property
    def is_pooled(self) -> bool:
        """Whether the user wants one answer for all types and parts."""
        return self.sheet.reading.columns.get("type", "").casefold() == "none"

    @property
    def is_work(self) -> Mask:
        return self.work >= Work.UNSTATED

    def rows_of(self, test: Callable[[Sheet], bool]) -> Mask:
        """Mark the rows of the sheets that pass the test."""
        return np.repeat([test(s) for s in self.sheets], [len(s.rows) for s in self.sheets])

    def rows_whose_status(self, test: Callable[[str], object]) -> Mask:
        return np.concatenate([rows_with_status(sheet, test) for sheet in self.sheets])

    def refuse(self, bad: Mask, reason: str, role: str | None = None) -> None:
        """Raise an error that names the first marked row, in its time's column or `role`'s."""
        first = 0
        for sheet in self.sheets:
            for index in np.flatnonzero(bad[first : first + len(sheet.rows)]):
                sheet.fault(index, role or ("date" if self.is_dated else "time"), reason)
            sheet.refuse_faults()
            first += len(sheet.rows)

    def groups(self) -> dict[str, NDArray[np.str_]]:
        """Return the unread columns that sort the systems into groups, with each one's label."""
        found = {}
        for header, texts in groups(self.sheet).items() if len(self.sheets) == 1 else ():
            _, first, index = np.unique(
                np.char.lower(texts), return_index=True, return_inverse=True
            )
            names = texts[first]
            label = self.system.value_of(Systems(names.tolist(), index))
            if label is not None and np.unique(label).size > 1:
                found[header] = names[label]
        return found


def rows_with_status(sheet: Sheet, test: Callable[[str], object]) -> Mask:
    """Mark the rows whose status word passes the test; none if there is no status."""
    if "event" not in sheet:
        return np.zeros(len(sheet.rows), bool)
    return rows_where(sheet, sheet.positions["event"], test)


def lists_failures(sheet: Sheet) -> bool:
    """Return True if the header shows that every row is a failure."""
    return any(_FAILURE_HEADER.search(folded(name)) for name in sheet.header)


def read_log(sheet: Sheet, outcomes: Outcomes | None) -> Log:
    """Read a log whose `date` or `time` column, and any `system` and `part`, have their roles."""
    size, nowhere = len(sheet.rows), np.full(len(sheet.rows), math.nan)
    if (order := order_column(sheet)) is not None:
        sheet.positions["order"] = order
    by_mode = "mode" in sheet and "event" not in sheet and "censored" not in sheet
    if by_mode and not sheet.is_given("mode") and np.all(outcomes == Outcome.FAILED):
        # Its words showed no planned work, but they may be a site's own codes for it.
        del sheet.positions["mode"]
        outcomes = outcomes if sheet.reading.failed else None
    if outcomes is None:
        check_for_unread_status(sheet, is_log=True)
    work = _work(sheet, outcomes)
    system = Systems.of(sheet, sheet.positions.get("system"))
    part = _labels(sheet, "part")
    overhauls = _overhauls(sheet)
    installed = entry = until = nowhere
    if "date" in sheet:
        when, *dates = read_dates(sheet, [role for role in ("date", "installed") if role in sheet])
        installed = dates[0] if dates else nowhere
        _mark_undated(sheet, work)
    else:
        if ends := named_ends(sheet, system):
            sheet.positions["observed-until"] = only_column(sheet, "observed-until", ends)
        when = _ages(sheet, system, overhauls)
        if "observed-until" in sheet:
            until = _observed_until(sheet, system, when, work)
        check_for_unread_entry(sheet, system, when)
        entry = read_numbers(sheet, "entry", blank=math.nan) if "entry" in sheet else nowhere
    lists_spares = "date" in sheet and ("order" in sheet or "part" in sheet)
    if lists_spares and not sheet.is_given("count"):
        sheet.positions.pop("count", None)  # A quantity of spares, and not of failures.
    count = read_numbers(sheet, "count", blank=math.nan) if "count" in sheet else np.ones(size)
    work[(count == 0) & (work >= Work.UNSTATED)] = Work.SEEN
    _merge_lines(sheet, system, part, when, work)
    log = Log(
        sheets=[sheet],
        system=system,
        part=part,
        type=_labels(sheet, "type"),
        when=when,
        work=work,
        count=count,
        installed=installed,
        entry=entry,
        until=until,
        says_renewal=_rows_saying(sheet, status.RENEWAL),
        says_repair=_rows_saying(sheet, status.REPAIR),
        overhauls=overhauls,
    )
    for unused in ("mode", "removed", *([] if "date" in sheet else ["installed"])):
        sheet.positions.pop(unused, None)
    if "" in system.names:
        nameless = (system.index == system.names.index("")) & (work != Work.NOTHING)
        log.refuse(nameless, "is empty; give every row its system", "system")
    sheet.refuse_faults()
    if np.isnan(when).all():
        raise InputError(f"column {quote(sheet.title('date'))} has no dates")
    return log


def _labels(sheet: Sheet, role: str) -> Systems:
    if role in sheet:
        return Systems.of(sheet, sheet.positions[role])
    return Systems([""], np.zeros(len(sheet.rows), np.intp))


def _work(sheet: Sheet, outcomes: Outcomes | None) -> NDArray[np.int_]:
    """Return each row's `Work`, from its status."""
    work = np.full(len(sheet.rows), int(Work.UNSTATED))
    if outcomes is not None:
        for index in np.flatnonzero(np.isin(outcomes, (Outcome.LEFT, Outcome.INTERVAL))):
            sheet.fault(index, "date" if "date" in sheet else "time", "a repair needs an exact age")
        work = np.where(outcomes == Outcome.RUNNING, Work.PLANNED, Work.FAILURE)
        work[outcomes == Outcome.START] = Work.START
    if (place := sheet.positions.get("event")) is not None:
        unfailed = work == Work.PLANNED
        work[unfailed & rows_where(sheet, place, status.INSPECTION.fullmatch)] = Work.SEEN
        work[unfailed & rows_where(sheet, place, _SEEN_RUNNING.fullmatch)] = Work.SEEN
        work[unfailed & rows_where(sheet, place, status.END_WORDS.__contains__)] = Work.END
        if not sheet.reading.failed:
            # "Replaced" says what was done, and not why.
            work[(work == Work.FAILURE) & rows_where(sheet, place, _only_renews)] = Work.UNSTATED
            _follow_planned_flags(sheet, work)
    for place, name in sheet.unused().items():
        if folded(name) in ("status", "state", "system status", "wo status", "order status"):
            cancelled = rows_where(sheet, place, CANCELLED.__contains__)
            work[cancelled] = Work.NOTHING
            if cancelled.any():
                sheet.notes.append(f"Left out {counted(cancelled.sum(), 'cancelled order')}.")
    return work


def _follow_planned_flags(sheet: Sheet, work: NDArray[np.int_]) -> None:
    """A repair was no failure if a column such as "Planned" or "Breakdown" says so."""
    for place, name in sheet.unused().items():
        header = folded(name)
        if header in status.FAILED_WORDS and status.said_outcome(header):
            words = status.NO_WORDS
        elif header in status.RUNNING_WORDS and status.PLANNED.search(header):
            words = status.YES_WORDS | {"x"}
        else:
            continue
        planned = (work >= Work.UNSTATED) & rows_where(sheet, place, words.__contains__)
        planned &= rows_with_status(sheet, lambda word: status.said_outcome(word) is None)
        planned &= ~rows_with_status(sheet, status.YES_WORDS.__contains__)
        if planned.any():
            work[planned] = Work.PLANNED
            sheet.notes.append(f"Column {quote(name)} says which work was planned.")


def _only_renews(word: str) -> bool:
    return bool(status.RENEWAL.search(word)) and status.said_outcome(word) is None


def _mark_undated(sheet: Sheet, work: NDArray[np.int_]) -> None:
    """A row with no date is a system that never failed, an order not yet done, or a fault."""
    blanks = set(filter(is_undated, sheet.distinct(sheet.positions["date"])))
    undated = np.array([cell in blanks for cell in sheet.cells("date")]) & (work != Work.NOTHING)
    if "order" in sheet and undated.any():
        sheet.notes.append(f"Left out {counted(undated.sum(), 'order')} with no date, as not done.")
    elif "installed" not in sheet:
        for index in np.flatnonzero(undated & np.isin(work, (Work.FAILURE, Work.UNSTATED))):
            sheet.fault(index, "date", "is empty")
    work[undated] = Work.SEEN


def _ages(sheet: Sheet, system: Systems, overhauls: Mask) -> Array:
    """Return each row's total age, where the table counts from the last failure or overhaul."""
    age = read_numbers(sheet, "time", blank=math.nan if "observed-until" in sheet else None)
    for index in np.flatnonzero(age < 0):
        sheet.fault(index, "time", "the age is negative")
    earlier, later = system.successions()
    falls = age[later] < age[earlier]
    if GAPS.search(folded(sheet.title("time"))):
        restarts = np.ones(len(earlier), bool)
        sheet.notes.append("Each system's times between failures were added up in the rows' order.")
    elif falls.any() and overhauls[earlier[falls]].all():
        restarts = overhauls[earlier]
    else:
        return age
    carried = np.zeros(len(age))
    for before, after, restart in zip(earlier, later, restarts, strict=True):
        carried[after] = carried[before] + (age[before] if restart else 0)
    return age + carried


def _observed_until(sheet: Sheet, system: Systems, when: Array, work: NDArray[np.int_]) -> Array:
    """Return each row's end of observation. A system's only row, with no age, is put there."""
    given = read_bounds(sheet, "observed-until")
    until = system.greatest(given)[system.index]
    until[np.isinf(until)] = math.nan
    is_alone = np.bincount(system.index)[system.index] == 1
    never_failed = np.isnan(when) & is_alone & (work != Work.FAILURE)
    when[never_failed], work[never_failed] = until[never_failed], Work.SEEN
    for bad, role, reason in (
        (np.isnan(when), "time", "is empty"),
        (given < 0, "observed-until", "is negative"),
        (given < until, "observed-until", "differs from the system's other rows"),
        (when > until, "time", f"is after the system's {quote(sheet.title('observed-until'))}"),
    ):
        for index in np.flatnonzero(bad):
            sheet.fault(index, role, reason)
    return until


def _merge_lines(
    sheet: Sheet, system: Systems, part: Systems, when: Array, work: NDArray[np.int_]
) -> None:
    """Count the lines of one work order on one part once, at its first time."""
    if "order" not in sheet:
        return
    orders = Systems.of(sheet, sheet.positions["order"])
    numbers = _order_of_lines(orders, system, np.floor(when) if "date" in sheet else when)
    rows = np.flatnonzero((work >= Work.UNSTATED) & (numbers >= 0))
    keys = np.array([system.index, part.index, numbers])
    rows = rows[np.lexsort([when[rows], *keys[:, rows]])]
    is_first = np.diff(keys[:, rows], prepend=-1).any(axis=0)
    if not is_first.all():
        work[rows[is_first]] = np.maximum.reduceat(work[rows], np.flatnonzero(is_first))
        work[rows[~is_first]] = Work.NOTHING
        sheet.notes.append(f"The rows are the lines of {counted(is_first.sum(), 'work order')}.")


def _order_of_lines(orders: Systems, system: Systems, day: Array) -> Indices:
    """Return each row's order, or -1 for none.

    Exports often number only an order's first line, so a row with no number goes with the row
    above, if that is of the same system and day.
    """
    is_blank = np.array([name == "" for name in orders.names])[orders.index]
    goes_on = is_blank & np.append(False, (np.diff(system.index) == 0) & (np.diff(day) == 0))
    first_line = np.maximum.accumulate(np.where(goes_on, 0, np.arange(len(day))))
    return np.where(is_blank, -1, orders.index)[first_line]


def action_columns(sheet: Sheet) -> list[int]:
    """Return the columns that name the kind of work in a few words."""
    places = [p for p, name in sheet.unused().items() if _ACTION.fullmatch(folded(name))]
    places += [sheet.positions[role] for role in ("event", "mode") if role in sheet]
    return [place for place in places if len(sheet.distinct(place)) <= status.MOST_MODES]


def action_words(sheet: Sheet) -> set[str]:
    """Return the distinct words of the `action_columns`."""
    return {status_word(cell) for place in action_columns(sheet) for cell in sheet.distinct(place)}


def _rows_saying(sheet: Sheet, pattern: re.Pattern[str]) -> Mask:
    """Mark the rows that have such a word in any text, or all if their time's header has it."""
    roles = [role for role in ("date", "time", "part") if role in sheet]
    says = np.full(len(sheet.rows), any(pattern.search(folded(sheet.title(r))) for r in roles))
    # Free text is slow to search, and matters only where the user has not said what the log is.
    for place in {*(() if sheet.reading.data else sheet.unused()), *action_columns(sheet)}:
        if not sheet.holds_numbers(place) and not sheet.holds_dates(place):
            says |= rows_where(sheet, place, pattern.search)
    return says


def _overhauls(sheet: Sheet) -> Mask:
    """Mark the rows after which a system is as new: the user's `renewed`, or else overhauls."""
    stated = set(map(status_word, sheet.reading.renewed)) - {"start"}
    found = np.zeros(len(sheet.rows), bool)
    for place in action_columns(sheet):
        found |= rows_where(sheet, place, stated.__contains__ if stated else status.OVERHAUL.search)
    if stated - {"none"} and not found.any() and not sheet.one_of_several:
        raise InputError(f"no row's kind of work is {quote(min(stated))}, which was said to renew")
    return found
