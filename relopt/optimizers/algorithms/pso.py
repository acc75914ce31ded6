"""pyswarms' global-best particle swarm."""

import logging
import math

import numpy as np

from relopt.optimizers.algorithms.fast_pso import SETTINGS
from relopt.optimizers.contract import Optimizer, Task, population_with_start
from relopt.optimizers.libraries.pyswarms_runner import logging_left_alone

with logging_left_alone():
    from pyswarms.single import GlobalBestPSO


class _Swarm(GlobalBestPSO):  # type: ignore[misc]
    def _populate_history(self, hist: object) -> None:
        """Keep no history: it would grow with the budget."""


def search(
    task: Task,
    rng: np.random.Generator,
    *,
    population: int,
    inertia: float,
    cognitive: float,
    social: float,
) -> None:
    """Run the swarm. It draws from NumPy's global generator, which `solve` seeds and restores."""
    # First velocities are drawn from 0..1 whatever the bounds, so search the unit cube.
    cube = np.zeros(task.dimensions), np.ones(task.dimensions)
    span = task.high - task.low
    first = None
    if task.start is not None:
        first = np.clip((population_with_start(task, rng, population) - task.low) / span, 0, 1)
    with logging_left_alone():
        swarm = _Swarm(
            population,
            task.dimensions,
            {"w": inertia, "c1": cognitive, "c2": social},
            bounds=cube,
            init_pos=first,
            # The default wraps around, and so never finds an optimum on a bound.
            bh_strategy="intermediate",
        )
    swarm.rep.logger = logging.Logger("pyswarms", logging.CRITICAL)
    iterations = math.ceil(task.remaining / population)
    swarm.optimize(
        lambda unit: task.evaluate(task.low + span * unit).cost, iterations, verbose=False
    )


OPTIMIZER = Optimizer("pso", search, settings=SETTINGS, uses_global_generators=True)
