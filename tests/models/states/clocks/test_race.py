"""Several general clocks in one state, and fixed clocks that are due together."""

import warnings

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import relopt
from relopt.errors import InputError, ReloptWarning
from relopt.models.lifetimes import Fixed, LogLogistic, Uniform, Weibull
from relopt.models.simulation.states import simulate_states
from relopt.models.states import StateModel
from relopt.models.states import Transition as Move
from relopt.problem.loader import parse_problem


def close(value):
    return pytest.approx(float(value), rel=1e-10, abs=0)


def maintained(life, age, shock=0.0):
    moves = [
        Move("up", "cm", clock="life"),
        Move("up", "pm", clock="age"),
        Move("up", "pm", rate=shock),
        Move("cm", "up", rate=1 / 40),
        Move("pm", "up", rate=1 / 8),
    ]
    return StateModel(
        start="up",
        up=["up"],
        failed=["cm"],
        transitions=moves,
        clocks={"life": life, "age": age},
        frequency={"failures": [["up", "cm"]]},
    )


def test_age_maintenance():
    found = maintained(Weibull(shape=2.5, scale=1000), Fixed(time=500)).measures()
    assert found["availability"] == close(0.9730466626062)
    assert found["mtsf"] == close(2979.018483758)


BEST_AGE = """
[variables]
age = { low = 50, high = 3000 }
[model]
kind = "states"
start = "up"
up = ["up"]
transitions = [
  { from = "up", to = "cm", clock = "life" },
  { from = "up", to = "pm", clock = "plan" },
  { from = "cm", to = "up", rate = "1/40" },
  { from = "pm", to = "up", rate = "1/8" },
]
clocks.life = { distribution = "weibull", shape = 2.5, scale = 1000 }
clocks.plan = { distribution = "fixed", time = "age" }
[optimize]
maximize = "availability"
"""


def test_the_best_age_is_that_of_the_replacement_policy():
    found = relopt.solve(parse_problem(BEST_AGE, name="p"), budget=300, seed=1)
    policy = relopt.interval(
        distribution="weibull", shape=2.5, scale=1000, preventive_time=8, corrective_time=40
    )
    assert found.value == close(policy.availability)
    assert found.x["age"] == pytest.approx(policy.interval, rel=1e-4)


def standby(life, repair):
    moves = [
        Move("S0", "S1", clock="life"),
        Move("S1", "S2", clock="life"),
        Move("S1", "S0", clock="g"),
        Move("S2", "S1", clock="g"),
    ]
    clocks = {"life": life, "g": repair}
    return StateModel(start="S0", up=["S0", "S1"], transitions=moves, clocks=clocks).measures()


def test_a_tie_that_passes_through_failure_in_one_order_is_warned_of():
    with pytest.warns(ReloptWarning, match="'life' fires first"):
        assert standby(Fixed(time=2), Fixed(time=2))["mtsf"] == close(4)


@pytest.mark.parametrize("shape", [0.8, 1.5])
def test_a_density_that_is_singular_at_its_kink(shape):
    life = stats.weibull_min(shape, loc=2, scale=5)
    assert standby(life, Fixed(time=3))["mtsf"] == close(life.mean() * (1 + 1 / life.cdf(3)))


def test_a_life_runs_on_after_the_repair_that_began_with_it():
    found = standby(Weibull(shape=2, scale=100), Weibull(shape=2, scale=20))
    assert found["mtsf"] == close(2392.812698722)
    # A cycle lasts as long as the longer of the two, and is up for the life.
    assert found["availability"] == close(100 / (120 - 100 / 26**0.5))


@pytest.mark.parametrize(("shape", "shock"), [(0.3, 0), (2.5, 0.01), (8, 1e3)])
def test_a_uniform_age_and_a_rate_against_mpmath(shape, shock):
    def lasting(t):
        return mp.exp(-((t / 1000) ** shape) - shock * t) * min(1, (700 - t) / 400)

    cuts = [0, 1e-3, 1e-2, 0.1, 1, 300, 700]
    stay = mp.quad(lasting, cuts)
    # Over the cumulative hazard, scaled to be of order 1, since the density may be singular.
    unit = mp.mpf(min(700, 10 / (shock or 1e-9)) / 1000) ** shape
    hazards = [(mp.mpf(t) / 1000) ** shape / unit for t in sorted([*cuts, 0.02, 0.04])]
    fails = unit * mp.quad(lambda h: lasting(1000 * (h * unit) ** (1 / mp.mpf(shape))), hazards)
    found = maintained(Weibull(shape=shape, scale=1000), Uniform(300, 700), shock).measures()
    assert found["mtsf"] == close((stay + 8 * (1 - fails)) / fails)
    assert found["failures"] == close(fails / (stay + 8 * (1 - fails) + 40 * fails))


def wandering(rate, wear):
    moves = [
        Move("a", "b", rate=rate),
        Move("b", "a", rate=2),
        Move("b", "shop", rate=0.1),
        Move("a", "hidden", clock="wear", probability=0.7),
        Move("a", "shop", clock="wear", probability=0.3),
        Move("b", "hidden", clock="wear"),
        Move("hidden", "shop", rate=0.5),
        *(Move(state, "shop", clock="plan") for state in ("a", "b", "hidden")),
        Move("shop", "a", rate=1),
    ]
    return StateModel(
        start="a",
        up=["a", "b"],
        transitions=moves,
        clocks={"wear": wear, "plan": Fixed(time=3)},
        time_in={"unseen": ["hidden"]},
        frequency={"found": [["hidden", "shop"]]},
    )


@pytest.mark.parametrize(("rate", "scale"), [(1, 4), (1e3, 0.01), (1e-9, 1e30)])
def test_a_group_agrees_with_the_solver_for_one_clock_when_the_other_has_no_memory(rate, scale):
    found = wandering(rate, Weibull(shape=1, scale=scale)).measures()
    expected = wandering(rate, relopt.Exponential(rate=1 / scale)).measures()
    assert {name: float(value) for name, value in found.items()} == {
        name: close(value) for name, value in expected.items()
    }


def test_a_group_agrees_with_the_simulation():
    model = wandering(1, Uniform(1, 5))
    estimates, _ = simulate_states(model, runs=300, seed=1, horizon=300)
    for name, exact in model.measures().items():
        value, low, high, _ = estimates[name]
        assert abs(value - exact) < high - low < 0.3 * exact


def test_a_point_does_not_depend_on_its_batch():
    rates, shapes = np.array([0, 1, 300]), np.array([0.5, 2, 9])
    together = wandering(rates, Weibull(shape=shapes, scale=2)).measures()
    for index, (rate, shape) in enumerate(zip(rates, shapes, strict=True)):
        alone = wandering(rate, Weibull(shape=shape, scale=2)).measures()
        assert alone == {name: values[index] for name, values in together.items()}


def test_an_infinite_mean_stay_is_refused():
    heavy = LogLogistic(shape=0.4, scale=1)
    with pytest.raises(InputError, match="cannot vouch"):
        maintained(heavy, heavy).measures()


def overhauled(year, *, parts=12, restart=False, reverse=False):
    moves = [
        Move("run", "run", clock="inspect", restart=restart),
        Move("run", "stop", clock="overhaul"),
        Move("stop", "run", rate=100 / year),
    ]
    return StateModel(
        start="run",
        up=["run"],
        transitions=moves[::-1] if reverse else moves,
        clocks={"inspect": Fixed(time=year / parts), "overhaul": Fixed(time=year)},
        frequency={"inspections": [["run", "run"]], "overhauls": [["run", "stop"]]},
    )


def test_a_clock_that_runs_on_while_another_starts_is_refused_by_name():
    message = r"'overhaul' runs on through the move 'run' -> 'run'.*restart = true.*simulate"
    with pytest.raises(InputError, match=message):
        overhauled(1).measures()
    assert overhauled(1, restart=True).measures()["inspections"] == close(12)


def per_overhaul(model, year):
    estimates, _ = simulate_states(model, runs=50, seed=1, horizon=40 * year)
    return estimates["inspections"].value / estimates["overhauls"].value


@pytest.mark.parametrize("year", [1, 0.7, 365.25, 8760, 1e-7])
def test_ties_do_not_depend_on_the_unit_of_time(year):
    with warnings.catch_warnings(action="error"):
        assert per_overhaul(overhauled(year), year) == pytest.approx(12, abs=0.2)


def test_an_order_that_drops_a_firing_is_warned_of():
    with pytest.warns(ReloptWarning, match="'overhaul' fires first"):
        assert per_overhaul(overhauled(1, reverse=True), 1) == pytest.approx(11, abs=0.2)


@pytest.mark.parametrize("times", [(0.1 + 0.2, 0.3), (0.3, 0.1 + 0.2)])
def test_the_solver_and_the_simulation_break_a_tie_alike(times):
    model = maintained(*(Fixed(time=time) for time in times))
    with pytest.warns(ReloptWarning, match="'life' fires first"):
        assert model.measures()["mtsf"] == close(0.3)
    with pytest.warns(ReloptWarning) as caught:
        assert simulate_states(model, runs=5, seed=1, horizon=500)[0]["mtsf"].value == close(0.3)
    assert any("'life' fires first" in str(warning.message) for warning in caught)


def test_tied_clocks_both_fire_if_the_second_runs_on():
    moves = [
        Move("a", "b", clock="one"),
        Move("a", "lost", clock="two"),
        Move("b", "c", clock="two"),
        Move("c", "a", rate=1),
        Move("lost", "a", rate=1e-3),
    ]
    clocks = {"one": Fixed(time=[0.1 + 0.2, 0.1, 0.4]), "two": Fixed(time=0.3)}
    found = StateModel(start="a", up=["a"], transitions=moves, clocks=clocks).measures()
    assert list(found["availability"]) == [close(0.3 / 1.3), close(0.1 / 1.3), close(0.3 / 1000.3)]
