"""pyswarms' swarms for real variables, and their subclasses, as relopt optimizers."""

import logging
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from relopt.errors import InputError, unknown
from relopt.optimizers.contract import Optimizer, Setting, Task, population
from relopt.optimizers.libraries.penalty import Costs, run_penalized


@contextmanager
def logging_left_alone() -> Iterator[None]:
    """Stop pyswarms from configuring logging, as its import and its constructors would.

    It reads the file that LOG_CFG names. The environment is the whole process's, but runs of its
    swarms take turns, so no two change it at once.
    """
    previous = os.environ.get("LOG_CFG")
    os.environ["LOG_CFG"] = str(Path(__file__).with_name("pyswarms_logging.yaml"))
    try:
        yield
    finally:
        if previous is None:
            del os.environ["LOG_CFG"]
        else:
            os.environ["LOG_CFG"] = previous


with logging_left_alone():
    from pyswarms.backend import topology
    from pyswarms.single import GeneralOptimizerPSO, GlobalBestPSO

# pyswarms has no defaults for its options. These are Clerc and Kennedy's constriction values.
_OPTIONS = {
    "w": Setting(0.7298, low=0, high=2, tune=(0.2, 0.95)),
    "c1": Setting(1.49618, low=0, high=10, tune=(0.3, 2.5)),
    "c2": Setting(1.49618, low=0, high=10, tune=(0.3, 2.5)),
}
# A particle's k nearest, itself included, by the p-norm; r is the range of a von Neumann lattice.
_NEIGHBOURS = {"k": Setting(3, low=1, high=100_000), "p": Setting(2, low=1, high=2)}
_RANGE = {"r": Setting(1, low=1, high=100)}
# The first of each is the default. pyswarms' own, "periodic", misses optima on a bound.
_WORDS = {
    "bh_strategy": ("intermediate", "nearest", "periodic", "random", "reflective", "shrink"),
    "vh_strategy": ("unmodified", "adjust", "invert", "zero"),
    "topology": ("Star", "Ring", "VonNeumann"),  # its Pyramid and Random fail with NumPy 2
}


def from_pyswarms(name: str, kind: Any) -> Optimizer:
    """Wrap a class. Its options and strategies are its settings."""
    if not isinstance(kind, type):
        raise InputError(f"a {name} object is tied to one problem; give its class, with settings")
    settings: dict[str, Any] = {"n_particles": population(30), **_OPTIONS}
    settings |= {key: words[0] for key, words in _WORDS.items()}
    if not issubclass(kind, GlobalBestPSO):
        settings |= _NEIGHBOURS
    if issubclass(kind, GeneralOptimizerPSO):
        settings |= _RANGE
    else:
        del settings["topology"]
    return Optimizer(name, _Search(kind), settings=settings, check=_check)


def drop_log_and_history(swarm: Any) -> None:
    """Stop a swarm from logging, and from keeping a history that would grow with the budget."""
    swarm.rep.logger = logging.Logger("pyswarms", logging.CRITICAL)
    swarm._populate_history = lambda _: None


def _check(values: Mapping[str, Any]) -> None:
    for key, words in _WORDS.items():
        if values.get(key, words[0]) not in words:
            raise unknown(key, str(values[key]), words)
    if values.get("k", 0) > values["n_particles"]:
        raise InputError("the k neighbours cannot be more than n_particles")


@dataclass(frozen=True)
class _Search:
    source: Any

    def __call__(
        self, task: Task, rng: np.random.Generator, *, n_particles: int, **settings: Any
    ) -> None:
        words = {key: settings.pop(key) for key in _WORDS if key in settings}
        # Its velocities take no account of the bounds, so it searches the unit cube.
        cube = np.zeros(task.dimensions), np.ones(task.dimensions)
        span = task.high - task.low

        def algorithm(costs: Costs) -> None:
            with logging_left_alone():
                arguments = dict(words)
                if "topology" in words:
                    arguments["topology"] = getattr(topology, words["topology"])()
                swarm = self.source(
                    n_particles, task.dimensions, dict(settings), bounds=cube, **arguments
                )
            drop_log_and_history(swarm)
            # Its own first velocities are all positive, and drift to the upper bounds.
            swarm.swarm.velocity = rng.uniform(-0.5, 0.5, swarm.swarm.velocity.shape)
            iterations = math.ceil(task.remaining / n_particles)
            swarm.optimize(
                lambda unit: np.array(costs(task.low + span * unit)), iterations, verbose=False
            )

        run_penalized(task, rng, algorithm)
