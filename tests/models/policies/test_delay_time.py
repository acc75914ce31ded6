from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import relopt
from relopt.models.policies.delay_time import DelayTime

COSTS = {"inspection_cost": 200, "preventive_cost": 500, "corrective_cost": 5000}
WEIBULL = relopt.Weibull(shape=2, scale=60)


def policy(delay=WEIBULL, detection=0.8, **changes):
    return DelayTime(delay=delay, detection=detection, **{"defect_rate": 0.05, **COSTS, **changes})


def test_a_weibull_delay_has_its_known_optimum():
    best = policy().best_interval()
    assert best == pytest.approx(12.58942795, rel=1e-9)
    expected = {"cost_rate": 49.54950558, "failure_share": 0.03850293439}
    assert policy().measures(best) == pytest.approx(expected, rel=1e-9)


def test_a_fixed_delay_has_its_known_optimum():
    fixed = policy(relopt.Fixed(time=60))
    assert fixed.best_interval() == 20
    assert fixed.measures(20)["cost_rate"] == pytest.approx(36.8, rel=1e-12)


@pytest.mark.parametrize("detection", [1, 0.95, 0.5, 0.1, 0.02])
def test_no_whole_division_of_a_fixed_delay_is_better(detection):
    looks = np.arange(1, 500)
    costs = 200 * looks / 60 + 0.05 * (500 + 4500 * (1 - detection) ** looks)
    assert policy(relopt.Fixed(time=60), detection).best_interval() == 60 / looks[costs.argmin()]


def test_a_fixed_delay_between_divisions():
    # 2.4 intervals: three inspections for 40% of the defects, and two for the rest.
    share = policy(relopt.Fixed(time=60)).measures(25)["failure_share"]
    assert share == pytest.approx(0.4 * 0.2**3 + 0.6 * 0.2**2, rel=1e-12)


@pytest.mark.parametrize(
    ("distribution", "peer"),
    [
        (relopt.Weibull(shape=0.6, scale=60), stats.weibull_min(0.6, scale=60)),
        (relopt.Weibull(shape=9, scale=60), stats.weibull_min(9, scale=60)),
        (relopt.Lognormal(mu=4, sigma=1.5), stats.lognorm(1.5, scale=np.exp(4))),
        (relopt.Gamma(shape=3, scale=20), stats.gamma(3, scale=20)),
        (relopt.LogLogistic(shape=3, scale=60), stats.fisk(3, scale=60)),
        (relopt.Uniform(low=20, high=90), stats.uniform(20, 70)),
    ],
)
@pytest.mark.parametrize(("detection", "interval"), [(1, 25), (0.6, 0.5), (0.015, 0.125)])
def test_the_share_agrees_with_quadrature_of_its_definition(
    distribution, peer, detection, interval
):
    misses = np.arange(int(60 / detection))
    weights = detection * (1 - detection) ** misses

    def fails(wait):
        return weights @ peer.cdf(wait + misses * interval)

    ends = np.array([0, 20, 25] if detection == 1 else [0, interval])
    # The cube smooths the start of a distribution whose density is infinite there.
    total = sum(
        integrate.fixed_quad(
            np.vectorize(lambda u, a=a, b=b: 3 * u**2 * (b - a) * fails(a + (b - a) * u**3)),
            *(0, 1),
            n=24,
        )[0]
        for a, b in pairwise(ends)
    )
    share = policy(distribution, detection).measures(interval)["failure_share"]
    assert share == pytest.approx(total / interval, rel=1e-8, abs=0)


def test_an_exponential_delay_agrees_with_its_closed_form_for_any_probability():
    detection = np.array([1, 0.5, 0.03, 1e-2, 1e-4, 1e-7])[:, None]
    interval = np.geomspace(1e-2, 1e4, 13)
    ends = -np.expm1(-interval / 60)
    found = detection * ends / (interval / 60) / (detection + ends - detection * ends)
    share = policy(relopt.Exponential(rate=1 / 60), detection).measures(interval)["failure_share"]
    np.testing.assert_allclose(share, 1 - found, rtol=1e-9)


def test_inspection_pays_only_below_its_break_even_cost():
    limit = 0.05 * 4500 * 0.8 * 30 * np.sqrt(np.pi)
    best = policy(inspection_cost=[200, 0.9999 * limit, 1.0001 * limit]).best_interval()
    assert best[0] == pytest.approx(12.58942795) and np.isfinite(best).tolist() == [1, 1, 0]


@pytest.mark.parametrize("delay", [WEIBULL, relopt.LogLogistic(shape=0.9, scale=60)], ids=repr)
def test_the_optimum_for_a_tiny_probability_is_a_minimum(delay):
    rare = policy(delay, 1e-4, inspection_cost=0.01)
    below, at, above = rare.measures(rare.best_interval() * np.array([0.999, 1, 1.001]))[
        "cost_rate"
    ]
    assert at < min(below, above)


def test_a_scipy_distribution_that_starts_late_agrees_with_the_closed_form():
    own, peer = policy(relopt.Uniform(low=50, high=60)), policy(stats.uniform(50, 10))
    assert peer.best_interval() == pytest.approx(own.best_interval(), rel=1e-9)
    assert peer.measures(5) == pytest.approx(own.measures(5), rel=1e-9, abs=0)


def test_a_point_does_not_depend_on_its_batch():
    detection, interval = [1, 0.8, 0.01], [5, 12, 0.1]
    together = policy(detection=detection).measures(interval)["cost_rate"]
    pairs = zip(detection, interval, strict=True)
    assert together.tolist() == [policy(detection=r).measures(t)["cost_rate"] for r, t in pairs]
