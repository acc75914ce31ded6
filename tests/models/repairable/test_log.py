import numpy as np
import pytest

from relopt.models.repairable.log import RepairLog, mean_cumulative
from tests.models.repairable.logs import CAR, fleet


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
