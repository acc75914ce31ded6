"""The uniform law."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.domain import non_negative, positive, require
from relopt.models.lifetimes.base import HazardTrend, Lifetime, quiet
from relopt.models.lifetimes.parameter import Parameter
from relopt.models.lifetimes.probability_plot import Paper
from relopt.models.lifetimes.uniform_likelihood import EndsLikelihood, IntervalEndsLikelihood
from relopt.models.likelihood.base import Likelihood
from relopt.models.likelihood.sample import Sample


class Uniform(Lifetime):
    """A time that is as likely anywhere between two ends, and never outside them.

    Parameters
    ----------
    low
        The shortest time, 0 or more.
    high
        The longest, above `low`. Both may be arrays.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Uniform
    >>> Uniform(low=2, high=6).survival([1, 3, 7]).round(4)
    array([1.  , 0.75, 0.  ])
    """

    name = "uniform"
    comparable_by_aic = False
    inputs: ClassVar = {
        "low": Parameter("The shortest time.", ("shortest life",), positive=False, is_time=True),
        "high": Parameter("The longest time.", ("longest life",), is_time=True),
    }

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low = non_negative(low, "low")
        self.high = positive(high, "high")
        require(self.high > self.low, self.high, "above low", "high")

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        inside = np.clip(time, self.low, self.high)
        return np.asarray(np.log1p((inside - self.low) / (self.high - inside)))

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        return np.where(
            np.less(time, self.low), 0.0, 1 / np.maximum(np.subtract(self.high, time), 0.0)
        )

    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        total, width = np.asarray(cumulative_hazard, dtype=np.float64), self.high - self.low
        early, late = self.low - width * np.expm1(-total), self.high - width * np.exp(-total)
        return np.where(total < 0.5, early, late)

    def mean(self) -> Array:
        return (self.low + self.high) / 2

    def restricted_mean(self, time: ArrayLike) -> Array:
        past_low = np.clip(time, self.low, self.high) - self.low
        lost = past_low * (past_low / (self.high - self.low)) / 2
        return np.asarray(np.minimum(time, self.high) - lost)

    def closed_partial_mean(self, time: ArrayLike) -> Array:
        end = np.clip(time, self.low, self.high)
        return np.asarray((end - self.low) / (self.high - self.low) * (end + self.low) / 2)

    def final_hazard(self) -> Array:
        return np.full(self.batch_shape, np.inf)

    def hazard_trend(self) -> Array:
        return np.full(self.batch_shape, HazardTrend.RISING)

    def kinks(self) -> list[Array]:
        return [self.low, self.high]

    def paper(self) -> Paper:
        return Paper("uniform", np.asarray, np.asarray, log_time=False)

    @classmethod
    def likelihood_given(cls, sample: Sample, known: Mapping[str, float]) -> Likelihood:
        raise InputError("a uniform law has no shape, and cannot be fitted with a known end")

    @classmethod
    def likelihood(cls, sample: Sample) -> Likelihood:
        if sample.informative().has_intervals:
            return IntervalEndsLikelihood(sample)
        return EndsLikelihood(sample)
