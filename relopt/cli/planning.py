"""The flags that the commands that advise an interval share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relopt.cli.declared import NumberFlag

if TYPE_CHECKING:
    from relopt.maintenance.planner import Planner

Assets = Annotated[
    Path | None,
    typer.Argument(metavar="FILE", help="A table of assets, with columns named as the flags."),
]
Distribution = Annotated[
    str | None,
    typer.Option(help="That of the parameters given, such as gamma. By default they imply it."),
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", metavar="WORD", help="The unit of every time and rate, such as hours."),
]
WriteProblem = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the case as a problem file.")
]

# They work, but would crowd the help: such a distribution is more easily given as text.
_SELDOM_USED = ("mu", "sigma", "low", "high", "mttf", "mean", "theta")


def number_flags(
    planner: "Planner[Any]", panel: str, distribution_panel: str = ""
) -> list[NumberFlag]:
    """Return a flag for each of this command's own numbers, and those of its distribution."""
    from relopt.maintenance.cases import distribution_keywords

    flags = [NumberFlag(name, item.description, panel) for name, item in planner.inputs().items()]
    for name, own in planner.other_names.items():
        flags.append(NumberFlag(name, f"The same as --{own.replace('_', '-')}.", panel))
    of_distribution = [
        NumberFlag(name, item.description, distribution_panel, hidden=name in _SELDOM_USED)
        for name, item in distribution_keywords(planner).items()
    ]
    return [*of_distribution, *flags]
