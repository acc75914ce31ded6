"""The arguments of the commands and their functions: types, checks, and names in messages."""

import json
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import TypeVar

from relopt.errors import InputError, quote

# Called with how much is done, and the total.
Progress = Callable[[int, int], None]
Value = TypeVar("Value")

_on_command_line = ContextVar("on_command_line", default=False)
_in_problem_file = ContextVar("in_problem_file", default=False)


@contextmanager
def on_command_line() -> Iterator[None]:
    """Inside the block, messages name flags in place of keywords."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


@contextmanager
def in_problem_file() -> Iterator[None]:
    """Inside the block, messages name the keys of a TOML table in place of flags or keywords."""
    outer, inner = _on_command_line.set(False), _in_problem_file.set(True)
    try:
        yield
    finally:
        _in_problem_file.reset(inner)
        _on_command_line.reset(outer)


def by_interface(*, command_line: str, python: str) -> str:
    """Return the wording that fits how relopt was called."""
    return command_line if _on_command_line.get() else python


def argument(keyword: str, value: object = None) -> str:
    """Return an argument as the caller would write it, for use in a message.

    Parameters
    ----------
    keyword
        The argument's name in Python.
    value
        A value to show with it: text, a number, True for a bare flag, a list or a mapping.

    Returns
    -------
    str
        The flag on the command line, and the keyword in Python. Either can be pasted.

    Examples
    --------
    >>> argument("date_order", "dmy"), argument("column", {"time": "Run hours"})
    ('date_order="dmy"', 'column={"time": "Run hours"}')
    >>> with on_command_line():
    ...     argument("date_order"), argument("column", {"time": "Hours"})
    ('--date-order', '--column time=Hours')
    """
    if _in_problem_file.get():
        return _as_toml("columns" if keyword == "column" else keyword, value)
    if not _on_command_line.get():
        if value is None:
            return keyword
        written = repr(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)
        return f"{keyword}={written}"
    flag = f"--{keyword.replace('_', '-')}"
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        words = [f"{shell_word(str(name))}={shell_word(str(item))}" for name, item in value.items()]
    else:
        words = [shell_word(str(item)) for item in (value if isinstance(value, list) else [value])]
    return " ".join(f"{flag} {word}" for word in words)


def shell_word(text: str) -> str:
    """Quote text, if need be, so that it can be pasted into this system's shell as one word."""
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w+=:./-]+", text):
        return text
    # cmd.exe knows no single quotes. Inside double ones, a quote and backslashes before it double.
    return '"' + re.sub(r'\\*(?:"|\Z)', lambda found: found[0] * 2, text) + '"'


def _as_toml(key: str, value: object) -> str:
    if value is None:
        return key
    if isinstance(value, Mapping):
        return f"{key} = {{ {', '.join(_as_toml(*item) for item in value.items())} }}"
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def whole_number(value: object, least: int, most: int | None, *place: str | int) -> int:
    """Return a count, such as a budget or a seed, as an int; refuse one out of range."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        count = int(value)
        if count >= least and (most is None or count <= most):
            return count
    span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise InputError(f"must be a whole number {span}, but is {value!r}", place=place)


def split_assignments(spelling: str, assignments: Iterable[str] | None) -> dict[str, str]:
    """Return NAME -> VALUE for each NAME=VALUE. Errors call the argument `spelling`."""
    texts: dict[str, str] = {}
    for assignment in assignments or []:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f"{spelling} takes NAME=VALUE, not {quote(assignment)}")
        if name in texts:
            raise InputError(f"{spelling} names {quote(name)} twice")
        texts[name] = text
    return texts


def check_progress(progress: object) -> None:
    """Refuse a `progress` that cannot be called, such as True."""
    if progress and not callable(progress):
        reason = f"must be a function of the steps done and their total, but is {progress!r:.80}"
        raise InputError(reason, place=(argument("progress"),))


def by_name(
    keyword: str, given: Mapping[str, Value] | str | Sequence[str] | None
) -> dict[str, Value | str]:
    """Return the entries of an argument that is a mapping, one NAME=VALUE, or a list of them."""
    if given is None:
        return {}
    if hasattr(given, "items"):  # a row of a DataFrame is no Mapping, but will do
        return {str(name): value for name, value in given.items()}
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{argument(keyword)} takes a dict of names and values, not {given!r:.80}")
    return dict(split_assignments(argument(keyword), texts))


def entry_of(keyword: str, name: str) -> str:
    """Return how a message names one entry of such an argument."""
    return by_interface(command_line=f"{argument(keyword)} {name}", python=f'{keyword}["{name}"]')
