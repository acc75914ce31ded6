"""The log-likelihood of censored and truncated lifetimes, and its two scores.

A family describes u = log(time) - location, given a shape. Scores are derivatives with respect to
the location and to the log of the shape.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from relopt.arrays import Array, Mask
from relopt.models.lifetimes import Gamma

_Term = Callable[[float, Array], Any]


class Terms(NamedTuple):
    """One quantity for a failure's log density, and the same for a log survival."""

    failure: _Term
    survival: _Term


class Family(NamedTuple):
    value: Terms
    location_score: Terms
    shape_score: Terms


def _mills(z: Array) -> Any:
    """The standard normal hazard."""
    return np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))


def _gamma(shape: Any) -> Gamma:
    return Gamma(shape=shape, scale=1.0)


def _gamma_survival_shape_score(k: float, u: Array) -> Any:
    """SciPy has no derivative of the incomplete gamma function: a sixth-order difference."""
    step = 0.01 / (1 + np.sqrt(k) + np.minimum(k * np.abs(u - special.digamma(k)), 1e3))
    offsets = np.array([-3, -2, -1, 1, 2, 3])[:, None]
    hazards = _gamma(k * np.exp(step * offsets)).cumulative_hazard(_ages(u))
    return np.array([1, -9, 45, -45, 9, -1]) @ hazards / (60 * step)


def _ages(u: Array) -> Array:
    # An age that underflows still has a real chance under a small shape, so give no answer.
    return np.where(u > -700, np.exp(u), np.nan)


_WEIBULL = Family(
    Terms(lambda k, u: np.log(k) + k * u - np.exp(k * u), lambda k, u: -np.exp(k * u)),
    Terms(lambda k, u: k * np.expm1(k * u), lambda k, u: k * np.exp(k * u)),
    Terms(lambda k, u: 1 - k * u * np.expm1(k * u), lambda k, u: -k * u * np.exp(k * u)),
)
FAMILIES = {
    "weibull": _WEIBULL,
    "exponential": _WEIBULL,
    "lognormal": Family(
        Terms(
            lambda s, u: -((u / s) ** 2) / 2 - np.log(s * np.sqrt(2 * np.pi)),
            lambda s, u: special.log_ndtr(-u / s),
        ),
        Terms(lambda s, u: u / s**2, lambda s, u: _mills(u / s) / s),
        Terms(lambda s, u: (u / s) ** 2 - 1, lambda s, u: _mills(u / s) * u / s),
    ),
    "gamma": Family(
        Terms(
            lambda k, u: k * u - np.exp(u) - special.gammaln(k),
            lambda k, u: -_gamma(k).cumulative_hazard(_ages(u)),
        ),
        Terms(lambda k, u: np.exp(u) - k, lambda k, u: _ages(u) * _gamma(k).hazard(_ages(u))),
        Terms(lambda k, u: k * (u - special.digamma(k)), _gamma_survival_shape_score),
    ),
}


class Likelihood:
    """Times are taken relative to the longest, so the unit of time cannot affect the digits."""

    def __init__(
        self, family: Family, time: Array, failed: Mask, entry: Array, count: Array
    ) -> None:
        watched = (count > 0) & (time > entry)
        time, failed, entry, count = time[watched], failed[watched], entry[watched], count[watched]
        self._family, self.unit = family, float(time.max())
        late = entry > 0
        self._failures = np.log(time[failed] / self.unit), count[failed]
        # Late entry divides by the survival to that age: a running unit with a negative count.
        ages = np.concatenate([time[~failed], entry[late]])
        self._survivals = np.log(ages / self.unit), np.concatenate([count[~failed], -count[late]])
        with np.errstate(divide="ignore"):
            self._spans = np.log(time / self.unit), np.log(entry / time), count

    def value(self, log_shape: float, location: float) -> float:
        logs, counts = self._failures
        jacobian = counts @ (logs + np.log(self.unit))
        return float(self._total(self._family.value, log_shape, location) - jacobian)

    def location_score(self, log_shape: float, location: float) -> float:
        return self._total(self._family.location_score, log_shape, location)

    def shape_score(self, log_shape: float, location: float) -> float:
        return self._total(self._family.shape_score, log_shape, location)

    def weibull_location(self, log_shape: float) -> float:
        """The root of the Weibull location score, which has a closed form."""
        shape, (ends, starts, counts) = np.exp(log_shape), self._spans
        exposure = (counts * np.exp(shape * ends) * -np.expm1(shape * starts)).sum()
        return float(np.log(exposure / self._failures[1].sum()) / shape)

    def standard_errors(self, log_shape: float, location: float) -> Array:
        """Of the log shape and the location; infinite if the likelihood is flat."""
        point = np.array([log_shape, location])
        steps = 1e-5 * np.diag([1, np.exp(-abs(log_shape))])

        def scores(at: Array) -> Array:
            return np.array([self.shape_score(*at), self.location_score(*at)])

        with np.errstate(all="ignore"):
            (a, b), (c, d) = [
                (scores(point - h) - scores(point + h)) / (2 * h.sum()) for h in steps
            ]
            variances = np.array([d, a]) / (a * d - b * c)
            return np.where(variances > 0, np.sqrt(variances), np.inf)

    def _total(self, terms: Terms, log_shape: float, location: float) -> float:
        shape, total = float(np.exp(log_shape)), 0.0
        for term, (logs, counts) in zip(terms, (self._failures, self._survivals), strict=True):
            if logs.size:
                total += float((counts * term(shape, logs - location)).sum())
        return total
