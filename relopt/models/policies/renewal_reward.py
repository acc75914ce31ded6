"""A replacement cycle, and the losses made from it: cost, unavailability or lost profit.

By the renewal-reward theorem, a long-run rate is the expected amount in a cycle over the cycle's
expected length (Ross, Stochastic Processes, chapter 3). Each `Aim` minimizes such a ratio.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array
from relopt.errors import DomainError
from relopt.models.domain import positive

Amount = Array | float

Numbers = Mapping[str, Array]


class Cycle:
    """The expected amounts in one cycle of a policy, discounted if costs are.

    Parameters
    ----------
    running
        The time spent running.
    preventive, corrective
        How many planned replacements and how many failures there are. Each has its cost and its
        stop time.
    other_cost
        Any cost besides those, in money.
    output
        Running time weighted by how much is produced; by default, the running time.

    Examples
    --------
    >>> import relopt
    >>> relopt.Cycle(running=100, preventive=1, corrective=0.25).output
    100
    """

    __slots__ = ("corrective", "other_cost", "output", "preventive", "running")

    def __init__(
        self,
        *,
        running: Amount,
        preventive: Amount,
        corrective: Amount,
        other_cost: Amount = 0.0,
        output: Amount | None = None,
    ) -> None:
        self.running = running
        self.preventive = preventive
        self.corrective = corrective
        self.other_cost = other_cost
        self.output = running if output is None else output

    def __repr__(self) -> str:
        return f"Cycle({', '.join(f'{name}={getattr(self, name)}' for name in self.__slots__)})"


def combined(combine: Callable[..., Amount], *cycles: Cycle) -> Cycle:
    """Return the cycle in which each amount is `combine` of that amount in each of `cycles`."""
    amounts = {
        name: combine(*(getattr(cycle, name) for cycle in cycles)) for name in Cycle.__slots__
    }
    return Cycle(**amounts)


def either(condition: NDArray[np.bool_], then: Cycle, otherwise: Cycle) -> Cycle:
    """Return `then` where the condition holds and `otherwise` elsewhere, like `numpy.where`."""

    def choose(first: Amount, second: Amount) -> Array:
        return np.where(condition, first, second)

    return combined(choose, then, otherwise)


def cost_of(cycle: Cycle, numbers: Numbers) -> Array:
    """Return the whole cost of one cycle."""
    planned = numbers["preventive_cost"] * cycle.preventive + cycle.other_cost
    return planned + numbers["corrective_cost"] * cycle.corrective


def stopped_time(cycle: Cycle, numbers: Numbers) -> Array:
    """Return the downtime in one cycle."""
    planned = numbers["preventive_time"] * cycle.preventive
    return planned + numbers["corrective_time"] * cycle.corrective


def share(numerator: Amount, denominator: Amount) -> Array:
    """Return the ratio, with 0/0 as 0: free failures cost nothing however often they come."""
    return np.where(numerator == 0, 0.0, np.divide(numerator, denominator))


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
        """Return the loss's numerator and denominator. Both are linear in the cycle's amounts."""

    def loss(self, cycle: Cycle, numbers: Numbers) -> Array:
        return share(*self.fraction(cycle, numbers))

    @abstractmethod
    def loss_from(self, measures: Numbers) -> Array:
        """Return the loss, from the measures by name."""

    def slope(self, cycle: Cycle, growth: Cycle, numbers: Numbers) -> Array:
        """Return a number with the sign of the loss's derivative in the interval."""
        numerator, denominator = self.fraction(cycle, numbers)
        numerator_growth, denominator_growth = self.fraction(growth, numbers)
        rising, falling = numerator_growth * denominator, numerator * denominator_growth
        return np.asarray(np.divide(rising - falling, np.abs(rising) + np.abs(falling)))

    def shortest_interval(self, typical: Cycle, numbers: Numbers) -> Array:
        """Return a lower bound on the best interval.

        Any shorter one loses more on preventive work alone than the typical cycle does in all.
        """
        spent = self.fraction(typical, numbers)[0]
        price = numbers[f"preventive_{self.priced_in}"]
        return np.asarray(typical.running * np.minimum(price / np.abs(spent), 1))

    def check_price(self, numbers: Numbers) -> None:
        """Raise DomainError if preventive work is free, since it would then never pause."""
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


class LeastCostWithStops(LeastCost):
    """The least cost over all time, of which stops are a part."""

    follows_hazard = False

    def fraction(self, cycle: Cycle, numbers: Numbers) -> tuple[Amount, Amount]:
        return cost_of(cycle, numbers), cycle.running + stopped_time(cycle, numbers)

    def shortest_interval(self, typical: Cycle, numbers: Numbers) -> Array:
        # The bound for running time alone, with room for the stops to move the optimum.
        return 1e-3 * super().shortest_interval(typical, numbers)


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
    """Return the aim that follows from the names of the inputs given."""
    if "revenue" in given:
        return GreatestProfit()
    if "preventive_time" in given or "corrective_time" in given:
        return GreatestAvailability()
    return LeastCost()
