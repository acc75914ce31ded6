import numpy as np
import pytest
from scipy import stats

from relopt.models.fitting import Sample
from relopt.models.fitting.nonparametric_fit import NonparametricFit


def test_a_complete_sample_has_the_exact_binomial_bounds():
    exact = stats.binomtest(13, 20).proportion_ci(0.9)
    found = NonparametricFit(Sample.of(np.arange(1, 21)), 0.9).reliability_at(7.5)
    assert found == pytest.approx((0.65, *exact), rel=1e-9)


def test_nothing_is_estimated_beyond_the_records():
    fit = NonparametricFit(Sample.of([1, 2, 3], [1, 1, 0], count=[1, 1, 18]))
    assert fit.b_life(10).estimate == 2
    assert np.isnan([fit.b_life(50).estimate, fit.reliability_at(4).estimate]).all()
