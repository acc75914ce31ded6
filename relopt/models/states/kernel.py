"""The semi-Markov kernel of a state diagram: its embedded chain of regeneration points.

While a clock with time T runs on, the exponential moves form a Markov chain with generator Q,
which every other move leaves for a sink. From a regeneration point i,

    fires[i, j] = E[exp(Q T)]_ij                             the probability of firing in j
    spent[i, j] = E[integral of exp(Q t) from 0 to T]_ij     the mean time in j until then

A branch of the clock from j with probability p gives i an edge of weight fires[i, j] * p. A move
from j at rate r that stops the clock gives one of weight spent[i, j] * r. The time of i is the sum
of spent[i, j]. This is the embedded chain of a Markov regenerative process.

A move carries the clocks that both of its states use, but for the one that fired, and none if it
says `restart`. If it carries none, it regenerates. If it carries all the clocks of its target, they
still have one age, and `race` follows them. If it carries only some, their ages differ: refused.

References
----------
H. Choi, V. G. Kulkarni and K. S. Trivedi (1994), "Markov regenerative stochastic Petri nets",
Performance Evaluation 20.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from relopt.arrays import Array
from relopt.errors import NoExactSolution, at, quote
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.states.advice import simulate_command
from relopt.models.states.clocks.ages import CompetingClocks, OneClock, Sojourn
from relopt.models.states.clocks.expectations import clock_expectations
from relopt.models.states.clocks.race import Race, RaceMove
from relopt.models.states.clocks.ties import clocks_in_order, order_is_ambiguous, warn_of_tie
from relopt.models.states.diagram import Diagram, Edge, reachable
from relopt.models.states.markov_chain import Chain
from relopt.models.states.steady_state.elimination import total
from relopt.models.tracing.recording import one_step

# Both methods use dense matrices, and a race has 16 unknowns for each state.
MAX_CLOCK_STATES = 500
MAX_RACE_STATES = 30


class _Group(NamedTuple):
    """States linked by moves that one clock runs through."""

    clock: str
    position: dict[int, int]
    passes: dict[int, list[int]]
    """Each regeneration point of the group, and the states that it can pass before the next."""


class Sojourns(NamedTuple):
    """What happens from each regeneration point until the next."""

    weights: list[Array]
    """For each edge of the chain."""
    times: list[Array | None]
    """For each state: its mean time to the next regeneration, or None if it has rates alone."""
    spent: dict[tuple[int, int], Array]
    """(regeneration point, state) -> the mean time in that state before the next regeneration."""
    fires: dict[tuple[int, int, str], Array]
    """(regeneration point, state, clock) -> the probability that the clock fires there."""


class Kernel:
    """The regeneration points of a diagram, as a `chain` whose weights `sojourns` computes.

    Parameters
    ----------
    diagram
        The states and transitions.
    clocks
        The clocks that are not exponential.
    absorbing
        States that no move leaves.

    Raises
    ------
    InputError
        If a state's clocks do not start together, or clocks run on through too many states.
    """

    def __init__(
        self, diagram: Diagram, clocks: Collection[str], absorbing: Collection[int]
    ) -> None:
        self.diagram = diagram
        self.clocks_of = _clocks_by_state(diagram, clocks, absorbing)
        """The general clocks of each state that has any, in their order for ties."""
        several = {state for state, names in self.clocks_of.items() if len(names) > 1}
        if several:
            # What cannot be reached, such as a state beyond failure, is no reason to refuse.
            links = [(e.source, e.target) for e in diagram.edges if e.source not in absorbing]
            reached = reachable([diagram.start], links)
            racing = several & reached
            joining = {e.source for e in diagram.edges if e.target in racing and self.runs_on(e)}
            absorbing = {*absorbing, *((several | joining) - reached)}
            self.clocks_of = _clocks_by_state(diagram, clocks, absorbing)
            self._refuse_unequal_ages(reached)
        self._clock_of = {s: names[0] for s, names in self.clocks_of.items() if len(names) == 1}
        # The regeneration points: states that some move enters with no clock running on.
        entered = {diagram.start} | {e.target for e in diagram.edges if not self.runs_on(e)}
        self._groups = self._find_groups(entered)
        self._races = [self._race(s) for s in self.clocks_of if s in several and s in entered]
        passes = {origin: to for group in self._groups for origin, to in group.passes.items()}
        passes |= {race.origin: list(race.clocks_of) for race in self._races}
        # Each edge of the chain: its regeneration point, and the transition that ends the sojourn.
        self.endings = [
            (edge.source, index)
            for index, edge in enumerate(diagram.edges)
            if edge.source not in absorbing and edge.source not in self.clocks_of
        ]
        self.endings += [
            (origin, index)
            for origin, passed in passes.items()
            for state in passed
            for index in diagram.leaving[state]
            if not self.runs_on(diagram.edges[index])
        ]
        edges = [(origin, diagram.edges[index].target) for origin, index in self.endings]
        self.chain = Chain(len(diagram.states), edges, diagram.start)

    def fires(self, edge: Edge) -> bool:
        """Return True if a general clock's firing makes this move."""
        return edge.clock in self.clocks_of.get(edge.source, ())

    def runs_on(self, edge: Edge) -> bool:
        """Return True if a clock keeps running across this move, so that it does not regenerate."""
        return bool(self._carried(edge))

    def sojourns(
        self, values: Sequence[Array], distributions: Mapping[str, Lifetime | Fixed], points: int
    ) -> Sojourns:
        """Return the chain's weights and mean sojourn times for a batch of points.

        `values` has each transition's rate, or its probability if a clock fires it.
        """
        edges = self.diagram.edges
        result = Sojourns([], [None] * len(self.diagram.states), {}, {})
        for group in self._groups:
            with at("clocks", group.clock):
                cells, transitions = self._moves_of(group)
                rates = [values[index] for index in transitions]
                shape = (points, len(group.position) + 1, len(group.position) + 1)
                expected = _expectations(shape, cells, rates, distributions[group.clock])
            sink = len(group.position)
            for origin, passed in group.passes.items():
                row = expected[:, group.position[origin]].T
                for state in passed:
                    result.fires[origin, state, group.clock] = row[group.position[state]]
                    result.spent[origin, state] = row[sink + 1 + group.position[state]]
                result.times[origin] = total(result.spent[origin, state] for state in passed)
        for race in self._races:
            racing = race.with_exact_ties(distributions, points)
            with at("clocks", race.clocks[0]):
                spent, fires = race.solve(values, racing, points)
            self._warn_of_ties(race, racing, fires)
            result.spent.update({(race.origin, state): time for state, time in spent.items()})
            result.fires.update(
                {(race.origin, *key): probability for key, probability in fires.items()}
            )
            result.times[race.origin] = total(spent.values())
        for origin, index in self.endings:
            weight, edge = values[index], edges[index]
            if edge.clock is not None and self.fires(edge):
                weight = weight * result.fires[origin, edge.source, edge.clock]
            elif origin in self.clocks_of:
                weight = weight * result.spent[origin, edge.source]
            result.weights.append(weight)
        return result

    @cached_property
    def points(self) -> list[int]:
        """The regeneration points that can be reached, with the start first."""
        start, edges = self.diagram.start, self.diagram.edges
        links = [(origin, edges[index].target) for origin, index in self.endings]
        return [start, *sorted(reachable([start], links) - {start})]

    def sojourns_by_age(
        self, values: Array, distributions: Mapping[str, Lifetime | Fixed]
    ) -> list[Sojourn]:
        """Return the sojourns from `points` under general clocks, for single numbers."""
        points, found = set(self.points), list[Sojourn]()
        for group in self._groups:
            if passes := {o: passed for o, passed in group.passes.items() if o in points}:
                rates = np.zeros((len(group.position) + 1,) * 2)
                for cell, index in zip(*self._moves_of(group), strict=True):
                    rates[cell] += values[index]
                clock = group.clock
                found.append(OneClock(clock, distributions[clock], rates, group.position, passes))
        races = (race for race in self._races if race.origin in points)
        return [*found, *(CompetingClocks(race, values, distributions) for race in races)]

    def _carried(self, edge: Edge) -> list[str]:
        """Return the clocks that keep their age across a move."""
        if edge.restart or edge.source not in self.clocks_of:
            return []
        onward = self.clocks_of.get(edge.target, ())
        return [c for c in self.clocks_of[edge.source] if c in onward and c != edge.clock]

    def _refuse_unequal_ages(self, reached: Collection[int]) -> None:
        for index, edge in enumerate(self.diagram.edges):
            carried = self._carried(edge)
            fresh = [c for c in self.clocks_of.get(edge.target, ()) if c not in carried]
            if carried and fresh and edge.source in reached:
                source, target = (quote(self.diagram.states[state]) for state in edge[:2])
                raise NoExactSolution(
                    f"state {target} has two clocks that do not start together, so there is no "
                    f"exact solution here: {quote(carried[0])} runs on through the move {source} "
                    f"-> {target}, while {quote(fresh[0])} starts anew; give that move "
                    f"`restart = true` if both should start anew",
                    f"otherwise use {simulate_command()}",
                    place=("transitions", index),
                )

    def _race(self, origin: int) -> Race:
        """Return the competing clocks that start in `origin`, with the states they run through."""
        passed, moves = [origin], []
        for state in passed:
            for index in self.diagram.leaving[state]:
                edge = self.diagram.edges[index]
                target = edge.target if self.runs_on(edge) else None
                moves.append(
                    RaceMove(index, state, target, edge.clock if self.fires(edge) else None)
                )
                if target is not None and target not in passed:
                    passed.append(target)
            if len(passed) > MAX_RACE_STATES:
                raise NoExactSolution(
                    f"the clocks that start in state {quote(self.diagram.states[origin])} run on "
                    f"through more than the limit of {MAX_RACE_STATES} states",
                    f"use {simulate_command()}",
                    place=("transitions",),
                )
        return Race({state: self.clocks_of[state] for state in passed}, moves)

    def _warn_of_ties(
        self,
        race: Race,
        distributions: Mapping[str, Lifetime | Fixed],
        fires: Mapping[tuple[int, str], Array],
    ) -> None:
        due = {
            clock: distribution.time
            for clock, distribution in distributions.items()
            if isinstance(distribution, Fixed)
        }
        for state, clocks in race.clocks_of.items():
            for first, second in combinations([clock for clock in clocks if clock in due], 2):
                happens = np.any((due[first] == due[second]) & (fires[state, first] > 0))
                if happens and order_is_ambiguous(self.diagram, state, first, second):
                    warn_of_tie(self.diagram, state, first, second)

    def _moves_of(self, group: _Group) -> tuple[list[tuple[int, int]], list[int]]:
        """Return the cells of the group's matrix of rates, and the transition that adds to each.

        The last column is a sink for every way out.
        """
        sink = len(group.position)
        cells, transitions = [], []
        for state, row in group.position.items():
            for index in self.diagram.leaving[state]:
                edge = self.diagram.edges[index]
                column = group.position[edge.target] if self.runs_on(edge) else sink
                if column != row and not self.fires(edge):
                    cells.append((row, column))
                    transitions.append(index)
        return cells, transitions

    def _find_groups(self, entered: Collection[int]) -> list[_Group]:
        """Return the sets of states that share one running clock and hold a regeneration point."""
        forward: dict[int, list[int]] = {state: [] for state in self._clock_of}
        either: dict[int, list[int]] = {state: [] for state in self._clock_of}
        for edge in self.diagram.edges:
            if edge.source in self._clock_of and self.runs_on(edge):
                forward[edge.source].append(edge.target)
                either[edge.source].append(edge.target)
                either[edge.target].append(edge.source)
        linked = _StateGraph(either)
        groups, grouped = [], set[int]()
        for state, clock in self._clock_of.items():
            if state in grouped:
                continue
            members = linked.in_order_from(state)
            if len(members) > MAX_CLOCK_STATES:
                raise NoExactSolution(
                    f"runs on through {len(members):,} linked states, and the limit is "
                    f"{MAX_CLOCK_STATES}",
                    f"use {simulate_command()}",
                    place=("clocks", clock),
                )
            grouped.update(members)
            onward = _StateGraph({member: forward[member] for member in members})
            passes = {
                member: onward.in_order_from(member) for member in members if member in entered
            }
            position = {member: row for row, member in enumerate(members)}
            if passes:
                groups.append(_Group(clock, position, passes))
        return groups


@one_step
def _expectations(
    shape: tuple[int, int, int],
    cells: Sequence[tuple[int, int]],
    rates: Sequence[Array],
    distribution: Lifetime | Fixed,
) -> Array:
    """Return `clock_expectations` for the matrices that have these rates in these cells."""
    matrices = np.zeros(shape)
    for (row, column), rate in zip(cells, rates, strict=True):
        matrices[:, row, column] += rate
    return clock_expectations(matrices, distribution)


def _clocks_by_state(
    diagram: Diagram, clocks: Collection[str], absorbing: Collection[int]
) -> dict[int, list[str]]:
    """Return the general clocks of each state that has any, in their order for ties."""
    rank = {clock: place for place, clock in enumerate(clocks_in_order(diagram))}
    found: dict[int, list[str]] = {}
    for state, clock in diagram.branches:
        if clock in clocks and state not in absorbing:
            found.setdefault(state, []).append(clock)
    return {state: sorted(names, key=rank.__getitem__) for state, names in found.items()}


class _StateGraph:
    """A graph of states, given as each one's neighbours."""

    def __init__(self, neighbours: Mapping[int, list[int]]) -> None:
        self._neighbours = neighbours
        self._states = list(neighbours)
        self._node = {state: node for node, state in enumerate(self._states)}

    def in_order_from(self, start: int) -> list[int]:
        """Return the states that can be reached, breadth first and in the transitions' order."""
        if not self._neighbours[start]:
            return [start]
        nodes = csgraph.breadth_first_order(
            self._graph, self._node[start], return_predecessors=False
        )
        return [self._states[node] for node in nodes]

    @cached_property
    def _graph(self) -> sparse.csr_array:
        # Built from its rows, which keeps each row's order; that order fixes how sums round.
        rows = self._neighbours.values()
        columns = np.array([self._node[state] for row in rows for state in row], dtype=np.int32)
        row_starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        size = len(self._states)
        return sparse.csr_array((np.ones(len(columns)), columns, row_starts), shape=(size, size))
