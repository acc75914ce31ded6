"""Ordinary mistakes give a caution and no false verdict, and a fair study gives no caution."""

import numpy as np
import pytest

import relopt


def bowl(centre=0.3, low=-1, high=1, size=3, **options):
    return relopt.Problem.from_function(
        lambda x: ((x - centre) ** 2).sum(axis=1),
        bounds=([low] * size, [high] * size),
        vectorized=True,
        reference=0,
        name="bowl",
        **options,
    )


def plain(task, rng):
    task.evaluate(rng.uniform(task.low, task.high, (task.remaining, task.dimensions)))


def written_in(task, rng, *, number=None, among=1):
    seed = number and number + int(rng.integers(among))
    plain(task, np.random.default_rng(seed))


def middle_first(task, rng):
    task.evaluate([(task.low + task.high) / 2])
    plain(task, rng)


def climber(task, rng):
    point = np.rint(rng.uniform(task.low, task.high))
    task.evaluate([point])
    while True:
        steps = point + np.vstack([np.eye(task.dimensions), -np.eye(task.dimensions)])
        point = steps[task.evaluate(steps).cost.argmin()]


def codes(study):
    return [caution.code for caution in study.cautions()]


@pytest.mark.parametrize("problem", [bowl(), bowl(3, -9, 9, integer=True)])
def test_copies_of_a_run_count_as_one(problem):
    pair = {"north": (written_in, {"number": 42}), "south": (written_in, {"number": 1})}
    study = relopt.compare(problem, pair, runs=30, budget=50)
    assert [(pair.p, pair.winner) for pair in study.pairs["bowl"]] == [(1, None)]
    assert codes(study) == ["runs-copied"] * 2 and "north" in study.to_dict()["cautions"][0]


def test_a_few_seeds_count_as_a_few_runs():
    study = relopt.compare(bowl(), (written_in, {"number": 1, "among": 2}), runs=20, budget=200)
    assert "count as 2," in study.cautions()[0]


def test_a_written_seed_does_not_win_across_problems_either():
    pair = {"north": (written_in, {"number": 42}), "south": (written_in, {"number": 1})}
    study = relopt.compare({str(i): bowl(0.3 + i / 1e3) for i in range(8)}, pair, runs=4, budget=9)
    assert study.ranking.p == 1 and "no evidence" in study.verdict()[0]


def test_an_unseeded_generator_is_noticed_and_the_store_remembers(tmp_path, no_report):
    for _ in range(2):
        study = relopt.compare(bowl(), [written_in, "cuckoo"], runs=10, budget=2000, out=tmp_path)
        assert study.pairs["bowl"][0].winner == "cuckoo" and len(study.runs) == 20
        assert codes(study) == ["not-repeatable"] and "written_in" in study.cautions()[0]
    assert codes(relopt.open_study(tmp_path)) == ["not-repeatable"]


def test_a_first_sample_is_not_compared():
    large = {"many": ("cuckoo", {"population": 200}), "lshade": "lshade", "plain": plain}
    study = relopt.compare(bowl(), large, runs=8, budget=40)
    assert not study.pairs["bowl"] and codes(study) == ["budget-below-population"] * 2
    assert study.verdict()[0].startswith("bowl: no winner; the budget ends within the first pop")


def test_a_published_functions_population_is_known():
    def wolves(objf, lb, ub, dim, SearchAgents_no, Max_iter):
        for _ in range(SearchAgents_no * Max_iter):
            objf(np.random.uniform(lb, ub, dim))  # noqa: NPY002

    assert codes(relopt.compare(bowl(), [wolves, plain], runs=4, budget=20)) == [
        "budget-below-population"
    ]
    assert codes(relopt.compare(bowl(), [wolves, plain], runs=4, budget=90)) == []


def test_an_optimum_in_the_middle_is_given_away():
    study = relopt.compare(bowl(0), [middle_first, plain], runs=10, budget=50)
    assert codes(study) == ["answer-given-away"] and "middle_first" in study.cautions()[0]


@pytest.mark.parametrize("runs", [2, 3, 30])
@pytest.mark.parametrize(
    "problem",
    [bowl(), bowl(1, 0, 1, 1, integer=True), bowl(2, 0, 9, 1, integer=True), bowl(1, 0, 3, integer=True), bowl(1)],
)  # fmt: skip
def test_a_fair_study_gets_no_caution(problem, runs):
    optimizers = [plain, middle_first, "fast-pso", "cuckoo"]
    if problem.variables[0].integer:
        optimizers[1] = climber
    assert codes(relopt.compare(problem, optimizers, runs=runs, budget=160)) == []
