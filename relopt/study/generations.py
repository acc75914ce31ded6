"""A population and a number of generations, as papers state them, in settings and evaluations.

The first population costs P evaluations, and each of G generations P more: P (G + 1) in all.
Cuckoo search has two phases to a generation, and so P (2 G + 1). A function that takes its number
of iterations, or a method of mealpy or NiaPy, is run on the sphere function to count their cost.
"""

from contextlib import suppress
from functools import wraps
from typing import Any

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.optimizers.contract import Optimizer, Task, code_of
from relopt.optimizers.counter import BudgetSpent, Counter
from relopt.optimizers.global_generators import seeded_generators
from relopt.optimizers.libraries.function_runner import (
    from_function,
    parameter_roles,
    run_to_end,
)
from relopt.optimizers.libraries.objective import library_run
from relopt.optimizers.libraries.schedule import Schedule
from relopt.optimizers.registry import BUILT_IN, import_name
from relopt.optimizers.solve import MAX_BUDGET
from relopt.problem.problem import Problem
from relopt.study.fairness import SCIPY_DE, names_a_population
from relopt.warning import CodedWarning, warn

_PHASES = {"cuckoo": 2}
# Schedules divide by one less than their length, so the shorter trial has two iterations.
_TRIAL_ITERATIONS = (2, 3)
# Ends a trial that ignores its number of iterations.
_TRIAL_BUDGET = 200_000


def size_settings(
    optimizer: Optimizer, population: int | None, generations: int | None
) -> dict[str, int]:
    """Return the settings that take these sizes. A population chosen for this optimizer stays."""
    settings = {}
    name = population_setting(optimizer)
    if population and name in optimizer.settings and name not in optimizer.chosen:
        settings[str(name)] = population
    if generations and (name := _iterations_setting(optimizer)):
        settings[name] = generations
    return settings


def sized(optimizer: Optimizer, population: int | None, generations: int | None) -> Optimizer:
    """Return the optimizer as it runs with these sizes."""
    settings = size_settings(optimizer, population, generations)
    return optimizer.configured(settings) if settings else optimizer


def population_setting(optimizer: Optimizer) -> str | None:
    """Return the name under which an optimizer holds the size of its population."""
    if import_name(code_of(optimizer)) == SCIPY_DE:
        return None
    if name := _function_roles(optimizer).get("population"):
        return name
    names = [*optimizer.settings, *(optimizer.built_with or {})]
    return next(filter(names_a_population, names), None)


def evaluations_for(
    label: str, optimizer: Optimizer, dimensions: int, population: int | None, generations: int
) -> int:
    """Return the evaluations that so many generations take."""
    for name in {_iterations_setting(optimizer), "epoch"}.intersection(optimizer.chosen):
        raise InputError(f"{label} is given {name} as well as {argument('generations')}; drop one")
    optimizer = sized(optimizer, population, generations)
    count = _counted(optimizer, dimensions, generations)
    if count is None:
        values = {**(optimizer.built_with or {}), **optimizer.values}
        own = values.get(population_setting(optimizer) or "")
        size = own if isinstance(own, int) else population
        if size is None:
            raise InputError(
                f"{quote(label)} has no fixed population to count generations by; "
                f"give {argument('population')} too, or use {argument('budget')}"
            )
        is_built_in = optimizer.name in BUILT_IN
        count = size * (generations * (_PHASES.get(optimizer.name, 1) if is_built_in else 1) + 1)
        if not (is_built_in and own):
            sentence = (
                f"The generations of {label} cannot be counted, so it gets one evaluation a member "
                "and generation, and the first population. The verdict does not rest on that."
            )
            warn(CodedWarning("generations-assumed", sentence))
    if count > MAX_BUDGET:
        reason = f"{count:,} evaluations, and the limit is {MAX_BUDGET:,}"
        raise InputError(f"{generations:,} generations of {label} take {reason}")
    return count


def _function_roles(optimizer: Optimizer) -> dict[str, str]:
    """Return the parameters' roles if this is a function in one of the literature's usual forms."""
    source = code_of(optimizer)
    return {} if isinstance(source, type) else parameter_roles(source) or {}


def _iterations_setting(optimizer: Optimizer) -> str | None:
    name = _function_roles(optimizer).get("iterations")
    return name if name in optimizer.settings else None


class _Returned(BaseException):
    """Keeps a trial from being started again."""


def _sphere(dimensions: int) -> Problem:
    return Problem.from_function(
        lambda **x: 1 + sum((value - 0.4) ** 2 for value in x.values()),
        variables={f"x{index}": (0, 1) for index in range(dimensions)},
    )


def _counted(optimizer: Optimizer, dimensions: int, generations: int) -> int | None:
    """Extrapolate from short trials; None if there can be none, or they tell nothing."""
    if schedule_of := getattr(optimizer.search, "schedule", None):
        task = Task(Counter(_sphere(dimensions), _TRIAL_BUDGET))
        with suppress(Exception), seeded_generators(0, wait=False), library_run("", task):
            schedule: Schedule = schedule_of(task, **optimizer.values)
            if schedule.initial:
                return schedule.initial + round(generations * schedule.each)
    if not (name := _iterations_setting(optimizer)):
        return None
    function: Any = code_of(optimizer)

    @wraps(function)
    def once(*arguments: Any, **keywords: Any) -> None:
        run_to_end(function(*arguments, **keywords))
        raise _Returned

    search = from_function(optimizer.name, once, _function_roles(optimizer)).search
    counts = []
    for iterations in _TRIAL_ITERATIONS:
        counter = Counter(_sphere(dimensions), _TRIAL_BUDGET)
        # An error of its own is for its runs to report.
        with suppress(Exception, SystemExit, BudgetSpent), seeded_generators(0, wait=False):
            try:
                settings = optimizer.values | {name: iterations}
                search(Task(counter), np.random.default_rng(0), **settings)
            except _Returned:
                counts.append(counter.evaluations)
    if len(counts) < len(_TRIAL_ITERATIONS) or (each := counts[1] - counts[0]) <= 0:
        return None
    return max(counts[0] + (generations - _TRIAL_ITERATIONS[0]) * each, 1)
