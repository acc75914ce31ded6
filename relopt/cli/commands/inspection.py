"""`relopt inspection`."""

from typing import Annotated

import typer

from relopt.cli import declared, options, output, planning, reading

PANEL = options.Panel.RECORDS
EXAMPLE = (
    "relopt inspection --pf 60 --mtbf 400 --inspection-cost 20 "
    "--preventive-cost 500 --corrective-cost 5000"
)


def _number_flags() -> list[declared.NumberFlag]:
    from relopt.maintenance.inspection import InspectionPlanner

    return planning.number_flags(InspectionPlanner(), "Defects and costs", _DELAY)


_DELAY = "The delay from detectable to failed (P-F)"
COMMAND_CLASS = declared.command_with(_number_flags)


@reading.with_flags(*reading.FOR_ANY_TABLE, column_help="Name a column, as in mtbf=Life.")
@output.with_flags("out", "plot")
def command(
    context: typer.Context,
    file: planning.Assets = None,
    delay: Annotated[
        str | None,
        typer.Option(
            metavar="DISTRIBUTION",
            help="Any, such as lognormal:mu=4,sigma=0.5.",
            rich_help_panel=_DELAY,
        ),
    ] = None,
    distribution: planning.Distribution = None,
    unit: planning.Unit = None,
    *,
    deliver: output.Deliver,
    write_problem: planning.WriteProblem = None,
    how_to_read: reading.HowToRead,
) -> None:
    """Find how often to inspect for defects that give warning."""
    from relopt.maintenance.inspection import inspection

    result = inspection(
        file,
        delay=delay,
        distribution=distribution,
        unit=unit,
        write_problem=write_problem,
        **how_to_read,
        **declared.given_numbers(context),
    )
    deliver(result)
