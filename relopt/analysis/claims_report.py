"""A checked table of claims, as a table and as JSON."""

from collections.abc import Sequence
from typing import Any

from relopt.analysis.claims import CheckedRow
from relopt.report.table import Figures, Table


def claims_json(rows: Sequence[CheckedRow]) -> list[dict[str, Any]]:
    return [
        {**vars(row), "claims": [{**c._asdict(), "claimed": str(c.claimed)} for c in row.claims]}
        for row in rows
    ]


def _feasibility(row: CheckedRow) -> str:
    if row.feasible:
        return "feasible"
    could = "could" if row.rounding_could_explain_infeasibility else "cannot"
    return f"INFEASIBLE ({'; '.join(row.broken)}); rounding {could} explain it"


def claims_table(rows: Sequence[CheckedRow]) -> Table:
    body: list[list[Any]] = []
    for row in rows:
        cells: dict[str, list[Any]] = {
            name: [None, value, None] for name, value in row.values.items()
        }
        cells |= {c.measure: [Figures(c.claimed), c.true, c.verdict] for c in row.claims}
        body += [
            [row.label, name, *cell, *row.slack.values(), _feasibility(row)]
            for name, cell in cells.items()
        ]
    slacks = [f"slack of {text}" for text in rows[0].slack]
    return Table(["row", "measure", "claimed", "true", "verdict", *slacks, "feasibility"], body)


def claims_tables(rows: Sequence[CheckedRow]) -> list[Table]:
    """`claims_table` in two parts that fit a screen."""
    whole = claims_table(rows)
    values = Table(whole.columns[:5], [line[:5] for line in whole.rows], digits=12)
    slack = [[row.label, text, value] for row in rows for text, value in row.slack.items()]
    tables = [values, Table(["row", "constraint", "slack"], slack, digits=4)]
    tables.append(Table(["row", "feasibility"], [[row.label, _feasibility(row)] for row in rows]))
    return [table for table in tables if table.rows]
