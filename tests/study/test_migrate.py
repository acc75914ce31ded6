"""The steps from older formats of store to today's."""

import csv
import random
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import pytest

import relopt
from tests.study.helpers import stored

FIXTURES = Path(__file__).parents[1] / "fixtures"
pytestmark = pytest.mark.filterwarnings("ignore:these runs were made with different library")


def version(folder):
    with closing(sqlite3.connect(folder / "study.sqlite")) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_format_1_is_migrated_only_by_a_study_that_is_accepted(tmp_path):
    shutil.unpack_archive(FIXTURES.parent / "release" / "stores" / "0.1.0" / "plain.zip", tmp_path)
    before = (tmp_path / "study.sqlite").read_bytes()
    expected = [3, 3, 3, 1, 1, 1]  # cuckoo's runs were stacked
    assert [run.together for run in relopt.open_study(tmp_path).runs] == expected
    with pytest.raises(relopt.InputError, match="budget 60"):
        stored(tmp_path, "life-support", "random", runs=1, budget=61)
    assert (tmp_path / "study.sqlite").read_bytes() == before
    study = stored(tmp_path, "life-support", "random", runs=4, budget=60)
    assert ([run.together for run in study.runs], version(tmp_path)) == ([*expected, 1], 3)


def test_a_read_only_folder_of_format_1_opens_but_is_not_extended(tmp_path):
    shutil.unpack_archive(FIXTURES.parent / "release" / "stores" / "0.1.0" / "plain.zip", tmp_path)
    store = tmp_path / "study.sqlite"
    before = store.read_bytes()
    store.chmod(0o444)
    tmp_path.chmod(0o555)
    try:
        with suppress(PermissionError), store.open("r+b"):
            pytest.skip("this user may write to anything")
        assert len(relopt.open_study(tmp_path).runs) == 6
        with pytest.raises(relopt.InputError, match="cannot be written"):
            stored(tmp_path, "life-support", "random", runs=4, budget=60)
    finally:
        tmp_path.chmod(0o755)
    assert store.read_bytes() == before


def test_format_2_opens_and_extends(tmp_path):
    folder = shutil.copytree(FIXTURES / "store-v2", tmp_path / "old")
    assert [run.together for run in relopt.open_study(folder).runs] == [3] * 6
    assert len(stored(folder, "standby-mtsf", "random", runs=4, budget=60).runs) == 7
    assert version(folder) == 3


def test_a_store_of_format_1_still_opens_and_extends(tmp_path):
    folder = shutil.copytree(FIXTURES / "store-v1", tmp_path / "old")
    study = relopt.open_study(folder)
    with (folder / "runs.csv").open(newline="") as file:
        expected = [
            (row["problem"], row["optimizer"], int(row["seed"]), float(row["value"]))
            for row in csv.DictReader(file)
        ]
    assert [(run.problem, run.optimizer, run.seed, run.value) for run in study.runs] == expected
    assert all(run.trace.values[-1] == run.value for run in study.runs)
    assert study.runs[-1].front.values.shape[1] == 2
    assert (
        len(stored(folder, "standby-mtsf", ["random"], runs=3, budget=200).runs)
        == len(expected) + 1
    )


def test_a_migration_that_fails_halfway_leaves_the_old_format(tmp_path, monkeypatch):
    folder = shutil.copytree(FIXTURES / "store-v1", tmp_path / "old")
    before = (folder / "study.sqlite").read_bytes()

    def full_disk(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr("relopt.study.store.Store._register", full_disk)
    with pytest.raises(relopt.InputError, match="disk is full"):
        stored(folder, "standby-mtsf", "random", runs=3, budget=200)
    assert (folder / "study.sqlite").read_bytes() == before


def test_luckiest_draws_of_format_2_are_not_pooled_with_means(tmp_path):
    noisy = relopt.Problem.from_function(
        lambda x: x + random.random(), variables={"x": (0, 1)}, name="f"
    )
    runs = stored(tmp_path, noisy, "random", runs=2, budget=20).runs
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as database, database:
        database.execute(
            "UPDATE problems SET record = replace(record, ?, '')", ['"averaged": true, ']
        )
        for run in runs:
            database.execute(
                "UPDATE runs SET value = ? WHERE run = ?", (run.trace.values[-1], run.run)
            )
        database.execute("PRAGMA user_version = 2")
    before = (tmp_path / "study.sqlite").read_bytes()
    with pytest.raises(relopt.InputError, match="on 'f' hold their luckiest draws"):
        stored(tmp_path, noisy, "random", runs=3, budget=20)
    assert (tmp_path / "study.sqlite").read_bytes() == before
    stored(tmp_path, {"again": noisy}, "random", runs=2, budget=20)
    old, new = relopt.open_study(tmp_path).cautions()
    assert "values and curves are the luckiest" in old and "mean of fresh draws" in new
