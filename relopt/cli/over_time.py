"""What the commands that give curves over time share."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from relopt.cli.options import parse_number
from relopt.cli.output import deliver
from relopt.errors import at

Until = Annotated[float | None, typer.Option(help="The last time. Default: from the model.")]
Points = Annotated[int, typer.Option(help="Evenly spaced times from 0.")]
Times = Annotated[str | None, typer.Option(metavar="T1,T2,...", help="These times only.")]


def parse_times(times: str | None) -> list[float] | None:
    """The `times` keyword of a function, from its command's flag."""
    if not times:
        return None
    with at("--times"):
        return [parse_number(text) for text in times.split(",")]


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
    from relopt.report.curves import curves_over_time

    curves = curves_over_time(
        title,
        compute,
        times=parse_times(times),
        until=until,
        points=points,
        default_until=default_until,
        panels=panels,
    )
    deliver(curves, as_json=as_json, html=None, out=out, plot=plot)
