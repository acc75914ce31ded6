"""Ranges of a parameter written as text: LOW:HIGH[:POINTS][:log], or a list A,B,C."""

import numpy as np

from relopt.arguments import whole_number
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.problem.expression import read_number

MAX_POINTS = 1_000_000
DEFAULT_POINTS = 21
_HOW_TO_WRITE_A_RANGE = "write LOW:HIGH[:POINTS][:log], with LOW below HIGH, and above 0 for log"


def read_range(text: str) -> Array:
    """Return the values of a range or a list."""
    if ":" not in text:
        return np.array([read_number(part) for part in text.split(",")])
    is_log = text.endswith(":log")
    parts = text.removesuffix(":log").split(":")
    if len(parts) not in (2, 3):
        raise InputError(_HOW_TO_WRITE_A_RANGE)
    low, high = read_number(parts[0]), read_number(parts[1])
    if low >= high or (is_log and low <= 0):
        raise InputError(_HOW_TO_WRITE_A_RANGE)
    check_span(low, high)
    points = DEFAULT_POINTS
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
