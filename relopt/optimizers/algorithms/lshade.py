"""L-SHADE: differential evolution that learns its rates, with a shrinking population.

Each member x makes the mutant x + F (b - x) + F (r - s). Here b is among the best `best_share` of
the population, r is another member, and s is a third, or a replaced parent from the archive. A
coordinate that leaves the box is put halfway from x's to the bound. Binomial crossover at rate CR
gives the trial, which replaces x if it is no worse.

F is Cauchy and CR is normal, with scale 0.1, about one of `memory` remembered pairs. A generation
overwrites one pair with the Lehmer means, sum(w v^2) / sum(w v), of the values v that improved on
their parent, where w is the improvement. A remembered CR that reaches 0 stays there. The population
shrinks linearly in the evaluations, from `population_factor` times the dimensions to 4.

The defaults are the paper's. Where feasibility changes, the improvement is that of `Scores.cost`.

References
----------
R. Tanabe and A. S. Fukunaga (2014), "Improving the search performance of SHADE using linear
population size reduction", IEEE Congress on Evolutionary Computation.
"""

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.contract import (
    Optimizer,
    Setting,
    Task,
    population_objection,
    population_with_start,
)

_LAST_SIZE = 4
_SCALE = 0.1
_POPULATION_FACTOR = 18.0


class _Memory:
    """The centres from which F and CR are drawn."""

    def __init__(self, size: int) -> None:
        self._factors, self._rates = np.full(size, 0.5), np.full(size, 0.5)
        self._next = 0

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        slots = rng.integers(len(self._factors), size=count)
        centres = self._rates[slots]
        rates = np.where(centres > 0, np.clip(rng.normal(centres, _SCALE), 0, 1), 0.0)
        factors = np.zeros(count)
        while (again := np.flatnonzero(factors <= 0)).size:
            factors[again] = self._factors[slots[again]] + _SCALE * rng.standard_cauchy(again.size)
        return np.minimum(factors, 1), rates

    def learn(self, factors: Array, rates: Array, gains: Array) -> None:
        weights = gains / gains.max()
        self._factors[self._next] = _lehmer_mean(factors, weights)
        if self._rates[self._next] > 0:
            self._rates[self._next] = _lehmer_mean(rates, weights)
        self._next = (self._next + 1) % len(self._factors)


def search(
    task: Task,
    rng: np.random.Generator,
    *,
    population_factor: float,
    memory: int,
    best_share: float,
    archive_factor: float,
) -> None:
    first_size = max(_LAST_SIZE, round(population_factor * task.dimensions))
    points = population_with_start(task, rng, min(first_size, task.budget))
    cost = _cost(task, points)
    archive = np.empty((0, task.dimensions))
    remembered = _Memory(memory)
    while task.remaining:
        size = round(_LAST_SIZE + (first_size - _LAST_SIZE) * task.remaining / task.budget)
        best_first = np.argsort(cost, kind="stable")[:size]
        points, cost = points[best_first], cost[best_first]
        room = round(archive_factor * len(points))
        if len(archive) > room:
            archive = archive[rng.permutation(len(archive))[:room]]

        factors, rates = remembered.draw(rng, len(points))
        mutants = _mutants(rng, points, archive, factors, best_share)
        mutants = np.where(mutants < task.low, (task.low + points) / 2, mutants)
        mutants = np.where(mutants > task.high, (task.high + points) / 2, mutants)
        crossed = rng.random(points.shape) < rates[:, None]
        crossed[np.arange(len(points)), rng.integers(task.dimensions, size=len(points))] = True
        trials = np.where(crossed, mutants, points)
        trial_cost = _cost(task, trials)

        better = trial_cost < cost
        if better.any():
            remembered.learn(factors[better], rates[better], (cost - trial_cost)[better])
            archive = np.vstack([archive, points[better]])
        kept = trial_cost <= cost
        points[kept], cost[kept] = trials[kept], trial_cost[kept]


def _cost(task: Task, points: Array) -> Array:
    """Return the points' costs, kept finite so that improvements are."""
    return np.maximum(task.evaluate(points).cost, -1e300)


def _mutants(
    rng: np.random.Generator, points: Array, archive: Array, factors: Array, best_share: float
) -> Array:
    """Return current-to-pbest/1 mutants, for points that are sorted best first."""
    size = len(points)
    own = np.arange(size)
    best = rng.integers(max(2, round(best_share * size)), size=size)
    first = (own + rng.integers(1, size, size=size)) % size
    pool = np.vstack([points, archive])
    second = rng.integers(len(pool) - 2, size=size)
    for taken in (np.minimum(own, first), np.maximum(own, first)):
        second = np.where(second >= taken, second + 1, second)
    step = points[best] - points + points[first] - pool[second]
    return np.asarray(points + factors[:, None] * step)


def _lehmer_mean(values: Array, weights: Array) -> float:
    total = np.sum(weights * values)
    return float(np.sum(weights * values**2) / total) if total > 0 else 0.0


def _objection(task: Task) -> str | None:
    return population_objection(task, min(_POPULATION_FACTOR * task.dimensions, task.budget))


OPTIMIZER = Optimizer(
    "lshade",
    search,
    settings={
        "population_factor": Setting(_POPULATION_FACTOR, low=1, high=100, tune=(3, 25), log=True),
        "memory": Setting(6, low=1, high=1000, tune=(2, 10)),
        "best_share": Setting(0.11, low=0, high=1, tune=(0.05, 0.3)),
        "archive_factor": Setting(2.6, low=0, high=10, tune=(0, 3)),
    },
    objection=_objection,
    uses_global_generators=False,
)
