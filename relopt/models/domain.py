"""Domain checks for batches of numbers.

A failed check raises DomainError with the points at fault. A caller who asked for one point sees
the message; an optimizer drops those points and evaluates the rest.
"""

import sys
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, as_array
from relopt.errors import DomainError, FloatRangeError, InputError, Place
from relopt.models.tracing.recording import Placeholder

_FLOAT = np.dtype(np.float64)
_SMALLEST, _LARGEST = 5e-324, sys.float_info.max
BEYOND_FLOATS = "a number is too large or too small for floating point"


def require(ok: Any, value: ArrayLike, need: str, *place: str | int) -> None:
    """Raise DomainError, saying that the value at `place` must be `need`, wherever not `ok`."""
    if not (ok.all() if getattr(ok, "ndim", 0) else ok):
        bad, values = np.broadcast_arrays(np.logical_not(ok), value)
        shown = repr(float(values[bad][0])).removesuffix(".0")
        raise DomainError(f"must be {need}, but is {shown}", bad=bad, place=place)


def finite(value: ArrayLike, *place: str | int) -> Array:
    """Return the value as an array of finite numbers."""
    return _within(value, -_LARGEST, _LARGEST, "a finite number", place)


def positive(value: ArrayLike, *place: str | int) -> Array:
    """Return the value as an array of finite numbers above 0."""
    return _within(value, _SMALLEST, _LARGEST, "a finite number above 0", place)


def non_negative(value: ArrayLike, *place: str | int) -> Array:
    """Return the value as an array of finite numbers, 0 or more.

    Parameters
    ----------
    value
        A number, or an array with an entry for each point of a batch.
    *place
        The keys that lead to the value, such as "count". An error names them.

    Returns
    -------
    ndarray
        The value, as floats.

    Raises
    ------
    DomainError
        If an entry is negative or not finite. Its `bad` marks those entries.
    InputError
        If the value is not a number.

    Examples
    --------
    >>> non_negative([0, 2.5], "cost").tolist()
    [0.0, 2.5]
    """
    return _within(value, 0.0, _LARGEST, "a finite number, 0 or more", place)


def fraction(value: ArrayLike, *place: str | int) -> Array:
    """Return the value as an array of numbers from 0 to 1."""
    return _within(value, 0.0, 1.0, "between 0 and 1", place)


def whole(value: ArrayLike, least: int, *place: str | int) -> Array:
    """Return the value as an array of counts.

    Parameters
    ----------
    value
        A number, or an array with an entry for each point of a batch.
    least
        The smallest count allowed.
    *place
        The keys that lead to the value, such as "count". An error names them.

    Returns
    -------
    ndarray
        The value, as floats.

    Raises
    ------
    DomainError
        If an entry is not a whole number, or is below `least`. Its `bad` marks those entries.
    InputError
        If the value is not a number.

    Examples
    --------
    >>> whole([1, 3], 1, "count").tolist()
    [1.0, 3.0]
    """
    need = f"a whole number, {least} or more"
    array = _within(value, least, _LARGEST, need, place)
    fractional = np.count_nonzero(array % 1) if array.ndim else float(array) % 1
    if fractional:
        require(array % 1 == 0, array, need, *place)
    return array


def check_resource_name(name: str, measures: Collection[str], *place: str | int) -> None:
    """Refuse a resource that is named as one of the `measures`, since its use would replace it."""
    if name in measures:
        raise InputError("another measure has this name", place=(*place, "uses", name))


def within_floats(measures: Mapping[str, Array]) -> Mapping[str, Array]:
    """Return the measures, with a FloatRangeError wherever one is infinite or NaN."""
    for name, values in measures.items():
        if not (is_finite := np.isfinite(values)).all():
            reason = f"either it is infinite, or {BEYOND_FLOATS}"
            raise FloatRangeError(f"{name} cannot be computed: {reason}", bad=~is_finite)
    return measures


def _within(value: Any, least: float, most: float, need: str, place: Place) -> Array:
    """Return the value as a checked array. Every evaluation calls this, so it must be cheap."""
    ready = type(value) is np.float64 or (type(value) is np.ndarray and value.dtype is _FLOAT)
    is_recorded = not ready and type(value) is Placeholder
    array: Array = value if ready or is_recorded else as_array(value, place)
    if is_recorded:
        inside = False  # `require` makes the comparisons that become guards
    elif not array.ndim:
        inside = least <= float(array) <= most
    elif array.size:
        # argmin and argmax both point at a NaN if there is one.
        inside = least <= array.item(array.argmin()) <= array.item(array.argmax()) <= most
    else:
        inside = True
    if not inside:
        require((array >= least) & (array <= most), array, need, *place)
    return array
