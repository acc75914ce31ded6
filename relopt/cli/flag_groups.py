"""Groups of flags that several commands share, each of which a command gets as one parameter."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

Command = Callable[..., None]


def flag_group(
    parameter: str, flags: Mapping[str, tuple[Any, Any]], combine: Callable[..., Any]
) -> Callable[[Command], Command]:
    """Return a decorator that shows Typer `flags` in the place of a command's `parameter`.

    `flags` maps each keyword to its annotation and default. The command is called with
    `combine(**values)` for `parameter`.
    """
    kind = inspect.Parameter.KEYWORD_ONLY
    group = [
        inspect.Parameter(keyword, kind, default=default, annotation=annotation)
        for keyword, (annotation, default) in flags.items()
    ]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            values = {keyword: given.pop(keyword) for keyword in flags}
            command(**given, **{parameter: combine(**values)})

        shown = []
        for own in inspect.signature(command).parameters.values():
            shown += group if own.name == parameter else [own]
        # Typer lists flags in the signature's order, and --json ends every command's list.
        shown.sort(key=lambda each: each.name == "as_json")
        run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
        return run

    return decorate
