import numpy as np
import pytest
from scipy import integrate, special, stats

from relopt.errors import DomainError
from relopt.models.degradation.cycle import wear_cycle
from relopt.models.degradation.gamma_process import GammaProcess, Steps, check_pace, check_units
from relopt.models.policies.wear import GammaWear
from relopt.models.simulation.wear import simulate_wear

LASER = {
    "shape_rate": 0.02875, "scale": 0.0708, "failure_level": 10, "inspection_cost": 10,
    "preventive_cost": 1000, "corrective_cost": 5000, "downtime_cost": 10,
}  # fmt: skip


def plain_cycle(step, threshold, level):
    shapes = step * np.arange(1, (threshold + 12 * threshold**0.5 + 50) / step + 2)
    count = 1 + special.gammainc(shapes, threshold).sum()

    def risks(margin):
        late = integrate.fixed_quad(special.gammaincc, 0, step, (margin,), n=80)
        return np.array([special.gammaincc(step, margin), late[0]])

    def added(x):
        density = np.exp((shapes - 1) * np.log(x) - x - special.gammaln(shapes)).sum()
        return density * (risks(level - x) - new)

    new = risks(level)
    points = threshold * np.array([0.5, 0.8, 0.95])
    rest = integrate.quad_vec(
        added, 0, threshold, epsabs=1e-13, epsrel=1e-10, points=points, limit=25
    )[0]
    return count, *(count * new + rest)


def test_a_batch_of_cycles_agrees_with_plain_sums_and_quadrature():
    cases = [(15.3, 117.6, 141.2), (0.05, 2, 3), (0.9, 1e-6, 2), (1.5, 3, 3), (40, 4950, 5000)]
    found = np.transpose(wear_cycle(*np.transpose(cases)))
    assert found == pytest.approx(np.array([plain_cycle(*case) for case in cases]), rel=1e-9)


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


def test_remaining_life():
    process = GammaProcess(0.02878357865, 0.07080101789)
    lives = [float(process.life_quantile(share, 10 - 6.88)) for share in (0.1, 0.5, 0.9)]
    assert lives == pytest.approx([1256.852467, 1542.547867, 1847.300692], rel=1e-8)
    assert process.life_quantile(0.5, -1) == process.mean_life(0) == 0
    mean = integrate.quad(lambda time: stats.gamma.cdf(0.3, 2 * time), 0, 20)[0]
    assert GammaProcess(2, 1).mean_life(0.3) == pytest.approx(mean, rel=1e-9)


def test_the_checks_seldom_fire_on_gamma_wear_and_do_on_other_wear():
    rng, unit, start = np.random.default_rng(0), np.repeat(range(12), 5), np.tile(range(5), 12)

    def fired(shapes, scales=1.0):
        steps = Steps(unit, start, start + 1.0, rng.gamma(shapes, scales, len(unit)))
        return check_pace(steps).significant, check_units(steps).significant

    assert np.sum([fired(shape) for shape in [0.5, 8] * 20]) <= 1
    assert fired(8 * ((start + 1) ** 1.6 - start**1.6))[0]
    assert fired(8, 1.15**unit) == (False, True)
