import pytest

from relopt import InputError, reproduce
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


def test_fitted_rates_close_the_gap_and_can_be_given_back(monkeypatch, cli):
    monkeypatch.setattr("relopt.papers.garg.RUNS", 2)
    monkeypatch.setattr("relopt.papers.garg.BUDGET", 50)
    tables = {table.title: table for table in reproduce("garg").papers["garg"].tables()}
    gaps = tables["How much of the gap comes from the stand-in rates"]
    assert gaps.rows[0][2] == pytest.approx(18.0540694546192)
    assert "of the gap comes from the stand-ins" in gaps.notes[0]
    rates = tables["The seven rates that the paper leaves out"].rows
    flags = [part for name, _, fitted in rates for part in ("--set", f"{name}={fitted}")]
    (paper,) = cli("reproduce", "garg", *flags, "--json").json["papers"]
    again = [f for f in paper["findings"] if "in the state model" in f["section"]]
    assert [f["recomputed"] for f in again] == pytest.approx([row[3] for row in gaps.rows])
    assert max(abs(f["recomputed"] - float(f["printed"])) for f in again) < 0.006
    assert paper["counts"]["reproduced"] == 0


@pytest.mark.parametrize(
    ("paper", "rates", "message"),
    [
        ("garg", {"alpha1": 2}, "none of the rates that garg omits: alpha, alpha5"),
        ("garg", {"beta": 0}, "must be above 0"),
        ("prawar", {"beta": 1}, "the rates that garg leaves out"),
    ],
)
def test_only_a_rate_that_the_paper_omits_can_be_set(paper, rates, message):
    with pytest.raises(InputError, match=message):
        reproduce(paper, set=rates)


def test_the_help_points_to_checking_other_tables(cli):
    assert "evaluate --table" in " ".join(cli("reproduce", "--help").out.split())
