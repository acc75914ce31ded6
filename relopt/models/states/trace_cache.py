"""A trace cache: a small Markov chain's arithmetic, recorded once and replayed for each batch.

For a few points, finding out what to compute takes longer than computing it. While every rate is
above 0 and no number leaves a float's range, the solver always makes the same sums, products and
quotients. So it is run once on placeholders that record them. A replay makes the same
operations in the same order, and gives the same bits.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# A replay keeps the result of every step. Beyond this many numbers it no longer saves time.
_MOST_NUMBERS = 100_000
_FLOAT = np.dtype(np.float64)

_Operation = Callable[[Any, Any], Any]

# On single numbers, Python's operators are ten times as fast as NumPy's functions.
_OPERATIONS: dict[np.ufunc, _Operation] = {
    np.add: operator.add,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.minimum: np.minimum,
}


class Trace:
    """The recorded operations from a diagram's rates to some of its measures.

    Parameters
    ----------
    solve
        From a list of rates to the measures by name.
    count
        The number of rates.
    """

    def __init__(self, solve: Callable[[list[Any]], Mapping[str, Any]], count: int) -> None:
        # Each number has a slot: first the rates, then constants and results as they turn up.
        self._count = count
        self._after_rates: list[np.float64 | None] = []
        self._constants: dict[float, int] = {}
        self._steps: dict[tuple[_Operation, int, int], int] = {}
        measures = solve([_Placeholder(self, slot) for slot in range(count)])
        self._measures = {name: self._slot_of(value) for name, value in measures.items()}

    def replay(self, rates: Sequence[Any]) -> tuple[dict[str, Any], tuple[int, ...]] | None:
        """Return the measures and the batch's shape, or None if these rates need the solver."""
        replayable = _replayable(rates, _MOST_NUMBERS // (self._count + len(self._after_rates)))
        if replayable is None:
            return None
        numbers, shape = replayable
        numbers += self._after_rates
        try:
            with np.errstate(all="raise"):
                for (operation, left, right), slot in self._steps.items():
                    numbers[slot] = operation(numbers[left], numbers[right])
        except FloatingPointError:
            return None
        # Copies, since two measures may have one slot.
        return {name: np.array(numbers[slot]) for name, slot in self._measures.items()}, shape

    def record(self, operation: _Operation, left: Any, right: Any) -> "_Placeholder":
        """Add a step, unless the same one has been made already."""
        step = (operation, self._slot_of(left), self._slot_of(right))
        if step not in self._steps:
            self._steps[step] = self._new_slot(None)
        return _Placeholder(self, self._steps[step])

    def _slot_of(self, number: Any) -> int:
        if isinstance(number, _Placeholder):
            return number.slot
        if number not in self._constants:
            self._constants[number] = self._new_slot(np.float64(number))
        return self._constants[number]

    def _new_slot(self, value: np.float64 | None) -> int:
        self._after_rates.append(value)
        return self._count + len(self._after_rates) - 1


class _Placeholder(NDArrayOperatorsMixin):
    """Stands for one number above 0. An operation that cannot be recorded is a TypeError."""

    ndim = 0

    def __init__(self, trace: Trace, slot: int) -> None:
        self._trace, self.slot = trace, slot

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        # The solver asks whether a weight is 0, and a replay has only weights above 0.
        if ufunc is np.equal and operands[1] == 0:
            return False
        if ufunc not in _OPERATIONS or method != "__call__" or options:
            return NotImplemented
        return self._trace.record(_OPERATIONS[ufunc], *operands)


def _replayable(rates: Sequence[Any], most_points: int) -> tuple[list[Any], tuple[int, ...]] | None:
    """Return the rates and their one shape if all are finite floats above 0, or else None.

    A single number becomes a NumPy scalar, which is quick and reports an overflow.
    """
    numbers: list[Any] = []
    shape: tuple[int, ...] = ()
    number: Any
    for rate in rates:
        if isinstance(rate, float):
            least = most = rate
            number = rate if type(rate) is np.float64 else np.float64(rate)
        elif type(rate) is np.ndarray and rate.dtype is _FLOAT and 0 < rate.size <= most_points:
            if rate.shape != shape and rate.ndim:
                if shape:
                    return None
                shape = rate.shape
            # argmin and argmax both point at a NaN if there is one.
            least, most = rate.item(rate.argmin()), rate.item(rate.argmax())
            number = rate if rate.size > 1 else np.float64(least)
        else:
            return None
        if not (least > 0.0 and most < math.inf):
            return None
        numbers.append(number)
    return numbers, shape
