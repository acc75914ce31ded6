"""The matrix exponential of a Markov chain and its expected rewards, by scaling and squaring.

For a generator Q and reward columns W, a step of length t is [P | S W], where P = exp(Qt) and S is
its integral from 0 to t. With W = I, the second block is the mean time in each state. A row
[p | r] holds each state's probability and the rewards earned so far.

For q the fastest exit rate, Q + qI has no negative entry, so the Taylor series of
exp(Qh) = exp(-qh) exp((Q + qI) h) cancels nothing. That gives a short step, and doubling it only
multiplies non-negative matrices. So every entry is right in relative terms, however small it is
and however stiff the chain. SciPy's `expm` is accurate only relative to the largest entries.

Throughout, `rates` holds Q's off-diagonal entries, with the points of a batch on the first axis.

References
----------
C. F. Van Loan (1978), "Computing integrals involving the matrix exponential", IEEE Transactions
on Automatic Control 23(3), for the integral as a block of one exponential.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.states.advice import TOO_WIDE_A_RANGE

# A short step has qh <= 1 / 128, so the first term left out is below 1e-24.
_TERMS = 8


def propagate(rates: Array, time: Array, rewards: Array | None = None) -> Array:
    """Return the step [P | S W] of any length, by doubling a short one.

    Parameters
    ----------
    rates
        Of shape (points, n, n).
    time
        Each point's t, above 0.
    rewards
        W, of shape (n, k). The default is the identity.

    Returns
    -------
    ndarray
        Of shape (points, n, n + k).

    Examples
    --------
    >>> import numpy as np
    >>> from relopt.models.states.matrix_exponential import propagate
    >>> propagate(np.array([[[0.0, 1.0], [0.0, 0.0]]]), np.array([1.0]))[0, 0].round(4)
    array([0.3679, 0.6321, 0.6321, 0.3679])
    """
    doublings = np.ceil(np.log2(time) - np.log2(longest_short_step(rates, time))).astype(np.int32)
    with np.errstate(under="ignore"):
        step = short_step(rates, np.ldexp(time, -doublings), rewards)
        for done in range(doublings.max(initial=0)):
            going = doublings > done
            step[going] = doubled(step[going])
    return step


def fastest_exit(rates: Array) -> Array:
    """Return each point's largest total rate out of a state."""
    return np.asarray(rates.sum(axis=-1).max(axis=-1))


def longest_short_step(rates: Array, horizon: Array) -> Array:
    """Return the longest time for which `short_step` may be used on the way to `horizon`.

    The series misses paths with more than `_TERMS` jumps in one step. A state up to n jumps away
    keeps its digits only if those jumps seldom share a step, so there are at least 64 n steps.
    """
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.minimum(1 / fastest_exit(rates), horizon) / (64 * rates.shape[-1]))


def short_step(rates: Array, time: Array, rewards: Array | None = None) -> Array:
    """Return the step [P | S W] for a time up to `longest_short_step`."""
    size, time = rates.shape[-1], time[..., None, None]
    columns = np.eye(size) if rewards is None else rewards
    shifted, fastest = shifted_generator(rates)
    scaled = shifted * time

    def product(step: Array, growth: Array | float) -> Array:
        # Below the step, the block matrix's series has [0 | growth I], which is not stored.
        higher = scaled @ step
        higher[..., size:] += time * growth * columns
        return higher

    return _taylor(product, np.eye(size, size + columns.shape[1]), fastest * time)


def after_short_times(rows: Array, rates: Array, times: Array, rewards: Array) -> Array:
    """Return each row [p | r] after a short time of its own, with no matrix for each time."""
    size, times = rates.shape[-1], times[..., None]
    shifted, fastest = shifted_generator(rates)
    block = np.eye(rows.shape[-1]) * fastest
    block[:, :size, :size], block[:, :size, size:] = shifted, rewards
    # A tiny probability times a tiny time would underflow before a huge rate made up for it. So the
    # times' scale, a power of 2, goes into the matrix.
    scale = np.ldexp(1.0, np.frexp(times.max(axis=1, keepdims=True))[1] - 1)
    fractions, scaled = times / scale, block * scale
    return _taylor(lambda series, _: (series * fractions) @ scaled, rows, fastest * times)


def advanced(rows: Array, step: Array) -> Array:
    """Return the rows [p | r] one step later: [p P | r + p S W]."""
    size = step.shape[-2]
    later = rows[..., :size] @ step
    later[..., size:] += rows[..., size:]
    return later


def doubled(step: Array) -> Array:
    """Return the step of twice the length."""
    size, twice = step.shape[-2], advanced(step, step)
    # Unless each row of P is rescaled to sum to 1, its rounding error doubles too.
    probabilities = twice[..., :size]
    probabilities /= probabilities @ _ones_column(size)
    return twice


@lru_cache(maxsize=16)
def _ones_column(size: int) -> Array:
    """Return a column of ones, kept because making it costs as much as a small product."""
    return np.ones((size, 1))


def repeated(rows: Array, step: Array, counts: Array) -> Array:
    """Return each row after its own count of steps, by binary powering.

    The counts are floats, since they can be far beyond any integer type.
    """
    # For many rows, one product with the whole block matrix is quicker than `advanced`.
    points, size, width = step.shape
    block = np.tile(np.eye(width), (points, 1, 1))
    for power in range(np.frexp(counts.max(initial=0))[1]):
        step = doubled(step) if power else step
        halves = np.floor(counts / 2)
        is_odd, counts = counts > 2 * halves, halves
        if is_odd.any():
            block[:, :size] = step
            rows = np.where(is_odd[..., None], rows @ block, rows)
    return rows


def rows_at(rows: Array, rates: Array, times: Array) -> Array:
    """Return each row times exp(Qt), of shape (times, rows, n), for one chain and times above 0."""
    size, none = len(rates), np.empty((len(rates), 0))
    # With a power of 2, the counts and the remainders are exact.
    length = np.exp2(np.floor(np.log2(longest_short_step(rates[None], times.max(keepdims=True)))))
    with np.errstate(all="ignore"):
        counts = np.floor(times / length)
    if not np.isfinite(counts).all():
        raise AccuracyError(TOO_WIDE_A_RANGE)
    rests = np.repeat(times - counts * length, len(rows))[None]
    found = after_short_times(np.tile(rows, (len(times), 1))[None], rates[None], rests, none)
    found = found.reshape(len(times), len(rows), size)
    step = short_step(rates[None], length, none)[0]
    # Binary powering. Most times are early, so only the rows that need a power are multiplied.
    while counts.any():
        is_odd, counts = counts % 2 == 1, np.floor(counts / 2)
        found[is_odd] = (found[is_odd].reshape(-1, size) @ step).reshape(-1, len(rows), size)
        step = doubled(step)
    return found


def shifted_generator(rates: Array) -> tuple[Array, Array]:
    """Return Q + qI and q."""
    exits = rates.sum(axis=-1, keepdims=True)
    fastest = exits.max(axis=-2, keepdims=True)
    return rates + np.eye(rates.shape[-1]) * (fastest - exits), fastest


def _taylor(product: Callable[[Array, Array | float], Array], start: Array, jumps: Array) -> Array:
    """Return `start` times the exponential of Van Loan's block matrix, by Horner's rule.

    `product` multiplies by the shifted matrix t [[Q + qI, W], [0, qI]], and `jumps` is qt.
    """
    series = start
    # The same series for exp(qt), which undoes the shift.
    growth: Array | float = 1.0
    for term in range(_TERMS, 0, -1):
        series = start + product(series, growth) / term
        growth = 1 + jumps * growth / term
    return np.asarray(series / growth)
