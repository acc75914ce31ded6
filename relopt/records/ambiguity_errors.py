"""Errors for an ambiguous table, each with the arguments that would resolve it."""

from collections.abc import Mapping, Sequence

from relopt.arguments import by_interface
from relopt.errors import OpenQuestion


def question(reason: str, answers: Sequence[str]) -> OpenQuestion:
    """Return an error whose `answers` the command line prints as commands to paste."""
    error = OpenQuestion(reason)
    error.answers = answers
    return error


def ask(ambiguity: str, choices: Mapping[str, str]) -> OpenQuestion:
    """Return an error that states an ambiguity and offers the choices.

    `choices` maps each argument to when it is the right one, as in "if it marks failures".
    """
    joint = " S" if ambiguity.endswith("?") else "; s"
    return question(f"{ambiguity}{joint}{offer(choices)[1:]}", list(choices))


def offer(choices: Mapping[str, str]) -> str:
    """Return the choices as a phrase: "say A if ..., or B if ..."."""
    options = [f"{answer} {when}".strip() for answer, when in choices.items()]
    return f"say {', or '.join(options)}"


def together(*arguments: str) -> str:
    """Join several arguments as the caller would write them in one call."""
    return by_interface(command_line=" ".join(arguments), python=", ".join(arguments))
