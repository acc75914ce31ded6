"""The error types that every layer shares."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

# A path into a problem file, such as ("model", "transitions", 2, "rate").
Place = tuple[str | int, ...]

_MOST_NAMES_LISTED = 12
_LONGEST_QUOTE = 80


class ReloptError(Exception):
    """Something that the user can mend. The command line prints it and exits with status 2."""

    def __init__(self, reason: str, *, place: Place = (), file: str | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.place = place
        self.file = file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, _spell(self.place), self.reason) if part)


class InputError(ReloptError, ValueError):
    """A file, argument or value is not usable. It is a `ValueError`.

    Parameters
    ----------
    reason
        What is wrong, and how to mend it.
    place
        The keys and positions that lead to the value at fault.
    file
        The file or problem that holds it.

    Examples
    --------
    >>> import relopt
    >>> try:
    ...     relopt.solve("standby-mtsf", budget=0)
    ... except relopt.InputError as error:
    ...     print(error)
    budget: must be a whole number from 1 to 10,000,000,000, but is 0
    """


class OpenQuestion(InputError):
    """A table is ambiguous. Each of `answers`, added to the call, would settle it."""

    answers: Sequence[str] = ()


class OutputError(InputError):
    """A file or folder cannot be written. `result` is the work that was done, if it is finished."""

    result: Any = None


class DomainError(InputError):
    """A model has no value at some points. An optimizer takes them as undefined, and goes on.

    Parameters
    ----------
    reason
        What is wrong, for a user who asked for such a point.
    bad
        A boolean array that marks the points of a batch. By default, all of them.
    place
        The field at fault.

    Examples
    --------
    >>> import relopt
    >>> def life(load):
    ...     if load > 0.5:
    ...         raise relopt.DomainError("the beam breaks")
    ...     return -load
    >>> problem = relopt.Problem.from_function(life, variables={"load": (0, 1)})
    >>> relopt.solve(problem, "random", budget=20).undefined > 0
    True
    """

    def __init__(self, reason: str, *, bad: Any = True, place: Place = ()) -> None:
        super().__init__(reason, place=place)
        self.bad = bad


class AccuracyError(DomainError):
    """A numerical method cannot vouch for its result at the points that `bad` marks."""


class FloatRangeError(AccuracyError):
    """A result is beyond the range of floating point, which points to a slip in the input."""


class NoExactSolution(InputError):
    """Some of a model's measures have no exact value, at any point. The others may have one.

    The reason is the `cause` and then the `advice`, which a caller who knows more may replace.
    """

    def __init__(self, cause: str, advice: str = "", *, place: Place = ()) -> None:
        super().__init__(f"{cause}; {advice}" if advice else cause, place=place)
        self.cause = cause


class ReloptWarning(UserWarning):
    """A result stands, but needs care. The result keeps the same sentence in its `warnings`.

    Examples
    --------
    To stop at a warning, such as that of a clock that nothing uses, make it an error:

    >>> import warnings
    >>> import relopt
    >>> from relopt.models.states import StateModel, Transition
    >>> moves, clocks = [Transition("up", "down", rate=1)], {"repair": relopt.Fixed(time=8)}
    >>> with warnings.catch_warnings(action="error", category=relopt.ReloptWarning):
    ...     StateModel(start="up", up=["up"], transitions=moves, clocks=clocks)
    Traceback (most recent call last):
    relopt.errors.ReloptWarning: clock 'repair' is on no transition
    """


class at:
    """In a `with` block: put `place` in front of the place of any relopt error raised inside."""

    __slots__ = ("_file", "_place")

    def __init__(self, *place: str | int, file: str | None = None) -> None:
        self._place, self._file = place, file

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, ReloptError) and error.file is None:
            error.place, error.file = (*self._place, *error.place), self._file


def unknown(what: str, name: str, known: Iterable[str], *, place: Place = ()) -> InputError:
    """Return the error for a name that is not among `known`, with the nearest one suggested."""
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in reversed(names)}
    nearest = get_close_matches(name[:_LONGEST_QUOTE].casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        hint = f"did you mean {quote(by_folded[nearest[0]])}?"
    elif names:
        more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
        hint = f"choose from {', '.join(names[:_MOST_NAMES_LISTED])}{more}"
    else:
        hint = "none is defined"
    return InputError(f"unknown {what} {quote(name)}; {hint}", place=place)


def quote(text: str) -> str:
    """Return a user's text quoted and shortened, for a one-line message."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")


def _spell(place: Place) -> str:
    """Write a place as in "model.transitions (entry 3).rate"."""
    parts = (f" (entry {part + 1})" if isinstance(part, int) else f".{part}" for part in place)
    return "".join(parts).lstrip(". ")
