"""Whether the groups that a column makes have clearly different lives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.fitting.goodness import LEVEL
from relopt.models.fitting.smooth_test import SmoothAlternative
from relopt.models.lifetimes import Lifetime
from relopt.models.likelihood.sample import Sample

SMALLEST_RATE_RATIO = 1.5
LARGEST_LIFE_RATIO = 0.9
_FEWEST_FAILURES = 3
_MOST_GROUPS = 200
_FAILURES_FOR_FREE_BASELINE = 30


@dataclass(frozen=True, kw_only=True)
class GroupDifference:
    """The outcome of `group_difference`.

    Attributes
    ----------
    p
        The chance that one of the columns tried shows so large a difference if none matters.
    worst, best
        The labels of the groups with the shortest and longest lives, allowing for chance.
    failures, units
        How many the worst group has.
    rate_ratio, life_ratio
        The worst group's failure rate at a given age, and its life, over those of all the others.
        They are infinite and 0 if no other group has a failure.
    matters
        Whether the worst group has 1.5 times the best one's failure rate or more, and at most
        0.9 of its life.
    """

    p: float
    worst: str
    best: str
    failures: int
    units: int
    rate_ratio: float
    life_ratio: float
    matters: bool

    @property
    def differs(self) -> bool:
        """Whether the difference is both significant at 1% and large enough to matter."""
        return self.p < LEVEL and self.matters


@np.errstate(all="ignore")
def group_difference(
    sample: Sample, labels: ArrayLike, life: Lifetime, *, columns_tried: int = 1
) -> GroupDifference | None:
    """Test whether the groups' failure rates differ by constant factors.

    For a Weibull law this is the likelihood ratio for a scale in each group with a common shape.
    From 30 failures on the common failure rate may also bend, so that a wrong law is not taken
    for a difference between young and old groups. Groups with no failures count. The ratio is
    reduced for small groups after Williams (Biometrika, 1976) and for small samples, and the
    p-value is multiplied by the number of columns tried.

    Parameters
    ----------
    sample
        The records in their own order, as `Sample.unmerged` keeps them.
    labels
        Each record's group. It must be known before the unit fails: a failure mode is no group.
    life
        The law that was fitted to all the records.
    columns_tried
        How many columns are being tested in this way.

    Returns
    -------
    GroupDifference or None
        None if there is nothing to test: one group, over 200, fewer than two units to a group, or
        fewer than three failures.

    Raises
    ------
    InputError
        If there is not one label for each record.

    Examples
    --------
    >>> from relopt.models.fitting import Sample, fit_lifetime
    >>> from relopt.models.fitting.group_difference import group_difference
    >>> sample = Sample.unmerged([*range(10, 30, 2), *range(40, 90, 5)])
    >>> found = group_difference(sample, ["hot"] * 10 + ["cool"] * 10, fit_lifetime(sample).life)
    >>> found.differs, found.worst
    (True, 'hot')
    """
    labels = np.asarray(labels)
    if labels.shape != sample.time.shape:
        raise InputError(f"there are {labels.size:,} labels for {sample.time.size:,} records")
    kept = (sample.count > 0) & (sample.time > sample.entry)
    kept &= np.isfinite(life.cumulative_hazard(sample.last_seen))
    sample, labels = sample.rows(kept), labels[kept]
    comparable = labels.astype(str) if labels.dtype == object else labels
    names, group = np.unique(comparable, return_inverse=True)
    units = sample.count.sum()
    if not 2 <= names.size <= min(_MOST_GROUPS, units / 2) or sample.failures < _FEWEST_FAILURES:
        return None

    distortion = SmoothAlternative(sample, life, group)
    design = distortion.own_directions(life.parameter_names if life.comparable_by_aic else ())
    # Without a common factor among the directions, the groups' factors would stand in for it.
    design = distortion.with_constant(design)
    if sample.failures >= _FAILURES_FOR_FREE_BASELINE:
        design = distortion.with_powers(design, 2)
    pooled, apart = distortion.best(design), distortion.best(design, by_group=True)
    freedom = names.size - 1
    for_groups = 1 + np.minimum(1 / distortion.expected, 1.5).sum() / (6 * freedom)
    for_sample = max(1 - (names.size / 2 + design.shape[1]) / units, 0)
    ratio = max(2 * (apart.value - pooled.value), 0) * for_sample / for_groups
    p = min(float(special.chdtrc(freedom, ratio)) * columns_tried, 1.0)

    totals = distortion.totals(apart)

    def total_at(ages: Array) -> Array:
        return np.asarray(np.interp(life.cumulative_hazard(ages), distortion.edges, totals))

    def life_ratio(rate_ratio: float) -> float:
        """How much sooner the higher rate reaches what the lower does at a typical age."""
        middle = totals.size // 2
        sooner = np.interp(totals[middle] / rate_ratio, totals, distortion.edges)
        return float(life.time_at_hazard(sooner) / life.time_at_hazard(distortion.edges[middle]))

    failures = np.bincount(group, np.where(sample.failed, sample.count, 0))
    watched = (total_at(sample.last_seen) + total_at(sample.time)) / 2 - total_at(sample.entry)
    exposure = np.bincount(group, sample.count * watched)
    factor = apart.by_group
    worst = int(np.argmax(factor * np.exp(-2 / np.sqrt(failures))))
    others = np.arange(names.size) != worst
    # A group with no failures is no better than its time at risk can show.
    at_most = np.where(failures > 0, factor * np.exp(2 / np.sqrt(failures)), 3 / exposure)
    best = int(np.argmin(np.where(others, at_most, np.inf)))
    over_best = factor[worst] / factor[best]
    over_others = np.inf
    if failures[others].any():
        over_others = factor[worst] * exposure[others].sum() / (factor[others] @ exposure[others])
    return GroupDifference(
        p=p,
        worst=str(names[worst]),
        best=str(names[best]),
        failures=int(failures[worst]),
        units=int(sample.count[group == worst].sum()),
        rate_ratio=float(over_others),
        life_ratio=life_ratio(over_others) if over_others < np.inf else 0.0,
        matters=bool(
            over_best >= SMALLEST_RATE_RATIO and life_ratio(over_best) <= LARGEST_LIFE_RATIO
        ),
    )
