"""Outages in the steady state: how often they begin, and how long they last.

An outage begins with a move from an up state to one that is not, and ends on the next up state.
The maintainability M(t) is the probability that it is over within t. In a Markov chain it has a
phase-type distribution: the down states, entered in proportion to the flows into them.
"""

import numpy as np
from scipy import sparse

from relopt.arrays import Array
from relopt.errors import NoExactSolution
from relopt.models.states.model import StateModel
from relopt.models.states.transient_dense import dense_transient
from relopt.models.states.transient_sparse import sparse_transient

_DENSE_STATES = 250


def outage_frequency(model: StateModel) -> float:
    """Return the number of outages per unit time."""
    return float(_entries(model).sum())


def maintainability(model: StateModel, times: Array) -> Array:
    """Return M(t) at each time, or NaN if no outage begins in the steady state."""
    entries = _entries(model)
    if not entries.any():
        return np.full(len(times), np.nan)
    if model.general_clocks():
        raise NoExactSolution("an outage's length has no exact distribution here")
    diagram, rates = model.diagram, np.array(model.rates())
    down = sorted(diagram.not_up)
    position = np.full(len(diagram.states), len(down))
    position[down] = np.arange(len(down))
    sources, targets = position[np.array([edge[:2] for edge in diagram.edges]).T]
    moves = (sources < len(down)) & (sources != targets)
    size = len(down) + 1
    matrix = sparse.csr_array((rates[moves], (sources[moves], targets[moves])), shape=(size, size))
    is_over = np.arange(size) == len(down)
    indicators = np.column_stack([~is_over, is_over]).astype(np.float64)
    start = np.append(entries[down] / entries.sum(), 0)
    if size <= _DENSE_STATES:
        found = dense_transient(matrix.toarray()[None], indicators, start, [], times[None])[0]
    else:
        found = sparse_transient(matrix, indicators, start, times)
    return np.asarray(found[:, 1] / found[:, :2].sum(axis=1))


def _entries(model: StateModel) -> Array:
    """Return, for each state, how often an outage begins there."""
    diagram = model.diagram
    entries = np.zeros(len(diagram.states))
    for edge, frequency in zip(diagram.edges, model.transition_frequencies(), strict=True):
        if edge.source in diagram.up and edge.target not in diagram.up:
            entries[edge.target] += frequency
    return entries
