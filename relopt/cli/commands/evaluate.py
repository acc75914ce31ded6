"""`relopt evaluate`."""

from relopt.cli.options import JsonOption, Panel, ProblemArgument, SetOption, load_problem
from relopt.cli.output import print_json, print_table

PANEL = Panel.PROBLEMS


def command(
    problem: ProblemArgument, assignments: SetOption = None, as_json: JsonOption = False
) -> None:
    """Compute a problem's measures at its parameter values."""
    from relopt.report.point import point_json, point_tables

    loaded = load_problem(problem, assignments)
    measures, evaluation = loaded.measures(), loaded.evaluate_at()
    if as_json:
        print_json({"problem": loaded.name, **point_json(loaded, measures, evaluation)})
    else:
        for table in point_tables(loaded, measures, evaluation):
            print_table(table)
