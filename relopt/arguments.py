"""The arguments of the commands and their functions: types, checks, and names in messages."""

from collections.abc import Callable
from numbers import Integral

from relopt.errors import InputError

# Called with how much is done, and the total.
Progress = Callable[[int, int], None]


def whole_number(value: object, least: int, most: int | None, *place: str | int) -> int:
    """Check a count, such as a budget or a seed."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        count = int(value)
        if count >= least and (most is None or count <= most):
            return count
    span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise InputError(f"must be a whole number {span}, but is {value!r}", place=place)
