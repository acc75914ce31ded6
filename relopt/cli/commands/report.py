"""`relopt report`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli.options import JsonOption, Panel
from relopt.cli.study_output import print_study

PANEL = Panel.OPTIMIZE


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder from `compare --out`.")],
    as_json: JsonOption = False,
) -> None:
    """Rebuild a stored study's tables, figures and report.html. Nothing is run."""
    from relopt.study.folder.contents import write_report
    from relopt.study.store import open_study

    study = open_study(folder)
    write_report(study, folder)
    print_study(study, folder, as_json=as_json)
