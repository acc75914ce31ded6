"""Making a schedule that counts iterations run its course over a budget of evaluations.

No library says how many evaluations an iteration takes: one, a population's worth, or its square.
So the method first runs a few iterations on the sphere function, which costs none of the budget.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.contract import Task
from relopt.optimizers.libraries.objective import LibraryObjective

# A method that evaluates nothing for so many iterations has stopped.
_IDLE_ITERATIONS = 100

_CALIBRATION_ITERATIONS = 3
_LEAST_ITERATIONS = 2  # schedules divide by one less than their length
_MOST_ITERATIONS = 100_000  # mealpy's limit


@dataclass(frozen=True)
class Schedule:
    """So many `iterations`, each of `each` evaluations, after `initial` ones to start."""

    iterations: int
    initial: int
    each: float

    def iteration(self, spent: int) -> int:
        """Return the iteration that so many evaluations stand for, counting from 0.

        This is 0, 1, 2, ... if every iteration takes as many evaluations as in calibration. If not,
        a number is repeated or skipped, so that schedule and budget still end together.
        """
        return min(max(0, int((spent - self.initial) / self.each)), self.iterations - 1)


class _CalibrationOver(BaseException):
    pass


class _Sphere(LibraryObjective):
    def _evaluate(self, rows: Array) -> Array:
        if self.spent > self.task.remaining:
            raise _CalibrationOver
        unit = (rows - self.low) / (self.high - self.low)
        costs: Array = 1 + np.sum((unit - 0.4) ** 2, axis=1, keepdims=True)
        return costs


# Runs a method on an objective. Before each iteration it calls the function for its number.
RunMethod = Callable[[LibraryObjective, int, Callable[[], int]], None]


def calibrate(task: Task, run_method: RunMethod) -> Schedule:
    """Return the schedule on which a method spends what is left of the budget."""
    sphere = _Sphere(task)
    spent_before: list[int] = []

    def next_iteration() -> int:
        spent_before.append(sphere.spent)
        if len(spent_before) > _CALIBRATION_ITERATIONS:
            raise _CalibrationOver
        return len(spent_before) - 1

    with suppress(_CalibrationOver):
        run_method(sphere, 100, next_iteration)
    if len(spent_before) < 2:
        return Schedule(_LEAST_ITERATIONS, 0, task.remaining)
    left = task.remaining - spent_before[0]
    each = max(
        1, (spent_before[-1] - spent_before[0]) / (len(spent_before) - 1), left / _MOST_ITERATIONS
    )
    return Schedule(max(_LEAST_ITERATIONS, math.ceil(left / each)), spent_before[0], each)


class _Stopped(BaseException):
    pass


def run_on_schedule(objective: LibraryObjective, schedule: Schedule, run_method: RunMethod) -> None:
    """Run a method once: to the end of the budget, or until it stops evaluating."""
    start = last = objective.spent
    idle = 0

    def next_iteration() -> int:
        nonlocal last, idle
        idle = idle + 1 if objective.spent == last else 0
        last = objective.spent
        if idle > _IDLE_ITERATIONS or not objective.task.remaining:
            raise _Stopped
        return schedule.iteration(objective.spent - start)

    with suppress(_Stopped):
        run_method(objective, schedule.iterations, next_iteration)
