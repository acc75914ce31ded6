"""Age replacement."""

from collections.abc import Callable, Collection

import numpy as np

from relopt.arrays import Array, Indices
from relopt.errors import InputError
from relopt.models.lifetimes import Lifetime
from relopt.models.numerics.quadrature import integrate
from relopt.models.policies.base import PolicyInput
from relopt.models.policies.renewal_reward import Cycle, either
from relopt.models.policies.replacement_policy import Policy, has_monotone_hazard

# The discount rate times the median life, beyond which little is left of a failure's cost.
_MOST_DISCOUNTING = 10


class AgeReplacement(Policy):
    """Replace a unit when it fails, or when it reaches a set age.

    With survival R and F = 1 - R, a cycle runs for the integral of R from 0 to the age T, and ends
    in a planned replacement with probability R(T) or in a failure with probability F(T) (Barlow and
    Hunter, 1960, policy I). With a `discount` rate d each amount at time t is weighted by exp(-d
    t), which makes the cost rate the constant rate of equal present value (Fox, 1966). With a
    `revenue`, output at age t is exp(-decay t).

    Examples
    --------
    >>> import relopt
    >>> costs = {"preventive_cost": 1, "corrective_cost": 5}
    >>> round(relopt.interval(shape=2.5, scale=1000, policy="age", **costs).interval, 3)
    493.047
    """

    name = "age"
    title = "Age replacement"
    action = "Replace at age"
    range_is_proven = True
    inputs = (
        PolicyInput(
            "discount",
            "Continuous, per unit of time.",
            aliases=("discount rate",),
            default=0.0,
            unit="rate",
        ),
        PolicyInput("revenue", "Per unit time when new: aim at profit.", default=0.0),
        PolicyInput(
            "decay",
            "The rate at which output fades.",
            aliases=("decay rate",),
            default=0.0,
            unit="rate",
        ),
    )

    @classmethod
    def check_given(cls, names: Collection[str]) -> None:
        super().check_given(names)
        if "decay" in names and "revenue" not in names:
            raise InputError("a decay rate needs a revenue, to price the output that is lost")
        if "discount" in names and ("revenue" in names or "preventive_time" in names):
            raise InputError("discounting goes with costs alone, not with stop times or revenue")

    def cycle(self, interval: Array) -> Cycle:
        return self._until(interval)

    def cycle_and_growth(self, interval: Array) -> tuple[Cycle, Cycle]:
        hazard = self.life.hazard(interval)
        # The common factor left out is the discounted survival.
        growth = Cycle(
            running=1.0,
            output=np.exp(-self.numbers["decay"] * interval),
            preventive=-hazard - self.numbers["discount"],
            corrective=hazard,
        )
        return self.cycle(interval), growth

    def limit(self) -> Cycle:
        discount, decay = self.numbers["discount"], self.numbers["decay"]
        mean = self.life.mean()
        whole = Cycle(running=mean, preventive=0.0, corrective=1.0)
        if discount.any() or decay.any():
            shape = np.broadcast_shapes(discount.shape, decay.shape, (1, 1))
            # A survival of exp(-600) is as good as 0, and has not yet underflowed.
            end = np.fmin(self.life.time_at_hazard(600.0), 1e300) + np.zeros(shape)
            faded = self._until(end)
            whole.running = np.where(discount > 0, faded.running, mean)
            whole.output = np.where(decay > 0, faded.output, whole.running)
            whole.corrective = faded.corrective
        # With an infinite mean life, the cycle is all running.
        output = np.where(decay > 0, 0.0, 1.0)
        endless = Cycle(running=1.0, output=output, preventive=0.0, corrective=0.0)
        return either(np.isinf(whole.running), endless, whole)

    def shortest_interval(self, typical_life: Array) -> Array:
        # Heavy discounting shortens the horizon, and so the best interval too.
        return np.minimum(super().shortest_interval(typical_life), 0.3 / self.numbers["discount"])

    def longest_interval(self) -> Array:
        # So few units get older than this that replacing them can save nothing measurable.
        return self.life.time_at_hazard(50.0)

    def has_one_dip(self) -> bool:
        return self.aim.follows_hazard and has_monotone_hazard(self.life)

    def why_not(self, best_dip: Callable[[], float]) -> str:
        if not self.aim.follows_hazard:
            return "no interval earns back the cost of preventive work"
        if reason := self._no_wear():
            return reason
        if self._is_discounted_away():
            return "the discount rate leaves almost nothing of a future failure's cost"
        reason = self._costly_prevention() or self._infinite_mean()
        return reason or self._too_little_wear()

    @classmethod
    def remarks(cls, given: Collection[str]) -> dict[str, str]:
        if "discount" in given:
            return {"discounting": "the cost rate is the constant rate with the same present value"}
        return {}

    @classmethod
    def for_reliability_alone(cls, given: Collection[str]) -> dict[str, float]:
        return {"decay": 0.0} if "decay" in given else {}

    def _is_discounted_away(self) -> bool:
        """Return True if the discount rate is absurdly high, as a yearly rate is for hours."""
        median = self.life.time_at_hazard(np.log(2))
        return bool(np.any(self.numbers["discount"] * median > _MOST_DISCOUNTING))

    def _until(self, age: Array) -> Cycle:
        """Return the cycle that ends at failure or at `age`."""
        life, discount, decay = self.life, self.numbers["discount"], self.numbers["decay"]
        total = life.cumulative_hazard(age)
        survives, fails = np.exp(-total), -np.expm1(-total)
        running = output = life.restricted_mean(age)
        if discount.any():
            present_value = np.exp(-discount * age)
            alive, dead = _discounted_integrals(life, age, discount)
            running = output = np.where(discount > 0, alive, running)
            survives = present_value * survives
            fails = present_value * fails + discount * dead  # by parts
        if decay.any():
            faded, _ = _discounted_integrals(life, age, decay)
            output = np.where(decay > 0, faded, output)
        return Cycle(running=running, output=output, preventive=survives, corrective=fails)


def _discounted_integrals(life: Lifetime, age: Array, rate: Array) -> Array:
    """Return the integrals to `age` of exp(-rate t) R(t) and of exp(-rate t) F(t)."""

    def as_column(value: Array) -> Array:
        return np.broadcast_to(value, age.shape).reshape(-1, 1)

    distribution, ends, rates = life.rearranged(as_column), as_column(age), as_column(rate)

    def integrand(rows: Indices, time: Array) -> Array:
        total = distribution.rearranged(lambda value: value[rows]).cumulative_hazard(time)
        probabilities = np.array([np.exp(-total), -np.expm1(-total)])
        return np.asarray(np.exp(-rates[rows] * time) * probabilities)

    # Split the range wherever either factor changes its scale.
    starts = np.zeros_like(ends)
    survival_falls = distribution.time_at_hazard(np.array([0, 1e-4, 1, 40])) + starts
    weight_falls = np.array([4, 40, 700]) / rates
    kinks = [kink + starts for kink in distribution.kinks()]
    breaks = np.fmin(np.hstack([starts, survival_falls, *kinks, weight_falls, ends]), ends)
    return integrate(integrand, breaks, tolerance=1e-10).reshape(2, *age.shape)
