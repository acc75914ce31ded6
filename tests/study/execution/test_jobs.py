"""Runs that are advanced together are the runs that their seeds give alone."""

import random
import warnings

import numpy as np
import pytest

import relopt

LEGACY = np.random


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


@pytest.mark.parametrize(
    ("optimizer", "size"), [("cuckoo", 4), ("fast-ga", 4), ("fast-pso", 4), (ragged, 1)]
)
def test_a_run_is_the_same_in_a_group(optimizer, size):
    assert together(optimizer, budget=200) == {size}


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
def test_some_problems_take_runs_one_by_one(problem):
    assert together("cuckoo", problem) == {1}


def test_an_objective_that_draws_only_away_from_the_spot_check_still_repeats():
    problem = bowl(lambda x, y: y + (LEGACY.random(len(x)) if len(x) > 4 else 0))
    assert together("cuckoo", problem) == {1}


def test_a_noisy_objective_gets_a_warning():
    with warnings.catch_warnings(action="ignore"):
        noisy = relopt.compare(bowl(lambda x, y: x + random.random()), ragged, runs=1, budget=2)
        plain = relopt.compare(bowl(), ragged, runs=1, budget=2)
    assert "is noisy" in " ".join(noisy.cautions())
    assert "noisy" not in " ".join(plain.cautions())


def test_a_noisy_run_is_judged_by_its_point_and_not_by_its_luckiest_draw():
    def once_at_the_optimum(task, rng):
        task.evaluate([[rng.uniform(0, 0.01)]])

    def often_at_a_worse_point(task, rng):
        while True:
            task.evaluate(np.full((50, 1), rng.uniform(0.99, 1)))

    problem = relopt.Problem.from_function(lambda x: x + LEGACY.normal(), variables={"x": (0, 1)})
    entrants = {"good": once_at_the_optimum, "lucky": often_at_a_worse_point}
    with warnings.catch_warnings(action="ignore"):
        study = relopt.compare(problem, entrants, runs=8, budget=300)
    means = {summary.optimizer: summary.mean for summary in study.summaries}
    assert means == pytest.approx({"good": 0, "lucky": 1}, abs=0.3)
    assert "mean of fresh draws" in " ".join(study.cautions())
    drawn = study.plot(kind="boxes").findobj(lambda artist: artist.get_gid() == "median")
    assert [line.get_xdata()[0] for line in drawn] == [each.median for each in study.summaries]


@pytest.mark.parametrize(("seconds", "size"), [(0.004, 3), (1.0, 1), (0.0, 6)])
def test_groups_are_sized_to_fit_the_time_allowed(monkeypatch, seconds, size):
    # 1,000 points at 4 ms make a run of 4 s, and a group may take 15 s.
    monkeypatch.setattr("relopt.study.runner.seconds_per_point", lambda _: seconds)
    study = relopt.compare(bowl(), ("cuckoo", {"population": 100}), runs=6, budget=1000)
    assert [run.together for run in study.runs] == [size] * 6
