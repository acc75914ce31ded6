"""The exponential distribution."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.models.domain import positive
from relopt.models.lifetimes.base import HazardTrend, Parameter, Size
from relopt.models.lifetimes.probability_plot import Paper, hazard_of, probability_of
from relopt.models.lifetimes.weibull import WeibullFamily


class Exponential(WeibullFamily):
    """A life that does not age: R(t) = exp(-rate * t).

    Parameters
    ----------
    rate
        Failures per unit of time, above 0. It may be an array.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Exponential
    >>> float(Exponential(rate=0.02).mean())
    50.0
    """

    name = "exponential"
    inputs: ClassVar = {
        "rate": Parameter("Failures per unit of time.", aliases=("failure rate", "lambda", "λ"))
    }

    def __init__(self, *, rate: ArrayLike) -> None:
        self.rate = positive(rate, "rate")

    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.multiply(self.rate, time)

    def hazard(self, time: ArrayLike) -> Array:
        return self.rate * np.ones(np.shape(time))

    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        return np.divide(cumulative_hazard, self.rate)

    def mean(self) -> Array:
        return 1 / self.rate

    def restricted_mean(self, time: ArrayLike) -> Array:
        return self.failure_probability(time) / self.rate

    def closed_partial_mean(self, time: ArrayLike) -> Array:
        return np.asarray(self.mean() * special.gammainc(2, self.cumulative_hazard(time)))

    def hazard_trend(self) -> Array:
        return np.full(self.batch_shape, HazardTrend.CONSTANT)

    def constant_rate(self) -> Array:
        return self.rate

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        return rng.standard_exponential(size) / self.rate

    def paper(self) -> Paper:
        return Paper("exponential", hazard_of, probability_of, log_time=False)

    # It is fitted as a Weibull distribution of shape 1.
    known_shape = 1.0
    shape_name = None
    location_name = "rate"

    @staticmethod
    def stretching(factor: float) -> float:
        return 1 / factor

    @staticmethod
    def parameters_at(shape: float, location: float) -> dict[str, float]:
        return {"rate": float(np.exp(-location))}

    @staticmethod
    def shape_and_location(parameters: Mapping[str, float]) -> tuple[float, float]:
        return 1.0, float(-np.log(parameters["rate"]))
