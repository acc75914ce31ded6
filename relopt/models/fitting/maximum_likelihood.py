"""Maximum likelihood for lifetimes, with any censoring, late entry and grouped counts.

`fit_lifetime` returns a `Fit`. Each distribution supplies its own likelihood, and the way to its
maximum.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, unknown
from relopt.models.domain import finite, non_negative, positive, require
from relopt.models.lifetimes import Lifetime, family
from relopt.models.likelihood.base import (
    FEW_FAILURES,
    Intervals,
    Likelihood,
    no_maximum,
    poorly_determined_warning,
)
from relopt.models.likelihood.profile import Region
from relopt.models.likelihood.sample import Sample
from relopt.plurals import counted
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
    """A distribution fitted to a sample by `fit_lifetime`.

    Attributes
    ----------
    life
        The fitted distribution.
    intervals
        Each parameter's confidence interval. They are Wald intervals from the observed information,
        on the log of each positive parameter; the uniform distribution's come from the likelihood
        ratio.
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
        """Akaike's criterion: of two fits to one sample, the lower is the better."""
        return 2 * (len(self.intervals) - len(self.known)) - 2 * self.log_likelihood

    @np.errstate(all="ignore")
    def bounds(self) -> Intervals:
        """Return each parameter's likelihood-ratio bounds, at the fit's confidence.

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
        """Return the age by which a share of the units has failed.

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
        """Return the probability of lasting beyond an age.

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
        """Return pointwise likelihood-ratio bounds on the probability of failure.

        Some ages are solved as by `reliability_at`. The others are interpolated, to about a
        hundredth of the band's width.

        Parameters
        ----------
        ages
            0 or more, in any order.

        Returns
        -------
        low, high : ndarray
            Bounds on the probability of having failed by each age.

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
    """Return the parameters of a single distribution."""
    return {name: float(value) for name, value in life.parameters.items()}


def with_known(life: Lifetime, intervals: Intervals, known: Mapping[str, float]) -> Intervals:
    """Return an interval for every parameter, in the distribution's order."""
    every = intervals | {name: (value, value) for name, value in known.items()}
    return {name: every[name] for name in life.parameter_names}


@np.errstate(all="ignore")
def fit_lifetime(
    sample: Sample,
    distribution: str | type[Lifetime] = "weibull",
    *,
    confidence: float = 0.95,
    known: Mapping[str, float] | None = None,
) -> Fit:
    """Fit a distribution by maximum likelihood.

    Parameters
    ----------
    sample
        The records.
    distribution
        A distribution's name, or its class.
    confidence
        The level of the parameters' intervals.
    known
        Parameters that are not to be estimated, such as `{"shape": 2}`. With one left to estimate,
        one failure is enough. With no failure, the result is the shortest life under which all
        the units would have survived with probability 1 - `confidence`, and is marked `is_bound`.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the distribution is unknown, the failures are too few, or the likelihood has no maximum.

    Examples
    --------
    >>> sample = Sample.of([410, 620, 750, 880, 1000], failed=[1, 1, 1, 1, 0])
    >>> round(fit_lifetime(sample, "weibull").parameters["shape"], 1)
    3.3
    >>> fit = fit_lifetime(Sample.of([300, 400], failed=0), known={"shape": 2})
    >>> round(fit.parameters["scale"]), fit.is_bound
    (289, True)
    """
    require(0 < confidence < 1, confidence, "between 0 and 1", "confidence")
    kind = distribution if isinstance(distribution, type) else family(distribution)
    known = checked_known(kind, known or {})
    if known and len(kind.parameter_names) - len(known) == 1 and not sample.failures:
        return _bound_without_failures(sample, kind, known, confidence)
    likelihood = _likelihood(sample, kind, known)
    return fit_at(likelihood, likelihood.maximum(), sample, kind, known, confidence)


def fit_at(
    likelihood: Likelihood,
    best: Array,
    sample: Sample,
    kind: type[Lifetime],
    known: Mapping[str, float],
    confidence: float,
) -> Fit:
    """Return the `Fit` for a likelihood whose maximum is at `best`."""
    life = _checked(kind, {**likelihood.parameters(best), **known})
    intervals, poorly_determined = likelihood.uncertainty(best, confidence)
    warnings = []
    if likelihood.irregularity:
        warnings.append(CodedWarning("irregular-likelihood", likelihood.irregularity))
    if poorly_determined or sample.failures < FEW_FAILURES:
        units = counted(sample.failures + sample.running, "unit")
        warnings.append(poorly_determined_warning(sample.failures, f"among {units}"))
    return Fit(
        life=life,
        intervals=with_known(life, intervals, known),
        confidence=confidence,
        log_likelihood=likelihood.value(best),
        warnings=warnings,
        regular=not likelihood.irregularity,
        known=dict(known),
        likelihood=likelihood,
        point=best,
    )


@np.errstate(all="ignore")
def refit(sample: Sample, near: Lifetime, known: Mapping[str, float] | None = None) -> Lifetime:
    """Return the estimate alone, searched from `near`. `known` is that of the first fit."""
    kind, known = type(near), known or {}
    likelihood = _likelihood(sample, kind, known)
    return _checked(kind, {**likelihood.parameters(likelihood.maximum(as_floats(near))), **known})


def _likelihood(sample: Sample, kind: type[Lifetime], known: Mapping[str, float]) -> Likelihood:
    if not kind.parameter_names:
        raise InputError(f"{kind.__name__} has no parameter_names, so there is nothing to fit")
    unknowns = len(kind.parameter_names) - len(known)
    if (sample.in_interval & (sample.count > 0)).any():
        _check_overlap(sample.informative(), kind, unknowns)
    else:
        _check_enough(sample, kind, unknowns)
    return kind.likelihood_given(sample, known) if known else kind.likelihood(sample)


def checked_known(kind: type[Lifetime], known: Mapping[str, float]) -> dict[str, float]:
    """Return the known parameters as floats; InputError if one is unknown or none is left."""
    checked = {}
    for name, value in known.items():
        if name not in kind.parameter_names:
            raise unknown(f"{kind.name} parameter", name, kind.parameter_names)
        check = positive if kind.inputs[name].positive else finite
        checked[name] = float(check(value, name))
    if checked and len(checked) == len(kind.parameter_names):
        raise InputError(
            f"every parameter of the {kind.name} distribution is known: nothing is left to fit"
        )
    return checked


def _bound_without_failures(
    sample: Sample, kind: type[Lifetime], known: dict[str, float], confidence: float
) -> Fit:
    """Return the lower confidence bound on the life from records with no failure (Weibayes).

    For a Weibull, scale ** shape is the sum of time ** shape over -log(1 - confidence).
    """
    if not sample.informative().time.size:
        raise InputError("no unit was watched for any time, so nothing can be said of its life")
    likelihood, level = kind.likelihood_given(sample, known), float(np.log1p(-confidence))
    bound, limit = (likelihood.parameters(point) for point in likelihood.least_life(level))
    life = _checked(kind, bound | known)
    intervals = {name: (min(at, limit[name]), max(at, limit[name])) for name, at in bound.items()}
    return Fit(
        life=life,
        intervals=with_known(life, intervals, known),
        confidence=confidence,
        log_likelihood=level,
        warnings=[
            CodedWarning(
                "no-failures",
                f"no failure among {counted(sample.running, 'unit')}, so this is no estimate but a "
                f"{100 * confidence:g}% lower confidence bound on the life, which may be far "
                "longer",
            )
        ],
        regular=False,
        known=known,
        is_bound=True,
    )


def _check_overlap(sample: Sample, kind: type[Lifetime], unknowns: int) -> None:
    """Refuse intervals that a shorter or narrower life always fits better."""
    if not (sample.last_seen > sample.entry).any():
        raise InputError(
            "every unit was found failed at its first inspection, so the likelihood has no "
            "maximum: any life short enough fits; add the units that were seen running"
        )
    last_alive, first_failed = sample.last_seen.max(), sample.time[sample.failed].min()
    if unknowns > 1 and last_alive <= first_failed:
        when = f"between {last_alive:g} and {first_failed:g}"
        if last_alive == first_failed:
            when = f"at about {last_alive:g}"
        raise InputError(
            f"all the units may fail at one age, {when}, so the records show no spread and the "
            f"likelihood has no single maximum; a {kind.name} fit needs a unit seen running at a "
            f"greater age than another had failed by ({argument('distribution', 'exponential')} "
            "or a known shape does not)"
        )


def _check_enough(sample: Sample, kind: type[Lifetime], unknowns: int) -> None:
    """Refuse exact records with too few distinct failures for the unknown parameters."""
    distinct = np.unique(sample.time[sample.failed & (sample.count > 0)])
    if not distinct.size:
        raise InputError(
            "there are no failures, so no lifetime can be fitted; it takes two or more"
        )
    if distinct.size == 1 and unknowns > 1:
        what = "there is only one failure"
        if sample.failures > 1:
            what = f"all {sample.failures:,} failure times are equal ({distinct[0]:g})"
        raise InputError(
            f"{what}; a {kind.name} fit needs at least two failures at different times "
            f"({argument('distribution', 'exponential')} needs only one)"
        )


def _checked(kind: type[Lifetime], parameters: dict[str, float]) -> Lifetime:
    try:
        return kind(**parameters)
    except InputError:
        raise no_maximum() from None
