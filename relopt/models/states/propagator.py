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
    size = step.shape[-2]
    twice = step[..., :size] @ step
    twice[..., size:] += step[..., size:]
    twice[..., :size] /= twice[..., :size] @ np.ones((size, 1))
    return twice


def propagate(rates: Array, time: Array) -> Array:
    """[exp(Qt) | its integral] for `rates` of shape (points, n, n) and times above 0."""
    doublings = np.ceil(np.log2(time) - np.log2(longest_first_step(rates, time))).astype(np.int32)
    with np.errstate(under="ignore"):
        step = first_step(rates, np.ldexp(time, -doublings))
        for done in range(doublings.max(initial=0)):
            going = doublings > done
            step[going] = doubled(step[going])
    return step
