"""A life that is given by points of its survival curve, as a nonparametric estimate is."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.domain import positive
from relopt.models.lifetimes.base import Lifetime, quiet


class Empirical(Lifetime, register=False):
    """A piecewise exponential life: its failure rate is constant between the points.

    Parameters
    ----------
    ages, survival
        The points, in order. Past the last one, the failure rate stays as it was before it.

    Raises
    ------
    InputError
        If the ages do not rise, or the survival rises, or is level between the last two points.

    Examples
    --------
    >>> life = Empirical(ages=[10, 20], survival=[1, 0.5])
    >>> round(float(life.survival(30)), 9)
    0.25
    """

    name = "nonparametric"

    def __init__(self, *, ages: ArrayLike, survival: ArrayLike) -> None:
        self.ages = np.append(0, positive(ages, "ages"))
        self.shares = np.append(1, positive(survival, "survival"))
        if self.ages.size != self.shares.size or self.ages.size < 2:
            raise InputError("give one survival for each age")
        self._totals, widths = 0 - np.log(self.shares), np.diff(self.ages)
        rises = np.diff(self._totals)
        if (widths <= 0).any() or (rises < 0).any() or not rises[-1]:
            raise InputError(
                "the ages must rise, and the survival must never rise, and fall at the last age"
            )
        self._rates = rises / widths
        areas = self.shares[:-1] * widths * special.exprel(-rises)
        self._areas = np.append(0, np.cumsum(areas))

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        return self  # It is never a batch.

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        piece = self._piece(time)
        return np.asarray(self._totals[piece] + self._rates[piece] * (time - self.ages[piece]))

    def hazard(self, time: ArrayLike) -> Array:
        return np.asarray(self._rates[self._piece(time)])

    @quiet
    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        piece = np.searchsorted(self._totals[1:-1], cumulative_hazard, side="right")
        rest = cumulative_hazard - self._totals[piece]
        return np.asarray(self.ages[piece] + rest / self._rates[piece])

    @quiet
    def restricted_mean(self, time: ArrayLike) -> Array:
        piece = self._piece(time)
        rate, width = self._rates[piece], time - self.ages[piece]
        within = np.where(rate > 0, -np.expm1(-rate * width) / rate, width)
        return np.asarray(self._areas[piece] + self.shares[piece] * within)

    def mean(self) -> Array:
        return self.restricted_mean(np.inf)

    def final_hazard(self) -> Array:
        return np.asarray(self._rates[-1])

    def kinks(self) -> list[Array]:
        return list(map(np.asarray, self.ages[1:-1]))

    def __repr__(self) -> str:
        return f"Empirical({self.ages.size - 1} points)"

    def _piece(self, time: ArrayLike) -> np.ndarray:
        return np.asarray(np.searchsorted(self.ages[1:-1], time, side="right"))
