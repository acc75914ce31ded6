import numpy as np
import pytest
from scipy import stats

from relopt.errors import InputError
from relopt.models.lifetimes import as_lifetime


@pytest.mark.parametrize("life", [stats.norm(), stats.poisson(3), stats.weibull_min, "weibull"])
def test_what_is_no_lifetime_is_refused(life):
    with pytest.raises(InputError, match="lifetime"):
        as_lifetime(life)


@pytest.mark.parametrize(
    ("frozen", "mean"),
    [
        (stats.invweibull([0.4, 0.8, 1, 2]), [np.inf, np.inf, np.inf, np.sqrt(np.pi)]),
        (stats.fisk([0.8, 2], scale=1e4), [np.inf, 1e4 * np.pi / 2]),
        (stats.burr12(1, 0.5), np.inf),
        (stats.lomax(1.001), 1000),
        (stats.lognorm(15), np.exp(112.5)),
        (stats.uniform(1, 2), 2),
        (stats.gamma(0.003, scale=1000), 3),
        (stats.loguniform(1e-70, 1e70), 1e70 / np.log(1e140)),
    ],
)
def test_a_scipy_distribution_s_mean_is_infinite_exactly_where_its_tail_is_too_heavy(frozen, mean):
    assert as_lifetime(frozen).mean() == pytest.approx(mean)


def test_a_scipy_distribution_shows_its_name_and_numbers():
    assert repr(as_lifetime(stats.gamma(2, scale=3))) == "scipy.stats.gamma(2, scale=3)"
