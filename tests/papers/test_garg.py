import pytest

from relopt import reproduce
from relopt.papers.reproduction import Statement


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
