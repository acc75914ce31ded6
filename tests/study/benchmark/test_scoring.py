"""Targets, scores and their intervals, against values worked by hand and SciPy's t tests."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.stats

import relopt
from relopt.optimizers.counter import Trace
from relopt.study import plan
from relopt.study.benchmark import archive, protocol
from relopt.study.benchmark.protocol import Cell
from relopt.study.benchmark.scoring import Scoreboard, stratified
from relopt.study.runner import run_plan

NAME = "bench-1-mixed-types-small-1"


@pytest.fixture(scope="module")
def study():
    return run_plan(protocol.plan_of("small", {NAME: relopt.load(NAME)}, plan.entrants("fast-pso")))


def test_targets_are_on_the_violation_and_then_on_the_unreliability(study):
    problem = replace(study.problems[NAME], reference=0.99)
    # Unreliabilities 50% and 0.9% above the reference's. The infeasible values count for nothing.
    steps = [(1, 0.999, 0.5), (20, 0.999, 0.05), (300, 0.985, 0), (1000, 0.98991, 0)]
    times = protocol.hitting_times(replace(study.runs[0], trace=Trace(*np.array(steps).T)), problem)
    assert times.tolist() == [20, 300, 300] + [300] * 4 + [1000] * 17 + [math.inf] * 10

    def area_after(evaluations):
        return math.log(3000 / evaluations) / math.log(30)

    assert protocol.area(times / 10) == pytest.approx(
        (1 + 6 * area_after(300) + 17 * area_after(1000)) / 34
    )


def test_cutting_a_run_down_keeps_its_score(study):
    for whole, cut in zip(study.runs, archive.cut_down(study).runs, strict=True):
        assert len(cut.trace.values) < len(whole.trace.values)
        times = [protocol.hitting_times(run, study.problems[NAME]) for run in (whole, cut)]
        assert np.array_equal(*times)


def test_an_estimate_is_students_for_one_cell_and_welchs_for_two():
    first, second = np.random.default_rng(1).normal([[0.3], [0.1]], [[0.1], [0.3]], (2, 5))
    for cells, peer in [
        ([first], scipy.stats.ttest_1samp(first, 0)),
        ([2 * first, -2 * second], scipy.stats.ttest_ind(first, second, equal_var=False)),
    ]:
        estimate = stratified(np.array(cells))
        assert estimate.p == pytest.approx(peer.pvalue)
        assert estimate.mean + estimate.margin == pytest.approx(peer.confidence_interval().high)


def test_the_weakest_family_is_where_others_do_better_and_not_the_hardest():
    def entry(*times):
        return SimpleNamespace(times=np.repeat(times, 5)[:, None, None] * np.ones((2, 34)))

    entries = {"mine": entry(200, 30), "rival": entry(290, 15)}
    board = Scoreboard(entries, [Cell("mixed-types", "small"), Cell("networks", "small")])
    assert board.by_family["mixed-types"]["mine"] < board.by_family["networks"]["mine"]
    assert board.weakest_family("mine") == "networks"

    grid = np.geomspace(10, 300, 20_001)
    assert board.curve("mine", grid).mean() == pytest.approx(board.scores["mine"], abs=1e-4)
