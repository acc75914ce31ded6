"""The balance of a large graph by iteration, with a proved bound on every node's relative error.

Let P hold the weights scaled to rows that sum to 1, and A = I - P^T. The flows through the nodes
solve A y = 0. Fix y at one node and drop its row and column: what is left of A is a nonsingular
M-matrix, whose inverse has no negative entry. So if an estimate has the residual r, and some v has
A v >= |r| at every other node, then the estimate is within v of the truth at every node.

Gauss-Seidel sweeps and GMRES look for the estimate and for v, but nothing rests on how well they
do: the inequality is checked afterwards in long doubles, with an allowance for its own rounding.
On a nearly decomposable chain v is large or is not found, and there is no answer.

References
----------
A. Berman and R. J. Plemmons (1994), "Nonnegative Matrices in the Mathematical Sciences", SIAM,
chapter 6.

W. J. Stewart (1994), "Introduction to the Numerical Solution of Markov Chains", Princeton
University Press, chapters 3 and 4.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from relopt.arrays import Array, Mask

Wide = NDArray[np.longdouble]

# For each node. A measure is a ratio of sums over nodes, times at most one more such ratio.
TOLERANCE = 2e-12
_FEWEST_STEPS, _MOST_STEPS = 200, 3_000
# The most that one correction in doubles is asked to multiply the residual by.
_GAIN = 1e-10
_SWEEPS = 12
_SETTLED_DRIFT = 0.01
_WIDE = np.finfo(np.longdouble)


def solve_iteratively(size: int, edges: NDArray[np.intp], weights: Array) -> Wide | None:
    """The balance of `eliminate`, if it can be proved right to `TOLERANCE` at every node.

    Parameters
    ----------
    size
        The number of nodes of a strongly connected graph. Breadth-first numbering is fastest.
    edges, weights
        Rows of (source, target), and a weight above 0 for each.

    Returns
    -------
    ndarray or None
        Each node's x up to a factor, in long doubles; or None if there is no proof.
    """
    # Numbers out of range fail the proof.
    with np.errstate(all="ignore"):
        jumps = Jumps(size, edges, weights)
        try:
            flows = _proved_flows(jumps)
        except FloatingPointError:
            return None
        return None if flows is None else flows / jumps.leaving


class Jumps:
    """The matrix P^T in long doubles, and what can be proved about an estimate of the flows."""

    def __init__(self, size: int, edges: NDArray[np.intp], weights: Array) -> None:
        moves = edges[:, 0] != edges[:, 1]
        sources, targets = edges[moves].T.astype(np.int32)
        wide = weights[moves].astype(np.longdouble)
        self.into = sparse.csr_array((wide, (targets, sources)), shape=(size, size))
        self.leaving: Wide = self.into.T @ np.ones(size, np.longdouble)
        self.into.data /= self.leaving[self.into.indices]
        # The roundings in a row of A v: its own sum, and the sums that its entries were divided by.
        ways_out = np.bincount(sources, minlength=size)[self.into.indices]
        most_out = np.maximum.reduceat(ways_out, self.into.indptr[:-1])
        self._rounding = (np.bincount(targets, minlength=size) + most_out + 4) * _WIDE.eps

    def first_guess(self) -> Wide:
        """Roughly, the chance of the likeliest path from node 0 to each node."""
        lengths = self.into.astype(np.float64)
        lengths.data = 1e-9 - np.log2(lengths.data)
        halvings = np.minimum(csgraph.dijkstra(lengths.T, indices=0), 1e6).astype(np.int32)
        return np.asarray(np.ldexp(np.longdouble(1), -halvings))

    def excess(self, flows: Wide) -> tuple[Wide, Wide]:
        """A y for y >= 0, and a bound on the rounding in it."""
        arriving = self.into @ flows
        return flows - arriving, self._rounding * (flows + arriving)

    def error_bound(self, flows: Wide, witness: Wide, fixed: int) -> float:
        """The most that any flow can be wrong, relatively, given a candidate for v."""
        if not (flows.min() > _WIDE.tiny / _WIDE.eps**2 and np.isfinite(flows).all()):
            return np.inf
        witness = np.maximum(witness, 0)
        witness[fixed] = 0
        residual, residual_rounding = self.excess(flows)
        cover, cover_rounding = self.excess(witness)
        needed = np.delete(np.abs(residual) + residual_rounding, fixed)
        covered = np.delete(cover - cover_rounding, fixed)
        if not (np.isfinite(covered).all() and covered.min() > 0):
            return np.inf
        return float((needed / covered).max() * (witness / flows).max())


class _Sweeper:
    """Symmetric Gauss-Seidel on A = I - L - U, in doubles.

    Each node's flow is held in units of `scale`, so that rare nodes stay in a double's range.
    """

    def __init__(self, jumps: Jumps, scale: Wide) -> None:
        self.scale = scale
        size, columns = len(scale), jumps.into.indices
        rows = np.repeat(np.arange(size), np.diff(jumps.into.indptr))
        entries = (jumps.into.data * scale[columns] / scale[rows]).astype(np.float64)
        if not np.isfinite(entries).all():
            raise FloatingPointError

        def triangle(chosen: Mask) -> sparse.csr_array:
            ends = np.cumsum(np.bincount(rows[chosen] + 1, minlength=size + 1), dtype=np.int32)
            return sparse.csr_array((entries[chosen], columns[chosen], ends), shape=(size, size))

        self._lower, self._upper = triangle(columns < rows), triangle(columns > rows)
        self._forward, self._backward = _substitution(self._lower), _substitution(self._upper)

    def swept(self, flows: Wide) -> tuple[Wide, float]:
        """Better flows, and the last relative change. Unlike GMRES, sweeps subtract nothing."""
        values = (flows / self.scale).astype(np.float64)
        for _ in range(_SWEEPS):
            before = values
            values = self._forward.solve(self._upper @ values, "T")
            values = self._backward.solve(self._lower @ values, "T")
            change = float(np.abs(values / before - 1).max())
            if change < 1e-4:
                break
        return self.scale * values, change

    def solve(self, right: Wide, flows: Wide, accuracy: float) -> tuple[Wide, int]:
        """Roughly, a v that has A v = `right` at all but the busiest node; and the steps taken.

        The residual, in units of `flows`, should have a norm below `accuracy`. The whole singular
        system, made consistent at that node, converges at the pace at which the chain mixes.
        Without the node, the pace would be that of returning to it.
        """
        right, busiest = right.copy(), flows.argmax()
        right[busiest] = 0
        right[busiest] = -right.sum()
        units = (flows / self.scale).astype(np.float64)
        steps = 0

        def preconditioned(values: Array) -> Array:
            """A (I - U)^-1 (I - L)^-1 times the values."""
            nonlocal steps
            steps += 1
            half = self._forward.solve(values * units, "T")
            return np.asarray((half - self._lower @ self._backward.solve(half, "T")) / units)

        scaled = (right / flows).astype(np.float64)
        found = gmres(preconditioned, scaled, max(accuracy, _GAIN * norm(scaled)))
        half = self._forward.solve(found * units, "T")
        return self.scale * self._backward.solve(half, "T"), steps


def _substitution(triangle: sparse.csr_array) -> linalg.SuperLU:
    """Solves with (I - triangle)^T. In this order the factors are the matrix itself."""
    matrix = sparse.eye_array(triangle.shape[0], format="csr") - triangle
    return linalg.splu(matrix.T, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)


def _proved_flows(jumps: Jumps) -> Wide | None:
    flows = jumps.first_guess()
    sweeper = _Sweeper(jumps, flows)
    # The larger the graph, the less there is to hope for from elimination.
    steps_left = min(max(len(flows) ** 2 // 400_000, _FEWEST_STEPS), _MOST_STEPS)
    change, bound, witness, fixed = np.inf, np.inf, None, 0
    while steps_left > 0:
        if change > 0.5:
            flows, drift = sweeper.swept(flows)
            steps_left -= _SWEEPS // 3  # a sweep costs about a third of a GMRES step
            if not np.abs(np.log10((flows / sweeper.scale).astype(np.float64))).max() < 100:
                sweeper = _Sweeper(jumps, flows)
            # GMRES needs each flow's order of magnitude.
            if drift > _SETTLED_DRIFT:
                continue
        residual = jumps.excess(flows)[0]
        misfit = norm((residual / flows).astype(np.float64))
        if not np.isfinite(misfit):
            return None
        step, steps = sweeper.solve(-residual, flows, misfit * TOLERANCE / bound / 100)
        steps_left -= steps + 1
        change = float(np.abs(step / flows).max())
        flows = np.maximum(np.abs(flows + step), flows * 1e-6)
        if change < 0.01:
            if witness is None:
                fixed = int(flows.argmax())
                witness = sweeper.solve(flows, flows, 0.5)[0]
            # Adding a multiple of the flows changes nothing in A v.
            anchored = witness - flows * (witness[fixed] / flows[fixed])
            bound = jumps.error_bound(flows, anchored, fixed)
            if bound <= TOLERANCE:
                return np.asarray(flows)
            if bound == np.inf or misfit < _WIDE.eps * len(flows):
                return None
    return None


_VECTORS = 50
_CYCLES = 3


def norm(values: Array) -> float:
    return float(np.sqrt(np.square(values).sum()))


def gmres(product: Callable[[Array], Array], right: Array, accuracy: float) -> Array:
    """An x with `product(x)` within `accuracy` of `right`, or the nearest that was found."""
    x, residual = np.zeros(len(right)), right
    basis = np.empty((_VECTORS + 1, len(right)))
    for _ in range(_CYCLES):
        length = norm(residual)
        if not accuracy < length < np.inf:
            break
        basis[0] = residual / length
        hessenberg, target = np.zeros((_VECTORS + 1, _VECTORS)), np.zeros(_VECTORS + 1)
        target[0] = length
        for count in range(1, _VECTORS + 1):
            vector = product(basis[count - 1])
            for _ in range(2):  # the second pass removes what rounding left
                overlaps = np.einsum("ij,j->i", basis[:count], vector)
                vector = vector - np.einsum("i,ij->j", overlaps, basis[:count])
                hessenberg[:count, count - 1] += overlaps
            hessenberg[count, count - 1] = length = norm(vector)
            if not np.isfinite(length):
                raise FloatingPointError
            small = hessenberg[: count + 1, :count]
            mix = np.linalg.lstsq(small, target[: count + 1], rcond=None)[0]
            settled = length == 0 or norm(small @ mix - target[: count + 1]) <= accuracy
            if settled:
                break
            basis[count] = vector / length
        x += np.einsum("i,ij->j", mix, basis[:count])
        if settled:
            break
        residual = right - product(x)
    return x
