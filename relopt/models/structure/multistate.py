"""Multi-state systems, by the universal generating function (UGF).

A unit gives its capacity if it works, and else nothing. Capacities add in parallel, and the least
counts in series. A block's UGF is the distribution of its capacity: joining two blocks forms every
pair of their states, and collects the like terms. Capacity beyond the peak demand is of no use, so
it is cut off there, which keeps the states few.

The states are the same for every point of a batch; only their probabilities differ. Every sum is
taken in order, so that a point's value does not depend on the rest of the batch.

References
----------
G. Levitin (2005), "The Universal Generating Function in Reliability Analysis and Optimization".
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from relopt.arrays import Array, Indices
from relopt.errors import InputError
from relopt.models.domain import require, whole
from relopt.models.structure.blocks import MAX_UNITS, BlockReliability

# Capacities this close, relatively, differ by rounding alone: 0.1 + 0.7 meets a demand of 0.8.
_SAME = 1e-12
# A batch holds a probability for each state and point, so more would exhaust the memory.
MAX_STATES = 5_000
_MOST_PAIRS = 4_000_000
# Products formed at a time, so that they stay in the processor's cache.
_CELLS_AT_ONCE = 100_000


class CapacityDistribution(NamedTuple):
    """A block's UGF."""

    capacities: tuple[float, ...]
    """The states, in rising order."""
    probabilities: Array
    """A row for each state, and a column for each point or one for all."""


def identical_units(
    unit: BlockReliability, capacity: float, count: Array | float, peak: float
) -> CapacityDistribution:
    """Return the UGF of `count` units in parallel, whose number at work is binomial."""
    count = whole(count, 0, "count")
    most = int(count.max(initial=0))
    if most > MAX_UNITS:
        require(count <= MAX_UNITS, count, f"at most {MAX_UNITS:,}", "count")
    if np.ndim(unit.reliability):
        return _binomial(*unit, capacity, count, peak)
    table = _by_count(float(unit.reliability), float(unit.unreliability), capacity, most, peak)
    columns = count.astype(np.intp).reshape(-1)
    return CapacityDistribution(table.capacities, table.probabilities.take(columns, axis=1))


@lru_cache(maxsize=1024)
def _by_count(
    works: float, fails: float, capacity: float, most: int, peak: float
) -> CapacityDistribution:
    return _binomial(works, fails, capacity, np.arange(most + 1.0), peak)


def _binomial(
    works: Array | float, fails: Array | float, capacity: float, count: Array, peak: float
) -> CapacityDistribution:
    working = np.arange(count.max(initial=0) + 1)[:, None]
    failed = np.maximum(count - working, 0)
    terms = special.comb(count, working) * np.float_power(works, working)
    terms = terms * np.float_power(fails, failed)
    states, rows = _like_terms(np.minimum(working[:, 0] * capacity, peak))
    return CapacityDistribution(states, _collected(terms, rows, len(states)))


def chosen(options: Sequence[CapacityDistribution], choice: Array) -> CapacityDistribution:
    """Return the UGF of each point's chosen option, counted from 1."""
    states, rows = _like_terms(np.concatenate([option.capacities for option in options]))
    terms = [each.probabilities * (choice == number) for number, each in enumerate(options, 1)]
    points = max(term.shape[1] for term in terms)
    stacked = np.concatenate([np.broadcast_to(term, (len(term), points)) for term in terms])
    return CapacityDistribution(states, _collected(stacked, rows, len(states)))


def in_parallel(blocks: Sequence[CapacityDistribution], peak: float) -> CapacityDistribution:
    """Return the UGF of blocks whose capacities add."""
    return reduce(lambda first, second: _added(first, second, peak), blocks)


def _added(
    first: CapacityDistribution, second: CapacityDistribution, peak: float
) -> CapacityDistribution:
    states, rows = _sums(first.capacities, second.capacities, peak)
    one, other = first.probabilities, second.probabilities
    points, step = max(one.shape[1], other.shape[1]), max(_CELLS_AT_ONCE // len(rows), 1)
    parts = []
    for start in range(0, points, step):
        left, right = (p[:, start : start + step] if p.shape[1] > 1 else p for p in (one, other))
        parts.append(_collected((left[:, None] * right).reshape(len(rows), -1), rows, len(states)))
    return CapacityDistribution(states, np.concatenate(parts, axis=1))


@lru_cache(maxsize=1024)
def _sums(
    first: tuple[float, ...], second: tuple[float, ...], peak: float
) -> tuple[tuple[float, ...], Indices]:
    if len(first) * len(second) > _MOST_PAIRS:
        raise _too_many_states()
    return _like_terms(np.minimum(np.add.outer(first, second).ravel(), peak))


def in_series(blocks: Sequence[CapacityDistribution]) -> CapacityDistribution:
    """Return the UGF of blocks whose least capacity counts."""
    return reduce(_least, blocks)


def _least(first: CapacityDistribution, second: CapacityDistribution) -> CapacityDistribution:
    """The least is x if the first is x and the second no less, or the second alone is x."""
    states, rows = _like_terms(np.array(first.capacities + second.capacities))
    own, others = np.split(rows, [len(first.capacities)])
    one = _collected(first.probabilities, own, len(states))
    other = _collected(second.probabilities, others, len(states))
    return CapacityDistribution(states, one * _at_least(other)[:-1] + other * _at_least(one)[1:])


def meeting(block: CapacityDistribution, levels: Array) -> BlockReliability:
    """Return the probabilities of meeting and of missing each level, which is the last axis."""
    first = np.searchsorted(block.capacities, levels * (1 - _SAME))
    probabilities = block.probabilities
    under = np.concatenate([np.zeros_like(probabilities[:1]), np.cumsum(probabilities, axis=0)])
    meets, misses = _at_least(probabilities)[first].T, under[first].T
    # The smaller is the more accurate, and a block that cannot miss must give exactly 1.
    seldom = misses < 0.5
    return BlockReliability(
        np.where(seldom, 1 - misses, meets), np.where(seldom, misses, 1 - meets)
    )


def shortfall(block: CapacityDistribution, levels: Array, weights: Array) -> Array:
    """Return the weighted mean of the demand that is not supplied."""
    capacities = np.array(block.capacities)[:, None]
    lacking = np.where(capacities < levels * (1 - _SAME), levels - capacities, 0.0)
    terms = weighted(lacking, weights)[:, None] * block.probabilities
    return np.asarray(np.cumsum(terms, axis=0)[-1])


def weighted(by_level: Array, weights: Array) -> Array:
    """Return the weighted mean over the last axis. That of ones is exactly 1."""
    return np.asarray(np.cumsum(by_level * weights, axis=-1)[..., -1] / np.cumsum(weights)[-1])


def _at_least(probabilities: Array) -> Array:
    """Return the probability of each state or a higher one, and then a row of zeros."""
    tails = np.cumsum(probabilities[::-1], axis=0)[::-1]
    return np.concatenate([tails, np.zeros_like(tails[:1])])


def _like_terms(capacities: Array) -> tuple[tuple[float, ...], Indices]:
    """Return the distinct capacities in rising order, and the position of each among them."""
    distinct, rows = np.unique(capacities, return_inverse=True)
    is_last = np.append(np.diff(distinct) > _SAME / 10 * distinct[1:], True)
    if is_last.sum() > MAX_STATES:
        raise _too_many_states()
    return tuple(distinct[is_last].tolist()), (np.cumsum(is_last) - is_last)[rows]


def _collected(terms: Array, rows: Indices, states: int) -> Array:
    """Add each row of `terms` to the state that `rows` names."""
    points = terms.shape[1]
    cells = rows if points == 1 else (rows[:, None] * points + np.arange(points)).ravel()
    totals = np.bincount(cells, terms.ravel(), states * points)
    return np.asarray(totals, dtype=np.float64).reshape(states, points)


def _too_many_states() -> InputError:
    return InputError(
        f"its capacities combine into too many totals below the peak demand (the limit is "
        f"{MAX_STATES:,}); round them to fewer digits"
    )
