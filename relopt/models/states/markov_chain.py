"""Long-run and first-passage answers for a weighted graph of regeneration points.

A node has a weight on each edge and a time. For an exponential state these are its rates and 1;
for a state with a clock, its jump probabilities and its mean time to the next regeneration. Both
questions reduce to the balance of a strongly connected graph. Which graph depends on which
weights are zero, so a batch is split by that pattern.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from relopt.arrays import Array, Indices, Mask, in_whole_batch
from relopt.errors import AccuracyError, DomainError
from relopt.models.states.steady_state.elimination import total
from relopt.models.states.steady_state.solver import Balance
from relopt.warning import warn

Edges = Sequence[tuple[int, int]]
# None stands for a time of 1.
Times = Sequence[Array | None]

_SHORTEST_CYCLE = 1e-300
MTSF_OUT_OF_RANGE = "the MTSF is finite but above 1.8e308, so it is given as infinite"
CLOSED_SET_TOO_RARE = "the chance of reaching a closed set of states is too small"

_ONE: Any = np.float64(1)


class Subgraph(NamedTuple):
    """Nodes, renumbered from 0 in this order, and the edges among them with their old indices."""

    nodes: list[int]
    edges: list[tuple[int, int]]
    indices: list[int]


class Layout:
    """What can be reached from the start over the edges in use, and where it ends up."""

    def __init__(self, size: int, edges: Edges, used: Iterable[int], start: int) -> None:
        self._edges = edges
        self._leaving: list[list[int]] = [[] for _ in range(size)]
        used = list(used)
        for index in used:
            self._leaving[edges[index][0]].append(index)
        sources, targets = np.array([edges[i] for i in used], dtype=np.int32).reshape(-1, 2).T
        graph = sparse.csr_array((np.ones(len(used)), (sources, targets)), shape=(size, size))
        self.reached: list[int] = csgraph.breadth_first_order(graph, start)[0].tolist()
        _, labels = csgraph.connected_components(graph, connection="strong")
        leaky = set(labels[sources[labels[sources] != labels[targets]]].tolist())
        closed: dict[int, list[int]] = {}
        self.passing: list[int] = []
        for node, label in zip(self.reached, labels[self.reached].tolist(), strict=True):
            if label in leaky:
                self.passing.append(node)
            else:
                closed.setdefault(label, []).append(node)
        self.classes = [self._subgraph(nodes, {}) for nodes in closed.values()]

    def until_absorbed(self, groups: Sequence[Collection[int]]) -> Subgraph:
        """The passing nodes, then a node for each group with an added edge back to the start."""
        first = len(self.passing)
        merged = {node: first + i for i, group in enumerate(groups) for node in group}
        part = self._subgraph(self.passing, merged)
        return part._replace(edges=part.edges + [(first + i, 0) for i in range(len(groups))])

    def failure_is_certain(self, failed: Collection[int]) -> bool:
        return all(part.nodes[0] in failed for part in self.classes)

    def _subgraph(self, nodes: list[int], merged: dict[int, int]) -> Subgraph:
        number = {node: index for index, node in enumerate(nodes)} | merged
        indices = [index for node in nodes for index in self._leaving[node]]
        edges = [(number[self._edges[i][0]], number[self._edges[i][1]]) for i in indices]
        return Subgraph(nodes, edges, indices)


class _Solver:
    """Answers for the points that share one pattern of zero weights."""

    def __init__(self, layout: Layout, size: int) -> None:
        self._layout = layout
        self._size = size

    @cached_property
    def _class_balances(self) -> list[Balance]:
        return [Balance(len(part.nodes), part.edges) for part in self._layout.classes]

    def _absorbing(self, groups: Sequence[Collection[int]]) -> tuple[Subgraph, Balance]:
        part = self._layout.until_absorbed(groups)
        return part, Balance(len(part.nodes) + len(groups), part.edges)

    @cached_property
    def _into_classes(self) -> tuple[Subgraph, Balance]:
        return self._absorbing([part.nodes for part in self._layout.classes])

    @cached_property
    def _into_failure(self) -> tuple[Subgraph, Balance]:
        return self._absorbing([[part.nodes[0] for part in self._layout.classes]])

    def visit_rates(self, weights: Sequence[Array], times: Times, points: int) -> list[Any]:
        classes = self._layout.classes
        chances: Sequence[Any] = [None]
        if len(classes) > 1:
            part, balance = self._into_classes
            x = balance.solve([weights[i] for i in part.indices] + [_ONE] * len(classes), points)
            absorbed = total(x[len(part.nodes) :])
            _refuse_where(absorbed == 0)
            chances = [value / absorbed for value in x[len(part.nodes) :]]
        rates: list[Any] = [0.0] * self._size
        for part, balance, chance in zip(classes, self._class_balances, chances, strict=True):
            x = balance.solve([weights[i] for i in part.indices], points)
            cycle = _time_spent(part.nodes, x, times)
            if all(times[node] is not None for node in part.nodes):
                _refuse_clocks_where(cycle < _SHORTEST_CYCLE * total(x))
            for node, value in zip(part.nodes, x, strict=True):
                rates[node] = value / cycle if chance is None else value / cycle * chance
        return rates

    def passage_time(
        self, weights: Sequence[Array], times: Times, points: int, failed: Collection[int]
    ) -> list[Any]:
        if not self._layout.failure_is_certain(failed):
            return [np.inf]
        if not self._layout.passing:
            return [0.0]
        part, balance = self._into_failure
        x = balance.solve([*(weights[i] for i in part.indices), _ONE], points)
        spent = _time_spent(part.nodes, x, times)
        try:
            with np.errstate(divide="raise", over="raise"):
                return [spent / x[-1]]
        except FloatingPointError:
            warn(MTSF_OUT_OF_RANGE)
            with np.errstate(all="ignore"):
                return [spent / x[-1]]


def _refuse_where(bad: Mask) -> None:
    if np.any(bad):
        raise DomainError(CLOSED_SET_TOO_RARE, bad=bad)


def _time_spent(nodes: Sequence[int], x: Sequence[Any], times: Times) -> Any:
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
        raise AccuracyError("a clock's time is too long or too short for floating point", bad=bad)


class Chain:
    """With times m and balance x, node i has the share x_i m_i / sum_j x_j m_j of its closed class.

    For a passage time, the failed nodes become one node f, with an edge of weight 1 back to the
    start. By the renewal-reward theorem the mean is then the sum of x_i m_i over the other nodes,
    divided by x_f. The chance of ending in each closed class is found in the same way.

    Parameters
    ----------
    size, edges, start
        The number of nodes, the (source, target) pairs, and the node at time 0.
    """

    def __init__(self, size: int, edges: Edges, start: int) -> None:
        self.size, self.edges, self.start = size, edges, start
        self._solver = lru_cache(maxsize=256 if size < 200 else 4)(self._new_solver)

    def layout(self, in_use: Iterable[object]) -> Layout:
        used = [index for index, flag in enumerate(in_use) if flag]
        return Layout(self.size, self.edges, used, self.start)

    def visit_rates(self, weights: Sequence[Array], times: Times, points: int) -> Sequence[Any]:
        """For each node, its long-run share of time divided by its time."""
        return self._by_pattern(_Solver.visit_rates, weights, times, points)

    def passage_time(
        self, weights: Sequence[Array], times: Times, points: int, failed: Collection[int]
    ) -> Any:
        """The mean time from the start to the `failed` nodes, which must have no edges out."""
        return self._by_pattern(_Solver.passage_time, weights, times, points, failed)[0]

    def _new_solver(self, in_use: bytes) -> _Solver:
        return _Solver(self.layout(in_use), self.size)

    def _by_pattern(
        self,
        answer: Callable[..., list[Any]],
        weights: Sequence[Array],
        times: Times,
        points: int,
        *extra: Any,
    ) -> Sequence[Any]:
        counts = [_points_in_use(weight, points) for weight in weights]
        mixed = [index for index, count in enumerate(counts) if 0 < count < points]
        if not mixed:
            return answer(self._solver(bytes(map(bool, counts))), weights, times, points, *extra)
        in_use = np.packbits([weights[index] > 0 for index in mixed], axis=0)
        patterns, group_of = np.unique(in_use, axis=1, return_inverse=True)
        results: Any = None
        for group in range(patterns.shape[1]):
            rows = np.flatnonzero(group_of.ravel() == group)
            try:
                values = self._by_pattern(
                    answer, _at(weights, rows), _at(times, rows), len(rows), *extra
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


def _at(values: Sequence[Any], rows: NDArray[np.intp]) -> list[Any]:
    return [value[rows] if np.ndim(value) else value for value in values]


def sparse_steady_state(rates: sparse.sparray, start: int) -> Array:
    """Each state's long-run probability, to a relative error of 1e-11.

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
    pattern, weights = _split(rates, start, np.zeros(rates.shape[0], bool))
    chances = np.ones(1)
    if len(pattern.classes) > 1:
        absorbed = pattern.into_classes.solve(weights)[len(pattern.passing) :]
        if not absorbed.any():
            raise DomainError(CLOSED_SET_TOO_RARE)
        chances = absorbed / absorbed.sum()
    probabilities = np.zeros(pattern.size)
    for nodes, chance, part in zip(pattern.classes, chances, pattern.parts, strict=True):
        x = np.ones(1) if part is None else part.solve(weights)
        probabilities[nodes] = x / x.sum() * chance
    return probabilities


def sparse_passage_time(rates: sparse.sparray, start: int, targets: Mask) -> float:
    """The mean time from the start until a target is first entered, to a relative error of 1e-11.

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
    pattern, weights = _split(rates, start, targets)
    if not targets[pattern.ends].all():
        return np.inf
    x = pattern.into_any_class.solve(weights)
    with np.errstate(divide="ignore", over="ignore"):
        time = float(x[:-1].sum() / x[-1])
    if time == np.inf:
        warn(MTSF_OUT_OF_RANGE)
    return time


class _Part:
    """A strongly connected graph: some of the chain's edges, then added edges of weight 1."""

    def __init__(self, size: int, edges: Indices, chosen: Indices) -> None:
        self._balance = Balance(size, edges)
        self._chosen = chosen
        self._added = np.ones(len(edges) - len(chosen))

    def solve(self, weights: Array) -> Array:
        return self._balance.solve_point(np.concatenate([weights[self._chosen], self._added]))


class _Pattern:
    """What can be reached from the start, and where it ends up, in breadth-first order."""

    def __init__(self, size: int, edge_bytes: bytes, start: int) -> None:
        self.size = size
        self._edges = np.frombuffer(edge_bytes, np.intp).reshape(-1, 2)
        sources, targets = self._edges.T.astype(np.int32)
        graph = sparse.csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
        reached = csgraph.breadth_first_order(graph, start, return_predecessors=False)
        count, self._labels = csgraph.connected_components(graph, connection="strong")
        leaky = np.zeros(count, bool)
        leaky[self._labels[sources[self._labels[sources] != self._labels[targets]]]] = True
        self.passing = reached[leaky[self._labels[reached]]]
        closed = reached[~leaky[self._labels[reached]]]
        self.ends = closed[np.argsort(self._labels[closed], kind="stable")]

    @cached_property
    def classes(self) -> list[Indices]:
        return np.split(self.ends, np.flatnonzero(np.diff(self._labels[self.ends])) + 1)

    @cached_property
    def parts(self) -> list[_Part | None]:
        """Each closed class's graph, or None for a single state."""
        labels = self._labels[self._edges[:, 0]]
        by_label = np.argsort(labels, kind="stable")
        first_edge = np.concatenate([[0], np.cumsum(np.bincount(labels))])
        number = np.zeros(self.size, np.intp)
        parts: list[_Part | None] = []
        for nodes in self.classes:
            if len(nodes) == 1:
                parts.append(None)
                continue
            label = self._labels[nodes[0]]
            chosen = by_label[first_edge[label] : first_edge[label + 1]]
            number[nodes] = np.arange(len(nodes))
            parts.append(_Part(len(nodes), number[self._edges[chosen]], chosen))
        return parts

    @cached_property
    def into_classes(self) -> _Part:
        return self._until_absorbed(np.unique(self._labels[self.ends], return_inverse=True)[1])

    @cached_property
    def into_any_class(self) -> _Part:
        return self._until_absorbed(np.zeros(len(self.ends), np.intp))

    def _until_absorbed(self, groups: Indices) -> _Part:
        """The passing nodes, then a node for each group of ends, with an edge back to the start."""
        first = len(self.passing)
        size = first + int(groups.max()) + 1
        number = np.full(self.size, size, np.intp)
        number[self.passing] = np.arange(first)
        number[self.ends] = first + groups
        chosen = np.flatnonzero(number[self._edges[:, 0]] < first)
        back = np.column_stack([np.arange(first, size), np.zeros(size - first, np.intp)])
        return _Part(size, np.concatenate([number[self._edges[chosen]], back]), chosen)


_pattern = lru_cache(maxsize=4)(_Pattern)


def _split(rates: sparse.sparray, start: int, stops: Mask) -> tuple[_Pattern, Array]:
    """The pattern of the moves that can happen outside `stops`, and their rates."""
    entries = rates.tocoo()
    moves = (entries.row != entries.col) & (entries.data != 0) & ~stops[entries.row]
    weights = entries.data[moves].astype(np.float64)
    if not (np.isfinite(weights) & (weights > 0)).all():
        raise DomainError("every rate must be finite and at least 0")
    edges = np.column_stack([entries.row[moves], entries.col[moves]]).astype(np.intp)
    return _pattern(rates.shape[0], edges.tobytes(), start), weights
