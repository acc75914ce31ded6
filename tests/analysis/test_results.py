import tomllib

import pandas as pd
import pytest

import relopt
from relopt.problem.loader import parse_problem

# One unit: its availability is m / (f + m), and its MTSF is 1 / f.
UNIT = """
[parameters]
f = 0.25
m = "4 * 0.25"
[model]
kind = "states"
start = "<on>"
up = ["<on>"]
transitions = [{ from = "<on>", to = "off", rate = "f" }, { from = "off", to = "<on>", rate = "m" }]
"""


@pytest.fixture
def unit(write):
    return write(UNIT, "unit.toml")


@pytest.mark.parametrize(
    ("command", "function", "flags", "keywords"),
    [
        ("evaluate", "evaluate", ["--set", "f=1/2"], {"set": {"f": 0.5}}),
        ("sweep", "sweep", ["--over", "f=1:2:3"], {"over": {"f": [1, 1.5, 2]}}),
        ("sweep", "sweep", ["--elasticities", "mtsf"], {"elasticities": "mtsf"}),
        ("curves", "curves", ["--times", "0,1"], {"times": [0, 1]}),
        ("simulate", "simulate", ["--runs", 9, "--horizon", 99], {"runs": 9, "horizon": 99}),
        ("explain", "explain", [], {}),
        ("show", "show_problem", [], {}),
    ],
)
def test_the_function_gives_what_the_command_does(cli, unit, command, function, flags, keywords):
    result, page = getattr(relopt, function)(unit, **keywords), unit.with_suffix(".html")
    assert cli(command, unit, *flags, "--json").json == result.to_dict()
    assert cli(command, unit, *flags, "--html", page).out == f"{result}\n"
    html = page.read_text(encoding="utf-8")
    assert "<on>" not in html
    assert ("<img" in html) == (command not in ("evaluate", "show"))


def test_the_main_numbers_are_attributes(unit):
    assert relopt.evaluate(unit).measures["availability"] == pytest.approx(0.8)
    found = relopt.sweep(unit, over="f=0.1:1", break_even={"mtsf": 5})
    assert found.break_even[0].value == pytest.approx(0.2)
    assert found.to_frame()["mtsf"].tolist() == pytest.approx(1 / found.columns["f"])
    assert relopt.sweep(unit, elasticities="mtsf").elasticities["f"] == pytest.approx(-1)
    assert str(relopt.explain(unit).formulas_in_rates["mtsf"]) == "1/f"


def test_claims_in_a_dataframe_are_checked_and_come_back_as_numbers(unit):
    claims = pd.DataFrame({"f": [0.5, 0.1], "mtsf": ["2.00", "9.0"]})
    frame = relopt.evaluate(unit, table=claims).to_frame()
    assert frame["verdict"].tolist() == ["matches", "differs"]
    assert frame["claimed"].tolist() == [2.0, 9.0]


@pytest.mark.parametrize(
    ("function", "keywords", "message"),
    [
        ("sweep", {"over": {"f": "2:1"}}, r'over\["f"\]: write LOW:HIGH'),
        ("sweep", {"over": {"f": []}}, "one list of numbers"),
        ("sweep", {}, "`elasticities` alone"),
        ("sweep", {"over": "f=1:2", "break_even": {"mtsf": 1, "f": 1}}, "^break_even takes one"),
        ("sweep", {"over": "f=1:2", "measure": 3}, "^measure takes"),
        ("simulate", {"horizon": -1}, "^horizon: "),
        ("explain", {"format": "tex"}, "unknown format"),
    ],
)
def test_an_error_names_the_keyword(unit, function, keywords, message):
    with pytest.raises(relopt.InputError, match=message):
        getattr(relopt, function)(unit, **keywords)


def test_a_warning_from_loading_is_in_later_results():
    unentered = UNIT.replace("}]", '}, { from = "spare", to = "<on>", rate = "m" }]')
    with pytest.warns(relopt.ReloptWarning, match="no way in"):
        problem = parse_problem(unentered, name="slip")
    assert problem.warnings
    assert relopt.evaluate(problem, set={"f": 2}).warnings == problem.warnings


def test_explain_and_show_save_their_own_kinds_of_file(unit, tmp_path):
    starts = {"tex": r"\documentclass", "dot": "digraph", "mmd": "flowchart", "csv": "symbol,"}
    for ending, start in starts.items():
        relopt.explain(unit).save(tmp_path / f"w.{ending}")
        assert (tmp_path / f"w.{ending}").read_text(encoding="utf-8").startswith(start)
    relopt.show_problem(unit).save(tmp_path / "copy.toml")
    assert (tmp_path / "copy.toml").read_text(encoding="utf-8") == UNIT
    assert f"{relopt.show_problem(unit)}\n" == UNIT


def test_a_problem_describes_itself():
    problem = relopt.load("bridge-cost")
    tables = tomllib.loads(problem.text)
    for name in [*tables["variables"], problem.constraints[0].text, problem.reference.status]:
        assert name in str(problem)
    assert str(problem.objectives[0]) in repr(problem)
    assert "&lt;b&gt;" in problem.renamed("<b>")._repr_html_()
