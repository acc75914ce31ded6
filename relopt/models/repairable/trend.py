"""Tests of a repair log: whether failures come faster with age, and whether groups differ.

Both start from the Poisson process. Call-outs that come in bursts scatter more than that, so both
allow for the log's own dispersion, as a quasi-likelihood does.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from relopt.arrays import Array, Indices
from relopt.errors import InputError
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import power_law_peak

# These four were set by simulation, in benchmarks/false_alarms.py.
_BURST_LEVEL = 0.02
"""Each sign of bursts is tested at this level. Without one, a log is taken for Poisson."""
_SHORT_GAPS = (0.02, 0.2)
"""As shares of a system's mean gap."""
_COSINES_IN_ALL, _MOST_COSINES = 30, 12
"""More give a surer dispersion, but the faster ones cannot see a burst that is spread out."""

# Groups are worth separate advice if a failure rate differs by this factor, or a shape by that.
_SMALLEST_RATE_RATIO, _SMALLEST_SHAPE_RATIO = 1.5, 1.25
_FEWEST_FAILURES_FOR_SHAPE = 5
# It is lax, since a lucky grouping itself hides much of the scatter between systems.
_SCATTER_LEVEL = 0.3


class Dispersion(NamedTuple):
    """A count's variance over its mean, which is 1 for a Poisson process."""

    factor: float = 1.0
    freedom: float = np.inf
    """The degrees of freedom of that estimate."""

    def p_of(self, chi_square: float, freedom: float) -> float:
        """Return the p-value of a statistic that would be chi-square in a Poisson process."""
        scaled = max(chi_square, 0) / self.factor
        if np.isinf(self.freedom):
            return float(special.chdtrc(freedom, scaled))
        return float(special.fdtrc(freedom, self.freedom, scaled / freedom))


@np.errstate(all="ignore")
def burst_dispersion(log: RepairLog, shapes: Array | None = None) -> Dispersion:
    """Estimate the dispersion that bursts cause, or return 1 if the log shows none.

    The fitted power law, or each system's own of `shapes`, maps the ages to (0, 1), where a Poisson
    process is uniform. A system's sum of √2 cos(kπv) over its n failures then has the mean square
    n, and bursts multiply that. This is the orthogonal series estimate of a long-run variance. It
    takes a variance between systems where there are many, and within them where there are few.
    """
    weight = _free_counts(log)
    kept = weight > 0
    if weight.sum() < 2:
        return Dispersion()
    shape = _shape(log) if shapes is None else shapes[log.system]
    end = log.end[log.system]
    before = (log.start[log.system] / end) ** shape
    place = (((log.age / end) ** shape - before) / (1 - before))[kept]
    system, weight = np.unique(log.system[kept], return_inverse=True)[1], weight[kept]
    failures = np.bincount(system, weight)
    cosines = min(-(-_COSINES_IN_ALL // failures.size), _MOST_COSINES)
    squares = sum(
        2 * (np.bincount(system, weight * np.cos(k * np.pi * place)) ** 2).sum()
        for k in range(1, cosines + 1)
    )
    # Systems with many failures weigh more (Satterthwaite), and the fitted shape takes one term.
    terms = cosines * failures.sum() ** 2 / (failures @ failures)
    factor, freedom = squares / (cosines * failures.sum()) * terms / (terms - 1), terms - 1
    signs = [special.chdtrc(freedom, freedom * factor)]
    signs += [_p_of_short_gaps(system, place, weight, short) for short in _SHORT_GAPS]
    if not (factor > 1 and min(signs) < _BURST_LEVEL):
        return Dispersion()
    return Dispersion(float(factor), float(freedom))


def _p_of_short_gaps(system: Indices, place: Array, weight: Array, short: float) -> float:
    """Return about the probability of so many short gaps between uniform failures."""
    failures = np.bincount(system, weight)
    gaps = failures - 1
    if not gaps.any():
        return 1.0
    is_short = (np.diff(system) == 0) & (np.diff(place) * failures[system[1:]] < short)
    found = is_short.sum() + (weight - 1).sum()
    share = gaps @ (1 - (1 - short / failures) ** failures) / gaps.sum()
    return float(special.betainc(found, gaps.sum() - found + 1, share)) if found else 1.0


def _shape(log: RepairLog) -> float:
    try:
        return float(power_law_peak(log)[0].shape)
    except InputError:
        return 1.0


def _free_counts(log: RepairLog) -> Array:
    """Return the failures at each age, less any that ended its system's watching."""
    is_closing = ~log.has_end[log.system] & (log.age == log.end[log.system])
    return np.asarray(np.where(is_closing, log.count - 1, log.count) * log.copies[log.system])


@dataclass(frozen=True)
class Trend:
    """Laplace's statistic `z`, positive if failures come faster with age, and its two-sided `p`.

    Where failures come in bursts, both allow for a `dispersion` above 1.
    """

    z: float
    p: float
    dispersion: float = 1.0


def laplace_trend(log: RepairLog) -> Trend | None:
    """Laplace's test of a steady failure rate.

    At a steady rate a system's failures are uniform between its start s and its end E, so
    Z = Σ(t - (s + E)/2) / √(Σ (E - s)²/12), summed over failures, is nearly standard normal.
    Where the last failure is what ended the watching, it is left out. With bursts, the variance is
    multiplied by `burst_dispersion`, and Z is referred to Student's t.

    Parameters
    ----------
    log
        The failures.

    Returns
    -------
    Trend or None
        None if no failure is left to test.

    Examples
    --------
    >>> from relopt.models.repairable.log import RepairLog
    >>> round(laplace_trend(RepairLog.of("A", [70, 80, 90, 100])).z, 6)
    1.8
    """
    start, end, weight = log.start[log.system], log.end[log.system], _free_counts(log)
    if not weight.any():
        return None
    unit = end.max()
    lead = weight @ ((log.age - (start + end) / 2) / unit)
    z = float(lead / np.sqrt(weight @ ((end - start) / unit) ** 2 / 12))
    dispersion = burst_dispersion(log)
    return Trend(z / dispersion.factor**0.5, dispersion.p_of(z**2, 1), dispersion.factor)


@np.errstate(all="ignore")
def p_of_groups(log: RepairLog, group: Indices) -> float:
    """Test whether groups of systems follow different power laws.

    One likelihood ratio is for a scale in each group, and a second for a shape as well. The first
    allows for how much the systems of a group differ, and both allow for bursts.

    Parameters
    ----------
    log
        The failures.
    group
        Each system's group, numbered from 0.

    Returns
    -------
    float
        Twice the smaller p-value of those differences that are large enough to matter, or else 1.
    """
    groups = int(group.max()) + 1
    counts = np.bincount(log.system, log.weight, group.size).astype(np.float64)
    failures = np.bincount(group, counts)
    shapes, own_peaks = np.full(groups, _shape(log)), {}
    for index in np.flatnonzero(failures >= _FEWEST_FAILURES_FOR_SHAPE).tolist():
        with suppress(InputError):
            life, own_peaks[index] = power_law_peak(_part(log, group == index))
            shapes[index] = float(life.shape)
    bursts = burst_dispersion(log, shapes[group])
    log_ages = np.bincount(group[log.system], log.weight * np.log(log.age), groups)
    unit = log.end.max()

    def exposure(shape: Array | float) -> Array:
        return np.asarray(log.copies * ((log.end / unit) ** shape - (log.start / unit) ** shape))

    def peak(shape: float, chosen: list[int] | slice, *, apart: bool) -> float:
        """Return these groups' log-likelihood at one shape, with their best scales or scale."""
        n, watched = failures[chosen], np.bincount(group, exposure(shape))[chosen]
        rate = n / watched if apart else n.sum() / watched.sum()
        each = special.xlogy(n, rate * shape) - n * (1 + shape * np.log(unit))
        return float(np.nansum(each + (shape - 1) * log_ages[chosen]))

    def best(chosen: list[int] | slice, *, apart: bool) -> tuple[float, float]:
        from scipy import optimize

        found = optimize.minimize_scalar(
            lambda x: -peak(np.exp(x), chosen, apart=apart), bounds=(-4, 4), method="bounded"
        )
        return float(np.exp(found.x)), -float(found.fun)

    p_values = [1.0]
    (_, pooled), (shape, apart) = (best(slice(None), apart=it) for it in (False, True))
    rates = failures / np.bincount(group, exposure(shape))
    if np.nanmax(rates) >= _SMALLEST_RATE_RATIO * np.nanmin(rates):
        own = exposure(shapes[group])
        expected = own * (failures / np.bincount(group, own))[group]
        between = _between_systems(counts, expected, int((failures > 0).sum()), bursts)
        p_values.append(between.p_of(2 * (apart - pooled), groups - 1))
    fitted = list(own_peaks)
    if fitted and shapes[fitted].max() >= _SMALLEST_SHAPE_RATIO * shapes[fitted].min():
        gain = sum(own_peaks.values()) - best(fitted, apart=True)[1]
        p_values.append(bursts.p_of(2 * gain, len(fitted) - 1))
    return min(2 * min(p_values), 1.0)


def _between_systems(counts: Array, expected: Array, fitted: int, bursts: Dispersion) -> Dispersion:
    """Return Pearson's dispersion of the systems' counts, where that exceeds the bursts'."""
    kept = expected > 0
    freedom = int(kept.sum()) - fitted
    pearson = float(((counts - expected)[kept] ** 2 / expected[kept]).sum())
    if freedom < 1 or pearson / freedom <= bursts.factor:
        return bursts
    # So few degrees of freedom cost much power, so they count only if the systems may differ.
    may_differ = bursts.p_of(pearson, freedom) < _SCATTER_LEVEL
    return Dispersion(pearson / freedom, freedom if may_differ else bursts.freedom)


def _part(log: RepairLog, systems: NDArray[np.bool_]) -> RepairLog:
    return replace(log, copies=log.copies * systems)
