"""A problem's measures by simulation, beside their exact values."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from relopt.analysis.problem_model import problem_model
from relopt.arguments import whole_number
from relopt.errors import InputError
from relopt.models.domain import positive
from relopt.models.simulation.sampling import Estimate
from relopt.models.simulation.states import simulate_states
from relopt.models.simulation.utility import simulate_utility
from relopt.models.utility import UtilityModel
from relopt.problem.problem import Problem

_STATE_RUNS, _CYCLES = 1_000, 200_000


@dataclass(frozen=True, kw_only=True)
class Simulation:
    estimates: dict[str, Estimate]
    exact: dict[str, float]
    """Without the measures that have no exact solution."""
    runs: int
    horizon: float | None


def simulate(
    problem: Problem, *, runs: int | None = None, seed: int = 1, horizon: float | None = None
) -> Simulation:
    seed = whole_number(seed, 0, None, "seed")
    runs = None if runs is None else whole_number(runs, 2, 10_000_000, "runs")
    horizon = None if horizon is None else float(positive(horizon, "horizon"))
    with problem_model(problem, "simulate", "states", "utility") as model:
        if isinstance(model, UtilityModel):
            runs, horizon = runs or _CYCLES, None
            estimates = simulate_utility(model, runs=runs, seed=seed)
        else:
            runs = runs or _STATE_RUNS
            estimates, horizon = simulate_states(model, runs=runs, seed=seed, horizon=horizon)
    # The file's own measures follow from the estimates, with no interval of their own.
    scope = problem.parameter_values() | {k: np.asarray(e.value) for k, e in estimates.items()}
    scope = problem.formulas.derived(scope)
    for name in problem.formulas.measures:
        estimates[name] = Estimate(float(scope[name]), np.nan, np.nan, "from the estimates above")
    exact: dict[str, float] = {}
    for names in (["mtsf"], [name for name in estimates if name != "mtsf"]):
        with suppress(InputError):
            exact |= dict(zip(names, map(float, problem.compute(names, {})), strict=True))
    return Simulation(estimates=estimates, exact=exact, runs=runs, horizon=horizon)
