"""Best-first search over choices of the integers, each judged with its reals polished.

Where a constraint ties integers to reals, as cost ties redundancy to component reliability, a
change of integer only pays once the reals have adjusted to it.
"""

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.auto.descent import neighbours
from relopt.optimizers.auto.lagrangian import LagrangianMoves
from relopt.optimizers.auto.polish import polish
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, best_of

# SLSQP's tolerance where it only has to rank choices of the integers.
_SCREENING = 1e-5
# Exchanges grow as the square of the integers, so more than this are sampled.
_MOST_NEIGHBOURS = 120
# For each attempt from a point: the radius of the moves, how many proposals to polish, and the
# golden sections. Five leave a tenth of the range, and fifteen, which reuse them, a thousandth.
_ATTEMPTS = ((1, 2, 5), (1, 8, 15), (2, 12, 15))


class MixedIntegerSearch:
    """Minimizes g(n) = min over reals r of f(n, r), with `polish` as the estimate of g.

    It keeps the best point for each choice n of the integers. The neighbours of n are n + e_i,
    n + e_i - e_j and n - e_i, and those with another value of an unordered variable.

    Parameters
    ----------
    scaled
        The task.
    """

    def __init__(self, scaled: ScaledTask) -> None:
        self._scaled, self._rng = scaled, scaled.rng
        self._moves = LagrangianMoves(scaled)
        self._polished: dict[bytes, Point] = {}
        self._ruled_out: set[bytes] = set()
        self._expanded: set[bytes] = set()

    def descend(self, point: Point, *, until: int) -> None:
        """Follow the Lagrangian's proposals until none helps, or `until` evaluations remain."""
        scaled, level = self._scaled, 0
        while level < len(_ATTEMPTS) and scaled.task.remaining > until:
            proposals = scaled.points(self._moves.proposals(point, *_ATTEMPTS[level]))
            level += 1
            for proposal in proposals:
                if scaled.key(proposal.x) in self._polished or self._breaks_more(proposal, point):
                    continue
                if (improved := self.improve(proposal)).cost < point.cost:
                    point, level = improved, 0
                    break

    def _breaks_more(self, point: Point, parent: Point) -> bool:
        """Return True if it is further than its parent past the limits that no real can mend."""
        fixed = ~self._scaled.depends_on_reals
        ours, theirs = (np.maximum(p.constraints[fixed], 0).sum() for p in (point, parent))
        return bool(ours > theirs)

    def improve(self, point: Point) -> Point:
        """Polish roughly, and finely if that gives the best point yet."""
        scaled, key = self._scaled, self._scaled.key(point.x)
        leader = min((known.cost for known in self._polished.values()), default=np.inf)
        point = polish(scaled, point, tolerance=_SCREENING)
        if point.cost < leader:
            point = polish(scaled, point, tolerance=1e-9)
        known = self._polished.get(key)
        if known is None or point.cost < known.cost:
            self._polished[key] = point
        return self._polished[key]

    def expand(self) -> bool:
        """Polish the neighbours of the best choice not yet expanded. False if there is none."""
        scaled = self._scaled
        waiting = [point for key, point in self._polished.items() if key not in self._expanded]
        if not waiting:
            return False
        parent = best_of(waiting)
        self._expanded.add(scaled.key(parent.x))
        rows = [
            x
            for x in self._neighbours(parent.x)
            if scaled.key(x) not in self._polished and scaled.key(x) not in self._ruled_out
        ]
        if not rows:
            return True
        for point in scaled.points(np.array(rows)):
            if self._breaks_more(point, parent):
                self._ruled_out.add(scaled.key(point.x))
            elif self.improve(point).cost < parent.cost:
                # Follow the improvement at once; this parent's turn may come again.
                self._expanded.discard(scaled.key(parent.x))
                break
        return True

    def restart_reals(self) -> None:
        """Polish one of the leading choices from elsewhere: the reals have local optima too."""
        scaled, rng = self._scaled, self._rng
        ranked = sorted(self._polished.values(), key=lambda point: point.cost)
        x = ranked[min(rng.geometric(0.3) - 1, len(ranked) - 1)].x.copy()
        x[scaled.reals] = np.clip(
            x[scaled.reals] + rng.normal(0, 0.3, len(scaled.reals)), 0.02, 0.9
        )
        self.improve(scaled.points(x[None])[0])

    def _neighbours(self, x: Array) -> Array:
        """Return steps up, exchanges, steps down, and then other choices."""
        scaled = self._scaled
        units = np.eye(len(x))[scaled.integers]
        up, down = np.nonzero(~np.eye(len(units), dtype=bool))
        some = self._rng.permutation(len(up))[:_MOST_NEIGHBOURS]
        steps = np.vstack([units, units[up[some]] - units[down[some]], -units])
        unordered = scaled.integers[scaled.unordered[scaled.integers]].tolist()
        choices = [neighbours(scaled, x, [index], 1) for index in unordered]
        return np.vstack([scaled.inside(x + steps), *choices])
