"""Overhauls with imperfect repairs in between, followed failure by failure."""

import numpy as np

from relopt.errors import InputError
from relopt.models.domain import positive
from relopt.models.policies.overhaul import Overhaul
from relopt.models.simulation.sampling import SimulatedEstimate, estimate

_MOST_FAILURES, _MOST_IN_A_RUN = 300_000_000, 100_000


def simulate_overhaul(
    policy: Overhaul, interval: float, *, runs: int, seed: int
) -> dict[str, SimulatedEstimate]:
    """Simulate Kijima's virtual-age model. A run is one system, from new to its overhaul."""
    positive(interval, "interval")
    rng, numbers = np.random.default_rng(seed), policy.numbers
    shape, kept = policy.distribution.shape, 1 - numbers["effectiveness"]
    failures, running = np.zeros(runs), np.arange(runs)
    clock, age = np.zeros(runs), np.zeros(runs)
    for _ in range(min(_MOST_IN_A_RUN, max(_MOST_FAILURES // runs, 100))):
        # The time to the next failure by inversion, in units of the Weibull scale.
        run = (age**shape + rng.exponential(size=len(running))) ** (1 / shape) - age
        clock = clock + run
        age = age + kept * run if policy.rule == "kijima-1" else kept * (age + run)
        in_time = clock < interval / policy.distribution.scale
        running, clock, age = running[in_time], clock[in_time], age[in_time]
        failures[running] += 1
        if not len(running):
            costs = numbers["overhaul_cost"] + numbers["repair_cost"] * failures
            return {
                "cost_rate": estimate(costs, interval).within(0),
                "failures": estimate(failures).within(0),
            }
    raise InputError("there are too many failures to simulate; shorten the interval")
