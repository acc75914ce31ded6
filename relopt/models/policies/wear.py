"""Condition monitoring of gamma degradation: inspect every T, and replace from threshold M on.

With N intervals in a cycle, the probability P that it ends in failure, the time D spent failed (all
from `wear_cycle`) and K = cp + (cf - cp) P, the cost rate is

    (ci N + K + cd D) / (N T)       if a failure is hidden until the next inspection,
    (ci (N - P) + K) / (N T - D)    if it is seen, and the unit replaced at once.

Running on for one more interval costs the more, the more worn the unit is. So for each T the best M
is the one wear at which that interval costs just the best long-run rate, and only T needs a scan.
There are often several minima in T, near whole fractions of the life.
"""

from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.degradation.cycle import mean_passage_time, time_failed, wear_cycle
from relopt.models.domain import non_negative, positive, require
from relopt.models.numerics.minima import Minimum, global_minimum, parabola
from relopt.models.numerics.roots import Rows
from relopt.models.policies.base import PolicyInput, PolicyOption, ScheduledPolicy

# They place the threshold to 1e-9 of the failure level.
_HALVINGS = 30
# Intervals to a life. The scan needs them to see the minima between whole numbers.
_FRACTIONS = np.arange(0.7, 40, 0.17)
_SLOPE_STEP = 1e-4
# Where `wear_cycle` neither overflows nor misses a fall that is too sharp for its nodes.
_STEPS, _LEVELS = (1e-100, 1e100), (1e-9, 1e100)
# The failure level in scales, beyond which SciPy's gamma functions make the search take minutes.
_STEADIEST_SEARCHED = 1e7


def _check_range(values: Array, ends: tuple[float, float], what: str) -> None:
    low, high = ends
    if (bad := (values < low) | (values > high)).any():
        raise AccuracyError(f"{what} must be from {low:g} to {high:g}", bad=bad)


class Monitoring(NamedTuple):
    """The interval is infinite, and the threshold NaN, where inspection does not pay."""

    interval: Array
    threshold: Array
    cost_rate: Array


class GammaWear(ScheduledPolicy):
    """Read a unit's wear at a fixed interval, and replace it once that reaches a threshold.

    Parameters
    ----------
    **given
        `shape_rate`, `scale`, `failure_level`, `inspection_cost`, `preventive_cost`,
        `corrective_cost`, `downtime_cost`, and `failure`: "hidden" or "seen". By default a failure
        is hidden if it has a downtime cost. Wear is 0 when new.

    Raises
    ------
    InputError
        If an input is unknown, missing or out of range.

    Examples
    --------
    >>> costs = {"inspection_cost": 10, "preventive_cost": 1000, "corrective_cost": 5000}
    >>> policy = GammaWear(shape_rate=0.02875, scale=0.0708, failure_level=10, **costs)
    >>> round(float(policy.measures(540, 8.33)["cost_rate"]), 5)
    0.25085
    """

    name = "wear"
    title = "Condition monitoring"
    decisions = ("interval", "threshold")
    measure_names = ("cost_rate", "failure_probability")
    least_saving = 1e-7  # well above the error of `wear_cycle`
    options = (PolicyOption("failure", ("hidden", "seen")),)
    inputs: ClassVar[tuple[PolicyInput, ...]] = (
        PolicyInput(
            "shape_rate",
            "Without readings: wear over a time t is gamma, with this times t as its shape.",
            unit="rate",
            check=positive,
        ),
        PolicyInput(
            "scale", "Without readings: the scale of that gamma distribution.", check=positive
        ),
        PolicyInput(
            "failure_level",
            "The reading at which a unit has failed.",
            aliases=("failure limit", "wear limit"),
            check=positive,
        ),
        PolicyInput("inspection_cost", "Of taking one reading.", aliases=("ci",), unit="money"),
        PolicyInput(
            "preventive_cost",
            "Of replacing a unit in time.",
            aliases=("cp", "pm cost", "planned cost"),
            unit="money",
        ),
        PolicyInput(
            "corrective_cost",
            "Of a failure, with its replacement.",
            aliases=("cf", "cm cost", "failure cost", "unplanned cost"),
            unit="money",
        ),
        PolicyInput(
            "downtime_cost",
            "Per unit of time for which a failure stays hidden.",
            aliases=("cd",),
            default=0.0,
            unit="rate",
        ),
    )

    def __init__(self, **given: object) -> None:
        implied = "hidden" if "downtime_cost" in given else "seen"
        super().__init__(**given)
        self.hidden = (self.chosen["failure"] or implied) == "hidden"

    def measures(self, *decisions: ArrayLike) -> dict[str, Array]:
        """The cost rate, and the share of units that fail, at this interval and threshold."""
        interval = positive(decisions[0], "interval")
        threshold = non_negative(decisions[1], "threshold")
        numbers, scale = self.numbers, self.numbers["scale"]
        is_below = threshold <= numbers["failure_level"]
        require(is_below, threshold, "at most the failure level", "threshold")
        if not self.hidden:
            # No unit lasts to a later reading, and its life would be lost in `N T - D`.
            interval = np.minimum(interval, 4 * self._longest())
        step, level = numbers["shape_rate"] * interval, self._level()
        _check_range(step, _STEPS, "shape_rate times the interval")
        _check_range(level, _LEVELS, "failure_level over scale")
        count, failed, late = wear_cycle(step, threshold / scale, level)
        if (bad := np.isnan(count + failed + late)).any():
            raise AccuracyError("the wear is too nearly certain to be integrated", bad=bad)
        cost, length = self._cost_and_length(interval, count, failed, late)
        rate = (numbers["preventive_cost"] + cost) / length
        return {"cost_rate": rate, "failure_probability": failed + np.zeros_like(rate)}

    def mean_life(self) -> Array:
        """Return the mean life of a new unit that is left to fail."""
        return mean_passage_time(self._level()) / self.numbers["shape_rate"]

    def cost_without(self) -> Array:
        """Return the cost rate with no inspection. A hidden failure then lasts for ever."""
        if self.hidden:
            return self.numbers["downtime_cost"] + np.zeros_like(self.mean_life())
        return self.numbers["corrective_cost"] / self.mean_life()

    def best(self) -> Monitoring:
        """Return the best of all minima, for each asset of a flat batch."""
        policy = self._flat()
        numbers, without = policy.numbers, policy.cost_without()
        positive(numbers["inspection_cost"], "inspection_cost")
        if (bad := policy._level() > _STEADIEST_SEARCHED).any():
            raise AccuracyError(
                f"failure_level is over {_STEADIEST_SEARCHED:,.0f} times the scale, which is too "
                "steady for the search. Such wear needs no readings: every unit fails at about the "
                f"age of {policy.mean_life()[bad][0]:.4g}, so replace it just before that",
                bad=bad,
            )
        if policy.hidden:
            dearer = numbers["corrective_cost"] >= numbers["preventive_cost"]
            need = "at least the preventive cost, as it includes the replacement"
            require(dearer, numbers["corrective_cost"], need, "corrective_cost")
        assets, life = np.arange(len(without)), policy.mean_life()

        # The threshold is set by a guess at the best rate, whose error is squared in the cost.
        rate = (numbers["preventive_cost"] + numbers["inspection_cost"]) / life
        for _ in range(2):
            coarse = life[:, None] * np.geomspace(0.003, 0.8, 9)
            rate = policy._cost_at_rate(rate, assets, coarse).min(axis=1)
        # Below this, the inspections alone cost more than that rate.
        low = np.minimum(0.7 * numbers["inspection_cost"] / rate, life / 4)
        # Where an interval's wear is less than the scatter at failure, there are no such minima.
        fractions = _FRACTIONS[np.sqrt(policy._level().max()) / 1.5 > _FRACTIONS]
        loss, candidates = partial(policy._cost_at_rate, rate), life[:, None] / fractions
        # A loose tolerance will do, as the polish follows, each time with a better rate.
        interval, rate = global_minimum(
            loss, low, policy._longest(), points=30, candidates=candidates, tolerance=3e-4
        )
        for _ in range(2):
            interval, rate = policy._polished(interval, rate)
        threshold = policy._threshold(interval, rate)
        rate = policy.measures(interval, threshold)["cost_rate"]
        pays = self.pays(rate, without)
        return Monitoring(
            np.where(pays, interval, np.inf),
            np.where(pays, threshold, np.nan),
            np.where(pays, rate, without),
        )

    def best_age(self) -> Minimum:
        """The best age at which to replace with no readings, and its cost; infinite if none."""
        policy = self._flat()
        policy.numbers["inspection_cost"] = np.zeros(())

        def cost(rows: Rows, ages: Array) -> Array:
            return policy.of_assets(rows).measures(ages, 0.0)["cost_rate"]

        longest, without = policy._longest(), policy.cost_without()
        age, rate = global_minimum(cost, 1e-6 * longest, longest)
        pays = self.pays(rate, without)
        return Minimum(np.where(pays, age, np.inf), np.where(pays, rate, without))

    def of_assets(self, rows: Rows) -> Self:
        """Return the policy for these assets of a flat batch, with its numbers as columns."""
        return self.rearranged(lambda value: value[rows, None])

    def _flat(self) -> Self:
        """Return a copy whose numbers all have shape (assets,)."""
        flat = self.rearranged(np.asarray)
        columns = map(np.ravel, np.broadcast_arrays(*self.numbers.values()))
        flat.numbers = dict(zip(self.numbers, columns, strict=True))
        return flat

    def _level(self) -> Array:
        """Return the failure level in units of the scale."""
        return self.numbers["failure_level"] / self.numbers["scale"]

    def _longest(self) -> Array:
        """Return an age by which nearly every unit has failed: six standard deviations late."""
        level = self._level()
        return np.asarray((level + 6 * np.sqrt(level) + 12) / self.numbers["shape_rate"])

    def _cost_and_length(
        self, interval: Array, count: Array | float, failed: Array, late: Array
    ) -> tuple[Array, Array]:
        """Return the cost, less a planned replacement, and the length of `count` intervals.

        `late` is the time spent failed, in units of 1 / shape_rate.
        """
        numbers = self.numbers
        down = late / numbers["shape_rate"]
        extra = (numbers["corrective_cost"] - numbers["preventive_cost"]) * failed
        if self.hidden:
            cost = numbers["inspection_cost"] * count + extra + numbers["downtime_cost"] * down
            return cost, count * interval
        return numbers["inspection_cost"] * (count - failed) + extra, count * interval - down

    def _threshold(self, interval: Array, rate: Array) -> Array:
        """Return the wear from which one more interval costs more than `rate`, by bisection."""
        step, level = self.numbers["shape_rate"] * interval, self._level()
        low, high = np.zeros_like(step), np.ones_like(step)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            margin = level * (1 - middle)
            risks = special.gammaincc(step, margin), time_failed(step, margin)
            cost, length = self._cost_and_length(interval, 1.0, *risks)
            run_on = cost < rate * length
            low, high = np.where(run_on, middle, low), np.where(run_on, high, middle)
        return np.asarray(self.numbers["failure_level"] * np.where(high == 1, high, low))

    def _cost_at_rate(self, rate: Array, rows: Rows, intervals: Array) -> Array:
        """Return these assets' cost rates, with the thresholds that `rate` would make best."""
        part = self.of_assets(rows)
        return part.measures(intervals, part._threshold(intervals, rate[rows, None]))["cost_rate"]

    def _polished(self, interval: Array, rate: Array) -> tuple[Array, Array]:
        """Return the interval after one Newton step in its logarithm, and the cost before it."""
        shift, bend, cost = parabola(partial(self._cost_at_rate, rate), interval, _SLOPE_STEP)
        # A bend lost in rounding, or a long step, means a flat stretch or an end of the scan.
        is_trusted = (bend > 1e-13 * cost) & (abs(shift) < 0.01)
        return interval * np.exp(np.where(is_trusted, shift, 0.0)), cost
