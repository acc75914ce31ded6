"""`relopt show`."""

from pathlib import Path
from typing import Annotated

from relopt.cli import options, output

PANEL = options.Panel.PROBLEMS
EXAMPLE = "relopt show cold-standby"


@output.with_flags()
def command(
    problem: options.ProblemArgument,
    out: Annotated[
        Path | None, output.file_flag("--out", (".toml",), "Write it to a .toml file.")
    ] = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Print a problem's file, to copy and edit."""
    from relopt.analysis.show_problem import show_problem

    deliver(show_problem(options.load_problem(problem, None)), out=out)
