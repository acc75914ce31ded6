"""pymoo's genetic algorithm: simulated binary crossover and polynomial mutation."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from relopt.optimizers.algorithms.fast_ga import VARIATION
from relopt.optimizers.contract import Optimizer, Task, population, population_with_start
from relopt.optimizers.libraries.pymoo_runner import run_pymoo


def operators(
    *, population: int, crossover_probability: float, crossover_eta: float, mutation_eta: float
) -> dict[str, Any]:
    """Return pymoo's arguments for these settings, which NSGA-II takes too."""
    return {
        "pop_size": population,
        "crossover": SBX(prob=crossover_probability, eta=crossover_eta),
        "mutation": PM(eta=mutation_eta),
    }


def sampling(task: Task, rng: np.random.Generator, population: int) -> dict[str, Any]:
    """Return the argument that puts the user's start, if any, among the first members."""
    return {} if task.start is None else {"sampling": population_with_start(task, rng, population)}


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    # Duplicates are found with a population-by-population matrix.
    distinct = settings["population"] <= 5_000
    first = sampling(task, rng, settings["population"])
    run_pymoo(task, rng, GA(**operators(**settings), **first, eliminate_duplicates=distinct))


OPTIMIZER = Optimizer(
    "ga", search, settings={"population": population(25), **VARIATION}, uses_global_generators=False
)
