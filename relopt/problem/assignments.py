"""Arguments that give values by name: a mapping, or the command line's NAME=VALUE text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from relopt.arguments import argument, by_interface
from relopt.errors import InputError, quote

Value = TypeVar("Value")


def split_assignments(spelling: str, assignments: Iterable[str] | None) -> dict[str, str]:
    """The text on the right of each NAME=VALUE. Errors call the argument `spelling`."""
    texts: dict[str, str] = {}
    for assignment in assignments or []:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f"{spelling} takes NAME=VALUE, not {quote(assignment)}")
        if name in texts:
            raise InputError(f"{spelling} names {quote(name)} twice")
        texts[name] = text
    return texts


def by_name(
    keyword: str, given: Mapping[str, Value] | str | Sequence[str] | None
) -> dict[str, Value | str]:
    """The entries of an argument that is a mapping, one NAME=VALUE, or a list of them."""
    if given is None:
        return {}
    if hasattr(given, "items"):  # a row of a DataFrame is no Mapping, but will do
        return {str(name): value for name, value in given.items()}
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{argument(keyword)} takes a dict of names and values, not {given!r:.80}")
    return dict(split_assignments(argument(keyword), texts))


def entry_of(keyword: str, name: str) -> str:
    """One entry of such an argument, as a place in a message."""
    return by_interface(command_line=f"{argument(keyword)} {name}", python=f'{keyword}["{name}"]')
