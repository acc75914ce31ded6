"""The moves that a group of integers can make."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.auto.scaled_task import ScaledTask

NARROW = 32
_LARGEST_WIDE_GROUP = 6


def neighbours(scaled: ScaledTask, x: Array, group: list[int], radius: int) -> Array:
    """The points that differ from x only within the group, by at most `radius` steps in all.

    Any other value of an unordered variable is a neighbour too. From radius 2 that holds for every
    integer with a narrow range, which may be a choice that was not declared as one.
    """
    if len(group) > _LARGEST_WIDE_GROUP:
        radius = min(radius, 2)
    steps = [_steps(len(group), radius)]
    for unit, index in zip(np.eye(len(group)), group, strict=True):
        width = scaled.high[index] - scaled.low[index]
        if scaled.unordered[index] or (radius > 1 and width <= NARROW):
            jumps = np.arange(scaled.low[index], scaled.high[index] + 1) - x[index]
            steps.append(np.outer(jumps[np.abs(jumps) > radius], unit))
        elif width > NARROW:
            # Long strides let a wide range be crossed in few steps.
            strides = 4.0 ** np.arange(1, int(np.log2(width)) // 2)
            steps.append(np.outer(np.append(-strides, strides), unit))
    moved = x[group] + np.concatenate(steps)
    inside = ((moved >= scaled.low[group]) & (moved <= scaled.high[group])).all(axis=1)
    return placed(x, group, moved[inside])


def placed(x: Array, group: list[int], options: Array) -> Array:
    """A copy of x for each option of the group."""
    rows = x[None].repeat(len(options), axis=0)
    rows[:, group] = options
    return rows


@cache
def _steps(size: int, radius: int) -> Array:
    """Every whole step, other than none, whose absolute changes sum to at most `radius`."""

    def within(size: int, left: int) -> Iterator[tuple[int, ...]]:
        for step in range(-left, left + 1):
            for rest in within(size - 1, left - abs(step)) if size > 1 else [()]:
                yield (step, *rest)

    return np.array([step for step in within(size, radius) if any(step)], dtype=np.float64)
