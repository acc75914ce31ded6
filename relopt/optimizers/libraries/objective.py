"""A task as a library sees it: a box with room to move in, and costs of moderate size."""

import re
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from relopt.adapters.scores import Scores
from relopt.arrays import Array, Mask
from relopt.errors import InputError, ReloptError
from relopt.optimizers.contract import Task
from relopt.optimizers.faults import file_and_line

# nevergrad clips at 5e20, and many methods square or sum their costs.
_LARGEST_PLAIN = 1e15
_INFEASIBLE = 1e18
_UNDEFINED = 1e20
_LEAST_DIMENSIONS = 2
# Packages whose warnings during a run say nothing about the user's problem.
_SILENCED = re.compile(r"(mealpy|niapy|nevergrad|cma|bayes_opt|sklearn|scipy|numpy)(\.|$)")


@contextmanager
def library_run(name: str, task: Task) -> Iterator["LibraryObjective"]:
    """Give a run's objective. Meanwhile the library is quiet and its errors name the method."""
    objective = LibraryObjective(task)
    # `catch_warnings` would restore the wrong filters when runs overlap.
    filters = cast(list[object], warnings.filters)
    quiet = ("ignore", None, Warning, _SILENCED, 0)
    filters.insert(0, quiet)
    try:
        with np.errstate(all="ignore"):
            yield objective
    except Exception as error:
        if error is objective.fault or isinstance(error, ReloptError):
            raise
        raise InputError(f"{name} {_failure(error)}") from error
    finally:
        with suppress(ValueError):
            filters.remove(quiet)


def _failure(error: BaseException) -> str:
    """Return what went wrong inside a library, at its last line outside NumPy and SciPy."""
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, ModuleNotFoundError):
            return f"needs a package that is not installed: {cause.name}"
        cause = cause.__cause__
    frames = traceback.extract_tb(error.__traceback__)
    in_method = [
        frame for frame in frames if not {"numpy", "scipy"} & {*Path(frame.filename).parts}
    ]
    place = file_and_line(in_method[-1].filename, in_method[-1].lineno)
    return f"failed with {type(error).__name__}: {error} ({place})"


class LibraryObjective:
    """The task without its fixed variables, whose zero range the libraries would divide by.

    Many methods need two variables, so a task with fewer gets idle ones.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        self._free = np.flatnonzero(task.low < task.high)
        idle = max(0, _LEAST_DIMENSIONS - len(self._free))
        self.low = np.append(task.low[self._free], np.zeros(idle))
        self.high = np.append(task.high[self._free], np.ones(idle))
        self.spent = 0
        self.fault: Exception | None = None

    def costs(self, points: ArrayLike) -> Array:
        """Return a row of moderate costs for each row of `points`."""
        rows = np.asarray(points, dtype=np.float64).reshape(-1, len(self.low))
        self.spent += len(rows)
        return self._evaluate(rows)

    def cost(self, point: ArrayLike) -> float:
        return float(self.costs(point).item())

    def _evaluate(self, rows: Array) -> Array:
        whole = rows
        if not len(self._free) == len(self.low) == self.task.dimensions:
            whole = np.tile(self.task.low, (len(rows), 1))
            whole[:, self._free] = rows[:, : len(self._free)]
        try:
            return moderate_costs(self.task.evaluate(whole))
        except Exception as error:
            self.fault = error  # the problem's own, for which the method is not to be blamed
            raise

    def restarting(self, attempt: Callable[[], None]) -> None:
        """Make attempts until the budget is spent, or one of them evaluates nothing."""
        while self.task.remaining:
            before = self.spent
            attempt()
            if self.spent == before:
                return


def moderate_costs(scores: Scores) -> Array:
    """Return a column for each objective, ordered as `Scores.cost` and at most 1e20 in size.

    An objective up to 1e15 in size is its own cost. Larger ones grow by their logarithm, to under
    1e18. An infeasible point costs from 1e18 to 3e19, by the logarithm of its violation.
    """
    costs = scores.objectives
    if costs.size == 1 and not scores.violation.item() and abs(costs.item()) <= _LARGEST_PLAIN:
        return costs  # most libraries ask for one point at a time, so this case must be quick
    size = np.abs(costs)
    if size.max() > _LARGEST_PLAIN:
        excess = np.log(np.clip(size, _LARGEST_PLAIN, np.finfo(float).max) / _LARGEST_PLAIN)
        excess[np.isinf(size)] += 1
        costs = np.where(excess > 0, np.sign(costs) * _LARGEST_PLAIN * (1 + excess), costs)
    if np.count_nonzero(scores.violation):
        violation = scores.violation[:, None]
        # Counted from the least float, 2^-1074, so that every violation has a positive count.
        doublings = np.log2(np.maximum(violation, np.finfo(float).smallest_subnormal)) + 1074
        penalty = np.minimum(_INFEASIBLE * (1 + doublings / 100), _UNDEFINED)
        costs = np.where(violation > 0, penalty, costs)
    return costs


def is_feasible(costs: Array) -> Mask:
    """Return which rows of moderate costs are those of feasible points."""
    return costs[:, 0] < _INFEASIBLE
