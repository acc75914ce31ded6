from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

from relopt.models.numerics.friedman import friedman_p


@pytest.mark.parametrize("seed", range(4))
def test_friedman_against_every_shuffle(seed):
    ranks = stats.rankdata(
        np.random.default_rng(seed).integers(0, 3, (4, 3)) + np.arange(3), axis=1
    )
    spreads = np.array(list(product(*map(permutations, ranks)))).sum(axis=1).var(axis=1)
    expected = (spreads >= ranks.sum(axis=0).var() - 1e-9).mean()
    assert friedman_p(ranks) == pytest.approx(expected)


def test_a_large_friedman_test_nears_the_chi_squared_distribution():
    values = np.random.default_rng(0).normal(size=(30, 8)) + np.linspace(0, 0.5, 8)
    expected = stats.friedmanchisquare(*values.T).pvalue
    assert 0.01 < expected < 0.9
    assert friedman_p(stats.rankdata(values, axis=1)) == pytest.approx(expected, abs=0.015)
