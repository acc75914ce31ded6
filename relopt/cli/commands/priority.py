"""`relopt priority`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, reading
from relopt.cli.output import deliver

PANEL = options.Panel.RECORDS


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
    """Forecast maintenance priority (0-75) for the rows that have none, from those that do."""
    from relopt.maintenance.priority import priority

    reading.keep_input(file, out, plot, html)
    forecast = priority(
        file, column=reading.column_roles(columns), decimal=decimal, encoding=encoding, sheet=sheet
    )
    deliver(forecast, as_json=as_json, html=html, out=out, plot=plot)
