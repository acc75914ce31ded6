"""The particle swarm of `pso`, for many runs at once.

In the unit cube, with p a particle's best position, g the swarm's, and U uniform on 0..1 for each
coordinate:

    v <- inertia * v + cognitive * U * (p - x) + social * U * (g - x),    x <- x + v.

A coordinate that would leave the cube goes half way from where it was to the bound. As in pyswarms,
the first velocities are uniform on 0..1.

References
----------
M. Clerc and J. Kennedy (2002), "The particle swarm - explosion, stability, and convergence in a
multidimensional complex space", IEEE Transactions on Evolutionary Computation 6(1).
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.optimizers.contract import Generators, Optimizer, Setting, Task, population
from relopt.optimizers.counter import Counter

_NUMBERS_PER_DRAW = 4_000

# Clerc and Kennedy's constriction values.
SETTINGS = {
    "population": population(25),
    "inertia": Setting(0.7298, low=0, high=1, tune=(0.2, 0.95)),
    "cognitive": Setting(1.49618, low=0, high=4, tune=(0.2, 2.5)),
    "social": Setting(1.49618, low=0, high=4, tune=(0.2, 2.5)),
}


def _run_swarms(
    task: Task,
    evaluate: Callable[[Array], Scores],
    generators: Generators,
    *,
    population: int,
    inertia: float,
    cognitive: float,
    social: float,
) -> None:
    """Spend the budget. Arrays have the shape (runs, population, dimensions)."""
    runs, span = np.arange(len(generators)), task.high - task.low
    draws = _uniform_pairs(generators, (population, task.dimensions))
    position, velocity = next(draws)
    if task.start is not None:
        position[:, 0] = (task.start - task.low) / span
    own_best, own_cost = position, np.full(position.shape[:2], np.inf)
    swarm_best, swarm_cost = position[:, 0].copy(), np.full(len(runs), np.inf)
    while task.remaining:
        cost = evaluate(task.low + span * position).cost.reshape(own_cost.shape)
        own_best = np.where((cost < own_cost)[..., None], position, own_best)
        own_cost = np.minimum(cost, own_cost)
        leader = own_cost.argmin(axis=1)
        improved = own_cost[runs, leader] < swarm_cost
        swarm_best[improved] = own_best[runs, leader][improved]
        swarm_cost = own_cost[runs, leader]

        to_own, to_swarm = next(draws)
        velocity = inertia * velocity + cognitive * to_own * (own_best - position)
        velocity += social * to_swarm * (swarm_best[:, None] - position)
        moved = position + velocity
        bounded = np.minimum(np.maximum(moved, 0), 1)
        position = np.where(bounded == moved, moved, (position + bounded) / 2)


def _uniform_pairs(generators: Generators, shape: tuple[int, int]) -> Iterator[Array]:
    """Yield arrays of shape (2, runs, *shape), drawn several at a time as each call is slow."""
    count = max(1, _NUMBERS_PER_DRAW // (2 * shape[0] * shape[1]))
    while True:
        yield from np.stack([rng.random((count, 2, *shape)) for rng in generators], axis=2)


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    _run_swarms(task, lambda points: task.evaluate(points[0]), [rng], **settings)


def _search_stacked(counter: Counter, generators: Generators, **settings: Any) -> None:
    _run_swarms(Task(counter), counter.evaluate, generators, **settings)


OPTIMIZER = Optimizer(
    "fast-pso", search, settings=SETTINGS, stacked=_search_stacked, uses_global_generators=False
)
