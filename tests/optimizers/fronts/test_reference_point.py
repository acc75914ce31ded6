import moocore
import numpy as np
import pytest

import relopt
from relopt.optimizers.fronts import reference_point
from relopt.study import runner


def two_aims(function, **keywords):
    return relopt.Problem.from_function(
        function,
        variables={"x": (0, 1), "y": (0, 1)},
        minimize=["f", "g"],
        vectorized=True,
        **keywords,
    )


def steep(x, y):
    return {"f": x, "g": 1 - x + np.exp(100 * y)}


def plain(x, y):
    return {"f": x + y, "g": 1 - x + y}


def test_infeasible_values_do_not_move_the_point():
    point = reference_point.reference_point_of(two_aims(plain, subject_to="y <= 0.25")).point
    assert point == pytest.approx([1.375, 1.375], abs=0.1)


def unfiltered_point(problem):
    """A tenth of the range beyond the worst of the uniform sample, outliers included."""
    low, high = ([getattr(v, end) for v in problem.variables] for end in ("low", "high"))
    values = problem.evaluate(np.random.default_rng(0).uniform(low, high, (512, 2))).objectives
    return values.max(axis=0) + 0.1 * np.ptp(values, axis=0)


def test_an_ordinary_problem_keeps_its_point():
    problem = two_aims(plain)
    assert (
        reference_point.reference_point_of(problem).point.tolist()
        == unfiltered_point(problem).tolist()
    )


def test_an_outlier_does_not_make_fronts_tie():
    problem = two_aims(steep)
    assert unfiltered_point(problem)[1] > 1e42
    few, many = (relopt.solve(problem, "random", budget=budget).value for budget in (100, 3000))
    assert many > 1.001 * few


def test_a_small_feasible_region_is_found():
    found = reference_point.reference_point_of(
        two_aims(plain, subject_to="(x - 0.3)^2 + (y - 0.3)^2 <= 0.02^2")
    )
    assert found.warning is None
    assert found.point == pytest.approx(np.array([0.6, 1]) + 1.2 * 0.02 * 2**0.5, abs=0.01)


def test_with_nothing_feasible_the_point_is_called_a_guess():
    with pytest.warns(UserWarning, match="Only 0 of the 512"):
        relopt.compare(two_aims(plain, subject_to="y >= 2"), "random", runs=1, budget=5)


def test_the_disclosed_evaluations_are_those_spent():
    sizes = []

    def counted(x, y):
        sizes.append(np.size(x))
        return plain(x, y)

    problem = two_aims(counted, subject_to="y <= 0.01")
    sizes.clear()
    solution = relopt.solve(problem, "random", budget=100)
    assert sum(sizes) - 100 == solution.to_dict()["hypervolume_evaluations"] == 512
    study = relopt.compare(problem, "random", runs=1, budget=100)
    assert study.to_dict()["hypervolumes"][0]["evaluations"] == 512
    assert "512 evaluations" in str(study) and "512 evaluations" in str(solution)
    given = relopt.compare("utility-front", "random", runs=1, budget=5)
    assert given.to_dict()["hypervolumes"][0]["evaluations"] == 0


def test_a_store_keeps_its_point(tmp_path, monkeypatch):
    problem = two_aims(steep)
    older = reference_point.ReferencePoint(unfiltered_point(problem))
    sizes = {"runs": 1, "check_runs": 2, "budget": 20, "out": tmp_path / "tuning"}
    monkeypatch.setattr("relopt.study.folder.write_contents", lambda *_: None)
    with monkeypatch.context() as earlier:
        earlier.setattr(runner, "reference_point_of", lambda _: older)
        relopt.compare(problem, "random", runs=1, budget=10, out=tmp_path / "study")
        relopt.tune("nsga2", problem, trials=1, **sizes)
    extended = relopt.compare(problem, "random", runs=2, budget=10, out=tmp_path / "study")
    for study in (extended, relopt.tune("nsga2", problem, trials=2, **sizes).study):
        run = study.runs[-1]
        assert run.value == moocore.hypervolume(run.front.values, ref=older.point)
