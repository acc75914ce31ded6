"""Report one point of a problem: its measures, objectives and constraints."""

from collections.abc import Mapping
from typing import Any

from relopt.problem.problem import Evaluation, Problem
from relopt.report.table import Table


def point_json(
    problem: Problem, measures: Mapping[str, float], evaluation: Evaluation
) -> dict[str, Any]:
    """Return the measures, objectives and slacks of `evaluation`'s first point, by name."""
    objectives = zip(problem.objectives, evaluation.objectives[0], strict=True)
    constraints = zip(problem.constraints, evaluation.slack[0], strict=True)
    return {
        "measures": measures,
        "objectives": {objective.text: value for objective, value in objectives},
        "slack": {constraint.text: slack for constraint, slack in constraints},
    }


def point_tables(
    problem: Problem, measures: Mapping[str, float], evaluation: Evaluation
) -> list[Table]:
    """Return a table of measures and objectives, and one of constraints if there are any."""
    parts = point_json(problem, measures, evaluation)
    values = {**measures, **parts["objectives"]}
    tables = [Table(["measure", "value"], list(values.items()), digits=12)]
    if problem.constraints:
        rows = [(text, slack, slack >= 0) for text, slack in parts["slack"].items()]
        tables.append(Table(["constraint", "slack", "holds"], rows, digits=6))
    return tables
