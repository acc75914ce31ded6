"""The MTSF of independent parts as one integral over time, where the joint chain is too large.

The integral is a trapezoid sum over log t, which converges geometrically. The sum over every second
node checks it.

References
----------
D. Aldous and J. A. Fill (2002), "Reversible Markov Chains and Random Walks on Graphs", chapter 2,
for the mean hitting time in terms of the fundamental matrix.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.states import propagator
from relopt.warning import warn

# Halving the spacing squares the error, so this gap between the two sums leaves about 1e-14.
_AGREEMENT = 1e-7
_NODES_PER_OCTAVE = (4, 8, 16, 32, 64, 128)
# Until this share of the quickest mean time, the integrand has its value at 0.
_EARLY = 1e-14
_NEGLIGIBLE = 1e-280
_LATEST = 1e300


def series_mtsf(parts: Sequence[Array]) -> float:
    """The integral of the product of the parts' reliabilities.

    Parameters
    ----------
    parts
        Each part's square matrix of rates. It starts in the first state, and the last is down.

    Returns
    -------
    float
        The mean time until any part is down.
    """
    fastest = sum(float(rates.sum(axis=1).max()) for rates in parts)
    if not fastest:
        return np.inf

    def octaves(times: Array) -> Iterator[Array]:
        steps = [
            propagator.propagate(np.broadcast_to(rates, (len(times), *rates.shape)), times)
            for rates in parts
        ]
        while True:
            yield np.prod([step[:, 0, : step.shape[1] - 1].sum(axis=1) for step in steps], axis=0)
            steps = [propagator.doubled(step) for step in steps]

    return _integral(octaves, _EARLY / fastest)


def parallel_mtsf(counts: Array, failure: Array, repair: Array) -> float:
    """The mean time until all units are down at once, if none ever waits for repair.

    The time from state 0 to state f is the integral of (P_ff(t) - P_0f(t)) / pi_f, and each of
    these is a product over the units. With e = exp(-(failure + repair) t) for each unit, the
    integrand is prod(1 + e repair / failure) - prod(1 - e).

    Parameters
    ----------
    counts, failure, repair
        For each group: its units, all working at first, and their two rates.

    Returns
    -------
    float
    """
    if not failure.all():
        return np.inf

    def octaves(times: Array) -> Iterator[Array]:
        while True:
            fading = np.exp(-np.outer(times, failure + repair))
            from_down = (counts * np.log1p(fading * repair / failure)).sum(axis=1)
            from_start = (counts * np.log1p(-fading)).sum(axis=1)
            # The first is above 0 and the second below, so no digits cancel.
            yield np.expm1(from_down) - np.expm1(from_start)
            times = 2 * times

    time = _integral(octaves, _EARLY / float((counts * (failure + repair)).sum()))
    if time == np.inf:
        warn("the MTSF is finite but near or above 1e300, so it is given as infinite")
    return time


def _integral(octaves: Callable[[Array], Iterator[Array]], first: float) -> float:
    """Of a falling function, which `octaves` gives at some times and at each doubling of them."""
    for per_octave in _NODES_PER_OCTAVE:
        times = first * np.exp2(np.arange(per_octave) / per_octave)
        sums = np.zeros(per_octave)
        with np.errstate(all="ignore"):
            for values in octaves(times):
                sums += values * times
                if values[0] < _NEGLIGIBLE:
                    break
                if times[-1] > _LATEST or np.isinf(sums).any():
                    return np.inf
                times = 2 * times
        fine, coarse = np.log(2) * sums.mean(), np.log(2) * sums[::2].mean()
        if abs(fine - coarse) <= _AGREEMENT * fine:
            return float(fine)
    raise AccuracyError(
        "cannot vouch for a result: the integral of the reliability does not settle"
    )
