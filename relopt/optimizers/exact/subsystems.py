"""Decomposition of a `structure` problem into subsystems, and enumeration of each one's options.

Subsystems share no variable: variables go together if one block or one term of a formula uses them.
Blocks are evaluated by the model itself.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array, Indices
from relopt.errors import DomainError
from relopt.optimizers.exact import Declined
from relopt.optimizers.exact.enumeration import IntegerGrid
from relopt.optimizers.exact.formulation import (
    WIDENING,
    Formulation,
    ResourceTerm,
    SumReader,
    VariableTerm,
    to_loss,
)
from relopt.problem.expression import Expression, Scope
from relopt.problem.kinds.structure import Spec
from relopt.problem.problem import Problem

# With over three columns, finding every dominated row takes time that grows as the square.
_MOST_ROWS_COMPARED = 4_000
# Of one subsystem, and numbers in all (240 MB). Past these the problem is declined.
_MOST_OPTIONS = 200_000
_MOST_NUMBERS = 30_000_000
# A limit is counted in quanta of this many digits below its size. They are powers of ten, so that
# decimal amounts add up without rounding.
_DIGITS = 13
# An amount is capped here, far over its limit, so that sums stay within int64.
_FAR_TOO_MANY_QUANTA = 1e15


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
        """Return the options' uses, with a column for each of these limits."""
        table = np.zeros((len(self), len(limits)))
        for column, limit in enumerate(limits):
            table[:, column] = self.uses.get(limit, 0)
        return table


class Subsystems(NamedTuple):
    options: list[Options]
    spare: list[int]
    """The quanta of each limit that are left when every subsystem uses its least."""
    joins: list[str]
    """The blocks that only join others in a fixed way, members first."""
    scope: Scope
    """What those need."""


class Infeasible(Exception):
    """No choice meets the limits."""


@dataclass
class Subsystem:
    variables: list[str] = field(default_factory=list)
    blocks: list[str] = field(default_factory=list)
    terms: list[VariableTerm] = field(default_factory=list)


class Decomposer:
    """Splits a problem into subsystems, and enumerates their options."""

    def __init__(
        self, problem: Problem, spec: Spec, reader: SumReader, formulation: Formulation
    ) -> None:
        self._problem, self._spec, self._reader = problem, spec, reader
        self._fixed = dict(problem.fixed_values)
        self._variables = {variable.name: variable for variable in problem.variables}
        self._limits = formulation.limits
        # Each term's factor in each sum. The cost is the sum after the last limit.
        self._factors: dict[object, dict[int, float]] = defaultdict(dict)
        for number, total in enumerate([*formulation.limits, formulation.cost]):
            for term, factor in total.terms.items():
                self._factors[term][number] = factor
        self._fields: dict[object, list[Expression]] = defaultdict(list)
        for (_, block, *_), formula in spec.expressions():
            if formula.names:
                self._fields[block].append(formula)

    def split(self) -> Subsystems:
        """Return the subsystems.

        Raises Declined if one is too large, and Infeasible if one is never defined.
        """
        joins, ends = self._cut()
        subsystems = self._grouped(ends)
        grids = [
            IntegerGrid([self._variables[name] for name in each.variables]) for each in subsystems
        ]
        self._check_sizes(subsystems, grids)
        enumerated = [
            self._enumerate_options(each, grid)
            for each, grid in zip(subsystems, grids, strict=True)
        ]
        spare = self._count_in_quanta(enumerated)
        scope = self._problem.formulas.compute(self._fixed, self._names_in(joins))
        return Subsystems([options for options, _ in enumerated], spare, joins, scope)

    def _cut(self) -> tuple[list[str], list[str]]:
        """Return the joins, and the blocks below them. One whose `needed` varies is kept whole."""
        joins, ends, pending = [], [], [self._spec.system]
        while pending:
            name = pending.pop()
            members = self._spec.blocks[name].members
            if members and not self._variables_in([name]):
                joins.append(name)
                pending += members
            else:
                ends.append(name)
        return joins[::-1], ends[::-1]

    def _inside(self, block: str) -> list[str]:
        """Return the block and all within it, members first."""
        found = [block]
        for name in found:
            found += self._spec.blocks[name].members
        return found[::-1]

    def _variables_in(self, blocks: Iterable[str]) -> frozenset[str]:
        fields = (formula for name in blocks for formula in self._fields[name])
        return frozenset().union(*map(self._reader.variables_in, fields))

    def _names_in(self, blocks: Iterable[str]) -> frozenset[str]:
        return frozenset(n for name in blocks for each in self._fields[name] for n in each.names)

    def _grouped(self, blocks: list[str]) -> list[Subsystem]:
        """Return the connected components of the variables, with their blocks and terms."""
        terms = [term for term in self._factors if isinstance(term, VariableTerm)]
        needs = {name: self._variables_in(self._inside(name)) for name in blocks}
        owners = {name: Subsystem([name]) for name in self._variables}
        for together in (*needs.values(), *(term.variables for term in terms)):
            for name in together:
                kept, other = owners[min(together)], owners[name]
                if other is not kept:
                    kept.variables += other.variables
                    owners.update(dict.fromkeys(other.variables, kept))
        subsystems = list({id(each): each for each in owners.values()}.values())
        for each in subsystems:
            each.variables.sort()
        for name, variables in needs.items():
            if variables:
                owners[min(variables)].blocks.append(name)
            else:
                subsystems.append(Subsystem(blocks=[name]))
        for term in terms:
            owners[min(term.variables)].terms.append(term)
        return subsystems

    def _check_sizes(self, subsystems: list[Subsystem], grids: list[IntegerGrid]) -> None:
        numbers = 0
        for each, grid in zip(subsystems, grids, strict=True):
            numbers += grid.size * (len(each.variables) + len(each.blocks) + len(each.terms) + 3)
            if grid.size > _MOST_OPTIONS:
                names = ", ".join(each.variables[:6]) + (" and more" if each.variables[6:] else "")
                tied = ", which blocks or formulas tie together," if each.variables[1:] else ""
                raise Declined(f"{names}{tied} can be chosen in over {_MOST_OPTIONS:,} ways")
        if numbers > _MOST_NUMBERS:
            raise Declined("its subsystems have too many options to hold in memory")

    def _enumerate_options(
        self, subsystem: Subsystem, grid: IntegerGrid
    ) -> tuple[Options, dict[int, Array]]:
        """Return the options at which the problem is defined, and their amounts by limit."""
        values = grid.points(np.arange(grid.size))
        while len(values):
            try:
                losses, amounts = self.evaluated(subsystem, values)
            except DomainError as error:
                if np.ndim(error.bad) == 0:
                    raise Declined(f"the model has a fault: {error}") from error
                values = values[~np.broadcast_to(error.bad, len(values))]
                continue
            columns = np.array([np.zeros(len(values)), *losses.values(), *amounts.values()])
            if np.isfinite(columns).all():
                cost = amounts.pop(len(self._limits), np.zeros(len(values)))
                return Options(subsystem.variables, values, losses, {}, cost), amounts
            if np.isinf(columns).any():
                raise Declined("an amount is too large for floating point")
            values = values[~np.isnan(columns).any(axis=0)]
        raise Infeasible

    def evaluated(
        self, subsystem: Subsystem, values: Array
    ) -> tuple[dict[str, Array], dict[int, Array]]:
        """Return each block's loss, and the amount added to each sum, for rows of values."""
        blocks = [name for block in subsystem.blocks for name in self._inside(block)]
        wanted = self._names_in(blocks).union(*(term.formula.names for term in subsystem.terms))
        given = dict(zip(subsystem.variables, values.T, strict=True))
        for name in self._problem.choices.keys() & given.keys():
            given[name] = self._problem.choices[name].numbers_at(given[name], name)
        scope = self._fixed | given
        if not wanted <= scope.keys():
            scope = self._problem.formulas.compute(scope, wanted)
        terms: list[tuple[object, Array]] = [(t, t.formula(scope)) for t in subsystem.terms]
        reliabilities, uses = self._spec.evaluate_blocks(blocks, scope)
        terms += [(ResourceTerm(resource), amount) for resource, amount in uses]
        zeros = np.zeros(len(values))
        amounts: dict[int, Array] = {}
        with np.errstate(all="ignore"):
            for term, amount in terms:
                for number, factor in self._factors.get(term, {}).items():
                    amounts[number] = amounts.get(number, zeros) + factor * amount
        return {name: zeros + to_loss(reliabilities[name]) for name in subsystem.blocks}, amounts

    def _count_in_quanta(self, enumerated: list[tuple[Options, dict[int, Array]]]) -> list[int]:
        """Set the options' `uses`, and return how much of each limit is spare."""
        users = defaultdict(list)
        for options, amounts in enumerated:
            for number, amount in amounts.items():
                users[number].append((options, amount, float(amount.min())))
        spare = []
        for number, limit in enumerate(self._limits):
            size = max(limit.size + sum(abs(least) for *_, least in users[number]), 1e-280)
            quantum = 10.0 ** (math.floor(math.log10(size)) - _DIGITS)
            # Each subsystem's rounding to quanta may cost one, so each is given one more.
            left = round((WIDENING * size - limit.constant) / quantum) + len(users[number])
            for options, amount, least in users[number]:
                quanta = np.rint(np.minimum(amount, _FAR_TOO_MANY_QUANTA * quantum) / quantum)
                options.uses[number] = quanta.astype(np.int64) - round(least / quantum)
                left -= round(least / quantum)
            spare.append(left)
        return spare


def nondominated(table: Array) -> Indices:
    """Return rows that between them match or beat every other row in all columns."""
    from moocore import is_nondominated

    if len(table) < 2:
        return np.arange(len(table))
    table = np.ascontiguousarray(table[:, (table != table[0]).any(axis=0)])
    if table.shape[1] < 2:
        return np.array([table.sum(axis=1).argmin()])
    if table.shape[1] <= 3 or (len(table) <= _MOST_ROWS_COMPARED and table.shape[1] < 32):
        return np.flatnonzero(is_nondominated(table, keep_weakly=False))
    # Too large for a full comparison, so compare only rows that differ in the last column alone.
    order = np.lexsort(table.T[::-1])
    leading = table[order, :-1]
    is_first = np.append(True, (leading[1:] != leading[:-1]).any(axis=1))
    return np.asarray(order[is_first])
