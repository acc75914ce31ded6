"""Derivative-free searches, for plateaus and for many local optima."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.optimizers.algorithms import lshade
from relopt.optimizers.auto.budget import SHARES
from relopt.optimizers.auto.descent import Descent, placed
from relopt.optimizers.auto.groups import Grouping
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, best_of
from relopt.optimizers.contract import Task

# The evaluations divided by this give the first population.
_GENERATIONS = 170
# The values that a sweep tries for each variable.
_SWEPT = 4


class _SubTaskSpent(Exception):
    """Ends the search that was given a part of the budget."""


class _SubTask(Task):
    """A part of the budget, as a task for another optimizer."""

    def __init__(self, scaled: ScaledTask, budget: int) -> None:
        vars(self).update(vars(scaled.task))
        self.budget, self.start = budget, None
        self._scaled, self._asked = scaled, 0

    @property
    def remaining(self) -> int:
        return max(0, self.budget - self._asked)

    def evaluate(self, points: ArrayLike) -> Scores:
        if not self.remaining:
            raise _SubTaskSpent
        rows = np.clip(points, self.low, self.high)
        self._asked += len(rows)
        return self._scaled.evaluate(self._scaled.from_box(rows))


def evolve(scaled: ScaledTask, evaluations: int) -> None:
    """Run L-SHADE from scratch, for so many evaluations."""
    with suppress(_SubTaskSpent):
        run_lshade(_SubTask(scaled, max(evaluations, 10)), scaled.rng, 30 * scaled.task.dimensions)


def run_lshade(task: Task, rng: np.random.Generator, most_members: int) -> None:
    """Spend a task's budget on L-SHADE, with a population to suit it."""
    size = np.clip(task.budget / _GENERATIONS, 10, most_members)
    settings = lshade.OPTIMIZER.values | {"population_factor": size / task.dimensions}
    lshade.search(task, rng, **settings)


def sweep(scaled: ScaledTask, point: Point) -> Point:
    """Try a few values across each variable's range, and combine them as a knapsack problem.

    Where effects nearly add up, this crosses the whole box for the price of a few gradients, and
    steps over the plateaus on which a gradient would stop.
    """
    free = np.append(scaled.reals, scaled.integers).tolist()
    if _SWEPT * len(free) > SHARES.sweep * scaled.task.remaining:
        return point
    nearby = [
        _along(scaled, point.x, index, (np.arange(_SWEPT) + scaled.rng.random()) / _SWEPT)
        for index in free
    ]
    grouping = Grouping([[index] for index in free], multiplicative=point.objective < 0)
    distinct = [np.unique(rows, axis=0) for rows in nearby]
    return Descent(scaled, grouping, tries=4).combine(point, distinct)


def scan(scaled: ScaledTask, point: Point, evaluations: int) -> Point:
    """Try each variable over its whole range in turn, then look closer at its three best places."""
    rng, free = scaled.rng, np.append(scaled.reals, scaled.integers)
    count = min(evaluations // len(free), 150)
    # Two thirds go on the whole range, and a ninth on each of the three places.
    coarse, fine = count * 2 // 3, count // 9
    if fine < 2:
        return point
    for index in rng.permutation(free):
        places = (np.arange(coarse) + rng.random()) / coarse
        cost = scaled.evaluate(_along(scaled, point.x, index, places)).cost
        leaders = places[np.argsort(cost, kind="stable")[:3]]
        closer = leaders[:, None] + np.linspace(-0.5, 0.5, fine) / coarse
        rows = _along(scaled, point.x, index, np.append(leaders, closer))
        point = best_of([point, scaled.best_among(rows)])
    return point


def _along(scaled: ScaledTask, x: Array, index: int, places: Array) -> Array:
    """Return copies of x with one variable at these shares of its range."""
    return placed(x, [index], scaled.from_places(places[:, None])[:, [index]])
