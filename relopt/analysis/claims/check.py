"""Checking a table of points and claimed values against the problem itself.

A printed point stands for a box: all the points that round to it. A claim that fails at the printed
point is put down to rounding if it holds somewhere in that box.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.plurals import counted
from relopt.problem.expression import Computable, Expression
from relopt.problem.problem import Problem
from relopt.problem.variables import Choices, Variable
from relopt.records.assets import row_names
from relopt.records.files import Cell, clean
from relopt.records.numbers import read_printed
from relopt.records.sheet import ReadOptions, Sheet, Source, in_source, read_sheet
from relopt.report.rounding import half_unit


class Claim(NamedTuple):
    """A printed value beside the true one."""

    measure: str
    claimed: Decimal
    true: float
    verdict: str


@dataclass(frozen=True, kw_only=True)
class CheckedRow:
    """One point of a table, with its claims and its feasibility."""

    label: str
    x: dict[str, float | str]
    values: dict[str, float]
    """The objectives' true values."""
    claims: list[Claim]
    slack: dict[str, float]
    feasible: bool
    broken: list[str]
    """Constraints and bounds."""
    rounding_could_explain_infeasibility: bool
    tight: list[str]
    """Constraints that hold, but not at every point that rounds to this one."""


def check_table(
    problem: Problem, table: Source, reading: ReadOptions
) -> tuple[list[CheckedRow], list[str]]:
    """Return the checked rows, and notes on how the table was read."""
    roles: dict[str, Collection[str]] = dict.fromkeys(
        [*problem.parameter_names, *problem.measure_names], ()
    )
    extras: dict[str, tuple[str, ...]] = {
        "label": ("name", "algorithm", "method", "optimizer", "source", "paper")
    }
    if len(problem.objectives) == 1:
        extras["claimed"] = ("value", "claimed value", "objective", "reported", "printed", "best")
    # The problem's own names come first, or a measure called "value" would be claimed twice.
    extras = {
        role: tuple(name for name in names if name not in roles)
        for role, names in extras.items()
        if role not in roles
    }

    def missing(found: Collection[str]) -> str | None:
        if lacking := [v.name for v in problem.variables if v.name not in found]:
            names = f"{counted(len(lacking), 'variable')}: {', '.join(lacking)}"
            return f"needs a column, or {argument('set')}, for {names}"
        if roles.keys().isdisjoint(found):
            return "needs a column named after a parameter or measure"
        return None

    with in_source(table):
        sheet = read_sheet(table, roles | extras, missing=missing, reading=reading)
        inputs = {
            n: _read_input(sheet, n, problem.choices.get(n))
            for n in problem.parameter_names
            if n in sheet
        }
        claimed = {n: read_printed(sheet, n) for n in problem.measure_names if n in sheet}
        if "claimed" in extras and "claimed" in sheet:
            objective = problem.objectives[0].text
            if objective in claimed:
                objective = f"({objective})"  # a second claim about the same measure
            claimed[objective] = read_printed(sheet, "claimed")
        for name, column in inputs.items():
            for row, cell in enumerate(column):
                if cell is None:
                    sheet.fault(row, name, "is empty")
        sheet.refuse_faults()

    def cells(columns: Mapping[str, list[Decimal | None]], row: int) -> dict[str, Decimal]:
        return {name: cell for name, column in columns.items() if (cell := column[row]) is not None}

    labels = row_names(sheet, "label" if "label" in extras else "")
    rows = [
        _check_point(problem, label, cells(inputs, row), cells(claimed, row))
        for row, label in enumerate(labels)
    ]
    return rows, sheet.reading_notes()


def _read_input(sheet: Sheet, name: str, choices: Choices | None) -> list[Decimal | None]:
    """Read a column of numbers. A choice given by its name gets the number that formulas see."""
    if choices is None or not any(isinstance(label, str) for label in choices.labels):
        return read_printed(sheet, name)
    labels: dict[Cell, str] = {
        clean(label): label for label in choices.labels if isinstance(label, str)
    }
    column: list[Decimal | None] = []
    for row, cell in enumerate(sheet.cells(name)):
        try:
            given = cell if cell in choices.labels else labels.get(cell, cell)
            column.append(Decimal(choices.number(given)))
        except InputError as error:
            sheet.fault(row, name, error.reason)
            column.append(Decimal(0))
    return column


def _check_point(
    problem: Problem, label: str, point: Mapping[str, Decimal], claimed: Mapping[str, Decimal]
) -> CheckedRow:
    """Judge one row's claims and its feasibility.

    Only real variables are taken to have been rounded; integers and parameters are exact.
    """
    x = {name: float(value) for name, value in point.items()}
    objectives = [objective.text for objective in problem.objectives]
    measures = list(dict.fromkeys([*objectives, *claimed]))
    formulas: list[Computable] = [Expression(text) for text in measures]
    formulas += problem.slacks
    box = _RoundingBox(problem, point)
    true, lowest, highest = box.extremes(formulas)

    claims = []
    for measure, printed in claimed.items():
        index = measures.index(measure)
        # The second term allows for floating-point error in a claim of many digits.
        margin = half_unit(printed) + 1e-14 * abs(float(printed))
        verdict = "differs"
        if abs(true[index] - float(printed)) <= margin:
            verdict = "matches"
        elif box.reaches(formulas[index], float(printed), margin, lowest[index], highest[index]):
            verdict = "rounding could explain it"
        claims.append(Claim(measure, printed, true[index], verdict))

    constraints = [constraint.text for constraint in problem.constraints]
    slack = dict(zip(constraints, true[len(measures) :], strict=True))
    most_slacks = highest[len(measures) :]
    least_slacks = dict(zip(constraints, lowest[len(measures) :], strict=True))
    outside = [v for v in problem.variables if not _allows(v, x[v.name])]
    numbers = {name: np.asarray(value) for name, value in x.items()}
    undefined = np.isnan(
        problem.compute(objectives or problem.measure_names, numbers, strict=False)
    ).all()
    broken = [text for text, value in slack.items() if not value >= 0]
    broken += map(_bounds_text, outside)
    if undefined:
        broken.append("the problem is undefined here")
    could_be_feasible = (
        not undefined
        and all(_could_be_inside(variable, point[variable.name]) for variable in outside)
        and all(most >= 0 for most in most_slacks)
    )
    return CheckedRow(
        label=label,
        x={name: _label(problem.choices.get(name), value) for name, value in x.items()},
        values={text: true[measures.index(text)] for text in objectives},
        claims=claims,
        slack=slack,
        feasible=not broken,
        broken=broken,
        rounding_could_explain_infeasibility=bool(broken and could_be_feasible),
        tight=[text for text, least in least_slacks.items() if least < 0 <= slack[text]],
    )


def _label(choices: Choices | None, number: float) -> float | str:
    if choices and (position := int(choices.positions_of(np.asarray(number)))) >= 0:
        return choices.labels[position]
    return number


def _allows(variable: Variable, value: float) -> bool:
    if variable.choices:
        return bool(variable.choices.positions_of(np.asarray(value)) >= 0)
    if variable.integer and not value.is_integer():
        return False
    return variable.low <= value <= variable.high


def _could_be_inside(variable: Variable, printed: Decimal) -> bool:
    overshoot = max(variable.low - float(printed), float(printed) - variable.high)
    return not variable.integer and overshoot <= half_unit(printed)


def _bounds_text(variable: Variable) -> str:
    if variable.choices:
        return f"{variable.name} {variable.choices}"
    span = f"from {variable.low:.12g} to {variable.high:.12g}"
    if variable.integer:
        return f"{variable.name} a whole number {span}"
    return f"{variable.name} {span}"


class _RoundingBox:
    """The box of points that round to a printed one."""

    def __init__(self, problem: Problem, point: Mapping[str, Decimal]) -> None:
        self._problem, self._names = problem, list(point)
        self._centre = np.array([float(value) for value in point.values()])
        self._low, self._high = self._centre.copy(), self._centre.copy()
        for variable in (v for v in problem.variables if not v.integer):
            index, half_width = self._names.index(variable.name), half_unit(point[variable.name])
            value = self._centre[index]
            # The box stops at the variable's bounds, unless the printed value is past them.
            self._low[index] = max(value - half_width, min(variable.low, value))
            self._high[index] = min(value + half_width, max(variable.high, value))

    def extremes(self, formulas: list[Computable]) -> tuple[list[float], list[float], list[float]]:
        """Return each formula's value at the printed point, and its least and greatest nearby.

        Of the 2^n corners, only the two that the formula's slopes point to are tried.
        """
        centre, low, high = self._centre, self._low, self._high
        each = np.eye(len(centre), dtype=bool)
        values = self._at(
            formulas, np.vstack([centre, np.where(each, low, centre), np.where(each, high, centre)])
        )
        rises = values[:, 1 + len(centre) :] > values[:, 1 : 1 + len(centre)]
        corners = np.vstack([np.where(rises, high, low), np.where(rises, low, high)])
        values = np.hstack([values, self._at(formulas, corners)])
        lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        return values[:, 0].tolist(), lowest.tolist(), highest.tolist()

    def reaches(
        self, formula: Computable, claim: float, margin: float, lowest: float, highest: float
    ) -> bool:
        """Return True if the formula comes within `margin` of the claim anywhere in the box."""
        miss = max(lowest - claim, claim - highest) - margin
        spread = highest - lowest
        # A claim several spreads away is out of reach, and not worth a search.
        if not 0 < miss < 4 * spread < np.inf:
            return bool(miss <= 0)

        # A printed optimum has its extreme inside the box, not at a corner.
        def shortfall(unit: Array) -> float:
            value = self._at([formula], (self._low + unit * (self._high - self._low))[None]).item()
            return float(np.nan_to_num(abs(value - claim) / spread, nan=1e6))

        size = len(self._names)
        search = minimize(
            shortfall,
            np.full(size, 0.5),
            bounds=[(0, 1)] * size,
            options={"eps": 1e-4, "maxiter": 30},
        )
        return bool(search.fun * spread <= margin)

    def _at(self, formulas: list[Computable], points: Array) -> Array:
        """Evaluate the formulas, if any: a row for each, and a column for each point."""
        values = self._problem.compute(
            formulas, dict(zip(self._names, points.T, strict=True)), strict=False
        )
        rows = [np.broadcast_to(value, len(points)) for value in values]
        return np.reshape(rows, (len(formulas), len(points)))
