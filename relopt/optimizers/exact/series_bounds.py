"""Bounds for subsystems in series, where losses add up: a multiple-choice knapsack problem.

For any prices p >= 0 on the limits, a partial design with cost c and room r cannot end below

    c + sum over open subsystems of min over options of (cost + p . use) - p . r

(Lagrangian relaxation). A linear programme suggests the prices, and several near them are tried
too. The bound holds whatever they are, so that solver's tolerances cannot spoil a proof.
"""

from itertools import combinations, product

import numpy as np

from relopt.arrays import Array, Indices
from relopt.optimizers.exact.branch_and_bound import Nodes
from relopt.optimizers.exact.formulation import Demands
from relopt.optimizers.exact.reduction import Plant
from relopt.optimizers.exact.subsystems import undominated
from relopt.optimizers.multipliers import knapsack_multipliers

_SLICE = 1_024


class SeriesBounds:
    batch = 1_000_000
    needs_ceiling = False

    def __init__(self, plant: Plant, demands: Demands) -> None:
        self._drops_dominated = plant.drops_dominated
        limits = plant.limits
        room = [float(plant.spare[limit]) for limit in limits]
        costs, uses = [], []
        for options in plant.subsystems:
            loss = sum(options.losses.values(), np.zeros(len(options)))
            costs.append(loss if demands.aim.has_chance else options.cost)
            uses.append(options.uses_of(limits))
            if demands.most_loss < np.inf:
                uses[-1] = np.column_stack([uses[-1], loss])
        if demands.most_loss < np.inf:
            room.append(demands.most_loss)
        spare = np.array(room)
        self._prices = prices_near(best_prices(costs, uses, spare), spare)
        regrets = [cost + use @ self._prices[0] for cost, use in zip(costs, uses, strict=True)]
        regrets = [regret - regret.min() for regret in regrets]
        order = sorted(range(len(costs)), key=lambda index: _second_least(regrets[index]))
        self.stages = [plant.subsystems[index] for index in order]
        self._costs, self._uses, self._regrets = (
            [table[index] for index in order] for table in (costs, uses, regrets)
        )
        self._tails = self._priced_tails(spare)
        self._worst = sum(cost.max() for cost in costs) + 1e-9 * sum(abs(c).max() for c in costs)
        self._least = float(self._tails[0, 0] - spare @ self._prices[0])
        self.root = Nodes.root(float((self._tails[0] - self._prices @ spare).max()), spare)

    def first_ceilings(self) -> list[float]:
        """A good design seldom strays far from the options that are best at the prices."""
        steps = [step for regret in self._regrets if (step := _second_least(regret)) > 0]
        usual = float(np.median(steps)) if steps else np.inf
        return [self._least + usual * factor for factor in (2, 8, 32)]

    def branches(self, depth: int, cutoff: float) -> int:
        return int(np.count_nonzero(self._regrets[depth] <= cutoff - self._least))

    def children(self, nodes: Nodes, cutoff: float, width: int | None) -> Nodes:
        depth = nodes.depth
        tried = np.flatnonzero(self._regrets[depth] <= cutoff - self._least)
        so_far = nodes.cost + self._tails[depth, 0] - nodes.room @ self._prices[0]
        origin, option = np.nonzero(so_far[:, None] + self._regrets[depth][tried] <= cutoff)
        option = tried[option]
        cost = nodes.cost[origin] + self._costs[depth][option]
        room = nodes.room[origin] - self._uses[depth][option]
        bound = cost.copy()
        if depth + 1 < len(self.stages):
            for start in range(0, len(cost), _SLICE):
                part = slice(start, start + _SLICE)
                tails = self._tails[depth + 1, :, None] - self._prices @ room[part].T
                bound[part] += tails.max(axis=0)
        kept = np.flatnonzero((bound < cutoff) & (bound <= self._worst) & (room >= 0).all(axis=1))
        if self._drops_dominated and len(tried) > 1:
            kept = kept[np.argsort(bound[kept])]
            sifted, others = np.split(kept, [4 * width if width else len(kept)])
            best = undominated(np.column_stack([-room[sifted], cost[sifted]]))
            kept = np.append(sifted[best], others)
        children = Nodes(depth + 1, bound, cost, room, option, origin, nodes)
        return children.rows(kept[np.argsort(bound[kept])])

    def _priced_tails(self, spare: Array) -> Array:
        """For each depth and set of prices, the least of the rest, less all that rounding adds."""
        least = np.zeros((len(self.stages) + 1, len(self._prices)))
        for depth, (cost, use) in enumerate(zip(self._costs, self._uses, strict=True)):
            parts = range(0, len(cost), _SLICE)
            priced = (
                cost[at : at + _SLICE] + self._prices @ use[at : at + _SLICE].T for at in parts
            )
            least[depth] = np.min([part.min(axis=1) for part in priced], axis=0)
        size = abs(least).sum(axis=0) + self._prices @ spare
        rounding = 2 * (len(least) + len(spare)) * np.finfo(float).eps * size
        return np.asarray(np.cumsum(least[::-1], axis=0)[::-1] - rounding)


def _second_least(regrets: Array) -> float:
    return float(np.partition(regrets, 1)[1]) if len(regrets) > 1 else -1.0


_MOST_ROUNDS = 12
_OFFERED_AT_ONCE = 16
_MOST_PRICES_VARIED = 4
_STEPS = (1.01, 1.03, 1.1, 1.3, 2.0, 30.0)


def best_prices(costs: list[Array], uses: list[Array], spare: Array) -> Array:
    """The dual solution of the linear relaxation, by column generation."""
    if not spare.size:
        return spare
    sizes = np.array([len(cost) for cost in costs])
    starts, owners = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(costs)), sizes)
    unit = np.maximum(spare, 1e-300)
    extra = np.concatenate([cost - cost.min() for cost in costs])
    shares = np.minimum(np.concatenate(uses), 1e3 * unit) / unit
    scale = _common_price(extra, shares.mean(axis=1), sizes, is_final=len(spare) == 1)
    prices = np.full(len(spare), 1 / len(spare))
    extra = np.minimum(extra, 1e5 * scale) / scale
    offered = np.zeros(len(extra), dtype=bool)
    for _ in range(_MOST_ROUNDS if len(spare) > 1 else 0):
        order = np.lexsort([extra + shares @ prices, owners])
        if offered[order[starts]].all():
            break
        offered[order[np.arange(len(order)) - starts[owners] < _OFFERED_AT_ONCE]] = True
        duals = knapsack_multipliers(
            extra[offered], shares[offered], owners[offered], np.ones(len(spare)), seconds=1.0
        )
        if duals is not None:
            prices = np.maximum(duals, 0.0)  # a bound holds only for multipliers of 0 or more
    return _finite(prices * scale, unit)


def _finite(prices_of_all: Array | float, unit: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.minimum(prices_of_all / unit, 1e250)


def _common_price(extra: Array, shares: Array, sizes: Indices, *, is_final: bool) -> float:
    """The price at which the subsystems just fit the mean of the limits.

    It sets the programme's scale, so that losses of 1e-15 are not lost in its tolerances.
    """
    positive = extra[extra > 0]
    if not positive.size:
        return 1.0
    starts = np.cumsum(sizes) - sizes
    low, high = np.log(max(positive.min(), 1e-200)), np.log(max(positive.sum(), 1e-200)) + 10
    while high - low > (1e-4 if is_final else 0.05):
        middle = (low + high) / 2
        priced = extra + np.exp(middle) * shares
        is_best = priced == np.repeat(np.minimum.reduceat(priced, starts), sizes)
        taken = np.minimum.reduceat(np.where(is_best, shares, np.inf), starts).sum()
        low, high = (middle, high) if taken > 1 else (low, middle)
    return float(np.exp(high))


def prices_near(prices: Array, spare: Array) -> Array:
    """These prices first, and then others with one, two or all of the weightiest changed."""
    worth = prices * spare
    varied = np.argsort(-worth)[:_MOST_PRICES_VARIED].tolist()
    # A limit without a price may still bind once some subsystems are chosen.
    base = np.maximum(prices, _finite(0.01 * worth.sum(), np.maximum(spare, 1e-300)))
    groups = {group for size in (1, 2, len(varied)) for group in combinations(varied, size)}
    found = [prices, np.zeros_like(prices)]
    for group, step in product(sorted(groups), _STEPS):
        for powers in product((1, -1), repeat=len(group)):
            if len(group) <= 2 or len(set(powers)) == 1:
                changed = prices.copy()
                changed[list(group)] = base[list(group)] * step ** np.array(powers, dtype=float)
                found.append(changed)
    return np.array(found)
