"""The decision diagram of a system that is given by its paths.

A diagram's size can be linear in one order of the blocks and exponential in another, so several
orders are tried with a growing allowance of work, and the smallest diagram is kept.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache

from relopt.errors import InputError
from relopt.models.structure.decision_diagram import (
    FAILS,
    MAX_STEPS,
    WORKS,
    BinaryDecisionDiagram,
    UniqueTable,
)

Paths = frozenset[frozenset[int]]
# Paths, or what is left of them, each with a bit set for each of its blocks.
_Family = frozenset[int]

_ALLOWANCES = (5_000, 30_000, MAX_STEPS)
_MOST_TRIAL_WORK = 5_000_000


class _OutOfWork(Exception):
    pass


@lru_cache(maxsize=64)
def path_diagram(paths: Paths) -> BinaryDecisionDiagram:
    """Raises InputError if no order that is tried gives a diagram of tolerable size."""
    orders = dict.fromkeys(_orders(paths))
    for allowance in _ALLOWANCES:
        diagrams = []
        for order in orders:
            with suppress(_OutOfWork):
                diagrams.append(_Builder(order, allowance).build(paths))
        if diagrams:
            return min(diagrams, key=lambda diagram: diagram.size)
    raise InputError(
        "these paths are too tangled to solve; split off series or parallel blocks, "
        "or give a network by its `links`",
        place=("paths",),
    )


def _orders(paths: Paths) -> Iterator[tuple[int, ...]]:
    blocks = sorted(frozenset[int]().union(*paths))
    yield tuple(blocks)
    if len(blocks) * len(paths) <= _MOST_TRIAL_WORK:
        yield _path_by_path(paths)
    if len(blocks) ** 2 * len(paths) <= 4 * _MOST_TRIAL_WORK and len(blocks) <= 200:
        yield _narrowest_first(paths, blocks)


def _path_by_path(paths: Paths) -> tuple[int, ...]:
    """Always finish the path that is nearest to finished, its commonest blocks first."""
    uses = Counter(block for path in paths for block in path)
    order: list[int] = []
    left = [(path, len(path)) for path in sorted(paths, key=sorted) if path]
    while left:
        nearest, _ = min(left, key=lambda entry: (len(entry[0]), -entry[1]))
        order += sorted(nearest, key=lambda block: (-uses[block], block))
        left = [(rest, length) for path, length in left if (rest := path - nearest)]
    return tuple(order)


def _narrowest_first(paths: Paths, blocks: list[int]) -> tuple[int, ...]:
    """Always take the block that leaves the fewest different families of unfinished paths."""
    families = {frozenset(_bits(path) for path in paths)}
    order, left = [], list(blocks)

    def after(block: int) -> set[_Family]:
        parts = {part for family in families for part in _split(family, 1 << block)}
        return parts - {frozenset(), frozenset([0])}

    def width(block: int) -> tuple[int, int]:
        parts = after(block)
        return len(parts), sum(map(len, parts))

    while left:
        block = min(left, key=width)
        families = after(block)
        left.remove(block)
        order.append(block)
    return tuple(order)


def _bits(positions: Iterable[int]) -> int:
    return sum(1 << position for position in positions)


def _split(family: _Family, bit: int) -> tuple[_Family, _Family]:
    """The rest of the paths that pass through a block, and the paths that do not."""
    through = [path for path in family if path & bit]
    if not through:
        return frozenset(), family
    return frozenset([path ^ bit for path in through]), family.difference(through)


class _Builder:
    """It keeps its own stacks, since a diagram may be thousands of blocks deep."""

    def __init__(self, order: tuple[int, ...], allowance: int) -> None:
        self._depths = {block: depth for depth, block in enumerate(order)}
        self._nodes = UniqueTable(order)
        self._allowance = allowance
        self._unions: dict[tuple[int, int], int] = {}

    def build(self, paths: Paths) -> BinaryDecisionDiagram:
        whole = frozenset(_bits(self._depths[block] for block in path) for path in paths)
        known: dict[_Family, int] = {frozenset(): FAILS}
        stack = [whole]
        while stack:
            family = stack.pop()
            if 0 in family:
                known[family] = WORKS
            if family in known:
                continue
            first = min(path & -path for path in family)
            through, around = _split(family, first)
            if through in known and around in known:
                if_works = self._either(known[through], known[around])
                known[family] = self._nodes.node(first.bit_length() - 1, if_works, known[around])
                self._spend(1 + len(family) // 20)
            else:
                stack += [family, through, around]
        return self._nodes.diagram(known[whole])

    def _either(self, one: int, other: int) -> int:
        """The node that works if either of two does."""
        stack = [(one, other)]
        while stack:
            a, b = stack.pop()
            if self._known_union(a, b) is not None:
                continue
            depth_a, a_works, a_fails = self._nodes.entries[a]
            depth_b, b_works, b_fails = self._nodes.entries[b]
            if depth_a < depth_b:
                b_works = b_fails = b
            elif depth_b < depth_a:
                a_works = a_fails = a
            if_works = self._known_union(a_works, b_works)
            if_fails = self._known_union(a_fails, b_fails)
            if if_works is None or if_fails is None:
                stack += [(a, b), (a_works, b_works), (a_fails, b_fails)]
            else:
                self._unions[a, b] = self._nodes.node(min(depth_a, depth_b), if_works, if_fails)
                self._spend(1)
        union = self._known_union(one, other)
        assert union is not None
        return union

    def _known_union(self, a: int, b: int) -> int | None:
        if a == WORKS or b in (FAILS, a):
            return a
        if a == FAILS or b == WORKS:
            return b
        return self._unions.get((a, b))

    def _spend(self, work: int) -> None:
        self._allowance -= work
        if self._allowance < 0:
            raise _OutOfWork
