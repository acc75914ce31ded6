import pickle
import re
import warnings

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


@pytest.mark.parametrize("optimizer", ["auto", "cuckoo", "random"])
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_noisy_function_gives_the_mean_of_fresh_draws(optimizer, vectorized):
    rng, calls = np.random.default_rng(0), []

    def noisy(x):
        calls.append(np.size(x))
        return x**2 + rng.normal()

    problem = relopt.Problem.from_function(noisy, variables={"x": (-1, 1)}, vectorized=vectorized)
    with warnings.catch_warnings(action="ignore"):
        solution = relopt.solve(problem, optimizer, budget=1000)
    assert sum(calls) == 1000
    assert solution.standard_error == pytest.approx(1 / 100**0.5, rel=0.25)
    assert solution.value == pytest.approx(solution.x["x"] ** 2, abs=0.35)
    data = solution.to_dict()
    assert data["value"] == data["measures"]["value"] == data["objectives"]["value"]
    assert data["standard_error"] == solution.standard_error
    assert [warning.code for warning in solution.warnings] == ["noisy-objective"]
    assert "100 fresh draws" in str(solution)


@pytest.mark.parametrize(
    ("optimizer", "integer", "generator"),
    [
        ("auto", False, np.random.default_rng(0)),
        ("cuckoo", True, np.random.default_rng(0)),
        ("random", False, np.random),
    ],
    ids=["gradient", "repeat", "global"],
)
@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
def test_a_run_with_a_sign_of_noise_gives_the_mean_at_once(optimizer, integer, generator):
    variables = {"x": {"low": -1, "high": 1, "integer": integer}}
    problem = relopt.Problem.from_function(lambda x: x**2 + generator.normal(), variables=variables)
    solution = relopt.solve(problem, optimizer, budget=1000)
    assert solution.value == pytest.approx(solution.x["x"] ** 2, abs=0.35)


def test_noise_that_the_run_missed_is_averaged_when_shown():
    rng = np.random.default_rng(0)
    problem = relopt.Problem.from_function(lambda x: rng.normal(), variables={"x": (0, 1)})
    solution = relopt.solve(problem, "random", budget=1000)
    assert solution.to_dict()["value"] == solution.value == pytest.approx(0, abs=0.35)


def seeds_itself(x):
    np.random.seed(3)  # noqa: NPY002
    return x * x + np.random.random()  # noqa: NPY002


@pytest.mark.parametrize("optimizer", ["auto", "lshade", "random"])
@pytest.mark.parametrize(
    "function", [lambda x: np.exp(20 * x) - x, lambda x: x + 9 * (x < 0.3), seeds_itself]
)
def test_the_value_of_a_deterministic_function_costs_no_call(optimizer, function):
    calls = []
    problem = relopt.Problem.from_function(
        lambda x: calls.append(x) or function(x), variables={"x": (-1, 1)}
    )
    solution = relopt.solve(problem, optimizer, budget=200)
    assert (solution.value, len(calls)) == (min(map(function, calls)), 200)
    str(solution)
    assert len(calls) == 202


def test_a_function_that_changes_after_the_run_keeps_the_runs_value():
    load = [1]
    problem = relopt.Problem.from_function(lambda x: x + load[0], variables={"x": (1, 2)})
    solution = relopt.solve(problem, budget=100)
    load[0] = 5
    assert solution.value == solution.to_dict()["value"] == 2
    assert solution.standard_error is None


def test_a_function_without_noise_has_no_standard_error():
    problem = relopt.Problem.from_function(lambda x: x, variables={"x": (1, 2)})
    solution = relopt.solve(problem, budget=100)
    assert (solution.value, solution.standard_error) == (1, None)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("goal", "sign"), [("minimize", 1), ("maximize", -1)])
def test_an_infinity_better_than_every_number_is_undefined(goal, sign, vectorized):
    problem = relopt.Problem.from_function(
        lambda x: sign * np.where(x > 4, -np.inf, (x - 2) ** 2),
        variables={"x": (0, 5)},
        vectorized=vectorized,
        **{goal: "value"},
    )
    solution = relopt.solve(problem, budget=200)
    assert solution.x["x"] == pytest.approx(2, abs=1e-5)
    assert solution.undefined > 0


@pytest.mark.parametrize(
    ("low", "high", "best", "on_bounds"),
    [
        (1e-9, 1, 5e-7, {}),
        (0, 1, 5e-7, {}),
        (1, 1e10, 461, {}),
        (1e-9, 1, 1e-10, {"rate": "low"}),
        (0, 1, -1, {"rate": "low"}),
        (1e-9, 1, 2, {"rate": "high"}),
    ],
)
def test_a_small_value_in_a_wide_range_is_not_on_its_bound(low, high, best, on_bounds):
    problem = relopt.Problem.from_function(
        lambda rate: abs(rate - best), variables={"rate": (low, high)}
    )
    start = {"rate": min(max(best, low), high)}
    assert relopt.solve(problem, "random", budget=2, start=start).on_bounds == on_bounds


def test_auto_says_when_it_was_still_improving():
    def codes(problem, budget):
        return [warning.code for warning in relopt.solve(problem, budget=budget).warnings]

    assert codes("twenty-subsystems", 200) == ["still-improving"]
    assert codes("twenty-subsystems", 4000) == []
