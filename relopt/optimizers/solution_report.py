"""The result of `solve`, as tables, JSON and a plot."""

from typing import TYPE_CHECKING, Any

import numpy as np

from relopt.errors import DomainError
from relopt.optimizers.front import hypervolume_point
from relopt.optimizers.solution import Solution
from relopt.problem.evaluation_report import point_json, point_tables
from relopt.report.table import Table, display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FRONT_ROWS_SHOWN = 15


def solution_json(result: Solution) -> dict[str, Any]:
    names = ("optimizer", "seed", "x", "value", "feasible", "evaluations", "undefined")
    answer = {"problem": result.problem.name, **{name: getattr(result, name) for name in names}}
    answer |= point_json(result.problem, result.measures, result.evaluation)
    answer |= {"broken": result.broken, "on_bounds": result.on_bounds}
    if result.front is not None:
        table, size = front_table(result), len(result.x)
        answer["hypervolume_point"] = hypervolume_point(result.problem)
        answer["front"] = [
            {"x": dict(zip(result.x, row[:size], strict=True)), "values": row[size:]}
            for row in table.rows
        ]
    return answer


def headline(result: Solution) -> list[str]:
    problem = result.problem
    lines = [
        f"{problem.name}: {', '.join(map(str, problem.objectives))}",
        f"{result.optimizer}, seed {result.seed}, {result.evaluations:,} evaluations",
    ]
    if result.undefined == result.evaluations:
        lines.append(
            f"NO FEASIBLE POINT: the problem was undefined at every point tried.{_cause(result)}"
        )
    elif not result.feasible:
        lines.append(f"NO FEASIBLE POINT was found. The nearest breaks: {'; '.join(result.broken)}")
    elif result.front is not None:
        corner = ", ".join(display(value, 6) for value in hypervolume_point(problem))
        lines.append(f"Hypervolume {display(result.value)} against ({corner})")
    else:
        lines.append(f"Best value: {display(result.value, 14)}")
    reference = problem.reference
    if reference and reference.value is not None:
        lines.append(f"Reference:  {display(reference.value, 14)} ({reference.status})")
    if 0 < result.undefined < result.evaluations:
        lines.append(f"The problem was undefined at {result.undefined:,} of the points tried.")
    return lines


def _cause(result: Solution) -> str:
    try:
        result.problem.evaluate_at(**result.x)
    except DomainError as error:
        return f" At the first: {error}"
    return ""


def point_table(result: Solution) -> Table:
    """With every digit, since rounding can push a point over a constraint."""
    rows = [[name, value, result.on_bounds.get(name)] for name, value in result.x.items()]
    title = "The front's point nearest the ideal" if result.front and result.feasible else ""
    if not result.feasible:
        rows = [[*row, False] for row in rows]
    columns = ["variable", "value", "on bound", "feasible"][: len(rows[0])]
    return Table(columns, rows, title=title, digits=17)


def front_table(result: Solution, *, most: int | None = None) -> Table:
    assert result.front is not None
    problem, (points, values) = result.problem, result.front
    count = len(points)
    shown = np.unique(np.linspace(0, count - 1, min(count, most or count)).round().astype(int))
    rows = [
        [
            *(
                int(x) if v.integer else x
                for v, x in zip(problem.variables, points[i].tolist(), strict=True)
            ),
            *values[i].tolist(),
        ]
        for i in shown
    ]
    notes = (
        [f"{len(rows)} of {count:,} points; --out writes them all."] if len(rows) < count else []
    )
    columns = [*result.x, *(objective.text for objective in problem.objectives)]
    return Table(columns, rows, title="Pareto front", notes=notes, digits=7)


def solution_tables(result: Solution) -> list[Table]:
    front = (
        [front_table(result, most=_FRONT_ROWS_SHOWN)] if result.front and result.feasible else []
    )
    return [
        *front,
        point_table(result),
        *point_tables(result.problem, result.measures, result.evaluation),
    ]


def solution_figure(result: Solution) -> "Figure":
    """The front, as each other objective against the last; or the best value as it improved."""
    from relopt.report.figure import label, new_figure

    names = [label(str(objective)) for objective in result.problem.objectives]
    with new_figure(height=4.2 if len(names) < 3 else 2.6 * (len(names) - 1)) as figure:
        figure.suptitle(label(f"{result.problem.name} by {result.optimizer}"))
        panels = figure.subplots(max(1, len(names) - 1), squeeze=False)[:, 0]
        for index, axes in enumerate(panels):
            if result.front is None:
                evaluations, values, violations = result.trace
                values = np.where(violations == 0, values, np.nan)
                axes.step([*evaluations, result.evaluations], [*values, values[-1]], where="post")
                axes.set(xscale="log", xlabel="evaluations", ylabel=names[0])
            else:
                axes.plot(
                    result.front.values[:, -1], result.front.values[:, index], ".", markersize=4
                )
                axes.set(xlabel=names[-1], ylabel=names[index])
    return figure
