"""A problem's variables as a box of real coordinates, which is what optimizers search."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.problem.variables import Variable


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
        margin = np.where(self.integer, 0.5 - 1e-9, 0.0)
        self.low, high = self.encode(self.least - margin), self.encode(self.most + margin)
        # Libraries divide by a range, so equal bounds get a sliver; `decode` clips it away.
        self.high = np.where(high > self.low, high, self.low + 1e-9 * np.maximum(1, abs(self.low)))

    def encode(self, values: ArrayLike) -> Array:
        """Return the coordinates of the variables' values."""
        points = np.array(values, dtype=np.float64)
        points[..., self._logs] = np.log10(points[..., self._logs])
        return points

    def decode(self, points: ArrayLike) -> Array:
        """Return the variables' values at these coordinates, always within their bounds."""
        values = np.array(points, dtype=np.float64)
        if self._logs.size:
            logs = np.minimum(values[..., self._logs], 308.25)  # 10^308.25 is still finite
            # 10^log10(x) may miss x, so a bound becomes 0 or infinity, and is clipped exactly.
            exact = np.where(logs <= self.low[self._logs], 0.0, np.inf)
            inside = (logs > self.low[self._logs]) & (logs < self.high[self._logs])
            values[..., self._logs] = np.where(
                inside | np.isnan(logs), np.float_power(10.0, logs), exact
            )
        if self._integers.size:
            values[..., self._integers] = np.rint(values[..., self._integers]) + 0.0  # no -0
        np.maximum(values, self.least, out=values)
        return np.minimum(values, self.most, out=values)

    def named(self, values: ArrayLike) -> dict[str, Any]:
        """Return one point's values by name, with integers as `int` and choices as themselves."""
        return {
            variable.name: variable.value_at(value)
            for variable, value in zip(self.variables, np.ravel(values).tolist(), strict=True)
        }
