"""The variables of a function of a vector, from arrays of bounds."""

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array, as_array
from relopt.errors import InputError


def vector_variables(
    bounds: object, lower: ArrayLike | None, upper: ArrayLike | None, integer: ArrayLike
) -> dict[str, dict[str, float]]:
    """A table for each of x1, x2 and so on, from the arguments of `Problem.from_function`."""
    if bounds is not None and (lower is not None or upper is not None):
        raise InputError("give bounds, or lower and upper, but not both")
    if bounds is not None:
        lower, upper = _sides(bounds)
    if lower is None or upper is None:
        raise InputError("needs variables, or bounds, or both lower and upper")
    lows, highs = as_array(lower, ("lower",)), as_array(upper, ("upper",))
    shapes = {side.shape for side in (lows, highs) if side.ndim}
    if len(shapes) != 1 or max(lows.ndim, highs.ndim) > 1:
        raise InputError(
            "the lower and upper bounds need an entry for each variable, as in [0, 0] and [1, 5], "
            f"but have shapes {lows.shape} and {highs.shape}"
        )
    lows, highs = np.broadcast_arrays(lows, highs)
    mask = np.asarray(integer)
    if mask.shape not in ((), lows.shape) or not np.isin(mask, (0, 1)).all():
        reason = f"must be True, False, or one of them for each of the {len(lows)} variables"
        raise InputError(reason, place=("integer",))
    whole = np.broadcast_to(mask, lows.shape).astype(bool)
    rows = zip(lows.tolist(), highs.tolist(), whole.tolist(), strict=True)
    return {
        f"x{number}": {"low": low, "high": high, "integer": is_whole}
        for number, (low, high, is_whole) in enumerate(rows, start=1)
    }


def _sides(bounds: object) -> tuple[ArrayLike, ArrayLike]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's and ioh's
        return bounds.lb, bounds.ub
    if isinstance(bounds, tuple | list) and len(bounds) == 2:
        first, second = bounds
        if np.shape(first) != (2,) or np.shape(second) != (2,):
            return first, second
    table = as_array(bounds, ("bounds",))
    if table.ndim != 2 or 2 not in table.shape:
        reason = f"must be (lower, upper) or a list of (low, high), but has shape {table.shape}"
        raise InputError(reason, place=("bounds",))
    is_pairs = _is_two_pairs(bounds, table) if table.shape == (2, 2) else table.shape[1] == 2
    return (table[:, 0], table[:, 1]) if is_pairs else (table[0], table[1])


def _is_two_pairs(bounds: object, table: Array) -> bool:
    """Two by two reads both ways. The numbers may allow only one; if not, the brackets tell."""
    as_pairs, as_sides = _is_box(table[:, 0], table[:, 1]), _is_box(table[0], table[1])
    if not (as_pairs and as_sides) or table[0, 1] == table[1, 0]:
        return not as_sides
    if isinstance(bounds, list) and all(isinstance(row, tuple) for row in bounds):
        return True
    if isinstance(bounds, tuple) and not any(isinstance(row, tuple) for row in bounds):
        return False
    raise InputError(
        f"{table.tolist()} could be (lower, upper) or two (low, high) pairs; "
        "give lower=[...] and upper=[...]",
        place=("bounds",),
    )


def _is_box(lower: Array, upper: Array) -> bool:
    return bool((lower <= upper).all() and (lower < upper).any())
