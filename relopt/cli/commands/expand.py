"""`relopt expand`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output
from relopt.report.files import TABLE_ENDINGS, check_output

PANEL = options.Panel.PROBLEMS
EXAMPLE = "relopt expand spares-crews"


@output.with_flags()
def command(
    problem: options.ProblemArgument,
    assignments: options.SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            callback=lambda path: check_output(path, (".toml", *TABLE_ENDINGS)),
            help="Write the .toml file, or the transitions as .csv, .xlsx, .md or .tex.",
        ),
    ] = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Write out the state diagram of a system of units and crews."""
    from relopt.analysis.expand import expand

    deliver(expand(options.load_problem(problem, assignments)), out=out)
