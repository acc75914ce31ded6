"""Proof tests played out on random lives, one renewal cycle to a run."""

import numpy as np

from relopt.arrays import Array
from relopt.errors import InputError
from relopt.models.domain import positive
from relopt.models.lifetimes import Lifetime
from relopt.models.policies.base import ScheduledPolicy
from relopt.models.simulation.sampling import SimulatedEstimate, estimate, noting_few_failures

_MOST_LIVES = 100_000_000


def simulate_proof_test(
    policy: ScheduledPolicy, interval: float, *, runs: int, seed: int
) -> dict[str, SimulatedEstimate]:
    """Simulate renewal cycles, which end at a test that renews or else at the repair."""
    positive(interval, "interval")
    rng, life = np.random.default_rng(seed), policy.distribution
    assert isinstance(life, Lifetime)
    numbers = {name: float(value) for name, value in policy.numbers.items()}
    if runs * numbers["count"] > _MOST_LIVES:
        raise InputError(
            f"a simulation draws up to {_MOST_LIVES:,} lives, one for each unit in each run; "
            "take fewer runs or units"
        )
    if policy.chosen["test_renews"] or numbers["count"] > 1:
        lives = _lives_of_group(life, int(numbers["count"]), numbers["beta"], runs, rng)
        group_life = np.sort(lives, axis=1)[:, -int(numbers["needed"])]
        tests = np.ones(runs)
        working = np.minimum(group_life, interval)
        failed = group_life < interval
        repairs = np.count_nonzero(lives < interval, axis=1)
    else:
        working = life.sample(rng, runs)
        tests = np.maximum(np.ceil(working / interval), 1)
        failed = np.ones(runs, dtype=bool)
        repairs = np.ones(runs)
    stopped = tests * numbers["test_time"] + np.where(failed, numbers["repair_time"], 0.0)
    down = tests * interval - working + stopped
    length = tests * interval + stopped
    cost = tests * numbers["test_cost"] + repairs * numbers["repair_cost"]
    estimates = {
        "unavailability": estimate(down, length).within(0, 1),
        "availability": estimate(working, length).within(0, 1),
        "cost_rate": estimate(cost + numbers["downtime_cost"] * down, length).within(0),
    }
    return noting_few_failures(estimates, failed)


def _lives_of_group(
    life: Lifetime, count: int, beta: float, runs: int, rng: np.random.Generator
) -> Array:
    """Draw lives by the beta-factor model: the common cause has `beta` of the hazard."""
    with np.errstate(divide="ignore"):
        own = rng.standard_exponential((runs, count)) / (1 - beta)
        common = rng.standard_exponential((runs, 1)) / beta
    return life.time_at_hazard(np.minimum(own, common))
