import math
import pickle
import sys
import urllib.request

import numpy as np
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem

import relopt


@pytest.mark.parametrize("name", ["g5", "bnh", "dtlz2", "rastrigin"])
def test_a_pymoo_problem_keeps_its_values(name):
    theirs = get_problem(name)
    points = np.random.default_rng(0).uniform(theirs.xl, theirs.xu, (5, theirs.n_var))
    f, g, h = theirs.evaluate(points, return_values_of=["F", "G", "H"])
    ours = pickle.loads(pickle.dumps(relopt.load(theirs))).evaluate(points)
    np.testing.assert_allclose(ours.objectives, f)
    edges = np.stack([1e-4 + h, 1e-4 - h], axis=2).reshape(len(points), -1)
    np.testing.assert_allclose(ours.slack, np.hstack([-g, edges]))


def test_a_wrapped_pymoo_problem():
    theirs = ConstraintsAsPenalty(get_problem("g6"), penalty=100.0)
    f, g = get_problem("g6").evaluate(np.array([20.0, 1.0]))
    ours = relopt.load(theirs).evaluate([[20, 1]])
    assert ours.objectives.item() == pytest.approx(f[0] + 100 * g.clip(0).sum())


def test_references_need_no_download(monkeypatch):
    monkeypatch.setattr(urllib.request, "urlretrieve", lambda *_: pytest.fail("a download"))
    assert relopt.load("pymoo:g6").reference.value == pytest.approx(-6961.8139, abs=1e-3)
    # The area between 1 - sqrt(f) and the corner (1.1, 1.1).
    assert relopt.load("pymoo:zdt1").reference.value == pytest.approx(1.21 - 1 / 3, abs=1e-3)
    assert relopt.load("pymoo:dtlz2").reference.value == pytest.approx(
        1.331 - math.pi / 6, rel=0.01
    )
    assert relopt.load("pymoo:kursawe").reference is None


def test_mixed_variables():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = x["r"] + abs(x["n"] - 2) + x["b"] + {"p": 1, "q": 0}[x["c"]]

    kinds = {
        "r": Real(bounds=(0, 1)),
        "n": Integer(bounds=(0, 5)),
        "b": Binary(),
        "c": Choice(options=["p", "q"]),
    }
    found = relopt.solve(Mixed(vars=kinds), "cmaes", budget=400).x
    assert found == {"r": pytest.approx(0, abs=0.01), "n": 2, "b": 0, "c": "q"}


class Table(Problem):
    def __init__(self, costs):
        super().__init__(n_var=1, xl=0, xu=len(costs) - 1, vtype=int)
        self._costs = np.array(costs)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self._costs[x[:, 0]]


def test_instances_of_one_class_are_told_apart(tmp_path, monkeypatch):
    # The report's pictures are slow, and not what is tested.
    monkeypatch.setattr("relopt.study.folder.write_contents", lambda *_: None)
    options = {"runs": 2, "budget": 30, "out": tmp_path}
    table = relopt.compare([Table([3, 1, 2]), Table([5, 6, 4])], "random", **options).run_table()
    assert table.groupby("problem")["value"].max().to_dict() == {
        "Table(n_var=1)": 1,
        "Table(n_var=1) 2": 4,
    }
    with pytest.raises(relopt.InputError, match="Table"):
        relopt.compare(Table([7, 8, 9]), "random", **options)


def test_a_study_file_names_modules(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "own_bowls.py").write_text(
        "import relopt\ndef bowl(n): return relopt.Problem.from_function(sum, bounds=[(1, 1)] * n)"
    )
    names = ["own_bowls:bowl(n=3)", "pymoo:sphere(n_var=2)"]
    (tmp_path / "study.toml").write_text(f"problems = {names}\noptimizers = ['random']")
    table = relopt.compare(tmp_path / "study.toml", runs=1, budget=5).run_table()
    assert (table["problem"].tolist(), table["value"][0]) == (names, 3)
    for name in ("pymoo:nothing", "own_bowls:bowl(3)", "math:pi"):
        with pytest.raises(relopt.InputError, match=name.partition("(")[0]):
            relopt.load(name)


@pytest.mark.parametrize("suite", ["BBOB", "PBO"])
def test_ioh(suite):
    ioh = pytest.importorskip("ioh")
    theirs = ioh.get_problem(2, 3, 4, getattr(ioh.ProblemClass, suite))
    ours = pickle.loads(pickle.dumps(relopt.load(theirs)))
    assert ours.evaluate([[1, 0, 1, 1]]).objectives.item() == theirs([1, 0, 1, 1])
    assert (ours.reference.value, ours.objectives[0].maximize) == (theirs.optimum.y, suite == "PBO")
    theirs.invert()
    with pytest.raises(pickle.PicklingError):
        pickle.dumps(relopt.load(theirs))
