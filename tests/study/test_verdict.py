import math
from dataclasses import replace

import numpy as np
import pytest

import relopt
from relopt.optimizers.counter import Trace
from relopt.study.execution.jobs import Job
from relopt.study.snapshots import OptimizerSnapshot, problem_snapshot
from relopt.study.study import Study
from relopt.study.tuning.result import checks_of

BASE = replace(problem_snapshot("p", relopt.load("standby-mtsf")), maximize=False)
BUILT_IN = OptimizerSnapshot(label="", fingerprint="", name="random", settings={})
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
        optimizers=dict.fromkeys(problems[0], BUILT_IN),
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
    assert standings["a"].tolist() == [0, 1, 2, 3, 4, 5, 6, 6, 5]


@pytest.mark.parametrize("reference", [0.0, None])
def test_better_and_faster(reference):
    study = study_of({"a": ending(0), "b": ending(0, 300), "c": ending(1, 20)}, reference=reference)
    assert study.verdict() == [
        "p0: a and b are better than c; a and b end equally well; a gets there 3 times sooner."
    ]
    assert [pair.ground for pair in study.pairs["p0"]] == ["faster", "better", "better"]
    assert study.pairs["p0"][0].speedup == 3


def test_a_faster_optimizer_that_misses_more_often_is_said_to():
    study = study_of({"a": ending(0, runs=24) + ending(1, runs=6), "b": ending(0, 500, runs=30)})
    assert study.verdict()[0].split("; ") == [
        "p0: a gets there 5 times sooner than b, but less often: in 24 of 30 runs against 30 of 30",
        "b has the better mean, since a few runs of a end worse (its worst is 1 against 0), "
        "and the test goes by ranks.",
    ]


def test_more_successes_are_said_where_the_order_of_runs_shows_nothing():
    study = study_of({"a": ending(0, runs=16) + ending(1, runs=14), "b": ending(0, 500, runs=30)})
    (pair,) = study.pairs["p0"]
    assert pair.winner is None and pair.solves_more == "b"
    assert pair.p_solved == pytest.approx(2 * math.comb(30, 14) / math.comb(60, 14))
    assert study.verdict() == [
        "p0: b reaches the target more often than a, in 30 of 30 runs against 16 of 30 "
        "(Fisher's p = 1.7e-05), but where a does, it is 5 times sooner."
    ]


def test_a_winner_with_the_worse_mean_is_explained():
    study = study_of({"ga": ending(2), "pso": ending(1, runs=9) + ending(50, runs=1)})
    assert study.verdict()[0].startswith("p0: pso is better than ga; ga has the better mean")
    assert "that of ga does to pso on p0" in study.comparison_table().notes[-1]


@pytest.mark.parametrize(
    ("winner", "bold", "why"),
    [
        (ending(50), ending(51, runs=9) + ending(1, runs=1), "a mean weighs how far apart"),
        (ending(1, runs=9) + ending(None, runs=1), ending(2), "b is feasible more often than a"),
        ([*ending(1, runs=9), CRASH], ending(2), "b is feasible more often than a"),
        (
            ending(1, runs=18) + ending(90, runs=1) + ending(None, runs=1),
            ending(2, runs=19) + ending(None, runs=1),
            "a mean leaves out the infeasible runs",
        ),
    ],
)
def test_the_verdict_says_why_the_bold_mean_is_not_the_winners(winner, bold, why):
    study = study_of({"a": winner, "b": bold})
    assert [cell.best for cell in study.comparison_table().rows[0][2:]] == [False, True]
    assert "a is better than b" in study.verdict()[0] and why in study.verdict()[0]


def test_a_bold_mean_is_explained_among_many_optimizers_and_problems():
    spoilt = {"a": ending(1, runs=9) + ending(50, runs=1), "b": ending(2)}
    crowd = {"b": ending(0.5, runs=4) + ending(2, runs=6), "c": ending(90), "d": ending(99)}
    (first, *_) = study_of(spoilt | crowd).verdict()
    assert "a ranks first" in first and "b has the better mean" in first
    many = study_of(spoilt, *[{"a": ending(1), "b": ending(2)}] * 5)
    assert "on p0 it beats one with a better mean" in many.verdict()[1]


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
    assert study.verdict()[1] == (
        "p0: a is better than b; c failed in every run, and is not compared."
    )
    assert [pair[:2] for pair in study.pairs["p0"]] == [("a", "b")]
    assert list(study.ranking.mean_ranks) == ["a", "b"]


def test_failing_on_its_bad_runs_gains_an_optimizer_nothing():
    plain = [(value, 9) for value in range(1, 61)]
    study = study_of({"plain": plain, "picky": plain[:18] + [CRASH] * 42})
    assert study.verdict() == [
        "p0: plain is better than picky; the failed runs of picky (42 of 60) rank last."
    ]
    assert np.isnan(study.summaries[1].median)
    assert [entry.best for entry in study.comparison_table().rows[0][2:]] == [True, False]


def test_crashes_on_different_problems_leave_the_others_ranked():
    sound = {"a": ending(0), "b": ending(1), "c": ending(2), "d": ending(3)}
    study = study_of(sound | {"c": [CRASH]}, sound | {"d": [CRASH]})
    assert study.ranking.mean_ranks == {"a": 1, "b": 2}


def test_across_problems_speed_counts_and_is_named():
    faster = study_of(*[{"a": ending(0, 400), "b": ending(0)}] * 6)
    assert faster.verdict()[0] == (
        "Across 6 problems: b ranks first; b and a end equally well; b gets there 4 times sooner "
        "(sign test, p = 0.0312)."
    )
    few = study_of(*[{"a": ending(0, 400), "b": ending(0)}] * 3)
    assert "b ranks first, with no evidence of being better overall (too few" in few.verdict()[0]


def test_a_clean_sweep_separates_neighbours():
    study = study_of(*[{name: ending(1 + place) for place, name in enumerate("abcde")}] * 11)
    assert {(test.p, test.p_holm) for test in study.ranking.sign_tests} == {(2**-10, 10 * 2**-10)}
    assert study.verdict() == [
        "Across 11 problems: a ranks first; a is better than b, c, d and e (sign test, p ≤ 0.00977).",
        "Problem by problem, a is unbeaten on 11 of 11, and beats every other on 11.",
        "The others, across problems: b is better than c, d and e; c is better than d and e; "
        "d is better than e.",
    ]


def test_five_lines_name_the_best_and_the_exceptions():
    usual = {name: ending(1 + place) for place, name in enumerate("abcdefgh")}
    odd = [usual | {"c": ending(0.5)}, usual | {"h": [CRASH]}]
    lines = study_of(*[usual] * 20, *odd).verdict()
    assert len(lines) == 5 and "a ranks first" in lines[0]
    assert lines[2] == "Exceptions to the lead of a: on p20, c is better."
    assert "p21" in lines[3]
    assert len(study_of(*[{"a": ending(1)}] * 9).verdict()) == 1


def test_of_many_optimizers_the_sentence_tells_of_the_first():
    outcomes = {name: ending(0, 100 * (1 + place)) for place, name in enumerate("abcd")}
    outcomes |= {name: ending(1) for name in "efg"} | {name: ending(2) for name in "hij"}
    study = study_of(outcomes)
    assert study.verdict()[0].split("; ") == [
        "p0: a ranks first",
        "a is better than e, f, g, h and 2 others",
        "a, b, c and d end equally well",
        "a gets there 2 to 4 times sooner than b, c and d.",
    ]
    assert "p0: Mann-Whitney tests" in str(study)


def test_tuning_uses_the_same_order():
    study = study_of({"default": ending(0, 300), "tuned": ending(0)}, reference=None)
    (check,) = checks_of(study, same_settings=False)
    assert (check.outcome, check.p_holm) == ("better", study.pairs["p0"][0].p)
    crashed = study_of({"default": [CRASH] * 10, "tuned": ending(0)})
    assert checks_of(crashed, same_settings=False)[0].outcome == "no evidence"


def test_a_win_on_speed_says_how_often_the_slower_one_arrived():
    outcomes = {"a": [(0.0, 10)] * 10, "b": [(0.0, 30)] * 7 + [(1.0, 30)] * 3}
    assert study_of(outcomes).verdict() == [
        "p0: a gets there 3 times sooner than b, and more often: in 10 of 10 runs against 7 of 10."
    ]


def test_with_a_few_more_optimizers_the_others_get_a_second_line():
    study = study_of({"a": ending(1), "b": ending(2), "c": ending(3), "d": ending(3)})
    assert study.verdict() == [
        "p0: a ranks first; a is better than b, c and d.",
        "The others: b is better than c and d; no evidence of a difference between c and d.",
    ]
