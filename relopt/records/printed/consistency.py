"""Whether a printed best, mean, worst and SD can belong to one sample of runs.

For n runs from `low` to `high`, the mean is at least (high + (n - 1) low) / n, and likewise at
most. The sample SD is at least (high - low) / sqrt(2 (n - 1)), and at most
sqrt((high - mean) (mean - low) n / (n - 1)), which is the Bhatia-Davis inequality. Each bound is
taken at whichever values behind the printed digits are kindest to the table. They are necessary
conditions, so "possible" is no proof.
"""

import math
from collections.abc import Mapping

from relopt.records.printed.spans import Span

# Where the number of runs is not given, any from 2 to this is allowed. Papers use 10 to 100.
MOST_RUNS = 10_000
_UNBOUNDED = Span(-math.inf, math.inf)


def contradictions(spans: Mapping[str, Span], runs: int | None, sign: float) -> dict[str, str]:
    """Return statistic -> why no sample has it beside the others. `sign` is -1 to maximize."""
    lower, upper = ("best", "worst") if sign > 0 else ("worst", "best")
    lower, upper = "min" if "min" in spans else lower, "max" if "max" in spans else upper
    low, high = spans.get(lower, _UNBOUNDED), spans.get(upper, _UNBOUNDED)
    if low.low > high.high:
        return {
            "worst" if "worst" in (lower, upper) else lower: f"the {lower} is above the {upper}"
        }
    faults = {}
    for name in ("mean", "median"):
        if spans.get(name, _UNBOUNDED).high < low.low:
            faults[name] = f"it is below the {lower}"
        elif spans.get(name, _UNBOUNDED).low > high.high:
            faults[name] = f"it is above the {upper}"
    most, of_runs = runs or MOST_RUNS, f"{runs:,} runs" if runs else f"up to {MOST_RUNS:,} runs"
    mean = spans.get("mean", _UNBOUNDED)
    if lower in spans and upper in spans and "mean" not in faults:
        means = Span(
            low.low + (high.low - low.low) / most, high.high - (high.high - low.high) / most
        )
        if not mean.meets(means):
            faults["mean"] = (
                f"{of_runs} with that range have a mean from {means.low:.10g} to {means.high:.10g}"
            )
    if "sd" not in spans:
        return faults
    if "mean" in faults:
        mean = _UNBOUNDED  # one wrong number should not condemn another
    least, greatest = _least_sd(low, mean, high, most), _greatest_sd(low, mean, high, runs or 2)
    if spans["sd"].high < 0:
        faults["sd"] = "it is negative"
    elif spans["sd"].high < least:
        faults["sd"] = f"too small for that range: {of_runs} give at least {least:.4g}"
    elif spans["sd"].low > greatest:
        faults["sd"] = f"too large for that range and mean: {of_runs} give at most {greatest:.4g}"
    return faults


def _least_sd(low: Span, mean: Span, high: Span, runs: int) -> float:
    if _UNBOUNDED not in (low, high):
        return (high.low - low.high) / math.sqrt(2 * (runs - 1))
    # With one end alone, Samuelson's inequality bounds its distance from the mean.
    return max(high.low - mean.high, mean.low - low.high) * math.sqrt(runs) / (runs - 1)


def _greatest_sd(low: Span, mean: Span, high: Span, runs: int) -> float:
    if _UNBOUNDED in (low, high):
        return math.inf
    centre = min(max(low.low / 2 + high.high / 2, mean.low), mean.high)
    return math.sqrt(max(0, (high.high - centre) * (centre - low.low)) * runs / (runs - 1))
