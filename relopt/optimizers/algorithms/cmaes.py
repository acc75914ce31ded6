"""CMA-ES from Hansen's `cma` package, restarted with a growing population (IPOP).

It begins at the user's start or a uniform point, and restarts at uniform points. The box is scaled
to the unit cube, and `cma` maps its samples into the bounds. An integer's standard deviation is
kept above min(0.2, 2 / dimensions) of a step, our choice, so that rounding cannot freeze it.

References
----------
N. Hansen and A. Ostermeier (2001), "Completely derandomized self-adaptation in evolution
strategies", Evolutionary Computation 9(2).

A. Auger and N. Hansen (2005), "A restart CMA evolution strategy with increasing population size",
IEEE Congress on Evolutionary Computation.
"""

import math
from collections import deque

import cma
import numpy as np

from relopt.arrays import Array
from relopt.optimizers.contract import Optimizer, Setting, Task

_MOST_VARIABLES = 1_000
# Restarts stop growing the population here, to bound the memory.
_LARGEST_POPULATION = 10_000
# Best costs that agree to this share have stopped changing.
_FLAT_TOLERANCE = 1e-13


def search(
    task: Task, rng: np.random.Generator, *, sigma: float, population_factor: float, growth: float
) -> None:
    # `cma` needs two coordinates, so one variable gets an idle companion.
    dimensions = max(2, task.dimensions)
    # Hansen's default population, times the factor.
    size = population_factor * (4 + math.floor(3 * math.log(dimensions)))
    mean = rng.random(dimensions)
    if task.start is not None:
        mean[: task.dimensions] = np.clip((task.start - task.low) / (task.high - task.low), 0, 1)
    while task.remaining:
        size = min(size, _LARGEST_POPULATION)
        _descend(task, rng, mean, sigma, population=max(4, round(size)))
        mean = rng.random(dimensions)
        size *= growth


def _descend(
    task: Task, rng: np.random.Generator, mean: Array, sigma: float, population: int
) -> None:
    """Run CMA-ES from one start, until it converges or stalls."""
    dimensions = len(mean)
    options = {
        "popsize": population,
        "bounds": [0, 1],
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,  # leaves np.random alone
        # Mirrored samples and two-point adaptation would draw from np.random.
        "CMA_mirrors": 0,
        "AdaptSigma": cma.sigma_adaptation.CMAAdaptSigmaCSA,
        # These two are absolute, and a whole objective may be below them. `_is_flat` is relative.
        "tolfun": 0,
        "tolfunhist": 0,
        "tolx": 1e-14,
        "verbose": -9,
        "verb_log": 0,
        "signals_filename": "",
    }
    if task.integer.any():
        options["minstd"] = _least_deviations(task, dimensions)
    strategy = cma.CMAEvolutionStrategy(mean, sigma, options)
    recent: deque[float] = deque(maxlen=10 + math.ceil(30 * dimensions / population))
    while True:
        asked = strategy.ask()
        unit = np.array(asked)[:, : task.dimensions]
        cost = task.evaluate(task.low + unit * (task.high - task.low)).cost
        strategy.tell(asked, np.maximum(cost, -1e300).tolist())
        recent.append(float(cost.min()))
        if not task.remaining or strategy.stop() or _is_flat(recent):
            return


def _least_deviations(task: Task, dimensions: int) -> Array:
    """Return the floor on each coordinate's standard deviation; 0 for a real."""
    step = 1 / np.maximum(task.decode(task.high) - task.decode(task.low) + 1, 2)
    least = np.zeros(dimensions)
    least[: task.dimensions] = np.where(task.integer, min(0.2, 2 / dimensions) * step, 0)
    return least


def _is_flat(recent: deque[float]) -> bool:
    """Return True if the last generations' best costs agree to rounding."""
    return len(recent) == recent.maxlen and math.isclose(
        min(recent), max(recent), rel_tol=_FLAT_TOLERANCE
    )


def _objection(task: Task) -> str | None:
    if task.dimensions > _MOST_VARIABLES:
        return f"it keeps a full covariance matrix, so is limited to {_MOST_VARIABLES:,} variables"
    return None


OPTIMIZER = Optimizer(
    "cmaes",
    search,
    settings={
        "sigma": Setting(0.25, low=1e-6, high=0.33, tune=(0.02, 0.33), log=True),
        "population_factor": Setting(1.0, low=0.5, high=1000, tune=(0.5, 10), log=True),
        "growth": Setting(2.0, low=1, high=10, tune=(1, 3)),
    },
    objection=_objection,
    uses_global_generators=False,
)
