"""A generated Markov chain, solved for a whole batch if it is small, or else point by point."""

from collections.abc import Sequence

import numpy as np

from relopt.arrays import Array, only_at
from relopt.errors import DomainError
from relopt.models.states.markov_chain import Chain, sparse_passage_time, sparse_steady_state
from relopt.models.systems.plant import Numbers
from relopt.models.systems.state_space import StateSpace
from relopt.models.tracing.recording import empty


class RateChain:
    """The Markov chain of a state space with exponential times. Arrays have a column a point."""

    def __init__(self, space: StateSpace) -> None:
        self.space = space
        self._batched = Chain(space.size, space.edges(), 0) if space.is_small else None

    def weights(self, numbers: Numbers) -> Array:
        """Return each transition's rate."""
        weights = self.space.weights(numbers.rates(self.space.terms))
        if np.count_nonzero(overflows := np.isinf(weights)):
            bad = overflows.any(axis=0)
            raise DomainError("a transition's rate overflows: numbers end near 1.8e308", bad=bad)
        return weights

    def steady_state(self, weights: Array) -> Array:
        """Return each state's steady-state probability."""
        size, points = self.space.size, weights.shape[1]
        probabilities = empty((size, points))
        if self._batched:
            shares = self._batched.visit_rates(_rows(weights), [None] * size, points)
            for state, share in enumerate(shares):
                probabilities[state] = share
            return probabilities
        for point in range(points):
            with only_at(point, points):
                probabilities[:, point] = sparse_steady_state(
                    self.space.matrix(weights[:, point]), 0
                )
        return probabilities

    def time_to_sink(self, weights: Array) -> Array:
        """Return the mean time until the system is down, or infinity if it never is."""
        size, points = self.space.size, weights.shape[1]
        if not self.space.has_sink:
            return np.full(points, np.inf)
        times = empty((points,))
        if self._batched:
            times[:] = self._batched.passage_time(_rows(weights), [None] * size, points, [size - 1])
            return times
        is_sink = np.arange(size) == size - 1
        for point in range(points):
            with only_at(point, points):
                times[point] = sparse_passage_time(self.space.matrix(weights[:, point]), 0, is_sink)
        return times


def dense_matrices(
    chains: Sequence[RateChain], weights: Sequence[Array], point: int
) -> list[Array]:
    """Return each chain's matrix of rates at one point, from its `weights`."""
    pairs = zip(chains, weights, strict=True)
    return [chain.space.matrix(rates[:, point]).toarray() for chain, rates in pairs]


def _rows(weights: Array) -> list[Array]:
    """Return each row, as a plain number for one point: that is much faster than an array."""
    return list(weights[:, 0] if weights.shape[1] == 1 else weights)
