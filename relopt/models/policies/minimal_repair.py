"""Periodic replacement with minimal repair."""

import math
from collections.abc import Callable

import numpy as np

from relopt.arrays import Array
from relopt.models.policies.renewal_reward import Cycle
from relopt.models.policies.replacement_policy import Policy, has_monotone_hazard


class MinimalRepair(Policy):
    """Replace at fixed times. A failure between them is repaired, and the unit stays as old.

    Failures are then a Poisson process whose mean is the cumulative hazard H, so a cycle of length
    T has one planned replacement and H(T) failures (Barlow and Hunter, 1960, policy II).

    Examples
    --------
    >>> import relopt
    >>> costs = {"preventive_cost": 1, "corrective_cost": 4}
    >>> round(relopt.interval(shape=2, scale=1000, policy="minimal-repair", **costs).interval, 6)
    500.0
    """

    name = "minimal-repair"
    title = "Periodic replacement with minimal repair"
    never = "Run to failure and never replace"
    repairs_minimally = True
    range_is_proven = True

    def cycle(self, interval: Array) -> Cycle:
        failures = self.life.cumulative_hazard(interval)
        return Cycle(running=interval, preventive=1.0, corrective=failures)

    def cycle_and_growth(self, interval: Array) -> tuple[Cycle, Cycle]:
        growth = Cycle(running=1.0, preventive=0.0, corrective=self.life.hazard(interval))
        return self.cycle(interval), growth

    def limit(self) -> Cycle:
        rate = self.life.final_hazard()  # which may be infinite
        return Cycle(
            running=1 / np.maximum(rate, 1), preventive=0.0, corrective=np.minimum(rate, 1)
        )

    def has_one_dip(self) -> bool:
        return has_monotone_hazard(self.life)

    def why_not(self, best_dip: Callable[[], float]) -> str:
        if reason := self._no_wear() or self._free_failure():
            return reason
        if self.life.final_hazard() == 0 and math.isfinite(dip := best_dip()):
            return (
                f"in the limit, a {self.life.name} failure rate falls to 0. That can take very "
                "many lifetimes, and until then the best is to replace every "
                f"{self.time_words(dip)}"
            )
        return self._too_little_wear()
