"""A pymoo problem's variables as rows of numbers, and back."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core import variable
from pymoo.core.problem import Problem as PymooProblem

from relopt.arrays import Array
from relopt.errors import InputError, at
from relopt.problem.variable import Variable


class PymooVariables:
    """A binary variable is the integer 0 or 1, and a choice is the position of its option."""

    def __init__(self, problem: PymooProblem) -> None:
        self._kinds: dict[str, variable.Variable] = getattr(problem, "vars", None) or {}
        self._type: type = float
        if self._kinds:
            self.variables = [_mixed(str(name), kind) for name, kind in self._kinds.items()]
            return
        if problem.vtype is not None and np.dtype(problem.vtype).kind in "iub":
            self._type = bool if np.dtype(problem.vtype).kind == "b" else int
        lower, upper = problem.xl, problem.xu
        if self._type is bool and lower is None and upper is None:
            lower, upper = 0, 1
        if lower is None or upper is None or problem.n_var < 1:
            raise InputError("needs a pymoo problem with n_var and bounds, xl and xu")
        lows, highs = (np.broadcast_to(each, problem.n_var).tolist() for each in (lower, upper))
        self.variables = [
            _bounded(f"x{number}", low, high, integer=self._type is not float)
            for number, (low, high) in enumerate(zip(lows, highs, strict=True), start=1)
        ]

    def tables(self) -> list[dict[str, object]]:
        """Each variable as a problem file would have it."""
        tables: list[dict[str, object]] = [
            {"low": each.low, "high": each.high, "integer": each.integer} for each in self.variables
        ]
        for index, kind in enumerate(self._kinds.values()):
            if isinstance(kind, variable.Choice):
                tables[index] = {"choices": list(kind.options)}
        return tables

    def to_pymoo(self, values: Array) -> NDArray[Any]:
        """Rows of numbers as the X that the problem takes."""
        if not self._kinds:
            return values.astype(self._type)
        return np.array([self._point(row) for row in values.tolist()], dtype=object)

    def to_numbers(self, points: Iterable[Any]) -> Array:
        """The reverse of `to_pymoo`."""
        rows = [self._row(point) for point in points] if self._kinds else points
        return np.array(rows, dtype=np.float64)

    def _point(self, row: list[float]) -> dict[str, object]:
        point = {}
        for (name, kind), value in zip(self._kinds.items(), row, strict=True):
            is_choice = isinstance(kind, variable.Choice)
            point[name] = kind.options[int(value)] if is_choice else kind.vtype(value)
        return point

    def _row(self, point: Mapping[str, Any]) -> list[float]:
        row = []
        for name, kind in self._kinds.items():
            is_choice = isinstance(kind, variable.Choice)
            row.append(list(kind.options).index(point[name]) if is_choice else point[name])
        return row


def _mixed(name: str, kind: variable.Variable) -> Variable:
    if isinstance(kind, variable.Choice):
        return Variable(name, 0, len(kind.options) - 1, integer=True)
    if isinstance(kind, variable.Binary):
        return Variable(name, 0, 1, integer=True)
    low, high = kind.bounds
    return _bounded(name, low, high, integer=isinstance(kind, variable.Integer))


def _bounded(name: str, low: float | None, high: float | None, *, integer: bool) -> Variable:
    with at("variables", name):
        if low is None or high is None or not math.isfinite(high - low):
            raise InputError(f"needs finite bounds, but has {low} and {high}")
        if integer:
            return Variable(name, math.ceil(low), math.floor(high), integer=True)
        return Variable(name, float(low), float(high))
