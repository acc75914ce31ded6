"""Repair logs that several tests use."""

import numpy as np

from relopt.models.repairable.log import RepairLog

# The car of Ahn, Chae and Clark.
CAR = [202, 265, 363, 508, 571, 755, 770, 818, 868, 999, 1054, 1068, 1108, 1230, 1268, 1330, 1376, 1447]  # fmt: skip


def fleet(size=12):
    """Synthetic: late entry, tied ages, and systems that never fail."""
    rng, rows = np.random.default_rng(3), []
    for name in range(size):
        start, end = rng.choice([0, 3, 8]), rng.integers(10, 25)
        rows += [(name, age, 1, start) for age in rng.integers(start + 1, end + 1, rng.poisson(2))]
        rows.append((name, end, 0, start))
    return RepairLog.of(*np.array(rows).T)
