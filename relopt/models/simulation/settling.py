"""How long a diagram takes to forget its start, which decides how long its runs must be.

The figures are those of the Markov chain in which each clock is exponential with the same mean.
They only plan the runs, and no estimate is made from them.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import expm

from relopt.arrays import Array
from relopt.models.states.diagram import reachable
from relopt.models.states.model import StateModel

# Beyond this, the matrix products would take longer than the simulation.
_MOST_DENSE_STATES = 400
# From the shortest sojourn, these reach past any ratio of rates that a float can show.
_DOUBLINGS = 64
# A measure has settled within this share of its limit's distance from its least or its most.
_SETTLED = 0.01
# A distance that is less than this share of a measure's range could not be seen in a simulation.
_UNSEEN = 1e-6


class Settling(NamedTuple):
    time: float
    """After which every long-run measure is near its limit."""
    event_rate: float
    """The events per unit time from then on, or a lower bound."""


def settling(model: StateModel, rewards: list[Array]) -> Settling:
    """Return when these means settle, each given by its value in each state, and the counts too."""
    diagram, size = model.diagram, len(model.diagram.states)
    means = {name: float(clock.mean()) for name, clock in model.clocks.items()}
    rates = np.array([float(number) for number in model.numbers()])
    rates /= [means[edge.clock] if edge.clock else 1.0 for edge in diagram.edges]
    if not rates.any() or not np.isfinite(rates).all():
        return Settling(0.0, 0.0)
    sources, targets = np.array([edge[:2] for edge in diagram.edges]).T
    links = zip(sources[rates > 0].tolist(), targets[rates > 0].tolist(), strict=True)
    kept = sorted(reachable([diagram.start], links))
    leaving = np.bincount(sources, rates, size)[kept]
    if not leaving.any():
        return Settling(0.0, 0.0)
    if len(kept) > _MOST_DENSE_STATES:
        longest_sojourn = 1 / leaving[leaving > 0].min()
        return Settling(-np.log(_SETTLED) * longest_sojourn, leaving.min())

    flows = sparse.csr_array((rates, (sources, targets)), (size, size))[kept][:, kept].toarray()
    step = 1 / leaving.max()
    transition, shares = expm((flows - np.diag(leaving)) * step).clip(0), []
    for _ in range(_DOUBLINGS):
        transition /= transition.sum(axis=1, keepdims=True)
        shares.append(transition[kept.index(diagram.start)])
        transition = transition @ transition
    counts = [
        np.bincount(sources[list(e)], rates[list(e)], size) for e in diagram.frequency.values()
    ]
    values = np.array([*rewards, *counts])[:, kept]
    least, most = values.min(axis=1), values.max(axis=1)
    over_time = np.array(shares) @ values.T
    limit = over_time[-1]
    scale = np.maximum(np.minimum(limit - least, most - limit), _UNSEEN * (most - least))
    is_off = (np.abs(over_time - limit) > _SETTLED * scale) & (most > least)
    doublings = np.flatnonzero(is_off.any(axis=1)).max(initial=-1) + 1
    return Settling(float(step * 2.0**doublings), float(shares[-1] @ leaving))
