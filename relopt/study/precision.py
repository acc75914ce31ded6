"""How many digits a study's values are printed with, and which means are then the best."""

import math
from collections.abc import Iterable
from itertools import pairwise

from relopt.report.table import display
from relopt.study.statistics import ProblemRuns

_LEAST_DIGITS_OF_A_MEAN = 4
# Seventeen significant digits tell any two doubles apart.
EVERY_DIGIT = 17


def digits_to_tell_apart(
    values: Iterable[float], *, resolution: float = 0.0, least: int = 6
) -> int:
    """Return enough digits to show every difference that is larger than `resolution`."""
    ordered = sorted({value for value in values if math.isfinite(value)})
    apart = [(low, high) for low, high in pairwise(ordered) if high - low > resolution]
    for digits in range(least, EVERY_DIGIT):
        if all(display(low, digits) != display(high, digits) for low, high in apart):
            return digits
    return EVERY_DIGIT


def digits_to_tell_from_one(values: Iterable[float]) -> int:
    """Return enough digits to show three of the complement of each probability near 1."""
    nines = [-math.log10(1 - value) for value in values if 0.99 < value < 1]
    return min(EVERY_DIGIT, math.ceil(max(nines, default=0)) + 2)


def fixed_digits(value: float, digits: int) -> str:
    """Format a value to these significant digits, trailing zeros included."""
    return f"{value + 0.0:#.{digits}g}".removesuffix(".") if value else "0"


def printed_means(problem_runs: ProblemRuns) -> dict[str, str]:
    """Return the mean of each optimizer that has a feasible run, as a paper's table prints it."""
    means = {label: problem_runs.mean(label) for label in problem_runs.runs}
    means = {label: mean for label, mean in means.items() if not math.isnan(mean)}
    least = max(_LEAST_DIGITS_OF_A_MEAN, digits_to_tell_from_one(means.values()))
    digits = digits_to_tell_apart(means.values(), resolution=problem_runs.tolerance, least=least)
    return {label: fixed_digits(mean, digits) for label, mean in means.items()}


def best_means(problem_runs: ProblemRuns) -> list[str]:
    """Return the optimizers with the best mean, among those that were feasible most often.

    The means count as printed, since that is all that a reader has.
    """
    orders = {
        label: (-problem_runs.feasible_share(label), problem_runs.problem.sign * float(text))
        for label, text in printed_means(problem_runs).items()
    }
    return [label for label, order in orders.items() if order == min(orders.values())]
