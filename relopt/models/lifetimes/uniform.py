"""The uniform law."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.models.domain import non_negative, positive, require
from relopt.models.lifetimes.base import HazardTrend, Lifetime, quiet
from relopt.models.lifetimes.parameter import Parameter
from relopt.models.likelihood import Intervals, Likelihood, falling_root
from relopt.models.sample import Sample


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

    def final_hazard(self) -> Array:
        return np.full(self.batch_shape, np.inf)

    def hazard_trend(self) -> Array:
        return np.full(self.batch_shape, HazardTrend.RISING)

    def kinks(self) -> list[Array]:
        return [self.low, self.high]

    @classmethod
    def likelihood(cls, sample: Sample) -> Likelihood:
        return _EndsLikelihood(sample)


class _EndsLikelihood(Likelihood):
    """A point is the two ends.

    A unit at risk from age s, the later of its entry and `low`, adds -log(high - s), and
    log(high - t) too if it still runs at t. That grows with `low`, which is therefore the first
    failure. `high` is the last failure, or a root of the score beyond every record.
    """

    caution = (
        "a uniform law's ends are set by the extreme records, so its fitted range tends to be too "
        "narrow, its AIC too good, and a bootstrap too sure"
    )

    def __init__(self, sample: Sample) -> None:
        self._sample = sample.informative()
        self._first_failure = float(self._sample.time[self._sample.failed].min())
        self._oldest = float(self._sample.time.max())
        self._span = self._oldest - self._first_failure

    def value(self, point: Array) -> float:
        sample, (low, high) = self._sample, point
        if low > self._first_failure or high < self._oldest:
            return -np.inf
        running = ~sample.failed
        left = sample.count[running] @ np.log(high - np.maximum(sample.time[running], low))
        return float(left - sample.count @ np.log(high - np.maximum(sample.entry, low)))

    def parameters(self, point: Array) -> dict[str, float]:
        return {"low": float(point[0]), "high": float(point[1])}

    def maximum(self, near: Mapping[str, float] | None = None) -> Array:
        return self._best_with(self._first_failure)

    def uncertainty(self, best: Array, confidence: float) -> tuple[Intervals, bool]:
        """Each end's range in which the profile likelihood falls by less than a limit.

        With r failures the limit is -log(1 - confidence) * r / (r - 1), which is exact for complete
        records: there (first failure - low) / range exceeds x with chance (1 + x) ** (1 - r).
        """
        from scipy.optimize import brentq

        failures, (low, high) = self._sample.failures, best
        level = self.value(best) + float(np.log1p(-confidence)) * failures / (failures - 1)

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
