"""Search over separable groups of integers, whose options need measuring only once.

Let e[g, o] be the change in a value, objective or constraint, when group g alone takes option o at
one base point. A resource changes by the same e everywhere. The reliability of a network is affine
in that of each subsystem, so elsewhere its changes are s[g] e[g, o], with one slope s[g] > 0 for
all the group's options. Where tests bear this out, an option is evaluated once, a dominated one
is dropped for good, and one evaluation for each group predicts every move from a new point.
"""

import numpy as np

from relopt.arrays import Array, Mask
from relopt.optimizers.auto.backoff import Backoff
from relopt.optimizers.auto.budget import SHARES
from relopt.optimizers.auto.descent import all_options, neighbours, option_count, placed
from relopt.optimizers.auto.knapsack import best_combinations
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, best_of, values_of

# The most options of a group to measure at once: all of them, or a sample of the near ones.
_MOST_ENUMERATED = 100
_MOST_NEIGHBOURS = 200
# Among more options than this, a random one is seldom of use.
_MOST_EXPLORED = 250
# Predicted combinations to evaluate in a step.
_TRIES = 24
# The share of the groups that each attempt holds still: bold moves are the worst predicted.
_HELD = (0.0, 0.4, 0.6)


class _Group:
    """One group's measured options, and the `options` and `effects` of the nondominated."""

    def __init__(self, scaled: ScaledTask, base: Point, variables: list[int]) -> None:
        self._scaled, self._base, self.variables = scaled, base, variables
        self.options, self.effects = base.x[None, variables], np.zeros((1, len(base.values)))
        self._known: dict[bytes, Array] = {self.options[0].tobytes(): self.effects[0]}
        self._widened: set[bytes] = set()

    def effect_at(self, x: Array) -> Array:
        return self._known[x[self.variables].tobytes()]

    def widen(self, x: Array) -> bool:
        """Measure the options near x's, or all if they are few. False if none is new."""
        scaled, variables = self._scaled, self.variables
        if (key := x[variables].tobytes()) in self._widened:
            return False
        self._widened.add(key)
        affordable = int(SHARES.enumerating_group * scaled.task.budget)
        if option_count(scaled, variables) <= min(_MOST_ENUMERATED, affordable):
            options = all_options(scaled, variables)
        else:
            options = neighbours(scaled, x, variables, 2)[:, variables]
            options = np.vstack([x[variables], scaled.rng.permutation(options)[:_MOST_NEIGHBOURS]])
        return self._measure(options)

    def explore(self, count: int) -> None:
        """Measure up to so many more options from anywhere, unless the group has very many."""
        if option_count(self._scaled, self.variables) <= _MOST_EXPLORED:
            options = all_options(self._scaled, self.variables)
            self._measure(self._scaled.rng.permutation(options), count)

    def _measure(self, options: Array, most: int | None = None) -> bool:
        scaled, variables, base = self._scaled, self.variables, self._base
        options = options[[option.tobytes() not in self._known for option in options]][:most]
        if not len(options):
            return False
        effects = values_of(scaled.evaluate(placed(base.x, variables, options))) - base.values
        effects[np.abs(effects) <= 1e-14 * np.abs(base.values)] = 0
        self._known.update(zip(map(np.ndarray.tobytes, options), effects, strict=True))
        finite = np.isfinite(effects).all(axis=1)
        self.options = np.vstack([self.options, options[finite]])
        self.effects = np.vstack([self.effects, effects[finite]])
        return True

    def prune(self, shared: Mask) -> None:
        """Drop options that break the group's own limits, or that another dominates."""
        excess = np.maximum((self._base.values + self.effects)[:, ~shared] - 1e-12, 0).sum(axis=1)
        allowed = np.flatnonzero(excess <= excess.min())
        allowed = allowed[np.lexsort(self.effects[allowed][:, shared].T)]
        no_worse = np.ones((len(allowed), len(allowed)), dtype=bool)
        for column in self.effects[allowed][:, shared].T:
            no_worse &= column[:, None] <= column
        kept = allowed[~np.triu(no_worse, 1).any(axis=0)]
        self.options, self.effects = self.options[kept], self.effects[kept]


class SeparableSearch:
    """Iterated descent, in which each step solves a knapsack over every option known.

    Parameters
    ----------
    scaled
        The task, which has only integers.
    base
        A good point, with finite values.
    groups
        The variables of each group.
    """

    def __init__(self, scaled: ScaledTask, base: Point, groups: list[list[int]]) -> None:
        self._scaled, self._base = scaled, base
        self._groups = [_Group(scaled, base, variables) for variables in groups]
        for group in self._groups:
            group.widen(base.x)
        touched = np.array([group.effects.any(axis=0) for group in self._groups])
        # The objective, and each constraint that is not one group's own.
        self._shared = touched.sum(axis=0) != 1
        self._shared[0] = True
        self._nonadditive = np.zeros(len(base.values), dtype=bool)
        self._is_product = False
        self._local_optima: set[bytes] = set()

    def is_separable(self) -> bool:
        """Return True if the model holds at random points. Learn which values simply add up."""
        scaled, base, rng = self._scaled, self._base, self._scaled.rng
        for group in self._groups:
            group.prune(self._shared)
        rows = np.tile(base.x, (4, 1))
        for group in self._groups:
            rows[:, group.variables] = rng.choice(group.options, len(rows))
        effects = np.array([[group.effect_at(x) for group in self._groups] for x in rows])
        values = values_of(scaled.evaluate(rows))
        if not np.isfinite(values).all():
            return False
        noise = 1e-11 * (np.abs(base.values) + np.abs(values).max(axis=0))
        self._nonadditive = (np.abs(base.values + effects.sum(axis=1) - values) > noise).any(axis=0)
        with np.errstate(all="ignore"):
            products = base.objective * np.prod(1 + effects[:, :, 0] / base.objective, axis=1)
        is_product = np.allclose(products, values[:, 0], rtol=1e-9, atol=0)
        self._is_product = bool(is_product and self._nonadditive[0] and base.objective < 0)
        for point in scaled.points(rows[:2]):
            slopes = self._slopes(point)
            for number in rng.permutation(len(self._groups))[:8]:
                group = self._groups[number]
                some = rng.permutation(len(group.options))[:3]
                nearby = placed(point.x, group.variables, group.options[some])
                changes = values_of(scaled.evaluate(nearby)) - point.values
                predicted = np.abs(slopes[number]) * (
                    group.effects[some] - group.effect_at(point.x)
                )
                if not (np.abs(changes - predicted) <= 1e-4 * np.abs(changes) + noise).all():
                    return False
        return True

    def run(self, backoff: Backoff, *, until: int) -> None:
        """Descend from the best point and from shaken ones, until so many evaluations remain."""
        scaled, rng = self._scaled, self._scaled.rng
        current = self._descend(self._base)
        # Another type or strategy may need quite another count, which no near option shows.
        allowed = int(SHARES.exploring_groups * scaled.task.remaining) // len(self._groups)
        for group in self._groups:
            group.explore(allowed)
            group.prune(self._shared)
        self._local_optima.clear()
        current = self._descend(current)
        while scaled.task.remaining > until:
            found = self._descend(self._shaken(current))
            # Now and then a worse point is accepted, to leave a local optimum's basin.
            if found.cost < current.cost or rng.random() < 0.3:
                current = found
            elif rng.random() < 0.3:
                self._widen(scaled.best.x)
                self._local_optima.discard(scaled.key(scaled.best.x))
                current = self._descend(scaled.best, tries=4 * _TRIES)
            backoff.after_restart()

    def _widen(self, x: Array) -> bool:
        widened = [group for group in self._groups if group.widen(x)]
        for group in widened:
            group.prune(self._shared)
        return bool(widened)

    def _descend(self, point: Point, tries: int = _TRIES) -> Point:
        scaled, level = self._scaled, 0
        while level < len(_HELD) and np.isfinite(point.values).all():
            if level == 0:
                if scaled.key(point.x) in self._local_optima:
                    break
                self._widen(point.x)
                slopes = self._slopes(point)
            held = scaled.rng.random(len(self._groups)) < _HELD[level]
            moved = scaled.best_among(self._combinations(point, slopes, held, tries))
            level = 0 if moved.cost < point.cost else level + 1
            point = best_of([point, moved])
        self._local_optima.add(scaled.key(point.x))
        return point

    def _shaken(self, point: Point) -> Point:
        """Return the design that would be best if the groups had random weights."""
        rng, count = self._scaled.rng, len(self._groups)
        if not np.isfinite(point.values).all():
            point = self._base
        slopes = self._slopes(point)
        if rng.random() < 0.3:
            point, slopes = self._base, self._slopes(self._base)
        columns = self._nonadditive if self._nonadditive.any() else [0]
        factors = rng.lognormal(0, rng.uniform(0.3, 3), (count, 1))
        slopes[:, columns] *= factors / factors.max()
        rows = self._combinations(point, slopes, np.zeros(count, dtype=bool), 4)
        return self._scaled.best_among(rows)

    def _slopes(self, point: Point) -> Array:
        """Return, for each group and value, its changes here as a multiple of those at the base."""
        slopes = np.ones((len(self._groups), len(self._nonadditive)))
        if not self._nonadditive.any():
            return slopes
        rows, expected = np.tile(point.x, (len(self._groups), 1)), []
        for row, group in zip(rows, self._groups, strict=True):
            changes = (group.effects - group.effect_at(point.x))[:, self._nonadditive]
            farthest = np.abs(changes).min(axis=1).argmax()
            row[group.variables] = group.options[farthest]
            expected.append(changes[farthest])
        found = (values_of(self._scaled.evaluate(rows)) - point.values)[:, self._nonadditive]
        with np.errstate(all="ignore"):
            slopes[:, self._nonadditive] = np.nan_to_num(
                found / expected, nan=1, posinf=1, neginf=1
            )
        return slopes

    def _combinations(self, point: Point, slopes: Array, held: Mask, count: int) -> Array:
        """Return the `count` designs that are predicted best, with the `held` groups unmoved."""
        free = np.flatnonzero(~held)
        if not len(free):
            return point.x[None]
        effects = []
        for number in free:
            group = self._groups[number]
            effect = (slopes[number] * (group.effects - group.effect_at(point.x)))[:, self._shared]
            if self._is_product and point.objective < 0:
                effect[:, 0] = -np.log(np.maximum(1 + effect[:, 0] / point.objective, 1e-12))
            effects.append(effect)
        picks = best_combinations(effects, point.values[self._shared][1:], count)
        rows = np.tile(point.x, (len(picks), 1))
        for number, chosen in zip(free, picks.T, strict=True):
            rows[:, self._groups[number].variables] = self._groups[number].options[chosen]
        return rows
