"""`relopt.curves`: a problem's curves over time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.analysis.problem_model import model_over_time
from relopt.arrays import Array
from relopt.errors import InputError, NoExactSolution, at
from relopt.models.domain import non_negative
from relopt.models.states import StateModel
from relopt.models.states.transient import calendar_periods, state_curve
from relopt.models.systems.named_states import OverlappingRepairs
from relopt.models.systems.plant import Numbers
from relopt.models.systems.solver import Solver
from relopt.models.utility import UtilityModel
from relopt.problem.kinds import system
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Problem
from relopt.report.result import keeping_warnings
from relopt.report.time_series import Curves, curves_over_time
from relopt.warning import CodedWarning, warn

_PURPOSE = "a curve over time"
# The complements are often tiny, so each needs an axis of its own.
_STATE_PANELS = (("reliability", "availability"), ("unreliability",), ("unavailability",))
_PERIODS_SHOWN = 5


class _System(NamedTuple):
    """A system of units and crews, whose solver takes independent parts one at a time."""

    solver: Solver
    numbers: Numbers
    mission_time: Array | None


@keeping_warnings
def curves(
    problem: ProblemLike,
    *,
    until: float | None = None,
    points: int = 11,
    times: ArrayLike | None = None,
    set: Assignments | None = None,
) -> Curves:
    """Reliability over time, beside point availability (states) or expected utility (utility).

    Parameters
    ----------
    problem
        A name, a path or a Problem: a utility model, a system or a state diagram.
    until
        The last time. By default the `mission_time`, or else about five periods of the slowest
        periodic clock, or else a time by which most of the fall in reliability has happened.
    points
        How many evenly spaced times, from 0.
    times
        These times only, in place of `until` and `points`. A time at which a fixed clock is due
        gives the value just after it fires.
    set
        Values for parameters, by name.

    Returns
    -------
    Curves
        With `time`, `reliability`, and `availability` or `utility`. A state diagram also gives
        `unreliability` and `unavailability`, which keep their digits when small. A utility model
        that has services also gives each curve through them, as `serviced_...`.

    Raises
    ------
    InputError
        If the model is of another kind, neither curve has an exact solution, or a time is
        negative or beyond the method's reach.

    Examples
    --------
    >>> import relopt
    >>> found = relopt.curves("standby-mtsf", until=50, points=3)
    >>> found.time.tolist(), float(found.reliability[0])
    ([0.0, 25.0, 50.0], 1.0)
    """
    loaded = load_with(problem, set)
    panels: Sequence[Sequence[str]] = _STATE_PANELS
    periods: list[float] = []
    jumps: list[float] = []
    with _model(loaded) as model:
        if isinstance(model, UtilityModel):
            panels = ()
        elif until is None and times is None and model.mission_time is not None:
            until = float(non_negative(model.mission_time, "mission_time")) or None
        if isinstance(model, StateModel):
            periods = list(map(float, calendar_periods(model).values()))
            jumps = [] if periods else _first_jumps(model)
    return curves_over_time(
        loaded.name,
        partial(curves_at, loaded),
        times=times,
        until=until,
        points=points,
        default_until=partial(_default_horizon, loaded),
        panels=panels,
        periods=periods,
        jumps=jumps,
    )


def curves_at(problem: Problem, times: Array) -> dict[str, Array]:
    """Return each of the problem's curves at these times."""
    with _model(problem) as model:
        if isinstance(model, _System):
            return _both_curves(partial(model.solver.curve, model.numbers, times))
        if isinstance(model, StateModel):
            return _both_curves(partial(state_curve, model, times))
        found = model.curves(times)
        if len(model.intervals) > 1:
            serviced = model.curves(times, serviced=True)
            found |= {f"serviced_{name}": values for name, values in serviced.items()}
        return found


def _first_jumps(model: StateModel) -> list[float]:
    """Return when the fixed clocks that run from time 0 are first due. A plot must not miss it."""
    running = (clock for state, clock in model.diagram.branches if state == model.diagram.start)
    times = (model.clocks[clock].fixed_time() for clock in running)
    return [float(time) for time in times if time is not None]


def _both_curves(curve: Callable[..., Array]) -> dict[str, Array]:
    """Return the reliability and the availability. One that has no exact solution is left out."""
    found: dict[str, Array] = {}
    refusals: dict[str, InputError] = {}
    for name in ("reliability", "availability"):
        try:
            found[name], found[f"un{name}"] = curve(until_failure=name == "reliability")
        except (NoExactSolution, OverlappingRepairs) as refusal:
            refusals[name] = refusal
    for name, reason in refusals.items():
        if not found:
            raise reason
        warn(CodedWarning("measures-left-out", f"the {name} is left out: {reason.reason}"))
    return {name: found[name] for panel in _STATE_PANELS for name in panel if name in found}


@contextmanager
def _model(problem: Problem) -> Iterator[StateModel | UtilityModel | _System]:
    table = problem.model
    if isinstance(table, system.Spec):
        scope = problem.parameter_values()
        with at(file=problem.file), problem.formulas.in_model():
            time = table.mission_time(scope) if table.mission_time else None
            yield _System(*table.solver_and_numbers(scope), time)
    else:
        with model_over_time(problem, _PURPOSE) as model:
            yield model


def _default_horizon(problem: Problem) -> float:
    """Return a time by which most of the fall in reliability has happened."""
    with _model(problem) as solved:
        if isinstance(solved, _System):
            # The exact MTSF needs the joint diagram, which the curves may do without.
            mtsf = solved.solver.markov_mtsf(solved.numbers).item()
            if 0 < mtsf < np.inf:
                return 3 * mtsf
            if repairs := solved.numbers.repair_times.values():
                return 5 * max(float(time.mean()) for time in repairs)
    with model_over_time(problem, _PURPOSE) as model:
        if isinstance(model, UtilityModel):
            # At a cumulative hazard of 3, 95% of units have failed.
            lives = [float(part.life.time_at_hazard(3.0)) for part in model.components]
            return min(lives) if model.structure == "series" else max(lives)
        if periods := calendar_periods(model):
            return _PERIODS_SHOWN * max(map(float, periods.values()))
        with suppress(NoExactSolution):
            if 0 < (mtsf := float(model.measures(["mtsf"])["mtsf"])) < np.inf:
                # An exponential life has fallen to 5% by then.
                return 3 * mtsf
        # With no failure to wait for, show the slowest transition settle.
        general = model.general_clocks()
        moves = zip(model.diagram.edges, model.rates(), strict=True)
        times = [5 / float(rate) for edge, rate in moves if rate and edge.clock not in general]
        times += [5 * float(model.clocks[clock].mean()) for clock in general]
        return max((time for time in times if time < np.inf), default=5.0)
