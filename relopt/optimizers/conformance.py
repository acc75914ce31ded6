"""The checks that every optimizer must pass. Plugin authors can run them too.

Each of `CHECKS` takes whatever `solve` does as an optimizer, and raises AssertionError if it
fails. With pytest, parametrize one test over them.

Examples
--------
>>> from relopt.optimizers.conformance import CHECKS
>>> def sample(task, rng):
...     while task.remaining:
...         task.evaluate(rng.uniform(task.low, task.high, (50, task.dimensions)))
>>> for check in CHECKS:
...     check(sample)
"""

import logging
import tempfile
import threading
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.global_generators import generator_states
from relopt.optimizers.registry import OptimizerLike, resolve
from relopt.optimizers.solution import Solution
from relopt.optimizers.solve import solve
from relopt.problem.problem import Problem

Check = Callable[[OptimizerLike], None]

CHECKS: list[Check] = []
_BUDGET = 150
_changing_folder = threading.Lock()


def _check(function: Check) -> Check:
    CHECKS.append(function)
    return function


def _expect(condition: object, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _problem(
    optimizer: OptimizerLike, function: Callable[..., Any], sense: str = "minimize", **options: Any
) -> Problem:
    """Return a test problem. An optimizer for several objectives gets the one objective twice."""
    goals = ["value", "2 * value"] if resolve(optimizer).objectives == "several" else ["value"]
    options = {"variables": {"x": (-1, 1)}, sense: goals, **options}
    return Problem.from_function(function, vectorized=True, **options)


def _solve(
    optimizer: OptimizerLike,
    function: Callable[..., Any],
    *,
    budget: int = _BUDGET,
    seed: int = 1,
    **options: Any,
) -> Solution:
    return solve(_problem(optimizer, function, **options), optimizer, budget=budget, seed=seed)


def _same(first: Solution, second: Solution) -> bool:
    return first.x == second.x and np.array_equal(first.trace, second.trace, equal_nan=True)


@_check
def spends_exactly_the_budget(optimizer: OptimizerLike) -> None:
    """It evaluates as many points as the budget allows, however small that is."""
    seen: list[float] = []

    def record(x: Array) -> Array:
        seen.extend(x)
        return x * x

    problem = _problem(optimizer, record)
    solve(problem, optimizer, budget=1)  # with several objectives, this also fixes their scale
    for budget in (1, 7, 113):
        seen.clear()
        result = solve(problem, optimizer, budget=budget)
        _expect(len(seen) == result.evaluations == budget, f"spent {len(seen)} of {budget}")
        _expect(result.x["x"] ** 2 == min(np.square(seen)), "the best point seen was not kept")


@_check
def carries_on_when_nothing_improves(optimizer: OptimizerLike) -> None:
    """It spends the budget on a flat objective. With three points, it may stop after all three."""
    result = _solve(optimizer, lambda x: 0 * x)
    _expect(result.evaluations == _BUDGET, f"stopped after {result.evaluations} of {_BUDGET}")
    seen: set[float] = set()

    def record(x: Array) -> Array:
        seen.update(x)
        return x

    result = _solve(optimizer, record, variables={"x": {"low": 0, "high": 2, "integer": True}})
    is_done = result.evaluations == _BUDGET or seen == {0, 1, 2}
    _expect(is_done, f"stopped after {result.evaluations} of {_BUDGET}")


@_check
def repeats_a_run_for_its_seed(optimizer: OptimizerLike) -> None:
    """The same seed gives the same run, and another seed gives another."""
    seen: list[float] = []

    def record(x: Array) -> Array:
        seen.extend(x)
        return np.abs(x - 0.3)

    problem = _problem(optimizer, record)
    solve(problem, optimizer, budget=1)  # with several objectives, this also fixes their scale

    def points(seed: int) -> list[float]:
        seen.clear()
        solve(problem, optimizer, budget=_BUDGET, seed=seed)
        return list(seen)

    # The budget outlasts a first population of 100, which alone would show little.
    first, other, again = (points(seed) for seed in (5, 6, 5))
    _expect(first == again, "the same seed gave another run; draw from `rng` and keep no state")
    _expect(first != other, "another seed gave the same run")


@_check
def leaves_the_caller_alone(optimizer: OptimizerLike) -> None:
    """It changes no random state, logging or current folder, and leaves no file or thread.

    These are the whole process's, and the check moves to an empty folder to watch for files. So
    run it while no other thread is at work.
    """

    def surroundings() -> tuple[object, ...]:
        return generator_states(), list(logging.root.handlers), logging.root.level, Path.cwd()

    with _changing_folder, tempfile.TemporaryDirectory() as folder, chdir(folder):
        before = surroundings()
        threads = set(threading.enumerate())
        _solve(optimizer, lambda x: x * x)
        _expect(set(threading.enumerate()) <= threads, "left a thread running")
        _expect(surroundings() == before, "changed the caller's random state, logging or folder")
        _expect(not list(Path(folder).iterdir()), "wrote a file in the caller's folder")


@_check
def draws_from_the_generators_it_declares(optimizer: OptimizerLike) -> None:
    """One that sets `uses_global_generators` to False draws from `rng` alone."""
    if resolve(optimizer).uses_global_generators:
        return
    states = set()

    def record(x: Array) -> Array:
        states.add(repr(generator_states()))
        return x * x

    problem = _problem(optimizer, record)
    solve(problem, optimizer, budget=1)  # with several objectives, this also fixes their scale
    states.clear()
    solve(problem, "random", budget=1)  # shows the state that the seed gives
    solve(problem, optimizer, budget=_BUDGET)
    _expect(len(states) == 1, "drew from np.random or random, but says that it does not")


@_check
def goes_the_right_way_and_nears_a_bound(optimizer: OptimizerLike) -> None:
    """It minimizes or maximizes as asked, and comes near an optimum on a bound."""
    for sense, bound in (("minimize", -1), ("maximize", 1)):
        x = _solve(optimizer, lambda x: x, sense=sense).x["x"]
        _expect(abs(x - bound) < 0.1, f"asked to {sense} x on -1..1, and ended at {x}")


@_check
def takes_every_type_of_variable(optimizer: OptimizerLike) -> None:
    """It copes with an integer, a logarithmic variable, and one whose bounds are equal."""
    variables = {
        "n": {"low": 1, "high": 4, "integer": True},
        "rate": {"low": 1e-9, "high": 1, "log": True},
        "held": (0.5, 0.5),
    }
    result = _solve(
        optimizer,
        lambda n, rate, held: (n - 3) ** 2 + 0.01 * np.abs(np.log10(rate) + 6) + held,
        variables=variables,
    )
    _expect(result.x["n"] == 3 and result.x["held"] == 0.5, f"ended at {result.x}")
    _expect(1e-8 < result.x["rate"] < 1e-4, f"ended at {result.x}, far from rate = 1e-6")
    _expect(result.undefined == 0, "proposed NaN")


@_check
def prefers_feasible_points_then_less_violation(optimizer: OptimizerLike) -> None:
    """No objective, however steep, draws it across a constraint."""
    result = _solve(optimizer, lambda x: 1e9 * x, subject_to=["x >= 0.5", "x <= 2"])
    _expect(result.feasible and result.x["x"] < 0.65, f"ended at {result.x}, not near 0.5")
    result = _solve(optimizer, lambda x: x, subject_to=["x <= 5", "x >= 3"])
    _expect(not result.feasible and result.broken == ["x >= 3"], "hid a broken constraint")
    _expect(result.x["x"] > 0.9, f"ended at {result.x}, not near the least violation at 1")


@_check
def survives_undefined_points(optimizer: OptimizerLike) -> None:
    """It carries on where the objective is NaN, even if that is everywhere."""
    result = _solve(optimizer, lambda x: np.sqrt(x - 0.2), subject_to=["value <= 5"])
    _expect(result.feasible and 0.2 <= result.x["x"] < 0.35, f"ended at {result.x}, not near 0.2")
    _expect(result.undefined > 0, "undefined points were not counted")
    result = _solve(optimizer, lambda x: np.nan * x)
    _expect(not result.feasible and result.undefined == _BUDGET, "stopped, with no point defined")


@_check
def travels_to_a_worker(optimizer: OptimizerLike) -> None:
    """It runs the same after being pickled, as a study with several jobs needs."""
    import cloudpickle

    copy = cloudpickle.loads(cloudpickle.dumps(resolve(optimizer)))
    runs = (_solve(one, lambda x: x * x, budget=40) for one in (optimizer, copy))
    _expect(_same(*runs), "ran differently after being sent to a worker")
