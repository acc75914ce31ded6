"""Uniform random search: the floor that every other optimizer should clear."""

import numpy as np

from relopt.optimizers.contract import Optimizer, Task

_BATCH = 500


def search(task: Task, rng: np.random.Generator) -> None:
    while task.remaining:
        task.evaluate(rng.uniform(task.low, task.high, (_BATCH, task.dimensions)))


OPTIMIZER = Optimizer("random", search, objectives="any", uses_global_generators=False)
