"""The likelihood of censored and truncated lifetimes: what a fit asks of a distribution.

With density f and survival R, a failure at t adds log f(t), a unit still running adds log R(t),
a failure between a and b adds log(R(a) - R(b)), and entry at age e takes away log R(e) (Meeker and
Escobar, Statistical Methods for Reliability Data, 1998). Each kind of likelihood has coordinates of
its own, in which a distribution is a `point`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cache
from typing import ClassVar

import numpy as np
from scipy import special

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.plurals import counted
from relopt.warning import CodedWarning

Intervals = dict[str, tuple[float, float]]
Pinned = Callable[[float, float, Array], Array]
"""From the log of an age, the cumulative hazard there, and the other coordinates, to a point."""

FEW_FAILURES = 5
"""With fewer, a fit is called poorly determined whatever its standard errors say."""

# SciPy's bracketing costs more than a whole refit, whose root is seldom beyond these distances.
_NEAR, _FARTHER = 0.1, 0.6


class Likelihood(ABC):
    """The log-likelihood of one sample under one kind of distribution."""

    irregularity: ClassVar[str] = ""
    """Why the usual theory of maximum likelihood does not hold, if it does not."""

    free: dict[str, int]
    """The coordinate of each parameter that is estimated."""

    @abstractmethod
    def value(self, point: Array) -> float:
        """Return the log-likelihood."""

    @abstractmethod
    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        """Return the best point, searched from the parameters `near` if they are given."""

    @abstractmethod
    def parameters(self, point: Array) -> dict[str, float]:
        """Return the distribution's parameters. Each is a monotone function of one coordinate."""

    @abstractmethod
    def uncertainty(self, best: Array, confidence: float) -> tuple[Intervals, bool]:
        """Return each parameter's confidence interval, and whether they are poorly determined."""

    @abstractmethod
    def pin(self, best: Array, log_age: float) -> tuple[Array, Pinned]:
        """Reparametrize so that the cumulative hazard near this age is one of the coordinates.

        Return the other coordinates at `best`, and the map back to a point.
        """

    @abstractmethod
    def limits(self, best: Array, index: int) -> tuple[float, float]:
        """Return how far a coordinate's bounds are sought, before they are called open."""

    @property
    def moving(self) -> list[int]:
        """The coordinates that are not known."""
        return list(self.free.values())

    def is_extreme(self, point: Array) -> bool:
        """Return True if a bound still open at this point would be closed only by overflow."""
        return False

    def drop(self, confidence: float) -> float:
        """Return the profile log-likelihood's fall at a bound: half a chi-square quantile."""
        return float(special.ndtri((1 + confidence) / 2) ** 2 / 2)

    def parameter_bounds(self, best: Array, confidence: float) -> Intervals | None:
        """Return the likelihood-ratio bounds, if this likelihood has a way of its own to them."""
        return None

    def least_life(self, level: float) -> tuple[Array, Array]:
        """Return the point whose value is `level`, given no failures and one free parameter.

        A second point comes with it: the limit that the likelihood rises towards.
        """
        raise no_maximum()

    def wald_intervals(self, best: Array, errors: Array, confidence: float) -> Intervals:
        """Return Wald intervals, symmetric in the coordinates, from their standard `errors`."""
        reach = special.ndtri((1 + confidence) / 2) * errors
        low, high = self.parameters(best - reach), self.parameters(best + reach)
        return {name: (min(low[name], high[name]), max(low[name], high[name])) for name in low}


def no_maximum() -> InputError:
    """Return the error for a likelihood that has no maximum."""
    return InputError(
        "the likelihood has no maximum within the range of numbers: these records do not fix "
        "this distribution; try another, or add failures of units that were watched from new"
    )


def poorly_determined_warning(failures: int, among: str) -> CodedWarning:
    """Return the warning for a fit on thin evidence. `among` is as in "among 9 units"."""
    return CodedWarning(
        "poorly-determined",
        f"the data barely fix the parameters ({counted(failures, 'failure')} {among}); "
        "go by the confidence intervals",
    )


def falling_root(score: Callable[[float], float], start: float, limit: float) -> float:
    """Return where `score` falls through 0, searched from `start` to at most ±`limit`."""
    from scipy import optimize
    from scipy.optimize import elementwise

    score = cache(score)
    if not np.isfinite(score(start)):
        raise no_maximum()
    direction = 1 if score(start) > 0 else -1
    undefined_at = []

    def ahead(x: float) -> float:
        """Positive before the root. Where the score has no value, the search is turned back."""
        if abs(x) <= limit and np.isfinite(value := score(x)):
            return direction * value
        undefined_at.append(x)
        return -1.0

    def at_distance(distance: float) -> float:
        return ahead(start + direction * float(distance))

    if at_distance(_NEAR) <= 0:
        distances = 0.0, _NEAR
    elif at_distance(_FARTHER) <= 0:
        distances = _NEAR, _FARTHER
    else:
        on_arrays = np.vectorize(at_distance, otypes=[float])
        distances = elementwise.bracket_root(on_arrays, _NEAR, _FARTHER, xmin=_NEAR).bracket
    ends = [start + direction * float(distance) for distance in distances]
    root = float(optimize.brentq(ahead, *ends, xtol=1e-15, maxiter=300))
    # A sign change at the edge of the score's domain is no root.
    if any(abs(edge - root) <= 1e-9 * (1 + abs(root)) for edge in undefined_at):
        raise no_maximum()
    return root
