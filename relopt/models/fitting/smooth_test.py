"""Smooth tests of a fit: whether the distribution fits badly, and whether groups differ.

Both are likelihood-ratio tests against one alternative, in which the fitted failure rate may bend
with age and be scaled by group.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from relopt.arrays import Array, Indices
from relopt.errors import InputError
from relopt.models.lifetimes import Lifetime
from relopt.models.likelihood.sample import Sample

LEVEL = 0.01
"""Below this p-value there is a warning."""
DECISIVE_LEVEL = 0.001
"""Below this one the answer itself changes: to another distribution, or to one for each group."""
FEWEST_FAILURES = 8
# A large sample makes any departure significant, so it must also be large enough to matter.
SMALLEST_DEPARTURE = 0.02
_FAILURES_FOR_THIRD_BEND = 40
# The likelihood ratio runs high in small samples. This divisor's constant is set by simulation.
_SMALL_SAMPLE = 4.0
# How far below its recorded age a failure may lie, in steps: rounded to nearest, up, or down.
_ROUNDINGS = (0.5, 1.0, 0.0)

# Groups are worth separate advice only if their failure rates and lives both differ this much.
SMALLEST_RATE_RATIO = 1.5
LARGEST_LIFE_RATIO = 0.9
_FEWEST_FAILURES_FOR_GROUPS = 3
_MOST_GROUPS = 200
_FAILURES_FOR_TILT = 10
_FAILURES_FOR_FREE_BASELINE = 30


# The stretches of age into which `SmoothAlternative` cuts the failure rate.
_CELLS = 24
_RANKS = np.linspace(-1, 1, _CELLS)
# A bend that the parameters can nearly make leaves a remainder that is mostly the scatter of the
# cells' edges. That comes from the failures themselves, so it would seem to explain them.
_LEAST_NEW_BEND = 0.25
# An interval with this much hazard is as sure to hold the failure as an endless one.
_SURE = 30.0
# An interval narrower than this share of its hazard counts as an exact failure.
_NARROW = 1e-9


@dataclass(frozen=True)
class Goodness:
    """The outcome of `goodness_of_fit`.

    Attributes
    ----------
    p
        The probability of so large a departure if the distribution is right; None if there is too
        little to test.
    departure
        The widest gap between the distribution's share failed and that of the better curve, over
        the share failed by the greatest age. 0.05 is a gap of 5 points where all units fail.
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

    @property
    def is_rejected(self) -> bool:
        """Whether it fits badly even at the level of 0.1%."""
        return self.fits_badly and (self.p or 0) < DECISIVE_LEVEL


@np.errstate(all="ignore")
def goodness_of_fit(sample: Sample, life: Lifetime, *, known: Collection[str] = ()) -> Goodness:
    """Test a fitted distribution against smooth departures from its failure rate.

    The statistic is the likelihood ratio for two more ways to bend the log of the failure rate
    (three from 40 failures on), with the distribution's own parameters free on both sides; see
    `SmoothAlternative`. It is divided by 1 + 4/failures and referred to chi-square.
    Tied failures show that ages were rounded. They are then taken as intervals, and the
    distribution passes if it does so with rounding to the nearest, up or down.

    Parameters
    ----------
    sample
        The records, with any censoring, late entry and counts.
    life
        The distribution that was fitted to them.
    known
        The names of parameters that were given rather than estimated.

    Returns
    -------
    Goodness

    Examples
    --------
    >>> from relopt.models.fitting import Sample, fit_lifetime
    >>> from relopt.models.fitting.smooth_test import goodness_of_fit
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
        return _smooth_test(sample, life, estimated)
    step, outcomes = float(np.diff(ages).min()), []
    for below in _ROUNDINGS:
        outcome = _smooth_test(_unrounded(sample, step, below), life, estimated)
        if not outcome.fits_badly:
            return outcome
        outcomes.append(outcome)
    return min(outcomes, key=lambda outcome: outcome.departure)


def _unrounded(sample: Sample, step: float, below: float) -> Sample:
    """Return the sample with its exact failures as intervals one `step` wide."""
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


def _smooth_test(sample: Sample, life: Lifetime, estimated: list[str]) -> Goodness:
    """Return the outcome of the likelihood-ratio test, taking the ages as they are."""
    # The failure that fixes a bounded distribution's end has no finite hazard.
    sample = sample.rows(np.isfinite(life.cumulative_hazard(sample.last_seen)))
    ages = np.unique([sample.entry, sample.last_seen, sample.time])
    bends = 3 if sample.failures >= _FAILURES_FOR_THIRD_BEND else 2
    bends = min(bends, ages.size - 1 - len(estimated))
    if bends < 1:
        return Goodness(None, untested="there are too few different ages to test the fit")
    alternative = SmoothAlternative(sample, life)
    # The ends of a bounded distribution are estimated so closely that they count as known.
    own = alternative.own_directions(estimated if life.comparable_by_aic else ())
    plain, bent = alternative.best(own), alternative.best(alternative.with_powers(own, bends))
    ratio = 2 * (bent.value - plain.value) / (1 + _SMALL_SAMPLE / sample.failures)
    if not np.isfinite(ratio):
        return Goodness(None, untested="the distribution gives some of the records no probability")
    hazards = life.cumulative_hazard(ages)
    by_distribution, by_curve = (
        -np.expm1(-np.interp(hazards, alternative.edges, alternative.totals(fit)))
        for fit in (plain, bent)
    )
    departure = np.abs(by_distribution - by_curve).max() / max(by_distribution[-1], by_curve[-1])
    return Goodness(float(special.chdtrc(bends, max(ratio, 0))), float(departure))


@dataclass(frozen=True, kw_only=True)
class GroupDifference:
    """The outcome of `group_difference`.

    Attributes
    ----------
    p
        The probability that one of the columns tried shows so large a difference if none matters.
    worst, best
        The labels of the groups with the shortest and longest lives, allowing for sampling error.
    failures, units
        How many the worst group has.
    rate_ratio, life_ratio
        The worst group's failure rate at a given age, and its life, over those of all the others.
        They are infinite and 0 if no other group has a failure.
    matters
        Whether the worst group has 1.5 times the best one's failure rate or more, and at most
        0.9 of its life.
    in_ageing
        Whether `p` is for how the failure rate changes with age, and not for its level.
    """

    p: float
    worst: str
    best: str
    failures: int
    units: int
    rate_ratio: float
    life_ratio: float
    matters: bool
    in_ageing: bool = False

    @property
    def differs(self) -> bool:
        """Whether the difference is both significant at 1% and large enough to matter."""
        return self.p < LEVEL and self.matters


@np.errstate(all="ignore")
def group_difference(
    sample: Sample, labels: ArrayLike, life: Lifetime, *, columns_tried: int = 1
) -> GroupDifference | None:
    """Test whether the groups' failure rates differ, in their level or in how they age.

    For a Weibull distribution this is the likelihood ratio for a scale in each group with a common
    shape. From 30 failures on the common failure rate may also bend, so that a wrong distribution
    is not taken for a difference between young and old groups. Groups with no failures count. The
    ratio is reduced for small groups after Williams (Biometrika, 1976) and for small samples, and
    the p-value is multiplied by the number of columns tried.

    Where two groups have 10 failures or more, a second test lets each such group's failure rate
    tilt with age, as a shape of its own would. The smaller p-value is then doubled.

    Parameters
    ----------
    sample
        The records in their own order, as `Sample.unmerged` keeps them.
    labels
        Each record's group. It must be known before the unit fails: a failure mode is no group.
    life
        The distribution that was fitted to all the records.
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
    >>> from relopt.models.fitting.smooth_test import group_difference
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
    if (
        not 2 <= names.size <= min(_MOST_GROUPS, units / 2)
        or sample.failures < _FEWEST_FAILURES_FOR_GROUPS
    ):
        return None

    alternative = SmoothAlternative(sample, life, group)
    design = alternative.own_directions(life.parameter_names if life.comparable_by_aic else ())
    # Without a common factor among the directions, the groups' factors would stand in for it.
    design = alternative.with_constant(design)
    if sample.failures >= _FAILURES_FOR_FREE_BASELINE:
        design = alternative.with_powers(design, 2)
    p, apart = _test_of_levels(alternative, design, units)
    totals = alternative.totals(apart)

    def total_at(ages: Array) -> Array:
        return np.asarray(np.interp(life.cumulative_hazard(ages), alternative.edges, totals))

    def life_ratio(rate_ratio: float) -> float:
        """How much sooner the higher rate reaches what the lower does at a typical age."""
        middle = totals.size // 2
        sooner = np.interp(totals[middle] / rate_ratio, totals, alternative.edges)
        return float(life.time_at_hazard(sooner) / life.time_at_hazard(alternative.edges[middle]))

    failures = np.bincount(group, np.where(sample.failed, sample.count, 0)).astype(np.float64)
    watched = (total_at(sample.last_seen) + total_at(sample.time)) / 2 - total_at(sample.entry)
    exposure = np.bincount(group, sample.count * watched)
    factor = apart.by_group
    # Rank by a bound two standard errors off, so that a small group is not picked by luck.
    worst = int(np.argmax(factor * np.exp(-2 / np.sqrt(failures))))
    others = np.arange(names.size) != worst
    # A group with no failures is no better than its time at risk can show: the rule of three.
    at_most = np.where(failures > 0, factor * np.exp(2 / np.sqrt(failures)), 3 / exposure)
    best = int(np.argmin(np.where(others, at_most, np.inf)))
    over_best = factor[worst] / factor[best]
    over_others = np.inf
    if failures[others].any():
        over_others = factor[worst] * exposure[others].sum() / (factor[others] @ exposure[others])
    matters = over_best >= SMALLEST_RATE_RATIO and life_ratio(over_best) <= LARGEST_LIFE_RATIO
    tests, in_ageing = columns_tried, False
    if (tilted := failures >= _FAILURES_FOR_TILT).sum() > 1:
        p_of_tilts, spread = _test_of_tilts(alternative, design, tilted, failures)
        tests *= 2
        # A tilt moves the log of the failure rate by that much at each end of the ages.
        if spread >= np.log(SMALLEST_RATE_RATIO) and (
            p_of_tilts < p or (not matters and p_of_tilts * tests < LEVEL)
        ):
            p, matters, in_ageing = p_of_tilts, True, True
    return GroupDifference(
        p=min(p * tests, 1.0),
        worst=str(names[worst]),
        best=str(names[best]),
        failures=int(failures[worst]),
        units=int(sample.count[group == worst].sum()),
        rate_ratio=float(over_others),
        life_ratio=life_ratio(over_others) if over_others < np.inf else 0.0,
        matters=bool(matters),
        in_ageing=in_ageing,
    )


def _test_of_levels(
    alternative: "SmoothAlternative", design: Array, units: float
) -> tuple[float, "_AlternativeFit"]:
    """Return the p-value for a factor on each group's failure rate, and the fit with them."""
    pooled, apart = alternative.best(design), alternative.best(design, by_group=True)
    freedom = alternative.groups - 1
    # Williams's correction for small groups, and then one for a small sample.
    for_groups = 1 + np.minimum(1 / alternative.expected, 1.5).sum() / (6 * freedom)
    for_sample = max(1 - (alternative.groups / 2 + design.shape[1]) / units, 0)
    ratio = max(2 * (apart.value - pooled.value), 0) * for_sample / for_groups
    return float(special.chdtrc(freedom, ratio)), apart


def _test_of_tilts(
    alternative: "SmoothAlternative", design: Array, tilted: NDArray[np.bool_], failures: Array
) -> tuple[float, float]:
    """Return the p-value for a tilt in each of these groups, and the range of the tilts."""
    # With a common tilt in the design, the largest group needs none of its own.
    design = _extended(design, _RANKS)
    free = tilted & (np.arange(tilted.size) != failures.argmax())
    level, apart = (alternative.best(design, by_group=True, tilted=it) for it in (None, free))
    ratio = 2 * (apart.value - level.value) / (1 + _SMALL_SAMPLE * np.mean(1 / failures[tilted]))
    return float(special.chdtrc(free.sum(), max(ratio, 0))), float(np.ptp(apart.tilts))


@dataclass(frozen=True)
class _AlternativeFit:
    """A best fit: its log-likelihood up to a constant, and its factors on the failure rate."""

    value: float
    by_cell: Array
    by_group: Array
    tilts: Array


class SmoothAlternative:
    """The likelihood of a sample when the fitted failure rate may bend, and differ by group.

    Age is measured by the fitted cumulative hazard, and cut into cells with equal expected
    failures. In a cell the failure rate is the fitted one times exp(x·γ + α). The row x of a design
    holds the ways in which the distribution's own parameters move the log of the rate, and then
    powers of the cell's rank, as in Neyman's smooth test. α belongs to the unit's group. Only the
    cumulative hazard is used, so any distribution will do, and the likelihood is the full one for
    censoring and late entry.

    Every record must have a count above 0, and a finite cumulative hazard when last seen.
    """

    def __init__(self, sample: Sample, life: Lifetime, group: Indices | None = None) -> None:
        self.life = life
        group = np.zeros(sample.time.size, np.intp) if group is None else group
        self.groups = int(group.max()) + 1
        entry, seen, end = map(
            life.cumulative_hazard, (sample.entry, sample.last_seen, sample.time)
        )
        end = np.fmin(end, seen + _SURE)
        likely_end = seen + np.minimum((end - seen) / 2, 1)
        self.edges = _equal_shares(entry, likely_end, sample.count)
        self.edges[-1] = end.max()
        self.widths = np.diff(self.edges)

        wide = end - seen > _NARROW * end
        exact = sample.failed & ~wide
        self.failures = np.zeros((self.groups, _CELLS))
        np.add.at(self.failures, (group[exact], self._cell(end[exact])), sample.count[exact])
        entered = self._passed(self._places(entry, group), sample.count)
        self.exposure = self._passed(self._places(seen, group), sample.count) - entered
        self.expected = np.bincount(group, sample.count * (likely_end - entry))
        self.count = sample.count[wide]
        self.opens, self.closes = (self._places(x[wide], group[wide]) for x in (seen, end))

    def own_directions(self, estimated: Collection[str]) -> Array:
        """Return an orthonormal design that spans small changes of the estimated parameters."""
        ages = self.life.time_at_hazard(self.edges)
        parameters = {name: float(value) for name, value in self.life.parameters.items()}
        design = np.empty((_CELLS, 0))
        for name in estimated:
            value = parameters[name]
            step = 1e-6 * (abs(value) or 1.0)
            moved = (self.life.relaxed()(**{**parameters, name: value + x}) for x in (step, -step))
            above, below = (np.diff(life.cumulative_hazard(ages)) for life in moved)
            design = _extended(design, np.nan_to_num(np.log(above / below), posinf=0, neginf=0))
        return design

    def with_constant(self, design: Array) -> Array:
        """Return the design with a factor common to all ages, if it lacks one."""
        return _extended(design, np.ones(_CELLS))

    def with_powers(self, design: Array, more: int) -> Array:
        """Return the design with the lowest `more` powers of the cells' ranks that it lacks."""
        wanted, power = design.shape[1] + more, 0
        while design.shape[1] < wanted:
            bend = special.eval_legendre(power, _RANKS)
            design = _extended(design, bend, least=_LEAST_NEW_BEND)
            power += 1
        return design

    def best(
        self, design: Array, *, by_group: bool = False, tilted: NDArray[np.bool_] | None = None
    ) -> _AlternativeFit:
        """Return the greatest likelihood over the design, and any groups' factors and tilts."""
        from scipy import optimize

        # In these units each coordinate has a standard error near 1.
        design = design * np.sqrt(_CELLS / self.expected.sum())
        bends = design.shape[1]
        group_units = np.zeros(self.groups)
        if by_group:
            observed = self.failures.sum(axis=1)
            observed += np.bincount(self.opens[0] // _CELLS, self.count, self.groups)
            group_units = 1 / np.sqrt(observed + 1)

        tilt_units = group_units * (False if tilted is None else tilted)

        def logs(point: Array) -> tuple[Array, Array, Array]:
            levels, tilts = point[bends:].reshape(2, -1)
            return design @ point[:bends], group_units * levels, tilt_units * tilts

        def loss(point: Array) -> tuple[float, Array]:
            of_cell, of_group, tilts = logs(point)
            value, slope = self._value(of_cell + of_group[:, None] + np.outer(tilts, _RANKS))
            by_level, by_tilt = slope.sum(axis=1) * group_units, slope @ _RANKS * tilt_units
            return -value, -np.concatenate([slope.sum(axis=0) @ design, by_level, by_tilt])

        start = np.zeros(bends + 2 * self.groups)
        options = {"ftol": 1e-13, "gtol": 1e-3, "maxiter": 300}
        found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
        of_cell, of_group, tilts = logs(found.x)
        return _AlternativeFit(
            -float(found.fun), np.exp(np.clip(of_cell, -60, 60)), np.exp(of_group), tilts
        )

    def totals(self, fit: _AlternativeFit) -> Array:
        """Return the alternative's cumulative hazard at the `edges`, counted from the first."""
        return np.append(0, np.cumsum(fit.by_cell * self.widths))

    def _value(self, log_factor: Array) -> tuple[float, Array]:
        """Return the log-likelihood, and its slope in the log factor of each group and cell."""
        log_factor = np.clip(log_factor, -60, 60)
        factor = np.exp(log_factor)
        value = (self.failures * log_factor - self.exposure * factor).sum()
        slope = self.failures - self.exposure * factor
        if self.count.size:
            whole = factor * self.widths
            before = np.zeros_like(whole)
            before[:, 1:] = np.cumsum(whole[:, :-1], axis=1)
            at_open, at_close = (
                before.take(cell) + factor.take(cell) * part
                for cell, part in (self.opens, self.closes)
            )
            within = np.maximum(at_close - at_open, 1e-14 * at_close + 1e-100)
            probability = -np.expm1(-within)
            value += self.count @ np.log(probability)
            pull = self.count * (1 - probability) / probability
            slope += factor * (self._passed(self.closes, pull) - self._passed(self.opens, pull))
        return float(value), slope

    def _cell(self, hazard: Array) -> Indices:
        return np.searchsorted(self.edges[1:-1], hazard)

    def _places(self, hazard: Array, group: Indices) -> tuple[Indices, Array]:
        """Each age's cell, numbered through all groups, and how far into the cell it lies."""
        cell = self._cell(hazard)
        return group * _CELLS + cell, hazard - self.edges[cell]

    def _passed(self, places: tuple[Indices, Array], weight: Array) -> Array:
        """For each group and cell, the weighted sum of how much of it lies before each place."""
        cell, part = places
        ending, partly = (
            np.bincount(cell, values, self.groups * _CELLS).reshape(self.groups, _CELLS)
            for values in (weight, weight * part)
        )
        later = np.cumsum(ending[:, ::-1], axis=1)[:, ::-1] - ending
        return np.asarray(later * self.widths + partly)


def _equal_shares(entry: Array, end: Array, count: Array) -> Array:
    """Return the edges of cells that have equal shares of the units' time at risk."""
    knots = np.append(entry, end)
    order = np.argsort(knots)
    at_risk = np.cumsum(np.append(count, -count)[order])
    exposure = np.append(0, np.cumsum(at_risk[:-1] * np.diff(knots[order])))
    return np.asarray(np.interp(np.linspace(0, exposure[-1], _CELLS + 1), exposure, knots[order]))


def _extended(design: Array, column: Array, least: float = 1e-4) -> Array:
    """Return the orthonormal design with one more column (Gram-Schmidt).

    It is left out unless the design lacks more than the share `least` of it.
    """
    rest = column - design @ (column @ design)
    size = np.linalg.norm(rest)
    if size <= least * np.linalg.norm(column):
        return design
    return np.column_stack([design, rest / size])
