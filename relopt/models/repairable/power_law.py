"""The power-law NHPP: under minimal repair, (t / scale) ** shape failures are expected by age t.

With shape β, scale θ, n failures at ages t and systems watched from s to E, the log-likelihood is
n ln β + (β - 1) Σ ln t - nβ ln θ - A(β) / θ^β, where A(β) = Σ (E^β - s^β). The best scale has
θ^β = A / n, and what is left is concave in β, with its peak where n/β + Σ ln t = n A'/A
(Crow, Reliability Analysis for Complex, Repairable Systems, 1974).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.models.domain import positive, require
from relopt.models.lifetimes import Weibull
from relopt.models.likelihood.base import (
    FEW_FAILURES,
    Intervals,
    falling_root,
    poorly_determined_warning,
)
from relopt.models.likelihood.profile import root_excess
from relopt.models.numerics.roots import outward_root
from relopt.models.repairable.log import FEWEST_SYSTEMS, RepairLog
from relopt.plurals import counted
from relopt.warning import CodedWarning

# Nearly every shape lies within e to ± this power, which saves the search for a bracket.
_USUAL_LOG_SHAPE = 3.0
# Beyond these, a maximum is taken not to exist and a bound to be open.
_LOG_SHAPE_LIMIT, _LOG_SCALE_LIMIT = 12.0, 600.0


@dataclass(frozen=True, kw_only=True)
class PowerLawFit:
    """A power law fitted to a log by `fit_power_law`.

    Attributes
    ----------
    life
        The distribution of the time to the first failure. Its cumulative hazard is the expected
        failures.
    intervals, bounds
        For each estimated parameter: a Wald interval in its log, and likelihood-ratio bounds.
        An open bound is 0 or infinite. A known shape has neither.
    confidence
        Their level.
    log_likelihood
        Its value at the maximum.
    warnings
        Reasons for care, as sentences.
    """

    life: Weibull
    intervals: Intervals
    bounds: Intervals
    confidence: float
    log_likelihood: float
    warnings: list[CodedWarning]

    @property
    def parameters(self) -> dict[str, float]:
        """The `shape` and the `scale`."""
        return {name: float(value) for name, value in self.life.parameters.items()}

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return 2 * len(self.intervals) - 2 * self.log_likelihood


@np.errstate(all="ignore")
def fit_power_law(
    log: RepairLog, *, shape: float | None = None, confidence: float = 0.95, dispersion: float = 1
) -> PowerLawFit:
    """Fit the power law by maximum likelihood.

    Parameters
    ----------
    log
        The failures.
    shape
        The shape, if it is known.
    confidence
        The level of the intervals and bounds.
    dispersion
        The factor by which bursts raise every variance. It widens the intervals and bounds.

    Returns
    -------
    PowerLawFit

    Raises
    ------
    InputError
        If there is no failure, or the likelihood has no maximum.

    Examples
    --------
    >>> from relopt.models.repairable.power_law import fit_power_law
    >>> from relopt.models.repairable.log import RepairLog
    >>> log = RepairLog.of("pump", [120, 340, 410, 480, 500], failed=[1, 1, 1, 1, 0])
    >>> round(fit_power_law(log).parameters["shape"], 2)
    1.95
    """
    require(0 < confidence < 1, confidence, "between 0 and 1", "confidence")
    likelihood = _Likelihood(log)
    best_shape = likelihood.best_shape(1.0) if shape is None else float(positive(shape, "shape"))
    life = likelihood.life(best_shape)
    log_shape, log_scale = np.log(best_shape), likelihood.best_log_scale(best_shape)
    peak = likelihood.value(best_shape, log_scale)
    z = special.ndtri((1 + confidence) / 2) * np.sqrt(dispersion)
    drop = float(z**2 / 2)

    def excess_at_shape(x: float) -> float:
        value = likelihood.value(np.exp(x), likelihood.best_log_scale(np.exp(x)))
        return root_excess(peak - value, drop)

    def excess_at_scale(x: float) -> float:
        value = likelihood.value(best_shape, x) if shape else likelihood.profile(x, best_shape)
        return root_excess(peak - value, drop)

    intervals, bounds = {}, {}
    if shape is None:
        shape_error, scale_error = likelihood.errors(best_shape, log_scale)
        intervals["shape"] = _times(best_shape, -z * shape_error, z * shape_error)
        ends = _bounds(excess_at_shape, log_shape, shape_error, _LOG_SHAPE_LIMIT)
        bounds["shape"] = _times(1.0, *ends)
    else:
        scale_error = 1 / (best_shape * np.sqrt(likelihood.failures))
    intervals["scale"] = _times(float(life.scale), -z * scale_error, z * scale_error)
    ends = _bounds(excess_at_scale, log_scale, scale_error, _LOG_SCALE_LIMIT)
    bounds["scale"] = _times(likelihood.unit, *ends)
    warnings = []
    if log.failures < FEW_FAILURES:
        systems = counted(log.systems, "system")
        warnings.append(poorly_determined_warning(log.failures, f"of {systems}"))
    return PowerLawFit(
        life=life,
        intervals=intervals,
        bounds=bounds,
        confidence=confidence,
        log_likelihood=peak,
        warnings=warnings,
    )


@np.errstate(all="ignore")
def refit_power_law(log: RepairLog, near: Weibull, *, known_shape: bool = False) -> Weibull:
    """Return the estimate alone, searched from `near`, whose shape is kept if it is known."""
    likelihood = _Likelihood(log)
    shape = float(near.shape)
    return likelihood.life(shape if known_shape else likelihood.best_shape(shape))


@np.errstate(all="ignore")
def power_law_peak(log: RepairLog) -> tuple[Weibull, float]:
    """Return the estimate and its log-likelihood, with no intervals: quick enough for a scan."""
    from scipy import optimize

    likelihood = _Likelihood(log)
    if likelihood.score(-_USUAL_LOG_SHAPE) > 0 > likelihood.score(_USUAL_LOG_SHAPE):
        bracket = -_USUAL_LOG_SHAPE, _USUAL_LOG_SHAPE
        shape = float(np.exp(optimize.brentq(likelihood.score, *bracket, xtol=1e-14)))
    else:
        shape = likelihood.best_shape(1.0)
    return likelihood.life(shape), likelihood.value(shape, likelihood.best_log_scale(shape))


def resampling_method(log: RepairLog) -> Literal["machines", "parametric"]:
    """Return how `resample_log` draws: whole machines, unless too few to show their scatter."""
    return "machines" if log.systems >= FEWEST_SYSTEMS else "parametric"


def resample_log(log: RepairLog, life: Weibull, rng: np.random.Generator) -> RepairLog:
    """Return a log for the bootstrap, drawn by its `resampling_method`.

    Parameters
    ----------
    log
        The failures.
    life
        The fitted power law. A parametric resample draws from it, over the same spans of age.
    rng
        The source of randomness.

    Returns
    -------
    RepairLog
        It may have no failures, and then cannot be fitted.

    Examples
    --------
    >>> import numpy as np
    >>> from relopt import Weibull
    >>> from relopt.models.repairable.power_law import resample_log
    >>> from relopt.models.repairable.log import RepairLog
    >>> log = RepairLog.of("pump", [120, 340, 410])
    >>> resample_log(log, Weibull(shape=2, scale=200), np.random.default_rng(1)).end
    array([410.])
    """
    if resampling_method(log) == "machines":
        return log.resampled(rng)
    each = np.repeat(np.arange(log.end.size), log.copies.astype(np.intp))
    start, end = log.start[each], log.end[each]
    before, by_end = life.cumulative_hazard(start), life.cumulative_hazard(end)
    system = np.repeat(np.arange(each.size), rng.poisson(by_end - before))
    age = life.time_at_hazard(rng.uniform(before[system], by_end[system]))
    age = age[np.lexsort((age, system))]
    ones = np.ones(each.size)
    watched = replace(log, start=start, end=end, has_end=ones > 0, copies=ones)
    return replace(watched, system=system, age=age, count=np.ones(age.size))


class _Likelihood:
    """The NHPP's log-likelihood. Ages and scale are over the greatest age, against overflow."""

    def __init__(self, log: RepairLog) -> None:
        weight = log.weight
        self.failures = float(weight.sum())
        if not self.failures:
            raise InputError("there are no failures, so no power law can be fitted")
        kept = (log.copies > 0) & (log.end > log.start)
        self.unit = float(log.end[kept].max())
        self.copies = log.copies[kept]
        self.log_end = np.log(log.end[kept] / self.unit)
        # From new, the span in log age is endless; this one is long enough for any shape.
        self.span = np.minimum(np.log(log.end[kept] / log.start[kept]), 1e20)
        self.log_ages = float(weight @ np.log(log.age / self.unit))

    def _exposure(self, shape: float) -> tuple[float, float]:
        """Return A and its derivative A' at this shape."""
        at_end = self.copies * np.exp(shape * self.log_end)
        each = -at_end * np.expm1(-shape * self.span)
        slope = each @ self.log_end + (at_end * np.exp(-shape * self.span)) @ self.span
        return each.sum(), np.float64(slope)

    def value(self, shape: float, log_scale: float) -> float:
        expected = self._exposure(shape)[0] * np.exp(-shape * log_scale)
        each = np.log(shape) - shape * log_scale - np.log(self.unit)
        return float(self.failures * each + (shape - 1) * self.log_ages - expected)

    def best_log_scale(self, shape: float) -> float:
        return float(np.log(self._exposure(shape)[0] / self.failures) / shape)

    def score(self, log_shape: float) -> float:
        """Return the slope in the shape at the best scale, per failure."""
        shape = np.exp(log_shape)
        exposure, slope = self._exposure(shape)
        return float(1 / shape + self.log_ages / self.failures - slope / exposure)

    def best_shape(self, near: float) -> float:
        if self.log_ages == 0:
            raise _no_maximum("every failure is at the greatest age watched")
        try:
            return float(np.exp(falling_root(self.score, float(np.log(near)), _LOG_SHAPE_LIMIT)))
        except InputError:
            crowded = "end" if self.score(0.0) > 0 else "start"
            raise _no_maximum(f"the failures crowd at the {crowded} of the ages watched") from None

    def life(self, shape: float) -> Weibull:
        scale = self.unit * np.exp(self.best_log_scale(shape))
        if not 0 < scale < np.inf:
            raise _no_maximum(f"a shape of {shape:.3g} puts the scale out of the range of numbers")
        return Weibull(shape=shape, scale=scale)

    def profile(self, log_scale: float, near: float) -> float:
        """Return the profile log-likelihood at this scale, searched from the shape `near`."""

        def score(log_shape: float) -> float:
            shape = np.exp(log_shape)
            exposure, slope = self._exposure(shape)
            growth = (slope - log_scale * exposure) * np.exp(min(-shape * log_scale, 600))
            return float(self.failures * (1 / shape - log_scale) + self.log_ages - growth)

        start = np.log(min(near, 10 / max(abs(log_scale), 1e-9)))
        try:
            log_shape = falling_root(score, float(start), _LOG_SHAPE_LIMIT)
        except InputError:
            log_shape = np.sign(score(start)) * _LOG_SHAPE_LIMIT
        return self.value(np.exp(log_shape), log_scale)

    def errors(self, shape: float, log_scale: float) -> tuple[float, float]:
        """The standard errors of the logs of shape and scale, from the observed information."""
        at_end = shape * (self.log_end - log_scale)
        at_start = at_end - shape * self.span
        first, second = (
            self.copies @ (at_end**power * np.exp(at_end) - at_start**power * np.exp(at_start))
            for power in (1, 2)
        )
        for_shape, for_scale = self.failures + second, shape**2 * self.failures
        determinant = for_shape * for_scale - (shape * first) ** 2
        return float(np.sqrt(for_scale / determinant)), float(np.sqrt(for_shape / determinant))


def _bounds(
    excess: Callable[[float], float], estimate: float, error: float, limit: float
) -> list[float]:
    """Return the profile bounds on both sides of `estimate`; infinite if not within ±`limit`."""
    step = float(np.fmin(error, 1.0))
    return [
        outward_root(excess, estimate, side * limit, step=step, tolerance=1e-13, least_growth=2)
        if side * estimate < limit
        else side * np.inf
        for side in (-1, 1)
    ]


def _times(value: float, log_low: float, log_high: float) -> tuple[float, float]:
    """Return the value times the exponential of each offset."""
    return float(value * np.exp(log_low)), float(value * np.exp(log_high))


def _no_maximum(cause: str) -> InputError:
    return InputError(
        f"{cause}, so the power law's likelihood has no maximum; add failures, or give a known "
        f"{argument('shape')}"
    )
