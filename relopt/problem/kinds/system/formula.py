"""Conditions and averages, in the names of a system's groups and crews."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from relopt.arrays import Array
from relopt.errors import DomainError, InputError, Place, at, quote
from relopt.models.systems.decision_diagram import DecisionDiagram
from relopt.models.systems.plant import Levels
from relopt.problem.expression import Expression
from relopt.problem.kinds.system.layers import Node, decision_of
from relopt.problem.operations import COMPARISONS
from relopt.problem.parser import NUMBER

_ANY_ORDER = ("+", "*", "min", "max")
# A number, so that the e5 of 1e5 is no name; or a name that is not a function's.
_NUMBER_OR_NAME = re.compile(rf"{NUMBER.pattern}|\w+\b(?!\s*\()")


@lru_cache(maxsize=4096)
def condition(text: str) -> Expression:
    """A comparison, which an expression takes only in brackets."""
    expression = Expression(f"({text})")
    if not any(step.text in COMPARISONS for step in expression.steps):
        raise InputError(f'must compare two values, as in "pump >= 1", but is {quote(text)}')
    return expression


def _read_condition(value: object) -> Expression:
    if not isinstance(value, str):
        raise InputError(f'must be a condition in quotes, as in "pump >= 1", not {value!r:.80}')
    return condition(value)


# One condition, or a list of those that must all hold.
Conditions = Annotated[
    list[Annotated[Expression, PlainValidator(_read_condition)]],
    Field(min_length=1),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]


def with_values(text: str, values: Mapping[str, float]) -> str:
    """An expression's text, with numbers in place of these names."""

    def written(match: re.Match[str]) -> str:
        if match[0] not in values:
            return match[0]
        number = repr(float(values[match[0]])).removesuffix(".0")
        return f"({number})" if number.startswith("-") else number

    return _NUMBER_OR_NAME.sub(written, text)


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
            decision = decision_of(self._nodes, dict(self.parameters), parts)
        self._defined(decision.values)
        return decision

    def is_symmetric(self, first: str, second: str) -> bool:
        swap = {first: second, second: first}
        return self._outlines(swap) == self._own_outlines

    @cached_property
    def _own_outlines(self) -> list[str]:
        return self._outlines({})

    def _outlines(self, renamed: Mapping[str, str]) -> list[str]:
        """The expressions as text in which the order of a sum's terms, and the like, is lost."""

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
    def _nodes(self) -> list[Node]:
        nodes: list[Node] = []

        def add(kind: str, text: str, operands: Sequence[int] = ()) -> int:
            nodes.append(Node(kind, text, tuple(operands)))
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
