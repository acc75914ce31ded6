"""Warnings: each reaches the user at once, and stays with the result that it concerns."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from relopt.errors import ReloptWarning

# Each thread has its own, which `warnings.catch_warnings` could not give.
_open_lists: ContextVar[tuple[list[str], ...]] = ContextVar("open_lists", default=())


def warn(sentence: str) -> None:
    """Issue a ReloptWarning at the caller's own line, and add it to the result being made."""
    is_new = not any(sentence in found for found in _open_lists.get())
    remember(sentence)
    if is_new:
        warnings.warn(sentence, ReloptWarning, stacklevel=_frames_inside_relopt())


def remember(*sentences: str) -> None:
    """Add warnings that the user has already had to the result being made."""
    for found in _open_lists.get():
        found.extend(sentence for sentence in sentences if sentence not in found)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Give a list that takes each distinct warning of this thread until the block ends."""
    found: list[str] = []
    token = _open_lists.set((*_open_lists.get(), found))
    try:
        yield found
    finally:
        _open_lists.reset(token)


def _frames_inside_relopt() -> int:
    frame: FrameType | None = sys._getframe()
    count = 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "relopt":
        frame, count = frame.f_back, count + 1
    return count
