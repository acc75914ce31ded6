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
from relopt.models.states.matrix_exponential import fastest_exit, longest_first_step

_MOST_PERIODS = 1e9
_MOST_FIRINGS = 100_000
_TERMS = 8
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
    with np.errstate(under="ignore", over="ignore", invalid="ignore"):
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
    cycle = _waiting_matrix(rates, sides, clock.period)
    cycle[..., :-_TALLIES] = cycle[..., :-_TALLIES] @ clock.branches
    return _repeated(rows, cycle, counts), _since(times, counts * period)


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
                waits[gap] = _waiting_matrix(rates[None], sides, np.array([due - now]))[0]
            row, now = row @ waits[gap], due
            for which in np.flatnonzero(fired < periods_by(due, periods)).tolist():
                row[:-_TALLIES] = row[:-_TALLIES] @ clocks[which].branches
                fired[which] += 1
        rows[index], last[index] = row, now
    return rows, _since(times, last)


def _waiting_matrix(rates: Array, sides: Array, time: Array) -> Array:
    width = len(sides) + _TALLIES
    identity = np.broadcast_to(np.eye(width), (len(rates), width, width))
    return _with_exact_sums(_waited(identity, rates, sides, time[:, None]))


def _waited(rows: Array, rates: Array, sides: Array, times: Array) -> Array:
    """Each time is a whole number of one short step, and a remainder that a series covers."""
    size, fastest = len(sides), fastest_exit(rates)[:, None, None]
    identity = np.eye(size + _TALLIES)
    shifted = identity * fastest
    shifted[:, :size, :size] += rates - np.eye(size) * rates.sum(axis=-1, keepdims=True)
    shifted[:, :size, size:] = sides

    def briefly(rows: Array, time: Array) -> Array:
        series, scale = rows, np.ones_like(time)
        for term in range(_TERMS, 0, -1):
            series = rows + (series * (time / term)) @ shifted
            scale = 1 + scale * fastest * time / term
        return np.asarray(series / scale)

    longest = times.max(axis=1)
    shortest = np.where(times > 0, times, np.inf).min(axis=1)
    horizon = np.where(longest > 0, np.maximum(shortest, 1e-100 * longest), 1.0)
    with np.errstate(all="ignore"):
        step = np.exp2(np.floor(np.log2(longest_first_step(rates, horizon))))[:, None]
        counts = np.floor(times / step)
    _refuse_unless_finite(counts)
    rows = briefly(rows, (times - counts * step)[..., None])
    return _repeated(rows, briefly(identity, step[..., None]), counts)


def _repeated(rows: Array, matrix: Array, counts: Array) -> Array:
    """Each row times the matrix to the power of its count, by repeated squaring."""
    while counts.any():
        matrix = _with_exact_sums(matrix)
        is_odd = counts % 2 == 1
        if is_odd.any():
            rows = np.where(is_odd[..., None], rows @ matrix, rows)
        counts = np.floor(counts / 2)
        matrix = matrix @ matrix
    return rows


def _with_exact_sums(matrix: Array) -> Array:
    """Rescale the chances to sum to 1, or their rounding would double with each squaring."""
    chances = matrix[:, :-_TALLIES, :-_TALLIES]
    chances /= chances.sum(axis=-1, keepdims=True)
    matrix[:, -_TALLIES:, -_TALLIES:] = np.eye(_TALLIES)
    return matrix
