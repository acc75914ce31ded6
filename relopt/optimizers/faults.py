"""A fault in a plugin, as one message with its file and line."""

import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_tb

from relopt.errors import InputError, ReloptError

ENDED_PROCESS = "it tried to end the process"
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def describe(error: BaseException) -> str:
    """What went wrong, and the line of the user's code where it did."""
    if isinstance(error, SystemExit):
        what = f"{ENDED_PROCESS}, with exit({error.code!r})"
    elif isinstance(error, ReloptError):
        what = str(error)
    else:
        what = f"{type(error).__name__}: {error}".removesuffix(": ")
    place = _place(error)
    return f"{what} ({place})" if place else what


@contextmanager
def blaming(optimizer: str) -> Iterator[None]:
    """Turn a plugin's error or exit into an InputError, whose `__cause__` is the original."""
    try:
        yield
    except (Exception, SystemExit) as error:
        in_problem = any(module == "relopt.optimizers.watch" for module, _, _ in _frames(error))
        if isinstance(error, SystemExit) and in_problem:
            raise InputError(f"the problem's function failed: {describe(error)}") from error
        if in_problem or isinstance(error, MemoryError) or not _place(error):
            raise
        raise InputError(f"optimizer {optimizer!r} failed: {describe(error)}") from error


@contextmanager
def hard_exits_raised() -> Iterator[None]:
    """Inside the block `os._exit` raises SystemExit, except in a child process, which needs it."""
    real_exit, process = os._exit, os.getpid()

    def raising_exit(status: int) -> None:
        if os.getpid() != process:
            real_exit(status)
        sys.exit(status)

    os._exit = raising_exit  # type: ignore[assignment]
    try:
        yield
    finally:
        os._exit = real_exit


def _frames(error: BaseException) -> list[tuple[str, str, int]]:
    """The module, file and line of each call, outermost first."""
    return [
        (frame.f_globals.get("__name__", ""), frame.f_code.co_filename, line)
        for frame, line in walk_tb(error.__traceback__)
    ]


def _place(error: BaseException) -> str | None:
    """The last line that ran of the user's own code, or else of the installed plugin."""
    foreign = [
        (module.partition(".")[0], file, line)
        for module, file, line in _frames(error)
        if module.partition(".")[0] not in ("relopt", "contextlib", "importlib")
        and not file.startswith("<frozen")
    ]
    own = [frame for frame in foreign if not frame[1].startswith(_LIBRARY_FOLDERS)]
    candidates = own or [frame for frame in foreign if frame[0] == foreign[0][0]]
    if not candidates:
        return None
    _, file, line = candidates[-1]
    return f"{file}, line {line}"
