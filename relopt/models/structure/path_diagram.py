"""The binary decision diagram of a system that is given by its path sets.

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

_Paths = frozenset[frozenset[int]]
# Paths, or what is left of them, each with a bit set for each of its blocks.
_Family = frozenset[int]

_ALLOWANCES = (5_000, 30_000, MAX_STEPS)
_MOST_TRIAL_WORK = 5_000_000


class _OutOfWork(Exception):
    pass


@lru_cache(maxsize=64)
def path_diagram(paths: _Paths) -> BinaryDecisionDiagram:
    """Return the smallest diagram found. Raises InputError if every order tried is too large."""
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


def _orders(paths: _Paths) -> Iterator[tuple[int, ...]]:
    """Yield the given order of the blocks, then each heuristic one that is affordable."""
    blocks = sorted(frozenset[int]().union(*paths))
    yield tuple(blocks)
    if len(blocks) * len(paths) <= _MOST_TRIAL_WORK:
        yield _path_by_path(paths)
    if len(blocks) ** 2 * len(paths) <= 4 * _MOST_TRIAL_WORK and len(blocks) <= 200:
        yield _narrowest_first(paths, blocks)


def _path_by_path(paths: _Paths) -> tuple[int, ...]:
    """Order the blocks by finishing the path nearest to finished, its commonest blocks first."""
    uses = Counter(block for path in paths for block in path)
    order: list[int] = []
    left = [(path, len(path)) for path in sorted(paths, key=sorted) if path]
    while left:
        nearest, _ = min(left, key=lambda entry: (len(entry[0]), -entry[1]))
        order += sorted(nearest, key=lambda block: (-uses[block], block))
        left = [(rest, length) for path, length in left if (rest := path - nearest)]
    return tuple(order)


def _narrowest_first(paths: _Paths, blocks: list[int]) -> tuple[int, ...]:
    """Order the blocks greedily, to leave the fewest different families of unfinished paths."""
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
    """Return the rest of the paths that pass through a block, and the paths that do not."""
    through = [path for path in family if path & bit]
    if not through:
        return frozenset(), family
    return frozenset([path ^ bit for path in through]), family.difference(through)


class _Builder:
    """Builds a diagram by Shannon decomposition, with stacks: it may be too deep to recurse."""

    def __init__(self, order: tuple[int, ...], allowance: int) -> None:
        self._depths = {block: depth for depth, block in enumerate(order)}
        self._nodes = UniqueTable(order)
        self._allowance = allowance
        self._unions: dict[tuple[int, int], int] = {}

    def build(self, paths: _Paths) -> BinaryDecisionDiagram:
        whole = frozenset(_bits(self._depths[block] for block in path) for path in paths)
        known: dict[_Family, int] = {frozenset(): FAILS}
        stack = [whole]
        while stack:
            family = stack.pop()
            # A path with no blocks left is complete.
            if 0 in family:
                known[family] = WORKS
            if family in known:
                continue
            # The lowest set bit is the block that comes first in the order.
            first = min(path & -path for path in family)
            through, around = _split(family, first)
            if through in known and around in known:
                if_works = self._union(known[through], known[around])
                known[family] = self._nodes.node(first.bit_length() - 1, if_works, known[around])
                # Splitting 20 paths counts as much as making one node.
                self._spend(1 + len(family) // 20)
            else:
                stack += [family, through, around]
        return self._nodes.diagram(known[whole])

    def _union(self, one: int, other: int) -> int:
        """Return the node that works if either of two does: Bryant's apply, for "or"."""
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
