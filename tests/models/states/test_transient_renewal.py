import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special

import relopt
from relopt import Exponential, Fixed, Gamma, Weibull
from relopt.errors import AccuracyError
from relopt.models.states import StateModel, Transition
from relopt.models.states.outages import maintainability
from relopt.models.states.transient import state_curve
from tests.models.states.transient_oracles import (
    as_phases,
    by_small_steps,
    random_diagram,
    state_curves,
)

pytestmark = pytest.mark.filterwarnings("ignore:state .* has no way in")


def close(expected):
    return pytest.approx(expected, abs=2e-7, rel=0)


def alternating(life, repair):
    moves = [Transition("up", "down", clock="life"), Transition("down", "up", clock="repair")]
    clocks = {"life": life, "repair": repair}
    return StateModel(start="up", up=["up"], transitions=moves, clocks=clocks)


def standby(rate, repair):
    moves = [Transition("2", "1", rate=rate), Transition("1", "0", rate=rate)]
    moves += [Transition("1", "2", clock="repair"), Transition("0", "1", clock="repair")]
    return StateModel(start="2", up=["2", "1"], transitions=moves, clocks={"repair": repair})


def unavailability(model, times):
    return state_curve(model, times, until_failure=False)[1]


@pytest.mark.parametrize("seed", range(10))
def test_random_stiff_diagrams_equal_their_phase_type_chains(seed):
    rng = np.random.default_rng(seed)
    clocks = {
        name: Gamma(shape=rng.choice([2, 3, 7]), scale=10 ** rng.uniform(-2, 2))
        for name in "ab"[: 1 + seed % 2]
    }
    model = random_diagram(rng, clocks, lambda: 10 ** rng.uniform(-5, 2))
    times = 10 ** rng.uniform(-2, 7, 3)
    found, phases = state_curves(model, times), as_phases(model, until_failure=False)
    assert found["unreliability"] == close(unavailability(as_phases(model, True), times))
    assert found["unavailability"] == close(unavailability(phases, times))
    mean, exact = (m.with_mission(times).measures(["mean_availability"]) for m in (model, phases))
    assert mean["mean_availability"] == close(exact["mean_availability"])


@pytest.mark.parametrize("seed", range(6))
def test_random_diagrams_with_fixed_times_at_their_kinks_and_jumps(seed):
    rng = np.random.default_rng(seed)
    other = [Fixed(time=1), relopt.Uniform(1, 3), Weibull(shape=2, scale=2)][seed % 3]
    model = random_diagram(rng, {"a": Fixed(time=2), "b": other}, lambda: rng.uniform(0.05, 1))
    for until_failure in (True, False):
        found = state_curve(model, [1, 2, 3, 4], until_failure=until_failure)[1]
        assert found == close(by_small_steps(model, until_failure, 4))


@pytest.mark.parametrize(("life", "repair"), [(0.1, 0.3), (30, 0.5), (400, 20), (1e4, 3)])
def test_singular_densities_and_long_oscillations(life, repair):
    times = (life + repair) * np.array([1e-6, 1, 7.3, 200])
    stages = np.arange(1_500)[:, None] * (life + repair)
    down = special.gammainc(stages + life, times) - special.gammainc(stages + life + repair, times)
    model = alternating(Gamma(shape=life, scale=1), Gamma(shape=repair, scale=1))
    assert unavailability(model, times) == close(down.sum(axis=0))


@pytest.mark.parametrize("shape", [0.3, 1])
def test_a_fixed_repair_at_and_around_its_multiples(shape):
    times, cycles = np.array([1, 2 - 1e-9, 2, 2.1, 4, 6, 100]), np.arange(60)[:, None]
    began, ended = (
        special.gammainc((cycles + 1) * shape, np.maximum(times - 2 * count, 0))
        for count in (cycles, cycles + 1)
    )
    model = alternating(Gamma(shape=shape, scale=1), Fixed(time=2))
    assert unavailability(model, times) == close((began - ended).sum(axis=0))


def test_a_jump_has_happened_at_its_own_time():
    model = alternating(Fixed(time=1.0), Fixed(time=0.1))
    assert unavailability(model, [0, 0.999, 1, 1.1, 33, 34, 34.05]) == close([0, 0, 1, 0, 0, 1, 1])
    # However short the outage is.
    assert unavailability(alternating(Fixed(time=1), Exponential(rate=1e10)), [1]) == close([1])


def test_a_weibull_repair_against_laplace_inversion_in_mpmath():
    def repair(s):  # of shape 1/2 and scale 4
        z = 1 / (4 * mp.sqrt(s))
        return mp.sqrt(mp.pi) * z * mp.exp(z * z) * mp.erfc(z)

    def failed(s, rate=0.05):
        first, repaired = rate / (s + rate), repair(s + rate)
        return first * first * (1 - repaired) / (1 - first * repaired) / s

    times = [0.01, 3, 400]
    exact = [float(mp.invertlaplace(failed, time, method="dehoog")) for time in times]
    found = state_curves(standby(0.05, Weibull(shape=0.5, scale=4)), times)["unreliability"]
    assert found == pytest.approx(exact, rel=1e-6)


def test_rare_failures_over_a_billion_repairs():
    model = standby(1e-9, Fixed(time=1))
    steady = model.measures()
    found = state_curves(model, steady["mtsf"] * np.array([0.01, 1, 50]))
    assert found["reliability"] == close(np.exp([-0.01, -1, -50]))
    assert found["unavailability"] == pytest.approx(
        float(steady["unavailability"]), rel=1e-6, abs=0
    )


def test_the_built_in_cold_standby():
    found = relopt.curves("cold-standby", times=[10, 50, 200, 1000])
    assert found.reliability == close([0.9955007, 0.9449967, 0.7673028, 0.2526414])
    assert found.availability == close([0.9958530, 0.9824017, 0.9819782, 0.9819782])


def test_a_batch_gives_each_point_its_own_value_and_marks_a_refusal():
    scales, times = np.array([[2.0], [9.0]]), np.array([0, 5, 80.0])
    found = standby(0.05, Weibull(shape=2, scale=scales)).with_mission(times).measures()
    alone = standby(0.05, Weibull(shape=2, scale=9)).with_mission(80).measures()
    assert {name: values[1, 2] for name, values in found.items()} == alone
    assert (
        found["reliability"][:, 0].tolist() == found["mean_availability"][:, 0].tolist() == [1, 1]
    )
    with pytest.raises(AccuracyError, match="too spread out") as refusal:
        standby(1, Weibull(shape=[2, 1e-4], scale=1)).with_mission(1).measures(["reliability"])
    assert refusal.value.bad.tolist() == [False, True]


def test_a_time_beyond_the_methods_reach_is_refused():
    with pytest.raises(AccuracyError, match="cannot vouch for results to 1e-6 at time 1000000"):
        unavailability(alternating(Gamma(shape=1e8, rate=1e8), Exponential(rate=1e4)), [1e6])


def test_a_rate_times_an_age_beyond_the_floats_is_refused():
    with pytest.raises(AccuracyError, match="too many orders of magnitude"):
        unavailability(standby(1e200, Weibull(shape=2, scale=1e200)), [1e200])


def test_an_outage_lasts_for_what_is_left_of_the_repair():
    moves = [Transition("2", "1", rate=1), Transition("1", "0", rate=1)]
    moves += [Transition("1", "2", clock="repair"), Transition("0", "1", clock="repair")]
    # The start is the last state, and no move enters it.
    moves += [Transition("new", "1", rate=1), Transition("new", "2", clock="repair")]
    clocks = {"repair": Fixed(time=1)}
    model = StateModel(start="new", up=["2", "1", "new"], transitions=moves, clocks=clocks)
    times = np.array([0.2, 0.5, 1])
    assert maintainability(model, times) == close(np.expm1(times) / np.expm1(1))


def test_a_state_that_cannot_be_reached_may_lead_into_a_race():
    moves = [Transition("up", "down", clock=clock) for clock in "ab"]
    moves += [Transition("spare", "up", rate=1), Transition("spare", "down", clock="a")]
    clocks = {"a": Weibull(shape=2, scale=1), "b": Weibull(shape=2, scale=1)}
    model = StateModel(start="up", up=["up", "spare"], transitions=moves, clocks=clocks)
    assert model.measures(["mtsf"])["mtsf"] == pytest.approx(np.sqrt(np.pi / 8))


def system(tmp_path, text):
    path = tmp_path / "plant.toml"
    path.write_text(f'[model]\nkind = "system"\nwhile_down = "run"\nmission_time = 30\n{text}')
    return path


def unit_is_up(rate, repair, time):
    """By Takács's sum for one unit with a fixed repair time."""
    cycles = np.arange(time // repair + 1)
    failures = rate * (time - cycles * repair)
    return np.exp(special.xlogy(cycles, failures) - failures - special.gammaln(cycles + 1)).sum()


def test_independent_parts_with_general_repairs_need_no_joint_diagram(tmp_path):
    path = system(
        tmp_path,
        'units.a = { count = 2, failure = 0.1, repair = { distribution = "fixed", time = 4 } }\n'
        'units.b = { failure = 0.02, repair = { distribution = "fixed", time = 7 } }\n'
        "units.c = { failure = 0.01, repair = 0.2 }",
    )

    def exact(time):
        third = 1 - (1 - np.exp(-0.21 * time)) / 21
        return (1 - (1 - unit_is_up(0.1, 4, time)) ** 2) * unit_is_up(0.02, 7, time) * third

    curves, mission = relopt.curves(path, points=16), relopt.evaluate(path)
    assert curves.availability == close([exact(time) for time in curves.time])
    mean = integrate.quad(exact, 0, 30, points=[4, 7, 8, 12, 14, 16], epsabs=1e-10)[0] / 30
    assert mission.measures["mean_availability"] == close(mean)
    moves = [Transition("2", "1", rate=0.2), Transition("1", "0", rate=0.1)]
    moves += [Transition("1", "2", clock="repair")]
    pair = StateModel(start="2", up=["2", "1"], transitions=moves, clocks={"repair": Fixed(time=4)})
    survives = (1 - by_small_steps(pair, True, 8, (4, 8, 16, 32, 64))[-1]) * np.exp(-0.03 * 8)
    assert curves.reliability[4] == close(survives)
    assert mission.measures["reliability"] == close(curves.reliability[-1])


def test_a_curve_with_no_exact_solution_is_left_out(tmp_path):
    repair = '{ distribution = "fixed", time = 4 }'
    path = system(tmp_path, f"units.a = {{ count = 3, failure = 0.1, repair = {repair} }}")
    with pytest.warns(relopt.ReloptWarning, match="reliability is left out: several repairs"):
        curves = relopt.curves(path, times=[9])
    assert list(curves) == ["time", "availability", "unavailability"]
    assert curves.unavailability == close([(1 - unit_is_up(0.1, 4, 9)) ** 3])
