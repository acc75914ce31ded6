import mpmath as mp
import pytest

from relopt.models.lifetimes import Gamma


def test_the_gamma_tail_where_the_survival_underflows():
    life, tail = Gamma(shape=3.5, scale=1), mp.gammainc(3.5, 2000)
    assert life.cumulative_hazard(2000) == pytest.approx(
        float(-mp.log(tail / mp.gamma(3.5))), rel=1e-14
    )
    assert life.hazard(2000) == pytest.approx(float(2000**2.5 * mp.exp(-2000) / tail), rel=1e-13)


@pytest.mark.parametrize("shape", [0.01, 0.5, 40])
def test_the_gamma_distribution_keeps_its_digits_around_its_middle(shape):
    life = Gamma(shape=shape, scale=1)
    for time in life.time_at_hazard([0.1, 0.8, 2.29, 2.31, 6]).tolist():
        with mp.workdps(30):
            left = mp.gammainc(shape, time, regularized=True)
            ended = shape * mp.gammainc(shape + 1, 0, time, regularized=True)
            density = mp.mpf(time) ** (mp.mpf(shape) - 1) * mp.exp(-time) / mp.gamma(shape)
            exact = [-mp.log(left), density / left, ended + time * left]
        found = [life.cumulative_hazard(time), life.hazard(time), life.restricted_mean(time)]
        assert found == pytest.approx([float(value) for value in exact], rel=1e-13, abs=0)
