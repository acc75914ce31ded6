"""Gauss-Legendre quadrature and linear differential equations on panels of time.

Each panel has 16 Gauss nodes in log t, which smooths a density that is singular at 0. Equations are
solved by the discontinuous Galerkin method at those nodes. It damps rates that are too fast for a
panel, and never looks at a panel's ends, where a density may jump.

References
----------
P. Lesaint and P.-A. Raviart (1974), "On a finite element method for solving the neutron transport
equation", in Mathematical Aspects of Finite Elements in Partial Differential Equations.
"""

import numpy as np
from numpy.polynomial import legendre

from relopt.arrays import Array
from relopt.models.numerics.laplace import NODES, ORDER, TO_SERIES, WEIGHTS

NUMBERS_IN_MEMORY = 2_000_000
# From values at the nodes: the values at both ends, and the slopes.
_AT_START, _AT_END = legendre.legvander([-1.0, 1.0], ORDER - 1) @ TO_SERIES
_SLOPES = legendre.legvander(NODES, ORDER - 2) @ legendre.legder(TO_SERIES)
# From a function's slopes at the nodes to its rise since the panel began.
_RISE = np.linalg.inv(_SLOPES + np.outer(_AT_START / WEIGHTS, _AT_START))


class Panels:
    """Each point's span between sorted `breaks`, with every gap cut into `parts`.

    An empty panel changes nothing, not even by rounding, so points may be padded with them.
    """

    def __init__(self, breaks: Array, parts: int) -> None:
        low, high = breaks[:, :-1, None], breaks[:, 1:, None]
        cuts = np.minimum(low * np.exp(_log_ratio(low, high) * np.arange(parts) / parts), high)
        edges = np.hstack([cuts.reshape(len(breaks), -1), breaks[:, -1:]])
        self.ends = edges[:, 1:]
        half = _log_ratio(edges[:, :-1], self.ends)[..., None] / 2
        self.times = edges[:, :-1, None] * np.exp(half * (NODES + 1))
        """Of shape (points, panels, nodes)."""
        self._half = half

    def integral(self, per_log_time: Array) -> Array:
        """Return each point's integral of f(t) dt, from t f(t) at the nodes."""
        areas = (per_log_time * self._half * WEIGHTS).sum(axis=-1)
        # In order, since a pairwise sum's rounding would depend on the padding.
        return np.asarray(areas.cumsum(axis=-1)[:, -1])

    def interpolated(self, values: Array, times: Array) -> Array:
        """Return functions of shape (points, panels, nodes, k) at other times in each panel."""
        from_end = _log_ratio(times, self.ends[..., None]) / self._half
        return np.asarray(legendre.legvander(1 - from_end, ORDER - 1) @ (TO_SERIES @ values))

    def solve(
        self, generator: Array, start: Array, inflow: Array, jumps: Array
    ) -> tuple[Array, Array]:
        """Solve u' = u Q + g; return u at the nodes, and at each panel's end before its jump.

        Parameters
        ----------
        generator
            Q, of shape (points, n, n).
        start
            u at the first break, of shape (n,).
        inflow
            t g(t), of shape (points, panels, n, nodes).
        jumps
            What is added to u after each panel, of shape (points, panels, n).
        """
        points, count, size, _ = inflow.shape
        inside, ends = np.empty(inflow.shape), np.empty(jumps.shape)
        # The last entry stays 1, and carries the inflow.
        value = np.tile(np.append(start, 1.0), (points, 1))
        at_once = max(1, NUMBERS_IN_MEMORY // (points * (size * ORDER) ** 2))
        for begin in range(0, count, at_once):
            chunk = slice(begin, begin + at_once)
            responses = self._responses(generator, inflow[:, chunk], chunk)
            across = (responses * _AT_END).sum(axis=-1)
            # An empty panel passes u on exactly.
            across[self._half[:, chunk, 0] == 0] = np.eye(size + 1, size)
            entering = np.empty(across.shape[:3])
            for index in range(across.shape[1]):
                entering[:, index] = value
                ends[:, begin + index] = (value[..., None] * across[:, index]).sum(axis=1)
                value[:, :size] = ends[:, begin + index] + jumps[:, begin + index]
            inside[:, chunk] = (entering[..., None, None] * responses).sum(axis=2)
        return inside, ends

    def _responses(self, generator: Array, inflow: Array, chunk: slice) -> Array:
        """Return u at the nodes, from a start in each state and then from the inflow alone."""
        points, count, size, _ = inflow.shape
        half = self._half[:, chunk]
        sources = np.empty((points, count, size + 1, size, ORDER))
        sources[:, :, :size] = np.eye(size)[..., None]
        sources[:, :, size] = (inflow * half[..., None]) @ _RISE.T
        moving = np.flatnonzero(generator.any(axis=(1, 2)))
        if len(moving):
            rise = _RISE * (half * self.times[:, chunk])[moving, :, None, :]
            coupling = np.einsum("pji,pkab->pkiajb", generator[moving], rise)
            width = size * ORDER
            system = np.eye(width) - coupling.reshape(-1, count, width, width)
            columns = sources[moving].reshape(-1, count, size + 1, width).swapaxes(2, 3)
            solved = np.linalg.solve(system, columns).swapaxes(2, 3)
            sources[moving] = solved.reshape(-1, *sources.shape[1:])
        return sources


def _log_ratio(low: Array, high: Array) -> Array:
    """Return log(high / low), accurate for close ends and with no overflow for distant ones."""
    return np.where(high < 2 * low, np.log1p((high - low) / low), np.log(high) - np.log(low))
