"""Multi-valued decision diagrams: a function of independent parts, with no joint chain.

Each layer reads one part, and its nodes are what must be remembered of the parts before.
Probabilities go forward through the layers. A failure is a move of one part that takes the function
from true to false with the others held still, so its frequency goes forward on pairs of nodes:
where the function stands without the move, and with it. Nothing is subtracted.

References
----------
R. E. Bryant (1986), "Graph-based algorithms for Boolean function manipulation", IEEE Transactions
on Computers 35.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relopt.arrays import Array, Indices
from relopt.errors import AccuracyError
from relopt.models.tracing.recording import asarray

_MOST_BRANCHES = 4_000_000


class Marginal(NamedTuple):
    """One part's steady state, with a column for each point."""

    probabilities: Array
    """A row for each of its entries."""
    flows: Array
    """A row for each of its moves between entries: how often it happens."""


class DecisionDiagram:
    """A layered diagram, in which nodes with the same future are merged.

    Parameters
    ----------
    parts
        The part that each layer reads.
    tables
        For each layer, the next node by (node, entry of the part). The first has one node.
    values
        The function's value at each node after the last layer.
    """

    def __init__(self, parts: Sequence[int], tables: Sequence[Indices], values: Array) -> None:
        self.parts = parts
        self.values, merged = np.unique(values, return_inverse=True)
        self.tables: list[Indices] = []
        for table in reversed(tables):
            table = merged[table]
            firsts, merged = distinct_rows(table.T, len(table))
            self.tables.insert(0, table[firsts])
        self.size = sum(table.size for table in self.tables)

    def reaching(self, probabilities: Sequence[Array], points: int) -> list[Array]:
        """Return each node's probability before every layer, then that of each of `values`."""
        found = [np.ones((1, points))]
        for part, table in zip(self.parts, self.tables, strict=True):
            joint = found[-1][:, None] * probabilities[part]
            found.append(sum_by(table.ravel(), joint.reshape(-1, points), int(table.max()) + 1))
        return found

    def false_and_true(self, probabilities: Sequence[Array], points: int) -> Array:
        """Return the probability that a condition is false, above that of its being true."""
        ends = self.reaching(probabilities, points)[-1]
        return sum_by(self.values.astype(np.intp), ends, 2)

    def mean(self, probabilities: Sequence[Array], points: int) -> Array:
        return _total(self.reaching(probabilities, points)[-1] * self.values[:, None])


class Downcrossings:
    """The frequency with which a condition turns false. A part's moves are (entry, entry) rows."""

    def __init__(self, decision: DecisionDiagram, moves: Sequence[Indices]) -> None:
        self._decision = decision
        self._layers: list[tuple[Indices, int]] = []
        pairs = np.empty((0, 2), np.intp)
        for part, table in zip(decision.parts, decision.tables, strict=True):
            check_branches(len(pairs) * table.shape[1] + len(table) * len(moves[part]))
            moved_before = table[pairs].transpose(0, 2, 1).reshape(-1, 2)
            moved_here = table[:, moves[part]].reshape(-1, 2)
            pairs = np.concatenate([moved_before, moved_here])
            # A move that makes no difference goes to a last row, which is dropped.
            differs = pairs[:, 0] != pairs[:, 1]
            firsts, numbers = distinct_rows(pairs[differs].T, int(differs.sum()))
            labels = np.full(len(pairs), len(firsts))
            labels[differs] = numbers
            pairs = pairs[differs][firsts]
            self._layers.append((labels, len(pairs)))
        self._turns_false = decision.values[pairs[:, 0]] > decision.values[pairs[:, 1]]
        self.size = sum(len(labels) for labels, _ in self._layers)

    def frequency(self, marginals: Sequence[Marginal], points: int) -> Array:
        reaching = self._decision.reaching([each.probabilities for each in marginals], points)
        rates = np.empty((0, points))
        for layer, (labels, count) in enumerate(self._layers):
            probabilities, flows = marginals[self._decision.parts[layer]]
            moved_before = (rates[:, None] * probabilities).reshape(-1, points)
            moved_here = (reaching[layer][:, None] * flows).reshape(-1, points)
            rates = sum_by(labels, np.concatenate([moved_before, moved_here]), count + 1)[:count]
        return _total(rates[self._turns_false])


def check_branches(count: int) -> None:
    """Raise AccuracyError if a layer would have too many branches to hold."""
    if count > _MOST_BRANCHES:
        raise AccuracyError(
            f"is too large to work out: it tells apart {count:,} combinations of the groups' "
            f"states, and the limit is {_MOST_BRANCHES:,}; round its weights, or name fewer groups"
        )


def distinct_rows(columns: Iterable[Array | Indices], count: int) -> tuple[Indices, Indices]:
    """Return the index of the first row of each kind, and each row's kind."""
    firsts, kinds = np.zeros(min(count, 1), np.intp), np.zeros(count, np.intp)
    for column in columns:
        if len(firsts) == count:
            break
        values, numbers = np.unique(column, return_inverse=True)
        _, firsts, kinds = np.unique(
            kinds * len(values) + numbers, return_index=True, return_inverse=True
        )
    return firsts, kinds


def sum_by(labels: Indices, rows: Array, count: int) -> Array:
    """Return the sum of the rows with each label, in an order that no batch can change."""
    points = rows.shape[1]
    cells = labels[:, None] * points + np.arange(points)
    sums: Any = np.bincount(cells.ravel(), rows.ravel(), count * points)
    # With no rows, NumPy gives integers.
    return asarray(sums.reshape(count, points)) if rows.size else np.zeros((count, points))


def _total(rows: Array) -> Array:
    return asarray(sum_by(np.zeros(len(rows), np.intp), rows, 1)[0])
