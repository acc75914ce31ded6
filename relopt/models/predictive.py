"""Diagnostic tests as information that raises a Weibull shape.

This is our reading of the text of the "reliability and information" article, whose equations our
copy lacks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import at
from relopt.models.domain import non_negative, positive, require
from relopt.models.lifetimes import Lifetime

MEASURES = (
    "shape",
    "failure_probability",
    "expected_loss",
    "test_cost",
    "total_cost",
    "availability",
)


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    """`count` tests of one kind add `information * count ** returns` to the shape."""

    count: ArrayLike
    information: ArrayLike
    returns: ArrayLike = 1.0
    cost: ArrayLike = 0.0
    time: ArrayLike = 0.0


def predictive_measures(
    *,
    mean_life: ArrayLike,
    horizon: ArrayLike,
    tests: Sequence[Diagnostic],
    initial_shape: ArrayLike = 1.0,
    repair_time: ArrayLike = 0.0,
    downtime_cost: ArrayLike = 0.0,
    repair_cost: ArrayLike = 0.0,
) -> dict[str, Array]:
    """The risk and cost of a test plan over the `horizon`, at a constant mean life."""
    mean_life, horizon = positive(mean_life, "mean_life"), positive(horizon, "horizon")
    repair_time = non_negative(repair_time, "repair_time")
    downtime_cost = non_negative(downtime_cost, "downtime_cost")
    repair_cost = non_negative(repair_cost, "repair_cost")
    shape = positive(initial_shape, "initial_shape")
    test_cost: Any = 0.0
    test_time: Any = 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for index, test in enumerate(tests):
            with at("tests", index):
                count, time = non_negative(test.count, "count"), non_negative(test.time, "time")
                gain = np.float_power(count, positive(test.returns, "returns"))
                shape = shape + non_negative(test.information, "information") * gain
                each = non_negative(test.cost, "cost") + time * downtime_cost
            test_cost, test_time = test_cost + count * each, test_time + count * time
        require(np.isfinite(shape + test_cost), shape + test_cost, "finite in effect", "tests")
        log_ratio = np.log(horizon / mean_life) + special.gammaln(1 + 1 / shape)
        failure = -np.expm1(-np.exp(shape * log_ratio))
    loss = failure * (repair_time * downtime_cost + repair_cost)
    availability = horizon / (horizon + failure * repair_time + test_time)
    values = np.broadcast_arrays(shape, failure, loss, test_cost, loss + test_cost, availability)
    return dict(zip(MEASURES, values, strict=True))


class ModifiedWeibull(Lifetime, register=False):
    """F(t) = 1 - exp(-(t / scale) ** (initial_shape + information_rate * t)).

    Beyond information_rate * scale = e² * initial_shape the hazard turns negative, so that is
    refused.
    """

    name = "modified-weibull"
    parameter_names = ("scale", "initial_shape", "information_rate")

    def __init__(
        self, *, scale: ArrayLike, initial_shape: ArrayLike, information_rate: ArrayLike
    ) -> None:
        self.scale = positive(scale, "scale")
        self.initial_shape = positive(initial_shape, "initial_shape")
        self.information_rate = non_negative(information_rate, "information_rate")
        require(
            self.information_rate * self.scale <= np.exp(2) * self.initial_shape * (1 + 1e-15),
            self.information_rate,
            "at most e² * initial_shape / scale, or the hazard turns negative",
            "information_rate",
        )

    def _shape_at(self, time: ArrayLike) -> Array:
        return self.initial_shape + np.multiply(self.information_rate, time)

    @np.errstate(over="ignore")
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.float_power(np.divide(time, self.scale), self._shape_at(time))

    @np.errstate(over="ignore", divide="ignore")
    def hazard(self, time: ArrayLike) -> Array:
        ratio, shape = np.divide(time, self.scale), self._shape_at(time)
        slope = shape + special.xlogy(np.multiply(self.information_rate, time), ratio)
        return np.asarray(np.maximum(slope, 0) * np.float_power(ratio, shape - 1) / self.scale)

    @np.errstate(over="ignore", divide="ignore", invalid="ignore")
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        # The extra shape pulls the time from the plain Weibull's towards the scale.
        plain = np.log(cumulative_hazard) / self.initial_shape
        low, high = np.minimum(plain, 0), np.maximum(plain, 0)
        for _ in range(70):
            middle = (low + high) / 2
            early = np.less(self.cumulative_hazard(self.scale * np.exp(middle)), cumulative_hazard)
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.asarray(self.scale * np.exp((low + high) / 2))

    def mean(self) -> Array:
        return self.restricted_mean(self.time_at_hazard(700.0))
