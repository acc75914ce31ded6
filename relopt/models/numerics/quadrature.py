"""Adaptive Gauss-Legendre quadrature of many integrals at once, each refined on its own."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from relopt.arrays import Array

_ORDER = 24
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
# The two highest Legendre coefficients that the nodes resolve. The rule's error is far smaller.
_TAILS = (legendre.legvander(_NODES, _ORDER - 1)[:, -2:] * _WEIGHTS[:, None] * _ORDER).T.copy()
_MOST_HALVINGS = 50
_MOST_PANELS = 2_000
_PANELS_AT_ONCE = 1_024


def integrate(
    integrand: Callable[[NDArray[np.intp], Array], Array], breaks: Array, *, tolerance: float
) -> Array:
    """Adaptive Gauss-Legendre quadrature of many integrals over times of 0 or more.

    With t = u^4, the integral of f(t) dt is that of 4 u^3 f(u^4) du, which smooths a singularity at
    0 such as that of a Weibull shape below 1. Each panel in u gets the 24-point rule. It is halved
    while the integrand's two highest Legendre coefficients there exceed the tolerance.

    Parameters
    ----------
    integrand
        `integrand(rows, times)` returns shape (functions, len(rows), nodes).
    breaks
        A row for each integral, which runs from the row's least time to its greatest. Put a break
        at each kink and each sharp fall.
    tolerance
        For each panel, relative to the whole integral.

    Returns
    -------
    ndarray
        Of shape (functions, len(breaks)). NaN where the tolerance was not reached.

    References
    ----------
    P. J. Davis and P. Rabinowitz (1984), "Methods of Numerical Integration", second edition, for
    Gauss rules and adaptive subdivision.

    Examples
    --------
    >>> import numpy as np
    >>> from relopt.models.numerics.quadrature import integrate
    >>> integrate(lambda rows, t: np.sqrt(t)[None], np.array([[0.0, 9.0]]), tolerance=1e-9).round(9)
    array([[18.]])
    """
    count = len(breaks)
    edges = np.sqrt(np.sqrt(np.sort(breaks, axis=1)))
    rows, panel = np.nonzero(edges[:, 1:] > edges[:, :-1])
    low, high = edges[rows, panel], edges[rows, panel + 1]

    def by_row(where: NDArray[np.intp], values: Array) -> Array:
        return np.array([np.bincount(where, value, count) for value in values], dtype=np.float64)

    settled: Array | float = 0.0
    for halvings in range(_MOST_HALVINGS + 1):
        parts = [slice(i, i + _PANELS_AT_ONCE) for i in range(0, len(rows) or 1, _PANELS_AT_ONCE)]
        area, error = np.concatenate(
            [_panels(integrand, rows[part], low[part], high[part]) for part in parts], axis=-1
        )
        size = np.abs(settled + by_row(rows, area))
        # The tiny constant lets an integral of 0 settle.
        rough = (error > tolerance * size[:, rows] + 1e-290).any(axis=0)
        hopeless = np.bincount(rows, minlength=count)[rows] > _MOST_PANELS
        hopeless = rough & (hopeless | (halvings == _MOST_HALVINGS))
        area[:, hopeless] = np.nan
        rough &= ~hopeless
        settled = settled + by_row(rows[~rough], area[:, ~rough])
        if not rough.any():
            break
        rows, low, high = rows[rough], low[rough], high[rough]
        middle = (low + high) / 2
        rows, low, high = np.tile(rows, 2), np.append(low, middle), np.append(middle, high)
    return np.asarray(settled)


def _panels(
    integrand: Callable[[NDArray[np.intp], Array], Array],
    rows: NDArray[np.intp],
    low: Array,
    high: Array,
) -> Array:
    """Return each panel's area and its error estimate."""
    half = ((high - low) / 2)[:, None]
    root = low[:, None] + half * (_NODES + 1)
    cube = root * root * root
    values = integrand(rows, cube * root) * (4 * half * cube)
    # Row sums, since a matrix product's rounding would depend on the number of rows.
    error = np.abs((values * _TAILS[0]).sum(axis=-1)) + np.abs((values * _TAILS[1]).sum(axis=-1))
    return np.array([(values * _WEIGHTS).sum(axis=-1), error])
