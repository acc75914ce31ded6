"""Writing a file so that nothing is lost: no input, no earlier table, and nothing by a failure."""

import filecmp
import itertools
import logging
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from relopt.errors import InputError, OutputError
from relopt.inputs import current_inputs

PLOT_ENDINGS = (".png", ".svg", ".pdf")
DIAGRAM_ENDINGS = (".dot", ".mmd", *PLOT_ENDINGS)
TABLE_ENDINGS = (".csv", ".xlsx", ".md", ".tex")
PAGE_ENDINGS = (".html", ".htm")

_keeps_backups = ContextVar("keeps_backups", default=True)
_log = logging.getLogger(__name__)


def check_ending(path: Path | None, endings: tuple[str, ...]) -> Path | None:
    """Refuse a file name with another ending. Commands ask first, so that no work is lost."""
    if path is not None and path.suffix.lower() not in endings:
        raise InputError(f"the file's name must end in one of {', '.join(endings)}", file=str(path))
    return path


def check_output(path: Path | None, endings: tuple[str, ...] | None = None) -> Path | None:
    """Refuse a file that could not be written, before the work begins. Nothing is changed."""
    if path is None:
        return None
    if endings:
        check_ending(path, endings)
    keep_inputs(current_inputs(), path)
    with _as_output_error(path):
        if not _is_stream(path):
            _check_can_replace(path)
            # On Windows even the root may be missing, as an unplugged drive's is.
            parents = _behind_link(path).absolute().parents
            folder = next((parent for parent in parents if parent.exists()), parents[-1])
            # Not tempfile, which on Windows tries billions of names in a folder that refuses it.
            trial = folder / f".{uuid.uuid4().hex}"
            trial.touch()
            trial.unlink()
    return path


def is_among(path: Path, files: Iterable[Path]) -> bool:
    """Return True if `path` is one of these files, under whatever name."""
    for file in files:
        with suppress(OSError):  # one of them does not exist
            if path.samefile(file):
                return True
    return False


def keep_inputs(inputs: Iterable[Path], output: Path) -> None:
    """Refuse to write a result over a file that it came from."""
    if is_among(output, inputs):
        raise OutputError("is the input file; write the results to another", file=str(output))


@contextmanager
def without_backups() -> Iterator[None]:
    """Inside the block, files are simply replaced: for a folder that is rebuilt from its store."""
    token = _keeps_backups.set(False)
    try:
        yield
    finally:
        _keeps_backups.reset(token)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path beside `path`, and move it into place once it is written whole.

    An input of the running command is refused. What `path` held is kept as a backup, unless it is
    a page, a picture or the same again. The new file has the old one's permissions. A symbolic link
    stays, and the file that it leads to is replaced.
    """
    keep_inputs(current_inputs(), path)
    target = _behind_link(path)
    scratch = target.parent / f".{uuid.uuid4().hex}{path.suffix}"
    try:
        with _as_output_error(path):
            if _is_stream(path):
                yield path
                return
            target.parent.mkdir(parents=True, exist_ok=True)
            _check_can_replace(path)
            yield scratch
            # A link may lead out of a folder that is ours to rebuild.
            if (_keeps_backups.get() or target != path) and _needs_backup(target, scratch):
                _log.info("The earlier %s is kept as %s.", target, _back_up(target).name)
            with suppress(OSError):  # There is no earlier file, or the disk has no permissions.
                shutil.copymode(target, scratch)
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text with its line endings as they are, by the rules of `replacing`."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def _as_output_error(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = f"cannot be written: {error.strerror or error}"
        if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 (no error)
            reason += "; if it is open in Excel or another program, close it"
        raise OutputError(reason, file=str(path)) from None


def _behind_link(path: Path) -> Path:
    """Return the file that a symbolic link leads to, or else the path itself."""
    # Unlike Path's methods, these raise nothing on a long name or a loop of links.
    return Path(os.path.realpath(path)) if os.path.islink(path) else path  # noqa: PTH114


def _is_stream(path: Path) -> bool:
    """Return True for a device or a pipe, which must be written to and not replaced."""
    return path.is_char_device() or path.is_fifo()


def _check_can_replace(path: Path) -> None:
    if path.exists():
        # Renaming would replace a read-only file without complaint.
        if not os.access(path, os.W_OK):
            raise OutputError("cannot be written: it is read-only", file=str(path))
        # Windows refuses this while Excel has the file open.
        path.open("r+b").close()


def _needs_backup(old: Path, new: Path) -> bool:
    ending = old.suffix.lower()
    if ending in (*PAGE_ENDINGS, *PLOT_ENDINGS):
        return False
    if not old.exists() or not old.stat().st_size:
        return False
    if ending == ".xlsx":
        with suppress(zipfile.BadZipFile):
            return _workbook_parts(old) != _workbook_parts(new)
    return not filecmp.cmp(old, new, shallow=False)


def _workbook_parts(path: Path) -> dict[str, tuple[int, int]]:
    """Return the size and checksum of each part but the one that says when it was saved."""
    with zipfile.ZipFile(path) as archive:
        parts = (part for part in archive.infolist() if part.filename != "docProps/core.xml")
        return {part.filename: (part.file_size, part.CRC) for part in parts}


def _back_up(path: Path) -> Path:
    """Copy the file to the first free name such as lives.backup-1.csv, and return that."""
    numbers = itertools.count(1)
    while True:
        backup = path.with_stem(f"{path.stem}.backup-{next(numbers)}")
        with suppress(FileExistsError):
            # Claims the name, even against another command, and is as private as the original.
            backup.touch(path.stat().st_mode & 0o777, exist_ok=False)
            shutil.copy2(path, backup)
            return backup
