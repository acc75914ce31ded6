"""A quantity that an optimizer may choose, with its bounds."""

from dataclasses import dataclass
from typing import Literal

from relopt.errors import InputError


@dataclass(frozen=True)
class Variable:
    """It lies from `low` to `high`. A `log` one is searched evenly in its logarithm."""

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
        if self._is_at(value, self.low):
            return "low"
        return "high" if self._is_at(value, self.high) else None

    def _is_at(self, value: float, bound: float) -> bool:
        if self.integer:
            return value == bound
        scale = bound if self.log else self.high - self.low
        return abs(value - bound) <= 1e-6 * scale
