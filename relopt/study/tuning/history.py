"""The trials so far, and the SQLite file that lets a tuning resume."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.study.corners import Stored
from relopt.study.database import explained, holding, open_database
from relopt.study.study_runs import StudyRuns
from relopt.study.tuning.search import Ranges, Trial

FILE_NAME = "tuning.sqlite"
FORMAT_VERSION = 1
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
        }
    )


def known_problems(folder: Path | None) -> dict[str, Stored]:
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
            return {label: Stored(fingerprint) for label, (fingerprint, *_) in problems.items()}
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
        with explained(path):
            trials = _resume(database, identity, path)

        def add(trial: Trial) -> None:
            row = (json.dumps(trial.settings), trial.loss)
            with explained(path):
                database.execute("INSERT INTO trials VALUES (?, ?)", row)
            trials.append(trial)

        yield trials, add


def _resume(database: sqlite3.Connection, identity: str, path: Path) -> list[Trial]:
    rows = database.execute("SELECT settings, loss FROM trials ORDER BY rowid").fetchall()
    if not rows:
        database.execute("DELETE FROM tuning")
        database.execute("INSERT INTO tuning VALUES (?)", (identity,))
    stored = json.loads(database.execute("SELECT identity FROM tuning").fetchone()[0])
    if changed := [key for key, value in json.loads(identity).items() if stored[key] != value]:
        reason = f"holds trials with other {' and '.join(changed)}"
        raise InputError(f"{reason}; give {argument('out')} another folder", file=str(path))
    return [Trial(json.loads(settings), loss) for settings, loss in rows]
