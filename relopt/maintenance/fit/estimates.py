"""What is estimated from a fit: bounds, B-lives, reliabilities, and the ranking by AIC."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Self

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.models.fitting import Estimate, Fit, Sample, fit_lifetime
from relopt.models.fitting.competing_risks import ModeProduct
from relopt.models.fitting.nonparametric_fit import NonparametricFit
from relopt.models.lifetimes import families_to_compare
from relopt.problem.fits import FittedAsset

_USUAL_PERCENT = 10.0  # The B10 life is always given.

Ranking = Mapping[str, Fit | str]
"""By each distribution's name: its fit, or the reason why it has none."""


@dataclass(frozen=True)
class EstimateRequest:
    """The percentages whose B-lives are wanted, and the ages whose reliabilities are."""

    percents: Sequence[float] = ()
    ages: Sequence[float] = ()

    @classmethod
    def of(cls, *, b_life: object = None, at: object = None) -> Self:
        """Return the request of keywords that each hold nothing, a number or several."""
        percents = {checked_percent(value, argument("b_life")) for value in _several(b_life)}
        ages = {checked_age(value, argument("at")) for value in _several(at)}
        return cls(sorted(percents), sorted(ages))

    @property
    def shown_percents(self) -> list[float]:
        return sorted({_USUAL_PERCENT, *self.percents})


@dataclass(frozen=True)
class Estimates:
    """Estimates with their likelihood-ratio bounds: by name, by percentage and by age."""

    parameters: dict[str, Estimate]
    b_lives: dict[float, Estimate] = field(default_factory=dict)
    reliabilities: dict[float, Estimate] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fit | ModeProduct | NonparametricFit, request: EstimateRequest) -> Self:
        parameters = {}
        if isinstance(fit, Fit):
            for name, bounds in fit.bounds().items():
                parameters[name] = Estimate(fit.parameters[name], *bounds)
        return cls(
            parameters,
            {percent: fit.b_life(percent) for percent in request.shown_percents},
            {age: fit.reliability_at(age) for age in request.ages},
        )


@dataclass(frozen=True)
class AssetEstimates:
    """The estimates from all rows together, from each mode, and from the modes' product."""

    pooled: Estimates | None = None
    modes: dict[str, Estimates] = field(default_factory=dict)
    product: Estimates | None = None
    expected_failures: dict[float, float] = field(default_factory=dict)
    """For a repair log: a system's failures up to each age that was asked for."""

    @classmethod
    def of(cls, asset: FittedAsset, request: EstimateRequest) -> Self:
        if power_law := asset.power_law:
            parameters = {
                name: Estimate(value, *power_law.bounds.get(name, (value, value)))
                for name, value in power_law.parameters.items()
            }
            expected = {age: float(power_law.life.cumulative_hazard(age)) for age in request.ages}
            return cls(Estimates(parameters), expected_failures=expected)
        if asset.fit is None:
            return cls()
        modes = {
            name: Estimates.of(mode.fit, request) for name, mode in asset.modes.items() if mode.fit
        }
        product = Estimates.of(asset.whole_unit, request) if asset.modes else None
        return cls(Estimates.of(asset.nonparametric or asset.fit, request), modes, product)


def checked_confidence(value: object) -> float:
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise InputError(
        f"must be between 0 and 1, but is {_shown(value)}", place=(argument("confidence"),)
    )


def checked_percent(value: object, place: str) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < 100:
        return float(value)
    raise InputError(
        f"must be a percentage above 0 and below 100, but is {_shown(value)}", place=(place,)
    )


def checked_age(value: object, place: str) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf:
        return float(value)
    raise InputError(f"must be an age of 0 or more, but is {_shown(value)}", place=(place,))


def _shown(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, Real) else f"{value!r:.60}"


def _several(values: object) -> list[object]:
    if values is None:
        return []
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [values]


def rank_by_aic(sample: Sample) -> dict[str, Fit | str]:
    """Return every distribution's fit, best first, then the reasons for those that have none."""
    fits: dict[str, Fit] = {}
    reasons: dict[str, str] = {}
    for name in families_to_compare():
        try:
            fits[name] = fit_lifetime(sample, name)
        except InputError as error:
            reasons[name] = str(error)
    best_first = sorted(fits, key=lambda name: fits[name].aic)
    return {**{name: fits[name] for name in best_first}, **reasons}
