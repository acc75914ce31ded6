"""Many integrals at once, each refined on its own."""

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
    """Integrate over each row of `breaks`, from its least time to its greatest; times are >= 0.

    `integrand(rows, times)` returns shape (functions, len(rows), nodes), and the result has shape
    (functions, len(breaks)). Put a break at each kink and each sharp fall. A row that does not
    reach the relative `tolerance` is NaN. Panels are laid out in the fourth root of time, which
    smooths a singularity at 0 such as that of a Weibull shape below 1.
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
    half = ((high - low) / 2)[:, None]
    root = low[:, None] + half * (_NODES + 1)
    cube = root * root * root
    values = integrand(rows, cube * root) * (4 * half * cube)
    # Row sums, since a matrix product's rounding would depend on the number of rows.
    error = np.abs((values * _TAILS[0]).sum(axis=-1)) + np.abs((values * _TAILS[1]).sum(axis=-1))
    return np.array([(values * _WEIGHTS).sum(axis=-1), error])
