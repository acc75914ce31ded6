"""Inspection for defects, followed defect by defect."""

import numpy as np

from relopt.models.domain import positive
from relopt.models.policies.base import ScheduledPolicy
from relopt.models.simulation.sampling import SimulatedEstimate, estimate, proportion


def simulate_delay_time(
    policy: ScheduledPolicy, interval: float, *, runs: int, seed: int
) -> dict[str, SimulatedEstimate]:
    """Simulate the delay-time model. A run is one defect of a Poisson stream."""
    positive(interval, "interval")
    rng, numbers = np.random.default_rng(seed), policy.numbers
    gaps = rng.exponential(1 / numbers["defect_rate"], runs)
    # The schedule starts at a random phase, so that a short stream is not biased.
    appears = np.cumsum(gaps) + rng.uniform(0, interval)
    misses = rng.geometric(numbers["detection"], runs) - 1
    wait = interval - appears % interval + misses * interval
    fails = policy.distribution.sample(rng, runs) < wait
    repairs = np.where(fails, numbers["corrective_cost"], numbers["preventive_cost"])
    costs = repairs + numbers["inspection_cost"] * gaps / interval
    return {"cost_rate": estimate(costs, gaps).within(0), "failure_share": proportion(fails)}
