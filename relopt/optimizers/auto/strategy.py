"""How `auto` spends its budget, by the types of the variables and what the constraints tie."""

from contextlib import suppress
from functools import partial

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.algorithms.cuckoo import Nests
from relopt.optimizers.auto.backoff import Backoff
from relopt.optimizers.auto.budget import SHARES
from relopt.optimizers.auto.derivative_free import evolve, run_lshade, scan, sweep
from relopt.optimizers.auto.descent import NARROW, Descent
from relopt.optimizers.auto.groups import learn_groups, singletons
from relopt.optimizers.auto.mixed_integer import MixedIntegerSearch
from relopt.optimizers.auto.polish import find_dependent_constraints, polish
from relopt.optimizers.auto.scaled_task import Exhausted, Point, ScaledTask
from relopt.optimizers.auto.separable import SeparableSearch
from relopt.optimizers.contract import Task

_FINE_TOLERANCE = 1e-14
# With more variables than this, a part of the budget is too little for evolution or a scan.
_MOST_EVOLVED = 30
# SLSQP and the neighbourhoods take memory as the square of the variables. Beyond this many, L-SHADE
# takes over, with a population that does not grow with them.
_MOST_SEARCHED_LOCALLY = 1000
_MOST_MEMBERS = 100
# Up to this many integers, a polish for each of their neighbours costs little.
_FEW_INTEGERS = 4
# The opening sample: points near the diagonal, how far they stray from it, and uniform points.
_DIAGONAL, _STRAY, _UNIFORM = 7, 0.05, 3


def search(task: Task, rng: np.random.Generator) -> None:
    """Sample briefly, and then search by the variables' types. Several objectives get NSGA-II."""
    if task.objective_count > 1:
        from relopt.optimizers.algorithms.nsga2 import OPTIMIZER

        OPTIMIZER.search(task, rng, **OPTIMIZER.values)
    elif task.dimensions > _MOST_SEARCHED_LOCALLY:
        run_lshade(task, rng, _MOST_MEMBERS)
    else:
        with suppress(Exhausted):
            _search_one(ScaledTask(task, rng))


def _search_one(scaled: ScaledTask) -> None:
    if not scaled.integers.size and not scaled.reals.size:
        scaled.evaluate(scaled.low[None])
        return
    if scaled.start is not None:
        _search_near(scaled, scaled.start)
    scaled.estimate_sizes(scaled.evaluate(_opening_sample(scaled)))
    if not np.isfinite(scaled.best.objective):
        _explore(scaled, _exploration(scaled.task))
    start = sweep(scaled, scaled.best)
    if not scaled.integers.size:
        _search_reals(scaled)
    elif find_dependent_constraints(scaled, start).any():
        _search_mixed(scaled, start)
    else:
        _search_integers(scaled, start)


def _opening_sample(scaled: ScaledTask) -> Array:
    """Return a few points, most of them along the box's diagonal.

    With many variables, uniform points all use about the same resources, so that all may be
    infeasible. The diagonal goes from the leanest design to the richest.
    """
    rng, dimensions = scaled.rng, scaled.task.dimensions
    along = (np.arange(_DIAGONAL) + rng.random()) / _DIAGONAL
    places = rng.normal(along[:, None], _STRAY, (_DIAGONAL, dimensions))
    places = np.where(scaled.unordered, rng.random(places.shape), places)
    return np.vstack([scaled.from_places(places), scaled.sample(_UNIFORM)])


def _exploration(task: Task) -> int:
    """Return the evaluations of a cuckoo search over the whole box."""
    cap = SHARES.exploration_count + int(SHARES.long_exploration * task.budget)
    return min(int(SHARES.exploration * task.budget), cap)


def _search_near(scaled: ScaledTask, x: Array) -> None:
    """Search locally from the user's point, before any of the budget goes on exploring."""
    point = polish(scaled, scaled.best_among(x[None]), tolerance=1e-8)
    if scaled.integers.size:
        descent = Descent(scaled, singletons(scaled), tries=4)
        polish(scaled, descent.run(point, [1]), tolerance=1e-8)


def _explore(scaled: ScaledTask, evaluations: int) -> Point:
    """Return the best point of a fresh cuckoo search. Longer ones get more nests."""
    task, size = scaled.task, int(np.clip(evaluations // 80, 15, 100))
    # Flights are far longer than the published 0.01, since local search does the fine work.
    nests = Nests(
        task.low, task.high, [scaled.rng], population=size, pa=0.25, step=0.3, levy_exponent=1.5
    )
    for _ in range(max(1, evaluations // size)):
        nests.advance(lambda points: scaled.evaluate(scaled.from_box(points[0])).cost)
    return scaled.points(scaled.from_box(nests.points[:, nests.cost.argmin()]))[0]


def _search_reals(scaled: ScaledTask) -> None:
    """Alternate restarts of SLSQP, scans along each variable, and differential evolution."""
    task, rng = scaled.task, scaled.rng
    # The first gradient scales the problem, and a fresh start nearer the optimum scales it better.
    polish(scaled, scaled.best, tolerance=1e-8)
    polish(scaled, scaled.best, tolerance=_FINE_TOLERANCE, iterations=100)
    # Restarts are for rugged functions, whose overall bowl a logarithm would hide from SLSQP.
    restart = partial(polish, scaled, tolerance=1e-8, logarithmic=False)
    restart(_explore(scaled, _exploration(task)))
    while task.remaining:
        polish(scaled, scaled.best, tolerance=_FINE_TOLERANCE, iterations=100)
        until = task.remaining - int(SHARES.restarts * task.budget)
        for _ in range(min(2 * len(scaled.reals), 8)):
            # Half of the starts keep most of the best point, which suits separable problems.
            keep = rng.random(task.dimensions) < rng.choice([0, 0.7])
            keep[rng.choice(scaled.reals)] = False
            restart(scaled.best_among(np.where(keep, scaled.best.x, scaled.sample(1))))
            if task.remaining < until:
                break
        scanned = scan(scaled, scaled.best, int(SHARES.scan * task.budget))
        polish(scaled, scanned, tolerance=_FINE_TOLERANCE, iterations=100)
        evolve(scaled, min(int(SHARES.evolution * task.remaining), 2000 * len(scaled.reals)))


def _search_mixed(scaled: ScaledTask, start: Point) -> None:
    """Search integers that a constraint ties to reals, polishing the reals for each choice."""
    task, mixed = scaled.task, MixedIntegerSearch(scaled)
    # A step with the reals held costs far less than a polish, and mends limits that no real can.
    start = Descent(scaled, singletons(scaled), tries=4).run(start, [1])
    until = int(SHARES.left_by_lagrangian_descent * task.budget)
    mixed.descend(mixed.improve(start), until=until)
    reserve = min(int(SHARES.final_polish * task.budget), 100 * (len(scaled.reals) + 2))
    evolve_at = int(SHARES.left_at_mixed_fallback * task.budget)
    while task.remaining:
        if task.remaining <= evolve_at:
            evolve_at, before_it = 0, scaled.best.cost
            _search_without_gradients(scaled, int(SHARES.mixed_fallback * task.remaining))
            if scaled.best.cost < before_it:
                mixed.descend(mixed.improve(scaled.best), until=reserve)
        if task.remaining < reserve:
            reserve = 0
            polish(scaled, scaled.best, tolerance=_FINE_TOLERANCE)
        before = task.remaining
        if not mixed.expand():
            mixed.improve(_explore(scaled, 300))
        target = task.remaining - int(SHARES.real_restarts * (before - task.remaining))
        while task.remaining > max(target, reserve):
            mixed.restart_reals()


def _search_integers(scaled: ScaledTask, start: Point) -> None:
    """Run iterated local search. Any reals are polished between descents, and shaken too."""
    task, rng = scaled.task, scaled.rng
    # Without constraints, the best combination of moves is simply each group's best.
    tries = 12 if task.constraint_count else 1
    descent = Descent(scaled, singletons(scaled), tries=tries)

    def improve(point: Point, radii: list[int]) -> Point:
        """Alternate descent and polish until the polish gains nothing."""
        while True:
            point = descent.run(point, radii)
            polished = polish(scaled, point, tolerance=1e-7)
            if not polished.cost < point.cost - 1e-9 * abs(point.cost):
                return polished
            point = pattern_move(polished, polished.x - point.x)

    def pattern_move(point: Point, drift: Array) -> Point:
        """Extrapolate the last move, since reals and integers in turn only creep along a valley."""
        while True:
            drift = 2 * drift
            ahead = scaled.best_among(np.clip(point.x + drift, scaled.low, scaled.high)[None])
            ahead = descent.run(ahead, [1])
            if not ahead.cost < point.cost:
                return point
            point = ahead

    if scaled.reals.size:
        base = improve(start, [1])
        if len(scaled.integers) <= _FEW_INTEGERS:
            base = _step_and_polish(scaled, base)
    else:
        least = SHARES.first_descent_per_variable * len(scaled.integers)
        allowed = max(int(SHARES.first_descent * task.budget), least)
        base = descent.run(start, [1], until=task.remaining - allowed)
    grouping = learn_groups(scaled, base)
    descent = Descent(scaled, grouping, tries=tries)
    # Radius 2 lets a group exchange one unit for another.
    usual = [1] if len(grouping.groups) == len(scaled.integers) else [2]
    evolve_at = int(SHARES.left_at_integer_fallback * task.budget)
    backoff = None
    if not scaled.reals.size and len(grouping.groups) > 1 and np.isfinite(base.values).all():
        separable = SeparableSearch(scaled, base, grouping.groups)
        if separable.is_separable():
            if (scaled.high - scaled.low).max() <= NARROW:
                evolve_at = 0  # it has measured every value of every variable
            backoff, left = Backoff(scaled), int(SHARES.left_by_separable_search * task.budget)
            separable.run(backoff, until=max(evolve_at, left))
    leader = np.inf
    while task.remaining:
        if task.remaining <= evolve_at:
            evolve_at = 0
            _search_without_gradients(scaled, int(SHARES.integer_fallback * task.budget))
        if scaled.best.cost < leader:
            polish(scaled, improve(scaled.best, [*usual, 4]), tolerance=_FINE_TOLERANCE)
            leader = scaled.best.cost
        # With few integers, a fresh start is cheap enough to try now and then.
        if len(scaled.integers) <= 8 and rng.random() < 0.1:
            improve(_explore(scaled, 300), usual)
        elif usual != [1] and rng.random() < 0.4:
            # Wide neighbourhoods are only sampled, so another look may find more.
            improve(scaled.best, [int(rng.integers(4, 8))])
        else:
            improve(scaled.points(_shaken(scaled)[None])[0], usual)
        if backoff:
            backoff.after_restart()


def _step_and_polish(scaled: ScaledTask, point: Point) -> Point:
    """Descend over neighbouring integers, since a step may pay only once the reals follow it."""
    mixed = MixedIntegerSearch(scaled)
    point = mixed.improve(point)
    while mixed.expand() and scaled.best.cost < point.cost:
        point = scaled.best
    return point


def _search_without_gradients(scaled: ScaledTask, evaluations: int) -> None:
    if scaled.task.dimensions <= _MOST_EVOLVED:
        evolve(scaled, int(SHARES.fallback_evolution * evaluations))
        scan(scaled, scaled.best, int((1 - SHARES.fallback_evolution) * evaluations))


def _shaken(scaled: ScaledTask) -> Array:
    """Return a random perturbation of the best point, from which to descend again."""
    x, rng = scaled.best.x.copy(), scaled.rng
    if scaled.reals.size and rng.random() < 0.9:
        reach = 10 ** rng.uniform(-1.7, -0.4)
        x[scaled.reals] = np.abs(x[scaled.reals] + rng.normal(0, reach, len(scaled.reals)))
    else:
        count = min(len(scaled.integers), int(rng.integers(2, 4 + len(scaled.integers) // 4)))
        some = rng.choice(scaled.integers, count, replace=False)
        reach = np.maximum(1, (scaled.high - scaled.low)[some] * rng.uniform(0, 0.3))
        x[some] += rng.choice([-1, 1], count) * np.ceil(reach * rng.random(count))
    return np.asarray(np.clip(x, scaled.low, scaled.high))
