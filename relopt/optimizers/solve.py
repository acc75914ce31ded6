"""`solve`: checking a request, choosing between a proof and a search, and running it."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.adapters.space import Space
from relopt.arguments import Progress, argument, check_progress, whole_number
from relopt.arrays import Array
from relopt.errors import InputError, at, unknown
from relopt.optimizers import exact
from relopt.optimizers.contract import Optimizer, Task
from relopt.optimizers.counter import Counter
from relopt.optimizers.faults import wrap_plugin_errors
from relopt.optimizers.libraries.program_runner import Program
from relopt.optimizers.noise import NOISY
from relopt.optimizers.registry import BUILT_IN, OptimizerLike, resolve_with
from relopt.optimizers.running.engine import run_counted
from relopt.optimizers.running.watch import WatchedCounter
from relopt.optimizers.solution import Solution
from relopt.problem.expression import finite_number
from relopt.problem.loader import Assignments, ProblemLike, load_with, read_values
from relopt.problem.problem import Problem
from relopt.report.result import keeping_inputs
from relopt.report.table import display
from relopt.warning import CodedWarning, collecting, warn

MAX_BUDGET = 10**10
DEFAULT_BUDGET = 20_000
# Longer than `exact.QUICK_SECONDS`: a front may take a proof for each of its points.
_QUICK_FRONT_SECONDS = 30.0


# Not `keeping_warnings`: reading a Solution's warnings calls the objective once more.
@keeping_inputs
def solve(
    problem: ProblemLike,
    optimizer: OptimizerLike | None = None,
    *,
    budget: int | None = None,
    seed: int = 1,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    set: Assignments | None = None,
    setting: Mapping[str, Any] | None = None,
    start: Assignments | ArrayLike | None = None,
    target: float | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Search for a problem's best point, or for its Pareto front.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a `Problem`.
    optimizer
        One of the names below; `"module:name"`, `"path/file.py:name"` or `"program:COMMAND"`; a
        name that a package has registered; an `Optimizer`; a function of `(objf, lb, ub, ...)`,
        `(func, bounds, ...)` or `(task, rng)`; a class with a method `search(task, rng)`; or a
        library's algorithm.
        Or "exact", which proves the optimum or the whole front of a `structure` problem with whole
        variables, or of any problem with few enough points to list, or the best corner of a box of
        rates where the availability has a product form. With no optimizer, budget or
        settings, "exact" is used where it applies and is quick; otherwise the default is "auto".
        Each name is followed by its settings.

        - "auto": sequential quadratic programming for the reals, neighbourhood search for the
          integers, and evolution to explore; "nsga2" for several objectives.
        - "ga": pymoo's genetic algorithm
          (population, crossover_probability, crossover_eta, mutation_eta, mutation_probability).
        - "pso": pyswarms' global-best particle swarm
          (population, inertia, cognitive, social, final_inertia, inertia_damping).
        - "fast-ga": the same genetic algorithm, in a form that is much quicker in a study
          (population, crossover_probability, crossover_eta, mutation_eta, mutation_probability).
        - "fast-pso": likewise the same swarm
          (population, inertia, cognitive, social, final_inertia, inertia_damping).
        - "cuckoo": Yang and Deb's cuckoo search
          (population, pa, step, levy_exponent, final_pa, final_step).
        - "de": SciPy's differential evolution (population, mutation, recombination).
        - "cmaes": the covariance matrix adaptation evolution strategy of `cma`, restarted with a
          growing population (sigma, population_factor, growth).
        - "lshade": Tanabe and Fukunaga's L-SHADE, a differential evolution that learns its rates
          (population_factor, memory, best_share, archive_factor).
        - "random": uniform sampling, for any number of objectives.
        - "tpe": Optuna's tree-structured Parzen estimator, for any number of objectives and a
          budget of up to 2,000 (startup, candidates).
        - "nsga2": pymoo's non-dominated sorting genetic algorithm NSGA-II, for several objectives
          (population, crossover_probability, crossover_eta, mutation_eta).
    budget
        How many evaluations to spend. Default: 20,000. "exact" has no budget.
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
        Or a vector, in the variables' order. The point is the first evaluation, so the answer
        is never worse.
    target
        Stop once a feasible point is at least this good. For one objective only.
    time_limit
        Stop after this many seconds, when the evaluation under way has ended. For "exact" the
        default is 60, and it then gives its best design and a `bound`.

    Returns
    -------
    Solution
        The best point `x` and its `value`. Finding no feasible point is no error: see `feasible`.
        The `value` of a noisy function is the mean of fresh draws at `x`: see `standard_error`.
        `proven` says whether it is known to be the optimum, or the `front` to be whole.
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
    `uses_global_generators` is False. The other built-in optimizers never wait, but with a Python
    objective they take the lock if it is free, in case that draws from `np.random` or `random`.
    Such an objective repeats for a seed only while no other thread has a run, and must not wait
    for another thread's run that needs the lock.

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
    >>> solution = relopt.solve("fyffe-single", set={"weight_limit": 170})
    >>> solution.optimizer, solution.proven, round(solution.value, 4)
    ('exact', True, 0.97)
    """
    check_progress(progress)
    with collecting() as run_warnings:
        problem = load_with(problem, set)
        problem.check_solvable()
        values = _given_settings(setting, settings)
        chosen = resolve_with("auto" if optimizer is None else optimizer, values)
        if budget is not None:
            budget = whole_number(budget, 1, MAX_BUDGET, argument("budget"))
        request = _Request(
            problem,
            whole_number(seed, 0, None, argument("seed")),
            _start_values(problem, start),
            _checked_target(problem, target),
            _checked_time_limit(time_limit),
            progress,
        )
        if chosen.search is exact.OPTIMIZER.search:
            solution = _solve_exactly(request)
            if budget is not None:
                unused = f"exact has no budget, so it was not used; {argument('time_limit')}"
                warn(CodedWarning("budget-unused", f"{unused} limits it."))
        elif optimizer is None and budget is None and not values:
            solution = _prove_or_search(request, chosen)
        else:
            solution = _search(request, chosen, budget or DEFAULT_BUDGET)
        _warn_of_ending(solution, request.target, budget or DEFAULT_BUDGET)
    seems_noisy = solution._seems_noisy or any(each.code == NOISY for each in run_warnings)
    return replace(solution, _run_warnings=run_warnings, _seems_noisy=seems_noisy)


def refusal(optimizer: Optimizer, problem: Problem, budget: int) -> str | None:
    """Return why the optimizer cannot take this problem, or None if it can."""
    return optimizer.refusal(Task(Counter(problem, budget)))


class _Request(NamedTuple):
    """The checked arguments that every optimizer takes."""

    problem: Problem
    seed: int
    start: Array | None
    target: float | None
    time_limit: float | None
    progress: Progress | None


def _prove_or_search(request: _Request, auto: Optimizer) -> Solution:
    """Use `exact` if it is quick; otherwise search, from the best design that it found."""
    began, limit = time.perf_counter(), request.time_limit
    seconds = exact.QUICK_SECONDS if len(request.problem.objectives) == 1 else _QUICK_FRONT_SECONDS
    if limit is not None:
        seconds = min(seconds, limit / 2)  # so that the search has time too
    try:
        attempt = _attempt_proof(request, seconds, only_if_quick=True)
    except exact.Declined as reason:
        why = str(reason)
    else:
        if attempt.proven or attempt.stopped in ("target", "interrupt"):
            return attempt
        why = "the function is noisy"
        if attempt.stopped == "time_limit":
            why = f"it had no proof after {seconds:g} s; name it to give it longer"
            if attempt.feasible:
                request = request._replace(start=np.array(attempt._point()))
    if limit is not None:
        request = request._replace(time_limit=max(limit - (time.perf_counter() - began), 1e-9))
    return replace(_search_from_likely_corner(request, auto), _why_not_exact=why)


def _search_from_likely_corner(request: _Request, auto: Optimizer) -> Solution:
    """Search, from a corner if samples point to one, and say so if nothing beats it."""
    from relopt.optimizers.exact.corner import has_box_of_rates, likely_corner

    problem = request.problem
    corner = likely_corner(problem) if has_box_of_rates(problem) else None
    if corner and request.start is None:
        request = request._replace(start=np.array(corner))
    solution = _search(request, auto, DEFAULT_BUDGET)
    if corner and math.isclose(problem.evaluate([corner]).objectives.item(), solution.value):
        sentence = (
            "The optimum is likely a corner of the box: at every point sampled, the objective "
            "improved towards it in each variable. Samples prove nothing."
        )
        warn(CodedWarning("corner-likely", sentence))
    return solution


def _solve_exactly(request: _Request) -> Solution:
    try:
        return _attempt_proof(request, request.time_limit, only_if_quick=False)
    except exact.Declined as reason:
        message = f"exact cannot take this problem: {reason}"
        raise InputError(message, file=request.problem.file) from None


def _attempt_proof(request: _Request, seconds: float | None, *, only_if_quick: bool) -> Solution:
    from relopt.optimizers.exact.solver import DEFAULT_SECONDS, ExactRun

    return ExactRun(
        request.problem,
        seconds or DEFAULT_SECONDS,
        only_if_quick=only_if_quick,
        seed=request.seed,
        start=request.start,
        target=request.target,
        progress=request.progress,
    ).solve()


def _search(request: _Request, optimizer: Optimizer, budget: int) -> Solution:
    problem = request.problem
    if reason := refusal(optimizer, problem, budget):
        raise InputError(f"{optimizer.name} cannot take this problem: {reason}", file=problem.file)
    if isinstance(optimizer.search, Program) and request.time_limit:
        # The counter looks at the clock only on getting a point, and a hung program sends none.
        timeout = min(optimizer.values["timeout"], max(request.time_limit, 1.0))
        optimizer = optimizer.configured({"timeout": timeout})
    counter = WatchedCounter(
        problem,
        budget,
        request.progress,
        start=request.start,
        target=request.target,
        time_limit=request.time_limit,
    )
    watched = replace(optimizer, search=partial(_watched_search, optimizer, counter))
    solution = run_counted(counter, watched, [request.seed])[0]
    stopped = counter.ended or ("budget" if counter.evaluations == budget else "optimizer")
    return replace(solution, stopped=stopped, _seems_noisy=counter.seems_noisy)


def _watched_search(
    optimizer: Optimizer,
    counter: WatchedCounter,
    task: Task,
    rng: np.random.Generator,
    /,
    **settings: Any,
) -> None:
    """Run a search from the user's start, ending on Ctrl-C and naming a plugin's error."""
    plugin_errors = wrap_plugin_errors(optimizer.name, is_plugin=optimizer.name not in BUILT_IN)
    with counter.catching_interrupt(), plugin_errors:
        counter.begin()
        optimizer.search(task, rng, **settings)


def _warn_of_ending(solution: Solution, target: float | None, budget: int) -> None:
    is_exact = solution.optimizer == exact.OPTIMIZER.name
    if solution.stopped == "interrupt":
        spent = "" if is_exact else f" after {solution.evaluations:,} of {budget:,} evaluations"
        warn(CodedWarning("interrupted", f"Interrupted{spent}. This is the best point so far."))
    elif target is not None and solution.stopped != "target":
        sign = solution.problem.objectives[0].sign
        best = solution.trace.values[-1]  # a noisy function's `value` would cost more calls
        if not (solution.feasible and sign * best <= sign * target):
            sentence = f"The target of {display(target, 14)} was not reached."
            warn(CodedWarning("target-missed", sentence))


def _start_values(problem: Problem, start: Any) -> Array | None:
    """Return the start point. A variable that is not given starts in the middle of its range."""
    names = [variable.name for variable in problem.variables]
    is_list = isinstance(start, list | tuple) and not all(isinstance(x, str) for x in start)
    if is_list or (isinstance(start, np.ndarray) and start.ndim == 1):
        if len(start) != len(names):
            reason = f"needs a value for each of the {len(names)} variables, but has {len(start)}"
            raise InputError(reason, place=(argument("start"),))
        start = dict(zip(names, start, strict=True))
    given = read_values(problem, "start", start)
    if not given:
        return None
    space = Space(problem.variables)
    values = space.decode(space.low + (space.high - space.low) / 2)
    with at(argument("start")):
        for name, label in given.items():
            if name in problem.overrides:
                raise InputError(f"{name} is held fixed by {argument('set')}")
            if name not in names:
                raise unknown("variable", name, names)
            variable = problem.variables[names.index(name)]
            value = variable.entry_for(label)
            if not variable.low <= value <= variable.high:
                span = f"from {variable.low:.12g} to {variable.high:.12g}"
                raise InputError(f"{name} must be {span}, but is {value!r}")
            if variable.integer and not float(value).is_integer():
                raise InputError(f"{name} must be a whole number, but is {value!r}")
            values[names.index(name)] = value
    return values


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
