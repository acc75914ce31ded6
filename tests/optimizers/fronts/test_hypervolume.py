import math

import moocore
import numpy as np
import pytest

import relopt
from relopt.optimizers.fronts.hypervolume import IncrementalHypervolume


@pytest.mark.parametrize("thin", [False, True])
@pytest.mark.parametrize(("objectives", "points"), [(5, 900), (6, 160), (8, 40), (10, 22)])
def test_the_estimate_against_the_exact_value(objectives, points, thin):
    front = np.abs(np.random.default_rng(0).normal(size=(points, objectives)))
    units = np.geomspace(1e-3, 1e3, objectives)
    front *= units / np.linalg.norm(front, axis=1, keepdims=True)
    front, point = (-front, 0 * units) if thin else (front, 1.1 * units)
    gauge = IncrementalHypervolume(point)
    estimate = gauge.measure(front, front)
    assert gauge.estimated
    assert estimate == pytest.approx(moocore.hypervolume(front, ref=point), rel=0.01)


def test_a_run_with_many_objectives_is_estimated_and_says_so():
    names = [f"x{index}" for index in range(10)]

    def on_a_simplex(**x):
        return {f"f{name}": x[name] / sum(x.values()) for name in names}

    problem = relopt.Problem.from_function(
        on_a_simplex,
        variables=dict.fromkeys(names, (0.01, 1)),
        maximize=[f"f{name}" for name in names],
        reference={"hypervolume_point": [0] * 10},
        vectorized=True,
    )
    study = relopt.compare(problem, "random", runs=1, budget=40)
    (run,) = study.runs
    front = -run.front.values
    assert (
        run.value
        == IncrementalHypervolume(np.zeros(10)).measure(front, front)
        < 1 / math.factorial(10)
    )
    assert (np.diff(run.trace.values) >= 0).all()
    assert "an estimate" in study.cautions()[0]
    assert relopt.solve(problem, "random", budget=22).to_dict()["hypervolume_estimated"]
