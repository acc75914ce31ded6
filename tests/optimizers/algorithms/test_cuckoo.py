import numpy as np
import pytest
from niapy.algorithms.basic import CuckooSearch as PeerSearch
from niapy.problems import Sphere
from niapy.task import Task as PeerTask
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import relopt
from relopt.optimizers.algorithms.cuckoo import OPTIMIZER, Nests
from relopt.optimizers.running.engine import run


@pytest.mark.parametrize("name", ["standby-mtsf-effort", "rrap-bridge", "pump-utility"])
def test_a_run_is_the_same_alone_or_stacked(name):
    problem = relopt.load(name)
    for seed, stacked in enumerate(run(problem, OPTIMIZER, 1001, range(3))):
        alone = relopt.solve(problem, "cuckoo", budget=1001, seed=seed)
        assert alone.x == stacked.x
        assert np.array_equal(alone.trace, stacked.trace)


def test_the_pymoo_algorithm_is_the_same_search():
    problem = relopt.to_pymoo("standby-mtsf-effort")
    theirs = minimize(problem, relopt.CuckooSearch(), ("n_eval", 1000), seed=4)
    assert (
        problem.decode(theirs.X) == relopt.solve(problem.problem, "cuckoo", budget=1000, seed=4).x
    )


def test_the_best_nest_does_not_fly_and_discovery_moves_three_quarters():
    nests = Nests(
        np.zeros(40), np.ones(40), [np.random.default_rng(1)], population=200, pa=0.25, step=0.01
    )
    nests.advance(lambda points: np.arange(200.0))
    flown = nests.ask()
    assert (flown != nests.points)[0].any(axis=1).tolist() == [False] + [True] * 199
    nests.tell(flown, np.full(200, np.inf))
    assert (nests.ask() != nests.points).mean() == pytest.approx(0.75, abs=0.02)


def test_it_converges_like_niapy():
    variables = dict.fromkeys("abcde", (-5.12, 5.12))
    sphere = relopt.Problem.from_function(
        lambda **x: sum(v * v for v in x.values()), variables=variables, vectorized=True
    )
    ours = [result.value for result in run(sphere, OPTIMIZER, 4000, range(20))]
    peers = [
        PeerSearch(population_size=25, pa=0.25, seed=seed).run(PeerTask(Sphere(5), max_evals=4000))[
            1
        ]
        for seed in range(20)
    ]
    assert np.mean(np.log10(ours)) == pytest.approx(np.mean(np.log10(peers)), abs=0.4)


def test_a_constrained_pymoo_problem():
    result = minimize(get_problem("g6"), relopt.CuckooSearch(), ("n_eval", 6000), seed=1)
    assert result.F[0] == pytest.approx(-6961.81, rel=0.05)
    assert result.CV[0] == 0


def test_mixed_variables_and_nan_in_a_pymoo_problem():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.nan if x["r"] < 0 else x["r"] + abs(x["n"] - 2) + x["b"] + (x["c"] != "q")

    kinds = {
        "r": Real(bounds=(-1, 1)),
        "n": Integer(bounds=(0, 5)),
        "b": Binary(),
        "c": Choice(options=["p", "q"]),
    }
    found = minimize(Mixed(vars=kinds), relopt.CuckooSearch(), ("n_eval", 1500), seed=1).X
    assert found == {"r": pytest.approx(0, abs=0.05), "n": 2, "b": False, "c": "q"}


def test_a_misspelt_keyword_is_not_swallowed():
    with pytest.raises(TypeError, match="popsize"):
        relopt.CuckooSearch(popsize=10)
    with pytest.raises(relopt.InputError, match="10 and 12"):
        relopt.CuckooSearch(population=10, pop_size=12)


def test_pymoo_arguments_are_honoured(capsys):
    sphere, sizes = get_problem("sphere", n_var=2), []
    search = relopt.CuckooSearch(
        pop_size=7,
        seed=3,
        termination=("n_gen", 4),
        callback=lambda algorithm: sizes.append(len(algorithm.pop)),
        save_history=True,
        verbose=True,
    )
    found = minimize(sphere, search)
    assert sizes == [7] * 4 and len(found.history) == 4 and "n_eval" in capsys.readouterr().out
    plain = minimize(sphere, relopt.CuckooSearch(population=7), ("n_eval", 28), seed=3)
    assert found.X.tolist() == plain.X.tolist()


def test_sampling_gives_the_first_nests():
    sphere, start = get_problem("sphere", n_var=2), np.array([[0.1, 0.2], [0.3, 0.4], [0.9, 1]])
    for sampling in (start, Population.new(X=start)):
        found = minimize(sphere, relopt.CuckooSearch(sampling=sampling), ("n_gen", 1))
        assert found.pop.get("X").tolist() == start.tolist()
    found = minimize(sphere, relopt.CuckooSearch(pop_size=8, sampling=LHS()), ("n_gen", 1), seed=1)
    assert np.sort(found.pop.get("X") * 8 // 1, axis=0).T.tolist() == [list(range(8))] * 2


def test_every_point_is_repaired():
    class OnALine(Repair):
        def _do(self, problem, X, **_):
            return np.column_stack([X[:, 0], X[:, 0] / 2])

    search = relopt.CuckooSearch(repair=OnALine())
    found = minimize(get_problem("sphere", n_var=2), search, ("n_gen", 40), seed=1)
    assert pytest.approx([0.6, 0.3], abs=1e-3) == found.X
