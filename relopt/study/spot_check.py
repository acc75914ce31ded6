"""What a study learns of a problem from four fixed points, before any run."""

import time
from typing import NamedTuple

import numpy as np

from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.optimizers.global_generators import seeded_generators
from relopt.optimizers.running.pace import ModelCost
from relopt.problem.function import FunctionModel
from relopt.problem.problem import Problem

_POINTS = 4


class Sample(NamedTuple):
    """A function's values at the points, as text, and whether they differ a second time."""

    values: list[str]
    noisy: bool


def sample(problem: Problem) -> Sample:
    """The values catch a change in data that a function reads from a file or a library."""
    points = _points(problem)
    try:
        with seeded_generators(0, wait=False):
            first, again = _values(problem, points), _values(problem, points)
    except (Exception, SystemExit) as error:  # the runs will meet it too, and record it
        return Sample([type(error).__name__], noisy=False)
    same = np.allclose(first, again, rtol=1e-9, atol=1e-14, equal_nan=True)
    return Sample([f"{value:.10g}" for value in first.flat], noisy=not same)


def model_cost(problem: Problem) -> ModelCost | None:
    """What a call costs; None if runs must not share calls, or would gain nothing by it.

    They must not if a point's value depends on the others in its call, even in the last digit.
    """
    if isinstance(problem.model, FunctionModel) and not problem.model.vectorized:
        return None
    points = _points(problem)
    try:
        with seeded_generators(0, wait=False):
            alone = [_timed(problem, point[None]) for point in points]
            together, seconds = _timed(problem, points)
    except (Exception, SystemExit):
        return None
    if not np.array_equal(np.vstack([values for values, _ in alone]), together, equal_nan=True):
        return None
    call = min(seconds for _, seconds in alone)
    return ModelCost(call, max(seconds - call, 0) / (_POINTS - 1))


def _points(problem: Problem) -> Array:
    space = Space(problem.variables)
    shape = _POINTS, len(space.low)
    return space.decode(np.random.default_rng(0).uniform(space.low, space.high, shape))


def _values(problem: Problem, points: Array) -> Array:
    return np.hstack(problem.evaluate(points))


def _timed(problem: Problem, points: Array) -> tuple[Array, float]:
    started = time.perf_counter()
    return _values(problem, points), time.perf_counter() - started
