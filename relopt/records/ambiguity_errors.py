"""Refusals that the user can answer by adding an argument."""

from collections.abc import Mapping, Sequence

from relopt.arguments import by_interface
from relopt.errors import OpenQuestion


def question(reason: str, answers: Sequence[str]) -> OpenQuestion:
    error = OpenQuestion(reason)
    error.answers = answers
    return error


def ask(doubt: str, choices: Mapping[str, str]) -> OpenQuestion:
    """`choices` maps each argument to when it is the right one, as in "if it marks failures"."""
    joint = " S" if doubt.endswith("?") else "; s"
    return question(f"{doubt}{joint}{offer(choices)[1:]}", list(choices))


def offer(choices: Mapping[str, str]) -> str:
    options = [f"{answer} {when}".strip() for answer, when in choices.items()]
    return f"say {', or '.join(options)}"


def together(*arguments: str) -> str:
    return by_interface(command_line=" ".join(arguments), python=", ".join(arguments))
