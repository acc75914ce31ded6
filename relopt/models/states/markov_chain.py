"""Steady state and mean first-passage time of a Markov or semi-Markov chain.

A node has a weight on each edge and a time. For an exponential state these are its rates and 1;
for a state with a clock, its jump probabilities and its mean time to the next regeneration.

`Decomposition` splits the nodes into transient ones and closed classes. Each question then reduces
to the balance equations of a strongly connected graph, which `steady_state` solves:

- With times m and solution x, node i has the share x_i m_i / sum_j x_j m_j of its closed class.
- For a passage time, the targets become one node f, with an edge of weight 1 back to the start. By
  the renewal-reward theorem the mean is the sum of x_i m_i over the other nodes, divided by x_f.
- For the absorption probabilities, each closed class becomes such a node. They are in proportion
  to those nodes' x.

There are two solvers. `Chain` takes a batch of points, with an array for each edge.
`sparse_steady_state` and `sparse_passage_time` take one point of a large chain as a sparse matrix.

References
----------
E. Cinlar (1975), "Introduction to Stochastic Processes", chapters 5, 6 and 10.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import compress, pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from relopt.arrays import Array, Indices, Mask, in_whole_batch
from relopt.errors import DomainError, FloatRangeError
from relopt.models.states.steady_state.elimination import total
from relopt.models.states.steady_state.solver import Balance
from relopt.warning import CodedWarning, warn

# None stands for a time of 1.
_Times = Sequence[Array | None]

# A shorter mean time between regenerations would overflow the visit rates.
_SHORTEST_CYCLE = 1e-300
_MTSF_OVERFLOW = CodedWarning(
    "mtsf-overflow", "the MTSF is finite but above 1.8e308, so it is given as infinite"
)
_ABSORPTION_UNDERFLOW = "the probability of reaching a closed class of states is too small"
_ONE: Any = np.float64(1)


class Decomposition:
    """The nodes that can be reached from the start, as transient nodes and closed classes.

    It depends only on which edges there are, so it serves every point that has the same ones.

    Parameters
    ----------
    size, edges, start
        The number of nodes, rows of (source, target), and the node at time 0.

    Attributes
    ----------
    reached, transient, recurrent
        Nodes in breadth-first order, in which iteration converges fastest.
    """

    def __init__(self, size: int, edges: Indices, start: int) -> None:
        self.size, self._edges = size, edges
        sources, targets = edges.T.astype(np.int32)
        graph = sparse.csr_array((np.ones(len(edges)), (sources, targets)), shape=(size, size))
        self.reached: Indices = csgraph.breadth_first_order(graph, start, return_predecessors=False)
        count, labels = csgraph.connected_components(graph, connection="strong")
        self._components = labels
        is_closed = np.ones(count, bool)
        is_closed[labels[sources[labels[sources] != labels[targets]]]] = False
        is_recurrent = is_closed[labels[self.reached]]
        self.transient, self.recurrent = self.reached[~is_recurrent], self.reached[is_recurrent]

    @cached_property
    def classes(self) -> list[Indices]:
        """The nodes of each closed class, the class nearest to the start first."""
        labels = self._class_of[self.recurrent]
        return [self.recurrent[rows] for rows in _rows_by_label(labels, labels.max() + 1)]

    @cached_property
    def class_graphs(self) -> list["_Subgraph | None"]:
        """The graph of each closed class, or None for a single node, which needs no solving."""
        edge_rows = _rows_by_label(self._class_of[self._edges[:, 0]], len(self.classes))
        number = np.zeros(self.size, np.intp)
        graphs: list[_Subgraph | None] = []
        for nodes, rows in zip(self.classes, edge_rows, strict=True):
            number[nodes] = np.arange(len(nodes))
            is_single = len(nodes) == 1
            graphs.append(
                None if is_single else _Subgraph(len(nodes), number[self._edges[rows]], rows)
            )
        return graphs

    @cached_property
    def into_each_class(self) -> "_Subgraph":
        """The graph for the absorption probabilities: a node stands for each closed class."""
        return self._until_absorbed(self._class_of[self.recurrent])

    @cached_property
    def into_any_class(self) -> "_Subgraph":
        """The graph for the time to absorption: one node stands for all the closed classes."""
        return self._until_absorbed(np.zeros(len(self.recurrent), np.intp))

    @cached_property
    def _class_of(self) -> Indices:
        """The number of each node's closed class, or -1."""
        closed = list(dict.fromkeys(self._components[self.recurrent].tolist()))
        number = np.full(self.size, -1)
        number[closed] = np.arange(len(closed))
        return np.asarray(number[self._components])

    def _until_absorbed(self, groups: Indices) -> "_Subgraph":
        """Return the transient nodes, then a node for each group that leads back to the start."""
        first = len(self.transient)
        size = first + int(groups.max()) + 1
        number = np.full(self.size, size, np.intp)
        number[self.transient] = np.arange(first)
        number[self.recurrent] = first + groups
        rows = np.flatnonzero(number[self._edges[:, 0]] < first)
        back = np.column_stack([np.arange(first, size), np.zeros(size - first, np.intp)])
        return _Subgraph(size, np.concatenate([number[self._edges[rows]], back]), rows)


def _rows_by_label(labels: Indices, count: int) -> list[Indices]:
    """Return the positions of each label from 0 to `count` - 1, in order."""
    order = labels.argsort(kind="stable")
    bounds = labels[order].searchsorted(np.arange(count + 1)).tolist()
    return [order[first:last] for first, last in pairwise(bounds)]


class _Subgraph:
    """A strongly connected graph: the chain's edges in `rows`, then added edges of weight 1."""

    def __init__(self, size: int, edges: Indices, rows: Indices) -> None:
        self._balance = Balance(size, edges)
        self._rows, self._added = rows, len(edges) - len(rows)

    def solve_batch(self, weights: Sequence[Array], points: int) -> Sequence[Any]:
        own = [weights[row] for row in self._rows.tolist()]
        return self._balance.solve(own + [_ONE] * self._added, points)

    def solve_point(self, weights: Array) -> Array:
        own = weights[self._rows]
        return self._balance.solve_point(np.concatenate([own, np.ones(self._added)]))


class Chain:
    """A semi-Markov chain whose weights and times are given for a batch of points.

    An edge of weight 0 is absent, which can change the closed classes. So a batch is split by its
    pattern of zero weights, and each pattern has its own decomposition.

    Parameters
    ----------
    size, edges, start
        The number of nodes, the (source, target) pairs, and the node at time 0.
    """

    def __init__(self, size: int, edges: Sequence[tuple[int, int]], start: int) -> None:
        self.size, self.edges, self.start = size, edges, start
        # A decomposition holds elimination plans, so only a few are kept of a large chain.
        self._decomposition = lru_cache(maxsize=256 if size < 200 else 4)(self.decompose)

    def decompose(self, in_use: Iterable[object]) -> Decomposition:
        """Return the decomposition over the edges whose flag in `in_use` is true."""
        edges = np.array(list(compress(self.edges, in_use)), np.intp).reshape(-1, 2)
        return Decomposition(self.size, edges, self.start)

    def visit_rates(self, weights: Sequence[Array], times: _Times, points: int) -> Sequence[Any]:
        """Return each node's steady-state probability divided by its time."""
        return self._by_pattern(_visit_rates, weights, times, points)

    def passage_time(
        self, weights: Sequence[Array], times: _Times, points: int, failed: Collection[int]
    ) -> Any:
        """Return the mean time from the start to the `failed` nodes, which have no edges out."""
        return self._by_pattern(_passage_time, weights, times, points, failed)[0]

    def _by_pattern(
        self,
        solve: Callable[..., list[Any]],
        weights: Sequence[Array],
        times: _Times,
        points: int,
        *extra: Any,
    ) -> Sequence[Any]:
        """Call `solve` on each set of points that have the same zero weights."""
        counts = [_points_in_use(weight, points) for weight in weights]
        mixed = [index for index, count in enumerate(counts) if 0 < count < points]
        if not mixed:
            parts = self._decomposition(bytes(map(bool, counts)))
            return solve(parts, list(compress(weights, counts)), times, points, *extra)
        in_use = np.packbits([weights[index] > 0 for index in mixed], axis=0)
        patterns, group_of = np.unique(in_use, axis=1, return_inverse=True)
        results: Any = None
        for group in range(patterns.shape[1]):
            rows = np.flatnonzero(group_of.ravel() == group)
            try:
                values = self._by_pattern(
                    solve, _at(weights, rows), _at(times, rows), len(rows), *extra
                )
            except DomainError as error:
                error.bad = in_whole_batch(error.bad, rows, points)
                raise
            results = np.empty((len(values), points)) if results is None else results
            for index, value in enumerate(values):
                results[index, rows] = value
        return list(results)


def _points_in_use(weight: Array, points: int) -> int:
    if weight.ndim:
        return int(np.count_nonzero(weight))
    return points if weight else 0


def _at(values: Sequence[Any], rows: Indices) -> list[Any]:
    return [value[rows] if np.ndim(value) else value for value in values]


def _visit_rates(
    parts: Decomposition, weights: Sequence[Array], times: _Times, points: int
) -> list[Any]:
    # None spares a lone class a multiplication by 1.
    absorption: Sequence[Any] = [None]
    if len(parts.classes) > 1:
        ends = parts.into_each_class.solve_batch(weights, points)[len(parts.transient) :]
        absorbed = total(ends)
        if np.any(bad := absorbed == 0):
            raise DomainError(_ABSORPTION_UNDERFLOW, bad=bad)
        absorption = [end / absorbed for end in ends]
    rates: list[Any] = [0.0] * parts.size
    for members, graph, share in zip(parts.classes, parts.class_graphs, absorption, strict=True):
        nodes = members.tolist()
        x = [1] if graph is None else graph.solve_batch(weights, points)
        cycle = _time_spent(nodes, x, times)
        if all(times[node] is not None for node in nodes):
            _refuse_clocks_where(cycle < _SHORTEST_CYCLE * total(x))
        for node, value in zip(nodes, x, strict=True):
            rates[node] = value / cycle if share is None else value / cycle * share
    return rates


def _passage_time(
    parts: Decomposition,
    weights: Sequence[Array],
    times: _Times,
    points: int,
    failed: Collection[int],
) -> list[Any]:
    if not all(node in failed for node in parts.recurrent.tolist()):
        return [np.inf]
    if not len(parts.transient):
        return [0.0]
    x = parts.into_any_class.solve_batch(weights, points)
    return [_mean_passage(_time_spent(parts.transient.tolist(), x, times), x[-1])]


def _mean_passage(spent: Any, arrivals: Any) -> Any:
    """Return the time spent per arrival at the targets, with a warning if that overflows."""
    try:
        with np.errstate(divide="raise", over="raise"):
            return spent / arrivals
    except FloatingPointError:
        warn(_MTSF_OVERFLOW)
        with np.errstate(all="ignore"):
            return spent / arrivals


def _time_spent(nodes: Sequence[int], x: Sequence[Any], times: _Times) -> Any:
    """Return the sum of x_i m_i over `nodes`, which are the first nodes of the solution `x`."""
    if all(times[node] is None for node in nodes):
        return total(x[: len(nodes)])
    with np.errstate(over="ignore"):
        spent = total(
            x[i] if times[node] is None else x[i] * times[node] for i, node in enumerate(nodes)
        )
    _refuse_clocks_where(spent == np.inf)
    return spent


def _refuse_clocks_where(bad: Mask) -> None:
    if np.count_nonzero(bad):
        raise FloatRangeError("a clock's time is too long or too short for floating point", bad=bad)


def sparse_steady_state(rates: sparse.sparray, start: int) -> Array:
    """Return each state's steady-state probability, to a relative error of 1e-11.

    Parameters
    ----------
    rates
        Square, with the rate from state i to state j at (i, j). Repeated entries add up, and
        zeros and the diagonal are ignored.
    start
        The state at time 0, which matters if there are several closed classes.

    Returns
    -------
    ndarray
        A probability for each state.

    Raises
    ------
    DomainError
        If a rate is negative or not finite; an `AccuracyError` if no method can vouch for a result.

    Examples
    --------
    >>> from scipy import sparse
    >>> from relopt.models.states.markov_chain import sparse_steady_state
    >>> sparse_steady_state(sparse.csr_array([[0, 1.0], [3.0, 0]]), 0)
    array([0.75, 0.25])
    """
    parts, weights = _decompose_matrix(rates, start, np.zeros(rates.shape[0], bool))
    absorption = np.ones(1)
    if len(parts.classes) > 1:
        ends = parts.into_each_class.solve_point(weights)[len(parts.transient) :]
        if not ends.any():
            raise DomainError(_ABSORPTION_UNDERFLOW)
        absorption = ends / ends.sum()
    probabilities = np.zeros(parts.size)
    for nodes, graph, share in zip(parts.classes, parts.class_graphs, absorption, strict=True):
        x = np.ones(1) if graph is None else graph.solve_point(weights)
        probabilities[nodes] = x / x.sum() * share
    return probabilities


def sparse_passage_time(rates: sparse.sparray, start: int, targets: Mask) -> float:
    """Return the mean first-passage time to the targets, to a relative error of 1e-11.

    Parameters
    ----------
    rates, start
        As for `sparse_steady_state`.
    targets
        True for each state that ends the time. Its own rates play no part.

    Returns
    -------
    float
        0 if the start is a target, and infinite if the targets may never be reached.

    Raises
    ------
    DomainError
        As for `sparse_steady_state`.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import sparse
    >>> from relopt.models.states.markov_chain import sparse_passage_time
    >>> sparse_passage_time(sparse.csr_array([[0, 0.25], [3.0, 0]]), 0, np.array([False, True]))
    4.0
    """
    if targets[start]:
        return 0.0
    parts, weights = _decompose_matrix(rates, start, targets)
    if not targets[parts.recurrent].all():
        return np.inf
    x = parts.into_any_class.solve_point(weights)
    return float(_mean_passage(x[:-1].sum(), x[-1]))


def _decompose_matrix(
    rates: sparse.sparray, start: int, absorbing: Mask
) -> tuple[Decomposition, Array]:
    """Return the decomposition with the `absorbing` states' moves left out, and its weights."""
    entries = rates.tocoo()
    moves = (entries.row != entries.col) & (entries.data != 0) & ~absorbing[entries.row]
    weights = entries.data[moves].astype(np.float64)
    if not (np.isfinite(weights) & (weights > 0)).all():
        raise DomainError("every rate must be finite and at least 0")
    edges = np.column_stack([entries.row[moves], entries.col[moves]]).astype(np.intp)
    return _cached_decomposition(rates.shape[0], edges.tobytes(), start), weights


# An optimizer asks for the same pattern at point after point. Bytes, since a key must be hashable.
@lru_cache(maxsize=4)
def _cached_decomposition(size: int, edges: bytes, start: int) -> Decomposition:
    return Decomposition(size, np.frombuffer(edges, np.intp).reshape(-1, 2), start)
