"""Overlapping runs. Events fix the order; the time limit only ends a test that would hang."""

import logging
import pickle
import random
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import optuna
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE

import relopt
from relopt.optimizers import conformance
from relopt.optimizers.registry import BUILT_IN, resolve

pytestmark = pytest.mark.filterwarnings("ignore:The function is noisy")

PATIENCE = 60
FREE = [name for name in BUILT_IN if name != "pso"]
LEGACY = np.random


def random_state():
    return pickle.dumps((random.getstate(), LEGACY.get_state()))


def problem_of(function, **options):
    return relopt.Problem.from_function(function, variables={"x": (-1, 1)}, **options)


def square(x):
    return x * x


def noisy(x):
    return x * x + LEGACY.random() + random.random()


def outcome(solution):
    return solution.x, np.array(solution.trace).tobytes()


class Paused:
    """A call in another thread, stopped inside its objective until `finish`."""

    def __init__(self, call, function):
        self._inside, self._go = threading.Event(), threading.Event()

        def objective(x):
            self._inside.set()
            assert self._go.wait(PATIENCE), "the test was kept waiting"
            return function(x)

        self._pool = ThreadPoolExecutor(1)
        self._future = self._pool.submit(call, problem_of(objective))
        assert self._inside.wait(PATIENCE), "the run was kept waiting"

    def finish(self):
        self._go.set()
        self._pool.shutdown()
        return self._future.result()


def short_run(problem, optimizer):
    """Long enough to get past the random start, which for the costly tpe is 10 points."""
    return relopt.solve(problem, optimizer, budget=20 if optimizer == "tpe" else 80)


def paused(optimizer, function=square):
    return Paused(lambda problem: short_run(problem, optimizer), function)


def sampler(task, rng):
    while task.remaining:
        task.evaluate(rng.uniform(task.low, task.high, (10, task.dimensions)))


@pytest.mark.parametrize("blocked", ["pso", "cuckoo"])
def test_free_optimizers_neither_wait_nor_disturb(blocked):
    def opted_out(task, rng):
        sampler(task, rng)

    opted_out.uses_global_generators = False
    alone = short_run(problem_of(square), blocked)
    before, run = random_state(), paused(blocked)
    for optimizer in [*FREE, opted_out]:
        goals = ["value", "x"] if optimizer == "nsga2" else "value"
        assert (
            relopt.solve(problem_of(square, minimize=goals), optimizer, budget=3).evaluations == 3
        )
    assert outcome(run.finish()) == outcome(alone)
    assert random_state() == before


@pytest.mark.parametrize("first_to_end", [0, 1])
@pytest.mark.parametrize("names", [("pso", "de"), ("auto", "auto"), ("tpe", "tpe")])
def test_runs_may_end_in_either_order(names, first_to_end):
    def surroundings():
        return random_state(), sys.stdout, list(warnings.filters), optuna.logging.get_verbosity()

    alone = [outcome(short_run(problem_of(square), name)) for name in names]
    before = surroundings()
    runs = [paused(name) for name in names]
    for index in (first_to_end, 1 - first_to_end):
        assert outcome(runs[index].finish()) == alone[index]
    assert surroundings() == before


def test_overlapping_noisy_objectives_leave_the_callers_state():
    before = random_state()
    for run in reversed([paused("cuckoo", noisy), paused("random", noisy)]):
        run.finish()
    assert random_state() == before


def test_pso_and_a_noisy_objective_take_turns():
    alone = [outcome(short_run(problem_of(noisy), name)) for name in ("de", "pso")]
    before, first = random_state(), paused("de", noisy)
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(short_run, problem_of(noisy), "pso")
        assert [outcome(first.finish()), outcome(second.result())] == alone
    assert random_state() == before


@pytest.mark.parametrize("outer", ["pso", "cuckoo"])
def test_a_seed_repeats_a_noisy_objective_even_if_it_solves_another(outer):
    def nesting(x):
        relopt.solve(problem_of(noisy), "random", budget=2)
        return noisy(x)

    first = relopt.solve(problem_of(noisy), outer, budget=40)
    LEGACY.random(), random.random()
    assert outcome(relopt.solve(problem_of(nesting), outer, budget=40)) == outcome(first)


@pytest.mark.parametrize("optimizer", FREE)
def test_a_file_problem_leaves_the_generators_untouched(optimizer):
    problem = "standby-front" if optimizer == "nsga2" else "rrap-series"
    before, seen = random_state(), set()
    budget = 20 if optimizer == "tpe" else 250
    relopt.solve(problem, optimizer, budget=budget, progress=lambda *_: seen.add(random_state()))
    assert seen == {before}


def test_plugins_take_the_lock_unless_they_opt_out():
    assert all(resolve(one).uses_global_generators for one in (sampler, DE, DE(), "pso"))

    def liar(task, rng):
        sampler(task, LEGACY)

    liar.uses_global_generators = False
    with pytest.raises(AssertionError, match="says that it does not"):
        conformance.draws_from_the_generators_it_declares(liar)


def test_the_callers_own_optuna_still_logs_during_a_run(caplog):
    run = paused("tpe")
    logging.getLogger("optuna").addHandler(caplog.handler)
    try:
        optuna.create_study(study_name="mine")
    finally:
        logging.getLogger("optuna").removeHandler(caplog.handler)
        run.finish()
    assert "mine" in caplog.text


def test_reading_a_solution_does_not_wait_for_another():
    def measures(problem):
        solution = relopt.solve(problem_of(square), "random", budget=1)
        return relopt.Solution(**{**fields(solution), "problem": problem}).measures

    def fields(solution):
        return {name: value for name, value in vars(solution).items() if name[0] != "_"}

    reading = Paused(measures, square)
    solution = relopt.solve(problem_of(square), "random", budget=1)
    assert solution.measures == reading.finish()


def test_threads_that_share_problems_get_the_results_of_runs_alone():
    names = ["cold-standby", "standby-mtsf", "rrap-bridge", "utility-series"]
    optimizers = ["auto", "ga", "ga", "pso", "pso", "de", "cuckoo", DE(pop_size=10)]

    def solve_all(mapper):
        problems = [relopt.load(name) for name in names]
        pairs = [(p, optimizer) for p in problems if p.variables for optimizer in optimizers]
        return list(mapper(lambda pair: outcome(relopt.solve(*pair, budget=100)), pairs))

    alone, interval = solve_all(map), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert solve_all(pool.map) == alone
    finally:
        sys.setswitchinterval(interval)
