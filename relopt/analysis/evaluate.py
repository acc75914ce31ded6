"""`relopt.evaluate`: a problem's measures at one point, or a table of claims checked."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from relopt.arguments import argument, whole_number
from relopt.errors import InputError, quote
from relopt.problem.evaluation_report import point_json, point_tables
from relopt.problem.loader import Assignments, ProblemLike, load_with
from relopt.problem.problem import Evaluation, Problem
from relopt.report.result import Result, keeping_warnings
from relopt.report.table import Table, display
from relopt.warning import CodedWarning, warn

if TYPE_CHECKING:
    from relopt.analysis.claims.result import CheckedTable
    from relopt.analysis.claims.statistics import CheckedStatistics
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
    problem: ProblemLike | None = None,
    *,
    set: Assignments | None = None,
    table: "Source | None" = None,
    measure: str | None = None,
    runs: int | None = None,
    goal: str | None = None,
    column: Mapping[str, Hashable] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> "EvaluatedPoint | CheckedTable | CheckedStatistics":
    """Compute a problem's measures at its parameter values, or check a table of claims.

    Parameters
    ----------
    problem
        A built-in problem's name, the path of a problem file, or a Problem. A table of
        statistics needs none.
    set
        Values for parameters and variables, by name: numbers, or arithmetic such as "1/8760".
    table
        A paper's table, as a file or a DataFrame: designs with their claimed values, a grid, a
        measure over time, or statistics of runs. Claims are judged to their printed digits.
        A float has lost its trailing zeros, so give a DataFrame text to keep them.
    measure
        What the cells hold, in a grid or a table of methods by a parameter.
    runs
        How many runs each best, mean, worst and SD is of.
    goal
        "max" or "min": which is better, where a table of statistics does not show it.
    column
        The table's name for each role that it names otherwise, as in `{"claimed": "Score"}`.
        `{"Score": None}` leaves that row or column out.
    decimal, encoding, sheet
        The table's decimal mark, code page and sheet, where they cannot be worked out. The
        tables of a Markdown or LaTeX file are the sheets "1", "2" and so on.

    Returns
    -------
    EvaluatedPoint, CheckedTable or CheckedStatistics
        The second for a table of designs, and the third for a table of statistics.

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
    if problem is None and (table is None or set):
        wanted = f"for {argument('set')}" if set else f"or a {argument('table')} of statistics"
        raise InputError(f"give a problem {wanted}")
    loaded = None if problem is None else load_with(problem, set)
    how_to_read: dict[str, Any] = {
        "column": column,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
    }
    if table is not None:
        from relopt.analysis.claims.table import check_table
        from relopt.records.sheet import ReadOptions

        if goal not in (None, "max", "min"):
            raise InputError(f"{argument('goal')} takes max or min, but is {quote(str(goal))}")
        runs = None if runs is None else whole_number(runs, 2, 10**9, argument("runs"))
        reading = ReadOptions.of(**how_to_read)
        return check_table(loaded, table, reading, measure=measure, runs=runs, goal=goal)
    assert loaded is not None
    for keyword, value in {"measure": measure, "runs": runs, "goal": goal, **how_to_read}.items():
        if value:
            unused = f"{argument(keyword)} is not used without {argument('table')}"
            warn(CodedWarning("unused-argument", unused))
    return EvaluatedPoint(loaded, loaded.measures(), loaded.evaluate_at())
