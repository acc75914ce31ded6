"""`relopt explain`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt explain cold-standby"


@output.with_flags()
def command(
    problem: options.ProblemArgument,
    form: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="The working as text or latex; the diagram as dot or mermaid.",
        ),
    ] = "text",
    diagram: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the diagram as .dot, .mmd, .svg, .png or .pdf."),
    ] = None,
    assignments: options.SetOption = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Show the working for a state diagram, with closed forms.

    It uses the regenerative-point technique. It can also draw the diagram.
    """
    from relopt.analysis.explain import explain

    result = explain(options.load_problem(problem, assignments), format=form, diagram=diagram)
    deliver(result)
