"""`relopt evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, reading
from relopt.cli.output import print_json, print_table, say

PANEL = options.Panel.PROBLEMS


def command(
    problem: options.ProblemArgument,
    assignments: options.SetOption = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Check each row of a table of points and claimed values."
        ),
    ] = None,
    out: options.TableOption = None,
    as_json: options.JsonOption = False,
    columns: reading.Columns = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.SheetName = None,
) -> None:
    """Compute a problem's measures at its parameter values, or check a table of claims."""
    from relopt.problem.evaluation_report import point_json, point_tables

    loaded = options.load_problem(problem, assignments)
    if table:
        from relopt.analysis.claims import check_table
        from relopt.analysis.claims_report import claims_json, claims_table, claims_tables

        reading.keep_input(table, out)
        rows, account = check_table(
            loaded, table, reading.reading(columns, decimal=decimal, encoding=encoding, sheet=sheet)
        )
        answer = {"rows": claims_json(rows), "reading": account}
        saved, tables = claims_table(rows), claims_tables(rows)
    else:
        measures, evaluation, account = loaded.measures(), loaded.evaluate_at(), []
        answer, tables = (
            point_json(loaded, measures, evaluation),
            point_tables(loaded, measures, evaluation),
        )
        saved = tables[0]
    if out:
        saved.save(out)
    if as_json:
        print_json({"problem": loaded.name, **answer})
        return
    if account:
        say("\n".join(account) + "\n")
    for shown in tables:
        print_table(shown)
