"""By how much a constraint holds. This is the one place that allows for floating-point rounding.

0.1 * 3 + 0.4 is a little over 0.7 in binary. A shortfall counts as a slack of 0 if it is within a
bound on the rounding errors of the two sides. `operations.py` works that bound out.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from relopt.arrays import Array
from relopt.problem.expression import Expression, Scope
from relopt.problem.formulas import Formulas
from relopt.problem.goals import Constraint
from relopt.problem.operations import UNIT, Rounded, apply_rounded, as_read, number_as_read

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
        slack = _judged([self], larger.reshape(1, -1), smaller.reshape(1, -1), scope)
        return slack.reshape(larger.shape)

    def sides(self, scope: Scope) -> tuple[Array, Array]:
        return self._larger(scope), self._smaller(scope)

    def allowance(self, scope: Scope) -> Array:
        """The shortfall that rounding could cause, in a scope from `Formulas.compute`."""
        known: dict[str, Rounded] = {}
        with np.errstate(all="ignore"):
            self._trace_names(scope, known)
            larger, smaller = (_traced(side, known) for side in (self._larger, self._smaller))
            error = np.minimum(larger.error + smaller.error, self._most(larger, smaller))
        return np.where(np.isfinite(error), error, 0.0)

    def _most(self, larger: Rounded, smaller: Rounded) -> Array:
        most = np.asarray(np.inf)
        for side, rounded in ((self._larger, larger), (self._smaller, smaller)):
            if side.is_number or self._is_parameter(side):
                room = np.minimum(abs(rounded.value), abs(1 - rounded.value))
                most = np.minimum(most, np.where(room > 0, _MOST_OF_LIMIT * room, np.inf))
        return most

    def _is_parameter(self, side: Expression) -> bool:
        return len(side.steps) == 1 and side.text in self._formulas.parameters

    def _trace_names(self, scope: Scope, known: dict[str, Rounded]) -> None:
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
    """A row for each slack at `count` points. It is quicker than calling them one by one."""
    larger, smaller = np.empty((2, len(slacks), count))
    for row, slack in enumerate(slacks):
        larger[row], smaller[row] = slack.sides(scope)
    return _judged(slacks, larger, smaller, scope)


def _judged(slacks: Sequence[Slack], larger: Array, smaller: Array, scope: Scope) -> Array:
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
