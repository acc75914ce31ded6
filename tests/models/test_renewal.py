import numpy as np
import pytest
from scipy import special, stats

from relopt.models.lifetimes import Exponential, Gamma
from relopt.models.renewal import instantaneous_measures, renewal_function


def close(value, tolerance=1e-10):
    return pytest.approx(value, rel=tolerance, abs=0)


@pytest.mark.parametrize("shape", [0.5, 3])
def test_the_renewal_function_of_a_gamma_distribution(shape):
    times = np.array([0.01, 1, 7, 40, 1e4])
    expected = special.gammainc(shape * np.arange(1, 30_000)[:, None], times).sum(axis=0)
    assert renewal_function(Gamma(shape=shape, scale=1), times)[0] == close(expected, 1e-6)


@pytest.mark.parametrize("repair", [1e-3, 0.3, 1e4])
def test_point_availability_with_exponential_distributions(repair):
    times = np.array([0, 0.01, 1, 30, 2000])
    found = instantaneous_measures(
        times, life=Exponential(rate=0.02), repair=stats.expon(scale=1 / repair)
    )
    down = 0.02 / (0.02 + repair) * -np.expm1(-(0.02 + repair) * times)
    assert found["availability"] == pytest.approx(1 - down, abs=1e-7)
    assert found["maintainability"] == pytest.approx(-np.expm1(-repair * times))
    assert found["failure_rate"] == pytest.approx([0.02] * 5)


@pytest.mark.parametrize(("life", "repair"), [(0.5, 0.7), (6, 0.5)])
def test_point_availability_with_gamma_distributions(life, repair):
    times, cycles = np.array([0.1, 2, 9, 30]), np.arange(200)[:, None] * (life + repair)
    expected = (special.gammainc(cycles, times) - special.gammainc(cycles + life, times)).sum(
        axis=0
    )
    found = instantaneous_measures(
        times, life=Gamma(shape=life, scale=1), repair=Gamma(shape=repair, scale=1)
    )
    assert found["availability"] == pytest.approx(expected, abs=2e-7)
