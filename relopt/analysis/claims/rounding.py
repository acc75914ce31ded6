"""The box of points that a printed design stands for, and how far a formula ranges in it."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np
from scipy.optimize import minimize

from relopt.arrays import Array
from relopt.problem.expression import Computable
from relopt.problem.problem import Problem
from relopt.records.printed.spans import Span, span_of


class RoundingBox:
    """The points that round to a printed one and, if `cut_off`, those that are cut to it too.

    Only real variables are taken to have lost digits; integers and parameters are exact.
    """

    def __init__(self, problem: Problem, point: Mapping[str, Decimal], *, cut_off: bool) -> None:
        self._problem, self._names = problem, list(point)
        self._centre = np.array([float(value) for value in point.values()])
        self._low, self._high = self._centre.copy(), self._centre.copy()
        for variable in (v for v in problem.variables if not v.integer and v.name in point):
            index = self._names.index(variable.name)
            low, high = span_of(point[variable.name], cut_off=cut_off)
            value = self._centre[index]
            # The box stops at the variable's bounds, unless the printed value is past them.
            self._low[index] = max(low, min(variable.low, value))
            self._high[index] = min(high, max(variable.high, value))

    def extremes(self, formulas: list[Computable]) -> tuple[list[float], list[float], list[float]]:
        """Return each formula's value at the printed point, and its least and greatest nearby.

        Of the 2^n corners, only the two that the formula's slopes point to are tried.
        """
        centre, low, high = self._centre, self._low, self._high
        each = np.eye(len(centre), dtype=bool)
        values = self._at(
            formulas, np.vstack([centre, np.where(each, low, centre), np.where(each, high, centre)])
        )
        rises = values[:, 1 + len(centre) :] > values[:, 1 : 1 + len(centre)]
        corners = np.vstack([np.where(rises, high, low), np.where(rises, low, high)])
        values = np.hstack([values, self._at(formulas, corners)])
        lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        return values[:, 0].tolist(), lowest.tolist(), highest.tolist()

    def reaches(self, formula: Computable, span: Span, lowest: float, highest: float) -> bool:
        """Return True if the formula, which has these `extremes`, is in the span anywhere."""
        claim, margin = span.low / 2 + span.high / 2, span.high / 2 - span.low / 2
        miss = max(lowest - claim, claim - highest) - margin
        spread = highest - lowest
        # A claim several spreads away is out of reach, and not worth a search.
        if not 0 < miss < 4 * spread < np.inf:
            return bool(miss <= 0)

        # A printed optimum has its extreme inside the box, not at a corner.
        def shortfall(unit: Array) -> float:
            value = self._at([formula], (self._low + unit * (self._high - self._low))[None]).item()
            return float(np.nan_to_num(abs(value - claim) / spread, nan=1e6))

        size = len(self._names)
        search = minimize(
            shortfall,
            np.full(size, 0.5),
            bounds=[(0, 1)] * size,
            options={"eps": 1e-4, "maxiter": 30},
        )
        return bool(search.fun * spread <= margin)

    def _at(self, formulas: list[Computable], points: Array) -> Array:
        """Evaluate the formulas, if any: a row for each, and a column for each point."""
        values = self._problem.compute(
            formulas, dict(zip(self._names, points.T, strict=True)), strict=False
        )
        rows = [np.broadcast_to(value, len(points)) for value in values]
        return np.reshape(rows, (len(formulas), len(points)))
