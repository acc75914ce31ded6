from pathlib import Path

import pytest

import relopt

EXAMPLE = Path(__file__).parents[3] / "examples" / "series-claims.csv"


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


def test_the_text_leads_with_a_line_for_each_row_and_then_has_only_trouble():
    problem = relopt.Problem.from_function(
        lambda x: x * x, variables={"x": (0, 9)}, subject_to=["x <= 3", "x >= 0.5"]
    )
    table = {"name": ["good", "edge", "bad"], "x": ["2.0", "3.0", "4.0"], "value": ["4", "9", "1"]}
    checked = relopt.evaluate(problem, table=table)
    lines = [" ".join(line.split()) for line in str(checked).splitlines()]
    assert lines[2:5] == [
        "good 4 matches feasible",
        "edge 9 matches feasible",
        "bad 16 differs INFEASIBLE; rounding cannot explain it",
    ]
    assert [line for line in lines[5:] if line.startswith(("good", "edge", "bad"))] == [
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
