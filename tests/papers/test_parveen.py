from relopt import reproduce


def test_parveen_with_its_files(cli, tmp_path):
    (paper,) = cli("reproduce", "parveen", "--json", "--out", tmp_path).json["papers"]
    assert [f["verdict"] for f in paper["findings"]] == ["illustrated"] * 5
    assert {path.suffix for path in tmp_path.iterdir()} == {".md", ".tex", ".png", ".pdf"}


def test_parveens_claims_can_fail(monkeypatch):
    monkeypatch.setattr("relopt.papers.parveen.DECAY", 0.0)
    assert [f.verdict for f in reproduce("parveen").findings] == ["not reproducible"] * 5
