"""The best proof-test interval, and all the intervals that keep a measure at or below a level.

Where a test only looks at a unit that wears out near one age, it is best that some test comes just
after that age. The curve then has a dip near age / j for each whole j. So the scan is even in the
logarithm of the interval, in that of the cumulative hazard, and also in age / interval.
"""

from typing import NamedTuple

import numpy as np

from relopt.arrays import Array
from relopt.models.minima import Loss, dips
from relopt.models.policies.proof_test import ProofTest
from relopt.models.roots import Rows, roots

NEAR = 1.01
# Of a typical life. The first and last stand for testing all the time and for never testing.
_MULTIPLES = np.array([1e-30, 1e-15, *np.geomspace(1e-9, 1e3, 37), 1e6, 1e20])
_LANDMARKS_SCANNED = [*range(0, 64, 8), *range(64, 89)]
# The landmarks between which most units fail, and the one by which 63% have.
_BULK, _TYPICAL = slice(68, 85), 80
_POINTS_PER_DIP, _MOST_DIPS, _DIPS_AROUND = 8, 100, 40
_ASSETS_AT_ONCE = 100
_POLISHING_STEP = 2e-5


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
    ripples = _ripples(ages) if policy.only_looks else np.zeros(count)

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
    # Of a very narrow law's many dips, those around the first answer are scanned as well.
    around = np.arange(-_DIPS_AROUND, _DIPS_AROUND, 1 / _POINTS_PER_DIP)
    for asset in np.flatnonzero(ripples > _MOST_DIPS).tolist():
        first = found[asset]
        answer = first.longest if levels is not None and first.ranges else first.best
        centre = ages[asset, _TYPICAL] / answer
        if _MOST_DIPS - _DIPS_AROUND < centre < 1e6:
            tests = np.append(np.arange(0.5, _MOST_DIPS, 1 / _POINTS_PER_DIP), centre + around)
            found[asset] = surveyed(np.array([asset]), tests[None])[0]
    return [found[asset] for asset in range(count)]


def _ripples(ages: Array) -> Array:
    """How many dips there may be: about twice the steepest Weibull shape that the law shows."""
    return np.asarray(np.fmax(1 / np.diff(np.log(ages[:, _BULK]), axis=1).min(axis=1), 1))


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
    points = np.hstack([scanned, dips(loss, grid, values, tolerance=1e-6)])
    rows, times, heights = points[:, np.lexsort((points[2], points[0]))]
    lowest = np.searchsorted(rows, assets)
    best, least = _polished(loss, times[lowest], heights[lowest], grid[:, 0])
    levels = NEAR * least if levels is None else levels

    def upside_down(at: Rows, times: Array) -> Array:
        return -loss(at, times)

    # A peak that seems to stay within the level may yet cross it between two points of the scan.
    within = np.where(values <= levels[:, None], -values, -np.inf)
    peak_rows, peak_times, depths = dips(upside_down, grid, within, tolerance=1e-6)
    points = np.hstack([points, [peak_rows, peak_times, -depths], [assets, best, least]])
    ranges = _ranges(loss, points[:, np.lexsort((points[1], points[0]))], levels)
    return [
        Survey(best.item(row), least.item(row), values.item(row, 0), ranges[row]) for row in assets
    ]


def _polished(loss: Loss, best: Array, least: Array, shortest: Array) -> tuple[Array, Array]:
    """The vertex of a parabola through points far enough apart for rounding not to matter."""
    assets = np.arange(len(best))
    below, above = loss(assets, best[:, None] * np.exp([-_POLISHING_STEP, _POLISHING_STEP])).T
    steps = np.nan_to_num((below - above) / (2 * (below - 2 * least + above)))
    vertex = np.maximum(best * np.exp(_POLISHING_STEP * np.clip(steps, -1, 1)), shortest)
    height = loss(assets, vertex[:, None])[:, 0]
    # At a kink the vertex is worse.
    is_smooth = height <= least * (1 + 1e-12)
    return np.where(is_smooth, vertex, best), np.where(is_smooth, height, least)


def _ranges(loss: Loss, points: Array, levels: Array) -> list[list[tuple[float, float]]]:
    """`points` has the asset, interval and loss of each point, in order of asset and interval."""
    rows, times, heights = points[0].astype(np.intp), points[1], points[2]
    inside = heights <= levels[rows]
    crosses = np.flatnonzero((inside[1:] != inside[:-1]) & (rows[1:] == rows[:-1]))

    def excess(at: Rows, intervals: Array) -> Array:
        # In logarithms the curve is nearly straight, so few steps are needed.
        return np.log(np.maximum(loss(at, intervals) / levels[at, None], 1e-300))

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
