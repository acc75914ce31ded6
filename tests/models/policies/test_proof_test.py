import mpmath as mp
import numpy as np
import pytest
from scipy import special

from relopt import Exponential, Gamma, InputError, LogLogistic, Lognormal, Uniform, Weibull
from relopt.models.policies.proof_test import Landmarks, ProofTest, hidden_time, survey
from relopt.models.simulation.proof_test import simulate_proof_test

GIVEN = {"test_time": 2, "repair_time": 24, "test_cost": 300, "repair_cost": 2000, "downtime_cost": 50}  # fmt: skip
WEIBULL = Weibull(shape=1.5, scale=20000)


def wait(distribution, intervals):
    column = np.reshape(intervals, (-1, 1)).astype(float)
    return hidden_time(
        distribution, column, Landmarks.of(distribution).take(np.zeros(len(column), int))
    )


@pytest.mark.parametrize(
    "distribution",
    [
        Weibull(shape=0.7, scale=1),
        Weibull(shape=3, scale=1),
        Weibull(shape=400, scale=1),
        Lognormal(mu=0, sigma=0.01),
        Gamma(shape=0.2, scale=1),
        LogLogistic(shape=30, scale=1),
        Uniform(low=0.7, high=1.3),
    ],
    ids=repr,
)
def test_the_hidden_time_is_the_plain_sum_less_the_mean(distribution):
    intervals, end = np.geomspace(3e-3, 50, 25), float(distribution.time_at_hazard(42.0))
    sums = [
        step * distribution.survival(step * np.arange(end / step + 2)).sum() for step in intervals
    ]
    np.testing.assert_allclose(
        wait(distribution, intervals), sums - distribution.mean(), rtol=1e-10
    )


def test_the_hidden_time_of_a_heavy_tail():
    # For a log-logistic shape of 2, the sum of 1 / (1 + (jT)^2) is known.
    intervals = [1e-12, 1e-3, 1, 1e4]
    with mp.workdps(50):
        right = [float(t / 2 + mp.pi / 2 * (mp.coth(mp.pi / t) - 1)) for t in intervals]
    np.testing.assert_allclose(wait(LogLogistic(shape=2, scale=1), intervals), right, rtol=1e-10)


def test_the_hidden_time_of_a_tiny_interval_with_an_infinite_density_at_0():
    # The Mellin expansion: T/2 + T Σ (-T^s)^k ζ(-ks) / k!
    step, shape, k = 1e-9, 0.3, np.arange(1, 8)
    terms = (-(step**shape)) ** k * special.zeta(-k * shape) / special.factorial(k)
    found = wait(Weibull(shape=shape, scale=1), step)
    np.testing.assert_allclose(found, step * (0.5 + terms.sum()), rtol=1e-10)


def test_an_endless_mean_life_leaves_only_the_tests():
    policy = ProofTest(life=LogLogistic(shape=0.8, scale=1), test_renews=False, **GIVEN)
    assert policy.measures(8)["unavailability"] == pytest.approx(0.2)


@pytest.mark.parametrize(("count", "right"), [(2, 9.591048318e-4), (3, 1.121214924e-3)])
def test_voted_groups(count, right):
    group = {"count": count, "needed": count - 1, "beta": 0.1, "repair_time": 8}
    found = ProofTest(life=Exponential(rate=2e-6), **group).measures(8760)
    assert found["unavailability"] == pytest.approx(right, rel=1e-9, abs=0)


def test_tiny_shares_keep_their_digits():
    found = ProofTest(life=Exponential(rate=1), count=[1, 3]).measures([[1e-12], [1e12]])
    np.testing.assert_allclose(found["unavailability"][0], [0.5e-12, 0.25e-36], rtol=1e-10)
    np.testing.assert_allclose(found["availability"][1], [1e-12, 11e-12 / 6], rtol=1e-10)


def test_just_past_the_earliest_failure():
    past = np.array([-0.5, 1e-13, 1e-6, 0.5])
    found = ProofTest(life=Uniform(low=1, high=2), test_renews=True).measures(1 + past)
    right = np.maximum(past, 0) ** 2 / 2 / (1 + past)
    np.testing.assert_allclose(found["unavailability"], right, rtol=1e-8, atol=1e-26)


@pytest.mark.parametrize("renews", [True, False])
def test_a_batch_is_its_points_one_by_one(renews):
    shapes, intervals = [0.6, 2, 30], [[10], [9000]]
    batch = ProofTest(life=Weibull(shape=shapes, scale=1e4), test_renews=renews, **GIVEN)
    found = batch.measures(intervals)["cost_rate"]
    for (row, column), value in np.ndenumerate(found):
        one = ProofTest(life=Weibull(shape=shapes[column], scale=1e4), test_renews=renews, **GIVEN)
        assert value == pytest.approx(one.measures(intervals[row][0])["cost_rate"], rel=1e-12)


@pytest.mark.parametrize(
    "given",
    [
        {"life": WEIBULL, "test_renews": True},
        {"life": WEIBULL, "test_renews": False},
        {"life": WEIBULL, "test_renews": True, "count": 3, "needed": 2, "beta": 0.2},
        {"life": Exponential(rate=1e-4)},
    ],
)
def test_the_simulation_agrees(given):
    policy = ProofTest(**given, **GIVEN | {"repair_time": 900, "repair_cost": 90_000})
    exact = policy.measures(7000)
    for name, found in simulate_proof_test(policy, 7000, runs=50_000, seed=1).items():
        assert abs(found.value - exact[name]) < found.high - found.low < 0.08 * exact[name]


@pytest.mark.parametrize(
    ("life", "test_time"),
    [(Weibull(shape=20, scale=1), 0.01), (Weibull(shape=40, scale=1), 1e-3), (Uniform(low=0.9, high=1), 3e-3)],
)  # fmt: skip
def test_the_search_finds_the_best_of_many_minima_and_every_range(life, test_time):
    grid = np.geomspace(0.01, 3, 4000)
    tests = life.survival(grid[:, None] * np.arange(140)).sum(axis=1)
    plain = 1 - life.mean() / (tests * (grid + test_time))
    level = 1.7 * plain.min()
    policy = ProofTest(life=life, test_renews=False, test_time=test_time)
    (found,) = survey(policy, "unavailability", 1, np.array([level]))
    assert 0.99 * plain.min() < found.least <= plain.min()
    inside = np.any([(low <= grid) & (grid <= high) for low, high in found.ranges], axis=0)
    assert len(found.ranges) > 1
    np.testing.assert_array_equal(inside[grid > 0.02], (plain <= level)[grid > 0.02])


def test_the_best_of_a_bounded_lifes_endless_dips():
    # With T = 1/j the wait is T/2, which no other interval beats, and N = (j + 1) / 2.
    policy = ProofTest(life=Uniform(low=0, high=1), test_renews=False, test_time=1e-6)
    (found,) = survey(policy, "unavailability", 1)
    j = np.arange(1, 3000)
    unavailability = 1 - 1 / ((j + 1) * (1 / j + 1e-6))
    assert found.best == pytest.approx(1 / j[unavailability.argmin()], rel=1e-8)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"life": WEIBULL}, "test_renews=True or test_renews=False"),
        ({"life": WEIBULL, "test_renews": False, "count": 2}, "only looks"),
        ({"life": Exponential(rate=1), "needed": 2}, "no more than the count"),
        ({"life": Exponential(rate=1), "beta": 2}, "common-cause share"),
    ],
)
def test_what_has_no_meaning_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        ProofTest(**given)
