"""Help pages with an example to copy, and with less punctuation than Typer gives them."""

from collections.abc import Iterable
from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

_FIRST_STEPS = """\
 To begin:
   relopt list                     the built-in problems and the optimizers
   relopt evaluate cold-standby    one problem's measures
   relopt solve --help             a command's options, with an example"""


def _blank_switches(parameters: Iterable[Any]) -> None:
    """Hide the `<bool>` that Typer would put after a switch, as if it took a value."""
    for parameter in parameters:
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""


def _usage(argument: TyperArgument) -> str:
    name = argument.metavar or str(argument.name).upper()
    return name if argument.required else f"[{name}]"


def _print_example(example: str) -> None:
    where = ", in a clone of the repository" if "examples/" in example else ""
    typer.echo(f" Example{where}:")
    for line in example.splitlines():
        typer.echo(f"   {line}")


class Command(TyperCommand):
    """The class of every command. Its `epilog` is the command's example."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Return a usage such as `[OPTIONS] PROBLEM`, without Typer's braces and brackets."""
        arguments = [each for each in self.get_params(ctx) if isinstance(each, TyperArgument)]
        return ["[OPTIONS]", *map(_usage, arguments)]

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
        typer.echo(_FIRST_STEPS)
