"""How often the 10 to 90% range of remaining life from `wear` covers the truth.

Run as `python benchmarks/wear_coverage.py [SURVEYS]`. Each survey is simulated and given to
`relopt.wear` with no option. A range's coverage is the exact probability that it holds the life,
from the unit's true wear and rate. The target is 80%, and a mean outside 70 to 90% is a miss.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import tables
from scipy import stats

import relopt
from relopt.errors import InputError

SIZES = ((3, 4), (6, 5), (10, 10))  # units, and steps of each
TARGET = 0.7, 0.9


class Kind(NamedTuple):
    """A typical unit wears by 5 in the 5,000 hours of the survey, and fails at 10."""

    shape: float = 50  # of the wear in that time
    power: float = 1
    growth: float = 0  # The rate of wear rises by the factor exp(growth) in that time.
    spread: float = 0  # of the units' log rates
    gauge_sd: float = 0
    types: bool = False  # Every other unit wears at a quarter of the rate, and fails at 4.
    by_shape: bool = False  # Units differ in their shape, where the model has them differ in scale.

    def clock(self, hours):
        share = hours / 5000
        return (
            np.expm1(self.growth * share) / np.expm1(self.growth)
            if self.growth
            else share**self.power
        )


KINDS = {
    "plain": Kind(),
    "speeds up": Kind(power=2),
    "speeds up exponentially": Kind(growth=2),
    "slows down": Kind(power=0.6),
    "units differ": Kind(spread=0.4),
    "units differ in shape": Kind(spread=0.4, by_shape=True),
    "units differ, erratic wear": Kind(shape=8, spread=0.6),
    "types and limits": Kind(types=True),
    "noisy gauge": Kind(gauge_sd=0.4),
    "noisy gauge, even wear": Kind(shape=5000, gauge_sd=1),
    "speeds up, units differ": Kind(power=1.6, spread=0.3),
    "speeds up, noisy": Kind(power=1.6, gauge_sd=0.3),
    "units differ, noisy": Kind(spread=0.4, gauge_sd=0.3),
    "all at once": Kind(power=1.6, spread=0.3, gauge_sd=0.15, types=True),
}


def coverage(kind, units, steps, rng):
    """Return the coverage for each unit of one survey that has not failed."""
    hours = np.linspace(0, 5000, steps + 1)
    slow = kind.types & (np.arange(units) % 2 == 1)
    own = np.exp(rng.normal(0, kind.spread, units))
    shape = kind.shape * own**kind.by_shape
    scale, limit = np.where(slow, 1.25, 5) * own / shape, np.where(slow, 4.0, 10.0)
    worn = rng.gamma(np.outer(shape, np.diff(kind.clock(hours))), scale[:, None])
    wear = np.column_stack([np.zeros(units), worn.cumsum(axis=1)])
    table = {
        "Unit": np.repeat(range(units), steps + 1),
        "Hours": np.tile(hours, units),
        "Wear": (wear + rng.normal(0, kind.gauge_sd, wear.shape)).round(4).ravel(),
        "Limit": np.repeat(limit, steps + 1),
        "Asset type": np.repeat(np.where(slow, "slow", "fast"), steps + 1),
    }
    ranges = np.array([(it.life_10, it.life_90) for it in relopt.wear(table).remaining_life]).T
    margin, clock = limit - wear[:, -1], kind.clock(5000 + np.minimum(ranges, 1e6)) - 1
    failed_by = stats.gamma.sf(margin, np.maximum(shape * clock, 1e-300), scale=scale)
    return (failed_by[1] - failed_by[0])[margin > 0]


def main(surveys):
    warnings.simplefilter("ignore", relopt.ReloptWarning)
    tables.start("Survey", *(f"{units} units, {steps} steps each" for units, steps in SIZES))
    for name, kind in KINDS.items():
        cells = []
        for units, steps in SIZES:
            rng, found = np.random.default_rng([units, steps]), []
            for _ in range(surveys):
                try:
                    found.append(coverage(kind, units, steps, rng))
                except InputError as error:
                    tables.miss(f"{name}, {units} units: refused: {error}")
            every = np.concatenate(found)
            # Units of one survey share its fit, so the standard error is taken between surveys.
            mean = every.mean()
            error = np.linalg.norm([(each - mean).sum() for each in found]) / len(every)
            cells.append(f"{mean:.0%} ± {100 * error:.0f}")
            if not TARGET[0] <= mean <= TARGET[1]:
                tables.miss(f"{name}, {units} units: the range covers {mean:.0%}")
        tables.row(name, *cells)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
