"""`relopt simulate`."""

import math
from typing import Annotated

import typer

from relopt.cli import options
from relopt.cli.output import print_json, print_table

PANEL = options.Panel.ANALYSE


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
    as_json: options.JsonOption = False,
) -> None:
    """Estimate the measures by Monte Carlo, with 95% intervals, beside their exact values."""
    from relopt.analysis.simulate import simulate
    from relopt.report.table import Table

    result = simulate(
        options.load_problem(problem, assignments), runs=runs, seed=seed, horizon=horizon
    )
    measures = {}
    for name, (value, low, high, note) in result.estimates.items():
        exact = result.exact.get(name, math.nan)
        inside = None if math.isnan(exact + low) else low <= exact <= high
        measures[name] = {
            "exact": exact,
            "estimate": value,
            "low": low,
            "high": high,
            "inside": inside,
            "note": note or None,
        }
    if as_json:
        print_json(
            {"runs": result.runs, "seed": seed, "horizon": result.horizon, "measures": measures}
        )
        return
    rows = [
        [name, *(None if cell != cell else cell for cell in row.values())]
        for name, row in measures.items()
    ]
    notes = ["By chance, about one exact value in twenty falls outside its interval."]
    notes += ["A blank exact value means that the model has no exact solution."] * (
        len(result.exact) < len(rows)
    )
    title = f"{result.runs:,} runs, seed {seed}" + (
        f", up to time {result.horizon:.3g}" if result.horizon else ""
    )
    columns = ["measure", "exact", "estimate", "95% from", "to", "inside", "note"]
    print_table(Table(columns, rows, title=title, notes=notes, digits=7))
