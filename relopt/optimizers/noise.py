"""Detecting a noisy objective: one that gives two values at one point."""

import math
from collections.abc import Iterable

from relopt.warning import CodedWarning

NOISY = "noisy-objective"


def noise_warning(first: Iterable[float], again: Iterable[float]) -> CodedWarning | None:
    """Return a warning if two evaluations of a point differ by more than rounding."""
    for one, other in zip(first, again, strict=True):
        are_numbers = math.isfinite(one) and math.isfinite(other)
        if are_numbers and not math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-14):
            return CodedWarning(
                NOISY,
                f"The objective is noisy: one point gave {one:.10g}, and then {other:.10g}. The "
                "best value is the luckiest draw, so it flatters its point. Average several draws "
                "in the function, or fix its seed.",
            )
    return None
