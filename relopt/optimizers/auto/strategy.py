"""How `auto` spends its budget, by the types of the variables and what the constraints tie."""

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.auto.descent import Descent
from relopt.optimizers.auto.lattice import Lattice
from relopt.optimizers.auto.polish import polish
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, best_of
from relopt.optimizers.contract import Task
from relopt.optimizers.cuckoo import Nests

_FINE = 1e-14


def search(task: Task, rng: np.random.Generator) -> None:
    """Explore with up to a tenth of the budget, polish, then search by the variables' types."""
    if task.objective_count > 1:
        from relopt.optimizers.nsga2 import OPTIMIZER

        OPTIMIZER.search(task, rng, **OPTIMIZER.values)
        return
    scaled = ScaledTask(task)
    own = [] if task.start is None else [_search_near(scaled, rng, task.start)]
    start = _explore(scaled, rng, min(task.budget // 10, 600 + task.budget // 100))
    start = best_of([*own, polish(scaled, start, tolerance=1e-8)])
    if not scaled.integers.size:
        _search_reals(scaled, rng)
    elif scaled.depends_on_reals.any():
        _search_coupled(scaled, rng, start)
    else:
        _search_integers(scaled, rng, start)


def _search_near(scaled: ScaledTask, rng: np.random.Generator, coordinates: Array) -> Point:
    """A local search from the user's point, before any of the budget goes on exploring."""
    point = scaled.points(scaled.from_coordinates(coordinates[None]))[0]
    point = polish(scaled, point, tolerance=1e-8)
    if scaled.integers.size:
        descent = Descent(scaled, rng, scaled.points, tries=4, polishes=False)
        point = polish(scaled, descent.run(point, [1]), tolerance=1e-8)
    return point


def _explore(scaled: ScaledTask, rng: np.random.Generator, evaluations: int) -> Point:
    """A cuckoo search from scratch. Longer ones get more nests."""
    task, size = scaled.task, int(np.clip(evaluations // 80, 15, 100))
    nests = Nests(task.low, task.high, [rng], population=size, pa=0.25, step=0.3)
    for _ in range(max(1, evaluations // size)):
        nests.advance(lambda points: scaled.evaluate(scaled.from_coordinates(points[0])).cost)
    return scaled.points(scaled.from_coordinates(nests.points[:, nests.cost.argmin()]))[0]


def _search_reals(scaled: ScaledTask, rng: np.random.Generator) -> None:
    """Local searches from random points, from near the best, and from longer explorations."""
    task = scaled.task
    while task.remaining:
        polish(scaled, scaled.best, tolerance=_FINE, iterations=100)
        for _ in range(min(2 * len(scaled.reals), 8)):
            fresh = scaled.sample(rng, 1)[0]
            # Half of the starts keep most of the best point, which suits separable problems.
            keep = rng.random(task.dimensions) < rng.choice([0, 0.7])
            keep[rng.choice(scaled.reals)] = False
            start = scaled.points(np.where(keep, scaled.best.x, fresh)[None])[0]
            polish(scaled, start, tolerance=1e-8)
        polish(scaled, scaled.best, tolerance=_FINE, iterations=100)
        share = min(task.budget // 4, int(0.8 * task.remaining))
        polish(scaled, _explore(scaled, rng, share), tolerance=1e-10)


def _search_coupled(scaled: ScaledTask, rng: np.random.Generator, start: Point) -> None:
    task, lattice = scaled.task, Lattice(scaled, rng)
    descent = Descent(scaled, rng, lattice.measure, tries=4, polishes=True)
    descent.run(lattice.settle(start), [1], until=task.budget // 4)
    reserve = min(task.budget // 20, 100 * (len(scaled.reals) + 2))
    while task.remaining:
        if task.remaining < reserve:
            reserve = 0
            polish(scaled, scaled.best, tolerance=_FINE)
        before = task.remaining
        if not lattice.expand():
            lattice.settle(_explore(scaled, rng, 300))
        # A quarter of the effort goes to other starts for the reals.
        target = task.remaining - (before - task.remaining) // 3
        while task.remaining > max(target, reserve):
            lattice.restart_reals()


def _search_integers(scaled: ScaledTask, rng: np.random.Generator, start: Point) -> None:
    """Iterated descent. The reals, if any, are polished between descents and shaken with them."""
    task = scaled.task
    tries = 12 if task.constraint_count else 1
    descent = Descent(scaled, rng, scaled.points, tries=tries, polishes=False)

    def settle(point: Point, radii: list[int]) -> Point:
        while True:
            point = descent.run(point, radii)
            polished = polish(scaled, point, tolerance=1e-7)
            if not polished.cost < point.cost - 1e-9 * abs(point.cost):
                return polished
            point = polished

    descent.learn_groups(settle(start, [1]))
    usual = [1] if len(descent.groups) == len(scaled.integers) else [2]
    leader = np.inf
    while task.remaining:
        if scaled.best.cost < leader:
            polish(scaled, settle(scaled.best, [*usual, 4]), tolerance=_FINE)
            leader = scaled.best.cost
        if len(scaled.integers) <= 8 and rng.random() < 0.1:
            settle(_explore(scaled, rng, 300), usual)
        elif usual != [1] and rng.random() < 0.4:
            # Wide neighbourhoods are only sampled, so another look may find more.
            settle(scaled.best, [int(rng.integers(4, 8))])
        else:
            settle(scaled.points(_shaken(scaled, rng)[None])[0], usual)


def _shaken(scaled: ScaledTask, rng: np.random.Generator) -> Array:
    x = scaled.best.x.copy()
    if scaled.reals.size and rng.random() < 0.9:
        reach = 10 ** rng.uniform(-1.7, -0.4)
        x[scaled.reals] = np.abs(x[scaled.reals] + rng.normal(0, reach, len(scaled.reals)))
    else:
        count = min(len(scaled.integers), int(rng.integers(2, 4 + len(scaled.integers) // 4)))
        some = rng.choice(scaled.integers, count, replace=False)
        reach = np.maximum(1, (scaled.high - scaled.low)[some] * rng.uniform(0, 0.3))
        x[some] += rng.choice([-1, 1], count) * np.ceil(reach * rng.random(count))
    return np.asarray(np.clip(x, scaled.low, scaled.high))
