"""Every command, adapter and optimizer on one `system`, against birth-death chains."""

import math

import numpy as np
import optuna
import pytest
from pymoo.optimize import minimize
from scipy.linalg import expm
from scipy.optimize import minimize_scalar

import relopt
from relopt.problem.loader import parse_problem

PLANT = """
[parameters]
s = 1
k = 1
mu = 0.1
[model]
kind = "system"
while_down = "run"
units.pump = { spares = "s", failure = 0.02, repair = "mu" }
units.fan = { failure = 0.01, repair = 0.2 }
crews.shop = { size = "k", serves = ["pump"] }
[measures]
cost = "500*unavailability + 3*s + 2*k + 40*mu"
[variables]
s = { low = 0, high = 3, integer = true }
k = { choices = [2, 1] }
mu = { low = 0.02, high = 1, log = true }
[optimize]
minimize = "cost"
"""


@pytest.fixture(scope="module")
def plant():
    return parse_problem(PLANT, name="plant")


def availability(s=1, k=1, mu=0.1):
    weights = np.cumprod([1, *(0.02 / (min(failed, k) * mu) for failed in range(1, s + 2))])
    return (1 - weights[-1] / weights.sum()) * 0.2 / 0.21


def cost(s=1, k=1, mu=0.1):
    return 500 * (1 - availability(s, k, mu)) + 3 * s + 2 * k + 40 * mu


@pytest.mark.parametrize(
    "optimizer",
    ["ga", "pso", "fast-ga", "fast-pso", "cuckoo", "de", "cmaes", "lshade", "random", "tpe"],
)
def test_an_optimizer_reports_the_value_of_its_point(plant, optimizer):
    solution = relopt.solve(plant, optimizer, budget=12)
    assert solution.value == pytest.approx(cost(**solution.x), rel=1e-12)
    assert not solution.proven


def test_auto_finds_the_optimum(plant):
    least = min(
        minimize_scalar(lambda mu, s=s, k=k: cost(s, k, mu), bounds=(0.02, 1)).fun
        for s in range(4)
        for k in (1, 2)
    )
    found = [relopt.solve(plant, "auto", budget=200, seed=seed).value for seed in (1, 2, 3)]
    assert found == pytest.approx([least] * 3, rel=1e-6)


def test_exact_proves_it_once_the_rate_is_held(plant):
    solution = relopt.solve(plant, set={"mu": 0.05})
    least = min(cost(s, k, 0.05) for s in range(4) for k in (1, 2))
    assert solution.proven and solution.value == pytest.approx(least, rel=1e-12)


def test_the_adapters(plant):
    wrapped = relopt.to_pymoo(plant)
    found = minimize(wrapped, relopt.CuckooSearch(population=5), ("n_eval", 10), seed=1)
    assert wrapped.value(found.F) == pytest.approx(cost(**wrapped.decode(found.X)))

    objective = relopt.to_pyswarms(plant)
    corners = np.array(objective.bounds)
    assert objective(corners) == pytest.approx([cost(0, 2, 0.02), cost(3, 1, 1)])

    point = {"s": 2, "k": 2, "mu": 0.3}
    assert relopt.to_optuna(plant)(optuna.trial.FixedTrial(point)) == pytest.approx(cost(**point))


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("s", "0:3", [0, 1, 2, 3]),
        ("s", "0.5:2.5", [1, 2]),
        ("s", "1:4:log", [1, 2, 3, 4]),
        ("s", "0:21", [*range(11), *range(12, 22)]),
        ("s", "0:4:3", [0, 2, 4]),
        ("k", "1:2", [1, 2]),
    ],
)
def test_a_range_of_sizes_has_whole_values(plant, name, text, values):
    columns = relopt.sweep(plant, over={name: text}, measure="cost").columns
    assert columns[name].tolist() == values
    assert columns["cost"] == pytest.approx([cost(**{name: value}) for value in values])


def test_a_range_with_no_whole_value_is_refused(plant):
    with pytest.raises(relopt.InputError, match="no whole number"):
        relopt.sweep(plant, over="s=0.2:0.8")


def test_simulate_and_explain(plant):
    point = {"s": 2, "k": 2, "mu": 0.03}
    estimate = relopt.simulate(plant, runs=20, set=point).estimates["availability"]
    assert estimate.value == pytest.approx(availability(**point), abs=0.01)
    explained = relopt.explain(plant, set={"s": 0})
    assert explained.measures["cost"] == pytest.approx(cost(s=0))
    assert "pump: in repair; fan: in repair" in explained.dot


def test_curves_and_a_mission_with_two_groups():
    problem = parse_problem(PLANT.replace('"run"', '"run"\nmission_time = 50'), name="plant")
    pumps = np.array([[-0.02, 0.02, 0], [0.1, -0.12, 0.02], [0, 0.1, -0.1]])
    reliability = expm(50 * pumps[:2, :2])[0].sum() * math.exp(-0.5)
    up = expm(50 * pumps)[0, :2].sum() * (0.2 + 0.01 * math.exp(-0.21 * 50)) / 0.21
    curves = relopt.curves(problem)
    assert (curves.reliability[-1], curves.availability[-1]) == pytest.approx((reliability, up))
    assert problem.measures()["reliability"] == pytest.approx(reliability)
