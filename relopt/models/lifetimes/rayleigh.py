"""The Rayleigh distribution."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.models.domain import positive
from relopt.models.lifetimes.base import HazardTrend, Parameter, quiet
from relopt.models.lifetimes.weibull import WeibullFamily

_ROOT_TWO = math.sqrt(2)


class Rayleigh(WeibullFamily):
    """A life whose failure rate grows in step with age: R(t) = exp(-t ** 2 / (2 scale ** 2)).

    Parameters
    ----------
    scale
        The likeliest time, as in SciPy. It is above 0, and may be an array.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Rayleigh
    >>> round(float(Rayleigh(scale=10).mean()), 6)
    12.533141
    """

    name = "rayleigh"
    only_when_named = True
    # A Weibull's headers, such as eta, would mean another number.
    inputs: ClassVar = {"scale": Parameter("The likeliest time.", is_time=True)}

    def __init__(self, *, scale: ArrayLike) -> None:
        self.scale = positive(scale, "scale")

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.square(np.divide(time, self.scale)) / 2

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        return np.divide(time, self.scale) / self.scale

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        return self.scale * np.sqrt(np.multiply(2.0, cumulative_hazard))

    def mean(self) -> Array:
        return self.scale * math.sqrt(math.pi / 2)

    def restricted_mean(self, time: ArrayLike) -> Array:
        return np.asarray(self.mean() * special.erf(np.divide(time, _ROOT_TWO * self.scale)))

    def closed_partial_mean(self, time: ArrayLike) -> Array:
        return np.asarray(self.mean() * special.gammainc(1.5, self.cumulative_hazard(time)))

    def final_hazard(self) -> Array:
        return np.full(self.batch_shape, np.inf)

    def hazard_trend(self) -> Array:
        return np.full(self.batch_shape, HazardTrend.RISING)

    def weibull_parameters(self) -> tuple[Array, Array]:
        return np.full((), 2.0), _ROOT_TWO * self.scale

    def search_limit(self) -> Array:
        return self.time_at_hazard(1e12)

    # It is fitted as a Weibull distribution of shape 2.
    known_shape = 2.0
    shape_name = None

    @staticmethod
    def parameters_at(shape: float, location: float) -> dict[str, float]:
        return {"scale": float(np.exp(location)) / _ROOT_TWO}

    @staticmethod
    def shape_and_location(parameters: Mapping[str, float]) -> tuple[float, float]:
        return 2.0, float(np.log(_ROOT_TWO * parameters["scale"]))
