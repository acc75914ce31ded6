"""Turn a log into repair histories: the recurrent failures of systems that were repaired.

Where the log names parts, each part of each machine is a system. An overhaul ends a system's
history, and begins that of a new one.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.arrays import Array, Indices
from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.records.decisions.watch import Watch
from relopt.records.log import Log, Work
from relopt.records.numbers import MAX_COUNT
from relopt.records.sheet import Sheet
from relopt.records.systems import Systems

# Every part of every machine is watched, and so takes memory.
_MOST_SYSTEMS = 5_000_000


@dataclass(frozen=True)
class RepairTable:
    """Events, sorted by system and age, and each system's period of observation.

    It holds no faulty row: a log with one is refused. A system may have no event.
    """

    kind: ClassVar[Literal["repair-log"]] = "repair-log"

    sheet: Sheet
    system: Indices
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
    types: dict[str, Indices]
    """Each asset type's systems, as indices in `names`. Empty unless there are several types."""
    groups: dict[str, NDArray[np.str_]]
    """The header of each unread column that sorts the systems into groups -> each one's label."""
    machines: int
    """How many the log names. Each of their parts, and each run between overhauls, is a system."""

    def reading_notes(self) -> list[str]:
        """Return how the table was read, beginning with its kind and counts."""
        unit = f" in {self.unit}" if self.unit else ""
        counts = f"{counted(self.count.sum(), 'failure')} of {counted(self.machines, 'system')}"
        return [f"Read as a repair log{unit}: {counts}.", *self.sheet.reading_notes()]


def repair_histories(log: Log, watch: Watch) -> RepairTable:
    """Return each system's failures, as ages since it was new or last overhauled."""
    failed = log.work == Work.FAILURE
    if log.sheet.reading.since == "first":
        failed &= log.when > watch.start[log.system.index]
    _check(log, watch, failed)
    types = log.system.value_of(log.type)
    # A type that changes within a machine is that of the part.
    parts = log.part if log.has_parts and not log.is_pooled else log.type
    of_machine = log.system.value_of(parts)
    if of_machine is not None and any(parts.names):
        types, kinds = of_machine, parts.names
    else:
        kinds = log.type.names
    part_names = [""] if of_machine is not None else parts.names
    width = len(part_names)
    if width * len(log.system.names) > _MOST_SYSTEMS:
        raise InputError(f"has more than the limit of {_MOST_SYSTEMS:,} machines times parts")
    socket = log.system.index * width + (parts.index if width > 1 else 0)
    watched = np.repeat(log.system.tally(log.work != Work.NOTHING) > 0, width)
    if width > 1 and "" in part_names and not failed[parts.index == part_names.index("")].any():
        watched[part_names.index("") :: width] = False

    # Complex numbers sort by socket and then by time.
    begins = np.flatnonzero(watched) + 1j * np.repeat(watch.origin, width)[watched]
    begins = np.union1d(begins, _renewals(log, watch, socket, part_names))
    sockets, origin = begins.real.astype(np.intp), begins.imag
    machine, is_last = sockets // width, np.diff(sockets, append=-1) != 0
    end = np.where(is_last, watch.end[machine], np.roll(origin, -1))
    events = np.flatnonzero(failed)
    events = events[np.lexsort([log.when[events], socket[events]])]
    system = np.searchsorted(begins, socket[events] + 1j * log.when[events]) - 1
    last_failure = np.full(len(end), -np.inf)
    np.maximum.at(last_failure, system, log.when[events])
    stated = ~is_last | watch.end_stated[machine] | (last_failure < end)
    _note(log, watch)
    if width > 1:
        types, kinds = sockets % width, [name or "no part" for name in part_names]
    else:
        types = np.zeros(len(end), np.intp) if types is None else types[machine]
    return RepairTable(
        sheet=log.sheet,
        system=system,
        age=log.when[events] - origin[system],
        count=log.count[events],
        names=_names(log.system.names, part_names, sockets),
        start=np.clip(watch.start[machine], origin, end) - origin,
        end=end - origin,
        end_stated=stated,
        unit=log.unit,
        types=_systems_by_type(log, Systems(kinds, types), machine),
        groups={header: labels[machine] for header, labels in log.groups().items()},
        machines=len(np.unique(machine)),
    )


def _check(log: Log, watch: Watch, failed: NDArray[np.bool_]) -> None:
    """Refuse the rows that lie outside their system's watch, or have a bad count."""
    when, count, start = log.when, log.count, watch.start[log.system.index]
    began = (
        f"the system's observation began{' (' + argument('since') + ')' if log.is_dated else ''}"
    )
    log.refuse(failed & (when <= start), f"is not after {began}")
    log.refuse((log.work > Work.START) & (when < start), f"is before {began}")
    earlier, later = log.system.successions(when)
    has_gap = np.zeros(len(when), bool)
    has_gap[later] = log.entry[later] > when[earlier]
    log.refuse(has_gap, "leaves a gap in which the system was not watched", "entry")
    log.refuse(log.entry < 0, "is negative", "entry")
    if not log.has_parts:
        is_early = when < log.system.greatest(when)[log.system.index]
        log.refuse(
            (log.work == Work.END) & is_early, "ends the system's log, but later rows follow"
        )
    is_whole = (count % 1 == 0) & (count > 0) & (count < MAX_COUNT)
    log.refuse(failed & ~is_whole, "must be a whole number", "count")
    several = (log.work == Work.END) & (count > 1)
    log.refuse(several, "counts several systems; give each its own end row", "count")


def _renewals(
    log: Log, watch: Watch, socket: Indices, part_names: list[str]
) -> NDArray[np.complex128]:
    """Return socket + i time for each overhaul. One that names no part renews them all."""
    machine, width = log.system.index, len(part_names)
    within = (log.when > watch.origin[machine]) & (log.when < watch.end[machine])
    rows = log.overhauls & log.is_work & within
    is_whole = np.array([name == "" for name in part_names])[socket % width]
    named = np.flatnonzero([name != "" or width == 1 for name in part_names])
    every = (machine * width + 1j * log.when)[rows & is_whole, None] + named
    return np.append((socket + 1j * log.when)[rows & ~is_whole], every)


def _names(machines: list[str], parts: list[str], sockets: Indices) -> list[str]:
    """Return a name for each history, such as "T4 gearbox" or "T4, run 2"."""
    runs = np.arange(len(sockets)) - np.searchsorted(sockets, sockets) + 1
    names = []
    for socket, run in zip(sockets.tolist(), runs.tolist(), strict=True):
        machine, part = divmod(socket, len(parts))
        name = f"{machines[machine]} {parts[part]}".strip()
        names.append(name if run == 1 else f"{name}, run {run}")
    return names


def _systems_by_type(log: Log, types: Systems, machine: Indices) -> dict[str, Indices]:
    found = {name: rows for name, rows in types.rows().items() if rows.size}
    if len(found) > 1 and "" in found:
        name = quote(log.system.names[machine[found[""][0]]])
        raise InputError(f"no row gives system {name} its type; give it one, as the others have")
    return found if len(found) > 1 else {}


def _note(log: Log, watch: Watch) -> None:
    notes = log.sheet.notes
    if overhauls := int((log.overhauls & log.is_work).sum()):
        notes.append(f"After {counted(overhauls, 'overhaul')}, ages count from zero again.")
    if planned := int(((log.work == Work.PLANNED) & ~log.overhauls).sum()):
        notes.append(
            f"{counted(planned, 'planned job')} left the system as old as it was; name any kind "
            f"that makes it as new with {argument('renewed')}."
        )
    if unended := int((~watch.end_stated).sum()):
        ends = counted(unended, "system has no end row, so ends", "systems have no end row, so end")
        notes.append(f"{ends} at a failure.")
    if log.is_dated:
        notes.append("A system with no row is not counted, so give each that never failed a row.")
