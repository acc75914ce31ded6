import numpy as np
import pytest
from scipy import optimize, stats

from relopt.models.fitting import Sample, fit_lifetime
from relopt.models.fitting.smooth_test import SmoothAlternative, goodness_of_fit, group_difference
from relopt.models.lifetimes import Weibull


def quantiles(size):
    return (np.arange(size) + 0.5) / size


def weibull_ages(size, shape=2, scale=100):
    return scale * (-np.log1p(-quantiles(size))) ** (1 / shape)


def check(sample, distribution="weibull"):
    return goodness_of_fit(sample, fit_lifetime(sample, distribution).life)


def test_p_is_uniform_when_the_distribution_is_right():
    rng, found = np.random.default_rng(0), []
    for _ in range(60):
        life, end = rng.weibull(2, 80), rng.uniform(0.3, 2, 80)
        found.append(check(Sample.of(np.minimum(life, end), life < end)).p)
    assert stats.kstest(found, "uniform").pvalue > 0.05


@pytest.mark.parametrize(
    "distribution", ["weibull", "lognormal", "gamma", "loglogistic", "exponential", "uniform"]
)
def test_every_distribution_fails_on_a_mixture(distribution):
    assert check(
        Sample.of([*weibull_ages(50, 4, 10), *weibull_ages(50, 4, 100)]), distribution
    ).fits_badly


@pytest.mark.parametrize("rounding", [np.ceil, np.round, np.floor])
@pytest.mark.parametrize("shape", [0.8, 3])
def test_whole_days_raise_no_alarm(rounding, shape):
    assert not check(Sample.of(np.maximum(rounding(weibull_ages(20_000, shape, 6)), 1))).fits_badly


def test_a_slight_departure_is_significant_but_no_alarm():
    found = check(Sample.of(stats.gamma(1.3).ppf(quantiles(50_000))))
    assert found.p < 1e-4
    assert not found.fits_badly


def test_a_known_shape_is_tested_too():
    sample = Sample.of(weibull_ages(60, 3))
    life = Weibull(shape=1.2, scale=np.mean(sample.time**1.2) ** (1 / 1.2))
    assert goodness_of_fit(sample, life, known=["shape"]).fits_badly


def test_too_little_to_test():
    assert "8 failures" in check(Sample.of(weibull_ages(7))).untested
    two_looks = Sample.of([1, 2, 2], [1, 1, 0], count=[20, 30, 50], last_seen=[0, 1, 2])
    assert goodness_of_fit(two_looks, Weibull(shape=1.6, scale=2.5)).p is None


def test_the_groups_likelihood_against_a_direct_one():
    rng = np.random.default_rng(2)
    group, entry = np.arange(60) % 2, rng.uniform(0, 0.3, 60)
    seen = entry + rng.exponential(1 + group)
    time, failed = seen + rng.choice([0, 0.8], 60), rng.random(60) < 0.8
    sample = Sample.unmerged(time, failed, entry, last_seen=seen)

    def loss(logs):
        rate = np.exp(logs)[group]
        ending = np.where(sample.in_interval, -np.expm1(-rate * 0.8), rate)
        return (rate * (sample.last_seen - entry)).sum() - np.log(ending[failed]).sum()

    direct = optimize.minimize(loss, [0, 0])
    alternative = SmoothAlternative(sample, Weibull(shape=1, scale=1), group)
    found = alternative.best(np.empty((24, 0)), by_group=True)
    assert found.value == pytest.approx(-direct.fun, abs=1e-5)
    assert found.by_group == pytest.approx(np.exp(direct.x), rel=1e-3)


def two_groups(size, scale, **options):
    sample = Sample.unmerged([*weibull_ages(size), *weibull_ages(size, scale=scale)])
    return group_difference(
        sample, np.repeat(["a", "b"], size), fit_lifetime(sample).life, **options
    )


def test_groups_must_differ_clearly():
    half = two_groups(200, 50)
    assert (half.differs, half.worst, half.best, half.units) == (True, "b", "a", 200)
    assert (half.life_ratio, half.rate_ratio) == pytest.approx((0.5, 4), rel=0.05)
    slight = two_groups(10_000, 95)
    assert slight.p < 1e-6
    assert not slight.differs
    assert two_groups(30, 70, columns_tried=4).p == pytest.approx(4 * two_groups(30, 70).p)


def test_a_group_with_no_failures_counts():
    sample = Sample.unmerged([*weibull_ages(10), 150], [1] * 10 + [0], count=[1] * 10 + [10])
    life = fit_lifetime(sample).life
    found = group_difference(sample, ["a"] * 10 + ["b"], life)
    assert (found.differs, found.worst, found.rate_ratio) == (True, "a", np.inf)
    assert group_difference(sample, ["a"] * 11, life) is None


@pytest.mark.parametrize(
    ("name", "column", "worst"), [("BleedSystem", "Base", "D"), ("DeviceA", "DegreesC", "80")]
)
def test_public_groups(name, column, worst, public_rows):
    rows = public_rows(name)
    rows = [
        (float(r["Hours"]), r["Censoring Indicator"] == "Failed", int(r["Count"]), r[column])
        for r in rows
    ]
    hours, failed, count, labels = zip(*rows, strict=True)
    sample = Sample.unmerged(hours, failed, count=count)
    found = group_difference(sample, labels, fit_lifetime(sample).life, columns_tried=5)
    assert (found.differs, found.worst) == (True, worst)
