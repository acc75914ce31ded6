"""`relopt.sweep`: what happens to the measures when parameters change."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from relopt.analysis import sensitivity
from relopt.analysis.sweep_results import Elasticities, Sweep
from relopt.arguments import argument, by_interface, whole_number
from relopt.arrays import Array
from relopt.cautions import warn
from relopt.errors import InputError, at
from relopt.models.domain import finite
from relopt.problem.assignments import by_name, entry_of
from relopt.problem.choices import Choices
from relopt.problem.expression import read_number
from relopt.problem.kinds import system
from relopt.problem.loader import Assignments, ProblemLike, load_with, read_numbers
from relopt.problem.problem import Problem
from relopt.report.result import keeping_warnings

Ranges = Mapping[str, ArrayLike | str] | str | Sequence[str]

_DEFAULT_POINTS = 21
_HOW_TO_WRITE_A_RANGE = "write LOW:HIGH[:POINTS][:log], with LOW below HIGH, and above 0 for log"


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
    levels = read_numbers("break_even", break_even)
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
    axes = {name: _axis(loaded, name, values) for name, values in ranges.items()}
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
        warn(f"{undefined:,} point(s) have no value; {ask} at one says why")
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


def _axis(problem: Problem, name: str, values: ArrayLike | str) -> Array:
    """The values that one parameter takes."""
    with at(entry_of("over", name)):
        if choices := problem.choices.get(name):
            return _chosen(values, choices)
        if isinstance(values, str):
            return _whole_range(values) if _is_size(problem, name) else _read_range(values)
        axis = np.atleast_1d(finite(values))
        if axis.ndim > 1 or not axis.size:
            raise InputError(f"must be one list of numbers, but has shape {axis.shape}")
        return axis


def _chosen(values: ArrayLike | str, choices: Choices) -> Array:
    given: object = values
    if isinstance(values, str) and values not in choices.labels:
        if ":" in values:
            given = _choices_in_range(values, choices)
        else:
            given = list(map(str.strip, values.split(",")))
    axis = choices.numbers_of(given, strict=True).ravel()
    if not axis.size:
        raise InputError("must not be empty")
    return axis


def _is_size(problem: Problem, name: str) -> bool:
    """Whether it is a system's number of units or of crew members, and so must be whole."""
    return isinstance(problem.model, system.Spec) and name in problem.model.size_parameters


def _leaves_points_open(text: str) -> bool:
    return text.removesuffix(":log").count(":") == 1


def _whole_range(text: str) -> Array:
    """Unless the points are stated, rounded ones: every whole number, if there are so few."""
    axis = _read_range(text)
    if not _leaves_points_open(text):
        return axis
    whole = np.unique(np.rint(axis))
    if axis[-1] - axis[0] < _DEFAULT_POINTS:
        whole = np.arange(whole[0], whole[-1] + 1)
    inside = whole[(whole >= axis[0]) & (whole <= axis[-1])]
    if not inside.size:
        raise InputError("holds no whole number")
    return np.asarray(inside)


def _choices_in_range(text: str, choices: Choices) -> Array:
    """Unless the points are stated, the choices whose numbers lie between two of them."""
    axis = _read_range(text)
    if not _leaves_points_open(text):
        return axis
    low, high = choices.numbers_of(axis[[0, -1]], strict=True)
    return np.sort(choices.numbers[(choices.numbers >= low) & (choices.numbers <= high)])


def _read_range(text: str) -> Array:
    if ":" not in text:
        return np.array([read_number(part) for part in text.split(",")])
    is_log = text.endswith(":log")
    parts = text.removesuffix(":log").split(":")
    if len(parts) not in (2, 3):
        raise InputError(_HOW_TO_WRITE_A_RANGE)
    low, high = read_number(parts[0]), read_number(parts[1])
    if low >= high or (is_log and low <= 0):
        raise InputError(_HOW_TO_WRITE_A_RANGE)
    points = _DEFAULT_POINTS
    if len(parts) == 3:
        points = whole_number(read_number(parts[2]), 2, sensitivity.MAX_POINTS, "points")
    return np.geomspace(low, high, points) if is_log else np.linspace(low, high, points)
