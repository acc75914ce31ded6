"""`relopt.simulate`: a problem's measures by simulation, beside their exact values."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from relopt.analysis.problem_model import model_over_time
from relopt.arguments import argument, whole_number
from relopt.errors import InputError, at
from relopt.models.domain import positive
from relopt.models.simulation.sampling import SimulatedEstimate
from relopt.models.simulation.states import simulate_states
from relopt.models.simulation.utility import simulate_utility
from relopt.models.states.transient import MISSION_MEASURES
from relopt.models.utility import UtilityModel
from relopt.problem.expression import read_number
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.policy_kind import PolicySpec
from relopt.problem.problem import Problem
from relopt.report.blocks import Block
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table
from relopt.warning import CodedWarning, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATE_RUNS = 1_000
_UTILITY_CYCLES = 200_000
_MOST_RUNS = 10_000_000
_MOST_DRAWN_MEASURES = 16


@dataclass(kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """Monte Carlo estimates. `plot` draws each interval against its exact value.

    Attributes
    ----------
    problem : Problem
        The problem, with `set` applied.
    estimates : dict of str to SimulatedEstimate
        Each measure's `value`, the `low` and `high` ends of its 95% interval, and a `note`.
        No interval reaches past the values that its measure can have. NaN stands for a figure
        that the runs cannot give.
    exact : dict of str to float
        The solver's values, without the measures that have no exact solution.
    runs, seed : int
        With `horizon`, what repeats the result.
    horizon : float or None
        The longest time that a run of a diagram covered.

    Examples
    --------
    >>> import relopt
    >>> found = relopt.simulate("pump-utility", runs=1000)
    >>> estimate = found.estimates["utility"]
    >>> estimate.low < estimate.value < estimate.high
    True
    """

    problem: Problem
    estimates: dict[str, SimulatedEstimate]
    exact: dict[str, float]
    runs: int
    seed: int
    horizon: float | None

    def _title(self) -> str:
        return f"{self.problem.name} by simulation"

    def _data(self) -> dict[str, Any]:
        measures = {name: self._comparison(name) for name in self.estimates}
        return {"runs": self.runs, "seed": self.seed, "horizon": self.horizon, "measures": measures}

    def _comparison(self, name: str) -> dict[str, float | bool | str | None]:
        value, low, high, note = self.estimates[name]
        exact = self.exact.get(name, math.nan)
        can_compare = not (math.isnan(exact) or math.isnan(low))
        return {
            "exact": _unless_nan(exact),
            "estimate": _unless_nan(value),
            "low": _unless_nan(low),
            "high": _unless_nan(high),
            "inside": bool(low <= exact <= high) if can_compare else None,
            "note": note or None,
        }

    def _table(self) -> Table:
        title = f"{self.runs:,} runs, seed {self.seed}"
        if self.horizon:
            title += f", up to time {self.horizon:.3g}"
        notes = ["By chance, about one exact value in twenty falls outside its interval."]
        if len(self.exact) < len(self.estimates):
            notes.append("A blank exact value means that the model has no exact solution.")
        columns = ["measure", "exact", "estimate", "95% from", "to", "inside", "note"]
        rows = [[name, *self._comparison(name).values()] for name in self.estimates]
        return Table(columns, rows, title=title, notes=notes, digits=7)

    def _blocks(self) -> list[Block]:
        return [self._table()]

    def _figure(self) -> "Figure":
        return _simulation_figure(self._title(), self.estimates, self.exact)


@keeping_warnings
def simulate(
    problem: ProblemLike,
    *,
    runs: int | None = None,
    horizon: float | None = None,
    seed: int = 1,
    set: Assignments | None = None,
) -> Simulation:
    """Estimate the measures by Monte Carlo, with 95% intervals, beside their exact values.

    The simulation shares no code with the solvers, so it checks them. It is also the only way
    to a result when a state has general clocks that do not start together.

    Parameters
    ----------
    problem
        A name, a path or a Problem, whose model is of kind `states`, `system`, `utility`,
        `proof-test`, `delay-time`, `wear` or `overhaul`.
    runs
        By default, 1,000 runs of a diagram or 200,000 cycles of a utility model. A maintenance
        policy has a number of its own.
    horizon
        The longest time that a run of a diagram covers. By default, about 2,000 events, or
        more if the model is slow to settle. If it is too short for that, the long-run measures
        get a note and no estimate.
    seed
        The same seed gives the same result.
    set
        Values for parameters, by name.

    Returns
    -------
    Simulation
        Each measure's estimate and interval, and its exact value where there is one.

    Raises
    ------
    InputError
        If the model is of another kind, an argument is out of range, or the horizon takes too
        many events.

    Examples
    --------
    >>> import relopt
    >>> found = relopt.simulate("standby-mtsf", runs=200, horizon=500, seed=1)
    >>> round(found.exact["mtsf"], 2), abs(found.estimates["mtsf"].value - 18.05) < 5
    (18.05, True)
    """
    loaded = load_with(problem, set)
    seed = whole_number(seed, 0, None, argument("seed"))
    if runs is not None:
        runs = whole_number(runs, 2, _MOST_RUNS, argument("runs"))
    if horizon is not None:
        with at(argument("horizon")):
            horizon = float(positive(read_number(horizon)))
    if isinstance(loaded.model, PolicySpec):
        _warn_if_given(horizon, "a policy")
        runs, horizon = runs or loaded.model.usual_runs, None
        with at(file=loaded.file), loaded.formulas.in_model():
            estimates = loaded.model.simulate(loaded.parameter_values(), runs=runs, seed=seed)
    else:
        estimates, runs, horizon = _over_time(loaded, runs, horizon, seed)
    estimates |= _derived_estimates(loaded, estimates)
    exact = _exact_values(loaded, list(estimates))
    return Simulation(
        problem=loaded, estimates=estimates, exact=exact, runs=runs, seed=seed, horizon=horizon
    )


def _over_time(
    problem: Problem, runs: int | None, horizon: float | None, seed: int
) -> tuple[dict[str, SimulatedEstimate], int, float | None]:
    """Simulate a diagram or utility model; return the estimates, and the runs and horizon used."""
    others = ", or one of proof-test, delay-time, wear and overhaul"
    with model_over_time(problem, "simulate", others) as model:
        if isinstance(model, UtilityModel):
            _warn_if_given(horizon, "a utility model")
            runs = runs or _UTILITY_CYCLES
            return simulate_utility(model, runs=runs, seed=seed), runs, None
        runs = runs or _STATE_RUNS
        estimates, horizon = simulate_states(model, runs=runs, seed=seed, horizon=horizon)
        return estimates, runs, horizon


def _warn_if_given(horizon: float | None, model: str) -> None:
    if horizon is not None:
        unused = f"{argument('horizon')} is not used: {model} runs for whole cycles"
        warn(CodedWarning("unused-argument", unused))


def _derived_estimates(
    problem: Problem, estimates: dict[str, SimulatedEstimate]
) -> dict[str, SimulatedEstimate]:
    """Compute the file's own measures from the model's estimates. They get no interval."""
    estimated = {name: np.asarray(estimate.value) for name, estimate in estimates.items()}
    scope = problem.formulas.derived(problem.parameter_values() | estimated)
    return {
        name: SimulatedEstimate(float(scope[name]), np.nan, np.nan, "from the estimates above")
        for name in problem.formulas.measures
    }


def _exact_values(problem: Problem, measures: list[str]) -> dict[str, float]:
    """Return the solver's value of each measure that has one.

    The MTSF, the mission's measures, the steady state and the file's own measures are solved
    separately, since each can fail alone.
    """
    exact: dict[str, float] = {}
    separate = [name for name in measures if name in ("mtsf", *MISSION_MEASURES)]
    derived = list(problem.formulas.measures)
    steady_state = [name for name in measures if name not in separate + derived]
    for names in (*([name] for name in separate), steady_state, derived):
        with suppress(InputError):
            exact |= dict(zip(names, map(float, problem.compute(names, {})), strict=True))
    return exact


def _unless_nan(value: float) -> float | None:
    return None if math.isnan(value) else value


def _simulation_figure(
    title: str, estimates: Mapping[str, SimulatedEstimate], exact: Mapping[str, float]
) -> "Figure":
    """Draw each measure's interval on a strip of its own, since no two share a scale."""
    from relopt.report.figure import COLORS, label, new_figure

    drawable = [name for name, found in estimates.items() if math.isfinite(found.high - found.low)]
    if not drawable:
        raise InputError("no measure has an interval to draw")
    shown = drawable[:_MOST_DRAWN_MEASURES]
    if len(shown) < len(drawable):
        title += f" (the first {len(shown)} of {len(drawable):,} measures)"
    with new_figure(7, 1 + 0.62 * len(shown)) as figure:
        figure.suptitle(label(title))
        strips = figure.subplots(len(shown), squeeze=False)[:, 0]
        legend = {}
        for axes, name in zip(strips, shown, strict=True):
            value, low, high, _ = estimates[name]
            axes.plot([low, high], [0, 0], color=COLORS[0], linewidth=2)
            (legend["estimate, with its 95% interval"],) = axes.plot(value, 0, "o", color=COLORS[0])
            if math.isfinite(exact.get(name, math.nan)):
                legend["exact"] = axes.axvline(exact[name], color=COLORS[1], linewidth=2)
            axes.set_yticks([0], [label(name)])
            axes.tick_params(left=False)
            axes.spines["left"].set_visible(False)
            axes.grid(False)
            axes.margins(x=0.25)
            axes.locator_params(axis="x", nbins=5)
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=2)
    return figure
