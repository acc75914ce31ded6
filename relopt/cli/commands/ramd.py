"""`relopt ramd`."""

from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt ramd examples/stock-plant.toml --at 5,10"


@output.with_flags("out", "plot")
def command(
    problem: options.ProblemArgument,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME",
            help="A time for reliability and maintainability, a list A,B,C or a range "
            "LOW:HIGH:POINTS. Repeatable. Default: from the model.",
        ),
    ] = None,
    digits: options.Digits = None,
    assignments: options.SetOption = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Tabulate a plant's subsystems, and rank them for improvement.

    It gives reliability, availability, maintainability and dependability (RAMD) for each subsystem
    alone and for the whole plant.
    """
    from relopt.analysis.ramd import ramd

    deliver(ramd(options.load_problem(problem, assignments), at=at or None, digits=digits))
