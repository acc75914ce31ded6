"""From a state diagram to the graph of its regeneration points.

While a clock with time T runs on, the exponential moves form a Markov chain with generator Q,
which every other move leaves for a sink. From a regeneration point i,

    fires[i, j] = E[exp(Q T)]_ij                             the chance that the clock fires in j
    spent[i, j] = E[integral of exp(Q t) from 0 to T]_ij     the mean time in j until then

A branch of the clock from j with probability p gives i an edge of weight fires[i, j] * p. A move
from j at rate r that stops the clock gives one of weight spent[i, j] * r. The time of i is the sum
of spent[i, j]. This is the embedded chain of a Markov regenerative process.

References
----------
H. Choi, V. G. Kulkarni and K. S. Trivedi (1994), "Markov regenerative stochastic Petri nets",
Performance Evaluation 20.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from relopt.arrays import Array
from relopt.errors import InputError, at, quote
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.states.advice import simulate_command
from relopt.models.states.chain import Chain
from relopt.models.states.clocks import clock_expectations
from relopt.models.states.diagram import Diagram, Edge
from relopt.models.states.elimination import total

MAX_CLOCK_STATES = 500


class _Group(NamedTuple):
    """States linked by moves that one clock runs through."""

    clock: str
    position: dict[int, int]
    passes: dict[int, list[int]]
    """Each regeneration point of the group, and the states that it can pass before the next."""


class Sojourns(NamedTuple):
    weights: list[Array]
    """For each edge of the chain."""
    times: list[Array | None]
    """For each state: its mean time to the next regeneration, or None if it has rates alone."""
    spent: dict[tuple[int, int], Array]
    """(regeneration point, state) -> the mean time in that state before the next regeneration."""
    fires: dict[tuple[int, int], Array]
    """(regeneration point, state) -> the chance that the clock fires in that state."""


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
        If a state has two such clocks, or one runs on through over `MAX_CLOCK_STATES` states.
    """

    def __init__(
        self, diagram: Diagram, clocks: Collection[str], absorbing: Collection[int]
    ) -> None:
        self._diagram = diagram
        self._clock_of: dict[int, str] = {}
        for state, clock in diagram.branches:
            if clock in clocks and state not in absorbing:
                other = self._clock_of.setdefault(state, clock)
                if other != clock:
                    raise InputError(
                        f"state {quote(diagram.states[state])} has two clocks that are not "
                        f"exponential, {quote(other)} and {quote(clock)}, so there is no exact "
                        f"solution here; use {simulate_command()}",
                        place=("transitions",),
                    )
        self._groups = self._find_groups()
        # Each edge of the chain: its regeneration point, and the transition that ends the sojourn.
        self._endings = [
            (edge.source, index)
            for index, edge in enumerate(diagram.edges)
            if edge.source not in absorbing and edge.source not in self._clock_of
        ]
        self._endings += [
            (origin, index)
            for group in self._groups
            for origin, passed in group.passes.items()
            for state in passed
            for index in diagram.leaving[state]
            if not self.runs_on(diagram.edges[index])
        ]
        edges = [(origin, diagram.edges[index].target) for origin, index in self._endings]
        self.chain = Chain(len(diagram.states), edges, diagram.start)

    def fires(self, edge: Edge) -> bool:
        return edge.clock is not None and edge.clock == self._clock_of.get(edge.source)

    def runs_on(self, edge: Edge) -> bool:
        """Whether a clock keeps running across this move, so that it does not regenerate."""
        clock = self._clock_of.get(edge.source)
        same = clock is not None and clock == self._clock_of.get(edge.target)
        return same and not edge.restart and edge.clock != clock

    def sojourns(
        self, values: Sequence[Array], laws: Mapping[str, Lifetime | Fixed], points: int
    ) -> Sojourns:
        """`values` has each transition's rate, or its probability if a clock fires it."""
        edges = self._diagram.edges
        result = Sojourns([], [None] * len(self._diagram.states), {}, {})
        for group in self._groups:
            with at("clocks", group.clock):
                expected = clock_expectations(self._rates(group, values, points), laws[group.clock])
            sink = len(group.position)
            for origin, passed in group.passes.items():
                row = expected[:, group.position[origin]].T
                for state in passed:
                    result.fires[origin, state] = row[group.position[state]]
                    result.spent[origin, state] = row[sink + 1 + group.position[state]]
                result.times[origin] = total(result.spent[origin, state] for state in passed)
        for origin, index in self._endings:
            weight = values[index]
            if origin in self._clock_of:
                table = result.fires if self.fires(edges[index]) else result.spent
                weight = weight * table[origin, edges[index].source]
            result.weights.append(weight)
        return result

    def _rates(self, group: _Group, values: Sequence[Array], points: int) -> Array:
        """Rates among the group's states, and into one more state for every way out."""
        sink = len(group.position)
        rates = np.zeros((points, sink + 1, sink + 1))
        for state, row in group.position.items():
            for index in self._diagram.leaving[state]:
                edge = self._diagram.edges[index]
                column = group.position[edge.target] if self.runs_on(edge) else sink
                if column != row and not self.fires(edge):
                    rates[:, row, column] += values[index]
        return rates

    def _find_groups(self) -> list[_Group]:
        forward: dict[int, list[int]] = {state: [] for state in self._clock_of}
        either: dict[int, list[int]] = {state: [] for state in self._clock_of}
        entered = {self._diagram.start}
        for edge in self._diagram.edges:
            if self.runs_on(edge):
                forward[edge.source].append(edge.target)
                either[edge.source].append(edge.target)
                either[edge.target].append(edge.source)
            else:
                entered.add(edge.target)
        linked = _Links(either)
        groups, grouped = [], set[int]()
        for state, clock in self._clock_of.items():
            if state in grouped:
                continue
            members = linked.reachable(state)
            if len(members) > MAX_CLOCK_STATES:
                raise InputError(
                    f"runs on through {len(members):,} linked states, and the limit is "
                    f"{MAX_CLOCK_STATES}; use {simulate_command()}",
                    place=("clocks", clock),
                )
            grouped.update(members)
            onward = _Links({member: forward[member] for member in members})
            passes = {member: onward.reachable(member) for member in members if member in entered}
            position = {member: row for row, member in enumerate(members)}
            groups.append(_Group(clock, position, passes))
        return groups


class _Links:
    """A graph of states, given as each one's neighbours."""

    def __init__(self, neighbours: Mapping[int, list[int]]) -> None:
        self._neighbours = neighbours
        self._states = list(neighbours)
        self._node = {state: node for node, state in enumerate(self._states)}

    def reachable(self, start: int) -> list[int]:
        """The states that can be reached, breadth first and in the transitions' order."""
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
