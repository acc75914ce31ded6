"""Results from elsewhere, and a stored study at a smaller budget."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relopt
from relopt.errors import InputError
from relopt.report.files import write_text

SHED = relopt.Problem.from_function(
    lambda width, bays: {"cost": width * width + bays, "area": width * bays},
    variables={"width": (0, 10), "bays": {"low": 1, "high": 5, "integer": True}},
    minimize="cost",
    subject_to="area >= 2",
    name="shed",
)


def table(values, **columns):
    rows = [(name, *each) for name, group in values.items() for each in enumerate(group, 1)]
    return pd.DataFrame(rows, columns=["optimizer", "run", "value"]).assign(**columns)


@pytest.mark.parametrize(("goal", "winner"), [("min", "a"), ("Max", "b")])
def test_the_test_is_scipys_mann_whitney(goal, winner):
    generator = np.random.default_rng(0)
    values = {"a": generator.normal(size=20), "b": generator.normal(1.5, size=20)}
    study = relopt.compare(results=table(values, problem="mine", goal=goal))
    (pair,) = study.to_dict()["pairwise"]
    assert pair["p"] == pytest.approx(stats.mannwhitneyu(*values.values(), method="exact").pvalue)
    assert pair["winner"] == winner and not study.cautions()
    ordinary = relopt.compare("standby-mtsf", "random", runs=1, budget=2)
    assert study.to_dict().keys() == ordinary.to_dict().keys()


def test_equal_results_are_neither_copies_nor_faster():
    frame = table({"a": [1] * 9, "b": [1] * 9, "c": [2] * 9}, problem="mine", goal="min")
    study = relopt.compare(results=frame.assign(evaluations=[100] * 9 + [900] * 18))
    assert [pair.winner for pair in study.pairs["mine"]] == [None, "a", "b"]
    assert [caution.code for caution in study.cautions()] == ["unequal-budgets"]


def test_points_are_evaluated_again_and_ranked_by_what_they_give():
    honest = table({"honest": [3.778] * 6}, width=1.3333, bays=2)
    boastful = table(
        {"boastful": [1.0] * 6}, width=[3, 3, 1, 11, 3, 0.66666], bays=[2, 2, 1, 2, 1.5, 3]
    )
    study = relopt.compare(SHED, results=pd.concat([honest, boastful]).assign(problem="shed"))
    assert study.verdict() == ["shed: honest is better than boastful."]
    assert [run.value for run in study.runs[5:7]] == [pytest.approx(1.3333**2 + 2), 11]
    assert [claim["fault"] for claim in study.problems["shed"].failed_claims] == [
        "the value differs",
        "the value differs",
        "the point breaks a constraint by 1",
        "width is outside 0 to 10",
        "bays is not a whole number",
        "the point breaks a constraint by 2e-05",
    ]
    assert "6 of 6 runs of boastful" in study.cautions()[1]


def test_a_point_that_rounding_may_have_spoilt_is_said_to_be():
    ring = relopt.Problem.from_function(
        lambda x: x, variables={"x": (0, 2)}, maximize="value", subject_to="x * x <= 3", name="r"
    )
    study = relopt.compare(ring, results=table({"a": [1.7321]}, problem="r", x=1.7321))
    assert "its rounding could explain" in study.cautions()[1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problem": "other"}, "no row is of the problem 'shed'"),
        ({"goal": "max"}, "is a problem to minimize"),
        ({"goal": "up"}, "must be min or max"),
        ({"run": 1}, "given twice"),
        ({"value": ["1", "good"]}, "column 'value'"),
        ({"feasible": "maybe"}, "true or false"),
        ({"width": 2}, "lacks 'bays'"),
        ({"optimizer": ["ga", "GA"]}, "differ only in form"),
        ({"optimizer": ["ga", "ga."]}, "differ only in form"),
    ],
)
def test_a_bad_table_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        relopt.compare(SHED, results=table({"a": [1, 2]}, problem="shed").assign(**changes))


def test_a_file_gives_a_folder_that_can_be_reported_again(cli, tmp_path):
    file, out = tmp_path / "theirs.csv", tmp_path / "out"
    frame = table({"a": [1.5, 2.5, np.nan], "b": [3.5, 4.5, 5.5]}, problem="mine")
    frame.to_csv(file, sep=";", decimal=",", index=False)
    assert "add a column `goal`" in cli("compare", "--results", file).err
    frame.assign(goal="min").to_csv(file, sep=";", decimal=",", index=False)
    assert "drop --runs" in cli("compare", "--results", file, "--runs", 3).err
    for _ in range(2):
        data = json.loads(cli("compare", "--results", file, "--out", out, "--json").out)
    assert (data["budget"], [row["median"] for row in data["summary"]]) == (None, [2.5, 4.5])
    assert json.loads(cli("report", out, "--json").out) == data
    assert sorted(path.name for path in out.rglob("*.pdf")) == ["01-mine-boxes.pdf"]
    assert "from elsewhere" in cli("compare", "standby-mtsf", "--out", out).err


def test_a_smaller_budget_gives_the_runs_of_that_budget(cli, tmp_path, no_report):
    call = {"problems": "rrap-series", "optimizers": ["cuckoo", "fast-pso"], "runs": 6}
    relopt.compare(**call, budget=900, out=tmp_path)
    cut, short = relopt.open_study(tmp_path, budget=130), relopt.compare(**call, budget=130)
    assert [(r.value, r.feasible, r.evaluations) for r in cut.runs] == [
        (r.value, r.feasible, r.evaluations) for r in short.runs
    ]
    assert all(run.x in ([], other.x) for run, other in zip(cut.runs, short.runs, strict=True))
    assert json.loads(cli("report", tmp_path, "--budget", 130, "--json").out)["verdict"] == (
        short.verdict()
    )
    assert "900" in cli("report", tmp_path, "--budget", 901).err
    with pytest.raises(InputError, match="runs that relopt made"):
        relopt.compare(results=table({"a": [1]}, problem="mine", goal="min"), out=tmp_path)
    assert len(relopt.open_study(tmp_path).runs) == 12


def test_a_smaller_budget_leaves_no_figure_of_the_full_one(tmp_path, monkeypatch):
    monkeypatch.setattr("relopt.study.folder.save_figure", lambda _, path: write_text(path, ""))
    relopt.compare("standby-front", "random", runs=2, budget=200, out=tmp_path)
    assert list(tmp_path.glob("figures/01-standby-front-front.*"))
    assert relopt.write_report(tmp_path, budget=50).runs[0].value > 0
    assert not list(tmp_path.glob("figures/01-standby-front-front.*"))


def test_other_results_leave_no_file_of_the_earlier_ones(tmp_path, monkeypatch):
    monkeypatch.setattr("relopt.study.folder.save_figure", lambda _, path: write_text(path, ""))
    frame = table({"a": [1, 2], "b": [3, 4]}, goal="min")
    relopt.compare(results=pd.concat(frame.assign(problem=p) for p in "pq"), out=tmp_path / "used")
    names = []
    for folder in (tmp_path / "used", tmp_path / "new"):
        relopt.compare(results=frame.assign(problem="r"), out=folder)
        names.append(sorted(path.name for path in folder.rglob("*")))
    assert names[0] == names[1]


@pytest.mark.parametrize(
    ("more", "message"), [({"jobs": 2}, "drop jobs"), ({"set": {"a": 1}}, "set cannot change it")]
)
def test_an_argument_that_would_do_nothing_is_refused(more, message):
    with pytest.raises(InputError, match=message):
        relopt.compare(results=table({"a": [1.5]}, problem="pump", goal="min"), **more)
