"""Binary decision diagrams, and the system reliability that they give.

A node asks whether block i works, so R = R_i R(if it works) + U_i R(if it fails), and U likewise.
Nothing is subtracted.

References
----------
R. E. Bryant (1986), "Graph-based algorithms for Boolean function manipulation".
"""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array, Indices, common_shape
from relopt.models.tracing.recording import asarray, one_step

# The most work that building a diagram may take, so that a hopeless one is refused quickly.
MAX_STEPS = 200_000
FAILS, WORKS = 0, 1
# Nodes times points in one pass, which bounds the memory.
_MOST_CELLS = 2**20
# With fewer nodes to a level on average, going node by node is quicker.
_WIDE_LEVEL = 3


class _Level(NamedTuple):
    block: int
    nodes: slice
    if_works: Indices
    if_fails: Indices


class BinaryDecisionDiagram(NamedTuple):
    """Nodes in levels, each of which needs only the levels before it."""

    levels: list[_Level]
    size: int
    root: int
    steps: list[list[int]] | None
    """Where levels are too narrow to repay whole-level arithmetic: block, if works, if fails."""

    def probabilities(self, blocks: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
        """Return the system's reliability and unreliability, from each block's."""
        if self.steps:
            return self._node_by_node(blocks, self.steps)
        system = _level_by_level(self._at_root, self.size, blocks)
        return system[0, ...], system[1, ...]

    def _node_by_node(
        self, blocks: Sequence[tuple[Array, Array]], steps: list[list[int]]
    ) -> tuple[Array, Array]:
        up: list[Array | float] = [0.0, 1.0]
        down: list[Array | float] = [1.0, 0.0]
        for block, if_works, if_fails in steps:
            works, fails = blocks[block]
            up.append(works * up[if_works] + fails * up[if_fails])
            down.append(works * down[if_works] + fails * down[if_fails])
        return asarray(up[self.root]), asarray(down[self.root])

    def _at_root(self, given: Array) -> Array:
        known = np.empty((self.size, *given.shape[1:]))
        known[FAILS], known[WORKS] = [[0.0], [1.0]], [[1.0], [0.0]]
        for block, nodes, if_works, if_fails in self.levels:
            up, down = known.take(if_works, axis=0), known.take(if_fails, axis=0)
            up *= given[block, 0]
            down *= given[block, 1]
            np.add(up, down, out=known[nodes])
        root: Array = known[self.root]
        return root


@one_step
def _level_by_level(
    at_root: Callable[[Array], Array], nodes: int, blocks: Sequence[tuple[Array, Array]]
) -> Array:
    """Return the system's reliability above its unreliability, a part of the batch at a time."""
    shape = common_shape(np.shape(probability) for block in blocks for probability in block)
    given = np.empty((len(blocks), 2, *shape))
    for index, (works, fails) in enumerate(blocks):
        given[index, 0], given[index, 1] = works, fails
    given = given.reshape(len(blocks), 2, -1)
    system = np.empty(given.shape[1:])
    step = max(_MOST_CELLS // nodes, 1)
    for start in range(0, given.shape[2], step):
        system[:, start : start + step] = at_root(given[:, :, start : start + step])
    return system.reshape(2, *shape)


class UniqueTable:
    """A diagram under construction, in which equal nodes are one. Depth 0 is asked first."""

    def __init__(self, order: Sequence[int]) -> None:
        self._order = order
        # Node -> its depth, and the nodes that follow if its block works and if it fails.
        self.entries = [(len(order), FAILS, FAILS), (len(order), WORKS, WORKS)]
        self._numbers: dict[tuple[int, int, int], int] = {}

    def node(self, depth: int, if_works: int, if_fails: int) -> int:
        """Return the node that asks the block at this depth, made only if it is new and needed."""
        if if_works == if_fails:
            return if_works
        entry = (depth, if_works, if_fails)
        if entry not in self._numbers:
            self._numbers[entry] = len(self.entries)
            self.entries.append(entry)
        return self._numbers[entry]

    def diagram(self, root: int) -> BinaryDecisionDiagram:
        """Return the diagram of the nodes that `root` leads to."""
        needed = {root}
        for node in range(root, WORKS, -1):
            if node in needed:
                needed.update(self.entries[node][1:])
        inner = sorted(needed - {FAILS, WORKS}, key=self.entries.__getitem__, reverse=True)
        places = {node: place for place, node in enumerate([FAILS, WORKS, *inner])}
        levels, steps, start = [], [], 2
        for depth, nodes in groupby(inner, key=lambda node: self.entries[node][0]):
            after = [[places[child] for child in self.entries[node][1:]] for node in nodes]
            if_works, if_fails = np.array(after, dtype=np.intp).T.copy()
            span = slice(start, start + len(after))
            levels.append(_Level(self._order[depth], span, if_works, if_fails))
            steps += [[self._order[depth], *children] for children in after]
            start = span.stop
        is_narrow = len(steps) < _WIDE_LEVEL * len(levels)
        return BinaryDecisionDiagram(
            levels, len(places), places[root], steps if is_narrow else None
        )
