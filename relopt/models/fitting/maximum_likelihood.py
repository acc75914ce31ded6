"""Maximum likelihood for lifetimes, with any censoring, late entry and grouped counts.

Each law supplies its own likelihood, and the way to its maximum.
"""

from collections.abc import Mapping

import numpy as np

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, unknown
from relopt.models.domain import finite, positive, require
from relopt.models.fitting.result import Fit, as_floats, with_known
from relopt.models.lifetimes import Lifetime, family
from relopt.models.likelihood.base import Likelihood, no_maximum
from relopt.models.likelihood.sample import Sample
from relopt.plurals import counted
from relopt.warning import CodedWarning

_FEW_FAILURES = 5


@np.errstate(all="ignore")
def fit_lifetime(
    sample: Sample,
    distribution: str | type[Lifetime] = "weibull",
    *,
    confidence: float = 0.95,
    known: Mapping[str, float] | None = None,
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
    known
        Parameters that are not to be estimated, such as `{"shape": 2}`. With one left to estimate,
        one failure is enough. With no failure, the result is the shortest life under which all
        the units would have survived with chance 1 - `confidence`, and is marked `is_bound`.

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
    >>> fit = fit_lifetime(Sample.of([300, 400], failed=0), known={"shape": 2})
    >>> round(fit.parameters["scale"]), fit.is_bound
    (289, True)
    """
    require(0 < confidence < 1, confidence, "between 0 and 1", "confidence")
    law = distribution if isinstance(distribution, type) else family(distribution)
    known = checked_known(law, known or {})
    if known and len(law.parameter_names) - len(known) == 1 and not sample.failures:
        return _bound_without_failures(sample, law, known, confidence)
    likelihood = _likelihood(sample, law, known)
    return fit_at(likelihood, likelihood.maximum(), sample, law, known, confidence)


def fit_at(
    likelihood: Likelihood,
    best: Array,
    sample: Sample,
    law: type[Lifetime],
    known: Mapping[str, float],
    confidence: float,
) -> Fit:
    """The fit whose likelihood is greatest at `best`."""
    life = _checked(law, {**likelihood.parameters(best), **known})
    intervals, is_vague = likelihood.uncertainty(best, confidence)
    warnings = (
        [CodedWarning("irregular-likelihood", likelihood.irregularity)]
        if likelihood.irregularity
        else []
    )
    if is_vague or sample.failures < _FEW_FAILURES:
        warnings.append(
            CodedWarning(
                "poorly-determined",
                f"the data barely fix the parameters ({counted(sample.failures, 'failure')} among "
                f"{sample.failures + sample.running:,} units); go by the confidence intervals",
            )
        )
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
    """The estimate alone, found from a law that is already close. `known` is the fit's."""
    law, known = type(near), known or {}
    likelihood = _likelihood(sample, law, known)
    return _checked(law, {**likelihood.parameters(likelihood.maximum(as_floats(near))), **known})


def _likelihood(sample: Sample, law: type[Lifetime], known: Mapping[str, float]) -> Likelihood:
    if not law.parameter_names:
        raise InputError(f"{law.__name__} has no parameter_names, so there is nothing to fit")
    unknowns = len(law.parameter_names) - len(known)
    if (sample.in_interval & (sample.count > 0)).any():
        _check_overlap(sample.informative(), law, unknowns)
    else:
        _check_enough(sample, law, unknowns)
    return law.likelihood_given(sample, known) if known else law.likelihood(sample)


def checked_known(law: type[Lifetime], known: Mapping[str, float]) -> dict[str, float]:
    """The known parameters as floats, if the law has them and they leave something to fit."""
    checked = {}
    for name, value in known.items():
        if name not in law.parameter_names:
            raise unknown(f"{law.name} parameter", name, law.parameter_names)
        check = positive if law.inputs[name].positive else finite
        checked[name] = float(check(value, name))
    if checked and len(checked) == len(law.parameter_names):
        raise InputError(f"every parameter of the {law.name} law is known: nothing is left to fit")
    return checked


def _bound_without_failures(
    sample: Sample, law: type[Lifetime], known: dict[str, float], confidence: float
) -> Fit:
    """For a Weibull law, scale ** shape is the sum of time ** shape over -log(1 - confidence)."""
    if not sample.informative().time.size:
        raise InputError("no unit was watched for any time, so nothing can be said of its life")
    likelihood, level = law.likelihood_given(sample, known), float(np.log1p(-confidence))
    bound, limit = (likelihood.parameters(point) for point in likelihood.least_life(level))
    life = _checked(law, bound | known)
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


def _check_overlap(sample: Sample, law: type[Lifetime], unknowns: int) -> None:
    """Refuse intervals that an ever shorter, or an ever narrower, law fits ever better."""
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
            f"likelihood has no single maximum; a {law.name} fit needs a unit seen running at a "
            f"greater age than another had failed by ({argument('distribution', 'exponential')} "
            "or a known shape does not)"
        )


def _check_enough(sample: Sample, law: type[Lifetime], unknowns: int) -> None:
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
            f"{what}; a {law.name} fit needs at least two failures at different times "
            f"({argument('distribution', 'exponential')} needs only one)"
        )


def _checked(law: type[Lifetime], parameters: dict[str, float]) -> Lifetime:
    try:
        return law(**parameters)
    except InputError:
        raise no_maximum() from None
