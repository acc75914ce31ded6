"""Maximum likelihood for lifetimes, with right censoring, late entry and grouped counts.

Each law supplies its own likelihood, and the way to its maximum.
"""

from dataclasses import dataclass

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.models.domain import require
from relopt.models.lifetimes import Lifetime, family
from relopt.models.likelihood import no_maximum
from relopt.models.sample import Sample

__all__ = ["Fit", "Sample", "fit_lifetime", "refit"]

_FEW_FAILURES = 5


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

    Examples
    --------
    >>> fit = fit_lifetime(Sample.of([10, 30]), "exponential")
    >>> round(fit.parameters["rate"], 6), round(fit.aic, 3)
    (0.05, 17.983)
    """

    life: Lifetime
    intervals: dict[str, tuple[float, float]]
    confidence: float
    log_likelihood: float
    warnings: list[str]
    regular: bool = True

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, by name."""
        return _as_floats(self.life)

    @property
    def aic(self) -> float:
        """Akaike's criterion: of two laws fitted to one sample, the lower is the better."""
        return 2 * len(self.intervals) - 2 * self.log_likelihood


@np.errstate(all="ignore")
def fit_lifetime(
    sample: Sample, distribution: str | type[Lifetime] = "weibull", *, confidence: float = 0.95
) -> Fit:
    """Fit a law by maximum likelihood.

    Parameters
    ----------
    sample
        The records.
    distribution
        A law's name, or its class.
    confidence
        The level of the parameters' intervals.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the law is unknown, the failures are too few, or the likelihood has no maximum.

    Examples
    --------
    >>> sample = Sample.of([410, 620, 750, 880, 1000], failed=[1, 1, 1, 1, 0])
    >>> round(fit_lifetime(sample, "weibull").parameters["shape"], 1)
    3.3
    """
    require(0 < confidence < 1, confidence, "between 0 and 1", "confidence")
    law = distribution if isinstance(distribution, type) else family(distribution)
    _check_enough(sample, law)
    likelihood = law.likelihood(sample)
    best = likelihood.maximum()
    life = _checked(law, likelihood.parameters(best))
    intervals, is_vague = likelihood.uncertainty(best, confidence)
    cautions = [likelihood.caution] if likelihood.caution else []
    if is_vague or sample.failures < _FEW_FAILURES:
        cautions.append(
            f"the data barely fix the parameters ({sample.failures:,} failure(s) among "
            f"{sample.failures + sample.running:,} units); go by the confidence intervals"
        )
    return Fit(
        life=life,
        intervals=intervals,
        confidence=confidence,
        log_likelihood=likelihood.value(best),
        warnings=cautions,
        regular=not likelihood.caution,
    )


@np.errstate(all="ignore")
def refit(sample: Sample, near: Lifetime) -> Lifetime:
    """The estimate alone, found from a law that is already close."""
    law = type(near)
    _check_enough(sample, law)
    likelihood = law.likelihood(sample)
    return _checked(law, likelihood.parameters(likelihood.maximum(_as_floats(near))))


def _check_enough(sample: Sample, law: type[Lifetime]) -> None:
    if not law.parameter_names:
        raise InputError(f"{law.__name__} has no parameter_names, so there is nothing to fit")
    distinct = np.unique(sample.time[sample.failed & (sample.count > 0)])
    if not distinct.size:
        raise InputError(
            "there are no failures, so no lifetime can be fitted; it takes two or more"
        )
    if distinct.size == 1 and len(law.parameter_names) > 1:
        what = "there is only one failure"
        if sample.failures > 1:
            what = f"all {sample.failures:,} failure times are equal ({distinct[0]:g})"
        raise InputError(
            f"{what}; a {law.name} fit needs at least two failures at different times "
            f"({argument('distribution', 'exponential')} needs only one)"
        )


def _checked(law: type[Lifetime], parameters: dict[str, float]) -> Lifetime:
    try:
        return law(**parameters)
    except InputError:
        raise no_maximum() from None


def _as_floats(life: Lifetime) -> dict[str, float]:
    return {name: float(value) for name, value in life.parameters.items()}
