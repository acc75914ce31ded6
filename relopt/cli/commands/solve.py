"""`relopt solve`."""

from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.OPTIMIZE
EXAMPLE = "relopt solve rrap-series --budget 5000"
_INTERRUPTED = 130  # what a shell gives for Ctrl-C


@output.with_flags("out", "plot")
def command(
    problem: options.ProblemArgument,
    optimizer: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A name from `relopt list`, module:name, file.py:name or program:COMMAND. "
            "Default: exact where it applies and is quick, unless a budget is given; "
            "otherwise auto.",
        ),
    ] = None,
    budget: Annotated[
        int | None, options.whole_number_flag("How many evaluations to spend. Default: 20,000.")
    ] = None,
    seed: options.SeedOption = 1,
    assignments: options.SetOption = None,
    setting: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="One of the optimizer's settings. Repeatable."),
    ] = None,
    start: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A variable's value to start from. Repeatable."),
    ] = None,
    target: Annotated[
        float | None, typer.Option(help="Stop at a feasible point that is at least this good.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop after this long. Default for exact: 60."),
    ] = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Find a problem's best point, or its Pareto front.

    A variable given to --set is held fixed.
    """
    from relopt.optimizers.solve import solve

    loaded = options.load_problem(problem, assignments)
    settings = options.read_settings(setting)
    with output.progress("Solving") as advance:
        result = solve(
            loaded,
            optimizer,
            budget=budget,
            seed=seed,
            setting=settings,
            progress=advance,
            start=start,
            target=target,
            time_limit=time_limit,
        )
    deliver(result)
    if result.stopped == "interrupt":
        raise typer.Exit(_INTERRUPTED)
