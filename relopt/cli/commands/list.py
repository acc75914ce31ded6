"""`relopt list`."""

from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.PROBLEMS
EXAMPLE = "relopt list --suite rrap"


@output.with_flags()
def command(
    suite: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this suite's problems.")
    ] = None,
    *,
    deliver: output.Deliver,
) -> None:
    """List the named problems, the suites and the optimizers."""
    from relopt.analysis.list_problems import list_problems

    deliver(list_problems(suite=suite))
