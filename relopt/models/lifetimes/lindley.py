"""The Lindley distribution."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.models.domain import positive
from relopt.models.lifetimes.base import (
    HazardTrend,
    Lifetime,
    Parameter,
    Size,
    quiet,
    survivors_time,
)

# From its starting bound, Newton's method reaches rounding in fewer steps than this.
_NEWTON_STEPS = 7


class Lindley(Lifetime):
    """A mixture of one exponential stage and two: R(t) = (1 + θ t / (1 + θ)) exp(-θ t).

    Its shape depends on the unit of time, since one stage has the probability θ / (1 + θ).

    Parameters
    ----------
    theta
        The rate of each stage, above 0. It may be an array.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Lindley
    >>> float(Lindley(theta=1).mean())
    1.5
    """

    name = "lindley"
    only_when_named = True
    inputs: ClassVar = {"theta": Parameter("The rate of each stage.", aliases=("θ",))}
    shape_name = None

    def __init__(self, *, theta: ArrayLike) -> None:
        self.theta = positive(theta, "theta")

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        x = np.multiply(self.theta, time)
        failed = (self.theta * -np.expm1(-x) + special.gammainc(2, x)) / (1 + self.theta)
        late = np.where(np.isinf(x), x, x - np.log1p(x / (1 + self.theta)))
        # Early in life the two terms of `late` cancel.
        return np.where(failed < 0.5, -np.log1p(-failed), late)

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        return np.asarray(self.theta / (1 + 1 / (self.theta * np.add(1.0, time))))

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        total = np.asarray(cumulative_hazard, dtype=np.float64)
        # With y = θ t / (1 + θ), the cumulative hazard is at least θ y, and at least
        # y² / (2 + 2 y). It is convex, so Newton's steps come down from that bound steadily.
        most = np.minimum(total / self.theta, total + np.sqrt(total) * np.sqrt(total + 2))
        bound = time = most * (1 + 1 / self.theta)
        for _ in range(_NEWTON_STEPS):
            time = time - (self.cumulative_hazard(time) - total) / self.hazard(time)
        return np.asarray(np.where(np.isinf(bound), bound, time))

    def mean(self) -> Array:
        return np.asarray((1 + 1 / (1 + self.theta)) / self.theta)

    def restricted_mean(self, time: ArrayLike) -> Array:
        return self.closed_partial_mean(time) + survivors_time(time, self.survival(time))

    def closed_partial_mean(self, time: ArrayLike) -> Array:
        x = np.multiply(self.theta, time)
        stages = special.gammainc(2, x) + 2 * special.gammainc(3, x) / self.theta
        return np.asarray(stages / (1 + self.theta))

    def final_hazard(self) -> Array:
        return self.theta

    def hazard_trend(self) -> Array:
        return np.full(self.batch_shape, HazardTrend.RISING)

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        has_two = rng.random(size) * (1 + self.theta) < 1
        return np.asarray(rng.standard_gamma(1.0 + has_two) / self.theta)
