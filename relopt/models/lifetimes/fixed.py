"""A time known in advance."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.models.domain import positive
from relopt.models.lifetimes.base import Size


class Fixed:
    """A time known in advance. It can drive a clock; having no hazard, it is not a Lifetime.

    Parameters
    ----------
    time
        Above 0. It may be an array.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Fixed
    >>> float(Fixed(time=8).mean())
    8.0
    """

    name = "fixed"
    parameter_names = ("time",)

    def __init__(self, *, time: ArrayLike) -> None:
        self.time = positive(time, "time")

    def mean(self) -> Array:
        """Return the time itself."""
        return self.time

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape of `time`: () for a single one."""
        return self.time.shape

    def rearranged(self, arrange: Callable[[Array], Array]) -> "Fixed":
        """Return the same, with an array of times indexed or reshaped by `arrange`.

        Parameters
        ----------
        arrange
            Called with each array that is not a scalar.

        Returns
        -------
        Fixed
            With the new times.
        """
        return Fixed(time=arrange(self.time)) if self.time.ndim else self

    def constant_rate(self) -> None:
        """Return None, since a fixed time is not memoryless."""
        return

    def fixed_time(self) -> Array:
        """Return the time itself, where a `Lifetime` gives None."""
        return self.time

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        """Return the time, in an array of this size.

        Parameters
        ----------
        rng
            Not used; it is taken so that this can stand in for a `Lifetime`.
        size
            The result's shape.

        Returns
        -------
        ndarray
            Filled with the time.
        """
        return np.full(size, self.time)

    def __repr__(self) -> str:
        return f"Fixed(time={self.time})"
