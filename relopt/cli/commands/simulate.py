"""`relopt simulate`."""

from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt simulate cold-standby --runs 300 --seed 1"


@output.with_flags("out", "plot")
def command(
    problem: options.ProblemArgument,
    runs: Annotated[
        int | None,
        options.whole_number_flag(
            "How many runs. Default: 1,000 of a diagram, 200,000 cycles of a utility model, "
            "or a maintenance policy's own number."
        ),
    ] = None,
    horizon: Annotated[
        float | None,
        typer.Option(
            help="The longest time that a run of a diagram covers. Default: about 2,000 events."
        ),
    ] = None,
    seed: options.SeedOption = 1,
    assignments: options.SetOption = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Estimate a problem's measures by simulation.

    Each has a 95% interval, and stands beside its exact value.
    """
    from relopt.analysis.simulate import simulate

    loaded = options.load_problem(problem, assignments)
    result = simulate(loaded, runs=runs, horizon=horizon, seed=seed)
    deliver(result)
