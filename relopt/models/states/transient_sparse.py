"""Transient analysis of a large Markov chain, by uniformization or by implicit steps.

Uniformization serves early times, but its cost grows with the fastest rate times the time. A stiff
chain at a late time takes implicit steps, whose cost does not. With R = (I - hQ)^-1 and D = I - R,
the generating function of the Laguerre polynomials L_k gives

    exp(s h Q) = R (L_0(s) + L_1(s) D + L_2(s) D^2 + ...).

Cut short, this is accurate for slow modes and damps fast ones, so after several steps only the
slow ones are left and they are right. One sparse factorization serves every step. The coefficients
do not depend on the probabilities, so a rare state is treated as well as a common one. The error
is estimated, not bounded: the whole way is gone twice, in steps of different lengths.

Each method gives a row for each time: P(good) and P(bad), then the time spent in each. The last
state is a sink, and is bad.
"""

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from relopt.arrays import Array
from relopt.errors import AccuracyError
from relopt.models.states.transient_dense import Start, at_start, dense_transient

# Work is counted in entries of the matrix, and a step's overhead as this many more.
_STEP_OVERHEAD = 8_000
# Uniformization is taken outright below the first, and refused above the second.
_QUICK_WORK = 2e8
_MOST_WORK = 2e10
_MOST_IMPLICIT_WORK = 2e11
# It keeps four numbers for each step.
_MOST_STEPS = 2_000_000
# Where implicit steps fail, a chain up to this size can still be squared.
_MOST_DENSE_STATES = 2_000
# Times within this factor of each other share one length of step.
_WINDOW = 16

TOLERANCE = 1e-10
_TERMS = 16
# The two lengths of step, in units of h, whose results must agree.
_STRIDES = (3.0, 4.0)
# A row that needs so few terms has all but settled, and takes a step this many times as long.
_FEW_TERMS = 3
_SETTLED_STRETCH = 2
# Each attempt takes steps a quarter as long as the one before.
_STEPS_TO_FIRST_TIME = (10, 40, 160, 640)
_MOST_IMPLICIT_STEPS = 3_000
_MOST_SOLVE_WORK = 1e10
_NEGLIGIBLE = 1e-280
# Beyond so many jumps at the fastest rate, the rounding of the diagonal could spread the results.
_JUMPS_WITHOUT_CORRECTION = 4e6


def sparse_transient(
    rates: sparse.csr_array, indicators: Array, start: Start, times: Array
) -> Array:
    """Solve each time by the quickest method that can vouch for it, or raise AccuracyError."""
    rate = _uniformization_rate(rates)
    found = np.empty((len(times), 4))
    implicit_work = _implicit_work(rates)
    affordable = np.clip(implicit_work, _QUICK_WORK, _MOST_WORK / 2)
    early = times <= affordable / (rates.nnz + _STEP_OVERHEAD) / rate
    late = ~early
    while late.any() and implicit_work <= _MOST_IMPLICIT_WORK:
        last = times[late].max()
        window = late & (times >= last / _WINDOW)
        settled = implicit_transient(rates, indicators, start, times[window])
        if settled is None:
            break
        found[window], late = settled, late & ~window
    left = early | late
    if late.any() and len(indicators) <= _MOST_DENSE_STATES:
        found[left] = dense_transient(
            rates.toarray()[None], indicators, start, [], times[None, left]
        )[0]
    elif left.any():
        furthest = min(_MOST_STEPS, _MOST_WORK / (rates.nnz + len(indicators))) / rate
        if times[left].max() > furthest:
            raise AccuracyError(
                f"no method here can vouch for a model this large and this fast at time "
                f"{times[left].max():g}; it can be followed to a time of about {0.9 * furthest:.2g}"
            )
        found[left] = _uniformized(rates, indicators, start, times[left])
    return found


def _uniformization_rate(rates: sparse.csr_array) -> float:
    """Return a rate a little above every exit rate, which makes the jump chain aperiodic."""
    return 1.02 * float(rates.sum(axis=1).max()) or 1.0


def _implicit_work(rates: sparse.csr_array) -> float:
    """Estimate the cost of one factorization and its solves, from the reordered band's width."""
    links = (rates + rates.T).tocsr()
    # A few states linked to very many, such as the sink, widen the band but cost little.
    ordinary = np.flatnonzero(np.diff(links.indptr) <= 3 * np.sqrt(links.shape[0]))
    if len(ordinary) < 0.9 * links.shape[0]:
        ordinary = np.arange(links.shape[0])
    links = links[ordinary][:, ordinary]
    order = csgraph.reverse_cuthill_mckee(links, symmetric_mode=True)
    rows, columns = links[order][:, order].nonzero()
    widths = np.zeros(len(order))
    np.maximum.at(widths, rows, rows - columns)
    return float(widths @ widths / 10 + 1_000 * widths.sum())


def _uniformized(rates: sparse.csr_array, indicators: Array, start: Start, times: Array) -> Array:
    """Solve by uniformization: exp(Qt) is the sum over k of Poisson(k; qt) (I + Q / q)^k.

    No term is negative, and those left out weigh under 1e-280 together.

    References
    ----------
    A. Jensen (1953), "Markoff chains as an aid in the study of Markoff processes", Skandinavisk
    Aktuarietidskrift 36.
    """
    rate = _uniformization_rate(rates)

    def spread(mean: float) -> float:
        # The Poisson terms further than this from the mean are negligible.
        return float(38 * np.sqrt(mean) + 200)

    jump_matrix = (rates / rate + sparse.diags_array(1 - rates.sum(axis=1) / rate)).T.tocsr()
    after = np.zeros((int(rate * times.max() + spread(rate * times.max())) + 1, 4))
    probabilities, by_set = at_start(start, len(indicators)), np.ascontiguousarray(indicators.T)
    for count in range(len(after)):
        after[count, :2], probabilities = by_set @ probabilities, jump_matrix @ probabilities
    after[1:, 2:] = after[:-1, :2].cumsum(axis=0) / rate
    found = np.empty((len(times), 4))
    for index, mean in enumerate(rate * times):
        counts = np.arange(max(0, int(mean - spread(mean))), int(mean + spread(mean)))
        weights = np.exp(special.xlogy(counts, mean) - special.gammaln(counts + 1) - mean)
        found[index] = weights @ after[counts] / weights.sum()
    return found


def implicit_transient(
    rates: sparse.csr_array, indicators: Array, start: Start, times: Array
) -> Array | None:
    """Solve by implicit steps, for times above 0.

    Steps shorten until both ways agree on every result in relative terms, and the probabilities sum
    to 1. The answer is None if that takes too long.
    """
    is_stiff = rates.sum(axis=1).max() * times.max() > _JUMPS_WITHOUT_CORRECTION
    entries = 0
    for attempt, steps in enumerate(_STEPS_TO_FIRST_TIME):
        in_all = steps * times.max() / times.min()
        if in_all > _MOST_IMPLICIT_STEPS or in_all * _TERMS * entries > _MOST_SOLVE_WORK:
            break
        shift = float(times.min()) / steps / max(_STRIDES)
        try:
            resolvent = _Resolvent(rates, indicators, shift, corrected=is_stiff or attempt > 0)
        except (RuntimeError, MemoryError):
            break
        entries = resolvent.entries
        with np.errstate(all="ignore"):
            found, check = (_stepped(resolvent, start, times / shift, s) for s in _STRIDES)
            agrees = np.abs(found - check) <= TOLERANCE * found + _NEGLIGIBLE
            sums_to_one = np.abs(found[:, :2].sum(axis=1) - 1) <= TOLERANCE
        if agrees.all() and sums_to_one.all():
            return np.maximum(found, 0)
    return None


class _Resolvent:
    """Multiplies a row by R. The row holds each state's probability, then the two times spent."""

    def __init__(
        self, rates: sparse.csr_array, indicators: Array, shift: float, *, corrected: bool
    ) -> None:
        self.indicators, self._shift, self._corrected = indicators, shift, corrected
        self._into_sink = shift * rates[:-1, [len(indicators) - 1]].toarray().ravel()
        # In floats, a slow rate is lost from the diagonal beside a fast one. The residual has it.
        scaled = rates.astype(np.longdouble) * shift
        matrix = sparse.diags_array(1 + scaled.sum(axis=1)) - scaled
        self._matrix = matrix.tocsr()[:-1, :-1].T
        # The diagonal dominates, so no pivoting is needed, and small probabilities keep their
        # digits.
        self._factors = splu(
            self._matrix.astype(np.float64),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        self.entries: int = self._factors.nnz

    def __call__(self, row: Array) -> Array:
        sink = len(self.indicators) - 1
        probabilities = self._factors.solve(row[:sink])
        if self._corrected:
            # One step of iterative refinement, with the residual in long doubles.
            residual = row[:sink] - self._matrix @ probabilities
            probabilities += self._factors.solve(residual.astype(np.float64))
        after = row.copy()
        after[:sink] = probabilities
        after[sink] += probabilities @ self._into_sink
        after[-2:] += self._shift * (after[:-2] @ self.indicators)
        return after


def _stepped(resolvent: _Resolvent, start: Start, times: Array, stride: float) -> Array:
    """Return the results at `times`, by steps of length `stride`; both are in units of h.

    A time within a step uses that step's own terms.
    """
    row = np.append(at_start(start, len(resolvent.indicators)), [0, 0])
    found = np.empty((len(times), 4))
    now = 0.0
    while now <= times.max():
        terms = _terms(resolvent, row)
        orders = np.arange(len(terms))
        step = stride * _SETTLED_STRETCH if len(terms) <= _FEW_TERMS else stride
        if (here := (now <= times) & (times < now + step)).any():
            results = np.hstack([terms[:, :-2] @ resolvent.indicators, terms[:, -2:]])
            found[here] = special.eval_laguerre(orders, times[here, None] - now) @ results
        row, now = special.eval_laguerre(orders, step) @ terms, now + step
    return found


def _terms(resolvent: _Resolvent, row: Array) -> Array:
    """Return the row times R, R D, R D^2 and so on, until a term is negligible in every state."""
    terms = [resolvent(row)]
    negligible = TOLERANCE / 10 * np.abs(terms[0]) + _NEGLIGIBLE
    while len(terms) < _TERMS and (np.abs(terms[-1]) > negligible).any():
        terms.append(terms[-1] - resolvent(terms[-1]))
    return np.array(terms)
