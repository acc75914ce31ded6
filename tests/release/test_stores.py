"""Stores that the releases wrote open whole, and take more runs and trials.

Extension is tested with optimizers whose seeded runs are not meant to change. For any other, the
promise is only that its runs are never pooled with different ones.
"""

import csv
import json
import runpy
import shutil
import sqlite3
import struct
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import relopt

HERE = Path(__file__).parent
RECORD = runpy.run_path(HERE / "record.py")
RELEASES = ["0.1.0", "0.2.0"]
STORES = sorted(f"{path.parent.name}/{path.stem}" for path in HERE.glob("stores/*/*.zip"))
# A digest of how NumPy's quicksort ordered ties where the stores were made, with AVX2.
ORDER_OF_TIES = 481878

pytestmark = pytest.mark.filterwarnings("ignore:these runs were made with different library")


@pytest.fixture
def unpack(inputs):
    def unpacked(name):
        shutil.unpack_archive(HERE / "stores" / f"{name}.zip", "store")
        return Path("store")

    return unpacked


@pytest.fixture
def no_report(monkeypatch):
    """The report's pictures are slow, and not what is tested."""
    monkeypatch.setattr("relopt.study.folder.write_contents", lambda *_: None)


def whole(study):
    """Every run, with its point, trace and front."""
    return {
        f"{run.problem} {run.optimizer} {run.run}": {
            "counts": [run.seed, run.feasible, run.evaluations, run.undefined],
            "failure": run.error,
            "value": None if run.error else run.value,
            "x": list(run.x),
            "trace": [column.tolist() for column in run.trace],
            "front": run.front and [part.tolist() for part in run.front],
        }
        for run in study.runs
    }


def finished(study):
    return {key: run for key, run in whole(study).items() if not run["failure"]}


def stored_trials(folder):
    with closing(sqlite3.connect(folder / "tuning.sqlite")) as database:
        rows = database.execute("SELECT settings, loss FROM trials ORDER BY rowid").fetchall()
    return [(json.loads(settings), loss) for settings, loss in rows]


def call_of(store, **changes):
    """The arguments of `compare` that made a store, with one more run."""
    call = RECORD["STUDIES"][store.partition("/")[2]]()
    return call | {"runs": call["runs"] + 1} | changes


def assert_extended(folder, **call):
    before = finished(relopt.open_study(folder))
    relopt.compare(**call, out=folder)
    after = finished(relopt.open_study(folder))
    assert {key: after[key] for key in before} == before
    assert len(after) > len(before)
    return {key: run["value"] for key, run in after.items() if key not in before}


def doubles(blob):
    return [number for (number,) in struct.iter_unpack("<d", zlib.decompress(blob))]


@pytest.mark.parametrize("store", [name for name in STORES if "tuning" not in name])
def test_a_study_opens_whole_and_is_left_as_it_is(store, unpack):
    path = unpack(store) / "study.sqlite"
    content = path.read_bytes()
    study = relopt.open_study(path.parent)
    assert path.read_bytes() == content
    with closing(sqlite3.connect(path)) as database:
        database.row_factory = sqlite3.Row
        rows = {tuple(row)[:3]: row for row in database.execute("SELECT * FROM runs")}
        assert len(study.skipped) == len(database.execute("SELECT * FROM skipped").fetchall())
    assert sorted(run.key for run in study.runs) == sorted(rows)
    for run in study.runs:
        row = rows[run.key]
        for name in ("seed", "feasible", "evaluations", "undefined", "seconds", "error"):
            assert getattr(run, name) == row[name]
        assert run.x == json.loads(row["x"])
        np.testing.assert_equal(run.value, np.nan if row["value"] is None else row["value"])
        np.testing.assert_equal(np.column_stack(run.trace).ravel(), doubles(row["trace"]))
        front = run.front and np.hstack(run.front).ravel().tolist()
        assert front == (row["front"] and doubles(row["front"]))
    assert study.verdict()


def test_the_runs_are_those_that_the_release_read(unpack, as_released):
    as_released("mixed", whole(relopt.open_study(unpack("0.1.0/mixed"))), rel=1e-14)


def test_report(unpack, cli, as_released):
    folder = unpack("0.1.0/plain")
    answer = cli("report", folder, "--json").json
    columns = {}
    for name in ("runs.csv", "summary.csv", "points.csv"):
        with (folder / name).open(newline="", encoding="utf-8-sig") as file:
            columns[name] = next(csv.reader(file))
    files = [path.name for path in folder.iterdir() if not path.name.startswith(".")]
    as_released("report", {"json": answer, **columns, "files": sorted(files)})


def plugins_only(store):
    call = call_of(store)
    del call["optimizers"]["bold"]
    return call


@pytest.mark.parametrize("release", RELEASES)
def test_plugins_a_function_and_a_front_take_more_runs(release, unpack, no_report, as_released):
    store = f"{release}/mixed"
    added = assert_extended(unpack(store), **plugins_only(store))
    if release == "0.1.0":  # whose hypervolume point, which the store keeps, is not today's
        failed = {
            f"{r.problem} {r.optimizer} {r.run}": None for r in relopt.open_study("store").failed
        }
        as_released("mixed, extended", added | failed, rel=1e-9)


@pytest.mark.parametrize(
    ("store", "optimizers"),
    [
        ("0.1.0/auto", ["de"]),
        ("0.2.0/built-in", ["de", "random"]),
        ("0.1.0/fronts", ["random"]),
        ("0.2.0/fronts", ["random"]),
    ],
)
def test_built_in_optimizers_take_more_runs(store, optimizers, unpack, no_report):
    assert_extended(unpack(store), **call_of(store, optimizers=optimizers))


@pytest.mark.parametrize("release", RELEASES)
def test_nsga2_that_repeated_rounded_designs_is_not_pooled_with_todays(release, unpack):
    store = f"{release}/fronts"
    with pytest.raises(relopt.InputError, match=r"'nsga2' has changed.* on 'front'"):
        relopt.compare(**call_of(store, optimizers=["nsga2"]), out=unpack(store))


def test_auto_of_the_first_release_is_not_pooled_with_todays(unpack):
    path = unpack("0.1.0/auto") / "study.sqlite"
    content = path.read_bytes()
    with pytest.raises(relopt.InputError, match="optimizer 'auto' has changed"):
        relopt.compare(**call_of("0.1.0/auto"), out=path.parent)
    assert path.read_bytes() == content


def test_a_new_label_keeps_the_old_runs_beside_the_new(unpack, no_report):
    assert_extended(unpack("0.1.0/auto"), **call_of("0.1.0/auto", optimizers={"today": "auto"}))


@pytest.mark.parametrize(
    ("store", "label"),
    [("0.2.0/built-in", name) for name in RECORD["BUILT_IN"]]
    + [("0.2.0/objects", label) for label in ("class", "instance", "pymoo")],
)
def test_an_optimizer_is_extended_only_if_its_runs_repeat(store, label, unpack, no_report):
    folder, call = unpack(store), call_of(store)
    problems, optimizers = call["problems"], call["optimizers"]
    optimizer = optimizers[label] if isinstance(optimizers, dict) else label
    call["optimizers"] = {label: optimizer}
    stored = relopt.open_study(folder)
    today = relopt.compare(problems, call["optimizers"], runs=2, budget=call["budget"])
    # The whole trace, since another course can end at the same value.
    old, new = (
        [n for run in study.runs if run.optimizer == label for n in np.ravel(run.trace)]
        for study in (stored, today)
    )
    settings = [study.optimizers[label].settings for study in (stored, today)]
    if old == pytest.approx(new, rel=1e-10, nan_ok=True) and (
        settings[0].items() <= settings[1].items()
    ):
        assert_extended(folder, **call)
    else:
        with pytest.raises(relopt.InputError, match=f"optimizer '{label}' has changed"):
            relopt.compare(**call, out=folder)


def test_the_first_fixture_takes_more_runs(tmp_path, no_report):
    folder = shutil.copytree(HERE.parent / "fixtures" / "store-v1", tmp_path / "old")
    problems = ["standby-front", "standby-mtsf"]
    assert_extended(folder, problems=problems, optimizers="random", runs=3, budget=200)


def test_no_built_in_problem_is_taken_for_changed(unpack, no_report):
    folder = unpack("0.1.0/problems")
    names = list(relopt.open_study(folder).problems)
    assert len(names) == 25
    assert_extended(folder, problems=names, optimizers="random", runs=2, budget=2)


@pytest.mark.parametrize(
    ("name", "problems", "optimizers"),
    [
        ("optimizers", ["tank.toml", "front.toml"], ["de", "random", "tpe", "nsga2"]),
        (
            "study-file",
            "plugin-study.toml",
            {"climber": ("hill_climber:hill_climber", {"children": 20})},
        ),
        ("fitted-life", ["fitted.toml"], ["random"]),
    ],
    ids=["optimizers", "study-file", "fitted-life"],
)
def test_a_study_is_not_taken_for_changed(name, problems, optimizers, unpack, no_report):
    folder = unpack(f"0.1.0/{name}")
    assert_extended(folder, problems=problems, optimizers=optimizers, runs=2, budget=10)


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("hill_climber.py", "np.inf, 0.5", "np.inf, 0.25", "optimizer 'climber'"),
        ("my_code.py", "n / (1 - r)", "n / (2 - r)", "problem 'spares'"),
    ],
    ids=["plugin", "function"],
)
def test_a_real_change_is_refused(release, file, old, new, changed, unpack):
    edit(file, old, new)
    with pytest.raises(relopt.InputError, match=f"{changed} has changed"):
        relopt.compare(**plugins_only(f"{release}/mixed"), out=unpack(f"{release}/mixed"))


@pytest.mark.parametrize("release", RELEASES)
def test_a_rename_is_free(release, unpack, no_report):
    edit("hill_climber.py", "best_cost", "record")
    edit("my_code.py", "(r, n):", "(r, n):  # n units in parallel")
    assert_extended(unpack(f"{release}/mixed"), **plugins_only(f"{release}/mixed"))


@pytest.mark.parametrize(
    "store",
    [f"{release}/tuning-{name}" for release in RELEASES for name in ("de", "front")]
    + ["0.2.0/tuning-function"],
)
def test_a_tuning_takes_more_trials(store, unpack):
    if "front" in store and np.argsort(np.arange(120.0) % 2) @ np.arange(120) != ORDER_OF_TIES:
        pytest.skip("this CPU sorts ties in another order, so pymoo's NSGA-II takes another course")
    folder = unpack(store)
    before = stored_trials(folder)
    arguments = RECORD["TUNINGS"][store.partition("/")[2]]()
    tuning = relopt.tune(*arguments, **RECORD["TUNING_SIZES"] | {"trials": 5}, out=folder)
    assert tuning.history[:-1] == stored_trials(folder)[:-1] == before


def test_a_tuning_of_an_edited_plugin_is_refused_and_left(unpack):
    path = unpack("0.2.0/tuning-function") / "tuning.sqlite"
    content = path.read_bytes()
    edit("hill_climber.py", "np.inf, 0.5", "np.inf, 0.25")
    with pytest.raises(relopt.InputError, match="other optimizer"):
        relopt.tune(*RECORD["TUNINGS"]["tuning-function"](), **RECORD["TUNING_SIZES"], out="store")
    assert path.read_bytes() == content


def test_a_tuning_gives_the_released_answer(unpack, cli, as_released):
    def tune(trials):
        words = "hill_climber:hill_climber standby-mtsf --runs 2 --budget 60 --seed 2"
        flags = ["--check-runs", 3, "--trials", trials, "--out", folder, "--json"]
        return cli("tune", *words.split(), *flags).json

    folder = unpack("0.1.0/tuning-plugin")
    before = stored_trials(folder)
    as_released("tuning-plugin", tune(4), rel=1e-8)
    assert tune(5)["trials"] == 5
    assert stored_trials(folder)[:-1] == before
    assert cli("compare", folder / "tuned.toml", "--runs", 1).status == 0


def test_a_tuning_of_cuckoo_search_keeps_its_trials_whether_or_not_they_repeat(unpack, cli):
    folder = unpack("0.1.0/tuning")
    before = stored_trials(folder)
    # No --runs and no --seed: the store would refuse other defaults.
    words = "cuckoo life-support tank.toml --budget 60 --check-runs 2 --trials 5 --out"
    outcome = cli("tune", *words.split(), folder)
    assert outcome.status == 0 or "other optimizer" in " ".join(outcome.err.split())
    assert stored_trials(folder)[:4] == before
