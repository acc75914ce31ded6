"""A study's SQLite file, and the locking and opening that it shares with a tuning's.

A store holds text, numbers and arrays of numbers: nothing that can run, and no name of relopt's own
classes or modules. `migrate` knows the older formats, and `replay` decides what may be added.
"""

import json
import math
import sqlite3
import sys
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from relopt.arguments import by_interface
from relopt.arrays import Array
from relopt.errors import InputError, OutputError
from relopt.optimizers.counter import Trace
from relopt.optimizers.fronts.archive import Front
from relopt.report.escape import valid_unicode
from relopt.study.migrate import FORMAT_VERSION, format_version, migrate_study, migrated_view
from relopt.study.run import Run
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot
from relopt.study.study_runs import StudyRuns

FILE_NAME = "study.sqlite"
_APPLICATION_ID = int.from_bytes(b"ropt", "big")
# Long enough for a command that is just ending to let go of the folder.
_LOCK_WAIT_SECONDS = 2
# A reader and the writer wait this long for each other's transactions.
_BUSY_SECONDS = 30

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


class Store:
    """An open study.sqlite. Each method is one transaction."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self.path = connection, path

    def is_empty(self) -> bool:
        """Return True if no study has been registered yet."""
        with wrap_store_errors(self.path):
            return not self._connection.execute("SELECT count(*) FROM study").fetchone()[0]

    def read(self) -> StudyRuns:
        """Return every stored run. A store of an older format is left as it is."""
        if self.is_empty():
            raise InputError("holds no study yet", file=str(self.path))
        with (
            wrap_store_errors(self.path),
            migrated_view(self._connection, migrate_study) as view,
            transaction(view, "DEFERRED"),
        ):
            budget, seed = view.execute("SELECT budget, seed FROM study").fetchone()
            problems = {k: ProblemSnapshot(**r) for k, r in _records(view, "problem").items()}
            optimizers = {k: OptimizerSnapshot(**r) for k, r in _records(view, "optimizer").items()}
            skipped = view.execute("SELECT * FROM skipped ORDER BY 1, 2").fetchall()
            # A cursor left open by a damaged row would keep the file locked.
            with closing(view.execute("SELECT * FROM runs")) as rows:
                runs = [_run(row, problems[row[0]]) for row in rows]
            return StudyRuns(
                budget=budget,
                seed=int(seed),
                problems=problems,
                optimizers=optimizers,
                skipped={(problem, optimizer): reason for problem, optimizer, reason in skipped},
                runs=runs,
            )

    def register(self, study: StudyRuns) -> None:
        """Record a study's outline, which `replay` has accepted, and migrate an older format."""
        execute = self._connection.execute
        with wrap_store_errors(self.path), transaction(self._connection):
            migrate_study(self._connection)
            # The seed is text, since it may be too large for SQLite's integers.
            sizes = study.budget, str(study.seed)
            has_finished_runs = execute("SELECT 1 FROM runs WHERE error IS NULL").fetchone()
            if not has_finished_runs and execute("SELECT * FROM study").fetchone() != sizes:
                for table in ("study", "problems", "optimizers", "skipped", "runs"):
                    execute(f"DELETE FROM {table}")
                execute("INSERT INTO study VALUES (?, ?)", sizes)
            self._register("problem", study.problems)
            self._register("optimizer", study.optimizers)
            for pair in product(study.problems, study.optimizers):
                execute("DELETE FROM skipped WHERE problem = ? AND optimizer = ?", pair)
                if pair in study.skipped:
                    reason = valid_unicode(study.skipped[pair])
                    execute("INSERT INTO skipped VALUES (?, ?, ?)", (*pair, reason))

    def replace_imported(self, study: StudyRuns) -> StudyRuns | None:
        """Store imported runs, and return those that they replace, which a file can give again."""
        earlier = None if self.is_empty() else self.read()
        if earlier and not earlier.is_imported:
            reason = "holds runs that relopt made; use another folder for results from elsewhere"
            raise InputError(reason, file=str(self.path))
        with wrap_store_errors(self.path), transaction(self._connection):
            for table in ("study", "runs"):  # `register` then starts afresh
                self._connection.execute(f"DELETE FROM {table}")
        self.register(study)
        self.add(study.runs)
        return earlier

    def add(self, runs: Sequence[Run]) -> None:
        """Store runs, in place of any failed ones of the same numbers."""
        with wrap_store_errors(self.path), transaction(self._connection):
            statement = f"REPLACE INTO runs VALUES ({', '.join('?' * 15)})"
            self._connection.executemany(statement, map(_row, runs))

    def _register(
        self, what: str, snapshots: Mapping[str, ProblemSnapshot | OptimizerSnapshot]
    ) -> None:
        execute, stored = self._connection.execute, _records(self._connection, what)
        for label, snapshot in snapshots.items():
            is_edited = label in stored and stored[label]["fingerprint"] != snapshot.fingerprint
            finished = f"SELECT 1 FROM runs WHERE {what} = ? AND error IS NULL"
            if is_edited and not execute(finished, (label,)).fetchone():
                # Its failures were those of code that has since been mended.
                for table in ("runs", "skipped"):
                    execute(f"DELETE FROM {table} WHERE {what} = ?", (label,))
            # An update keeps the row's place, which is the label's place in every table.
            execute(
                f"INSERT INTO {what}s VALUES (?, ?) "
                "ON CONFLICT (label) DO UPDATE SET record = excluded.record",
                (label, json.dumps(asdict(snapshot))),
            )


@contextmanager
def writable_store(folder: Path) -> Iterator[Store]:
    """Give the folder's store, new if need be, and keep the folder locked meanwhile."""
    path = folder / FILE_NAME
    with folder_lock(folder), open_database(path, schema=_SCHEMA) as connection:
        yield Store(connection, path)


def read_store(folder: Path) -> StudyRuns:
    """Return every run stored in a study's folder, even while the study is still going."""
    path = existing_store(folder)
    with open_database(path, schema=None) as connection:
        return Store(connection, path).read()


def existing_store(folder: Path) -> Path:
    """Return the path of the folder's store, or raise InputError if it has none."""
    path = folder / FILE_NAME
    if not path.is_file():
        call = by_interface(
            command_line="`relopt compare ... --out`", python="relopt.compare(..., out=folder)"
        )
        reason = f"has no {FILE_NAME}; make one with {call}"
        if inner := sorted(folder.glob(f"*/{FILE_NAME}")):  # as a benchmark has, for each size
            reason = f"has no {FILE_NAME}; name a study inside it, such as {inner[0].parent}"
        raise InputError(reason, file=str(folder))
    return path


def _records(connection: sqlite3.Connection, what: str) -> dict[str, Any]:
    """Return the fields of each "problem" or "optimizer", in the order that they were added."""
    rows = connection.execute(f"SELECT label, record FROM {what}s ORDER BY rowid").fetchall()
    return {label: json.loads(record) for label, record in rows}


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
    """Return rows of little-endian doubles, compressed; zlib's checksum then shows any damage."""
    return zlib.compress(table.astype("<f8").tobytes(), 1)


def _unpacked(content: bytes, columns: int) -> Array:
    return np.frombuffer(zlib.decompress(content), dtype="<f8").reshape(-1, columns)


def check_folder_is_ours(folder: Path, store: str, outputs: Sequence[str]) -> None:
    """Refuse a folder that has any of `outputs`, but no store or an emptied one."""
    if not (folder / store).exists() or not (folder / store).stat().st_size:
        refuse_strangers(folder, store, outputs)


def refuse_strangers(folder: Path, store: str, outputs: Sequence[str]) -> None:
    """Refuse any of `outputs` in a folder with no stored runs: it could not be made again."""
    lack = f"its {store} is empty" if (folder / store).exists() else f"no {store}"
    for name in outputs:
        if (folder / name).exists():
            reason = f"already has a {name} but {lack}; use another folder, or move it away"
            raise InputError(reason, file=str(folder))


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other commands out. The system frees it even after `kill -9`."""
    lock = FileLock(folder / ".lock", timeout=_LOCK_WAIT_SECONDS)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except OSError as error:
        if isinstance(error, Timeout):
            reason = "another relopt command is using this folder; wait for it to finish"
        elif isinstance(error, FileExistsError):
            reason = "is a file; the output needs a folder"
        else:
            reason = f"cannot be written ({error.strerror}); choose another folder"
            raise OutputError(reason, file=str(folder)) from None
        raise InputError(reason, file=str(folder)) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def open_database(path: Path, *, schema: Sequence[str] | None) -> Iterator[sqlite3.Connection]:
    """Open and check a file. With a `schema`, create it if it is new. Nothing is migrated."""
    with wrap_store_errors(path):
        # A plain path, since SQLite refuses the URI of one on a network share.
        connection = sqlite3.connect(path.absolute(), timeout=_BUSY_SECONDS, isolation_level=None)
    with closing(connection):
        with wrap_store_errors(path):
            _check_or_create(connection, path, schema)
        yield connection


def _check_or_create(
    connection: sqlite3.Connection, path: Path, schema: Sequence[str] | None
) -> None:
    def ask(query: str) -> Any:
        return connection.execute(query).fetchone()[0]

    if schema and not ask("SELECT count(*) FROM sqlite_master") and not ask("PRAGMA user_version"):
        with transaction(connection):
            for statement in schema:
                connection.execute(statement)
            connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    if ask("PRAGMA application_id") != _APPLICATION_ID:
        raise InputError("is not a relopt store, and was left as it is", file=str(path))
    if not 1 <= (found := format_version(connection)) <= FORMAT_VERSION:
        reason = f"has format version {found}, and this relopt reads up to version {FORMAT_VERSION}"
        raise InputError(f"{reason}; a newer store needs a newer relopt", file=str(path))
    # SQLite reads the missing end of a last page as zeros, which its own check can pass.
    if path.stat().st_size % ask("PRAGMA page_size"):
        raise sqlite3.DatabaseError("its end is missing")
    if (verdict := ask("PRAGMA quick_check")) != "ok":
        raise sqlite3.DatabaseError(str(verdict).splitlines()[-1])


@contextmanager
def transaction(connection: sqlite3.Connection, mode: str = "IMMEDIATE") -> Iterator[None]:
    """Commit the block's statements together, or none of them if it raises."""
    connection.execute(f"BEGIN {mode}")
    with connection:
        yield


@contextmanager
def wrap_store_errors(path: Path) -> Iterator[None]:
    """Turn what goes wrong in reading or writing the file into a message."""
    try:
        yield
    except InputError:
        raise
    except (sqlite3.Error, zlib.error, ValueError, TypeError, LookupError) as error:
        code = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if code.startswith(("FULL", "IOERR", "READONLY", "CANTOPEN", "PERM", "BUSY")):
            reason = f"cannot be written ({error}); what it holds is safe, so mend that and resume"
        else:
            reason = f"is damaged ({error}), and was left as it is; use another folder"
        raise InputError(reason, file=str(path)) from None
