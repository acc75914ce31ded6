import mpmath as mp
import numpy as np
import pytest
from scipy import optimize

from relopt.models.fitting import Sample, fit_lifetime
from tests.models.exact_likelihood import MIXED, Own, exact_value, inspected


def test_published_bounds(public_rows):
    fit = fit_lifetime(inspected(public_rows("BearingCage")))
    assert fit.bounds()["shape"] == pytest.approx((0.97093179753, 3.5795383003), rel=1e-9)
    assert fit.b_life(10) == pytest.approx((3903.1266698, 2094.2807832, 22144.426762), rel=1e-9)
    bound = fit_lifetime(inspected(public_rows("ComponentB")), known={"shape": 2})
    assert bound.parameters["scale"] == pytest.approx(10250.177129, rel=1e-9)


@pytest.mark.parametrize("distribution", ["lognormal", "gamma", "loglogistic", Own])
def test_the_profile_has_fallen_by_chi_square_at_a_b_life_s_bounds(distribution):
    fit = fit_lifetime(MIXED, distribution)
    kind, low = type(fit.life), fit.b_life(10).low

    def fall(shape):
        unit = (
            kind(mu=0, sigma=shape) if distribution == "lognormal" else kind(shape=shape, scale=1)
        )
        scale = low / float(unit.time_at_hazard(-np.log(0.9)))
        point = [np.log(scale), shape] if distribution == "lognormal" else [shape, scale]
        with mp.workdps(40):
            return fit.log_likelihood - float(exact_value(kind.name, MIXED, point))

    least = optimize.minimize_scalar(fall, bounds=(0.15, 4), method="bounded").fun
    assert least == pytest.approx(3.841458820694124 / 2, abs=1e-8)
    assert fit.reliability_at(low).low == pytest.approx(0.9, rel=1e-8)


def test_bounds_that_the_records_leave_open():
    sample = Sample.of([5, 5, 10, 10], [1, 0, 1, 0], count=[2, 3, 3, 2], last_seen=0)
    assert fit_lifetime(sample, "uniform").bounds()["low"][0] == 0
    fit = fit_lifetime(sample)
    assert fit.bounds()["shape"][0] == 0
    assert fit.bounds()["scale"] == (0, np.inf)
    assert fit.b_life(10).low == 0


def test_the_band_follows_the_bounds_at_each_age():
    fit, ages = fit_lifetime(MIXED), np.geomspace(0.5, 30, 60)
    low, high = fit.band(ages)
    for index in (3, 26, 40, 47):
        _, least, most = fit.reliability_at(ages[index])
        expected = pytest.approx((1 - most, 1 - least), abs=0.01 * (most - least))
        assert (low[index], high[index]) == expected
