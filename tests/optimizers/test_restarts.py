"""A plugin that returns early is started again, if that can give other points."""

import numpy as np
import pytest

import relopt


def evaluated(optimizer):
    seen = []
    problem = relopt.Problem.from_function(lambda x: seen.append(x) or x, variables={"x": (0, 1)})
    relopt.solve(problem, optimizer, budget=100)
    return seen


def brief(task, rng):
    task.evaluate([task.high]).cost[0] = -1  # the next start must not see this
    assert task.evaluate([task.high]).cost[0] == 1
    task.evaluate(rng.random((8, 1)))


@pytest.mark.parametrize(
    "optimizer",
    [
        brief,
        relopt.Optimizer("brief", brief),
        lambda task, rng: brief(task, np.random.default_rng()),
    ],
)
def test_each_start_pays_for_all_its_points(optimizer):
    seen = evaluated(optimizer)
    assert (len(seen), seen.count(1), len(set(seen))) == (100, 20, 81)


def test_a_start_that_repeats_by_chance_is_not_the_last():
    assert len(evaluated(lambda task, rng: task.evaluate([[rng.integers(2)]]))) == 100


def test_a_search_with_its_seed_written_in_is_paid_for_once():
    assert len(evaluated(lambda task, rng: brief(task, np.random.default_rng(42)))) == 10
