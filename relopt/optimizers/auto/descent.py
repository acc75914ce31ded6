"""Variable neighbourhood descent over the integers, and the neighbourhoods themselves."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.auto.groups import Grouping
from relopt.optimizers.auto.knapsack import best_combinations
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, best_of, point_at, values_of

# A larger neighbourhood is sampled, so that one group cannot take the budget.
_MOST_MOVES_PER_GROUP = 80
# An integer with no wider a range is cheap to try at every value.
NARROW = 32
# The number of moves grows as size^radius, so larger groups keep to radius 2.
_LARGEST_WIDE_GROUP = 6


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
                point, level = self._extrapolate(point, moved), 0
            else:
                level += 1
        return point

    def _extrapolate(self, before: Point, point: Point) -> Point:
        """Repeat a move of many variables while it pays, at one evaluation a time."""
        scaled = self._scaled
        move = np.where(scaled.unordered, 0, point.x - before.x)
        while np.count_nonzero(move) > 1:
            ahead = scaled.best_among(np.clip(point.x + move, scaled.low, scaled.high)[None])
            if not ahead.cost < point.cost:
                break
            point = ahead
        return point

    def _step(self, point: Point, radius: int) -> Point:
        return self.combine(point, [self._neighbours(point.x, g, radius) for g in self._groups])

    def combine(self, point: Point, nearby: list[Array]) -> Point:
        """Return the best of the point, each group's rows, and good combinations of their moves."""
        scaled = self._scaled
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
        """Return each move's change to the objective, or its logarithm, and to the constraints."""
        with np.errstate(all="ignore"):
            effects = values - base
            # Rounding must not make a constraint look shared between groups.
            effects[np.abs(effects) <= 1e-14 * np.abs(base)] = 0
            if self._multiplicative and base[0]:
                effects[:, 0] = np.sign(base[0]) * np.log(values[:, 0] / base[0])
        return effects

    def _neighbours(self, x: Array, group: list[int], radius: int) -> Array:
        if radius > 2 and option_count(self._scaled, group) <= _MOST_MOVES_PER_GROUP:
            # Another type of unit may need quite another count, so a small group tries them all.
            rows = placed(x, group, all_options(self._scaled, group))
            return np.asarray(rows[(rows != x).any(axis=1)])
        rows = neighbours(self._scaled, x, group, radius)
        if len(rows) > _MOST_MOVES_PER_GROUP:
            rows = self._scaled.rng.permutation(rows)[:_MOST_MOVES_PER_GROUP]
        return rows


def neighbours(scaled: ScaledTask, x: Array, group: list[int], radius: int) -> Array:
    """Return the points that differ from x only in the group, by at most `radius` steps in all.

    Any other value of an unordered variable is a neighbour too. From radius 2 that holds for every
    integer with a narrow range, which may be a choice that was not declared as one.
    """
    if len(group) > _LARGEST_WIDE_GROUP:
        radius = min(radius, 2)
    steps = [_steps(len(group), radius)]
    for unit, index in zip(np.eye(len(group)), group, strict=True):
        width = scaled.high[index] - scaled.low[index]
        if scaled.unordered[index] or (radius > 1 and width <= NARROW):
            jumps = np.arange(scaled.low[index], scaled.high[index] + 1) - x[index]
            steps.append(np.outer(jumps[np.abs(jumps) > radius], unit))
        elif width > NARROW:
            # Long strides let a wide range be crossed in few steps.
            strides = 4.0 ** np.arange(1, int(np.log2(width)) // 2)
            steps.append(np.outer(np.append(-strides, strides), unit))
    moved = x[group] + np.concatenate(steps)
    inside = ((moved >= scaled.low[group]) & (moved <= scaled.high[group])).all(axis=1)
    return placed(x, group, moved[inside])


def option_count(scaled: ScaledTask, group: list[int]) -> float:
    """Return in how many ways the group's variables can be set."""
    return math.prod((scaled.high - scaled.low + 1)[group].tolist())


def all_options(scaled: ScaledTask, group: list[int]) -> Array:
    """Return a row for each way to set the group's variables."""
    ranges = map(np.arange, scaled.low[group], scaled.high[group] + 1)
    return np.array(list(itertools.product(*ranges)))


def placed(x: Array, group: list[int], options: Array) -> Array:
    """Return a copy of x for each option of the group."""
    rows = x[None].repeat(len(options), axis=0)
    rows[:, group] = options
    return rows


@cache
def _steps(size: int, radius: int) -> Array:
    """Return every nonzero integer step whose absolute changes sum to at most `radius`."""

    def within(size: int, left: int) -> Iterator[tuple[int, ...]]:
        for step in range(-left, left + 1):
            for rest in within(size - 1, left - abs(step)) if size > 1 else [()]:
                yield (step, *rest)

    return np.array([step for step in within(size, radius) if any(step)], dtype=np.float64)
