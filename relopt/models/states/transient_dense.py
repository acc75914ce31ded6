"""A small chain over time, with fixed clocks on a calendar, for a batch of points at once.

A row holds each state's chance, then the time spent so far in good states and in the others.
Waiting for a time t multiplies it by the exponential of t [[Q, sides], [0, 0]], and a clock's
firing by the matrix of its branches. As in `propagator`, nothing is subtracted, so every entry
keeps its relative digits however small it is and however stiff the chain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.states.clocks.ties import TIE
from relopt.models.states.matrix_exponential import (
    advanced,
    after_short_times,
    longest_short_step,
    propagate,
    repeated,
    short_step,
)

_MOST_PERIODS = 1e9
_MOST_FIRINGS = 100_000
_TALLIES = 2


class Periodic(NamedTuple):
    """A clock's time, of shape (points,), and where its firing takes each state: (points, n, n)."""

    period: Array
    branches: Array


def follow_dense(
    rates: Array, sides: Array, start: int, clocks: Sequence[Periodic], times: Array
) -> Array:
    """The chance of each side, then the time spent on each, of shape (points, times, 4).

    `rates` is (points, n, n) and `times` is (points, times). A clock due at a time has fired by it.
    """
    size = len(sides)
    rows = np.zeros((*times.shape, size + _TALLIES))
    rows[..., start] = 1
    with np.errstate(all="ignore"):  # what overflows is refused below
        if len(clocks) == 1:
            rows, times = _after_whole_periods(rows, rates, sides, clocks[0], times)
        elif clocks:
            _check_firings(clocks, times)
            times = times.copy()
            for point in range(len(times)):
                own = [Periodic(c.period[point], c.branches[point]) for c in clocks]
                rows[point], times[point] = _after_each_firing(
                    rows[point, 0], rates[point], sides, own, times[point]
                )
        rows = _waited(rows, rates, sides, times)
        found = np.concatenate([rows[..., :size] @ sides, rows[..., size:]], axis=-1)
    _refuse_unless_finite(found)
    return found


def _refuse_unless_finite(by_point: Array) -> None:
    if (lost := ~np.isfinite(by_point).all(axis=tuple(range(1, by_point.ndim)))).any():
        raise AccuracyError("the rates and times span too many orders of magnitude", bad=lost)


def periods_by(times: Array, period: Array) -> Array:
    """How often a clock has fired by each time, counting a firing at that very instant."""
    with np.errstate(over="ignore"):
        return np.asarray(np.floor(times / period * (1 + TIE)))


def _since(times: Array, firings: Array) -> Array:
    return np.where(times - firings > TIE * times, times - firings, 0.0)


def _after_whole_periods(
    rows: Array, rates: Array, sides: Array, clock: Periodic, times: Array
) -> tuple[Array, Array]:
    """The rows just after the last firing by each time, and the time left from then."""
    period = clock.period[:, None]
    counts = periods_by(times, period)
    _refuse_over(counts.max(axis=1), _MOST_PERIODS)
    cycle = propagate(rates, clock.period, sides)
    cycle[..., :-_TALLIES] = cycle[..., :-_TALLIES] @ clock.branches
    return repeated(rows, cycle, counts), _since(times, counts * period)


def _check_firings(clocks: Sequence[Periodic], times: Array) -> None:
    counts = [periods_by(times.max(axis=1), clock.period) for clock in clocks]
    _refuse_over(np.sum(counts, axis=0), _MOST_FIRINGS)


def _refuse_over(firings: Array, most: float) -> None:
    if (firings > most).any():
        reason = f"fixed clocks fire {firings.max():.3g} times by then; the limit is {most:,.0f}"
        raise AccuracyError(reason, bad=firings > most)


def _after_each_firing(
    row: Array, rates: Array, sides: Array, clocks: Sequence[Periodic], times: Array
) -> tuple[Array, Array]:
    """As `_after_whole_periods`, for one point with several clocks."""
    periods = np.array([clock.period for clock in clocks])
    fired, now, row = np.zeros(len(clocks)), 0.0, row.copy()
    rows, last = np.empty((len(times), len(row))), np.empty(len(times))
    waits: dict[str, Array] = {}
    for index in np.argsort(times):
        while (fired < periods_by(times[index], periods)).any():
            due = ((fired + 1) * periods).min()
            # Gaps that differ only by rounding share a matrix.
            gap = f"{due - now:.11e}"
            if gap not in waits:
                if len(waits) * rates.size > 1e7:
                    waits.clear()
                waits[gap] = propagate(rates[None], np.array([due - now]), sides)[0]
            row, now = advanced(row, waits[gap]), due
            for which in np.flatnonzero(fired < periods_by(due, periods)).tolist():
                row[:-_TALLIES] = row[:-_TALLIES] @ clocks[which].branches
                fired[which] += 1
        rows[index], last[index] = row, now
    return rows, _since(times, last)


def _waited(rows: Array, rates: Array, sides: Array, times: Array) -> Array:
    """Return each row after its own time: a whole number of one short step, and a remainder."""
    longest = times.max(axis=1)
    shortest = np.where(times > 0, times, np.inf).min(axis=1)
    # The earliest time sets the step, but within a bound on the number of doublings.
    horizon = np.where(longest > 0, np.maximum(shortest, 1e-100 * longest), 1.0)
    # With a power of 2, the counts and the remainders are exact.
    length = np.exp2(np.floor(np.log2(longest_short_step(rates, horizon))))
    counts = np.floor(times / length[:, None])
    _refuse_unless_finite(counts)
    rows = after_short_times(rows, rates, times - counts * length[:, None], sides)
    return repeated(rows, short_step(rates, length, sides), counts)
