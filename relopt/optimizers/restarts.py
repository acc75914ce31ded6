"""Starting a search again when it returns early, unless it would only repeat itself.

Whether a search is deterministic cannot be read from its code, so it is tried. While a restart
asks for the same points as the start before, it gets the recorded scores, at no cost. If it then
asks for another, those points are evaluated after all. If it never does, the run ends.
"""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.optimizers.contract import Task
from relopt.optimizers.global_generators import generator_states

# Bounds the record's memory. A search that repeats so many points is taken to repeat them all.
_RECORDED_POINTS = 5_000

_Call = tuple[Array, Scores]


@dataclass(frozen=True)
class Restarting:
    """A plugin's search, which is started again until the budget is spent."""

    search: Callable[..., object]

    @property
    def source(self) -> object:
        """What a store fingerprints, to tell one optimizer from another."""
        return getattr(self.search, "source", self.search)

    def __call__(self, task: Task, rng: np.random.Generator, /, **settings: Any) -> None:
        restart(task, rng, lambda again: self.search(again, rng, **settings))


def restart(task: Task, rng: np.random.Generator, search: Callable[[Task], object]) -> None:
    """Call `search` with a copy of the task, until the budget is spent or a call repeats."""
    previous: list[_Call] = []
    while task.remaining:
        left, states = task.remaining, _states(rng)
        start = _Start(task, previous)
        recorded = copy(task)
        recorded.evaluate = start.evaluate  # type: ignore[method-assign]
        with suppress(_Repeats):
            search(recorded)
        if task.remaining == left and _states(rng) != states:
            start.pay()  # it drew random numbers, so it repeated itself only by chance
        if task.remaining == left:
            return
        previous = start.calls


def _states(rng: np.random.Generator) -> list[object]:
    return [rng.bit_generator.state, *generator_states()]


class _Repeats(BaseException):
    """Ends a start that has repeated the whole record."""


class _Start:
    """One start's first calls of `evaluate`, answered from `previous` while they are the same."""

    def __init__(self, task: Task, previous: list[_Call]) -> None:
        self.calls: list[_Call] = []
        self._task, self._previous, self._recorded = task, previous, 0

    def evaluate(self, points: ArrayLike) -> Scores:
        if self._recorded >= _RECORDED_POINTS:
            if self._previous:
                raise _Repeats
            return self._task.evaluate(points)
        rows = np.array(points, dtype=np.float64)
        index = len(self.calls)
        if index < len(self._previous) and np.array_equal(rows, self._previous[index][0]):
            scores = self._previous[index][1]
        else:
            if self._previous:
                self.pay()
            scores = self._task.evaluate(rows)
        self.calls.append((rows, scores))
        self._recorded += len(rows)
        return Scores(*map(np.ndarray.copy, scores))  # the search may write to them

    def pay(self) -> None:
        """Spend the evaluations that the record has answered."""
        self._previous = []
        for rows, _ in self.calls:
            self._task.evaluate(rows)
