"""The maximum possible improvement (MPI), by which papers compare two reliabilities."""

import math


def maximum_possible_improvement(new: float, old: float) -> float:
    """Return 100 (new - old) / (1 - old): the percentage of the old unreliability removed.

    Papers compute it from the reliabilities as printed. It is NaN if `old` is 1 or more.

    Examples
    --------
    >>> round(maximum_possible_improvement(0.95, 0.9), 9)
    50.0
    """
    return 100 * (new - old) / (1 - old) if old < 1 else math.nan
