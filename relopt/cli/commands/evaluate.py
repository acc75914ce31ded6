"""`relopt evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output, reading

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt evaluate cold-standby --set lambda=0.02"


@reading.with_flags(
    *reading.FOR_ANY_TABLE,
    column_help="Name the column of a parameter or measure, as in reliability=Rs.",
)
@output.with_flags("out")
def command(
    problem: options.ProblemArgument,
    assignments: options.SetOption = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Check each row of a table of points and claimed values."
        ),
    ] = None,
    *,
    deliver: output.Deliver,
    how_to_read: reading.HowToRead,
) -> None:
    """Compute a problem's measures, or check a table of claims."""
    from relopt.analysis.evaluate import evaluate

    result = evaluate(options.load_problem(problem, assignments), table=table, **how_to_read)
    deliver(result)
