"""What `relopt.evaluate` returns for a table of claims."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relopt.analysis.claims.check import BETTER, WINS_BY_BREAKING, CheckedRow
from relopt.analysis.claims.optimum import optimum_line
from relopt.analysis.claims.verdicts import (
    IMPOSSIBLE,
    MATCHES,
    POSSIBLE,
    tally,
    worst_verdict,
)
from relopt.plurals import counted, listed
from relopt.problem.problem import Problem
from relopt.report.blocks import Block, Note
from relopt.report.result import Result
from relopt.report.table import Figures, Table

if TYPE_CHECKING:
    import pandas as pd

_CLAIM_COLUMNS = ("row", "measure", "claimed", "true", "verdict")


@dataclass(kw_only=True, repr=False, eq=False)
class CheckedTable(Result):
    """Each row's claims beside their true values, and whether its point is feasible.

    Attributes
    ----------
    problem : Problem
        The problem, with `set` applied.
    rows : list of CheckedRow
        Each has a `label`, its point `x`, the objectives' `values`, `slack`, `feasible`,
        its `standing`, and `claims`. A claim's `verdict` is "matches", "rounding could explain
        it", "differs" or "impossible", and may have a `reason`.
    summary : list of str
        Three lines: on the claims, on feasibility, and on the optimum.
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

    @property
    def summary(self) -> list[str]:
        """Three lines: on the claims, on feasibility, and on the optimum."""
        claims = [claim for row in self.rows for claim in row.claims]
        return [tally(claims), _feasibility_line(self.rows), _optimum_line(self.rows)]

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
            claims = [claim.as_json() for claim in row.claims]
            optimum = row.optimum.as_json() if row.optimum else None
            rows.append(vars(row) | {"claims": claims, "optimum": optimum})
        return {
            "problem": self.problem.name,
            "summary": self.summary,
            "rows": rows,
            "reading": self.reading,
        }

    def _table(self) -> Table:
        slacks = [f"slack of {text}" for text in self.rows[0].slack]
        lines = [
            [*line, *row.slack.values(), _feasibility(row), reason]
            for row in self.rows
            for *line, reason in _claim_lines(row)
        ]
        return Table([*_CLAIM_COLUMNS, *slacks, "feasibility", "reason"], lines)

    def _blocks(self) -> list[Block]:
        """The summary, a line for each row, and then only what is wrong or tight."""
        wrong = [
            [row.label, measure, Figures(claimed), true, verdict, reason]
            for row in self.rows
            for measure, claimed, true, verdict, reason, _ in row.claims
            if verdict not in (MATCHES, POSSIBLE)
        ]
        limits = [
            [row.label, text, row.slack.get(text), state]
            for row in self.rows
            for state, texts in (("BROKEN", row.broken), ("tight", row.tight))
            for text in texts
        ]
        objectives = [objective.text for objective in self.problem.objectives]
        lines = [
            [
                row.label,
                *row.values.values(),
                _row_verdict(row),
                _feasibility(row, briefly=True),
            ]
            for row in self.rows
        ]
        tables = [
            Table(["row", *objectives, "claims", "feasibility"], lines, digits=12),
            Table([*_CLAIM_COLUMNS, "reason"], wrong, title="Claims that do not match", digits=12),
            Table(["row", "limit", "slack", "state"], limits, title="Limits", digits=4),
        ]
        blocks: list[Block] = ["\n".join(self.summary), *(table for table in tables if table.rows)]
        blocks += ["\n".join(self.reading), Note("The saved table has every claim and slack.")]
        return blocks

    def _page_blocks(self) -> list[Block]:
        return [*super()._page_blocks(), replace(self._table(), title="Every claim and slack")]


def _row_verdict(row: CheckedRow) -> str:
    """Return the verdict on the objective that stands beside it, and any worse one on the rest."""
    worst = worst_verdict(row.claims)
    own = [claim for claim in row.claims if claim.measure in row.values]
    if not own or worst_verdict(own) == worst:
        return worst
    names = (claim.measure for claim in row.claims if claim.verdict == worst)
    others = dict.fromkeys("slack" if name.startswith("slack of ") else name for name in names)
    return f"{worst_verdict(own)}; {listed(others, 2)}: {worst}"


def _claim_lines(row: CheckedRow) -> list[list[str | float | None]]:
    """Return a line for each objective, claimed or not, and each other claim; at least one."""
    lines: dict[str, list[str | float | None]] = {
        name: [row.label, name, None, value, None, None] for name, value in row.values.items()
    }
    for measure, claimed, true, verdict, reason, _ in row.claims:
        lines[measure] = [row.label, measure, Figures(claimed), true, verdict, reason or None]
    return list(lines.values()) or [[row.label, None, None, None, None, None]]


def _feasibility_line(rows: list[CheckedRow]) -> str:
    line = f"{counted(len(rows), 'design')}: {sum(row.feasible for row in rows):,} feasible"
    for could, words in ((False, "infeasible"), (True, "infeasible only within rounding")):
        found = [
            row.label
            for row in rows
            if not row.feasible and row.rounding_could_explain_infeasibility == could
        ]
        line += f"; {words}: {listed(found)}" if found else ""
    return f"{line}."


def _optimum_line(rows: list[CheckedRow]) -> str:
    impossible = [
        row.label
        for row in rows
        if any(c.verdict == IMPOSSIBLE and c.true is not None for c in row.claims)
    ]
    better = [row.label for row in rows if row.standing == BETTER]
    unfair = [row for row in rows if row.standing == WINS_BY_BREAKING]
    # Against a value that is only the best known, a claim may lead though its design does not.
    unearned = [
        row.label
        for row in rows
        if row.optimum and not row.optimum.proven and not row.standing
        for claim in row.claims
        if claim.measure in row.values and row.optimum.is_beaten_by_claim(claim.claimed)
    ]
    findings = {
        "Impossible": impossible,
        "Better, and feasible": better,
        "Wins by breaking a constraint": [_with_breach(row) for row in unfair],
        "Claims more than its design gives": unearned,
    }
    return optimum_line((row.optimum for row in rows), findings)


def _with_breach(row: CheckedRow) -> str:
    limit = row.broken[0]
    by = f" by {-row.slack[limit]:.10g}" if limit in row.slack else ""
    return f"{row.label} ({limit}{by})"


def _feasibility(row: CheckedRow, *, briefly: bool = False) -> str:
    if row.feasible:
        return "feasible"
    could = "could" if row.rounding_could_explain_infeasibility else "cannot"
    what = "" if briefly else f" ({'; '.join(row.broken)})"
    return f"INFEASIBLE{what}; rounding {could} explain it"
