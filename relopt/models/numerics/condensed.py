"""Long weighted sums of a smooth function, condensed by Chebyshev interpolation.

On each panel the function is replaced by its interpolant at ten Chebyshev points, so that the
panel's terms become ten weights. The distributions' terms are analytic within about 3 / steepness
of the real line, and on panels of at most 0.5 / steepness the error is near 1e-14.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from relopt.arrays import Array

_NODES = chebyshev.chebpts1(10)
_WEIGHTS_OF_MOMENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_POWERS_OF_CHEBYSHEV = np.column_stack(
    [np.pad(chebyshev.cheb2poly(row), (0, 9 - degree)) for degree, row in enumerate(np.eye(10))]
)
# Up to this many terms, the plain sum is as quick.
_SHORT = 20_000


class Terms:
    """The places at which a function is summed, and their counts."""

    def __init__(self, places: Array, counts: Array) -> None:
        self.places, self.counts = places, counts
        self._by_width: dict[float, tuple[Array, Array]] = {}

    def condensed(self, steepness: float) -> tuple[Array, Array]:
        """Places and weights that give the same sum of a function that bends on 1 / `steepness`."""
        if self.places.size <= _SHORT or not steepness < 1e9:
            return self.places, self.counts
        # Widths go by powers of 4, so that a fit's changing shape reuses a few sets of weights.
        width = 0.5 / 4 ** float(np.ceil(np.log2(max(steepness, 4)) / 2))
        if width not in self._by_width:
            self._by_width[width] = self._on_panels(width)
        return self._by_width[width]

    def _on_panels(self, width: float) -> tuple[Array, Array]:
        least = self.places.min()
        scaled = (self.places - least) / width
        # Not worth it unless the terms are at least halved.
        if 2 * len(_NODES) * scaled.max() > scaled.size:
            return self.places, self.counts
        panel = scaled.astype(np.intp)
        x = 2 * (scaled - panel) - 1
        moments, term, following = [], self.counts, self.counts * x
        for _ in _NODES:
            moments.append(np.bincount(panel, term))
            term, following = following, 2 * x * following - term
        used = np.flatnonzero(np.bincount(panel))
        weights = np.array(moments).T[used] @ _WEIGHTS_OF_MOMENTS
        return (least + width * (used[:, None] + (_NODES + 1) / 2)).ravel(), weights.ravel()


def interpolated(function: Callable[[Array], Array], places: Array, steepness: float) -> Array:
    """Return a costly smooth `function` at many places, from its values at far fewer."""
    least = places.min()
    scaled = (places - least) * (2 * steepness)
    if places.size <= _SHORT or not 2 * len(_NODES) * scaled.max() < places.size:
        return function(places)
    panel = scaled.astype(np.intp)
    nodes = least + (np.arange(panel.max() + 1) + (_NODES[:, None] + 1) / 2) / (2 * steepness)
    coefficients = _WEIGHTS_OF_MOMENTS @ function(nodes.ravel()).reshape(nodes.shape)
    x = 2 * (scaled - panel) - 1
    # Horner's rule in place is several times quicker here than `chebval`.
    values = np.zeros_like(x)
    for powers in (_POWERS_OF_CHEBYSHEV @ coefficients)[::-1]:
        values *= x
        values += powers[panel]
    return np.asarray(values)
