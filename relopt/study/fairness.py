"""What would make a test of runs unfair: copies of a run, and runs that never left their start."""

import math
from collections.abc import Sequence

from relopt.optimizers import exact
from relopt.optimizers.libraries.function_runner import role_of
from relopt.optimizers.registry import BUILT_IN
from relopt.study.run import Run
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot

# Its `popsize` counts members for each variable, so it is no population.
SCIPY_DE = "scipy.optimize:differential_evolution"
# Runs agree by more than luck if independent ones would start alike less than once in so many.
_LONG_ODDS = 10_000
# Some two of many runs agree far more easily than all do, so that takes many more designs.
_DESIGNS_FOR_PARTIAL_COPIES = 1e9
# Independent runs can share a step or two, as when both are clipped to one corner.
_STEPS_OF_A_PARTIAL_COPY = 3


def is_built_in(optimizer: OptimizerSnapshot) -> bool:
    """Return True for relopt's own optimizers, which are known to draw from their seeds alone."""
    return optimizer.name in BUILT_IN or optimizer.name == exact.OPTIMIZER.name


def names_a_population(setting: str) -> bool:
    """Return True if a setting's name says that it is the size of a population."""
    # A plain `n` can count anything, such as the samples of a random search.
    return role_of(setting) == "population" and setting != "n"


def population_of(optimizer: OptimizerSnapshot, problem: ProblemSnapshot) -> int:
    """Return the size of the first sample, as the settings tell it; 0 if they do not."""
    if problem.population and "population" in map(role_of, optimizer.sized_by_study):
        return problem.population
    settings = optimizer.all_settings
    if optimizer.name == "lshade":
        return round(float(settings["population_factor"]) * len(problem.variables))
    if optimizer.name == "cmaes":
        usual = 4 + math.floor(3 * math.log(max(2, len(problem.variables))))  # Hansen's default
        return max(4, round(float(settings["population_factor"]) * usual))
    if optimizer.name == SCIPY_DE:
        return int(settings["popsize"]) * len(problem.variables)
    if optimizer.name == "tpe":
        return int(settings["startup"])
    for name, size in settings.items():
        if names_a_population(name) and isinstance(size, int | float):
            return int(size) if math.isfinite(size) else 0
    return 0


def is_beyond_luck(agreeing: int, problem: ProblemSnapshot) -> bool:
    """Return True if so many independent runs would hardly all try the same point."""
    return agreeing > 1 and (agreeing - 1) * problem.log_designs >= math.log(_LONG_ODDS)


def without_copies(runs: Sequence[Run], problem: ProblemSnapshot) -> list[Run]:
    """Return one optimizer's runs, less those that copy an earlier one.

    A copy has the same improvements at the same evaluations, and the same best point. Independent
    runs can agree like that on a problem with few designs, or after a fixed start, and are kept.
    """
    finished = [run for run in runs if run.error is None]
    originals: dict[object, Run] = {}
    for run in finished:
        originals.setdefault((*(column.tobytes() for column in run.trace), repr(run.x)), run)
    if len(originals) == 1:
        suspects = finished if is_beyond_luck(len(finished), problem) else []
    else:
        starts = {tuple(column[:1].tobytes() for column in run.trace) for run in finished}
        is_large = problem.log_designs >= math.log(_DESIGNS_FOR_PARTIAL_COPIES)
        long = [run for run in finished if len(run.trace.values) >= _STEPS_OF_A_PARTIAL_COPY]
        suspects = long if is_large and len(starts) > 1 else []
    copies = set(suspects) - set(originals.values())
    return [run for run in runs if run not in copies]
