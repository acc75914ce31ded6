"""Solve a batch of points together wherever they share a shape: the same states and transitions."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from threading import Lock

import numpy as np
from numpy.typing import ArrayLike

from relopt.arrays import Array
from relopt.errors import DomainError
from relopt.models.systems.decision_diagram import distinct_rows
from relopt.models.systems.solver import Solver
from relopt.models.tracing.recording import asarray
from relopt.problem.expression import Scope, points_of

# Points times the chain's size in one solve, which bounds its memory.
_NUMBERS_AT_ONCE = 2_000_000
_MOST_SOLVERS = 2_000
_MOST_NUMBERS_KEPT = 4_000_000
# A small chain's elimination plan takes as much room as this many transitions of a large one.
_PLAN_SIZE = 1_000


class SolverCache:
    """The solvers used most recently, as many as fit in a few hundred megabytes."""

    def __init__(self) -> None:
        self._solvers: dict[Hashable, Solver] = {}
        self._lock = Lock()

    def get(self, key: Hashable, build: Callable[[], Solver]) -> Solver:
        with self._lock:
            solver = self._solvers.pop(key, None)
            if solver is None:
                solver = build()
                self._make_room()
            self._solvers[key] = solver
            return solver

    def _make_room(self) -> None:
        room = _MOST_NUMBERS_KEPT
        for age, (key, solver) in enumerate(reversed(list(self._solvers.items()))):
            room -= solver.size + _PLAN_SIZE
            if room < 0 or age >= _MOST_SOLVERS:
                del self._solvers[key]


def solve_by_shape(
    scope: Scope,
    shape: Sequence[ArrayLike],
    names: Sequence[str],
    solver_at: Callable[[Scope], Solver],
    solve: Callable[[Solver, Scope, int], Mapping[str, Array]],
) -> dict[str, Array]:
    """Solve each set of points that agree in every entry of `shape`.

    Parameters
    ----------
    scope, shape
        Values of shape () or (points,).
    names
        The measures to keep.
    solver_at, solve
        Give the solver for one point's scope; and the measures for a scope of so many points.

    Returns
    -------
    dict
        The measures.

    Raises
    ------
    DomainError
        The first refusal, with every point that is refused marked.
    """
    batch = np.broadcast_shapes(*{np.shape(value) for value in scope.values()})
    points = batch[0] if batch else 1
    varying = [np.asarray(entry, np.float64) for entry in shape if np.ndim(entry)]
    if points and not varying:  # one shape: no sorting, so a trace can record this branch
        solver = solver_at(points_of(scope, np.intp(0)))
        if points == 1 or 0 < points * solver.size <= _NUMBERS_AT_ONCE:
            values = solve(solver, scope, points)
            return {n: np.broadcast_to(asarray(values[n]), points).reshape(batch) for n in names}
    firsts, kinds = distinct_rows(varying, points)
    found = {name: np.full(points, np.nan) for name in names}
    refused, refusal = np.zeros(points, bool), None
    for kind, first in enumerate(firsts):
        solver, pending = solver_at(points_of(scope, first)), np.flatnonzero(kinds == kind)
        while len(pending):
            # The first point shows how large the plant is.
            rows = pending[: max(1, _NUMBERS_AT_ONCE // solver.size) if solver.size else 1]
            try:
                values = solve(solver, points_of(scope, rows), len(rows))
            except DomainError as error:
                if not varying and np.ndim(error.bad) == 0:
                    raise
                refusal = refusal or error
                refused[rows[np.broadcast_to(error.bad, len(rows))]] = True
                pending = pending[~refused[pending]]
                continue
            for name in names:
                found[name][rows] = values[name]
            pending = pending[len(rows) :]
    if refusal:
        refusal.bad = refused.reshape(batch)
        raise refusal
    return {name: values.reshape(batch) for name, values in found.items()}
