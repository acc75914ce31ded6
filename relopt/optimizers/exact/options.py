"""The ways to build one subsystem, and which of them are worth keeping."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array, Indices
from relopt.models.structure import BlockReliability

# The loss of a block that cannot work: exp(-800) is 0 in floating point.
TOTAL_LOSS = 800.0
# With over three columns, finding every dominated row takes time that grows as the square.
_MOST_ROWS_COMPARED = 4_000


class NoDesign(Exception):
    """No choice meets the limits."""


@dataclass(eq=False)
class Options:
    """A row for each way to choose some variables. Less is better in all but `values`."""

    variables: list[str]
    values: Array
    losses: dict[str, Array]
    """-log(reliability) of each block that these variables settle."""
    uses: dict[int, NDArray[np.int64]]
    """By the number of the limit, in whole quanta."""
    cost: Array

    def __len__(self) -> int:
        return len(self.cost)

    def keep(self, rows: Indices) -> None:
        self.values, self.cost = self.values[rows], self.cost[rows]
        self.losses = {block: loss[rows] for block, loss in self.losses.items()}
        self.uses = {limit: use[rows] for limit, use in self.uses.items()}

    def uses_of(self, limits: list[int]) -> Array:
        """A column for each of these limits."""
        table = np.zeros((len(self), len(limits)))
        for column, limit in enumerate(limits):
            table[:, column] = self.uses.get(limit, 0)
        return table


def loss_of(chance: BlockReliability) -> Array:
    """-log(reliability), to full relative accuracy at both ends."""
    works, fails = chance
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.where(fails < 0.5, -np.log1p(-fails), -np.log(works))
    return np.minimum(loss, TOTAL_LOSS)


def chance_of(loss: Array) -> BlockReliability:
    return BlockReliability(np.exp(-loss), -np.expm1(-loss))


def undominated(table: Array) -> Indices:
    """Rows such that every other row is matched or beaten in all columns by one of them."""
    from moocore import is_nondominated

    if len(table) < 2:
        return np.arange(len(table))
    table = np.ascontiguousarray(table[:, (table != table[0]).any(axis=0)])
    if table.shape[1] < 2:
        return np.array([table.sum(axis=1).argmin()])
    if table.shape[1] <= 3 or (len(table) <= _MOST_ROWS_COMPARED and table.shape[1] < 32):
        return np.flatnonzero(is_nondominated(table, keep_weakly=False))
    order = np.lexsort(table.T[::-1])
    leading = table[order, :-1]
    is_first = np.append(True, (leading[1:] != leading[:-1]).any(axis=1))
    return np.asarray(order[is_first])
