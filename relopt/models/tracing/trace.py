"""A trace, which replays one path through a function, and a cache of the paths that are common."""

import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relopt.errors import InputError
from relopt.models.tracing.recording import (
    Call,
    Placeholder,
    Recording,
    Untraceable,
    recording_into,
)
from relopt.models.tracing.source import Replay, compiled, needed_steps
from relopt.warning import collecting

# A recording costs some tens of ordinary calls, so it waits for a sign that many more will come.
CALLS_BEFORE_RECORDING = 12
# A point that is on none of the paths tries them all.
_MOST_TRACES = 4
# On single numbers, Python's operators are ten times as fast as NumPy's functions.
_OPERATORS = {np.add: operator.add, np.multiply: operator.mul, np.divide: operator.truediv}

Function = Callable[[list[Any]], Sequence[Any]]


class Trace:
    """The operations that a function makes at one point.

    Parameters
    ----------
    function
        From a list of numbers to a list of numbers, with no side effect.
    point
        The numbers at which it is recorded.

    Raises
    ------
    Untraceable
        If the function does what a placeholder cannot record.
    """

    def __init__(self, function: Function, point: Sequence[float]) -> None:
        self._recording = recording = Recording(point)
        inputs = [Placeholder(recording, slot) for slot in range(len(point))]
        with recording_into(recording):
            self._outputs = [recording.slots_of(each).item() for each in function(inputs)]
        self.has_calls = any(isinstance(step.operation, Call) for step in recording.steps)

    @cached_property
    def at_point(self) -> Replay:
        """The function of one point's floats; see `source.compiled`."""
        return compiled(self._recording, self._outputs)

    @cached_property
    def size(self) -> int:
        """How many arrays `on_arrays` keeps."""
        return self._recording.inputs + len(self._array_steps)

    def on_arrays(self, columns: Sequence[Any]) -> list[Any] | None:
        """Return the outputs for a batch, or None after any floating-point error.

        No guard is tested, so the caller must know that they hold. Each step must have two
        operands.
        """
        numbers = [*columns, *self._recording.values[len(columns) :]]
        try:
            with np.errstate(all="raise"):
                for operation, left, right, result in self._array_steps:
                    numbers[result] = operation(numbers[left], numbers[right])
        except FloatingPointError:
            return None
        # Copies, since two outputs may have one slot.
        return [np.array(numbers[slot]) for slot in self._outputs]

    @cached_property
    def _array_steps(self) -> list[tuple[Any, int, int, int]]:
        steps = needed_steps(self._recording, [*self._outputs, *self._recording.must_be_finite])
        return [
            (_OPERATORS.get(operation, operation), left, right, result)
            for operation, (left, right), (result,) in steps
        ]


class TraceCache:
    """The traces of one function, recorded once enough calls have needed one.

    Threads may share it: at worst two of them record the same path.
    """

    def __init__(self, function: Function) -> None:
        self._function = function
        self._traces: tuple[Trace, ...] = ()
        self._misses, self._next_recording = 0, CALLS_BEFORE_RECORDING

    @property
    def is_all_arithmetic(self) -> bool:
        """Whether there are traces, and none calls array code that a batch would share."""
        return bool(self._traces) and not any(trace.has_calls for trace in self._traces)

    def replay(self, point: Sequence[float]) -> list[float] | None:
        """Return the function's values, or None if this point needs the function itself."""
        for trace in self._traces:
            try:
                if (values := trace.at_point(point)) is not None:
                    return values
            except (ArithmeticError, IndexError, ValueError, InputError):
                return None
        return None

    def missed(self, point: Sequence[float], values: Sequence[float]) -> None:
        """Note the function's own values at a point that had no trace, and perhaps record one."""
        self._misses += 1
        if self._misses < self._next_recording:
            return
        # Ever more seldom, so that a function that cannot be recorded loses next to nothing.
        self._next_recording = 4 * self._misses
        try:
            with collecting() as warnings:
                trace = Trace(self._function, point)
            replayed = trace.at_point(point)
        except (Untraceable, Exception):  # code that expects arrays can fail in any way
            return
        if warnings or replayed is None:  # a replay would not repeat a warning
            return
        if np.array(replayed).tobytes() == np.array(values).tobytes():
            self._traces = (trace, *self._traces[: _MOST_TRACES - 1])
