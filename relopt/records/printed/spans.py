"""The values that a printed number may stand for."""

from decimal import Decimal
from typing import NamedTuple


class Span(NamedTuple):
    """The values from `low` to `high`."""

    low: float
    high: float

    def meets(self, other: "Span") -> bool:
        return self.low <= other.high and other.low <= self.high


def span_of(printed: Decimal, *, cut_off: bool = False) -> Span:
    """Return the values that round to a number and, if `cut_off`, those that are cut to it too."""
    value, half = float(printed), half_unit(printed)
    # This allows for floating-point error in a number of many digits.
    error = 1e-14 * abs(value)
    # A value a whole unit further out is not cut to this number, but printed as it is.
    inward, outward = half + error, max(half + error, 2 * half - error) if cut_off else half + error
    if printed.is_signed():
        return Span(value - outward, value + inward)
    return Span(value - inward, value + outward)


def half_unit(printed: Decimal) -> float:
    """Return half a unit in the last printed digit: the largest error of rounding."""
    # The exponent is capped so that the result is a finite float.
    return float(Decimal(5).scaleb(min(int(printed.as_tuple().exponent), 300) - 1))
