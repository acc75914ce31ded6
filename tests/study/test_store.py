"""A store resumes, keeps other commands out, and loses nothing."""

import contextlib
import sqlite3
import subprocess
import sys

import pytest

import relopt
from relopt.study.store import writable_store
from tests.study.helpers import outcomes, stored


def test_a_store_resumes_and_extends(tmp_path):
    stored(tmp_path)
    totals = []
    extended = stored(
        tmp_path,
        optimizers=["cuckoo", "random"],
        runs=3,
        progress=lambda done, total: totals.append(total),
    )
    assert set(totals) == {4}
    assert outcomes(extended) == outcomes(
        relopt.compare("standby-mtsf", ["cuckoo", "random"], runs=3, budget=100)
    )


def test_a_second_command_is_kept_out(tmp_path, monkeypatch):
    monkeypatch.setattr("relopt.study.store._LOCK_WAIT_SECONDS", 0)
    with writable_store(tmp_path), pytest.raises(relopt.InputError, match="another relopt command"):
        stored(tmp_path)
    assert len(stored(tmp_path).runs) == 2


def test_report_waits_for_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("relopt.study.store._LOCK_WAIT_SECONDS", 0)
    with writable_store(tmp_path), pytest.raises(relopt.InputError, match="another relopt command"):
        relopt.write_report(tmp_path)


def run_sql(statement):
    def damage(path):
        with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
            connection.execute(statement)

    return damage


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(b"no database" * 99), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "is damaged"),
        (run_sql("UPDATE runs SET trace = substr(trace, 1, 20)"), "is damaged"),
        (run_sql("PRAGMA user_version = 99"), "a newer store needs a newer relopt"),
        (run_sql("PRAGMA application_id = 0"), "not a relopt store"),
    ],
)
def test_a_damaged_or_newer_store_is_refused_and_left(tmp_path, cli, damage, message):
    stored(tmp_path)
    damage(path := tmp_path / "study.sqlite")
    before = path.read_bytes()
    for command in (
        ["report"],
        ["compare", "standby-mtsf", "--optimizer", "cuckoo", "--budget", 100, "--out"],
    ):
        outcome = cli(*command, tmp_path)
        assert outcome.status == 2
        assert "study.sqlite: " in outcome.err and message in outcome.err
    assert path.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
def test_a_full_disk_loses_no_finished_run(tmp_path):
    before = outcomes(stored(tmp_path))
    script = f"""
import resource, signal
from relopt.cli.main import main
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, ({(tmp_path / "study.sqlite").stat().st_size},) * 2)
main("compare standby-mtsf --optimizer cuckoo --runs 99 --budget 100 --out .".split())
"""
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "study.sqlite: cannot be written" in done.stderr
    assert outcomes(relopt.open_study(tmp_path))[:2] == before


def test_a_folder_with_someone_elses_results_is_left_alone(write, tmp_path):
    mine = write("mine", "runs.csv")
    with pytest.raises(relopt.InputError, match=r"already has a runs\.csv"):
        relopt.compare("standby-mtsf", out=tmp_path)
    assert mine.read_text() == "mine"
