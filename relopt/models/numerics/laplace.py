"""Laplace transforms of piecewise polynomials, and the inversion of a transform.

Inversion is the trapezoid rule on Bromwich's line. With a period P and s_k = (A + 2 pi i k) / P,

    f(t) = 2 / P Re(F(s_0) exp(s_0 t) / 2 + sum over k > 0 of F(s_k) exp(s_k t)),

but for an aliasing error of exp(-A) f(t + P). The series is tapered by an error function of s.
That convolves f with a kernel that has a Gaussian's tails and no moments, so it converges
geometrically wherever f is smooth, whatever f does elsewhere. The terms are doubled until the last
octave adds nothing. Its complex modulus is the test, since its real part may vanish by accident.

At a kink the series converges slowly. There, smoothed values on one side are extrapolated.

References
----------
J. Abate and W. Whitt (1992), "The Fourier-series method for inverting transforms of probability
distributions", Queueing Systems 10, for the series and its aliasing error.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import special

from relopt.arrays import Array

Complex = NDArray[np.complex128]

ORDER = 16
NODES, WEIGHTS = legendre.leggauss(ORDER)
TO_SERIES = np.linalg.inv(legendre.legvander(NODES, ORDER - 1))
"""From values at the `NODES` to the coefficients of the Legendre series."""

# Up to this |z|, exp(-z x) is its Taylor series, to rounding. Beyond it, a recurrence is stable.
_TAYLOR_RADIUS, _TAYLOR_TERMS = 4.0, 32
_FACTORIALS = special.factorial(np.arange(_TAYLOR_TERMS))
_FINE_NODES, _FINE_WEIGHTS = legendre.leggauss(_TAYLOR_TERMS)
# Row k has the integrals of x ** k / k! times each Legendre polynomial.
_POWER_MOMENTS = (
    np.vander(_FINE_NODES, _TAYLOR_TERMS, increasing=True) * _FINE_WEIGHTS[:, None] / _FACTORIALS
).T @ legendre.legvander(_FINE_NODES, ORDER - 1)

# A, which makes aliasing 1e-10. At half the period it magnifies rounding by 1e5.
DAMPING = 23.0
FEWEST_TERMS = 128
# The taper falls from 1 to 0 over this many of its widths, which leaves 1e-14 at each end.
_TAPER_WIDTHS = 11.0
# With n terms, the smoothing reaches this many periods over n, where it has fallen to 1e-8.
_REACH = 15.0
_EXTRAPOLATED_POINTS = 6
# Fewer terms would take those points out of the period.
_FEWEST_ONE_SIDED = 512
# Beyond this many terms, a small value is held only to the absolute tolerance.
_MOST_TERMS_FOR_DIGITS = 1_024
_RELATIVE_TOLERANCE = 1e-5
_NUMBERS_IN_MEMORY = 1_000_000


class PiecewisePolynomials:
    """Functions that are polynomials between sorted `breaks`, and 0 outside them.

    `values` is of shape (panels, `ORDER`, functions), at each panel's Gauss nodes.
    """

    def __init__(self, breaks: Array, values: Array) -> None:
        self._starts, self._ends, self._halves = breaks[:-1], breaks[1:], np.diff(breaks) / 2
        self._times = gauss_nodes(breaks)
        scaled = values * self._halves[:, None, None]
        self._areas, self._series = scaled * WEIGHTS[:, None], TO_SERIES @ scaled

    def transform(self, s: Complex) -> Complex:
        """Return the Laplace transforms, of shape (len(s), functions), exact at any frequency."""
        functions, largest = self._series.shape[2], np.abs(s).max()
        # Most panels are so early that one Taylor series serves them all.
        early = int(np.searchsorted(self._ends, _TAYLOR_RADIUS / largest))
        powers = _powers(largest * self._times[:early].ravel()) / _FACTORIALS
        moments = powers.T @ self._areas[:early].reshape(-1, functions)
        found = _powers(-s / largest) @ moments
        weights = _legendre_transforms(s[:, None] * self._halves[early:])
        weights *= np.exp(-s[:, None] * self._starts[early:])[..., None]
        found += weights.reshape(len(s), -1) @ self._series[early:].reshape(-1, functions)
        return np.asarray(found)


def gauss_nodes(breaks: Array) -> Array:
    """Return the nodes of each panel between the breaks, of shape (panels, `ORDER`)."""
    return np.asarray(breaks[:-1, None] + np.diff(breaks)[:, None] * (NODES + 1) / 2)


def _powers(x: NDArray[np.inexact]) -> NDArray[np.inexact]:
    return np.vander(x, _TAYLOR_TERMS, increasing=True)


def _legendre_transforms(z: Complex) -> Complex:
    """Return the integral of P_n(x) exp(-z (x + 1)) from -1 to 1, with n on a last axis."""
    found = np.empty((*z.shape, ORDER), complex)
    is_small = np.abs(z) <= _TAYLOR_RADIUS
    small, large = z[is_small], z[~is_small]
    found[is_small] = np.exp(-small)[:, None] * (_powers(-small) @ _POWER_MOMENTS)
    # These are modified spherical Bessel functions, and follow their recurrence.
    inverse, far = 1 / large, np.exp(-2 * large)
    terms = [(1 - far) * inverse]
    terms.append((terms[0] - 1 - far) * inverse)
    for n in range(1, ORDER - 1):
        terms.append(terms[n - 1] + (2 * n + 1) * inverse * terms[n])
    found[~is_small] = np.transpose(terms)
    return found


class Clearance(NamedTuple):
    """For each time, how long a span before it, and after it, is known to hide no feature."""

    before: Array
    after: Array


class FourierSeries:
    """The inverse of a transform, for times up to half a `period`. It keeps its terms.

    Parameters
    ----------
    transform
        Of continuous functions that start from 0. It returns shape (len(s), functions).
    period
        Twice the latest time.
    fewest_terms, most_terms
        No test can see an oscillation beyond the last term, so the fewest must reach past any.
    """

    def __init__(
        self,
        transform: Callable[[Complex], Complex],
        period: float,
        fewest_terms: float,
        most_terms: int,
    ) -> None:
        self._transform, self._period, self._most = transform, period, most_terms
        self._fewest = 2 ** math.ceil(math.log2(max(fewest_terms, FEWEST_TERMS)))
        self._terms: list[Complex] = []

    def at(
        self,
        times: Array,
        tolerance: float,
        clearance: Callable[[Array], Clearance] | None = None,
    ) -> Array:
        """Return shape (times, functions), with NaN where the series does not converge.

        `clearance` is asked about times at which it converges slowly, if the functions have kinks.
        """
        count = min(self._fewest, FEWEST_TERMS)
        found = np.full((len(times), self._first(count).shape[1]), np.nan)
        pending, count = np.arange(len(times)), self._fewest
        while len(pending) and count <= self._most:
            now = times[pending]
            values, errors = self._smoothed(now, count)
            if clearance and count >= 4 * _FEWEST_ONE_SIDED:
                for side, clear in zip((-1, 1), clearance(now), strict=True):
                    rows = np.flatnonzero(clear >= _REACH * self._period / count)
                    sided, sided_errors = self._extrapolated(now[rows], count, side)
                    is_better = sided_errors < errors[rows]
                    values[rows] = np.where(is_better, sided, values[rows])
                    errors[rows] = np.where(is_better, sided_errors, errors[rows])
            allowed = np.full(values.shape, tolerance)
            if count < min(_MOST_TERMS_FOR_DIGITS, self._most):
                allowed = np.minimum(allowed, _RELATIVE_TOLERANCE * np.abs(values))
            # What the error or the aliasing could have made is shown as 0.
            noise = np.maximum(errors, self._aliasing(count))
            is_done = (errors <= allowed).all(axis=1)
            found[pending[is_done]] = np.where(np.abs(values) <= noise, 0.0, values)[is_done]
            pending, count = pending[~is_done], 2 * count
        return found

    def _smoothed(self, times: Array, count: int) -> tuple[Array, Array]:
        """Return the tapered sums, and the modulus of what their last octave adds."""
        fine, coarse = self._sum(times, _taper(count)), self._sum(times, _taper(count // 2))
        return fine.real.copy(), np.abs(fine - coarse)

    def _extrapolated(self, times: Array, count: int, side: int) -> tuple[Array, Array]:
        """Return the polynomial through smoothed values on one side, and an error estimate."""
        sums = []
        for terms in (count, count // 2, count // 4):
            shift = np.exp(side * _REACH * _line(terms) / terms)
            weights = _taper(terms) * (1 - (1 - shift) ** _EXTRAPOLATED_POINTS)
            sums.append(self._sum(times, weights).real)
        # The earlier change, scaled nearly to the polynomial's order, guards against an accident.
        earlier = np.abs(sums[1] - sums[2]) / 2 ** (_EXTRAPOLATED_POINTS - 1)
        return sums[0], np.maximum(np.abs(sums[0] - sums[1]), earlier)

    def _aliasing(self, count: int) -> Array:
        """Return a generous estimate of exp(-A) f(t + P), from f late in the period."""
        late = self._sum(np.array([0.9 * self._period]), _taper(count)).real
        return np.asarray(np.minimum(10 * np.abs(late), 10.0) * math.exp(-DAMPING))

    def _sum(self, times: Array, weights: Complex) -> Complex:
        terms = self._first(len(weights)) * weights[:, None]
        shares = times / self._period
        # With k = j * width + i, the phases are the products of two short tables.
        width = 2 ** (len(weights).bit_length() // 2)
        blocks = terms.reshape(-1, width, terms.shape[1])
        sums = np.empty((len(times), terms.shape[1]), complex)
        at_once = max(1, _NUMBERS_IN_MEMORY // (len(blocks) * terms.shape[1]))
        for first in range(0, len(times), at_once):
            turns = 2j * np.pi * shares[first : first + at_once, None]
            within = np.exp(turns * np.arange(width)) @ blocks
            across = np.exp(turns * width * np.arange(len(blocks)))
            sums[first : first + at_once] = np.einsum("tj,jtf->tf", across, within)
        return np.asarray(sums * np.exp(DAMPING * shares)[:, None])

    def _first(self, count: int) -> Complex:
        """Return the first terms of the series, at time 0."""
        known = len(self._terms[0]) if self._terms else 0
        if known < count:
            more = self._transform(_line(count)[known:] / self._period) * (2 / self._period)
            if not known:
                more[0] /= 2
            self._terms = [np.concatenate([*self._terms, more])]
        return self._terms[0][:count]


def _line(count: int) -> Complex:
    """Return the first points on Bromwich's line, for a period of 1."""
    return np.asarray(DAMPING + 2j * np.pi * np.arange(count))


@lru_cache(maxsize=16)
def _taper(count: int) -> Complex:
    """Return the terms' weights. They are analytic in s, or the damping would magnify the tails."""
    share = _line(count) / (2j * np.pi * count)
    return np.asarray(special.erfc(_TAPER_WIDTHS * (share - 0.5)) / 2)
