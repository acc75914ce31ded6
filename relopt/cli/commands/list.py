"""`relopt list`."""

from typing import Annotated, Any

import typer

from relopt.cli.options import JsonOption, Panel
from relopt.cli.output import print_json, print_table, say, warn
from relopt.errors import InputError

PANEL = Panel.PROBLEMS


def command(
    suite: Annotated[str | None, typer.Option(help="Only this suite's problems.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the named problems, the suites and the optimizers."""
    from relopt.optimizers.registry import optimizer_names
    from relopt.problem import catalog
    from relopt.problem.loader import load
    from relopt.report.table import Table

    entries: list[dict[str, Any]] = []
    for name in catalog.problem_names() if suite is None else catalog.suite(suite):
        try:
            problem = load(name)
        except InputError as error:
            warn(str(error))
            continue
        entries.append(
            {"name": name, "variables": len(problem.variables), "description": problem.description}
        )
    if as_json:
        suites = {name: catalog.suite(name) for name in catalog.SUITES}
        print_json({"problems": entries, "suites": suites, "optimizers": optimizer_names()})
        return
    print_table(Table(["problem", "variables", "description"], [list(e.values()) for e in entries]))
    say(f"Suites: {', '.join(catalog.SUITES)}")
    say(f"Optimizers: {', '.join(optimizer_names())}")
