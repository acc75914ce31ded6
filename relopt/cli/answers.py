"""The commands that would settle an ambiguity in a user's table, for its error message."""

from collections.abc import Sequence
from pathlib import Path

from relopt.arguments import shell_word
from relopt.errors import OpenQuestion, ReloptError


def commands_that_answer(error: ReloptError, arguments: Sequence[str]) -> list[str]:
    """Return the user's own command, with each answer added in turn."""
    if not isinstance(error, OpenQuestion):
        return []
    # A table that a problem file names is read by that file's keys, and not by flags.
    words = [*arguments, *(word.rpartition("=")[2] for word in arguments)]
    if error.file not in {str(Path(word)) for word in words}:
        return []
    command = " ".join(map(shell_word, arguments))
    return [f"relopt {command} {answer}" for answer in error.answers]
