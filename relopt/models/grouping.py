"""Grouped maintenance: components share the set-up cost of a periodic plant stop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.errors import at
from relopt.models.domain import non_negative, positive, whole
from relopt.models.lifetimes import as_lifetime

MEASURES = ("cost_rate", "setup_cost_rate", "renewal_cost_rate", "repair_cost_rate")


@dataclass(frozen=True, kw_only=True)
class GroupedComponent:
    """A component that is renewed at some plant stops, and minimally repaired in between.

    Parameters
    ----------
    life
        A lifetime, or a SciPy distribution.
    every
        It is renewed at every `every`-th stop.
    renewal_cost, repair_cost
        The cost of one renewal, and of one repair.

    Examples
    --------
    >>> import relopt
    >>> from relopt.models.grouping import GroupedComponent
    >>> life = relopt.Weibull(shape=2, scale=100)
    >>> GroupedComponent(life=life, every=2, renewal_cost=50, repair_cost=300).every
    2
    """

    life: object
    every: ArrayLike
    renewal_cost: ArrayLike
    repair_cost: ArrayLike


def grouping_measures(
    *, interval: ArrayLike, setup_cost: ArrayLike, components: Sequence[GroupedComponent]
) -> dict[str, Array]:
    """Return the long-run cost per unit time of a plant that stops at fixed intervals.

    It is S / T + the sum over components of (p + c * H(k * T)) / (k * T). A component is renewed at
    cost p at every k-th stop, and its cumulative hazard H counts the repairs, each at cost c.

    Parameters
    ----------
    interval
        T, the time between stops. Any number may be an array, and arrays broadcast.
    setup_cost
        S, paid at every stop.
    components
        What is maintained.

    Returns
    -------
    dict
        `cost_rate`, and its parts `setup_cost_rate`, `renewal_cost_rate` and `repair_cost_rate`.

    Raises
    ------
    InputError
        If a number is out of range.

    References
    ----------
    R. Barlow and L. Hunter (1960), "Optimum preventive maintenance policies", Operations Research
    8(1), for periodic renewal with minimal repair.

    Examples
    --------
    >>> import relopt
    >>> from relopt.models.grouping import GroupedComponent, grouping_measures
    >>> life = relopt.Weibull(shape=2, scale=100)
    >>> belt = GroupedComponent(life=life, every=2, renewal_cost=50, repair_cost=300)
    >>> measures = grouping_measures(interval=50, setup_cost=25, components=[belt])
    >>> round(float(measures["cost_rate"]), 6)
    4.0
    """
    interval = positive(interval, "interval")
    setup = non_negative(setup_cost, "setup_cost") / interval
    renewals: Array | float = 0.0
    repairs: Array | float = 0.0
    for index, component in enumerate(components):
        with at("components", index):
            age = whole(component.every, 1, "every") * interval
            failures = as_lifetime(component.life).cumulative_hazard(age)
            renewals = renewals + non_negative(component.renewal_cost, "renewal_cost") / age
            repairs = repairs + non_negative(component.repair_cost, "repair_cost") * failures / age
    values = np.broadcast_arrays(setup + renewals + repairs, setup, renewals, repairs)
    return dict(zip(MEASURES, values, strict=True))
