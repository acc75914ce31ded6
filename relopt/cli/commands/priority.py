"""`relopt priority`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, reading
from relopt.cli.output import deliver

PANEL = options.Panel.RECORDS
EXAMPLE = "relopt priority examples/priority.csv"


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Workload, failure rate, sensor index, priority.")
    ],
    out: options.TableOption = None,
    plot: options.PlotOption = None,
    html: options.HtmlOption = None,
    as_json: options.JsonOption = False,
    columns: reading.Columns = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.SheetName = None,
) -> None:
    """Forecast maintenance priority from rows that have one.

    The scale is 0 to 75. Rows without a priority get a forecast.
    """
    from relopt.maintenance.priority import priority

    reading.keep_input(file, out, plot, html)
    forecast = priority(
        file, column=reading.column_roles(columns), decimal=decimal, encoding=encoding, sheet=sheet
    )
    deliver(forecast, as_json=as_json, html=html, out=out, plot=plot)
