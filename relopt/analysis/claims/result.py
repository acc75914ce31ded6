"""What `relopt.evaluate` returns for a table of claims."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.analysis.claims.check import CheckedRow
from relopt.problem.problem import Problem
from relopt.report.blocks import Block, Note
from relopt.report.result import Result
from relopt.report.table import Figures, Table

if TYPE_CHECKING:
    import pandas as pd

_CLAIM_COLUMNS = ("row", "measure", "claimed", "true", "verdict")
_WORST_FIRST = ("differs", "rounding could explain it", "matches")


@dataclass(kw_only=True, repr=False, eq=False)
class CheckedTable(Result):
    """Each row's claims beside their true values, and whether its point is feasible.

    Attributes
    ----------
    problem : Problem
        The problem, with `set` applied.
    rows : list of CheckedRow
        Each has a `label`, its point `x`, the objectives' `values`, `slack`, `feasible`, and
        `claims`, whose `verdict` is "matches", "rounding could explain it" or "differs".
    reading : list of str
        How the table was read.
    file : Path or None
        Where it came from.

    Examples
    --------
    >>> import pandas as pd
    >>> import relopt
    >>> square = relopt.Problem.from_function(lambda x: x * x, variables={"x": (0, 9)})
    >>> claims = pd.DataFrame({"x": ["2.00", "3.00"], "value": ["4.00", "8.00"]})
    >>> relopt.evaluate(square, table=claims).to_frame()["verdict"].tolist()
    ['matches', 'differs']
    """

    problem: Problem
    rows: list[CheckedRow]
    reading: list[str]
    file: Path | None

    def to_frame(self) -> "pd.DataFrame":
        """A row for each claim or objective of each point.

        Returns
        -------
        pandas.DataFrame
            `claimed` holds numbers here; `rows` and saved files keep the digits as printed.

        Examples
        --------
        >>> import relopt
        >>> claims = {"repair_scale": [20], "mtsf": ["7.50"]}
        >>> checked = relopt.evaluate("cold-standby", table=claims)
        >>> float(checked.to_frame().set_index("measure").loc["mtsf", "claimed"])
        7.5
        """
        return super().to_frame().astype({"claimed": float})

    def _title(self) -> str:
        return f"{self.problem.name}: claims checked"

    def _data(self) -> dict[str, Any]:
        rows = []
        for row in self.rows:
            claims = [claim._asdict() | {"claimed": str(claim.claimed)} for claim in row.claims]
            rows.append(vars(row) | {"claims": claims})
        return {"problem": self.problem.name, "rows": rows, "reading": self.reading}

    def _table(self) -> Table:
        slacks = [f"slack of {text}" for text in self.rows[0].slack]
        lines = [
            [*line, *row.slack.values(), _feasibility(row)]
            for row in self.rows
            for line in _claim_lines(row)
        ]
        return Table([*_CLAIM_COLUMNS, *slacks, "feasibility"], lines)

    def _blocks(self) -> list[Block]:
        """A line for each row, and then only what is wrong or tight."""
        wrong = [
            [row.label, measure, Figures(claimed), true, verdict]
            for row in self.rows
            for measure, claimed, true, verdict in row.claims
            if verdict != "matches"
        ]
        limits = [
            [row.label, text, row.slack.get(text), state]
            for row in self.rows
            for state, texts in (("BROKEN", row.broken), ("tight", row.tight))
            for text in texts
        ]
        objectives = [objective.text for objective in self.problem.objectives]
        lines = [
            [row.label, *row.values.values(), _verdict(row), _feasibility(row, briefly=True)]
            for row in self.rows
        ]
        tables = [
            Table(["row", *objectives, "claims", "feasibility"], lines, digits=12),
            Table(_CLAIM_COLUMNS, wrong, title="Claims that do not match", digits=12),
            Table(["row", "limit", "slack", "state"], limits, title="Limits", digits=4),
        ]
        blocks: list[Block] = [table for table in tables if table.rows]
        blocks += ["\n".join(self.reading), Note("The saved table has every claim and slack.")]
        if self.file is None:
            blocks.append(Note("A float has no trailing zeros; give text to have them count."))
        return blocks

    def _page_blocks(self) -> list[Block]:
        return [*super()._page_blocks(), replace(self._table(), title="Every claim and slack")]


def _claim_lines(row: CheckedRow) -> list[list[str | float | None]]:
    """Return a line for each objective, claimed or not, and each other claim; at least one."""
    lines: dict[str, list[str | float | None]] = {
        name: [row.label, name, None, value, None] for name, value in row.values.items()
    }
    for measure, claimed, true, verdict in row.claims:
        lines[measure] = [row.label, measure, Figures(claimed), true, verdict]
    return list(lines.values()) or [[row.label, None, None, None, None]]


def _verdict(row: CheckedRow) -> str:
    """Return the worst of the row's verdicts."""
    verdicts = {claim.verdict for claim in row.claims}
    return next((verdict for verdict in _WORST_FIRST if verdict in verdicts), "none")


def _feasibility(row: CheckedRow, *, briefly: bool = False) -> str:
    if row.feasible:
        return "feasible"
    could = "could" if row.rounding_could_explain_infeasibility else "cannot"
    what = "" if briefly else f" ({'; '.join(row.broken)})"
    return f"INFEASIBLE{what}; rounding {could} explain it"
