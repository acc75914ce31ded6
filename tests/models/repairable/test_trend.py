"""The tests of a log, on simulated logs. benchmarks/false_alarms.py has more of them."""

import numpy as np
import pytest

from relopt.models.repairable.log import RepairLog
from relopt.models.repairable.trend import laplace_trend, p_of_groups


def simulated(rng, machines, bursts, *, size=1, shape=1):
    system = np.repeat(np.arange(machines), rng.poisson(bursts, machines))
    sizes = rng.geometric(1 / size, system.size)
    ages = np.repeat(rng.random(system.size) ** (1 / shape), sizes)
    ages = (ages + rng.uniform(0, 0.003, ages.size)) % 1
    system = np.append(np.repeat(system, sizes), np.arange(machines))
    return RepairLog.of(
        system, np.append(ages, np.ones(machines)), np.arange(system.size) < ages.size
    )


@pytest.mark.parametrize(("machines", "bursts"), [(1, 25), (12, 4)])
def test_bursts_are_no_trend_and_wear_still_is(machines, bursts):
    rng = np.random.default_rng(1)

    def alarms(runs, **how):
        logs = (simulated(rng, machines, bursts, **how) for _ in range(runs))
        return np.mean([laplace_trend(log).p < 0.05 for log in logs])

    assert 0.015 < alarms(200, size=3) < 0.09
    assert alarms(50, shape=2.2) > 0.85


def test_bursts_make_no_groups():
    rng = np.random.default_rng(1)
    p = np.array([p_of_groups(simulated(rng, 12, 5, size=3), np.arange(12) % 2) for _ in range(60)])
    assert (p < 0.01).sum() <= 2
