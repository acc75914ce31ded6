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

from relopt.arrays import Array, Mask, in_whole_batch
from relopt.errors import AccuracyError, DomainError
from relopt.models.states.balance.elimination import total
from relopt.models.states.balance.solver import Balance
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
