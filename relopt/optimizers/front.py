"""The Pareto front of a run with several objectives, and its hypervolume.

With every objective minimized, the hypervolume of a front F against a point r is the volume of
{z : f <= z <= r for some f in F}. It never falls as points are added. moocore computes it exactly.

References
----------
E. Zitzler and L. Thiele (1999), "Multiobjective evolutionary algorithms: a comparative case study
and the strength Pareto approach", IEEE Transactions on Evolutionary Computation 3(4).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relopt.adapters.scores import Scores, score
from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.problem.problem import Problem

_SAMPLE = 512


class Front(NamedTuple):
    """The feasible points that no evaluated point dominates, best first objective first."""

    points: Array
    values: Array
    """One column for each objective, with the problem's own signs."""


@lru_cache(maxsize=16)
def hypervolume_point(problem: Problem) -> Array:
    """The point that fronts are scored against, with the problem's own signs.

    If the file gives none, it lies a tenth of the range beyond each objective's worst value over
    a fixed sample. So it depends on the problem alone, and never on the fronts being compared.
    """
    reference = problem.definition.reference
    if reference and reference.hypervolume_point and problem.reference:
        return np.array(reference.hypervolume_point)
    space = Space(problem.variables)
    sample = np.random.default_rng(0).uniform(space.low, space.high, (_SAMPLE, len(space.low)))
    objectives = score(problem, space.decode(sample)).objectives
    objectives = objectives[np.isfinite(objectives).all(axis=1)]
    if not len(objectives):
        return np.zeros(len(problem.objectives))
    worst, spread = objectives.max(axis=0), np.ptp(objectives, axis=0)
    return np.asarray((worst + np.where(spread > 0, 0.1 * spread, 1.0)) * problem.signs)


class Archive:
    """Keeps the front of all that a run evaluates, and how its hypervolume grew."""

    def __init__(self, problem: Problem) -> None:
        self._signs = problem.signs
        self._corner = hypervolume_point(problem) * problem.signs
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
                self._next_note += max(1, self._next_note // 50)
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
        inside = self._objectives[(self._objectives < self._corner).all(axis=1)]
        if not len(inside):
            volume = 0.0
        elif np.isfinite(inside).all():
            volume = float(moocore.hypervolume(inside, ref=self._corner))
        else:
            volume = np.inf
        if not self.growth or volume > self.growth[-1][1]:
            self.growth.append((evaluations, volume, 0.0))

    def front(self) -> Front:
        order = np.argsort(self._objectives[:, 0], kind="stable")
        return Front(self._points[order], self._objectives[order] * self._signs)

    def compromise(self) -> Array | None:
        """The point nearest the ideal, with each objective scaled to the front's range."""
        if not len(self._points):
            return None
        objectives = np.clip(self._objectives, -1e300, 1e300)
        spread = np.ptp(objectives, axis=0)
        scaled = (objectives - objectives.min(axis=0)) / np.where(spread > 0, spread, 1)
        return np.asarray(self._points[np.square(scaled).sum(axis=1).argmin()])
