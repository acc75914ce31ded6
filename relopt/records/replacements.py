"""Turn a log of replacements into lives.

A life runs from one change of a part on an asset to the next. It is a failure if that change was
corrective, and a suspension if it was planned. The last one is still running when the records end.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.arrays import Array, Indices
from relopt.errors import InputError
from relopt.plurals import counted
from relopt.records.decisions.watch import Watch
from relopt.records.lifetimes import FailureTable
from relopt.records.log import Log, Work
from relopt.records.systems import Systems


class InService(NamedTuple):
    """The parts of one type that are in service when the records end."""

    assets: list[str]
    ages: Array


@dataclass(frozen=True)
class ReplacementTable(FailureTable):
    """Lifetime data with an entry for each life, and not for each row. None has a fault."""

    part: Systems
    asset: Systems
    in_service: NDArray[np.bool_]
    """Marks the lives that no change has ended."""

    @property
    def changed_as_planned(self) -> NDArray[np.bool_]:
        return ~self.failed & ~self.in_service

    def types(self) -> dict[str, Indices]:
        """Return each part's lives, in the order of the parts' names."""
        found = sorted(self.part.rows().items(), key=lambda item: item[0].casefold())
        return {name: lives for name, lives in found if name and lives.size}

    def parts_in_service(self, lives: Indices) -> InService:
        """Return the asset and present age of each of these lives that is still running."""
        kept = lives[self.in_service[lives]]
        return InService([self.asset.names[i] for i in self.asset.index[kept]], self.time[kept])


def lives_between_changes(log: Log, watch: Watch) -> ReplacementTable:
    """Return the lives whose start is known, and that reach into the period of observation."""
    part, is_change = _parts(log), log.is_work
    if len(part.names) > 1 and "" in part.names:
        nameless = is_change & (part.index == part.names.index(""))
        is_change = is_change & ~nameless
        if nameless.any():
            log.sheet.notes.append(f"Left out {counted(nameless.sum(), 'order')} with no part.")
    width = len(part.names)
    socket = log.system.index * width + part.index
    rows = np.flatnonzero(is_change)
    # Complex numbers sort by socket and then by time. Rows of one moment are one change.
    changes, which = np.unique(socket[rows] + 1j * log.when[rows], return_inverse=True)
    is_failure = np.bincount(which, log.work[rows] == Work.FAILURE, len(changes)) > 0
    changed = changes.real.astype(np.intp)

    sockets = _sockets(log, watch, part, changed)
    origin = np.where(watch.start > watch.origin, np.nan, watch.origin)[sockets // width]
    # Each socket has one life before each change, and one after the last.
    own = np.concatenate([changed, sockets])
    order = np.argsort(own, kind="stable")
    own, in_service = own[order], order >= len(changed)
    end = np.concatenate([changes.imag, _ends(log, watch, socket, sockets, width)])[order]
    failed = np.append(is_failure, np.zeros(len(sockets), bool))[order]
    born = np.roll(end, 1)
    born[np.diff(own, prepend=-1) != 0] = origin
    asset, watched_from = own // width, watch.start[own // width]
    if (end < born).any():
        name = log.system.names[asset[(end < born).argmax()]]
        raise InputError(f"{name!r} has work before it was installed, or after its end row")

    is_unknown = np.isnan(born)
    is_over = ~is_unknown & ~in_service & ((end <= watched_from) | (end == born))
    kept = ~is_unknown & ~is_over
    _note(log, int(is_unknown.sum()), int((is_over & (end > born)).sum()))
    if not kept.any():
        raise InputError("has no life whose start is known")
    time = (end - born)[kept]
    return ReplacementTable(
        sheet=log.sheet,
        time=time,
        failed=failed[kept],
        entry=np.clip((watched_from - born)[kept], 0, time),
        count=np.ones(len(time)),
        last_seen=time,
        modes=None,
        unit=log.unit,
        groups={header: labels[asset[kept]] for header, labels in log.groups().items()},
        part=Systems([""] * width if log.is_pooled else part.names, (own % width)[kept]),
        asset=Systems(log.system.names, asset[kept]),
        in_service=in_service[kept],
    )


def _parts(log: Log) -> Systems:
    """Return each row's part. With no column of parts, that is its asset's type."""
    if log.has_parts:
        return log.part
    types = log.system.value_of(log.type)
    return log.type if types is None else Systems(log.type.names, types[log.system.index])


def _sockets(log: Log, watch: Watch, part: Systems, changed: Indices) -> Indices:
    """Return each asset's places for parts: those that were changed, or that any row names.

    A part that was never changed has a life too, if the asset's start is known.
    """
    width = len(part.names)
    is_named = np.array([name != "" or width == 1 for name in part.names])
    rows = is_named[part.index] & (log.work != Work.NOTHING)
    sockets = np.union1d(changed, (log.system.index * width + part.index)[rows])
    if (log.has_parts and log.system.value_of(part) is None) or is_named.sum() == 1:
        known = np.flatnonzero(watch.start <= watch.origin)
        sockets = np.union1d(sockets, known[:, None] * width + np.flatnonzero(is_named))
    return sockets


def _ends(log: Log, watch: Watch, socket: Indices, sockets: Indices, width: int) -> Array:
    """Return when each socket's records end: at its own end row, or else with its asset's."""
    ends = watch.end[sockets // width]
    rows = (log.work == Work.END) & np.isin(socket, sockets)
    ends[np.searchsorted(sockets, socket[rows])] = log.when[rows]
    return ends


def _note(log: Log, unknown: int, over: int) -> None:
    notes = log.sheet.notes
    notes.append("Each life runs from one change of a part to the next.")
    if unknown:
        notes.append(
            f"Left out {counted(unknown, 'life', 'lives')} whose start is unknown; if every part "
            f"was new when watching began, say {argument('renewed', 'start')}."
        )
    if over:
        notes.append(
            f"Left out {counted(over, 'life', 'lives')} that had ended by {argument('since')}."
        )
