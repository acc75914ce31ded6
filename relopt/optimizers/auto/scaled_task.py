"""`auto`'s view of a task: reals in 0..1, integers at their own values, and the best so far."""

from typing import NamedTuple

import numpy as np

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.optimizers.contract import Task


class Point(NamedTuple):
    x: Array
    cost: float
    objective: float
    constraints: Array


class ScaledTask:
    """Evaluates x, where a real stands for low + x * (high - low), and remembers the `best`."""

    def __init__(self, task: Task) -> None:
        self.task = task
        least, most = task.decode(task.low), task.decode(task.high)
        self.low = np.where(task.integer, least, 0.0)
        self.high = np.where(task.integer, most, 1.0)
        self.integers = np.flatnonzero(task.integer & (most > least))
        self.reals = np.flatnonzero(~task.integer & (most > least))
        self.best = Point(self.low, np.inf, np.inf, np.full(task.constraint_count, np.inf))
        # The constraints that the reals have been seen to change.
        self.depends_on_reals = np.zeros(task.constraint_count, dtype=bool)
        self._span = task.high - task.low
        self._log_integers = task.integer & task.log

    def evaluate(self, xs: Array) -> Scores:
        task = self.task
        reals = np.where(xs < 1, task.low + self._span * xs, task.high)
        points = np.where(task.integer, xs, reals)
        np.log10(points, out=points, where=self._log_integers)
        scores = task.evaluate(points)
        leader = int(scores.cost.argmin())
        if scores.cost[leader] < self.best.cost:
            self.best = point_at(xs, scores, leader)
        return scores

    def points(self, xs: Array) -> list[Point]:
        scores = self.evaluate(xs)
        return [point_at(xs, scores, row) for row in range(len(xs))]

    def from_coordinates(self, points: Array) -> Array:
        task = self.task
        return np.where(task.integer, task.decode(points), (points - task.low) / self._span)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        task = self.task
        return self.from_coordinates(rng.uniform(task.low, task.high, (count, task.dimensions)))

    def inside(self, xs: Array) -> Array:
        return xs[((xs >= self.low) & (xs <= self.high)).all(axis=1)]

    def key(self, x: Array) -> bytes:
        """Names a choice of the integers."""
        return (x[self.integers] + 0.0).tobytes()


def point_at(xs: Array, scores: Scores, row: int) -> Point:
    cost, objective = float(scores.cost[row]), float(scores.objectives[row, 0])
    return Point(xs[row].copy(), cost, objective, scores.constraints[row])


def best_of(points: list[Point]) -> Point:
    return min(points, key=lambda point: point.cost)
