"""Transient analysis of a small Markov chain by the matrix exponential, for a batch of points.

A row holds each state's probability, then the time spent so far in good states and in bad ones:
the `indicators` of those two sets are the reward columns of `matrix_exponential`. A fixed clock's
firing multiplies the probabilities by the matrix of its branches.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.states.advice import TOO_WIDE_A_RANGE
from relopt.models.states.clocks.ties import TIE
from relopt.models.states.matrix_exponential import (
    advanced,
    after_short_times,
    longest_short_step,
    propagate,
    repeated,
    short_step,
)

# Beyond this, the allowance for ties is no longer a negligible part of one period.
_MOST_PERIODS = 1e9
# Several clocks have no common period to square, so each firing costs a step.
_MOST_FIRINGS = 100_000
_REWARDS = 2


# The state at time 0, or each state's probability then.
Start = int | Array


def at_start(start: Start, size: int) -> Array:
    """Return each state's probability at time 0."""
    return start.copy() if isinstance(start, np.ndarray) else np.eye(1, size, start)[0]


class PeriodicClock(NamedTuple):
    """A clock's time, of shape (points,), and where its firing takes each state: (points, n, n)."""

    period: Array
    branches: Array


def dense_transient(
    rates: Array, indicators: Array, start: Start, clocks: Sequence[PeriodicClock], times: Array
) -> Array:
    """Return P(good), P(bad) and the time spent in each, of shape (points, times, 4).

    `rates` is (points, n, n) and `times` is (points, times). A clock due at a time has fired by it.
    With no clocks, `indicators` may have a column for each of any number of sets.
    """
    size = len(indicators)
    rows = np.zeros((*times.shape, size + indicators.shape[1]))
    rows[..., :size] = at_start(start, size)
    with np.errstate(all="ignore"):  # what overflows is refused below
        if len(clocks) == 1:
            rows, times = _after_whole_periods(rows, rates, indicators, clocks[0], times)
        elif clocks:
            _check_firings(clocks, times)
            times = times.copy()
            for point in range(len(times)):
                own = [PeriodicClock(c.period[point], c.branches[point]) for c in clocks]
                rows[point], times[point] = _after_each_firing(
                    rows[point, 0], rates[point], indicators, own, times[point]
                )
        rows = _after_waiting(rows, rates, indicators, times)
        found = np.concatenate([rows[..., :size] @ indicators, rows[..., size:]], axis=-1)
    _refuse_unless_finite(found)
    return found


def _refuse_unless_finite(by_point: Array) -> None:
    if (lost := ~np.isfinite(by_point).all(axis=tuple(range(1, by_point.ndim)))).any():
        raise AccuracyError(TOO_WIDE_A_RANGE, bad=lost)


def _firings_by(times: Array, period: Array) -> Array:
    """Return how often a clock has fired by each time, counting a firing at that instant."""
    with np.errstate(over="ignore"):
        return np.asarray(np.floor(times / period * (1 + TIE)))


def _since(times: Array, firings: Array) -> Array:
    """Return the time since the last firing, or 0 where only rounding tells them apart."""
    return np.where(times - firings > TIE * times, times - firings, 0.0)


def _after_whole_periods(
    rows: Array, rates: Array, indicators: Array, clock: PeriodicClock, times: Array
) -> tuple[Array, Array]:
    """Return the rows just after the last firing by each time, and the time left from then."""
    period = clock.period[:, None]
    counts = _firings_by(times, period)
    _refuse_over(counts.max(axis=1), _MOST_PERIODS)
    cycle = propagate(rates, clock.period, indicators)
    cycle[..., :-_REWARDS] = cycle[..., :-_REWARDS] @ clock.branches
    return repeated(rows, cycle, counts), _since(times, counts * period)


def _check_firings(clocks: Sequence[PeriodicClock], times: Array) -> None:
    counts = [_firings_by(times.max(axis=1), clock.period) for clock in clocks]
    _refuse_over(np.sum(counts, axis=0), _MOST_FIRINGS)


def _refuse_over(firings: Array, most: float) -> None:
    if (firings > most).any():
        reason = f"fixed clocks fire {firings.max():.3g} times by then; the limit is {most:,.0f}"
        raise AccuracyError(reason, bad=firings > most)


def _after_each_firing(
    row: Array, rates: Array, indicators: Array, clocks: Sequence[PeriodicClock], times: Array
) -> tuple[Array, Array]:
    """Return what `_after_whole_periods` does, for one point with several clocks."""
    periods = np.array([clock.period for clock in clocks])
    fired, now, row = np.zeros(len(clocks)), 0.0, row.copy()
    rows, last = np.empty((len(times), len(row))), np.empty(len(times))
    steps: dict[str, Array] = {}
    for index in np.argsort(times):
        while (fired < _firings_by(times[index], periods)).any():
            due = ((fired + 1) * periods).min()
            # Gaps that differ only by rounding share a matrix.
            gap = f"{due - now:.11e}"
            if gap not in steps:
                # Periods with no common measure give ever new gaps, which would fill the memory.
                if len(steps) * rates.size > 1e7:
                    steps.clear()
                steps[gap] = propagate(rates[None], np.array([due - now]), indicators)[0]
            row, now = advanced(row, steps[gap]), due
            for which in np.flatnonzero(fired < _firings_by(due, periods)).tolist():
                row[:-_REWARDS] = row[:-_REWARDS] @ clocks[which].branches
                fired[which] += 1
        rows[index], last[index] = row, now
    return rows, _since(times, last)


def _after_waiting(rows: Array, rates: Array, indicators: Array, times: Array) -> Array:
    """Return each row after its own time: a whole number of one short step, and a remainder."""
    longest = times.max(axis=1)
    shortest = np.where(times > 0, times, np.inf).min(axis=1)
    # The earliest time sets the step, but within a bound on the number of doublings.
    horizon = np.where(longest > 0, np.maximum(shortest, 1e-100 * longest), 1.0)
    # With a power of 2, the counts and the remainders are exact.
    length = np.exp2(np.floor(np.log2(longest_short_step(rates, horizon))))
    counts = np.floor(times / length[:, None])
    _refuse_unless_finite(counts)
    rows = after_short_times(rows, rates, times - counts * length[:, None], indicators)
    return repeated(rows, short_step(rates, length, indicators), counts)
