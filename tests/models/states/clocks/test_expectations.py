import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import relopt
from relopt.errors import AccuracyError, InputError
from relopt.models.lifetimes import Exponential, Fixed, Gamma, LogLogistic, Lognormal, Weibull
from relopt.models.states import StateModel
from relopt.models.states import Transition as Move
from relopt.models.states.clocks import expectations


def close(value, tolerance=1e-10):
    return pytest.approx(value, rel=tolerance, abs=0)


def cold_standby(rate, repair, restart=False):
    return StateModel(
        start="2",
        up=["2", "1"],
        transitions=[
            Move("2", "1", rate=rate),
            Move("1", "0", rate=rate, restart=restart),
            Move("1", "2", clock="repair"),
            Move("0", "1", clock="repair"),
        ],
        clocks={"repair": repair},
        frequency={"repairs": [("1", "2"), ("0", "1")]},
    ).measures()


def expectation(distribution, function):
    """E[function(T)] in 30 digits."""
    p = {name: mp.mpf(float(getattr(distribution, name))) for name in distribution.parameter_names}
    if distribution.name == "fixed":
        return function(p["time"])
    if distribution.name == "lognormal":
        return mp.quad(
            lambda z: function(mp.exp(p["mu"] + p["sigma"] * z)) * mp.npdf(z), range(-16, 17, 4)
        )
    power, shape = (1 / p["shape"], 1) if distribution.name == "weibull" else (1, p["shape"])

    def in_logs(u):
        return function(p["scale"] * mp.exp(u * power)) * mp.exp(shape * u - mp.exp(u))

    return mp.quad(in_logs, [-300, -100, -30, -10, -4, 0, 1.5, 3, 4, 6]) / mp.gamma(shape)


def test_the_built_in_cold_standby():
    expected = {
        "mtsf": 729.354889475,
        "availability": 0.981978222615,
        "busy": 0.174051108218,
        "visits": 0.00825948891782,
    }
    problem = relopt.load("cold-standby")
    assert {name: problem.measures()[name] for name in expected} == close(expected, 1e-11)
    optimum = problem.measures(repair_scale=14.67243725)
    assert (optimum["profit"], optimum["availability"]) == close((87.43032186, 0.99), 1e-9)


@pytest.mark.parametrize(
    ("repair", "mtsf"),
    [
        (Exponential(rate=0.1), 1200),
        (Gamma(shape=2, scale=5), 1175.60975610),
        (Fixed(time=10), 1150.83319448),
        (stats.gamma(2, scale=5), 1175.60975610),
    ],
)
def test_mtsf_at_a_mean_repair_of_ten(repair, mtsf):
    assert cold_standby(0.01, repair)["mtsf"] == close(mtsf, 1e-11)


@pytest.mark.parametrize("rate", [1e-10, 0.01, 1e3])
@pytest.mark.parametrize(
    "repair",
    [
        Weibull(shape=0.3, scale=10),
        Weibull(shape=25, scale=10),
        Gamma(shape=0.2, scale=50),
        Gamma(shape=30, scale=0.3),
        Lognormal(mu=1, sigma=2),
        Lognormal(mu=2, sigma=0.02),
        Fixed(time=10),
    ],
    ids=lambda distribution: distribution.name,
)
def test_cold_standby_against_its_closed_form(repair, rate):
    with mp.workdps(30):
        lam = mp.mpf(rate)
        second = expectation(repair, lambda t: -mp.expm1(-lam * t) / lam) * lam
        waiting = expectation(repair, lambda t: (lam * t + mp.expm1(-lam * t)) / lam**2) * lam**2
    found = cold_standby(rate, repair)
    assert found["mtsf"] == close(float((1 + second) / (lam * second)))
    assert found["unavailability"] == close(float(waiting / (1 + waiting)))
    assert found["repairs"] == close(float(lam / (1 + waiting)))


def test_restart_begins_the_repair_anew():
    done = np.exp(-0.1)
    cycle = done / 0.01 + (1 - done) / 0.01 + (1 - done) * 10
    found = cold_standby(0.01, Fixed(time=10), restart=True)
    assert found["unavailability"] == close((1 - done) * 10 / cycle)


def test_a_rare_early_firing_against_a_fast_rate():
    moves = [Move("a", "failed", clock="wear"), Move("a", "a", rate=1e6, restart=True)]
    found = StateModel(
        start="a", up=["a"], transitions=moves, clocks={"wear": Gamma(shape=4, scale=1)}
    )
    assert found.measures()["mtsf"] == close(((1 + 1e6) ** 4 - 1) / 1e6)


def test_an_erlang_clock_equals_its_phases_in_a_stiff_model():
    fail, sets = [3e-6, 2e-6, 1e-6], {"start": "0", "failed": ["3"]}
    moves = [Move(str(i), str(i + 1), rate=fail[i]) for i in range(3)]
    moves += [Move("1", "t", rate=1e4), Move("t", "1", rate=2e4), Move("t", "0", clock="c")]
    moves += [Move(str(i), str(i - 1), clock="c") for i in (1, 2, 3)]
    clocked = StateModel(
        up=["0", "1", "2", "t"], transitions=moves, clocks={"c": Gamma(shape=2, scale=5)}, **sets
    )
    phases = [
        Move(m.source + p, m.target + p, rate=m.rate) for m in moves if m.rate for p in ("", "'")
    ]
    phases += [Move(m.source, f"{m.source}'", rate=0.2) for m in moves if m.clock]
    phases += [Move(f"{m.source}'", m.target, rate=0.2) for m in moves if m.clock]
    up = [state + p for state in "012t" for p in ("", "'")]
    expanded = StateModel(start="0", up=up, transitions=phases)
    assert clocked.measures() == close({k: float(v) for k, v in expanded.measures().items()})


def inspected(interval, found=0.9):
    return StateModel(
        start="good",
        up=["good"],
        transitions=[
            Move("good", "hidden", rate=0.01),
            Move("good", "good", clock="inspection"),
            Move("hidden", "good", clock="inspection", probability=found),
            Move("hidden", "hidden", clock="inspection", probability=0.1),
        ],
        clocks={"inspection": Fixed(time=interval)},
    ).measures()


def test_a_fixed_inspection_with_branches_in_a_batch():
    interval = np.array([0.001, 20, 3000])
    inspections = 1 / -np.expm1(-0.01 * interval) + 0.1 / 0.9
    assert inspected(interval)["availability"] == close(100 / (interval * inspections))
    with pytest.raises(InputError, match=r"must sum to 1, not 0\.6"):
        inspected(20, found=0.5)


def test_a_point_does_not_depend_on_its_batch():
    shapes, rates = np.array([0.4, 1, 2, 2.1, 12]), np.array([0.01, 0, 1e-8, 30, 0.01])
    together = cold_standby(rates, Weibull(shape=shapes, scale=10))
    for index, (shape, rate) in enumerate(zip(shapes, rates, strict=True)):
        alone = cold_standby(rate, Weibull(shape=shape, scale=10))
        assert alone == {name: values[index] for name, values in together.items()}


@pytest.mark.parametrize(
    "repair",
    [
        Gamma(shape=0.001, scale=1),
        LogLogistic(shape=1, scale=2),
        stats.rv_histogram(([1, 5], [0, 1.3, 2]), density=False)(),
    ],
)
def test_a_distribution_that_the_method_cannot_handle_is_refused(repair):
    with pytest.raises(AccuracyError, match="cannot vouch"):
        cold_standby(0.01, repair)


@pytest.mark.parametrize("size", [2, 4, 6])
@pytest.mark.parametrize(
    "life",
    [
        lambda scale: Weibull(shape=1.7, scale=scale),
        lambda scale: Gamma(shape=0.6, scale=scale),
        lambda scale: Lognormal(mu=np.log(scale), sigma=0.4),
    ],
)
def test_uniformization_agrees_with_squaring_and_ignores_the_batch(life, size):
    rng = np.random.default_rng(size)
    rates = 10 ** rng.uniform(-3, 0, (40, size, size)) * (np.eye(size, k=1) + np.eye(size, k=-1))
    rates[:, -1], scales = 0, np.geomspace(1e-4, 1e3, 40)
    with np.errstate(all="ignore"):
        found, is_accurate = expectations._uniformized(rates, life(scales))
        squared = expectations._integrate(rates, life(scales))
    assert 0 < is_accurate.sum() < 40
    np.testing.assert_allclose(found[is_accurate], squared[is_accurate], rtol=1e-11)
    together = expectations.clock_expectations(rates, life(scales))
    for point in range(0, 40, 3):
        alone = expectations.clock_expectations(rates[[point]], life(scales[[point]]))
        np.testing.assert_array_equal(alone[0], together[point])
