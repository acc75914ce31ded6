"""Best-first search over choices of the integers, each judged with its reals polished.

Where a constraint ties integers to reals, as cost ties redundancy to component reliability, a
change of integer only pays once the reals have adjusted to it.
"""

import numpy as np

from relopt.arrays import Array
from relopt.optimizers.auto.polish import polish
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, best_of

_SCREENING = 1e-5
_MOST_NEIGHBOURS = 120


class Lattice:
    """Minimizes g(n) = min over reals r of f(n, r), with `polish` as the estimate of g.

    It keeps the best point for each choice n of the integers. The neighbours of n are n + e_i,
    n + e_i - e_j and n - e_i.

    Parameters
    ----------
    scaled, rng
        The task, and the run's generator.
    """

    def __init__(self, scaled: ScaledTask, rng: np.random.Generator) -> None:
        self._scaled, self._rng = scaled, rng
        self._polished: dict[bytes, Point] = {}
        self._ruled_out: set[bytes] = set()
        self._expanded: set[bytes] = set()

    def measure(self, xs: Array) -> list[Point]:
        """The best point known for each row's integers, polishing those not met before."""
        key = self._scaled.key
        fresh = {key(x): x for x in xs if key(x) not in self._polished}
        if fresh:
            for point in self._scaled.points(np.array(list(fresh.values()))):
                self.settle(point)
        return [self._polished[key(x)] for x in xs]

    def settle(self, point: Point) -> Point:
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
        fixed = ~scaled.depends_on_reals
        allowed = np.maximum(parent.constraints[fixed], 0).sum()
        for point in scaled.points(np.array(rows)):
            if np.maximum(point.constraints[fixed], 0).sum() > allowed:
                self._ruled_out.add(scaled.key(point.x))
            elif self.settle(point).cost < parent.cost:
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
        self.settle(scaled.points(x[None])[0])

    def _neighbours(self, x: Array) -> Array:
        """Steps up, exchanges, then steps down."""
        units = np.eye(len(x))[self._scaled.integers]
        up, down = np.nonzero(~np.eye(len(units), dtype=bool))
        some = self._rng.permutation(len(up))[:_MOST_NEIGHBOURS]
        return self._scaled.inside(
            x + np.vstack([units, units[up[some]] - units[down[some]], -units])
        )
