"""The hypervolume of a front: exact where that is cheap, and else estimated.

With every objective minimized, the hypervolume of a front F against a point r is the volume of
{z : f <= z <= r for some f in F}. moocore computes it exactly, at a cost that explodes with the
number m of objectives.

The estimate follows rays from r, as Deng and Zhang do. Let y = (r - f) / s, for a scale s that
puts each y in the unit cube. The front covers the ray through w as far as
t(w) = max over y of min over j of y_j / w_j. If w is uniform in a body of volume V, which covers
that ray as far as b(w), the hypervolume is prod(s) E[t(w)^m / q(w)], with q = b^m / V. Half of our
rays come from the cube and half from the simplex, so q is the mean of theirs.

Rays miss a few thin boxes. Those get Karp and Luby's estimate, as in Bringmann and Friedrich: the
boxes' total volume times E[1 / c], where c boxes hold a point drawn from one chosen by its volume.
Both use a fixed Sobol' sequence, so one front always gives one value.

References
----------
E. Zitzler and L. Thiele (1999), "Multiobjective evolutionary algorithms: a comparative case study
and the strength Pareto approach", IEEE Transactions on Evolutionary Computation 3(4).

J. Deng and Q. Zhang (2019), "Approximating hypervolume and hypervolume contributions using polar
coordinate", IEEE Transactions on Evolutionary Computation 23(5).

K. Bringmann and T. Friedrich (2010), "Approximating the volume of unions and intersections of
high-dimensional geometric objects", Computational Geometry 43(6-7).
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Array
from relopt.warning import CodedWarning

_SAMPLES = 2**15
# Above this relative standard error of the rays, a front of few enough boxes is sampled by box.
_MOST_RAY_ERROR = 0.01
_MOST_THIN_BOXES = 400
# Objectives -> the most points that moocore measures in some tens of milliseconds.
_MOST_EXACT = {4: 10_000, 5: 800, 6: 150, 7: 60, 8: 35, 9: 25, 10: 20}
_MOST_EXACT_BEYOND = 12
_MOST_MOOCORE_OBJECTIVES = 31
_SCALES_PER_DOUBLING = 4


def is_estimated(objectives: Array, reference: Array) -> bool:
    """Return True if this front is too large to measure exactly. Everything is minimized."""
    count = len(reference)
    if count < min(_MOST_EXACT):
        return False
    inside = int((objectives < reference).all(axis=1).sum())
    most = _MOST_EXACT.get(count, _MOST_EXACT_BEYOND) if count <= _MOST_MOOCORE_OBJECTIVES else 0
    return inside > most


def estimate_note(label: str) -> CodedWarning:
    """Return the warning that a hypervolume is an estimate."""
    return CodedWarning(
        "hypervolume-estimated",
        f"The hypervolume of a large front on {label} is an estimate, "
        "so do not trust a difference of a few percent or less.",
    )


class IncrementalHypervolume:
    """Measures a front as it grows. An estimate then costs only what the new points add."""

    def __init__(self, reference: Array) -> None:
        self._reference = reference
        self._reach = np.empty(0, dtype=np.float32)
        self._scale: tuple[float, ...] | None = None

    @property
    def estimated(self) -> bool:
        """Whether the last volume was an estimate."""
        return self._scale is not None

    def measure(self, objectives: Array, new: Array) -> float:
        """Return the front's hypervolume. `new` has its rows that are new since the last call."""
        import moocore

        inside = self._inside(objectives)
        finite = np.isfinite(inside).all()
        if finite and is_estimated(inside, self._reference):
            return self._estimate(inside, self._inside(new))
        self._scale = None
        if not len(inside):
            return 0.0
        return float(moocore.hypervolume(inside, ref=self._reference)) if finite else np.inf

    def _inside(self, objectives: Array) -> Array:
        return np.asarray(objectives[(objectives < self._reference).all(axis=1)])

    def _estimate(self, inside: Array, new: Array) -> float:
        # The scale moves in steps, since each move means following every ray anew.
        steps = np.ceil(_SCALES_PER_DOUBLING * np.log2(self._reference - inside.min(axis=0)))
        scale = np.exp2(steps / _SCALES_PER_DOUBLING)
        if tuple(scale) != self._scale:
            self._scale, self._reach, new = tuple(scale), np.zeros(_SAMPLES, np.float32), inside
        inverse_rays, densities = _rays(len(scale))
        for point in ((self._reference - new) / scale).astype(np.float32):
            np.maximum(self._reach, (point[:, None] * inverse_rays).min(axis=0), out=self._reach)
        volumes = self._reach.astype(np.float64) ** len(scale) / densities
        is_rough = volumes.std() / math.sqrt(_SAMPLES) > _MOST_RAY_ERROR * volumes.mean()
        if is_rough and len(inside) <= _MOST_THIN_BOXES:
            return float(scale.prod() * _union_of_thin_boxes((self._reference - inside) / scale))
        return float(scale.prod() * volumes.mean())


def _union_of_thin_boxes(boxes: Array) -> float:
    """Return Karp and Luby's estimate for boxes from the origin to each row."""
    boxes = boxes[np.lexsort(boxes.T)]
    running = np.cumsum(boxes.prod(axis=1))
    cube = _sobol(boxes.shape[1] + 1)[:, : _SAMPLES // 4]
    chosen = np.searchsorted(running, cube[0] * running[-1])
    points = (boxes[chosen].T * cube[1:]).astype(np.float32, order="C")
    holders = np.zeros(points.shape[1])
    for box in boxes.astype(np.float32):
        holders += (points <= box[:, None]).all(axis=0)
    return float(running[-1] * np.mean(1 / holders))


@lru_cache(maxsize=4)
def _rays(objectives: int) -> tuple[NDArray[np.float32], Array]:
    """Return 1 / w, with a column for each ray and max(w) = 1, and q(w)."""
    cube = _sobol(objectives)[:, : _SAMPLES // 2]
    rays = np.hstack([cube, -np.log(cube)])
    rays /= rays.max(axis=0)
    of_simplex = np.exp(math.lgamma(objectives + 1) - objectives * np.log(rays.sum(axis=0)))
    return (1 / rays).astype(np.float32, order="C"), (1 + of_simplex) / 2


@lru_cache(maxsize=4)
def _sobol(dimensions: int) -> Array:
    """Return Sobol' points as columns. Scrambling's seed is fixed, and no coordinate is 0."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, seed=0).random(_SAMPLES // 2)
    return np.asarray(points.T + 2.0**-31)
