"""What each of pymoo's algorithms needs of a problem, which pymoo says only by failing.

Classes are known by name, since some cannot be imported without further packages.
"""

import inspect
import math
from itertools import count
from typing import TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from relopt.arrays import Array
from relopt.optimizers.contract import Objectives, Task

AlgorithmOrClass: TypeAlias = Algorithm | type[Algorithm]

_DIRECTIONS = 100
_UNFINISHED = ("Algorithm", "BracketSearch", "GeneticAlgorithm", "LocalSearch", "LoopwiseAlgorithm")


def is_a(thing: object, *names: str) -> bool:
    """Whether this object or class descends from a pymoo class with one of these names."""
    kind = thing if isinstance(thing, type) else type(thing)
    return any(b.__name__ in names and b.__module__.startswith("pymoo.") for b in kind.__mro__)


def takes_constraints(algorithm: AlgorithmOrClass) -> bool:
    return not is_a(algorithm, "MOEAD", "DNSGA2", "KGB", "BracketSearch", "ExponentialSearch")


def finite_values(algorithm: Algorithm) -> bool:
    """Whether an infinite objective would spoil its arithmetic on objective values."""
    return is_a(algorithm, "CMAES", "SimpleCMAES", "DIRECT", "BracketSearch", "PatternSearch")


def named_variables(algorithm: Algorithm) -> bool:
    """Whether it takes a problem with `vars`, and not one with arrays of bounds."""
    sampling = getattr(getattr(algorithm, "initialization", None), "sampling", None)
    return is_a(algorithm, "MixedVariableGA", "Optuna") or is_a(sampling, "MixedVariableSampling")


def seed_sampler(algorithm: Algorithm, seed: int) -> None:
    """pymoo's Optuna does not pass its seed on to its default sampler."""
    if is_a(algorithm, "Optuna") and algorithm.sampler is None:
        from optuna.samplers import TPESampler

        algorithm.sampler = TPESampler(seed=seed)


def objectives(algorithm: Algorithm) -> Objectives:
    """How many objectives it is for. Its progress display is usually the only sign."""
    if is_a(algorithm, "MixedVariableGA") and not is_a(algorithm.survival, "FitnessSurvival"):
        return "any"
    if isinstance(algorithm.output, SingleObjectiveOutput):
        return "one"
    if isinstance(algorithm.output, MultiObjectiveOutput):
        return "several"
    if is_a(algorithm, "LocalSearch", "BracketSearch", "ExponentialSearch", "NRBO"):
        return "one"
    return "any"


def reference_directions(objective_count: int, population: int | None) -> Array:
    """Das and Dennis's finest lattice with no more directions than the population, or than 100."""
    from pymoo.util.ref_dirs import get_reference_directions

    if objective_count == 1:
        return np.ones((1, 1))
    most = population or _DIRECTIONS
    parts = next(p for p in count(1) if math.comb(p + objective_count, p + 1) > most)
    return np.asarray(get_reference_directions("das-dennis", objective_count, n_partitions=parts))


def objection(algorithm: AlgorithmOrClass, task: Task) -> str | None:
    """Why the algorithm cannot take this task, if it cannot."""
    if reason := _why_it_cannot_run(algorithm):
        return reason
    if task.constraint_count and not takes_constraints(algorithm):
        return "pymoo's version of it takes no constraints"
    if is_a(algorithm, "BracketSearch", "ExponentialSearch") and task.dimensions > 1:
        return "it takes one variable"
    if is_a(algorithm, "CMAES", "SimpleCMAES") and task.dimensions == 1:
        return "pymoo's version of it needs two variables or more (try cmaes)"
    if is_a(algorithm, "BGA") and not _is_binary(task):
        return "it takes only integer variables from 0 to 1"
    for name in ("ref_dirs", "ref_points"):
        shape = np.asarray(getattr(algorithm, name, None)).shape
        if len(shape) == 2 and shape[1] != task.objective_count:
            return f"its {name} are for {shape[1]} objectives, not {task.objective_count}"
    return None


def _why_it_cannot_run(algorithm: AlgorithmOrClass) -> str | None:
    is_class = isinstance(algorithm, type)
    kind = algorithm if isinstance(algorithm, type) else type(algorithm)
    has_operators = (
        getattr(getattr(algorithm, "initialization", None), "sampling", None) is not None
    )
    if kind.__name__ in _UNFINISHED and kind.__module__.startswith("pymoo.") and not has_operators:
        return "it is a base for other algorithms"
    if is_a(kind, "LineSearch", "WolfeSearch"):
        return "it is a line search, which needs a start and a direction"
    if is_a(kind, "PINSGA2") and getattr(algorithm, "automated_dm", None) is None:
        return "it asks a person to rank points; give an object with an automated_dm"
    if is_class and (missing := _required_arguments(kind)):
        return f"it needs {' and '.join(missing)}; give an object built with that"
    return None


def _required_arguments(kind: type[Algorithm]) -> list[str]:
    return [
        name
        for name, parameter in inspect.signature(kind).parameters.items()
        if parameter.default is parameter.empty
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        and name != "ref_dirs"
    ]


def _is_binary(task: Task) -> bool:
    least, most = task.decode([task.low, task.high])
    return bool(task.integer.all() and (least == 0).all() and (most == 1).all())
