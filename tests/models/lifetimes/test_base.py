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
    ("law", "peer"),
    [
        (Weibull(shape=0.7, scale=3), stats.weibull_min(0.7, scale=3)),
        (Gamma(shape=2.5, scale=3), stats.gamma(2.5, scale=3)),
        (Lognormal(mu=1, sigma=0.8), stats.lognorm(0.8, scale=np.e)),
        (Exponential(rate=0.5), stats.expon(scale=2)),
    ],
)
def test_each_distribution_agrees_with_scipy_in_both_tails(law, peer):
    times, wrapped = np.array([1e-6, 0.5, 4, 200]), as_lifetime(peer)
    for name in ("survival", "failure_probability", "hazard", "density", "restricted_mean"):
        assert getattr(law, name)(times) == pytest.approx(
            getattr(wrapped, name)(times), rel=1e-10, abs=0
        )
    assert law.time_at_hazard(law.cumulative_hazard(times)) == pytest.approx(times, rel=1e-10)
    assert law.mean() == pytest.approx(peer.mean())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "law",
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
def test_before_the_start_of_time_and_at_its_end(law):
    assert law.restricted_mean([0, np.inf]) == pytest.approx([0, float(law.mean())])
    assert (law.survival(-1), law.failure_probability(-1), law.density(-1)) == (1, 0, 0)
