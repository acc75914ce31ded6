"""Numbers as an engineer would write them in a sentence. JSON and files keep every digit."""

import math
import re
from decimal import Decimal

from relopt.arguments import argument, whole_number

# Outside these sizes a number written in full is mostly zeros.
_SMALLEST_IN_FULL, _LARGEST_IN_FULL = 1e-6, 1e15
_FEWEST_DIGITS, _MOST_DIGITS = 2, 6
MOST_TYPED_DIGITS = 8
# A float is sure of no more.
MOST_DIGITS = 15
# A solver's rounding leaves about this many.
_GOOD_DIGITS = 13
_MULTIPLE = re.compile(r"(hundred|thousand|million|billion)s?\s+(?:of\s+)?(.+)", re.IGNORECASE)
# A unit that drops its "s" after "per": "hours" and "running hours", but not "ms" or "radius".
_ONE_WORD_PLURAL = re.compile(r"([a-z]+ )?[a-z]{3,}(?<![shui])s")
_PLURALS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles", "miles")


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, with no exponent unless it is huge or tiny.

    Parameters
    ----------
    value
        The number.
    digits
        How many significant digits to keep. Zeros that end a fraction are dropped.

    Returns
    -------
    str

    Examples
    --------
    >>> from relopt.report.rounding import rounded
    >>> rounded(4143.408329, 2), rounded(0.020897913828), rounded(1234567, 2)
    ('4,100', '0.0209', '1,200,000')
    """
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    if value == 0:
        return "0"
    short = f"{value:.{digits}g}"
    if _SMALLEST_IN_FULL <= abs(float(short)) < _LARGEST_IN_FULL:
        return f"{Decimal(short):,f}"
    return short


def read_digits(digits: object) -> int | None:
    """Check a command's `digits` argument."""
    return None if digits is None else whole_number(digits, 1, MOST_DIGITS, argument("digits"))


def difference(value: float, base: float) -> float:
    """Return `value` - `base` for two computed numbers, less the digits that are only rounding."""
    size = max(abs(value), abs(base))
    if not 0 < size < math.inf or math.isnan(value - base):
        return value - base
    return round(value - base, _GOOD_DIGITS - math.ceil(math.log10(size))) + 0.0


def with_zeros(value: float, digits: int) -> str:
    """A finite number to so many significant digits, keeping final zeros, as tables do: 0.8600."""
    short = f"{value + 0.0:.{digits - 1}e}"
    if value == 0 or _SMALLEST_IN_FULL <= abs(value) < 10 ** (digits + 3):
        return f"{Decimal(short):f}"
    return short


def supported_digits(value: float, low: float | None, high: float | None) -> int:
    """The significant digits of an estimate that its range of uncertainty supports.

    The last digit kept is in the place of the first digit of the distance to the nearer end.

    Parameters
    ----------
    value
        The estimate.
    low, high
        The ends of its range. An open end is None or infinite.

    Returns
    -------
    int
        From 2 to 6.

    Examples
    --------
    >>> from relopt.report.rounding import supported_digits
    >>> supported_digits(4143.4, 3300, 5600), supported_digits(4143.4, 4120, 4170)
    (2, 3)
    """
    distances = [abs(end - value) for end in (low, high) if end is not None]
    if len(distances) < 2 or value == 0 or not all(map(math.isfinite, distances)):
        return _FEWEST_DIGITS
    # An estimate that sits on one end of its range is no surer for that.
    distance = min(distances) or max(distances)
    if distance == 0:
        return _MOST_DIGITS
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(distance)) + 1
    return min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS)


def typed_digits(value: float) -> int:
    """The digits that show a typed number as it was typed, or three for a computed one.

    A number is taken as typed if eight significant digits give it exactly.
    """
    is_short = float(f"{value:.{MOST_TYPED_DIGITS}g}") == value
    return MOST_TYPED_DIGITS if is_short else 3


def percent(share: float, digits: int = 2) -> str:
    """A share as a percentage, which reads 0% or 100% only if it is exactly that.

    Parameters
    ----------
    share
        The share, where 1 is the whole.
    digits
        Significant digits. Near 100% there are as many more as it takes to tell it from 100%.

    Returns
    -------
    str

    Examples
    --------
    >>> from relopt.report.rounding import percent
    >>> percent(0.1834), percent(0.9996), percent(0.00004), percent(1 - 1e-12)
    ('18%', '99.96%', '0.004%', 'over 99.9999%')
    """
    if not math.isfinite(share):
        return rounded(share)
    if 0 < share < 1e-6:
        return "under 0.0001%"
    if 1 - 1e-6 < share < 1:
        return "over 99.9999%"
    if 1 < share < 1 + 1e-6:
        return "just over 100%"
    while share != 1 and rounded(100 * share, digits) == "100":
        digits += 1
    return f"{rounded(100 * share, digits)}%"


def with_unit(time: float, unit: str | None, digits: int = 3) -> str:
    """A rounded time, and its unit if one is known.

    Parameters
    ----------
    time
        The time, in that unit.
    unit
        Such as "hours" or "thousands of cycles". None or "" gives the bare number.
    digits
        How many significant digits to keep.

    Returns
    -------
    str

    Examples
    --------
    >>> from relopt.report.rounding import with_unit
    >>> with_unit(4143.4, "hours", 2), with_unit(228.27, "thousands of cycles"), with_unit(7, None)
    ('4,100 hours', '228 thousand cycles', '7')
    """
    number = rounded(time, digits)
    if not unit or not math.isfinite(time):
        return number
    if multiple := _MULTIPLE.fullmatch(unit):
        return f"{number} {multiple[1].lower()} {multiple[2]}"
    if number == "1" and unit.lower() in _PLURALS:
        return f"1 {unit[:-1]}"
    return f"{number} {unit}"


def per(unit: str | None) -> str:
    """Return a rate's unit, such as "per hour" or "per thousand cycles"."""
    if not unit:
        return "per unit of time"
    if multiple := _MULTIPLE.fullmatch(unit):
        return f"per {multiple[1].lower()} {multiple[2]}"
    return f"per {unit[:-1]}" if _ONE_WORD_PLURAL.fullmatch(unit) else f"per {unit}"
