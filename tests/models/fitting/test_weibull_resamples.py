import numpy as np
import pytest
from scipy import optimize, stats

from relopt.models.fitting import Sample
from relopt.models.fitting.weibull_resamples import refit_weibulls


def test_each_row_has_the_maximum_of_its_own_likelihood():
    rng = np.random.default_rng(0)
    time = 100 * rng.weibull(2.2, 60)
    sample = Sample.of(time, rng.random(60) < 0.7, entry=time * rng.choice([0, 0.4], 60))
    counts = sample.resampled_counts(rng, 4)

    def loss(logs, weights):
        life = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        ended = np.where(sample.failed, life.logpdf(sample.time), life.logsf(sample.time))
        return -weights @ (ended - life.logsf(sample.entry))

    for weights, *found in zip(counts, *refit_weibulls(sample, counts, 2.0), strict=True):
        best = optimize.minimize(loss, [0.7, 4.6], args=(weights,))
        assert found == pytest.approx(np.exp(best.x), rel=1e-5)


def test_a_row_with_no_maximum_has_no_fit():
    counts = np.array([[1.0, 1, 1], [0, 0, 3], [3, 0, 0]])
    shapes, scales = refit_weibulls(Sample.of([10, 20, 30], [0, 1, 1]), counts, 2.0)
    assert np.isnan(shapes).tolist() == np.isnan(scales).tolist() == [False, True, True]
