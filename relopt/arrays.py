"""The array types that every layer shares, and conversions to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from relopt.errors import InputError, Place

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


def as_array(value: Any, place: Place) -> Array:
    """The value as real numbers, or an InputError that names `place`."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"must be a number, but is {value!r:.80}", place=place) from None


def flattened(value: Array, shape: tuple[int, ...]) -> Array:
    """One entry for each point of a batch of this shape."""
    if len(shape) == 1 and value.shape == shape:
        return value
    return np.broadcast_to(value, shape).ravel()
