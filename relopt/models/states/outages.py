"""Outages in the steady state: how often they begin, and how long they last.

An outage begins with a move from an up state to one that is not, and ends on the next up state.
The maintainability M(t) is the probability that it is over within t. It is the mean, over the ways
in which an outage can begin and weighted by their frequencies, of a first-passage probability.

In a Markov chain that is one phase-type distribution. With general clocks each way is a diagram of
its own. If a clock was already running, that diagram starts with the clock's remaining time.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from relopt.arrays import Array, Indices, Mask
from relopt.errors import AccuracyError, NoExactSolution
from relopt.models.states.clocks.remaining_time import RemainingTime
from relopt.models.states.diagram import Transition, reachable
from relopt.models.states.matrix_exponential import rows_at
from relopt.models.states.model import StateModel
from relopt.models.states.transient import DENSE_STATES, state_curve
from relopt.models.states.transient_dense import dense_transient
from relopt.models.states.transient_sparse import sparse_transient

# Each way in which an outage can begin takes a few hundredths of a second.
_MOST_BEGINNINGS = 500
# Ways to begin that together have less than this share of outages are not solved.
_NEGLIGIBLE = 1e-8
_AGREEMENT = 1e-7
# A large chain is first followed for this many of its longest mean stays, and then further
# until the probability of still being down is only rounding.
_SOJOURNS_FOLLOWED, _ROUNDING = 50, 1e-16
_OVER = "over"


class _Node(NamedTuple):
    """A down state, and whether its clock has been running since before the outage."""

    state: int
    is_inherited: bool


def outage_frequency(model: StateModel) -> float:
    """Return the number of outages per unit time."""
    return float(model.transition_frequencies()[_beginnings(model)].sum())


def maintainability(model: StateModel, times: Array) -> Array:
    """Return M(t) at each time, or NaN if no outage begins in the steady state.

    Raises NoExactSolution or AccuracyError where the steady state or the curves would.
    """
    frequencies, edges = model.transition_frequencies(), model.diagram.edges
    if not model.general_clocks():
        sources, targets = np.array([edge[:2] for edge in edges], np.intp).reshape(-1, 2).T
        is_up = np.isin(np.arange(len(model.diagram.states)), list(model.diagram.up))
        rates = np.array(model.rates(), np.float64)
        return markov_maintainability(sources, targets, rates, frequencies, is_up, times)
    kernel = model.kernel(until_failure=False)
    weights: dict[_Node, float] = defaultdict(float)
    for index in _beginnings(model):
        if frequencies[index]:
            weights[_Node(edges[index].target, kernel.runs_on(edges[index]))] += frequencies[index]
    if not weights:
        return np.full(len(times), np.nan)
    total = sum(weights.values())
    kept = {node: w for node, w in weights.items() if w > _NEGLIGIBLE * total / len(weights)}
    if len(kept) > _MOST_BEGINNINGS:
        raise AccuracyError(
            f"an outage can begin in {len(kept):,} ways, and with repair times that are not "
            f"exponential the limit is {_MOST_BEGINNINGS}"
        )
    outages = _ClockedOutages(model, frequencies)
    over = [
        state_curve(outages.model(*each), times, until_failure=True)[1] for each in kept.items()
    ]
    return np.asarray(np.average(over, axis=0, weights=list(kept.values())))


def _beginnings(model: StateModel) -> list[int]:
    """Return the transitions that begin an outage."""
    up = model.diagram.up
    return [i for i, e in enumerate(model.diagram.edges) if e.source in up and e.target not in up]


def markov_maintainability(
    sources: Indices, targets: Indices, rates: Array, frequencies: Array, is_up: Mask, times: Array
) -> Array:
    """Return M(t) of a Markov chain, from each transition's rate and steady-state frequency."""
    begins = is_up[sources] & ~is_up[targets]
    if not (total := frequencies[begins].sum()):
        return np.full(len(times), np.nan)
    # An outage enters a state with no more probability than the state's entries per outage. Most
    # states of a large plant are so rare that all of them together change M(t) only by rounding.
    entries = np.bincount(targets, frequencies / total, len(is_up))
    down = np.flatnonzero(~is_up & (entries > _ROUNDING / len(is_up)))
    over, size = len(down), len(down) + 1
    position = np.full(len(is_up), over)
    position[down] = np.arange(over)
    rows, columns = position[sources], position[targets]
    moves, begins = (rows < over) & (rows != columns), begins & (columns < over)
    matrix = sparse.csr_array((rates[moves], (rows[moves], columns[moves])), shape=(size, size))
    is_over = np.arange(size) == over
    indicators = np.column_stack([~is_over, is_over]).astype(np.float64)
    start = np.asarray(np.bincount(columns[begins], frequencies[begins] / total, size), np.float64)
    if size <= DENSE_STATES:
        found = dense_transient(matrix.toarray()[None], indicators, start, [], times[None])[0]
    else:
        # The sparse methods slow down at late times, by which every outage is long over.
        exits = matrix.sum(axis=1)
        horizon = _SOJOURNS_FOLLOWED / exits[exits > 0].min(initial=np.inf) or np.inf
        while True:
            found = sparse_transient(matrix, indicators, start, np.minimum(times, horizon))
            if not (found[times > horizon, 0] > _ROUNDING).any():
                break
            horizon *= 8
    return np.asarray(found[:, 1] / found[:, :2].sum(axis=1))


class _ClockedOutages:
    """Builds the diagram of an outage, for a model with general clocks."""

    def __init__(self, model: StateModel, frequencies: Array) -> None:
        self._model, self._diagram = model, model.diagram
        self._kernel = model.kernel(until_failure=False)
        self._values = [float(value) for value in model.rates()]
        self._carries = [self._kernel.runs_on(edge) for edge in self._diagram.edges]
        # How often a clock starts in each state.
        targets = [edge.target for edge in self._diagram.edges]
        fresh = np.where(self._carries, 0, frequencies)
        self._starts = np.bincount(targets, fresh, len(self._diagram.states))

    def model(self, first: _Node, frequency: float) -> StateModel:
        """Return the outage that begins so often in `first`. Its end is the one failed state."""
        kernel, diagram = self._kernel, self._diagram
        clocks = {}
        nodes, moves = [first], []
        for node in nodes:
            for index in diagram.leaving[node.state]:
                edge, value = diagram.edges[index], self._values[index]
                after = _Node(edge.target, node.is_inherited and self._carries[index])
                target = _OVER if edge.target in diagram.up else str(after)
                if target != _OVER and after not in nodes:
                    nodes.append(after)
                if not (edge.clock and kernel.fires(edge)):
                    moves.append(Transition(str(node), target, rate=value, restart=edge.restart))
                    continue
                # The inherited clock has a name of its own, so that the next starts afresh.
                clock = f"{edge.clock} {'left' if node.is_inherited else 'whole'}"
                if clock not in clocks:
                    whole = self._model.clocks[edge.clock]
                    left = node.is_inherited and self._remaining(first.state, edge.clock, frequency)
                    clocks[clock] = left or whole
                moves.append(
                    Transition(
                        str(node), target, clock=clock, probability=value, restart=edge.restart
                    )
                )
        names = list(map(str, nodes))
        return StateModel(start=names[0], up=names, transitions=moves, clocks=clocks)

    def _remaining(self, state: int, clock: str, frequency: float) -> RemainingTime:
        """Return the time left on the clock when it is carried from an up state into this one."""
        edges = self._diagram.edges
        carrying = [edge for edge, carries in zip(edges, self._carries, strict=True) if carries]
        earlier = sorted(reachable([state], [(edge.target, edge.source) for edge in carrying]))
        if any(len(self._kernel.clocks_of[each]) > 1 for each in earlier):
            raise NoExactSolution("an outage can begin while several general clocks are running")
        rates, into = self._while_running(earlier, state)
        row = np.append(self._starts[earlier], 0)[None] / frequency
        left = RemainingTime(
            self._model.clocks[clock],
            lambda ages: rows_at(row, rates, ages)[:, 0] @ into,
            float(max(rates.sum(axis=1).max(), into.max())),
        )
        # The steady state found the same frequency by another method.
        if not abs(left.total - 1) <= _AGREEMENT:
            raise AccuracyError("cannot vouch for the age of a repair when an outage begins")
        return left

    def _while_running(self, states: Sequence[int], entry: int) -> tuple[Array, Array]:
        """Return the rates among a clock's states and a sink, and from those up into `entry`."""
        position = {state: row for row, state in enumerate(states)}
        sink = len(states)
        rates, into = np.zeros((sink + 1, sink + 1)), np.zeros(sink + 1)
        for state, row in position.items():
            for index in self._diagram.leaving[state]:
                edge, carries = self._diagram.edges[index], self._carries[index]
                column = position.get(edge.target, sink) if carries else sink
                if column != row and not self._kernel.fires(edge):
                    rates[row, column] += self._values[index]
                    if carries and edge.target == entry and state in self._diagram.up:
                        into[row] += self._values[index]
        return rates, into
