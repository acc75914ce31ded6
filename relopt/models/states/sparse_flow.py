"""A large chain over time: uniformization for early times, and a Krylov method for late ones.

Each function gives a row for each time: the chance of each side, then the time spent on each.
The last state is a sink, on the bad side.
"""

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.states.dense_flow import follow_dense

# Work is counted in entries of the matrix, and a step's overhead as this many more.
_STEP_OVERHEAD = 8_000
_QUICK_WORK = 2e8
_MOST_WORK = 2e10
_MOST_STEPS = 2_000_000
_MOST_DENSE_STATES = 2_000
_WINDOW = 30
_MOST_VECTORS = 160
_CHECK_EVERY = 8
_TOLERANCE = 1e-10
_NEGLIGIBLE = 1e-280


def follow_sparse(rates: sparse.csr_array, sides: Array, start: int, times: Array) -> Array:
    """Take the quickest method that can vouch for each time, or raise AccuracyError."""
    pace = _pace(rates)
    found = np.empty((len(times), 4))
    early = times <= _QUICK_WORK / (rates.nnz + _STEP_OVERHEAD) / pace
    late = ~early
    while late.any():
        last = times[late].max()
        window = late & (times >= last / _WINDOW)
        settled = _projected(rates, sides, start, times[window])
        if settled is None:
            break
        found[window], late = settled, late & ~window
    left = early | late
    if late.any() and len(sides) <= _MOST_DENSE_STATES:
        found[left] = follow_dense(rates.toarray()[None], sides, start, [], times[None, left])[0]
    elif left.any():
        furthest = min(_MOST_STEPS, _MOST_WORK / (rates.nnz + len(sides))) / pace
        if times[left].max() > furthest:
            raise AccuracyError(
                f"the solution for this large, stiff model does not settle to {_TOLERANCE:g} by "
                f"time {times[left].max():g}; it can be followed to a time of {0.9 * furthest:.2g}"
            )
        found[left] = _uniformized(rates, sides, start, times[left])
    return found


def _pace(rates: sparse.csr_array) -> float:
    return 1.02 * float(rates.sum(axis=1).max()) or 1.0


def _uniformized(rates: sparse.csr_array, sides: Array, start: int, times: Array) -> Array:
    """For q above every exit rate, exp(Qt) is the sum over k of Poisson(k; qt) (I + Q / q)^k.

    No term is negative, and those left out weigh under 1e-280 together.

    References
    ----------
    A. Jensen (1953), "Markoff chains as an aid in the study of Markoff processes", Skandinavisk
    Aktuarietidskrift 36.
    """
    pace = _pace(rates)

    def reach(ticks: float) -> float:
        return float(38 * np.sqrt(ticks) + 200)

    tick = (rates / pace + sparse.diags_array(1 - rates.sum(axis=1) / pace)).T.tocsr()
    after = np.zeros((int(pace * times.max() + reach(pace * times.max())) + 1, 4))
    chances, by_side = np.zeros(len(sides)), np.ascontiguousarray(sides.T)
    chances[start] = 1
    for count in range(len(after)):
        after[count, :2], chances = by_side @ chances, tick @ chances
    after[1:, 2:] = after[:-1, :2].cumsum(axis=0) / pace
    found = np.empty((len(times), 4))
    for index, mean in enumerate(pace * times):
        counts = np.arange(max(0, int(mean - reach(mean))), int(mean + reach(mean)))
        weights = np.exp(special.xlogy(counts, mean) - special.gammaln(counts + 1) - mean)
        found[index] = weights @ after[counts] / weights.sum()
    return found


class _Resolvent:
    """Multiplies a row of chances, without the sink, by (I - hQ)^-1."""

    def __init__(self, rates: sparse.csr_array, shift: float) -> None:
        # In floats, a slow rate is lost from the diagonal beside a fast one. The residual has it.
        scaled = rates.astype(np.longdouble) * shift
        matrix = sparse.diags_array(1 + scaled.sum(axis=1)) - scaled
        self._matrix = matrix.tocsr()[:-1, :-1].T
        # The diagonal dominates, so no pivoting is needed, and small chances keep their digits.
        self._factors = splu(
            self._matrix.astype(np.float64),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )

    def __call__(self, row: Array) -> Array:
        rough = self._factors.solve(row)
        residual = (row - self._matrix @ rough).astype(np.float64)
        return np.asarray(rough + self._factors.solve(residual))


def _projected(rates: sparse.csr_array, sides: Array, start: int, times: Array) -> Array | None:
    """Shift-and-invert Arnoldi, whose cost does not grow with stiffness. None if it cannot vouch.

    With V an orthonormal basis of the Krylov space of (I - hQ)^-1, and H that matrix's projection,
    the chances at t are about V exp(t (I - H^-1) / h) e1. States are scaled by the root of their
    share of time, so that rare ones count. The space grows until every result, in relative terms,
    has twice stayed the same, and the chances sum to 1, which nothing here forces.

    References
    ----------
    J. van den Eshof and M. Hochbruck (2006), "Preconditioning Lanczos approximations to the matrix
    exponential", SIAM Journal on Scientific Computing 27(4).
    """
    shift = float(times.max()) / _WINDOW
    try:
        resolvent = _Resolvent(rates, shift)
    except (RuntimeError, MemoryError):
        return None
    basis = np.zeros((_MOST_VECTORS + 1, len(sides) - 1))
    basis[0, start] = 1
    scale = np.sqrt(np.maximum(resolvent(basis[0]), _NEGLIGIBLE))
    into_sink = rates[:-1, [len(sides) - 1]].toarray()
    readout = np.hstack([sides[:-1], into_sink]) * (scale / scale[start])[:, None]
    projection = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
    history: list[Array] = []
    for size in range(1, _MOST_VECTORS + 1):
        vector = resolvent(basis[size - 1] * scale) / scale
        for _ in range(2):
            overlap = basis[:size] @ vector
            vector -= overlap @ basis[:size]
            projection[:size, size - 1] += overlap
        length = projection[size, size - 1] = np.linalg.norm(vector)
        is_whole_space = not length > _NEGLIGIBLE
        if is_whole_space or size % _CHECK_EVERY == 0:
            found = _from_modes(projection[:size, :size], basis[:size] @ readout, shift, times)
            repeats = [_agree(found, earlier) for earlier in history[-2:]]
            has_settled = is_whole_space or repeats == [True, True]
            if has_settled and _agree(found[:, :2].sum(axis=1), np.ones(len(times))):
                return np.maximum(found, 0)
            if is_whole_space:
                break
            history.append(found)
        basis[size] = vector / length
    return None


def _agree(found: Array, other: Array) -> bool:
    with np.errstate(invalid="ignore"):
        return bool((np.abs(found - other) < _TOLERANCE * np.abs(other) + _NEGLIGIBLE).all())


def _from_modes(projection: Array, readout: Array, shift: float, times: Array) -> Array:
    """`readout` has each basis vector's good chance, bad chance and flow into the sink."""
    with np.errstate(all="ignore"):
        try:
            values, modes = np.linalg.eig(projection)
            amounts = np.linalg.solve(modes, np.eye(len(modes))[0])[:, None] * (modes.T @ readout)
        except np.linalg.LinAlgError:
            return np.full((len(times), 4), np.nan)
        time = times[:, None]
        exponents = time * (1 - 1 / values) / shift
        # No chain grows: such a mode is a very fast one, whose value rounding has put below 0.
        exponents[exponents.real > _WINDOW] *= -1
        is_small = np.abs(exponents) < 1e-3
        series = 1 / 2 + exponents * (1 / 6 + exponents * (1 / 24 + exponents / 120))
        once = np.where(is_small, 1 + exponents * series, np.expm1(exponents) / exponents)
        twice = np.where(is_small, series, (once - 1) / exponents)
        now = (np.exp(exponents) @ amounts).real
        spent = time * (once @ amounts).real
        in_sink = times**2 * (twice @ amounts[:, 2]).real
        return np.column_stack(
            [now[:, 0], now[:, 1] + spent[:, 2], spent[:, 0], spent[:, 1] + in_sink]
        )
