import pytest

import relopt
from relopt.study import runner
from tests.study.helpers import SLOW, outcomes


def test_a_run_depends_on_its_identity_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = relopt.compare("standby-mtsf", ["cuckoo"], runs=3, budget=200)
    large = relopt.compare(
        ["bearing-tests", "standby-mtsf"], ["pso", "cuckoo"], runs=5, budget=200, jobs=2
    )
    assert outcomes(small) == outcomes(large, "cuckoo")[5:8]
    assert len({run.seed for run in large.runs}) == 20
    assert (
        relopt.solve("standby-mtsf", "pso", budget=200, seed=large.runs[10].seed).value
        == large.runs[10].value
    )
    assert not list(tmp_path.iterdir())


def test_entry_points_add_optimizers_and_problems(tmp_path, write, monkeypatch, cli):
    write(
        SLOW
        + "import relopt\nbowl = relopt.Problem.from_function(lambda x: x * x, variables={'x': (1, 1)})",
        "addon.py",
    )
    (tmp_path / "addon-1.dist-info").mkdir()
    write("Name: addon\nVersion: 1\n", "addon-1.dist-info/METADATA")
    write(
        "[relopt.optimizers]\nlazy = addon:slow\n[relopt.problems]\nmy-bowl = addon:bowl\n",
        "addon-1.dist-info/entry_points.txt",
    )
    monkeypatch.syspath_prepend(tmp_path)
    listed = cli("list", "--json").json
    assert (listed["optimizers"][-1], listed["problems"][-1]["name"]) == ("lazy", "my-bowl")
    assert [(r.key, r.value) for r in relopt.compare("my-bowl", "lazy", runs=1, budget=3).runs] == [
        (("my-bowl", "lazy", 1), 1)
    ]


def stepping(size):
    def search(task, rng):
        while True:
            task.evaluate(rng.uniform(task.low, task.high, (size, task.dimensions)))

    search.objectives = "any"
    return search


def test_an_instance_carries_no_state_between_runs():
    class Creeping:
        share = 0.0

        def search(self, task, rng):
            self.share += 0.1
            task.evaluate([task.low + self.share])

    assert len({run.value for run in relopt.compare("standby-mtsf", Creeping(), runs=3).runs}) == 1


def test_a_hypervolume_trace_does_not_depend_on_the_batches():
    single, batched = (
        relopt.solve("standby-front", stepping(n), budget=333).trace for n in (1, 100)
    )
    assert len(single.values) > 20
    assert [part.tolist() for part in single] == [part.tolist() for part in batched]


def test_a_missing_reference_is_supplied_and_kept(tmp_path, monkeypatch, no_report):
    problem = relopt.load("fyffe-single").with_parameters(weight_limit=170)
    relopt.compare(problem, "random", runs=1, budget=20, out=tmp_path)
    monkeypatch.setattr(runner, "quick_proof", lambda _: pytest.fail("it was proved again"))
    resumed = relopt.compare(problem, "random", runs=2, budget=20, out=tmp_path)
    for study in (resumed, relopt.open_study(tmp_path)):
        (snapshot,) = study.problems.values()
        assert snapshot.proven
        assert snapshot.reference == pytest.approx(0.9700, abs=5e-5)  # as published
        assert "supplied by exact" in str(study)
        assert "exact proved its optimum" in study.cautions()[0]


def test_exact_does_not_compete():
    study = relopt.compare("standby-mtsf", ["random", "exact"], runs=1, budget=20)
    assert "cannot compete at an evaluation budget" in study.skipped["standby-mtsf", "exact"]
    with pytest.raises(relopt.InputError, match="cannot compete at an evaluation budget"):
        relopt.tune("exact", "fyffe-single")
