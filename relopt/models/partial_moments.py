"""Two integrals of a law from 0, which keep their relative accuracy where failure is rare."""

import numpy as np
from scipy import special

from relopt.arrays import Array
from relopt.models.lifetimes import Exponential, Gamma, Lifetime, Lognormal, Uniform, Weibull
from relopt.models.quadrature import integrate

# Below this chance of failure, time less the restricted mean has lost too many digits.
_RARE = 1e-3
_PIECES = np.array([0, 1e-6, 1e-3, 0.1, 0.5, 0.9, 0.99, 1])


def partial_mean(law: Lifetime, time: Array) -> Array:
    """The integral of t dF(t) from 0 to `time`."""
    closed = _closed_partial_mean(law, time)
    if closed is not None:
        return closed
    failed = law.failure_probability(time)
    mean = np.array(law.restricted_mean(time) - time * law.survival(time))
    rare = failed < _RARE
    mean[rare] = (time * failed)[rare] - _by_quadrature(law, time, rare)
    return mean


def integrated_failure(law: Lifetime, time: Array) -> Array:
    """The integral of F(t) dt from 0 to `time`."""
    return np.maximum(time * law.failure_probability(time) - partial_mean(law, time), 0.0)


@np.errstate(divide="ignore")
def _closed_partial_mean(law: Lifetime, time: Array) -> Array | None:
    # By exact type, as a user's subclass may have another hazard.
    if type(law) is Weibull:
        share = special.gammainc(1 + 1 / law.shape, law.cumulative_hazard(time))
    elif type(law) is Exponential:
        share = special.gammainc(2, law.rate * time)
    elif type(law) is Gamma:
        share = special.gammainc(law.shape + 1, time / law.scale)
    elif type(law) is Lognormal:
        share = special.ndtr((np.log(time) - law.mu) / law.sigma - law.sigma)
    elif type(law) is Uniform:
        end = np.clip(time, law.low, law.high)
        share = (end - law.low) * (end + law.low) / ((law.high - law.low) * (law.high + law.low))
    else:
        return None
    return np.asarray(law.mean() * share)


def _by_quadrature(law: Lifetime, time: Array, wanted: Array) -> Array:
    """The integral of F at the `wanted` times."""
    if not wanted.any():
        return np.empty(0)

    def column(value: Array) -> Array:
        return np.asarray(np.broadcast_to(value, wanted.shape)[wanted][:, None])

    laws, ends = law.rearranged(column), column(time)

    def failed(rows: Array, times: Array) -> Array:
        return laws.rearranged(lambda value: value[rows]).failure_probability(times)[None]

    kinks = [np.fmin(kink, ends) for kink in laws.kinks()]
    breaks = np.sort(np.hstack([ends * _PIECES, *kinks]), axis=1)
    return integrate(failed, breaks, tolerance=1e-11).ravel()
