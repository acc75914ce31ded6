"""`relopt sweep`."""

from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt sweep cold-standby --over lambda=0.01,0.02,0.05"


@output.with_flags("out", "plot")
def command(
    problem: options.ProblemArgument,
    over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=RANGE",
            help="A parameter to vary; give it once or twice. A range is LOW:HIGH or "
            "LOW:HIGH:POINTS, either with :log, or a list A,B,C. Percentages, as in "
            "-10%,10%, are changes from its own value.",
        ),
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(metavar="MEASURE", help="A measure or expression. Repeatable. Default: all."),
    ] = None,
    break_even: Annotated[
        str | None,
        typer.Option(metavar="MEASURE=LEVEL", help="Find where the measure crosses the level."),
    ] = None,
    elasticities: Annotated[
        str | None,
        typer.Option(metavar="MEASURE", help="Rank every parameter's effect on the measure."),
    ] = None,
    matrix: Annotated[
        bool, typer.Option("--matrix", help="Show two parameters as the rows and columns.")
    ] = False,
    subsystems: Annotated[
        bool,
        typer.Option(
            "--subsystems",
            help="A matrix of failure rate against repair rate for each group of a system's units. "
            "--over then takes failure=RANGE and repair=RANGE. Default: -20%:20%.",
        ),
    ] = False,
    digits: options.Digits = None,
    assignments: options.SetOption = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Show how the measures change with the parameters.

    It gives measures over one or two parameters, decision matrices, break-even values, or
    elasticities.
    """
    from relopt.analysis.sweep import sweep

    result = sweep(
        options.load_problem(problem, assignments),
        over=over,
        measure=measure,
        break_even=break_even,
        elasticities=elasticities,
        matrix=matrix,
        subsystems=subsystems,
        digits=digits,
    )
    deliver(result)
