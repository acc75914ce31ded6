"""Grouped maintenance: components share the set-up cost of a periodic plant stop."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.errors import at
from relopt.models.domain import non_negative, positive, whole
from relopt.models.lifetimes import as_lifetime

MEASURES = ("cost_rate", "setup_cost_rate", "renewal_cost_rate", "repair_cost_rate")


@dataclass(frozen=True, kw_only=True)
class GroupedComponent:
    """Renewed at every `every`-th stop, and minimally repaired when it fails in between."""

    life: Any
    every: ArrayLike
    renewal_cost: ArrayLike
    repair_cost: ArrayLike


def grouping_measures(
    *, interval: ArrayLike, setup_cost: ArrayLike, components: Sequence[GroupedComponent]
) -> dict[str, Array]:
    """Cost per unit time: S / T + the sum of (p + c * H(k * T)) / (k * T), and its three parts."""
    interval = positive(interval, "interval")
    setup = non_negative(setup_cost, "setup_cost") / interval
    renewals: Any = 0.0
    repairs: Any = 0.0
    for index, component in enumerate(components):
        with at("components", index):
            age = whole(component.every, 1, "every") * interval
            failures = as_lifetime(component.life).cumulative_hazard(age)
            renewals = renewals + non_negative(component.renewal_cost, "renewal_cost") / age
            repairs = repairs + non_negative(component.repair_cost, "repair_cost") * failures / age
    values = np.broadcast_arrays(setup + renewals + repairs, setup, renewals, repairs)
    return dict(zip(MEASURES, values, strict=True))
