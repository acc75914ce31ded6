"""Objectives and constraints, and the slack by which a constraint holds.

This is the one place where a constraint allows for floating-point rounding. 0.1 * 3 + 0.4 is a
little over 0.7 in binary, so a shortfall counts as a slack of 0 if it is within a bound on the
rounding errors of the two sides. `operations.py` works that bound out.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from relopt.arrays import Array
from relopt.errors import InputError, at, quote
from relopt.problem.expression import Expression, Scope, read_number
from relopt.problem.formulas import Formulas
from relopt.problem.operations import UNIT, Rounded, apply_rounded, as_read, number_as_read
from relopt.problem.schema import TomlTable

# The relative tolerance of an equality that states none.
_EQUALITY_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Objective:
    """An expression to maximize or to minimize."""

    expression: Expression
    maximize: bool

    @property
    def text(self) -> str:
        return self.expression.text

    @property
    def sign(self) -> float:
        """The factor that turns the user's value into one to minimize, and back."""
        return -1.0 if self.maximize else 1.0

    def __str__(self) -> str:
        return f"{'maximize' if self.maximize else 'minimize'} {self.text}"


@dataclass(frozen=True)
class Constraint:
    """Holds where `smaller <= larger`, as `Slack` judges it."""

    text: str
    smaller: Expression
    larger: Expression


_Texts = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class OptimizeTable(TomlTable):
    maximize: _Texts = Field(default_factory=list)
    minimize: _Texts = Field(default_factory=list)
    subject_to: _Texts = Field(default_factory=list)


def read_goals(
    table: Mapping[str, Any] | None,
) -> tuple[tuple[Objective, ...], tuple[Constraint, ...]]:
    """Return an `[optimize]` table's objectives, in the order written, and constraints."""
    if table is None:
        return (), ()
    objectives: list[Objective] = []
    constraints: list[Constraint] = []
    with at("optimize"):
        optimize = OptimizeTable.read(table)
        for key in table:
            for index, text in enumerate(getattr(optimize, key)):
                place = (key, index) if isinstance(table[key], list) else (key,)
                with at(*place):
                    if key == "subject_to":
                        constraints += read_constraints(text)
                    else:
                        objectives.append(Objective(Expression(text), maximize=key == "maximize"))
        if not objectives:
            raise InputError("needs `maximize` or `minimize`")
    return tuple(objectives), tuple(constraints)


def goal_formulas(
    objectives: Iterable[Objective], constraints: Iterable[Constraint]
) -> list[Expression]:
    """Return each objective, and then both sides of each constraint."""
    sides = [side for each in constraints for side in (each.smaller, each.larger)]
    return [*(objective.expression for objective in objectives), *sides]


def read_constraints(text: str) -> list[Constraint]:
    """Parse a constraint. An equality gives two: one for each edge of its tolerance.

    Each of the two is smooth, so a gradient method can meet both.
    """
    parts = _split(text, "<=|>=|==")
    if len(parts) != 3:
        wanted = "a <= b, a >= b or a == b"
        raise InputError(f"write one comparison, {wanted}, in place of {quote(text)}")
    if parts[1] == "==":
        return _equality(parts[0], parts[2])
    left, right = Expression(parts[0]), Expression(parts[2])
    smaller, larger = (left, right) if parts[1] == "<=" else (right, left)
    return [Constraint(text.strip(), smaller, larger)]


def _equality(before: str, after: str) -> list[Constraint]:
    parts = _split(after, r"\+-|\+/-|±")
    if len(parts) > 3:
        raise InputError(f"write one tolerance, as in a == b +- 0.001, not {quote(after.strip())}")
    value, target = Expression(before), Expression(parts[0])
    written = f"{value.text} == {target.text}"
    if target.names and not value.names:
        value, target = target, value
    if len(parts) == 3:
        stated = parts[2].strip()
        tolerance = _given_tolerance(stated, target)
    else:
        stated, tolerance = _default_tolerance(target)
    highest = Expression(f"({target.text}) + ({tolerance})")
    lowest = Expression(f"({target.text}) - ({tolerance})")
    return [
        Constraint(f"{written} +- {stated} (lower edge)", lowest, value),
        Constraint(f"{written} +- {stated} (upper edge)", value, highest),
    ]


def _given_tolerance(stated: str, target: Expression) -> str:
    amount = Expression(stated.removesuffix("%"))
    if not amount.names and not amount({}) >= 0:
        raise InputError(f"a tolerance must be 0 or more, but is {quote(stated)}")
    return f"({amount.text}) / 100 * abs({target.text})" if stated.endswith("%") else amount.text


def _default_tolerance(target: Expression) -> tuple[str, str]:
    """Return an equality's default tolerance, as it is shown and as a formula.

    It is a millionth of the target, or of 1 - target if that is less and could be an unreliability.
    """
    if target.names:
        size = f"abs({target.text})"
        return (
            f"{100 * _EQUALITY_TOLERANCE:g}%",
            f"{_EQUALITY_TOLERANCE} * if({size} > 0, {size}, 1)",
        )
    number = read_number(target.text)
    scale = min(number, 1 - number) if 0 < number < 1 else abs(number)
    tolerance = f"{_EQUALITY_TOLERANCE * (scale or 1):.3g}"
    return tolerance, tolerance


def _split(text: str, separators: str) -> list[str]:
    """Split as `re.split` does with the separators kept, but not inside brackets."""
    parts, start, depth = [], 0, 0
    for match in re.finditer(f"[()]|{separators}", text):
        if match[0] == "(":
            depth += 1
        elif match[0] == ")":
            depth -= 1
        elif depth <= 0:
            parts += [text[start : match.start()], match[0]]
            start = match.end()
    return [*parts, text[start:]]


# A model's measure is taken to have this many roundings, and one for each number that goes in.
_MODEL_ROUNDINGS = 4
# However long the sum, no more than this share of a measure is put down to rounding.
_MOST_RELATIVE = 4e-13
# Nor more than this share of the limit, or of what it lacks of 1, so that 1 - r <= 1e-15 and
# r >= 0.999999999999999 keep their meaning.
_MOST_OF_LIMIT = 1e-3
# Larger shortfalls are not looked into, which keeps ordinary points cheap.
_NEAR = 1e-9
_NEAR_ZERO = 1e-3


class Slack:
    """A constraint's `larger - smaller`, or 0 where only rounding makes that negative."""

    def __init__(self, constraint: Constraint, formulas: Formulas) -> None:
        self._smaller, self._larger = constraint.smaller, constraint.larger
        self._formulas = formulas
        self.names = tuple(dict.fromkeys([*self._larger.names, *self._smaller.names]))

    @cached_property
    def _steps(self) -> list[tuple[str, Expression | None]]:
        return self._formulas.steps_to(self.names)

    @cached_property
    def _model_errors(self) -> dict[str, float]:
        """The relative error of each measure that comes from the model."""
        formulas = self._formulas
        return {
            name: min((_MODEL_ROUNDINGS + formulas.numbers_behind(name)) * UNIT, _MOST_RELATIVE)
            for name, formula in self._steps
            if formula is None and name in formulas.measure_names
        }

    def __call__(self, scope: Scope) -> Array:
        larger, smaller = np.broadcast_arrays(*self.sides(scope))
        slack = _slacks_beyond_rounding(
            [self], larger.reshape(1, -1), smaller.reshape(1, -1), scope
        )
        return slack.reshape(larger.shape)

    def sides(self, scope: Scope) -> tuple[Array, Array]:
        return self._larger(scope), self._smaller(scope)

    def allowance(self, scope: Scope) -> Array:
        """Return the shortfall that rounding could cause, in a scope from `Formulas.compute`."""
        known: dict[str, Rounded] = {}
        with np.errstate(all="ignore"):
            self._trace_names(scope, known)
            larger, smaller = (_traced(side, known) for side in (self._larger, self._smaller))
            error = np.minimum(larger.error + smaller.error, self._allowance_cap(larger, smaller))
        return np.where(np.isfinite(error), error, 0.0)

    def _allowance_cap(self, larger: Rounded, smaller: Rounded) -> Array:
        """Return the cap on the allowance that a constant limit sets; see `_MOST_OF_LIMIT`."""
        most = np.asarray(np.inf)
        for side, rounded in ((self._larger, larger), (self._smaller, smaller)):
            if side.is_number or self._is_parameter(side):
                room = np.minimum(abs(rounded.value), abs(1 - rounded.value))
                most = np.minimum(most, np.where(room > 0, _MOST_OF_LIMIT * room, np.inf))
        return most

    def _is_parameter(self, side: Expression) -> bool:
        return len(side.steps) == 1 and side.text in self._formulas.parameters

    def _trace_names(self, scope: Scope, known: dict[str, Rounded]) -> None:
        """Fill `known` with the value and rounding error of each name that is needed."""
        for name, formula in self._steps:
            value = scope[name]
            error = as_read(value).error
            if formula is not None:
                traced = _traced(formula, known)
                # A parameter that was set has left its formula behind.
                error = np.where(traced.value == value, traced.error, error)
            elif name in self._model_errors:
                error = self._model_errors[name] * abs(value)
            known[name] = Rounded(value, error)


def slack_rows(slacks: Sequence[Slack], scope: Scope, count: int) -> Array:
    """Return a row for each slack at `count` points, more quickly than one by one."""
    larger, smaller = np.empty((2, len(slacks), count))
    for row, slack in enumerate(slacks):
        larger[row], smaller[row] = slack.sides(scope)
    return _slacks_beyond_rounding(slacks, larger, smaller, scope)


def _slacks_beyond_rounding(
    slacks: Sequence[Slack], larger: Array, smaller: Array, scope: Scope
) -> Array:
    """Return `larger - smaller`, with 0 where only rounding makes it negative."""
    with np.errstate(all="ignore"):
        rows = larger - smaller
        sizes = np.minimum(abs(larger), abs(smaller))
        # Beside a limit of 0, nothing shows how large the terms were.
        window = np.where(sizes > 0, _NEAR * np.maximum(sizes, 1.0), _NEAR_ZERO)
        near = (rows < 0) & (rows >= -window)
    if np.count_nonzero(near):
        for row in np.flatnonzero(near.any(axis=1)).tolist():
            rows[row, near[row] & (-rows[row] <= slacks[row].allowance(scope))] = 0.0
    return rows


def _traced(formula: Expression, known: dict[str, Rounded]) -> Rounded:
    return formula.fold(number_as_read, known.__getitem__, apply_rounded)
