import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import relopt
from relopt.optimizers.counter import Trace
from relopt.study import statistics
from relopt.study.execution.jobs import Job
from relopt.study.snapshots import OptimizerSnapshot, problem_snapshot
from relopt.study.study import Study
from relopt.study.tables import results_table

BASE = problem_snapshot("p", relopt.load("standby-mtsf"))
BUILT_IN = OptimizerSnapshot(label="", fingerprint="", name="random", settings={})


def study_of(values, **problem):
    """Runs that end at these values by evaluation 40 of 100. None is an infeasible run."""
    runs = [
        Job("p", label, 100, {number: 0}).record(
            number,
            value=value or 0.0,
            feasible=value is not None,
            evaluations=100,
            undefined=0,
            seconds=0.0,
            x=[],
            front=None,
            error=None,
            trace=Trace(
                np.array([1.0, 40]), np.array([-5, value or 0.0]), np.full(2, float(value is None))
            ),
        )
        for label, group in values.items()
        for number, value in enumerate(group)
    ]
    record = replace(BASE, **{"reference": 10.0, "tolerance": 1e-6, **problem})
    return Study(
        budget=100,
        seed=1,
        problems={"p": record},
        optimizers=dict.fromkeys(values, BUILT_IN),
        skipped={},
        runs=runs,
    )


def test_mann_whitney_on_separate_samples_is_two_over_the_arrangements():
    p, effect = statistics.mann_whitney(np.arange(5.0), np.arange(5.0, 11))
    assert (p, effect) == pytest.approx((2 / math.comb(11, 5), 1))
    assert statistics.mann_whitney(np.array([1, 2, np.inf]), np.array([2, np.inf]))[
        1
    ] == pytest.approx(4 / 6)


def test_holm():
    assert statistics.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_friedman_and_nemenyi_against_their_formulas():
    scores = {
        str(i): {name: np.array([float(rank)]) for rank, name in enumerate("abc")}
        for i in range(10)
    }
    ranking = statistics.ranking(scores | {"other": {"d": np.array([0.0])}})
    assert ranking.mean_ranks == {"a": 1, "b": 2, "c": 3}
    assert ranking.p == pytest.approx(6 / 6**10)
    assert ranking.critical_difference == pytest.approx(2.343 * math.sqrt(0.2), rel=1e-3)
    assert list(ranking.post_hoc.values()) == pytest.approx([3 * 2 / 2**10] * 3)
    assert statistics.ranking(
        {p: {o: s[o] for o in "ab"} for p, s in scores.items()}
    ).p == pytest.approx(2 / 2**10)


@pytest.mark.parametrize("problem", [{}, {"reference": None, "tolerance": None}])
def test_rounding_noise_is_a_tie(problem):
    study = study_of({"a": [10.0] * 20, "b": [10 - 2e-13] * 20}, **problem)
    assert study.pairs["p"][0].p == 1
    assert "a tie" in study.verdict()[0]


def test_a_small_difference_in_unreliability_is_not_noise():
    study = study_of({"a": [1 - 1e-10] * 20, "b": [1 - 2e-10] * 20}, reference=None, tolerance=None)
    assert study.verdict() == ["p: a is better than b."]


def test_the_verdict():
    study = study_of(
        {
            "ga": np.linspace(1, 2, 10),
            "pso": np.linspace(5, 9, 10),
            "cuckoo": np.linspace(5.1, 9.1, 10),
        }
    )
    assert study.verdict() == [
        "p: cuckoo and pso are better than ga; no evidence of a difference between pso and cuckoo."
    ]
    assert study.pairwise()["winner"].tolist()[:2] == ["pso", "cuckoo"]


def test_infeasible_runs_rank_last_and_are_counted():
    study = study_of({"a": [10.0, 8.0, 6.0, None], "b": [None, None, None, 10.0]})
    first, second = study.summary().to_dict("records")
    expected = {
        "best": 10,
        "median": 7,
        "mean": 8,
        "sd": 2,
        "gap": 3,
        "feasible_share": 0.75,
        "success_rate": 0.25,
        "expected_evaluations": 340,
    }
    assert {name: first[name] for name in expected} == expected
    assert np.isnan([first["worst"], second["median"]]).all()
    assert "3 of 4 runs of b on p found nothing feasible, and rank last." in study.cautions()


def test_beating_a_proven_reference_is_flagged():
    assert "better than the proven reference" in study_of({"a": [10.1]}).cautions()[0]
    assert study_of({"a": [10.1]}).warnings[0].code == "proven-reference-beaten"
    assert not study_of({"a": [10 + 1e-7]}).cautions()


def test_three_tied_runs_against_three_cannot_be_significant():
    assert statistics.mann_whitney(np.zeros(3), np.ones(3)) == pytest.approx((0.1, 1))


def test_a_tie_near_zero_says_how_near():
    assert (
        "within 1e-12 of the best"
        in study_of(
            {"a": [-1e-40] * 9, "b": [-1e-20] * 9}, reference=None, tolerance=None
        ).verdict()[0]
    )


def test_a_reliability_near_one_is_not_printed_as_one():
    table = results_table(study_of({"a": [1 - 1.23e-8] * 3}, reference=None), "p", brief=True)
    assert table.rows[0][1] == "0.9999999877"


def test_the_verdict_says_when_no_result_could_have_been_significant():
    assert (
        "too few runs"
        in study_of({str(i): i + np.linspace(0.1, 0.9, 5) for i in range(6)}).verdict()[0]
    )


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


def test_many_separate_optimizers_all_differ_beyond_the_size_that_is_counted():
    pairs = statistics.pairwise({str(i): i + np.linspace(0, 0.5, 101) for i in range(33)})
    assert [pair.winner for pair in pairs] == [pair.first for pair in pairs]


@pytest.mark.parametrize("shift", [0.3, 0.6, 1.0, 9.0])
def test_a_large_samples_p_is_near_the_exact_one_or_safely_above(shift):
    generator = np.random.default_rng(2)
    first, second = generator.normal(size=101), generator.normal(shift, size=101)
    exact = stats.mannwhitneyu(first, second, method="exact").pvalue
    assert 0.8 * exact <= statistics.mann_whitney(first, second)[0] <= max(2 * exact, 1e-8)
