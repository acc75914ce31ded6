"""Adaptive Gauss-Legendre quadrature of many integrals at once, each refined on its own."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from relopt.arrays import Array, Indices

_ORDER = 24
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
# The two highest Legendre coefficients that the nodes resolve. The rule's error is far smaller.
_TAILS = (legendre.legvander(_NODES, _ORDER - 1)[:, -2:] * _WEIGHTS[:, None] * _ORDER).T.copy()
# The 4 is that of dt = 4 u^3 du.
_RULES = 4 * np.vstack([_WEIGHTS, _TAILS])[:, None, None]
_NODES_FROM_0 = _NODES + 1
_MOST_HALVINGS = 50
_MOST_PANELS = 2_000
_PANELS_AT_ONCE = 1_024


def integrate(
    integrand: Callable[[Indices, Array], Array], breaks: Array, *, tolerance: float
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
    edges = np.sqrt(np.sqrt(breaks))
    edges.sort(axis=1)
    low, high = edges[:, :-1], edges[:, 1:]
    is_panel = high > low
    rows, low, high = is_panel.nonzero()[0], low[is_panel], high[is_panel]

    def by_row(where: Indices, values: Array) -> Array:
        sums = [np.bincount(where, values[index], count) for index in range(len(values))]
        return np.array(sums, dtype=np.float64)

    settled: Array | float = 0.0
    for halvings in range(_MOST_HALVINGS + 1):
        area, error = _panels(integrand, rows, low, high)
        whole = by_row(rows, area)
        if halvings:
            whole += settled
        # The tiny constant lets an integral of 0 settle.
        is_rough = error > (tolerance * np.abs(whole) + 1e-290).take(rows, axis=1)
        if not np.count_nonzero(is_rough):
            return whole
        rough = is_rough.any(axis=0)
        hopeless = np.bincount(rows, minlength=count)[rows] > _MOST_PANELS
        hopeless = rough & (hopeless | (halvings == _MOST_HALVINGS))
        area[:, hopeless] = np.nan
        rough &= ~hopeless
        settled = settled + by_row(rows[~rough], area[:, ~rough])
        if not rough.any():
            break
        rows, low, high = rows[rough], low[rough], high[rough]
        middle = (low + high) / 2
        rows = np.concatenate([rows, rows])
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    return np.asarray(settled)


def _panels(
    integrand: Callable[[Indices, Array], Array],
    rows: Indices,
    low: Array,
    high: Array,
) -> tuple[Array, Array]:
    """Return each panel's area and its error estimate."""
    if len(rows) > _PANELS_AT_ONCE:
        parts = [slice(i, i + _PANELS_AT_ONCE) for i in range(0, len(rows), _PANELS_AT_ONCE)]
        found = [_panels(integrand, rows[part], low[part], high[part]) for part in parts]
        area, error = np.concatenate(found, axis=-1)
        return area, error
    half = ((high - low) / 2)[:, None]
    root = low[:, None] + half * _NODES_FROM_0
    cube = root * root * root
    values = integrand(rows, cube * root) * (half * cube)
    # A dot product for each row, since a matrix product's rounding would depend on their number.
    sums = np.vecdot(np.ascontiguousarray(values), _RULES)
    tails = np.abs(sums[1:])
    return sums[0], tails[0] + tails[1]
