"""`relopt fit`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, reading
from relopt.cli.output import deliver

PANEL = options.Panel.RECORDS


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Failure records, .csv or .xlsx.")],
    distribution: reading.Distribution = "weibull",
    rank: Annotated[bool, typer.Option("--rank", help="Rank all the laws by AIC.")] = False,
    confidence: Annotated[float, typer.Option(help="Of the intervals.")] = 0.95,
    out: options.TableOption = None,
    plot: options.PlotOption = None,
    html: options.HtmlOption = None,
    as_json: options.JsonOption = False,
    columns: reading.Columns = None,
    decimal: reading.Decimal = None,
    date_order: reading.DateOrder = None,
    as_of: reading.AsOf = None,
    encoding: reading.Encoding = None,
    sheet: reading.SheetName = None,
) -> None:
    """Fit a lifetime distribution to failure records, for each asset type if there are several."""
    from relopt.maintenance.fits.result import fit

    reading.keep_input(file, out, plot, html)
    fitted = fit(
        file,
        distribution=distribution,
        rank=rank,
        confidence=confidence,
        column=reading.column_roles(columns),
        decimal=decimal,
        date_order=date_order,
        as_of=as_of,
        encoding=encoding,
        sheet=sheet,
    )
    deliver(fitted, as_json=as_json, html=html, out=out, plot=plot)
