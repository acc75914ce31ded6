"""Expected failures under Kijima's rule II, for a Weibull life of scale 1.

Early on, M = Σ c_k(0) H^k over k ≥ 1, with c₁(w) = 1 - w^β and

    c_{k+1}(w) = ∫_w^1 β y^(β-1) [(1-ey)^(βk) c_k((1-e)y / (1-ey)) - c_k(y)] dy.

Later its terms cancel. But the virtual age v is a Markov process, so the failures u(v, t) to be
expected from it solve ∂u/∂t = ∂u/∂v + h(v) (1 + u((1-e)v) - u(v)). Collocation in v makes that a
matrix exponential. Either method is believed only where two numbers of nodes agree.
"""

from functools import cache
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.polynomial import chebyshev

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.repairable.imperfect_repair import panels

# Two numbers of nodes, the terms, and the largest argument before the terms cancel too badly.
_SERIES_SIZES, _SERIES_TERMS, _SERIES_REACH = (128, 160), 120, 15.0
_MATRIX_SIZES = (48, 64, 96, 144, 216)
_AGREEMENT = 1e-9


def share_removed(shape: Array | float, effectiveness: Array | float) -> Array:
    """Return the share of the cumulative hazard that one repair removes: 1 - (1-e)^β."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(shape * np.log1p(-effectiveness)))


class _ChebyshevGrid:
    """Chebyshev nodes in (0, 1], and matrices that act on a function's values there."""

    def __init__(self, size: int) -> None:
        nodes = chebyshev.chebpts2(size + 1)[1:]
        self.size, self.nodes = size, (1 + nodes) / 2
        self.to_series = np.linalg.inv(chebyshev.chebvander(nodes, size - 1))
        # The barycentric form, in which even the small entries are right to the last digits.
        weights = (-1.0) ** np.arange(size) * self.nodes
        weights[-1] /= 2
        gaps = self.nodes[:, None] - self.nodes + np.eye(size)
        self.slope = weights / weights[:, None] / gaps
        self.slope -= np.diag(self.slope.sum(axis=1))
        integral = chebyshev.chebint(self.to_series, lbnd=1, scl=-0.5)
        self.integral_to_1 = chebyshev.chebval(nodes, integral).T
        self.whole_integral = chebyshev.chebval(-1, integral)

    def at(self, places: Array) -> Array:
        return np.asarray(chebyshev.chebvander(2 * places - 1, self.size - 1) @ self.to_series)


_grid = cache(_ChebyshevGrid)


def _series(shape: float, effectiveness: float, size: int) -> Array:
    """Return the coefficients of M / H, in powers of H times `share_removed`."""
    grid, power = _grid(size), max(4, ceil(4 / shape))
    # The sine crowds the nodes at 1, where the terms turn sharply if a repair nearly renews.
    angles = np.pi / 2 * grid.nodes
    roots = np.sin(angles)
    ages = roots**power
    left = 1 - effectiveness * ages
    roots_after = roots * ((1 - effectiveness) / left) ** (1 / power)
    repaired = grid.at(np.arcsin(roots_after) * 2 / np.pi)
    weight = np.pi / 2 * shape * power * ages**shape / np.tan(angles)
    weight /= share_removed(shape, effectiveness)
    term, series = 1 - ages**shape, [1.0]
    for order in range(1, _SERIES_TERMS):
        change = weight * (left ** (shape * order) * (repaired @ term) - term)
        series.append(grid.whole_integral @ change)
        term = grid.integral_to_1 @ change
    return np.array(series)


def _generator(shape: float, effectiveness: float, size: int) -> tuple[Array, Array]:
    """Return the right side of the equation for u as a matrix, and h, at the nodes."""
    grid, power = _grid(size), ceil(4 / shape)
    # H at a failure is a sum of exponential variables with falling weights; it stays below this.
    removed = float(share_removed(shape, effectiveness))
    oldest = (1.5 / removed + 8 / np.sqrt(removed) + 30) ** (1 / shape)
    ages = oldest * grid.nodes**power
    hazard = shape * ages ** (shape - 1)
    speed = grid.nodes / (power * ages)
    # Ageing stops at the last node, unless the layer that this makes is too thin for the nodes.
    if hazard[-1] * oldest * power < size**2 / 8:
        speed[-1] = 0
    repaired = grid.at(grid.nodes * (1 - effectiveness) ** (1 / power))
    matrix = speed[:, None] * grid.slope + hazard[:, None] * (repaired - np.eye(size))
    return matrix - np.diag(matrix.sum(axis=1)), hazard


def level_rate(shape: float, effectiveness: float) -> float:
    """Return the long-run failure rate, by which u grows at every age."""

    @cache
    def rate(size: int) -> float:
        matrix, hazard = _generator(shape, effectiveness, size)
        # A constant may be added to u, so its first value is 0, and that column holds the rate.
        matrix[:, 0] = -1
        norms = np.abs(matrix).max(axis=1)
        return float(np.linalg.solve(matrix / norms[:, None], -hazard / norms)[0])

    for coarse, fine in pairwise(_MATRIX_SIZES):
        if abs(rate(coarse) - rate(fine)) < _AGREEMENT * rate(fine):
            return rate(fine)
    raise AccuracyError(
        f"the long-run failure rate cannot be computed to 1e-8 for a shape of {shape:g} and an "
        f"effectiveness of {effectiveness:g}"
    )


class _MatrixExponential:
    """exp(At) - I for each t that is a power of 2, from which any t is put together."""

    def __init__(self, shape: float, effectiveness: float, size: int) -> None:
        matrix = np.zeros((size + 1, size + 1))
        matrix[:-1, :-1], matrix[:-1, -1] = _generator(shape, effectiveness, size)
        self.new = np.append(_grid(size).at(np.zeros(1))[0], 0)
        self.shortest = 2.0 ** min(-44, -np.ceil(np.log2(np.abs(matrix).max())) - 24)
        step = self.shortest * matrix
        self.changes = [step + step @ step / 2]

    def failures(self, times: Array) -> Array:
        rows, steps = np.tile(self.new, (len(times), 1)), np.round(times / self.shortest)
        for digit in range(int(np.log2(steps.max() + 1)) + 1):
            if digit == len(self.changes):
                last = self.changes[-1]
                self.changes.append(2 * last + last @ last)
            has_digit = np.floor(steps / 2.0**digit) % 2 == 1
            if has_digit.any():
                rows[has_digit] += rows[has_digit] @ self.changes[digit]
        return rows[:, -1]


class Kijima2:
    """The solver for rule II. It keeps large matrices, so it is made anew for each extension."""

    def __init__(self, shape: float, effectiveness: float) -> None:
        self.shape, self.removed = shape, share_removed(shape, effectiveness)
        self._series = cache(lambda size: _series(shape, effectiveness, size))
        self._flow = cache(lambda size: _MatrixExponential(shape, effectiveness, size))

    def propose(self, low: float, high: float) -> Array | None:
        """Return M at the panel's nodes, or None if the accuracy is not reached."""
        hazards = np.exp(panels.log_hazards_on(low, high))
        if self.removed * hazards[0] <= _SERIES_REACH:
            powers = (self.removed * hazards[:, None]) ** np.arange(_SERIES_TERMS)
            rough = powers[:, :-10] @ self._series(_SERIES_SIZES[0])[:-10]
            close = powers @ self._series(_SERIES_SIZES[1])
            if _agree(rough, close):
                return np.asarray(hazards * close)
        times = hazards ** (1 / self.shape)
        rough = self._flow(_MATRIX_SIZES[0]).failures(times)
        for size in _MATRIX_SIZES[1:]:
            close = self._flow(size).failures(times)
            if _agree(rough, close):
                return close
            rough = close
        return None

    def accept(self) -> None:
        """Do nothing, since no panel depends on the one before."""


def _agree(rough: Array, close: Array) -> bool:
    return bool(np.all(np.abs(rough - close) < _AGREEMENT * close))
