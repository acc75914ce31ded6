"""What the records themselves say where no distribution fits: B-lives, reliabilities, a life.

B-lives and reliabilities are read off the steps of the Kaplan-Meier or Turnbull estimate. Policies
need a failure rate, so their life runs through the middle of each step.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from relopt.arrays import Array
from relopt.models.fitting.maximum_likelihood import Estimate
from relopt.models.fitting.nonparametric import SurvivalEstimate, turnbull
from relopt.models.lifetimes.empirical import Empirical
from relopt.models.likelihood.sample import Sample

# With late entry the estimate starts once so many have entered. With fewer at risk, one early
# failure would pull the whole curve down.
_FEWEST_AT_RISK = 10
# A policy's work grows with the points of the life. So many follow any curve to half a percent.
_MOST_POINTS = 200
# Past the records, the failure rate is that of this last share of the steps.
_TAIL_SHARE = 0.1
_RESAMPLES, _MOST_RESAMPLED = 100, 1_000
_ROUNDING = 1e-9  # of the survival, which Turnbull's search gives to about this


class NonparametricFit:
    """The nonparametric estimate of the survival, with bounds.

    The bounds are Clopper and Pearson's, for the number of units that would give the estimate's
    variance. That is Greenwood's, or for failures in intervals the bootstrap's.

    Parameters
    ----------
    sample
        The records, which must hold a failure.
    confidence
        The level of the bounds.

    Attributes
    ----------
    youngest, oldest : float
        The ages that the estimate covers. It takes no unit to fail before the first.
    life : Empirical
        The estimate as a continuous distribution.

    Examples
    --------
    >>> fit = NonparametricFit(Sample.of([10, 20, 30, 40]))
    >>> round(fit.reliability_at(25).estimate, 9), fit.b_life(60).estimate
    (0.5, 30.0)
    """

    def __init__(self, sample: Sample, confidence: float = 0.95) -> None:
        sample = sample.informative()
        order = np.argsort(sample.entry)
        entered = np.cumsum(sample.count[order])
        youngest = sample.entry[order][np.searchsorted(entered, min(_FEWEST_AT_RISK, entered[-1]))]
        # Some failures must be left to estimate from.
        if not (sample.failed & (sample.time > youngest)).any():
            youngest = sample.entry.min()
        entry, seen = (np.maximum(ages, youngest) for ages in (sample.entry, sample.last_seen))
        self._sample = replace(sample, entry=entry, last_seen=seen).informative()
        self._steps = _steps(self._sample)
        self.confidence, self.youngest = confidence, float(youngest)
        self.oldest = float(sample.time.max())
        self.life = _through_steps(self._steps, self.oldest)

    @property
    def outliving(self) -> float:
        """The share of units that outlive the records."""
        return float(self._steps.survival[-1])

    def reliability_at(self, age: float) -> Estimate:
        """Return the probability of lasting beyond an age; NaN where the records cannot say."""
        step = np.searchsorted(self._steps.upper, age, side="right")
        share, low, high = self._band[:, step].tolist()
        if age > self.oldest and self.outliving:
            return Estimate(np.nan, 0.0, high)
        return Estimate(share, low, high) if age else Estimate(1.0, 1.0, 1.0)

    def b_life(self, percent: float) -> Estimate:
        """Return the first age by which this share has failed; NaN if the records end before."""
        ages = np.append(0, self._steps.upper)
        reached = self._band <= 1 - percent / 100 + _ROUNDING
        if_never = np.nan, self.oldest, np.inf
        return Estimate(*np.where(reached.any(1), ages[reached.argmax(1)], if_never).tolist())

    @cached_property
    @np.errstate(all="ignore")
    def _band(self) -> Array:
        """The survival and its two bounds, from age 0 and from each step on."""
        survival = self._steps.survival
        units = survival * (1 - survival) / self._variance()
        # At a survival of 1 or 0 the variance says nothing, so the nearest step stands in.
        known = np.flatnonzero(np.isfinite(units) & (units > 0))
        if known.size:
            units = np.interp(np.arange(-1, survival.size), known, units[known])
        else:
            units = self._sample.count.sum()
        survival, tail = np.append(1, survival), (1 - self.confidence) / 2
        alive, dead = units * survival, units * (1 - survival)
        low = np.where(alive > 0, special.betaincinv(alive, dead + 1, tail), 0)
        high = np.where(dead > 0, special.betaincinv(alive + 1, dead, 1 - tail), 1)
        return np.array([survival, low, high])

    def _variance(self) -> Array:
        sample, ages, survival = self._sample, self._steps.upper, self._steps.survival
        if not sample.has_intervals:
            hazard = 1 - survival / np.append(1, survival[:-1])
            step = np.searchsorted(ages, sample.time[sample.failed])
            failures = np.bincount(step, sample.count[sample.failed], ages.size)[: ages.size]
            return np.asarray(survival**2 * np.cumsum(hazard**2 / (failures * (1 - hazard))))
        if sample.time.size > 3 * _MOST_RESAMPLED:
            sample = sample.thinned(_MOST_RESAMPLED)
        rng = np.random.default_rng(0)  # The same records always get the same bounds.
        drawn = (turnbull(sample.resampled(rng)) for _ in range(_RESAMPLES))
        curves = [
            np.append(1, it.survival)[np.searchsorted(it.upper, ages, "right")] for it in drawn
        ]
        return np.asarray(np.var(curves, axis=0))


def _steps(sample: Sample) -> SurvivalEstimate:
    """Return the estimate, up to the step at which it reaches 0."""
    if sample.has_intervals:
        found = turnbull(sample)
    else:
        ages, survival = sample.kaplan_meier()
        found = SurvivalEstimate(ages, ages, survival)
    kept = np.append(1, found.survival[:-1]) > 0
    return SurvivalEstimate(found.lower[kept], found.upper[kept], found.survival[kept])


def _through_steps(steps: SurvivalEstimate, oldest: float) -> Empirical:
    """Return a life through the middle of each exact step, and the end of each other one."""
    before = np.append(1, steps.survival[:-1])
    is_exact = steps.lower == steps.upper
    ages, survival = steps.upper, np.where(is_exact, (before + steps.survival) / 2, steps.survival)
    if not survival[-1]:  # No failure rate reaches 0, so go halfway there.
        ages = np.append(ages[:-1], (steps.lower[-1] + ages[-1]) / 2)
        survival[-1] = before[-1] / 2
    # Nothing fails until shortly before the first failure, if the next come quickly after it.
    start = steps.lower[0]
    if is_exact[0] and ages.size > 1:
        start -= (ages[1] - ages[0]) / 2
    if ages.size > _MOST_POINTS:
        kept = np.linspace(0, ages.size - 1, _MOST_POINTS).round().astype(np.intp)
        ages, survival = ages[kept], survival[kept]
    if 0 < start < ages[0]:
        ages, survival = np.append(start, ages), np.append(1, survival)
    if steps.survival[-1] and oldest > ages[-1]:
        ages, survival = np.append(ages, oldest), np.append(survival, steps.survival[-1])
    # The last point only sets the failure rate past the records.
    first = max(ages.size - 3 - int(_TAIL_SHARE * ages.size), -1)
    from_age, from_survival = (ages[first], survival[first]) if first >= 0 else (0.0, 1.0)
    return Empirical(
        ages=np.append(ages, 2 * ages[-1] - from_age),
        survival=np.append(survival, survival[-1] ** 2 / from_survival),
    )
