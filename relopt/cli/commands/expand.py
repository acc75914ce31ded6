"""`relopt expand`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options
from relopt.cli.output import deliver
from relopt.report.files import TABLE_ENDINGS, check_ending

PANEL = options.Panel.PROBLEMS
EXAMPLE = "relopt expand spares-crews"


def command(
    problem: options.ProblemArgument,
    assignments: options.SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            callback=lambda path: check_ending(path, (".toml", *TABLE_ENDINGS)),
            help="Write the .toml file, or the transitions as .csv, .xlsx, .md or .tex.",
        ),
    ] = None,
    html: options.HtmlOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Write out the state diagram of a system of units and crews."""
    from relopt.analysis.expand import expand

    deliver(expand(options.load_problem(problem, assignments)), as_json=as_json, html=html, out=out)
