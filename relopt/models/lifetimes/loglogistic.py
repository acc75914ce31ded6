"""The log-logistic distribution."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.models.domain import positive
from relopt.models.lifetimes.base import SCALE, SHAPE, HazardTrend, quiet
from relopt.models.lifetimes.log_time import LogTimeLifetime
from relopt.models.lifetimes.probability_plot import Paper


class LogLogistic(LogTimeLifetime):
    """A life with a heavy tail: R(t) = 1 / (1 + (t / scale) ** shape).

    Parameters
    ----------
    shape
        Above 1 the failure rate rises and then falls to 0. At 1 or below it only falls, and the
        mean is infinite.
    scale
        The median. Both are above 0, and may be arrays.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import LogLogistic
    >>> LogLogistic(shape=2, scale=100).survival([100, 300]).round(4)
    array([0.5, 0.1])
    """

    name = "loglogistic"
    other_names = ("log-logistic",)
    inputs: ClassVar = {"shape": SHAPE, "scale": SCALE}

    def __init__(self, shape: ArrayLike, scale: ArrayLike) -> None:
        self.shape = positive(shape, "shape")
        self.scale = positive(scale, "scale")

    def _log_odds(self, time: ArrayLike) -> Array:
        return np.asarray(self.shape * np.log(np.divide(time, self.scale)))

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.asarray(-special.log_expit(-self._log_odds(time)))

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        ratio = np.divide(time, self.scale)
        return np.asarray(self.shape / self.scale / (ratio + np.float_power(ratio, 1 - self.shape)))

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        total = np.asarray(cumulative_hazard, dtype=np.float64)
        log_odds = total + np.log(-np.expm1(-total))
        return np.asarray(self.scale * np.exp(log_odds / self.shape))

    @quiet
    def mean(self) -> Array:
        # The sine is the same at both angles, and the smaller keeps more digits.
        angle = np.pi * np.minimum(1, self.shape - 1) / self.shape
        return np.where(self.shape > 1, self.scale * np.pi / self.shape / np.sin(angle), np.inf)

    @quiet
    def restricted_mean(self, time: ArrayLike) -> Array:
        """The mean times the regularized incomplete beta function I(F(t); 1/shape, 1 - 1/shape)."""
        log_odds = self._log_odds(time)
        a, b = 1 / self.shape, (self.shape - 1) / self.shape
        early = special.betainc(a, b, special.expit(log_odds))
        late = special.betaincc(b, a, special.expit(-log_odds))
        closed = self.mean() * np.where(log_odds < 0, early, late)
        # The survival is still 1, to rounding.
        closed = np.where(log_odds < -40, time, closed)
        # With an infinite mean the closed form fails, and quadrature takes over.
        if np.all(self.shape > 1):
            return closed
        return np.where(self.shape > 1, closed, super().restricted_mean(time))

    def final_hazard(self) -> Array:
        return np.zeros(self.batch_shape)

    def hazard_trend(self) -> Array:
        trend = np.where(self.shape > 1, HazardTrend.OTHER, HazardTrend.FALLING)
        return np.broadcast_to(trend, self.batch_shape)

    def paper(self) -> Paper:
        return Paper("log-logistic", special.logit, special.expit)

    @staticmethod
    def u_at_hazard(shape: float, hazard: float) -> float:
        return float((hazard + np.log(-np.expm1(-hazard))) / shape)

    @staticmethod
    def log_density(shape: float, u: Array) -> Array:
        return np.asarray(
            np.log(shape) + special.log_expit(shape * u) + special.log_expit(-shape * u)
        )

    @staticmethod
    def log_survival(shape: float, u: Array) -> Array:
        return np.asarray(special.log_expit(-shape * u))

    @staticmethod
    def density_location_score(shape: float, u: Array) -> Array:
        return np.asarray(shape * np.tanh(shape * u / 2))

    @staticmethod
    def survival_location_score(shape: float, u: Array) -> Array:
        return np.asarray(shape * special.expit(shape * u))

    @staticmethod
    def density_shape_score(shape: float, u: Array) -> Array:
        return np.asarray(1 - shape * u * np.tanh(shape * u / 2))

    @staticmethod
    def survival_shape_score(shape: float, u: Array) -> Array:
        return np.asarray(-shape * u * special.expit(shape * u))
