import time
from pathlib import Path

import numpy as np
import pytest

import relopt
from relopt.optimizers.exact.network_bounds import NetworkBounds
from relopt.problem.definition import read_definition

NETWORKS = Path(__file__).absolute().parents[4] / "shared" / "outside" / "networks"


def plant(size=30, unit=None, system=None, variables=None, **goals):
    """Too large to list, so that only its structure can give a proof."""
    names = [f"s{i}" for i in range(size)]
    unit = (unit or {"reliability": 0.9}) | {"uses": {"cost": 0.1}}
    blocks = {name: unit | {"count": f"n{i}"} for i, name in enumerate(names)}
    blocks["all"] = system(names) if system else {"series": names}
    counts = {f"n{i}": {"low": 1, "high": 4, "integer": True} for i in range(size)}
    model = {"kind": "structure", "system": "all", "blocks": blocks}
    data = {"model": model, "variables": counts | (variables or {}), "optimize": goals}
    return relopt.Problem(read_definition(data), name="plant")


def function(body, high):
    variables = {name: {"low": 0, "high": high, "integer": True} for name in "ab"}
    return relopt.Problem.from_function(body, variables=variables)


@pytest.mark.parametrize(
    ("name", "limit", "value", "tolerance"),
    [
        ("fyffe-mixing", 159, 0.954565, 5e-7),  # as published
        ("fyffe-single", 170, 0.9700, 5e-5),  # as published
        ("fyffe-mixing", 191, 0.98681101587285, 1e-13),  # by dynamic programming
    ],
)
def test_fyffe(name, limit, value, tolerance):
    solution = relopt.solve(name, set={"weight_limit": limit})
    assert (solution.optimizer, solution.proven, solution.gap) == ("exact", True, 0)
    assert solution.value == pytest.approx(value, abs=tolerance)


@pytest.mark.skipif(not NETWORKS.is_dir(), reason="needs the published networks")
@pytest.mark.parametrize("name", ["system01-types4", "system09-types3"])
def test_published_networks(name):
    solution = relopt.solve(NETWORKS / f"{name}.toml", "exact")
    assert solution.proven
    assert solution.value == pytest.approx(solution.problem.reference.value, abs=1e-12)


@pytest.mark.parametrize(("limit", "pairs"), [("6", 30), ("5.9999999999", 29)])
def test_a_limit_met_exactly_and_one_missed_by_a_hair(limit, pairs):
    size = 30 if pairs == 30 else 6
    limit = float(limit) - 0.2 * (30 - size)
    problem = plant(size, maximize="reliability", subject_to=f"cost <= {limit:.12g}")
    solution = relopt.solve(problem, "exact")
    assert solution.proven
    assert solution.value == pytest.approx(0.99**size * (0.9 / 0.99) ** (30 - pairs), rel=1e-13)


def test_tiny_unreliabilities_are_told_apart():
    problem = plant(unit={"unreliability": 1e-9}, maximize="reliability", subject_to="cost <= 9")
    solution = relopt.solve(problem, "exact")
    assert solution.proven
    assert solution.measures["unreliability"] == pytest.approx(30e-27, rel=1e-12, abs=0)


def test_the_least_cost_at_a_required_reliability():
    solution = relopt.solve(plant(minimize="cost", subject_to="reliability >= 0.8"), "exact")
    triples = next(k for k in range(31) if 0.999**k * 0.99 ** (30 - k) >= 0.8)
    assert solution.proven
    assert solution.value == pytest.approx(6 + 0.1 * triples)


@pytest.mark.parametrize("limits", [["cost <= 2.9"], ["cost <= 6", "reliability >= 0.74"]])
def test_infeasibility_is_proven(limits):
    solution = relopt.solve(plant(maximize="reliability", subject_to=limits))
    assert (solution.proven, solution.feasible, solution.bound) == (True, False, None)
    assert "NO FEASIBLE POINT exists (proven)" in str(solution)


@pytest.mark.parametrize(
    ("goals", "reason"),
    [
        ({"maximize": "reliability / cost"}, "not a sum over subsystems"),
        ({"maximize": "reliability - cost / 100"}, "asks neither"),
        ({"minimize": "reliability"}, "asks neither"),
        ({"maximize": "reliability", "subject_to": "reliability <= 0.5"}, "neither a least"),
        ({"maximize": "reliability", "subject_to": "cost^2 <= 30"}, "not a sum"),
        ({"maximize": "reliability", "minimize": "reliability"}, "against one sum"),
        ({"maximize": "reliability", "variables": {"r": {"low": 0, "high": 1}}}, "r is continuous"),
        (
            {"maximize": "reliability", "system": lambda n: {"of": n, "needed": "n0"}},
            "tie together",
        ),
    ],
)
def test_it_says_why_it_does_not_apply(goals, reason):
    with pytest.raises(relopt.InputError, match=f"exact cannot take this problem: .*{reason}"):
        relopt.solve(plant(**goals), "exact")


def voting():
    goals = {"maximize": "reliability", "subject_to": "cost <= 2.4"}
    return plant(16, {"reliability": 0.6}, lambda names: {"of": names, "needed": 12}, **goals)


def test_the_time_limit_gives_a_design_and_a_bound():
    solution = relopt.solve(voting(), "exact", time_limit=0.01)
    assert (solution.stopped, solution.proven, solution.feasible) == ("time_limit", False, True)
    assert solution.value < solution.bound <= 1
    assert solution.to_dict()["gap"] == solution.bound - solution.value
    assert "not proven; stopped at the time limit" in str(solution)


@pytest.mark.parametrize("calls", [3, 20])
def test_ctrl_c_gives_the_best_so_far(calls, monkeypatch):
    children, left = NetworkBounds.children, iter(range(calls))

    def interrupted(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return children(*arguments)

    monkeypatch.setattr(NetworkBounds, "children", interrupted)
    with pytest.warns(UserWarning, match="Interrupted"):
        solution = relopt.solve(voting(), "exact")
    assert (solution.stopped, solution.proven, solution.feasible) == ("interrupt", False, True)
    assert solution.bound > solution.value


def test_a_small_function_is_listed_unless_a_budget_is_given():
    problem = function(lambda a, b: (a - 3) ** 2 + abs(b - 7), 9)
    solution = relopt.solve(problem)
    assert (solution.x, solution.proven, solution.bound) == ({"a": 3, "b": 7}, True, 0)
    searched = relopt.solve(problem, budget=30)
    assert (searched.optimizer, searched.proven, searched.bound) == ("auto", False, None)


def test_a_slow_function_is_not_listed_unasked():
    solution = relopt.solve(function(lambda a, b: time.sleep(0.01) or a + b, 99), time_limit=0.6)
    assert solution.optimizer == "auto"
    assert "Not proven. exact was not used: listing its 10,000 points would take" in str(solution)


def test_noise_proves_nothing():
    rng = np.random.default_rng(1)
    with pytest.warns(UserWarning, match="noisy"):
        assert not relopt.solve(function(lambda a, b: a + b + rng.random(), 3), "exact").proven


@pytest.mark.parametrize("minimize", ["n", ["n", "-uptime"]])
def test_a_noisy_constraint_proves_nothing(minimize):
    rng = np.random.default_rng(0)
    problem = relopt.Problem.from_function(
        lambda n: {"uptime": 1 - 0.5**n + rng.normal(0, 0.02)},
        variables={"n": {"low": 1, "high": 9, "integer": True}},
        minimize=minimize,
        subject_to="uptime >= 0.97",
    )
    with pytest.warns(UserWarning, match="noisy"):
        assert not relopt.solve(problem, "exact").proven


def test_the_command(cli):
    answer = cli("solve", "fyffe-single", "--json").json
    assert (answer["optimizer"], answer["proven"]) == ("exact", True)
    assert answer["bound"] == answer["value"]
