"""The user's scale of readings, which may fall with wear and need not start at 0."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.report.rounding import rounded


class Gauge(NamedTuple):
    new_level: float
    direction: int
    """1 if readings rise with wear, and -1 if they fall."""

    @classmethod
    def between(cls, new_level: float, failure_level: float) -> "Gauge":
        if new_level == failure_level:
            reason = f"must differ from a new unit's reading, {new_level:g}"
            raise InputError(reason, place=(argument("failure_level"),))
        return cls(new_level, 1 if failure_level > new_level else -1)

    @property
    def beyond(self) -> str:
        """As in "at 8.3 or more"."""
        return "or more" if self.direction > 0 else "or less"

    def wear(self, reading: ArrayLike) -> Array:
        return self.direction * (np.asarray(reading, dtype=np.float64) - self.new_level)

    def reading(self, wear: ArrayLike) -> Array:
        return self.new_level + self.direction * np.asarray(wear, dtype=np.float64)

    def words(self, reading: float, failure_level: float) -> str:
        """A reading, to three digits of the whole way from new to failed."""
        size = abs(reading / (failure_level - self.new_level))
        return rounded(reading, 3 + math.ceil(math.log10(max(size, 1))))
