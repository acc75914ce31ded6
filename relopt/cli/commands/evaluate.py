"""`relopt evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output, reading

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt evaluate cold-standby --set lambda=0.02"


@reading.with_flags(
    *reading.FOR_ANY_TABLE,
    column_help="Name a row or column, as in reliability=Score; Score=none drops it.",
)
@output.with_flags("out")
def command(
    problem: Annotated[
        str | None,
        typer.Argument(
            metavar="PROBLEM",
            help="A built-in problem's name, or a problem file. A table of statistics needs none.",
        ),
    ] = None,
    assignments: options.SetOption = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Check a paper's table: CSV, Excel, .md, .tex, or .txt pasted from a PDF.",
        ),
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="What the cells hold, if the table does not say."),
    ] = None,
    runs: Annotated[
        int | None, options.whole_number_flag("How many runs the table's statistics are of.")
    ] = None,
    goal: Annotated[
        str | None,
        typer.Option(metavar="max|min", help="Which is better, if the statistics do not show it."),
    ] = None,
    *,
    deliver: output.Deliver,
    how_to_read: reading.HowToRead,
) -> None:
    """Compute a problem's measures, or check a paper's table."""
    from relopt.analysis.evaluate import evaluate

    loaded = None if problem is None else options.load_problem(problem, assignments)
    # With no problem to take them, `evaluate` refuses the assignments.
    unused = assignments if loaded is None else None
    deliver(
        evaluate(
            loaded, set=unused, table=table, measure=measure, runs=runs, goal=goal, **how_to_read
        )
    )
