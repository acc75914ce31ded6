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
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Failure records or a repair log.")],
    distribution: Annotated[
        str, typer.Option(help="The lifetime law, such as lognormal or gamma.")
    ] = "weibull",
    rank: Annotated[bool, typer.Option("--rank", help="Rank all the laws by AIC.")] = False,
    confidence: Annotated[float, typer.Option(help="Of the bounds.")] = 0.95,
    shape: Annotated[float | None, typer.Option(help="The law's shape, if it is known.")] = None,
    sigma: Annotated[float | None, typer.Option(help="The same for a lognormal law.")] = None,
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
    """Fit a law to failure records or to a repair log.

    Lifetimes get a lifetime law, and a repair log gets the power law.
    """
    from relopt.maintenance.fit.fit import fit

    fitted = fit(
        file,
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
