"""Lagrangian bounds for subsystems in series, whose losses add: a multiple-choice knapsack problem.

For any Lagrange multipliers p >= 0 on the limits, a partial design with cost c and room r cannot
end below

    c + sum over open subsystems of min over options of (cost + p . use) - p . r

A linear programme suggests the multipliers, and several near them are tried too. The bound holds
whatever they are, so that solver's tolerances cannot spoil a proof.

References
----------
M. L. Fisher (1981), "The Lagrangian relaxation method for solving integer programming problems",
Management Science 27(1).
"""

from itertools import combinations, product

import numpy as np

from relopt.arrays import Array, Indices
from relopt.optimizers.exact.branch_and_bound import PartialDesigns
from relopt.optimizers.exact.formulation import Formulation
from relopt.optimizers.exact.reduction import ReducedSystem
from relopt.optimizers.exact.subsystems import nondominated
from relopt.optimizers.multipliers import knapsack_multipliers

# Rows at a time, so that a table of them by every set of multipliers stays small.
_SLICE = 1_024
# Of column generation, and the options that each subsystem adds in a round. Stopping early only
# loosens the bound.
_MOST_ROUNDS = 12
_OFFERED_AT_ONCE = 16
# The best multipliers shift as subsystems are chosen, so the weightiest are also tried multiplied
# and divided by these steps.
_MOST_MULTIPLIERS_VARIED = 4
_STEPS = (1.01, 1.03, 1.1, 1.3, 2.0, 30.0)


class SeriesBounds:
    """`Bounds` by Lagrangian relaxation. Subsystems with the closest runner-up come first."""

    batch = 1_000_000
    needs_ceiling = False

    def __init__(self, system: ReducedSystem, formulation: Formulation) -> None:
        self._drops_dominated = system.drops_dominated
        limits = system.limits
        room = [float(system.spare[limit]) for limit in limits]
        costs, uses = [], []
        for options in system.subsystems:
            # With a demand, these bounds serve only where reliability does not matter.
            loss = sum(() if system.demand else options.losses.values(), np.zeros(len(options)))
            costs.append(loss if formulation.objective.has_reliability else options.cost)
            uses.append(options.uses_of(limits))
            if formulation.max_loss < np.inf:
                uses[-1] = np.column_stack([uses[-1], loss])
        if formulation.max_loss < np.inf:
            room.append(formulation.max_loss)
        spare = np.array(room)
        self._multipliers = _multipliers_near(_best_multipliers(costs, uses, spare), spare)
        reduced_costs = [
            cost + use @ self._multipliers[0] for cost, use in zip(costs, uses, strict=True)
        ]
        reduced_costs = [reduced_cost - reduced_cost.min() for reduced_cost in reduced_costs]
        order = sorted(range(len(costs)), key=lambda index: _second_least(reduced_costs[index]))
        self.stages = [system.subsystems[index] for index in order]
        self._costs, self._uses, self._reduced_costs = (
            [table[index] for index in order] for table in (costs, uses, reduced_costs)
        )
        self._tails = self._tail_bounds(spare)
        self._worst = sum(cost.max() for cost in costs) + 1e-9 * sum(abs(c).max() for c in costs)
        self._least = float(self._tails[0, 0] - spare @ self._multipliers[0])
        self.root = PartialDesigns.root(
            float((self._tails[0] - self._multipliers @ spare).max()), spare
        )

    def first_ceilings(self) -> list[float]:
        """Return ceilings a few reduced costs above the bound, where good designs tend to lie."""
        steps = [
            step
            for reduced_cost in self._reduced_costs
            if (step := _second_least(reduced_cost)) > 0
        ]
        usual = float(np.median(steps)) if steps else np.inf
        return [self._least + usual * factor for factor in (2, 8, 32)]

    def branches(self, depth: int, cutoff: float) -> int:
        return int(np.count_nonzero(self._reduced_costs[depth] <= cutoff - self._least))

    def children(self, nodes: PartialDesigns, cutoff: float, width: int | None) -> PartialDesigns:
        depth = nodes.depth
        tried = np.flatnonzero(self._reduced_costs[depth] <= cutoff - self._least)
        so_far = nodes.cost + self._tails[depth, 0] - nodes.room @ self._multipliers[0]
        origin, option = np.nonzero(so_far[:, None] + self._reduced_costs[depth][tried] <= cutoff)
        option = tried[option]
        cost = nodes.cost[origin] + self._costs[depth][option]
        room = nodes.room[origin] - self._uses[depth][option]
        bound = cost.copy()
        if depth + 1 < len(self.stages):
            for start in range(0, len(cost), _SLICE):
                part = slice(start, start + _SLICE)
                tails = self._tails[depth + 1, :, None] - self._multipliers @ room[part].T
                bound[part] += tails.max(axis=0)
        kept = np.flatnonzero((bound < cutoff) & (bound <= self._worst) & (room >= 0).all(axis=1))
        if self._drops_dominated and len(tried) > 1:
            kept = kept[np.argsort(bound[kept])]
            filtered, others = np.split(kept, [4 * width if width else len(kept)])
            best = nondominated(np.column_stack([-room[filtered], cost[filtered]]))
            kept = np.append(filtered[best], others)
        children = PartialDesigns(depth + 1, bound, cost, room, option, origin, nodes)
        return children.rows(kept[np.argsort(bound[kept])])

    def _tail_bounds(self, spare: Array) -> Array:
        """Return the open subsystems' least sum, less rounding, by depth and set of multipliers."""
        least = np.zeros((len(self.stages) + 1, len(self._multipliers)))
        for depth, (cost, use) in enumerate(zip(self._costs, self._uses, strict=True)):
            parts = range(0, len(cost), _SLICE)
            penalized = (
                cost[at : at + _SLICE] + self._multipliers @ use[at : at + _SLICE].T for at in parts
            )
            least[depth] = np.min([part.min(axis=1) for part in penalized], axis=0)
        size = abs(least).sum(axis=0) + self._multipliers @ spare
        rounding = 2 * (len(least) + len(spare)) * np.finfo(float).eps * size
        return np.asarray(np.cumsum(least[::-1], axis=0)[::-1] - rounding)


def _second_least(reduced_costs: Array) -> float:
    return float(np.partition(reduced_costs, 1)[1]) if len(reduced_costs) > 1 else -1.0


def _best_multipliers(costs: list[Array], uses: list[Array], spare: Array) -> Array:
    """Return the dual solution of the linear relaxation, by column generation."""
    if not spare.size:
        return spare
    sizes = np.array([len(cost) for cost in costs])
    starts, owners = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(costs)), sizes)
    unit = np.maximum(spare, 1e-300)
    extra = np.concatenate([cost - cost.min() for cost in costs])
    shares = np.minimum(np.concatenate(uses), 1e3 * unit) / unit
    scale = _common_multiplier(extra, shares.mean(axis=1), sizes, is_final=len(spare) == 1)
    multipliers = np.full(len(spare), 1 / len(spare))
    extra = np.minimum(extra, 1e5 * scale) / scale
    offered = np.zeros(len(extra), dtype=bool)
    for _ in range(_MOST_ROUNDS if len(spare) > 1 else 0):
        order = np.lexsort([extra + shares @ multipliers, owners])
        if offered[order[starts]].all():
            break
        offered[order[np.arange(len(order)) - starts[owners] < _OFFERED_AT_ONCE]] = True
        duals = knapsack_multipliers(
            extra[offered], shares[offered], owners[offered], np.ones(len(spare)), seconds=1.0
        )
        if duals is not None:
            multipliers = np.maximum(duals, 0.0)  # a bound holds only for multipliers of 0 or more
    return _finite(multipliers * scale, unit)


def _finite(scaled: Array | float, unit: Array) -> Array:
    """Return multipliers for the limits' own units, capped so that their products stay finite."""
    with np.errstate(over="ignore"):
        return np.minimum(scaled / unit, 1e250)


def _common_multiplier(extra: Array, shares: Array, sizes: Indices, *, is_final: bool) -> float:
    """Return the one multiplier at which the subsystems just fit the mean of the limits.

    It sets the programme's scale, so that losses of 1e-15 are not lost in its tolerances.
    """
    positive = extra[extra > 0]
    if not positive.size:
        return 1.0
    starts = np.cumsum(sizes) - sizes
    low, high = np.log(max(positive.min(), 1e-200)), np.log(max(positive.sum(), 1e-200)) + 10
    while high - low > (1e-4 if is_final else 0.05):
        middle = (low + high) / 2
        penalized = extra + np.exp(middle) * shares
        is_best = penalized == np.repeat(np.minimum.reduceat(penalized, starts), sizes)
        taken = np.minimum.reduceat(np.where(is_best, shares, np.inf), starts).sum()
        low, high = (middle, high) if taken > 1 else (low, middle)
    return float(np.exp(high))


def _multipliers_near(multipliers: Array, spare: Array) -> Array:
    """Return these multipliers, and others with one, two or all of the weightiest changed."""
    worth = multipliers * spare
    varied = np.argsort(-worth)[:_MOST_MULTIPLIERS_VARIED].tolist()
    # A limit without a multiplier may still bind once some subsystems are chosen.
    base = np.maximum(multipliers, _finite(0.01 * worth.sum(), np.maximum(spare, 1e-300)))
    groups = {group for size in (1, 2, len(varied)) for group in combinations(varied, size)}
    found = [multipliers, np.zeros_like(multipliers)]
    for group, step in product(sorted(groups), _STEPS):
        for powers in product((1, -1), repeat=len(group)):
            if len(group) <= 2 or len(set(powers)) == 1:
                changed = multipliers.copy()
                changed[list(group)] = base[list(group)] * step ** np.array(powers, dtype=float)
                found.append(changed)
    return np.array(found)
