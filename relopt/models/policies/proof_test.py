"""Proof tests: a failure stays hidden until the next periodic test finds it.

A test comes after each running time T, takes the time t and finds every failure. A repair takes
the time r, and renews. During both the unit is down and does not age. By the renewal-reward
theorem the unavailability is a cycle's expected downtime D over its expected length L.

    A test renews:      L = T + t + r Q(T),  D = (the integral of Q up to T) + t + r Q(T)
    A test only looks:  L = N (T + t) + r,   D = L - mean life,  N = the sum of R(jT) over j >= 0

For one unit Q = 1 - R. For k needed out of n, with a share b of the hazard common to all,
Q = 1 - R^b P(Binomial(n, R^(1-b)) >= k).
"""

from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relopt.arguments import argument, by_interface
from relopt.arrays import Array, Indices
from relopt.errors import AccuracyError, InputError
from relopt.models.domain import non_negative, positive, require, whole
from relopt.models.lifetimes import HazardTrend, Lifetime
from relopt.models.numerics.minima import (
    NEAR_SHARE,
    Loss,
    best_scanned,
    local_minima,
    lowest,
    parabola,
    ranges_below,
)
from relopt.models.numerics.quadrature import integrate
from relopt.models.numerics.roots import Rows
from relopt.models.policies.base import (
    PolicyDistribution,
    PolicyInput,
    PolicyOption,
    ScheduledPolicy,
)

_POINTS_AT_ONCE = 4_096

# Cumulative hazards from 4e-18 to 55. R is smooth between the ages at which two in a row are met.
_HAZARDS = np.exp(np.arange(-40, 4.1, 0.5))
# Of those, the ones at which a quadrature starts a new panel.
_PANEL_STARTS = [0, 32, 56, 72, 80, 84, 88]
# R counts as smooth where two landmarks are this many intervals apart.
_SMOOTH_OVER = 8
# Terms summed on each side of a bend, so that the end corrections lie on smooth ground.
_TERMS_AROUND = 24

# Euler-Maclaurin in central differences: R/2 - d1/12 + 11 d3/720 - 191 d5/60480 + ...
_STEPS = np.arange(-5, 6)
_COEFFICIENTS = (-1 / 12, 11 / 720, -191 / 60480, 2497 / 3628800, -14797 / 95800320)

# Of a typical life. The first and last stand for testing all the time and for never testing.
_MULTIPLES = np.array([1e-30, 1e-15, *np.geomspace(1e-9, 1e3, 37), 1e6, 1e20])
# Few of the early landmarks, where the curve is plain, and all of the later ones.
_LANDMARKS_SCANNED = [*range(0, 64, 8), *range(64, 89)]
# The landmarks between which most units fail, and the one by which 63% have.
_BULK, _TYPICAL = slice(68, 85), 80
_POINTS_PER_MINIMUM, _MOST_MINIMA, _MINIMA_AROUND = 8, 100, 40
_MOST_WINDOWS = 4
_ASSETS_AT_ONCE = 100
# In the log of the interval: near the cube root of the rounding error.
_POLISHING_STEP = 2e-5
# How closely, as a share of the level, the end of a range is on it.
_NEAR_TOLERANCE, _TARGET_TOLERANCE = 1e-8, 1e-12
# Multiples of the distance at which the parabola is 1% higher. They bracket the true crossing.
_FLANKS = np.array([-1.05, -1, -0.95, 0.95, 1, 1.05])


def _units(value: ArrayLike, name: str) -> Array:
    return whole(value, 1, name)


def _common_share(value: ArrayLike, name: str) -> Array:
    share = non_negative(value, name)
    require(share <= 1, share, "at most 1 (it is the common-cause share, not a shape)", name)
    return share


class Landmarks(NamedTuple):
    """The ages at which a life's survival bends. Each array has a row for each life."""

    ages: Array
    """Those at which the cumulative hazard is exp(-40), exp(-39.5), ... exp(4)."""
    kinks: Array
    """0, and the distribution's own."""
    mean: Array
    """Kept because a user's distribution finds it by quadrature."""

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, life: Lifetime) -> "Landmarks":
        """Return the landmarks of each life in a batch."""
        shape = life.batch_shape
        columns = life.rearranged(lambda value: np.broadcast_to(value, shape).reshape(-1, 1))
        ages = np.atleast_2d(columns.time_at_hazard(_HAZARDS))
        origin = np.zeros_like(ages[:, :1])
        kinks = np.hstack([origin, *(origin + kink for kink in columns.kinks())])
        return cls(ages, kinks, (origin + columns.mean())[:, 0])

    @property
    def breaks(self) -> Array:
        """Where a quadrature should start new panels."""
        return np.hstack([self.kinks, self.ages[:, _PANEL_STARTS]])

    def take(self, rows: Indices) -> "Landmarks":
        return Landmarks(self.ages[rows], self.kinks[rows], self.mean[rows])


class _Period(NamedTuple):
    """The long-run mean amounts from the end of one test to the end of the next."""

    working: Array
    hidden: Array
    stops_for_repair: Array
    units_repaired: Array


class ProofTest(ScheduledPolicy):
    """Test a unit, or a voted group, at a fixed interval for failures that are hidden.

    Parameters
    ----------
    **given
        `life`, the distribution of one unit's life; `test_renews`, which an exponential life can do
        without; and any of `test_time`, `repair_time`, `test_cost`, `repair_cost`, `downtime_cost`,
        `count`, `needed` and `beta`.

    Attributes
    ----------
    only_looks : bool
        The unit goes on ageing through a test that it passes.

    Raises
    ------
    InputError
        If an input is unknown or out of range, or it is not said what a test does.

    Examples
    --------
    >>> from relopt import Exponential
    >>> pair = ProofTest(life=Exponential(rate=2e-6), count=2, beta=0.1, repair_time=8)
    >>> round(float(pair.measures(8760)["unavailability"]), 9)
    0.000959105
    """

    name = "proof-test"
    title = "Proof tests"
    takes_distribution = PolicyDistribution("life")
    options = (PolicyOption("test_renews"),)
    measure_names = ("unavailability", "availability", "cost_rate")
    inputs: ClassVar[tuple[PolicyInput, ...]] = (
        PolicyInput(
            "test_time",
            "How long a test keeps it out of service.",
            aliases=("test duration",),
            default=0.0,
            unit="time",
        ),
        PolicyInput(
            "repair_time", "From finding a failure to working again.", default=0.0, unit="time"
        ),
        PolicyInput("test_cost", "Of one test, for the whole group.", default=0.0, unit="money"),
        PolicyInput("repair_cost", "Of repairing one unit.", default=0.0, unit="money"),
        PolicyInput(
            "downtime_cost", "Of being unavailable, per unit of time.", default=0.0, unit="rate"
        ),
        PolicyInput("count", "The units in a voted group.", default=1.0, check=_units),
        PolicyInput("needed", "How many must work. By default 1.", default=1.0, check=_units),
        PolicyInput(
            "beta",
            "The share of failures with a common cause. Not a Weibull shape.",
            aliases=("β", "beta factor", "common cause", "ccf"),
            default=0.0,
            check=_common_share,
        ),
    )

    distribution: Lifetime

    def __init__(self, **given: object) -> None:
        super().__init__(**given)
        count, needed = self.numbers["count"], self.numbers["needed"]
        require(needed <= count, needed, "no more than the count of units", "needed")
        renews = self.chosen["test_renews"]
        ages = bool(np.any(self.distribution.hazard_trend() != HazardTrend.CONSTANT))
        if ages and renews is None:
            ways = by_interface(
                command_line="--test-renews or --test-looks",
                python=f"{argument('test_renews', True)} or {argument('test_renews', False)}",
            )
            raise InputError(
                "unless the life is exponential, it matters whether a test leaves the unit as "
                f"good as new or only looks at it; give {ways}"
            )
        self.only_looks = ages and not renews
        if self.only_looks:
            require(count == 1, count, "1 where a test only looks at units that age", "count")
        self._landmarks = None if self.distribution.batch_shape else Landmarks.of(self.distribution)

    @np.errstate(all="ignore")
    def measures(self, *decisions: ArrayLike) -> dict[str, Array]:
        """Return the long-run unavailability, availability and cost rate at this interval."""
        interval, numbers = positive(decisions[0], "interval"), self.numbers
        period = self._periods(interval)
        stopped = numbers["test_time"] + numbers["repair_time"] * period.stops_for_repair
        length = interval + stopped
        unavailability = np.minimum((period.hidden + stopped) / length, 1.0)
        if (bad := np.isnan(unavailability)).any():
            raise AccuracyError("the downtime cannot be computed for this life", bad=bad)
        spent = numbers["test_cost"] + numbers["repair_cost"] * period.units_repaired
        return {
            "unavailability": unavailability,
            "availability": np.minimum(period.working / length, 1.0),
            "cost_rate": spent / length + numbers["downtime_cost"] * unavailability,
        }

    def landmarks(self) -> Landmarks:
        """Return the life's landmarks, with a row for each life in the batch."""
        return self._landmarks or Landmarks.of(self.distribution)

    def _periods(self, interval: Array) -> _Period:
        """Return the mean amounts between two tests, in chunks that bound the memory used."""
        batch_shape = self.distribution.batch_shape
        shapes = (value.shape for value in self.numbers.values())
        shape = np.broadcast_shapes(interval.shape, batch_shape, *shapes)

        def column(value: Array) -> Array:
            return np.broadcast_to(value, shape).reshape(-1, 1)

        flat, intervals, landmarks = self.rearranged(column), column(interval), self.landmarks()
        life_rows = np.arange(len(landmarks.ages)).reshape(batch_shape)
        life_rows = np.broadcast_to(life_rows, shape).ravel()
        amounts = np.empty((len(_Period._fields), len(intervals)))
        for start in range(0, len(intervals), _POINTS_AT_ONCE):
            rows = slice(start, start + _POINTS_AT_ONCE)
            part = flat._take(rows)
            period = part._period_without_renewal if self.only_looks else part._period_with_renewal
            amounts[:, rows] = period(intervals[rows], landmarks.take(life_rows[rows]))
        return _Period(*amounts.reshape(len(amounts), *shape))

    def _take(self, rows: slice | Indices) -> Self:
        return self.rearranged(lambda value: value[rows])

    def _period_without_renewal(self, interval: Array, landmarks: Landmarks) -> _Period:
        """Return a cycle's amounts over its N tests; finite even if the mean life is not."""
        wait = hidden_time(self.distribution, interval, landmarks)
        mean, step = landmarks.mean, interval[:, 0]
        repairs = step / (mean + wait)
        return _Period(step / (1 + wait / mean), wait * repairs, repairs, repairs)

    def _period_with_renewal(self, interval: Array, landmarks: Landmarks) -> _Period:
        """Return the amounts between two tests, each of which renews the group."""
        breaks = np.hstack([np.minimum(landmarks.breaks, interval), interval])
        # Just past a life's earliest end, Q is known no better than the rounding of the age.
        failed = self._works_and_failed(interval)[1]
        past_a_kink = (landmarks.kinks > 0) & (landmarks.kinks < interval)
        floor = np.where(past_a_kink.any(axis=1, keepdims=True), 1e-4 * failed, 0.0)

        def probabilities(rows: Indices, ages: Array) -> Array:
            works, has_failed = self._take(rows)._works_and_failed(ages)
            return np.array([works, has_failed + floor[rows]])

        working, hidden = integrate(probabilities, breaks, tolerance=1e-10)
        hidden = np.maximum(hidden - (floor * interval)[:, 0], 0.0)
        repaired = self.numbers["count"] * self.distribution.failure_probability(interval)
        return _Period(working, hidden, failed[:, 0], repaired[:, 0])

    def _works_and_failed(self, age: Array) -> tuple[Array, Array]:
        """Return the probabilities that the group works and has failed, each to full precision."""
        hazard = np.minimum(self.distribution.cumulative_hazard(age), 1e300)
        count, needed, beta = (self.numbers[name] for name in ("count", "needed", "beta"))
        if (count == 1).all():
            return np.exp(-hazard), -np.expm1(-hazard)
        common, own = beta * hazard, (1 - beta) * hazard
        fatal = count - needed + 1
        # Binomial tails, as regularized incomplete beta functions.
        enough_work = special.betainc(needed, fatal, np.exp(-own))
        too_many_fail = special.betainc(fatal, needed, -np.expm1(-own))
        spared = np.exp(-common)
        return spared * enough_work, spared * too_many_fail - np.expm1(-common)


def _end_weights() -> Array:
    """Return the weights of the Euler-Maclaurin end correction on the points `_STEPS`."""
    weights = np.where(_STEPS == 0, 0.5, 0.0)
    difference = np.select([_STEPS == 1, _STEPS == -1], [0.5, -0.5], 0.0)
    for coefficient in _COEFFICIENTS:
        weights = weights + coefficient * difference
        difference = np.convolve(difference, [1, -2, 1], mode="same")
    return weights


_END_WEIGHTS = _end_weights()


def hidden_time(life: Lifetime, interval: Array, landmarks: Landmarks) -> Array:
    """Return the expected time from a failure to the test that finds it, if tests only look.

    With tests at ages T, 2T, ... that is W = T sum_{j>=0} R(jT) - mean life. Taken as it stands, it
    needs endless terms for a heavy tail or a short interval, and its digits cancel. So the sum is
    taken term by term only where R bends within a few intervals. Over a smooth stretch, the sum
    less the integral is a difference of end corrections, by the Euler-Maclaurin formula.

    Parameters
    ----------
    life
        Its parameters are scalars, or have shape (n, 1).
    interval
        Of shape (n, 1).
    landmarks
        Those of `life`, with n rows.

    Returns
    -------
    ndarray
        Of shape (n,). It is finite even if the mean life is not.
    """
    rows, first, last = _rough_stretches(interval, landmarks)
    step = interval[rows]
    life = life.rearranged(lambda value: value[rows])
    start, terms = first * step, (last - first)[:, 0].astype(np.intp)

    stretch = np.repeat(np.arange(len(rows)), terms)
    position = np.arange(len(stretch)) - np.repeat(np.cumsum(terms) - terms, terms)
    ages = start[stretch] + position[:, None] * step[stretch]
    survivals = life.rearranged(lambda value: value[stretch]).survival(ages)
    total = np.bincount(stretch, survivals[:, 0], len(rows))

    def one_more_than_survival(at: Indices, offsets: Array) -> Array:
        # The tolerance is then relative to the stretch's length, however little survives in it.
        return 1 + life.rearranged(lambda value: value[at]).survival(start[at] + offsets)[None]

    ends = np.hstack([first, last])
    around = np.maximum(ends[..., None] + _STEPS, 0).reshape(len(rows), -1) * step
    corrections = (life.survival(around).reshape(len(rows), 2, -1) * _END_WEIGHTS).sum(axis=2)
    at_first, at_last = np.where(ends > 0, corrections, 0.0).T

    # Measured from its own start, a short stretch at a great age keeps its length's digits.
    length = (last - first) * step
    breaks = np.hstack([np.clip(landmarks.breaks[rows] - start, 0, length), length])
    area = integrate(one_more_than_survival, breaks, tolerance=1e-11)[0] - length[:, 0]
    excess = step[:, 0] * (total + at_last - at_first) - area
    return np.asarray(np.bincount(rows, excess, len(interval)), dtype=np.float64)


def _rough_stretches(interval: Array, landmarks: Landmarks) -> tuple[Indices, Array, Array]:
    """Return the stretches that must be summed term by term.

    Each has its row and, as columns, the numbers of its first test and of the one after its last.
    """
    crowded = np.diff(landmarks.ages, axis=1) < _SMOOTH_OVER * interval
    marks = np.hstack([landmarks.kinks, np.where(crowded, landmarks.ages[:, 1:], 0.0)])
    tests = np.sort(np.floor(np.nan_to_num(marks / interval, posinf=0.0)), axis=1)
    apart = np.diff(tests, axis=1) > 2 * _TERMS_AROUND
    edge = np.ones_like(interval, dtype=bool)
    opens, closes = np.hstack([edge, apart]), np.hstack([apart, edge])
    first = np.maximum(tests[opens] - _TERMS_AROUND, 0)
    last = tests[closes] + _TERMS_AROUND
    return np.nonzero(opens)[0], first[:, None], last[:, None]


class Survey(NamedTuple):
    """The minimum of one asset's curve, and where the curve is within a level."""

    best: float
    """The interval at which the measure is least."""
    least: float
    at_once: float
    """The measure as the interval tends to 0."""
    ranges: list[tuple[float, float]]
    """Where it is at or below the level, in order. They may start at 0 and end at infinity."""

    @property
    def longest(self) -> float:
        """The longest interval that is within the level; NaN if there is none."""
        return self.ranges[-1][1] if self.ranges else np.nan


@np.errstate(all="ignore")
def survey(
    policy: ProofTest, measure: str, count: int, levels: Array | None = None
) -> list[Survey]:
    """Survey each of `count` assets, whose numbers are scalars or have shape (count,).

    Where a test only looks at a unit that wears out near one age, it is best that some test comes
    just after that age. The curve then has a minimum near age / j for each whole j. So the scan is
    even in the logarithm of the interval, in that of the cumulative hazard, and in age / interval.

    Without `levels`, each asset's level is 1% above its least.
    """
    if count == 1:
        policy = policy.rearranged(np.squeeze)  # scalars need no indexing at each step
    landmarks = policy.landmarks()
    ages = np.broadcast_to(landmarks.ages, (count, landmarks.ages.shape[1]))
    kinks = np.broadcast_to(landmarks.kinks, (count, landmarks.kinks.shape[1]))[:, 1:]
    minima = _minima_expected(ages, kinks) if policy.only_looks else np.zeros(count)

    def surveyed(assets: Rows, tests_in_a_life: Array) -> list[Survey]:
        def loss(rows: Rows, times: Array) -> Array:
            part = policy.rearranged(lambda value: value[assets[rows], None])
            return part.measures(times)[measure]

        grid = _grid(ages[assets], kinks[assets], tests_in_a_life)
        return _survey(loss, grid, None if levels is None else levels[assets])

    found: dict[int, Survey] = {}
    # Assets with many minima go together, so that they do not lengthen the others' scan.
    for assets in np.array_split(np.argsort(minima), -(-count // _ASSETS_AT_ONCE)):
        most = min(minima[assets].max(), _MOST_MINIMA)
        tests = np.arange(0.5, most, 1 / _POINTS_PER_MINIMUM) + np.zeros((len(assets), 1))
        found.update(zip(assets.tolist(), surveyed(assets, tests), strict=True))
    # Where minima are too many to scan them all, a window of them follows the answer.
    usual = np.arange(0.5, _MOST_MINIMA, 1 / _POINTS_PER_MINIMUM)
    around = np.arange(-_MINIMA_AROUND, _MINIMA_AROUND, 1 / _POINTS_PER_MINIMUM)
    for asset in np.flatnonzero(minima > _MOST_MINIMA).tolist():
        centre = 0.0
        for _ in range(_MOST_WINDOWS):
            last = found[asset]
            answer = last.longest if levels is not None and last.ranges else last.best
            before, centre = centre, ages[asset, _TYPICAL] / answer
            if abs(centre - before) < _MINIMA_AROUND / 2 or not _MOST_MINIMA / 2 < centre < 1e6:
                break
            # The usual points matter again only for a target's shorter or longer ranges.
            keeps_usual = levels is not None or centre < 2 * _MOST_MINIMA
            tests = np.union1d(usual, centre + around) if keeps_usual else centre + around
            found[asset] = surveyed(np.array([asset]), tests[None])[0]
    return [found[asset] for asset in range(count)]


def _minima_expected(ages: Array, kinks: Array) -> Array:
    """Estimate how many local minima there are: twice the steepest Weibull shape of the life.

    With a kink in the density there is no limit.
    """
    steepest = np.fmax(1 / np.diff(np.log(ages[:, _BULK]), axis=1).min(axis=1), 1)
    return np.where(((kinks > 0) & np.isfinite(kinks)).any(axis=1), np.inf, steepest)


def _grid(ages: Array, kinks: Array, tests_in_a_life: Array) -> Array:
    """Return the sorted intervals to scan, with a row for each asset."""
    typical = ages[:, _TYPICAL, None]
    parts = [typical * _MULTIPLES, ages[:, _LANDMARKS_SCANNED], kinks, typical / tests_in_a_life]
    for kink in kinks.T[..., None]:
        # A test that falls exactly on a kink makes a sharp minimum.
        tests = np.ceil(kink / typical * tests_in_a_life[:, ::4])
        parts.append(kink / np.maximum(tests, 1))
    grid = np.hstack(parts)
    return np.sort(np.where((grid > 1e-250) & (grid < 1e250), grid, typical), axis=1)


def _survey(loss: Loss, grid: Array, levels: Array | None) -> list[Survey]:
    """Return each asset's best minimum on `grid`, and its ranges within the level."""
    assets = np.arange(len(grid))
    values = loss(assets, grid)
    scanned = np.repeat(assets, grid.shape[1]), grid.ravel(), values.ravel()
    minima = local_minima(loss, grid, values, tolerance=1e-6)
    best, least, flanks = _polished(loss, *lowest(best_scanned(grid, values), *minima), grid[:, 0])
    tolerance = _NEAR_TOLERANCE if levels is None else _TARGET_TOLERANCE
    levels = (1 + NEAR_SHARE) * least if levels is None else levels

    def negated(at: Rows, times: Array) -> Array:
        return -loss(at, times)

    # A peak that seems to stay within the level may yet cross it between two points of the scan.
    within = np.where(values <= levels[:, None], -values, -np.inf)
    peak_rows, peak_times, depths = local_minima(negated, grid, within, tolerance=1e-6)
    points = np.hstack(
        [scanned, minima, [peak_rows, peak_times, -depths], [assets, best, least], flanks]
    )
    ranges = ranges_below(loss, points[:, np.lexsort((points[1], points[0]))], levels, tolerance)
    return [
        Survey(best.item(row), least.item(row), values.item(row, 0), ranges[row]) for row in assets
    ]


def _polished(loss: Loss, best: Array, least: Array, shortest: Array) -> tuple[Array, Array, Array]:
    """Return the polished best interval, its loss, and points on its flanks.

    The flanks lie close around where the parabola is 1% higher, which shortens that search.
    """
    assets = np.arange(len(best))
    shift, bend, _ = parabola(loss, best, _POLISHING_STEP, least)
    shift = np.clip(np.nan_to_num(shift), -_POLISHING_STEP, _POLISHING_STEP)
    reach = np.fmin(np.sqrt(2 * NEAR_SHARE * least / bend) * _POLISHING_STEP, 1)
    logs = np.column_stack([shift, reach[:, None] * _FLANKS])
    times = np.maximum(best[:, None] * np.exp(logs), shortest[:, None])
    heights = loss(assets, times)
    # At a kink the vertex is worse.
    is_smooth = heights[:, 0] <= least * (1 + 1e-12)
    flanks = [np.repeat(assets, len(_FLANKS)), times[:, 1:].ravel(), heights[:, 1:].ravel()]
    best, least = np.where(is_smooth, [times[:, 0], heights[:, 0]], [best, least])
    return best, least, np.array(flanks)
