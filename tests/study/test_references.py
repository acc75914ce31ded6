import pytest

import relopt
from relopt.study import runner


def test_a_missing_reference_is_supplied_and_kept(tmp_path, monkeypatch):
    problem = relopt.load("fyffe-single").with_parameters(weight_limit=170)
    # The report's pictures are slow, and not what is tested.
    monkeypatch.setattr("relopt.study.folder.write_contents", lambda *_: None)
    relopt.compare(problem, "random", runs=1, budget=20, out=tmp_path)
    monkeypatch.setattr(runner, "_optimum", lambda _: pytest.fail("it was proved again"))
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
