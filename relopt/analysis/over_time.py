"""`relopt.curves`: a problem's curves over time."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from relopt.analysis.problem_model import model_over_time
from relopt.arrays import Array
from relopt.models.states.transient import state_curves
from relopt.models.utility import UtilityModel
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Problem
from relopt.report.curves import Curves, curves_over_time
from relopt.report.result import keeping_warnings

_PURPOSE = "a curve over time"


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
        A name, a path or a Problem: a state diagram with exponential times, or a utility model.
    until
        The last time. By default, one by which most of the fall in reliability has happened.
    points
        How many evenly spaced times, from 0.
    times
        These times only, in place of `until` and `points`.
    set
        Values for parameters, by name.

    Returns
    -------
    Curves
        With `time`, `reliability`, and `availability` or `utility`. A utility model that has
        services also gives each curve through them, as `serviced_...`.

    Raises
    ------
    InputError
        If the model is of another kind, a clock is not exponential, or a time is negative or
        too far ahead to reach.

    Examples
    --------
    >>> import relopt
    >>> found = relopt.curves("standby-mtsf", until=50, points=3)
    >>> found.time.tolist(), float(found.reliability[0])
    ([0.0, 25.0, 50.0], 1.0)
    """
    loaded = load_with(problem, set)
    return curves_over_time(
        loaded.name,
        partial(_curves_at, loaded),
        times=times,
        until=until,
        points=points,
        default_until=partial(_natural_horizon, loaded),
    )


def _curves_at(problem: Problem, times: Array) -> dict[str, Array]:
    with model_over_time(problem, _PURPOSE) as model:
        if not isinstance(model, UtilityModel):
            return state_curves(model, times)
        found = model.curves(times)
        if len(model.intervals) > 1:
            serviced = model.curves(times, serviced=True)
            found |= {f"serviced_{name}": values for name, values in serviced.items()}
        return found


def _natural_horizon(problem: Problem) -> float:
    """A time by which most of the curves' fall has happened."""
    with model_over_time(problem, _PURPOSE) as model:
        if isinstance(model, UtilityModel):
            lives = [float(part.life.time_at_hazard(3.0)) for part in model.parts]
            return min(lives) if model.structure == "series" else max(lives)
        mtsf = float(model.measures(["mtsf"])["mtsf"])
        if 0 < mtsf < np.inf:
            return 3 * mtsf
        slowest_rate = min((float(rate) for rate in model.rates() if rate), default=1)
        return 5 / slowest_rate
