"""The particle swarm of `pso`, for many runs at once.

In the unit cube, with p a particle's best position, g the swarm's, and U uniform on 0..1 for each
coordinate:

    v <- inertia * v + cognitive * U * (p - x) + social * U * (g - x),    x <- x + v.

The first velocities are uniform on -1/2..1/2, so that no direction is favoured. `confined` deals
with a coordinate that leaves the cube. From the first move to the last, the inertia may go linearly
to `final_inertia`, or be multiplied by `inertia_damping` after each move.

References
----------
M. Clerc and J. Kennedy (2002), "The particle swarm - explosion, stability, and convergence in a
multidimensional complex space", IEEE Transactions on Evolutionary Computation 6(1).
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from relopt.adapters.scores import Scores
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.optimizers.algorithms.optional import check_optional
from relopt.optimizers.contract import Generators, Optimizer, Setting, Task, population
from relopt.optimizers.counter import Counter

_NUMBERS_PER_DRAW = 4_000

# Clerc and Kennedy's constriction values, on which benchmarks/defaults.py finds no gain.
_TUNED = {
    "population": population(25),
    "inertia": Setting(0.7298, low=0, high=1, tune=(0.2, 0.95)),
    "cognitive": Setting(1.49618, low=0, high=4, tune=(0.2, 2.5)),
    "social": Setting(1.49618, low=0, high=4, tune=(0.2, 2.5)),
}
_SCHEDULES = {"final_inertia": _TUNED["inertia"], "inertia_damping": Setting(1.0, low=0, high=1)}
SETTINGS = {**_TUNED, **dict.fromkeys(_SCHEDULES)}


def check(name: str, values: Mapping[str, Any]) -> None:
    """Raise InputError if the inertia's schedule cannot be followed."""
    check_optional(name, _SCHEDULES, values)
    if all(values[key] is not None for key in _SCHEDULES):
        raise InputError(f"{name} takes final_inertia or inertia_damping, but not both")


def inertias(
    iterations: int, *, inertia: float, final_inertia: float | None, inertia_damping: float | None
) -> Iterator[float]:
    """Yield each move's inertia. The first of the `iterations` evaluates the swarm unmoved."""
    slope = 0 if final_inertia is None else (final_inertia - inertia) / max(1, iterations - 2)
    damping = 1 if inertia_damping is None else inertia_damping
    for move in count():
        yield inertia * damping**move + slope * move


def confined(position: Array, velocity: Array) -> tuple[Array, Array]:
    """Return the next position and velocity. A coordinate stops at a bound, and turns back.

    It loses half its speed there. This way was the best of six in benchmarks/defaults.py.
    """
    moved = position + velocity
    clipped = np.minimum(np.maximum(moved, 0), 1)
    return clipped, np.where(clipped == moved, velocity, -0.5 * velocity)


def _run_swarms(
    task: Task,
    evaluate: Callable[[Array], Scores],
    generators: Generators,
    *,
    population: int,
    cognitive: float,
    social: float,
    **schedule: Any,
) -> None:
    """Spend the budget. Arrays have the shape (runs, population, dimensions)."""
    runs, span = np.arange(len(generators)), task.high - task.low
    draws = _uniform_pairs(generators, (population, task.dimensions))
    inertia = inertias(math.ceil(task.remaining / population), **schedule)
    position, velocity = next(draws)
    velocity = velocity - 0.5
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
        velocity = next(inertia) * velocity + cognitive * to_own * (own_best - position)
        velocity += social * to_swarm * (swarm_best[:, None] - position)
        position, velocity = confined(position, velocity)


def _uniform_pairs(generators: Generators, shape: tuple[int, int]) -> Iterator[Array]:
    """Yield arrays of shape (2, runs, *shape), drawn several at a time as each call is slow."""
    pairs = max(1, _NUMBERS_PER_DRAW // (2 * shape[0] * shape[1]))
    while True:
        yield from np.stack([rng.random((pairs, 2, *shape)) for rng in generators], axis=2)


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    _run_swarms(task, lambda points: task.evaluate(points[0]), [rng], **settings)


def _search_stacked(counter: Counter, generators: Generators, **settings: Any) -> None:
    _run_swarms(Task(counter), counter.evaluate, generators, **settings)


OPTIMIZER = Optimizer(
    "fast-pso",
    search,
    settings=SETTINGS,
    check=partial(check, "fast-pso"),
    stacked=_search_stacked,
    uses_global_generators=False,
)
