"""The files that a command has read, however indirectly, so that no output replaces one."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_open_sets: ContextVar[tuple[set[Path], ...]] = ContextVar("open_sets", default=())


@contextmanager
def collecting_inputs() -> Iterator[set[Path]]:
    """Give a set that takes each file that this thread reads until the block ends."""
    found: set[Path] = set()
    token = _open_sets.set((*_open_sets.get(), found))
    try:
        yield found
    finally:
        _open_sets.reset(token)


def note_inputs(*paths: Path) -> None:
    """Add files to the inputs of the result being made."""
    for found in _open_sets.get():
        # Absolute, since the result may be saved from another working folder.
        found.update(path.absolute() for path in paths)


def current_inputs() -> set[Path]:
    """Return what the running command has read so far."""
    return set[Path]().union(*_open_sets.get())
