"""Reliability and point availability over time, for a diagram with exponential times."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import AccuracyError, InputError, quote
from relopt.models.domain import non_negative
from relopt.models.states.model import StateModel
from relopt.models.states.propagator import propagate

_DENSE_STATES = 120
_MOST_STEPS = 2_000_000
_MOST_WORK = 2e10


def state_curves(model: StateModel, times: ArrayLike) -> dict[str, Array]:
    """The chance of no failure by each time, and of being up at it.

    Each is the start's row of exp(Qt), summed over a set of states; for reliability, no move leaves
    a failed state. A small model uses `propagate`. A large one uses uniformization: for q above
    every exit rate, exp(Qt) is the sum over k of Poisson(k; qt) (I + Q / q)^k.

    Parameters
    ----------
    model
        With single numbers, and no clock that is not exponential.
    times
        0 or more.

    Returns
    -------
    dict
        `reliability` and `availability` at each time.

    Raises
    ------
    InputError
        If a clock is not exponential, or the model is too large and fast to follow that far.

    References
    ----------
    A. Jensen (1953), "Markoff chains as an aid in the study of Markoff processes", Skandinavisk
    Aktuarietidskrift 36.
    """
    if model.general_clocks():
        clock = min(model.general_clocks())
        reason = f"curves over time need exponential times, and clock {quote(clock)} is not"
        raise InputError(reason, place=("clocks", clock))
    times, diagram = np.atleast_1d(non_negative(times, "times")), model.diagram
    unfailed = set(range(len(diagram.states))) - diagram.failed
    return {
        "reliability": _chance_in(model, unfailed, diagram.failed, times),
        "availability": _chance_in(model, diagram.up, (), times),
    }


def _chance_in(
    model: StateModel, states: Collection[int], absorbing: Collection[int], times: Array
) -> Array:
    diagram, size = model.diagram, len(model.diagram.states)
    moves = [
        (edge.source, edge.target, float(rate))
        for edge, rate in zip(diagram.edges, model.rates(), strict=True)
        if edge.source != edge.target and edge.source not in absorbing
    ]
    sources, targets, values = np.reshape(moves, (-1, 3)).T
    rates = sparse.csr_array((values, (sources.astype(int), targets.astype(int))), (size, size))
    inside = np.isin(np.arange(size), list(states)).astype(float)
    chance = np.full(times.shape, inside[diagram.start])
    if not values.any():
        return chance
    if size > _DENSE_STATES:
        return _uniformized(rates, inside, diagram.start, times)
    dense = rates.toarray()[None]
    for index in np.flatnonzero(times):
        chance[index] = propagate(dense, times[[index]])[0, diagram.start, :size] @ inside
    return np.asarray(np.minimum(chance, 1))


def _uniformized(rates: sparse.csr_array, inside: Array, start: int, times: Array) -> Array:
    """Watch the chain at the ticks of a Poisson process that is faster than every state."""
    exits = rates.sum(axis=1)
    pace = 1.02 * exits.max()

    def reach(ticks: float) -> float:
        return float(9 * np.sqrt(ticks) + 40)

    steps = pace * times.max() + reach(pace * times.max())
    allowed = min(_MOST_STEPS, _MOST_WORK / (rates.nnz + len(inside)))
    if steps > allowed:
        raise AccuracyError(
            f"a model this large and this fast can be followed to a time of about "
            f"{0.9 * allowed / pace:.2g}; ask for less with {argument('until')}"
        )
    tick = (rates / pace + sparse.diags_array(1 - exits / pace)).tocsr()
    after = np.empty(int(steps) + 1)
    for count in range(len(after)):
        after[count], inside = inside[start], tick @ inside
    chance = np.empty(times.shape)
    for index, mean in enumerate(pace * times):
        counts = np.arange(max(0, int(mean - reach(mean))), int(mean + reach(mean)))
        weights = np.exp(special.xlogy(counts, mean) - special.gammaln(counts + 1) - mean)
        chance[index] = weights @ after[counts] / weights.sum()
    return np.minimum(chance, 1)
