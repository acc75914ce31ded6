"""The Markov chain that transient analysis solves, with the fixed clocks that interrupt it.

A fixed clock of time T keeps to the calendar if it runs from time 0 and, after that, only its own
firing starts it. It is then due at T, 2T, ... whatever else happens, and between those times the
diagram is a Markov chain. It may stop for good, in states from which no move leads back to it.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array, Indices
from relopt.models.states.clocks.ties import clocks_in_order
from relopt.models.states.diagram import Diagram, Edge, reachable


class Moves(NamedTuple):
    """Transitions, by their place in the diagram and by the chain's own numbering of states."""

    transitions: Indices
    sources: Indices
    targets: Indices


class TransientChain(NamedTuple):
    """The states that can be reached and can still lead to a good one, then a sink for the rest."""

    start: int
    indicators: Array
    """For each state, (1, 0) if it is good and (0, 1) if it is not."""
    flows: Moves
    firings: dict[str, Moves]
    """For each clock, in the order in which clocks that are due together fire."""


@lru_cache(maxsize=8)
def transient_chain(
    diagram: Diagram, clocks: frozenset[str], *, until_failure: bool
) -> TransientChain | None:
    """Return the diagram's chain, with every state that can never be good merged into a sink.

    Good is up; or, if `until_failure`, not failed, and then no move leaves a failed state.

    There is none if one of the general `clocks` can start at a random time.
    """
    everywhere = frozenset(range(len(diagram.states)))
    good = everywhere - diagram.failed if until_failure else diagram.up
    ended = diagram.failed if until_failure else frozenset()
    links = [(edge.source, edge.target) for edge in diagram.edges if edge.source not in ended]
    live = reachable([diagram.start], links) & reachable(good, [(b, a) for a, b in links])
    sink = len(live)
    position = np.full(len(everywhere), sink)
    position[sorted(live)] = np.arange(sink)

    flows: list[tuple[int, int, int]] = []
    in_order = [clock for clock in clocks_in_order(diagram) if clock in clocks]
    firings: dict[str, list[tuple[int, int, int]]] = {clock: [] for clock in in_order}
    for index, edge in enumerate(diagram.edges):
        if edge.source not in live:
            continue
        if edge.target in live and any(_starts_off_calendar(diagram, edge, c) for c in firings):
            return None
        if edge.clock in firings:
            firings[edge.clock].append((index, edge.source, edge.target))
        elif edge.source != edge.target:
            flows.append((index, edge.source, edge.target))

    def renumbered(moves: Sequence[tuple[int, int, int]]) -> Moves:
        transitions, sources, targets = np.array(moves, dtype=np.intp).reshape(-1, 3).T
        return Moves(transitions, position[sources], position[targets])

    is_good = np.zeros(sink + 1)
    is_good[position[sorted(live & good)]] = 1
    return TransientChain(
        start=int(position[diagram.start]),
        indicators=np.column_stack([is_good, 1 - is_good]),
        flows=renumbered(flows),
        firings={clock: renumbered(moves) for clock, moves in firings.items() if moves},
    )


def _starts_off_calendar(diagram: Diagram, edge: Edge, clock: str) -> bool:
    """Return True if this move starts the clock at a random time."""
    if (edge.target, clock) not in diagram.branches or edge.clock == clock:
        return False
    return edge.restart or (edge.source, clock) not in diagram.branches
