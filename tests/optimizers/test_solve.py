import pickle
import re

import numpy as np
import pytest

import relopt
from relopt.optimizers.registry import BUILT_IN, resolve


def test_help_describes_every_optimizer_and_its_settings():
    entries = dict(re.findall(r'- "([\w-]+)": (.*?)\.\n', relopt.solve.__doc__, re.DOTALL))
    assert list(entries) == list(BUILT_IN)
    for name, description in entries.items():
        listed = re.findall(r"\w+", description.partition("(")[2])
        assert listed == list(resolve(name).settings)


@pytest.mark.parametrize("problem", ["rrap-series", "standby-front"])
def test_the_command_shows_the_functions_result(problem, cli, tmp_path):
    solution = relopt.solve(problem, "random", budget=600)
    words = ["solve", problem, "--optimizer", "random", "--budget", 600]
    assert cli(*words, "--json").json == solution.to_dict()
    assert cli(*words, "--html", tmp_path / "page.html").out == f"{solution}\n"
    assert "<svg" in (page := (tmp_path / "page.html").read_text()) or "image/svg" in page
    assert pickle.loads(pickle.dumps(solution)).to_dict() == solution.to_dict()
    rows = solution.x if solution.front is None else solution.front.points
    assert len(solution.to_frame()) == len(rows)


def test_flags_are_keywords():
    problem = relopt.Problem.from_function(lambda x, y: x + y, variables={"x": (0, 1), "y": (0, 1)})
    by_flag = relopt.solve(problem, "de", budget=60, set={"y": "1/4"}, setting={"population": 6})
    held = problem.with_parameters(y=0.25)
    assert by_flag.x == relopt.solve(held, "de", budget=60, settings={"population": 6}).x
    assert by_flag.value == by_flag.x["x"] + 0.25


def test_errors_name_the_keyword_or_the_flag(cli):
    assert "--budget: must be" in cli("solve", "standby-mtsf", "--budget", 0).err
    with pytest.raises(relopt.InputError, match=r"^budget: must be"):
        relopt.solve("standby-mtsf", budget=0)
    with pytest.raises(relopt.InputError, match="give only one"):
        relopt.solve("standby-mtsf", "cuckoo", setting={"pa": 0.1}, settings={"step": 1})
    with pytest.raises(relopt.InputError, match="setting takes names with values"):
        relopt.solve("standby-mtsf", "cuckoo", setting=["pa=0.1"])


def test_findings_are_warnings_and_cost_nothing_until_read():
    calls = []

    def root(x):
        calls.append(x)
        return np.sqrt(x)

    problem = relopt.Problem.from_function(root, variables={"x": (-1, 1)}, subject_to="x >= 2")
    solution = relopt.solve(problem, "random", budget=40)
    assert len(calls) == 40
    assert solution.warnings == [
        "NO FEASIBLE POINT was found. The nearest breaks: x >= 2",
        f"The problem was undefined at {sum(x < 0 for x in calls[:40])} of the points tried.",
    ]
    assert solution.to_html().count("NO FEASIBLE POINT") == 1


def test_an_empty_front_still_shows_itself():
    problem = relopt.Problem.from_function(
        lambda x: np.nan, variables={"x": (0, 1)}, minimize=["value", "x"]
    )
    solution = relopt.solve(problem, "random", budget=5)
    assert solution.to_dict()["front"] == []
    assert solution.to_frame().empty
    assert "undefined at every point" in solution.to_html()


def test_each_warning_of_a_run_has_its_code_once():
    draws = np.random.default_rng(0)
    counts = {"n": {"low": 0, "high": 2, "integer": True}}
    noisy = relopt.Problem.from_function(lambda n: n + draws.random(), variables=counts)
    with pytest.warns(relopt.ReloptWarning):
        solution = relopt.solve(noisy, "de", budget=200, target=-1)
    assert [warning.code for warning in solution.warnings] == ["noisy-objective", "target-missed"]
    cramped = relopt.Problem.from_function(lambda n: n, variables=counts, subject_to="n >= 3")
    assert [warning.code for warning in relopt.solve(cramped).warnings] == ["infeasible"]
