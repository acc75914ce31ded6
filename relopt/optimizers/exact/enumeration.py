"""Complete enumeration of a problem whose variables are all integers."""

import math
import time
from collections.abc import Sequence

import numpy as np

from relopt.arrays import Array, Indices
from relopt.optimizers.exact import Declined
from relopt.optimizers.running.watch import WatchedCounter
from relopt.problem.variables import Variable

MOST_POINTS = 100_000_000
# So few are enumerated whatever they cost: no search would take fewer.
_FEW_POINTS = 100
# Batches double up to this size, so that a slow model is noticed early.
_LARGEST_BATCH = 16_384
_SECONDS_BEFORE_FORECAST = 0.2


class IntegerGrid:
    """Every combination of some integer variables' values, numbered in mixed radix."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._lows = [variable.low for variable in variables]
        self._counts = [int(variable.high - variable.low) + 1 for variable in variables]
        self.size = math.prod(self._counts)

    def points(self, numbers: Indices) -> Array:
        values = np.empty((len(numbers), len(self._counts)))
        for column, (low, count) in enumerate(zip(self._lows, self._counts, strict=True)):
            numbers, step = np.divmod(numbers, count)
            values[:, column] = low + step
        return values


def enumerate_points(
    counter: WatchedCounter, grid: IntegerGrid, most_seconds: float = math.inf
) -> None:
    """Evaluate every point, in an order that spreads them out in case the run ends early.

    Raises Declined as soon as it is clear that this takes over `most_seconds` seconds.
    """
    # A golden-ratio stride spreads evenly, and one coprime to the size visits each point once.
    stride = int(0.618 * grid.size) + 1
    while math.gcd(stride, grid.size) > 1:
        stride += 1
    done, began = 0, time.perf_counter()
    while done < grid.size:
        numbers = np.arange(done, min(done + min(done + 1, _LARGEST_BATCH), grid.size))
        called = time.perf_counter()
        counter.evaluate(counter.space.encode(grid.points(numbers * stride % grid.size))[None])
        now, done = time.perf_counter(), done + len(numbers)
        forecast = (now - called) / len(numbers) * (grid.size - done)
        # The first call may pay for imports.
        is_clear = done > 1 and now - began > _SECONDS_BEFORE_FORECAST
        if is_clear and forecast > most_seconds and grid.size > _FEW_POINTS:
            raise Declined(f"listing its {grid.size:,} points would take about {forecast:,.0f} s")
