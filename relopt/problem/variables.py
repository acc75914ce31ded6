"""Decision variables: real, integer or categorical."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from relopt.arrays import Array, Indices
from relopt.errors import InputError
from relopt.models.tracing.recording import looked_up
from relopt.plurals import listed
from relopt.problem.expression import finite_number, read_number

_MAX_CHOICES = 10_000
_MOST_LISTED = 12
# A sweep's 0.1 + 0.2 is the choice 0.3.
_RELATIVE_TOLERANCE = 1e-14
Label = float | str


@dataclass(frozen=True)
class Variable:
    """A quantity that an optimizer may choose.

    Attributes
    ----------
    name : str
        What expressions and results call it.
    low, high : float
        Its bounds.
    log : bool
        Whether it is searched evenly in its logarithm.
    integer : bool
        Whether it is a whole number.
    choices : Choices or None
        Its unordered values, if it has any. It is then searched as an integer: the position of its
        choice, from 0.
    """

    name: str
    low: float
    high: float
    log: bool = False
    integer: bool = False
    choices: "Choices | None" = None

    @classmethod
    def among(cls, name: str, choices: "Choices") -> "Variable":
        """Return a categorical variable, searched as the position of its choice."""
        return cls(name, 0, len(choices.items) - 1, integer=True, choices=choices)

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

    def value_at(self, entry: float) -> Any:
        """Return what an entry of a point stands for: a choice, an `int` or a float."""
        if not (self.integer and float(entry).is_integer()):
            return entry
        return self.choices.values[int(entry)] if self.choices else int(entry)

    def entry_for(self, value: Any) -> float:
        """Return the entry of a point for a value: the reverse of `value_at`."""
        return self.choices.position(value) if self.choices else float(value)

    def label(self, value: Any) -> Any:
        """Return a value as a number or text, for tables and files."""
        return self.choices.label(value) if self.choices else value

    def bound_at(self, value: float) -> Literal["low", "high"] | None:
        """Return the bound that `value` is on, to six digits, or None."""
        if self.choices:
            return None
        if self._is_at(value, self.low):
            return "low"
        return "high" if self._is_at(value, self.high) else None

    def _is_at(self, value: float, bound: float) -> bool:
        if self.integer:
            return value == bound
        # The range alone is no scale: between 1e-9 and 1, a rate of 5e-7 is far from either end.
        # A bound of 0 has no digits, so only rounding is allowed for there.
        span = self.high - self.low
        scale = min(abs(bound), span) if bound else 1e-6 * min(span, 1)
        return abs(value - bound) <= 1e-6 * scale


class Choices:
    """A list of choices, or a mapping of names to them. Each attribute has an entry for each.

    Attributes
    ----------
    items : tuple
        What a Python function is given.
    values : tuple
        What a solution's `x` holds: the name if there is one, and else the item.
    labels : tuple of float or str
        What tables, JSON and stores hold: the value, as text unless it is a number.
    numbers : ndarray
        What formulas see. An item that is no number has a code here, which no other item has.
    numeric : bool
        Whether every item is a number.
    """

    def __init__(self, given: object) -> None:
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if not isinstance(given, Mapping | list | tuple | range):
            raise InputError(f"must be a list, or a table of names, but is {given!r:.80}")
        if not 0 < len(given) <= _MAX_CHOICES:
            raise InputError(f"must have from 1 to {_MAX_CHOICES:,} entries")
        if isinstance(given, Mapping):
            self.items: tuple[Any, ...] = tuple(given.values())
            self.values: tuple[Any, ...] = tuple(map(str, given))
        else:
            self.items = self.values = tuple(given)
        self.labels = _labels(self.values)
        self.numeric = all(map(_is_number, self.items))
        self.numbers = _numbers(self.items)

    def __str__(self) -> str:
        return f"one of {listed(map(str, self.labels), _MOST_LISTED)}"

    def position(self, value: object) -> int:
        """Return the position, from 0, of a choice given by value, label or number."""
        position = self._find(value)
        if position is None:
            raise self._refusal(value)
        return position

    def label(self, value: object) -> Label:
        return self.labels[self.position(value)]

    def number(self, value: object) -> float:
        return float(self.numbers[self.position(value)])

    def numbers_of(self, given: object, *, strict: bool) -> Array:
        """Return `numbers` for a value or an array. Unless `strict`, NaN for no choice."""
        if isinstance(given, np.ndarray) and given.dtype.kind == "f":
            positions = self.positions_of(given)
            if strict and (positions < 0).any():
                raise self._refusal(given[positions < 0].item(0))
            return np.where(positions < 0, np.nan, self.numbers[positions])
        if self._find(given) is None and isinstance(given, list | tuple | range | np.ndarray):
            return np.array([self.numbers_of(each, strict=strict) for each in given])
        if not strict and self._find(given) is None:
            return np.asarray(np.nan)
        return np.asarray(self.number(given))

    def numbers_at(self, positions: Array, name: str) -> Array:
        """Return `numbers` for a column of positions. A position of NaN gives NaN."""
        known = np.where(np.isnan(positions), 0, positions)
        wrong = (known < 0) | (known >= len(self.items)) | (known != np.rint(known))
        if wrong.any():
            raise InputError(
                f"points hold the position of its choice, from 0 to {len(self.items) - 1}, "
                f"not {positions[wrong][0]:g}; `evaluate_at` takes values",
                place=(name,),
            )
        return np.where(np.isnan(positions), np.nan, looked_up(self.numbers, known))

    def positions_of(self, numbers: Array) -> Indices:
        """Return the position of each of these `numbers`, and -1 for any other."""
        distinct, places = np.unique(numbers, return_inverse=True)
        positions = np.array([self._nearest(number) for number in distinct], dtype=np.intp)
        return positions[places].reshape(np.shape(numbers))

    def _refusal(self, value: object) -> InputError:
        return InputError(f"must be {self}, but is {value!r:.80}")

    def _nearest(self, number: float) -> int:
        nearest = int(np.argmin(abs(self.numbers - number)))
        return (
            nearest
            if math.isclose(self.numbers[nearest], number, rel_tol=_RELATIVE_TOLERANCE)
            else -1
        )

    def _find(self, value: Any) -> int | None:
        """Look a value up by identity, then as a label, as a number, and by equality."""
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        for position, own in enumerate(self.values):
            if own is value:
                return position
        if isinstance(value, str):
            if value in self.labels:
                return self.labels.index(value)
            with suppress(InputError):
                value = read_number(value)
        if _is_number(value):
            position = self._nearest(finite_number(value))
            return position if position >= 0 and _is_number(self.items[position]) else None
        for position, own in enumerate(self.values):
            # `is True`, since arrays compare to arrays.
            if type(own) is type(value) and (own == value) is True:
                return position
        return None


def _is_number(item: object) -> bool:
    return isinstance(item, int | float | np.integer | np.floating) and not isinstance(item, bool)


def _numbers(items: tuple[Any, ...]) -> Array:
    """Return each item's number, giving the others whole codes that no item has."""
    numbers = {place: finite_number(item) for place, item in enumerate(items) if _is_number(item)}
    taken = set(numbers.values())
    if len(taken) < len(numbers):
        raise InputError("has one number under two names, which nothing could tell apart")
    codes = (code for code in range(2 * len(items)) if code not in taken)
    return np.array(
        [numbers[place] if place in numbers else next(codes) for place in range(len(items))],
        dtype=np.float64,
    )


def _labels(values: tuple[Any, ...]) -> tuple[Label, ...]:
    """Return distinct labels. Different objects that print alike are numbered."""
    labels: dict[Label, None] = {}
    for place, value in enumerate(values, start=1):
        label = _label(value)
        if label in labels:
            if isinstance(value, str | Real):
                raise InputError(f"has {value!r:.80} twice")
            label = f"{label} ({place})"
        labels[label] = None
    return tuple(labels)


def _label(value: Any) -> Label:
    if _is_number(value):
        return int(value) if isinstance(value, int | np.integer) else float(value)
    text = str(getattr(value, "__name__", value))
    # An address would differ from one process to the next.
    return type(value).__name__ if " at 0x" in text and not isinstance(value, str) else text
