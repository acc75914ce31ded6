"""Functions of time as Chebyshev series on panels, in a variable that suits a Weibull life.

With H = t^β, that variable is s = H up to 1, and 1 + ln H from there on. Expected failures are
entire in H, so the first panel, from 0 to 1, has no singularity.
"""

import numpy as np
from numpy.polynomial import chebyshev

from relopt.arrays import Array

TERMS = 20
# The left end is left out: that keeps a march from panel to panel stable.
NODES = np.cos(np.pi * np.arange(TERMS) / TERMS)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, TERMS - 1))
TOLERANCE = 1e-10


def stretched(log_hazard: Array) -> Array:
    """Return the variable s, from ln H."""
    return np.where(log_hazard > 0, 1 + log_hazard, np.exp(np.minimum(log_hazard, 0)))


def log_hazard_at(places: Array | float) -> Array:
    """ln H, from the variable s."""
    return np.where(places > 1, places - 1, np.log(places))


def log_hazards_on(low: float, high: float) -> Array:
    """ln H at the nodes of the panel from s = `low` to `high`. The first is its right end."""
    return log_hazard_at(low + (high - low) * (1 + NODES) / 2)


def tail(series: Array) -> float:
    """Return the size of the last terms, which is about the error of leaving out the rest."""
    return float(np.abs(series[-3:]).max())


class PiecewiseSeries:
    """A function from s = 0 up to `end`."""

    def __init__(self) -> None:
        self.edges = [0.0]
        self.series: list[Array] = []

    @property
    def end(self) -> float:
        return self.edges[-1]

    def add(self, high: float, series: Array) -> None:
        self.series.append(series)
        self.edges.append(high)

    def at(self, places: Array) -> Array:
        edges = np.array(self.edges)
        panel = np.clip(np.searchsorted(edges, places) - 1, 0, len(edges) - 2)
        within = 2 * (places - edges[panel]) / np.diff(edges)[panel] - 1
        return np.asarray(chebyshev.chebval(within, np.array(self.series).T[:, panel], False))
