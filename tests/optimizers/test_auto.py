import numpy as np
import pytest

import relopt
from relopt.problem.definition import read_definition
from relopt.problem.loader import parse_problem


@pytest.mark.parametrize(
    ("name", "budget"),
    [
        ("standby-mtsf-effort", 2000),
        ("bearing-stop-rule", 2000),
        ("life-support", 3000),
        ("rrap-series", 6000),
        ("rrap-bridge", 12_000),
        ("fyffe-single", 5000),
        ("fyffe-mixing", 10_000),
        ("grouped-20", 10_000),
    ],
)
def test_it_reaches_the_reference(name, budget):
    problem = relopt.load(name)
    result = relopt.solve(problem, budget=budget)
    assert result.feasible
    assert result.value == pytest.approx(problem.reference.value, abs=problem.reference.tolerance)


def test_it_does_not_see_the_name_or_the_reference():
    known = relopt.load("rrap-overspeed")
    tables = {key: table for key, table in known.definition.data.items() if key != "reference"}
    results = [
        relopt.solve(p, budget=1000)
        for p in (known, relopt.Problem(read_definition(tables), name="x"))
    ]
    assert np.array_equal(results[0].trace, results[1].trace)


def test_wide_and_logarithmic_integers():
    variables = {
        "a": {"low": 1, "high": 10**6, "integer": True, "log": True},
        "b": {"low": -5000, "high": 5000, "integer": True},
    }
    problem = relopt.Problem.from_function(
        lambda a, b: abs(a - 4321) + abs(b + 77), variables=variables, vectorized=True
    )
    assert relopt.solve(problem, budget=3000).x == {"a": 4321, "b": -77}


def test_several_objectives_give_the_known_front_and_its_hypervolume():
    text = """
    [variables]
    x = { low = 0, high = 1 }
    y = { low = 0, high = 1 }
    [optimize]
    maximize = "sqrt(x) - y"
    minimize = "x"
    subject_to = ["x <= 0.81"]
    [reference]
    hypervolume_point = [0, 1]
    """
    result = relopt.solve(parse_problem(text, name="front"), budget=4000)
    gain, cost = result.front.values.T
    assert (np.diff(gain) < 0).all() and (np.diff(cost) < 0).all() and cost.max() <= 0.81
    exact = 2 / 3 * 0.81**1.5 + 0.9 * 0.19
    assert exact - 0.003 < result.value < exact
