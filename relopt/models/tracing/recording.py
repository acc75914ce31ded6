"""Placeholders that stand for small arrays, and record the operations on each of their entries.

Each number has a slot, and a placeholder is an array of slots. So indexing, reshaping and stacking
cost a replay nothing. An operation on constants alone is made at once, and a repeated one once.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, reduce, wraps
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from relopt.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Array])

# Recording and compiling this many take about a second.
_MOST_SLOTS = 50_000
_TINY = float(np.finfo(np.float64).tiny)

_CURRENT: ContextVar["Recording | None"] = ContextVar("recording", default=None)


class Untraceable(BaseException):
    """Ends a recording. It is no Exception, so that the recorded code's handlers let it through."""


class Step(NamedTuple):
    """An operation on slots: a ufunc, `np.where`, a `Lookup` or a `Call`."""

    operation: Any
    operands: tuple[int, ...]
    results: tuple[int, ...]


class Call(NamedTuple):
    """A call of a `one_step` function, from a tuple of floats to a list of them."""

    run: Callable[[Sequence[float]], list[float]]


class Lookup(NamedTuple):
    """The operation of `looked_up`."""

    table: tuple[float, ...]

    def __call__(self, position: float) -> float:
        return self.table[int(position)]


class Recording:
    """The steps made so far, and each slot's value at the point that is being recorded.

    Attributes
    ----------
    guards
        The truth that each of these slots must have.
    must_be_finite
        The results of steps whose overflow would have raised FloatingPointError.
    """

    def __init__(self, point: Sequence[float]) -> None:
        self.values: list[Any] = [np.float64(value) for value in point]
        self.inputs = len(point)
        self.steps: list[Step] = []
        self.constants: set[int] = set()
        self.guards: dict[int, bool] = {}
        self.must_be_finite: set[int] = set()
        self._known: dict[object, int] = {}

    def slots_of(self, value: Any) -> Any:
        """Return the slots of a placeholder or of constants, or of a list of either."""
        if isinstance(value, Placeholder):
            if value.recording is not self or _CURRENT.get() is not self:
                raise Untraceable
            return value.slots
        if isinstance(value, list | tuple):
            return np.array([self.slots_of(each) for each in value])
        array = np.asarray(value)
        if array.dtype.kind not in "bif" or array.size > _MOST_SLOTS:
            raise Untraceable
        array = array if array.dtype == bool else array.astype(np.float64)
        return np.array([self.constant(each) for each in array.flat], int).reshape(array.shape)

    def constant(self, value: Any) -> int:
        # By its bytes, which tell 0.0 from -0.0 and match NaN.
        key = value.shape, value.tobytes()
        if key not in self._known:
            self._known[key] = self.new_slot(value)
            self.constants.add(self._known[key])
        return self._known[key]

    def new_slot(self, value: Any) -> int:
        if len(self.values) > _MOST_SLOTS or value.dtype not in (np.float64, bool):
            raise Untraceable
        self.values.append(value)
        return len(self.values) - 1

    def elementwise(self, operation: Any, *operands: Any) -> "Placeholder":
        """Record an operation for each entry of the broadcast operands."""
        entries = np.broadcast(*map(self.slots_of, operands))
        if entries.size > _MOST_SLOTS:
            raise Untraceable
        slots = [self.apply(operation, *map(int, entry)) for entry in entries]
        return Placeholder(self, np.array(slots, int).reshape(entries.shape))

    def apply(self, operation: Any, *operands: int) -> int:
        """Return the slot of an operation's result."""
        values = [self.values[slot] for slot in operands]
        value = np.asarray(operation(*values))[()]
        if self.constants.issuperset(operands):
            return self.constant(value)
        if operation is np.where and operands[0] in self.constants:
            return operands[1 if values[0] else 2]
        if (operation, operands) not in self._known:
            self._known[operation, operands] = self.new_slot(value)
            self.steps.append(Step(operation, operands, (len(self.values) - 1,)))
        slot = self._known[operation, operands]
        if value.dtype != bool and isinstance(operation, np.ufunc):
            self._guard_range(operation, slot)
        return slot

    def truth(self, slot: int) -> bool:
        """Return whether a slot is true, on which every replay must then agree."""
        is_true = bool(self.values[slot])
        if slot not in self.constants:
            self.guards[slot] = is_true
        return is_true

    def _guard_range(self, operation: np.ufunc, slot: int) -> None:
        """Stand in for `np.errstate`, which Python's floats ignore."""
        errors = np.geterr()
        if "raise" in (errors["over"], errors["divide"], errors["invalid"]):
            self.must_be_finite.add(slot)
        # A sum that is too small for a normal float is exact, and raises nothing.
        if errors["under"] == "raise" and operation not in (np.add, np.subtract):
            with np.errstate(all="ignore"):
                size = self.apply(np.absolute, slot)
                if not self.truth(self.apply(np.greater, size, self.constant(np.float64(_TINY)))):
                    raise Untraceable


@contextmanager
def recording_into(recording: Recording | None) -> Iterator[None]:
    """Make this the thread's recording inside the block. Its placeholders work nowhere else."""
    token = _CURRENT.set(recording)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def _rearranging(name: str) -> Callable[..., "Placeholder"]:
    """Return an array's method of this name, which moves entries and computes nothing."""

    def method(self: "Placeholder", *arguments: Any) -> "Placeholder":
        return Placeholder(self.recording, getattr(self.slots, name)(*arguments))

    return method


class Placeholder(NDArrayOperatorsMixin):
    """Stands for an array of floats or Booleans. What it cannot record ends the recording."""

    def __init__(self, recording: Recording, slots: Any) -> None:
        self.recording, self.slots = recording, np.asarray(slots)
        self.shape, self.ndim, self.size = self.slots.shape, self.slots.ndim, self.slots.size

    __getitem__ = _rearranging("__getitem__")
    copy, ravel, reshape = map(_rearranging, ("copy", "ravel", "reshape"))

    @property
    def T(self) -> "Placeholder":
        return Placeholder(self.recording, self.slots.T)

    def __len__(self) -> int:
        return len(self.slots)

    def __iter__(self) -> Iterator["Placeholder"]:
        return (Placeholder(self.recording, row) for row in self.slots)

    def __setitem__(self, index: Any, value: Any) -> None:
        self.slots[index] = self.recording.slots_of(value)

    def __bool__(self) -> bool:
        return self.recording.truth(self.recording.slots_of(self).item())

    def any(self) -> "Placeholder":
        return reduce(partial(self.recording.elementwise, np.logical_or), self.ravel())

    def all(self) -> "Placeholder":
        return reduce(partial(self.recording.elementwise, np.logical_and), self.ravel())

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise Untraceable

    def __float__(self) -> NoReturn:
        raise Untraceable

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        (out,) = options.pop("out", [None])
        if method != "__call__" or options or ufunc.signature or ufunc.nout > 1:
            raise Untraceable
        result = self.recording.elementwise(ufunc, *operands)
        # As with NumPy's scalars, `x += y` gives a new number.
        if out is None or (isinstance(out, Placeholder) and not out.ndim):
            return result
        out[...] = result
        return out

    def __array_function__(self, function: Any, _: object, arguments: Any, options: Any) -> Any:
        recording, first, rest = self.recording, arguments[0], arguments[1:]
        slots_of, placed = recording.slots_of, partial(Placeholder, recording)
        if function in (np.shape, np.ndim, np.size):
            return function(first.slots, *rest, **options)
        if function in (np.reshape, np.ravel, np.broadcast_to):
            return placed(function(slots_of(first), *rest, **options))
        if function in (np.stack, np.concatenate):
            return placed(function(list(map(slots_of, first)), *rest, **options))
        if function is np.cumsum and options == {"axis": 0}:
            sums = first.copy()
            for row in range(1, len(sums)):
                sums[row] = sums[row - 1] + sums[row]
            return sums
        if options:
            raise Untraceable
        if function is np.broadcast_arrays:
            return tuple(map(placed, function(*map(slots_of, arguments))))
        if function is np.where and len(rest) == 2:
            return self._where(*arguments)
        if function is np.bincount and len(rest) == 2:
            sums = placed(slots_of(np.zeros(max(rest[1], first.max(initial=-1) + 1))))
            for label, weight in zip(first, rest[0], strict=True):
                sums[label] += weight
            return sums
        if function is np.select:
            chosen = rest[1]
            for condition, choice in reversed(list(zip(first, rest[0], strict=True))):
                chosen = self._where(condition, choice, chosen)
            return chosen
        if rest:
            raise Untraceable
        if function is np.zeros_like:
            return placed(slots_of(np.zeros(first.shape)))
        if function is np.count_nonzero:
            return sum(map(bool, first.ravel()))
        if function in (np.any, np.all):
            return getattr(first, function.__name__)()
        raise Untraceable

    def _where(self, condition: Any, then: Any, otherwise: Any) -> "Placeholder":
        recording = self.recording
        branches = [Placeholder(recording, recording.slots_of(each)) for each in (then, otherwise)]
        is_boolean = [_values(branch).dtype == bool for branch in branches]
        if is_boolean[0] != is_boolean[1]:  # NumPy makes floats of both
            branches[is_boolean.index(True)] = branches[is_boolean.index(True)] * 1.0
        return recording.elementwise(np.where, condition, *branches)


def _values(placeholder: Placeholder) -> Any:
    values = placeholder.recording.values
    return np.array([values[slot] for slot in placeholder.slots.flat]).reshape(placeholder.shape)


def asarray(value: Any) -> Array:
    """Return `np.asarray(value)`, or a placeholder as it is."""
    return value if type(value) is Placeholder else np.asarray(value)  # type: ignore[return-value]


def empty(shape: tuple[int, ...]) -> Array:
    """Return `np.empty(shape)`, or during a recording a placeholder that is to be filled."""
    if (recording := _CURRENT.get()) is None:
        return np.empty(shape)
    return Placeholder(recording, recording.slots_of(np.zeros(shape)))  # type: ignore[return-value]


def looked_up(table: Array, positions: Array) -> Array:
    """Return a constant table's entries at these positions, which are whole floats within it."""
    if isinstance(positions, Placeholder):
        return positions.recording.elementwise(Lookup(tuple(table.tolist())), positions)
    return table[positions.astype(np.intp)]


def one_step(function: Function) -> Function:
    """Mark a function that a replay calls as it is, with arrays.

    It suits code whose path depends on the numbers, as adaptive quadrature's does. The function
    must not count on the caller's `np.errstate`. It must return one float array, whose shape
    depends only on its arguments' shapes. Those are positional, and may hold arrays in lists, in
    tuples and in whatever has a `rearranged` method, as a distribution does.
    """

    @wraps(function)
    def recordable(*arguments: Any) -> Any:
        if _CURRENT.get() is None:
            return function(*arguments)
        found: list[Placeholder] = []
        _substituted(arguments, found.append)
        if found:
            return _record_call(function, arguments, found)
        with recording_into(None):
            return function(*arguments)

    return recordable  # type: ignore[return-value]


def _substituted(item: Any, replace: Callable[[Placeholder], Any]) -> Any:
    """Return the item with `replace` applied to each of its placeholders, in a fixed order."""
    if isinstance(item, Placeholder):
        return replace(item)
    if hasattr(item, "rearranged"):
        return item.rearranged(lambda each: _substituted(each, replace))
    if isinstance(item, list | tuple):
        return [_substituted(each, replace) for each in item]
    return item


def _record_call(function: Any, arguments: Sequence[Any], found: list[Placeholder]) -> Any:
    recording = found[0].recording
    if any(_values(each).dtype == bool for each in found):
        raise Untraceable
    operands = tuple(int(slot) for each in found for slot in recording.slots_of(each).flat)
    ends = np.cumsum([each.size for each in found]).tolist()
    spans = [(slice(end - p.size, end), p.shape) for end, p in zip(ends, found, strict=True)]
    varying = []
    for index, argument in enumerate(arguments):
        inside: list[Placeholder] = []
        _substituted(argument, inside.append)
        varying += [index] if inside else []

    def call(numbers: Sequence[float]) -> Any:
        flat, given, places = np.array(numbers), list(arguments), iter(spans)

        def next_array(_: Placeholder) -> Any:
            span, shape = next(places)
            return flat[span].reshape(shape)

        for index in varying:
            given[index] = _substituted(given[index], next_array)
        return function(*given)

    with recording_into(None):
        result = call([recording.values[slot] for slot in operands])
    if result.dtype != np.float64:
        raise Untraceable
    slots = tuple(map(recording.new_slot, result.flat))
    run = Call(lambda numbers: call(numbers).ravel().tolist())
    recording.steps.append(Step(run, operands, slots))
    return Placeholder(recording, np.reshape(slots, result.shape))
