"""Help pages on which a switch shows no value: Typer's own put `<bool>` after each."""

from typing import Any

from typer.core import TyperCommand, TyperGroup, TyperOption


def _blank_switches(parameters: list[Any]) -> None:
    for parameter in parameters:
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""


class Command(TyperCommand):
    """The class of every command."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _blank_switches(self.get_params(ctx))
        super().format_help(ctx, formatter)


class Program(TyperGroup):
    """The class of `relopt` itself."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _blank_switches(self.get_params(ctx))
        super().format_help(ctx, formatter)
