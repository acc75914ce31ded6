"""GTH elimination for one point of a large graph, in matrix operations.

Each round removes many nodes that are not adjacent, with one sparse product. The densely linked
core that remains is finished in blocks. Nothing is subtracted, so the accuracy is the same.
"""

import numpy as np
from scipy import sparse

from relopt.arrays import Array, Indices, Mask
from relopt.errors import AccuracyError

# The dense core then takes 512 MB.
MAX_CORE = 8_000
# Sparse rounds stop once the graph is this dense, or this small.
_SPARSE_DENSITY = 0.08
_SMALL_CORE = 40
_BLOCK = 96
# SciPy and BLAS do not report underflow. Products of factors above this cannot underflow.
_SMALLEST_FACTOR = 1e-150


def solve_sparse(size: int, edges: Indices, weights: Array) -> Array:
    """Solve the balance equations of `eliminate`, by the GTH algorithm in blocks.

    Let P hold the weights scaled to rows that sum to 1, R be nodes with no edge among them, and K
    the rest. Removing R leaves P_KK + P_KR P_RK, and afterwards x_R = x_K P_KR.

    Parameters
    ----------
    size
        The number of nodes of a strongly connected graph.
    edges, weights
        Rows of (source, target), and a weight above 0 for each.

    Returns
    -------
    ndarray
        Each node's x, up to a factor.

    Raises
    ------
    FloatingPointError
        If the numbers could leave a float's range.
    AccuracyError
        If more than `MAX_CORE` nodes stay densely linked.
    """
    with np.errstate(all="raise"):
        graph, first_scale = _jump_chain(sparse.coo_array((weights, edges.T), shape=(size, size)))
        rounds = []
        while (left := graph.shape[0]) > _SMALL_CORE and graph.nnz < _SPARSE_DENSITY * left**2:
            # Too many entries for any core that is allowed, so further rounds would only use
            # memory.
            if graph.nnz > _SPARSE_DENSITY * MAX_CORE**2:
                break
            removed = _cheap_independent_nodes(graph)
            kept_rows = graph[~removed]
            inflow = kept_rows[:, removed]
            merged = kept_rows[:, ~removed] + inflow @ graph[removed][:, ~removed]
            graph, scale = _jump_chain(merged)
            rounds.append((removed, inflow, scale))
        if left > MAX_CORE:
            raise AccuracyError(
                f"cannot be solved: {left:,} states stay densely linked after elimination, and "
                f"the limit is {MAX_CORE:,}; merge states that are alike"
            )
        x = _solve_core(graph.toarray())
        for removed, inflow, scale in reversed(rounds):
            kept = _in_range(x / scale)
            x = np.empty(len(removed))
            x[~removed], x[removed] = kept, kept @ inflow
            x /= x.max()
        return x / first_scale


def _in_range(values: Array) -> Array:
    """Return the values, or raise FloatingPointError if a product of two could underflow."""
    if np.min(values, where=values > 0, initial=1.0) < _SMALLEST_FACTOR:
        raise FloatingPointError
    return values


def _jump_chain(graph: sparse.sparray) -> tuple[sparse.csr_array, Array]:
    """Return the graph with no self-loops and rows that sum to 1, and the sums divided out."""
    graph = graph.tocsr()
    rows = np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr))
    graph.data[rows == graph.indices] = 0
    sums = np.asarray(graph.sum(axis=1)) if graph.shape[0] > 1 else np.ones(1)
    graph.data = _in_range(graph.data / sums[rows])
    graph.eliminate_zeros()
    return graph, sums


def _cheap_independent_nodes(graph: sparse.csr_array) -> Mask:
    """Choose nodes with no edge among them, greedily by Markowitz's cost."""
    size = graph.shape[0]
    cost = np.diff(graph.indptr) * np.bincount(graph.indices, minlength=size)
    neighbours = (graph + graph.T).tocsr()
    chosen, blocked = np.zeros(size, bool), np.zeros(size, bool)
    for node in np.argsort(cost, kind="stable")[: max(1, size // 2)].tolist():
        if not blocked[node]:
            chosen[node] = True
            row = slice(neighbours.indptr[node], neighbours.indptr[node + 1])
            blocked[neighbours.indices[row]] = True
    return chosen


def _solve_core(weights: Array) -> Array:
    """Solve a dense graph by GTH, last node first. A block updates the rest in one product."""
    size = len(weights)
    for end in range(size, 1, -_BLOCK):
        begin = max(1, end - _BLOCK)
        for node in range(end - 1, begin - 1, -1):
            done = slice(node + 1, end)
            weights[node, :node] += weights[node, done] @ weights[done, :node]
            weights[:node, node] += weights[:node, done] @ weights[done, node]
            weights[:node, node] /= _in_range(weights[node, :node]).sum()
            _in_range(weights[:node, node])
        for top in range(0, begin, 8 * _BLOCK):
            rows = slice(top, min(begin, top + 8 * _BLOCK))
            weights[rows, :begin] += weights[rows, begin:end] @ weights[begin:end, :begin]
    x = np.ones(size)
    for node in range(1, size):
        x[node] = x[:node] @ weights[:node, node]
        _in_range(x[node : node + 1])
    if not np.isfinite(x).all():
        raise FloatingPointError
    return x
