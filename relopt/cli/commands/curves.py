"""`relopt curves`."""

from relopt.cli import options, output

PANEL = options.Panel.ANALYSE
EXAMPLE = "relopt curves standby-mtsf --until 50"


@output.with_flags("out", "plot")
def command(
    problem: options.ProblemArgument,
    until: options.Until = None,
    points: options.Points = 11,
    times: options.Times = None,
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
    result = curves(loaded, until=until, points=points, times=options.parse_times(times))
    deliver(result)
