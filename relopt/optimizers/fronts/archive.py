"""The Pareto front of a run with several objectives, and how its hypervolume grew."""

from typing import NamedTuple

import numpy as np

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.optimizers.fronts.hypervolume import IncrementalHypervolume
from relopt.optimizers.fronts.reference_point import reference_point_of
from relopt.problem.problem import Problem


class Front(NamedTuple):
    """The feasible points that no evaluated point dominates, best first objective first."""

    points: Array
    """As `Problem.evaluate` takes them, so a choice is its position."""
    values: Array
    """One column for each objective, with the problem's own signs."""


class Archive:
    """Keeps the front of all that a run evaluates, and how its hypervolume grew."""

    def __init__(self, problem: Problem) -> None:
        self._signs = problem.signs
        self._hypervolume = IncrementalHypervolume(
            reference_point_of(problem).point * problem.signs
        )
        self._points = np.empty((0, len(problem.variables)))
        self._objectives = np.empty((0, len(problem.objectives)))
        self._waiting: list[tuple[Array, Array]] = []
        self._next_note = 1
        self.growth: list[tuple[int, float, float]] = []

    def add(self, points: Array, scores: Scores, done: int) -> None:
        """Take in the evaluations that follow the first `done`.

        The hypervolume is noted at fixed counts, so that it does not depend on the batches' sizes.
        """
        start = 0
        while start < len(points):
            end = min(len(points), self._next_note - done)
            rows = start + np.flatnonzero(scores.violation[start:end] == 0)
            self._waiting.append((points[rows], scores.objectives[rows]))
            if done + end == self._next_note:
                self.note(self._next_note)
                self._next_note += max(1, self._next_note // 50)  # every 2%, as measuring is slow
            start = end

    def note(self, evaluations: int) -> None:
        """Merge the waiting points into the front, and record its hypervolume if that grew."""
        import moocore

        known, waiting, self._waiting = len(self._points), self._waiting, []
        points, objectives = map(
            np.concatenate, zip((self._points, self._objectives), *waiting, strict=True)
        )
        if len(points) == known:
            return
        kept = moocore.is_nondominated(np.clip(objectives, -1e300, 1e300))
        self._points, self._objectives = points[kept], objectives[kept]
        if not kept[known:].any():
            return
        was_estimated = self._hypervolume.estimated
        volume = self._hypervolume.measure(self._objectives, objectives[known:][kept[known:]])
        # An estimate can make a front seem to shrink. The newer measure stands.
        uncertain = was_estimated or self._hypervolume.estimated
        while uncertain and self.growth and self.growth[-1][1] > volume:
            self.growth.pop()
        if not self.growth or volume > self.growth[-1][1]:
            self.growth.append((evaluations, volume, 0.0))

    def front(self) -> Front:
        order = np.argsort(self._objectives[:, 0], kind="stable")
        return Front(self._points[order], self._objectives[order] * self._signs)

    def compromise(self) -> Array | None:
        """Return the point nearest the ideal, with each objective scaled to the front's range."""
        if not len(self._points):
            return None
        objectives = np.clip(self._objectives, -1e300, 1e300)
        spread = np.ptp(objectives, axis=0)
        scaled = (objectives - objectives.min(axis=0)) / np.where(spread > 0, spread, 1)
        return np.asarray(self._points[np.square(scaled).sum(axis=1).argmin()])
