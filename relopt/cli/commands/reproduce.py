"""`relopt reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.PAPERS
EXAMPLE = "relopt reproduce prawar"


@output.with_flags()
def command(
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="PAPER", help="garg, prawar, waziri, information or parveen. Default: all."
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="A rate that garg leaves out. Repeatable."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write Markdown, LaTeX and the figures.")
    ] = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Recompute the source papers' figures, and say which hold.

    To check any other paper's table, use `relopt evaluate --table`.
    To repeat its experiment, use `relopt compare`.
    """
    from relopt.papers.reproduce import reproduce

    with output.progress("Papers") as advance:
        result = reproduce(paper, set=assignments, out=out, progress=advance)
    deliver(result)
