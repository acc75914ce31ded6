"""`relopt instant`."""

from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.RECORDS
EXAMPLE = "relopt instant --mtbf 100 --mttr 5 --until 50"


@output.with_flags("out", "plot")
def command(
    life: Annotated[
        str | None, typer.Option(metavar="DISTRIBUTION", help="Such as weibull:shape=2,scale=100.")
    ] = None,
    repair: Annotated[
        str | None, typer.Option(metavar="DISTRIBUTION", help="Such as exponential:rate=0.2.")
    ] = None,
    mtbf: Annotated[
        float | None, typer.Option(help="The mean life. Alone, it means an exponential life.")
    ] = None,
    mttr: Annotated[float | None, typer.Option(help="The mean of an exponential repair.")] = None,
    beta: Annotated[float | None, typer.Option(help="The shape of a Weibull life.")] = None,
    eta: Annotated[float | None, typer.Option(help="The scale of a Weibull life.")] = None,
    until: options.Until = None,
    points: options.Points = 11,
    times: options.Times = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Show one unit over time, from its life and repair times.

    It gives failure rate, reliability, repair rate, maintainability and point availability.
    For a state diagram or a system in a problem file, use `relopt curves`.
    """
    from relopt.maintenance.instant import instant

    curves = instant(
        life,
        repair or None,
        mtbf=mtbf,
        mttr=mttr,
        beta=beta,
        eta=eta,
        until=until,
        points=points,
        times=options.parse_times(times),
    )
    deliver(curves)
