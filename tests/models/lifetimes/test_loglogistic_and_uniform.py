import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import relopt
from relopt import Exponential, InputError, LogLogistic, Uniform
from relopt.models.fitting import Sample, fit_lifetime
from relopt.models.renewal import point_availability, renewal_function
from relopt.models.replacement import Replacement
from relopt.models.simulation.states import simulate_states
from relopt.models.states import StateModel, Transition
from relopt.models.utility import Component, UtilityModel


def close(value, tolerance=1e-10):
    return pytest.approx(value, rel=tolerance, abs=0)


@pytest.mark.parametrize(
    ("life", "peer"),
    [(LogLogistic(2.5, 3), stats.fisk(2.5, scale=3)), (Uniform(1, 9), stats.uniform(1, 8))],
)
def test_formulas_and_samples_agree_with_scipy(life, peer):
    times = np.array([1e-4, 0.5, 4, 8.9, 20])
    assert life.survival(times) == close(peer.sf(times))
    assert life.failure_probability(times) == close(peer.cdf(times))
    assert life.density(times) == close(peer.pdf(times))
    assert life.time_at_hazard([0.01, 3]) == close(peer.isf(np.exp([-0.01, -3])))
    assert life.mean() == close(peer.mean())
    assert stats.kstest(life.sample(np.random.default_rng(1), 2000), peer.cdf).pvalue > 0.01


@pytest.mark.parametrize("shape", [0.2, 0.5, 1, 1 + 1e-9, 1.5, 60])
def test_the_log_logistic_restricted_mean(shape):
    times, k = [1e-9, 0.7, 5, 1e12], mp.mpf(shape)
    exact = [float(t * mp.hyp2f1(1, 1 / k, 1 + 1 / k, -(mp.mpf(t) ** k)).real) for t in times]
    life = LogLogistic(shape, 1)
    assert life.restricted_mean(times) == close(exact)
    assert np.isinf(life.mean()) == (shape <= 1)


def standby(rate, repair):
    moves = [Transition("2", "1", rate=rate), Transition("1", "0", rate=rate)]
    moves += [Transition("1", "2", clock="repair"), Transition("0", "1", clock="repair")]
    return StateModel(start="2", up=["2", "1"], transitions=moves, clocks={"repair": repair})


@pytest.mark.parametrize(("low", "high"), [(0, 3), (2, 6), (5, 5.001)])
def test_a_uniform_clock(low, high):
    rates = np.array([1e-7, 0.1, 30])
    found = standby(rates, Uniform(low, high)).measures()
    with mp.workdps(50):
        for index, rate in enumerate(map(mp.mpf, rates)):
            spared = (mp.exp(-rate * low) - mp.exp(-rate * high)) / rate / (mp.mpf(high) - low)
            down = 1 - 1 / (spared + rate * (mp.mpf(low) + high) / 2)
            assert found["mtsf"][index] == close(float((1 + 1 / (1 - spared)) / rate))
            assert found["unavailability"][index] == close(float(down))


@pytest.mark.parametrize("shape", [1.1, 4])
def test_a_log_logistic_clock(shape):
    spared = mp.quad(lambda p: mp.exp(-0.2 * (p / (1 - p)) ** (1 / shape)), [0, 0.5, 0.9, 0.99, 1])
    exact = 1 / (spared + 0.1 * stats.fisk(shape, scale=2).mean())
    assert standby(0.1, LogLogistic(shape, 2)).measures()["availability"] == close(float(exact))


def test_a_clock_with_no_mean_is_not_simulated():
    with pytest.raises(InputError, match="infinite mean"):
        simulate_states(standby(0.1, LogLogistic(1, 2)), runs=10, seed=1)


@pytest.mark.parametrize(("low", "high"), [(0, 1.3), (0.7, 1.9), (9, 11)])
def test_the_uniform_renewal_function_at_and_between_its_kinks(low, high):
    times = np.array([high / 3, low + 1e-3, high, low + high, 3.3 * high, 6 * (low + high)])

    def ended(count, time):
        return stats.irwinhall(count).cdf((time - count * low) / (high - low))

    exact = sum(ended(count, times) for count in range(1, 36))
    assert renewal_function(Uniform(low, high), times)[0] == pytest.approx(exact, 1e-6, 1e-7)


def test_a_heavy_tail_bends_the_renewal_function_for_long():
    life, rng = LogLogistic(1.3, 1), np.random.default_rng(2)
    ends = stats.fisk(1.3).rvs((1000, 1500), random_state=rng).cumsum(axis=1)
    counts = (ends < 2000).sum(axis=1)
    found = renewal_function(life, np.array([2000.0]))[0][0]
    assert found == pytest.approx(counts.mean(), abs=4 * stats.sem(counts))


def test_point_availability_at_a_uniform_life_s_kinks():
    times = np.array([1.5, 2, 2.7, 3, 3.9])
    # Before time 4 there is at most one failure.
    down = np.exp(-times) * (np.exp(np.clip(times, 2, 3)) - np.exp(2))
    found = point_availability(Uniform(2, 3), Exponential(rate=1), times)
    assert found == pytest.approx(1 - down, abs=1e-7)


def test_utility_with_a_uniform_life():
    part = Component(life=Uniform(2, 6), decay=0.1)
    found = UtilityModel(components=[part], intervals=[10, 5]).measures()
    alive = stats.uniform(2, 4).sf
    output = integrate.quad(lambda t: np.exp(-0.1 * t) * alive(t), 0, 6, points=[2])[0]
    assert found["utility"] == close(output / 4)
    assert found["failure_probability"] == 1


@pytest.mark.parametrize("policy", ["age", "minimal-repair", "block"])
def test_a_uniform_life_is_replaced_at_its_kink_when_failures_are_dear(policy):
    plan = Replacement(Uniform(4, 6), policy=policy, preventive_cost=1, corrective_cost=20)
    best = plan.optimum()
    assert (best.interval, best.loss) == close((4, 0.25), 1e-7)


def test_age_replacement_of_a_uniform_life_from_zero():
    best = Replacement(Uniform(0, 1), preventive_cost=1, corrective_cost=5).optimum()
    assert best.interval == close(0.5)  # the root of 2t² + t - 1


def test_a_censored_log_logistic_fit_is_scipy_s():
    lives = stats.fisk(3, scale=50).rvs(60, random_state=1)
    fit = fit_lifetime(Sample.of(np.minimum(lives, 70), lives < 70), "log-logistic")
    data = stats.CensoredData.right_censored(np.minimum(lives, 70), lives >= 70)
    shape, _, scale = stats.fisk.fit(data, floc=0)
    assert fit.parameters == close({"shape": shape, "scale": scale}, 1e-5)


def test_a_complete_uniform_fit_has_the_exact_intervals():
    fit = fit_lifetime(Sample.of([10, 11, 11.5, 12, 13, 14]), "uniform")
    reach = 4 * (0.05 ** (-1 / 5) - 1)
    assert fit.parameters == {"low": 10, "high": 14}
    assert fit.intervals["low"] == close((10 - reach, 10))
    assert fit.intervals["high"] == close((14, 14 + reach))
    assert not fit.regular


def test_a_censored_uniform_fit_with_late_entry():
    # With r of n failed by time c, the upper end is low + (c - low) * n / r.
    sample = Sample.of([2, 3, 4, 5], [1, 1, 1, 0], count=[1, 1, 1, 9])
    assert fit_lifetime(sample, "uniform").parameters == close({"low": 2, "high": 14})

    time, failed, entry = np.array([[1, 2, 3, 6, 7, 7], [0, 1, 1, 1, 0, 0], [0, 0, 1, 4, 5, 0]])

    def loss(high):
        peer = stats.uniform(2, high - 2)
        return (peer.logsf(entry) - np.where(failed, peer.logpdf(time), peer.logsf(time))).sum()

    best = optimize.minimize_scalar(loss, bounds=(7, 50), options={"xatol": 1e-9})
    fit = fit_lifetime(Sample.of(time, failed, entry), "uniform")
    assert fit.parameters["high"] == close(best.x, 1e-6)
    assert fit.log_likelihood == close(-best.fun)


@pytest.mark.filterwarnings("ignore:a uniform distribution")
def test_uniform_bounds_on_the_share_failed_match_a_grid_of_distributions():
    time = np.array([412, 608, 755, 890, 1020, 1130, 1275, 1390, 1500, 1620, 1710, 1850.0])
    failed = np.array([1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 0], bool)
    count = np.array([1, 2, 3, 1, 1, 4, 2, 1, 5, 1, 1, 6])
    fitted = relopt.fit({"time": time, "event": failed, "count": count}, distribution="uniform")
    low, high = np.meshgrid(np.linspace(0, 412, 200), np.geomspace(2000, 8000, 6000))
    height = np.log(high[..., None] - time[~failed]) @ count[~failed] - 28 * np.log(high - low)
    inside = height >= height.max() + np.log(0.05) * 10 / 9
    for age in (200, 1656, 1690, 2000):
        left = np.clip((high - age) / (high - low), 0, 1)[inside]
        assert fitted.reliability(age)[1:] == pytest.approx([left.min(), left.max()], abs=5e-4)
