"""`relopt report`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output, reading
from relopt.errors import OutputError

PANEL = options.Panel.OPTIMIZE
EXAMPLE = (
    "relopt compare life-support --optimizer pso --runs 3 --budget 200 --out results\n"
    "relopt report results"
)


@reading.with_flags(*reading.FOR_ANY_TABLE, column_help="Name a column of --table: sd=Spread.")
@output.with_flags("plot")
def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder from `compare --out`.")],
    against: options.AgainstOption = None,
    budget: Annotated[
        int | None,
        options.whole_number_flag("Report the runs as they stood after so many evaluations."),
    ] = None,
    table: options.PrintedTableOption = None,
    *,
    how_to_read: reading.HowToRead,
    deliver: output.Deliver,
) -> None:
    """Rebuild a stored study's tables, figures and report.html.

    Nothing is run.
    """
    from relopt.study.compare import write_report

    try:
        study = write_report(folder, against=against, budget=budget, table=table, **how_to_read)
    except OutputError as error:
        deliver(error.result)
        if deliver.is_text_only:
            raise
        output.warn(f"the folder's own report is not rebuilt: {error}")
    else:
        deliver(study)
