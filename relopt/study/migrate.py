"""Bringing stores of older formats up to date. No other module knows an old format.

The format's version is SQLite's `user_version`. A writer migrates inside the transaction that
first changes the store, and a reader migrates a copy in memory.

Format 1 is that of release 0.1.0. Format 2, of 0.2.0, added the size of each run's group and a
digest of users' bytecode. Format 3 drops that digest, since a replay has taken its place, and
records a tuning's hypervolume points and the values of its default runs.
"""

import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from relopt.adapters.scores import score
from relopt.adapters.space import Space
from relopt.optimizers.fronts.reference_point import is_sampled
from relopt.problem.problem import Problem
from relopt.study.snapshots import problem_snapshot

FORMAT_VERSION = 3

_Migration = Callable[[sqlite3.Connection], None]


def format_version(connection: sqlite3.Connection) -> int:
    """Return the version of the format that a store has now."""
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


@contextmanager
def migrated_view(
    connection: sqlite3.Connection, migration: _Migration
) -> Iterator[sqlite3.Connection]:
    """Give the store to read in today's format: itself, or else a migrated copy in memory."""
    if format_version(connection) == FORMAT_VERSION:
        yield connection
        return
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
        connection.backup(copy)
        migration(copy)
        yield copy


def migrate_study(connection: sqlite3.Connection) -> None:
    """Bring a study.sqlite up to date. The caller holds the transaction."""
    version = format_version(connection)
    if version < 2:
        _add_group_sizes(connection)
    if version < 3:
        for table in ("problems", "optimizers"):
            for label, text in connection.execute(f"SELECT * FROM {table}").fetchall():
                record = json.dumps(_without_bytecode_digest(text))
                connection.execute(
                    f"UPDATE {table} SET record = ? WHERE label = ?", (record, label)
                )
        connection.execute("PRAGMA user_version = 3")


def migrate_tuning(connection: sqlite3.Connection, problems: Mapping[str, Problem]) -> None:
    """Bring a tuning.sqlite up to date. It names its `problems`, but does not hold them."""
    if format_version(connection) < 3:
        for (text,) in connection.execute("SELECT identity FROM tuning").fetchall():
            identity = _without_bytecode_digest(text)
            identity["default_values"] = None
            identity["hypervolume_points"] = {
                label: point
                for label, (fingerprint, *_) in identity["problems"].items()
                if label in problems and (point := _point_of_format_1(problems[label], fingerprint))
            }
            connection.execute("UPDATE tuning SET identity = ?", (json.dumps(identity),))
        connection.execute("PRAGMA user_version = 3")


def _add_group_sizes(connection: sqlite3.Connection) -> None:
    # Runs that were stacked shared their time equally, so they have exactly the same seconds.
    sizes = connection.execute(
        "SELECT count(*) OVER (PARTITION BY problem, optimizer, seconds), rowid "
        "FROM runs WHERE error IS NULL"
    ).fetchall()
    connection.execute("ALTER TABLE runs ADD COLUMN together INTEGER NOT NULL DEFAULT 1")
    connection.executemany("UPDATE runs SET together = ? WHERE rowid = ?", sizes)


def _without_bytecode_digest(record: str) -> dict[str, Any]:
    return {key: value for key, value in dict(json.loads(record)).items() if key != "code"}


def _point_of_format_1(problem: Problem, fingerprint: str) -> list[float] | None:
    """Return the hypervolume point that 0.1.0 sampled, if the stored fingerprint includes it.

    It lay a tenth of the range beyond the worst of 512 uniform points, feasible or not. The rule
    is written out here, so that no change to today's rule can move it.
    """
    if len(problem.objectives) == 1 or not is_sampled(problem):
        return None
    space = Space(problem.variables)
    points = np.random.default_rng(0).uniform(space.low, space.high, (512, len(space.low)))
    objectives = score(problem, space.decode(points)).objectives
    objectives = objectives[np.isfinite(objectives).all(axis=1)]
    point = [0.0] * len(problem.objectives)
    if len(objectives):
        spread = np.ptp(objectives, axis=0)
        margin = np.where(spread > 0, 0.1 * spread, 1.0)
        point = ((objectives.max(axis=0) + margin) * problem.signs).tolist()
    is_stored = problem_snapshot("", problem._scored_against(point)).fingerprint == fingerprint
    return point if is_stored else None
