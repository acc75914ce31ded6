"""Carrying out an optimizer's runs on a problem, for `solve` and for studies."""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress

import numpy as np

from relopt.arguments import Progress
from relopt.errors import InputError
from relopt.optimizers.contract import Optimizer, Task
from relopt.optimizers.counter import BudgetSpent, Counter
from relopt.optimizers.global_generators import seeded_generators
from relopt.optimizers.solution import Solution
from relopt.problem.function import FunctionModel
from relopt.problem.problem import Problem


def run(
    problem: Problem,
    optimizer: Optimizer,
    budget: int,
    seeds: Sequence[int],
    progress: Progress | None = None,
) -> list[Solution]:
    """Make one run for each seed, advanced together if the optimizer can do that."""
    if len(seeds) > 1 and optimizer.stacked is None:
        return [result for seed in seeds for result in run(problem, optimizer, budget, [seed])]
    return run_counted(Counter(problem, budget, len(seeds), progress), optimizer, seeds)


def run_counted(counter: Counter, optimizer: Optimizer, seeds: Sequence[int]) -> list[Solution]:
    """Make the runs of a counter that the caller has built, with one seed for each."""
    problem = counter.problem
    generators = [np.random.default_rng(seed) for seed in seeds]
    started = time.perf_counter()
    with generators_for_run(problem, optimizer, seeds[0]), suppress(BudgetSpent):
        if optimizer.stacked and len(seeds) > 1:
            optimizer.stacked(counter, generators, **optimizer.values)
        else:
            optimizer.search(Task(counter), generators[0], **optimizer.values)
    seconds = (time.perf_counter() - started) / len(seeds)
    if not counter.evaluations:
        raise InputError(f"optimizer {optimizer.name!r} returned without calling task.evaluate")
    return [solution_of(counter, i, optimizer.name, seed, seconds) for i, seed in enumerate(seeds)]


def solution_of(
    counter: Counter, index: int, optimizer: str, seed: int, seconds: float
) -> Solution:
    """Return the Solution of one of a counter's runs."""
    trace = counter.trace(index)
    archive = counter.archives[index] if counter.archives else None
    compromise = archive.compromise() if archive else None
    return Solution(
        problem=counter.problem,
        optimizer=optimizer,
        seed=seed,
        x=counter.space.named(counter.best[index] if compromise is None else compromise),
        feasible=bool(trace.violations[-1] == 0),
        evaluations=counter.evaluations,
        undefined=int(counter.undefined[index]),
        seconds=seconds,
        trace=trace,
        front=archive.front() if archive else None,
    )


def generators_for_run(
    problem: Problem, optimizer: Optimizer, seed: int
) -> AbstractContextManager[None]:
    """Return a context that seeds the global generators, if this run could draw from them."""
    if optimizer.uses_global_generators:
        return seeded_generators(seed, wait=True)
    if isinstance(problem.model, FunctionModel):
        return seeded_generators(seed, wait=False)
    return nullcontext()
