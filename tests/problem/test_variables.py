import json
import math
import pickle

import numpy as np
import optuna
import pytest
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize

import relopt
from relopt.problem.loader import parse_problem

BEAM = """
[measures]
cost = "(material - 3)^2 + abs(size - 7) + x"
[variables]
material = { choices = { steel = 1.2, brass = 3.4, oak = 9 } }
size = { choices = [12, 7, 0.3] }
x = { low = 1, high = 10, log = true }
[optimize]
minimize = "cost"
[reference]
value = 1.16
point = { material = "brass", size = 7, x = 1 }
"""
beam = parse_problem(BEAM, name="beam")


@pytest.mark.parametrize("optimizer", ["auto", "de", "tpe", MixedVariableGA(pop_size=10)])
def test_results_show_the_value(optimizer):
    found = relopt.solve(beam, optimizer, budget=50 if optimizer == "tpe" else 200)
    assert (found.x["material"], found.x["size"]) == ("brass", 7)
    assert found.value == pytest.approx(0.16 + found.x["x"]) == found.measures["cost"]
    assert "brass" in str(found)
    assert "size" not in found.on_bounds


def test_optimizers_see_marked_positions():
    def look(task, rng):
        assert task.unordered.tolist() == task.integer.tolist() == [True, True, False]
        assert task.decode(task.start).tolist() == [2, 2, 1]

    found = relopt.solve(beam, look, start={"material": "oak", "size": 0.3, "x": 1})
    assert found.x == {"material": "oak", "size": 0.3, "x": 1}


def test_set_sweeps_and_claims_take_and_check_the_value():
    point = relopt.evaluate(beam, set=["material=oak", "size=0.1*3", "x=1"])
    assert point.measures["cost"] == pytest.approx(43.7)
    assert point.problem.overrides == {"material": "oak", "size": 0.3, "x": 1}
    sweep = relopt.sweep(beam, over="material=oak,steel", set={"size": 7, "x": 1})
    assert [tick.get_text() for tick in sweep.plot().axes[0].get_xticklabels()] == ["steel", "oak"]
    swept = sweep.to_frame()
    assert swept["material"].tolist() == ["oak", "steel"]
    assert swept["cost"].tolist() == pytest.approx([37, 4.24])
    table = {"material": ["brass", "oak"], "size": [7, 1], "x": [1, 1], "cost": ["1.16", "43"]}
    good, bad = relopt.evaluate(beam, table=table).rows
    assert (good.x["material"], good.feasible, good.claims[0].verdict) == ("brass", True, "matches")
    assert "size one of 12, 7, 0.3" in bad.broken
    for call in (
        lambda: relopt.evaluate(beam, set="material=tin"),
        lambda: relopt.sweep(beam, over="material=1:2"),
        lambda: beam.measures(material=1, size=7, x=1),
        lambda: relopt.evaluate(beam, table=table | {"material": ["tin", "oak"]}),
    ):
        with pytest.raises(relopt.InputError, match="one of steel, brass, oak"):
            call()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("choices = []", "from 1 to"),
        ("choices = [1, 1.0]", "twice"),
        ("choices = [1, nan]", "finite"),
        ("choices = ['a', 'b']", "give each name one"),
        ("choices = { a = 1, b = 1 }", "two names"),
        ("choices = 3", "must be a list"),
        ("choices = [1], low = 0", "does not go with"),
    ],
)
def test_faulty_choices(table, message):
    with pytest.raises(relopt.InputError, match=f"variables.size.*{message}"):
        parse_problem(BEAM.replace("choices = [12, 7, 0.3]", table), name="beam")


def shaped(curve, depth, shape):
    return curve(1.0) + (depth or 0) + shape[0]


def test_a_function_gets_its_own_objects(tmp_path):
    variables = {
        "curve": {"choices": [math.exp, math.cos, math.sin]},
        "depth": {"choices": [1, None, 2]},
        "shape": {"choices": [(3, 4), (1, 2)]},
    }
    problem = pickle.loads(pickle.dumps(relopt.Problem.from_function(shaped, variables=variables)))
    found = relopt.solve(problem, "random", budget=200)
    assert found.x == {"curve": math.cos, "depth": None, "shape": (1, 2)}
    assert found.measures["value"] == math.cos(1) + 1
    found.save(tmp_path / "x.json")
    assert json.loads((tmp_path / "x.json").read_text())["x"]["curve"] == "cos"
    with pytest.raises(relopt.InputError, match="formulas need numbers"):
        relopt.Problem.from_function(shaped, variables=variables, subject_to="curve <= 1")


def test_a_bare_list_is_told_how_to_be_choices():
    with pytest.raises(relopt.InputError, match=r'variables\.kind.*"choices"'):
        relopt.Problem.from_function(len, variables={"kind": ["ball", "roller"]})


def test_a_vectorized_function_gets_arrays_of_choices():
    problem = relopt.Problem.from_function(
        lambda kind: np.where(kind == "b", 0, 1),
        variables={"kind": {"choices": ["a", "b"]}},
        vectorized=True,
    )
    assert problem.measures(kind=["b", "a"])["value"].tolist() == [0, 1]


def test_libraries_get_choices():
    study = optuna.create_study()
    study.optimize(relopt.to_optuna(beam), n_trials=3)
    assert study.best_trial.distributions["material"].choices == ("steel", "brass", "oak")
    assert study.best_value == beam.measures(**study.best_params)["cost"]
    wrapped = relopt.to_pymoo(beam)
    assert wrapped.vars["size"].options == [12, 7, 0.3]
    for algorithm in (MixedVariableGA(pop_size=10), relopt.CuckooSearch(population=10)):
        found = minimize(wrapped, algorithm, ("n_gen", 3), seed=1)
        assert wrapped.value(found.F) == beam.measures(**wrapped.decode(found.X))["cost"]


def test_a_study_keeps_the_values():
    problems = [beam, beam.with_parameters(material="oak")]
    study = relopt.compare(problems, "de", runs=2, budget=200)
    assert study.by_problem["beam"].best_run("de").x[:2] == ["brass", 7]
    assert study.problems["beam(material=oak)"].overrides == {"material": "oak"}
