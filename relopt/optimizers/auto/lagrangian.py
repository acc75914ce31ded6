"""Moves of integers that are tied to reals, judged by Lagrangian relaxation.

At a polished point, Lagrange multipliers y >= 0 make L = f + y . c stationary in the reals. The
least L over the reals then estimates, to first order in y, what polishing would make of other
integers. A change of one integer mostly moves one real, its partner, so a search along that real
replaces a whole polish.

References
----------
H. Everett (1963), "Generalized Lagrange multiplier method for solving problems of optimum
allocation of resources", Operations Research 11(3).
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from relopt.arrays import Array, Indices
from relopt.optimizers.auto.descent import neighbours
from relopt.optimizers.auto.knapsack import best_combinations
from relopt.optimizers.auto.polish import jacobian_at
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, values_of

_GOLDEN = (5**0.5 - 1) / 2
# A constraint or a bound this near, in the unit cube, is active.
_NEAR = 1e-4


class LagrangianMoves:
    """Proposes choices of the integers, each with reals that nearly suit it."""

    def __init__(self, scaled: ScaledTask) -> None:
        self._scaled = scaled
        self._partners: Indices | None = None

    def proposals(self, point: Point, radius: int, count: int, sections: int) -> Array:
        """Return up to `count` rows, the most promising first.

        `point` must be polished. Each partner gets so many `sections` of golden-section search.
        """
        scaled = self._scaled
        with np.errstate(all="ignore"):
            weights = self._weights(point)
            if weights is None:
                return point.x[None]
            if self._partners is None:
                self._partners = self._find_partners(point, weights)
            nearby = [neighbours(scaled, point.x, [i], radius) for i in scaled.integers.tolist()]
            owners = np.repeat(np.arange(len(nearby)), [len(rows) for rows in nearby])

            def lagrangian(rows: Array) -> Array:
                penalized = _changes(scaled, point, rows) @ weights
                return np.where(np.isfinite(penalized), penalized, np.inf)

            partners = self._partners[owners]
            rows = _golden_section(lagrangian, np.concatenate(nearby), partners, sections)
            fixed = ~scaled.depends_on_reals
            changes = _changes(scaled, point, rows)
            penalized = np.column_stack([changes @ weights, changes[:, 1:][:, fixed]])
        usable = np.isfinite(penalized).all(axis=1)
        moves, effects = [], []
        for owner in range(len(nearby)):
            own = usable & (owners == owner)
            moves.append(np.vstack([point.x, rows[own]]) - point.x)
            effects.append(np.vstack([np.zeros(penalized.shape[1]), penalized[own]]))
        picks = best_combinations(effects, point.constraints[fixed], count)
        combined = point.x + sum(move[chosen] for move, chosen in zip(moves, picks.T, strict=True))
        return np.asarray(np.clip(combined, scaled.low, scaled.high))

    def _weights(self, point: Point) -> Array | None:
        """Return 1 for the objective and then the multipliers, by non-negative least squares."""
        jacobian, reals = jacobian_at(self._scaled, point.x), point.x[self._scaled.reals]
        if not np.isfinite(jacobian).all():
            return None
        size = np.linalg.norm(jacobian[1:], axis=1)
        active = 1 + np.flatnonzero((size > 0) & (point.constraints > -_NEAR * size))
        free = (reals > _NEAR) & (reals < 1 - _NEAR)
        weights = np.append(1.0, np.zeros(len(size)))
        if active.size and free.any():
            weights[active] = nnls(jacobian[active][:, free].T, -jacobian[0, free])[0]
        return weights

    def _find_partners(self, point: Point, weights: Array) -> Indices:
        """Return, for each integer, the real along which a step of it tilts L the most."""
        scaled, partners = self._scaled, []
        level = weights @ jacobian_at(scaled, point.x)
        for index in scaled.integers:
            x = point.x.copy()
            x[index] += 1 if x[index] < scaled.high[index] else -1
            jacobian = jacobian_at(scaled, x)
            if point.objective < 0:
                jacobian[0] *= point.objective / scaled.evaluate(x[None]).objectives[0, 0]
            partners.append(np.nan_to_num(np.abs(weights @ jacobian - level)).argmax())
        return scaled.reals[partners]


def _changes(scaled: ScaledTask, point: Point, rows: Array) -> Array:
    """Return each row's change to the objective and the constraints.

    A positive quantity that is maximized is taken for a product, whose logarithm adds up.
    """
    values = values_of(scaled.evaluate(rows))
    changes = values - point.values
    changes[np.abs(changes) <= 1e-14 * np.abs(point.values)] = 0
    if point.objective < 0:
        changes[:, 0] = point.objective * np.log(values[:, 0] / point.objective)
    return changes


def _golden_section(
    function: Callable[[Array], Array], rows: Array, columns: Indices, sections: int
) -> Array:
    """Minimize along one column of each row by golden-section search on 0..1, all in step."""

    def moved(places: Array) -> Array:
        result = rows.copy()
        result[np.arange(len(rows)), columns] = places
        return result

    # The least lies between `near` and `far`, and `best` is nearer to the first.
    near, far = np.zeros(len(rows)), np.ones(len(rows))
    best = far - _GOLDEN
    least = function(moved(best))
    for _ in range(sections):
        trial = near + _GOLDEN * (far - near)
        value = function(moved(trial))
        better = value < least
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, least = np.where(better, trial, best), np.minimum(value, least)
    return moved(best)
