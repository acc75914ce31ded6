"""`relopt.sweep`: what happens to the measures when parameters change.

This module reads the ranges and shows the results. `sensitivity` computes them, and
`sweep_figures` draws them.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from relopt.analysis import matrices, sensitivity
from relopt.analysis.matrices import Axis, Matrices, Matrix
from relopt.analysis.sensitivity import Crossing
from relopt.analysis.subsystem_matrices import subsystem_matrices
from relopt.analysis.sweep_figures import axis_values, elasticity_figure, sweep_figure, value_names
from relopt.arguments import argument, by_interface, by_name, entry_of
from relopt.arrays import Array
from relopt.errors import InputError, at
from relopt.plurals import counted
from relopt.problem.kinds import system
from relopt.problem.loader import Assignments, ProblemLike, load_with, read_assigned_numbers
from relopt.problem.model_set import ModelSet
from relopt.problem.problem import Problem
from relopt.problem.ranges import DEFAULT_POINTS, omits_point_count, read_axis, read_range
from relopt.problem.variables import Choices
from relopt.report.blocks import Answer, Block
from relopt.report.result import Result, keeping_warnings
from relopt.report.rounding import read_digits
from relopt.report.table import Table, columns_table, to_digits
from relopt.warning import CodedWarning, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Ranges = Mapping[str, ArrayLike | str] | str | Sequence[str]


@keeping_warnings
def sweep(
    problem: ProblemLike,
    *,
    over: Ranges | None = None,
    measure: str | Sequence[str] | None = None,
    break_even: Assignments | None = None,
    elasticities: str | None = None,
    matrix: bool = False,
    subsystems: bool = False,
    digits: int | None = None,
    set: Assignments | None = None,
) -> "Sweep | Elasticities | Matrices":
    """Measures over one or two parameters, decision matrices, break-even values, or elasticities.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a Problem.
    over
        One or two parameters, each with its values or with a range as text: `"LOW:HIGH"` (21
        points), `"LOW:HIGH:POINTS"`, either with `":log"`, or `"A,B,C"`. A pair of numbers is
        two values, not a range. The command's `"NAME=RANGE"` will also do. Without `POINTS`, a
        system's numbers of units and crew take whole values, and choices those in the range.
        Percentages, as in `"-10%,10%"`, are changes from the parameter's own value.
    measure
        One measure or expression, or several. By default, all measures and objectives.
    break_even
        One measure and a level, as in `{"profit": 0}`: find where the first parameter in `over`
        takes it through that level, at each value of the second.
    elasticities
        A measure, in place of the three arguments above: rank every parameter's effect on it.
    matrix
        Show each measure as a matrix, with the first of two parameters down the side. A range
        then has 5 points by default.
    subsystems
        For each group of a system's units, a matrix of its failure rate against its repair rate.
        `over` may give ranges for `failure` and `repair`, or for one group's, as `pump.repair`. By
        default they are `"-20%:20%"`, and the measure is the availability.
    digits
        The measures' significant digits in tables, in files too. By default, `.csv` and `.xlsx`
        files keep all.
    set
        Values for other parameters, by name.

    Returns
    -------
    Sweep, Elasticities or Matrices
        The second if `elasticities` is given, and the third with `matrix` or `subsystems`. A point
        with no value is NaN, with a warning.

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
    digits = read_digits(digits)
    if matrix or subsystems:
        if elasticities or levels:
            other = argument("elasticities" if elasticities else "break_even")
            raise InputError(f"{other} does not go with a matrix")
        if subsystems:
            found = subsystem_matrices(loaded, ranges, measures or ["availability"])
        else:
            found = _matrices(loaded, ranges, measures)
        cells = defaultdict(list)
        for each in found:
            cells[each.measure].append(np.ravel(each.values))
        _warn_of_undefined({name: np.concatenate(parts) for name, parts in cells.items()})
        return Matrices(problem=loaded, matrices=found, digits=digits)
    if elasticities and not (ranges or levels or measures):
        return _elasticities(loaded, elasticities, digits)
    if elasticities or not 1 <= len(ranges) <= 2:
        raise InputError(
            by_interface(
                command_line="give --over once or twice, or --elasticities alone",
                python="give `over` one or two parameters, or give `elasticities` alone",
            )
        )
    if len(levels) > 1:
        raise InputError(f"{argument('break_even')} takes one measure, not {len(levels)}")
    if levels and next(iter(ranges)) in loaded.choices:
        raise InputError(f"{argument('break_even')} needs values in an order, not choices")
    axes = {name: _read_axis(loaded, name, values) for name, values in ranges.items()}
    return _sweep(loaded, axes, measures, next(iter(levels.items()), None), digits)


def _sweep(
    problem: Problem,
    axes: dict[str, Array],
    measures: list[str],
    level: tuple[str, float] | None,
    digits: int | None,
) -> "Sweep":
    if level:
        measures = [*measures, level[0]]
    columns = sensitivity.measures_on_grid(problem, axes, list(dict.fromkeys(measures)))
    crossings = sensitivity.break_even_on_grid(problem, axes, *level) if level else []
    _warn_of_undefined({name: values for name, values in columns.items() if name not in axes})
    return Sweep(
        problem=problem,
        parameters=list(axes),
        columns=columns,
        level=level,
        break_even=crossings,
        digits=digits,
    )


def _matrices(
    problem: Problem, ranges: Mapping[str, ArrayLike | str], measures: list[str]
) -> list[Matrix]:
    if len(ranges) != 2:
        raise InputError(f"a matrix needs two parameters in {argument('over')}, not {len(ranges)}")
    axes = {}
    for name, given in ranges.items():
        axes[name] = _read_axis(problem, name, given, matrices.DEFAULT_POINTS)
        with at(entry_of("over", name)):
            matrices.check_side(axes[name])
    found = sensitivity.measures_on_grid(problem, axes, measures)
    rows, columns = (Axis(name, axis, problem.choices.get(name)) for name, axis in axes.items())
    return [
        Matrix(measure=name, rows=rows, columns=columns, values=found[name])
        for name in measures or [name for name in found if name not in axes]
    ]


def _warn_of_undefined(measures: Mapping[str, Array]) -> None:
    """Count the points that lack a value, and name the measures if others have one there."""
    missing = {name: np.isnan(values) for name, values in measures.items()}
    lacking = [name for name, mask in missing.items() if mask.any()]
    if not lacking:
        return
    masks = np.array(list(missing.values()))
    count = int(masks.any(axis=0).sum())
    if count == masks.all(axis=0).sum():
        finding = f"{counted(count, 'point has', 'points have')} no value"
    else:
        finding = f"{counted(count, 'point lacks', 'points lack')} {', '.join(lacking)}"
    ask = by_interface(
        command_line="`relopt evaluate --set`", python="`relopt.evaluate(..., set=...)`"
    )
    warn(CodedWarning("undefined-points", f"{finding}; {ask} at one says why"))


def _elasticities(problem: Problem, measure: str, digits: int | None) -> "Elasticities":
    if not isinstance(measure, str):
        raise InputError(f"{argument('elasticities')} takes a measure's name, not {measure!r:.80}")
    return Elasticities(
        problem=problem,
        measure=measure,
        elasticities=sensitivity.elasticities(problem, measure),
        value=float(problem.compute([measure], {})[0]),
        digits=digits,
    )


def _measure_names(measure: str | Sequence[str] | None) -> list[str]:
    if measure is None:
        return []
    names = list(measure) if np.iterable(measure) and not isinstance(measure, str) else [measure]
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{argument('measure')} takes names or expressions, not {name!r:.80}")
    return list(dict.fromkeys(map(str, names)))


def _read_axis(
    problem: Problem, name: str, values: ArrayLike | str, points: int = DEFAULT_POINTS
) -> Array:
    """Return the values that one parameter takes, from a list or a range written as text."""

    def own_value() -> float:
        with at(file=problem.file):
            problem.formulas.check_input(name)
        return float(problem.compute([name], {})[0])

    with at(entry_of("over", name)):
        if choices := problem.choices.get(name):
            return _read_choices(values, choices)
        if isinstance(values, str) and omits_point_count(values) and _is_size(problem, name):
            return _whole_numbers(read_axis(values, own_value, DEFAULT_POINTS))
        return read_axis(values, own_value, points)


def _read_choices(values: ArrayLike | str, choices: Choices) -> Array:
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
    """Return True for a system's number of units or of crew members, which must be whole."""
    model = problem.model
    specs = model.specs.values() if isinstance(model, ModelSet) else [model]
    return any(isinstance(spec, system.Spec) and name in spec.size_parameters for spec in specs)


def _whole_numbers(axis: Array) -> Array:
    """Return the whole numbers of a range: all of them if they are few, or else rounded steps."""
    whole = np.unique(np.rint(axis))
    if axis[-1] - axis[0] < DEFAULT_POINTS:
        whole = np.arange(whole[0], whole[-1] + 1)
    inside = whole[(whole >= axis[0]) & (whole <= axis[-1])]
    if not inside.size:
        raise InputError("holds no whole number")
    return np.asarray(inside)


def _choices_in_range(text: str, choices: Choices) -> Array:
    """Return the choices between a range's ends, unless it states its number of points."""
    axis = read_range(text)
    if not omits_point_count(text):
        return axis
    low, high = choices.numbers_of(axis[[0, -1]], strict=True)
    return np.sort(choices.numbers[(choices.numbers >= low) & (choices.numbers <= high)])


@dataclass(kw_only=True, repr=False, eq=False)
class Sweep(Result):
    """Measures on a grid of one or two parameters. `to_frame` has a row for each point.

    Attributes
    ----------
    problem : Problem
        The problem, with `set` applied.
    parameters : list of str
        The parameters that were varied.
    columns : dict of str to array
        Those parameters, then the measures. Each array has an axis for each parameter.
    level : tuple of str and float, or None
        The measure and the level that `break_even` asked about.
    break_even : list of Crossing
        Each parameter `value` at which the measure crosses the level, and whether it is `rising`.
        With two parameters, `at` is the second's value.
    digits : int or None
        The significant digits that were asked for.

    Examples
    --------
    >>> import relopt
    >>> found = relopt.sweep("cold-standby", over={"lambda": "0.01:0.05:5"})
    >>> found.parameters, found.columns["availability"].shape
    (['lambda'], (5,))
    """

    problem: Problem
    parameters: list[str]
    columns: dict[str, Array]
    level: tuple[str, float] | None
    break_even: list[Crossing]
    digits: int | None = None

    def _labelled_columns(self) -> dict[str, Any]:
        """The columns, with each choice by its name."""
        columns = dict(self.columns)
        for name in self.problem.choices.keys() & self.parameters:
            choices = self.problem.choices[name]
            labels = np.array(choices.labels, dtype=object)
            columns[name] = labels[choices.positions_of(columns[name])]
        return columns

    def _title(self) -> str:
        return f"{self.problem.name} over {' and '.join(self.parameters)}"

    def _data(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "columns": {name: column.ravel() for name, column in self._labelled_columns().items()}
        }
        if self.level:
            data["break_even"] = [crossing._asdict() for crossing in self.break_even]
        return data

    def _table(self) -> Table:
        table = columns_table(self.columns, digits=10)
        if self.problem.choices:
            labelled = [self._labelled_columns()[name].ravel().tolist() for name in self.parameters]
            pairs = zip(zip(*labelled, strict=True), table.rows, strict=True)
            table = replace(table, rows=[[*point, *row[len(point) :]] for point, row in pairs])
        if self.digits:
            count = len(self.parameters)
            rows = [
                [*row[:count], *(to_digits(value, self.digits) for value in row[count:])]
                for row in table.rows
            ]
            table = replace(table, rows=rows)
        return replace(table, saved_whole=True)

    def _blocks(self) -> list[Block]:
        return [self._table(), *self._answer()]

    def _page_blocks(self) -> list[Block]:
        return [self._warnings_block(), *self._answer(), *self._figure_blocks(), self._table()]

    def _answer(self) -> list[Block]:
        if not self.level:
            return []
        measure, level = self.level
        lines = []
        for second, when in self._seconds().items():
            crossings = [crossing for crossing in self.break_even if crossing.at == second]
            if not crossings:
                reason = f"{measure} does not cross {level:.12g} in this range"
                lines.append(f"No break-even{when}: {reason}.")
            for crossing in crossings:
                trend = "rises" if crossing.rising else "falls"
                where = f"at {self.parameters[0]} = {crossing.value:.12g}"
                if crossing.since is not None:
                    where = f"between {self.parameters[0]} = {crossing.since:.12g}"
                    where += f" and {crossing.value:.12g}"
                lines.append(f"Break-even{when}: {measure} {trend} through {level:.12g} {where}")
        return [Answer("\n".join(lines))]

    def _seconds(self) -> dict[float | None, str]:
        """Each value of the second parameter, or None if there is none, with a phrase for it."""
        if len(self.parameters) == 1:
            return {None: ""}
        name = self.parameters[1]
        values = axis_values(self.columns[name], 1)
        texts = value_names(values, self.problem.choices.get(name))
        return {v: f" for {name} = {text}" for v, text in zip(values.tolist(), texts, strict=True)}

    def _figure(self) -> "Figure":
        return sweep_figure(
            self.problem.name,
            self.columns,
            self.parameters,
            level=self.level,
            crossings=self.break_even,
            choices=self.problem.choices,
        )


@dataclass(kw_only=True, repr=False, eq=False)
class Elasticities(Result):
    """How strongly each parameter moves one measure.

    Attributes
    ----------
    problem : Problem
        The problem, with `set` applied.
    measure : str
        The measure, or an expression.
    value : float
        Its value at the problem's parameter values.
    elasticities : dict of str to float
        Its percent change for a rise of 1% in each parameter, the largest in size first. NaN
        for a parameter that cannot change by a little, such as a count.
    digits : int or None
        The significant digits that were asked for.

    Examples
    --------
    >>> import relopt
    >>> found = relopt.sweep("cold-standby", elasticities="1 / lambda^2")
    >>> round(found.elasticities["lambda"], 6)
    -2.0
    """

    problem: Problem
    measure: str
    value: float
    elasticities: dict[str, float]
    digits: int | None = None

    def _title(self) -> str:
        return f"{self.problem.name}: elasticities of {self.measure}"

    def _data(self) -> dict[str, Any]:
        return {"measure": self.measure, "elasticities": self.elasticities}

    def _table(self) -> Table:
        note = f"A rise of 1% in the parameter changes {self.measure} by about this many percent."
        if self.value < 0:
            note += " It is negative here, so a positive figure takes it further below 0."
        values = self.problem.parameter_values()
        # Rounding hides the noise of a parameter with no effect; adding 0 turns -0 into 0.
        rows: list[list[Any]] = [
            [name, float(values[name]), round(elasticity, 10) + 0.0]
            for name, elasticity in self.elasticities.items()
        ]
        if self.digits:
            rows = [[*row[:2], to_digits(row[2], self.digits)] for row in rows]
        return Table(["parameter", "value", "elasticity"], rows, notes=[note], digits=6)

    def _blocks(self) -> list[Block]:
        return [self._table()]

    def _figure(self) -> "Figure":
        return elasticity_figure(self.measure, self.elasticities)
