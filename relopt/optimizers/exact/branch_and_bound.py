"""Depth-first branch and bound, on many partial designs at a time.

Subsystems are chosen in a fixed order. A few beam searches, which keep only the most promising
designs at each depth, first find an incumbent to prune with. The least bound that a sweep leaves
unexplored is a bound on the optimum.
"""

import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from relopt.arrays import Array, Indices, Mask
from relopt.optimizers.exact.subsystems import Options

# Designs whose scores agree to this share are equally good: rounding could put either first.
TIE = 1e-12
# Each beam search is wider than the last, and prunes with its incumbent.
_BEAM_WIDTHS = (32, 512, 4_096)
# About 200 MB of open nodes. Batches shrink as it fills, but not so far that Python's overhead
# rules.
_MOST_NUMBERS_HELD = 24_000_000
_LEAST_BATCH = 2_048
# Steps of bisection on the ceiling.
_HALVINGS = 10
# Whole designs to check in one call, once the problem has refused one.
_CHECKED_AT_ONCE = 512

# Whether the problem itself accepts each row of values for the named variables.
FeasibilityCheck = Callable[[list[str], Array], Mask]


class PartialDesigns(NamedTuple):
    """Designs for the first `depth` subsystems, the most promising first."""

    depth: int
    bound: Array
    """No completion scores less. For a whole design, its score."""
    cost: Array
    room: Array
    """What is left of each limit."""
    option: Indices
    origin: Indices
    """The row of `parents` that each extends."""
    parents: "PartialDesigns | None"

    @classmethod
    def root(cls, bound: float, room: Array) -> "PartialDesigns":
        nothing = np.zeros(1, dtype=np.intp)
        return cls(0, np.array([bound]), np.zeros(1), room[None], nothing, nothing, None)

    def rows(self, rows: Indices | slice) -> "PartialDesigns":
        bound, cost, room = self.bound[rows], self.cost[rows], self.room[rows]
        option, origin = self.option[rows], self.origin[rows]
        return PartialDesigns(self.depth, bound, cost, room, option, origin, self.parents)

    def choices(self) -> list[Indices]:
        """Return, for each subsystem so far, the option that each design takes."""
        found, nodes, rows = [], self, np.arange(len(self.bound))
        while nodes.parents is not None:
            found.append(nodes.option[rows])
            nodes, rows = nodes.parents, nodes.origin[rows]
        return found[::-1]


class Bounds(Protocol):
    """How the search branches, and how it bounds a partial design."""

    stages: list[Options]
    root: PartialDesigns
    batch: int
    """How many children are best made at once."""
    needs_ceiling: bool
    """Whether designs are ranked well only under a ceiling near the optimum."""

    def first_ceilings(self) -> list[float]:
        """Return rising scores under which a first design is quicker to find."""

    def branches(self, depth: int, cutoff: float) -> int:
        """Return how many options of the next subsystem will be tried."""

    def children(self, nodes: PartialDesigns, cutoff: float, width: int | None) -> PartialDesigns:
        """Return the extensions by one subsystem that could score under `cutoff`.

        `width`, if any, is how many of them will be kept.
        """


class BranchAndBound:
    """The search. Its incumbent `design` and `bound` always hold, so it may be interrupted."""

    def __init__(self, is_feasible: FeasibilityCheck, deadline: float) -> None:
        self._is_feasible, self._deadline = is_feasible, deadline
        self.design: dict[str, float] | None = None
        self.score = np.inf
        self.cost = 0.0
        self.size = 0.0  # of the terms that add up to the cost, which may cancel
        self.bound = -np.inf
        self._refused = np.inf  # the least score of a design that the problem refused
        self._least_gain = 0.0
        self._has_dropped = self._has_been_refused = False

    @property
    def is_proven(self) -> bool:
        """Whether the design is known to be optimal; or, with none, the problem infeasible."""
        return self.bound >= self._below(self.score)

    @property
    def is_late(self) -> bool:
        return time.perf_counter() >= self._deadline

    def run(self, bounds: Bounds, *, has_dropped: bool, whole_scores: bool) -> None:
        """Search until the best design is known or the time is up.

        If dominated options were dropped, a design that the problem refuses may have stood in for
        one that it would accept. Its score then limits the bound.
        """
        self._refused, self._has_dropped = np.inf, has_dropped
        # With integer scores, a better design is better by at least 1.
        self._least_gain = 0.999 if whole_scores else 0.0
        for ceiling in (*bounds.first_ceilings(), np.inf):
            self._sweep(bounds, ceiling, _BEAM_WIDTHS[0], may_stop=False)
            if self._cutoff <= ceiling:
                break
        floor = self.bound
        # Bisect on the ceiling, to bring it near the optimum.
        for _ in range(_HALVINGS if bounds.needs_ceiling else 0):
            ceiling = (floor + self._cutoff) / 2
            if floor < ceiling < self._cutoff:
                self._sweep(bounds, ceiling, 4 * _BEAM_WIDTHS[0])
                floor = ceiling if self._cutoff >= ceiling else floor
        for width in (*_BEAM_WIDTHS[1:], None):
            if self.bound < self._cutoff:
                self._sweep(bounds, np.inf, width)

    @property
    def _cutoff(self) -> float:
        return self._below(min(self.score, self._refused))

    def _below(self, score: float) -> float:
        """Return what a better design must score less than."""
        if score == np.inf:
            return score
        return score - max(TIE * abs(score), self._least_gain)

    def _sweep(
        self, bounds: Bounds, ceiling: float, width: int | None, *, may_stop: bool = True
    ) -> None:
        """Search for designs under `ceiling`: by a beam of this `width`, or else completely."""
        stack, unexplored = [bounds.root], ceiling
        held = [0] * (len(bounds.stages) + 1)
        capacity = _MOST_NUMBERS_HELD // (4 + bounds.root.room.size)
        current = bounds.root
        try:
            while stack and not (may_stop and self.is_late):
                current = stack[-1]  # named before it is popped, so that Ctrl-C cannot lose it
                stack.pop()
                cutoff, depth = min(ceiling, self._cutoff), current.depth
                is_whole = depth == len(bounds.stages)
                if is_whole:
                    size = _CHECKED_AT_ONCE if self._has_been_refused else 1
                else:
                    free = (capacity - sum(held[: depth + 1])) // 8
                    batch = max(min(bounds.batch, free), _LEAST_BATCH)
                    size = max(batch // max(bounds.branches(depth, cutoff), 1), 1)
                rest = current.rows(slice(size, None))
                least = float(rest.bound.min(initial=np.inf))
                if width:
                    unexplored = min(unexplored, least)
                elif least < cutoff:
                    stack.append(rest)
                nodes = current.rows(np.flatnonzero(current.bound[:size] < cutoff))
                if nodes.bound.size and is_whole:
                    self._update_incumbent(bounds.stages, nodes)
                elif nodes.bound.size:
                    children = bounds.children(nodes, cutoff, width)
                    if width:
                        unexplored = float(children.bound[width:].min(initial=unexplored))
                        children = children.rows(np.arange(min(width, len(children.bound))))
                    held[depth + 1] = len(children.bound)
                    stack.append(children)
            current = current.rows(slice(0))
        finally:
            waiting = (float(nodes.bound.min(initial=np.inf)) for nodes in (*stack, current))
            self.bound = max(self.bound, min(unexplored, self.score, self._refused, *waiting))

    def _update_incumbent(self, stages: list[Options], nodes: PartialDesigns) -> None:
        """Keep the best of these whole designs that the problem itself accepts."""
        names = [name for stage in stages for name in stage.variables]
        chosen = list(zip(stages, nodes.choices(), strict=True))
        values = np.hstack([stage.values[options] for stage, options in chosen])
        accepted = self._is_feasible(names, values)
        self._has_been_refused |= not accepted.all()
        if self._has_dropped:
            self._refused = float(nodes.bound[~accepted].min(initial=self._refused))
        if accepted.any():
            best = np.where(accepted, nodes.bound, np.inf).argmin()
            design = dict(zip(names, values[best].tolist(), strict=True))
            costs = [float(stage.cost[options[best]]) for stage, options in chosen]
            self.cost, self.size = sum(costs), sum(map(abs, costs))
            self.design, self.score = design, float(nodes.bound[best])
