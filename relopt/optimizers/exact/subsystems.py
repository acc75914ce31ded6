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
from relopt.errors import DomainError, quote
from relopt.optimizers.exact import Declined
from relopt.optimizers.exact.formulation import (
    TOTAL_LOSS,
    WIDENING,
    Formulation,
    ResourceTerm,
    SumReader,
    VariableTerm,
    to_loss,
)
from relopt.problem.expression import Expression, Scope
from relopt.problem.kinds.structure import Spec
from relopt.problem.kinds.structure.demand import levels_at
from relopt.problem.problem import Problem
from relopt.warning import CodedWarning, warn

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
    """-log(reliability) of each block that these variables settle; with a demand, by level."""
    uses: dict[int, NDArray[np.int64]]
    """By the number of the limit, in whole quanta."""
    cost: Array

    def __len__(self) -> int:
        return len(self.cost)

    def copy(self) -> "Options":
        return Options(self.variables, self.values, dict(self.losses), dict(self.uses), self.cost)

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
    demand: tuple[Array, Array] | None
    """The levels and their weights."""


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
        demand = self._demand()
        joins, ends = self._cut()
        subsystems = self._grouped(ends)
        designs, numbers = [], 0
        for each in subsystems:
            designs.append(self._designs(each))
            losses = len(each.blocks) * max(len(self._spec.demand), 1)
            numbers += len(designs[-1]) * (len(each.variables) + losses + len(each.terms) + 3)
            if numbers > _MOST_NUMBERS:
                raise Declined("its subsystems have too many options to hold in memory")
        enumerated = list(map(self._enumerate_options, subsystems, designs))
        if demand:
            _warn_of_unmet_demand([options for options, _ in enumerated], demand[0])
        spare = self._count_in_quanta(enumerated)
        scope = self._problem.formulas.compute(self._fixed, self._names_in(joins))
        return Subsystems([options for options, _ in enumerated], spare, joins, scope, demand)

    def _demand(self) -> tuple[Array, Array] | None:
        if not self._spec.demand:
            return None
        if any(self._reader.variables_in(Expression(name)) for name in self._spec.state_names):
            raise Declined("its demand or a capacity depends on a variable")
        scope = self._problem.formulas.compute(self._fixed, frozenset(self._spec.state_names))
        with self._problem.formulas.in_model():
            return levels_at(self._spec.demand, scope)

    def _cut(self) -> tuple[list[str], list[str]]:
        """Return the joins, and the blocks below them.

        One whose `needed` varies is kept whole, and so is one whose members' capacities add.
        """
        joins, ends, pending = [], [], [self._spec.system]
        while pending:
            name = pending.pop()
            members = self._spec.blocks[name].members
            adds_capacities = self._spec.demand and self._spec.blocks[name].parallel
            if members and not adds_capacities and not self._variables_in([name]):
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

    def _designs(self, subsystem: Subsystem) -> Array:
        """Return the subsystem's combinations of values, less those that its own limits rule out.

        They are built a variable at a time: nine counts of up to 8 in all have 24,310, not 9^9.
        """
        variables = [self._variables[name] for name in subsystem.variables]
        if any(variable.high - variable.low >= _MOST_OPTIONS for variable in variables):
            raise _too_many_options(subsystem.variables)
        ranges = [np.arange(variable.low, variable.high + 1) for variable in variables]
        amounts, room = self._own_limits(subsystem, ranges)
        values, left = np.empty((1, 0)), room[None]
        for own, amount in zip(ranges, amounts, strict=True):
            if len(values) * len(own) * max(len(room), 1) > _MOST_NUMBERS:
                raise _too_many_options(subsystem.variables)
            rows, entries = np.nonzero((amount <= left[:, None]).all(axis=2))
            if len(rows) > _MOST_OPTIONS:
                raise _too_many_options(subsystem.variables)
            values, left = (
                np.column_stack([values[rows], own[entries]]),
                left[rows] - amount[entries],
            )
        return values

    def _own_limits(self, subsystem: Subsystem, ranges: list[Array]) -> tuple[list[Array], Array]:
        """Return the limits that are weighted sums of this subsystem's variables alone.

        For each variable, a table of what each value adds above the least; and what is then left.
        """
        plain = {
            term: subsystem.variables.index(name)
            for term in subsystem.terms
            for name in term.variables
            if term.formula.steps == (("name", name),) and name not in self._problem.choices
        }
        numbers = {number for term in plain for number in self._factors[term]}
        limits = [
            limit
            for number, limit in enumerate(self._limits)
            if number in numbers and limit.terms.keys() <= plain.keys()
        ]
        amounts = [np.zeros((len(own), len(limits))) for own in ranges]
        for term, place in plain.items():
            amounts[place] += np.outer(ranges[place], [each.terms.get(term, 0) for each in limits])
        room = np.array([WIDENING * limit.size - limit.constant for limit in limits])
        for amount in amounts:
            room += WIDENING * abs(amount).max(axis=0) - amount.min(axis=0)
        return [amount - amount.min(axis=0) for amount in amounts], room

    def _enumerate_options(
        self, subsystem: Subsystem, values: Array
    ) -> tuple[Options, dict[int, Array]]:
        """Return the options at which the problem is defined, and their amounts by limit."""
        while len(values):
            try:
                losses, amounts = self.evaluated(subsystem, values)
            except DomainError as error:
                if np.ndim(error.bad) == 0:
                    raise Declined(f"the model has a fault: {error}") from error
                values = values[~np.broadcast_to(error.bad, len(values))]
                continue
            columns = np.column_stack([np.zeros(len(values)), *losses.values(), *amounts.values()])
            if np.isfinite(columns).all():
                cost = amounts.pop(len(self._limits), np.zeros(len(values)))
                return Options(subsystem.variables, values, losses, {}, cost), amounts
            if np.isinf(columns).any():
                raise Declined("an amount is too large for floating point")
            values = values[~np.isnan(columns).any(axis=1)]
        raise Infeasible

    def evaluated(
        self, subsystem: Subsystem, values: Array
    ) -> tuple[dict[str, Array], dict[int, Array]]:
        """Return each block's loss, and the amount added to each sum, for rows of values."""
        blocks = [name for block in subsystem.blocks for name in self._inside(block)]
        wanted = self._names_in(blocks).union(*(term.formula.names for term in subsystem.terms))
        wanted = wanted.union(self._spec.state_names)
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
        column = zeros[:, None] if self._spec.demand else zeros
        return {name: column + to_loss(reliabilities[name]) for name in subsystem.blocks}, amounts

    def _count_in_quanta(self, enumerated: list[tuple[Options, dict[int, Array]]]) -> list[int]:
        """Set the options' `uses`, and return how much of each limit is spare."""
        users = defaultdict(list)
        for options, amounts in enumerated:
            for number, amount in amounts.items():
                users[number].append((options, amount, float(amount.min())))
        spare = []
        for number, limit in enumerate(self._limits):
            size = limit.size + sum(abs(least) for *_, least in users[number])
            quantum = quantum_of(size)
            # Each subsystem's rounding to quanta may cost one, so each is given one more.
            left = round((WIDENING * size - limit.constant) / quantum) + len(users[number])
            for options, amount, least in users[number]:
                options.uses[number] = in_quanta(amount, quantum) - round(least / quantum)
                left -= round(least / quantum)
            spare.append(left)
        return spare


def quantum_of(size: float) -> float:
    """Return the unit in which to count amounts of about this size."""
    return float(10.0 ** (math.floor(math.log10(max(size, 1e-280))) - _DIGITS))


def in_quanta(amount: Array, quantum: float) -> NDArray[np.int64]:
    return np.rint(np.minimum(amount, _FAR_TOO_MANY_QUANTA * quantum) / quantum).astype(np.int64)


def _too_many_options(variables: list[str]) -> Declined:
    names = ", ".join(variables[:6]) + (" and more" if variables[6:] else "")
    tied = ", which blocks or formulas tie together," if variables[1:] else ""
    return Declined(f"{names}{tied} can be chosen in over {_MOST_OPTIONS:,} ways")


def _warn_of_unmet_demand(subsystems: list[Options], levels: Array) -> None:
    """Name the blocks that cannot supply a level, however they are chosen."""
    unmet = {
        block: levels[loss.min(axis=0) >= TOTAL_LOSS].min(initial=np.inf)
        for options in subsystems
        for block, loss in options.losses.items()
    }
    if (level := min(unmet.values())) < np.inf:
        names = ", ".join(quote(block) for block in unmet if unmet[block] == level)
        sentence = (
            f"No design meets a demand of {level:.12g}: even with every unit working, {names} "
            "cannot supply it. Allow more units or larger ones."
        )
        warn(CodedWarning("demand-unmet", sentence))


def nondominated(table: Array, *, thorough: bool = False) -> Indices:
    """Return rows that between them match or beat every other row in all columns.

    `thorough` compares all rows however many they are, which pays if nearly all are dominated.
    """
    from moocore import is_nondominated

    if len(table) < 2:
        return np.arange(len(table))
    table = np.ascontiguousarray(table[:, (table != table[0]).any(axis=0)])
    if table.shape[1] < 2:
        return np.array([table.sum(axis=1).argmin()])
    is_compared = thorough or len(table) <= _MOST_ROWS_COMPARED
    if table.shape[1] <= 3 or (is_compared and table.shape[1] < 32):
        return np.flatnonzero(is_nondominated(table, keep_weakly=False))
    # Too large for a full comparison, so compare only rows that differ in the last column alone.
    order = np.lexsort(table.T[::-1])
    leading = table[order, :-1]
    is_first = np.append(True, (leading[1:] != leading[:-1]).any(axis=1))
    return np.asarray(order[is_first])
