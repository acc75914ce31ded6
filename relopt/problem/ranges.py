"""Ranges of a parameter written as text: LOW:HIGH[:POINTS][:log], or a list A,B,C.

The numbers may be percentages, as in -10%,10%: changes from the parameter's own value.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from relopt.arguments import whole_number
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.domain import finite
from relopt.problem.expression import read_number

MAX_POINTS = 1_000_000
DEFAULT_POINTS = 21
# Unsigned lists that start this high, such as 80%,100%,120%, are seldom meant as rises.
_LEAST_AMBIGUOUS_FACTOR = 1.5
_HOW_TO_WRITE_A_RANGE = "write LOW:HIGH[:POINTS][:log], with LOW below HIGH, and above 0 for log"


def read_axis(given: ArrayLike | str, base: Callable[[], float], points: int) -> Array:
    """Return the values of a list of numbers, or of text. Percentages are changes from `base()`."""
    if isinstance(given, str):
        return _read_changes(given, base(), points) if "%" in given else read_range(given, points)
    axis = np.atleast_1d(finite(given))
    if axis.ndim > 1 or not axis.size:
        raise InputError(f"must be one list of numbers, but has shape {axis.shape}")
    return axis


def _read_changes(text: str, base: float, points: int) -> Array:
    if base == 0:
        raise InputError("is 0, so no percentage changes it; give its values")
    changes = [part.strip() for part in (text.split(":")[:2] if ":" in text else text.split(","))]
    if not all(change.endswith("%") or change == "0" for change in changes):
        raise InputError("give every value as a percentage, as in -10%,0%,10%, or none")
    if not any(change.startswith(("+", "-")) for change in changes) and (
        min(map(_read_factor, changes)) >= _LEAST_AMBIGUOUS_FACTOR
    ):
        raise InputError(
            "a percentage is a change from the present value, but these look like shares of it or "
            "probabilities; give each a sign, as in -20%,+20%, or write plain numbers"
        )
    values = finite(base * read_range(text, points, _read_factor))
    return tidied(np.sort(values) if ":" in text else values)


def _read_factor(change: str) -> float:
    return 1 + read_number(change.strip().removesuffix("%")) / 100


def tidied(values: Array) -> Array:
    """Drop the rounding in the last digits, which would show in files and spoil a whole number."""
    return np.array([float(f"{value:.14g}") for value in values.tolist()])


def read_range(
    text: str, points: int = DEFAULT_POINTS, read: Callable[[str], float] = read_number
) -> Array:
    """Return the values of a list, or of a range, which has `points` unless it says otherwise."""
    if ":" not in text:
        return np.array([read(part) for part in text.split(",")])
    is_log = text.endswith(":log")
    parts = text.removesuffix(":log").split(":")
    if len(parts) not in (2, 3):
        raise InputError(_HOW_TO_WRITE_A_RANGE)
    low, high = read(parts[0]), read(parts[1])
    if low >= high or (is_log and low <= 0):
        raise InputError(_HOW_TO_WRITE_A_RANGE)
    check_span(low, high)
    if len(parts) == 3:
        points = whole_number(read_number(parts[2]), 2, MAX_POINTS, "points")
    return np.geomspace(low, high, points) if is_log else np.linspace(low, high, points)


def omits_point_count(text: str) -> bool:
    """Return True for a range that gives only its ends."""
    return text.removesuffix(":log").count(":") == 1


def check_span(low: float, high: float) -> None:
    """Refuse a range that cannot be divided into steps."""
    if float(high) - float(low) == np.inf:
        raise InputError(f"the range from {low:g} to {high:g} is wider than the largest number")
