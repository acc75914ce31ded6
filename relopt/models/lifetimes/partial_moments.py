"""Partial moments of a distribution, accurate even where failure is rare.

The times have a row for each distribution of the batch, whose parameters are columns.
"""

from operator import itemgetter

import numpy as np

from relopt.arrays import Array
from relopt.models.lifetimes import Lifetime
from relopt.models.numerics.quadrature import integrate
from relopt.models.numerics.roots import Rows

LANDMARKS = np.array([1e-12, 1e-6, 1e-3, 0.1, 1, 4, 12, 30])
"""Cumulative hazards at which to split an integral, so that it cannot miss a narrow density."""


def partial_mean(distribution: Lifetime, times: Array) -> Array:
    """Return the integral of t dF(t) from 0 to each time."""
    closed = distribution.closed_partial_mean(times)
    if closed is None:
        failed = distribution.failure_probability(times)
        return np.asarray(times * failed - _by_quadrature(distribution, times))
    return closed


def integrated_failure(distribution: Lifetime, times: Array) -> Array:
    """Return the integral of F(t) dt from 0 to each time."""
    closed = distribution.closed_partial_mean(times)
    if closed is None:
        return _by_quadrature(distribution, times)
    return np.maximum(times * distribution.failure_probability(times) - closed, 0.0)


def _by_quadrature(distribution: Lifetime, times: Array) -> Array:
    """Return the integral of F, from each time to the next in order, and then summed up."""
    last = times.max(axis=1, keepdims=True)
    marks = [
        np.fmin(mark, last)
        for mark in (distribution.time_at_hazard(LANDMARKS), *distribution.kinks())
    ]
    points = np.hstack([times, *marks])
    order = points.argsort(axis=1)
    ends = np.take_along_axis(points, order, axis=1)
    starts = np.hstack([np.zeros_like(last), ends[:, :-1]])

    # Where F climbs from 0 at a late time, rounding would never meet a relative tolerance.
    lift = np.where(
        distribution.failure_probability(ends) > 0,
        distribution.failure_probability(1.01 * ends),
        0.0,
    )

    def failed(pieces: Rows, ages: Array) -> Array:
        own = distribution.rearranged(itemgetter(pieces // points.shape[1]))
        return np.asarray(own.failure_probability(ages) + lift.reshape(-1, 1)[pieces])[None]

    breaks = np.stack([starts.ravel(), ends.ravel()], axis=1)
    areas = integrate(failed, breaks, tolerance=1e-11).reshape(points.shape)
    areas = np.maximum(areas - lift * (ends - starts), 0.0)
    totals = np.empty_like(points)
    np.put_along_axis(totals, order, areas.cumsum(axis=1), axis=1)
    return totals[:, : times.shape[1]]
