"""Probability plots: the axes on which a distribution function is a straight line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array


@dataclass(frozen=True)
class Paper:
    """The two axes of a probability plot.

    Attributes
    ----------
    name
        Such as "Weibull".
    height
        Takes probabilities of failure to their places up the page.
    probability
        The inverse of `height`.
    log_time
        Whether the axis of time is logarithmic.

    Examples
    --------
    >>> from relopt import Weibull
    >>> life = Weibull(shape=2, scale=1)
    >>> paper = life.paper()
    >>> float((paper.height(life.failure_probability(3)) / paper.across(3)).round(9))
    2.0
    """

    name: str
    height: Callable[[Array], Array]
    probability: Callable[[Array], Array]
    log_time: bool = True

    def across(self, time: ArrayLike) -> Array:
        """Return the places of times across the page."""
        times = np.asarray(time, dtype=np.float64)
        return np.log(times) if self.log_time else times


def hazard_of(probability: Array) -> Array:
    """Return the cumulative hazard at which this share has failed."""
    return -np.log1p(np.negative(probability))


def probability_of(hazard: Array) -> Array:
    """Return the share that has failed at this cumulative hazard."""
    return -np.expm1(np.negative(hazard))


WEIBULL_PAPER = Paper(
    "Weibull",
    height=lambda probability: np.log(hazard_of(probability)),
    probability=lambda height: probability_of(np.exp(height)),
)
