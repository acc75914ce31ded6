"""`relopt curves`."""

from relopt.cli import options, over_time

PANEL = options.Panel.ANALYSE


def command(
    problem: options.ProblemArgument,
    until: over_time.Until = None,
    points: over_time.Points = 11,
    times: over_time.Times = None,
    assignments: options.SetOption = None,
    out: options.TableOption = None,
    plot: options.PlotOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Reliability over time, beside point availability (states) or expected utility (utility)."""
    from relopt.analysis.over_time import curves, natural_horizon

    loaded = options.load_problem(problem, assignments)
    over_time.show_over_time(
        loaded.name,
        lambda grid: curves(loaded, grid),
        times=times,
        until=until,
        default_until=lambda: natural_horizon(loaded),
        points=points,
        out=out,
        plot=plot,
        as_json=as_json,
    )
