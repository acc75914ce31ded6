"""`relopt simulate`."""

from typing import Annotated

import typer

from relopt.cli import options
from relopt.cli.output import deliver

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt simulate cold-standby --runs 300 --seed 1"


def command(
    problem: options.ProblemArgument,
    runs: Annotated[
        int | None, typer.Option(help="Default: 1000 runs of a diagram, or 200000 utility cycles.")
    ] = None,
    horizon: Annotated[
        float | None, typer.Option(help="The longest time that a run of a diagram covers.")
    ] = None,
    seed: options.SeedOption = 1,
    assignments: options.SetOption = None,
    out: options.TableOption = None,
    plot: options.PlotOption = None,
    html: options.HtmlOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Estimate a problem's measures by simulation.

    Each has a 95% interval, and stands beside its exact value.
    """
    from relopt.analysis.simulate import simulate

    loaded = options.load_problem(problem, assignments)
    result = simulate(loaded, runs=runs, horizon=horizon, seed=seed)
    deliver(result, as_json=as_json, html=html, out=out, plot=plot)
