"""The inverse Gaussian, Erlang, Rayleigh and Lindley distributions, and the gamma by its rate."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import relopt
from relopt import Erlang, Gamma, InputError, InverseGaussian, Lindley, Rayleigh
from relopt.models.fitting import Sample, fit_lifetime
from relopt.models.fitting.maximum_likelihood import refit
from relopt.models.lifetimes import LIFETIMES, families_to_compare


def wald_failure(mean, shape):
    def failed(t):
        root = mp.sqrt(shape / t)
        mirrored = mp.exp(2 * mp.mpf(shape) / mean) * mp.ncdf(-root * (t / mean + 1))
        return mp.ncdf(root * (t / mean - 1)) + mirrored

    return InverseGaussian(mean=mean, shape=shape), failed


def lindley_failure(theta):
    def failed(t):
        return 1 - (1 + theta * t / (1 + mp.mpf(theta))) * mp.exp(-theta * t)

    return Lindley(theta=theta), failed


CASES = [
    *(wald_failure(4, shape) for shape in (1e-4, 6, 4e4)),
    *(lindley_failure(theta) for theta in (1e-7, 0.5, 1e4)),
    (Rayleigh(scale=3), lambda t: 1 - mp.exp(-t * t / 18)),
    (Erlang(shape=2, rate=0.5), lambda t: 1 - (1 + t / 2) * mp.exp(-t / 2)),
]
each_case = pytest.mark.parametrize(("life", "failed"), CASES, ids=[repr(c[0]) for c in CASES])


@each_case
def test_hazards_keep_their_digits_in_both_tails(life, failed):
    hazards = np.array([1e-30, 1e-6, 0.3, 0.8, 5, 60, 200])
    times = life.time_at_hazard(hazards)
    with mp.workdps(160):
        totals = [-mp.log(1 - failed(mp.mpf(t))) for t in times]
        later = [-mp.log(1 - failed(mp.mpf(t) * (1 + mp.mpf("1e-25")))) for t in times]
        rates = [float((b - a) * 1e25 / t) for a, b, t in zip(totals, later, times, strict=True)]
    assert hazards == pytest.approx([float(total) for total in totals], rel=1e-10, abs=0)
    assert life.cumulative_hazard(times) == pytest.approx(hazards, rel=1e-10, abs=0)
    assert life.hazard(times) == pytest.approx(rates, rel=1e-10, abs=0)
    assert life.survival([0, np.inf]).tolist() == [1, 0]
    assert life.time_at_hazard([0, np.inf]).tolist() == [0, np.inf]
    assert life.hazard(np.inf) == life.final_hazard()


@pytest.mark.parametrize("life", [case[0] for case in CASES], ids=repr)
def test_means_and_samples_agree_with_the_survival(life):
    times = life.time_at_hazard([1e-3, 0.7, 9, 600])
    integrals = relopt.Lifetime.restricted_mean(life, times)
    assert life.restricted_mean(times) == pytest.approx(integrals, rel=1e-9)
    assert life.restricted_mean([0, np.inf]) == pytest.approx([0, integrals[-1]], rel=1e-9)
    assert life.mean() == pytest.approx(integrals[-1], rel=1e-9)
    drawn = life.sample(np.random.default_rng(1), 5_000)
    assert stats.kstest(drawn, life.failure_probability).pvalue > 0.001


def test_fits_match_the_closed_forms():
    times = np.random.default_rng(2).gamma(3.6, 20, 80)
    sample, mean = Sample.of(times), times.mean()

    def fitted(name):
        return fit_lifetime(sample, name).parameters

    assert fitted("rayleigh") == pytest.approx({"scale": np.sqrt(np.mean(times**2) / 2)})
    shape = 1 / np.mean(1 / times - 1 / mean)
    assert fitted("inverse-gaussian") == pytest.approx({"mean": mean, "shape": shape})
    theta = optimize.brentq(lambda x: (x + 2) / (x * (x + 1)) - mean, 1e-6, 1, xtol=1e-15)
    assert fitted("lindley") == pytest.approx({"theta": theta})
    stages = max(range(1, 12), key=lambda k: stats.gamma.logpdf(times, k, scale=mean / k).sum())
    assert fitted("erlang") == pytest.approx({"shape": stages, "rate": stages / mean})


@pytest.mark.parametrize("near", [(70, 200), (5, 1e5)])
def test_a_refit_matches_the_closed_form_from_near_and_far(near):
    times = np.random.default_rng(2).wald(70, 200, 45)
    life = refit(Sample.of(times), InverseGaussian(mean=near[0], shape=near[1]))
    shape = 1 / np.mean(1 / times - 1 / times.mean())
    assert (life.mean(), life.shape) == pytest.approx((times.mean(), shape), rel=1e-6)


def test_summaries_spell_inverse_gaussian():
    advice = relopt.interval(
        InverseGaussian(mean=70, shape=600), preventive_cost=1, corrective_cost=9
    )
    assert "Inverse Gaussian life" in str(advice)


def test_an_erlangs_bounds_allow_no_shape_below_1():
    # The failure rate falls, so one stage is best at every bound, as for the exponential.
    sample = Sample.of(100 * np.random.default_rng(5).weibull(0.5, 30))
    fit, one_stage = fit_lifetime(sample, "erlang"), fit_lifetime(sample, "exponential")
    assert (fit.bounds()["shape"][0], fit.intervals["shape"][0]) == pytest.approx((1, 1))
    assert fit.bounds()["rate"] == pytest.approx(one_stage.bounds()["rate"], rel=1e-6)
    assert fit.b_life(10) == pytest.approx(one_stage.b_life(10), rel=1e-6)


def test_an_erlang_fit_by_failure_mode_keeps_whole_shapes():
    lives = np.random.default_rng(3).gamma([[2.4], [5.5]], [[50], [20]], (2, 60))
    records = pd.DataFrame({"time": lives.min(0), "mode": np.where(lives.argmin(0), "b", "a")})
    records["event"] = 1
    assert "Erlang" in str(relopt.fit(records, distribution="erlang"))
    with pytest.raises(InputError, match="whole number"):
        relopt.fit(records, distribution="erlang", shape=2.5)


def test_a_default_fit_tries_none_of_them():
    assert list(families_to_compare())[:5] == list(LIFETIMES)[:5]
    assert not {"erlang", "inverse-gaussian", "lindley", "rayleigh"} & families_to_compare().keys()


def test_a_users_own_distribution_may_keep_one_of_the_names(monkeypatch):
    monkeypatch.setitem(LIFETIMES, "rayleigh", Rayleigh)

    class Mine(relopt.Weibull):
        name = "rayleigh"

    assert LIFETIMES["rayleigh"] is Mine


def test_a_rate_stands_for_the_scale_in_keywords_text_and_tables():
    costs = {"preventive_cost": 1, "corrective_cost": 9}
    expected = relopt.interval(Gamma(shape=3, scale=100), **costs).interval
    table = pd.DataFrame({"shape": [3], "rate": [0.01]})
    for name in ("gamma", "erlang"):
        found = [
            relopt.interval(distribution=name, shape=3, rate=0.01, **costs).interval,
            relopt.interval(distribution=name, shape=3, mtbf=300, **costs).interval,
            relopt.interval(life=f"{name}:shape=3,rate=0.01", **costs).interval,
            *relopt.interval(table, distribution=name, **costs).to_frame()["interval"],
        ]
        assert found == pytest.approx([expected] * 4)
    with pytest.raises(InputError, match="give one"):
        relopt.interval(distribution="gamma", shape=3, rate=0.01, scale=5, **costs)
    with pytest.raises(InputError, match="takes scale, but was given eta"):
        relopt.interval(distribution="rayleigh", eta=100, **costs)


STANDBY = """
[model]
kind = "states"
start = "2"
up = ["2", "1"]
transitions = [
  { from = "2", to = "1", rate = 0.05 },
  { from = "1", to = "0", rate = 0.05 },
  { from = "1", to = "2", clock = "repair" },
  { from = "0", to = "1", clock = "repair" },
]
clocks.repair = { distribution = %s }
"""


@pytest.mark.parametrize(
    ("written", "mean", "transform"),
    [
        ('"inverse-gaussian", mean = 4, shape = 6', 4, np.exp(1.5 * (1 - np.sqrt(1 + 1.6 / 6)))),
        ('"erlang", shape = 2, rate = 0.5', 4, 1.1**-2),
        ('"gamma", shape = 2.5, rate = 0.5', 5, 1.1**-2.5),
        ('"lindley", theta = 0.5', 10 / 3, 0.25 * 1.55 / (1.5 * 0.55**2)),
        (
            '"rayleigh", scale = 4',
            np.sqrt(8 * np.pi),
            1 - 0.2 * np.exp(0.02) * np.sqrt(2 * np.pi) * stats.norm.sf(0.2),
        ),
    ],
)
def test_as_a_repair_time_in_cold_standby(tmp_path, written, mean, transform):
    (path := tmp_path / "standby.toml").write_text(STANDBY % written)
    found = relopt.evaluate(path).measures
    assert found["mtsf"] == pytest.approx((2 - transform) / (0.05 * (1 - transform)), rel=1e-11)
    assert found["availability"] == pytest.approx(1 / (transform + 0.05 * mean), rel=1e-11)
    assert relopt.curves(path, times=[900]).availability == pytest.approx(found["availability"])
    assert written.split('"')[1] in str(relopt.explain(path))
