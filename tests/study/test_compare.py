"""Studies and tunings as results, from Python and from their commands."""

import numpy as np
import pytest

import relopt
from examples.grey_wolf import GWO
from tests.study.helpers import outcomes, stored

SMALL = {"runs": 2, "budget": 40}
SMALL_FLAGS = ["--runs", 2, "--budget", 40]


def without_seconds(data):
    timed = {key: [row | {"seconds": None} for row in data[key]] for key in ("runs", "summary")}
    return data | timed


def test_the_flags_are_keywords(cli):
    flags = ["--optimizer", "random", "--set", "beta=1/4", "--json"]
    printed = cli("compare", "standby-mtsf", *SMALL_FLAGS, *flags).json
    study = relopt.compare("standby-mtsf", optimizer="random", set={"beta": 0.25}, **SMALL)
    assert without_seconds(study.to_dict()) == without_seconds(printed)
    assert list(study.problems) == ["standby-mtsf(beta=0.25)"]


def test_a_suite_adds_to_labelled_problems():
    named = relopt.compare("rrap", "random", **SMALL).problems
    study = relopt.compare({"mine": "standby-mtsf"}, "random", suite="rrap", **SMALL)
    assert list(study.problems) == ["mine", *named]


def test_a_saved_page_is_the_folders_report(cli, tmp_path):
    study = relopt.compare("standby-mtsf", ["random", "nsga2"], out=tmp_path / "out", **SMALL)
    printed = cli("report", tmp_path / "out", "--html", tmp_path / "alone.html").out
    assert printed == f"{study}\n"
    page = (tmp_path / "alone.html").read_text(encoding="utf-8")
    assert page == study.report_file.read_text(encoding="utf-8")
    (warning,) = study.warnings
    assert warning.startswith("nsga2 skipped") and warning in page


def test_a_plot_has_a_row_for_each_problem():
    study = relopt.compare(["standby-mtsf", "life-support"], "random", **SMALL)
    assert [row.get_suptitle() for row in study.plot().subfigs] == list(study.problems)
    assert study.plot("life-support").get_suptitle() == "life-support"
    with pytest.raises(relopt.InputError, match="did you mean 'life-support'"):
        study.plot("life")


@pytest.mark.parametrize(
    ("function", "arguments", "keyword", "flag"),
    [
        ("compare", ["standby-mtsf"], "runs", "--runs"),
        ("compare", ["standby-mtsf"], "jobs", "--jobs"),
        ("tune", ["cuckoo", "standby-mtsf"], "check_runs", "--check-runs"),
        ("tune", ["cuckoo", "standby-mtsf"], "budget", "--budget"),
    ],
)
def test_an_error_names_the_keyword_or_the_flag(cli, function, arguments, keyword, flag):
    with pytest.raises(relopt.InputError, match=f"^{keyword}: must be"):
        getattr(relopt, function)(*arguments, **{keyword: 0})
    assert cli(function, *arguments, flag, 0).err.startswith(f"error: {flag}: must be")


def test_an_error_in_a_study_file_names_its_key_and_no_flag(cli, write):
    path = write('runs = 0\nproblems = ["standby-mtsf"]')
    assert f"{path}: runs: must be" in cli("compare", path).err
    with pytest.raises(relopt.InputError, match="goes alone"):
        relopt.compare(path, set={"beta": 1})


def test_optimizers_may_be_given_only_once():
    with pytest.raises(relopt.InputError, match="only one"):
        relopt.compare("standby-mtsf", "ga", optimizer="pso")


def test_tuning_python_objects_plots_its_losses_and_writes_no_study_file(tmp_path):
    def search(task, rng, dial):
        task.evaluate([[dial]])

    settings = {"dial": relopt.Setting(1.0, low=0, high=1)}
    optimizer = relopt.Optimizer("dial", search, settings=settings)
    problem = relopt.Problem.from_function(lambda x: x * x, variables={"x": (-1, 1)})
    tuning = relopt.tune(optimizer, problem, trials=4, check_runs=5, out=tmp_path, **SMALL)
    dials = [trial.settings["dial"] for trial in tuning.history]
    assert tuning.to_frame()["tuned"].tolist() == [pytest.approx(min(dials) ** 2)]
    drawn = tuning.plot().axes[0].lines[0].get_ydata()
    assert np.array_equal(drawn, [trial.loss for trial in tuning.history])
    assert str(tuning).endswith(tuning.verdict())
    assert tuning.study_file is None and not list(tmp_path.glob("*.toml"))


def test_a_setting_goes_to_those_that_have_it_or_to_the_one_named(cli, write, tmp_path, no_report):
    method = write(
        "def scan(f, lb, ub, side, population=1, loud=True): f(locals()[side])", "scan.py"
    )
    words = ["compare", "standby-mtsf", "--runs", 1, "--budget", 9, "--out", tmp_path / "out"]
    words += [f"--optimizer={name}" for name in (f"{method}:scan", "de", "random")]
    settings = ["de.population=6", "population=8", "side=ub", "loud=False"]
    assert cli(*words, *(f"--setting={each}" for each in settings)).status == 0
    scan, de, _ = relopt.open_study(tmp_path / "out").settings_table().rows
    assert scan[2] == "side=ub, population=8, loud=false" and "population=6" in de[2]
    assert "did you mean 'population'" in cli(*words, "--setting=populaton=6").err
    assert "unknown optimizer 'ga'" in cli(*words, "--setting=ga.population=6").err


def test_words_that_a_class_reads_from_kwargs_are_settings():
    GA = pytest.importorskip("mealpy").GA
    optimizers = {
        "object": GA.BaseGA(pop_size=20, selection="random"),
        "class": (GA.BaseGA, {"selection": "roulette"}),
    }
    study = relopt.compare("standby-mtsf", optimizers, runs=1, budget=9)
    built, named = study.settings_table().rows
    assert "selection=random" in built[2] and "selection=roulette" in named[2]
    assert {"cma", "mealpy"} <= study.versions[0].keys()


def test_the_study_file_keeps_an_optimizer_that_can_be_imported(tmp_path, no_figures):
    optimizers = {"wolves": (GWO, {"SearchAgents_no": 5}), "local": lambda f, lb, ub: f(lb)}
    first = relopt.compare("standby-mtsf", optimizers, runs=2, budget=20, out=tmp_path)
    again = relopt.compare(tmp_path / "rerun" / "study.toml")
    assert outcomes(again) == outcomes(first, "wolves")


def test_a_studys_tables_are_not_saved_over_its_input(write):
    text = "Method,Best\nCS,700\n"
    file = write(text, "paper.csv")
    study = relopt.compare("life-support", "cuckoo", table=file, population=[4], **SMALL)
    tables = [study.comparison_table(), study.design_table(), study.settings_table()]
    for table in [*tables, *study.case_tables()]:
        with pytest.raises(relopt.InputError, match="is the input file"):
            table.save(file)
    assert file.read_text() == text


def test_a_tunings_study_is_not_saved_over_its_input(write):
    file = write(relopt.load("standby-mtsf").text, "problem.md")
    tuning = relopt.tune("cuckoo", file, trials=1, check_runs=2, **SMALL)
    with pytest.raises(relopt.InputError, match="is the input file"):
        tuning.study.save(file)


def test_a_report_does_not_delete_the_table_that_it_reads(write, tmp_path):
    stored(tmp_path)
    (tmp_path / "tables").mkdir()
    file = write("Method & Best \\\\\nCS & 18 \\\\\n", "tables/printed.tex")
    with pytest.raises(relopt.InputError, match="is the input file"):
        relopt.write_report(tmp_path, table=file)
    assert file.read_text().startswith("Method")


def test_progress_is_a_function():
    with pytest.raises(relopt.InputError, match="progress: must be a function"):
        relopt.compare("standby-mtsf", progress=True)
    with pytest.raises(relopt.InputError, match="progress: must be a function"):
        relopt.tune("cuckoo", "standby-mtsf", progress=True)
