from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

from relopt.study import statistics


@pytest.mark.parametrize("seed", range(12))
def test_tied_rank_sums_against_every_split(seed):
    generator = np.random.default_rng(seed)
    first, second = (generator.integers(0, 4, generator.integers(1, 8)) for _ in range(2))
    ranks = stats.rankdata(np.concatenate([first, second]))
    sums = np.array([sum(chosen) for chosen in combinations(ranks, len(first))])
    observed = ranks[: len(first)].sum()
    expected = min(1, 2 * min((sums <= observed).mean(), (sums >= observed).mean()))
    assert statistics.mann_whitney(first, second)[0] == pytest.approx(expected, rel=1e-12)


def test_untied_rank_sums_against_scipy():
    generator = np.random.default_rng(1)
    first, second = generator.normal(size=30), generator.normal(1, size=41)
    peer = stats.mannwhitneyu(second, first, method="exact")
    expected = peer.pvalue, peer.statistic / (30 * 41)
    assert statistics.mann_whitney(first, second) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("runs", "solved", "error"),
    [(10, (10, 6), 1e-12), (50, (45, 36), 1e-12), (120, (99, 87), 8e-3)],
)
def test_two_outcomes_give_fishers_exact_test(runs, solved, error):
    first, second = (np.repeat([0.0, 1.0], [hits, runs - hits]) for hits in solved)
    expected = stats.fisher_exact([[hits, runs - hits] for hits in solved]).pvalue
    assert statistics.mann_whitney(first, second)[0] == pytest.approx(expected, abs=error)


@pytest.mark.parametrize("seed", range(4))
def test_friedman_against_every_shuffle(seed):
    ranks = stats.rankdata(
        np.random.default_rng(seed).integers(0, 3, (4, 3)) + np.arange(3), axis=1
    )
    spreads = np.array(list(product(*map(permutations, ranks)))).sum(axis=1).var(axis=1)
    expected = (spreads >= ranks.sum(axis=0).var() - 1e-9).mean()
    assert statistics.friedman_p(ranks) == pytest.approx(expected)


def test_a_large_friedman_test_nears_the_chi_squared_law():
    values = np.random.default_rng(0).normal(size=(30, 8)) + np.linspace(0, 0.5, 8)
    expected = stats.friedmanchisquare(*values.T).pvalue
    assert 0.01 < expected < 0.9
    assert statistics.friedman_p(stats.rankdata(values, axis=1)) == pytest.approx(
        expected, abs=0.015
    )
