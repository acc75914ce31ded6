"""`relopt show`."""

from relopt.cli.options import JsonOption, Panel, ProblemArgument, load_problem
from relopt.cli.output import print_json, say

PANEL = Panel.PROBLEMS


def command(problem: ProblemArgument, as_json: JsonOption = False) -> None:
    """Print a problem's file, to copy and edit."""
    loaded = load_problem(problem, None)
    if as_json:
        print_json({"name": loaded.name, "text": loaded.text})
    else:
        say((loaded.text or "").removesuffix("\n"))
