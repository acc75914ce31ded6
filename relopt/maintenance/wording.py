"""Intervals, measures and distributions in words, rounded to what is known of them."""

import math
import re
from dataclasses import dataclass

from relopt.models.lifetimes import Fixed, Lifetime
from relopt.report.rounding import per, percent, rounded, supported_digits, typed_digits, with_unit

GIVEN_DIGITS = 3
"""For an answer from given parameters, whose uncertainty is not known."""
SHARES = ("availability", "unavailability")
TINY_SHARE = 1e-4
"""Below this, a proof test's text and any plot do not write a share as a percentage."""
_MOST_DIGITS = 9  # The searches give no more.


@dataclass(frozen=True, kw_only=True)
class Choice:
    """An interval, what it gives, and what doing nothing gives.

    Attributes
    ----------
    interval
        Infinite where the work does not pay.
    measure
        What it was chosen by, such as "cost_rate" or "unavailability".
    value, without
        That measure at the interval, and with no preventive work.
    near
        The intervals within 1% of the best. The upper end may be infinite.
    unit
        Of time, if it is known.
    digits
        The significant digits that the inputs support.
    nothing
        What doing nothing is called.

    Examples
    --------
    >>> from relopt.maintenance.wording import Choice
    >>> choice = Choice(
    ...     interval=4143.4, measure="cost_rate", value=0.1741, without=0.304,
    ...     near=(3639, 4720), unit="hours", digits=2,
    ... )
    >>> choice.interval_words(), choice.near_words()
    ('4,100 hours', '3,600 to 4,700 hours')
    >>> choice.value_words()
    '0.17 per hour  (running to failure: 0.30 per hour)'
    """

    interval: float
    measure: str
    value: float
    without: float
    near: tuple[float, float] | None = None
    unit: str | None = None
    digits: int = GIVEN_DIGITS
    nothing: str = "running to failure"

    @property
    def pays(self) -> bool:
        """Whether there is an interval to advise."""
        return math.isfinite(self.interval)

    @property
    def has_baseline(self) -> bool:
        """False where doing nothing gets worse without end, so that no saving can be stated."""
        worst = {"availability": 0.0, "unavailability": 1.0}.get(self.measure)
        return math.isfinite(self.without) and self.without != worst

    @property
    def time_digits(self) -> int:
        """`digits`, or more if rounding would take the interval out of the near-optimal range."""
        if self.near is None:
            return self.digits
        low, high = self.near
        for digits in range(self.digits, _MOST_DIGITS):
            if low <= float(f"{self.interval:.{digits}g}") <= high:
                return digits
        return _MOST_DIGITS

    def interval_words(self) -> str:
        """Return the interval, with its unit."""
        return with_unit(self.interval, self.unit, self.time_digits)

    def near_words(self) -> str:
        """Return the range within 1% of the best."""
        return range_words(*self.near, self.unit, self.time_digits) if self.near else ""

    def value_words(self) -> str:
        """Return the measure at the interval, and beside it that of doing nothing."""
        digits = self.digits
        if self.pays and self.has_baseline:
            digits = digits_to_differ(self.value, self.without, digits)
        value = measure_words(self.measure, self.value, self.unit, digits)
        if not (self.pays and self.has_baseline):
            return value
        without = measure_words(self.measure, self.without, self.unit, digits)
        return f"{value}  ({self.nothing}: {without})"


def estimated_digits(interval: float, spread: tuple[float, float] | None) -> int:
    """Return the digits that an interval from records supports, given any bootstrap range."""
    low, high = spread if spread and math.isfinite(interval) else (None, None)
    return supported_digits(interval, low, high)


def digits_to_differ(first: float, second: float, least: int) -> int:
    """Return the fewest digits, from `least` to two more, at which two numbers differ."""
    for digits in range(least, least + 3):
        if rounded(first, digits) != rounded(second, digits):
            return digits
    return least


def range_words(low: float, high: float, unit: str | None, digits: int) -> str:
    """Return a range, such as "3,600 to 4,700 hours", or "3,600 hours or more"."""
    if math.isinf(high):
        return f"{with_unit(low, unit, digits)} or more"
    digits = digits_to_differ(low, high, digits)
    return f"{rounded(low, digits)} to {with_unit(high, unit, digits)}"


def span_words(span: float, unit: str | None) -> str:
    """Return a span of time as it was typed, such as "8,760 hours"."""
    return with_unit(span, unit or "units of time", typed_digits(span))


def measure_number(measure: str, value: float, digits: int) -> str:
    """Return a rate as a bare number, and a share of the time as a percentage."""
    if measure not in SHARES:
        return _with_last_zeros(value, digits)
    if measure == "availability" and 0 < value < 1:
        # Its digits begin after the leading nines.
        digits += int(-math.log10(1 - value))
    return percent(value, digits)


def _with_last_zeros(value: float, digits: int) -> str:
    """Return 0.30 and not 0.3, which would read as a rougher figure than it is."""
    text = rounded(value, digits)
    if "." not in text or "e" in text:
        return text
    return text + "0" * (digits - len(re.sub(r"\D", "", text).lstrip("0")))


def measure_words(measure: str, value: float, unit: str | None, digits: int) -> str:
    """Return `measure_number`, with a rate's unit where the unit of time is known."""
    number = measure_number(measure, value, digits)
    return f"{number} {per(unit)}" if unit and measure not in SHARES else number


def measure_label(measure: str, unit: str | None) -> str:
    """Return a measure's name for an axis, such as "cost per hour"."""
    if measure in SHARES:
        return measure
    return f"{measure.removesuffix('_rate').replace('_', ' ')} {per(unit)}"


def distribution_words(distribution: Lifetime | Fixed, unit: str | None) -> str:
    """Return words such as "Weibull, shape 2, scale 60 days (mean 53.2 days)"."""
    if isinstance(distribution, Fixed):
        time = float(distribution.time)
        return f"always {with_unit(time, unit, typed_digits(time))}"
    words = [distribution.title]
    for name in distribution.parameter_names:
        value = float(distribution.parameters[name])
        own_unit = unit if distribution.inputs[name].is_time else None
        words.append(f"{name} {with_unit(value, own_unit, typed_digits(value))}")
    mean = float(distribution.mean())
    return ", ".join(words) + (f" (mean {with_unit(mean, unit)})" if math.isfinite(mean) else "")
