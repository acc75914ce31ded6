import numpy as np
import pytest
from niapy.algorithms.basic import CuckooSearch as PeerSearch
from niapy.problems import Sphere
from niapy.task import Task as PeerTask
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import relopt
from relopt.optimizers.algorithms.cuckoo import OPTIMIZER, Nests, mantegna_sigma
from relopt.optimizers.running.engine import run

PUBLISHED = {"population": 25, "pa": 0.25, "step": 0.01, "levy_exponent": 1.5}
SCHEDULES = {"population": 10, "pa": 0.5, "final_pa": 0.05, "step": 0.5, "final_step": 0.01}


@pytest.mark.parametrize("name", ["standby-mtsf-effort", "rrap-bridge", "pump-utility"])
def test_a_run_is_the_same_alone_or_stacked(name):
    problem = relopt.load(name)
    for seed, stacked in enumerate(run(problem, OPTIMIZER, 1001, range(3))):
        alone = relopt.solve(problem, "cuckoo", budget=1001, seed=seed)
        assert alone.x == stacked.x
        assert np.array_equal(alone.trace, stacked.trace)


@pytest.mark.parametrize("settings", [{}, SCHEDULES, {"levy_exponent": 0.8}])
def test_the_pymoo_algorithm_is_the_same_search(settings):
    problem = relopt.to_pymoo("standby-mtsf-effort")
    budget = 50 * OPTIMIZER.configured(settings).values["population"]
    theirs = minimize(problem, relopt.CuckooSearch(**settings), ("n_eval", budget), seed=4)
    ours = relopt.solve(problem.problem, "cuckoo", budget=budget, seed=4, setting=settings)
    assert problem.decode(theirs.X) == ours.x


def test_the_best_nest_does_not_fly_and_discovery_moves_three_quarters():
    nests = Nests(
        np.zeros(40), np.ones(40), [np.random.default_rng(1)], **PUBLISHED | {"population": 200}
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
    ours = [
        result.value for result in run(sphere, OPTIMIZER.configured(PUBLISHED), 4000, range(20))
    ]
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


def moves(iterations, **settings):
    """For each iteration, the flights and the discoveries from fixed nests, in a vast box."""
    nests = Nests(np.full(20, -1e30), np.full(20, 1e30), [np.random.default_rng(1)], **settings)
    nests.points = np.random.default_rng(2).random(nests.points.shape)
    nests.advance(lambda points: np.arange(float(settings["population"])))
    steps = []
    for _ in range(2 * iterations):
        steps.append((nests.ask() - nests.points)[0])
        nests.tell(nests.points, nests.cost)
    return np.array(steps[::2])[:, 1:] / (nests.points[0, 1:] - nests.points[0, 0]), np.array(
        steps[1::2]
    )


@pytest.mark.parametrize("exponent", [0.8, 1.5])
def test_flights_have_the_tail_of_their_exponent(exponent):
    flights, _ = moves(200, **PUBLISHED | {"levy_exponent": exponent})
    far, farther = np.quantile(np.abs(flights), [0.98, 0.998])
    assert 1 / np.log10(farther / far) == pytest.approx(exponent, rel=0.1)


def test_mantegnas_sigma():
    assert [mantegna_sigma(1), mantegna_sigma(1.5)] == pytest.approx([1, 0.696575], abs=1e-6)


def test_the_step_falls_geometrically_and_pa_linearly():
    settings = PUBLISHED | {"step": 1.0, "pa": 1.0, "budget": 25 + 50 * 11}
    steady, _ = moves(11, **settings)
    flights, discoveries = moves(11, **settings, final_step=0.01, final_pa=0.0)
    assert np.median(flights / steady, axis=(1, 2)) == pytest.approx(np.geomspace(1, 0.01, 11))
    _, all_moving = moves(11, **settings | {"pa": 0.0})
    shares = np.count_nonzero(discoveries, axis=(1, 2)) / np.count_nonzero(all_moving, axis=(1, 2))
    assert shares == pytest.approx(np.linspace(0, 1, 11), abs=0.06)


def test_schedules_follow_the_budget_in_every_form():
    for stacked in run(relopt.load("rrap-bridge"), OPTIMIZER.configured(SCHEDULES), 300, range(2)):
        alone = relopt.solve(
            "rrap-bridge", "cuckoo", budget=300, seed=stacked.seed, setting=SCHEDULES
        )
        assert alone.x == stacked.x
    assert (
        relopt.solve("rrap-bridge", relopt.CuckooSearch, budget=305, setting=SCHEDULES).evaluations
        == 305
    )
    sphere, search = get_problem("sphere"), relopt.CuckooSearch(**SCHEDULES)
    ends = [minimize(sphere, search, end, seed=1).F for end in (("n_gen", 9), ("n_eval", 90))]
    assert ends[0] == ends[1]
    with pytest.raises(relopt.InputError, match="need the termination"):
        minimize(sphere, search, ("time", 1))


class Pulled(relopt.CuckooSearch):
    extra_settings = {"pull": relopt.Setting(0.5, low=0, high=1)}  # noqa: RUF012

    def discovery(self, nests, cost, rng):
        nests += self.settings["pull"] * (nests[cost.argmin()] - nests)
        return nests


def test_a_subclass_replaces_one_phase():
    sphere = get_problem("sphere")
    before, after = (minimize(sphere, Pulled(pull=1), ("n_gen", n), seed=1) for n in (2, 3))
    assert minimize(sphere, relopt.CuckooSearch(), ("n_gen", 2), seed=1).F == before.F
    np.testing.assert_allclose(after.pop.get("X"), [before.X] * len(after.pop), atol=1e-15)


def test_a_subclass_is_studied_and_tuned_with_its_own_settings():
    study = relopt.compare("standby-mtsf", {"mine": (Pulled, {"pull": 0.2})}, runs=2, budget=80)
    assert not study.failed
    assert study.optimizers["mine"].settings == OPTIMIZER.values | {"pull": 0.2}
    tuning = relopt.tune(Pulled, "standby-mtsf", trials=2, runs=1, check_runs=2, budget=60)
    assert set(tuning.settings) == {*PUBLISHED, "pull"}


def test_a_phase_that_returns_nothing_is_named():
    class Forgetful(relopt.CuckooSearch):
        def flight(self, nests, cost, rng):
            nests += 1

    with pytest.raises(relopt.InputError, match="flight must return a point for each nest"):
        minimize(get_problem("sphere"), Forgetful(), ("n_gen", 2))


def test_adaptive_epsilon_lets_infeasible_nests_in_and_then_drives_them_out():
    problem = relopt.to_pymoo(
        relopt.Problem.from_function(lambda x: x, variables={"x": (0, 1)}, subject_to="x >= 0.5")
    )
    lowest = []
    found = minimize(
        problem,
        AdaptiveEpsilonConstraintHandling(relopt.CuckooSearch(pop_size=20)),
        ("n_gen", 80),
        seed=1,
        callback=lambda search: lowest.append(np.median(search.pop.get("X"))),
    )
    assert lowest[20] < 0.49
    assert 0.5 - 1e-9 <= found.X[0] < 0.501
