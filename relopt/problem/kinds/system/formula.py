"""Conditions and averages in the names of a system's groups and crews, and their decision diagrams.

A formula's decision diagram comes from computing it for one independent part after another. After
some parts, all that matters of them is the values of the subformulas that they settle and that
something later still needs. A long sum or a chain of conditions leaves only one such value.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from relopt.arrays import Array, Indices
from relopt.errors import DomainError, InputError, Place, at, quote
from relopt.models.systems.decision_diagram import DecisionDiagram, check_branches, distinct_rows
from relopt.models.systems.plant import Levels
from relopt.problem.expression import NUMBER, Expression
from relopt.problem.operations import (
    COMPARISONS,
    Rounded,
    apply_rounded,
    name_as_read,
    number_as_read,
)

# The commutative and associative operations.
_ANY_ORDER = ("+", "*", "min", "max")
# A number, so that the e5 of 1e5 is no name; or a name that is not a function's.
_NUMBER_OR_NAME = re.compile(rf"{NUMBER.pattern}|\w+\b(?!\s*\()")


@lru_cache(maxsize=4096)
def condition(text: str) -> Expression:
    """Parse a comparison, which an expression takes only in brackets."""
    expression = Expression(f"({text})")
    if not any(step.text in COMPARISONS for step in expression.steps):
        raise InputError(f'must compare two values, as in "pump >= 1", but is {quote(text)}')
    return expression


def _read_condition(value: object) -> Expression:
    if not isinstance(value, str):
        raise InputError(f'must be a condition in quotes, as in "pump >= 1", not {value!r:.80}')
    return condition(value)


def _split_at_and(conditions: list[Expression]) -> list[Expression]:
    """Make a condition of each side of an `and`, so that independent groups show as such."""
    return [part for each in conditions for part in each.conjuncts()]


# One condition, or a list of those that must all hold.
Conditions = Annotated[
    list[Annotated[Expression, PlainValidator(_read_condition)]],
    Field(min_length=1),
    AfterValidator(_split_at_and),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]


def with_values(text: str, values: Mapping[str, float]) -> str:
    """Return an expression's text with numbers in place of these names."""

    def written(match: re.Match[str]) -> str:
        if match[0] not in values:
            return match[0]
        number = repr(float(values[match[0]])).removesuffix(".0")
        return f"({number})" if number.startswith("-") else number

    return _NUMBER_OR_NAME.sub(written, text)


class _FormulaNode(NamedTuple):
    """A "number", a "name" or an "operation" on earlier nodes. The last node is the formula."""

    kind: str
    text: str
    operands: tuple[int, ...] = ()


@dataclass(frozen=True)
class StateFormula:
    """One expression, or conditions that must all hold, with values for the parameters in them.

    It is what `models.systems` calls a `Formula`.
    """

    expressions: tuple[Expression, ...]
    are_conditions: bool
    parameters: tuple[tuple[str, float], ...]
    place: Place

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for names in self.condition_names() for name in names))

    def condition_names(self) -> list[tuple[str, ...]]:
        given = dict(self.parameters)
        return [tuple(n for n in each.names if n not in given) for each in self.expressions]

    def within(self, names: Collection[str]) -> Self:
        """Return the conditions that read only these names."""
        pairs = zip(self.expressions, self.condition_names(), strict=True)
        kept = tuple(each for each, read in pairs if all(name in names for name in read))
        return replace(self, expressions=kept)

    def __call__(self, levels: Levels, states: int) -> Array:
        scope = {name: np.asarray(value) for name, value in self.parameters} | dict(levels)
        values = np.ones(states)
        for expression in self.expressions:
            with at(*self.place):
                value = expression(scope)
            if self.are_conditions:
                value = np.abs(np.sign(value))
            # As with `and`, nothing is read after a condition that fails.
            values = np.where(values == 0, 0.0, values * value)
        return self._defined(values)

    def decision(self, parts: Sequence[Levels]) -> DecisionDiagram:
        with at(*self.place):
            decision = _decision_of(self._nodes, dict(self.parameters), parts)
        self._defined(decision.values)
        return decision

    def is_symmetric(self, first: str, second: str) -> bool:
        """Return True if swapping the two names plainly leaves the formula as it is."""
        swap = {first: second, second: first}
        return self._outlines(swap) == self._own_outlines

    @cached_property
    def _own_outlines(self) -> list[str]:
        return self._outlines({})

    def _outlines(self, renamed: Mapping[str, str]) -> list[str]:
        """Return the expressions in a canonical form, with commutative operands sorted."""

        def text(operation: str, operands: list[str]) -> str:
            ordered = sorted(operands) if operation in _ANY_ORDER else operands
            return f"{operation}({','.join(ordered)})"

        def apply(operation: str, operands: list[tuple[str, list[str]]]) -> tuple[str, list[str]]:
            flat = []
            for inner, parts in operands:
                is_same_chain = inner == operation and operation in _ANY_ORDER
                flat += parts if is_same_chain else [text(inner, parts)]
            return operation, flat

        def leaf(word: str) -> tuple[str, list[str]]:
            return "leaf", [renamed.get(word, word)]

        return sorted(text(*each.fold(leaf, leaf, apply)) for each in self.expressions)

    @cached_property
    def _nodes(self) -> list[_FormulaNode]:
        nodes: list[_FormulaNode] = []

        def add(kind: str, text: str, operands: Sequence[int] = ()) -> int:
            nodes.append(_FormulaNode(kind, text, tuple(operands)))
            return len(nodes) - 1

        so_far = add("number", "1") if self.are_conditions else None
        for expression in self.expressions:
            value = expression.fold(
                lambda text: add("number", text),
                lambda name: add("name", name),
                lambda operation, operands: add("operation", operation, operands),
            )
            if so_far is not None:
                holds = add("operation", "!=", [value, add("number", "0")])
                so_far = add("operation", "if", [so_far, holds, add("number", "0")])
        return nodes

    def _defined(self, values: Array) -> Array:
        if np.isnan(values).any():
            raise DomainError(
                "has no value in some states, as when it divides by a group with no working "
                "unit; write if(pump > 0, ..., 0)",
                place=self.place,
            )
        return values


def _decision_of(
    nodes: Sequence[_FormulaNode], parameters: Mapping[str, float], parts: Sequence[Levels]
) -> DecisionDiagram:
    """Return the decision diagram of a formula over every choice of one entry from each part."""
    part_of = {name: index for index, levels in enumerate(parts) for name in levels}
    order = list(dict.fromkeys(part_of[name] for name in _names(nodes) if name in part_of))
    # The layer that settles each node, and the one that uses it. Constants are in layer -1.
    settled, used = [-1] * len(nodes), [len(order)] * len(nodes)
    by_layer: dict[int, list[int]] = {layer: [] for layer in range(-1, len(order))}
    for index, node in enumerate(nodes):
        if node.kind == "name" and node.text in part_of:
            settled[index] = order.index(part_of[node.text])
        settled[index] = max([settled[index], *(settled[each] for each in node.operands)])
        for operand in node.operands:
            used[operand] = settled[index]
        by_layer[settled[index]].append(index)

    known: dict[int, Rounded] = {}
    _compute(nodes, by_layer[-1], {k: np.asarray(v) for k, v in parameters.items()}, known)
    tables: list[Indices] = []
    carried: list[int] = []
    width = 1
    for layer, part in enumerate(order):
        shape = (width, len(next(iter(parts[part].values()))))
        check_branches(shape[0] * shape[1])
        _compute(nodes, by_layer[layer], parts[part], known)
        carried = [index for index in (*carried, *by_layer[layer]) if used[index] > layer]
        columns = {index: np.broadcast_to(known[index].value, shape).ravel() for index in carried}
        firsts, kinds = distinct_rows(columns.values(), shape[0] * shape[1])
        width = len(firsts)
        for index, column in columns.items():
            errors = np.zeros(width)
            np.fmax.at(errors, kinds, np.broadcast_to(known[index].error, shape).ravel())
            known[index] = Rounded(column[firsts, None], errors[:, None])
        tables.append(kinds.reshape(shape))
    return DecisionDiagram(order, tables, np.ravel(known[len(nodes) - 1].value))


def _compute(
    nodes: Sequence[_FormulaNode], indices: Sequence[int], levels: Levels, known: dict[int, Rounded]
) -> None:
    """Add these nodes to `known`, in place of their operands. What overflows is undefined."""
    for index in indices:
        kind, text, operands = nodes[index]
        if kind == "number":
            known[index] = number_as_read(text)
        elif kind == "name":
            known[index] = name_as_read(levels[text])
        else:
            with np.errstate(all="ignore"):
                value, error = apply_rounded(text, [known.pop(each) for each in operands])
            known[index] = Rounded(np.where(np.isinf(value), np.nan, value), error)


def _names(nodes: Sequence[_FormulaNode]) -> list[str]:
    """List the names, each operation's largest operand first, so that few values wait."""
    sizes: list[int] = []
    for node in nodes:
        sizes.append(1 + sum(sizes[operand] for operand in node.operands))
    names, pending = [], [len(nodes) - 1]
    while pending:
        node = nodes[pending.pop()]
        if node.kind == "name":
            names.append(node.text)
        pending += sorted(node.operands, key=lambda operand: (sizes[operand], -operand))
    return names
