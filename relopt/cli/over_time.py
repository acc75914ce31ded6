"""What the commands that give curves over time share."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from relopt.cli.output import print_json, print_table
from relopt.errors import at

_PLOT_POINTS = 201

Until = Annotated[float | None, typer.Option(help="The last time. Default: from the model.")]
Points = Annotated[int, typer.Option(help="Evenly spaced times from 0.")]
Times = Annotated[str | None, typer.Option(metavar="T1,T2,...", help="These times only.")]


def show_over_time(
    title: str,
    compute: Callable[[Any], Mapping[str, Any]],
    *,
    times: str | None,
    until: float | None,
    default_until: Callable[[], float],
    points: int,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    panels: Sequence[Sequence[str]] = (),
) -> None:
    import numpy as np

    from relopt.arguments import whole_number
    from relopt.cli.options import parse_number
    from relopt.models.domain import non_negative, positive
    from relopt.report.curves import columns_table, curves_figure

    if times:
        with at("--times"):
            grid = non_negative([parse_number(text) for text in times.split(",")])
    else:
        end = float(f"{default_until():.1g}") if until is None else until
        grid = np.linspace(
            0, positive(end, "--until"), whole_number(points, 2, 100_000, "--points")
        )
    columns = {"time": grid, **compute(grid)}
    if out:
        columns_table(columns).save(out)
    if plot:
        from relopt.report.figure import save_figure

        fine = np.linspace(0, grid.max(), _PLOT_POINTS)
        save_figure(curves_figure(title, fine, compute(fine), panels), plot)
    if as_json:
        print_json(columns)
    else:
        print_table(columns_table(columns))
