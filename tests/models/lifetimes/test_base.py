import numpy as np
import pytest
from scipy import stats

from relopt.models.lifetimes import (
    Exponential,
    Gamma,
    LogLogistic,
    Lognormal,
    Uniform,
    Weibull,
    as_lifetime,
)


@pytest.mark.parametrize(
    ("life", "peer"),
    [
        (Weibull(shape=0.7, scale=3), stats.weibull_min(0.7, scale=3)),
        (Gamma(shape=2.5, scale=3), stats.gamma(2.5, scale=3)),
        (Lognormal(mu=1, sigma=0.8), stats.lognorm(0.8, scale=np.e)),
        (Exponential(rate=0.5), stats.expon(scale=2)),
    ],
)
def test_each_distribution_agrees_with_scipy_in_both_tails(life, peer):
    times, wrapped = np.array([1e-6, 0.5, 4, 200]), as_lifetime(peer)
    for name in ("survival", "failure_probability", "hazard", "density", "restricted_mean"):
        assert getattr(life, name)(times) == pytest.approx(
            getattr(wrapped, name)(times), rel=1e-10, abs=0
        )
    assert life.time_at_hazard(life.cumulative_hazard(times)) == pytest.approx(times, rel=1e-10)
    assert life.mean() == pytest.approx(peer.mean())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "life",
    [
        Weibull(shape=2, scale=3),
        Gamma(shape=0.5, scale=3),
        Lognormal(mu=1, sigma=0.8),
        Exponential(rate=0.5),
        LogLogistic(shape=0.8, scale=3),
        LogLogistic(shape=2, scale=3),
        Uniform(low=1, high=2),
        as_lifetime(stats.gamma(2)),
    ],
    ids=repr,
)
def test_before_the_start_of_time_and_at_its_end(life):
    assert life.restricted_mean([0, np.inf]) == pytest.approx([0, float(life.mean())])
    assert (life.survival(-1), life.failure_probability(-1), life.density(-1)) == (1, 0, 0)
