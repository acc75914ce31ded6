"""The time that a clock has left when something interrupts it, such as a second failure.

Let w(u) be the rate of interruptions at age u, given that the clock has not fired by then. With S
the clock's survival function and f its density, the time left has

    survival(x) = c * integral of w(u) S(u + x) du,
    density(x) = c * integral of w(u) f(u + x) du.

For a constant w this is the equilibrium residual life of renewal theory.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, Indices
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.lifetimes.base import quiet
from relopt.models.numerics.quadrature import integrate

# A clock has surely fired by this cumulative hazard.
_LAST_HAZARD = 200.0
# Each integral is broken where the cumulative hazard has risen by these, and ends at the last.
_RISES = np.array([0, 1e-6, 1e-3, 0.05, 0.7, 3, 8, 18, 40])
# A quintic spline through this many ages follows a sum of exponentials to about 1e-11.
_AGES_PER_DECADE = 100
_TOLERANCE = 1e-9


class RemainingTime(Lifetime, register=False):
    """The time left on one clock, with single numbers.

    Parameters
    ----------
    clock
        Its whole time.
    rate_at
        Gives w at ages above 0. It is called once.
    fastest
        The highest rate at which w changes.

    Attributes
    ----------
    total
        The integral of w(u) S(u).
    """

    name = "remaining time"

    def __init__(
        self, clock: Lifetime | Fixed, rate_at: Callable[[Array], Array], fastest: float
    ) -> None:
        from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

        self._clock, self._quickest = clock, 1 / fastest
        last = clock.time if isinstance(clock, Fixed) else clock.time_at_hazard(_LAST_HAZARD)
        self._last = min(float(last), 1e100)
        first = 1e-3 * min(self._quickest, self._last)
        count = int(_AGES_PER_DECADE * np.log10(self._last / first))
        ages = np.append(1e-9 * first, np.geomspace(first, self._last, count))
        self._rate = make_interp_spline(ages, rate_at(ages), k=5)
        self.total = float(self._integrals(np.zeros(1))[0, 0])

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        return np.asarray(np.maximum(-np.log(self._integrals(time)[0] / self.total), 0.0))

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        survival, density = self._integrals(time)
        return np.where(survival > 0, density / survival, 0.0)

    def kinks(self) -> list[Array]:
        return [self._clock.time] if isinstance(self._clock, Fixed) else self._clock.kinks()

    @quiet
    def _integrals(self, time: ArrayLike) -> Array:
        """Return the survival function above the density, both times `total`."""
        clock, times = self._clock, np.asarray(time, np.float64)
        found, is_live = np.zeros((2, *times.shape)), times < self._last
        left = times[is_live]
        if isinstance(clock, Fixed):
            age, area = self._last - left, self._rate.antiderivative()
            found[:, is_live] = area(age) - area(0), self._rate(age)
            return np.asarray(np.maximum(found, 0.0))

        def integrand(rows: Indices, ages: Array) -> Array:
            whole = ages + left[rows, None]
            rates = np.maximum(self._rate(np.minimum(ages, self._last)), 0.0)
            return np.asarray(rates * np.stack([clock.survival(whole), clock.density(whole)]))

        if len(left):
            ends = clock.time_at_hazard(clock.cumulative_hazard(left)[:, None] + _RISES)
            kinks = np.array(clock.kinks()) - left[:, None]
            quick = np.tile(self._quickest * np.array([0, 1, 30]), (len(left), 1))
            breaks = np.hstack([ends - left[:, None], kinks, quick])
            breaks = np.clip(breaks, 0, (ends[:, -1] - left)[:, None])
            found[:, is_live] = integrate(integrand, breaks, tolerance=_TOLERANCE)
        return found
