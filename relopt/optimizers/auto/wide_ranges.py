"""A scale for wide positive ranges, which is half linear and half logarithmic.

Between 1 and 1e10, uniform samples all but never fall below 1e8, where an interval's optimum is
likely to be. A logarithmic scale would neglect the top decade instead, where a reliability's is.
So a value's place in 0..1 is the mean of its places on the two scales.
"""

import numpy as np
from scipy.special import wrightomega

from relopt.arrays import Array
from relopt.optimizers.contract import Task

# In a narrower range, a few hundred uniform samples still reach the lowest decade.
_WIDE_RATIO = 1000


class WideRanges:
    """Maps a task's box onto itself, stretching the low end of each wide range."""

    def __init__(self, task: Task) -> None:
        # A range from 0 has no logarithm, so it is taken as one from 1.
        least = task.decode(task.low)
        first = np.where(least == 0, 1.0, least)
        wide = (first > 0) & (task.high / _WIDE_RATIO > first) & ~task.log & ~task.unordered
        self._columns = np.flatnonzero(wide)
        self._low, self._high, self._first = task.low[wide], task.high[wide], first[wide]
        self._span = self._high - self._low
        self._log_span = np.log(self._first + self._span) - np.log(self._first)

    def to_even(self, points: Array) -> Array:
        """Return where the task's coordinates lie on the even scale."""
        above = points[:, self._columns] - self._low
        log_share = (np.log(self._first + above) - np.log(self._first)) / self._log_span
        even = points.copy()
        even[:, self._columns] = self._low + (above / self._span + log_share) / 2 * self._span
        return even

    def from_even(self, even: Array) -> Array:
        """Return the task's coordinates: the inverse of `to_even`, and exact at the bounds."""
        if not self._columns.size:
            return even
        place = (even[:, self._columns] - self._low) / self._span
        # For w = rate * (first + above), `to_even` reads w + log w = level, and omega solves that.
        rate = self._log_span / self._span
        level = 2 * place * self._log_span + rate * self._first + np.log(rate) + np.log(self._first)
        inside = wrightomega(level) / rate + (self._low - self._first)
        points = even.copy()
        points[:, self._columns] = np.select(
            [place <= 0, place >= 1], [self._low, self._high], inside
        )
        return points
