"""A tuning's trials so far, and the SQLite file that lets it resume.

Stored losses can be set beside new ones only if nothing that they depend on has changed. As for a
study, plain data are compared as they are, and code by a replay: the default settings and the best
other trial are run again. Code that does not repeat by seed is judged by its source text.
"""

import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from relopt.arguments import argument
from relopt.errors import InputError
from relopt.optimizers.registry import BUILT_IN
from relopt.problem.problem import Problem
from relopt.study.migrate import migrate_tuning, migrated_view
from relopt.study.replay import ROUNDING
from relopt.study.store import folder_lock, open_database, transaction, wrap_store_errors
from relopt.study.study_runs import StudyRuns
from relopt.study.tuning.search import Ranges, Trial, trial_loss

FILE_NAME = "tuning.sqlite"
_SCHEMA = (
    "CREATE TABLE tuning (identity TEXT NOT NULL)",
    "CREATE TABLE trials (settings TEXT NOT NULL, loss REAL NOT NULL)",
)
# A loss is made of gaps between nearly equal values, which magnify their rounding.
_LOSS_ROUNDING = 1e-6

# Makes a trial's runs with these settings.
_TrialRunner = Callable[[Mapping[str, float]], StudyRuns]


class TrialHistory:
    """The `trials` so far, the first being the defaults. Without a `connection` none is stored."""

    def __init__(
        self, connection: sqlite3.Connection | None, path: Path, problems: Mapping[str, Problem]
    ) -> None:
        self._connection, self._path = connection, path
        self._migrate = partial(migrate_tuning, problems=problems)
        self._stored: dict[str, Any] = {}
        self.trials: list[Trial] = []
        self.hypervolume_points: dict[str, list[float]] = {}
        if connection:
            with wrap_store_errors(path), migrated_view(connection, self._migrate) as view:
                self._read(view)

    def resume(self, baseline: StudyRuns, runs: int, ranges: Ranges, run: _TrialRunner) -> None:
        """Refuse the trials of another tuning, and record this one. `baseline` has the defaults."""
        identity = _identity(baseline, runs, ranges)
        if self.trials:
            with wrap_store_errors(self._path):
                changed = _changed_data(self._stored, identity, baseline)
            if changed:
                raise self._refusal(" and ".join(changed))
            self._check_code(identity, baseline, run)
        if self._connection:
            with wrap_store_errors(self._path), transaction(self._connection):
                self._migrate(self._connection)
                self._connection.execute("DELETE FROM tuning")
                self._connection.execute("INSERT INTO tuning VALUES (?)", (json.dumps(identity),))

    def add(self, trial: Trial) -> None:
        """Append a trial, and store it at once."""
        if self._connection:
            with wrap_store_errors(self._path):
                row = json.dumps(trial.settings), trial.loss
                self._connection.execute("INSERT INTO trials VALUES (?, ?)", row)
        self.trials.append(trial)

    def _read(self, view: sqlite3.Connection) -> None:
        rows = view.execute("SELECT settings, loss FROM trials ORDER BY rowid").fetchall()
        self.trials = [Trial(json.loads(settings), loss) for settings, loss in rows]
        if self.trials:
            self._stored = json.loads(view.execute("SELECT identity FROM tuning").fetchone()[0])
            self.hypervolume_points = self._stored["hypervolume_points"]

    def _check_code(self, identity: dict[str, Any], baseline: StudyRuns, run: _TrialRunner) -> None:
        defaults, *others = self.trials
        (optimizer,) = baseline.optimizers.values()
        if any(optimizer.settings[name] != value for name, value in defaults.settings.items()):
            raise self._refusal("optimizer settings")
        best = sorted(others, key=lambda trial: trial.loss)[:1]

        def losses(default_runs: StudyRuns) -> list[float]:
            replays = [default_runs, *(run(trial.settings) for trial in best)]
            return [trial_loss(replay, default_runs) for replay in replays]

        replayed, values = losses(baseline), identity["default_values"]
        stored_values = self._stored["default_values"] or values
        if _same_losses(replayed, [trial.loss for trial in [defaults, *best]]) and _same_values(
            values, stored_values
        ):
            return
        edited = [key for key in ("problems", "optimizer") if self._stored[key] != identity[key]]
        again = run({})
        if _same_values(_final_values(again), values) and _same_losses(losses(again), replayed):
            raise self._refusal(
                f"{' and '.join(edited) or 'optimizer or problems'}: a stored trial does not "
                "repeat, after an edit to code or data, or with another release, library or machine"
            )
        if edited:
            raise self._refusal(" and ".join(edited))

    def _refusal(self, what: str) -> InputError:
        reason = f"holds trials with other {what}; give {argument('out')} another folder"
        return InputError(reason, file=str(self._path))


@contextmanager
def open_history(folder: Path | None, problems: Mapping[str, Problem]) -> Iterator[TrialHistory]:
    """Give the history in a folder, which stays locked meanwhile; with none, an empty history."""
    if folder is None:
        yield TrialHistory(None, Path(), problems)
        return
    with folder_lock(folder), open_database(folder / FILE_NAME, schema=_SCHEMA) as connection:
        yield TrialHistory(connection, folder / FILE_NAME, problems)


def _identity(baseline: StudyRuns, runs: int, ranges: Ranges) -> dict[str, Any]:
    """Return all that a trial's loss depends on besides its settings, as JSON data."""
    problems = baseline.problems.items()
    return {
        "problems": {label: [p.fingerprint, p.reference, p.tolerance] for label, p in problems},
        "optimizer": [optimizer.fingerprint for optimizer in baseline.optimizers.values()],
        "ranges": {name: [span.low, span.high, span.log] for name, span in ranges.items()},
        "runs": runs,
        "budget": baseline.budget,
        "seed": baseline.seed,
        "hypervolume_points": {
            label: p.hypervolume_point for label, p in problems if p.hypervolume_point
        },
        "default_values": _final_values(baseline),
    }


def _changed_data(stored: dict[str, Any], new: dict[str, Any], baseline: StudyRuns) -> list[str]:
    """Return the parts of an identity that differ, leaving out any text of a user's code."""

    def is_same_problem(label: str) -> bool:
        first = 1 if baseline.problems[label].text is None else 0  # skip a function's fingerprint
        return bool(stored["problems"][label][first:] == new["problems"][label][first:])

    (optimizer,) = baseline.optimizers.values()
    same = {
        "problems": stored["problems"].keys() == new["problems"].keys()
        and all(map(is_same_problem, new["problems"])),
        "optimizer": optimizer.name not in BUILT_IN or stored["optimizer"] == new["optimizer"],
        **{key: stored[key] == new[key] for key in ("ranges", "runs", "budget", "seed")},
    }
    return [key for key, is_same in same.items() if not is_same]


def _final_values(study: StudyRuns) -> dict[str, list[float]]:
    return {
        label: [run.value for run in study.runs if run.problem == label] for label in study.problems
    }


def _same_values(first: Mapping[str, list[float]], second: Mapping[str, list[float]]) -> bool:
    return all(
        np.allclose(first[label], second[label], rtol=ROUNDING, atol=0, equal_nan=True)
        for label in first
    )


def _same_losses(first: list[float], second: list[float]) -> bool:
    return np.allclose(first, second, rtol=0, atol=_LOSS_ROUNDING)
