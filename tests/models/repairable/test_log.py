import numpy as np
import pytest

from relopt.models.repairable.log import RepairLog, mean_cumulative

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


def test_mean_cumulative_against_its_definition():
    log = fleet().resampled(np.random.default_rng(0))
    found = mean_cumulative(log)
    failures = np.zeros((log.end.size, 26))
    np.add.at(failures, (log.system, log.age.astype(int)), log.count)
    failures = failures[:, found.age.astype(int)]
    watched = (log.start[:, None] < found.age) & (found.age <= log.end[:, None])
    at_risk = log.copies @ watched
    rise = log.copies @ failures / at_risk
    residuals = np.cumsum(watched * (failures - rise) / at_risk, axis=1)
    assert found.mean == pytest.approx(np.cumsum(rise))
    assert found.error**2 == pytest.approx(log.copies @ residuals**2)
    assert mean_cumulative(RepairLog.of("car", CAR)).error ** 2 == pytest.approx(np.arange(1, 19))
