"""The Weibull distribution."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.models.domain import positive
from relopt.models.lifetimes.base import SCALE, SHAPE, quiet, survivors_time, trend_by_shape
from relopt.models.lifetimes.log_time import LogTimeLifetime, LogTimeLikelihood


class WeibullFamily(LogTimeLifetime):
    """The likelihood's terms for the Weibull distribution, and for its cases of a fixed shape."""

    has_exact_location = True

    @staticmethod
    def u_at_hazard(shape: float, hazard: float) -> float:
        return float(np.log(hazard) / shape)

    @staticmethod
    def log_density(shape: float, u: Array) -> Array:
        return np.asarray(np.log(shape) + shape * u - np.exp(shape * u))

    @staticmethod
    def log_survival(shape: float, u: Array) -> Array:
        return np.asarray(-np.exp(shape * u))

    @staticmethod
    def density_location_score(shape: float, u: Array) -> Array:
        return np.asarray(shape * np.expm1(shape * u))

    @staticmethod
    def survival_location_score(shape: float, u: Array) -> Array:
        return np.asarray(shape * np.exp(shape * u))

    @staticmethod
    def density_shape_score(shape: float, u: Array) -> Array:
        return np.asarray(1 - shape * u * np.expm1(shape * u))

    @staticmethod
    def survival_shape_score(shape: float, u: Array) -> Array:
        return np.asarray(-shape * u * np.exp(shape * u))

    @staticmethod
    def exact_location(shape: float, likelihood: LogTimeLikelihood) -> float:
        """Return the location at which scale ** shape = Σ (time ** shape - entry ** shape) / r.

        Here r is the number of failures.
        """
        watched = -np.expm1(shape * likelihood.log_entry_shares)
        exposure = (likelihood.counts * np.exp(shape * likelihood.log_times) * watched).sum()
        return float(np.log(exposure / likelihood.failures) / shape)


class Weibull(WeibullFamily):
    """The usual distribution for wear-out: R(t) = exp(-(t / scale) ** shape).

    Parameters
    ----------
    shape
        Above 1 the failure rate rises with age, and below 1 it falls.
    scale
        The age by which 63.2% have failed. Both are above 0, and may be arrays.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Weibull
    >>> Weibull(shape=2, scale=100).survival([50, 100]).round(4)
    array([0.7788, 0.3679])
    """

    name = "weibull"
    inputs: ClassVar = {"shape": SHAPE, "scale": SCALE}

    def __init__(self, *, shape: ArrayLike, scale: ArrayLike) -> None:
        self.shape = positive(shape, "shape")
        self.scale = positive(scale, "scale")

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.float_power(np.divide(time, self.scale), self.shape)

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        return self.shape / self.scale * np.float_power(np.divide(time, self.scale), self.shape - 1)

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        return self.scale * np.float_power(cumulative_hazard, 1 / self.shape)

    def mean(self) -> Array:
        return np.asarray(self.scale * special.gamma(1 + 1 / self.shape))

    def restricted_mean(self, time: ArrayLike) -> Array:
        total = self.cumulative_hazard(time)
        ended = self.mean() * special.gammainc(1 + 1 / self.shape, total)
        return np.asarray(ended + survivors_time(time, np.exp(-total)))

    def closed_partial_mean(self, time: ArrayLike) -> Array:
        share = special.gammainc(1 + 1 / self.shape, self.cumulative_hazard(time))
        mean = self.mean()  # which overflows for a shape below about 0.006
        return np.asarray(np.where(np.isinf(mean), np.nan, mean) * share)

    def final_hazard(self) -> Array:
        return np.select([self.shape > 1, self.shape == 1], [np.inf, 1 / self.scale], 0.0)

    def hazard_trend(self) -> Array:
        return trend_by_shape(self.shape, self.batch_shape)

    def weibull_parameters(self) -> tuple[Array, Array]:
        return self.shape, self.scale

    def search_limit(self) -> Array:
        return self.time_at_hazard(1e12)
