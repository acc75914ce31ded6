import numpy as np
import pytest
from scipy import special

from relopt.models.lifetimes import Gamma, Weibull
from relopt.models.numerics.condensed import Terms, interpolated


def test_a_condensed_sum_is_the_whole_sum():
    rng = np.random.default_rng(0)
    places, counts = rng.normal(size=50_000), rng.integers(1, 4, 50_000).astype(float)
    few, weights = Terms(places, counts).condensed(3.0)
    assert few.size < 1000
    for term in (Weibull.log_survival, lambda shape, u: special.log_expit(shape * u)):
        assert weights @ term(3.0, few) == pytest.approx(counts @ term(3.0, places), rel=1e-12)


def test_interpolation_keeps_the_digits_of_both_tails():
    u = np.linspace(-20, 6, 25_000)
    found = interpolated(lambda places: Gamma.log_survival(5.0, places), u, 9.0)
    assert np.abs(found / Gamma.log_survival(5.0, u) - 1).max() < 1e-12
