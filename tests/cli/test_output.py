"""No command loses a file or a result. Elsewhere, Windows is emulated."""

import io
import sqlite3
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import relopt
from relopt.cli.main import main
from relopt.errors import InputError

LIVES = "hours,failed\n" + "".join(f"{t},1\n" for t in (410, 520, 610, 700, 745, 820, 905, 990))
FROM_RECORDS = """
[parameters]
interval = 400
[model]
kind = "grouping"
interval = "interval"
setup_cost = 1
[[model.components]]
life = { distribution = "weibull", records = "lives.csv" }
renewal_cost = 1
repair_cost = 5
every = 1
[variables]
interval = { low = 10, high = 1000 }
[optimize]
minimize = "cost_rate"
"""
STUDY = ("compare", "standby-mtsf", "--optimizer", "random", "--runs", 2, "--budget", 20)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("relopt.study.folder._write_figures", lambda *_: defaultdict(list))


@pytest.fixture
def study(cli, tmp_path, no_figures):
    assert cli(*STUDY, "--out", tmp_path / "study").status == 0
    return tmp_path / "study"


def open_in_excel(monkeypatch, file):
    """Windows lets others read such a file, but not write it."""
    plain_open = Path.open

    def sharing_violation(path, mode="r", *more, **keywords):
        if path == file and mode not in ("r", "rb"):
            raise PermissionError(13, "Permission denied", str(path))
        return plain_open(path, mode, *more, **keywords)

    monkeypatch.setattr(Path, "open", sharing_violation)


@pytest.mark.filterwarnings("ignore::relopt.ReloptWarning")
def test_records_that_a_problem_names_are_never_replaced(cli, write):
    lives, path = write(LIVES, "lives.csv"), write(FROM_RECORDS)
    outcome = cli("sweep", path, "--over", "interval=100,200", "--out", lives)
    assert outcome.status == 2 and "is the input file" in outcome.err
    assert "cost_rate" in outcome.out
    problem = relopt.load(path).with_parameters()
    for result in (relopt.evaluate(problem), relopt.solve(problem, "random", budget=5)):
        with pytest.raises(InputError, match="is the input file"):
            result.save(lives)
    with pytest.raises(InputError, match="is the input file"):
        relopt.show_problem(problem).save(path)
    assert lives.read_text() == LIVES


@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".tex"])
def test_other_content_is_backed_up_and_no_backup_is_replaced(cli, write, tmp_path, ending):
    path = write("mine", f"t{ending}")
    command = ("sweep", "cold-standby", "--out", path, "--over")
    assert f"kept as t.backup-1{ending}" in cli(*command, "lambda=1,2").err
    first = path.read_bytes()
    cli(*command, "lambda=1,3")
    cli(*command, "lambda=1,3")
    backups = [each.read_bytes() for each in sorted(tmp_path.glob("t.backup-*"))]
    assert backups == [b"mine", first]


def test_a_model_is_backed_up_before_a_problem_is_written(write, tmp_path):
    path = write("# mine")
    relopt.interval(shape=2, scale=100, preventive_cost=1, corrective_cost=5, write_problem=path)
    assert (tmp_path / "case.backup-1.toml").read_text() == "# mine"


def test_an_output_that_cannot_be_written_stops_a_study_first(cli, write, tmp_path):
    outcome = cli(*STUDY, "--out", tmp_path / "s", "--html", write("", "file") / "page.html")
    assert outcome.status == 2 and "cannot be written" in outcome.err
    assert not (tmp_path / "s").exists()


def test_an_output_that_is_open_in_excel(cli, study, monkeypatch):
    before = contents(study)
    open_in_excel(monkeypatch, study / "runs.csv")
    for command in (
        ("evaluate", "cold-standby", "--out", study / "runs.csv"),
        (*STUDY, "--out", study),
    ):
        outcome = cli(*command)
        assert outcome.status == 2 and "open in Excel" in outcome.err
    assert contents(study) == before


def test_a_study_is_printed_though_its_report_cannot_be_written(cli, study, monkeypatch):
    open_in_excel(monkeypatch, study / "rerun" / "study.toml")
    outcome = cli(*STUDY, "--out", study)
    assert outcome.status == 2 and "random" in outcome.out


def test_a_study_s_folder_has_no_backups_and_keeps_the_file_that_it_ran(cli, study):
    file = study / "rerun" / "study.toml"
    file.write_text(edited := "# mine\n" + file.read_text())
    assert cli(*STUDY, "--out", study, "--runs", 3).status == 0
    assert not list(study.rglob("*backup*"))
    file.write_text(edited)
    cli("compare", file, "--out", study)
    assert file.read_text() == edited


@pytest.mark.parametrize(("kept", "message"), [(-100, "is damaged"), (0, "is empty")])
def test_a_store_that_was_cut_short(cli, study, kept, message):
    store = study / "study.sqlite"
    store.write_bytes(store.read_bytes()[:kept])
    before = contents(study)
    outcome = cli(*STUDY, "--seed", 2, "--out", study)
    assert outcome.status == 2 and message in outcome.err
    assert cli("report", study).status == 2
    assert contents(study) == before


def test_a_report_from_a_read_only_folder(cli, study, tmp_path, monkeypatch):
    def refuse(lock):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    assert cli("report", study, "--json").json
    assert cli("report", study, "--html", tmp_path / "page.html").status == 0
    assert (tmp_path / "page.html").exists()
    assert cli("report", study).status == 2


def test_names_that_no_file_or_store_can_hold(tmp_path):
    def search(task, rng):
        raise OSError("cannot open caf\udce9.txt")

    optimizers = {"mine:search": "random", "caf\udce9": search}
    relopt.compare({"a:b?": "standby-mtsf"}, optimizers, runs=2, budget=9, out=tmp_path)
    errors = [run.error for run in relopt.open_study(tmp_path).runs if run.error]
    assert len(errors) == 2 and r"caf\udce9.txt" in errors[0]
    assert not [path for path in tmp_path.rglob("*") if set(path.name) & set('<>:"\\|?*')]


def test_a_store_on_a_network_share(study, monkeypatch):
    """On Windows such a path's URI names a server, which SQLite refuses."""
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect("file://server/share/study.sqlite", uri=True)
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server{path}")
    assert len(relopt.open_study(study).runs) == 2


def test_redirected_output_is_utf_8_whatever_the_code_page(write, monkeypatch):
    text = 'description = "Größe"\n[parameters]\n"λ" = 2\n[measures]\nm = "1 / λ"\n'
    for command, expected in (("show", text), ("evaluate", "───")):
        redirected = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
        monkeypatch.setattr(sys, "stdout", redirected)
        with pytest.raises(SystemExit):
            main([command, str(write(text))])
        assert expected in redirected.buffer.getvalue().decode().replace("\r\n", "\n")


def test_a_problem_is_copied_without_the_shell(cli, write, tmp_path):
    text = 'description = "Größe"\n[parameters]\n"λ" = 2\n[measures]\nm = "1 / λ"\n'
    assert cli("show", write(text), "--out", tmp_path / "mine.toml").status == 0
    assert (tmp_path / "mine.toml").read_bytes() == text.encode()


def test_the_limit_on_runs_is_on_their_total():
    with pytest.raises(InputError, match="make 1,200,000; the limit"):
        relopt.compare("standby-mtsf", runs=400_000)
