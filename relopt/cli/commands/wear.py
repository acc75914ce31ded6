"""`relopt wear`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import declared, options, output, planning, reading

PANEL = options.Panel.RECORDS
EXAMPLE = "relopt wear examples/liner-wear.csv --failure-level 8"
_NUMBERS = "Wear and costs"


def _number_flags() -> list[declared.NumberFlag]:
    from relopt.maintenance.degradation.wear import WearPlanner

    return planning.number_flags(WearPlanner(), _NUMBERS)


COMMAND_CLASS = declared.command_with(_number_flags)


@reading.with_flags(*reading.FOR_ANY_TABLE, "date_order")
@output.with_flags("out", "plot")
def command(
    context: typer.Context,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            help="Readings (unit, time, reading), or assets with columns named as the flags.",
        ),
    ] = None,
    failure: Annotated[
        str | None,
        typer.Option(
            metavar="hidden|seen",
            help="Hidden until the next reading (the default with a downtime cost), or seen.",
            rich_help_panel=_NUMBERS,
        ),
    ] = None,
    unit: planning.Unit = None,
    *,
    deliver: output.Deliver,
    write_problem: planning.WriteProblem = None,
    how_to_read: reading.HowToRead,
) -> None:
    """Find remaining lives and when to replace, from degradation.

    It also finds how often to take a reading.
    """
    from relopt.maintenance.degradation.wear import wear

    result = wear(
        file,
        failure=failure,
        unit=unit,
        write_problem=write_problem,
        **how_to_read,
        **declared.given_numbers(context),
    )
    deliver(result)
