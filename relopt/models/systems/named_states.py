"""A generated state space as a `StateModel`, with a clock for each repair in progress.

The user wrote groups, not states and clocks, so that model's errors are reworded in those terms.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

import numpy as np

from relopt.errors import AccuracyError, DomainError, InputError
from relopt.models.lifetimes import Fixed
from relopt.models.states import StateModel, Transition
from relopt.models.states.diagram import MAX_STATES
from relopt.models.systems.plant import Group, Numbers
from relopt.models.systems.state_space import StateSpace, too_large

# For each group, the numbers of its clocks that are running.
_Running = tuple[tuple[int, ...], ...]

# A clock's name is its group's, then this, then its number if the group has several.
_CLOCK_WORD = " repair"
_ALL_GOOD = "all good"


class _NamedMove(NamedTuple):
    """A move between listed states. `transition` is its number in the state space."""

    source: int
    target: int
    transition: int
    clock: str | None


class NamedStates:
    """The named states of a state space: one for each set of clocks that can run in a state.

    Attributes
    ----------
    names, origins
        Each listed state's name, and its number in the space.
    moves
        The transitions between listed states.
    clocks
        The group of each clock.
    """

    def __init__(self, space: StateSpace) -> None:
        self.space, self._plant = space, space.states.plant
        groups = self._plant.groups
        self._timed = [column for column, group in enumerate(groups) if group.repair == "clock"]
        self._in_repair = space.states.in_repair[:, self._timed].tolist()
        self._in_repair.append([0] * len(self._timed))  # the sink
        self._has_several = [bool((space.states.in_repair[:, c] > 1).any()) for c in self._timed]
        preempted = {name for c in self._plant.crews if c.preempt for name in c.serves[1:]}
        # Only under preemption does it matter which repair began last.
        self._keeps_order = [groups[column].name in preempted for column in self._timed]
        self.moves: list[_NamedMove] = []
        self.clocks: dict[str, str] = {}
        listed = self._list_states()
        self.origins = np.array([state for state, _ in listed])
        self.names = [self._name(state, running) for state, running in listed]

    def outline(
        self,
        up: Sequence[bool],
        time_in: Mapping[str, Sequence[str]] | None = None,
        frequency: Mapping[str, Sequence[Sequence[str]]] | None = None,
    ) -> StateModel:
        """Return the model with placeholder numbers, given whether each listed state is up."""
        names = self.names
        return StateModel(
            start=names[0],
            up=[name for name, is_up in zip(names, up, strict=True) if is_up],
            failed=[name for name, is_up in zip(names, up, strict=True) if not is_up],
            transitions=[
                Transition(names[source], names[target], clock=clock, rate=None if clock else 0)
                for source, target, _, clock in self.moves
            ],
            clocks=dict.fromkeys(self.clocks, Fixed(time=1)),
            time_in=time_in,
            frequency=frequency,
        )

    def filled(self, outline: StateModel, numbers: Numbers, *, scalar: bool = False) -> StateModel:
        """Return the outline with the numbers of a batch of points, or of its only point."""
        weights = self.space.weights(numbers.rates(self.space.terms))
        if scalar:
            weights = weights.squeeze(axis=1)
        rates = [None if move.clock else weights[move.transition] for move in self.moves]
        distributions = {clock: numbers.repair_times[group] for clock, group in self.clocks.items()}
        return outline.with_numbers(rates, distributions)

    def _list_states(self) -> list[tuple[int, _Running]]:
        """List each (state, running clocks) breadth first, and fill in `moves` and `clocks`."""
        space, groups = self.space, self._plant.groups
        first_out = np.searchsorted(space.sources, np.arange(space.size + 1)).tolist()
        targets, term_numbers = space.targets.tolist(), space.term_numbers.tolist()
        position = {groups[column].name: index for index, column in enumerate(self._timed)}
        fired = [position.get(t.owner) if t.event == "repair" else None for t in space.terms]
        listed: list[tuple[int, _Running]] = [(0, ((),) * len(self._timed))]
        numbers = {listed[0]: 0}
        for source, (state, running) in enumerate(listed):
            for transition in range(first_out[state], first_out[state + 1]):
                target = targets[transition]
                for clock, left in self._firings(running, fired[term_numbers[transition]]):
                    arrival = (target, self._on_entering(target, left))
                    if arrival not in numbers:
                        numbers[arrival] = len(listed)
                        listed.append(arrival)
                    self.moves.append(_NamedMove(source, numbers[arrival], transition, clock))
            if len(listed) > MAX_STATES:
                excess = f"more than the limit of {MAX_STATES:,} states"
                if self._timed:
                    excess += ", once each repair in progress has its own clock"
                raise too_large(self._plant, excess)
        return listed

    def _firings(
        self, running: _Running, index: int | None
    ) -> Iterator[tuple[str | None, _Running]]:
        """Yield each clock that can make a transition, and the clocks that it leaves running."""
        if index is None:
            yield None, running
            return
        group = self._plant.groups[self._timed[index]].name
        for number in running[index]:
            clock = group + _CLOCK_WORD + (f" {number}" if self._has_several[index] else "")
            self.clocks[clock] = group
            others = tuple(other for other in running[index] if other != number)
            yield clock, (*running[:index], others, *running[index + 1 :])

    def _on_entering(self, state: int, running: _Running) -> _Running:
        """Return the clocks that run after entering a state.

        A new repair takes the first free clock, and the latest repair is interrupted first.
        """
        after = []
        for index, wanted in enumerate(self._in_repair[state]):
            clocks = list(running[index][:wanted])
            free = (number for number in count(1) if number not in running[index])
            clocks += [next(free) for _ in range(wanted - len(clocks))]
            after.append(tuple(clocks if self._keeps_order[index] else sorted(clocks)))
        return tuple(after)

    def _name(self, state: int, running: _Running) -> str:
        """Name a state by what is not good, as in "pump: 1 in repair, 2 waiting"."""
        states = self.space.states
        if state == len(states.working):
            return "down"
        phrases = []
        for column in np.flatnonzero(states.failed[state]).tolist():
            group, clocks = self._plant.groups[column], ""
            if column in self._timed and self._has_several[self._timed.index(column)]:
                clocks = ", ".join(map(str, running[self._timed.index(column)]))
            counts = (states.working, states.spare, states.in_repair)
            words = _describe_group(
                group, *(int(each[state, column]) for each in counts), clocks=clocks
            )
            phrases.append(f"{group.name}: {words}")
        return "; ".join(phrases) or _ALL_GOOD


def name_within(name: str, groups: Container[str]) -> str:
    """Return the name of the state in which these groups are as in `name`, and the others good."""
    phrases = [phrase for phrase in name.split("; ") if phrase.partition(":")[0] in groups]
    return "; ".join(phrases) or _ALL_GOOD


def _describe_group(group: Group, working: int, spare: int, in_repair: int, *, clocks: str) -> str:
    unattended = group.units - working - spare - in_repair
    counts = {
        f"in repair (clock {clocks})" if clocks else "in repair": in_repair,
        "failed" if group.repair == "none" else "waiting": unattended,
        "not switched in": min(group.count - working, spare),
    }
    if group.units == 1:
        return next(words for words, number in counts.items() if number)
    return ", ".join(f"{number} {words}" for words, number in counts.items() if number)


def check_regenerates(space: StateSpace) -> None:
    """Raise AccuracyError if repairs of different ages are sure to overlap.

    Only a shock can start several together, and the state model is left to judge that case.
    """
    groups = space.states.plant.groups
    timed = [column for column, group in enumerate(groups) if group.repair == "clock"]
    running = space.states.in_repair[:, timed].sum(axis=1)
    if (running > 1).any() and not any(groups[column].has_shocks for column in timed):
        raise OverlappingRepairs


class OverlappingRepairs(AccuracyError):
    """There is no exact solution, since the process does not regenerate. `Solver` adds advice."""

    def __init__(
        self,
        reason: str = "several repairs whose times are not exponential can be in progress at once, "
        "so there is no exact solution",
    ) -> None:
        super().__init__(reason)


@contextmanager
def solving_exactly(model: StateModel, *, until_failure: bool) -> Iterator[None]:
    """Turn "no exact solution" into an AccuracyError, which refuses only these points.

    Sizes can be variables, so other points of the same problem may have a solution.
    """
    with placed_in_plant():
        try:
            model.kernel(until_failure=until_failure)
        except InputError as error:
            if error.place[:1] == ("transitions",):
                raise OverlappingRepairs from None
            raise AccuracyError(error.reason, place=error.place) from None
        yield


@contextmanager
def placed_in_plant() -> Iterator[None]:
    """Make an error about a generated clock or transition name what the user wrote."""
    try:
        yield
    except InputError as error:
        if error.place[:1] == ("clocks",):
            group = str(error.place[1]).partition(_CLOCK_WORD)[0]
            error.place = ("units", group, "repair", *error.place[2:])
        elif error.place[:1] == ("transitions",):
            if isinstance(error, DomainError) and error.place[-1] == "rate":
                error.reason = f"a transition's rate {error.reason}"
            error.place = ()
        raise
