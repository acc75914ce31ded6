from dataclasses import replace

import numpy as np
import pytest

import relopt
from relopt.optimizers.counter import Trace
from relopt.study.execution.jobs import Job
from relopt.study.snapshots import problem_snapshot
from relopt.study.study import Study
from relopt.study.tuning.result import checks_of

BASE = replace(problem_snapshot("p", relopt.load("standby-mtsf")), maximize=False)
CRASH = "crash"


def run_of(problem, label, number, outcome):
    """`outcome` is CRASH, or a final value (None if infeasible) and when it was found."""
    job = Job(problem, label, 1000, {number: 0})
    if outcome == CRASH:
        return job.failed("boom")[0]
    value, when = outcome
    violations = np.full(2, float(value is None))
    trace = Trace(np.array([1.0, when]), np.array([1e9, value or 0.0]), violations)
    found = {"value": value or 0.0, "feasible": value is not None, "trace": trace}
    return replace(job.failed("")[0], error=None, evaluations=1000, **found)


def study_of(*problems, reference=0.0, tolerance=1e-6):
    named = {f"p{index}": outcomes for index, outcomes in enumerate(problems)}
    return Study(
        budget=1000,
        seed=1,
        problems={
            name: replace(BASE, label=name, reference=reference, tolerance=tolerance)
            for name in named
        },
        optimizers=dict.fromkeys(problems[0]),
        skipped={},
        runs=[
            run_of(name, label, number, outcome)
            for name, outcomes in named.items()
            for label, group in outcomes.items()
            for number, outcome in enumerate(group)
        ],
    )


def ending(value, around=100, runs=10):
    return [(value, around + offset - (runs - 1) / 2) for offset in range(runs)]


def test_the_order_of_runs():
    best_first = [(-1, 800), (-1, 900), (5e-7, 10), (0, 20), (1, 900), (2, 5), (None, 2)]
    standings = study_of({"a": [*best_first, CRASH, (2, 700)]}).by_problem["p0"].standings
    assert standings["a"].tolist() == [0, 1, 2, 3, 4, 5, 6, 5]


@pytest.mark.parametrize("reference", [0.0, None])
def test_better_and_only_faster(reference):
    study = study_of({"a": ending(0), "b": ending(0, 300), "c": ending(1, 20)}, reference=reference)
    assert study.verdict() == [
        "p0: a and b are better than c; a is only faster than b (about 3 times sooner)."
    ]
    assert [pair.ground for pair in study.pairs["p0"]] == ["faster", "better", "better"]
    assert study.pairs["p0"][0].speedup == 3


def test_a_faster_optimizer_that_misses_more_often_is_said_to():
    study = study_of({"a": ending(0, runs=24) + ending(1, runs=6), "b": ending(0, 500, runs=30)})
    assert (
        "5 times sooner, but it got there in 24 of 30 runs against 30 of 30" in study.verdict()[0]
    )


@pytest.mark.parametrize("reference", [1e6, None])
def test_a_tolerance_finer_than_the_merge_holds(reference):
    outcomes = {"a": ending(1e6 + 1e-8), "b": ending(1e6 + 1e-5), "c": ending(1e6 + 1e-4)}
    study = study_of(outcomes, reference=reference, tolerance=1e-7)
    assert study.verdict() == ["p0: a is better than b and c; b is better than c."]


def test_a_near_miss_is_not_merged_with_the_target():
    outcomes = {"a": ending(1e6), "b": ending(1e6 + 1.01e-7)}
    assert study_of(outcomes, reference=1e6, tolerance=1e-7).pairs["p0"][0].ground == "better"


def test_a_crash_is_not_a_defeat():
    outcomes = {"a": ending(0), "b": ending(1), "c": [CRASH] * 10}
    study = study_of(outcomes, outcomes)
    assert study.verdict()[0] == (
        "p0: a is better than b; c failed in every run, and is not compared."
    )
    assert [pair[:2] for pair in study.pairs["p0"]] == [("a", "b")]
    assert list(study.ranking.mean_ranks) == ["a", "b"]


def test_some_crashes_neither_lose_nor_go_unsaid():
    outcomes = {"a": ending(1), "b": ending(1, runs=2) + [CRASH] * 8}
    study = study_of(outcomes, outcomes)
    assert study.pairs["p0"][0].p == 1
    assert "leaves out the failed runs of b (8 of 10)" in study.verdict()[0]
    assert study.summaries[1].median == 1
    assert study.ranking is None


def test_crashes_on_different_problems_leave_the_others_ranked():
    sound = {"a": ending(0), "b": ending(1), "c": ending(2), "d": ending(3)}
    study = study_of(sound | {"c": [CRASH]}, sound | {"d": [CRASH]})
    assert study.ranking.mean_ranks == {"a": 1, "b": 2}


def test_across_problems_speed_counts_and_is_named():
    faster = study_of(*[{"a": ending(0, 400), "b": ending(0)}] * 6)
    assert faster.verdict()[-1] == (
        "Across 6 problems: b is only faster than a (about 4 times sooner) "
        "(the sign test, p = 0.031)."
    )
    few = study_of(*[{"a": ending(0, 400), "b": ending(0)}] * 3)
    assert "better overall, though b ranks first on each" in few.verdict()[-1]
    every_pair = study_of(*[{"a": ending(0), "b": ending(1), "c": ending(2)}] * 12)
    assert "a is better than b and c; b is better than c (" in every_pair.verdict()[-1]


def test_ten_optimizers_fit_in_a_few_clauses():
    outcomes = {name: ending(0, 100 * (1 + place)) for place, name in enumerate("abcd")}
    outcomes |= {name: ending(1) for name in "efg"} | {name: ending(2) for name in "hij"}
    assert study_of(outcomes).verdict()[0].split("; ") == [
        "p0: a, b, c and d are better than e, f, g, h, i and j",
        "e, f and g are better than h, i and j",
        "a is only faster than b, c and d (about 2 to 4 times sooner)",
        "b is only faster than c (about 1.5 times sooner) and d (about 2 times sooner)",
        "c is only faster than d (about 1.3 times sooner)",
        "no evidence of a difference in the other pairs.",
    ]


def test_tuning_uses_the_same_order():
    study = study_of({"default": ending(0, 300), "tuned": ending(0)}, reference=None)
    (check,) = checks_of(study, same_settings=False)
    assert (check.outcome, check.p_holm) == ("better", study.pairs["p0"][0].p)
    crashed = study_of({"default": [CRASH] * 10, "tuned": ending(0)})
    assert checks_of(crashed, same_settings=False)[0].outcome == "no evidence"


def test_the_verdict_across_problems_tells_of_failed_runs():
    outcomes = {"a": [(1.0, 9), (1.0, 9), CRASH], "b": [(2.0, 9)] * 3}
    across = study_of(*[outcomes] * 6).verdict()[-1]
    assert "a is better than b" in across
    assert across.endswith("; this leaves out the failed runs of a (6 of 18), so it may mislead.")


def test_a_win_on_speed_says_how_often_the_slower_one_arrived():
    outcomes = {"a": [(0.0, 10)] * 10, "b": [(0.0, 30)] * 7 + [(1.0, 30)] * 3}
    assert study_of(outcomes).verdict() == [
        "p0: a is only faster than b "
        "(about 3 times sooner, and it got there in 10 of 10 runs against 7 of 10)."
    ]
