"""Long-run and first-passage answers for a large exponential chain, given as a sparse matrix.

The questions reduce to balances as in `chain.py`, here in array operations and for one point.
What depends only on which rates are above 0 is kept for the last few patterns.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from relopt.arrays import Array, Indices, Mask
from relopt.errors import DomainError
from relopt.models.states.balance.solver import Balance
from relopt.models.states.chain import CLOSED_SET_TOO_RARE, MTSF_OUT_OF_RANGE
from relopt.warning import warn


def long_run(rates: sparse.sparray, start: int) -> Array:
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
    >>> from relopt.models.states.large import long_run
    >>> long_run(sparse.csr_array([[0, 1.0], [3.0, 0]]), 0)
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


def mean_time_to(rates: sparse.sparray, start: int, targets: Mask) -> float:
    """The mean time from the start until a target is first entered, to a relative error of 1e-11.

    Parameters
    ----------
    rates, start
        As for `long_run`.
    targets
        True for each state that ends the time. Its own rates play no part.

    Returns
    -------
    float
        0 if the start is a target, and infinite if the targets may never be reached.

    Raises
    ------
    DomainError
        As for `long_run`.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import sparse
    >>> from relopt.models.states.large import mean_time_to
    >>> mean_time_to(sparse.csr_array([[0, 0.25], [3.0, 0]]), 0, np.array([False, True]))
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
