"""Running an optimizer on a problem."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relopt.arguments import Progress, argument, whole_number
from relopt.cautions import collecting, warn
from relopt.errors import InputError, at
from relopt.optimizers.contract import Optimizer, Task
from relopt.optimizers.counter import Counter
from relopt.optimizers.engine import run_counted
from relopt.optimizers.faults import blaming
from relopt.optimizers.registry import OptimizerLike, resolve
from relopt.optimizers.solution import Solution
from relopt.optimizers.start import start_values
from relopt.optimizers.watch import WatchedCounter
from relopt.problem.expression import finite_number
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Problem
from relopt.report.table import display

MAX_BUDGET = 10**10


def solve(
    problem: ProblemLike,
    optimizer: OptimizerLike = "auto",
    *,
    budget: int = 20_000,
    seed: int = 1,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    set: Assignments | None = None,
    setting: Mapping[str, Any] | None = None,
    start: Assignments | None = None,
    target: float | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Search for a problem's best point, or for its Pareto front.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a `Problem`.
    optimizer
        One of the names below; `"module:name"`; a name that a package has registered; an
        `Optimizer`; a function of `(task, rng)`, or a class with such a `search` method; or a
        pymoo algorithm. Each name is followed by its settings.

        - "auto": cuckoo search to explore, SLSQP for the reals and neighbourhood search for the
          integers; NSGA-II for several objectives.
        - "ga": pymoo's genetic algorithm
          (population, crossover_probability, crossover_eta, mutation_eta).
        - "pso": pyswarms' global-best particle swarm (population, inertia, cognitive, social).
        - "fast-ga": the same genetic algorithm, in a form that is much quicker in a study
          (population, crossover_probability, crossover_eta, mutation_eta).
        - "fast-pso": likewise the same swarm (population, inertia, cognitive, social).
        - "cuckoo": Yang and Deb's cuckoo search (population, pa, step).
        - "de": SciPy's differential evolution (population, mutation, recombination).
        - "cmaes": CMA-ES from `cma`, restarted with a growing population
          (sigma, population_factor, growth).
        - "lshade": Tanabe and Fukunaga's L-SHADE
          (population_factor, memory, best_share, archive_factor).
        - "random": uniform sampling, for any number of objectives.
        - "tpe": Optuna's tree-structured Parzen estimator, for any number of objectives and a
          budget of up to 2,000 (startup, candidates).
        - "nsga2": pymoo's NSGA-II, for several objectives
          (population, crossover_probability, crossover_eta, mutation_eta).
    budget
        How many evaluations to spend.
    seed
        The same seed gives the same result.
    settings, setting
        The optimizer's settings by name. Give either; `setting` is the flag's name.
    progress
        Called with the evaluations spent and the budget.
    set
        Values for the problem's parameters. A variable named here is held fixed.
    start
        Values of the variables to start from; one left out starts in the middle of its range.
        The point is the first evaluation, so the answer is never worse.
    target
        Stop once a feasible point is at least this good. For one objective only.
    time_limit
        Stop after this many seconds, when the evaluation under way has ended.

    Returns
    -------
    Solution
        The best point `x` and its `value`. Finding no feasible point is no error: see `feasible`.
        After Ctrl-C it is the best point so far, with a warning. `stopped` says why the run ended.

    Raises
    ------
    InputError
        If an argument is not usable, the optimizer cannot take this problem, or a plugin fails.
        A plugin's own exception is the `__cause__`.

    Notes
    -----
    Calls from several threads may overlap, and may share a problem. "pso" draws from `np.random`,
    so its runs take turns on a lock. So do plugins and pymoo algorithms, unless their
    `uses_global_generators` is False. The other built-in optimizers never wait. An objective that
    draws from `np.random` or `random` repeats for a seed only while no other thread has a run.

    Examples
    --------
    >>> import relopt
    >>> bowl = relopt.Problem.from_function(lambda x: (x - 2) ** 2 + 1, variables={"x": (0, 5)})
    >>> solution = relopt.solve(bowl, "de", budget=500, setting={"population": 10})
    >>> round(solution.x["x"], 4), round(solution.value, 4), solution.evaluations
    (2.0, 1.0, 500)
    >>> solution = relopt.solve(bowl, start={"x": 2.5}, target=1.001)
    >>> solution.stopped, solution.evaluations < 10
    ('target', True)
    """
    with collecting() as cautions:
        problem = load_with(problem, set)
        problem.check_solvable()
        chosen = resolve(optimizer).configured(_given_settings(setting, settings))
        budget = whole_number(budget, 1, MAX_BUDGET, argument("budget"))
        seed = whole_number(seed, 0, None, argument("seed"))
        if reason := refusal(chosen, problem, budget):
            raise InputError(f"{chosen.name} cannot take this problem: {reason}", file=problem.file)
        counter = WatchedCounter(
            problem,
            budget,
            progress,
            start=start_values(problem, start),
            target=_checked_target(problem, target),
            time_limit=_checked_time_limit(time_limit),
        )
        watched = replace(chosen, search=partial(_watched_search, chosen, counter))
        solution = run_counted(counter, watched, [seed])[0]
        stopped = counter.ended or ("budget" if counter.evaluations == budget else "optimizer")
        if stopped == "interrupt":
            warn(
                f"Interrupted after {counter.evaluations:,} of {budget:,} evaluations. "
                "This is the best point so far."
            )
        elif target is not None and stopped != "target":
            warn(f"The target of {display(float(target), 14)} was not reached.")
    # Asking for the solution's warnings here could evaluate the objective past its budget.
    return replace(solution, stopped=stopped, _cautions=cautions)


def _watched_search(
    optimizer: Optimizer,
    counter: WatchedCounter,
    task: Task,
    rng: np.random.Generator,
    /,
    **settings: Any,
) -> None:
    with counter.catching_interrupt(), blaming(optimizer.name):
        counter.begin()
        optimizer.search(task, rng, **settings)


def _checked_target(problem: Problem, target: float | None) -> float | None:
    if target is None:
        return None
    with at(argument("target")):
        if len(problem.objectives) > 1:
            raise InputError("is for one objective, and the problem has several")
        return finite_number(target)


def _checked_time_limit(time_limit: float | None) -> float | None:
    if time_limit is None:
        return None
    with at(argument("time_limit")):
        seconds = finite_number(time_limit)
        if seconds <= 0:
            raise InputError(f"must be a number of seconds above 0, but is {seconds:g}")
        return seconds


def _given_settings(
    setting: Mapping[str, Any] | None, settings: Mapping[str, Any] | None
) -> Mapping[str, Any] | None:
    if setting and settings:
        raise InputError("setting and settings are two names for one argument; give only one")
    keyword, given = ("setting", setting) if setting else ("settings", settings)
    if given and not hasattr(given, "items"):
        example = argument(keyword, {"population": 50})
        raise InputError(f"{keyword} takes names with values, as in {example}, not {given!r:.80}")
    return given


def check_budget(budget: object) -> int:
    return whole_number(budget, 1, MAX_BUDGET, "budget")


def check_seed(seed: object) -> int:
    return whole_number(seed, 0, None, "seed")


def refusal(optimizer: Optimizer, problem: Problem, budget: int) -> str | None:
    """Why the optimizer cannot take this problem, if it cannot."""
    return optimizer.refusal(Task(Counter(problem, budget)))
