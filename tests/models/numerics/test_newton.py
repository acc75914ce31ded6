import numpy as np
import pytest

from relopt.models.numerics.newton import PRECISE, QUICK, newton_peak

MIXING = np.array([[30.0, 29.0], [0.0, 8.0]])


def skewed(point):
    """Greatest at 0, where its information is MIXING.T @ MIXING."""
    z = MIXING @ point
    return float((z - np.exp(z)).sum())


# The information is taken one step before the peak, and that step is up to `settled` long.
@pytest.mark.parametrize(
    ("rule", "place", "tolerance"), [(QUICK, 1e-6, 1e-2), (PRECISE, 1e-10, PRECISE.settled)]
)
def test_the_peak_and_covariance_of_a_skewed_ridge(rule, place, tolerance):
    start = np.array([0.04, -0.03])
    peak = newton_peak(skewed, start, skewed(start), np.eye(2) / 30, rule)
    assert peak.height == pytest.approx(-2, abs=1e-10)
    assert peak.point == pytest.approx([0, 0], abs=place)
    assert peak.axes @ peak.axes.T == pytest.approx(np.linalg.inv(MIXING.T @ MIXING), rel=tolerance)


@pytest.mark.parametrize("rule", [QUICK, PRECISE])
def test_a_saddle_is_no_peak(rule):
    assert newton_peak(lambda p: p[0] ** 2 - p[1] ** 2, np.zeros(2), 0.0, np.eye(2), rule) is None
