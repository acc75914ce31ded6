"""Runs that are advanced together are the runs that their seeds give alone."""

import contextlib
import io
import random
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import relopt
from relopt.optimizers.registry import resolve
from relopt.optimizers.running import pace
from relopt.optimizers.running.sharing import run_sharing

LEGACY = np.random


@pytest.fixture(autouse=True)
def _no_clock(monkeypatch):
    """A busy machine must not change the groups."""
    monkeypatch.setattr(pace, "_WATCH_FIRST_SECONDS", np.inf)


def bowl(function=lambda x, y: np.sqrt(x) + y * y, **options):
    return relopt.Problem.from_function(
        function, variables={"x": (-0.2, 1), "y": (-1, 1)}, **{"vectorized": True} | options
    )


def together(optimizer, problem=None, budget=20):
    """Each run's group size, having checked it against `solve`."""
    problem = problem or bowl()
    with warnings.catch_warnings(action="ignore"):
        study = relopt.compare(problem, {"it": optimizer}, runs=4, budget=budget)
        for run in study.runs:
            assert run.error is None
            alone = relopt.solve(problem, optimizer, budget=budget, seed=run.seed)
            assert (list(alone.x.values()), alone.undefined) == (run.x, run.undefined)
            assert alone.evaluations == run.evaluations
            np.testing.assert_array_equal(alone.trace, run.trace)
    return {run.together for run in study.runs}


def ragged(task, rng):
    for _ in range(rng.integers(3, 12)):
        task.evaluate(rng.uniform(task.low, task.high, (rng.integers(1, 5), task.dimensions)))


def global_draws(task, rng):
    while True:
        task.evaluate([[random.gauss(0.5, 0.3), LEGACY.normal()]])


def late_draws(task, rng):
    task.evaluate([task.high])
    global_draws(task, rng)


def fussy(task, rng):
    mode, mine = rng.choice(["ignore", "raise"]), io.StringIO()
    with np.errstate(under=mode), contextlib.redirect_stdout(mine), warnings.catch_warnings():
        while True:
            task.evaluate([rng.uniform(task.low, task.high)])
            assert np.geterr()["under"] == mode and sys.stdout is mine


class Forgetful:
    def search(self, task, rng):
        type(self).centre = rng.random(2)
        while True:
            task.evaluate([self.centre + rng.normal(0, 0.1, 2)])


def threaded(task, rng):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(ragged, task, rng).result()


def locking(task, rng):
    optimize.minimize(lambda x: task.evaluate([x]).cost[0], 0.5 + rng.random(2), method="COBYQA")


@pytest.mark.parametrize(
    ("optimizer", "size"),
    [
        (ragged, 4),
        (global_draws, 4),
        (fussy, 4),
        ("pso", 4),
        ("cuckoo", 4),
        (late_draws, 1),
        (Forgetful, 1),
        (threaded, 1),
    ],
)
def test_a_run_is_the_same_in_a_group(optimizer, size):
    before = sys.stdout, list(warnings.filters), random.getstate()
    assert together(optimizer) == {size}
    assert (sys.stdout, list(warnings.filters), random.getstate()) == before


def test_a_library_that_calls_back_under_a_lock_runs_alone():
    assert together(locking, budget=3) == {1}


def test_an_evaluation_from_another_thread_ends_the_group():
    with pytest.raises(pace.Regroup):
        run_sharing(bowl(), resolve(threaded), 9, [1, 2, 3], pace.Pace(3, pace.ModelCost(0, 0)))


def test_fronts_are_the_same_in_a_group():
    assert together("random", relopt.load("standby-front")) == {4}


@pytest.mark.parametrize("optimizer", ["cuckoo", ragged])
@pytest.mark.parametrize(
    "problem",
    [
        bowl(lambda x, y: x + LEGACY.random(len(x))),
        bowl(lambda x, y: x + random.random(), vectorized=False),
        bowl(lambda x, y: x + y.mean()),
        bowl(lambda x, y: x + y, vectorized=False),
    ],
    ids=["noisy", "noisy-pointwise", "mixes-points", "pointwise"],
)
def test_some_problems_take_runs_one_by_one(problem, optimizer):
    assert together(optimizer, problem) == {1}


def test_an_objective_that_draws_only_away_from_the_spot_check_still_repeats():
    problem = bowl(lambda x, y: y + (LEGACY.random(len(x)) if len(x) > 4 else 0))
    assert together("cuckoo", problem) == {1}


def test_a_noisy_objective_gets_a_warning():
    with warnings.catch_warnings(action="ignore"):
        noisy = relopt.compare(bowl(lambda x, y: x + random.random()), ragged, runs=1, budget=2)
        plain = relopt.compare(bowl(), ragged, runs=1, budget=2)
    assert "is noisy" in " ".join(noisy.cautions())
    assert "noisy" not in " ".join(plain.cautions())


def test_a_run_that_raises_leaves_its_group_whole():
    def fickle(task, rng):
        task.evaluate([task.high])
        if rng.random() < 0.4:
            raise RuntimeError("unlucky")
        task.evaluate([task.low] * task.remaining)

    study = relopt.compare(bowl(), fickle, runs=8, budget=5)
    assert {(bool(run.error), run.together) for run in study.runs} == {(True, 1), (False, 8)}


def test_groups_shrink_to_fit_the_time_allowed(monkeypatch):
    # 1,000 points at 4 ms make a run of 4 s, and a new size aims at 12 s.
    monkeypatch.setattr("relopt.study.runner.model_cost", lambda _: pace.ModelCost(0, 0.00399))
    study = relopt.compare(bowl(), ("cuckoo", {"population": 100}), runs=6, budget=1000)
    assert [run.together for run in study.runs] == [3] * 6


def test_a_group_that_turns_out_slow_is_given_up_early(monkeypatch):
    monkeypatch.setattr(pace, "_WATCH_FIRST_SECONDS", 0.2)
    clock = iter([0.0, 1.0, 2.0])
    monkeypatch.setattr(pace, "time", type("Clock", (), {"perf_counter": lambda: next(clock)}))
    watch = pace.Pace(20, pace.ModelCost(0, 0))
    with pytest.raises(pace.Regroup) as raised:
        for done in (0, 1, 2):
            watch.check(20, done, budget=100)
    assert raised.value.size == 2  # a run takes 5 s
