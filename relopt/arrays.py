"""The array types that every layer shares, and conversions to them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relopt.errors import DomainError, InputError, Place

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def as_array(value: Any, place: Place) -> Array:
    """Return the value as an array of floats, or raise an InputError that names `place`."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"must be a number, but is {value!r:.80}", place=place) from None


def common_shape(shapes: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    """Broadcast shapes, more quickly than NumPy in the usual case of one beside scalars."""
    distinct = set(shapes) - {()}
    if len(distinct) > 1:
        return np.broadcast_shapes(*distinct)
    return distinct.pop() if distinct else ()


def in_whole_batch(marks: Any, part: slice | Indices, points: int) -> Mask:
    """Expand a mask over one part of a batch to a mask over all of its points."""
    whole = np.zeros(points, bool)
    whole[part] = marks
    return whole


@contextmanager
def only_at(point: int, points: int) -> Iterator[None]:
    """Make a refusal inside the block mark this one point of the batch."""
    try:
        yield
    except DomainError as error:
        error.bad = np.arange(points) == point
        raise


def flattened(value: Array, shape: tuple[int, ...]) -> Array:
    """Broadcast a value to a batch's shape, and flatten it to one entry for each point."""
    if len(shape) == 1 and value.shape == shape:
        return value
    return np.broadcast_to(value, shape).ravel()
