"""`relopt explain`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options
from relopt.cli.output import print_json, print_table, say
from relopt.errors import unknown
from relopt.report.files import DIAGRAM_ENDINGS, check_ending

PANEL = options.Panel.ANALYSE

_FORMATS = ("text", "latex", "dot", "mermaid")


def command(
    problem: options.ProblemArgument,
    form: Annotated[
        str,
        typer.Option(
            "--format", help="The working as text or latex; the diagram as dot or mermaid."
        ),
    ] = "text",
    diagram: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the diagram: .dot, .mmd, or with Graphviz .svg, .png, .pdf."
        ),
    ] = None,
    assignments: options.SetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Show the regenerative-point working for a state diagram, with closed forms."""
    from relopt.analysis.diagram import save_diagram, to_dot, to_mermaid

    if form not in _FORMATS:
        raise unknown("--format", form, _FORMATS)
    loaded = options.load_problem(problem, assignments)
    if diagram:
        check_ending(diagram, DIAGRAM_ENDINGS)
        save_diagram(loaded, diagram)
    if form in ("dot", "mermaid") and not as_json:
        say((to_dot if form == "dot" else to_mermaid)(loaded).rstrip())
        return

    from relopt.analysis.rpgt import working_report as shown
    from relopt.analysis.rpgt.working import work_out

    working = work_out(loaded)
    if as_json:
        print_json(
            {**shown.working_json(working), "dot": to_dot(loaded), "mermaid": to_mermaid(loaded)}
        )
    elif form == "latex":
        say(shown.working_latex(loaded.name, working))
    else:
        for table in shown.working_tables(working):
            print_table(table)
        say("\n".join(shown.formula_lines(working)).rstrip())
