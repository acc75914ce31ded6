"""Warnings where degradation readings do not behave as one stationary gamma process would."""

import numpy as np

from relopt.arguments import argument
from relopt.maintenance.degradation.history import DegradationHistory
from relopt.models.degradation.gamma_process import Departure, GammaProcess
from relopt.report.rounding import percent, rounded, with_unit
from relopt.warning import CodedWarning

_FEW_STEPS = 20  # Our choice: with fewer, the variance is uncertain by a third or more.


def model_warnings(
    history: DegradationHistory,
    process: GammaProcess,
    failure_level: float | None,
    *,
    pace: Departure | None,
    units: Departure | None,
    unit: str | None,
) -> list[CodedWarning]:
    """Return a warning for each way in which the readings do not support the fitted process."""
    found = {}
    if pace and pace.significant:
        change, effect = ("speeds up", "long") if pace.estimate > 1 else ("slows down", "short")
        found["nonlinear-degradation"] = (
            f"wear {change} with age: it grows as time to the power {rounded(pace.estimate)} "
            f"({_p_words(pace)}), but the model takes a steady rate, so the lives that it gives "
            f"worn units are too {effect}"
        )
    if units and units.significant:
        found["units-differ"] = (
            f"the units differ: the fastest wears {rounded(units.estimate, 2)} times as fast as "
            f"the slowest ({_p_words(units)}), but the model gives all one rate, so fast units "
            f"will fail sooner than it says{_failures_words(history, process, failure_level, unit)}"
        )
    if (count := len(history.steps.wear)) < _FEW_STEPS:
        found["few-increments"] = (
            f"the fit rests on only {count} steps, so the scatter is loosely known, and the true "
            "ranges are wider than those given"
        )
    if history.new_level_guess and failure_level is not None:
        found["initial-level-assumed"] = (
            f"{history.new_level_guess}, so a new unit was taken to read "
            f"{history.reading_scale.new_level:.6g}; if it does not, give {argument('new_level')}"
        )
    return [CodedWarning(code, sentence) for code, sentence in found.items()]


def _p_words(departure: Departure) -> str:
    return "p < 0.0001" if departure.p_value < 1e-4 else f"p = {rounded(departure.p_value, 1)}"


def _failures_words(
    history: DegradationHistory,
    process: GammaProcess,
    failure_level: float | None,
    unit: str | None,
) -> str:
    """Return how many failed while watched, in words, if that is more than the model expects."""
    if failure_level is None:
        return ""
    time, first, last = history.readings.time, history.first, history.last
    margin = history.reading_scale.wear(failure_level) - history.reading_scale.wear(
        history.readings.reading
    )
    failed = np.count_nonzero(margin[last] <= 0)
    expected = process.failure_probability(time[last] - time[first], margin[first])
    if failed <= expected.sum():
        return ""
    return (
        f"; {failed:,} of {len(last):,} failed by {with_unit(time.max(), unit, 6)}, "
        f"where the model says {percent(float(expected.mean()), 1)}"
    )
