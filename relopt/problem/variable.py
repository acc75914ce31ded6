"""A quantity that an optimizer may choose, with its bounds."""

from dataclasses import dataclass
from typing import Literal

from relopt.errors import InputError


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    log: bool = False
    integer: bool = False

    def __post_init__(self) -> None:
        low, high = self.low, self.high
        if not abs(high - low) < float("inf"):
            raise InputError(f"the bounds {low:g} and {high:g} must span a finite range")
        if low > high:
            raise InputError(f"low ({low:.12g}) is above high ({high:.12g}); swap the bounds")
        if self.log and low <= 0:
            raise InputError(f"a log variable needs low above 0, but low is {low:.12g}")
        if self.integer and not (float(low).is_integer() and float(high).is_integer()):
            raise InputError(f"an integer variable needs whole bounds, not {low:g} and {high:g}")

    def bound_at(self, value: float) -> Literal["low", "high"] | None:
        """The bound that `value` sits on, to a millionth of the range."""
        for side, bound in (("low", self.low), ("high", self.high)):
            reach = 0 if self.integer else 1e-6 * (bound if self.log else self.high - self.low)
            if abs(value - bound) <= reach:
                return side  # type: ignore[return-value]
        return None
