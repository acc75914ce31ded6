"""Condition monitoring of degradation, followed unit by unit and reading by reading."""

import numpy as np

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.policies.wear import GammaWear
from relopt.models.simulation.sampling import SimulatedEstimate, estimate, proportion

_MOST_READINGS = 1e9
# Places a failure to within 6e-8 of an interval.
_HALVINGS = 24


def simulate_wear(
    policy: GammaWear, interval: float, threshold: float, *, runs: int, seed: int
) -> dict[str, SimulatedEstimate]:
    """Simulate gamma-process degradation. A run is one unit, from new until it is replaced."""
    given = {name: float(value) for name, value in policy.numbers.items()}
    shape, level = given["shape_rate"] * interval, given["failure_level"]
    if not (interval > 0 and 0 <= threshold <= level):
        raise InputError("needs an interval above 0, and a threshold from 0 to the failure level")
    if max(runs, 1000) * (threshold / given["scale"] + 1) > _MOST_READINGS * shape:
        raise InputError(
            "a unit is read too often to simulate; take fewer runs or a longer interval"
        )
    rng = np.random.default_rng(seed)
    before, wear, readings = np.zeros(runs), np.zeros(runs), np.zeros(runs)
    running = np.arange(runs)
    while len(running):
        before[running] = wear[running]
        wear[running] += rng.gamma(shape, given["scale"], len(running))
        readings[running] += 1
        running = running[wear[running] < threshold]

    failed, down = wear >= level, np.zeros(runs)
    down[failed] = interval * (1 - _crossing(rng, shape, before[failed], wear[failed], level))
    costs = np.where(failed, given["corrective_cost"], given["preventive_cost"])
    lengths = readings * interval
    if policy.hidden:
        costs += given["downtime_cost"] * down
    else:
        lengths -= down
        # A failure that shows itself ends the cycle before the next reading.
        readings[failed] -= 1
    return {
        "cost_rate": estimate(costs + given["inspection_cost"] * readings, lengths).within(0),
        "failure_probability": proportion(failed),
    }


def _crossing(
    rng: np.random.Generator, shape: float, before: Array, after: Array, level: float
) -> Array:
    """Draw when in its last interval each unit failed, as a share of it, by a gamma bridge.

    Given the wear at both ends of a stretch, the share that falls in its first half is beta.
    """
    start, width = np.zeros(len(before)), 1.0
    for _ in range(_HALVINGS):
        width /= 2
        middle = before + (after - before) * rng.beta(shape * width, shape * width, len(before))
        early = middle >= level
        before, after = np.where(early, before, middle), np.where(early, middle, after)
        start[~early] += width
    return start + width / 2
