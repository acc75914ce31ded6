"""A fault in a plugin, as one message with its file and line."""

import os
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from traceback import walk_tb
from types import FrameType
from typing import NamedTuple

from relopt.errors import InputError, ReloptError
from relopt.optimizers.running.watch import WatchedCounter

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


class _Frame(NamedTuple):
    """One call. Lists of them have the outermost first."""

    module: str
    file: str
    line: int

    @property
    def package(self) -> str:
        return self.module.partition(".")[0]


def is_users_file(file: str) -> bool:
    """Return True if the file is neither relopt's, nor Python's, nor an installed package's."""
    theirs = (sysconfig.get_path("stdlib"), _PACKAGE, "<frozen")
    return bool(file) and "-packages" not in file and not file.startswith(theirs)


def file_and_line(file: str, line: int | None) -> str:
    """Return "name.py, line N". The folder is left out, since errors go into shared files."""
    return f"{Path(file).name}, line {line}"


def describe(error: BaseException) -> str:
    """Return what went wrong, with the line of the user's code where it did."""
    if isinstance(error, SystemExit):
        what = f"it tried to end the process, with exit({error.code!r})"
    elif isinstance(error, ReloptError):
        what = str(error)
    else:
        what = f"{type(error).__name__}: {error}".removesuffix(": ")
    place = _place(_frames(walk_tb(error.__traceback__)))
    return "; ".join([f"{what} ({place})" if place else what, *getattr(error, "__notes__", ())])


@contextmanager
def wrap_plugin_errors(optimizer: str, *, is_plugin: bool) -> Iterator[None]:
    """Turn a plugin's error or exit into an InputError, whose `__cause__` is the original.

    A plugin may fail before any line of it runs, as when it lacks an argument. An error that
    passed through the counter arose in an evaluation, so it is the problem's.
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = _frames(walk_tb(error.__traceback__))
        in_problem = any(frame.module == WatchedCounter.__module__ for frame in frames)
        if isinstance(error, SystemExit) and in_problem:
            raise InputError(f"the problem's function failed: {describe(error)}") from error
        is_relopts = not _place(frames) and (isinstance(error, ReloptError) or not is_plugin)
        if in_problem or is_relopts:
            raise
        raise InputError(f"optimizer {optimizer!r} failed: {describe(error)}") from error


def _frames(calls: Iterable[tuple[FrameType, int]]) -> list[_Frame]:
    return [
        _Frame(frame.f_globals.get("__name__", ""), frame.f_code.co_filename, line)
        for frame, line in calls
    ]


def _place(frames: Sequence[_Frame]) -> str | None:
    """Return the last line that ran of the user's own code, or else of the installed plugin."""
    foreign = [
        frame
        for frame in frames
        if frame.package not in ("relopt", "contextlib", "importlib")
        and not frame.file.startswith("<frozen")
    ]
    # Cython gives its files as relative paths, so NumPy's would pass for the user's.
    own = [
        frame
        for frame in foreign
        if is_users_file(frame.file) and not frame.file.endswith((".pyx", ".pxd", ".pxi"))
    ]
    candidates = own or [frame for frame in foreign if frame.package == foreign[0].package]
    return file_and_line(candidates[-1].file, candidates[-1].line) if candidates else None
