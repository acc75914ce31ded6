"""What a replacement interval is chosen for: least cost, greatest availability or most profit.

By the renewal-reward theorem, a long-run rate is the expected amount in a cycle over the cycle's
expected length (Ross, Stochastic Processes, chapter 3). Each aim minimizes such a ratio, its loss.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar

import numpy as np

from relopt.arrays import Array
from relopt.errors import DomainError
from relopt.models.domain import positive
from relopt.models.policies.cycle import Amount, Cycle

Numbers = Mapping[str, Array]


def cost_of(cycle: Cycle, numbers: Numbers) -> Array:
    """All that one cycle costs."""
    planned = numbers["preventive_cost"] * cycle.preventive + cycle.other_cost
    return planned + numbers["corrective_cost"] * cycle.corrective


def stopped_time(cycle: Cycle, numbers: Numbers) -> Array:
    """The time in one cycle for which the unit is not running."""
    planned = numbers["preventive_time"] * cycle.preventive
    return planned + numbers["corrective_time"] * cycle.corrective


def share(top: Amount, bottom: Amount) -> Array:
    """Nothing per nothing is 0: failures that cost nothing cost nothing however often they come."""
    return np.where(top == 0, 0.0, np.divide(top, bottom))


class Aim(ABC):
    """A loss to minimize, and the words for it."""

    name: ClassVar[str]
    goal: ClassVar[str]
    measure: ClassVar[str]
    """The measure that it goes by."""
    direction: ClassVar[str] = "maximize"
    measures: ClassVar[tuple[str, ...]]
    """All the measures that have a meaning with it."""
    saving_label: ClassVar[str] = "saving"
    saving_of: ClassVar[str]
    priced_in: ClassVar[str] = "cost"
    """How the names of the two inputs that it weighs end."""
    price_verb: ClassVar[str] = "costs"
    follows_hazard: ClassVar[bool] = True
    """Only a rising failure rate can make preventive work pay."""

    @abstractmethod
    def fraction(self, cycle: Cycle, numbers: Numbers) -> tuple[Amount, Amount]:
        """The loss's numerator and denominator. Both are linear in the cycle's amounts."""

    def loss(self, cycle: Cycle, numbers: Numbers) -> Array:
        return share(*self.fraction(cycle, numbers))

    @abstractmethod
    def loss_from(self, measures: Numbers) -> Array:
        """The loss, from the measures by name."""

    def slope(self, cycle: Cycle, growth: Cycle, numbers: Numbers) -> Array:
        """Has the sign of the loss's derivative in the interval."""
        top, bottom = self.fraction(cycle, numbers)
        top_growth, bottom_growth = self.fraction(growth, numbers)
        rising, falling = top_growth * bottom, top * bottom_growth
        return np.asarray(np.divide(rising - falling, np.abs(rising) + np.abs(falling)))

    def shortest_interval(self, typical: Cycle, numbers: Numbers) -> Array:
        """Any shorter interval loses more on preventive work than the typical cycle does in all."""
        spent = self.fraction(typical, numbers)[0]
        price = numbers[f"preventive_{self.priced_in}"]
        return np.asarray(typical.running * np.minimum(price / np.abs(spent), 1))

    def check_price(self, numbers: Numbers) -> None:
        """Free preventive work would be done without pause."""
        name = f"preventive_{self.priced_in}"
        positive(numbers[name], name)

    def check_worth_running(self, best: Array, at_once: Array) -> None:  # noqa: B027
        """Raise DomainError where stopping as soon as the unit starts beats the best loss."""


class LeastCost(Aim):
    name = "cost"
    goal = "least cost"
    measure = "cost_rate"
    direction = "minimize"
    measures = ("cost_rate",)
    saving_of = "cost"

    def fraction(self, cycle: Cycle, numbers: Numbers) -> tuple[Amount, Amount]:
        return cost_of(cycle, numbers), cycle.running

    def loss_from(self, measures: Numbers) -> Array:
        return measures["cost_rate"]


class GreatestAvailability(Aim):
    name = "availability"
    goal = "greatest availability"
    measure = "availability"
    measures = ("cost_rate", "availability", "unavailability")
    saving_of = "downtime"
    priced_in = "time"
    price_verb = "takes"

    def fraction(self, cycle: Cycle, numbers: Numbers) -> tuple[Amount, Amount]:
        stopped = stopped_time(cycle, numbers)
        return stopped, cycle.running + stopped

    def loss_from(self, measures: Numbers) -> Array:
        return measures["unavailability"]

    def slope(self, cycle: Cycle, growth: Cycle, numbers: Numbers) -> Array:
        # Stopped time over running time has the same optimum, and nothing cancels in it.
        stopped, stopped_growth = stopped_time(cycle, numbers), stopped_time(growth, numbers)
        return np.asarray(stopped_growth * cycle.running / stopped - growth.running)


class GreatestProfit(Aim):
    name = "profit"
    goal = "greatest profit"
    measure = "profit_rate"
    measures = ("cost_rate", "availability", "unavailability", "profit_rate")
    saving_label = "gain"
    saving_of = "profit"
    follows_hazard = False

    def fraction(self, cycle: Cycle, numbers: Numbers) -> tuple[Amount, Amount]:
        net_cost = cost_of(cycle, numbers) - numbers["revenue"] * cycle.output
        return net_cost, cycle.running + stopped_time(cycle, numbers)

    def loss_from(self, measures: Numbers) -> Array:
        return -measures["profit_rate"]

    def shortest_interval(self, typical: Cycle, numbers: Numbers) -> Array:
        # With stop times there is no such bound, so start from next to nothing.
        return np.asarray(1e-9 * typical.output)

    def check_price(self, numbers: Numbers) -> None:
        positive(numbers["preventive_cost"] + numbers["preventive_time"], "preventive_cost")

    def check_worth_running(self, best: Array, at_once: Array) -> None:
        if (bad := at_once < best).any():
            raise DomainError("the revenue is too low: it loses least by not running", bad=bad)


def aim_for(given: Collection[str]) -> Aim:
    """The aim that follows from the names of the inputs given."""
    if "revenue" in given:
        return GreatestProfit()
    if "preventive_time" in given or "corrective_time" in given:
        return GreatestAvailability()
    return LeastCost()
