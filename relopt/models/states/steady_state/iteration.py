"""The steady state of a large Markov chain by iteration, with a proved relative error bound.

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

Y. Saad and M. H. Schultz (1986), "GMRES: a generalized minimal residual algorithm for solving
nonsymmetric linear systems", SIAM Journal on Scientific and Statistical Computing 7(3).
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from relopt.arrays import Array, Indices, Mask

LongDoubles = NDArray[np.longdouble]

# For each node. A measure is a ratio of sums over nodes, times at most one more such ratio.
TOLERANCE = 2e-12
_FEWEST_STEPS, _MOST_STEPS = 200, 3_000
# The most that one correction in doubles is asked to multiply the residual by.
_GAIN = 1e-10
_SWEEPS = 12
_SETTLED_DRIFT = 0.01
_LONG_DOUBLE = np.finfo(np.longdouble)

# GMRES restarts after this many vectors, and stops after this many cycles.
_VECTORS = 50
_CYCLES = 3


def solve_iteratively(size: int, edges: Indices, weights: Array) -> LongDoubles | None:
    """Solve the balance equations of `eliminate`, if every node can be proved to `TOLERANCE`.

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
        jumps = JumpChain(size, edges, weights)
        try:
            flows = _proved_flows(jumps)
        except FloatingPointError:
            return None
        return None if flows is None else flows / jumps.leaving


def _proved_flows(jumps: "JumpChain") -> LongDoubles | None:
    """Return y by iterative refinement once its error bound holds, or None if it never does."""
    flows = jumps.first_guess()
    sweeper = _GaussSeidel(jumps, flows)
    # The larger the graph, the less there is to hope for from elimination.
    steps_left = min(max(len(flows) ** 2 // 400_000, _FEWEST_STEPS), _MOST_STEPS)
    change, bound, certificate, fixed = np.inf, np.inf, None, 0
    while steps_left > 0:
        if change > 0.5:
            flows, drift = sweeper.swept(flows)
            steps_left -= _SWEEPS // 3  # a sweep costs about a third of a GMRES step
            # Rescale before the flows, in the sweeper's units, leave a double's range.
            if not np.abs(np.log10((flows / sweeper.scale).astype(np.float64))).max() < 100:
                sweeper = _GaussSeidel(jumps, flows)
            # GMRES needs each flow's order of magnitude.
            if drift > _SETTLED_DRIFT:
                continue
        residual = jumps.excess(flows)[0]
        residual_norm = _norm((residual / flows).astype(np.float64))
        if not np.isfinite(residual_norm):
            return None
        step, steps = sweeper.solve(-residual, flows, residual_norm * TOLERANCE / bound / 100)
        steps_left -= steps + 1
        change = float(np.abs(step / flows).max())
        # A correction can overshoot a rare node's flow, which must stay above 0.
        flows = np.maximum(np.abs(flows + step), flows * 1e-6)
        # The proof costs a solve of its own, so it waits until the flows have nearly converged.
        if change < 0.01:
            if certificate is None:
                fixed = int(flows.argmax())
                certificate = sweeper.solve(flows, flows, 0.5)[0]
            # Adding a multiple of the flows changes nothing in A v.
            anchored = certificate - flows * (certificate[fixed] / flows[fixed])
            bound = jumps.error_bound(flows, anchored, fixed)
            if bound <= TOLERANCE:
                return np.asarray(flows)
            # With no valid v, or a residual that is all rounding, more steps cannot help.
            if bound == np.inf or residual_norm < _LONG_DOUBLE.eps * len(flows):
                return None
    return None


class JumpChain:
    """The matrix P^T in long doubles, and what can be proved about an estimate of the flows."""

    def __init__(self, size: int, edges: Indices, weights: Array) -> None:
        moves = edges[:, 0] != edges[:, 1]
        sources, targets = edges[moves].T.astype(np.int32)
        wide = weights[moves].astype(np.longdouble)
        self.into = sparse.csr_array((wide, (targets, sources)), shape=(size, size))
        self.leaving: LongDoubles = self.into.T @ np.ones(size, np.longdouble)
        self.into.data /= self.leaving[self.into.indices]
        # The roundings in a row of A v: its own sum, and the sums that its entries were divided by.
        ways_out = np.bincount(sources, minlength=size)[self.into.indices]
        most_out = np.maximum.reduceat(ways_out, self.into.indptr[:-1])
        self._rounding = (np.bincount(targets, minlength=size) + most_out + 4) * _LONG_DOUBLE.eps

    def first_guess(self) -> LongDoubles:
        """Return roughly the probability of the likeliest path from node 0 to each node."""
        lengths = self.into.astype(np.float64)
        # The offset keeps a certain jump from having length 0, which would mean no edge.
        lengths.data = 1e-9 - np.log2(lengths.data)
        halvings = np.minimum(csgraph.dijkstra(lengths.T, indices=0), 1e6).astype(np.int32)
        return np.asarray(np.ldexp(np.longdouble(1), -halvings))

    def excess(self, flows: LongDoubles) -> tuple[LongDoubles, LongDoubles]:
        """Return A y for y >= 0, and a bound on the rounding in it."""
        arriving = self.into @ flows
        return flows - arriving, self._rounding * (flows + arriving)

    def error_bound(self, flows: LongDoubles, certificate: LongDoubles, fixed: int) -> float:
        """Return a bound on every flow's relative error, given a candidate for v."""
        # The allowance for rounding does not hold near underflow.
        if not (flows.min() > _LONG_DOUBLE.tiny / _LONG_DOUBLE.eps**2 and np.isfinite(flows).all()):
            return np.inf
        certificate = np.maximum(certificate, 0)
        certificate[fixed] = 0
        residual, residual_rounding = self.excess(flows)
        cover, cover_rounding = self.excess(certificate)
        needed = np.delete(np.abs(residual) + residual_rounding, fixed)
        covered = np.delete(cover - cover_rounding, fixed)
        if not (np.isfinite(covered).all() and covered.min() > 0):
            return np.inf
        return float((needed / covered).max() * (certificate / flows).max())


class _GaussSeidel:
    """Symmetric Gauss-Seidel on A = I - L - U, in doubles.

    Each node's flow is held in units of `scale`, so that rare nodes stay in a double's range.
    """

    def __init__(self, jumps: JumpChain, scale: LongDoubles) -> None:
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

    def swept(self, flows: LongDoubles) -> tuple[LongDoubles, float]:
        """Return better flows and the last relative change. Unlike GMRES, sweeps never subtract."""
        values = (flows / self.scale).astype(np.float64)
        for _ in range(_SWEEPS):
            before = values
            values = self._forward.solve(self._upper @ values, "T")
            values = self._backward.solve(self._lower @ values, "T")
            change = float(np.abs(values / before - 1).max())
            if change < 1e-4:
                break
        return self.scale * values, change

    def solve(
        self, right: LongDoubles, flows: LongDoubles, accuracy: float
    ) -> tuple[LongDoubles, int]:
        """Return a v with about A v = `right` at all but the busiest node, and the steps taken.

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
        found = _gmres(preconditioned, scaled, max(accuracy, _GAIN * _norm(scaled)))
        half = self._forward.solve(found * units, "T")
        return self.scale * self._backward.solve(half, "T"), steps


def _substitution(triangle: sparse.csr_array) -> linalg.SuperLU:
    """Return a solver for (I - triangle)^T. In this order the factors are the matrix itself."""
    matrix = sparse.eye_array(triangle.shape[0], format="csr") - triangle
    return linalg.splu(matrix.T, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)


def _norm(values: Array) -> float:
    return float(np.sqrt(np.square(values).sum()))


def _gmres(product: Callable[[Array], Array], right: Array, accuracy: float) -> Array:
    """Return an x with `product(x)` within `accuracy` of `right`, or the nearest that was found.

    This is restarted GMRES. SciPy's takes its inner products from BLAS, whose threads cost more
    than these products do and make the last digits depend on the number of cores.
    """
    x, residual = np.zeros(len(right)), right
    basis = np.empty((_VECTORS + 1, len(right)))
    for _ in range(_CYCLES):
        length = _norm(residual)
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
            hessenberg[count, count - 1] = length = _norm(vector)
            if not np.isfinite(length):
                raise FloatingPointError
            small = hessenberg[: count + 1, :count]
            mix = np.linalg.lstsq(small, target[: count + 1], rcond=None)[0]
            settled = length == 0 or _norm(small @ mix - target[: count + 1]) <= accuracy
            if settled:
                break
            basis[count] = vector / length
        x += np.einsum("i,ij->j", mix, basis[:count])
        if settled:
            break
        residual = right - product(x)
    return x
