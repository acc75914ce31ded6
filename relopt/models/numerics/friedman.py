"""Friedman's test of ranks, with a row for each block and a column for each treatment.

The p-value is an exact permutation p-value, so it holds with any ties. Where there are too many
permutations to count, a seeded sample stands in, with the observed one added so that p is never 0.
"""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array

# Enough to give a p near 0.05 a standard error of about 0.002.
PERMUTATIONS = 20_000
# Past these sizes, counting is too slow.
_MOST_FRIEDMAN_STATES = 200_000
_MOST_FRIEDMAN_COLUMNS = 7

_Integers = NDArray[np.int64]


def friedman_statistic(ranks: Array) -> float:
    """Return Friedman's chi-squared statistic of these midranks, corrected for ties."""
    centred = ranks - (ranks.shape[1] + 1) / 2
    if not centred.any():
        return 0.0
    between = np.square(centred.sum(axis=0)).sum()
    return float((ranks.shape[1] - 1) * between / np.square(centred).sum())


def friedman_p(ranks: Array) -> float:
    """Return the probability of rank sums this unequal, if each row's midranks were permuted.

    Shuffling changes neither the total nor the ties, so Friedman's statistic rises with the sum
    of the squared column sums, which is used in its place.
    """
    # A block in which all tie adds the same to every column.
    rows = doubled(ranks[np.ptp(ranks, axis=1) > 0])
    if not len(rows):
        return 1.0
    observed = np.square(rows.sum(axis=0)).sum()
    if counted := _column_sum_distribution(rows):
        sums, probabilities = counted
        return min(1.0, float(probabilities[np.square(sums).sum(axis=1) >= observed].sum()))
    generator = np.random.default_rng(0)
    sums = np.zeros((PERMUTATIONS, rows.shape[1]), dtype=np.int64)
    for row in rows:
        sums += generator.permuted(np.tile(np.sort(row), (PERMUTATIONS, 1)), axis=1)
    return float(1 + (np.square(sums).sum(axis=1) >= observed).sum()) / (1 + PERMUTATIONS)


def doubled(midranks: Array) -> _Integers:
    """Return twice each midrank, which is a whole number."""
    return np.rint(2 * midranks).astype(np.int64)


def _column_sum_distribution(rows: _Integers) -> tuple[_Integers, Array] | None:
    """Return each possible sorted set of column sums and its probability; None if too many."""
    columns = rows.shape[1]
    if columns > _MOST_FRIEDMAN_COLUMNS:
        return None
    sums, work = np.zeros((1, columns), dtype=np.int64), 0
    probabilities: Array = np.ones(1)
    for row in rows:
        orders = np.array(sorted(set(permutations(row.tolist()))))
        work += len(sums) * len(orders)
        if work > _MOST_FRIEDMAN_STATES:
            return None
        reached = np.sort((sums[:, None] + orders).reshape(-1, columns), axis=1)
        shares = np.repeat(probabilities / len(orders), len(orders))
        # This merges equal rows many times faster than np.unique does.
        order = np.lexsort(reached.T)
        firsts = np.flatnonzero(np.diff(reached[order], axis=0, prepend=-1).any(axis=1))
        sums, probabilities = reached[order[firsts]], np.add.reduceat(shares[order], firsts)
    return sums, probabilities
