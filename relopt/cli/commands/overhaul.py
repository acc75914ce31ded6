"""`relopt overhaul`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import declared, options, output, planning, reading

PANEL = options.Panel.RECORDS
EXAMPLE = "relopt overhaul examples/compressor-repairs.csv --overhaul-cost 3000 --repair-cost 2000"
_LIFE, _REPAIRS = "The time to the first failure, if there is no log", "Repairs and costs"
_OF_A_WEIBULL = ("shape", "scale", "beta", "eta", "mtbf")


def _number_flags() -> list[declared.NumberFlag]:
    from relopt.maintenance.overhaul.overhaul import OverhaulPlanner

    shown = {*_OF_A_WEIBULL, *OverhaulPlanner().inputs()}
    flags = planning.number_flags(OverhaulPlanner(), _REPAIRS, _LIFE)
    return [flag for flag in flags if flag.keyword in shown]


COMMAND_CLASS = declared.command_with(_number_flags)


@reading.with_flags(*reading.FOR_RECORDS)
@output.with_flags("out", "plot")
def command(
    context: typer.Context,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            help="A repair log, or a table of assets with columns named as the flags.",
        ),
    ] = None,
    life: Annotated[
        str | None,
        typer.Option(
            metavar="DISTRIBUTION", help="Such as weibull:beta=3,eta=500.", rich_help_panel=_LIFE
        ),
    ] = None,
    virtual_age: Annotated[
        str | None,
        typer.Option(
            metavar="RULE",
            help="A repair removes a share of the last run (kijima-1) or of the whole age "
            "(kijima-2, the default). With a log, go by this rule's fit.",
            rich_help_panel=_REPAIRS,
        ),
    ] = None,
    confidence: Annotated[
        float, typer.Option(help="The level of the fitted effectiveness's range.")
    ] = 0.95,
    unit: planning.Unit = None,
    *,
    deliver: output.Deliver,
    write_problem: planning.WriteProblem = None,
    how_to_read: reading.HowToRead,
) -> None:
    """Find how often to overhaul a system that is repaired.

    It fits how much each repair helps. For a part that is replaced, use `relopt interval`.
    """
    from relopt.maintenance.overhaul.overhaul import overhaul

    result = overhaul(
        file,
        life=life,
        virtual_age=virtual_age,
        confidence=confidence,
        unit=unit,
        write_problem=write_problem,
        **how_to_read,
        **declared.given_numbers(context),
    )
    deliver(result)
