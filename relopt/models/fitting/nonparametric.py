"""Nonparametric survival: Turnbull's estimate, and the points of a probability plot.

The estimate puts a hazard λ ≥ 0 on each cell, a stretch of age that no record's end divides
(Turnbull, JRSS B, 1976; with late entry the cells are those of Frydman, JRSS B, 1994). With c the
units known to have run through a cell, and Δ the sum of λ over a failure's interval, the
log-likelihood is Σ log(1 - exp(-Δ)) - Σ cλ. It is concave, so its one peak is where no λ can gain.
The search alternates a step that rescales each λ with a step of the iterative convex minorant,
as Wellner and Zhan (JASA, 1997) do with EM. If that is slow to settle, Newton's steps on the cells
with λ > 0 join in. Each step takes linear time.
"""

from dataclasses import dataclass

import numpy as np

from relopt.arrays import Array, Indices
from relopt.models.lifetimes import Lifetime
from relopt.models.likelihood.sample import Sample

_TOLERANCE = 1e-9
# In case rounding keeps the search from the tolerance. No round lowers the likelihood.
_MOST_ROUNDS = 500
_ROUNDS_BEFORE_NEWTON = 15


@dataclass(frozen=True)
class SurvivalEstimate:
    """A survival curve that falls somewhere in each (`lower`, `upper`], and is level between.

    Attributes
    ----------
    lower, upper
        The ends of each fall, in order. They are equal at an exact failure.
    survival
        The survival at `upper`. With late entry, it is that of a unit alive at the first entry.
    """

    lower: Array
    upper: Array
    survival: Array


@np.errstate(divide="ignore", over="ignore", invalid="ignore")
def turnbull(sample: Sample) -> SurvivalEstimate:
    """Return Turnbull's estimate of the survival. With exact failures it is Kaplan-Meier's.

    Parameters
    ----------
    sample
        The records, with any censoring and late entry.

    Returns
    -------
    SurvivalEstimate

    Examples
    --------
    >>> from relopt.models.fitting.nonparametric import turnbull
    >>> from relopt.models.likelihood.sample import Sample
    >>> found = turnbull(Sample.of([2, 3, 5, 6], failed=[1, 1, 1, 0], last_seen=[0, 1, 4, 6]))
    >>> found.lower, found.upper, found.survival
    (array([1., 4.]), array([2., 5.]), array([0.5 , 0.25]))
    """
    sample = sample.informative()
    failed = sample.failed
    if not failed.any():
        return SurvivalEstimate(np.empty(0), np.empty(0), np.empty(0))
    # Places order the ends: just before an age, at it, and just after it.
    ages, rank = np.unique([sample.entry, sample.last_seen, sample.time], return_inverse=True)
    entry, seen, time = 3 * rank.reshape(3, -1) + 1
    opening = np.where(failed & ~sample.in_interval, seen - 1, seen + 1)
    is_opening = np.bincount(opening, minlength=3 * ages.size) > 0
    is_closing = np.bincount(np.append(time[failed], entry), minlength=3 * ages.size) > 0
    places = np.flatnonzero(is_opening | is_closing)
    is_cell = is_opening[places[:-1]] & is_closing[places[1:]]
    lower, upper = places[:-1][is_cell], places[1:][is_cell]

    joins = np.searchsorted(upper, entry, side="right")
    first = np.searchsorted(lower, opening)
    beyond = np.searchsorted(upper, time[failed], side="right")
    survivors = _covering(joins, first, sample.count, lower.size)
    hazard = _best_hazards(first[failed], beyond, sample.count[failed], survivors)
    falls = hazard > 0
    survival = np.exp(-np.cumsum(hazard[falls]))
    return SurvivalEstimate(ages[lower[falls] // 3], ages[upper[falls] // 3], survival)


def plotting_positions(sample: Sample, life: Lifetime | None = None) -> tuple[Array, Array]:
    """Return the points of a probability plot: ages, and the share failed by each.

    An exact failure is drawn halfway up its step of Turnbull's estimate, which for a complete
    sample is (i - 0.5)/n. A fall over an interval is drawn at the interval's end, where the
    estimate is known. Shares of 1 have no place on the paper, and are left out.

    Parameters
    ----------
    sample
        The records.
    life
        The fitted distribution. If no unit was watched from new, it supplies the share that failed
        before the first entry, so that the points can be compared with its line.

    Returns
    -------
    ages, shares : ndarray

    Examples
    --------
    >>> from relopt.models.fitting.nonparametric import plotting_positions
    >>> from relopt.models.likelihood.sample import Sample
    >>> plotting_positions(Sample.of([10, 30]))
    (array([10., 30.]), array([0.25, 0.75]))
    """
    found = turnbull(sample)
    before = np.append(1.0, found.survival)[:-1]
    survival = np.where(found.lower == found.upper, (before + found.survival) / 2, found.survival)
    if life is not None and survival.size:
        survival = survival * life.survival(sample.informative().entry.min())
    shares = 1 - survival
    drawn = (shares > 0) & (shares < 1)
    return found.upper[drawn], shares[drawn]


def _covering(first: Indices, beyond: Indices, weight: Array, cells: int) -> Array:
    """For each cell, the weight of the ranges [first, beyond) that hold it."""
    changes = np.bincount(first, weight, cells + 1) - np.bincount(beyond, weight, cells + 1)
    return np.cumsum(changes, dtype=np.float64)[:-1]


def _best_hazards(first: Indices, beyond: Indices, count: Array, survivors: Array) -> Array:
    """Return each cell's most likely hazard, for failures in the cells [first, beyond)."""
    cells = survivors.size
    # Where nobody is known to survive, all fail; that explains every failure that may lie there.
    is_fatal = (survivors == 0) & (_covering(first, beyond, count, cells) > 0)
    hazard = np.where(is_fatal, np.inf, 0.0)
    fatal_before = np.append(0, np.cumsum(is_fatal))
    unexplained = fatal_before[first] == fatal_before[beyond]
    first, beyond, count = first[unexplained], beyond[unexplained], count[unexplained]
    is_free = _covering(first, beyond, count, cells) > 0
    if not is_free.any():
        return hazard
    free_before = np.append(0, np.cumsum(is_free))
    search = _TurnbullSearch(free_before[first], free_before[beyond], count, survivors[is_free])
    hazard[is_free] = search.run()
    return hazard


class _TurnbullSearch:
    """The maximization over the cells that have survivors and may hold a failure."""

    def __init__(self, first: Indices, beyond: Indices, count: Array, survivors: Array) -> None:
        self.cells = survivors.size
        ranges, which = np.unique(first * (self.cells + 1) + beyond, return_inverse=True)
        self.first, self.beyond = np.divmod(ranges, self.cells + 1)
        self.count = np.bincount(which, count).astype(np.float64)
        self.survivors = survivors
        self.single = np.flatnonzero(self.beyond - self.first == 1)

    def run(self) -> Array:
        spread = self._over_cells(self.count / (self.beyond - self.first))
        hazard = np.log1p(spread / self.survivors)
        for done in range(_MOST_ROUNDS):
            gain = self._slope(self._within(hazard)) / self.survivors
            # The Karush-Kuhn-Tucker conditions: no hazard gains by rising, nor a positive one by
            # falling.
            if np.abs(np.maximum(gain, -hazard * self.cells)).max() < _TOLERANCE:
                return np.where(gain < -1e3 * _TOLERANCE, 0.0, hazard)
            hazard = self._advanced(hazard, hazard * gain)
            hazard = self._advanced(hazard, self._minorant(hazard) - hazard)
            if done >= _ROUNDS_BEFORE_NEWTON:
                hazard = self._advanced(hazard, self._newton(hazard) - hazard)
        return hazard

    def _over_cells(self, values: Array) -> Array:
        return _covering(self.first, self.beyond, values, self.cells)

    def _within(self, hazard: Array) -> Array:
        """Return each failure's Δ: the sum of the hazards over its interval."""
        total = np.append(0, np.cumsum(hazard))
        within = total[self.beyond] - total[self.first]
        within[self.single] = hazard[self.first[self.single]]  # with no cancellation
        return np.asarray(within)

    def _slope(self, within: Array) -> Array:
        return np.asarray(self._over_cells(self.count / np.expm1(within)) - self.survivors)

    def _bend(self, within: Array) -> Array:
        """Minus the second derivative of each failure's term."""
        return np.asarray(self.count / (2 * np.sinh(within / 2)) ** 2)

    def _minorant(self, hazard: Array) -> Array:
        """Return the hazards after one step of the iterative convex minorant algorithm."""
        from scipy.optimize import isotonic_regression

        within = self._within(hazard)
        bend, size = self._bend(within), self.cells + 1
        weight = (np.bincount(self.first, bend, size) + np.bincount(self.beyond, bend, size))[1:]
        weight = np.maximum(weight, 1e-6)
        slope = -np.diff(self._slope(within), append=0)
        total = isotonic_regression(np.cumsum(hazard) + slope / weight, weights=weight).x
        return np.asarray(np.diff(np.maximum(total, 0), prepend=0))

    def _newton(self, hazard: Array) -> Array:
        """Newton's step on the cumulative hazard where it rises, by conjugate gradients."""
        from scipy import sparse
        from scipy.sparse import linalg

        rises, within = hazard > 0, self._within(hazard)
        node = np.append(0, np.cumsum(rises))
        size = node[-1] + 1
        links = (self._bend(within), (node[self.first], node[self.beyond]))
        joined = sparse.csr_array(links, shape=(size, size))
        joined = joined + joined.T
        degrees = sparse.diags_array(joined.sum(axis=0) + 1e-9)
        hessian = (degrees - joined).tocsr()[1:, 1:]
        band = linalg.splu(sparse.triu(sparse.tril(hessian, 1), -1).tocsc())
        slope = -np.diff(self._slope(within)[rises], append=0)
        guide = linalg.LinearOperator(hessian.shape, band.solve)
        step, _ = linalg.cg(hessian, slope, rtol=1e-4, maxiter=50, M=guide)
        moved = hazard.copy()
        moved[rises] += np.diff(step, prepend=0)
        return np.asarray(np.maximum(moved, 0))

    def _advanced(self, hazard: Array, step: Array) -> Array:
        """Return the hazards after a line search on slopes: values would lose half the digits."""
        within, change = self._within(hazard), self._within(step)
        cost = self.survivors @ step

        def slope_at(length: float) -> float:
            moved = np.maximum(within + length * change, 0)
            return float((self.count / np.expm1(moved)) @ change - cost)

        rise = slope_at(0)
        if not rise > 0:
            return hazard
        length = min(1.0, float(rise / (self._bend(within) @ change**2)))
        while not slope_at(length) > -rise / 2:
            length /= 2
        return np.maximum(hazard + length * step, 0)
