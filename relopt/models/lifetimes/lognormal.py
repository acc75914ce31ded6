"""The lognormal distribution."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.models.domain import finite, positive
from relopt.models.lifetimes.base import Parameter, Size, quiet, survivors_time
from relopt.models.lifetimes.log_time import LogTimeLifetime
from relopt.models.lifetimes.probability_plot import Paper


class Lognormal(LogTimeLifetime):
    """A time whose logarithm is normal. Its failure rate rises and then falls to 0.

    Parameters
    ----------
    mu
        The mean of the natural logarithm of the time.
    sigma
        Its standard deviation, above 0. Both may be arrays.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Lognormal
    >>> float(Lognormal(mu=0, sigma=0.5).survival(1))
    0.5
    """

    name = "lognormal"
    inputs: ClassVar = {
        "mu": Parameter("The mean of the log of the time.", aliases=("μ",), positive=False),
        "sigma": Parameter("The standard deviation of the log of the time.", aliases=("σ",)),
    }

    def __init__(self, *, mu: ArrayLike, sigma: ArrayLike) -> None:
        self.mu = finite(mu, "mu")
        self.sigma = positive(sigma, "sigma")

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.asarray(-special.log_ndtr((self.mu - np.log(time)) / self.sigma))

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        z = (np.log(time) - self.mu) / self.sigma
        rate = np.sqrt(2 / np.pi) / (special.erfcx(z / np.sqrt(2)) * self.sigma * time)
        return np.where(np.isinf(z), 0.0, rate)

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        z = special.ndtri_exp(np.negative(cumulative_hazard))
        return np.asarray(np.exp(self.mu - self.sigma * z))

    @quiet
    def mean(self) -> Array:
        return np.exp(self.mu + self.sigma * self.sigma / 2)

    @quiet
    def restricted_mean(self, time: ArrayLike) -> Array:
        z = (np.log(time) - self.mu) / self.sigma
        return self.closed_partial_mean(time) + survivors_time(time, special.ndtr(-z))

    @quiet
    def closed_partial_mean(self, time: ArrayLike) -> Array:
        z = (np.log(time) - self.mu) / self.sigma
        return np.asarray(self.mean() * special.ndtr(z - self.sigma))

    def final_hazard(self) -> Array:
        return np.zeros(self.batch_shape)

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        return np.exp(self.sigma * rng.standard_normal(size)) * np.exp(self.mu)

    def paper(self) -> Paper:
        return Paper("lognormal", special.ndtri, special.ndtr)

    shape_name = "sigma"
    location_name = "mu"

    @staticmethod
    def steepness(shape: float) -> float:
        return 1 / shape

    @staticmethod
    def u_at_hazard(shape: float, hazard: float) -> float:
        return float(-shape * special.ndtri_exp(-hazard))

    @staticmethod
    def stretching(factor: float) -> float:
        return math.log(factor)

    @staticmethod
    def parameters_at(shape: float, location: float) -> dict[str, float]:
        return {"mu": location, "sigma": shape}

    @staticmethod
    def shape_and_location(parameters: Mapping[str, float]) -> tuple[float, float]:
        return parameters["sigma"], parameters["mu"]

    @staticmethod
    def log_density(shape: float, u: Array) -> Array:
        return np.asarray(-((u / shape) ** 2) / 2 - np.log(shape * np.sqrt(2 * np.pi)))

    @staticmethod
    def log_survival(shape: float, u: Array) -> Array:
        return np.asarray(special.log_ndtr(-u / shape))

    @staticmethod
    def density_location_score(shape: float, u: Array) -> Array:
        return u / shape**2

    @staticmethod
    def survival_location_score(shape: float, u: Array) -> Array:
        return _normal_hazard(u / shape) / shape

    @staticmethod
    def density_shape_score(shape: float, u: Array) -> Array:
        return (u / shape) ** 2 - 1

    @staticmethod
    def survival_shape_score(shape: float, u: Array) -> Array:
        return _normal_hazard(u / shape) * u / shape


def _normal_hazard(z: Array) -> Array:
    return np.asarray(np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))
