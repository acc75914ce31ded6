"""`relopt.sweep`: what happens to the measures when parameters change."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from relopt.analysis.sweeps import sensitivity
from relopt.analysis.sweeps.ranges import read_axis
from relopt.analysis.sweeps.results import Elasticities, Sweep
from relopt.arguments import argument, by_interface
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.plurals import counted
from relopt.problem.assignments import by_name
from relopt.problem.loader import Assignments, ProblemLike, load_with, read_assigned_numbers
from relopt.problem.problem import Problem
from relopt.report.result import keeping_warnings
from relopt.warning import warn

Ranges = Mapping[str, ArrayLike | str] | str | Sequence[str]


@keeping_warnings
def sweep(
    problem: ProblemLike,
    *,
    over: Ranges | None = None,
    measure: str | Sequence[str] | None = None,
    break_even: Assignments | None = None,
    elasticities: str | None = None,
    set: Assignments | None = None,
) -> Sweep | Elasticities:
    """Measures over one or two parameters, break-even values, or elasticities.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a Problem.
    over
        One or two parameters, each with its values or with a range as text: `"LOW:HIGH"` (21
        points), `"LOW:HIGH:POINTS"`, either with `":log"`, or `"A,B,C"`. A pair of numbers is
        two values, not a range. The command's `"NAME=RANGE"` will also do. Without `POINTS`, a
        system's numbers of units and crew take whole values, and choices those in the range.
    measure
        One measure or expression, or several. By default, all measures and objectives.
    break_even
        One measure and a level, as in `{"profit": 0}`: find where the one parameter in `over`
        takes it through that level.
    elasticities
        A measure, in place of the three arguments above: rank every parameter's effect on it.
    set
        Values for other parameters, by name.

    Returns
    -------
    Sweep or Elasticities
        The second if `elasticities` is given. A point with no value is NaN, with a warning.

    Raises
    ------
    InputError
        If a name is unknown, a range is at fault, the arguments do not go together, or the
        grid has over a million points.

    Examples
    --------
    >>> import relopt
    >>> found = relopt.sweep("cold-standby", over={"lambda": [0.01, 0.02]}, measure="mtsf")
    >>> list(found.to_frame().columns), found.columns["lambda"].tolist()
    (['lambda', 'mtsf'], [0.01, 0.02])
    >>> found = relopt.sweep("cold-standby", over="lambda=0.001:0.5", break_even={"mtsf": 100})
    >>> [crossing.rising for crossing in found.break_even]
    [False]
    >>> relopt.sweep("cold-standby", elasticities="mtsf").elasticities["lambda"] < 0
    True
    """
    loaded = load_with(problem, set)
    ranges = by_name("over", over)
    measures = _measure_names(measure)
    levels = read_assigned_numbers("break_even", break_even)
    if elasticities and not (ranges or levels or measures):
        return _elasticities(loaded, elasticities)
    most_parameters = 1 if levels else 2
    if elasticities or not 1 <= len(ranges) <= most_parameters:
        raise InputError(
            by_interface(
                command_line="give --over once or twice (once with --break-even), "
                "or --elasticities alone",
                python="give `over` one or two parameters (one with `break_even`), "
                "or give `elasticities` alone",
            )
        )
    if len(levels) > 1:
        raise InputError(f"{argument('break_even')} takes one measure, not {len(levels)}")
    if levels and ranges.keys() & loaded.choices.keys():
        raise InputError(f"{argument('break_even')} needs values in an order, not choices")
    axes = {name: read_axis(loaded, name, values) for name, values in ranges.items()}
    return _sweep(loaded, axes, measures, next(iter(levels.items()), None))


def _sweep(
    problem: Problem, axes: dict[str, Array], measures: list[str], level: tuple[str, float] | None
) -> Sweep:
    if level:
        measures = [*measures, level[0]]
    columns = sensitivity.measures_on_grid(problem, axes, list(dict.fromkeys(measures)))
    crossings = []
    if level:
        ((parameter, values),) = axes.items()
        crossings = sensitivity.break_even(
            problem, parameter, values.min(), values.max(), measure=level[0], level=level[1]
        )
    if undefined := int(np.isnan(list(columns.values())).any(axis=0).sum()):
        ask = by_interface(
            command_line="`relopt evaluate --set`", python="`relopt.evaluate(..., set=...)`"
        )
        warn(f"{counted(undefined, 'point has', 'points have')} no value; {ask} at one says why")
    return Sweep(
        problem=problem, parameters=list(axes), columns=columns, level=level, break_even=crossings
    )


def _elasticities(problem: Problem, measure: str) -> Elasticities:
    if not isinstance(measure, str):
        raise InputError(f"{argument('elasticities')} takes a measure's name, not {measure!r:.80}")
    return Elasticities(
        problem=problem,
        measure=measure,
        elasticities=sensitivity.elasticities(problem, measure),
        value=float(problem.compute([measure], {})[0]),
    )


def _measure_names(measure: str | Sequence[str] | None) -> list[str]:
    if measure is None:
        return []
    names = list(measure) if np.iterable(measure) and not isinstance(measure, str) else [measure]
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{argument('measure')} takes names or expressions, not {name!r:.80}")
    return [str(name) for name in names]
