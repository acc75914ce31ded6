"""pymoo's NSGA-II, for problems with several objectives."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2

from relopt.optimizers.algorithms.ga import build
from relopt.optimizers.contract import Optimizer, Setting, Task
from relopt.optimizers.libraries.pymoo_runner import run_pymoo


def search(task: Task, rng: np.random.Generator, **settings: Any) -> None:
    run_pymoo(task, rng, build(NSGA2, task, rng, **settings))


OPTIMIZER = Optimizer(
    "nsga2",
    search,
    # pymoo's defaults. The GA's were tuned on one objective, and `auto` relies on these.
    settings={
        "population": Setting(100, low=4, high=5_000, tune=(10, 300), log=True),
        "crossover_probability": Setting(0.9, low=0, high=1, tune=(0.3, 1)),
        "crossover_eta": Setting(15.0, low=0, high=1000, tune=(1, 50), log=True),
        "mutation_eta": Setting(20.0, low=0, high=1000, tune=(1, 100), log=True),
    },
    objectives="several",
    uses_global_generators=False,
)
