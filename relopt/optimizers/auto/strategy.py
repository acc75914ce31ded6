"""How `auto` spends its budget, by the types of the variables and what the constraints tie."""

import numpy as np

from relopt.optimizers.auto.descent import Descent
from relopt.optimizers.auto.lattice import Lattice
from relopt.optimizers.auto.polish import polish
from relopt.optimizers.auto.probe import Point, Probe
from relopt.optimizers.contract import Task
from relopt.optimizers.cuckoo import Nests

_FINE = 1e-14


def search(task: Task, rng: np.random.Generator) -> None:
    if task.objective_count > 1:
        from relopt.optimizers.nsga2 import OPTIMIZER

        OPTIMIZER.search(task, rng, **OPTIMIZER.values)
        return
    probe = Probe(task)
    start = _explore(probe, rng, min(task.budget // 10, 600 + task.budget // 100))
    start = polish(probe, start, tolerance=1e-8)
    if not probe.integers.size:
        _search_reals(probe, rng)
    elif probe.depends_on_reals.any():
        _search_coupled(probe, rng, start)
    else:
        _search_integers(probe, rng, start)


def _explore(probe: Probe, rng: np.random.Generator, evaluations: int) -> Point:
    """A cuckoo search from scratch. Longer ones get more nests."""
    task, size = probe.task, int(np.clip(evaluations // 80, 15, 100))
    nests = Nests(task.low, task.high, [rng], population=size, pa=0.25, step=0.3)
    for _ in range(max(1, evaluations // size)):
        nests.advance(lambda points: probe.evaluate(probe.from_coordinates(points[0])).cost)
    return probe.points(probe.from_coordinates(nests.points[:, nests.cost.argmin()]))[0]


def _search_reals(probe: Probe, rng: np.random.Generator) -> None:
    """Local searches from random points, from near the best, and from longer explorations."""
    task = probe.task
    while task.remaining:
        polish(probe, probe.best, tolerance=_FINE, iterations=100)
        for _ in range(min(2 * len(probe.reals), 8)):
            fresh = probe.sample(rng, 1)[0]
            # Half of the starts keep most of the best point, which suits separable problems.
            keep = rng.random(task.dimensions) < rng.choice([0, 0.7])
            keep[rng.choice(probe.reals)] = False
            start = probe.points(np.where(keep, probe.best.x, fresh)[None])[0]
            polish(probe, start, tolerance=1e-8)
        polish(probe, probe.best, tolerance=_FINE, iterations=100)
        share = min(task.budget // 4, int(0.8 * task.remaining))
        polish(probe, _explore(probe, rng, share), tolerance=1e-10)


def _search_coupled(probe: Probe, rng: np.random.Generator, start: Point) -> None:
    task, lattice = probe.task, Lattice(probe, rng)
    descent = Descent(probe, rng, lattice.measure, tries=4)
    descent.run(lattice.settle(start), [1], until=task.budget // 4)
    reserve = min(task.budget // 20, 100 * (len(probe.reals) + 2))
    while task.remaining:
        if task.remaining < reserve:
            reserve = 0
            polish(probe, probe.best, tolerance=_FINE)
        before = task.remaining
        if not lattice.expand():
            lattice.settle(_explore(probe, rng, 300))
        # A quarter of the effort goes to other starts for the reals.
        target = task.remaining - (before - task.remaining) // 3
        while task.remaining > max(target, reserve):
            lattice.restart_reals()


def _search_integers(probe: Probe, rng: np.random.Generator, start: Point) -> None:
    """Iterated descent. The reals, if any, are polished between descents and shaken with them."""
    task = probe.task
    descent = Descent(probe, rng, probe.points, tries=12 if task.constraint_count else 1)

    def settle(point: Point, radii: list[int]) -> Point:
        while True:
            point = descent.run(point, radii)
            polished = polish(probe, point, tolerance=1e-7)
            if not polished.cost < point.cost - 1e-9 * abs(point.cost):
                return polished
            point = polished

    descent.learn_groups(settle(start, [1]))
    usual = [1] if len(descent.groups) == len(probe.integers) else [2]
    leader = np.inf
    while task.remaining:
        if probe.best.cost < leader:
            polish(probe, settle(probe.best, [*usual, 4]), tolerance=_FINE)
            leader = probe.best.cost
        if len(probe.integers) <= 8 and rng.random() < 0.1:
            settle(_explore(probe, rng, 300), usual)
        elif usual != [1] and rng.random() < 0.4:
            # Wide neighbourhoods are only sampled, so another look may find more.
            settle(probe.best, [int(rng.integers(4, 8))])
        else:
            settle(probe.points(_shaken(probe, rng)[None])[0], usual)


def _shaken(probe: Probe, rng: np.random.Generator) -> np.ndarray:
    x = probe.best.x.copy()
    if probe.reals.size and rng.random() < 0.9:
        reach = 10 ** rng.uniform(-1.7, -0.4)
        x[probe.reals] = np.abs(x[probe.reals] + rng.normal(0, reach, len(probe.reals)))
    else:
        count = min(len(probe.integers), int(rng.integers(2, 4 + len(probe.integers) // 4)))
        some = rng.choice(probe.integers, count, replace=False)
        reach = np.maximum(1, (probe.high - probe.low)[some] * rng.uniform(0, 0.3))
        x[some] += rng.choice([-1, 1], count) * np.ceil(reach * rng.random(count))
    return np.asarray(np.clip(x, probe.low, probe.high))
