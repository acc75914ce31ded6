"""The genetic algorithm of `ga`, for many runs at once.

A generation follows pymoo's GA, with its constants:

1. Shuffled copies of the population are paired off, and the better of each pair is a parent.
2. Two parents cross with `crossover_probability`, in each coordinate with probability 1/2.
3. A child mutates with probability 0.9, in each of d coordinates with probability min(1/2, 1/d).
   With a `mutation_probability`, each coordinate of every child mutates with that probability.
4. A child whose design, once rounded, repeats a member or an earlier child is dropped, and another
   is bred.
5. The best of members and children survive: by violation, then objective, then age.

pymoo calls points within 1e-16 of each other repeats; here they must be equal. If too few new
children are found, pymoo makes do with fewer; here uniform points fill the generation.

`crossed` and `mutated` are the bounded forms of simulated binary crossover and polynomial mutation.
They take flat arrays with an entry for each coordinate that is to change, and their uniform
numbers. `np.float_power` gives an entry the same bits wherever it lies in an array.

References
----------
K. Deb and R. B. Agrawal (1995), "Simulated binary crossover for continuous search space", Complex
Systems 9(2).

K. Deb (2001), "Multi-Objective Optimization using Evolutionary Algorithms", Wiley.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relopt.adapters.scores import Scores
from relopt.arrays import Array, Indices, Mask
from relopt.optimizers.algorithms.optional import check_optional
from relopt.optimizers.contract import (
    Generators,
    Optimizer,
    Setting,
    Task,
    population,
    population_with_start,
)
from relopt.optimizers.counter import Counter

_MUTATING_CHILDREN = 0.9
_TOO_CLOSE_TO_CROSS = 1e-14
# pymoo tries 100 times, which is slow once few designs near the population are new.
MOST_ROUNDS = 20
# Spare children make up for the repeats, so that few generations need a second round.
_MATINGS_PER_MEMBER = 0.7

# The defaults come from benchmarks/defaults.py. pymoo's operators have 0.9, 15 and 20.
_TUNED = {
    "population": replace(population(33), tune=(10, 150)),
    "crossover_probability": Setting(0.95, low=0, high=1, tune=(0.3, 1)),
    "crossover_eta": Setting(1.0, low=0, high=1000, tune=(1, 50), log=True),
    "mutation_eta": Setting(24.0, low=0, high=1000, tune=(1, 100), log=True),
}
_MUTATION = {"mutation_probability": Setting(0.0, low=0, high=1)}
SETTINGS = {**_TUNED, **dict.fromkeys(_MUTATION)}

Keys = NDArray[np.uint64]


def check(name: str, values: Mapping[str, Any]) -> None:
    """Raise InputError if a mutation probability is given, and is not from 0 to 1."""
    check_optional(name, _MUTATION, values)


def designs(task: Task, points: Array) -> Array:
    """Return the coordinates of the designs that points stand for, with integers rounded."""
    return task.encode(task.decode(points))


def has_enough_designs(task: Task, population: int) -> bool:
    """Return True if the members and a generation of children could all differ."""
    least, most = task.decode([task.low, task.high])
    counts = np.where(task.integer | (least == most), most - least + 1, np.inf)
    return math.prod(counts.tolist()) >= 2 * population


class Breeder:
    """Makes children. Points have the shape (runs, members, dimensions).

    A run draws only from its own generator, and only in the rounds that it needs, so it is the
    same alone or stacked.
    """

    def __init__(
        self,
        task: Task,
        generators: Generators,
        *,
        population: int,
        crossover_probability: float,
        crossover_eta: float,
        mutation_eta: float,
        mutation_probability: float | None,
    ) -> None:
        self._task = task
        self._low, self._high, self._generators = task.low, task.high, generators
        self._size, self._dimensions = population, task.dimensions
        self._crossover_probability = crossover_probability
        self._crossover_eta, self._mutation_eta = crossover_eta, mutation_eta
        self._mutating, self._mutation_rate = _MUTATING_CHILDREN, min(0.5, 1 / task.dimensions)
        if mutation_probability is not None:
            self._mutating, self._mutation_rate = 1.0, mutation_probability
        self._rounds = MOST_ROUNDS if has_enough_designs(task, population) else 1
        self._matings = math.ceil(_MATINGS_PER_MEMBER * population)
        self._weights = np.random.default_rng(0).integers(2**64, size=task.dimensions, dtype="u8")
        self._weights |= np.uint64(1)

    def children(self, members: Array, cost: Array) -> Array:
        """Return as many new points as there are members. Uniform points fill any shortfall."""
        size = self._size
        offspring = members.copy()
        known = np.tile(self._keys(members), 2)  # the members', then the offspring's
        counts = np.zeros(len(members), dtype=np.intp)
        short = np.arange(len(members))
        for _ in range(self._rounds):
            bred = self._breed(members[short], cost[short], short)
            keys = self._keys(bred)
            is_new = _is_first(np.hstack([known[short], keys]))[:, 2 * size :]
            places = counts[short, None] + is_new.cumsum(axis=1) - 1
            rows, columns = np.nonzero(is_new & (places < size))
            runs, slots = short[rows], places[rows, columns]
            offspring[runs, slots], known[runs, size + slots] = (
                bred[rows, columns],
                keys[rows, columns],
            )
            counts[short] = places[:, -1] + 1
            short = np.flatnonzero(counts < size)
            if not short.size:
                break
        for run in short.tolist():
            missing = offspring[run, counts[run] :]
            missing[:] = self._generators[run].uniform(self._low, self._high, missing.shape)
        return offspring

    def _breed(self, members: Array, cost: Array, runs: Indices) -> Array:
        shuffles = math.ceil(4 * self._matings / self._size)
        for_selection = shuffles * self._size
        for_crossover = self._matings * (1 + 2 * self._dimensions)
        for_mutation = 2 * self._matings * (1 + self._dimensions)
        uniform = np.empty((len(runs), for_selection + for_crossover + for_mutation))
        for run, row in zip(runs.tolist(), uniform, strict=True):
            self._generators[run].random(out=row)
        selection = uniform[:, :for_selection].reshape(len(runs), shuffles, self._size)
        crossover = uniform[:, for_selection:-for_mutation].reshape(len(runs) * self._matings, -1)
        mutation = uniform[:, -for_mutation:].reshape(2 * len(runs) * self._matings, -1)

        points = self._parents(members, cost, selection)
        self._cross(points, crossover)
        self._mutate(points, mutation)
        return points.reshape(len(runs), -1, self._dimensions)

    def _parents(self, members: Array, cost: Array, uniform: Array) -> Array:
        """Return parents by binary tournament. A tie goes to the first, which is at random."""
        entrants = uniform.argsort(axis=2).reshape(len(members), -1)[:, : 4 * self._matings]
        entrants = entrants + self._size * np.arange(len(members))[:, None]
        first, second = entrants.reshape(-1, 2).T
        winners = np.where(cost.take(first) <= cost.take(second), first, second)
        return members.reshape(-1, self._dimensions).take(winners, axis=0)

    def _cross(self, points: Array, uniform: Array) -> None:
        """Replace each two rows by their children."""
        dimensions, flat = self._dimensions, points.reshape(-1)
        mates, spread = uniform[:, :1], uniform[:, 1 + dimensions :]
        choice = uniform[:, 1 : 1 + dimensions]
        differ = np.abs(points[::2] - points[1::2]) > _TOO_CLOSE_TO_CROSS
        chosen = np.flatnonzero((mates < self._crossover_probability) & (choice < 0.5) & differ)
        pairs, columns = np.divmod(chosen, dimensions)
        first = chosen + pairs * dimensions
        second = first + dimensions
        bounds = self._low[columns], self._high[columns]
        lower, upper = crossed(
            flat[first], flat[second], *bounds, spread.take(chosen), self._crossover_eta
        )
        # The number that chose a coordinate is uniform below 1/2, so it can also deal the children.
        swapped = choice.take(chosen) < 0.25
        flat[first], flat[second] = np.where(swapped, upper, lower), np.where(swapped, lower, upper)

    def _mutate(self, points: Array, uniform: Array) -> None:
        rate, flat = self._mutation_rate, points.reshape(-1)
        mutates, choice = uniform[:, :1], uniform[:, 1:]
        chosen = np.flatnonzero((mutates < self._mutating) & (choice < rate))
        columns = chosen % self._dimensions
        bounds = self._low[columns], self._high[columns]
        # Likewise, that number is uniform below the rate, so it can also give the step.
        step = choice.take(chosen) / rate
        flat[chosen] = mutated(flat[chosen], *bounds, step, self._mutation_eta)

    def _keys(self, points: Array) -> Keys:
        """Return a 64-bit hash of each point's design, so that a sort finds the repeats."""
        bits = designs(self._task, points).view(np.uint64)
        return np.asarray((bits ^ (bits >> np.uint64(32))) @ self._weights)


def _is_first(keys: Keys) -> Mask:
    """Return where a key has not come before in its row."""
    order = keys.argsort(axis=1, kind="stable") + keys.shape[1] * np.arange(len(keys))[:, None]
    ordered = keys.take(order)
    is_first = np.ones(keys.shape, dtype=bool)
    is_first.put(order[:, 1:][ordered[:, 1:] == ordered[:, :-1]], False)
    return is_first


def _evolve(
    task: Task, evaluate: Callable[[Array], Scores], generators: Generators, **settings: Any
) -> None:
    breeder = Breeder(task, generators, **settings)
    runs, size = len(generators), settings["population"]
    offsets = 2 * size * np.arange(runs)[:, None]

    def scores_of(points: Array) -> tuple[Array, Array]:
        scores = evaluate(points)
        return scores.cost.reshape(runs, size), scores.objectives.reshape(runs, size)

    members = np.array([population_with_start(task, rng, size) for rng in generators])
    cost, objective = scores_of(members)
    while task.remaining:
        children = breeder.children(members, cost)
        new_cost, new_objective = scores_of(children)
        cost, objective = np.hstack([cost, new_cost]), np.hstack([objective, new_objective])
        survivors = np.lexsort((objective, cost))[:, :size] + offsets
        members = np.hstack([members, children]).reshape(-1, task.dimensions)[survivors]
        cost, objective = cost.take(survivors), objective.take(survivors)


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    _evolve(task, lambda points: task.evaluate(points[0]), [rng], **settings)


def _search_stacked(counter: Counter, generators: Generators, **settings: Any) -> None:
    _evolve(Task(counter), counter.evaluate, generators, **settings)


def crossed(
    first: Array, second: Array, low: Array, high: Array, uniform: Array, eta: float
) -> tuple[Array, Array]:
    """Return the lower and the upper child of parents that differ, by simulated binary crossover.

    A child lies b half-gaps from the parents' middle. The spread b has the distribution function
    F(b) = b^(eta + 1) / 2 up to 1, and 1 - b^-(eta + 1) / 2 beyond, cut off at the child's bound.
    """
    half_gap = np.abs(first - second) / 2
    least, most = np.minimum(first, second), np.maximum(first, second)
    middle = least + half_gap

    def reach(room: Array) -> Array:
        twice_probability = uniform * (2 - np.float_power(half_gap / (half_gap + room), eta + 1))
        base = np.where(twice_probability <= 1, twice_probability, 1 / (2 - twice_probability))
        return np.asarray(half_gap * np.float_power(base, 1 / (eta + 1)))

    lower, upper = middle - reach(least - low), middle + reach(high - most)
    return np.maximum(lower, low), np.minimum(upper, high)


def mutated(x: Array, low: Array, high: Array, uniform: Array, eta: float) -> Array:
    """Return x after polynomial mutation: a step down or up, with equal probability.

    As a share of the range, the step s has a density in proportion to (1 - s)^eta, cut off at the
    bound on its side.
    """
    span, down = high - low, uniform <= 0.5
    room = np.where(down, x - low, high - x) / span
    probability = 2 * np.minimum(uniform, 1 - uniform)
    base = probability + (1 - probability) * np.float_power(1 - room, eta + 1)
    step = span * (1 - np.float_power(base, 1 / (eta + 1)))
    return np.asarray(np.minimum(np.maximum(np.where(down, x - step, x + step), low), high))


OPTIMIZER = Optimizer(
    "fast-ga",
    search,
    settings=SETTINGS,
    check=partial(check, "fast-ga"),
    stacked=_search_stacked,
    uses_global_generators=False,
)
