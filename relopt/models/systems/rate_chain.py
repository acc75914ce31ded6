"""An exponential space solved for a batch: all at once if it is small, or else point by point."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from relopt.arrays import Array
from relopt.errors import DomainError
from relopt.models.states.markov_chain import Chain, sparse_passage_time, sparse_steady_state
from relopt.models.systems.plant import Numbers
from relopt.models.systems.state_space import StateSpace


class RateChain:
    """Arrays have a column for each point."""

    def __init__(self, space: StateSpace) -> None:
        self.space = space
        self._batched = Chain(space.size, space.edges(), 0) if space.is_small else None

    def weights(self, numbers: Numbers) -> Array:
        """Each transition's rate."""
        weights = self.space.weights(numbers.rates(self.space.terms))
        if (bad := np.isinf(weights).any(axis=0)).any():
            raise DomainError("a transition's rate overflows: numbers end near 1.8e308", bad=bad)
        return weights

    def long_run(self, weights: Array) -> Array:
        """Each state's probability."""
        size, points = self.space.size, weights.shape[1]
        chances = np.empty((size, points))
        if self._batched:
            shares = self._batched.visit_rates(_rows(weights), [None] * size, points)
            for state, share in enumerate(shares):
                chances[state] = share
            return chances
        for point in range(points):
            with only_at(point, points):
                chances[:, point] = sparse_steady_state(self.space.matrix(weights[:, point]), 0)
        return chances

    def time_to_sink(self, weights: Array) -> Array:
        size, points = self.space.size, weights.shape[1]
        times = np.full(points, np.inf)
        if not self.space.has_sink:
            return times
        if self._batched:
            times[:] = self._batched.passage_time(_rows(weights), [None] * size, points, [size - 1])
            return times
        is_sink = np.arange(size) == size - 1
        for point in range(points):
            with only_at(point, points):
                times[point] = sparse_passage_time(self.space.matrix(weights[:, point]), 0, is_sink)
        return times


@contextmanager
def only_at(point: int, points: int) -> Iterator[None]:
    """Make a refusal inside the block mark this one point of the batch."""
    try:
        yield
    except DomainError as error:
        error.bad = np.arange(points) == point
        raise


def _rows(weights: Array) -> list[Array]:
    """Plain numbers are much faster than arrays of one."""
    return list(weights[:, 0] if weights.shape[1] == 1 else weights)
