"""Any pymoo algorithm as a relopt optimizer.

pymoo says what an algorithm needs of a problem only by failing, so that is listed here. Its classes
are known by name, since some cannot be imported without further packages.
"""

import inspect
import math
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem as PymooBase
from pymoo.core.termination import NoTermination, Termination
from pymoo.core.variable import Choice, Integer, Real
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from relopt.arguments import whole_number
from relopt.arrays import Array
from relopt.errors import InputError, at
from relopt.optimizers.contract import MAX_POPULATION, Objectives, Optimizer, Task, keyword_defaults
from relopt.optimizers.libraries.pymoo_seeding import seeding_default_generators

# Stands for infinity, and can still be squared.
_HUGE = 1e100
# An algorithm that evaluates nothing for so many generations has stopped.
_IDLE_STEPS = 100
# The most reference directions, where no population is given.
_DIRECTIONS = 100
_ABSTRACT = ("Algorithm", "BracketSearch", "GeneticAlgorithm", "LocalSearch", "LoopwiseAlgorithm")

AlgorithmOrClass: TypeAlias = Algorithm | type[Algorithm]


def from_pymoo(name: str, algorithm: AlgorithmOrClass) -> Optimizer:
    """Wrap an algorithm, or its class; a class's plain keyword arguments become its settings."""
    search = _Search(algorithm)
    settings = _settings(algorithm) if isinstance(algorithm, type) else {}
    return Optimizer(
        name,
        search,
        settings=settings,
        objectives=_objectives(algorithm, Optimizer(name, search, settings=settings).values),
        objection=search.objection,
        check=partial(_check, name),
        # pymoo hands each run a generator, but a user's own operator may ignore it.
        uses_global_generators=getattr(algorithm, "uses_global_generators", True),
    )


@dataclass(frozen=True)
class _Search:
    source: Any

    def __call__(self, task: Task, rng: np.random.Generator, **settings: Any) -> None:
        algorithm = self.source
        if isinstance(algorithm, type):
            algorithm = _build(algorithm, task.objective_count, settings)
        run_pymoo(task, rng, algorithm)

    def objection(self, task: Task) -> str | None:
        return _objection(self.source, task)


def run_pymoo(task: Task, rng: np.random.Generator, algorithm: Algorithm) -> None:
    """Run until the budget is spent, starting afresh whenever the algorithm gives up."""
    problem = _TaskProblem(task, algorithm)
    while task.remaining:
        before = task.remaining
        seed = int(rng.integers(1, 2**31))
        # A copy, since pymoo's default operators are shared by every algorithm of a class.
        running = deepcopy(algorithm)
        with seeding_default_generators(seed):
            _seed_sampler(running, seed)
            running.setup(problem, termination=_termination(running, task), seed=seed)
            idle = 0
            while running.has_next() and task.remaining and idle < _IDLE_STEPS:
                left = task.remaining
                try:
                    running.next()
                except StopIteration:  # how its CMA-ES ends
                    break
                idle = idle + 1 if task.remaining == left else 0
        if task.remaining == before:
            return


def _termination(algorithm: Algorithm, task: Task) -> Termination:
    if _is_a(algorithm, "RVEA"):  # its penalty grows with the share of generations done
        size = algorithm.n_offsprings or algorithm.pop_size
        return MaximumGenerationTermination(math.ceil(task.remaining / size) + 1)
    if getattr(algorithm, "needs_budget", False):  # as CuckooSearch does for its schedules
        return MaximumFunctionCallTermination(task.remaining)
    return NoTermination()


class _TaskProblem(PymooBase):  # type: ignore[misc]
    """pymoo's own rule for constraints is relopt's, given the total violation as the one G."""

    def __init__(self, task: Task, algorithm: Algorithm) -> None:
        self._task = task
        # With several objectives an infinite F spoils the crowding distances, so G marks it.
        wanted = task.constraint_count > 0 or task.objective_count > 1
        self._constrained = wanted and _takes_constraints(algorithm)
        self._finite = task.objective_count > 1 or _needs_finite_values(algorithm)
        self._named = _needs_named_variables(algorithm)
        box = {"n_var": task.dimensions, "xl": task.low, "xu": task.high, "vtype": float}
        super().__init__(
            n_obj=task.objective_count,
            n_ieq_constr=1 if self._constrained else 0,
            **({"vars": _named_variables(task)} if self._named else box),
        )

    def _evaluate(self, X: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
        points = [[point[name] for name in self.vars] for point in X] if self._named else X
        scores = self._task.evaluate(points)
        out["F"] = np.clip(scores.objectives, -_HUGE, _HUGE) if self._finite else scores.objectives
        if self._constrained:
            out["G"] = np.minimum(scores.violation, _HUGE)[:, None]

    def __deepcopy__(self, memo: object) -> "_TaskProblem":
        return self  # a copy would count its evaluations apart from the run's


def _named_variables(task: Task) -> dict[str, Real | Integer | Choice]:
    variables = {}
    for index, (low, high) in enumerate(zip(task.low.tolist(), task.high.tolist(), strict=True)):
        if task.unordered[index]:
            variables[f"x{index}"] = Choice(options=list(range(round(high) + 1)))
        elif task.integer[index] and not task.log[index] and round(low) < round(high):
            variables[f"x{index}"] = Integer(bounds=(round(low), round(high)))
        else:
            variables[f"x{index}"] = Real(bounds=(low, high))
    return variables


def _build(kind: type[Algorithm], objectives: int, settings: dict[str, Any]) -> Algorithm:
    arguments = dict(settings)
    if "ref_dirs" in arguments:
        given = arguments["ref_dirs"]
        if given is None:
            given = _reference_directions(objectives, arguments.get("pop_size"))
        arguments["ref_dirs"] = _checked_directions(given, objectives)
    return kind(**arguments)


def _checked_directions(given: object, objectives: int) -> Array:
    with suppress(TypeError, ValueError, OverflowError):
        directions = np.array(given, dtype=np.float64)
        if directions.shape[1:] == (objectives,):
            return directions
    raise InputError(f"ref_dirs needs rows of {objectives} numbers, one for each objective")


def _check(name: str, values: Mapping[str, Any]) -> None:
    """Check the population's sizes. pymoo's classes take any other value until they run."""
    for size in ("pop_size", "n_offsprings"):
        if values.get(size) is not None:
            with at(name, size):
                whole_number(values[size], 1, MAX_POPULATION)


def _settings(kind: type[Algorithm]) -> dict[str, Any]:
    settings = dict(vars(kind).get("declared_settings") or keyword_defaults(kind))
    if "ref_dirs" in inspect.signature(kind).parameters:
        settings.setdefault("ref_dirs", None)
    return settings


def _objectives(algorithm: AlgorithmOrClass, settings: dict[str, Any]) -> Objectives:
    if not isinstance(algorithm, type):
        return _objectives_of_instance(algorithm)
    try:
        return _objectives_of_instance(_build(algorithm, 2, settings))
    except TypeError:  # it lacks an argument, which its objection names
        return "any"


def _is_a(thing: object, *names: str) -> bool:
    """Return True if this object or class descends from a pymoo class with one of these names."""
    kind = thing if isinstance(thing, type) else type(thing)
    return any(b.__name__ in names and b.__module__.startswith("pymoo.") for b in kind.__mro__)


def _takes_constraints(algorithm: AlgorithmOrClass) -> bool:
    return not _is_a(algorithm, "MOEAD", "DNSGA2", "KGB", "BracketSearch", "ExponentialSearch")


def _needs_finite_values(algorithm: Algorithm) -> bool:
    """Return True if an infinite objective would spoil the algorithm's arithmetic."""
    return _is_a(algorithm, "CMAES", "SimpleCMAES", "DIRECT", "BracketSearch", "PatternSearch")


def _needs_named_variables(algorithm: Algorithm) -> bool:
    """Return True if it takes a problem with `vars`, and not one with arrays of bounds."""
    sampling = getattr(getattr(algorithm, "initialization", None), "sampling", None)
    return _is_a(algorithm, "MixedVariableGA", "Optuna") or _is_a(sampling, "MixedVariableSampling")


def _seed_sampler(algorithm: Algorithm, seed: int) -> None:
    """Seed the default sampler of pymoo's Optuna, which does not pass its own seed on."""
    if _is_a(algorithm, "Optuna") and algorithm.sampler is None:
        from optuna.samplers import TPESampler

        algorithm.sampler = TPESampler(seed=seed)


def _objectives_of_instance(algorithm: Algorithm) -> Objectives:
    """Return how many objectives it is for. Its progress display is usually the only sign."""
    if _is_a(algorithm, "MixedVariableGA") and not _is_a(algorithm.survival, "FitnessSurvival"):
        return "any"
    if isinstance(algorithm.output, SingleObjectiveOutput):
        return "one"
    if isinstance(algorithm.output, MultiObjectiveOutput):
        return "several"
    if _is_a(algorithm, "LocalSearch", "BracketSearch", "ExponentialSearch", "NRBO"):
        return "one"
    return "any"


def _reference_directions(objective_count: int, population: int | None) -> Array:
    """Return the finest Das-Dennis lattice with no more directions than the population, or 100."""
    from pymoo.util.ref_dirs import get_reference_directions

    if objective_count == 1:
        return np.ones((1, 1))
    most = population or _DIRECTIONS
    parts = next(p for p in count(1) if math.comb(p + objective_count, p + 1) > most)
    return np.asarray(get_reference_directions("das-dennis", objective_count, n_partitions=parts))


def _objection(algorithm: AlgorithmOrClass, task: Task) -> str | None:
    """Return why the algorithm cannot take this task, or None if it can."""
    if reason := _why_it_cannot_run(algorithm):
        return reason
    if task.constraint_count and not _takes_constraints(algorithm):
        return "pymoo's version of it takes no constraints"
    if _is_a(algorithm, "BracketSearch", "ExponentialSearch") and task.dimensions > 1:
        return "it takes one variable"
    if _is_a(algorithm, "CMAES", "SimpleCMAES") and task.dimensions == 1:
        return "pymoo's version of it needs two variables or more (try cmaes)"
    if _is_a(algorithm, "BGA") and not _is_binary(task):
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
    if kind.__name__ in _ABSTRACT and kind.__module__.startswith("pymoo.") and not has_operators:
        return "it is a base for other algorithms"
    if _is_a(kind, "LineSearch", "WolfeSearch"):
        return "it is a line search, which needs a start and a direction"
    if _is_a(kind, "PINSGA2") and getattr(algorithm, "automated_dm", None) is None:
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
