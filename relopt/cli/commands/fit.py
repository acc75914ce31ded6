"""`relopt fit`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output, reading

PANEL = options.Panel.RECORDS
EXAMPLE = "relopt fit examples/pump-seals.csv --rank"


@reading.with_flags(*reading.FOR_RECORDS)
@output.with_flags("out", "plot")
def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Failure records, a repair log or work orders."),
    ],
    distribution: Annotated[
        str | None, typer.Option(help="Such as lognormal. By default weibull, if that fits.")
    ] = None,
    rank: Annotated[bool, typer.Option("--rank", help="Rank all distributions by AIC.")] = False,
    confidence: Annotated[float, typer.Option(help="Of the bounds.")] = 0.95,
    shape: Annotated[float | None, typer.Option(help="The shape, if it is known.")] = None,
    sigma: Annotated[float | None, typer.Option(help="The same for a lognormal life.")] = None,
    b_life: Annotated[
        list[float] | None,
        typer.Option(metavar="PERCENT", help="A B-life besides B10; repeat it for several."),
    ] = None,
    at: Annotated[
        list[float] | None,
        typer.Option(metavar="AGE", help="An age for the reliability; repeat it for several."),
    ] = None,
    *,
    deliver: output.Deliver,
    how_to_read: reading.HowToRead,
) -> None:
    """Fit a distribution to failure records or a repair log.

    Lifetimes get a lifetime distribution, and a repair log gets the power law, an NHPP.
    """
    from relopt.maintenance.fit.fit import fit

    fitted = fit(
        files,
        distribution=distribution,
        rank=rank,
        confidence=confidence,
        shape=shape,
        sigma=sigma,
        b_life=b_life,
        at=at,
        **how_to_read,
    )
    deliver(fitted)
