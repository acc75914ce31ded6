"""`relopt priority`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output, reading

PANEL = options.Panel.RECORDS
EXAMPLE = "relopt priority examples/priority.csv"


@reading.with_flags(*reading.FOR_ANY_TABLE, column_help="Name a column, as in workload=Duty.")
@output.with_flags("out", "plot")
def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Workload, failure rate, sensor index, priority.")
    ],
    *,
    deliver: output.Deliver,
    how_to_read: reading.HowToRead,
) -> None:
    """Forecast maintenance priority from rows that have one.

    The scale is 0 to 75. Rows without a priority get a forecast.
    """
    from relopt.maintenance.priority import priority

    forecast = priority(file, **how_to_read)
    deliver(forecast)
