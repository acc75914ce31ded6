"""Where a clock finds the system when it fires, and how long the system was in each state before.

With Q the generator of the moves that the clock T runs through, these are E[exp(QT)] and
E[integral of exp(Qt) from 0 to T]. The expectation is a trapezoid sum over log t, which converges
geometrically. Its nodes lie `per_octave` to a doubling, so each matrix is the square of an earlier
one. The sum over every second node checks the result.

A density with kinks spoils that convergence. Such a law is integrated over its quantiles, from kink
to kink, by the tanh-sinh rule (Takahasi and Mori, 1974), whose nodes crowd towards each end.
"""

from itertools import pairwise

import numpy as np
from scipy import special

from relopt.arrays import Array, Mask, flattened
from relopt.errors import AccuracyError
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.states import matrix_exponential
from relopt.models.states.advice import simulate_command

# Halving the spacing squares the error, so this gap between the two sums leaves about 1e-13.
_AGREEMENT = 2e-7
_MOST_PER_OCTAVE = 2**16
_NUMBERS_IN_MEMORY = 2_000_000
# The tanh-sinh rule's nodes run from -_REACH to _REACH, at a spacing of 2 ** -level.
_REACH, _FIRST_LEVEL, _LAST_LEVEL = 4.5, 2, 9
_KINKED_AGREEMENT = 1e-10
# A chance below this counts as 0.
NEGLIGIBLE = 1e-280


def clock_expectations(rates: Array, law: Lifetime | Fixed) -> Array:
    """The two expectations side by side, for `rates` of shape (points, n, n)."""
    with np.errstate(all="ignore"):
        if isinstance(law, Fixed):
            result = matrix_exponential.propagate(rates, flattened(law.time, rates.shape[:1]))
        elif law.kinks():
            result = _integrate_between_kinks(rates, law)
        else:
            result = _integrate(rates, law)
    return np.where(result < NEGLIGIBLE, 0.0, result)


def _integrate_between_kinks(rates: Array, law: Lifetime) -> Array:
    points, size, _ = rates.shape
    _refuse_heavy_tail(law, points, 130.0)
    ends = [0.0, *(law.cumulative_hazard(kink) for kink in law.kinks()), np.inf]
    edges = np.sort([flattened(np.asarray(end), (points,)) for end in ends], axis=0)
    result, pending = np.zeros((points, size, 2 * size)), np.ones(points, bool)
    for level in range(_FIRST_LEVEL, _LAST_LEVEL + 1):
        spacing, rows = 2.0**-level, np.flatnonzero(pending)
        nodes = np.arange(-_REACH, _REACH + spacing / 2, spacing)
        # Each level adds the nodes that lie between those of the level before.
        nodes = nodes if level == _FIRST_LEVEL else nodes[1::2]
        laws = law.rearranged(lambda value, rows=rows: value[rows, None])  # type: ignore[misc]
        coarse = result[rows]
        fine = coarse / 2
        for start, end in pairwise(edges[:, rows, None]):
            fine += spacing * _tanh_sinh(rates[rows], laws, start, end, nodes)
        agree = np.abs(fine - coarse) <= _KINKED_AGREEMENT * fine + NEGLIGIBLE
        result[rows], pending[rows] = fine, ~agree.all(axis=(1, 2))
        if not pending.any():
            break
    _refuse(pending)
    return result


def _tanh_sinh(rates: Array, law: Lifetime, start: Array, end: Array, nodes: Array) -> Array:
    """The rule's sum, for the firings at cumulative hazards between `start` and `end`."""
    points, size, _ = rates.shape
    before, after = (special.expit(side * np.pi * np.sinh(nodes)) for side in (1, -1))
    share = -np.expm1(start - end)
    early, late = -np.log1p(-share * before), -np.log(np.exp(start - end) + share * after)
    times = law.time_at_hazard(start + np.where(nodes < 0, early, late))
    times = np.maximum(times, 1e-300)
    weights = np.exp(-start) * share * np.pi * np.cosh(nodes) * before * after

    total = np.zeros((points, size, 2 * size))
    rows, columns = np.nonzero(weights > 0)
    at_once = max(1, _NUMBERS_IN_MEMORY // (2 * size * size))
    for begin in range(0, len(rows), at_once):
        row, column = rows[begin : begin + at_once], columns[begin : begin + at_once]
        steps = matrix_exponential.propagate(rates[row], times[row, column])
        np.add.at(total, row, weights[row, column, None, None] * steps)
    return total


def _refuse_heavy_tail(law: Lifetime, points: int, last_hazard: float) -> None:
    """The firings beyond the cumulative hazard `last_hazard` must add nothing to the mean."""
    beyond = law.time_at_hazard(last_hazard) * np.exp(-last_hazard)
    bad = flattened(np.asarray(beyond / law.time_at_hazard(np.log(2))), (points,)) > 1e-14
    if bad.any():
        raise AccuracyError(
            "cannot vouch for a result: this distribution is too spread out; its mean is infinite, "
            "or is set by times too rare to reach",
            bad=bad,
        )


def _integrate(rates: Array, law: Lifetime) -> Array:
    points, size, _ = rates.shape
    _refuse_heavy_tail(law, points, 680.0)
    median = law.time_at_hazard(np.log(2))
    # Fast rates make the clock's rare early firings the ones that matter.
    early = np.minimum(1 / matrix_exponential.fastest_exit(rates), median)
    first = law.time_at_hazard(np.maximum(1e-14 * law.cumulative_hazard(early), 1e-295))
    first = np.minimum(first, matrix_exponential.longest_short_step(rates, median))
    octaves = np.ceil(np.log2(law.time_at_hazard(680.0)) - np.log2(first))
    spread = np.log(law.time_at_hazard(2.0) / law.time_at_hazard(0.2))
    per_octave = flattened(2 ** np.ceil(np.log2(np.maximum(7 / spread, 4))), (points,)).copy()

    result = np.empty((points, size, 2 * size))
    pending = np.ones(points, bool)
    while pending.any():
        _refuse(pending & ~((per_octave <= _MOST_PER_OCTAVE) & (first > 1e-300) & (octaves < 2000)))
        count = int(per_octave[pending].min())
        rows = np.flatnonzero(pending & (per_octave == count))
        rows = rows[: max(1, _NUMBERS_IN_MEMORY // (count * (2 * size * size + 100)))]
        laws = law.rearranged(lambda value, rows=rows: value[rows, None, None])  # type: ignore[misc]
        fine, coarse = _trapezoid(rates[rows], laws, first[rows], octaves[rows], count)
        agree = (np.abs(fine - coarse) <= _AGREEMENT * fine + NEGLIGIBLE).all(axis=(1, 2))
        # A density with jumps, or an overflow, shows as a total chance other than 1.
        agree &= np.abs(fine[:, 0, :size].sum(axis=-1) - 1) < 1e-10
        result[rows] = fine
        pending[rows[agree]] = False
        per_octave[rows] *= np.where(np.isfinite(fine).all(axis=(1, 2)), 2, np.inf)
    return result


def _trapezoid(
    rates: Array, law: Lifetime, first: Array, octaves: Array, per_octave: int
) -> tuple[Array, Array]:
    points, size, _ = rates.shape
    octave = np.arange(octaves.max(), dtype=np.int32)[:, None]
    base = first[:, None] * np.exp2(np.arange(per_octave) / per_octave)
    times = np.ldexp(base[:, None, :], octave)
    # In this order, since a heavy tail's density underflows while it still matters to the mean.
    survival = law.survival(times)
    weights = np.where(survival > 0, law.hazard(times) * times * survival, 0.0)
    weights *= np.log(2) / per_octave
    weights = np.where(octave < octaves[:, None, None], weights, 0.0)
    both = np.stack([weights, weights * np.resize([2.0, 0.0], per_octave)], axis=2)

    sums = np.zeros((points, 2, 2 * size * size))
    at_once = max(1, _NUMBERS_IN_MEMORY // (2 * size * size))
    for begin in range(0, per_octave, at_once):
        nodes = slice(begin, begin + at_once)
        step = matrix_exponential.short_step(rates[:, None], base[:, nodes])
        for index in range(len(octave)):
            term = both[:, index, :, nodes] @ step.reshape(points, -1, 2 * size * size)
            sums += np.where(index < octaves[:, None, None], term, 0.0)
            step = matrix_exponential.doubled(step)
    fine, coarse = sums.reshape(points, 2, size, 2 * size).swapaxes(0, 1)
    return fine, coarse


def _refuse(bad: Mask) -> None:
    if bad.any():
        raise AccuracyError(
            "cannot vouch for a result: this distribution is too spread out, too narrow (use a "
            f"fixed time) or not smooth; {simulate_command()} can estimate the measures",
            bad=bad,
        )
