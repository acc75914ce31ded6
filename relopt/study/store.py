"""A study's SQLite file. It holds text, numbers and arrays of numbers: nothing that can run."""

import json
import math
import sqlite3
import sys
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from relopt.arguments import argument, by_interface
from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.optimizers.counter import Trace
from relopt.optimizers.fronts.archive import Front
from relopt.study.run import Run
from relopt.study.snapshots import KnownProblem, OptimizerSnapshot, ProblemSnapshot, unchanged
from relopt.study.study_runs import StudyRuns

FILE_NAME = "study.sqlite"
FORMAT_VERSION = 2

_SCHEMA = (
    "CREATE TABLE study (budget INTEGER NOT NULL, seed TEXT NOT NULL)",
    "CREATE TABLE problems (label TEXT PRIMARY KEY, record TEXT NOT NULL)",
    "CREATE TABLE optimizers (label TEXT PRIMARY KEY, record TEXT NOT NULL)",
    """CREATE TABLE skipped (
        problem TEXT, optimizer TEXT, reason TEXT NOT NULL, PRIMARY KEY (problem, optimizer))""",
    """CREATE TABLE runs (
        problem TEXT, optimizer TEXT, run INTEGER, seed INTEGER NOT NULL, value REAL,
        feasible INTEGER NOT NULL, evaluations INTEGER NOT NULL, undefined INTEGER NOT NULL,
        seconds REAL NOT NULL, x TEXT NOT NULL, trace BLOB NOT NULL, front BLOB, error TEXT,
        versions TEXT NOT NULL, together INTEGER NOT NULL DEFAULT 1,
        PRIMARY KEY (problem, optimizer, run))""",
)
# Format 1 has no `together`, but runs that were stacked have exactly the same seconds.
_TOGETHER_IN_FORMAT_1 = """CASE WHEN error IS NULL
    THEN count(*) OVER (PARTITION BY problem, optimizer, seconds) ELSE 1 END"""


class Store:
    """An open study.sqlite. Each method is one transaction."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path

    def register(self, study: StudyRuns) -> None:
        """Add a study's problems and optimizers, refusing any change to what already has runs."""
        execute = self._connection.execute
        with explained(self._path), transaction(self._connection):
            self._migrate()
            self._register_budget_and_seed(study.budget, study.seed)
            self._register("problem", study.problems)
            self._register("optimizer", study.optimizers)
            for (problem, optimizer), reason in study.skipped.items():
                execute("REPLACE INTO skipped VALUES (?, ?, ?)", (problem, optimizer, reason))

    def known_problems(self) -> dict[str, KnownProblem]:
        """Each stored problem's fingerprint and hypervolume point."""
        with explained(self._path):
            return {
                label: KnownProblem(record["fingerprint"], record["hypervolume_point"])
                for label, record in self._snapshot_fields("problem").items()
            }

    def problems(self) -> dict[str, ProblemSnapshot]:
        with explained(self._path):
            records = self._snapshot_fields("problem")
            return {label: ProblemSnapshot(**record) for label, record in records.items()}

    def add(self, runs: Sequence[Run]) -> None:
        with explained(self._path), transaction(self._connection):
            statement = f"REPLACE INTO runs VALUES ({', '.join('?' * 15)})"
            self._connection.executemany(statement, map(_row, runs))

    def read(self) -> StudyRuns:
        execute = self._connection.execute
        with explained(self._path), transaction(self._connection, "DEFERRED"):
            settings = execute("SELECT budget, seed FROM study").fetchone()
            if settings is None:
                raise InputError("holds no study yet", file=str(self._path))
            problems = self.problems()
            is_old = format_version(self._connection) == 1
            columns = f"*, {_TOGETHER_IN_FORMAT_1}" if is_old else "*"
            # A cursor left open by a damaged row would keep the file locked.
            with closing(execute(f"SELECT {columns} FROM runs")) as rows:
                runs = [_run(row, problems[row[0]]) for row in rows]
            return StudyRuns(
                budget=settings[0],
                seed=int(settings[1]),
                problems=problems,
                optimizers={
                    k: OptimizerSnapshot(**r) for k, r in self._snapshot_fields("optimizer").items()
                },
                skipped={
                    (p, o): reason
                    for p, o, reason in execute("SELECT * FROM skipped ORDER BY 1, 2")
                },
                runs=runs,
            )

    def _migrate(self) -> None:
        """Part of the transaction that registers, so a refused study leaves the old format."""
        execute = self._connection.execute
        if format_version(self._connection) == 1:
            counts = execute(f"SELECT {_TOGETHER_IN_FORMAT_1}, rowid FROM runs").fetchall()
            execute("ALTER TABLE runs ADD COLUMN together INTEGER NOT NULL DEFAULT 1")
            self._connection.executemany("UPDATE runs SET together = ? WHERE rowid = ?", counts)
            execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _register_budget_and_seed(self, budget: int, seed: int) -> None:
        """A store with no good run starts afresh if these have changed."""
        execute = self._connection.execute
        stored = execute("SELECT budget, seed FROM study").fetchone()
        if execute("SELECT 1 FROM runs WHERE error IS NULL").fetchone():
            old_budget, old_seed = stored
            if old_budget != budget:
                raise self._mixing(f"holds runs with budget {old_budget}, not {budget}")
            if int(old_seed) != seed:
                raise self._mixing(f"holds runs with seed {old_seed}, not {seed}")
        elif stored != (budget, str(seed)):
            for table in ("study", "problems", "optimizers", "skipped", "runs"):
                execute(f"DELETE FROM {table}")
            execute("INSERT INTO study VALUES (?, ?)", (budget, str(seed)))

    def _snapshot_fields(self, what: str) -> dict[str, Any]:
        rows = self._connection.execute(
            f"SELECT label, record FROM {what}s ORDER BY rowid"
        ).fetchall()
        return {label: json.loads(record) for label, record in rows}

    def _register(
        self, what: str, records: Mapping[str, ProblemSnapshot | OptimizerSnapshot]
    ) -> None:
        execute, stored = self._connection.execute, self._snapshot_fields(what)
        for label, record in records.items():
            if label in stored and not unchanged(
                text=(stored[label]["fingerprint"], record.fingerprint),
                code=(stored[label].get("code"), record.code),
            ):
                if execute(
                    f"SELECT 1 FROM runs WHERE {what} = ? AND error IS NULL", (label,)
                ).fetchone():
                    raise self._mixing(
                        f"{what} {quote(label)} has changed since its runs were stored"
                    )
                for table in ("runs", "skipped"):
                    execute(f"DELETE FROM {table} WHERE {what} = ?", (label,))
            execute(
                f"INSERT INTO {what}s VALUES (?, ?) "
                "ON CONFLICT (label) DO UPDATE SET record = excluded.record",
                (label, json.dumps(asdict(record))),
            )

    def _mixing(self, reason: str) -> InputError:
        return InputError(f"{reason}; give {argument('out')} another folder", file=str(self._path))


@contextmanager
def writable_store(folder: Path) -> Iterator[Store]:
    path = folder / FILE_NAME
    with holding(folder), open_database(path, version=FORMAT_VERSION, schema=_SCHEMA) as connection:
        yield Store(connection, path)


def read_store(folder: Path) -> StudyRuns:
    """Every run stored in a study's folder, even while the study is still going."""
    path = existing_store(folder)
    with open_database(path, version=FORMAT_VERSION, schema=None) as connection:
        return Store(connection, path).read()


def existing_store(folder: Path) -> Path:
    path = folder / FILE_NAME
    if not path.is_file():
        call = by_interface(
            command_line="`relopt compare ... --out`", python="relopt.compare(..., out=folder)"
        )
        reason = f"has no {FILE_NAME}; make one with {call}"
        raise InputError(reason, file=str(folder))
    return path


def _row(run: Run) -> tuple[Any, ...]:
    value = None if math.isnan(run.value) else run.value
    front = None if run.front is None else _packed(np.hstack(run.front))
    counts = (run.feasible, run.evaluations, run.undefined, run.seconds)
    arrays = (json.dumps(run.x), _packed(np.column_stack(run.trace)), front)
    return (*run.key, run.seed, value, *counts, *arrays, run.error, run.versions, run.together)


def _run(row: tuple[Any, ...], problem: ProblemSnapshot) -> Run:
    label, optimizer, number, seed, value, feasible, evaluations, undefined, seconds = row[:9]
    x, trace, front, error, versions, together = row[9:]
    if front is not None:
        size = len(problem.variables)
        table = _unpacked(front, size + len(problem.hypervolume_point or ()))
        front = Front(table[:, :size], table[:, size:])
    return Run(
        problem=label,
        optimizer=optimizer,
        run=number,
        seed=seed,
        value=math.nan if value is None else value,
        feasible=bool(feasible),
        evaluations=evaluations,
        undefined=undefined,
        seconds=seconds,
        x=json.loads(x),
        trace=Trace(*_unpacked(trace, 3).T),
        front=front,
        error=error,
        versions=sys.intern(versions),
        together=together,
    )


def _packed(table: Array) -> bytes:
    """Rows of little-endian doubles, compressed; zlib's checksum then shows any damage."""
    return zlib.compress(table.astype("<f8").tobytes(), 1)


def _unpacked(content: bytes, columns: int) -> Array:
    return np.frombuffer(zlib.decompress(content), dtype="<f8").reshape(-1, columns)


_APPLICATION_ID = int.from_bytes(b"ropt", "big")
_LOCK_WAIT_SECONDS = 2


def check_folder_is_ours(folder: Path, store: str, outputs: Sequence[str]) -> None:
    """Files with these names and no store beside them are someone else's."""
    for name in outputs:
        if (folder / name).exists() and not (folder / store).exists():
            reason = f"already has a {name} but no {store}; use another folder, or move it away"
            raise InputError(reason, file=str(folder))


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keep other commands out. The system frees SQLite's lock even after `kill -9`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / ".lock", timeout=_LOCK_WAIT_SECONDS, isolation_level=None)
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except FileExistsError:
        raise InputError("is a file; the output needs a folder", file=str(folder)) from None
    except (OSError, sqlite3.Error) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            reason = "another relopt command is using this folder; wait for it to finish"
        else:
            reason = (
                f"cannot be written ({getattr(error, 'strerror', error)}); choose another folder"
            )
        raise InputError(reason, file=str(folder)) from None
    with closing(lock):
        yield


@contextmanager
def open_database(
    path: Path, *, version: int, schema: Sequence[str] | None
) -> Iterator[sqlite3.Connection]:
    """Open and check a file. With a `schema`, create it if it is new. Nothing is migrated."""
    with explained(path):
        address = f"{path.resolve().as_uri()}?mode={'rwc' if schema else 'rw'}"
        connection = sqlite3.connect(address, uri=True, timeout=30, isolation_level=None)
    with closing(connection):
        with explained(path):
            _check_or_create(connection, path, version, schema)
        yield connection


def _check_or_create(
    connection: sqlite3.Connection, path: Path, version: int, schema: Sequence[str] | None
) -> None:
    def ask(query: str) -> object:
        return connection.execute(query).fetchone()[0]

    if schema and not ask("SELECT count(*) FROM sqlite_master") and not ask("PRAGMA user_version"):
        marks = [f"PRAGMA application_id = {_APPLICATION_ID}", f"PRAGMA user_version = {version}"]
        with transaction(connection):
            for statement in [*schema, *marks]:
                connection.execute(statement)
    if ask("PRAGMA application_id") != _APPLICATION_ID:
        raise InputError("is not a relopt store, and was left as it is", file=str(path))
    if not 1 <= (found := format_version(connection)) <= version:
        reason = f"has format version {found}, and this relopt reads up to version {version}"
        raise InputError(f"{reason}; a newer store needs a newer relopt", file=str(path))
    if (verdict := ask("PRAGMA quick_check")) != "ok":
        raise sqlite3.DatabaseError(str(verdict).splitlines()[-1])


def format_version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


@contextmanager
def transaction(connection: sqlite3.Connection, mode: str = "IMMEDIATE") -> Iterator[None]:
    connection.execute(f"BEGIN {mode}")
    with connection:
        yield


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn what goes wrong in reading or writing the file into a message."""
    try:
        yield
    except InputError:
        raise
    except (sqlite3.Error, zlib.error, ValueError, TypeError, KeyError) as error:
        code = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if code.startswith(("FULL", "IOERR", "READONLY", "CANTOPEN", "PERM", "BUSY")):
            reason = f"cannot be written ({error}); what it holds is safe, so mend that and resume"
        else:
            reason = f"is damaged ({error}), and was left as it is; use another folder"
        raise InputError(reason, file=str(path)) from None
