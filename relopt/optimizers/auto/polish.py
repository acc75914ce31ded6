"""SLSQP on the reals, with the integers held. Finite differences count as evaluations."""

import math
import warnings
from contextlib import suppress

import numpy as np
import scipy
from scipy.optimize import minimize

from relopt.adapters.scores import rank
from relopt.arrays import Array, Mask
from relopt.optimizers.auto.scaled_task import Point, ScaledTask, point_at, values_of

# The step in the unit cube: a little over the square root of the machine's precision.
_DIFFERENCE = 1e-7
# SLSQP's first step is as long as the gradient, so the objective is scaled to give this length.
_FIRST_STEP = 0.8
# SLSQP ignores a constraint that was slack, and may leap onto a pole of it, from which it only
# creeps back. So a point is penalized for lying this much further outside than the start does.
_STRAY = 0.5
# Below this share of its first value, a quantity may be about to change sign and has no logarithm.
_LEAST_RATIO = 0.01
# A tolerance below this asks for the last digits, which a logarithm does not help to find.
_FINE = 1e-12
# SLSQP cannot take the infinite values of an undefined point.
_LARGEST = 1e12
# A ratio to a smaller objective could overflow.
_TINY = 1e-150

if np.lib.NumpyVersion(scipy.__version__) < "1.17.0":
    # These SLSQPs warn when rounding takes them past a bound. The filter stays for good, since
    # `catch_warnings` around each call would mix up the filters of overlapping threads.
    warnings.filterwarnings("ignore", "Values in x were outside bounds", module="scipy.optimize")


class _NoGradient(Exception):
    """The gradient cannot be measured here."""


class _LocalModel:
    """The objective and constraints around one start, each evaluated once."""

    def __init__(self, scaled: ScaledTask, start: Point) -> None:
        self.scaled, self.start = scaled, start
        self.seen = {start.x[scaled.reals].tobytes(): start}
        self._jacobians: dict[bytes, Array] = {}
        self.stepping = self.keeps_first_trials = False
        self.first_trial: Point | None = None

    def at(self, reals: Array, *, with_gradient: bool = False) -> Point:
        """Return the point at these reals. Its gradient can share the batch, to save a call."""
        reals = np.minimum(np.maximum(reals, 0), 1)
        if (key := reals.tobytes()) not in self.seen:
            if np.isnan(reals).any():
                raise _NoGradient
            x = self.start.x.copy()
            x[self.scaled.reals] = reals
            self.seen[key] = (
                self._with_jacobian(x) if with_gradient else self.scaled.points(x[None])[0]
            )
        return self.seen[key]

    def jacobian(self, reals: Array) -> Array:
        """Return the gradients: a row for the objective and for each constraint."""
        x = self.at(reals).x
        if x.tobytes() not in self._jacobians:
            self._with_jacobian(x)
        jacobian = self._jacobians[x.tobytes()]
        if not np.isfinite(jacobian).all():
            raise _NoGradient
        self.stepping = True
        return jacobian

    def _with_jacobian(self, x: Array) -> Point:
        point, self._jacobians[x.tobytes()] = _differences(self.scaled, x)
        return point


def jacobian_at(scaled: ScaledTask, x: Array) -> Array:
    """Return the gradients along the reals: a row for the objective and for each constraint."""
    return _differences(scaled, x)[1]


def find_dependent_constraints(scaled: ScaledTask, point: Point) -> Mask:
    """Return which constraints the reals are known to change, after a look at this point."""
    if scaled.reals.size and scaled.task.constraint_count and np.isfinite(point.objective):
        with np.errstate(all="ignore"):
            scaled.depends_on_reals |= (np.abs(jacobian_at(scaled, point.x)[1:]) > 0).any(axis=1)
    return scaled.depends_on_reals


def _differences(scaled: ScaledTask, x: Array) -> tuple[Point, Array]:
    """Return the point and its Jacobian, by one-sided differences in one batch."""
    columns = scaled.reals
    steps = np.where(x[columns] + _DIFFERENCE > 1, -_DIFFERENCE, _DIFFERENCE)
    nearby = x[None].repeat(len(columns) + 1, axis=0)
    nearby[np.arange(len(columns)) + 1, columns] += steps
    scores = scaled.evaluate(nearby)
    values = values_of(scores)
    changes = (values[1:] - values[0]).T
    scaled.look_for_noise(values[0, 0], changes[0])
    # A sum over the integers alone may round differently from one row of a batch to the next.
    changes[1:][np.abs(changes[1:]).max(axis=1) <= scaled.rounding] = 0
    return point_at(nearby, scores, 0), changes / steps


def polish(
    scaled: ScaledTask,
    start: Point,
    *,
    tolerance: float,
    iterations: int = 40,
    logarithmic: bool = True,
) -> Point:
    """Return the best reals near a point: minimize f(r) with c(r) <= 0 and 0 <= r <= 1.

    Gradients are one-sided differences. Each constraint is divided by the length of its gradient,
    and one that the reals cannot change is ignored. If SLSQP ends just outside, least-squares steps
    along the constraints' normals bring it back.

    Parameters
    ----------
    scaled, start
        The task, and the point whose integers are held.
    tolerance
        Stop at changes of f below this share of the length of its first gradient.
    iterations
        The most iterations of SLSQP.
    logarithmic
        Whether SLSQP may see the objective's logarithm in its place.

    Returns
    -------
    Point
        The best that was met, which may be `start`.

    References
    ----------
    D. Kraft (1988), "A software package for sequential quadratic programming", DFVLR-FB 88-28.
    """
    local = _LocalModel(scaled, start)
    if scaled.reals.size and np.isfinite(start.objective):
        with suppress(_NoGradient), np.errstate(all="ignore"):
            reals = _minimize(local, tolerance, iterations, logarithmic and tolerance >= _FINE)
            _restore_feasibility(local, reals, attempts=6)
    seen = list(local.seen.values())
    objectives = np.array([[point.objective] for point in seen])
    movable = np.array([point.constraints for point in seen])[:, scaled.depends_on_reals]
    return seen[int(rank(objectives, movable).cost.argmin())]


def _minimize(local: _LocalModel, tolerance: float, iterations: int, logarithmic: bool) -> Array:
    start = local.start.x[local.scaled.reals]
    size = np.linalg.norm(local.jacobian(start), axis=1)
    local.scaled.depends_on_reals |= size[1:] > 0
    rows = 1 + np.flatnonzero(size[1:] > 0)
    first = local.start.objective

    def transformed(value: float) -> tuple[float, float]:
        return _logarithmic(value, first) if logarithmic else (value - first, 1.0)

    def outside(point: Point) -> float:
        return float((point.constraints[rows - 1] / size[rows]).max(initial=0))

    scale = _FIRST_STEP / (size[0] * transformed(first)[1] or 1.0)
    farthest = outside(local.start) + _STRAY

    def objective(reals: Array) -> float:
        # While line searches keep their first trial, its gradient will be wanted too.
        point = local.at(reals, with_gradient=local.stepping and local.keeps_first_trials)
        if local.stepping:
            local.first_trial = point
        local.stepping = False
        value = transformed(point.objective)[0] * scale
        if (excess := outside(point) - farthest) > 0:
            value = max(value, 0) + min(excess, 1)
        return float(min(max(value, -_LARGEST), _LARGEST))

    def gradient(reals: Array) -> Array:
        point = local.at(reals)
        local.keeps_first_trials = point is local.first_trial
        slopes: Array = local.jacobian(reals)[0] * scale * transformed(point.objective)[1]
        # SLSQP's steps are mostly just infeasible, so a run that ended now would show none of them.
        if _is_promising(local.scaled, point):
            _restore_feasibility(local, reals, attempts=2)
        return slopes

    slack = {
        "type": "ineq",
        "fun": lambda reals: np.maximum(
            -local.at(reals).constraints[rows - 1] / size[rows], -_LARGEST
        ),
        "jac": lambda reals: -local.jacobian(reals)[rows] / size[rows, None],
    }
    result = minimize(
        objective,
        start,
        jac=gradient,
        bounds=[(0, 1)] * len(start),
        constraints=[slack] if rows.size else [],
        method="SLSQP",
        options={"maxiter": iterations, "ftol": tolerance * _FIRST_STEP},
    )
    return np.asarray(np.clip(result.x, 0, 1))


def _logarithmic(value: float, first: float) -> tuple[float, float]:
    """Return an increasing function of the objective that is 0 at `first`, and its derivative.

    Costs and reliabilities change by factors, so they are nearer to quadratic in the logarithm.
    An objective between -1 and 0 is taken for a probability that is maximized, and gets its logit.
    """
    if abs(first) < _TINY:
        return value - first, 1.0
    level, slope = _log_ratio(value, first)
    if first > 0:
        return level, slope
    if first <= -1:
        return -level, -slope
    complement, complement_slope = _log_ratio(1 + value, 1 + first)
    return complement - level, complement_slope - slope


def _log_ratio(value: float, first: float) -> tuple[float, float]:
    """Return log(value / first) and its derivative, continued by a tangent near 0 and past it."""
    ratio = value / first
    touching = max(ratio, _LEAST_RATIO)
    beyond = min(ratio - _LEAST_RATIO, 0) / _LEAST_RATIO
    return math.log(touching) + beyond, 1 / (touching * first)


def _is_promising(scaled: ScaledTask, point: Point) -> bool:
    """Return True if the point might be the best yet, were its reals moved inside the limits."""
    if (point.constraints[~scaled.depends_on_reals] > 0).any():
        return False
    return bool(point.objective < scaled.best.objective or (scaled.best.constraints > 0).any())


def _restore_feasibility(local: _LocalModel, reals: Array, *, attempts: int) -> None:
    """Step back inside the constraints: SLSQP tends to end just outside, which is infeasible."""
    movable = local.scaled.depends_on_reals
    jacobian = None
    for attempt in range(attempts):
        excess = local.at(reals).constraints[movable]
        if not (excess > 0).any() or not np.isfinite(excess).all():
            return
        if jacobian is None:
            jacobian = local.jacobian(reals)[1:][movable]
        size = np.maximum(np.linalg.norm(jacobian, axis=1), 1e-300)
        distance = excess / size
        # Aim further inside at each attempt, in case the constraints curve.
        margin = (1e-15 + 0.01 * distance.max()) * 8**attempt
        near = distance > -margin
        free = (reals > 1e-12) & (reals < 1 - 1e-12)
        if not free.any():
            free[:] = True
        normals = (jacobian / size[:, None])[near][:, free]
        reals = reals.copy()
        reals[free] -= np.linalg.lstsq(normals, distance[near] + margin, rcond=None)[0]
        reals = np.clip(reals, 0, 1)
    local.at(reals)
