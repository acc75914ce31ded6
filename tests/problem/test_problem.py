import pickle

import numpy as np
import pytest

import relopt
from relopt.errors import InputError
from relopt.problem import catalog


def test_arrays_broadcast_and_derived_parameters_follow(write):
    problem = relopt.load(
        write('[parameters]\nb = "2 * a"\na = 1\nc = 0\n[measures]\nm = "k + c"\nk = "b"')
    )
    assert problem.measures(a=[[1], [2]], c=[0, 10])["m"].tolist() == [[2, 12], [4, 14]]
    assert problem.measures(b=7) == {"m": 7, "k": 7}
    with pytest.raises(InputError, match="do not broadcast"):
        problem.measures(a=[1, 2], c=[1, 2, 3])


def test_a_variable_needs_no_parameter_until_it_is_evaluated(write):
    problem = relopt.load(
        write(
            '[measures]\nm = "x"\n[variables]\nx = {low = 0, high = 1}\n[optimize]\nminimize = "m"'
        )
    )
    assert problem.measures(x=0.5) == {"m": 0.5}
    with pytest.raises(InputError, match=r"variables\.x: has no value"):
        problem.measures()


@pytest.mark.parametrize("name", [n for n in catalog.built_in() if n != "landing-gear"])
def test_a_point_is_the_same_alone_or_beside_undefined_ones(name):
    problem = relopt.load(name)
    low, high, integer = np.array([(v.low, v.high, v.integer) for v in problem.variables]).T
    points = np.random.default_rng(1).uniform(low, high, (9, len(low)))
    points = np.where(integer, points.round(), points)
    points[3] = -1
    together = np.hstack(problem.evaluate(points))
    alone = np.vstack([np.hstack(problem.evaluate([point])) for point in points])
    assert np.array_equal(together, alone, equal_nan=True)
    assert np.isnan(together[3]).any()
    assert np.isfinite(np.delete(together, 3, axis=0)).all()


def test_points_of_another_form_are_refused():
    square = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 9)})
    for points in ([[1], [2, 3]], [["one"]], [1, 2]):
        with pytest.raises(InputError, match="points must"):
            square.evaluate(points)
    with pytest.raises(InputError, match="one number for each name"):
        square.evaluate_at(x=[2, 3])


def test_a_batch_larger_than_one_slice():
    rates = np.linspace(-1, 5, 40_000)
    found = relopt.load("standby-mtsf").compute(["mtsf"], {"alpha1": rates}, strict=False)[0]
    assert np.array_equal(np.isnan(found), rates < 0)
    assert found[-1] == relopt.load("standby-mtsf").measures(alpha1=5)["mtsf"]


def test_a_reference_holds_only_for_its_own_parameters():
    problem = relopt.load("fyffe-mixing")
    assert problem.with_parameters(weight_limit=191).reference == problem.reference
    changed = pickle.loads(pickle.dumps(problem.with_parameters(weight_limit=170)))
    assert changed.reference is None
    assert changed.parameter_values()["weight_limit"] == 170
