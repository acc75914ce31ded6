"""The one rule by which points are compared.

Any feasible point beats any infeasible one, less violation beats more, and a point where the
problem is undefined comes last.
"""

from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.problem.problem import Problem

# Bands of `cost`. They are powers of two, so that scaling by them loses no digits.
_LARGEST_PLAIN = 2.0**300
_INFEASIBLE = 2.0**660
UNDEFINED = 2.0**1000


class Scores(NamedTuple):
    """An entry, or a row, for each point. Everything here is to be minimized."""

    cost: Array
    """One number that orders points by the rule: for a feasible point, its first objective."""
    objectives: Array
    """Negated where the problem maximizes; infinite where it is undefined."""
    constraints: Array
    """Each holds where it is 0 or less; infinite where the problem is undefined."""
    violation: Array
    """The sum of the constraints' excesses: 0 if feasible, infinite if undefined."""


def score(problem: Problem, values: Array) -> Scores:
    """Score rows of variable values."""
    if values.shape == (1, len(problem.variables)):
        return _score_point(problem, values[0].tolist())
    objectives, slack = problem.evaluate(values)
    return rank(objectives * problem.signs, -slack)


def _score_point(problem: Problem, point: list[float]) -> Scores:
    """Return what `score` does for one row, in floats: NumPy's calls would cost more than it."""
    goals = problem._goals_at(point)
    count, objective, violation = len(problem.objectives), goals[0] * problem.signs.item(0), 0.0
    row = [objective, 0.0, objective]  # the cost, the violation, the objective, the constraints
    for slack in goals[1:]:
        row.append(-slack)
        if not slack >= 0:
            violation -= slack
    # This fails for NaN too. All such rare cases are left to `rank`.
    if not (count == 1 and objective <= _LARGEST_PLAIN and violation <= _LARGEST_PLAIN):
        return rank(np.array([goals[:count]]) * problem.signs, -np.array([goals[count:]]))
    if violation:
        row[:2] = _INFEASIBLE * max(violation, 1 / _LARGEST_PLAIN), violation
    table = np.array(row)
    return Scores(table[:1], table[None, 2:3], table[None, 3:], table[1:2])


def rank(objectives: Array, constraints: Array) -> Scores:
    """Score rows of minimized objectives, and of constraints that hold at 0 or less."""
    violation = np.zeros(len(objectives))
    if constraints.size:
        # Capped, so that only an undefined point's violation is infinite. A running sum adds in
        # one order whatever the batch's shape.
        excesses = np.minimum(np.maximum(constraints, 0), _LARGEST_PLAIN)
        violation += np.add.accumulate(excesses, axis=1)[:, -1]
    cost = objectives[:, 0]
    # This fails for NaN too, so ordinary batches skip the rest in one test.
    if not np.maximum.reduce(objectives, axis=None, initial=0) <= _LARGEST_PLAIN:
        violation[np.isnan(objectives).any(axis=1)] = np.nan
        excess = np.log(np.clip(cost, _LARGEST_PLAIN, 1e308) / _LARGEST_PLAIN)
        excess[np.isinf(cost)] += 1
        cost = np.where(cost > _LARGEST_PLAIN, _LARGEST_PLAIN * (1 + excess), cost)
    if np.count_nonzero(violation):
        scaled = _INFEASIBLE * np.maximum(violation, 1 / _LARGEST_PLAIN)
        cost = np.where(violation > 0, scaled, cost)
        undefined = np.isnan(violation)
        if undefined.any():
            cost[undefined], violation[undefined] = UNDEFINED, np.inf
            objectives = np.where(undefined[:, None], np.inf, objectives)
            constraints = np.where(undefined[:, None], np.inf, constraints)
    return Scores(cost, objectives, constraints, violation)
