"""pymoo's genetic algorithm: simulated binary crossover and polynomial mutation."""

from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.population import Population
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from relopt.arrays import Array
from relopt.optimizers.algorithms.fast_ga import (
    MOST_ROUNDS,
    SETTINGS,
    check,
    designs,
    has_enough_designs,
)
from relopt.optimizers.contract import Optimizer, Task, population_with_start
from relopt.optimizers.libraries.pymoo_runner import run_pymoo

# Duplicates are found with a population-by-population matrix.
_LARGEST_DISTINCT_POPULATION = 5_000


def build(
    kind: type[GeneticAlgorithm],
    task: Task,
    rng: np.random.Generator,
    *,
    population: int,
    crossover_probability: float,
    crossover_eta: float,
    mutation_eta: float,
    mutation_probability: float | None = None,
) -> GeneticAlgorithm:
    """Return pymoo's GA or NSGA-II with these settings, and the user's start as a first member."""

    def designs_of(members: Population) -> Array:
        return designs(task, members.get("X"))

    distinct = population <= _LARGEST_DISTINCT_POPULATION and has_enough_designs(task, population)
    rates = {} if mutation_probability is None else {"prob": 1.0, "prob_var": mutation_probability}
    first = {} if task.start is None else {"sampling": population_with_start(task, rng, population)}
    algorithm = kind(
        pop_size=population,
        crossover=SBX(prob=crossover_probability, eta=crossover_eta),
        mutation=PM(eta=mutation_eta, **rates),
        eliminate_duplicates=distinct and DefaultDuplicateElimination(func=designs_of),
        **first,
    )
    algorithm.mating.n_max_iterations = MOST_ROUNDS
    return algorithm


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    run_pymoo(task, rng, build(GA, task, rng, **settings))


OPTIMIZER = Optimizer(
    "ga", search, settings=SETTINGS, check=partial(check, "ga"), uses_global_generators=False
)
