"""`relopt curves`."""

from relopt.cli import options, output, time_options

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt curves standby-mtsf --until 50"


@output.with_flags("out", "plot")
def command(
    problem: options.ProblemArgument,
    until: time_options.Until = None,
    points: time_options.Points = 11,
    times: time_options.Times = None,
    assignments: options.SetOption = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Show a problem's reliability and availability over time.

    Point availability is for a state diagram or a system; a utility model gets expected utility.
    For a single unit, given only its life and repair time, use `relopt instant`.
    """
    from relopt.analysis.curves import curves

    loaded = options.load_problem(problem, assignments)
    result = curves(loaded, until=until, points=points, times=time_options.parse_times(times))
    deliver(result)
