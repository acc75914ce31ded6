"""Limits that assets share, such as a crew's hours: the best plans within them.

`models.shared_limits` does the search. Here are the limits as the user gives them, what keeping to
them comes to, and the least that would do where no plan does.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import NamedTuple, NoReturn, Self, cast

import numpy as np

from relopt.arguments import argument, by_name, entry_of
from relopt.arrays import Array
from relopt.errors import InputError, at, quote
from relopt.maintenance.distributions import one_number
from relopt.maintenance.wording import span_words
from relopt.models.domain import non_negative, positive
from relopt.models.numerics.roots import Rows
from relopt.models.shared_limits import Allocation, allocate
from relopt.problem.expression import read_number
from relopt.records.cells import folded
from relopt.report.rounding import MOST_TYPED_DIGITS, rounded

# Every job has these two resources already, as its cost and its stop time.
_INPUT_NAMED = dict.fromkeys(("cost", "costs", "money", "budget"), "cost") | dict.fromkeys(
    ("time", "downtime", "down time"), "time"
)
_LEAST_DIGITS = 5


def amounts_by_name(keyword: str, given: object) -> dict[str, float]:
    """Return an argument's amounts of resources, from a mapping or from NAME=VALUE texts."""
    amounts: dict[str, float] = {}
    for name, value in by_name(keyword, cast(Mapping[str, object], given)).items():
        with at(entry_of(keyword, name)):
            number = read_number(value) if isinstance(value, str) else value
        if not folded(name) or folded(name) in map(folded, amounts):
            raise InputError(f"{argument(keyword)} needs a name of its own for {quote(name)}")
        amounts[name] = float(non_negative(one_number(number, keyword), entry_of(keyword, name)))
    return amounts


def input_behind(resource: str) -> str | None:
    """Return "cost" or "time" if a resource is one of those, under any of its names."""
    return _INPUT_NAMED.get(folded(resource))


@dataclass(frozen=True)
class Limits:
    """The most of each resource that all assets together may use in the time `per`."""

    amounts: Mapping[str, float]
    per: float

    @classmethod
    def of(cls, limit: object, per: object) -> Self | None:
        """Return the limits that these two arguments give, if any."""
        amounts = amounts_by_name("limit", limit)
        if not amounts:
            if per is not None:
                raise InputError(f"{argument('per')} goes with {argument('limit')}")
            return None
        if per is None:
            raise InputError(
                f"give the span of time that a limit holds for, in the lives' own unit: for a "
                f"year, {argument('per', 8760)} if that is hours, or {argument('per', 365)} if days"
            )
        return cls(amounts, float(positive(one_number(per, "per"), argument("per"))))

    @property
    def own_resources(self) -> list[str]:
        """The resources whose amounts for each job must be given besides costs and times."""
        return [name for name in self.amounts if not input_behind(name)]


class LimitUse(NamedTuple):
    """How a plan stands to one limit. Amounts are over the limits' span of time."""

    name: str
    limit: float
    used: float
    price: float
    """What one more unit is worth, in money or in downtime: the Lagrange multiplier."""
    used_alone: float
    """By the plan that ignores the limits."""


class Sharing(NamedTuple):
    """What keeping to the limits comes to."""

    per: float
    limits: list[LimitUse]
    cost: float
    """The money or downtime that they cost, over `per`."""
    gap: float
    """The most that a better plan could save over `per`; 0 if this one is proven optimal."""


class PlantCurves(ABC):
    """What a command brings to the search: its assets' curves, and the way back to its plans."""

    alone: Array
    """Each asset's best interval with no limit."""

    @abstractmethod
    def curves(self, rows: Rows, times: Array) -> Array:
        """Return the rates of loss and of each limited use, for all units of these assets."""

    @abstractmethod
    def grid(self) -> Array:
        """Return a row of intervals for each asset, as `allocate` takes them."""

    @abstractmethod
    def move_plans(self, found: Allocation) -> None:
        """Give each plan its interval within the limits."""

    @abstractmethod
    def record_uses(self, uses: Sequence[dict[str, float]]) -> None:
        """Give each plan its use of each limited resource."""

    def at(self, intervals: Array) -> Array:
        """Return each asset's loss and uses at its interval."""
        return self.curves(np.arange(len(intervals)), intervals[:, None])[:, :, 0]

    def least(self, curve: int, limited: Sequence[int], rates: Array) -> Allocation | None:
        """Return the plan with the least sum of one curve, and the `limited` ones within rates."""

        def chosen(rows: Rows, times: Array) -> Array:
            return self.curves(rows, times)[[curve, *limited]]

        return allocate(chosen, self.grid(), self.alone, rates)


def share_limits(plant: PlantCurves, limits: Limits, unit: str | None) -> Sharing:
    """Move the plans from each asset's own best interval to the best within the limits.

    Raises InputError, with the least that would do, if no plan meets them.
    """
    rates = np.array([*limits.amounts.values()]) / limits.per
    alone = plant.at(plant.alone)
    found = Allocation(plant.alone, np.zeros(len(rates)), 0.0)
    if (alone[1:].sum(axis=1) > rates).any():
        found = plant.least(0, range(1, len(alone)), rates) or _refuse(plant, limits, rates, unit)
        plant.move_plans(found)
    within = plant.at(found.intervals)
    each_asset = (within[1:].T * limits.per).tolist()
    plant.record_uses([dict(zip(limits.amounts, uses, strict=True)) for uses in each_asset])
    used, used_alone = ((each[1:].sum(axis=1) * limits.per).tolist() for each in (within, alone))
    columns = limits.amounts, limits.amounts.values(), used, found.prices.tolist(), used_alone
    cost = max(float((within[0] - alone[0]).sum()), 0) * limits.per
    return Sharing(limits.per, list(map(LimitUse, *columns)), cost, found.gap * limits.per)


def _refuse(plant: PlantCurves, limits: Limits, rates: Array, unit: str | None) -> NoReturn:
    """Raise InputError with the least that would do: for one limit alone, or beside the others."""
    names, span = list(limits.amounts), span_words(limits.per, unit)

    def least(index: int, others: list[int]) -> float:
        found = plant.least(index + 1, [other + 1 for other in others], rates[others])
        return plant.at(found.intervals)[index + 1].sum() * limits.per if found else math.nan

    def words(index: int, amount: float) -> str:
        # Rounded up, so that a limit of the printed figure can be met.
        enough = float(Context(_LEAST_DIGITS, ROUND_CEILING).create_decimal(amount * (1 + 1e-9)))
        given = rounded(limits.amounts[names[index]], MOST_TYPED_DIGITS)
        return f"{rounded(enough, _LEAST_DIGITS)} for {quote(names[index])} (given: {given})"

    each = range(len(names))
    leasts = [least(index, []) for index in each]
    if short := [words(i, leasts[i]) for i in each if leasts[i] > limits.amounts[names[i]]]:
        raise InputError(
            f"no plan meets the limit, since failures count against it too; in {span}, the least "
            f"that would do is {', and '.join(short)}"
        )
    leasts = [least(index, [other for other in each if other != index]) for index in each]
    ways = [words(index, amount) for index, amount in enumerate(leasts) if not math.isnan(amount)]
    reason = "each limit can be met alone, but no plan was found that meets them together"
    if not ways:
        raise InputError(f"{reason}; raise more than one of them")
    raise InputError(
        f"{reason}; in {span}, with the rest as given, the least that would do is "
        f"{', or '.join(ways)}"
    )
