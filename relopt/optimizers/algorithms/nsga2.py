"""pymoo's NSGA-II, for problems with several objectives."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2

from relopt.optimizers.algorithms.fast_ga import VARIATION
from relopt.optimizers.algorithms.ga import operators, sampling
from relopt.optimizers.contract import Optimizer, Setting, Task
from relopt.optimizers.libraries.pymoo_runner import run_pymoo


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    first = sampling(task, rng, settings["population"])
    run_pymoo(task, rng, NSGA2(**operators(**settings), **first))


_POPULATION = Setting(100, low=4, high=5_000, tune=(10, 300), log=True)
OPTIMIZER = Optimizer(
    "nsga2",
    search,
    settings={"population": _POPULATION, **VARIATION},
    objectives="several",
    uses_global_generators=False,
)
