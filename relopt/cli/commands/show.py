"""`relopt show`."""

from relopt.cli import options, output

PANEL = options.Panel.PROBLEMS
EXAMPLE = "relopt show cold-standby"


@output.with_flags()
def command(
    problem: options.ProblemArgument,
    *,
    deliver: output.Deliver,
) -> None:
    """Print a problem's file, to copy and edit."""
    from relopt.analysis.show_problem import show_problem

    deliver(show_problem(options.load_problem(problem, None)))
