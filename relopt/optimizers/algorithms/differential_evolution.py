"""SciPy's differential evolution (best/1/bin with dither), without its closing local search."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from relopt.arrays import Array
from relopt.optimizers.contract import Optimizer, Setting, Task, population


def search(
    task: Task, rng: np.random.Generator, *, population: int, mutation: float, recombination: float
) -> None:
    start = task.start
    faults: list[Exception] = []

    def cost(columns: Array) -> Array:
        try:
            # SciPy reads an infinite cost as "not evaluated yet".
            return np.maximum(task.evaluate(columns.T).cost, -1e300)
        except (TypeError, ValueError) as fault:
            faults.append(fault)
            raise

    # It stops when its population has converged, so start again while the budget lasts.
    while task.remaining:
        unit = qmc.LatinHypercube(task.dimensions, seed=rng).random(population)
        members = task.low + unit * (task.high - task.low)
        if start is not None:
            members[0], start = start, None
        with np.errstate(over="ignore", invalid="ignore"), _reraising(faults):
            differential_evolution(
                cost,
                list(zip(task.low, task.high, strict=True)),
                init=members,
                mutation=(mutation / 2, mutation),
                recombination=recombination,
                maxiter=task.remaining,
                tol=0,
                polish=False,
                vectorized=True,
                updating="deferred",
                seed=rng,
            )


@contextmanager
def _reraising(faults: list[Exception]) -> Iterator[None]:
    """Raise the objective's own error, which SciPy hides behind a RuntimeError."""
    try:
        yield
    except RuntimeError:
        if faults:
            raise faults[0] from faults[0].__cause__
        raise


OPTIMIZER = Optimizer(
    "de",
    search,
    settings={
        "population": population(50, least=5),
        "mutation": Setting(1.0, low=0.01, high=1.99, tune=(0.4, 1.8)),
        "recombination": Setting(0.7, low=0, high=1, tune=(0.05, 1)),
    },
    uses_global_generators=False,
)
