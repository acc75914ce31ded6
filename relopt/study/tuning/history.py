"""The trials so far, and the SQLite file that lets a tuning resume."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.study.snapshots import KnownProblem, unchanged
from relopt.study.store import explained, holding, open_database, transaction
from relopt.study.study_runs import StudyRuns
from relopt.study.tuning.search import Ranges, Trial

FILE_NAME = "tuning.sqlite"
FORMAT_VERSION = 2
_SCHEMA = (
    "CREATE TABLE tuning (identity TEXT NOT NULL)",
    "CREATE TABLE trials (settings TEXT NOT NULL, loss REAL NOT NULL)",
)


def tuning_identity(outline: StudyRuns, runs: int, ranges: Ranges) -> str:
    """All that a trial's loss depends on besides its settings, as JSON."""
    problems = {
        label: [problem.fingerprint, problem.reference, problem.tolerance]
        for label, problem in outline.problems.items()
    }
    return json.dumps(
        {
            "problems": problems,
            "optimizer": [optimizer.fingerprint for optimizer in outline.optimizers.values()],
            "ranges": {name: [span.low, span.high, span.log] for name, span in ranges.items()},
            "runs": runs,
            "budget": outline.budget,
            "seed": outline.seed,
            "code": {
                "problems": {label: each.code for label, each in outline.problems.items()},
                "optimizer": next(iter(outline.optimizers.values())).code,
            },
        }
    )


def known_problems(folder: Path | None) -> dict[str, KnownProblem]:
    """The fingerprints of a stored tuning's problems. `open_history` reports a faulty store."""
    if folder is None or not (path := folder / FILE_NAME).is_file():
        return {}
    with (
        suppress(InputError),
        open_database(path, version=FORMAT_VERSION, schema=None) as database,
        explained(path),
    ):
        for (identity,) in database.execute("SELECT identity FROM tuning").fetchall():
            problems = json.loads(identity)["problems"]
            return {
                label: KnownProblem(fingerprint) for label, (fingerprint, *_) in problems.items()
            }
    return {}


@contextmanager
def open_history(
    folder: Path | None, identity: str
) -> Iterator[tuple[list[Trial], Callable[[Trial], None]]]:
    """Give the trials so far, and a function that adds one. With no folder, none is stored."""
    if folder is None:
        unstored: list[Trial] = []
        yield unstored, unstored.append
        return
    path = folder / FILE_NAME
    with holding(folder), open_database(path, version=FORMAT_VERSION, schema=_SCHEMA) as database:
        with explained(path), transaction(database):
            trials = _resume(database, identity, path)

        def add(trial: Trial) -> None:
            row = (json.dumps(trial.settings), trial.loss)
            with explained(path):
                database.execute("INSERT INTO trials VALUES (?, ?)", row)
            trials.append(trial)

        yield trials, add


def _resume(database: sqlite3.Connection, identity: str, path: Path) -> list[Trial]:
    rows = database.execute("SELECT settings, loss FROM trials ORDER BY rowid").fetchall()
    if rows:
        stored = json.loads(database.execute("SELECT identity FROM tuning").fetchone()[0])
        if changed := _changed(stored, json.loads(identity)):
            reason = f"holds trials with other {' and '.join(changed)}"
            raise InputError(f"{reason}; give {argument('out')} another folder", file=str(path))
    # This also brings format 1 up to date, whose identity lacks only the code.
    database.execute("DELETE FROM tuning")
    database.execute("INSERT INTO tuning VALUES (?)", (identity,))
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    return [Trial(json.loads(settings), loss) for settings, loss in rows]


def _changed(stored: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The parts of an identity that differ."""
    stored_code, code = stored.get("code", {"problems": {}, "optimizer": None}), new["code"]

    def is_same_problem(label: str) -> bool:
        stored_text, *stored_target = stored["problems"][label]
        text, *target = new["problems"][label]
        codes = stored_code["problems"].get(label), code["problems"][label]
        return stored_target == target and unchanged(text=(stored_text, text), code=codes)

    same = {key: stored[key] == value for key, value in new.items() if key != "code"}
    same["problems"] = stored["problems"].keys() == new["problems"].keys() and all(
        map(is_same_problem, new["problems"])
    )
    same["optimizer"] = unchanged(
        text=(stored["optimizer"], new["optimizer"]),
        code=(stored_code["optimizer"], code["optimizer"]),
    )
    return [key for key, is_same in same.items() if not is_same]
