"""The evaluation counter: every optimizer's only way to the problem."""

import math
from typing import NamedTuple

import numpy as np

from relopt.adapters.scores import UNDEFINED, Scores, rank, score
from relopt.adapters.space import Space
from relopt.arguments import Progress
from relopt.arrays import Array
from relopt.optimizers.fronts.archive import Archive
from relopt.problem.problem import Problem


class BudgetSpent(BaseException):
    """Ends a search. It is no Exception, so that an optimizer's own handlers let it through."""


class Trace(NamedTuple):
    """Each evaluation that improved on all before it; the first always does.

    Attributes
    ----------
    evaluations : ndarray
        Their numbers, from 1.
    values : ndarray
        The objective there, or the front's hypervolume.
    violations : ndarray
        By how much the constraints are broken: 0 if feasible, and infinite if undefined.
    """

    evaluations: Array
    values: Array
    violations: Array


class Counter:
    """Holds `runs` runs to one budget each, in step, and records their improvements."""

    def __init__(
        self, problem: Problem, budget: int, runs: int = 1, progress: Progress | None = None
    ) -> None:
        self._progress = progress
        self.problem, self.budget, self.runs = problem, budget, runs
        self.space = Space(problem.variables)
        self.start: Array | None = None  # the coordinates of the user's own point
        self.start_scores: Scores | None = None
        self.evaluations = 0
        self.seems_noisy = False  # a sign of noise, which only a repeated evaluation can confirm
        self.undefined = np.zeros(runs, dtype=np.int64)
        self.best = np.full((runs, len(problem.variables)), np.nan)
        self._best_cost = np.full((runs, 1), np.inf)
        self._improvements: list[list[tuple[int, float, float]]] = [[] for _ in range(runs)]
        several = len(problem.objectives) > 1
        self.archives = [Archive(problem) for _ in range(runs)] if several else None

    def evaluate(self, points: Array) -> Scores:
        """Score points of shape (runs, n, dimensions); the scores' rows go run by run."""
        asked = points.shape[1]
        if asked == 1 == self.runs and self.evaluations < self.budget:
            values = self.space.decode(points[0, 0])[None]  # one axis spares NumPy's broadcasting
            scores = self._score(values)
            self._record(values, scores, 1)
            return scores
        count = min(asked, self.budget - self.evaluations)
        if count > 0:
            values = self.space.decode(points[:, :count]).reshape(self.runs * count, -1)
            scores = self._score(values)
            self._record(values, scores, count)
            if count == asked:
                return scores
        if asked or self.evaluations == self.budget:
            raise BudgetSpent
        problem = self.problem
        return rank(np.empty((0, len(problem.objectives))), np.empty((0, len(problem.constraints))))

    def trace(self, run: int) -> Trace:
        """Return a run's improvements; with several objectives, its hypervolume's growth."""
        archive = self.archives[run] if self.archives else None
        steps = self._improvements[run]
        if archive:
            archive.note(self.evaluations)
            steps = [(at, np.nan, excess) for at, _, excess in steps if excess > 0]
            return Trace(*np.array(steps + archive.growth, dtype=np.float64).reshape(-1, 3).T)
        evaluations, objectives, violations = np.array(steps, dtype=np.float64).reshape(-1, 3).T
        values = np.where(violations < np.inf, objectives * self.problem.signs[0], np.nan)
        return Trace(evaluations, values, violations)

    def _score(self, values: Array) -> Scores:
        scores = score(self.problem, values)
        if math.isnan(values.item(values.argmax())):  # argmax points at a NaN if there is one
            missing = np.isnan(values)
            # A formula that ignores a NaN coordinate must not let that point win.
            objectives = np.where(missing.any(axis=1, keepdims=True), np.nan, scores.objectives)
            objectives[np.isinf(scores.violation)] = np.nan
            return rank(objectives, scores.constraints)
        return scores

    def _record(self, values: Array, scores: Scores, count: int) -> None:
        """Note each run's improvements among its `count` rows, and count them as spent."""
        # Most calls of most optimizers bring one point, which is defined and no better.
        if len(values) > 1 or not self._best_cost.item() <= scores.cost.item() < UNDEFINED:
            self._note_improvements(values, scores, count)
        for run, archive in enumerate(self.archives or ()):
            rows = slice(run * count, (run + 1) * count)
            archive.add(values[rows], Scores(*(part[rows] for part in scores)), self.evaluations)
        self.evaluations += count
        if self._progress:
            self._progress(self.evaluations, self.budget)

    def _note_improvements(self, values: Array, scores: Scores, count: int) -> None:
        cost = scores.cost.reshape(self.runs, count)
        if np.count_nonzero(scores.violation):
            self.undefined += np.isinf(scores.violation).reshape(cost.shape).sum(axis=1)
        improving = (cost < self._best_cost).ravel().nonzero()[0]
        if improving.size:
            leaders: dict[int, tuple[float, int]] = {}
            for row, new in zip(improving.tolist(), scores.cost[improving].tolist(), strict=True):
                run, column = divmod(row, count)
                if run not in leaders or new < leaders[run][0]:
                    leaders[run] = new, row
                    number = self.evaluations + column + 1
                    step = number, scores.objectives.item(row, 0), scores.violation.item(row)
                    self._improvements[run].append(step)
            for run, (new, row) in leaders.items():
                self._best_cost[run], self.best[run] = new, values[row]
