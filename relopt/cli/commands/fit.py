"""`relopt fit`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, reading
from relopt.cli.output import print_json, print_table, say, warn
from relopt.errors import at

PANEL = options.Panel.RECORDS


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Failure records, .csv or .xlsx.")],
    distribution: reading.Distribution = "weibull",
    rank: Annotated[bool, typer.Option("--rank", help="Rank all four laws by AIC.")] = False,
    confidence: Annotated[float, typer.Option(help="Of the intervals.")] = 0.95,
    out: options.TableOption = None,
    plot: options.PlotOption = None,
    as_json: options.JsonOption = False,
    columns: reading.Columns = None,
    decimal: reading.Decimal = None,
    date_order: reading.DateOrder = None,
    as_of: reading.AsOf = None,
    encoding: reading.Encoding = None,
    sheet: reading.SheetName = None,
) -> None:
    """Fit a lifetime distribution to failure records, for each asset type if there are several."""
    from relopt.maintenance import fit_report as fits
    from relopt.maintenance.fleet import fit_fleet
    from relopt.models.domain import require
    from relopt.models.fitting import Fit
    from relopt.problem.fitted_lifetimes import read_records

    reading.keep_input(file, out)
    require(0 < confidence < 1, confidence, "between 0 and 1", "--confidence")
    how = reading.reading(
        columns, decimal=decimal, date_order=date_order, as_of=as_of, encoding=encoding, sheet=sheet
    )
    with at(file=str(file)):
        fleet = fit_fleet(read_records(file, how), distribution, confidence=confidence)
    first = fleet.assets[0]
    rankings = {a.name: fits.rank_by_aic(a.sample) for a in fleet.assets if rank and a.sample}
    table = (
        fits.fit_table(first.fit)
        if fleet.single and first.fit
        else fits.fleet_fit_table(fleet.assets, distribution)
    )
    if out:
        table.save(out)
    if plot:
        from relopt.report.figure import save_figure

        curves = [
            (
                a.name or file.name,
                a.sample,
                [f for f in rankings.get(a.name, {"": a.fit}).values() if isinstance(f, Fit)],
            )
            for a in fleet.assets
            if a.fit and a.sample
        ]
        save_figure(fits.fit_figure(curves), plot)
    for caution in first.fit.warnings if fleet.single and first.fit else ():
        warn(caution)
    if unfitted := sum(asset.fit is None for asset in fleet.assets):
        warn(f"{unfitted:,} of {len(fleet.assets):,} asset types have no fit; see their status")
    if as_json:
        each = [
            {"asset": a.name, "error": a.error, **fits.fit_json(a, rankings.get(a.name))}
            for a in fleet.assets
        ]
        answer = fits.fit_json(first, rankings.get("")) if fleet.single else {"assets": each}
        print_json({**answer, "reading": fleet.account})
        return
    say("\n".join(fleet.account) + "\n")
    for shown in [table, *(fits.ranking_table(*item) for item in rankings.items())]:
        print_table(shown)
