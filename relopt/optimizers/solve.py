"""Running an optimizer on a problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from relopt.arguments import Progress, argument, whole_number
from relopt.cautions import collecting
from relopt.errors import InputError
from relopt.optimizers.contract import Optimizer, Task
from relopt.optimizers.counter import Counter
from relopt.optimizers.engine import run
from relopt.optimizers.registry import OptimizerLike, resolve
from relopt.optimizers.solution import Solution
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Problem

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

    Returns
    -------
    Solution
        The best point `x` and its `value`. Finding no feasible point is no error: see `feasible`.

    Raises
    ------
    InputError
        If an argument is not usable, or the optimizer cannot take this problem.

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
    """
    with collecting() as cautions:
        problem = load_with(problem, set)
        problem.check_solvable()
        chosen = resolve(optimizer).configured(_given_settings(setting, settings))
        budget = whole_number(budget, 1, MAX_BUDGET, argument("budget"))
        seed = whole_number(seed, 0, None, argument("seed"))
        if reason := refusal(chosen, problem, budget):
            raise InputError(f"{chosen.name} cannot take this problem: {reason}", file=problem.file)
        solution = run(problem, chosen, budget, [seed], progress)[0]
    # Asking for the solution's warnings here could evaluate the objective past its budget.
    return replace(solution, _cautions=cautions)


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
