"""Whether a fitted law fits badly. `group_difference` asks whether groups differ."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from relopt.models.fitting.smooth_test import SmoothAlternative
from relopt.models.lifetimes import Lifetime
from relopt.models.likelihood.sample import Sample

LEVEL = 0.01
FEWEST_FAILURES = 8
SMALLEST_DEPARTURE = 0.02
_FAILURES_FOR_THIRD_BEND = 40
# The likelihood ratio runs high in small samples. This divisor's constant is set by simulation.
_SMALL_SAMPLE = 4.0
# How far below its recorded age a failure may lie, in steps: rounded to nearest, up, or down.
_ROUNDINGS = (0.5, 1.0, 0.0)


@dataclass(frozen=True)
class Goodness:
    """The outcome of `goodness_of_fit`.

    Attributes
    ----------
    p
        The chance of so large a departure if the law is right; None if there is too little to test.
    departure
        The widest gap between the law's share failed and that of the better curve, over the
        share failed by the greatest age. 0.05 is a gap of 5 points where all units fail.
    untested
        Why there is no `p`, as a clause; otherwise empty.
    """

    p: float | None
    departure: float = 0.0
    untested: str = ""

    @property
    def fits_badly(self) -> bool:
        """Whether the departure is both significant at 1% and 0.02 or more."""
        return self.p is not None and self.p < LEVEL and self.departure >= SMALLEST_DEPARTURE


@np.errstate(all="ignore")
def goodness_of_fit(sample: Sample, life: Lifetime, *, known: Collection[str] = ()) -> Goodness:
    """Test a fitted law against smooth distortions of its failure rate.

    The statistic is the likelihood ratio for two more ways to bend the log of the failure rate
    (three from 40 failures on), with the law's own parameters free on both sides; see
    `relopt.models.fitting.distortion`. It is divided by 1 + 4/failures and referred to chi-square.
    Tied failures show that ages were rounded. They are then taken as intervals, and the law
    passes if it does so with rounding to the nearest, up or down.

    Parameters
    ----------
    sample
        The records, with any censoring, late entry and counts.
    life
        The law that was fitted to them.
    known
        The names of parameters that were given rather than estimated.

    Returns
    -------
    Goodness

    Examples
    --------
    >>> from relopt.models.fitting import Sample, fit_lifetime
    >>> from relopt.models.fitting.goodness import goodness_of_fit
    >>> two_kinds = Sample.of([*range(10, 25), *range(900, 1200, 20)])
    >>> goodness_of_fit(two_kinds, fit_lifetime(two_kinds).life).fits_badly
    True
    """
    sample = sample.informative().merged()
    if sample.failures < FEWEST_FAILURES:
        return Goodness(None, untested=f"it takes {FEWEST_FAILURES} failures to test the fit")
    estimated = [name for name in life.parameter_names if name not in known]
    exact = sample.failed & ~sample.in_interval
    ages = np.unique(sample.time[exact])
    if ages.size < 2 or ages.size == sample.count[exact].sum():
        return _tested(sample, life, estimated)
    outcomes = []
    for below in _ROUNDINGS:
        outcome = _tested(_unrounded(sample, float(np.diff(ages).min()), below), life, estimated)
        if not outcome.fits_badly:
            return outcome
        outcomes.append(outcome)
    return min(outcomes, key=lambda outcome: outcome.departure)


def _unrounded(sample: Sample, step: float, below: float) -> Sample:
    """Exact failures as intervals one step wide."""
    exact = sample.failed & ~sample.in_interval
    # No failure is recorded at age 0, so the first step takes in all that came before.
    lower = np.where(sample.time < 1.001 * step, 0, sample.time - below * step)
    upper = sample.time + (1 - below) * step
    if sample.running and (closing := sample.time[~sample.failed].max()) == sample.time.max():
        upper = np.minimum(upper, closing) if below else upper
    return replace(
        sample,
        time=np.where(exact, upper, sample.time),
        last_seen=np.where(exact, np.maximum(lower, sample.entry), sample.last_seen),
    )


def _tested(sample: Sample, life: Lifetime, estimated: list[str]) -> Goodness:
    # The failure that fixes a bounded law's end has no finite hazard.
    sample = sample.rows(np.isfinite(life.cumulative_hazard(sample.last_seen)))
    ages = np.unique([sample.entry, sample.last_seen, sample.time])
    bends = 3 if sample.failures >= _FAILURES_FOR_THIRD_BEND else 2
    bends = min(bends, ages.size - 1 - len(estimated))
    if bends < 1:
        return Goodness(None, untested="there are too few different ages to test the fit")
    distortion = SmoothAlternative(sample, life)
    # The ends of a bounded law are estimated so closely that they count as known.
    own = distortion.own_directions(estimated if life.comparable_by_aic else ())
    plain, bent = distortion.best(own), distortion.best(distortion.with_powers(own, bends))
    ratio = 2 * (bent.value - plain.value) / (1 + _SMALL_SAMPLE / sample.failures)
    if not np.isfinite(ratio):
        return Goodness(None, untested="the law gives some of the records no chance")
    hazards = life.cumulative_hazard(ages)
    by_law, by_curve = (
        -np.expm1(-np.interp(hazards, distortion.edges, distortion.totals(fit)))
        for fit in (plain, bent)
    )
    departure = np.abs(by_law - by_curve).max() / max(by_law[-1], by_curve[-1])
    return Goodness(float(special.chdtrc(bends, max(ratio, 0))), float(departure))
