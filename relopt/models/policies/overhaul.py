"""Overhaul to new every T, with imperfect repairs in between (Kijima's virtual age).

The cost rate is (co + cr M(T)) / T, where M is the expected failures of
`relopt.models.repairable.imperfect_repair`. Under minimal repair M = (T/θ)^β, and the best
interval is θ (co / ((β-1) cr))^(1/β) (Barlow and Hunter, 1960).
"""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.errors import AccuracyError, InputError
from relopt.models.domain import fraction, positive
from relopt.models.lifetimes import Lifetime, Weibull
from relopt.models.numerics.minima import global_minimum, widened
from relopt.models.numerics.roots import Rows
from relopt.models.policies.base import (
    PolicyDistribution,
    PolicyInput,
    PolicyOption,
    ScheduledPolicy,
)
from relopt.models.repairable.imperfect_repair.failures import (
    RULES,
    expected_failures,
    long_run_rate,
)
from relopt.models.repairable.imperfect_repair.kijima2 import share_removed

_MOST_WIDENINGS = 30
# In typical virtual ages: by then a failure rate that levels off has done so.
_SETTLED = 16


class Overhaul(ScheduledPolicy):
    """Overhaul a system to new at a fixed interval, and repair it when it fails in between.

    Parameters
    ----------
    **given
        `life`, the Weibull time to the first failure; `overhaul_cost` and `repair_cost`;
        `effectiveness`, by default 0; and `virtual_age`, which says whether a repair removes that
        share of the last run ("kijima-1") or of the whole age ("kijima-2", the default).

    Raises
    ------
    InputError
        If an input is unknown, missing or out of range, or the life is no Weibull.

    Examples
    --------
    >>> from relopt import Weibull
    >>> policy = Overhaul(life=Weibull(shape=2, scale=10), overhaul_cost=9, repair_cost=1)
    >>> float(policy.best_interval()), float(policy.measures(30)["failures"])
    (30.0, 9.0)
    """

    name = "overhaul"
    title = "Overhaul of a repairable system"
    takes_distribution = PolicyDistribution("life")
    options = (PolicyOption("virtual_age", RULES, default="kijima-2"),)
    measure_names = ("cost_rate", "failures")
    least_saving = 1e-8  # the accuracy of M
    inputs: ClassVar[tuple[PolicyInput, ...]] = (
        PolicyInput(
            "overhaul_cost",
            "Of an overhaul, which makes the system as new.",
            aliases=("co", "preventive cost", "pm cost"),
            unit="money",
        ),
        PolicyInput(
            "repair_cost",
            "Of a failure and its repair, in all.",
            aliases=("cr", "corrective cost", "cm cost", "failure cost"),
            unit="money",
        ),
        PolicyInput(
            "effectiveness",
            "The share of age that a repair removes, from 0 (the default) to 1.",
            aliases=("repair effectiveness", "restoration factor"),
            default=0.0,
            check=fraction,
        ),
    )
    distribution: Weibull

    def __init__(self, **given: object) -> None:
        super().__init__(**given)
        life: Lifetime = self.distribution
        # The expected failures are known for a power-law hazard only.
        if (parameters := life.weibull_parameters()) is None:
            raise InputError("must be a Weibull, as the power law has it", place=("life",))
        self.distribution = Weibull(shape=parameters[0], scale=parameters[1])
        self.rule = str(self.chosen["virtual_age"])

    def measures(self, *decisions: ArrayLike) -> dict[str, Array]:
        """Return the cost rate, and the expected failures between overhauls, at this interval."""
        numbers, life = self.numbers, self.distribution
        interval = np.broadcast_arrays(positive(decisions[0], "interval"), *numbers.values())[0]
        failures = expected_failures(
            interval / life.scale, life.shape, numbers["effectiveness"], self.rule
        )
        cost = (numbers["overhaul_cost"] + numbers["repair_cost"] * failures) / interval
        return {"cost_rate": cost, "failures": failures}

    def cost_without(self) -> Array:
        """Return the long-run cost rate with no overhaul: infinite if failures come ever faster."""
        rate_of = np.vectorize(long_run_rate, otypes=[float])
        life, cost = self.distribution, self.numbers["repair_cost"]
        rate = rate_of(life.shape, self.numbers["effectiveness"], self.rule) / life.scale
        return np.asarray(cost * np.where(cost > 0, rate, 0.0))

    @np.errstate(all="ignore")
    def best_interval(self) -> Array:
        """Return the interval of least cost: infinite where an overhaul does not pay."""
        numbers, shape, scale = self.numbers, self.distribution.shape, self.distribution.scale
        ratio = positive(numbers["overhaul_cost"], "overhaul_cost") / numbers["repair_cost"]
        minimal = np.where(shape > 1, scale * (ratio / (shape - 1)) ** (1 / shape), np.inf)
        minimal, effectiveness = np.broadcast_arrays(minimal, numbers["effectiveness"])
        best, rows = minimal.flatten(), np.flatnonzero(np.isfinite(minimal) & (effectiveness > 0))
        if len(rows):
            rest = self.rearranged(lambda at: np.broadcast_to(at, minimal.shape).ravel()[rows])
            best[rows] = rest._search(best[rows])
        return best.reshape(minimal.shape)

    def _search(self, minimal: Array) -> Array:
        """Return the best intervals of a flat batch, given those under minimal repair."""
        shape, scale, effectiveness, repair_cost, without, _ = np.broadcast_arrays(
            self.distribution.shape,
            self.distribution.scale,
            self.numbers["effectiveness"],
            self.numbers["repair_cost"],
            self.cost_without(),
            minimal,
        )
        typical_age = scale * share_removed(shape, effectiveness) ** (-1 / shape)
        settled = np.where(np.isfinite(without), _SETTLED * typical_age, np.inf)
        # Below this, the overhauls alone cost more than everything does under minimal repair.
        low = 0.9 * minimal * (shape - 1) / shape
        high = 4 * np.maximum(minimal, scale)
        best = np.empty(len(minimal))

        def measures(assets: Rows, times: Array) -> dict[str, Array]:
            return self.rearranged(lambda value: value[assets, None]).measures(times)

        def search_up_to(assets: Rows, end: Array) -> Array:
            """Note the best interval up to `end`, and return 1 where a longer one may beat it."""
            found = global_minimum(
                lambda rows, at: measures(assets[rows], at)["cost_rate"], low[assets], end
            )
            pays = self.pays(found.loss, without[assets])
            best[assets] = np.where(pays, found.interval, np.inf)
            # Once repairs alone cost more than the best so far, no longer interval can beat it.
            late = measures(assets, end[:, None] * [0.5, 1])["failures"]
            late_cost = repair_cost[assets] * (late[:, 1] - late[:, 0]) / (end / 2)
            return np.where((pays & (late_cost > found.loss)) | (end >= settled[assets]), 0.0, 1.0)

        if np.isnan(widened(search_up_to, high, most_steps=_MOST_WIDENINGS)).any():
            raise AccuracyError(
                "the best interval is too long to find: an overhaul gains very little"
            )
        return best
