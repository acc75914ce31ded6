import numpy as np
import pytest

from relopt.models.fitting import Sample, fit_lifetime

DISTRIBUTIONS = ["weibull", "lognormal", "gamma", "exponential", "loglogistic", "uniform"]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_each_distribution_is_straight_on_its_paper(distribution):
    life = fit_lifetime(Sample.of([3, 5, 6, 11]), distribution).life
    paper, times = life.paper(), np.array([4.0, 5, 8, 10])
    failed = life.failure_probability(times)
    slopes = np.diff(paper.height(failed)) / np.diff(paper.across(times))
    assert slopes == pytest.approx(slopes[0])
    assert paper.probability(paper.height(failed)) == pytest.approx(failed)
