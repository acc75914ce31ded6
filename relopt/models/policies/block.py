"""Block replacement."""

from collections.abc import Callable
from operator import itemgetter

import numpy as np

from relopt.arrays import Array
from relopt.models.lifetimes import HazardTrend
from relopt.models.policies.renewal_reward import Cycle
from relopt.models.policies.replacement_policy import Policy
from relopt.models.renewal import renewal_function


class BlockReplacement(Policy):
    """Replace at fixed times. A failure between them renews the unit, and the schedule goes on.

    A cycle of length T has one planned replacement and M(T) failures, where M is the life's
    renewal function (Barlow and Proschan, Mathematical Theory of Reliability, 1965, chapter 4).

    Examples
    --------
    >>> import relopt
    >>> costs = {"preventive_cost": 1, "corrective_cost": 5}
    >>> round(relopt.interval(shape=2.5, scale=1000, policy="block", **costs).interval)
    478
    """

    name = "block"
    title = "Block replacement"
    range_is_proven = True
    is_slow = True
    assets_at_once = 32  # few enough that their renewal functions stay cached
    # The scan uses a rough renewal function, which can misplace a minimum slightly.
    bracket_margin = 1.001

    def cycle(self, interval: Array) -> Cycle:
        failures, _ = self._renewals(interval)
        return Cycle(running=interval, preventive=1.0, corrective=failures)

    def cycle_and_growth(self, interval: Array) -> tuple[Cycle, Cycle]:
        failures, rate = self._renewals(interval)
        cycle = Cycle(running=interval, preventive=1.0, corrective=failures)
        return cycle, Cycle(running=1.0, preventive=0.0, corrective=rate)

    def limit(self) -> Cycle:
        # Failures come at the rate 1 / mean, which is 0 if the mean is infinite.
        mean = self.life.mean()
        endless = np.isinf(mean)
        return Cycle(
            running=np.where(endless, 1.0, mean),
            preventive=0.0,
            corrective=np.where(endless, 0.0, 1.0),
        )

    def longest_interval(self) -> Array:
        mean = self.life.mean()
        # After so many lives the renewal function is nearly straight.
        longest = np.fmin(16 * mean, 4 * self.life.time_at_hazard(50.0))
        # Nothing beats a limit of 0 or pays without wear-out, and each range of times is costly.
        no_wear = np.isin(self.life.hazard_trend(), (HazardTrend.FALLING, HazardTrend.CONSTANT))
        return np.where(np.isinf(mean) | no_wear, 0.0, longest)

    def why_not(self, best_dip: Callable[[], float]) -> str:
        reason = self._no_wear() or self._costly_prevention()
        return reason or self._infinite_mean() or self._too_little_wear()

    def _renewals(self, interval: Array) -> tuple[Array, Array]:
        """Return the renewal function and the renewal density at each interval."""
        if not self.life.batch_shape:
            return renewal_function(self.life, interval, rough=self.rough)
        failures, rate = np.empty((2, *interval.shape))
        for row, times in enumerate(interval):
            own_life = self.life.rearranged(itemgetter((row, 0)))
            failures[row], rate[row] = renewal_function(own_life, times, rough=self.rough)
        return failures, rate
