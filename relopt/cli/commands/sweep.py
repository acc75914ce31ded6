"""`relopt sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relopt.cli import options
from relopt.cli.output import print_json, print_table, say, warn
from relopt.errors import InputError, at

if TYPE_CHECKING:
    from relopt.problem.problem import Problem

PANEL = options.Panel.ANALYSE

_POINTS = 21


def command(
    problem: options.ProblemArgument,
    over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=RANGE",
            help="LOW:HIGH, LOW:HIGH:POINTS, either with :log, or A,B,C. Once or twice.",
        ),
    ] = None,
    measure: Annotated[
        list[str] | None, typer.Option(help="A measure or expression. Repeatable. Default: all.")
    ] = None,
    break_even: Annotated[
        str | None, typer.Option(metavar="MEASURE=LEVEL", help="Find where it crosses the level.")
    ] = None,
    elasticities: Annotated[
        str | None, typer.Option(metavar="MEASURE", help="Rank every parameter's effect on it.")
    ] = None,
    assignments: options.SetOption = None,
    out: options.TableOption = None,
    plot: options.PlotOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Measures over one or two parameters, break-even values, or elasticities."""
    import numpy as np

    from relopt.analysis import sensitivity as analysis
    from relopt.report.curves import columns_table

    loaded = options.load_problem(problem, assignments)
    if elasticities and not (over or break_even or measure):
        _elasticities(loaded, elasticities, out, plot, as_json)
        return
    if elasticities or not over or len(over) > (1 if break_even else 2):
        raise InputError(
            "give --over once or twice (once with --break-even), or --elasticities alone"
        )
    axes = {
        name: _axis(name, text) for name, text in options.split_assignments("--over", over).items()
    }
    (parameter, values), *_ = axes.items()
    level = (
        next(iter(options.parse_numbers("--break-even", [break_even]).items()))
        if break_even
        else None
    )
    names = list(dict.fromkeys([*(measure or []), *(level[:1] if level else [])]))
    columns = analysis.measures_on_grid(loaded, axes, names)
    crossings = []
    if level:
        crossings = analysis.break_even(
            loaded, parameter, values.min(), values.max(), measure=level[0], level=level[1]
        )
    if undefined := int(np.isnan(list(columns.values())).any(axis=0).sum()):
        warn(f"{undefined:,} point(s) have no value; `relopt evaluate --set` at one says why")
    table = columns_table(columns, digits=10)
    if out:
        table.save(out)
    if plot:
        from relopt.analysis.sweep_figures import sweep_figure
        from relopt.report.figure import save_figure

        save_figure(
            sweep_figure(loaded.name, columns, list(axes), level=level, crossings=crossings), plot
        )
    if as_json:
        found = {"break_even": [crossing._asdict() for crossing in crossings]} if level else {}
        print_json({"columns": {name: column.ravel() for name, column in columns.items()}, **found})
        return
    print_table(table, saved_to=out)
    for value, rising, since in crossings:
        assert level is not None
        where = f"at {parameter} = " if since is None else f"between {parameter} = {since:g} and "
        trend = "rises" if rising else "falls"
        say(f"Break-even: {level[0]} {trend} through {level[1]:.12g} {where}{value:.12g}")
    if level and not crossings:
        say(f"No break-even: {level[0]} does not cross {level[1]:.12g} in this range.")


def _axis(name: str, text: str) -> Any:
    import numpy as np

    from relopt.analysis.sensitivity import MAX_POINTS
    from relopt.arguments import whole_number

    with at(f"--over {name}"):
        if ":" not in text:
            return np.array([options.parse_number(part) for part in text.split(",")])
        log, parts = text.endswith(":log"), text.removesuffix(":log").split(":")
        ends = [options.parse_number(part) for part in parts[:2]]
        if len(parts) not in (2, 3) or not ends[0] < ends[1] or (log and ends[0] <= 0):
            raise InputError(
                "write LOW:HIGH[:POINTS][:log], with LOW below HIGH, and above 0 for log"
            )
        points = whole_number(
            options.parse_number(parts[2]) if parts[2:] else _POINTS, 2, MAX_POINTS, "points"
        )
        return (np.geomspace if log else np.linspace)(ends[0], ends[1], points)


def _elasticities(
    problem: "Problem", measure: str, out: Path | None, plot: Path | None, as_json: bool
) -> None:
    from relopt.analysis.sensitivity import elasticities
    from relopt.report.table import Table

    found, values = elasticities(problem, measure), problem.parameter_values()
    note = f"A rise of 1% in the parameter changes {measure} by about this many percent."
    if problem.compute([measure], {})[0] < 0:
        note += " It is negative here, so a positive figure takes it further below 0."
    rows = [[name, float(values[name]), round(value, 10) + 0.0] for name, value in found.items()]
    table = Table(["parameter", "value", "elasticity"], rows, notes=[note], digits=6)
    if out:
        table.save(out)
    if plot:
        from relopt.analysis.sweep_figures import elasticity_figure
        from relopt.report.figure import save_figure

        save_figure(elasticity_figure(measure, found), plot)
    if as_json:
        print_json({"measure": measure, "elasticities": found})
    else:
        print_table(table)
