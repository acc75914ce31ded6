"""Where a clock finds the system when it fires, and how long the system was in each state before.

With Q the generator of the moves that the clock T runs through, these are E[exp(QT)] and
E[integral of exp(Qt) from 0 to T]. The expectation is a trapezoid sum over log t, which converges
geometrically. Its nodes lie `per_octave` to a doubling, so each matrix is the square of an earlier
one. The sum over every second node checks the result.
"""

import numpy as np

from relopt.arrays import Array, Mask, flattened
from relopt.errors import AccuracyError
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.states import propagator

# Halving the spacing squares the error, so this gap between the two sums leaves about 1e-13.
_AGREEMENT = 2e-7
_MOST_PER_OCTAVE = 2**16
_NUMBERS_IN_MEMORY = 2_000_000
# A chance below this counts as 0.
NEGLIGIBLE = 1e-280


def clock_expectations(rates: Array, law: Lifetime | Fixed) -> Array:
    """The two expectations side by side, for `rates` of shape (points, n, n)."""
    with np.errstate(all="ignore"):
        if isinstance(law, Fixed):
            result = propagator.propagate(rates, flattened(law.time, rates.shape[:1]))
        else:
            result = _integrate(rates, law)
    return np.where(result < NEGLIGIBLE, 0.0, result)


def _integrate(rates: Array, law: Lifetime) -> Array:
    points, size, _ = rates.shape
    median = law.time_at_hazard(np.log(2))
    # Fast rates make the clock's rare early firings the ones that matter.
    early = np.minimum(1 / propagator.fastest_exit(rates), median)
    first = law.time_at_hazard(np.maximum(1e-14 * law.cumulative_hazard(early), 1e-295))
    first = np.minimum(first, propagator.longest_first_step(rates, median))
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
    weights = law.density(times) * times * (np.log(2) / per_octave)
    weights = np.where(octave < octaves[:, None, None], weights, 0.0)
    both = np.stack([weights, weights * np.resize([2.0, 0.0], per_octave)], axis=2)

    sums = np.zeros((points, 2, 2 * size * size))
    at_once = max(1, _NUMBERS_IN_MEMORY // (2 * size * size))
    for begin in range(0, per_octave, at_once):
        nodes = slice(begin, begin + at_once)
        step = propagator.first_step(rates[:, None], base[:, nodes])
        for index in range(len(octave)):
            term = both[:, index, :, nodes] @ step.reshape(points, -1, 2 * size * size)
            sums += np.where(index < octaves[:, None, None], term, 0.0)
            step = propagator.doubled(step)
    fine, coarse = sums.reshape(points, 2, size, 2 * size).swapaxes(0, 1)
    return fine, coarse


def _refuse(bad: Mask) -> None:
    if bad.any():
        raise AccuracyError(
            "cannot vouch for a result: this distribution is too spread out, too narrow (use a "
            "fixed time) or not smooth; `relopt simulate` can estimate the measures",
            bad=bad,
        )
