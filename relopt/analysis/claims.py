"""Checking a table of points and claimed values against the problem itself."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from relopt.arrays import Array
from relopt.errors import at
from relopt.problem.expression import Expression
from relopt.problem.problem import Problem
from relopt.records.assets import row_names
from relopt.records.numbers import read_printed
from relopt.records.sheet import Reading, read_sheet


class Claim(NamedTuple):
    measure: str
    claimed: Decimal
    true: float
    verdict: str


@dataclass(frozen=True, kw_only=True)
class CheckedRow:
    label: str
    x: dict[str, float]
    values: dict[str, float]
    """The objectives' true values."""
    claims: list[Claim]
    slack: dict[str, float]
    feasible: bool
    broken: list[str]
    """Constraints and bounds."""
    rounding_could_explain_infeasibility: bool


def half_unit(printed: Decimal) -> float:
    """How far a number can be from one that was printed with these digits."""
    return float(Decimal(5).scaleb(min(int(printed.as_tuple().exponent), 300) - 1))


def check_table(
    problem: Problem, path: Path, reading: Reading
) -> tuple[list[CheckedRow], list[str]]:
    """The checked rows, and how the file was read."""
    roles: dict[str, Collection[str]] = dict.fromkeys(
        [*problem.parameter_names, *problem.measure_names], ()
    )
    extras = {"label": ("name", "algorithm", "method", "optimizer", "source", "paper")}
    if len(problem.objectives) == 1:
        extras["claimed"] = ("value", "claimed value", "objective", "reported", "printed", "best")
    extras = {role: names for role, names in extras.items() if role not in roles}

    def missing(found: Collection[str]) -> str | None:
        if lacking := [v.name for v in problem.variables if v.name not in found]:
            return f"needs a column, or --set, for the variable(s) {', '.join(lacking)}"
        return (
            None if set(found) & set(roles) else "needs a column named after a parameter or measure"
        )

    with at(file=str(path)):
        sheet = read_sheet(path, roles | extras, missing=missing, reading=reading)
        inputs = {n: read_printed(sheet, n) for n in problem.parameter_names if n in sheet}
        claimed = {n: read_printed(sheet, n) for n in problem.measure_names if n in sheet}
        if "claimed" in extras and "claimed" in sheet:
            objective = problem.objectives[0].text
            claimed[f"({objective})" if objective in claimed else objective] = read_printed(
                sheet, "claimed"
            )
        for name, column in inputs.items():
            for row in (row for row, cell in enumerate(column) if cell is None):
                sheet.fault(row, name, "is empty")
        sheet.refuse_faults()

    def cells(columns: Mapping[str, list[Decimal | None]], row: int) -> dict[str, Decimal]:
        return {name: cell for name, column in columns.items() if (cell := column[row]) is not None}

    labels = row_names(sheet, "label" if "label" in extras else "")
    rows = [
        check_point(problem, label, cells(inputs, i), cells(claimed, i))
        for i, label in enumerate(labels)
    ]
    return rows, sheet.account()


def check_point(
    problem: Problem, label: str, point: Mapping[str, Decimal], claimed: Mapping[str, Decimal]
) -> CheckedRow:
    """Only real variables are taken to have been rounded; integers and parameters are exact."""
    x = {name: float(value) for name, value in point.items()}
    measures = list(
        dict.fromkeys([*(objective.text for objective in problem.objectives), *claimed])
    )
    formulas = [Expression(text) for text in measures]
    formulas += [Expression(f"({c.larger.text}) - ({c.smaller.text})") for c in problem.constraints]
    box = _Rounding(problem, point)
    true, lowest, highest = box.extremes(formulas)
    claims = []
    for measure, printed in claimed.items():
        index, margin = measures.index(measure), half_unit(printed) + 1e-14 * abs(float(printed))
        verdict = "differs"
        if abs(true[index] - float(printed)) <= margin:
            verdict = "matches"
        elif box.reaches(formulas[index], float(printed), margin, lowest[index], highest[index]):
            verdict = "rounding could explain it"
        claims.append(Claim(measure, printed, float(true[index]), verdict))
    slack = dict(
        zip((c.text for c in problem.constraints), true[len(measures) :].tolist(), strict=True)
    )
    outside = [
        v
        for v in problem.variables
        if not v.low <= x[v.name] <= v.high or (v.integer and x[v.name] % 1)
    ]
    broken = [text for text, value in slack.items() if not value >= 0]
    broken += [
        f"{v.name} {'a whole number ' * v.integer}from {v.low:.12g} to {v.high:.12g}"
        for v in outside
    ]
    goals = [objective.text for objective in problem.objectives] or problem.measure_names
    undefined = np.isnan(problem.compute(goals, x, strict=False)).all()
    broken += ["the problem is undefined here"] if undefined else []
    near = all(
        not v.integer and max(v.low - x[v.name], x[v.name] - v.high) <= half_unit(point[v.name])
        for v in outside
    )
    return CheckedRow(
        label=label,
        x=x,
        values=dict(zip(measures, true[: len(problem.objectives)].tolist(), strict=False)),
        claims=claims,
        slack=slack,
        feasible=not broken,
        broken=broken,
        rounding_could_explain_infeasibility=bool(
            broken and near and not undefined and (highest[len(measures) :] >= 0).all()
        ),
    )


class _Rounding:
    """The box of points that round to a printed one."""

    def __init__(self, problem: Problem, point: Mapping[str, Decimal]) -> None:
        self._problem, self._names = problem, list(point)
        self._centre = np.array([float(value) for value in point.values()])
        self._low, self._high = self._centre.copy(), self._centre.copy()
        for variable in (v for v in problem.variables if not v.integer):
            index, reach = self._names.index(variable.name), half_unit(point[variable.name])
            value = self._centre[index]
            self._low[index] = max(value - reach, min(variable.low, value))
            self._high[index] = min(value + reach, max(variable.high, value))

    def extremes(self, formulas: list[Expression]) -> tuple[Array, Array, Array]:
        """Each formula at the printed point, and its least and greatest at the likely corners."""
        centre, low, high = self._centre, self._low, self._high
        each = np.eye(len(centre), dtype=bool)
        values = self._at(
            formulas, np.vstack([centre, np.where(each, low, centre), np.where(each, high, centre)])
        )
        rises = values[:, 1 + len(centre) :] > values[:, 1 : 1 + len(centre)]
        corners = np.vstack([np.where(rises, high, low), np.where(rises, low, high)])
        values = np.hstack([values, self._at(formulas, corners)])
        return values[:, 0], np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)

    def reaches(
        self, formula: Expression, claim: float, margin: float, lowest: float, highest: float
    ) -> bool:
        miss, spread = max(lowest - claim, claim - highest) - margin, highest - lowest
        if not 0 < miss < 4 * spread:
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

    def _at(self, formulas: list[Expression], points: Array) -> Array:
        values = self._problem.compute(
            formulas, dict(zip(self._names, points.T, strict=True)), strict=False
        )
        return np.array([np.broadcast_to(value, len(points)) for value in values])
