"""`relopt.evaluate`: a problem's measures at one point, or a table of claims checked."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from relopt.arguments import argument
from relopt.problem.evaluation_report import point_json, point_tables
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Evaluation, Problem
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table, display
from relopt.warning import CodedWarning, warn

if TYPE_CHECKING:
    from relopt.analysis.claims.result import CheckedTable
    from relopt.records.sheet import Source


@dataclass(repr=False, eq=False)
class EvaluatedPoint(Result):
    """A problem at its parameter values.

    Attributes
    ----------
    problem : Problem
        The problem, with `set` applied.
    measures, objectives, slack : dict of str to float
        Each measure, each objective, and each constraint's slack, which holds at 0 or more.

    Examples
    --------
    >>> import relopt
    >>> point = relopt.evaluate("standby-mtsf")
    >>> round(point.measures["mtsf"], 4), point.slack
    (18.0541, {})
    """

    problem: Problem
    measures: dict[str, float]
    _evaluation: Evaluation

    @property
    def objectives(self) -> dict[str, float]:
        """Each objective's value, by its text."""
        return {text: float(value) for text, value in self._data()["objectives"].items()}

    @property
    def slack(self) -> dict[str, float]:
        """Each constraint's slack, by its text."""
        return {text: float(value) for text, value in self._data()["slack"].items()}

    def _title(self) -> str:
        values = [
            f"{name} = {display(value, 12)}" for name, value in self.problem.overrides.items()
        ]
        return f"{self.problem.name} at {', '.join(values)}" if values else self.problem.name

    def _data(self) -> dict[str, Any]:
        point = point_json(self.problem, self.measures, self._evaluation)
        return {"problem": self.problem.name, **point}

    def _blocks(self) -> list[Table]:
        return point_tables(self.problem, self.measures, self._evaluation)

    def _table(self) -> Table:
        return self._blocks()[0]


@keeping_warnings
def evaluate(
    problem: ProblemLike,
    *,
    set: Assignments | None = None,
    table: "Source | None" = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> "EvaluatedPoint | CheckedTable":
    """Compute a problem's measures at its parameter values, or check a table of claims.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a Problem.
    set
        Values for parameters and variables, by name: numbers, or arithmetic such as "1/8760".
    table
        A file or a DataFrame with a row for each point. Columns named after parameters give
        the point, and those named after measures are claims, judged to their printed digits.
        A float has lost its trailing zeros, so give a DataFrame text to keep them.
    column
        The header for each role that the table names otherwise, as in `{"claimed": "Rs"}`.
    decimal, encoding, sheet
        The table's decimal mark, code page and sheet, where they cannot be worked out.

    Returns
    -------
    EvaluatedPoint or CheckedTable
        The second if `table` is given.

    Raises
    ------
    InputError
        If a name is unknown, a variable has no value, a value is outside the model's domain,
        or the table cannot be read.

    Examples
    --------
    >>> import relopt
    >>> round(relopt.evaluate("standby-mtsf").measures["mtsf"], 4)
    18.0541
    >>> slower = relopt.evaluate("cold-standby", set={"lambda": "1/1000"})
    >>> slower.measures["availability"] > 0.999
    True
    """
    loaded = load_with(problem, set)
    if table is None:
        for_table = {"column": column, "decimal": decimal, "encoding": encoding, "sheet": sheet}
        for keyword, value in for_table.items():
            if value:
                warn(
                    CodedWarning(
                        "unused-argument",
                        f"{argument(keyword)} is not used without {argument('table')}",
                    )
                )
        return EvaluatedPoint(loaded, loaded.measures(), loaded.evaluate_at())

    from relopt.analysis.claims.check import check_table
    from relopt.analysis.claims.result import CheckedTable
    from relopt.records.sheet import ReadOptions, source_file

    reading = ReadOptions.of(column=column, decimal=decimal, encoding=encoding, sheet=sheet)
    rows, account = check_table(loaded, table, reading)
    return CheckedTable(problem=loaded, rows=rows, reading=account, file=source_file(table))
