"""A fitted law, and what can be asked of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.domain import non_negative, require
from relopt.models.lifetimes import Lifetime
from relopt.models.likelihood.base import Intervals, Likelihood
from relopt.models.likelihood.bounds import Region
from relopt.warning import CodedWarning


class Estimate(NamedTuple):
    """A quantity with its likelihood-ratio bounds, either of which may be open.

    Attributes
    ----------
    estimate, low, high : float
        For a fit that `is_bound`, `estimate` is the lower bound again.

    Examples
    --------
    >>> Estimate(3900.0, low=2100.0, high=22000.0).low
    2100.0
    """

    estimate: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A law fitted to a sample by `fit_lifetime`.

    Attributes
    ----------
    life
        The fitted law.
    intervals
        Each parameter's confidence interval. They are Wald intervals from the observed information,
        on the log of each positive parameter; the uniform law's come from the likelihood ratio.
    confidence
        The intervals' level.
    log_likelihood
        Its value at the maximum.
    warnings
        Reasons for care, as sentences.
    regular
        Whether the usual theory holds, on which AIC and the bootstrap rest.
    known
        The parameters that were given and not estimated. Their intervals have no width.
    is_bound
        Whether, for want of any failure, `life` is a lower confidence bound and no estimate.
    likelihood, point
        The likelihood and its peak, from which bounds are found when they are asked for.

    Examples
    --------
    >>> from relopt.models.fitting import Sample, fit_lifetime
    >>> fit = fit_lifetime(Sample.of([10, 30]), "exponential")
    >>> round(fit.parameters["rate"], 6), round(fit.aic, 3)
    (0.05, 17.983)
    >>> [round(age, 2) for age in fit.b_life(10)]
    [2.11, 0.68, 12.67]
    """

    life: Lifetime
    intervals: dict[str, tuple[float, float]]
    confidence: float
    log_likelihood: float
    warnings: list[CodedWarning]
    regular: bool = True
    known: dict[str, float] = field(default_factory=dict)
    is_bound: bool = False
    likelihood: Likelihood | None = field(default=None, repr=False, compare=False)
    point: Array | None = field(default=None, repr=False, compare=False)

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, by name."""
        return as_floats(self.life)

    @property
    def aic(self) -> float:
        """Akaike's criterion: of two laws fitted to one sample, the lower is the better."""
        return 2 * (len(self.intervals) - len(self.known)) - 2 * self.log_likelihood

    @np.errstate(all="ignore")
    def bounds(self) -> Intervals:
        """Each parameter's likelihood-ratio bounds, at the fit's confidence.

        Returns
        -------
        dict
            (low, high) by name. A bound that the records leave open is 0 or infinite.
        """
        if self.is_bound:
            return dict(self.intervals)
        region = self._region()
        found = region.likelihood.parameter_bounds(region.best, self.confidence)
        return with_known(self.life, found or region.parameters(), self.known)

    def b_life(self, percent: float = 10) -> Estimate:
        """The age by which a share of the units has failed.

        Parameters
        ----------
        percent
            The share: 10 for the B10 life.

        Returns
        -------
        Estimate

        Raises
        ------
        InputError
            If `percent` is not between 0 and 100.
        """
        require(0 < percent < 100, percent, "above 0 and below 100", "percent")
        hazard = -float(np.log1p(-percent / 100))
        age = float(self.life.time_at_hazard(hazard))
        if self.is_bound:
            return Estimate(age, age, np.inf)
        return Estimate(age, *self._region().ages_at(hazard, age))

    def reliability_at(self, age: float) -> Estimate:
        """The chance of lasting beyond an age.

        Parameters
        ----------
        age
            0 or more.

        Returns
        -------
        Estimate

        Raises
        ------
        InputError
            If `age` is negative or not finite.
        """
        hazard = float(self.life.cumulative_hazard(non_negative(age, "age")))
        least, most = (0.0, hazard) if self.is_bound else self._region().hazards_at(age, hazard)
        return Estimate(*np.exp([-hazard, -most, -least]).tolist())

    def band(self, ages: ArrayLike) -> tuple[Array, Array]:
        """Pointwise likelihood-ratio bounds on the chance of failure, for a probability plot.

        Some ages are solved as by `reliability_at`. The others are interpolated, to about a
        hundredth of the band's width.

        Parameters
        ----------
        ages
            0 or more, in any order.

        Returns
        -------
        low, high : ndarray
            Bounds on the chance of having failed by each age.

        Raises
        ------
        InputError
            If an age is negative or not finite.
        """
        times = non_negative(ages, "ages")
        distinct, where = np.unique(times, return_inverse=True)
        hazards = self.life.cumulative_hazard(distinct)
        ends = np.column_stack([np.zeros_like(hazards), hazards])
        if distinct.size and not self.is_bound:
            ends = self._region().hazard_band(distinct, hazards)
        low, high = -np.expm1(-ends.T)
        return low[where].reshape(times.shape), high[where].reshape(times.shape)

    def _region(self) -> Region:
        if self.likelihood is None or self.point is None:
            raise InputError("bounds need a fit that was made from records, by fit_lifetime")
        drop = self.likelihood.drop(self.confidence)
        return Region(self.likelihood, self.point, self.log_likelihood, drop)


def as_floats(life: Lifetime) -> dict[str, float]:
    """The parameters of a single law."""
    return {name: float(value) for name, value in life.parameters.items()}


def with_known(life: Lifetime, intervals: Intervals, known: Mapping[str, float]) -> Intervals:
    """An interval for every parameter, in the law's order."""
    every = intervals | {name: (value, value) for name, value in known.items()}
    return {name: every[name] for name in life.parameter_names}
