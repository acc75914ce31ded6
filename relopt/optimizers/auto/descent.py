"""Descent over the integers: measure each small move, then try the best combinations of them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
from scipy.sparse import csgraph

from relopt.arrays import Array
from relopt.optimizers.auto.combine import best_combinations
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, best_of

_LARGEST_GROUP = 6
_MOST_MOVES_PER_GROUP = 80
# Two moves interact if their joint effect misses the sum by this share of the smaller one.
_INTERACTION = 0.1


class Descent:
    """Variable neighbourhood descent over groups of integers.

    A step measures each group's moves d with sum |d_i| <= radius, then tries the combinations that
    would be best if f(x + d + e) - f(x) were the sum of the two moves' own effects. Where f is a
    product, as in a series system, log f takes its place.

    Parameters
    ----------
    scaled, rng
        The task, and the run's generator.
    measure
        Turns rows of x into points.
    tries
        How many combinations a step evaluates.
    polishes
        Whether `measure` polishes each point's reals.

    References
    ----------
    P. Hansen and N. Mladenović (2001), "Variable neighborhood search: principles and applications",
    European Journal of Operational Research 130(3), for the changes of radius.
    """

    def __init__(
        self,
        scaled: ScaledTask,
        rng: np.random.Generator,
        measure: Callable[[Array], list[Point]],
        *,
        tries: int,
        polishes: bool,
    ) -> None:
        self._scaled, self._rng, self._measure, self._tries = scaled, rng, measure, tries
        self._polishes = polishes
        self.groups: list[list[int]] = scaled.integers[:, None].tolist()
        self._multiplicative = False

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

    def learn_groups(self, point: Point) -> None:
        """Find which integers interact, such as the types of component within one subsystem."""
        scaled, count = self._scaled, len(self._scaled.integers)
        first, second = np.triu_indices(count, 1)
        if not 0 < len(first) <= scaled.task.remaining // 6 or not np.isfinite(point.objective):
            return
        steps = np.eye(len(point.x))[scaled.integers] * np.where(point.x < scaled.high, 1, -1)
        scores = scaled.evaluate(point.x + np.concatenate([steps, steps[first] + steps[second]]))
        values = np.column_stack([scores.objectives, scores.constraints])
        base = np.append(point.objective, point.constraints)
        with np.errstate(all="ignore"):
            # The last column asks whether the objective is a product, as in a series system.
            change = np.column_stack([values - base, np.log(values[:, 0] / base[0])])
            noise = 1e-13 * np.append(np.abs(base) + np.abs(change[:count, :-1]).max(axis=0), 1)
            miss = np.abs(change[count:] - change[first] - change[second])
            miss = miss / (np.minimum(np.abs(change[first]), np.abs(change[second])) + 1e3 * noise)
        miss = np.nan_to_num(miss, nan=0.0, posinf=0.0)
        usable = np.isfinite(change[:, -1]).mean() > 0.5
        self._multiplicative = bool(usable and np.median(miss[:, -1]) < np.median(miss[:, 0]))
        strength = (miss[:, 1:] if self._multiplicative else miss[:, :-1]).max(axis=1)
        links = np.zeros((count, count), dtype=bool)
        links[first, second] = strength > _INTERACTION
        _, labels = csgraph.connected_components(links, directed=False)
        self.groups = []
        for label in np.unique(labels):
            group = scaled.integers[labels == label].tolist()
            if len(group) <= _LARGEST_GROUP:
                self.groups.append(group)
            else:
                self.groups.extend([index] for index in group)

    def _step(self, point: Point, radius: int) -> Point:
        scaled = self._scaled
        nearby = [self._neighbours(point.x, group, radius) for group in self.groups]
        measured = self._measure(np.concatenate(nearby))
        best = best_of([point, *measured])
        found = iter(measured)
        moves, effects = [], []
        for rows in nearby:
            points = [point, *(next(found) for _ in rows)]
            effect = self._effects(points)
            finite = np.isfinite(effect.sum(axis=1))
            if not finite[0]:
                return best
            moves.append(np.array([other.x for other in points])[finite] - point.x)
            effects.append(effect[finite])
        if len(self.groups) < 2:
            return best
        picks = best_combinations(effects, self._fixed_constraints(point), self._tries)
        picks = picks[np.count_nonzero(picks, axis=1) > 1]
        if not len(picks):
            return best
        if np.count_nonzero(picks[0]) > 3:
            # Effects may not add up well, so also try a random half of the boldest choice.
            kept = self._rng.random(len(moves)) < 0.5
            picks = np.vstack([picks, np.where(kept, picks[0], 0)])
        combined = point.x + sum(move[picks[:, group]] for group, move in enumerate(moves))
        return best_of([best, *self._measure(np.clip(combined, scaled.low, scaled.high))])

    def _fixed_constraints(self, point: Point) -> Array:
        """Polishing settles the constraints that depend on the reals."""
        if self._polishes:
            return point.constraints[~self._scaled.depends_on_reals]
        return point.constraints

    def _effects(self, points: Sequence[Point]) -> Array:
        values = np.array([[p.objective, *self._fixed_constraints(p)] for p in points])
        base = values[0]
        with np.errstate(all="ignore"):
            effects = values - base
            # Rounding must not make a constraint look shared between groups.
            effects[np.abs(effects) <= 1e-14 * np.abs(base)] = 0
            if self._multiplicative and base[0]:
                effects[:, 0] = np.sign(base[0]) * np.log(values[:, 0] / base[0])
        return np.asarray(effects)

    def _neighbours(self, x: Array, group: list[int], radius: int) -> Array:
        scaled = self._scaled
        steps = _steps(len(group), radius)
        span = (scaled.high - scaled.low)[group]
        # Long strides let a wide range be crossed in few steps.
        strides = [
            np.eye(len(group))[index] * sign * 4**power
            for index, width in enumerate(span)
            for power in range(1, int(np.log2(width)) // 2)
            for sign in (-1, 1)
            if width > 32
        ]
        rows = np.tile(x, (len(steps) + len(strides), 1))
        rows[:, group] += np.vstack([steps, *strides])
        rows = scaled.inside(rows)
        if len(rows) > _MOST_MOVES_PER_GROUP:
            rows = self._rng.permutation(rows)[:_MOST_MOVES_PER_GROUP]
        return rows


@cache
def _steps(size: int, radius: int) -> Array:
    """Every whole step, other than none, whose absolute changes sum to at most `radius`."""

    def within(size: int, left: int) -> Iterator[tuple[int, ...]]:
        for step in range(-left, left + 1):
            for rest in within(size - 1, left - abs(step)) if size > 1 else [()]:
                yield (step, *rest)

    return np.array([step for step in within(size, radius) if any(step)], dtype=np.float64)
