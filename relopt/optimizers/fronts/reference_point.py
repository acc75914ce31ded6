"""The hypervolume's reference point, which a problem file calls its `hypervolume_point`.

If the problem gives none, it comes from a fixed sample. So it depends on the problem alone, and
never on the fronts being compared. The rule and its numbers are our own choice.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relopt.adapters.scores import score
from relopt.adapters.space import Space
from relopt.arrays import Array
from relopt.optimizers.global_generators import seeded_generators
from relopt.problem.problem import Problem
from relopt.warning import CodedWarning

SAMPLE_SIZE = 512
_ROUND = 32  # points in a step of differential evolution
_ENOUGH_FEASIBLE = 32  # in half the sample, to need no such steps
_FEWEST_FEASIBLE = 8  # with fewer, the point is a guess
_OUTLIER = 100  # see `_without_outliers`


class ReferencePoint(NamedTuple):
    """A hypervolume point, with the problem's own signs, and what finding it took."""

    point: Array
    evaluations: int = 0
    warning: CodedWarning | None = None


def is_sampled(problem: Problem) -> bool:
    """Return True if the problem gives no reference point of its own."""
    return not (problem.reference and problem.reference.hypervolume_point)


def sampling_note(label: str) -> str:
    """Return the sentence that discloses what a sampled point cost."""
    return f"The hypervolume point of {label} took {SAMPLE_SIZE} evaluations outside the budget."


@lru_cache(maxsize=16)
def reference_point_of(problem: Problem) -> ReferencePoint:
    """Return the given point, or one a tenth of the range beyond the worst feasible samples."""
    if problem.reference and problem.reference.hypervolume_point:
        return ReferencePoint(np.array(problem.reference.hypervolume_point))
    if problem._hypervolume_point is not None:
        return ReferencePoint(np.array(problem._hypervolume_point), SAMPLE_SIZE)
    objectives, violations = _sample(problem)
    feasible, warning = int((violations == 0).sum()), None
    kept = np.argsort(violations, kind="stable")[: max(feasible, _FEWEST_FEASIBLE)]
    kept = kept[np.isfinite(violations[kept])]
    if feasible < _FEWEST_FEASIBLE:
        warning = CodedWarning(
            "reference-point-guessed",
            f"Only {feasible} of the {SAMPLE_SIZE} points sampled on {problem.name} were "
            "feasible, so its hypervolume point is a guess from the least violating; give one "
            "under [reference].",
        )
    if not len(kept):
        return ReferencePoint(np.zeros(len(problem.objectives)), SAMPLE_SIZE, warning)
    return ReferencePoint(
        point_beyond(_without_outliers(objectives[kept])) * problem.signs, SAMPLE_SIZE, warning
    )


def _uniform(space: Space) -> Array:
    return np.random.default_rng(0).uniform(space.low, space.high, (SAMPLE_SIZE, len(space.low)))


def _sample(problem: Problem) -> tuple[Array, Array]:
    """Return minimized objectives, and violations that are infinite where one is not finite.

    The points are uniform. If the first half has few feasible ones, the second half seeks more,
    by steps of differential evolution among the least violating.
    """
    space, generator = Space(problem.variables), np.random.default_rng(1)
    points = _uniform(space)
    objectives, violations = np.empty((SAMPLE_SIZE, len(problem.objectives))), np.empty(SAMPLE_SIZE)

    def evaluate(rows: slice) -> None:
        with seeded_generators(0, wait=False):  # a noisy objective must give one point too
            scores = score(problem, space.decode(points[rows]))
        objectives[rows] = scores.objectives
        usable = np.isfinite(scores.objectives).all(axis=1)
        violations[rows] = np.where(usable, scores.violation, np.inf)

    half = SAMPLE_SIZE // 2
    evaluate(slice(half))
    if (violations[:half] == 0).sum() >= _ENOUGH_FEASIBLE:
        evaluate(slice(half, SAMPLE_SIZE))
        return objectives, violations
    for done in range(half, SAMPLE_SIZE, _ROUND):
        count = max((violations[:done] == 0).sum(), _ROUND // 2)
        parents = points[np.argsort(violations[:done], kind="stable")[:count]]
        base, ahead, behind = generator.choice(parents, (3, _ROUND))
        rows = slice(done, done + _ROUND)
        points[rows] = np.clip(base + 0.6 * (ahead - behind), space.low, space.high)
        evaluate(rows)
    return objectives, violations


def _without_outliers(objectives: Array) -> Array:
    """Put the best value in place of any that is 100 times as far from it as a good one is.

    A good value is the median of the sample's own front. As that front may be a single point, it
    is no nearer than the best fiftieth of the values, nor than the second best.
    """
    import moocore

    excess = objectives - objectives.min(axis=0)
    on_front = excess[moocore.is_nondominated(objectives)]
    good = np.quantile(on_front, 0.5, axis=0, method="lower")
    for index, column in enumerate(excess.T):
        if (worse := column[column > 0]).size:
            good[index] = max(good[index], np.quantile(worse, 0.02, method="lower"))
    return np.where(excess / _OUTLIER <= good, objectives, objectives.min(axis=0))


def point_beyond(objectives: Array) -> Array:
    """Return the point a tenth of their range beyond the worst of these minimized objectives."""
    worst, spread = objectives.max(axis=0), np.ptp(objectives, axis=0)
    return np.asarray(worst + np.where(spread > 0, 0.1 * spread, 1.0))
