import numpy as np
import pytest

from relopt.errors import DomainError
from relopt.models.policies.wear import GammaWear
from relopt.models.simulation.wear import simulate_wear

LASER = {
    "shape_rate": 0.02875, "scale": 0.0708, "failure_level": 10, "inspection_cost": 10,
    "preventive_cost": 1000, "corrective_cost": 5000, "downtime_cost": 10,
}  # fmt: skip


def test_the_best_interval_and_threshold():
    best = GammaWear(**LASER, failure="hidden").best()
    assert np.ravel(best[:2]) == pytest.approx([531.2496656, 8.326218421], rel=1e-7)
    assert best.cost_rate == pytest.approx([0.2513002303], rel=1e-9)


def test_the_best_of_several_minima_is_found():
    policy = GammaWear(**LASER | {"inspection_cost": 25})
    intervals = np.array([[854], [1150], [1352], [1650], [1981], [2900], [3941]])
    costs = policy.measures(intervals, np.arange(5, 8.1, 0.5))["cost_rate"].min(axis=1)
    assert costs[4] < min(costs[3], costs[5])
    best = policy.best()
    assert best.interval == pytest.approx([3941], rel=1e-3)
    assert best.cost_rate <= costs.min()


@pytest.mark.parametrize("failure", ["hidden", "seen"])
@pytest.mark.parametrize("changes", [{}, {"shape_rate": 0.0004, "scale": 5}])
def test_simulation_agrees(failure, changes):
    policy = GammaWear(**LASER | changes, failure=failure)
    exact = policy.measures(1200, 8.5)
    for name, found in simulate_wear(policy, 1200, 8.5, runs=20_000, seed=1).items():
        assert found.value == pytest.approx(exact[name], abs=found.high - found.low)


def test_a_threshold_beyond_failure_is_refused():
    with pytest.raises(DomainError, match="at most the failure level"):
        GammaWear(**LASER).measures(500, [9, 11])
