import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import relopt
from relopt import Cycle, InputError, Policy, PolicyInput, Replacement
from relopt.models.lifetimes import Weibull, family
from relopt.models.policies import POLICIES, AgeReplacement, MinimalRepair

LIFE = Weibull(shape=2, scale=10)
COSTS = {"preventive_cost": 9, "corrective_cost": 50}
FILE = """
[parameters]
T = 1
[model]
kind = "replacement"
policy = "rising-upkeep"
interval = "T"
preventive_cost = 9
corrective_cost = 50
upkeep = 7
life = { distribution = "weibull", shape = 2, scale = 10 }
[variables]
T = { low = 0.1, high = 20 }
[optimize]
minimize = "cost_rate"
"""


@pytest.fixture(autouse=True)
def own_registry():
    before = dict(POLICIES)
    yield
    POLICIES.clear()
    POLICIES.update(before)


def define_upkeep(power=2):
    """With LIFE and COSTS the cost rate is 9 / T + (1 + upkeep) * T / 2."""

    class RisingUpkeep(Policy):
        name = "rising-upkeep"
        inputs = (PolicyInput("upkeep", "The running cost's rise.", aliases=("wear cost",)),)

        def cycle(self, interval):
            return Cycle(
                running=interval,
                preventive=1,
                corrective=self.life.cumulative_hazard(interval),
                other_cost=self.numbers["upkeep"] * interval**power / power,
            )

        def limit(self):
            return Cycle(running=0, preventive=0, corrective=1)

    return RisingUpkeep


def test_a_new_policy_by_name_or_class_against_its_closed_form():
    upkeep = np.array([0, 1, 7, 1e6])
    for policy in (define_upkeep(), "rising-upkeep"):
        best = Replacement(LIFE, policy=policy, upkeep=upkeep, **COSTS).optimum()
        assert best.interval == pytest.approx(np.sqrt(18 / (1 + upkeep)), rel=1e-9)
        assert best.loss == pytest.approx(np.sqrt(18 * (1 + upkeep)), rel=1e-12)


def test_its_input_is_a_keyword_a_column_a_flag_and_a_field(cli, write, tmp_path):
    define_upkeep()
    asked = {"policy": "rising-upkeep", **COSTS}
    advice = relopt.interval(LIFE, upkeep=7, write_problem=tmp_path / "p.toml", **asked)
    assert (advice.interval, advice.cost_rate) == pytest.approx((1.5, 12))
    assert str(advice).startswith("Rising upkeep, for the least cost")
    assert relopt.load(tmp_path / "p.toml").measures()["cost_rate"] == pytest.approx(12)

    fleet = relopt.interval({"shape": [2, 2], "scale": [10, 10], "Wear cost": [1, 7]}, **asked)
    assert fleet.to_frame()["interval"].tolist() == pytest.approx([3, 1.5])

    flags = "--shape 2 --scale 10 --preventive-cost 9 --corrective-cost 50 --upkeep 7 --json"
    printed = cli("interval", "--policy", "rising-upkeep", *flags.split()).json
    assert printed == advice.to_dict()

    problem = relopt.load(write(FILE))
    assert problem.measures()["cost_rate"] == pytest.approx(13)
    assert relopt.solve(problem, budget=200).x["T"] == pytest.approx(1.5, rel=1e-5)


def test_a_missing_or_foreign_input_is_named(write):
    define_upkeep()
    with pytest.raises(InputError, match="needs upkeep"):
        relopt.load(write(FILE.replace("upkeep = 7", "")))
    with pytest.raises(InputError, match="upkeep is for rising upkeep only"):
        relopt.load(write(FILE.replace('"rising-upkeep"', '"age"')))
    with pytest.raises(InputError, match="discount is for age replacement only"):
        Replacement(LIFE, policy="block", discount=0.1, **COSTS)
    with pytest.raises(InputError, match="did you mean 'upkeep'"):
        Replacement(LIFE, policy="rising-upkeep", upkep=1, **COSTS)


def test_a_second_definition_replaces_the_first_but_not_in_a_loaded_problem(write):
    define_upkeep()
    before = relopt.load(write(FILE))
    define_upkeep(power=1)
    assert relopt.load(write(FILE)).measures()["cost_rate"] == pytest.approx(16.5)
    assert before.measures()["cost_rate"] == pytest.approx(13)


def test_a_policy_goes_with_its_problem_to_a_process_that_has_not_seen_it(write):
    define_upkeep()
    sent = cloudpickle.dumps(relopt.load(write(FILE)))
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).measures()['cost_rate'])"
    worker = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True)
    assert float(worker.stdout or "nan") == pytest.approx(13), worker.stderr


def test_an_incomplete_policy_is_never_solved_as_another(write):
    class OnlyAName(Policy):
        name = "rising-upkeep"

    class Nameless(AgeReplacement):
        pass

    class OwnCycle(AgeReplacement):
        name = "own-cycle"

        def cycle(self, interval):
            return super().cycle(2 * interval)

    with pytest.raises(InputError, match=r"must define cycle\(\) and limit\(\)"):
        relopt.interval(LIFE, policy="rising-upkeep", **COSTS)
    with pytest.raises(InputError, match="is incomplete"):
        relopt.load(write(FILE))
    with pytest.raises(InputError, match="needs a name of its own"):
        Replacement(LIFE, policy=Nameless, **COSTS)
    with pytest.raises(InputError, match=r"must define limit\(\)"):
        Replacement(LIFE, policy=OwnCycle, **COSTS)


def test_a_changed_cycle_does_not_keep_its_parents_derivative():
    class TwoUnits(MinimalRepair):
        name = "two-units"

        def cycle(self, interval):
            cycle = super().cycle(interval)
            cycle.corrective = 2 * cycle.corrective
            return cycle

        limit = MinimalRepair.limit

    assert Replacement(LIFE, policy=TwoUnits, **COSTS).optimum().interval == pytest.approx(3)


def test_an_optimum_outside_the_search_range_is_refused():
    class ShortSighted(Policy):
        name = "short-sighted"
        cycle = AgeReplacement._until
        inputs = AgeReplacement.inputs
        limit = AgeReplacement.limit

        def longest_interval(self):
            return 4.0  # the optimum is 4.77

    with pytest.raises(InputError, match="cannot vouch"):
        Replacement(LIFE, policy=ShortSighted, **COSTS).optimum()


def test_built_in_names_and_reserved_inputs_are_refused():
    with pytest.raises(InputError, match="built-in policy"):
        type("Mine", (Policy,), {"name": "age", "__module__": __name__})
    with pytest.raises(InputError, match="cannot call an input 'interval'"):
        type("Mine", (Policy,), {"name": "mine", "inputs": (PolicyInput("interval", ""),)})
    assert POLICIES["age"] is AgeReplacement and "mine" not in POLICIES


def brute_force_costs(frozen, policy, times, corrective):
    """On an even grid from 0, by the trapezoidal rule and the discrete renewal equation."""
    failed = frozen.cdf(times)
    if policy == "age":
        running = np.cumsum(1 - (failed[1:] + failed[:-1]) / 2) * times[1]
        return (1 + (corrective - 1) * failed[1:]) / running
    if policy == "minimal-repair":
        return (1 - corrective * frozen.logsf(times[1:])) / times[1:]
    mass = np.diff(frozen.cdf(times + times[1] / 2), prepend=0)
    renewals = np.zeros_like(times)
    for step in range(1, len(times)):
        earlier = mass[1 : step + 1] @ renewals[step - 1 :: -1]
        renewals[step] = (failed[step] + earlier) / (1 - mass[0])
    return (1 + corrective * renewals[1:]) / times[1:]


@pytest.mark.parametrize("policy", ["age", "minimal-repair", "block"])
@pytest.mark.parametrize(
    ("distribution", "parameters", "frozen", "corrective"),
    [
        ("uniform", {"low": 0, "high": 10}, stats.uniform(0, 10), 9),
        ("uniform", {"low": 2, "high": 10}, stats.uniform(2, 8), 2.5),
        ("uniform", {"low": 4, "high": 10}, stats.uniform(4, 6), 20),  # best at the corner
        ("loglogistic", {"shape": 4, "scale": 6}, stats.fisk(4, scale=6), 8),
    ],
)
def test_other_distributions_against_brute_force(
    policy, distribution, parameters, frozen, corrective
):
    model = Replacement(
        family(distribution)(**parameters),
        policy=policy,
        preventive_cost=1,
        corrective_cost=corrective,
    )
    times = np.linspace(0, 8, 4001)
    costs = brute_force_costs(frozen, policy, times, corrective)
    # Under minimal repair a log-logistic life costs nothing in the limit, so take its dip.
    best = model.optimum(local=True)
    assert best.interval == pytest.approx(times[1 + costs.argmin()], abs=3e-3)
    assert best.loss == pytest.approx(costs.min(), rel=1e-5)


@pytest.mark.parametrize("policy", ["age", "block"])
def test_an_infinite_mean_life_runs_to_failure(policy):
    life = family("loglogistic")(shape=0.8, scale=6)
    advice = relopt.interval(life, policy=policy, preventive_time=1, corrective_time=9, **COSTS)
    assert (advice.interval, advice.cost_rate, advice.availability) == (np.inf, 0, 1)
