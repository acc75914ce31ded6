"""The gamma distribution."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.domain import positive
from relopt.models.lifetimes.base import SCALE, SHAPE, Size, quiet, survivors_time, trend_by_shape
from relopt.models.lifetimes.log_time import LogTimeLifetime, Term
from relopt.models.lifetimes.probability_plot import Paper
from relopt.models.numerics.condensed import interpolated

# Under a shape below 1, SciPy's upper incomplete gamma function can take fifty times as long as
# the lower. So it is taken as 1 minus the lower down to this value, which costs one digit at most.
_LEAST_BY_SUBTRACTION = 0.1


class Gamma(LogTimeLifetime):
    """The time to pass `shape` exponential stages, each of mean `scale`.

    Parameters
    ----------
    shape
        Above 1 the failure rate rises towards 1 / scale, and below 1 it falls towards it.
    scale
        The mean over the shape. Both are above 0, and may be arrays.
    rate
        In place of `scale`: 1 over it.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Gamma
    >>> float(Gamma(shape=3, scale=10).mean())
    30.0
    """

    name = "gamma"
    inputs: ClassVar = {"shape": SHAPE, "scale": SCALE}
    reciprocals: ClassVar[Mapping[str, str]] = {"rate": "scale"}

    def __init__(
        self, *, shape: ArrayLike, scale: ArrayLike | None = None, rate: ArrayLike | None = None
    ) -> None:
        self.shape = positive(shape, "shape")
        if rate is not None and scale is None:
            with np.errstate(over="ignore"):
                scale = 1 / positive(rate, "rate")
        elif rate is not None or scale is None:
            raise InputError("the gamma distribution takes one of scale and rate")
        self.scale = positive(scale, "scale")

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        shape, x = np.broadcast_arrays(self.shape, np.divide(time, self.scale))
        lower, upper = _incomplete_gamma(shape, x)
        total = np.where(lower < 0.5, -np.log1p(-lower), -np.log(upper))
        # Near underflow, the survival is taken as the density over the hazard.
        far = (upper < 1e-250) & np.isfinite(x)
        if far.any():
            shape, x = shape[far], x[far]
            total[far] = np.log(_gamma_tail_hazard(shape, x)) - _gamma_log_density(shape, x)
        return np.asarray(total)

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        shape, x = np.broadcast_arrays(self.shape, np.divide(time, self.scale))
        _, upper = _incomplete_gamma(shape, x)
        rate = np.asarray(np.exp(_gamma_log_density(shape, x)) / upper)
        far = upper < 1e-250
        if far.any():
            rate[far] = np.where(np.isinf(x[far]), 1, _gamma_tail_hazard(shape[far], x[far]))
        return np.asarray(rate / self.scale)

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        shape, total = np.broadcast_arrays(self.shape, np.asarray(cumulative_hazard, np.float64))
        x, early = np.empty(total.shape), total < 0.5
        x[early] = special.gammaincinv(shape[early], -np.expm1(-total[early]))
        x[~early] = special.gammainccinv(shape[~early], np.exp(-total[~early]))
        return np.asarray(self.scale * x)

    def mean(self) -> Array:
        return self.shape * self.scale

    def restricted_mean(self, time: ArrayLike) -> Array:
        shape, x = np.broadcast_arrays(self.shape, np.divide(time, self.scale))
        _, survival = _incomplete_gamma(shape, x)
        return self.closed_partial_mean(time) + survivors_time(time, survival)

    def closed_partial_mean(self, time: ArrayLike) -> Array:
        share = special.gammainc(self.shape + 1, np.divide(time, self.scale))
        return np.asarray(self.mean() * share)

    def final_hazard(self) -> Array:
        return 1 / self.scale

    def hazard_trend(self) -> Array:
        return trend_by_shape(self.shape, self.batch_shape)

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        return rng.standard_gamma(self.shape, size) * self.scale

    def paper(self) -> Paper:
        """Return gamma probability paper, which depends on the shape."""
        return Paper(
            "gamma",
            height=lambda probability: np.log(special.gammaincinv(self.shape, probability)),
            probability=lambda height: special.gammainc(self.shape, np.exp(height)),
        )

    @staticmethod
    def steepness(shape: float) -> float:
        return float(2 + np.sqrt(shape))

    @staticmethod
    def at_many(term: Term, shape: float, u: Array) -> Array:
        # The early tail grows as exp(shape * u), and must keep its relative accuracy.
        return interpolated(lambda places: term(shape, places), u, shape + 4)

    @staticmethod
    def u_at_hazard(shape: float, hazard: float) -> float:
        failed = -np.expm1(-hazard)
        # So early, F is x ** shape / Γ(shape + 1) to rounding, and x itself may underflow.
        if (early := (np.log(failed) + special.gammaln(shape + 1)) / shape) < -40:
            return float(early)
        if hazard < 0.5:
            return float(np.log(special.gammaincinv(shape, failed)))
        return float(np.log(special.gammainccinv(shape, np.exp(-hazard))))

    @staticmethod
    def log_density(shape: float, u: Array) -> Array:
        return np.asarray(shape * u - np.exp(u) - special.gammaln(shape))

    @staticmethod
    def log_survival(shape: float, u: Array) -> Array:
        logs = -Gamma(shape=shape, scale=1.0).cumulative_hazard(_ages(u))
        if (early := u <= -700).any():
            logs[early] = np.log1p(-np.exp(shape * u[early] - special.gammaln(shape + 1)))
        return logs

    @staticmethod
    def density_location_score(shape: float, u: Array) -> Array:
        return np.asarray(np.exp(u) - shape)

    @staticmethod
    def survival_location_score(shape: float, u: Array) -> Array:
        return _ages(u) * Gamma(shape=shape, scale=1.0).hazard(_ages(u))

    @staticmethod
    def density_shape_score(shape: float, u: Array) -> Array:
        return np.asarray(shape * (u - special.digamma(shape)))

    @staticmethod
    def survival_shape_score(shape: float, u: Array) -> Array:
        """Return the score by a sixth-order difference, as SciPy has no such derivative."""
        steepness = np.minimum(shape * np.abs(u - special.digamma(shape)), 1e3)
        step = 0.01 / (1 + np.sqrt(shape) + steepness)
        offsets = np.array([-3, -2, -1, 1, 2, 3])[:, None]
        hazards = Gamma(shape=shape * np.exp(step * offsets), scale=1.0).cumulative_hazard(_ages(u))
        return np.asarray(np.array([1, -9, 45, -45, 9, -1]) @ hazards / (60 * step))


def _incomplete_gamma(shape: Array, x: Array) -> tuple[Array, Array]:
    """The regularized lower and upper incomplete gamma functions, of two arrays of one shape."""
    lower, early = np.ones(x.shape), x < shape + 1
    lower[early] = special.gammainc(shape[early], x[early])
    upper = np.asarray(1 - lower)
    late = upper < _LEAST_BY_SUBTRACTION
    upper[late] = special.gammaincc(shape[late], x[late])
    return np.where(early, lower, 1 - upper), upper


def _ages(u: Array) -> Array:
    # An age that underflows still has a real probability under a small shape, so give no answer.
    return np.where(u > -700, np.exp(u), np.nan)


def _gamma_log_density(shape: Array, x: Array) -> Array:
    return np.asarray(special.xlogy(shape - 1, x) - x - special.gammaln(shape))


def _gamma_tail_hazard(shape: Array, x: Array) -> Array:
    """Return the hazard by Legendre's continued fraction, where the survival underflows."""
    tail = np.zeros_like(x)
    for term in range(40, 0, -1):
        tail = term * (term - shape) / (x + 2 * term + 1 - shape - tail)
    return (x + 1 - shape - tail) / x
