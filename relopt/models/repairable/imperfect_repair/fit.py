"""How effective repairs are, by maximum likelihood under one of Kijima's rules.

Given the effectiveness e, each run between repairs is a stretch of virtual age, from v to v + x,
under the power law. So the power law's fit to those stretches is the profile likelihood of e. It
can have several peaks: e is scanned, and every peak is refined.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.lifetimes import Weibull
from relopt.models.numerics.roots import outward_root
from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.power_law import power_law_peak

# Three parameters need four failures. A greater shape means that the likelihood is running off.
_FEWEST_FAILURES, _GREATEST_SHAPE = 4, 50.0
# Near either end, a long log's likelihood changes over a very short range.
_NEAR_AN_END = np.geomspace(1e-6, 0.02, 11, endpoint=False)
_SCAN = np.unique([0, *_NEAR_AN_END, *np.linspace(0.02, 0.98, 49), *(1 - _NEAR_AN_END), 1])


@dataclass(frozen=True, kw_only=True)
class RepairFit:
    """A life and an effectiveness. `ranges` is the profile interval, which may be in pieces."""

    life: Weibull
    effectiveness: float
    log_likelihood: float
    ranges: tuple[tuple[float, float], ...] = ()
    peaks: tuple[float, ...] = ()
    """The effectiveness at each peak, from the highest down."""
    profile: tuple[Array, Array] | None = None
    """The effectiveness and the log-likelihood, at the points that were tried."""


class _Runs:
    """The runs between repairs: each that ended in a failure, and then each that was cut short."""

    def __init__(self, log: RepairLog, rule: str) -> None:
        if (log.start > 0).any():
            raise InputError("a system was not watched from new, so its virtual age is not known")
        if (log.count > 1).any():
            raise InputError(
                f"a system fails twice at one age ({log.age[log.count > 1][0]:g}), which makes "
                "the likelihood unbounded"
            )
        self.log, self.rule = log, rule
        self.rank = np.arange(len(log.age)) - np.searchsorted(log.system, log.system)
        self.lengths = np.where(self.rank > 0, np.diff(log.age, prepend=0), log.age)
        # For a system with no failure this is -1, which finds the 0 that is appended to the ages.
        last = np.full(len(log.end), -1)
        np.maximum.at(last, log.system, np.arange(len(log.age)))
        rest = log.end - np.append(log.age, 0)[last]
        self.last, self.rest = last[rest > 0], rest[rest > 0]
        self.copies = np.append(log.copies[log.system], log.copies[rest > 0])

    def _ages_after_repair(self, kept: float) -> Array:
        if self.rule == "kijima-1":
            return kept * self.log.age
        # Each pass doubles the number of earlier runs that are counted.
        ages, back = kept * self.lengths, 1
        while back <= self.rank.max():
            ages = ages + np.where(self.rank >= back, kept**back * np.roll(ages, back), 0)
            back *= 2
        return ages

    def best(self, effectiveness: float) -> tuple[Weibull, float]:
        """Return the most likely life at this effectiveness, and its log-likelihood."""
        after = self._ages_after_repair(1 - effectiveness)
        before = np.where(self.rank > 0, np.roll(after, 1), 0)
        start = np.append(before, np.append(after, 0)[self.last])
        end, failed = start + np.append(self.lengths, self.rest), np.arange(len(before))
        has_end = np.ones(len(end), bool)
        runs = RepairLog(start, end, has_end, self.copies, failed, end[failed], self.log.count)
        return power_law_peak(runs)


def fit_at_effectiveness(log: RepairLog, rule: str, effectiveness: float) -> RepairFit:
    """Return the most likely life, where the effectiveness is known."""
    life, height = _Runs(log, rule).best(effectiveness)
    return RepairFit(life=life, effectiveness=effectiveness, log_likelihood=height)


def fit_repairs(log: RepairLog, rule: str, confidence: float = 0.95) -> RepairFit:
    """Return the fit at the likelihood's highest peak. InputError if the log cannot be fitted."""
    from scipy import optimize

    best = cache(_Runs(log, rule).best)
    too_few = InputError("the failures are too few or too regular to fix three parameters")
    if log.failures < _FEWEST_FAILURES:
        raise too_few

    def height(effectiveness: float) -> float:
        try:
            return best(float(effectiveness))[1]
        except InputError:
            raise too_few from None

    heights = np.array([height(value) for value in _SCAN])
    if np.ptp(heights) < 1e-9:
        raise InputError("no system was watched after a repair, so nothing shows its effect")
    padded, peaks = np.pad(heights, 1, constant_values=-np.inf), []
    is_peak = (heights > padded[:-2]) & (heights >= padded[2:])
    for place in np.flatnonzero(is_peak).tolist():
        around = _SCAN[max(place - 1, 0)], _SCAN[min(place + 1, len(_SCAN) - 1)]
        found = optimize.minimize_scalar(
            lambda value: -height(value), bounds=around, method="bounded", options={"xatol": 1e-11}
        )
        candidates = [float(_SCAN[place]), float(found.x)]
        peaks.append(max(candidates, key=height))
    peaks.sort(key=height, reverse=True)
    life, top = best(peaks[0])
    if life.shape > _GREATEST_SHAPE:
        raise too_few
    tried = np.union1d(_SCAN, peaks)
    floor = top - special.chdtri(1, 1 - confidence) / 2
    return RepairFit(
        life=life,
        effectiveness=peaks[0],
        log_likelihood=top,
        ranges=_confidence_ranges(lambda value: floor - height(value), tried),
        peaks=tuple(peaks),
        profile=(tried, np.array([height(value) for value in tried])),
    )


def _confidence_ranges(
    excess: Callable[[float], float], tried: Array
) -> tuple[tuple[float, float], ...]:
    """Return the ranges of effectiveness in which `excess` is 0 or less."""
    inside = np.array([excess(value) <= 0 for value in tried])
    ends = [0.0] if inside[0] else []
    for place in np.flatnonzero(inside[:-1] != inside[1:]):
        start, limit = tried[[place, place + 1] if inside[place] else [place + 1, place]].tolist()
        ends.append(outward_root(excess, start, limit, step=np.inf, tolerance=5e-11))
    if inside[-1]:
        ends.append(1.0)
    return tuple(zip(ends[::2], ends[1::2], strict=True))
