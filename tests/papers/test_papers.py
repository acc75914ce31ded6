import pytest

from relopt import reproduce
from relopt.papers.reproduction import Printed, Statement


@pytest.mark.parametrize(
    ("printed", "value", "verdict"),
    [
        ("0.028", 0.0284, "reproduced"),
        ("0.028", 0.0274, "differs"),
        ("0.0280", 0.0284, "differs"),
        ("147.45", 147.456, "reproduced"),
        ("4.54E-05", 4.5e-5, "differs"),
        ("1", float("nan"), "differs"),
    ],
)
def test_a_verdict_follows_from_the_printed_precision(printed, value, verdict):
    assert Printed("x", printed, value).judged()[0] == verdict


def test_garg(monkeypatch):
    # Nothing below depends on the number of runs, or on their length.
    monkeypatch.setattr("relopt.papers.garg.RUNS", 2)
    monkeypatch.setattr("relopt.papers.garg.BUDGET", 200)
    findings = reproduce("garg").findings
    assert {f.verdict for f in findings if f.printed} == {"not reproducible"}
    bounds = [f for f in findings if f.item.startswith("eq. 2 can")]
    assert [(f.recomputed[-5:], f.verdict) for f in bounds] == [
        (b, "differs") for b in ("0.806", "0.844", "0.725")
    ]
    assert [f.recomputed for f in findings if f.printed == "0.456714"][1] == pytest.approx(
        18.0540694546192
    )
    rankings = [f for f in findings if " beats " in f.item]
    assert len(rankings) == 6
    assert all("does not refute" in f.reason for f in rankings)  # two runs can show nothing


def test_a_ranking_that_holds_on_our_rates_is_no_reproduction(monkeypatch):
    monkeypatch.setattr("relopt.papers.garg.RUNS", 2)
    monkeypatch.setattr("relopt.papers.garg.BUDGET", 50)
    monkeypatch.setattr(
        "relopt.papers.garg.Statement",
        lambda item, seen, holds, **rest: Statement(item, seen, holds or "beats" in item, **rest),
    )
    counts = reproduce("garg").counts
    assert (counts["reproduced"], counts["illustrated"]) == (0, 6)


def test_prawar():
    findings = reproduce("prawar").findings
    closed = [f.recomputed for f in findings[8:13]]
    assert closed == pytest.approx(
        [575368653.4286, 0.8805302852071, 0.0804114739291, 0.09917514444148, 165586.057877],
        rel=1e-11,
    )
    assert {f.verdict for f in findings[:16]} == {"differs"}
    assert (findings[16].verdict, findings[16].recomputed) == (
        "reproduced",
        pytest.approx(167157.2241, abs=1e-4),
    )


def test_waziri():
    verdicts = {}
    result = reproduce("waziri")
    for f in result.findings:
        verdicts.setdefault((f.section.split(":")[0], f.item.split(",")[0]), []).append(
            f.verdict in ("reproduced", "explained")
        )
    counts = result.to_dict()["papers"][0]["counts"]
    assert counts == result.counts
    assert (counts["reproduced"], counts["differs"], counts["explained"]) == (33, 67, 70)
    assert "reproduced 33, differs 67, not reproducible 0; explained 70" in str(result)
    assert sum(len(cells) for (_, how), cells in verdicts.items() if how == "stated") == 100
    assert all(all(cells) for (_, how), cells in verdicts.items() if how == "explaining")
    assert [
        column for (column, how), cells in verdicts.items() if how == "stated" and all(cells)
    ] == ["Table 2, r", "Table 2, IA", "Table 2, IR"]


def test_information():
    differing = {
        f.item: f.recomputed for f in reproduce("information").findings if f.verdict != "reproduced"
    }
    expected = {
        "mean life": 126562.5,
        "normal table value": 0.4793,
        "chance of failure": 0.0207,
        "times better": 8100,
    }
    assert differing == pytest.approx(expected, rel=5e-3)


def test_parveen_with_its_files(cli, tmp_path):
    (paper,) = cli("reproduce", "parveen", "--json", "--out", tmp_path).json["papers"]
    assert [f["verdict"] for f in paper["findings"]] == ["illustrated"] * 5
    assert {path.suffix for path in tmp_path.iterdir()} == {".md", ".tex", ".png", ".pdf"}


def test_parveens_claims_can_fail(monkeypatch):
    monkeypatch.setattr("relopt.papers.parveen.DECAY", 0.0)
    assert [f.verdict for f in reproduce("parveen").findings] == ["not reproducible"] * 5


def test_the_result_is_what_the_command_gives(cli, tmp_path):
    result = reproduce("information")
    assert cli("reproduce", "information").out == f"{result}\n"
    page = tmp_path / "page.html"
    assert cli("reproduce", "information", "--json", "--html", page).json == result.to_dict()
    assert page.read_text(encoding="utf-8").count("<img") == len(result.figures) == 2
    table = result.to_frame().set_index("item")
    assert (table["printed"].dtype, table["recomputed"].dtype) == (float, float)
    assert table.loc["mean life", "printed"] == 12656
