"""`relopt priority`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, reading
from relopt.cli.output import print_json, print_table, say, warn

PANEL = options.Panel.RECORDS


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Workload, failure rate, sensor index, priority.")
    ],
    out: options.TableOption = None,
    as_json: options.JsonOption = False,
    columns: reading.Columns = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.SheetName = None,
) -> None:
    """Forecast maintenance priority (0-75) for the rows that have none, from those that do."""
    from relopt.maintenance.priority import forecast_priorities
    from relopt.report.table import Table

    reading.keep_input(file, out)
    forecast = forecast_priorities(
        file, reading.reading(columns, decimal=decimal, encoding=encoding, sheet=sheet)
    )
    rows = [[rank, *entry.values()] for rank, entry in enumerate(forecast.ranking, 1)]
    table = Table(["rank", "asset", "row", "priority", "extrapolated"], rows, digits=3)
    if out:
        table.save(out)
    if forecast.leave_one_out_error >= forecast.mean_guess_error:
        warn("the model does no better than guessing the mean; do not rely on this ranking")
    if as_json:
        print_json(vars(forecast))
        return
    say("\n".join(forecast.reading) + "\n")
    terms = "".join(f" + {slope:.3g} {name}" for name, slope in forecast.slopes.items())
    say(f"priority = {forecast.intercept:.3g}{terms}, kept within 0 to 75")
    errors = (
        f"{forecast.leave_one_out_error:.3g}; guessing the mean: {forecast.mean_guess_error:.3g}"
    )
    say(f"Leave-one-out mean absolute error: {errors}\n")
    if rows:
        print_table(table, saved_to=out)
    else:
        say("Every row has a priority. Leave that cell empty in the rows to forecast.")
