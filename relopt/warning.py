"""Warnings: each reaches the user at once, and stays with the result that it concerns."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Self

from relopt.errors import ReloptWarning


class CodedWarning(str):
    """A warning's sentence, with a `code` by which a program can tell its kind.

    Parameters
    ----------
    code : str
        Names the kind of warning, such as "few-failures". The wording may change; the code stays.
    sentence : str
        What the user reads. The warning is equal to this text.

    Examples
    --------
    >>> warning = CodedWarning("few-failures", "only 3 units failed")
    >>> named = warning.reworded(f"Pump 1: {warning}")
    >>> named, named.code
    ('Pump 1: only 3 units failed', 'few-failures')
    """

    code: str

    def __new__(cls, code: str, sentence: str) -> Self:
        warning = super().__new__(cls, sentence)
        warning.code = code
        return warning

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))

    def reworded(self, sentence: str) -> Self:
        """Return a warning of the same kind with another sentence."""
        return type(self)(self.code, sentence)


# Each thread has its own, which `warnings.catch_warnings` could not give.
_open_lists: ContextVar[tuple[list[CodedWarning], ...]] = ContextVar("open_lists", default=())


def warn(sentence: CodedWarning) -> None:
    """Issue a ReloptWarning at the caller's own line, and add it to the result being made."""
    is_new = not any(sentence in found for found in _open_lists.get())
    remember(sentence)
    if is_new:
        warnings.warn(sentence, ReloptWarning, stacklevel=_frames_inside_relopt())


def remember(*sentences: CodedWarning) -> None:
    """Add warnings that the user has already had to the result being made."""
    for found in _open_lists.get():
        found.extend(sentence for sentence in sentences if sentence not in found)


@contextmanager
def collecting() -> Iterator[list[CodedWarning]]:
    """Give a list that takes each distinct warning of this thread until the block ends."""
    found: list[CodedWarning] = []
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
