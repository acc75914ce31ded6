"""`relopt.curves`: a problem's curves over time."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from relopt.analysis.problem_model import model_over_time
from relopt.arrays import Array
from relopt.models.domain import non_negative
from relopt.models.states.transient import fixed_periods, state_curves
from relopt.models.utility import UtilityModel
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Problem
from relopt.report.result import keeping_warnings
from relopt.report.time_series import Curves, curves_over_time

_PURPOSE = "a curve over time"
# The complements are often tiny, so each needs an axis of its own.
_STATE_PANELS = (("reliability", "availability"), ("unreliability",), ("unavailability",))
_PERIODS_SHOWN = 5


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
        A name, a path or a Problem: a utility model, a system or a state diagram. Each clock
        must be exponential, or else be fixed, run from time 0 and restart only when it fires.
    until
        The last time. By default the `mission_time`, or else about five periods of the slowest
        fixed clock, or else a time by which most of the fall in reliability has happened.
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
        If the model is of another kind, a clock is of another sort, or a time is negative or
        too far ahead to reach.

    Examples
    --------
    >>> import relopt
    >>> found = relopt.curves("standby-mtsf", until=50, points=3)
    >>> found.time.tolist(), float(found.reliability[0])
    ([0.0, 25.0, 50.0], 1.0)
    """
    loaded = load_with(problem, set)
    panels: Sequence[Sequence[str]] = ()
    periods: list[float] = []
    with model_over_time(loaded, _PURPOSE) as model:
        if not isinstance(model, UtilityModel):
            panels, periods = _STATE_PANELS, list(map(float, fixed_periods(model).values()))
            if until is None and times is None and model.mission_time is not None:
                until = float(non_negative(model.mission_time, "mission_time")) or None
    return curves_over_time(
        loaded.name,
        partial(curves_at, loaded),
        times=times,
        until=until,
        points=points,
        default_until=partial(_default_horizon, loaded),
        panels=panels,
        periods=periods,
    )


def curves_at(problem: Problem, times: Array) -> dict[str, Array]:
    """Return each of the problem's curves at these times."""
    with model_over_time(problem, _PURPOSE) as model:
        if not isinstance(model, UtilityModel):
            return state_curves(model, times)
        found = model.curves(times)
        if len(model.intervals) > 1:
            serviced = model.curves(times, serviced=True)
            found |= {f"serviced_{name}": values for name, values in serviced.items()}
        return found


def _default_horizon(problem: Problem) -> float:
    """Return a time by which most of the fall in reliability has happened."""
    with model_over_time(problem, _PURPOSE) as model:
        if isinstance(model, UtilityModel):
            # At a cumulative hazard of 3, 95% of units have failed.
            lives = [float(part.life.time_at_hazard(3.0)) for part in model.components]
            return min(lives) if model.structure == "series" else max(lives)
        if periods := fixed_periods(model):
            return _PERIODS_SHOWN * max(map(float, periods.values()))
        mtsf = float(model.measures(["mtsf"])["mtsf"])
        if 0 < mtsf < np.inf:
            # An exponential life has fallen to 5% by then.
            return 3 * mtsf
        # With no failure to wait for, show the slowest transition settle.
        slowest_rate = min((float(rate) for rate in model.rates() if rate), default=1)
        return 5 / slowest_rate
