"""Algorithms as written, SciPy's functions and pyswarms' classes."""

# ruff: noqa: NPY002
import random
import subprocess
import sys
from functools import partial
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
import scipy.optimize

import relopt
from examples.grey_wolf import GWO
from relopt.optimizers.registry import file_of


def bowl(seen=None, **options):
    def height(x):
        if seen is not None:
            seen.append(tuple(x))
        return float(np.sum((x - 0.3) ** 2))

    return relopt.Problem.from_function(height, lower=[-1, -2, 0], upper=[1, 2, 5], **options)


def with_lists(objf, lb, ub, dim, SearchAgents_no, Max_iter):
    if not isinstance(lb, list):
        lb, ub = [lb] * dim, [ub] * dim
    assert objf.__name__
    for _ in range(SearchAgents_no * Max_iter):
        assert type(objf([random.uniform(lb[j], ub[j]) for j in range(dim)])) is float


def with_arrays(func, lower, upper, tries=7, F=0.5):
    upper -= lower
    for _ in range(tries):
        func(lower + np.random.rand(*lower.shape) * upper)


def with_pairs(fitness, bounds, /, seed=0):
    assert [low for low, _ in bounds] == list(bounds[:, 0])
    fitness(np.random.default_rng(seed).uniform(*bounds.T))


def matlab_order(N, Max_iter, lb, ub, dim, fobj):
    for _ in range(Max_iter):
        fobj(np.random.rand(N, dim) * (ub - lb) + lb)


LIBRARIES = [
    f"scipy.optimize:{name}"
    for name in ("dual_annealing", "differential_evolution", "minimize", "basinhopping")
]
LIBRARIES += [
    f"pyswarms.single:{name}PSO" for name in ("GlobalBest", "LocalBest", "GeneralOptimizer")
]


@pytest.mark.parametrize(
    "optimizer",
    [
        GWO,
        partial(GWO, SearchAgents_no=5),
        with_lists,
        with_arrays,
        with_pairs,
        matlab_order,
        *LIBRARIES,
    ],
)
def test_each_form_spends_the_budget_and_repeats_by_seed(optimizer):
    runs = [[], [], []]
    for seen, seed in zip(runs, (1, 2, 1), strict=True):
        assert relopt.solve(bowl(seen), optimizer, budget=311, seed=seed).value < 1
    assert [len(seen) for seen in runs] == [311] * 3
    assert runs[0] == runs[2] != runs[1]


@pytest.mark.parametrize("name", ["direct", "shgo", "brute"])
def test_a_deterministic_method_is_stopped_at_the_budget_and_not_repeated(name):
    method, seen = getattr(scipy.optimize, name), []
    assert relopt.solve(bowl(), method, budget=7).evaluations == 7
    alone = []
    method(lambda x: alone.append(x) or float(np.sum((x - 0.3) ** 2)), [(-1, 1), (-2, 2), (0, 5)])
    solution = relopt.solve(bowl(seen), method, budget=100_000)
    assert (solution.stopped, len(seen)) == ("optimizer", len(alone))


def test_a_method_that_runs_out_of_memory_is_named():
    # Its grid of 20^12 points is larger than any address space.
    problem = relopt.Problem.from_function(
        lambda **x: sum(x.values()), variables={f"x{i}": (0, 1) for i in range(12)}
    )
    with pytest.raises(relopt.InputError, match="'brute' failed: MemoryError: Unable to allocate"):
        relopt.solve(problem, "scipy.optimize:brute", budget=10)


def test_sizes_follow_the_budget_and_other_parameters_are_settings():
    given = []

    def method(objf, lb, ub, pop_size, Max_iter, mode, rate=0.5):
        given.append((pop_size, Max_iter, mode, rate))
        while True:
            objf(lb)

    relopt.solve(bowl(), method, budget=300, setting={"mode": "ring"})
    relopt.solve(bowl(), method, budget=300, setting={"mode": "star", "pop_size": 10, "rate": 1})
    assert given == [(30, 10, "ring", 0.5), (10, 30, "star", 1)]
    for call in (relopt.solve, relopt.compare):
        with pytest.raises(relopt.InputError, match="method has no default for mode"):
            call(bowl(), method)
    with pytest.raises(relopt.InputError, match="Max_iter: must be a whole number"):
        relopt.solve(bowl(), GWO, setting={"Max_iter": "many"})


@pytest.mark.parametrize("size", [1e-9, 1, -1, 1e12])
@pytest.mark.parametrize("first", [1e-8, 0.2, 0.9])
def test_the_penalty_is_static_and_of_the_objectives_size(size, first):
    starts = []

    def scan(func, lb, ub):
        starts.append([])
        for x in (first, 0.1, 0.4, 0.6, 1, 0.1, first):
            starts[-1].append(func([x]))

    problem = relopt.Problem.from_function(
        lambda x: size * x, variables={"x": (0, 1)}, subject_to="x >= 0.5"
    )
    relopt.solve(problem, scan, budget=100)
    opening, far, near, low, high, *again = starts[-1]
    assert (low, high) == (size * 0.6, size)
    assert max(low, high) < near < far < 100 * abs(size)
    assert again == [far, opening]


def test_the_problems_error_is_not_blamed_on_scipy():
    def broken(x):
        raise ValueError("no such pump")

    problem = relopt.Problem.from_function(broken, variables={"x": (0, 1)})
    with pytest.raises(ValueError, match="no such pump"):
        relopt.solve(problem, "scipy.optimize:differential_evolution")


def test_files_of_one_name_stay_apart_and_import_their_neighbours(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for folder, side in (("a", "lb"), ("b c", "ub")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / f"beside_{side}.py").touch()
        (tmp_path / folder / "random.py").write_text(
            f"import beside_{side}\ndef go(f, lb, ub): f({side})"
        )
    found = [
        relopt.solve(bowl(), f"{tmp_path / name / 'random.py'}:go").x["x3"] for name in ("a", "b c")
    ]
    assert found == [0, 5]
    with pytest.raises(relopt.InputError, match="there is no such file"):
        relopt.solve(bowl(), "nowhere.py:go")
    assert PureWindowsPath(file_of(r"C:\my work\gwo.py:GWO")).parts == ("C:\\", "my work", "gwo.py")


@pytest.mark.parametrize("topology", ["Ring", "VonNeumann"])
def test_pyswarms_topologies(topology):
    swarm = "pyswarms.single:GeneralOptimizerPSO"
    assert relopt.solve(bowl(), swarm, budget=300, setting={"topology": topology}).value < 0.5


def test_pyswarms_classes_write_no_log(tmp_path):
    words = [
        "solve",
        "standby-mtsf",
        "--optimizer",
        "pyswarms.single:LocalBestPSO",
        "--budget",
        "60",
    ]
    subprocess.run(
        [sys.executable, "-m", "relopt", *words], cwd=tmp_path, check=True, capture_output=True
    )
    assert list(Path(tmp_path).iterdir()) == []


def test_a_function_of_no_known_form_is_told_the_forms():
    with pytest.raises(relopt.InputError, match=r"not an optimizer.*\(objf, lb, ub"):
        relopt.compare(bowl(), lambda what, least, most: None)


def test_a_start_may_be_a_vector():
    for start in ([0.3, 0.3, 0.3], np.full(3, 0.3)):
        assert relopt.solve(bowl(), GWO, budget=1, start=start).value == 0
    with pytest.raises(relopt.InputError, match="each of the 3 variables, but has 2"):
        relopt.solve(bowl(), start=[0, 0])


def test_an_algorithm_that_yields_after_each_iteration_is_run_to_its_end():
    def stepwise(fobj, bounds, popsize=4, iterations=5):
        for _ in range(iterations):
            yield min(fobj(np.random.uniform(*np.transpose(bounds))) for _ in range(popsize))

    assert relopt.solve(bowl(), stepwise, budget=50).evaluations == 50
    assert relopt.compare(bowl(), stepwise, generations=7, runs=1).budget == 28


def test_a_bare_except_does_not_keep_a_run_from_ending():
    calls = []

    def retrying(func, bounds):
        while len(calls) < 1000:  # stands for `while True`, so that a failure does not hang
            try:
                calls.append(1)
                func(np.random.uniform(*bounds.T))
            except:  # noqa: E722
                continue

    tracer = sys.gettrace()
    assert relopt.solve(bowl(), retrying, budget=50).evaluations == 50
    assert len(calls) <= 52
    assert sys.gettrace() is tracer


def test_a_bare_except_does_not_mix_two_scales_of_the_penalty():
    starts = []

    def guarded(func, bounds):
        starts.append([])
        for x in (0.001, 0.9, 0.001):
            try:
                starts[-1].append(func([x]))
            except:  # noqa: E722
                continue

    problem = relopt.Problem.from_function(
        lambda x: x, variables={"x": (0, 1)}, subject_to="x >= 1"
    )
    relopt.solve(problem, guarded, budget=5)
    assert len(starts[0]) == 1
    assert starts[1][0] == starts[1][2]


def scalar_draws(func, lb, ub, dim):
    func([random.uniform(lb, ub) for _ in range(dim)])


def scalar_elements(func, lb, ub, dim):
    np.zeros(dim)[0] = random.uniform(lb, ub)


def scalar_clipping(func, lb, ub, dim):
    func([max(x, lb) for x in np.random.uniform(lb, ub, dim)])


@pytest.mark.parametrize("optimizer", [scalar_draws, scalar_elements, scalar_clipping])
def test_code_for_scalar_bounds_is_told_their_form(optimizer):
    with pytest.raises(relopt.InputError, match=r"needs lb\[j\] and ub\[j\]"):
        relopt.solve(bowl(), optimizer, budget=20)


def test_code_for_one_pair_of_bounds_is_told_their_form():
    def one_pair(func, bounds):
        lower, upper = bounds
        func(np.random.uniform(lower, upper))

    with pytest.raises(relopt.InputError, match=r"bounds holds a \(low, high\) pair for each"):
        relopt.solve(bowl(), one_pair, budget=20)


def test_a_population_as_large_as_the_dimension_is_evaluated():
    assert relopt.solve(bowl(), matlab_order, budget=9, settings={"N": 3}).evaluations == 9
