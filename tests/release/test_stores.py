"""Stores that the release wrote open whole, and take more runs and trials."""

import csv
import json
import runpy
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import relopt

HERE = Path(__file__).parent
# What depends on how runs are ordered and tested, on wording, or on time.
UNPINNED = {"verdict", "cautions", "reason", "seconds", "ranking", "p", "p_holm", "effect"}
UNPINNED |= {"outcome", "gain"}
REMARKS = dict.fromkeys(["winner", "error"], "<text or null>")
OPTIMIZERS = ["auto", "ga", "pso", "cuckoo", "de", "random", "tpe", "nsga2"]


@pytest.fixture
def released_store(inputs, recorder):
    """Unpack a store. Only record.py calls `write`, and only for a store that is not there yet."""

    def unpack(name, write):
        archive = HERE / "stores" / "0.1.0" / f"{name}.zip"
        if recorder and not archive.exists():
            write(Path("written"))
            with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
                for path in Path("written").glob("*.sqlite"):
                    packed.write(path, path.name)
        shutil.unpack_archive(archive, name)
        return Path(name)

    return unpack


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


def mixed_study(folder, runs):
    """A front with the default hypervolume point, a function, plugins, skips and failed runs."""
    spares = relopt.Problem.from_function(
        runpy.run_path("my_code.py")["spares"],
        variables={"r": (0.5, 0.99), "n": {"low": 1, "high": 6, "integer": True}},
        maximize="reliability",
        subject_to=["cost <= 20"],
        vectorized=True,
    )
    optimizers = {
        "bold": ("cuckoo", {"step": 0.5, "population": 5}),
        "climber": ("hill_climber:hill_climber", {"children": 5}),
        "sampler": "my_code:Sampler",
        "fragile": "my_code:fragile",
    }
    problems = {"front": "standby-front", "spares": spares}
    return relopt.compare(problems, optimizers, runs=runs, budget=20, seed=3, out=folder)


@pytest.fixture
def mixed(released_store):
    return released_store("mixed", lambda folder: mixed_study(folder, runs=3))


def test_a_study_opens_whole(mixed, as_released):
    study = relopt.open_study(mixed)
    assert study.failed
    as_released(whole(study), rel=1e-14)


def test_a_study_takes_more_runs(mixed, as_released):
    before = finished(relopt.open_study(mixed))
    mixed_study(mixed, runs=4)
    study = relopt.open_study(mixed)
    assert {key: finished(study)[key] for key in before} == before
    # The new front's value must use the store's hypervolume point, whatever the default is now.
    added = {key: run["value"] for key, run in whole(study).items() if key not in before}
    as_released({"added": added, "runs": len(study.runs), "failed": len(study.failed)}, rel=1e-9)


def test_report(released_store, cli, as_released):
    def write(out):
        relopt.compare("life-support", ["cuckoo", "random"], runs=3, budget=60, out=out)

    folder = released_store("plain", write)
    answer = cli("report", folder, "--json").json
    columns = {}
    for name in ("runs.csv", "summary.csv", "points.csv"):
        with (folder / name).open(newline="", encoding="utf-8-sig") as file:
            columns[name] = next(csv.reader(file))
    files = [path.name for path in folder.iterdir() if not path.name.startswith(".")]
    as_released(
        {"json": answer, **columns, "files": sorted(files)},
        by_type=UNPINNED,
        replaced=REMARKS,
        growing={"files", *columns},
    )


class AcceptedError(Exception):
    """Ends a study at its first new run, which spares the time of drawing its report."""


def stop_at_the_first_run(done, total):
    if done:
        raise AcceptedError


def assert_accepted(folder, problems, optimizers, **numbers):
    before = finished(relopt.open_study(folder))
    with pytest.raises(AcceptedError):
        relopt.compare(problems, optimizers, out=folder, progress=stop_at_the_first_run, **numbers)
    after = finished(relopt.open_study(folder))
    assert {key: after[key] for key in before} == before


def test_the_first_fixture_is_not_taken_for_changed(tmp_path):
    folder = shutil.copytree(HERE.parent / "fixtures" / "store-v1", tmp_path / "old")
    assert_accepted(folder, ["standby-front", "standby-mtsf"], ["random"], runs=3, budget=200)


def test_no_built_in_problem_is_taken_for_changed(released_store, cli):
    def write(folder):
        listed = cli("list", "--json").json["problems"]
        names = [problem["name"] for problem in listed if problem["variables"]]
        relopt.compare(names, ["random"], runs=1, budget=2, out=folder)

    folder = released_store("problems", write)
    names = list(relopt.open_study(folder).run_table()["problem"])
    assert len(names) == 25
    assert_accepted(folder, names, ["random"], runs=2, budget=2)


@pytest.mark.parametrize(
    ("name", "problems", "optimizers"),
    [
        ("optimizers", ["tank.toml", "front.toml"], OPTIMIZERS),
        ("study-file", "plugin-study.toml", None),
        ("fitted-life", ["fitted.toml"], ["random"]),
    ],
    ids=["optimizers", "study-file", "fitted-life"],
)
def test_a_study_is_not_taken_for_changed(name, problems, optimizers, released_store):
    folder = released_store(
        name, lambda out: relopt.compare(problems, optimizers, runs=1, budget=10, out=out)
    )
    assert_accepted(folder, problems, optimizers, runs=2, budget=10)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("hill_climber.py", "np.inf, 0.5", "np.inf, 0.25"),
        ("my_code.py", "n / (1 - r)", "n / (2 - r)"),
    ],
    ids=["plugin", "function"],
)
def test_a_real_change_is_still_refused(file, old, new, mixed):
    Path(file).write_text(Path(file).read_text().replace(old, new))
    with pytest.raises(relopt.InputError, match="changed"):
        mixed_study(mixed, runs=4)


def stored_trials(folder):
    with closing(sqlite3.connect(folder / "tuning.sqlite")) as database:
        rows = database.execute("SELECT settings, loss FROM trials ORDER BY rowid").fetchall()
    return [(json.loads(settings), loss) for settings, loss in rows]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        # No --runs and no --seed: the store would refuse other defaults.
        ("tuning", "cuckoo life-support tank.toml --budget 60"),
        ("tuning-plugin", "hill_climber:hill_climber standby-mtsf --runs 2 --budget 60 --seed 2"),
    ],
    ids=["cuckoo", "plugin"],
)
def test_a_tuning_opens_and_takes_more_trials(name, words, released_store, cli, as_released):
    def tune(folder, trials):
        flags = ["--check-runs", 3, "--trials", trials, "--out", folder, "--json"]
        return cli("tune", *words.split(), *flags).json

    folder = released_store(name, lambda out: tune(out, 4))
    before = stored_trials(folder)
    as_released(tune(folder, 4), rel=1e-8, by_type=UNPINNED)
    assert tune(folder, 5)["trials"] == 5
    assert stored_trials(folder)[:-1] == before
    assert cli("compare", folder / "tuned.toml", "--runs", 1).status == 0
