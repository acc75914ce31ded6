"""What happens between one renewal and the next."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array

Amount = Array | float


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
    """The cycle in which each amount is `combine` of that amount in each of `cycles`."""
    amounts = {
        name: combine(*(getattr(cycle, name) for cycle in cycles)) for name in Cycle.__slots__
    }
    return Cycle(**amounts)


def either(condition: NDArray[np.bool_], then: Cycle, otherwise: Cycle) -> Cycle:
    """`numpy.where` for cycles."""

    def choose(first: Amount, second: Amount) -> Array:
        return np.where(condition, first, second)

    return combined(choose, then, otherwise)
