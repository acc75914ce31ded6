"""A problem's variables as a box of real coordinates, which is what optimizers search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.problem.variables import Variable

# 10 to this power is still finite.
_LARGEST_LOG = 308.25


class Space:
    """The search space. A coordinate is the variable's value, or log10 of it for a log variable.

    An integer's range is widened by a half on each side, so that rounding gives the bounds as
    much room as the values between them. A choice's position is such an integer.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = tuple(variables)
        self.least = np.array([variable.low for variable in variables], dtype=np.float64)
        self.most = np.array([variable.high for variable in variables], dtype=np.float64)
        self.integer = np.array([variable.integer for variable in variables], dtype=bool)
        self.log = np.array([variable.log for variable in variables], dtype=bool)
        self.unordered = np.array([bool(variable.choices) for variable in variables], dtype=bool)
        self._logs, self._integers = np.flatnonzero(self.log), np.flatnonzero(self.integer)
        # Adding these turns a rounded -0 into 0, and changes nothing else.
        self._zeros = np.where(self.integer, 0.0, -0.0)
        margin = np.where(self.integer, 0.5 - 1e-9, 0.0)
        self.low, high = self.encode(self.least - margin), self.encode(self.most + margin)
        # Libraries divide by a range, so equal bounds get a sliver; `decode` clips it away.
        self.high = np.where(high > self.low, high, self.low + 1e-9 * np.maximum(1, abs(self.low)))
        self._log_bounds = [(i, self.low.item(i), self.high.item(i)) for i in self._logs.tolist()]

    def encode(self, values: ArrayLike) -> Array:
        """Return the coordinates of the variables' values."""
        points = np.array(values, dtype=np.float64)
        points[..., self._logs] = np.log10(points[..., self._logs])
        return points

    def decode(self, points: ArrayLike) -> Array:
        """Return the variables' values at these coordinates, always within their bounds."""
        values = np.array(points, dtype=np.float64, order="C")
        if self._logs.size and values.size == self.low.size:
            self._decode_logs_of_point(values.reshape(-1))
        elif self._logs.size:
            logs = np.minimum(values[..., self._logs], _LARGEST_LOG)
            # 10^log10(x) may miss x, so a bound becomes 0 or infinity, and is clipped exactly.
            exact = np.where(logs <= self.low[self._logs], 0.0, np.inf)
            inside = (logs > self.low[self._logs]) & (logs < self.high[self._logs])
            values[..., self._logs] = np.where(
                inside | np.isnan(logs), np.float_power(10.0, logs), exact
            )
        if self._integers.size:
            np.rint(values, out=values, where=self.integer)
            values += self._zeros
        np.maximum(values, self.least, out=values)
        return np.minimum(values, self.most, out=values)

    def _decode_logs_of_point(self, point: Array) -> None:
        """Do in floats what `decode` does to a batch's logarithms, which is ten times as quick."""
        for index, low, high in self._log_bounds:
            log = min(point.item(index), _LARGEST_LOG)
            point[index] = 0.0 if log <= low else math.inf if log >= high else math.pow(10.0, log)

    def named(self, values: ArrayLike) -> dict[str, Any]:
        """Return one point's values by name, with integers as `int` and choices as themselves."""
        return {
            variable.name: variable.value_at(value)
            for variable, value in zip(self.variables, np.ravel(values).tolist(), strict=True)
        }
