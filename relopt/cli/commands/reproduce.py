"""`relopt reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli.options import JsonOption, Panel
from relopt.cli.output import print_json, print_table, progress, say

PANEL = Panel.PAPERS


def command(
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="[PAPER]", help="garg, prawar, waziri, information or parveen. Default: all."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write Markdown, LaTeX and the figures.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Recompute the source papers' printed figures, and say which hold."""
    from relopt.papers import PAPERS, reproduce

    names, done = list(PAPERS) if paper is None else [paper], []
    with progress("Papers") as advance:
        for index, name in enumerate(names):
            advance(index, len(names))
            done.append(reproduce(name))
            if out:
                done[-1].save(out)
    if as_json:
        print_json({"papers": [reproduction.to_json() for reproduction in done]})
        return
    for reproduction in done:
        say(f"== {reproduction.name}: {reproduction.citation}\n")
        for table in reproduction.tables():
            print_table(table)
    for reproduction in done:
        say(f"{reproduction.name}: {reproduction.tally()}")
