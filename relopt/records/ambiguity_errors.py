"""Errors for an ambiguous table, each with the arguments that would resolve it.

`settling` tries each answer before it is offered, so that the user gets one question whose answers
all work, and not a chain of them.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from relopt.arguments import argument, by_interface
from relopt.errors import InputError, OpenQuestion

# More commands than this are not read. Each trial reads the table again, so they are limited too.
_MOST_ANSWERS = 12
_MOST_FOLLOW_UPS = 3
_SAME_OPENING = 30

Keywords = dict[str, Any]


class Answer(str):
    """Arguments as the caller would write them, with the `keywords` that they stand for."""

    keywords: Keywords


class Ambiguity(OpenQuestion):
    """A question with its parts: the `cause`, and for each answer when it is the right one."""

    cause: str
    choices: Mapping[str, str]


def answer(**keywords: object) -> Answer:
    """Return these keywords of the reading as an answer to a question."""
    written = Answer(_joined([argument(keyword, value) for keyword, value in keywords.items()]))
    written.keywords = keywords
    return written


def question(reason: str, answers: Sequence[str]) -> OpenQuestion:
    """Return an error whose `answers` the command line prints as commands to paste."""
    error = OpenQuestion(reason)
    error.answers = answers
    return error


def ask(cause: str, choices: Mapping[str, str]) -> OpenQuestion:
    """Return an error that states an ambiguity and offers the choices.

    `choices` maps each argument to when it is the right one, as in "if it marks failures".
    """
    error = Ambiguity(_worded(cause, choices))
    error.cause, error.choices, error.answers = cause, choices, list(choices)
    return error


def offer(choices: Mapping[str, str]) -> str:
    """Return the choices as a phrase: "say A if ..., or B if ..."."""
    options = [f"{written} {when}".strip() for written, when in choices.items()]
    return f"say {', or '.join(options)}"


def together(*arguments: str) -> str:
    """Join several arguments as the caller would write them in one call."""
    answers = [written for written in arguments if isinstance(written, Answer)]
    return answer(**_merged(answers)) if len(answers) == len(arguments) else _joined(arguments)


@contextmanager
def settling(attempt: Callable[[Keywords], object]) -> Iterator[None]:
    """Complete any question raised in the block, by reading again with each of its answers.

    An answer that leads to another question is joined with each answer to that. One that leads to
    a refusal is dropped, unless all do: then the fault lies elsewhere, and will show next.
    """
    try:
        yield
    except OpenQuestion as error:
        follow_ups: dict[str, str] = {}
        room = max(1, _MOST_ANSWERS // max(1, len(error.answers)))
        with warnings.catch_warnings(action="ignore"):
            found = {it: _completed(it, attempt, room, follow_ups) for it in error.answers}
        if any(found.values()):
            error.answers = list(dict.fromkeys(it for each in found.values() for it in each))
            if isinstance(error, Ambiguity):
                working = {it: when for it, when in error.choices.items() if found[it]}
                error.reason = _worded(error.cause, working)
            error.reason += "".join(f". Also, {reason}" for reason in follow_ups.values())
        raise


def _completed(
    given: str,
    attempt: Callable[[Keywords], object],
    room: int,
    follow_ups: dict[str, str],
    depth: int = 0,
) -> list[str]:
    """Return at most `room` answers that begin with `given` and read the table."""
    if not isinstance(given, Answer):
        return [given]
    try:
        attempt(given.keywords)
    except OpenQuestion as error:
        found: list[str] = []
        for more in error.answers if depth < _MOST_FOLLOW_UPS else ():
            if len(found) < room and (both := together(given, more)) != given:
                found += _completed(both, attempt, room - len(found), follow_ups, depth + 1)
        if found:
            # Branches often ask alike, and then the fullest wording serves them all.
            opening = error.reason[:_SAME_OPENING]
            follow_ups[opening] = max(follow_ups.get(opening, ""), error.reason, key=len)
        return found
    except InputError:
        return []
    return [given]


def _merged(answers: Sequence[Answer]) -> Keywords:
    """Return the keywords of all. A later one prevails, but columns add up."""
    merged: Keywords = {}
    for given in answers:
        columns = {**merged.get("column", {}), **given.keywords.get("column", {})}
        merged |= given.keywords | ({"column": columns} if columns else {})
    return merged


def _worded(cause: str, choices: Mapping[str, str]) -> str:
    return f"{cause}{' S' if cause.endswith('?') else '; s'}{offer(choices)[1:]}"


def _joined(arguments: Sequence[str]) -> str:
    return by_interface(command_line=" ".join(arguments), python=", ".join(arguments))
