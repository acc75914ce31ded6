"""The scores of the points met so far, so that none is paid for twice."""

import math

import numpy as np

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.optimizers.contract import Task

# About 200 MB. A longer run forgets everything at this size, and begins to remember again.
_MOST_NUMBERS = 25_000_000
_NUMBERS_FOR_AN_ENTRY = 25
_MOST_LISTED = 1_000_000


class Exhausted(Exception):
    """Every point of the space has been evaluated."""


class Memory:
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
    def can_list(self) -> bool:
        """Whether the space is small enough to go through point by point."""
        return self._size <= min(_MOST_LISTED, self._capacity, 4 * self._task.budget)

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
