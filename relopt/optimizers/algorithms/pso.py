"""pyswarms' global-best particle swarm.

relopt gives it the first velocities, the handling of bounds and the inertia of `fast_pso`.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.algorithms.fast_pso import SETTINGS, check, confined, inertias
from relopt.optimizers.contract import Optimizer, Task, population_with_start
from relopt.optimizers.libraries.pyswarms_runner import drop_log_and_history, logging_left_alone

with logging_left_alone():
    from pyswarms.single import GlobalBestPSO


def search(
    task: Task,
    rng: np.random.Generator,
    *,
    population: int,
    cognitive: float,
    social: float,
    **schedule: Any,
) -> None:
    """Run the swarm. It draws from NumPy's global generator, which `solve` seeds and restores."""
    # pyswarms draws first velocities from 0..1 whatever the bounds, so search the unit cube.
    cube = np.zeros(task.dimensions), np.ones(task.dimensions)
    span = task.high - task.low
    first = None
    if task.start is not None:
        first = np.clip((population_with_start(task, rng, population) - task.low) / span, 0, 1)
    with logging_left_alone():
        swarm = GlobalBestPSO(
            population,
            task.dimensions,
            {"w": schedule["inertia"], "c1": cognitive, "c2": social},
            bounds=cube,
            init_pos=first,
        )
    drop_log_and_history(swarm)
    iterations = math.ceil(task.remaining / population)
    inertia = inertias(iterations, **schedule)
    state = swarm.swarm
    state.velocity -= 0.5  # or the swarm drifts towards the upper bounds

    def boundary_handler(moved: Array, bounds: object) -> Array:
        position, state.velocity = confined(state.position, state.velocity)
        return position

    swarm.bh = boundary_handler
    swarm.oh = lambda options, **_: {**options, "w": next(inertia)}
    swarm.optimize(
        lambda unit: task.evaluate(task.low + span * unit).cost, iterations, verbose=False
    )


OPTIMIZER = Optimizer(
    "pso", search, settings=SETTINGS, check=partial(check, "pso"), uses_global_generators=True
)
