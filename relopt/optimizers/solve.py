"""Running an optimizer on a problem."""

import random
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from relopt.arguments import Progress, whole_number
from relopt.errors import InputError
from relopt.optimizers.contract import Optimizer, Task
from relopt.optimizers.counter import BudgetSpent, Counter
from relopt.optimizers.registry import resolve
from relopt.optimizers.solution import Solution
from relopt.problem.loader import ProblemLike, load
from relopt.problem.problem import Problem

MAX_BUDGET = 10**10

_global_generators = threading.RLock()


def solve(
    problem: ProblemLike,
    optimizer: Any = "auto",
    *,
    budget: int = 20_000,
    seed: int = 1,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Search for the problem's optimum, with at most `budget` evaluations.

    `optimizer` is a name, a function or class that meets the contract, or a pymoo algorithm.
    `progress` is called with the evaluations spent and the budget.
    """
    problem = load(problem)
    problem.check_solvable()
    chosen = resolve(optimizer).configured(settings)
    budget, seed = check_budget(budget), check_seed(seed)
    if reason := refusal(chosen, problem, budget):
        raise InputError(f"{chosen.name} cannot take this problem: {reason}", file=problem.file)
    return run(problem, chosen, budget, [seed], progress)[0]


def check_budget(budget: object) -> int:
    return whole_number(budget, 1, MAX_BUDGET, "budget")


def check_seed(seed: object) -> int:
    return whole_number(seed, 0, None, "seed")


def refusal(optimizer: Optimizer, problem: Problem, budget: int) -> str | None:
    return optimizer.refusal(Task(Counter(problem, budget)))


def run(
    problem: Problem,
    optimizer: Optimizer,
    budget: int,
    seeds: Sequence[int],
    progress: Progress | None = None,
) -> list[Solution]:
    """One run for each seed, advanced together if the optimizer can do that."""
    if len(seeds) > 1 and optimizer.stacked is None:
        return [result for seed in seeds for result in run(problem, optimizer, budget, [seed])]
    counter = Counter(problem, budget, len(seeds), progress)
    generators = [np.random.default_rng(seed) for seed in seeds]
    started = time.perf_counter()
    with _borrowed_global_generators(seeds[0]), suppress(BudgetSpent):
        if optimizer.stacked and len(seeds) > 1:
            optimizer.stacked(counter, generators, **optimizer.values)
        else:
            optimizer.search(Task(counter), generators[0], **optimizer.values)
    seconds = (time.perf_counter() - started) / len(seeds)
    if not counter.evaluations:
        raise InputError(f"optimizer {optimizer.name!r} returned without calling task.evaluate")
    return [_result(counter, i, optimizer.name, seed, seconds) for i, seed in enumerate(seeds)]


def _result(counter: Counter, index: int, optimizer: str, seed: int, seconds: float) -> Solution:
    trace = counter.trace(index)
    archive = counter.archives[index] if counter.archives else None
    compromise = archive.compromise() if archive else None
    return Solution(
        problem=counter.problem,
        optimizer=optimizer,
        seed=seed,
        x=counter.space.named(counter.best[index] if compromise is None else compromise),
        value=float(trace.values[-1]),
        feasible=bool(trace.violations[-1] == 0),
        evaluations=counter.evaluations,
        undefined=int(counter.undefined[index]),
        seconds=seconds,
        trace=trace,
        front=archive.front() if archive else None,
    )


@contextmanager
def _borrowed_global_generators(seed: int) -> Iterator[None]:
    """Seed the global generators, which pyswarms and many plugins use, then put them back."""
    legacy: Any = np.random
    with _global_generators:
        numpy_state, python_state = legacy.get_state(), random.getstate()
        legacy.seed(np.random.SeedSequence(seed).generate_state(4))
        random.seed(seed)
        try:
            yield
        finally:
            legacy.set_state(numpy_state)
            random.setstate(python_state)
