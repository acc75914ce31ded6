"""The operations of expressions, and the rounding errors that they make and pass on.

The errors are a first-order running error analysis (Higham, Accuracy and Stability of Numerical
Algorithms, chapter 3): each number read and each operation adds half a unit in its last place, and
an operation passes on its operands' errors times its slopes.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.models.tracing.recording import asarray

# The unit roundoff of a double.
UNIT = 2.0**-53
# No larger share of a value is put down to rounding when it is compared, or made whole.
_NEAR = 1e-9


class Rounded(NamedTuple):
    """A computed value, and a bound on how far rounding has moved it."""

    value: Array
    error: Array


def _gamma(x: Array) -> Any:
    from scipy.special import gamma

    value = gamma(x)
    # SciPy sets no floating-point flags, so raise the one that NumPy's functions would.
    if np.geterr()["over"] == "raise" and np.isinf(value).any():
        raise FloatingPointError
    return value


def _compare(relation: np.ufunc, left: Array, right: Array) -> Array:
    """Return 1 where the relation holds, 0 where it does not, and NaN if either side is NaN."""
    return np.where(np.isnan(left) | np.isnan(right), np.nan, relation(left, right))


def _choose(condition: Array, then: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


COMPARISONS = {
    "<": partial(_compare, np.less),
    "<=": partial(_compare, np.less_equal),
    ">": partial(_compare, np.greater),
    ">=": partial(_compare, np.greater_equal),
    "==": partial(_compare, np.equal),
    "!=": partial(_compare, np.not_equal),
}
# Those whose result jumps, so that a rounding error could change it by a lot.
JUMPS = frozenset({*COMPARISONS, "floor", "ceil"})

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    # np.power takes shortcuts that depend on the batch's shape and change the last digit.
    "^": np.float_power,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "gamma": _gamma,
    "min": np.minimum,
    "max": np.maximum,
    "sin": np.sin,
    "cos": np.cos,
    "floor": np.floor,
    "ceil": np.ceil,
    "if": _choose,
    **COMPARISONS,
}


def near_jump(operation: str, operands: list[Array]) -> Array:
    """Mark where one of `JUMPS` is so near its discontinuity that rounding could matter."""
    value, edge = operands[0], _edge(operation, operands)
    return asarray((value != edge) & (abs(value - edge) <= _NEAR * np.maximum(abs(edge), 1)))


def _edge(operation: str, operands: list[Array]) -> Array:
    return operands[1] if operation in COMPARISONS else np.rint(operands[0])


def as_read(value: Array, roundings: int = 1) -> Rounded:
    """Return an input with the error of so many roundings. A whole number is exact."""
    return Rounded(value, np.where(value == np.rint(value), 0.0, roundings * UNIT * abs(value)))


def name_as_read(value: Array) -> Rounded:
    """Return a name's value with the error of a few roundings, as it may be computed."""
    return as_read(value, roundings=3)


def number_as_read(text: str) -> Rounded:
    return as_read(np.asarray(float(text)))


def apply_rounded(operation: str, operands: list[Rounded]) -> Rounded:
    """Return an operation's value and error. A value within its error of a jump is on it."""
    function, values = OPERATIONS[operation], [operand.value for operand in operands]
    first, last = operands[0], operands[-1]
    if operation in JUMPS:
        edge = _edge(operation, values)
        within = abs(first.value - edge) <= sum(operand.error for operand in operands)
        values[0] = np.where(np.logical_and(within, near_jump(operation, values)), edge, values[0])
        return Rounded(function(*values), np.asarray(0.0))
    value = function(*values)
    if operation in ("neg", "abs"):
        return Rounded(value, first.error)
    if operation == "if":
        return Rounded(value, np.where(first.value != 0, operands[1].error, last.error))
    if operation in ("min", "max"):
        return Rounded(value, np.where(value == first.value, first.error, last.error))
    if operation in ("+", "-"):
        passed_on = first.error + last.error
    elif operation == "*":
        passed_on = first.error * abs(last.value) + last.error * abs(first.value)
    elif operation == "/":
        passed_on = (first.error + last.error * abs(value)) / abs(last.value)
    else:
        passed_on = _propagated_error(function, operands, value) + UNIT * abs(value)
    return Rounded(value, passed_on + UNIT * abs(value))


def _propagated_error(
    function: Callable[..., Array], operands: list[Rounded], value: Array
) -> Array:
    """Return the operands' errors times the function's slopes, by finite differences."""
    # A step as small as the error itself would be lost in rounding.
    longer = 1024.0
    total = np.asarray(0.0)
    for index, operand in enumerate(operands):
        values = [each.value for each in operands]
        values[index] = operand.value + longer * operand.error
        change = abs(function(*values) - value) / longer
        total = total + np.where(np.isfinite(change), change, 0.0)
    return total
