"""Flags that are made from the classes of distributions and policies.

Those classes need NumPy and SciPy, so the flags are made only when their own command is used.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import typer
from typer.core import TyperCommand
from typer.main import get_command

from relopt.cli import help_pages

_GIVEN = "relopt.declared"


class NumberFlag(NamedTuple):
    """A flag that takes one number, and the panel of the help in which it stands."""

    keyword: str
    help: str
    panel: str
    hidden: bool = False


def command_with(
    declare: Callable[[], Iterable[NumberFlag]],
    describe: Callable[[], Mapping[str, str]] | None = None,
) -> type[TyperCommand]:
    """Return a class of command that has the flags of `declare` besides those of its function.

    `describe` gives the help of those of the function's own flags that list the classes.
    """

    class Command(help_pages.Command):
        @cached_property
        def _all(self) -> list[Any]:
            texts = describe() if describe else {}
            for parameter in self._own:
                parameter.help = texts.get(parameter.name, parameter.help)
            taken = {flag for parameter in self._own for flag in parameter.opts}
            added = [option for option in _options(declare()) if taken.isdisjoint(option.opts)]
            return [*added, *self._own]

        @property
        def params(self) -> list[Any]:
            return self._all

        @params.setter
        def params(self, own: list[Any]) -> None:
            self._own = own

    return Command


def given_numbers(context: typer.Context) -> dict[str, Any]:
    """Return the values of the declared flags that were given, by keyword."""
    return dict(context.meta.get(_GIVEN, {}))


def parameter_flags(panel: str) -> list[NumberFlag]:
    """Return a flag for each parameter of any distribution."""
    from relopt.models.lifetimes import LIFETIMES

    families_by_meaning: dict[str, dict[str, list[str]]] = {}
    for family in LIFETIMES.values():
        for name, parameter in family.inputs.items():
            meanings = families_by_meaning.setdefault(name, {})
            meanings.setdefault(parameter.description, []).append(family.title)
    flags = []
    for name, meanings in families_by_meaning.items():
        texts = [f"{', '.join(names)}: {text}" for text, names in meanings.items()]
        flags.append(NumberFlag(name, " ".join(texts), panel))
    return flags


def _keep(context: typer.Context, parameter: typer.CallbackParam, value: float | None) -> None:
    if value is not None:
        context.meta.setdefault(_GIVEN, {})[parameter.name] = value


def _options(flags: Iterable[NumberFlag]) -> list[Any]:
    """Typer makes options only from a function's signature, so it is shown one."""
    parameters = {}
    for flag in flags:
        option = typer.Option(
            help=flag.help,
            rich_help_panel=flag.panel,
            hidden=flag.hidden,
            callback=_keep,
            expose_value=False,
        )
        parameters[flag.keyword] = inspect.Parameter(
            flag.keyword,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[float | None, option],
        )

    def stand_in() -> None:
        """Never called."""

    stand_in.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    app = typer.Typer(add_completion=False)
    app.command()(stand_in)
    return list(get_command(app).params)
