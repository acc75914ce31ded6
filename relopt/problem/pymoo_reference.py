"""The optimum or the front that a pymoo problem states, where that needs no download."""

import copy
import inspect
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem
from pymoo.util.remote import Remote

from relopt.arrays import Array

# Some fronts are a formula's values at known points. WFG's are a long random search.
_MOST_EVALUATIONS = 1_000
_FRONT_POINTS = 1_000
_LATTICE_PARTS = {2: _FRONT_POINTS, 3: 140}
_FRONT_TOLERANCE = 0.01
_going_offline = threading.RLock()


class _OutOfReach(Exception):
    """The front would take a download or a search."""


def known_optimum(problem: PymooProblem) -> tuple[dict[str, object] | None, int]:
    """A `[reference]` table if there is one, and how many evaluations it took."""
    spent = 0
    stand_in = copy.copy(problem)
    stand_in.cache, stand_in.callback = {}, None

    def counted(points: Array, *args: Any, **keywords: Any) -> object:
        nonlocal spent
        if spent + len(points) > _MOST_EVALUATIONS:
            raise _OutOfReach
        spent += len(points)
        return type(problem).do(stand_in, points, *args, **keywords)

    stand_in.do = counted
    try:
        with _offline(), np.errstate(all="ignore"):
            stated = stand_in.pareto_front(**_finer(problem))
        front = np.array(stated, dtype=np.float64).reshape(-1, problem.n_obj)
    except Exception:  # pymoo raises a bare one where it has no front, and a reference is optional
        return None, spent
    front = front[np.isfinite(front).all(axis=1)]
    if not len(front):
        return None, spent
    if problem.n_obj == 1:
        return {"value": float(front.min()), "method": "the optimum that pymoo states"}, spent
    return _front_reference(front), spent


def _finer(problem: PymooProblem) -> dict[str, object]:
    """Arguments for a denser front than pymoo's usual hundred points, which runs would beat."""
    from pymoo.util.ref_dirs import get_reference_directions

    taken = inspect.signature(problem._calc_pareto_front).parameters
    if "ref_dirs" in taken:
        parts = _LATTICE_PARTS.get(problem.n_obj, 2)
        directions = get_reference_directions("das-dennis", problem.n_obj, n_partitions=parts)
        return {"ref_dirs": directions}
    return {name: _FRONT_POINTS for name in ("n_pareto_points", "n_points") if name in taken}


def _front_reference(front: Array) -> dict[str, object]:
    import moocore

    spread = np.ptp(front, axis=0)
    beyond = front.max(axis=0) + np.where(spread > 0, 0.1 * spread, 1.0)
    corner = [float(f"{value:.10g}") for value in beyond]
    if front.shape[1] not in _LATTICE_PARTS:  # too sparse a sample to stand for its front
        return {"hypervolume_point": corner}
    volume = float(moocore.hypervolume(front, ref=corner))
    return {
        "hypervolume_point": corner,
        "value": volume,
        "tolerance": _FRONT_TOLERANCE * volume,
        "method": f"the hypervolume of {len(front):,} points of the front that pymoo states",
    }


@contextmanager
def _offline() -> Iterator[None]:
    """Refuse this thread pymoo's data files, even saved ones: every machine must agree."""
    remote, thread = Remote.get_instance(), threading.get_ident()
    with _going_offline:
        load = remote.load

        def refuse(*args: str, **keywords: str) -> object:
            if threading.get_ident() == thread:
                raise _OutOfReach
            return load(*args, **keywords)

        remote.load = refuse
        try:
            yield
        finally:
            remote.load = load
