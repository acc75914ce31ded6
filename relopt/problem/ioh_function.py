"""An IOHexperimenter problem as a Python function that a worker process can receive."""

import sys
from importlib import import_module
from pickle import PicklingError
from typing import Any

from relopt.arrays import Array

_MODULE = "ioh.iohcpp.problem"


def is_ioh(thing: object) -> bool:
    """Return True for a problem of IOHexperimenter's, without importing that library."""
    module = sys.modules.get(_MODULE)
    if module is None:
        return False
    return isinstance(thing, module.RealSingleObjective | module.IntegerSingleObjective)


class IohFunction:
    """An IOHexperimenter problem as a function that can be pickled, which ioh's own cannot.

    A worker makes the problem again from its suite, number, instance and size.
    """

    def __init__(self, problem: Any) -> None:
        self._problem = problem
        about = problem.meta_data
        self.integer = isinstance(problem, sys.modules[_MODULE].IntegerSingleObjective)
        self.__name__ = f"{about.name}(instance={about.instance}, dimension={about.n_variables})"

    def __call__(self, x: Array) -> float:
        return float(self._problem((x.astype(int) if self.integer else x).tolist()))

    def __reduce__(self) -> tuple[object, ...]:
        about = self._problem.meta_data
        # A problem does not name its suite, but one of its base classes is that suite.
        for suite in type(self._problem).__mro__[1:-2]:
            recipe = suite.__name__, about.problem_id, about.instance, about.n_variables
            try:
                copy = _create(*recipe)
            except (AttributeError, RuntimeError, TypeError, ValueError):
                continue
            if _features(copy._problem) == _features(self._problem):
                return _create, recipe
        raise PicklingError(f"ioh cannot make {self.__name__} again in another process")


def _create(suite: str, number: int, instance: int, dimension: int) -> IohFunction:
    return IohFunction(getattr(import_module(_MODULE), suite).create(number, instance, dimension))


def _features(problem: Any) -> list[object]:
    """Return what must agree for two ioh problems to be the same."""
    constraints = problem.constraints
    return [
        type(problem),
        problem.meta_data.name,
        problem.meta_data.optimization_type,
        str(problem.optimum),
        [str(constraints[index]) for index in range(constraints.n())],
    ]
