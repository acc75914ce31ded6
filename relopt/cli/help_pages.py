"""Help pages with an example to copy, and without the `<bool>` that Typer puts after a switch."""

from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption


def _blank_switches(parameters: list[Any]) -> None:
    for parameter in parameters:
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""


def _print_example(example: str) -> None:
    where = ", in a clone of the repository" if "examples/" in example else ""
    typer.echo(f" Example{where}:")
    for line in example.splitlines():
        typer.echo(f"   {line}")


class Command(TyperCommand):
    """The class of every command. Its `epilog` is the command's example."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _blank_switches(self.get_params(ctx))
        # Typer would break a long example across lines, and then it could not be pasted.
        example = self.epilog
        self.epilog = None
        super().format_help(ctx, formatter)
        self.epilog = example
        if example:
            _print_example(example)


class Program(TyperGroup):
    """The class of `relopt` itself."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _blank_switches(self.get_params(ctx))
        super().format_help(ctx, formatter)
