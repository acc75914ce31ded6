"""The fixed protocol of `bench-1`: its instances, budgets and targets.

Scores can be compared only while all of this stays as it is, so a change needs a new suite's name.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.problem import catalog
from relopt.problem.problem import Problem
from relopt.study.plan import Entrant, StudyPlan, make_plan
from relopt.study.run import Run
from relopt.study.snapshots import ProblemSnapshot

SUITE = catalog.BENCHMARK
# Family -> the relative gap of its easiest target. That is about as near as blind sampling comes,
# so that little of a score is had without searching.
FAMILIES = {
    "repair-rates": 1.0,
    "service-intervals": 0.1,
    "test-counts": 0.1,
    "reliability-redundancy": 10.0,
    "mixed-types": 1.0,
    "networks": 1.0,
    "standby-strategy": 3.0,
    "multi-state": 0.3,
    "grouped-maintenance": 0.1,
    "spares-crews": 1.0,
}
# Size -> its nominal number of variables.
SIZES = {"small": 10, "medium": 20, "large": 40}
INSTANCES = 5
RUNS = 2
EVALUATIONS_PER_VARIABLE = 300
# The score's curve starts here. Sooner, most optimizers are still drawing their first population.
FIRST_SCORED = 10
SEED = 1

# Total violations. Each constraint is written as a ratio to its limit, so 0.1 is 10% over.
VIOLATION_TARGETS = np.array([0.1, 0.01, 0.0])
# Ten to a decade, over three decades below the family's easiest target.
_GAP_STEPS = 10 ** np.linspace(0, -3, 31)
TARGET_COUNT = len(VIOLATION_TARGETS) + len(_GAP_STEPS)

_NAME = re.compile(rf".+-({'|'.join(FAMILIES)})-({'|'.join(SIZES)})-\d+")


class Cell(NamedTuple):
    """One family at one size."""

    family: str
    size: str


def cell_of(name: str) -> Cell:
    """Return the cell of an instance, from a name such as `bench-1-networks-small-3`."""
    if not (found := _NAME.fullmatch(name)):
        raise InputError(f"{quote(name)} is not named as an instance, with its family and size")
    return Cell(*found.groups())


def budget_of(size: str) -> int:
    """Return the evaluations of one run."""
    return EVALUATIONS_PER_VARIABLE * SIZES[size]


def plan_of(
    size: str, instances: Mapping[str, Problem], optimizers: Sequence[tuple[str | None, Entrant]]
) -> StudyPlan:
    """Return the study of those instances that have this size."""
    problems = [(name, each) for name, each in instances.items() if cell_of(name).size == size]
    return make_plan(problems, optimizers, runs=RUNS, budget=budget_of(size), seed=SEED)


def gap_targets(family: str) -> Array:
    """Return the targets for the relative gap to the reference's loss, the easiest first."""
    return FAMILIES[family] * _GAP_STEPS


def hitting_times(run: Run, problem: ProblemSnapshot) -> Array:
    """Return the evaluation at which a run first reached each target; infinite if it never did.

    An instance minimizes a positive loss, or maximizes a probability, whose loss is 1 minus it.
    """
    assert problem.reference is not None
    evaluations, values, violations = run.trace
    gaps = problem.sign * (values - problem.reference)
    gaps /= 1 - problem.reference if problem.maximize else problem.reference
    gaps[violations > 0] = np.inf
    targets = gap_targets(cell_of(problem.label).family)
    reached = np.hstack([violations[:, None] <= VIOLATION_TARGETS, gaps[:, None] <= targets])
    times: Array = np.where(reached, evaluations[:, None], np.inf).min(axis=0, initial=np.inf)
    return times


def area(times_per_variable: Array) -> Array:
    """Return the area under the share of targets reached, against the logarithm of evaluations.

    Targets lie along the last axis. The curve runs from `FIRST_SCORED` evaluations for each
    variable to the budget, and is scaled so that reaching every target by its start gives 1.
    """
    span = np.log(EVALUATIONS_PER_VARIABLE / FIRST_SCORED)
    unspent = 1 - np.log(times_per_variable / FIRST_SCORED) / span
    areas: Array = np.clip(unspent, 0, 1).mean(axis=-1)
    return areas
