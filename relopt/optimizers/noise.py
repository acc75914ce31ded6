"""Noisy objectives, which give two values at one point: detecting them, and averaging draws."""

import math
from collections.abc import Iterable

import numpy as np

from relopt.arrays import Array
from relopt.warning import CodedWarning

NOISY = "noisy-objective"
# Fewer draws would leave the standard error itself too rough; more would only refine a tenth of the
# noise.
_FEWEST_DRAWS, _MOST_DRAWS = 10, 100


def noise_warning(first: Iterable[float], again: Iterable[float]) -> CodedWarning | None:
    """Return a warning if two evaluations of a point differ by more than rounding."""
    for one, other in zip(first, again, strict=True):
        are_numbers = math.isfinite(one) and math.isfinite(other)
        if are_numbers and not math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-14):
            return CodedWarning(
                NOISY,
                f"The function is noisy: one point gave {one:.10g}, and then {other:.10g}. The "
                "search follows lucky draws, so its point may not be the best. Average several "
                "draws in the function, or fix its seed.",
            )
    return None


def draw_count(evaluations: int) -> int:
    """Return how many fresh draws to make after a run: a tenth of its own, within limits."""
    return min(max(evaluations // 10, _FEWEST_DRAWS), _MOST_DRAWS)


def mean_and_error(draws: Array) -> tuple[Array, Array]:
    """Return each column's mean and its standard error, over the draws that have a value."""
    has_value = ~np.isnan(draws)
    count = has_value.sum(axis=0)
    with np.errstate(all="ignore"):
        mean = draws.sum(axis=0, where=has_value) / count
        error = np.sqrt(((draws - mean) ** 2).sum(axis=0, where=has_value) / (count - 1) / count)
    # Summing equal draws rounds, which could break a constraint that just holds.
    is_constant = (draws == draws[0]).all(axis=0)
    return np.where(is_constant, draws[0], mean), np.where(is_constant, 0.0, error)
