import math

import numpy as np
import pytest
from scipy import stats

import relopt
from relopt.analysis.simulate import simulate
from relopt.errors import ReloptWarning
from relopt.models.simulation.sampling import proportion
from relopt.problem.loader import parse_problem

# Age replacement as a race between two clocks.
TWO_CLOCKS = """
[model]
kind = "states"
start = "working"
up = ["working"]
failed = ["broken"]
transitions = [
  { from = "working", to = "broken", clock = "life" },
  { from = "working", to = "renewal", clock = "plan" },
  { from = "broken", to = "working", rate = 0.2 },
  { from = "renewal", to = "working", rate = 1 },
]
clocks.life = { distribution = "weibull", shape = 2.5, scale = 1000 }
clocks.plan = { distribution = "fixed", time = 493.046957597 }
"""
TANGLED = """
[model]
kind = "states"
start = "a"
up = ["a", "b"]
failed = ["c"]
transitions = [
  { from = "a", to = "b", rate = 1 },
  { from = "a", to = "a", rate = 0.3, restart = true },
  { from = "a", to = "d", clock = "slow" },
  { from = "b", to = "a", clock = "quick" },
  { from = "b", to = "c", rate = 0.5 },
  { from = "b", to = "a", clock = "slow", probability = 0.3 },
  { from = "b", to = "d", clock = "slow", probability = 0.7 },
  { from = "c", to = "b", clock = "slow" },
  { from = "d", to = "a", clock = "pause" },
  { from = "d", to = "d", rate = 2 },
]
clocks.slow = { distribution = "lognormal", mu = 0.5, sigma = 0.6 }
clocks.quick = { distribution = "exponential", rate = 2 }
clocks.pause = { distribution = "fixed", time = 0.5 }
frequency = { returns = [["b", "a"]], loops = [["d", "d"], ["a", "a"]] }
"""
TWO_ENDS = """
[model]
kind = "states"
start = "a"
up = ["a", "safe"]
transitions = [{ from = "a", to = "safe", rate = 1 }, { from = "a", to = "lost", rate = 3 }]
"""
PARALLEL = (
    relopt.load("pump-utility")
    .text.replace('"series"', '"parallel"')
    .replace("kijima-2", "kijima-1")
)


def agrees(estimate, exact):
    """Within twice the 95% reach, so that no seed is lucky or unlucky; and tight enough to tell."""
    width = estimate.high - estimate.low
    return abs(estimate.value - exact) < width < 0.3 * exact


@pytest.mark.parametrize(
    "name",
    ["cold-standby", "pump-utility", TANGLED, PARALLEL],
    ids=["clock", "series", "tangled", "parallel"],
)
def test_it_agrees_with_the_solver(name):
    problem = parse_problem(name, name="p") if "\n" in name else relopt.load(name)
    result = simulate(problem)
    assert [
        m for m in problem.model.measure_names() if not agrees(result.estimates[m], result.exact[m])
    ] == []


def test_two_clocks_in_one_state_have_an_estimate_and_an_exact_value():
    result = simulate(parse_problem(TWO_CLOCKS, name="p"), runs=200)
    assert result.exact["unavailability"] == pytest.approx(0.00346204273879 / 1.00346204273879)
    assert agrees(result.estimates["unavailability"], 0.00346204273879 / 1.00346204273879)


def test_several_closed_classes_and_uncertain_failure():
    result = simulate(parse_problem(TWO_ENDS, name="p"), runs=4000)
    assert agrees(result.estimates["availability"], 0.25)
    assert result.estimates["mtsf"].value == math.inf


def test_the_seed_decides_the_result(cli):
    first, again, other = (
        cli("simulate", "utility-series", "--runs", 99, "--seed", s, "--json").json
        for s in (1, 1, 2)
    )
    assert first == again
    assert first["measures"] != other["measures"]


def test_a_failure_too_rare_to_see_gets_no_estimate():
    with pytest.warns(ReloptWarning, match="never happened"):
        estimate = simulate(relopt.load("landing-gear"), runs=1000, horizon=1e4).estimates["mtsf"]
    assert math.isnan(estimate.value) and "too rare" in estimate.note


OVERHAULED = """
[model]
kind = "states"
start = "on"
up = ["on"]
transitions = [
  { from = "on", to = "jam", rate = 1 },
  { from = "jam", to = "on", rate = 20 },
  { from = "on", to = "overhaul", clock = "due" },
  { from = "jam", to = "overhaul", clock = "due" },
  { from = "overhaul", to = "on", rate = 0.0002 },
]
clocks.due = { distribution = "fixed", time = 1200 }
"""


def test_a_slow_clock_lengthens_the_horizon_or_is_warned_of():
    problem = parse_problem(OVERHAULED, name="p")
    result = simulate(problem, runs=30)
    assert agrees(result.estimates["unavailability"], result.exact["unavailability"])
    with pytest.warns(ReloptWarning, match="never happened"):
        simulate(problem, runs=30, horizon=100)


MISSION = """
[model]
kind = "states"
start = "a"
up = ["a"]
mission_time = 1
transitions = [{ from = "a", to = "b", rate = 0.02 }, { from = "b", to = "a", rate = 0.1 }]
frequency.repairs = [["b", "a"]]
"""


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
@pytest.mark.parametrize("runs", [2, 5, 60])
def test_no_interval_reaches_past_what_its_measure_can_be(runs):
    found = simulate(parse_problem(MISSION, name="p"), runs=runs, horizon=100).estimates
    found |= simulate("pump-utility", runs=runs).estimates
    shares = [name for name in found if name.endswith("bility")]
    assert len(shares) == 7
    assert [name for name in shares if found[name].high > 1] == []
    assert [name for name in found if found[name].low < 0] in ([], ["profit_rate"])


@pytest.mark.parametrize("events", [0, 1, 19, 41, 60])
def test_a_chance_with_few_runs_on_one_side_has_the_exact_binomial_interval(events):
    found = proportion(np.arange(60) < events)
    assert found.value == events / 60
    assert (found.low, found.high) == pytest.approx(stats.binomtest(events, 60).proportion_ci())


def test_a_chance_with_many_runs_on_each_side_has_student_s_interval():
    happened = np.arange(60) < 20
    interval = stats.ttest_1samp(happened.astype(float), 0).confidence_interval()
    assert proportion(happened)[1:3] == pytest.approx(interval)


def test_a_derived_measure_with_no_exact_value_blanks_no_other():
    problem = parse_problem(MISSION + '[measures]\nodd = "log(availability - 0.9)"', name="p")
    assert simulate(problem, runs=5, horizon=500).exact["availability"] == pytest.approx(1 / 1.2)


RARE_OUTAGE = """
[parameters]
slow = 1e-5
[model]
kind = "states"
start = "good"
up = ["good"]
transitions = [
  { from = "good", to = "tripped", rate = 1 },
  { from = "tripped", to = "good", rate = 100 },
  { from = "good", to = "wrecked", rate = "slow" },
  { from = "wrecked", to = "good", rate = "10 * slow" },
]
"""


@pytest.mark.filterwarnings("ignore:the long-run estimates leave out")
def test_a_slow_rate_lengthens_the_horizon_or_withholds_the_estimate():
    problem = parse_problem(RARE_OUTAGE, name="p")
    withheld = simulate(problem, runs=50).estimates["unavailability"]
    assert math.isnan(withheld.value) and "not settled" in withheld.note
    result = simulate(problem, runs=200, set={"slow": 3e-4})
    assert result.horizon > 5_000 and agrees(result.estimates["unavailability"], 11 / 111)


def test_a_horizon_far_past_the_limit_is_refused_before_any_run(monkeypatch):
    monkeypatch.delattr("relopt.models.simulation.states._Replications")
    with pytest.raises(relopt.InputError, match="takes over 200,000 events"):
        simulate("cold-standby", horizon=1e15)
