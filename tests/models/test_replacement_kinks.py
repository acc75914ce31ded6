"""An optimum at the start of the support, where the slope jumps past 0."""

import numpy as np
import pytest
from scipy import stats

import relopt
from relopt.models.replacement import Replacement

COSTS = {"preventive_cost": 1, "corrective_cost": 5}


@pytest.mark.parametrize("policy", ["age", "minimal-repair"])
@pytest.mark.parametrize(
    "life",
    [
        stats.weibull_min(0.5, loc=1000, scale=10),
        stats.weibull_min(0.05, loc=1000, scale=1e-3),
        stats.gamma(0.2, loc=1000, scale=50),
        stats.expon(loc=1000, scale=100),
    ],
)
def test_a_unit_is_replaced_just_as_it_could_first_fail(life, policy):
    best = Replacement(life, policy=policy, **COSTS).optimum(local=True)
    assert (best.interval, best.loss) == pytest.approx((1000, 0.001), rel=1e-10)


def test_the_kink_need_not_be_declared():
    class Guaranteed(relopt.Lifetime, register=False):
        name = "guaranteed"
        parameter_names = ("start",)

        def cumulative_hazard(self, time):
            return (np.maximum(time - self.start, 0) / 10) ** 0.5

        def hazard(self, time):
            return np.where(time > self.start, 0.05 / self.cumulative_hazard(time), 0)

    advice = relopt.interval(Guaranteed(start=1000), **COSTS)
    assert (advice.interval, advice.cost_rate) == pytest.approx((1000, 0.001), rel=1e-9)
