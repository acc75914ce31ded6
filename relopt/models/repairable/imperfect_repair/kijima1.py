"""Expected failures under Kijima's rule I, for a Weibull life of scale 1.

A repair at time y leaves the age (1-e)y. The last failure before t is somewhere, if there is one:

    1 - exp(-H(t)) = ∫₀ᵗ exp(H((1-e)y) - H(t-ey)) dM(y).

This is solved for dM/ds by collocation, a panel at a time, with tanh-sinh quadrature. A
very regular life makes that march unstable, so a multiple of the equation's derivative is added.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from relopt.arrays import Array
from relopt.models.repairable.imperfect_repair import panels

# Of the tanh-sinh rule. A finer one is tried while the check fails.
_STEPS = (1 / 16, 1 / 48, 1 / 144)
# A run whose cumulative hazard is greater than this does not happen.
_GREATEST_HAZARD = 40.0
_SHARES_OF_TIME = 2.0 ** -np.arange(0, 200, 0.5)


class Kijima1:
    """The collocation solver for rule I. `propose` tries the next panel, and `accept` keeps it."""

    def __init__(self, shape: float, effectiveness: float) -> None:
        self.shape, self.effectiveness = shape, effectiveness
        self.density, self.total = panels.PiecewiseSeries(), 0.0

    def propose(self, low: float, high: float) -> Array | None:
        """Return M at the panel's nodes, or None if the accuracy is not reached."""
        log_hazards = panels.log_hazards_on(low, high)
        for step in _STEPS:
            matrix, rest = self._equations(low, high, log_hazards, step, 0.0)
            if not np.isfinite(matrix).all():
                return None
            series = np.linalg.lstsq(matrix, rest)[0].astype(np.float64)
            matrix, rest = self._equations(low, high, log_hazards, step, 0.5)
            if np.abs(matrix @ series - rest).max() < panels.TOLERANCE:
                break
        else:
            return None
        integral = chebyshev.chebint(series, lbnd=-1, scl=(high - low) / 2)
        failures = self.total + chebyshev.chebval(panels.NODES, integral).astype(np.float64)
        # Between the first failures of a very regular life, the density is all but 0.
        size = abs(series[0]) + min(failures[0], 1) / (high - low)
        if not panels.tail(series) < panels.TOLERANCE * size:
            return None
        self._proposed = high, series, float(failures[0])
        return failures

    def accept(self) -> None:
        high, series, self.total = self._proposed
        self.density.add(high, series)

    def _hazard(self, time: Array, run: Array) -> Array:
        age = (1 - self.effectiveness) * time + self.effectiveness * run
        return np.asarray(self.shape * age ** (self.shape - 1))

    def _hazard_of_run(self, began: Array, run: Array) -> Array:
        """Return the cumulative hazard of a run that began at this time, without cancellation."""
        start = (1 - self.effectiveness) * began
        return -((start + run) ** self.shape) * np.expm1(-self.shape * np.log1p(run / start))

    def _equations(
        self, low: float, high: float, log_hazards: Array, step: float, shift: float
    ) -> tuple[Array, Array]:
        """Return the collocation equations for this panel's series.

        With `shift` of half a step, the quadrature gives an independent check.
        """
        time = np.exp(log_hazards / self.shape)[:, None]
        runs = time * _SHARES_OF_TIME
        too_long = self._hazard_of_run(time - runs, runs) > _GREATEST_HAZARD
        window = _SHARES_OF_TIME[np.maximum(too_long.sum(axis=1) - 1, 0)][:, None]
        points = np.arange(-3.3, 5.5 if self.shape < 1 else 3.3, step) + shift * step
        back, forth = (special.expit(sign * np.pi * np.sinh(points)) for sign in (1, -1))
        spacing = step * np.pi * np.cosh(points) * back * forth

        probability = -np.expm1(-np.exp(log_hazards))[:, None]
        blend = np.zeros_like(time)
        # A very regular life needs the equation's derivative blended in, for stability.
        if self.shape > 2:
            blend = 0.3 * np.minimum(time, 1) / (1 + self._hazard(time, 0 * time))

        def rule(shortest: Array, longest: Array) -> tuple[Array, Array]:
            """Places and weights for the last runs between these shares of the time."""
            span = longest - shortest
            share, run = 1 - longest + span * forth, shortest + span * back
            places = panels.stretched(log_hazards[:, None] + self.shape * np.log(share))
            weight = span * spacing * self.shape * np.minimum(places, 1) / share
            weight *= np.exp(-self._hazard_of_run(time * share, time * run))
            if self.shape > 2:
                weight *= 1 - blend * self._hazard(time, time * run)
            return places, weight / probability

        per_log_hazard = (blend * self.shape / time / probability)[:, 0]
        within_panel, rest = window, 1 + per_log_hazard * np.exp(log_hazards - np.exp(log_hazards))
        if low > 0:
            since_low = -np.expm1((panels.log_hazard_at(low) - log_hazards) / self.shape)
            within_panel = np.minimum(window, since_low[:, None])
            places, weight = rule(within_panel, window)
            rest -= (weight * self.density.at(np.minimum(places, low))).sum(axis=1)
        places, weight = rule(np.zeros_like(window), within_panel)
        basis = chebyshev.chebvander(2 * (places - low) / (high - low) - 1, panels.TERMS - 1)
        own = per_log_hazard * np.exp(np.minimum(log_hazards, 0))
        at_nodes = own[:, None] * chebyshev.chebvander(panels.NODES, panels.TERMS - 1)
        return at_nodes + np.einsum("ij,ijk->ik", weight, basis), rest
