from pathlib import Path

import pytest

import relopt

EXAMPLE = Path(__file__).parents[3] / "examples" / "series-claims.csv"
TABLES = Path(__file__).parent / "tables"
ROUNDING = "rounding could explain it"


def test_the_infeasible_series_point(cli):
    listed, rounded, exact = cli("evaluate", "rrap-series", "--table", EXAMPLE, "--json").json[
        "rows"
    ]
    assert listed["values"]["reliability"] == pytest.approx(0.9316863656, abs=1e-10)
    assert listed["slack"]["cost <= cost_limit"] == pytest.approx(-0.0068, abs=5e-5)
    assert rounded["slack"]["cost <= cost_limit"] == pytest.approx(-2.1e-6, abs=5e-8)
    found = [
        (r["feasible"], r["rounding_could_explain_infeasibility"], r["claims"][0]["verdict"])
        for r in (listed, rounded, exact)
    ]
    assert found == [
        (False, False, "differs"),
        (False, True, "rounding could explain it"),
        (True, False, "matches"),
    ]


def test_the_printed_digits_set_what_rounding_can_explain(cli, write):
    problem = write('[variables]\nx = {low = 0, high = 3}\n[optimize]\nminimize = "10 * x"')
    rows = cli(
        "evaluate",
        problem,
        "--table",
        write("x,value\n1.5,15.4\n1.50,15.4\n4,40\n", "t.csv"),
        "--json",
    ).json["rows"]
    assert [row["claims"][0]["verdict"] for row in rows] == [
        "rounding could explain it",
        "differs",
        "matches",
    ]
    assert rows[2]["broken"] == ["x from 0 to 3"]
    assert (
        "needs a column, or --set, for 1 variable: x"
        in cli("evaluate", problem, "--table", write("value\n1\n", "t.csv")).err
    )


def test_a_rounded_interior_optimum_is_explained_and_every_claim_is_kept(cli, write):
    table = write("t1,t2,t3,value,profit_rate\n301,217,279,38.47794547,38.47794647\n", "t.csv")
    claims = cli("evaluate", "pump-utility", "--table", table, "--json").json["rows"][0]["claims"]
    assert [claim["verdict"] for claim in claims] == ["differs", "rounding could explain it"]


def test_the_text_has_a_summary_a_line_for_each_row_and_then_only_trouble():
    problem = relopt.Problem.from_function(
        lambda x: x * x, variables={"x": (0, 9)}, subject_to=["x <= 3", "x >= 0.5"]
    )
    table = {"name": ["good", "edge", "bad"], "x": ["2.0", "3.0", "4.0"], "value": ["4", "9", "1"]}
    checked = relopt.evaluate(problem, table=table)
    lines = [" ".join(line.split()) for line in str(checked).splitlines()]
    assert lines[6:9] == [
        "good 4 matches feasible",
        "edge 9 matches feasible",
        "bad 16 differs INFEASIBLE; rounding cannot explain it",
    ]
    assert [line for line in lines[9:] if line.startswith(("good", "edge", "bad"))] == [
        "bad value 1 16 differs",
        "edge x <= 3 0 tight",
        "bad x <= 3 -1 BROKEN",
    ]
    assert "slack of x >= 0.5" in checked.to_frame()


def test_a_row_that_claims_nothing_is_kept_where_the_problem_has_no_objective():
    table = {"name": ["claim", "blank"], "lambda1": ["0.5", "1"], "availability": ["0.9", ""]}
    checked = relopt.evaluate("landing-gear", table=table)
    assert [len(row.claims) for row in checked.rows] == [1, 0]
    assert checked.to_frame()["row"].tolist() == ["claim", "blank"]


@pytest.mark.filterwarnings("error")
def test_a_finite_claim_differs_from_an_infinite_value():
    (row,) = relopt.evaluate(
        "cold-standby", table={"lambda": [0], "mtsf": [7]}, set={"repair_scale": 20}
    ).rows
    assert [(claim.true, claim.verdict) for claim in row.claims] == [(float("inf"), "differs")]


def test_the_table_is_not_overwritten_after_a_change_of_directory(write, tmp_path, monkeypatch):
    path = write("repair_scale,availability\n2,0.9\n", "claims.csv")
    monkeypatch.chdir(tmp_path)
    checked = relopt.evaluate("cold-standby", table="claims.csv")
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(relopt.InputError, match="input"):
        checked.save(path)


def test_a_choice_is_found_however_its_letters_are_stored():
    name = "10 k\u2126"  # the ohm sign, which a table's reader turns into an omega
    problem = relopt.Problem.from_function(lambda r: r, variables={"r": {"choices": {name: 10}}})
    (row,) = relopt.evaluate(problem, table={"r": [name], "value": [10]}).rows
    assert (row.x, row.claims[0].verdict) == ({"r": name}, "matches")


def checked(problem, name):
    return relopt.evaluate(problem, table=TABLES / name)


def first_verdicts(result):
    return [row.claims[0].verdict for row in result.rows]


def test_a_claim_above_the_proven_optimum_is_impossible():
    result = checked("rrap-series", "beats-optimum.csv")
    assert first_verdicts(result) == ["impossible"] * 2
    assert result.rows[0].claims[0].reason == "no feasible design gives more than 0.9316823879"


@pytest.mark.parametrize("name", ["greek-headers.csv", "grid.tsv", "over-time.csv"])
def test_the_plant_s_tables_match(name):
    assert set(first_verdicts(checked(TABLES / "plant.toml", name))) == {"matches"}


def test_a_design_whose_digits_were_cut_off():
    (claim,) = checked("rrap-series", "cut-digits.csv").rows[0].claims
    assert (claim.verdict, claim.cut_off) == (ROUNDING, True)
    assert "cut off" in claim.reason


def test_the_series_table():
    result = checked("rrap-series", "rrap-series.tsv")
    a, _, _, d, _, f, _, h = result.rows
    assert first_verdicts(result) == [
        "differs", ROUNDING, ROUNDING, "matches", "matches", ROUNDING, "matches", "matches",
    ]  # fmt: skip
    true = [row.claims[0].true for row in (a, d, h)]
    assert true == pytest.approx([0.9297507035, 0.9315777719, 0.9316823871], abs=5e-11)
    over = [-row.slack["cost <= cost_limit"] for row in (a, f)]
    assert over == pytest.approx([0.000907, 0.000218], abs=5e-7)
    assert a.rounding_could_explain_infeasibility and f.rounding_could_explain_infeasibility
    improvements = [c for row in result.rows for c in row.claims if c.measure == "MPI"]
    assert [claim.verdict for claim in improvements] == ["matches"] * 7
    assert improvements[0].true == pytest.approx(100 * 0.004182387 / 0.0725)


def test_a_win_by_overspending_is_not_impossible_against_a_best_known_value():
    result = checked("rrap-series-parallel", "rrap-series-parallel.tsv")
    a, _, _, d, _, _ = result.rows
    assert (a.claims[0].verdict, a.claims[0].cut_off) == (ROUNDING, True)
    assert (d.claims[0].verdict, d.standing) == ("matches", "wins by breaking a constraint")
    assert [row.label for row in result.rows if row.standing] == ["Method D"]
    assert "not proven" in result.summary[2] and "1.469522339" in result.summary[2]


def test_wrong_slacks_and_improvements_differ(write):
    text = (TABLES / "rrap-series.tsv").read_text(encoding="utf-8")
    text = text.replace("0.153", "0.163").replace("0.121454", "-0.121454").replace("0.465", "0.466")
    _, _, c, d, *_ = relopt.evaluate("rrap-series", table=write(text, "t.tsv")).rows
    assert [(claim.measure, claim.reason) for claim in d.claims if claim.verdict == "differs"] == [
        ("slack of cost <= cost_limit", "it has the opposite sign"),
        ("MPI", ""),
    ]
    assert (c.claims[-1].measure, c.claims[-1].verdict) == ("MPI", ROUNDING)


def test_a_better_design_is_told_from_one_that_breaks_a_constraint():
    problem = relopt.Problem.from_function(
        lambda x: x, variables={"x": (0, 9)}, subject_to="x >= 2", reference=3
    )
    table = {"x": ["2.50", "1.00", "4.00"], "value": ["2.50", "1.00", "0.50"]}
    result = relopt.evaluate(problem, table=table)
    assert first_verdicts(result) == ["matches", "matches", "differs"]
    assert [row.standing for row in result.rows] == [
        "is better than the best known", "wins by breaking a constraint", None,
    ]  # fmt: skip


def test_each_limit_in_a_table_has_its_own_proven_optimum(write):
    problem = write(
        "[parameters]\nlimit = 7\n[variables]\nn = {low = 1, high = 9, integer = true}\n"
        '[optimize]\nmaximize = "2 * n"\nsubject_to = "n <= limit"\n'
        '[reference]\nvalue = 14\nstatus = "proven"'
    )
    table = {"limit": [7, 9, 4], "n": [7, 9, 5], "value": ["14", "18", "10"]}
    assert first_verdicts(relopt.evaluate(problem, table=table)) == [
        "matches",
        "matches",
        "impossible",
    ]


def test_statistics_below_a_design_are_checked_with_it(write):
    text = (TABLES / "cut-digits.csv").read_text().replace("ity\n", "ity,Mean,Worst,SD\n").strip()
    (row,) = relopt.evaluate("rrap-series", table=write(f"{text},0.9314,0.9310,0.01", "t.csv")).rows
    assert [claim.verdict for claim in row.claims[1:]] == ["possible", "possible", "impossible"]
