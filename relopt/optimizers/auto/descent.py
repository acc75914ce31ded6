"""Descent over the integers: measure each small move, then try the best combinations of them."""

from collections.abc import Sequence

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.auto.groups import Grouping
from relopt.optimizers.auto.knapsack import best_combinations
from relopt.optimizers.auto.moves import neighbours
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, best_of, point_at, values_of

_MOST_MOVES_PER_GROUP = 80


class Descent:
    """Variable neighbourhood descent over groups of integers.

    A step measures each group's moves d with sum |d_i| <= radius, then tries the combinations that
    would be best if f(x + d + e) - f(x) were the sum of the two moves' own effects. Where f is a
    product, as in a series system, log f takes its place.

    Parameters
    ----------
    scaled, grouping
        The task, and which of its integers move together.
    tries
        How many combinations a step evaluates.

    References
    ----------
    P. Hansen and N. Mladenović (2001), "Variable neighborhood search: principles and applications",
    European Journal of Operational Research 130(3), for the changes of radius.
    """

    def __init__(self, scaled: ScaledTask, grouping: Grouping, *, tries: int) -> None:
        self._scaled, self._tries = scaled, tries
        self._groups, self._multiplicative = grouping

    def run(self, point: Point, radii: Sequence[int], *, until: int = 0) -> Point:
        """Improve until no radius helps, or only `until` evaluations remain."""
        level = 0
        while level < len(radii) and self._scaled.task.remaining > until:
            moved = self._step(point, radii[level])
            if moved.cost < point.cost:
                point, level = moved, 0
            else:
                level += 1
        return point

    def _step(self, point: Point, radius: int) -> Point:
        scaled = self._scaled
        nearby = [self._neighbours(point.x, group, radius) for group in self._groups]
        rows = np.concatenate(nearby)
        scores = scaled.evaluate(rows)
        best = best_of([point, point_at(rows, scores, int(scores.cost.argmin()))])
        if len(self._groups) < 2 or not np.isfinite(point.values).all():
            return best
        ends = np.cumsum([len(some) for some in nearby])[:-1]
        measured = np.split(self._effects(point.values, values_of(scores)), ends)
        moves, effects = [], []
        for some, effect in zip(nearby, measured, strict=True):
            finite = np.isfinite(effect).all(axis=1)
            moves.append(np.vstack([point.x, some[finite]]) - point.x)
            effects.append(np.vstack([np.zeros(effect.shape[1]), effect[finite]]))
        picks = best_combinations(effects, point.constraints, self._tries)
        picks = picks[np.count_nonzero(picks, axis=1) > 1]
        if not len(picks):
            return best
        if np.count_nonzero(picks[0]) > 3:
            # Effects may not add up well, so also try a random half of the boldest choice.
            kept = scaled.rng.random(len(moves)) < 0.5
            picks = np.vstack([picks, np.where(kept, picks[0], 0)])
        combined = point.x + sum(move[picks[:, group]] for group, move in enumerate(moves))
        return best_of([best, scaled.best_among(np.clip(combined, scaled.low, scaled.high))])

    def _effects(self, base: Array, values: Array) -> Array:
        with np.errstate(all="ignore"):
            effects = values - base
            # Rounding must not make a constraint look shared between groups.
            effects[np.abs(effects) <= 1e-14 * np.abs(base)] = 0
            if self._multiplicative and base[0]:
                effects[:, 0] = np.sign(base[0]) * np.log(values[:, 0] / base[0])
        return effects

    def _neighbours(self, x: Array, group: list[int], radius: int) -> Array:
        rows = neighbours(self._scaled, x, group, radius)
        if len(rows) > _MOST_MOVES_PER_GROUP:
            rows = self._scaled.rng.permutation(rows)[:_MOST_MOVES_PER_GROUP]
        return rows
