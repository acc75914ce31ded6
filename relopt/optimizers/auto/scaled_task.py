"""`auto`'s view of a task: reals in 0..1, integers at their own values, and the best so far."""

import math
from typing import NamedTuple

import numpy as np

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.optimizers.auto.wide_ranges import WideRanges
from relopt.optimizers.contract import Task

# After so many calls that bring nothing new, `_FRESH` points are evaluated elsewhere.
_PATIENCE = 30
_FRESH = 200
# About 200 MB. A longer run forgets everything at this size, and begins to remember again.
_MOST_NUMBERS = 25_000_000
_NUMBERS_FOR_AN_ENTRY = 25
_MOST_ENUMERATED = 1_000_000
# Over a finite difference, a smooth objective changes by about 1e-7 of its size, and not by this.
_NOISY_CHANGE = 1e-4


class Point(NamedTuple):
    """An evaluated point, in the coordinates of `ScaledTask`."""

    x: Array
    cost: float
    objective: float
    constraints: Array

    @property
    def values(self) -> Array:
        """The objective, then the constraints."""
        return np.concatenate([[self.objective], self.constraints])


class ScaledTask:
    """Evaluates x, where a real is its place in its range, and remembers the `best`.

    A point met before costs nothing. A search that keeps to such points would never end, so fresh
    ones are then evaluated beside it, until `Exhausted` says that there are no more.
    """

    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self.task, self.rng = task, rng
        self.unordered = task.unordered
        least, most = task.decode(task.low), task.decode(task.high)
        self.low = np.where(task.integer, least, 0.0)
        self.high = np.where(task.integer, most, 1.0)
        self.integers = np.flatnonzero(task.integer & (most > least))
        self.reals = np.flatnonzero(~task.integer & (most > least))
        self.best = Point(self.low, np.inf, np.inf, np.full(task.constraint_count, np.inf))
        # The constraints that the reals have been seen to change.
        self.depends_on_reals = np.zeros(task.constraint_count, dtype=bool)
        # Changes of each constraint that may be rounding alone, once `estimate_sizes` has run.
        self.rounding = np.zeros(task.constraint_count)
        self._objective_size = math.inf
        self._held = most == least
        self._span = task.high - task.low
        self._log_integers = task.integer & task.log
        self._counts = (self.high - self.low + 1)[self.integers]
        self._cache = _EvaluationCache(
            task, math.inf if self.reals.size else math.prod(self._counts.tolist())
        )
        self._unvisited: Array | None = None
        self._idle_calls = self._fruitless_samples = 0
        self._wide = WideRanges(task)
        self.start: Array | None = None
        if task.start is not None and task.start_scores is not None:
            places = (self._wide.to_even(task.start[None])[0] - task.low) / self._span
            self.start = np.where(task.integer, task.decode(task.start), np.clip(places, 0, 1))
            self._cache.remember(self._coordinates(self.start[None]), task.start_scores)

    def evaluate(self, xs: Array) -> Scores:
        before = self.task.remaining
        scores = self._recall(xs)
        # A trickle of new points counts as idling too, since each call takes time.
        self._idle_calls = max(0, self._idle_calls + 1 - (before - self.task.remaining))
        if self._idle_calls > _PATIENCE:
            self._idle_calls = 0
            self._evaluate_elsewhere()
        return scores

    def _coordinates(self, xs: Array) -> Array:
        task = self.task
        reals = np.where(task.integer | (xs >= 1), task.high, task.low + self._span * xs)
        reals = self._wide.from_even(reals)
        points = np.where(task.integer, xs, np.where(self._held, task.low, reals))
        np.log10(points, out=points, where=self._log_integers)
        return points

    def _recall(self, xs: Array) -> Scores:
        scores = self._cache.evaluate(self._coordinates(xs))
        leader = int(scores.cost.argmin())
        if scores.cost[leader] < self.best.cost:
            self.best = point_at(xs, scores, leader)
        return scores

    def _evaluate_elsewhere(self) -> None:
        """Evaluate new points: at random, or the next ones of a space small enough to finish."""
        before = self.task.remaining
        if not self._cache.can_enumerate:
            self._recall(self.sample(_FRESH))
            # A range may hold so few floating-point numbers that all have been met.
            self._fruitless_samples = (
                0 if self.task.remaining < before else self._fruitless_samples + 1
            )
            if self._fruitless_samples > _PATIENCE:
                raise Exhausted
            return
        if self._unvisited is None:
            grid = np.indices(self._counts.astype(int).tolist()).reshape(len(self._counts), -1)
            self._unvisited = self.rng.permutation(grid.T).astype(np.float64)
        offsets, self._unvisited = self._unvisited[:_FRESH], self._unvisited[_FRESH:]
        if not len(offsets):
            raise Exhausted
        rows = np.tile(self.low, (len(offsets), 1))
        rows[:, self.integers] += offsets
        self._recall(rows)

    def estimate_sizes(self, sample: Scores) -> None:
        """Estimate the objective's size, and each constraint's rounding error, from random points.

        A constraint is near 0 at its limit, so its size elsewhere stands for that of its terms.
        """
        sizes = np.where(np.isfinite(sample.constraints), np.abs(sample.constraints), 0)
        self.rounding = 1e-14 * np.median(sizes, axis=0)
        # The best is nearest to where the search goes; the others may be orders of size larger.
        self._objective_size = abs(float(sample.objectives.min()))

    def look_for_noise(self, objective: float, changes: Array) -> None:
        """Suspect noise if the first finite differences after the sample are far too large.

        Later ones say less, since the search may have come to rest at a jump.
        """
        if np.abs(changes).max() > _NOISY_CHANGE * max(self._objective_size, abs(objective)):
            self.task._suspect_noise()
        self._objective_size = math.inf

    def best_among(self, xs: Array) -> Point:
        scores = self.evaluate(xs)
        return point_at(xs, scores, int(scores.cost.argmin()))

    def points(self, xs: Array) -> list[Point]:
        scores = self.evaluate(xs)
        return [point_at(xs, scores, row) for row in range(len(xs))]

    def from_box(self, points: Array) -> Array:
        """Return the x of rows in the task's box, with wide ranges read on their even scale."""
        task = self.task
        integers = task.decode(self._wide.from_even(points))
        return np.where(task.integer, integers, (points - task.low) / self._span)

    def from_places(self, places: Array) -> Array:
        """Return the x of rows that give each variable's place in its range, from 0 to 1."""
        return self.from_box(self.task.low + np.clip(places, 0, 1) * self._span)

    def sample(self, count: int) -> Array:
        return self.from_places(self.rng.random((count, self.task.dimensions)))

    def mutants(self, x: Array, count: int) -> Array:
        """Return copies of x, each with from about two to all of its variables drawn afresh."""
        rates = min(2 / len(x), 1) ** self.rng.random((count, 1))
        redrawn = self.rng.random((count, len(x))) < rates
        return np.where(redrawn, self.sample(count), x)

    def inside(self, xs: Array) -> Array:
        """Return the rows that lie within the bounds."""
        return xs[((xs >= self.low) & (xs <= self.high)).all(axis=1)]

    def key(self, x: Array) -> bytes:
        """Return a dictionary key for x's integers."""
        return (x[self.integers] + 0.0).tobytes()


def point_at(xs: Array, scores: Scores, row: int) -> Point:
    cost, objective = float(scores.cost[row]), float(scores.objectives[row, 0])
    return Point(xs[row].copy(), cost, objective, scores.constraints[row])


def values_of(scores: Scores) -> Array:
    """Return a row for each point: the objective, then the constraints."""
    return np.concatenate([scores.objectives, scores.constraints], axis=1)


def best_of(points: list[Point]) -> Point:
    return min(points, key=lambda point: point.cost)


class Exhausted(Exception):
    """Every point of the space has been evaluated."""


class _EvaluationCache:
    """Evaluates rows of coordinates, each only once. A noisy objective keeps its first draw.

    Parameters
    ----------
    task
        The task, which has one objective.
    size
        How many points the space has, which may be infinite.
    """

    def __init__(self, task: Task, size: float) -> None:
        self._task, self._size = task, size
        self._rows: dict[bytes, int] = {}
        self._table = np.empty((256, 3 + task.constraint_count))
        entry = task.dimensions + 2 * self._table.shape[1] + _NUMBERS_FOR_AN_ENTRY
        self._capacity = _MOST_NUMBERS // entry

    @property
    def can_enumerate(self) -> bool:
        """Whether the space is small enough to go through point by point."""
        return self._size <= min(_MOST_ENUMERATED, self._capacity, 4 * self._task.budget)

    def evaluate(self, points: Array) -> Scores:
        if len(self._rows) >= self._size:
            raise Exhausted
        if len(self._rows) > self._capacity:
            self._rows.clear()
        keys = _keys(points)
        fresh = {key: row for row, key in enumerate(keys) if key not in self._rows}
        if fresh:
            self._keep(list(fresh), self._task.evaluate(points[list(fresh.values())]))
        known = self._table[[self._rows[key] for key in keys]]
        return Scores(known[:, 0], known[:, 2:3], known[:, 3:], known[:, 1])

    def remember(self, points: Array, scores: Scores) -> None:
        """Take the scores of new points that were evaluated elsewhere."""
        self._keep(_keys(points), scores)

    def _keep(self, keys: list[bytes], scores: Scores) -> None:
        first, last = len(self._rows), len(self._rows) + len(keys)
        if last > len(self._table):
            self._table = np.resize(self._table, (math.ceil(1.5 * last), self._table.shape[1]))
        columns = (scores.cost, scores.violation, scores.objectives, scores.constraints)
        self._table[first:last] = np.column_stack(columns)
        self._rows.update(zip(keys, range(first, last), strict=True))


def _keys(points: Array) -> list[bytes]:
    rows = np.ascontiguousarray(points + 0.0)  # adding 0 turns -0 into 0
    keys: list[bytes] = rows.view(f"V{8 * rows.shape[1]}").ravel().tolist()
    return keys
