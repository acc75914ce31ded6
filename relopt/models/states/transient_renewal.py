"""Transient analysis under general clocks: the Markov renewal equations, by Laplace inversion.

From regeneration point i, let K_ij be the distribution of the time to the next one, j, and E_i(t)
the expected reward at t while there has been none. The expected reward V_i(t) then satisfies

    V_i = E_i + sum over j of dK_ij * V_j,

with * for convolution. `clocks.ages` gives K and E as piecewise polynomials, whatever the
distributions. Their transforms make this a linear system for each s, and `laplace` inverts its
solution. So the cost does not grow with the time or with the fastest rate.

Three things need care.

- Where failure is rare, 1 - K cancels. It is never formed: the transforms of the survival and of
  the ways out add up to 1, so the diagonal is a sum.
- A run of fixed clocks from time 0 makes the curve jump. Those jumps are listed and taken out.
- A nearly periodic process makes it oscillate, perhaps faster than the first terms of the series
  can show. `_fewest_terms` finds how fast.

References
----------
H. Choi, V. G. Kulkarni and K. S. Trivedi (1994), "Markov regenerative stochastic Petri nets",
Performance Evaluation 20.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from relopt.arrays import Array, Mask
from relopt.errors import AccuracyError, at
from relopt.models.lifetimes import Fixed, Lifetime
from relopt.models.numerics.laplace import (
    DAMPING,
    FEWEST_TERMS,
    Clearance,
    Complex,
    FourierSeries,
    PiecewisePolynomials,
)
from relopt.models.states.advice import TOO_WIDE_A_RANGE, simulate_a_mission
from relopt.models.states.clocks.ages import Column, Sojourn, kinks_of, not_smooth, resolved
from relopt.models.states.clocks.ties import TIE
from relopt.models.states.kernel import Kernel

# For an error estimate that is itself cautious, which leaves room below the 1e-6 that is promised.
TOLERANCE = 1e-7
# Times within this factor of each other share one series.
_WINDOW = 4.0
_MOST_TERMS = 2**18
# Terms times the size of the equations, in all and at once.
_MOST_WORK, _WORK_AT_ONCE = 2e7, 100_000
_MOST_JUMPS = 50_000
_MOST_KINK_SUMS = 200_000
# A jump this small may stay in the curve.
_NEGLIGIBLE_JUMP = 1e-11
# An oscillation has died once it has fallen by this power of e.
_FADED = 20.0


class _Firing(NamedTuple):
    """One branch of a fixed clock's firing, in the sojourn from some regeneration point."""

    age: float
    probability: float
    change: Array
    """Of the rewards."""
    target: int | None
    """The regeneration point that it leads to, if no clock runs on."""


class _Part(NamedTuple):
    """The functions of one `Sojourn`, and their columns among all the transforms."""

    functions: PiecewisePolynomials
    columns: list[int]


class _Transforms:
    """The transforms of K and E, on the regeneration points that can be reached.

    Attributes
    ----------
    size
        The number of points. The start is the first.
    sources, targets
        The points that each edge of K joins.
    firings
        For each point, its fixed clocks' branches.
    """

    def __init__(
        self,
        kernel: Kernel,
        values: Array,
        sojourns: list[Sojourn],
        rewards: Array,
        span: tuple[float, float],
    ) -> None:
        self._kernel, self._values = kernel, values
        self._point = {state: point for point, state in enumerate(kernel.points)}
        self.size = len(self._point)
        # The first reward is 1 in every state, which gives the survival of the sojourn.
        self._rewards = np.column_stack([np.ones(len(rewards)), rewards])
        self._stays = self.size * self._rewards.shape[1]
        self._edges: list[tuple[int, int]] = []
        self._atoms: list[tuple[int, float, float]] = []
        self.firings: dict[int, list[_Firing]] = defaultdict(list)

        plain = [state for state in self._point if state not in kernel.clocks_of]
        self._plain = np.array([self._point[state] for state in plain], dtype=np.intp)
        self._plain_rewards = self._rewards[plain]
        ways_out = [
            (self._point[origin], index)
            for origin, index in kernel.endings
            if origin in self._point and origin not in kernel.clocks_of
        ]
        for point, index in ways_out:
            self._add_edge(point, index)
        self._rates = values[[index for _, index in ways_out]]
        self._rate_sources = np.array([point for point, _ in ways_out], dtype=np.intp)
        self._exits = np.bincount(self._rate_sources, self._rates, self.size)

        self._parts = []
        for sojourn in sojourns:
            with at("clocks", next(iter(sojourn.clocks))):
                self._parts.append(self._part(sojourn, *span))
        self.sources, self.targets = np.array(self._edges, dtype=np.intp).reshape(-1, 2).T

    def __call__(self, s: Complex) -> tuple[Complex, Complex]:
        """Return K's edges, (len(s), edges), and the survival then E, (len(s), points, 1 + k)."""
        found = np.zeros((len(s), self._stays + len(self._edges)), complex)
        for functions, columns in self._parts:
            found[:, columns] = functions.transform(s)
        stays = found[:, : self._stays].reshape(len(s), self.size, -1)
        edges = found[:, self._stays :]
        waits = 1 / (s[:, None] + self._exits)
        edges[:, : len(self._rates)] = self._rates * waits[:, self._rate_sources]
        stays[:, self._plain] = waits[:, self._plain, None] * self._plain_rewards
        if self._atoms:
            places, ages, probabilities = map(np.array, zip(*self._atoms, strict=True))
            edges[:, places] = probabilities * np.exp(-s[:, None] * ages)
        return edges, stays

    def _add_edge(self, point: int, transition: int) -> int:
        self._edges.append((point, self._point[self._kernel.diagram.edges[transition].target]))
        return len(self._edges) - 1

    def _moves(self, column: Column) -> list[int]:
        """Return the transitions at rates out of a column's state, or its clock's branches."""
        kernel, diagram = self._kernel, self._kernel.diagram
        if column.clock is not None:
            return diagram.branches[column.state, column.clock]
        return [i for i in diagram.leaving[column.state] if not kernel.fires(diagram.edges[i])]

    def _part(self, sojourn: Sojourn, earliest: float, horizon: float) -> _Part:
        """Add a sojourn's edges and atoms, and return its shares of K and E."""
        kernel, edges, width = self._kernel, self._kernel.diagram.edges, self._rewards.shape[1]
        breaks, functions, atoms = resolved(sojourn, earliest, horizon)
        shares: list[tuple[int, int, float]] = []
        for row, column in enumerate(sojourn.columns):
            point = self._point[column.origin]
            if column.clock is None:
                rewards = enumerate(self._rewards[column.state].tolist())
                shares += [(row, point * width + place, reward) for place, reward in rewards]
            shares += [
                (row, self._stays + self._add_edge(point, index), self._values[index])
                for index in self._moves(column)
                if not kernel.runs_on(edges[index])
            ]
        for column, age, probability in atoms:
            point = self._point[column.origin]
            for index in self._moves(column):
                edge, share = edges[index], probability * self._values[index]
                target = None if kernel.runs_on(edge) else self._point[edge.target]
                change = self._rewards[edge.target, 1:] - self._rewards[edge.source, 1:]
                self.firings[point].append(_Firing(age, share, change, target))
                if target is not None:
                    self._atoms.append((self._add_edge(point, index), age, share))
        rows, places, weights = zip(*shares, strict=True)
        columns, own_places = np.unique(places, return_inverse=True)
        mixing = sparse.csr_array((weights, (own_places, rows)), (len(columns), functions.shape[2]))
        mixed = (mixing @ functions.reshape(-1, functions.shape[2]).T).T
        values = mixed.reshape(*functions.shape[:2], -1)
        return _Part(PiecewisePolynomials(breaks, values), columns.tolist())


class RenewalCurves:
    """The expected rewards over time, from the start of a diagram with single numbers.

    Parameters
    ----------
    kernel
        The regeneration points.
    values
        Each transition's rate, or its probability if a general clock fires it.
    distributions
        Each clock's.
    rewards
        Of shape (states, k), from 0 to 1.
    earliest, latest
        The times that will be asked about, above 0.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        kernel: Kernel,
        values: Array,
        distributions: Mapping[str, Lifetime | Fixed],
        rewards: Array,
        earliest: float,
        latest: float,
    ) -> None:
        self._latest, self._at_start = latest, rewards[kernel.diagram.start]
        sojourns = kernel.sojourns_by_age(values, distributions)
        self._clocks = [each for sojourn in sojourns for each in sojourn.clocks.values()]
        self._kinks = kinks_of(self._clocks)
        self._total_rate = float(values[[not kernel.fires(e) for e in kernel.diagram.edges]].sum())
        self._transforms = _Transforms(kernel, values, sojourns, rewards, (earliest, 2 * latest))
        self._size = (self._transforms.size + len(self._transforms.sources)) * rewards.shape[1]
        self._series: dict[tuple[float, bool], FourierSeries] = {}

    @np.errstate(all="ignore")
    def at(self, times: Array, *, mean: bool = False, tolerance: float = TOLERANCE) -> Array:
        """Return the rewards at each time, or their means up to it, of shape (times, k).

        Raises AccuracyError if the estimate of an error stays above `tolerance`.
        """
        found = np.tile(self._at_start, (len(times), 1))
        windows = np.floor((np.log(self._latest) - np.log(times)) / np.log(_WINDOW))
        for window in np.unique(windows[times > 0]).tolist():
            inside, end = windows == window, self._latest * _WINDOW**-window
            now, series = times[inside], self._series_for(2 * end, mean=mean)
            clearance = self._clearance if self._kinks else None
            if mean:
                scale = end / now[:, None]
                found[inside] += series.at(now, tolerance / scale.max(), clearance) * scale
            else:
                found[inside] += series.at(now, tolerance, clearance) + self._jumped(now, 2 * end)
            if (failed := np.isnan(found).any(axis=1)).any():
                raise self._refusal(times[failed].min())
        return np.asarray(np.clip(found, 0, 1))

    def _refusal(self, time: float) -> AccuracyError:
        cause = "changes too sharply there, or still oscillates after too many cycles"
        return AccuracyError(
            f"cannot vouch for results to 1e-6 at time {time:.12g}: the curve {cause}; try another "
            f"time, or {simulate_a_mission()}"
        )

    def _series_for(self, period: float, *, mean: bool) -> FourierSeries:
        """Return the series of the change since time 0: less its jumps, or integrated."""

        def transform(s: Complex) -> Complex:
            at_once = max(1, min(_WORK_AT_ONCE // self._size, 4_096))
            parts = np.split(s, range(at_once, len(s), at_once))
            change = np.vstack([self._solved(part) for part in parts]) - self._at_start / s[:, None]
            if mean:
                return np.asarray(change / (s[:, None] * period / 2))
            return np.asarray(change - self._jump_transform(s, period))

        if (period, mean) not in self._series:
            most = int(np.clip(_MOST_WORK / self._size, 4 * FEWEST_TERMS, _MOST_TERMS))
            fewest = self._fewest_terms(period, mean=mean)
            self._series[period, mean] = FourierSeries(transform, period, fewest, most)
        return self._series[period, mean]

    def _solved(self, s: Complex) -> Complex:
        """Return the transforms of the rewards from the start, of shape (len(s), k)."""
        transforms = self._transforms
        edges, stays = transforms(s)
        equations = _Equations(transforms, edges)
        lost = (s[:, None] * stays[..., 0]).ravel()
        # The transforms of survival and of the ways out add up to 1, unless the panels fit badly.
        if not np.abs(lost + equations.by_row(edges.ravel()) - 1).max() <= 3 * TOLERANCE:
            raise not_smooth()
        solution = equations.solve(lost, stays[..., 1:].reshape(len(lost), -1))
        return solution[:: transforms.size]

    def _fewest_terms(self, period: float, *, mean: bool) -> float:
        """Return a number of terms that shows every oscillation, and the narrowest distribution.

        A cycle of the process makes the curve oscillate, with about the cycle's length as period.
        Each edge multiplies the amplitude by the modulus of its transform at that frequency. Those
        moduli are raised by the decay that would kill the oscillation within the window. If their
        matrix then has a spectral radius of 1 or more, it survives, and the terms must reach it.
        """
        transforms, end = self._transforms, period / 2
        # Enough to resolve the narrowest distribution, up to a cap on the cost.
        fewest = min(4 / self._spread, 4_096.0)
        damping = DAMPING / period
        # The phase just off the real axis gives each edge's mean duration.
        near_axis = transforms(np.array([damping * (1 + 1e-6j)]))[0][0]
        durations = -np.angle(near_axis) / (1e-6 * damping)
        durations = np.where(np.abs(near_axis) > 0, np.maximum(durations, 0.0), 0.0)
        # The mean of a wave is at most its length over the time.
        shortest = max(durations[durations > 0].min(initial=end), end * (1e-7 if mean else 1e-15))
        waves = 16 * 2 ** np.arange(0, np.log2(end / shortest / 16) + 1, 0.5)
        at_once = max(1, _WORK_AT_ONCE // self._size)
        for last in range(len(waves), 0, -at_once):
            counts = waves[max(last - at_once, 0) : last]
            lengths = end / counts[:, None]
            kept = np.abs(transforms(damping + 2j * np.pi * counts / end)[0])
            # An edge far shorter than the wave is no real part of a cycle, and one longer is none.
            counted = np.where(durations * 4 * transforms.size > lengths, durations, 0.0)
            kept *= np.exp((_FADED / end + damping) * np.minimum(counted, lengths))
            kept[durations > 2 * lengths] = 0
            if (lasts := _Equations(transforms, kept).has_growing_cycle()).any():
                # Two terms to a wave, the taper's half, and the gap between these frequencies.
                return float(max(fewest, 6 * counts[lasts].max()))
        return fewest

    @cached_property
    def _middles(self) -> Array:
        """For each clock that is not fixed, the quantiles at 16%, 50% and 84%."""
        hazards = -np.log([0.84, 0.5, 0.16])
        lives = {id(each): each for each in self._clocks if not isinstance(each, Fixed)}
        return np.reshape([life.time_at_hazard(hazards) for life in lives.values()], (-1, 3))

    @property
    def _spread(self) -> float:
        """About the least coefficient of variation of a clock that is not fixed, up to 1."""
        early, median, late = self._middles.T
        return max(float(((late - early) / (2 * median)).min(initial=1.0)), 1e-12)

    def _clearance(self, times: Array) -> Clearance:
        """Return the spans about each time that can hide no kink, and no narrow feature.

        The curve can have a kink only at a sum of the clocks' own. A feature that comes some time
        after one is at least as wide, for that time, as the narrowest distribution.
        """
        shortest, sums = self._kinks[0], np.zeros(1)
        for kink in self._kinks[1:]:
            multiples = int(2 * times.max() / kink) + 1
            if len(sums) * multiples > _MOST_KINK_SUMS:
                return Clearance(np.zeros(len(times)), np.zeros(len(times)))
            sums = np.add.outer(sums, kink * np.arange(multiples)).ravel()
            sums = np.unique(sums[sums <= 2 * times.max()])
        since, until = np.empty((2, len(times)))
        for index, time in enumerate(times.tolist()):
            # A kink at the time itself, to rounding, lies on neither side.
            slack = 10 * TIE * time
            before, after = time - slack - sums, time + slack - sums
            since[index] = (before[before >= 0] % shortest).min()
            until[index] = np.where(after < 0, -after, -after % shortest).min()
        quickest = min(np.reciprocal(self._total_rate), self._middles[:, 1].min(initial=shortest))
        return Clearance(self._spread * since / 4, np.minimum(until, self._spread * quickest) / 4)

    @cached_property
    def _jumps(self) -> tuple[Array, Array]:
        """The times, in order, at which a run of fixed clocks from time 0 ends, and the jumps."""
        firings = self._transforms.firings
        ages = sorted({firing.age for own in firings.values() for firing in own})
        # A time is kept as a count of each age, so that rounding does not build up.
        start = ((0,) * len(ages), 0)
        waiting, probabilities = [(0.0, *start)], {start: 1.0}
        times, changes = [], []
        while waiting:
            _, counts, point = heapq.heappop(waiting)
            reached = probabilities.pop((counts, point))
            for age, probability, change, target in firings.get(point, ()):
                later = tuple(n + (age == each) for n, each in zip(counts, ages, strict=True))
                time = math.fsum(n * each for n, each in zip(later, ages, strict=True))
                share = reached * probability
                if share < _NEGLIGIBLE_JUMP or time > 2 * self._latest:
                    continue
                times.append(time)
                changes.append(share * change)
                if target is not None:
                    if (later, target) not in probabilities:
                        heapq.heappush(waiting, (time, later, target))
                    probabilities[later, target] = probabilities.get((later, target), 0.0) + share
            if len(times) > _MOST_JUMPS:
                raise AccuracyError(
                    f"fixed clocks make the curve jump more than {_MOST_JUMPS // 2:,} times by "
                    f"time {self._latest:g}, which is the limit; ask for an earlier time"
                )
        order = np.argsort(times)
        return np.array(times)[order], np.reshape(changes, (-1, len(self._at_start)))[order]

    def _jump_transform(self, s: Complex, period: float) -> Complex:
        """Return the transform of the jumps within a period, for s at even steps."""
        times, changes = self._jumps
        changes, times = changes[times <= period], times[times <= period]
        width = min(len(s), 128)
        within = np.exp(-(s[:width, None] - s[0]) * times)
        blocks = [within @ (changes * np.exp(-first * times)[:, None]) for first in s[::width]]
        return np.asarray(np.concatenate(blocks)[: len(s)] / s[:, None])

    def _jumped(self, times: Array, period: float) -> Array:
        """Return the sum of the jumps by each time, counting one at that instant."""
        instants, changes = self._jumps
        sums = np.vstack([np.zeros(len(self._at_start)), changes]).cumsum(axis=0)
        # The series has aliased the sum that was taken out, which may be large.
        aliased = math.exp(-DAMPING) * sums[np.searchsorted(instants, period, side="right")]
        counts = np.searchsorted(instants, times * (1 + TIE), side="right")
        return np.asarray(sums[counts] + aliased)


class _Equations:
    """The equations x = b + K x for several s, as one block-diagonal sparse matrix."""

    def __init__(self, transforms: _Transforms, edges: Complex | Array) -> None:
        self._blocks, self._size = len(edges), len(edges) * transforms.size
        offsets = transforms.size * np.arange(len(edges))[:, None]
        self._rows = (offsets + transforms.sources).ravel()
        self._columns = (offsets + transforms.targets).ravel()
        self._weights = edges.ravel()
        places = np.arange(len(self._rows))
        self._adding = sparse.csc_array(
            (np.ones(len(places)), self._rows, np.append(places, len(places))),
            shape=(self._size, len(places)),
        )

    def by_row(self, by_edge: Complex) -> Complex:
        """Add up the values of each point's edges."""
        return np.asarray(self._adding @ by_edge)

    def solve(self, lost: Complex, given: Complex) -> Complex:
        """Return x, where `lost` is 1 less the sum of each row of K."""
        weights = np.where(self._rows == self._columns, 0, self._weights)
        solve = self._factorized(lost + self.by_row(weights), weights).solve
        solution = np.asarray(solve(given))
        if np.abs(lost).min() > 1e-2:
            return solution
        # Elimination subtracts, and so loses digits of `lost`. This form of the residual does not.
        for _ in range(10):
            flows = weights[:, None] * (solution[self._rows] - solution[self._columns])
            correction = solve(given - lost[:, None] * solution - self.by_row(flows))
            solution += correction
            if (np.abs(correction).max(axis=0) <= 1e-13 * np.abs(solution).max(axis=0)).all():
                return solution
        raise AccuracyError(TOO_WIDE_A_RANGE)

    def has_growing_cycle(self) -> Mask:
        """Return, for each s, whether K's spectral radius is 1 or more. K must not be negative."""
        # Otherwise, and only then, the expected numbers of steps are all positive.
        ones = np.ones(self._size)
        steps = self._factorized(ones * (1 + 1e-13), self._weights).solve(ones)
        return np.asarray(~(steps > 0).reshape(self._blocks, -1).all(axis=1))

    def _factorized(self, diagonal: Complex | Array, weights: Complex | Array) -> SuperLU:
        every = np.arange(self._size)
        places = (np.append(self._rows, every), np.append(self._columns, every))
        matrix = sparse.csc_array((np.append(-weights, diagonal), places), (self._size,) * 2)
        try:
            # With no pivoting, small probabilities keep their digits.
            return splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        except RuntimeError:
            raise AccuracyError(TOO_WIDE_A_RANGE) from None
