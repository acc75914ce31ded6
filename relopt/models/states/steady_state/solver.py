"""The balance equations of a strongly connected graph, and the choice of method for them.

The method depends on the graph and on the point alone, never on the rest of the batch.
"""

import decimal
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relopt.arrays import Array, Indices, in_whole_batch
from relopt.errors import AccuracyError
from relopt.models.states.steady_state.elimination import (
    EliminationOrder,
    eliminate,
    elimination_order,
)
from relopt.models.states.steady_state.iteration import solve_iteratively
from relopt.models.states.steady_state.sparse import solve_sparse

# The batched elimination makes a NumPy call for each operation, so it suits small graphs only.
_BATCHED_OPERATIONS = 30_000
# Below this, elimination is about as fast as iteration even if the graph fills in.
_ITERATED_NODES = 500
# Bounds the time of the last resort, which runs in Python.
_DECIMAL_OPERATIONS = 60_000_000
_NUMBERS_IN_MEMORY = 4_000_000
# Leaves room to multiply a weight by a time.
_LARGEST_WEIGHT = 1e200
_DECIMALS = decimal.Context(prec=24, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


class Balance:
    """Solves x_j * sum_k w_jk = sum_i x_i * w_ij, by the GTH algorithm (see `elimination`).

    A small graph is eliminated for the whole batch at once. A large one is solved point by point:
    by iteration where that proves its own accuracy (see `iteration`), or else by elimination with
    sparse matrices. A point whose numbers leave a float's range is done again in decimals.

    Parameters
    ----------
    size, edges
        The number of nodes, and the (source, target) pairs of a strongly connected graph.
    """

    def __init__(self, size: int, edges: Sequence[tuple[int, int]] | Indices) -> None:
        self._size = size
        self._edge_array = np.asarray(edges, dtype=np.intp).reshape(-1, 2)
        self._order = None
        # Every edge costs an operation or more, and planning for a large graph is slow.
        if len(edges) <= _BATCHED_OPERATIONS:
            self._order = elimination_order(size, self._edges, limit=_BATCHED_OPERATIONS)

    def solve(self, weights: Sequence[Array], points: int) -> Sequence[Any]:
        """Return each node's x, up to a factor for each point.

        Parameters
        ----------
        weights
            For each edge: above 0, of shape () or (points,).
        points
            The size of the batch.

        Returns
        -------
        sequence
            For each node, a number or an array over the points.

        Raises
        ------
        AccuracyError
            At points where the graph is too large for the arithmetic that they need.
        """
        if self._order and (points == 1 or points * self._order.entries <= _NUMBERS_IN_MEMORY):
            try:
                with np.errstate(all="raise"):
                    x = eliminate(self._order, self._edges, weights)
                    # Overflows if any weight is above the largest allowed.
                    sum(x) * np.float64(1e308 / _LARGEST_WEIGHT)
                    return x
            except FloatingPointError:
                pass
        if points == 1 or not any(weight.ndim for weight in weights):
            return list(self._solve_one(np.array([weight.item() for weight in weights])))
        # Halving finds the points that are out of range, and keeps a large batch within memory.
        x_by_node = np.empty((self._size, points))
        for part in (slice(0, points // 2), slice(points // 2, points)):
            half = [weight[part] if weight.ndim else weight for weight in weights]
            try:
                for node, value in enumerate(self.solve(half, part.stop - part.start)):
                    x_by_node[node, part] = value
            except AccuracyError as error:
                error.bad = in_whole_batch(error.bad, part, points)
                raise
        return list(x_by_node)

    def solve_point(self, weights: Array) -> Array:
        """Return what `solve` does, for one point whose weights are in one array."""
        if self._order is None:
            return self._solve_one(weights)
        return np.array(self.solve(list(weights), 1), dtype=np.float64)

    def _solve_one(self, weights: Array) -> Array:
        """Solve one point by iteration, sparse elimination or decimals: the first that works."""
        if self._order is None and self._size >= _ITERATED_NODES:
            proved = solve_iteratively(self._size, self._edge_array, weights)
            if proved is not None:
                return np.asarray(proved / proved.max() * _LARGEST_WEIGHT, dtype=np.float64)
        if self._order is None:
            try:
                x = solve_sparse(self._size, self._edge_array, weights)
                return np.asarray(x / x.max())
            except FloatingPointError:
                pass
        return self._solve_in_decimals(weights)

    def _solve_in_decimals(self, weights: Array) -> Array:
        """Solve by GTH in decimals, since a long chain's probabilities can span over 1e308."""
        if self._decimal_order is None:
            raise AccuracyError(
                "cannot vouch for a result: the states' probabilities span more than 150 orders "
                "of magnitude, and there are too many links to solve in wider arithmetic"
            )
        with decimal.localcontext(_DECIMALS):
            exact = [+decimal.Decimal(weight) for weight in weights.tolist()]
            x = eliminate(self._decimal_order, self._edges, exact)
            scale = decimal.Decimal(_LARGEST_WEIGHT) / max(x)
            return np.array([float(value * scale) for value in x])

    @cached_property
    def _edges(self) -> list[tuple[int, int]]:
        return [(source, target) for source, target in self._edge_array.tolist()]

    @cached_property
    def _decimal_order(self) -> EliminationOrder | None:
        return self._order or elimination_order(self._size, self._edges, limit=_DECIMAL_OPERATIONS)
