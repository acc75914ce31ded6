"""Dependability, as the papers on a plant's RAMD measures use it."""

import math


def least_dependability(ratio: float) -> float:
    """Return the least dependability over time, for exponential up and down times.

    With d the `ratio` of mean up time to mean down time, it is usually written

        1 - (exp(-ln d / (d - 1)) - exp(-d ln d / (d - 1))) / (d - 1).

    That equals 1 - d^(-d / (d - 1)), which cancels nothing near d = 1.

    Examples
    --------
    >>> round(least_dependability(20), 9)
    0.957293425
    """
    if ratio in (0, math.inf):
        return min(ratio, 1.0)
    exponent = 1.0 if ratio == 1 else math.log(ratio) * (ratio / (ratio - 1))
    return -math.expm1(-exponent)
