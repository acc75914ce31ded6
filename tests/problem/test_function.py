import math

import numpy as np
import pytest
from scipy.optimize import Bounds

import relopt

from_function = relopt.Problem.from_function


def box(problem):
    return [(variable.low, variable.high) for variable in problem.variables]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"bounds": ([0, 1, 2], [3, 4, 5])}, [(0, 3), (1, 4), (2, 5)]),
        ({"bounds": [(0, 3), (1, 4), (2, 5)]}, [(0, 3), (1, 4), (2, 5)]),
        ({"bounds": [(0, 3)]}, [(0, 3)]),
        ({"bounds": Bounds([0, 1], [2, 3])}, [(0, 2), (1, 3)]),
        ({"lower": 0, "upper": [1, 2]}, [(0, 1), (0, 2)]),
        ({"bounds": [[-5, 5], [-5, 5]]}, [(-5, 5), (-5, 5)]),
        ({"bounds": [[-5, -5], [5, 5]]}, [(-5, 5), (-5, 5)]),
        ({"bounds": [(0, 1), (2, 3)]}, [(0, 1), (2, 3)]),
        ({"bounds": ([0, 1], [2, 3])}, [(0, 2), (1, 3)]),
    ],
)
def test_ways_to_write_bounds(given, expected):
    assert box(from_function(np.sum, **given)) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"bounds": [[0, 1], [2, 3]]}, "could be"),
        ({"bounds": (0, 1)}, "an entry for each variable"),
        ({"bounds": ([0, 0, 0], [1, 1])}, "an entry for each variable"),
        ({"bounds": [(0, 1)] * 3, "integer": [0, 2]}, "for each of the 3"),
        ({"bounds": [(0, 1)], "variables": {"x": (0, 1)}}, "goes without"),
        ({"bounds": [(0, np.inf)]}, "x1"),
        ({"bounds": [(0, None)]}, "bounds|x1"),
        ({"lower": [0]}, "both lower and upper"),
    ],
)
def test_bad_bounds(given, message):
    with pytest.raises(relopt.InputError, match=message):
        from_function(np.sum, **given)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_of_a_vector_is_called_for_the_budget_alone(vectorized):
    seen = []

    def bowl(x):
        seen.extend(np.atleast_2d(x))
        return np.sum((x - 1.3) ** 2, axis=-1)

    problem = from_function(bowl, bounds=[(0, 4)] * 2, integer=[True, False], vectorized=vectorized)
    found = relopt.solve(problem, "lshade", budget=600)
    assert found.x == {"x1": 1, "x2": pytest.approx(1.3, abs=1e-3)}
    assert len(seen) == 600


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_vector_of_objectives(vectorized):
    both = from_function(
        lambda x: 2 * x, bounds=[(0, 9)] * 2, minimize=["f1", "f2"], vectorized=vectorized
    )
    assert both.evaluate([[1, 2], [3, 4]]).objectives.tolist() == [[2, 4], [6, 8]]
    with pytest.raises(relopt.InputError, match="returned 2 numbers"):
        from_function(lambda x: x, bounds=[(0, 9)] * 2, vectorized=vectorized).evaluate([[1, 2]])


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_domain_error_is_an_undefined_point(vectorized):
    standby = relopt.load("standby-mtsf")

    def mtsf(x):
        return standby.measures(alpha1=np.flip(x))["mtsf"] * 0 + x

    problem = from_function(mtsf, variables={"x": (-1, 1)}, vectorized=vectorized)
    values = problem.evaluate([[-1], [0.5], [1], [-0.5], [0.25]]).objectives[:, 0]
    np.testing.assert_array_equal(values, [np.nan, 0.5, 1, np.nan, 0.25])
    with pytest.raises(relopt.InputError, match="alpha1"):
        problem.measures(x=-1)


def test_a_problem_from_a_plain_function():
    def design(x, n):
        return {"cost": math.log(x) ** 2 + n, "size": x * len(range(n))}

    variables = {"x": (-1, 3), "n": {"low": 1, "high": 5, "integer": True}}
    problem = relopt.Problem.from_function(
        design, variables=variables, minimize="cost", subject_to="size >= 3"
    )
    result = relopt.solve(problem, budget=1500)
    assert result.x == pytest.approx({"x": 1.5, "n": 2})
    assert result.undefined > 0
    assert problem.measures(x=1, n=2) == {"cost": 2, "size": 2}
