"""Diagnostic tests as information that raises a Weibull shape.

This is our reading of the text of the "reliability and information" article, whose equations our
copy lacks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import at
from relopt.models.domain import check_resource_name, non_negative, positive, require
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
    """`count` tests of one kind add `information * count ** returns` to the shape.

    Parameters
    ----------
    count
        How many tests are made.
    information
        What the first one adds to the shape.
    returns
        Below 1, each further test adds less.
    cost, time
        The cost of one test, and the time for which it stops the unit.
    uses
        How much one test takes of each other resource, by name.

    Examples
    --------
    >>> Diagnostic(count=4, information=0.5, cost=20).returns
    1.0
    """

    count: ArrayLike
    information: ArrayLike
    returns: ArrayLike = 1.0
    cost: ArrayLike = 0.0
    time: ArrayLike = 0.0
    uses: Mapping[str, ArrayLike] = field(default_factory=dict)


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
    """Return the risk and cost of a test plan over the `horizon`, at a constant mean life.

    Parameters
    ----------
    mean_life
        The mean of the Weibull life, which tests do not change.
    horizon
        The time for which the unit must run.
    tests
        The plan.
    initial_shape
        The shape with no tests.
    repair_time, repair_cost
        What a failure takes.
    downtime_cost
        The cost of a unit of time stopped, for a repair or a test.

    Returns
    -------
    dict
        An array for each of `MEASURES`, and the total of each resource. The arguments broadcast.

    Raises
    ------
    InputError
        If a number is outside its range.

    Examples
    --------
    >>> plan = [Diagnostic(count=2, information=0.5)]
    >>> measures = predictive_measures(mean_life=100, horizon=50, tests=plan)
    >>> round(float(measures["failure_probability"]), 4)
    0.1783
    """
    mean_life, horizon = positive(mean_life, "mean_life"), positive(horizon, "horizon")
    repair_time = non_negative(repair_time, "repair_time")
    downtime_cost = non_negative(downtime_cost, "downtime_cost")
    repair_cost = non_negative(repair_cost, "repair_cost")
    shape = positive(initial_shape, "initial_shape")
    test_cost: Array | float = 0.0
    test_time: Array | float = 0.0
    used: dict[str, Array] = {}
    with np.errstate(over="ignore", invalid="ignore"):
        for index, test in enumerate(tests):
            with at("tests", index):
                count, time = non_negative(test.count, "count"), non_negative(test.time, "time")
                gain = np.float_power(count, positive(test.returns, "returns"))
                shape = shape + non_negative(test.information, "information") * gain
                each = non_negative(test.cost, "cost") + time * downtime_cost
                for name, amount in test.uses.items():
                    check_resource_name(name, MEASURES)
                    used[name] = used.get(name, 0.0) + count * non_negative(amount, "uses", name)
            test_cost, test_time = test_cost + count * each, test_time + count * time
        require(np.isfinite(shape + test_cost), shape + test_cost, "finite in effect", "tests")
        # The log of horizon / scale, where scale = mean / Γ(1 + 1/shape).
        log_ratio = np.log(horizon / mean_life) + special.gammaln(1 + 1 / shape)
        failure = -np.expm1(-np.exp(shape * log_ratio))
    loss = failure * (repair_time * downtime_cost + repair_cost)
    availability = horizon / (horizon + failure * repair_time + test_time)
    values = (shape, failure, loss, test_cost, loss + test_cost, availability, *used.values())
    return dict(zip((*MEASURES, *used), np.broadcast_arrays(*values), strict=True))


class ModifiedWeibull(Lifetime, register=False):
    """F(t) = 1 - exp(-(t / scale) ** (initial_shape + information_rate * t)).

    Parameters
    ----------
    scale
        The age by which 63.2% have failed.
    initial_shape
        The shape at age 0.
    information_rate
        The shape's growth in a unit of time.

    Raises
    ------
    InputError
        If information_rate * scale is above e² * initial_shape, where the hazard turns negative.

    Examples
    --------
    >>> life = ModifiedWeibull(scale=100, initial_shape=1, information_rate=0.02)
    >>> float(life.cumulative_hazard(50))
    0.25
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
