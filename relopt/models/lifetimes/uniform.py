"""The uniform distribution, and its likelihood, whose peak may lie on an edge or a kink."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.domain import non_negative, positive, require
from relopt.models.lifetimes.base import HazardTrend, Lifetime, Parameter, quiet
from relopt.models.lifetimes.probability_plot import Paper
from relopt.models.likelihood.base import Intervals, Likelihood, Pinned, falling_root, no_maximum
from relopt.models.likelihood.profile import Region
from relopt.models.likelihood.sample import Sample


class Uniform(Lifetime):
    """A time that is as likely anywhere between two ends, and never outside them.

    Parameters
    ----------
    low
        The shortest time, 0 or more.
    high
        The longest, above `low`. Both may be arrays.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from relopt import Uniform
    >>> Uniform(low=2, high=6).survival([1, 3, 7]).round(4)
    array([1.  , 0.75, 0.  ])
    """

    name = "uniform"
    comparable_by_aic = False
    inputs: ClassVar = {
        "low": Parameter("The shortest time.", ("shortest life",), positive=False, is_time=True),
        "high": Parameter("The longest time.", ("longest life",), is_time=True),
    }

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low = non_negative(low, "low")
        self.high = positive(high, "high")
        require(self.high > self.low, self.high, "above low", "high")

    @quiet
    def cumulative_hazard(self, time: ArrayLike) -> Array:
        inside = np.clip(time, self.low, self.high)
        return np.asarray(np.log1p((inside - self.low) / (self.high - inside)))

    @quiet
    def hazard(self, time: ArrayLike) -> Array:
        return np.where(
            np.less(time, self.low), 0.0, 1 / np.maximum(np.subtract(self.high, time), 0.0)
        )

    def time_at_hazard(self, cumulative_hazard: ArrayLike) -> Array:
        total, width = np.asarray(cumulative_hazard, dtype=np.float64), self.high - self.low
        early, late = self.low - width * np.expm1(-total), self.high - width * np.exp(-total)
        return np.where(total < 0.5, early, late)

    def mean(self) -> Array:
        return (self.low + self.high) / 2

    def restricted_mean(self, time: ArrayLike) -> Array:
        past_low = np.clip(time, self.low, self.high) - self.low
        lost = past_low * (past_low / (self.high - self.low)) / 2
        return np.asarray(np.minimum(time, self.high) - lost)

    def closed_partial_mean(self, time: ArrayLike) -> Array:
        end = np.clip(time, self.low, self.high)
        return np.asarray((end - self.low) / (self.high - self.low) * (end + self.low) / 2)

    def final_hazard(self) -> Array:
        return np.full(self.batch_shape, np.inf)

    def hazard_trend(self) -> Array:
        return np.full(self.batch_shape, HazardTrend.RISING)

    def kinks(self) -> list[Array]:
        return [self.low, self.high]

    def paper(self) -> Paper:
        return Paper("uniform", np.asarray, np.asarray, log_time=False)

    @classmethod
    def likelihood_given(cls, sample: Sample, known: Mapping[str, float]) -> Likelihood:
        raise InputError(
            "a uniform distribution has no shape, and cannot be fitted with a known end"
        )

    @classmethod
    def likelihood(cls, sample: Sample) -> Likelihood:
        if sample.informative().has_intervals:
            return IntervalEndsLikelihood(sample)
        return EndsLikelihood(sample)


class EndsLikelihood(Likelihood):
    """The likelihood of a uniform distribution. A point is the two ends.

    A unit at risk from age s, the later of its entry and `low`, adds -log(high - s), and
    log(high - t) too if it still runs at t. That grows with `low`, which is therefore the first
    failure. `high` is the last failure, or a root of the score beyond every record.
    """

    irregularity = (
        "a uniform distribution's ends are set by the extreme records, so its fitted range tends "
        "to be too narrow, its AIC too good, and a bootstrap too sure"
    )

    def __init__(self, sample: Sample) -> None:
        self._sample = sample.informative()
        self._first_failure = float(self._sample.time[self._sample.failed].min())
        self._oldest = float(self._sample.time.max())
        self._last_alive = float(self._sample.last_seen.max())
        self._span = self._oldest - self._first_failure
        self.free = {"low": 0, "high": 1}

    def value(self, point: Array) -> float:
        sample, (low, high) = self._sample, point
        if not 0 <= low <= self._first_failure or high < self._oldest:
            return -np.inf
        running = ~sample.failed
        left = sample.count[running] @ np.log(high - np.maximum(sample.time[running], low))
        return float(left - sample.count @ np.log(high - np.maximum(sample.entry, low)))

    def parameters(self, point: Array) -> dict[str, float]:
        return {"low": float(point[0]), "high": float(point[1])}

    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        return self._best_with(self._first_failure)

    def drop(self, confidence: float) -> float:
        """Return -log(1 - confidence) * r / (r - 1) for r failures, in place of chi-square's.

        That is exact for the ends of complete records: there (first failure - low) / range exceeds
        x with probability (1 + x) ** (1 - r).
        """
        failures = self._sample.failures
        return -float(np.log1p(-confidence)) * failures / max(failures - 1, 1)

    def limits(self, best: Array, index: int) -> tuple[float, float]:
        # Just under 0, so that there is a way down from a low end of 0.
        return -1e-300, 1e12 * self._oldest

    def parameter_bounds(self, best: Array, confidence: float) -> Intervals | None:
        return self.uncertainty(best, confidence)[0]

    def pin(self, best: Array, log_age: float) -> tuple[Array, Pinned]:
        """Reparametrize by an angle, which swings the width between its least and greatest.

        The peak is often at one of these, and so becomes a smooth one with no plateau beside it.
        """

        def pinned(log_age: float, hazard: float, rest: Array) -> Array:
            age, failed, left = np.exp(log_age), -np.expm1(-hazard), np.exp(-hazard)
            least, most = self._log_widths(age, failed, left)
            if not least <= most:
                return np.full(2, np.nan)
            width = np.exp(least + (most - least) * np.sin(rest[0]) ** 2)
            low = np.clip(age - failed * width, 0.0, self._first_failure)
            return np.array([low, max(age + left * width, self._last_alive)])

        age, width = np.exp(log_age), best[1] - best[0]
        failed = (age - best[0]) / width
        share = 0.5
        if 0 < failed < 1:
            least, most = self._log_widths(age, failed, 1 - failed)
            share = np.clip((np.log(width) - least) / (most - least), 0, 1) if most > least else 0
        return np.arcsin(np.sqrt([share])), pinned

    def _log_widths(self, age: float, failed: float, left: float) -> tuple[float, float]:
        """Return the logs of the least and greatest width, with this share failed by `age`."""
        reaching = (age - self._first_failure) / failed, (self._last_alive - age) / left
        least = np.nanmax([*reaching, 1e-12 * self._oldest])
        return float(np.log(least)), float(np.log(age) - np.log(failed))

    def uncertainty(self, best: Array, confidence: float) -> tuple[Intervals, bool]:
        """Return each end's range in which the profile likelihood falls by less than `drop`."""
        from scipy.optimize import brentq

        low, high = best
        level = self.value(best) - self.drop(confidence)

        def spare_at_low(end: float) -> float:
            return self.value(self._best_with(end)) - level

        def spare_at_high(end: float) -> float:
            return max(self.value(np.array([low, end])) - level, -1e3)

        least_low, least_high, tolerance = 0.0, self._oldest, 1e-14 * self._span
        if spare_at_low(least_low) < 0:
            least_low = brentq(spare_at_low, least_low, low, xtol=tolerance)
        if spare_at_high(least_high) < 0:
            least_high = brentq(spare_at_high, least_high, high, xtol=tolerance)
        log_reach = falling_root(lambda x: spare_at_high(high + self._span * np.exp(x)), 0.0, 100.0)
        most_high = float(high + self._span * np.exp(log_reach))
        intervals = {"low": (least_low, float(low)), "high": (least_high, most_high)}
        return intervals, bool(most_high > 10 * high)

    def _best_with(self, low: float) -> Array:
        """Return the best point with this low end."""
        from scipy.optimize import brentq

        sample, running = self._sample, ~self._sample.failed
        ends, starts = np.maximum(sample.time[running], low), np.maximum(sample.entry, low)

        def score(high: float) -> float:
            gained = sample.count[running] @ (1 / (high - ends))
            return float(gained - sample.count @ (1 / (high - starts)))

        # Late entry can give the score several roots. It is negative beyond the last of these.
        reach = 2 * (self._oldest - low) * sample.count.sum()
        grid = self._oldest + np.geomspace(1e-15 * self._oldest, reach, 100)
        rising = np.array([score(high) > 0 for high in grid])
        peaks = [
            brentq(score, grid[turn], grid[turn + 1], xtol=1e-16 * self._oldest)
            for turn in np.flatnonzero(rising[:-1] & ~rising[1:])
        ]
        return max((np.array([low, high]) for high in [self._oldest, *peaks]), key=self.value)


class IntervalEndsLikelihood(EndsLikelihood):
    """The uniform likelihood where some failures are interval-censored.

    An interval adds the log of its overlap with the range. The likelihood has kinks where an end
    passes an inspection, and a bracketed root of the score finds a peak on one as well.
    """

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        sample = self._sample
        spans = sample.rows(sample.in_interval | ~sample.failed)
        self._starts, self._counts = spans.last_seen, spans.count
        self._ends = np.where(spans.failed, spans.time, np.inf)
        self._entries, which = np.unique(sample.entry, return_inverse=True)
        self._entered = np.bincount(which, sample.count)

    def value(self, point: Array) -> float:
        low, high = point
        if not (0 <= low <= self._first_failure and high >= self._last_alive):
            return -np.inf
        overlaps, ranges = self._lengths(low, high)
        return float(self._counts @ np.log(overlaps) - self._entered @ np.log(ranges))

    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        # Without late entry there is one peak, the likelihood being log-concave in 1 / width and
        # low / width. With it, a grid looks for others.
        points = 12 if self._entries.any() else 2
        lows = np.linspace(0, self._first_failure, points)
        found = _peaks(lambda low: self._low_score(*self._best_with(low)), lows)
        best = max((self._best_with(low) for low in found), key=self.value)
        peak, step = self.value(best), 1e-3 * (best[1] - best[0])
        beside = [best + np.array([0, step]), best - np.array([0, step])]
        beside += [self._best_with(low) for low in (best[0] - step, best[0] + step)]
        # A neighbour that is as high shows a ridge, with no single maximum.
        if any(self.value(point) >= peak - 1e-13 * (1 + abs(peak)) for point in beside):
            raise no_maximum()
        return best

    def drop(self, confidence: float) -> float:
        """Return chi-square's drop, unless an exact failure can put the peak on an edge."""
        if (self._sample.failed & ~self._sample.in_interval).any():
            return super().drop(confidence)
        return Likelihood.drop(self, confidence)

    def uncertainty(self, best: Array, confidence: float) -> tuple[Intervals, bool]:
        ranges = Region(self, best, self.value(best), self.drop(confidence)).parameters()
        intervals = {name: (max(low, 0.0), high) for name, (low, high) in ranges.items()}
        return intervals, bool(intervals["high"][1] > 10 * best[1])

    def _lengths(self, low: float, high: float) -> tuple[Array, Array]:
        overlaps = np.minimum(self._ends, high) - np.maximum(self._starts, low)
        return np.maximum(overlaps, 0.0), high - np.maximum(self._entries, low)

    def _low_score(self, low: float, high: float) -> float:
        overlaps, ranges = self._lengths(low, high)
        gained = (self._entered / ranges)[self._entries <= low].sum()
        return float(gained - (self._counts / overlaps)[self._starts <= low].sum())

    def _best_with(self, low: float) -> Array:
        def score(high: float) -> float:
            overlaps, ranges = self._lengths(low, high)
            gained = (self._counts / overlaps)[self._ends > high].sum()
            return float(gained - (self._entered / ranges).sum())

        reach = 2 * self._oldest * self._sample.count.sum()
        beyond = np.geomspace(1e-3 * self._oldest, reach, 30 if self._entries.any() else 6)
        highs = _peaks(score, self._last_alive + np.append(0, beyond))
        return max((np.array([low, high]) for high in highs), key=self.value)


def _peaks(score: Callable[[float], float], grid: Array) -> list[float]:
    """Return the places where `score` turns negative, and each end of `grid` that it points to."""
    from scipy.optimize import brentq

    def bounded(x: float) -> float:
        # Brent's method needs finite values, and only the sign matters.
        return float(np.arctan(np.nan_to_num(score(x), nan=np.inf)))

    rising = np.array([bounded(x) > 0 for x in grid])
    peaks = [
        brentq(bounded, grid[turn], grid[turn + 1], xtol=1e-15 * grid[turn + 1], maxiter=300)
        for turn in np.flatnonzero(rising[:-1] & ~rising[1:])
    ]
    if not rising[0]:
        peaks.append(grid[0])
    if rising[-1]:
        peaks.append(grid[-1])
    return peaks
