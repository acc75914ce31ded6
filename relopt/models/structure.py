"""The reliability of a system of independent blocks.

Reliability and unreliability are carried side by side and combined without subtraction, so an
unreliability of 1e-20 keeps all its digits.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.domain import fraction, whole

MAX_PATH_STEPS = 20_000
_ONE = np.float64(1)


class Chance(NamedTuple):
    reliability: Array
    unreliability: Array


def units(reliability: ArrayLike, *, count: ArrayLike = _ONE, needed: ArrayLike = _ONE) -> Chance:
    """`count` identical units, of which `needed` must work. No units at all cannot work."""
    works = fraction(reliability, "reliability")
    count, needed = whole(count, 0, "count"), whole(needed, 0, "needed")
    log_all_fail = special.xlog1py(count, -works)
    one = Chance(0.0 - np.expm1(log_all_fail), np.exp(log_all_fail))
    if needed.ndim == 0 and needed == 1:
        return one
    least, spare = np.maximum(needed, 1), np.maximum(count - needed + 1, 1)
    cases = [needed == 0, needed > count, needed == 1]
    return Chance(
        np.select(cases, [1.0, 0.0, one.reliability], special.betainc(least, spare, works)),
        np.select(cases, [0.0, 1.0, one.unreliability], special.betaincc(least, spare, works)),
    )


def series(blocks: Sequence[Chance]) -> Chance:
    works, fails = blocks[0]
    for block in blocks[1:]:
        works, fails = works * block.reliability, fails + works * block.unreliability
    return Chance(works, fails)


def parallel(blocks: Sequence[Chance]) -> Chance:
    fails, works = series([Chance(*block[::-1]) for block in blocks])
    return Chance(works, fails)


def k_out_of_n(blocks: Sequence[Chance], needed: ArrayLike) -> Chance:
    """At least `needed` of the blocks, which may differ, must work."""
    needed = whole(needed, 0, "needed")
    exactly: list[Any] = [1.0]
    for works, fails in blocks:
        exactly = [a * fails + b * works for a, b in zip([*exactly, 0], [0, *exactly], strict=True)]
    return Chance(
        np.asarray(sum(chance * (count >= needed) for count, chance in enumerate(exactly))),
        np.asarray(sum(chance * (count < needed) for count, chance in enumerate(exactly))),
    )


def path_sets(blocks: Sequence[Chance], paths: Sequence[Sequence[int]]) -> Chance:
    """The system works if every block on some path does. Paths hold positions in `blocks`."""
    known: list[Any] = [(0.0, 1.0), (1.0, 0.0)]
    steps, root = _decision_diagram(frozenset(frozenset(path) for path in paths))
    for block, if_works, if_fails in steps:
        works, fails = blocks[block]
        both = zip(known[if_works], known[if_fails], strict=True)
        known.append(tuple(works * given + fails * otherwise for given, otherwise in both))
    return Chance(*map(np.asarray, known[root]))


@lru_cache(maxsize=64)
def _decision_diagram(paths: frozenset[frozenset[int]]) -> tuple[list[tuple[int, int, int]], int]:
    """Condition on one block at a time. Results 0 and 1 are certain failure and success."""
    numbers: dict[frozenset[frozenset[int]], int] = {frozenset(): 0, frozenset([frozenset()]): 1}
    steps: list[tuple[int, int, int]] = []
    root = _minimal(paths)
    stack = [root]
    while stack:
        left = stack[-1]
        if left in numbers:
            stack.pop()
            continue
        block = min(min(path) for path in left)
        if_works = _minimal(frozenset(path - {block} for path in left))
        if_fails = frozenset(path for path in left if block not in path)
        if pending := [case for case in (if_works, if_fails) if case not in numbers]:
            stack += pending
            continue
        steps.append((block, numbers[if_works], numbers[if_fails]))
        numbers[left] = len(steps) + 1
        if len(steps) > MAX_PATH_STEPS:
            reason = "these paths are too tangled to solve; split off series or parallel blocks"
            raise InputError(reason, place=("paths",))
    return steps, numbers[root]


def _minimal(paths: frozenset[frozenset[int]]) -> frozenset[frozenset[int]]:
    return frozenset(path for path in paths if not any(other < path for other in paths))
