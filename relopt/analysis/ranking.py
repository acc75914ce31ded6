"""Ranks of subsystems, in which those that differ only by rounding tie."""

import math

import numpy as np

from relopt.arrays import Array

# A gain is a difference of two solutions, so it has fewer good digits than either.
_TIE = 1e-7


def ranked(scores: Array) -> list[tuple[int, int]]:
    """Return (rank, index) from the highest score down, with NaN last. Ties keep their order."""
    values = np.where(np.isnan(scores), -np.inf, scores).tolist()
    ranks = [
        1 + sum(other > own and not math.isclose(other, own, rel_tol=_TIE) for other in values)
        for own in values
    ]
    return sorted((rank, index) for index, rank in enumerate(ranks))
