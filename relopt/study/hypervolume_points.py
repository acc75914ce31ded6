"""Fixing each problem's hypervolume point before a study, so that all its runs share it.

The point is part of a problem's fingerprint, so a store keeps the one that it was written with.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from relopt.optimizers.fronts.reference_point import (
    is_sampled,
    reference_point_of,
    unfiltered_point,
)
from relopt.problem.problem import Problem
from relopt.study.plan import Plan
from relopt.study.snapshots import problem_snapshot
from relopt.warning import warn


class KnownProblem(NamedTuple):
    """What a store knows of a problem. A tuning's store has no `point`."""

    fingerprint: str
    point: Sequence[float] | None = None


def with_hypervolume_points(plan: Plan, stored: Mapping[str, KnownProblem]) -> Plan:
    """The plan, with problems that carry their hypervolume points, to workers too."""
    problems = dict(plan.problems)
    for label, problem in plan.problems.items():
        if len(problem.objectives) > 1 and is_sampled(problem):
            problems[label] = _fixed(problem, stored.get(label))
    return replace(plan, problems=problems)


def _fixed(problem: Problem, stored: KnownProblem | None) -> Problem:
    def is_the_stored(candidate: Problem) -> bool:
        fingerprint = problem_snapshot("", candidate).fingerprint
        return stored is not None and fingerprint == stored.fingerprint

    if stored and stored.point and is_the_stored(kept := problem._scored_against(stored.point)):
        return kept
    corner = reference_point_of(problem)
    fresh = problem._scored_against(corner.point.tolist())
    if stored and not stored.point and not is_the_stored(fresh):
        older = problem._scored_against(unfiltered_point(problem).tolist())
        if is_the_stored(older):
            return older
    if corner.warning:
        warn(corner.warning)
    return fresh
