"""A problem's curves over time."""

import numpy as np
from numpy.typing import ArrayLike

from relopt.analysis.problem_model import model_over_time
from relopt.arrays import Array
from relopt.models.states.transient import state_curves
from relopt.models.utility import UtilityModel
from relopt.problem.problem import Problem


def curves(problem: Problem, times: ArrayLike) -> dict[str, Array]:
    """States: reliability and availability. Utility: reliability and expected utility."""
    with model_over_time(problem, "a curve over time") as model:
        if not isinstance(model, UtilityModel):
            return state_curves(model, times)
        found = model.curves(times)
        if len(model.intervals) > 1:
            found |= {f"serviced_{k}": v for k, v in model.curves(times, serviced=True).items()}
        return found


def natural_horizon(problem: Problem) -> float:
    """A time by which most of the curves' fall has happened."""
    with model_over_time(problem, "a curve over time") as model:
        if isinstance(model, UtilityModel):
            lives = [float(part.life.time_at_hazard(3.0)) for part in model.parts]
            return min(lives) if model.structure == "series" else max(lives)
        mtsf = float(model.measures(["mtsf"])["mtsf"])
        return (
            3 * mtsf
            if 0 < mtsf < np.inf
            else 5 / min((float(r) for r in model.rates() if r), default=1)
        )
