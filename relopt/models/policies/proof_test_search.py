"""The best proof-test interval, and all the intervals that keep a measure at or below a level.

Where a test only looks at a unit that wears out near one age, it is best that some test comes just
after that age. The curve then has a dip near age / j for each whole j. So the scan is even in the
logarithm of the interval, in that of the cumulative hazard, and also in age / interval.
"""

from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.models.numerics.minima import Loss, local_minima
from relopt.models.numerics.roots import Rows, roots
from relopt.models.policies.proof_test import ProofTest

NEAR = 1.01
# Of a typical life. The first and last stand for testing all the time and for never testing.
_MULTIPLES = np.array([1e-30, 1e-15, *np.geomspace(1e-9, 1e3, 37), 1e6, 1e20])
_LANDMARKS_SCANNED = [*range(0, 64, 8), *range(64, 89)]
# The landmarks between which most units fail, and the one by which 63% have.
_BULK, _TYPICAL = slice(68, 85), 80
_POINTS_PER_DIP, _MOST_DIPS, _DIPS_AROUND = 8, 100, 40
_MOST_WINDOWS = 4
_ASSETS_AT_ONCE = 100
_POLISHING_STEP = 2e-5
# How closely, as a share of the level, the end of a range is on it.
_NEAR_TOLERANCE, _TARGET_TOLERANCE = 1e-8, 1e-12
_FLANKS = np.array([-1.05, -1, -0.95, 0.95, 1, 1.05])


class Survey(NamedTuple):
    """What one asset's curve is like."""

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

    Without `levels`, each asset's level is 1% above its least.
    """
    if count == 1:
        policy = policy.rearranged(np.squeeze)  # scalars need no indexing at each step
    landmarks = policy.landmarks()
    ages = np.broadcast_to(landmarks.ages, (count, landmarks.ages.shape[1]))
    kinks = np.broadcast_to(landmarks.kinks, (count, landmarks.kinks.shape[1]))[:, 1:]
    ripples = _ripples(ages, kinks) if policy.only_looks else np.zeros(count)

    def surveyed(assets: Rows, tests_in_a_life: Array) -> list[Survey]:
        def loss(rows: Rows, times: Array) -> Array:
            part = policy.rearranged(lambda value: value[assets[rows], None])
            return part.measures(times)[measure]

        grid = _grid(ages[assets], kinks[assets], tests_in_a_life)
        return _survey(loss, grid, None if levels is None else levels[assets])

    found: dict[int, Survey] = {}
    # Assets with many dips go together, so that they do not lengthen the others' scan.
    for assets in np.array_split(np.argsort(ripples), -(-count // _ASSETS_AT_ONCE)):
        most = min(ripples[assets].max(), _MOST_DIPS)
        tests = np.arange(0.5, most, 1 / _POINTS_PER_DIP) + np.zeros((len(assets), 1))
        found.update(zip(assets.tolist(), surveyed(assets, tests), strict=True))
    # Where dips are too many to scan them all, a window of them follows the answer.
    usual = np.arange(0.5, _MOST_DIPS, 1 / _POINTS_PER_DIP)
    around = np.arange(-_DIPS_AROUND, _DIPS_AROUND, 1 / _POINTS_PER_DIP)
    for asset in np.flatnonzero(ripples > _MOST_DIPS).tolist():
        centre = 0.0
        for _ in range(_MOST_WINDOWS):
            last = found[asset]
            answer = last.longest if levels is not None and last.ranges else last.best
            before, centre = centre, ages[asset, _TYPICAL] / answer
            if abs(centre - before) < _DIPS_AROUND / 2 or not _MOST_DIPS / 2 < centre < 1e6:
                break
            # The usual points matter again only for a target's shorter or longer ranges.
            keeps_usual = levels is not None or centre < 2 * _MOST_DIPS
            tests = np.union1d(usual, centre + around) if keeps_usual else centre + around
            found[asset] = surveyed(np.array([asset]), tests[None])[0]
    return [found[asset] for asset in range(count)]


def _ripples(ages: Array, kinks: Array) -> Array:
    """How many dips there may be: twice the law's steepest Weibull shape, or no end with a kink."""
    steepest = np.fmax(1 / np.diff(np.log(ages[:, _BULK]), axis=1).min(axis=1), 1)
    return np.where(((kinks > 0) & np.isfinite(kinks)).any(axis=1), np.inf, steepest)


def _grid(ages: Array, kinks: Array, tests_in_a_life: Array) -> Array:
    typical = ages[:, _TYPICAL, None]
    parts = [typical * _MULTIPLES, ages[:, _LANDMARKS_SCANNED], kinks, typical / tests_in_a_life]
    for kink in kinks.T[..., None]:
        tests = np.ceil(kink / typical * tests_in_a_life[:, ::4])
        parts.append(kink / np.maximum(tests, 1))
    grid = np.hstack(parts)
    return np.sort(np.where((grid > 1e-250) & (grid < 1e250), grid, typical), axis=1)


def _survey(loss: Loss, grid: Array, levels: Array | None) -> list[Survey]:
    assets = np.arange(len(grid))
    values = loss(assets, grid)
    scanned = np.repeat(assets, grid.shape[1]), grid.ravel(), values.ravel()
    points = np.hstack([scanned, local_minima(loss, grid, values, tolerance=1e-6)])
    rows, times, heights = points[:, np.lexsort((points[2], points[0]))]
    lowest = np.searchsorted(rows, assets)
    best, least, flanks = _polished(loss, times[lowest], heights[lowest], grid[:, 0])
    tolerance = _NEAR_TOLERANCE if levels is None else _TARGET_TOLERANCE
    levels = NEAR * least if levels is None else levels

    def upside_down(at: Rows, times: Array) -> Array:
        return -loss(at, times)

    # A peak that seems to stay within the level may yet cross it between two points of the scan.
    within = np.where(values <= levels[:, None], -values, -np.inf)
    peak_rows, peak_times, depths = local_minima(upside_down, grid, within, tolerance=1e-6)
    points = np.hstack([points, [peak_rows, peak_times, -depths], [assets, best, least], flanks])
    ranges = _ranges(loss, points[:, np.lexsort((points[1], points[0]))], levels, tolerance)
    return [
        Survey(best.item(row), least.item(row), values.item(row, 0), ranges[row]) for row in assets
    ]


def _polished(loss: Loss, best: Array, least: Array, shortest: Array) -> tuple[Array, Array, Array]:
    """The vertex of a parabola through points far enough apart for rounding not to matter.

    With it come points close around where the parabola is 1% higher, which shorten that search.
    """
    assets = np.arange(len(best))
    below, above = loss(assets, best[:, None] * np.exp([-_POLISHING_STEP, _POLISHING_STEP])).T
    bend = below - 2 * least + above
    shift = np.clip(np.nan_to_num((below - above) / (2 * bend)), -1, 1) * _POLISHING_STEP
    reach = np.fmin(np.sqrt(2 * (NEAR - 1) * least / bend) * _POLISHING_STEP, 1)
    logs = np.column_stack([shift, reach[:, None] * _FLANKS])
    times = np.maximum(best[:, None] * np.exp(logs), shortest[:, None])
    heights = loss(assets, times)
    # At a kink the vertex is worse.
    is_smooth = heights[:, 0] <= least * (1 + 1e-12)
    flanks = [np.repeat(assets, len(_FLANKS)), times[:, 1:].ravel(), heights[:, 1:].ravel()]
    best, least = np.where(is_smooth, [times[:, 0], heights[:, 0]], [best, least])
    return best, least, np.array(flanks)


def _ranges(
    loss: Loss, points: Array, levels: Array, tolerance: float
) -> list[list[tuple[float, float]]]:
    """`points` has the asset, interval and loss of each point, in order of asset and interval."""
    rows, times, heights = points[0].astype(np.intp), points[1], points[2]
    inside = heights <= levels[rows]
    crosses = np.flatnonzero((inside[1:] != inside[:-1]) & (rows[1:] == rows[:-1]))

    def excess(at: Rows, intervals: Array) -> Array:
        # In logarithms the curve is nearly straight, so few steps are needed.
        logs = np.log(np.maximum(loss(at, intervals) / levels[at, None], 1e-300))
        return np.where(np.abs(logs) < tolerance, 0.0, logs)

    found = roots(excess, rows[crosses], times[crosses], times[crosses + 1])
    # No root is found where an end of the bracket is on the level, to rounding.
    gaps = np.abs(heights - levels[rows])
    nearer = np.where(gaps[crosses] < gaps[crosses + 1], times[crosses], times[crosses + 1])
    found = np.where(np.isnan(found), nearer, found)
    firsts = np.searchsorted(rows, np.arange(len(levels)))
    ends: list[list[float]] = [[0.0] if inside[first] else [] for first in firsts]
    for row, time in zip(rows[crosses].tolist(), found.tolist(), strict=True):
        ends[row].append(time)
    return [list(zip(own[::2], [*own[1::2], np.inf], strict=False)) for own in ends]
