"""The state transition diagram: its states and moves, checked and numbered.

It holds none of the model's numbers, so every point of an optimization shares it.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from numpy.typing import ArrayLike

from relopt.errors import InputError, quote, unknown

MAX_STATES = 50_000
BUILT_IN_MEASURES = ("mtsf", "availability", "unavailability")


@dataclass(frozen=True)
class Transition:
    """A move between two states, at an exponential rate or when a clock fires.

    Parameters
    ----------
    source, target
        The states' names. A state exists by being named here.
    rate
        Moves per unit time. Give either this or `clock`.
    clock
        The name of the clock whose firing makes the move.
    probability
        The probability of this move when the clock fires, if it has several. The default is 1.
    restart
        Start the clocks afresh. Otherwise one that both states use runs on, unless it fired.

    Examples
    --------
    >>> from relopt.models.states import Transition
    >>> failure = Transition("up", "down", rate=0.01)
    >>> repair = Transition("down", "up", clock="repair", probability=0.9)
    >>> failure.target == repair.source
    True
    """

    source: str
    target: str
    _: KW_ONLY
    rate: ArrayLike | None = None
    clock: str | None = None
    probability: ArrayLike | None = None
    restart: bool = False


class Edge(NamedTuple):
    """A transition between numbered states. `clock` is None for a rate."""

    source: int
    target: int
    clock: str | None
    restart: bool


class Diagram:
    """The states, numbered in order of first mention, and the transitions as `edges`.

    The arguments are those of `StateModel`.

    Attributes
    ----------
    leaving
        For each state, the indices of the edges out of it.
    branches
        For each (state, clock), the indices of the edges among which its firing chooses.
    listed
        The states that are named outside the transitions too.
    """

    def __init__(
        self,
        *,
        start: str,
        up: Sequence[str],
        failed: Sequence[str] | None,
        transitions: Sequence[Transition],
        clocks: Collection[str],
        time_in: Mapping[str, Sequence[str]],
        frequency: Mapping[str, Sequence[Sequence[str]]],
    ) -> None:
        mentioned = [state for move in transitions for state in (move.source, move.target)]
        self.states = tuple(dict.fromkeys(mentioned or [start]))
        if len(self.states) > MAX_STATES:
            reason = f"there are {len(self.states):,} states; the limit is {MAX_STATES:,}"
            raise InputError(reason, place=("transitions",))
        self._numbers = {name: number for number, name in enumerate(self.states)}
        self.edges = tuple(self._edge(move, clocks, i) for i, move in enumerate(transitions))
        self.start = self._number(start, "start")
        self.up = self._set(up, "up")
        self.not_up = frozenset(range(len(self.states))) - self.up
        self.failed = self.not_up if failed is None else self._set(failed, "failed")
        if self.up & self.failed:
            state = min(self.up & self.failed)
            reason = f"state {quote(self.states[state])} is both up and failed; keep it in one list"
            raise InputError(reason, place=("failed",))

        self.leaving: list[list[int]] = [[] for _ in self.states]
        self.branches: dict[tuple[int, str], list[int]] = {}
        for index, edge in enumerate(self.edges):
            self.leaving[edge.source].append(index)
            if edge.clock is not None:
                self.branches.setdefault((edge.source, edge.clock), []).append(index)

        self.time_in = {name: self._set(group, "time_in", name) for name, group in time_in.items()}
        self.frequency = {name: self._counted(pairs, name) for name, pairs in frequency.items()}
        self.measure_names = (*BUILT_IN_MEASURES, *time_in, *frequency)
        for table, names in (("time_in", time_in), ("frequency", frequency)):
            for name in names:
                if self.measure_names.count(name) > 1:
                    raise InputError("another measure has this name", place=(table, name))

        self.listed = self.up.union(
            [self.start], self.failed if failed else (), *self.time_in.values()
        )

    def status(self, state: int) -> str:
        """Return "up", "failed", or "down" for a state that is neither."""
        if state in self.up:
            return "up"
        return "failed" if state in self.failed else "down"

    def _number(self, name: str, *place: str | int) -> int:
        if name not in self._numbers:
            raise unknown("state", name, self.states, place=place)
        return self._numbers[name]

    def _set(self, names: Sequence[str], *place: str) -> frozenset[int]:
        if isinstance(names, str):
            raise InputError("must be a list of states", place=place)
        return frozenset(self._number(name, *place, index) for index, name in enumerate(names))

    def _edge(self, move: Transition, clocks: Collection[str], index: int) -> Edge:
        place = ("transitions", index)
        if (move.rate is None) == (move.clock is None):
            raise InputError("give either a rate or a clock", place=place)
        if move.clock is None and move.probability is not None:
            reason = "a probability goes with a clock; multiply the rate by it"
            raise InputError(reason, place=place)
        if move.clock is not None and move.clock not in clocks:
            raise unknown("clock", move.clock, clocks, place=(*place, "clock"))
        source, target = self._numbers[move.source], self._numbers[move.target]
        return Edge(source, target, move.clock, move.restart)

    def _counted(self, pairs: Sequence[Sequence[str]], name: str) -> tuple[int, ...]:
        """Return the indices of the transitions that a frequency counts."""
        counted: set[int] = set()
        for index, pair in enumerate(pairs):
            place = ("frequency", name, index)
            if isinstance(pair, str) or len(pair) != 2:
                raise InputError('must be a pair of states, ["from", "to"]', place=place)
            source, target = (self._number(state, *place) for state in pair)
            matches = [i for i in self.leaving[source] if self.edges[i].target == target]
            if not matches:
                reason = f"no transition goes from {quote(pair[0])} to {quote(pair[1])}"
                raise InputError(reason, place=place)
            counted.update(matches)
        return tuple(sorted(counted))


def reachable(origins: Collection[int], links: Iterable[tuple[int, int]]) -> set[int]:
    """Return `origins` and every state that the (source, target) links lead to from them."""
    onward: dict[int, list[int]] = {}
    for source, target in links:
        onward.setdefault(source, []).append(target)
    found, waiting = set(origins), list(origins)
    while waiting:
        for state in onward.get(waiting.pop(), ()):
            if state not in found:
                found.add(state)
                waiting.append(state)
    return found
