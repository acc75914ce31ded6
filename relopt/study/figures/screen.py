"""The figure that `Study.plot` gives: a row of three panels for each problem."""

from collections.abc import Sequence

from matplotlib.figure import Figure, FigureBase

from relopt.report.figure import label, new_figure
from relopt.study.figures import panels
from relopt.study.figures.histories import Histories
from relopt.study.study_runs import StudyRuns

_ROW_INCHES = (11, 3.9)
_LETTERS_IN_A_LEGEND = 24
_LEGEND_COLUMNS = 5


def problems_figure(study: StudyRuns, problems: Sequence[str]) -> Figure:
    """A row for each problem: convergence bands, box plots of the final gaps, run-time ECDFs."""
    width, height = _ROW_INCHES
    with new_figure(width, height * len(problems)) as figure:
        if len(problems) == 1:
            _draw_problem(figure, study, problems[0])
        else:
            rows = figure.subfigures(len(problems), squeeze=False)
            for row, problem in zip(rows.flat, problems, strict=True):
                _draw_problem(row, study, problem)
    return figure


def _draw_problem(row: FigureBase, study: StudyRuns, problem: str) -> None:
    problem_runs = study.by_problem[problem]
    histories, looks = Histories(problem_runs, study.budget), panels.looks_of(study.optimizers)
    drawers = {
        "Convergence: median and quartiles": panels.draw_convergence,
        "Final gap": panels.draw_boxes,
        "Run-time ECDF": panels.draw_ecdf,
    }
    for axes, (title, draw) in zip(row.subplots(1, 3), drawers.items(), strict=True):
        draw(axes, histories, looks)
        axes.set_title(title, y=1)  # or each drawing measures the axes to place it
    entries = panels.legend_entries(problem_runs, looks, _LETTERS_IN_A_LEGEND)
    columns = min(len(entries), _LEGEND_COLUMNS)
    row.legend(handles=entries, loc="outside lower center", ncols=columns, handlelength=3)
    row.suptitle(label(problem[:100]))
