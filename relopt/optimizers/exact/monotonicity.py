"""Which way a formula moves with each variable, everywhere in a box.

This is interval arithmetic that also carries the sign of each partial derivative. Its rules are
sufficient, never necessary: a direction that it gives holds, and one that it cannot tell is NaN.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from relopt.optimizers.exact import Declined

# Variable -> 1 if the formula never falls as it rises, -1 if it never rises, or NaN if unknown.
Directions = Mapping[str, float]

# An exact power of a constant could have millions of digits.
_HIGHEST_POWER = 64


class Trend(NamedTuple):
    """A formula's range over the box, and its directions. A constant has none."""

    low: Fraction
    high: Fraction
    directions: Directions

    @property
    def sign(self) -> float:
        """1 if it is never negative, -1 if it is never positive, and otherwise NaN."""
        return 1 if self.low >= 0 else -1 if self.high <= 0 else math.nan


def constant(value: float | str) -> Trend:
    """Return a number, exactly as it is written in decimals."""
    if not math.isfinite(float(value)):
        raise Declined("one of its numbers is not finite")
    exact = Fraction(repr(float(value)))
    return Trend(exact, exact, {})


def chained(parts: Iterable[tuple[float, Directions]]) -> Directions:
    """Apply the chain rule, given a function's direction in each part, and the part's own."""
    found: dict[str, float] = {}
    for outer, directions in parts:
        for name, inner in directions.items():
            direction = outer * inner
            found[name] = direction if found.get(name, direction) == direction else math.nan
    return found


def applied(operation: str, operands: list[Trend]) -> Trend:
    """Return the trend of an operation's result, or raise Declined if there is no rule for it."""
    left, right = operands[0], operands[-1]
    if operation == "neg":
        return Trend(-left.high, -left.low, chained([(-1, left.directions)]))
    if operation == "+":
        directions = chained([(1, left.directions), (1, right.directions)])
        return Trend(left.low + right.low, left.high + right.high, directions)
    if operation == "-":
        return applied("+", [left, applied("neg", [right])])
    if operation == "*":
        ends = [a * b for a in left[:2] for b in right[:2]]
        directions = chained([(right.sign, left.directions), (left.sign, right.directions)])
        return Trend(min(ends), max(ends), directions)
    if operation == "/" and right.low * right.high > 0:
        inverse = Trend(1 / right.high, 1 / right.low, chained([(-1, right.directions)]))
        return applied("*", [left, inverse])
    if operation == "^" and (power := whole_power(right)) is not None and left.low > 0:
        ends = [left.low**power, left.high**power]
        return Trend(min(ends), max(ends), chained([(math.copysign(1, power), left.directions)]))
    raise Declined(f"no rule gives the direction of `{operation}` in its formulas")


def whole_power(exponent: Trend) -> int | None:
    """Return an exponent that is a small whole constant, or else None."""
    is_whole = exponent.low == exponent.high and exponent.low.denominator == 1
    return int(exponent.low) if is_whole and abs(exponent.low) <= _HIGHEST_POWER else None
