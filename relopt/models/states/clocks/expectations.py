"""The state of a Markov chain when a general clock fires, and the time in each state until then.

With Q the generator of the moves that the clock T runs through, these are E[exp(QT)] and
E[integral of exp(Qt) from 0 to T]. The expectation is a trapezoid sum over log t, which converges
geometrically. Its nodes lie `per_octave` to a doubling, so each matrix is the square of an earlier
one. The sum over every second node checks the result.

Where the chain makes few jumps before the clock fires, as when repair is quick beside failure,
uniformization (Jensen, 1953) is far cheaper, and is tried first. With q the fastest exit rate and
P = I + Q / q, let N be the number of events of a Poisson process of rate q until T. Then

    E[exp(QT)] = sum of Pr(N = j) P^j,    E[its integral] = sum of Pr(N > j) P^j / q.

No term is negative. A point takes this result only if what the sums leave out is below rounding.

A density with kinks spoils the convergence of both. Such a distribution is integrated over its
quantiles, from kink to kink, by the tanh-sinh rule (Takahasi and Mori, 1974), whose nodes crowd
towards each end.
"""

from itertools import pairwise
from operator import itemgetter

import numpy as np
from scipy import special

from relopt.arrays import Array, Mask, flattened, in_whole_batch
from relopt.errors import AccuracyError
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.states import matrix_exponential
from relopt.models.states.advice import QuadratureError

# Halving the spacing squares the error, so this gap between the two sums leaves about 1e-13.
_AGREEMENT = 2e-7
_MOST_PER_OCTAVE = 2**16
_NUMBERS_IN_MEMORY = 2_000_000
# The tanh-sinh rule's nodes run from -_LAST_NODE to _LAST_NODE, at a spacing of 2 ** -level.
_LAST_NODE, _FIRST_LEVEL, _LAST_LEVEL = 4.5, 2, 9
_KINKED_AGREEMENT = 1e-10
# A probability below this counts as 0.
NEGLIGIBLE = 1e-280

# Uniformization follows up to this many jumps. It is a power of 2, as the powers of P are doubled.
_JUMPS = 64
# Longer paths need high moments of T, which these nodes seldom settle, so trying would waste time.
_MOST_UNIFORMIZED = 8
_COUNTS = np.arange(_JUMPS, dtype=np.float64)
_LOG_FACTORIALS = special.gammaln(_COUNTS + 1)
# The cumulative hazard at firing is exponential, whatever the distribution. It is integrated by the
# trapezoid rule in s, with hazard exp(s - exp(-s)), from 1e-41 to 147.
_STEPS = np.arange(-36, 41) / 8
_HAZARDS = np.exp(_STEPS - np.exp(-_STEPS))
_WEIGHTS = np.exp(-_HAZARDS) * _HAZARDS * (1 + np.exp(-_STEPS)) / 8
# The rule, and the same with every second node.
_RULES = np.stack([_WEIGHTS, _WEIGHTS * np.resize([2.0, 0.0], len(_STEPS))])
# Tighter than `_AGREEMENT`, since these nodes are not fitted to the distribution.
_UNIFORMIZED_AGREEMENT = 1e-9
_ROUNDING = 1e-16
# The tables of Poisson probabilities for this many points stay in the cache.
_UNIFORMIZED_AT_ONCE = 32
# Column j picks Pr(N = j), and column _JUMPS + j adds up Pr(N > j).
_AT_AND_BEYOND = np.hstack([np.eye(_JUMPS), np.tri(_JUMPS, k=-1)])


def clock_expectations(rates: Array, distribution: Lifetime | Fixed) -> Array:
    """Return E[exp(QT)] beside E[its integral], for `rates` of shape (points, n, n)."""
    with np.errstate(all="ignore"):
        if isinstance(distribution, Fixed):
            result = matrix_exponential.propagate(
                rates, flattened(distribution.time, rates.shape[:1])
            )
        elif distribution.kinks():
            result = _integrate_between_kinks(rates, distribution)
        else:
            result = _by_cheapest_method(rates, distribution)
    return np.where(result < NEGLIGIBLE, 0.0, result)


def _by_cheapest_method(rates: Array, distribution: Lifetime) -> Array:
    """Return each point's expectations by uniformization if that is accurate, else by squaring."""
    points, size, _ = rates.shape
    if size > _MOST_UNIFORMIZED:
        return _integrate(rates, distribution)
    if points <= _UNIFORMIZED_AT_ONCE:
        result, is_accurate = _uniformized(rates, distribution)
    else:
        starts = range(0, points, _UNIFORMIZED_AT_ONCE)
        parts = [slice(start, start + _UNIFORMIZED_AT_ONCE) for start in starts]
        found = [_uniformized(rates[p], distribution.rearranged(itemgetter(p))) for p in parts]
        result, is_accurate = map(np.concatenate, zip(*found, strict=True))
    if np.count_nonzero(is_accurate) < points:
        rows = np.flatnonzero(~is_accurate)
        try:
            result[rows] = _integrate(rates[rows], distribution.rearranged(itemgetter(rows)))
        except AccuracyError as error:
            error.bad = in_whole_batch(error.bad, rows, points)
            raise
    return result


def _uniformized(rates: Array, distribution: Lifetime) -> tuple[Array, Mask]:
    """Return the expectations by uniformization, and the points at which they are accurate."""
    points, size, _ = rates.shape
    shifted, fastest = matrix_exponential.shifted_generator(rates)
    # The mean number of jumps until each node's time, as (points, nodes, 1).
    means = fastest * distribution.time_at_hazard(_HAZARDS[:, None]).T[..., None]
    exponents = np.log(means) * _COUNTS
    exponents -= means
    exponents -= _LOG_FACTORIALS
    # The floor is below `NEGLIGIBLE`, and spares exp its slow path for underflow.
    poisson = np.exp(np.maximum(exponents, -680.0, out=exponents), out=exponents)
    coefficients = (_RULES @ poisson @ _AT_AND_BEYOND).reshape(points, 4, _JUMPS)
    powers = _powers(shifted / fastest).reshape(points, _JUMPS, size * size)
    fine, coarse = (coefficients @ powers).reshape(points, 2, 2 * size * size).swapaxes(0, 1)
    # Up to a mean of half the last count, Pr(N is beyond that count) is below Pr(N is at it).
    beyond = np.where(means < _JUMPS / 2, poisson[..., -1:], 1.0) * (_JUMPS + means)
    left_out = (_WEIGHTS @ beyond) + _HAZARDS[0]
    is_close = np.abs(fine - coarse) <= _UNIFORMIZED_AGREEMENT * fine
    is_close &= (left_out <= _ROUNDING * fine) | (fine == 0)
    fires, spent = fine.reshape(points, 2, size, size).swapaxes(0, 1)
    return np.concatenate([fires, spent / fastest], axis=2), is_close.all(axis=1)


def _powers(matrices: Array) -> Array:
    """Return each matrix's powers from 0 to `_JUMPS` - 1, one below the other."""
    points, size, _ = matrices.shape
    powers = np.empty((points, (_JUMPS + 1) * size, size))
    powers[:, :size], powers[:, size : 2 * size] = np.eye(size), matrices
    above, known = powers[:, size:], size
    while known < _JUMPS * size:
        np.matmul(above[:, :known], above[:, known - size : known], above[:, known : 2 * known])
        known *= 2
    return powers[:, :-size]


def _integrate_between_kinks(rates: Array, distribution: Lifetime) -> Array:
    """Return the expectations by the tanh-sinh rule, refined until two levels agree."""
    points, size, _ = rates.shape
    # The rule's last node lies at a cumulative hazard of about 140.
    _refuse_heavy_tail(distribution, points, 130.0)
    ends = [0.0, *(distribution.cumulative_hazard(kink) for kink in distribution.kinks()), np.inf]
    edges = np.sort([flattened(np.asarray(end), (points,)) for end in ends], axis=0)
    result, pending = np.zeros((points, size, 2 * size)), np.ones(points, bool)
    for level in range(_FIRST_LEVEL, _LAST_LEVEL + 1):
        spacing, rows = 2.0**-level, np.flatnonzero(pending)
        nodes = np.arange(-_LAST_NODE, _LAST_NODE + spacing / 2, spacing)
        # Each level adds the nodes that lie between those of the level before.
        nodes = nodes if level == _FIRST_LEVEL else nodes[1::2]
        selected = distribution.rearranged(itemgetter((rows, None)))
        coarse = result[rows]
        fine = coarse / 2
        for start, end in pairwise(edges[:, rows, None]):
            fine += spacing * _tanh_sinh(rates[rows], selected, start, end, nodes)
        agree = np.abs(fine - coarse) <= _KINKED_AGREEMENT * fine + NEGLIGIBLE
        result[rows], pending[rows] = fine, ~agree.all(axis=(1, 2))
        if not pending.any():
            break
    _refuse(pending)
    return result


def _tanh_sinh(
    rates: Array, distribution: Lifetime, start: Array, end: Array, nodes: Array
) -> Array:
    """Return the rule's sum over the firings at cumulative hazards from `start` to `end`."""
    points, size, _ = rates.shape
    before, after = (special.expit(side * np.pi * np.sinh(nodes)) for side in (1, -1))
    share = -np.expm1(start - end)
    # Two forms of one hazard, each accurate near its own end of the span.
    early, late = -np.log1p(-share * before), -np.log(np.exp(start - end) + share * after)
    times = distribution.time_at_hazard(start + np.where(nodes < 0, early, late))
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


def _refuse_heavy_tail(distribution: Lifetime, points: int, last_hazard: float) -> None:
    """Raise AccuracyError if firings beyond cumulative hazard `last_hazard` add to the mean."""
    beyond = distribution.time_at_hazard(last_hazard) * np.exp(-last_hazard)
    bad = flattened(np.asarray(beyond / distribution.time_at_hazard(np.log(2))), (points,)) > 1e-14
    if bad.any():
        raise AccuracyError(
            "cannot vouch for a result: this distribution is too spread out; its mean is infinite, "
            "or is set by times too rare to reach",
            bad=bad,
        )


def _integrate(rates: Array, distribution: Lifetime) -> Array:
    """Return the expectations by the trapezoid rule in log t, refined until they converge."""
    points, size, _ = rates.shape
    # The survival there is 5e-296, near the smallest float.
    _refuse_heavy_tail(distribution, points, 680.0)
    median = distribution.time_at_hazard(np.log(2))
    # Fast rates make the clock's rare early firings the ones that matter.
    early = np.minimum(1 / matrix_exponential.fastest_exit(rates), median)
    first = distribution.time_at_hazard(
        np.maximum(1e-14 * distribution.cumulative_hazard(early), 1e-295)
    )
    first = np.minimum(first, matrix_exponential.longest_short_step(rates, median))
    octaves = np.ceil(np.log2(distribution.time_at_hazard(680.0)) - np.log2(first))
    # A narrow distribution needs close nodes: about ten across its bulk to begin with.
    spread = np.log(distribution.time_at_hazard(2.0) / distribution.time_at_hazard(0.2))
    per_octave = flattened(2 ** np.ceil(np.log2(np.maximum(7 / spread, 4))), (points,)).copy()

    result = np.empty((points, size, 2 * size))
    pending = np.ones(points, bool)
    while pending.any():
        _refuse(pending & ~((per_octave <= _MOST_PER_OCTAVE) & (first > 1e-300) & (octaves < 2000)))
        count = int(per_octave[pending].min())
        rows = np.flatnonzero(pending & (per_octave == count))
        rows = rows[: max(1, _NUMBERS_IN_MEMORY // (count * (2 * size * size + 100)))]
        selected = distribution.rearranged(itemgetter((rows, None, None)))
        fine, coarse = _trapezoid(rates[rows], selected, first[rows], octaves[rows], count)
        agree = (np.abs(fine - coarse) <= _AGREEMENT * fine + NEGLIGIBLE).all(axis=(1, 2))
        # A density with jumps, or an overflow, shows as a total probability other than 1.
        agree &= np.abs(fine[:, 0, :size].sum(axis=-1) - 1) < 1e-10
        result[rows] = fine
        pending[rows[agree]] = False
        # More nodes cannot mend an overflow, so an infinite count refuses that point.
        per_octave[rows] *= np.where(np.isfinite(fine).all(axis=(1, 2)), 2, np.inf)
    return result


def _trapezoid(
    rates: Array, distribution: Lifetime, first: Array, octaves: Array, per_octave: int
) -> tuple[Array, Array]:
    """Return the trapezoid sums over every node and over every second node."""
    points, size, _ = rates.shape
    octave = np.arange(octaves.max(), dtype=np.int32)[:, None]
    base = first[:, None] * np.exp2(np.arange(per_octave) / per_octave)
    times = np.ldexp(base[:, None, :], octave)
    # In this order, since a heavy tail's density underflows while it still matters to the mean.
    survival = distribution.survival(times)
    weights = np.where(survival > 0, distribution.hazard(times) * times * survival, 0.0)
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
        raise QuadratureError(
            "this distribution is too spread out, too narrow (use a fixed time) or not smooth",
            bad=bad,
        )
