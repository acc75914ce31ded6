"""Telling the user of an objective that gives two values at one point."""

import math
from collections.abc import Iterable

NOISY = "The objective is noisy"


def noise_warning(first: Iterable[float], again: Iterable[float]) -> str | None:
    """The warning, if two evaluations of a point differ by more than rounding."""
    for one, other in zip(first, again, strict=True):
        are_numbers = math.isfinite(one) and math.isfinite(other)
        if are_numbers and not math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-14):
            return (
                f"{NOISY}: one point gave {one:.10g}, and then {other:.10g}. The best value is "
                "the luckiest draw, so it flatters its point. Average several draws in the "
                "function, or fix its seed."
            )
    return None
