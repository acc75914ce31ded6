"""`relopt expand`."""

from pathlib import Path
from typing import Annotated

from relopt.cli import options, output
from relopt.report.files import TABLE_ENDINGS

PANEL = options.Panel.PROBLEMS
EXAMPLE = "relopt expand spares-crews"


@output.with_flags()
def command(
    problem: options.ProblemArgument,
    assignments: options.SetOption = None,
    out: Annotated[
        Path | None,
        output.file_flag(
            "--out",
            (".toml", *TABLE_ENDINGS),
            "Write the .toml file, or the transitions as .csv, .xlsx, .md or .tex.",
        ),
    ] = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Write out the state diagram of a system of units and crews."""
    from relopt.analysis.expand import expand

    deliver(expand(options.load_problem(problem, assignments)), out=out)
