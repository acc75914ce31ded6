import mpmath as mp
import numpy as np
import pytest
from scipy import optimize

from relopt.models.fitting import Sample, fit_lifetime
from relopt.models.lifetimes import Lifetime

# Found failed, with and without late entry; wide and narrow intervals; exact; running.
MIXED = Sample.of(
    time=[3, 6, 9, 7 + 1e-11, 11, 14, 12],
    failed=[1, 1, 1, 1, 1, 0, 0],
    entry=[0, 2, 1, 0, 0, 4, 0],
    count=[2, 1, 3, 2, 1, 2, 1],
    last_seen=[0, 0, 5, 7, 11, 14, 12],
)
SURVIVALS = {
    "weibull": lambda t, shape, scale: mp.exp(-((t / scale) ** shape)),
    "lognormal": lambda t, mu, sigma: mp.ncdf((mu - mp.log(t)) / sigma),
    "gamma": lambda t, shape, scale: mp.gammainc(shape, t / scale, regularized=True),
    "exponential": lambda t, rate: mp.exp(-rate * t),
    "loglogistic": lambda t, shape, scale: 1 / (1 + (t / scale) ** shape),
    "uniform": lambda t, low, high: min(1, max(0, (high - t) / (high - low))),
}


class Own(Lifetime, register=False):
    name = "weibull"
    parameter_names = ("shape", "scale")

    def cumulative_hazard(self, time):
        return (time / self.scale) ** self.shape

    def hazard(self, time):
        return self.shape / self.scale * (time / self.scale) ** (self.shape - 1)


def exact_value(name, sample, parameters):
    def survival(t):
        return SURVIVALS[name](mp.mpf(t), *parameters) if t else 1

    total, step = 0, mp.mpf(10) ** -20
    for time, failed, entry, count, seen in np.array([*vars(sample).values()]).T.tolist():
        chance = survival(seen) - survival(time) if failed else survival(time)
        if failed and seen == time:
            chance = (survival(time) - survival(time + step)) / step
        total += count * mp.log(chance / survival(entry))
    return total


def inspected(records):
    rows = [list(row.values()) for row in records]
    time = [float(row[-3].strip() or row[0]) for row in rows]
    seen = [0 if row[-2] == "Left" else float(row[0]) for row in rows]
    failed = [row[-2] in ("Left", "Interval", "Failed") for row in rows]
    return Sample.of(time, failed, count=[float(row[-1]) for row in rows], last_seen=seen)


def test_published_bounds(public_rows):
    fit = fit_lifetime(inspected(public_rows("BearingCage")))
    assert fit.bounds()["shape"] == pytest.approx((0.97093179753, 3.5795383003), rel=1e-9)
    assert fit.b_life(10) == pytest.approx((3903.1266698, 2094.2807832, 22144.426762), rel=1e-9)
    bound = fit_lifetime(inspected(public_rows("ComponentB")), known={"shape": 2})
    assert bound.parameters["scale"] == pytest.approx(10250.177129, rel=1e-9)


@pytest.mark.parametrize("law", ["lognormal", "gamma", "loglogistic", Own])
def test_the_profile_has_fallen_by_chi_square_at_a_b_life_s_bounds(law):
    fit = fit_lifetime(MIXED, law)
    kind, low = type(fit.life), fit.b_life(10).low

    def fall(shape):
        unit = kind(mu=0, sigma=shape) if law == "lognormal" else kind(shape=shape, scale=1)
        scale = low / float(unit.time_at_hazard(-np.log(0.9)))
        point = [np.log(scale), shape] if law == "lognormal" else [shape, scale]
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
