"""`relopt explain`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output
from relopt.report.files import TABLE_ENDINGS

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt explain cold-standby"


@output.with_flags()
def command(
    problem: options.ProblemArgument,
    method: Annotated[
        str,
        typer.Option(
            "--method",
            metavar="METHOD",
            help="rpgt for regenerative points, or markov for the Chapman-Kolmogorov equations.",
        ),
    ] = "rpgt",
    form: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="The working as text, latex or latex-body; the diagram as dot or mermaid.",
        ),
    ] = "text",
    diagram: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the diagram as .dot, .mmd, .svg, .png or .pdf."),
    ] = None,
    assignments: options.SetOption = None,
    out: Annotated[
        Path | None,
        output.file_flag(
            "--out",
            TABLE_ENDINGS,
            "Write the working as .tex, or its main table as .csv, .xlsx or .md.",
        ),
    ] = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Show the working for a state diagram, with closed forms.

    It uses the regenerative-point technique, or the equations of a Markov chain.
    It can also draw the diagram.
    """
    from relopt.analysis.explain import explain

    loaded = options.load_problem(problem, assignments)
    deliver(explain(loaded, method=method, format=form, diagram=diagram), out=out)
