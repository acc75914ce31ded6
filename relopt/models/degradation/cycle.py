"""One cycle of a unit whose gamma wear is inspected at even steps, until it passes a threshold.

Wear is here counted in scales, and time in shapes, so wear over a time t is Gamma(t, 1). It exceeds
y with the probability Q(t, y), the upper incomplete gamma function. With inspections every s, let
u(x) be the sum over j >= 1 of the densities of wear at js: the renewal density of Gamma(s, 1). If
an interval that starts with the margin y to failure adds g(y) to some amount, then a cycle with the
threshold m and the failure level l adds

    W[g] = g(l) + integral from 0 to m of u(x) g(l - x) dx.

The number of intervals is N = W[1], the probability of failure W[Q(s, .)], and the time spent
failed W[integral from 0 to s of Q(t, .) dt].
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import special

from relopt.arrays import Array, Indices
from relopt.models.numerics.quadrature import integrate

_NODES, _WEIGHTS = legendre.leggauss(32)
# u has reached its limit once its slowest transient has fallen by this power of e.
_SETTLED = 30.0
# The trapezoid rule along the cut, in the logarithm of the distance: its step and its start.
_CUT_STEP = 0.33
_CUT_START = -26.0
# Probabilities below this are not worth refining.
_NEGLIGIBLE = 1e-20
_MOST_PANELS = 200
# On the quadrature's error estimate, which is far above its true error.
_TOLERANCE = 1e-6


class WearCycle(NamedTuple):
    """The expected amounts in one cycle."""

    intervals: Array
    failure_probability: Array
    time_failed: Array


def wear_cycle(step: Array, threshold: Array, level: Array) -> WearCycle:
    """Return the cycle at each point of a batch, to about 1e-10.

    As u is singular at 0, the integral is taken of g(l - x) - g(l), and N g(l) is added. It is
    folded about its middle, so that both of its rough ends lie at 0, where `integrate` expects one.

    Parameters
    ----------
    step, threshold, level
        s, m and l, which broadcast together.

    Returns
    -------
    WearCycle
        With the time in shapes.

    Examples
    --------
    >>> import numpy as np
    >>> from relopt.models.degradation.cycle import wear_cycle
    >>> cycle = wear_cycle(np.array(1.0), np.array(3.0), np.array(5.0))
    >>> float(cycle.intervals.round(9)), float(np.log(cycle.failure_probability).round(9))
    (4.0, -2.0)
    """
    shape = np.broadcast(step, threshold, level).shape
    step, threshold, level = (np.broadcast_to(v, shape).ravel() for v in (step, threshold, level))
    intervals = 1 + _renewals(step, threshold)
    when_new = _risks(step, level)
    # No step from further below the threshold than this can reach it.
    width = np.minimum(threshold, step + 8 * np.sqrt(step) + 30)
    rows = np.flatnonzero(width > 1e-100)

    def folded(at: Indices, offset: Array) -> Array:
        at = rows[at][:, None]
        low = threshold[at] - width[at] + offset
        wear = np.array([low, threshold[at] - offset])
        margin = np.array([level[at] - low, level[at] - threshold[at] + offset])
        added = _risks(step[at], margin) - when_new[:, None, at]
        # The constant makes the tolerance relative to the whole amount.
        constant = 2 * (intervals[at] * when_new[:, at] + _NEGLIGIBLE) / width[at]
        return np.asarray((_renewal_density(step[at], wear) * added).sum(axis=1) + constant)

    amounts = when_new.copy()
    if len(rows):
        panels = np.minimum(np.ceil(width / (20 * np.sqrt(step) + 60)), _MOST_PANELS)[rows, None]
        breaks = width[rows, None] / 2 * np.minimum(np.arange(panels.max() + 1) / panels, 1)
        found = integrate(folded, breaks, tolerance=_TOLERANCE)
        amounts[:, rows] = np.maximum(found - _NEGLIGIBLE, 0)
    failed = np.minimum(amounts[0], 1)
    return WearCycle(intervals.reshape(shape), failed.reshape(shape), amounts[1].reshape(shape))


def time_failed(step: Array, margin: Array) -> Array:
    """Return the expected part of a step that is left after wear has used up the margin.

    The integral of Q(t, margin) over t, by Gauss's rule on the stretch where Q is not 0 or 1.
    """
    spread = 7 * np.sqrt(margin)
    low = np.maximum(np.minimum(step, margin) - spread, 0)
    high = np.minimum(step, margin + spread + 12)
    half = (high - low) / 2
    times = low[..., None] + half[..., None] * (_NODES + 1)
    probabilities = special.gammaincc(times, np.asarray(margin)[..., None])
    return np.asarray(half * (probabilities * _WEIGHTS).sum(axis=-1) + (step - high))


def mean_passage_time(margin: Array) -> Array:
    """Return the mean time until wear has used up the margin."""
    surely_failed = margin + 7 * np.sqrt(margin) + 12
    return np.asarray(surely_failed - time_failed(surely_failed, margin))


def _risks(step: Array, margin: Array) -> Array:
    """Return the probability of failing within one step, and the expected time spent failed."""
    return np.array([special.gammaincc(step, margin), time_failed(step, margin)])


def _renewal_density(step: Array, wear: Array) -> Array:
    """Return u(x). It tends to 1 / s; for s <= 1 the rest is an integral along a branch cut."""
    step, wear = np.broadcast_arrays(step, wear)
    density = 1 / step
    short, long = _unsettled(step, wear)
    if short.any():
        x = wear[short, None]
        logs = np.arange(_CUT_START, 4, _CUT_STEP)
        terms = np.exp(logs - np.exp(logs)) * _on_cut(step[short, None], logs - np.log(x))
        density[short] += (np.exp(-x) / x * terms).sum(axis=1)
    density[long] = _sum_of_near_terms(_gamma_density, step[long], wear[long])[1]
    return density


def _renewals(step: Array, wear: Array) -> Array:
    """Return the integral of u up to `wear`: how many inspections find less wear than that."""
    count = (wear + (1 - step) / 2) / step
    short, long = _unsettled(step, wear)
    short &= wear > 0
    if short.any():
        x = wear[short, None]
        logs = np.arange(_CUT_START, min(4 - np.log(x.min()), 700), _CUT_STEP)
        terms = np.exp(-x * (1 + np.exp(logs))) * special.expit(logs)
        count[short] -= (terms * _on_cut(step[short, None], logs)).sum(axis=1)
    skipped, near = _sum_of_near_terms(special.gammainc, step[long], wear[long])
    count[long] = skipped + near
    return np.where(wear > 0, count, 0.0)


def _unsettled(step: Array, wear: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return where u still differs from 1 / s: for short steps, and for long ones.

    Its transform 1 / ((1 + p)^s - 1) has a cut from -1, and poles at exp(2 pi i k / s) - 1.
    """
    decay = 2 * np.sin(np.pi / np.maximum(step, 4)) ** 2
    unsettled = (wear * decay < _SETTLED) | (step > 100 + wear)
    return unsettled & (step <= 1), unsettled & (step > 1)


def _on_cut(step: Array, logs: Array) -> Array:
    """The transform's jump across its cut at -1 - exp(logs), times the trapezoid rule's weight."""
    distance = np.sinh(step * logs / 2) ** 2 + np.sin(np.pi * step / 2) ** 2
    return np.asarray(_CUT_STEP * np.sin(np.pi * step) / (4 * np.pi * distance))


def _gamma_density(shape: Array, wear: Array) -> Array:
    return np.asarray(np.exp((shape - 1) * np.log(wear) - wear - special.gammaln(shape)))


def _sum_of_near_terms(
    term: Callable[[Array, Array], Array], step: Array, wear: Array
) -> tuple[Array, Array]:
    """Return how many js lie far below the wear, and the sum of term(js, wear) near it."""
    spread = 8 * np.sqrt(wear)
    first = np.maximum(np.floor((wear - spread) / step), 1)
    counts = (np.ceil((wear + spread + 16) / step) - first + 1).astype(np.intp)
    point = np.repeat(np.arange(len(wear)), counts)
    offset = np.arange(len(point)) - (np.cumsum(counts) - counts)[point]
    terms = term((first[point] + offset) * step[point], wear[point])
    return first - 1, np.asarray(np.bincount(point, terms, len(wear)), dtype=np.float64)
