"""The peak of a smooth log-likelihood near a start, by Newton's or Broyden's method.

Differences are taken along the axes of the observed information, each one standard error long, so
that neither units nor long ridges cost digits.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from relopt.arrays import Array

Objective = Callable[[Array], float]

_MOST_STEPS = 12


class Peak(NamedTuple):
    """A maximum. `axes @ axes.T` is the inverse of the information there: the covariance."""

    height: float
    point: Array
    axes: Array


class NewtonRule(NamedTuple):
    """How `newton_peak` differentiates, and when it stops. Lengths are in standard errors."""

    derivatives: Callable[[Objective, Array, float, Array], tuple[Array, Array]]
    """The score and the information, from the objective, a point, its height and the axes."""
    settled: float
    """A shorter step ends the search."""
    longest_step: float
    greatest_fall: float
    """A step that loses more height shows that the hill is not quadratic, and the search fails."""
    fewest_steps: int = 1
    """From the second on, differences follow the fitted axes, which a precise covariance needs."""


def newton_peak(
    value: Objective, point: Array, height: float, axes: Array, rule: NewtonRule
) -> Peak | None:
    """Return the peak near `point` by finite-difference Newton steps; None if they find none.

    `height` is the value at `point`, and the columns of `axes` are rough standard errors.
    """
    for step in range(1, _MOST_STEPS + 1):
        score, information = rule.derivatives(value, point, height, axes)
        whiten = _whitening(information)
        if whiten is None:
            return None
        axes, move = axes @ whiten, score @ whiten
        length = float(np.linalg.norm(move))
        # Differences are trusted only if they were taken on about the right scale.
        is_scaled = whiten.diagonal().min() > 0.2 and whiten.max() < 5
        if length < rule.settled and is_scaled and step >= rule.fewest_steps:
            return Peak(height + length**2 / 2, point + axes @ move, axes)
        point = point + axes @ move / max(1.0, length / rule.longest_step)
        before, height = height, value(point)
        if height < before - rule.greatest_fall:
            return None
    return None


def _second_order(
    value: Objective, point: Array, height: float, axes: Array
) -> tuple[Array, Array]:
    """Return the score and information by the fewest differences that give both."""
    size = 1e-3
    steps = size * axes.T
    up = np.array([value(point + step) for step in steps]) - height
    down = np.array([value(point - step) for step in steps]) - height
    bends = np.diag(-up - down)
    for i, j in combinations(range(point.size), 2):
        both = value(point + steps[i] + steps[j]) - height
        bends[i, j] = bends[j, i] = up[i] + up[j] - both
    return (up - down) / (2 * size), bends / size**2


def _fourth_order(
    value: Objective, point: Array, height: float, axes: Array
) -> tuple[Array, Array]:
    """Return the score and information by five-point central differences."""
    size = 0.005  # the smaller truncation error allows a longer step, and so less rounding

    def along(direction: Array) -> tuple[float, float]:
        changes = np.array([value(point + k * size * direction) for k in (-2, -1, 1, 2)]) - height
        return changes @ [1, -8, 8, -1] / (12 * size), changes @ [1, -16, -16, 1] / (12 * size**2)

    score, bends = np.array([along(axis) for axis in axes.T]).T
    information = np.diag(bends)
    for i, j in combinations(range(point.size), 2):
        both = along(axes[:, i] + axes[:, j])[1]
        information[i, j] = information[j, i] = (both - bends[i] - bends[j]) / 2
    return score, information


QUICK = NewtonRule(_second_order, settled=1e-4, longest_step=3.0, greatest_fall=1e-7)
"""For a peak's height, whose error is the square of the point's. The start may be poor."""
PRECISE = NewtonRule(
    _fourth_order, settled=1e-6, longest_step=np.inf, greatest_fall=np.inf, fewest_steps=2
)
"""For an estimate and its covariance, from a start that is already on the hill."""


def broyden_peak(scores: Callable[[Array], Array], start: Array, steps: Array) -> Array | None:
    """Return the root of exact `scores` by Broyden's method; None unless a clear peak is close.

    The first slopes are differences over `steps`.
    """
    score = scores(start)
    information = np.array([(score - scores(start + step)) / step.sum() for step in np.diag(steps)])
    axes = _whitening((information + information.T) / 2)
    # A standard error of a million steps is a ridge, on which the differences are mere rounding.
    if axes is None or (np.linalg.norm(axes, axis=1) * 1e-6 > steps).any():
        return None
    point, score, inverse = start, score @ axes, np.eye(start.size)
    for _ in range(25):
        move = inverse @ score
        point = point + axes @ move
        if (np.abs(axes @ move) < 1e-6 * steps).all():
            return point
        before, score = score, scores(point) @ axes
        predicted = inverse @ (before - score)
        if not move @ predicted > 0:  # the likelihood is not concave along this move
            return None
        inverse += np.outer(move - predicted, move @ inverse) / (move @ predicted)
    return None


def _whitening(information: Array) -> Array | None:
    """Return W with W.T @ information @ W = I; None unless the information is positive definite."""
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return None
    return np.asarray(np.linalg.inv(np.linalg.cholesky(information)).T)
