"""exp(Qt) and its integral, with every entry right in relative terms, however small or stiff.

A short first step comes from a series of non-negative terms. Doubling it multiplies non-negative
matrices, and rescaling each row to sum to 1 stops the rounding errors from doubling too.
"""

import numpy as np

from relopt.arrays import Array

_TERMS = 8


def longest_first_step(rates: Array, horizon: Array) -> Array:
    """A step that the series covers, and so far below `horizon` that it holds few of the jumps."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.minimum(1 / fastest_exit(rates), horizon) / (64 * rates.shape[-1]))


def fastest_exit(rates: Array) -> Array:
    return np.asarray(rates.sum(axis=-1).max(axis=-1))


def first_step(rates: Array, time: Array) -> Array:
    """[exp(Qt) | its integral], side by side. `rates` holds Q's off-diagonal entries."""
    size = rates.shape[-1]
    identity = np.eye(size)
    fastest = fastest_exit(rates)[..., None, None]
    time = time[..., None, None]
    shifted = (rates + identity * (fastest - rates.sum(axis=-1, keepdims=True))) * time
    # Horner's rule for the block matrix [[Q, I], [0, 0]], shifted to be non-negative.
    chance: Array = identity
    spent: Array = np.zeros((size, size))
    corner: Array | float = 1.0
    for term in range(_TERMS, 0, -1):
        spent = (shifted @ spent + time * corner * identity) / term
        chance = identity + shifted @ chance / term
        corner = 1 + fastest * time * corner / term
    return np.asarray(np.concatenate([chance, spent], axis=-1) / corner)


def doubled(step: Array) -> Array:
    """[exp(Qt) | its integral] at twice the time."""
    size = step.shape[-2]
    twice = step[..., :size] @ step
    twice[..., size:] += step[..., size:]
    twice[..., :size] /= twice[..., :size] @ np.ones((size, 1))
    return twice


def propagate(rates: Array, time: Array) -> Array:
    """P(t) = exp(Qt) and its integral S(t) from 0 to t, by scaling and squaring.

    For q the fastest exit rate, Q + qI has no negative entry, so the Taylor series of
    exp(Qh) = exp(-qh) exp((Q + qI) h) cancels nothing. From h = t / 2^k it doubles k times:
    P(2h) = P(h) P(h) and S(2h) = S(h) + P(h) S(h).

    Parameters
    ----------
    rates
        Q's off-diagonal entries, of shape (points, n, n).
    time
        Each point's t, above 0.

    Returns
    -------
    ndarray
        P and S side by side, of shape (points, n, 2n).

    References
    ----------
    C. F. Van Loan (1978), "Computing integrals involving the matrix exponential", IEEE Transactions
    on Automatic Control 23(3), for the integral as a block of one exponential.

    Examples
    --------
    >>> import numpy as np
    >>> from relopt.models.states.matrix_exponential import propagate
    >>> propagate(np.array([[[0.0, 1.0], [0.0, 0.0]]]), np.array([1.0]))[0, 0].round(4)
    array([0.3679, 0.6321, 0.6321, 0.3679])
    """
    doublings = np.ceil(np.log2(time) - np.log2(longest_first_step(rates, time))).astype(np.int32)
    with np.errstate(under="ignore"):
        step = first_step(rates, np.ldexp(time, -doublings))
        for done in range(doublings.max(initial=0)):
            going = doublings > done
            step[going] = doubled(step[going])
    return step
