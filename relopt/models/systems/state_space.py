"""State-space generation: the states and transitions that a plant can reach.

`explore` searches breadth first, a whole layer at a time. A state is one whole number, its code,
in a mixed radix, so an event adds a number to it. The size is bounded beforehand by counting, so
that a plant that is far too large is refused at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from relopt.arrays import Array, Indices, Mask
from relopt.errors import AccuracyError, quote
from relopt.models.systems.plant import Crew, Formula, Group, Levels, Plant, Term
from relopt.models.tracing.recording import asarray

# States times groups.
_MOST_CELLS = 20_000_000
# Up to this many transitions, one elimination serves a whole batch of points.
_BATCHED_TRANSITIONS = 3_000

# Python's own integers take the place of 64-bit ones where a plant has too many digits.
_Codes = NDArray[np.int64]
_Counts = NDArray[np.int16]

# Each number of successful switches is a transition of its own.
_MOST_SWITCHES = 200

MAX_GENERATED_STATES = 400_000
MAX_TRANSITIONS = 3_000_000
# Counts of units are held in 16 bits.
MAX_UNITS = 10_000
# Counts of states are capped here, so that their products stay finite.
_LARGEST_COUNT = 1e200
_GROUPS_NAMED = 4


@dataclass(frozen=True)
class StateSpace:
    """The states and transitions. State 0 is the start.

    With `has_sink`, one more state after `states` stands for all that are down.
    """

    states: States
    has_sink: bool
    sources: Indices
    targets: Indices
    multiples: Array
    term_numbers: Indices
    terms: tuple[Term, ...]

    @property
    def size(self) -> int:
        count = len(self.states.working)
        return count + 1 if self.has_sink else count

    @property
    def is_small(self) -> bool:
        return len(self.sources) <= _BATCHED_TRANSITIONS

    def edges(self) -> list[tuple[int, int]]:
        return list(zip(self.sources.tolist(), self.targets.tolist(), strict=True))

    def weights(self, term_rates: Array) -> Array:
        """Return a row of rates for each transition, from one for each term."""
        with np.errstate(over="ignore"):
            return asarray(term_rates[self.term_numbers] * self.multiples[:, None])

    def matrix(self, weights: Array) -> sparse.coo_array:
        """Return the sparse matrix of one point's rates."""
        return sparse.coo_array((weights, (self.sources, self.targets)), (self.size, self.size))


def explore(
    plant: Plant,
    up: Formula,
    *,
    until_failure: bool = False,
    alike: Sequence[Sequence[int]] = (),
    most_states: int = MAX_GENERATED_STATES,
) -> StateSpace:
    """Generate a plant's states and transitions.

    Parameters
    ----------
    plant, up
        The groups and crews, and when the system is up. `up` is read only where it matters.
    until_failure
        Merge the down states into a sink. The start must be up.
    alike
        Sets of groups, by position, that can change places. Their states are lumped.
    most_states
        The limit.

    Returns
    -------
    StateSpace

    Raises
    ------
    AccuracyError
        If there are too many states or transitions.
    """
    reads_up = until_failure or plant.while_down != "run"
    # The bound is close only if `up` stops nothing, and even then it may be too high.
    if not reads_up and (bound := _state_bound(plant)) > 2 * most_states:
        raise too_large(plant, f"{_roughly(bound)} states, and the limit is {most_states:,}")

    def refuse_above(limit: int, count: int, what: str) -> None:
        if count > limit:
            bound = _roughly(_state_bound(plant))
            raise too_large(
                plant, f"more than the limit of {limit:,} {what} ({bound} states at most)"
            )

    events = _Events(plant)
    layer = seen = events.start()
    layers: list[_Codes] = []
    terms: dict[Term, int] = {}
    sources, term_numbers = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
    targets, multiples = [layer[:0]], [np.empty(0)]
    count = transitions = 0
    while len(layer):
        refuse_above(_MOST_CELLS // max(len(plant.groups), 1), len(seen), "states")
        states, is_up = events.decode(layer), np.ones(len(layer), bool)
        if reads_up:
            is_up = up(states.levels(up.names), len(layer)) > 0
        if until_failure:
            layer, states, is_up = layer[is_up], states.take(is_up), is_up[is_up]
        refuse_above(most_states, count + len(layer), "up states" if until_failure else "states")
        arrivals = [layer[:0]]
        for step in events.transitions(states, is_up):
            transitions += len(step.rows)
            refuse_above(MAX_TRANSITIONS, transitions, "transitions")
            sources.append(count + step.rows)
            arrivals.append(layer[step.rows] + step.changes)
            multiples.append(step.multiples)
            term_numbers.append(np.full(len(step.rows), terms.setdefault(step.term, len(terms))))
        reached = np.concatenate(arrivals)
        for columns in alike:
            reached = events.sorted_within(reached, columns)
        targets.append(reached)
        layers.append(layer)
        count += len(layer)
        layer = _new_among(reached, seen)
        seen = np.insert(seen, np.searchsorted(seen, layer), layer)

    codes = np.concatenate(layers)
    # What was seen and not kept is down.
    numbers = np.full(len(seen), count)
    numbers[np.searchsorted(seen, codes)] = np.arange(count)
    order = np.argsort(np.concatenate(sources), kind="stable")
    return StateSpace(
        states=events.decode(codes),
        has_sink=len(seen) > count,
        sources=np.concatenate(sources)[order],
        targets=numbers[np.searchsorted(seen, np.concatenate(targets))][order],
        multiples=np.concatenate(multiples)[order],
        term_numbers=np.concatenate(term_numbers)[order],
        terms=tuple(terms),
    )


def _new_among(codes: _Codes, seen: _Codes) -> _Codes:
    """Return the distinct codes that are not in the sorted array `seen`, in order."""
    codes = np.sort(codes)
    is_first = np.ones(len(codes), bool)
    is_first[1:] = codes[1:] != codes[:-1]
    codes = codes[is_first]
    return np.asarray(codes[seen.take(np.searchsorted(seen, codes), mode="clip") != codes])


@dataclass(frozen=True)
class States:
    """A row for each state and a column for each group. Failed units wait or are in repair."""

    plant: Plant
    working: _Counts
    spare: _Counts
    failed: _Counts
    in_repair: _Counts

    def take(self, rows: Mask) -> States:
        columns = (self.working, self.spare, self.failed, self.in_repair)
        return States(self.plant, *(counts[rows] for counts in columns))

    def levels(self, names: Sequence[str]) -> Levels:
        """Return each named group's working units, and each named crew's busy members."""
        column = {group.name: index for index, group in enumerate(self.plant.groups)}
        levels = {name: self.working[:, column[name]] for name in names if name in column}
        for crew in self.plant.crews:
            if crew.name in names:
                served = [column[name] for name in crew.serves]
                levels[crew.name] = self.in_repair[:, served].sum(axis=1)
        return {name: level.astype(np.float64) for name, level in levels.items()}


class _Transitions(NamedTuple):
    """From each of the states in `rows`, a transition at `multiples` times the term's rate."""

    term: Term
    rows: Indices
    multiples: Array
    changes: _Codes
    """What it adds to each state's code."""


class _Events:
    """A plant's events. Each group gives a code three digits: working, spare and in repair."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._crews = [plant.crew_of(group) for group in plant.groups]
        column = {group.name: index for index, group in enumerate(plant.groups)}
        self._served = {crew: [column[name] for name in crew.serves] for crew in plant.crews}
        bases = []
        for group, crew in zip(plant.groups, self._crews, strict=True):
            # Without a crew, the units in repair follow from the others.
            most_in_repair = min(crew.size, group.units) if crew else 0
            bases += [group.count + 1, group.spares + 1, most_in_repair + 1]
        self._type = np.dtype(np.int64 if math.prod(bases) < 2**62 else object)
        self._bases = np.array(bases, self._type).reshape(-1, 3)
        self._places = np.cumprod(np.array([1, *bases], self._type))[:-1].reshape(-1, 3)

    def start(self) -> _Codes:
        digits = [(group.count, group.spares, 0) for group in self._plant.groups]
        code = (np.array(digits, self._type).reshape(-1, 3) * self._places).sum()
        return np.array([code], self._type)

    def decode(self, codes: _Codes) -> States:
        groups = self._plant.groups
        digits = np.zeros((3, len(groups), len(codes)), np.int16)
        for column, digit in zip(*np.nonzero(self._bases > 1), strict=True):
            digits[digit, column] = (
                codes // self._places[column, digit] % self._bases[column, digit]
            )
        working, spare, in_repair = digits.transpose(0, 2, 1)
        failed = np.array([group.units for group in groups], np.int16) - working - spare
        for column, group in enumerate(groups):
            if self._crews[column] is None and group.repair != "none":
                in_repair[:, column] = failed[:, column]
        return States(self._plant, working, spare, failed, in_repair)

    def sorted_within(self, codes: _Codes, columns: Sequence[int]) -> _Codes:
        """Lump states by symmetry: return one code for every permutation of these groups."""
        places, base = self._places[columns, 0], self._bases[columns[0]].prod()
        digits = codes[:, None] // places % base
        return np.asarray(codes + (np.sort(digits, axis=1) - digits) @ places)

    def transitions(self, states: States, is_up: Mask) -> Iterator[_Transitions]:
        """Yield every transition out of these states."""
        while_down = self._plant.while_down
        can_fail = is_up | (while_down == "run")
        for column, group in enumerate(self._plant.groups):
            for failures in self._failures(states, column, can_fail):
                yield from _by_load(failures, states, column) if group.shares_load else [failures]
            # Under "freeze", only a group that is short of units is repaired while the system is
            # down.
            is_short = states.working[:, column] < group.needed
            yield from self._repairs(states, column, is_up | is_short | (while_down != "freeze"))

    def _failures(self, states: States, column: int, allowed: Mask) -> Iterator[_Transitions]:
        group = self._plant.groups[column]
        working, spare = states.working[:, column], states.spare[:, column]
        rows = np.flatnonzero(allowed & (working > 0))
        yield from self._losses(states, column, rows, "failure")
        if group.has_shocks:
            yield from self._losses(states, column, rows, "shock")
        if group.spares_fail and len(rows := np.flatnonzero(allowed & (spare > 0))):
            changes = self._change(states, column, rows, spare=-1)
            yield _Transitions(
                Term("spare", group.name), rows, spare[rows].astype(np.float64), changes
            )

    def _losses(
        self, states: States, column: int, rows: Indices, event: Literal["failure", "shock"]
    ) -> Iterator[_Transitions]:
        """Yield the failures of working units; a switch is tried for each while spares last."""
        group, working = self._plant.groups[column], states.working[rows, column]
        ones = np.ones_like(working)
        lost, causes = (working, ones) if event == "shock" else (ones, working)
        tried = np.minimum(lost, states.spare[rows, column])
        if not group.switch_fails and len(rows):
            changes = self._change(states, column, rows, working=tried - lost, spare=-tried)
            yield _Transitions(Term(event, group.name), rows, causes.astype(np.float64), changes)
            return
        for tries in np.unique(tried).tolist():
            if tries > _MOST_SWITCHES:
                reason = f"a shock tries {tries:,} switches; the limit is {_MOST_SWITCHES}"
                raise AccuracyError(reason, place=("units", group.name))
            these = tried == tries
            for switched in range(tries, -1, -1):
                gain = switched - lost[these]
                changes = self._change(states, column, rows[these], working=gain, spare=-switched)
                multiples = causes[these].astype(np.float64) * float(math.comb(tries, switched))
                term = Term(event, group.name, switched, tries - switched)
                yield _Transitions(term, rows[these], multiples, changes)

    def _repairs(self, states: States, column: int, allowed: Mask) -> Iterator[_Transitions]:
        """Yield the ends of repairs, and the arrivals of a crew that must be called out."""
        group, crew = self._plant.groups[column], self._crews[column]
        in_repair = states.in_repair[:, column]
        if len(rows := np.flatnonzero(allowed & (in_repair > 0))):
            fills = np.where(states.working[rows, column] < group.count, 1, 0)
            changes = self._change(states, column, rows, working=fills, spare=1 - fills, busy=-1)
            multiples = in_repair[rows].astype(np.float64)
            yield _Transitions(Term("repair", group.name), rows, multiples, changes)
        if crew and crew.callout:
            free = crew.size - states.in_repair[:, self._served[crew]].sum(axis=1)
            is_waiting = states.failed[:, column] > in_repair
            if len(rows := np.flatnonzero(allowed & is_waiting & (free > 0))):
                changes = self._change(states, column, rows, busy=1)
                yield _Transitions(
                    Term("callout", crew.name), rows, free[rows].astype(np.float64), changes
                )

    def _change(
        self,
        states: States,
        column: int,
        rows: Indices,
        *,
        working: ArrayLike = 0,
        spare: ArrayLike = 0,
        busy: int = 0,
    ) -> _Codes:
        """Return what these gains add to the codes, once free repairers have taken up work."""
        crew = self._crews[column]
        gains = np.empty((len(rows), 3), np.int64)
        gains[:, 0], gains[:, 1], gains[:, 2] = working, spare, busy if crew else 0
        changes: _Codes = gains @ self._places[column]
        if crew is None or crew.callout:
            return changes
        served = self._served[crew]
        failed = states.failed[rows[:, None], served].astype(np.int64)
        before = states.in_repair[rows[:, None], served].astype(np.int64)
        failed[:, served.index(column)] -= gains[:, 0] + gains[:, 1]
        before[:, served.index(column)] += busy
        # Free members take the waiting units in order of priority; preemption frees them all.
        kept = np.zeros_like(before) if crew.preempt else before
        waiting = failed - kept
        free = crew.size - kept.sum(axis=1, keepdims=True)
        ahead = np.cumsum(waiting, axis=1) - waiting
        taken = np.minimum(np.maximum(free - ahead, 0), waiting)
        return np.asarray(changes + (kept + taken - before) @ self._places[served, 2])


def _by_load(failures: _Transitions, states: States, column: int) -> Iterator[_Transitions]:
    """Split a group's failures by how many of its units work, which decides their rate."""
    # A spare can fail while none works. The rate of a lone unit then applies.
    working = np.maximum(states.working[failures.rows, column], 1)
    for count in np.unique(working).tolist():
        these = working == count
        yield _Transitions(failures.term._replace(working=count), *(a[these] for a in failures[1:]))


def clocked_state_bound(plant: Plant) -> float:
    """Return an upper bound on the states, if each repair in progress has a clock of its own."""
    clocks = 0
    for group in plant.groups:
        crew = plant.crew_of(group)
        if group.repair == "clock":
            clocks += min(group.units, crew.size) if crew else group.units
    # Of n clocks, at most this many sets have the same size.
    return _state_bound(plant) * min(math.comb(clocks, clocks // 2), _LARGEST_COUNT)


def _state_bound(plant: Plant) -> float:
    """Return an upper bound on the states, which is close if all runs while the system is down."""
    counts = [_with_crew(plant, crew) for crew in plant.crews]
    counts += [float(_by_failed(g).sum()) for g in plant.groups if not plant.crew_of(g)]
    bound = 1.0
    for count in counts:
        bound = min(bound * count, _LARGEST_COUNT)
    return bound


def too_large(plant: Plant, excess: str) -> AccuracyError:
    """Return the error for a plant that has `excess`, naming what multiplies its states."""
    sizes = {group.name: int(_by_failed(group).sum()) for group in plant.groups}
    largest = sorted(sizes, key=sizes.__getitem__, reverse=True)[:_GROUPS_NAMED]
    listed = ", ".join(f"{quote(name)} has {sizes[name]:,}" for name in largest)
    if len(sizes) == 1:
        cause = f"They come from the count and spares of {quote(largest[0])}"
    else:
        more = ", ..." if len(sizes) > len(largest) else ""
        cause = f"The states of {len(sizes)} groups multiply ({listed}{more})"
    shared = [quote(crew.name) for crew in plant.crews if len(crew.serves) > 1]
    if shared:
        cause += f", and crew {' and '.join(shared[:_GROUPS_NAMED])} ties groups together"
    elif len(sizes) > 1 and plant.while_down != "run":
        cause += f', and while_down = "{plant.while_down}" ties them together'
    if len(sizes) > 1:
        cause += "; write units that are alike as one group with a `count`"
    return AccuracyError(f"the diagram is too large to build: it has {excess}. {cause}")


def _roughly(count: float) -> str:
    if count >= _LARGEST_COUNT:
        return f"over {_LARGEST_COUNT:.0e}"
    return f"about {count:,.0f}" if count < 1e12 else f"about {count:.1e}"


def _by_failed(group: Group) -> Array:
    """Return, for 0, 1, 2, ... failed units, the ways the rest can be working and spare."""
    if group.switch_fails:
        return np.convolve(np.ones(group.count + 1), np.ones(group.spares + 1))
    return np.ones(group.units + 1)


def _with_crew(plant: Plant, crew: Crew) -> float:
    """Count the states of a crew's groups, by polynomials whose entry b is for b busy members."""
    any_queue, no_queue, unassigned = np.ones(1), np.ones(1), 1.0
    for group in plant.only(crew.serves).groups:
        exactly = _by_failed(group)
        at_least = np.cumsum(exactly[::-1])[::-1]
        unassigned = min(unassigned * float(at_least[0]), _LARGEST_COUNT)
        any_queue = np.minimum(np.convolve(any_queue, at_least)[: crew.size + 1], _LARGEST_COUNT)
        no_queue = np.minimum(np.convolve(no_queue, exactly)[: crew.size + 1], _LARGEST_COUNT)
    if crew.preempt:
        return unassigned
    if crew.callout:
        return float(any_queue.sum())
    return float(no_queue[: crew.size].sum() + any_queue[crew.size :].sum())
