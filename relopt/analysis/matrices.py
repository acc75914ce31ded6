"""Decision matrices: a measure with one parameter down the side and another across the top."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from relopt.analysis.ranking import ranked
from relopt.analysis.rpgt.glyphs import greek_labels
from relopt.analysis.sweep_figures import matrix_figure
from relopt.arrays import Array
from relopt.errors import InputError
from relopt.problem.problem import Problem
from relopt.problem.ranges import tidied
from relopt.problem.variables import Choices
from relopt.report.blocks import Block
from relopt.report.result import Result
from relopt.report.rounding import MOST_DIGITS, difference
from relopt.report.table import Figures, Table, column_to_digits, display, to_digits

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DEFAULT_POINTS = 5
_MOST_POINTS = 200
_FEWEST_DIGITS = 4
# By default, the gap from a matrix's least value to its greatest has this many digits.
_DIGITS_OF_SPREAD = 3
_AXIS_DIGITS = 6


class Axis(NamedTuple):
    """What varies along one side of a matrix."""

    name: str
    values: Array
    choices: Choices | None = None

    @property
    def labels(self) -> list[Any]:
        """The values, with each choice by its name."""
        if not self.choices:
            return list(tidied(self.values).tolist())
        return [self.choices.labels[place] for place in self.choices.positions_of(self.values)]

    @property
    def digits(self) -> int:
        """The significant digits that tell the values apart."""
        digits = _AXIS_DIGITS
        while len({display(value, digits) for value in self.values}) < len(set(self.values)):
            digits += 1
        return digits


def check_side(values: Array) -> Array:
    """Refuse more values than a matrix can show."""
    if len(values) > _MOST_POINTS:
        raise InputError(f"a matrix has up to {_MOST_POINTS} values a side, not {len(values):,}")
    return values


@dataclass(frozen=True, kw_only=True, eq=False)
class Matrix:
    """One measure over two parameters.

    Attributes
    ----------
    subsystem : str or None
        The group of units whose rates vary, if the matrix is a subsystem's.
    measure : str
        A measure of the whole problem, or an expression.
    rows, columns : Axis
        Each has its `name` and `values`.
    values : numpy.ndarray
        The measure, or NaN where it has no value.
    """

    subsystem: str | None = None
    measure: str
    rows: Axis
    columns: Axis
    values: Array

    def to_frame(self) -> "pd.DataFrame":
        """The matrix, with the two parameters as its index and its columns.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        rows, columns = (pd.Index(a.labels, name=a.name) for a in (self.rows, self.columns))
        return pd.DataFrame(self.values, rows, columns)

    @property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest of the finite values."""
        finite = self.values[np.isfinite(self.values)]
        return (float(finite.min()), float(finite.max())) if finite.size else (np.nan, np.nan)


class Priority(NamedTuple):
    """How far a measure moves over one subsystem's matrix."""

    rank: int
    subsystem: str
    lowest: float
    highest: float
    spread: float


@dataclass(kw_only=True, repr=False, eq=False)
class Matrices(Result):
    """Decision matrices. Files hold them all. Of several, `to_frame` has a row for each entry.

    Attributes
    ----------
    problem : Problem
        The problem, with `set` applied.
    matrices : list of Matrix
        One for each measure, or for each subsystem and measure.
    digits : int or None
        The significant digits that were asked for.

    Examples
    --------
    >>> import relopt
    >>> over = {"lambda": "-50%,0%", "repair_scale": [5, 10, 20]}
    >>> found = relopt.sweep("cold-standby", over=over, measure="mtsf", matrix=True)
    >>> found.matrices[0].to_frame().shape
    (2, 3)
    """

    problem: Problem
    matrices: list[Matrix]
    digits: int | None

    @property
    def ranking(self) -> list[Priority]:
        """The subsystems by the spread of the first measure over their matrices, widest first."""
        measure = self.matrices[0].measure
        spans = [
            (matrix.subsystem, *matrix.extremes)
            for matrix in self.matrices
            if matrix.subsystem and matrix.measure == measure
        ]
        spreads = np.array([difference(high, low) for _, low, high in spans])
        return [Priority(rank, *spans[i], spreads.item(i)) for rank, i in ranked(spreads)]

    def _title(self) -> str:
        return f"{self.problem.name}: decision matrices"

    def _data(self) -> dict[str, Any]:
        matrices = [
            {
                "subsystem": matrix.subsystem,
                "measure": matrix.measure,
                "rows": {"name": matrix.rows.name, "values": matrix.rows.labels},
                "columns": {"name": matrix.columns.name, "values": matrix.columns.labels},
                "values": matrix.values,
            }
            for matrix in self.matrices
        ]
        return {"matrices": matrices, "ranking": [each._asdict() for each in self.ranking]}

    def _table(self) -> Table:
        if len(self.matrices) == 1:
            return self._tables(in_symbols=False)[0]
        rows = [
            [matrix.subsystem, matrix.measure, row, column, matrix.values.item(i, j)]
            for matrix in self.matrices
            for i, row in enumerate(matrix.rows.labels)
            for j, column in enumerate(matrix.columns.labels)
        ]
        return Table(["subsystem", "measure", "row", "column", "value"], rows)

    def _file_tables(self, ending: str) -> list[Table]:
        return self._tables(in_symbols=ending == ".tex")

    def _blocks(self) -> list[Block]:
        return list(self._tables(in_symbols=False))

    def _tables(self, *, in_symbols: bool) -> list[Table]:
        names = [axis.name for matrix in self.matrices for axis in (matrix.rows, matrix.columns)]
        shown = greek_labels(names) if in_symbols else {name: name for name in names}
        # The matrices of one measure are read side by side, so they share their digits.
        digits = {
            measure: _digits_needed([each for each in self.matrices if each.measure == measure])
            for measure in {matrix.measure for matrix in self.matrices}
        }
        tables = []
        for matrix in self.matrices:
            down, across = shown[matrix.rows.name], shown[matrix.columns.name]
            tables.append(self._matrix_table(matrix, down, across, digits[matrix.measure]))
        if len(ranking := self.ranking) > 1:
            tables.append(self._ranking_table(ranking, digits[self.matrices[0].measure]))
        return tables

    def _matrix_table(self, matrix: Matrix, down: str, across: str, digits: int) -> Table:
        title = f"{matrix.measure} by {down} (rows) and {across} (columns)"
        corner = f"{down} \\ {across}"
        if matrix.subsystem:
            title = f"{matrix.subsystem}: the plant's {title}"
        header = [
            each if isinstance(each, str) else Figures(display(each, matrix.columns.digits))
            for each in matrix.columns.labels
        ]
        rows = [
            [label, *(to_digits(value, self.digits, digits) for value in values)]
            for label, values in zip(matrix.rows.labels, matrix.values.tolist(), strict=True)
        ]
        sheet = " ".join(filter(None, [matrix.subsystem, matrix.measure]))
        return Table([corner, *header], rows, title=title, digits=matrix.rows.digits, sheet=sheet)

    def _ranking_table(self, ranking: Sequence[Priority], digits: int) -> Table:
        spreads = column_to_digits((e.spread for e in ranking), self.digits, _DIGITS_OF_SPREAD)
        rows = [
            [
                each.subsystem,
                each.rank,
                *(to_digits(end, self.digits, digits) for end in (each.lowest, each.highest)),
                spread,
            ]
            for each, spread in zip(ranking, spreads, strict=True)
        ]
        title = f"Subsystems by the spread of {self.matrices[0].measure} over their matrices"
        columns = ["subsystem", "rank", "lowest", "highest", "spread"]
        return Table(columns, rows, title=title, label="tab:matrix-ranking", sheet="Ranking")

    def _figure(self) -> "Figure":
        return matrix_figure(
            [(m.subsystem or "", m.measure, m.rows, m.columns, m.values) for m in self.matrices]
        )


def _digits_needed(matrices: Sequence[Matrix]) -> int:
    """Return the significant digits that show how the values differ, even if all are near 1."""
    shared = []
    for matrix in matrices:
        low, high = matrix.extremes
        if 0 < (spread := difference(high, low)) < np.inf:
            size = max(abs(low), abs(high))
            shared.append(math.floor(math.log10(size)) - math.floor(math.log10(spread)))
    # A subsystem that hardly matters must not widen every table.
    alike = min(max(shared), min(shared) + 1) if shared else 0
    return min(max(alike + _DIGITS_OF_SPREAD, _FEWEST_DIGITS), MOST_DIGITS)
