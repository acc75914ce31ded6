"""SciPy's distributions as lifetimes."""

from collections.abc import Callable
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, Mask
from relopt.errors import InputError
from relopt.models.lifetimes.base import Lifetime, Size, quiet

# The ratio between the times at which a tail is looked at.
_FAR = 1e20


class ScipyLifetime(Lifetime, register=False):
    """A frozen continuous `scipy.stats` distribution."""

    name = "scipy"
    parameter_names = ()

    def __init__(self, frozen: Any) -> None:
        if not np.all(frozen.support()[0] >= 0):
            raise InputError(
                "a lifetime needs valid parameters and no probability of a negative time"
            )
        self.frozen = frozen

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, [*self.frozen.args, *self.frozen.kwds.values()]))

    def rearranged(self, arrange: Callable[[Array], Array]) -> Self:
        def arranged(value: Any) -> Any:
            return arrange(np.asarray(value)) if np.ndim(value) else value

        distribution = copy(self)
        if self.batch_shape:
            keywords = {key: arranged(value) for key, value in self.frozen.kwds.items()}
            distribution.frozen = self.frozen.dist(*map(arranged, self.frozen.args), **keywords)
        return distribution

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        # Each half of the life uses the tail that keeps its digits there.
        failed = self.frozen.cdf(time)
        return np.asarray(np.where(failed < 0.5, -np.log1p(-failed), -self.frozen.logsf(time)))

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        return np.asarray(np.exp(self.frozen.logpdf(time) - self.frozen.logsf(time)))

    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        total = np.asarray(cumulative_hazard, dtype=np.float64)
        early, late = self.frozen.ppf(-np.expm1(-total)), self.frozen.isf(np.exp(-total))
        return np.asarray(np.where(total < 0.5, early, late))

    def mean(self) -> Array:
        # For an infinite mean SciPy may give NaN, or a formula's value, which can be negative.
        return np.where(self._has_endless_tail(), np.inf, self.frozen.mean())

    @quiet
    def _has_endless_tail(self) -> Mask:
        """Return where the far density falls as a power of time, no faster than 1 / time²."""
        median = self.frozen.median()
        logs = [self.frozen.logpdf(median * _FAR**steps) for steps in (1, 2, 3)]
        power, later_power = -np.diff(logs, axis=0) / np.log(_FAR)
        # No tail falls as slowly as 1 / time: that is the body of a distribution whose median is
        # tiny.
        is_heavy = (later_power > 1 + 1e-9) & (later_power <= 2 + 1e-9)
        return np.asarray((abs(later_power - power) < 1e-3) & is_heavy)

    def kinks(self) -> list[Array]:
        ends = (np.asarray(end, dtype=np.float64) for end in self.frozen.support())
        return [end for end in ends if np.any((end > 0) & np.isfinite(end))]

    def sample(self, rng: np.random.Generator, size: Size) -> Array:
        return np.asarray(self.frozen.rvs(size, random_state=rng))

    def __repr__(self) -> str:
        keywords = (f"{key}={value}" for key, value in self.frozen.kwds.items())
        arguments = ", ".join([*map(str, self.frozen.args), *keywords])
        return f"scipy.stats.{self.frozen.dist.name}({arguments})"


def as_lifetime(distribution: object) -> Lifetime:
    """Accept one of relopt's lifetimes or a frozen continuous `scipy.stats` distribution.

    Parameters
    ----------
    distribution
        Either of the two.

    Returns
    -------
    Lifetime
        A lifetime as it is, or SciPy's distribution behind the same interface.

    Raises
    ------
    InputError
        If it is neither, or if it gives negative times a probability.

    Examples
    --------
    >>> from scipy import stats
    >>> float(as_lifetime(stats.expon(scale=4)).hazard(1))
    0.25
    """
    if isinstance(distribution, Lifetime):
        return distribution
    if hasattr(distribution, "dist") and hasattr(distribution, "logpdf"):
        return ScipyLifetime(distribution)
    raise InputError(
        "expected a lifetime such as Weibull(shape=2, scale=100), or a frozen continuous "
        f"scipy.stats distribution, but got {type(distribution).__name__}"
    )
