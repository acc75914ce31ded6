"""pymoo's genetic algorithm: simulated binary crossover and polynomial mutation."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from relopt.optimizers.contract import Optimizer, Setting, Task, population
from relopt.optimizers.pymoo_runner import run_pymoo

# pymoo's defaults.
VARIATION = {
    "crossover_probability": Setting(0.9, low=0, high=1, tune=(0.3, 1)),
    "crossover_eta": Setting(15.0, low=0, high=1000, tune=(1, 50), log=True),
    "mutation_eta": Setting(20.0, low=0, high=1000, tune=(1, 100), log=True),
}


def operators(
    *, population: int, crossover_probability: float, crossover_eta: float, mutation_eta: float
) -> dict[str, Any]:
    return {
        "pop_size": population,
        "crossover": SBX(prob=crossover_probability, eta=crossover_eta),
        "mutation": PM(eta=mutation_eta),
    }


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    # Duplicates are found with a population-by-population matrix.
    distinct = settings["population"] <= 5_000
    run_pymoo(task, rng, GA(**operators(**settings), eliminate_duplicates=distinct))


OPTIMIZER = Optimizer(
    "ga", search, settings={"population": population(25), **VARIATION}, uses_global_generators=False
)
