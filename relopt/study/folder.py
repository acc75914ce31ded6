"""The files in a study's folder besides the store, from which they can all be rebuilt.

These are the report, the tables and figures, a study file to run it again, and the traces in
IOHprofiler's format, which IOHanalyzer and iohinspector read.
"""

import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from relopt.inputs import current_inputs
from relopt.report.blocks import Picture
from relopt.report.escape import file_names, markdown
from relopt.report.figure import save_figure
from relopt.report.files import keep_inputs, without_backups, write_text
from relopt.report.latex_table import MOST_WAITING_FLOATS, ONE_COLUMN_PAGE
from relopt.report.page import as_page
from relopt.report.table import Table
from relopt.study import tables
from relopt.study.case_tables import case_tables
from relopt.study.figures import drawings
from relopt.study.rerun import write_study_file
from relopt.study.run import Run
from relopt.study.snapshots import ProblemSnapshot, digest
from relopt.study.study import TITLE, Pictures, Study, report_blocks
from relopt.study.study_runs import StudyRuns

OUTPUTS = (
    "runs.csv",
    "summary.csv",
    "points.csv",
    "tables.md",
    "tables.tex",
    "report.html",
    "figures",
    "tables",
    "ioh",
    "rerun",
)
# A report may lack these at a smaller budget, or after other results are imported.
_NOT_ALWAYS_WRITTEN = (
    "tables/{}-results.tex",
    "tables/ranks.tex",
    "tables/ranks-tests.tex",
    "figures/mean_ranks.*",
    "figures/{}-boxes.*",
    "tables/{}-points.tex",
    "tables/{}-points.md",
    "tables/{}-points.xlsx",
    "tables/{}-tests.tex",
    "tables/{}-equal-results.tex",
    "tables/printed.tex",
    "figures/{}-front*",
)
_LATEX_HEADER = "% Needs \\usepackage{booktabs}.\n"
# iohinspector holds a function's id in 16 bits. Those below 1,000 are left to IOHprofiler's suites.
_FUNCTION_IDS = range(1_000, 2**16)

# The count of evaluations, and the best value by then.
_Steps = list[tuple[int, float]]


@without_backups()
def write_contents(study: Study, warnings: Sequence[str], folder: Path) -> Path:
    """Write each of `OUTPUTS`, and return the path of the page."""
    remove_outdated(study, folder)
    tables.runs_table(study).save(folder / "runs.csv")
    tables.summary_table(study).save(folder / "summary.csv")
    tables.best_points_table(study).save(folder / "points.csv")
    _write_tables(study, folder)
    if not study.is_imported:
        write_ioh(study, folder / "ioh")
        write_study_file(study, folder / "rerun" / "study.toml")
    pictures = _write_figures(study, folder / "figures")
    report_file = folder / "report.html"
    blocks = report_blocks(study, warnings, pictures)
    write_text(report_file, as_page(TITLE, blocks))
    return report_file


def remove_outdated(study: StudyRuns, folder: Path) -> None:
    """Remove those of a study's files that the next report may lack, and that would mislead."""
    stems = file_names(study.problems).values()
    for pattern in {pattern.format(stem) for stem in stems for pattern in _NOT_ALWAYS_WRITTEN}:
        for path in folder.glob(pattern):
            if path.suffix in (".tex", ".md", ".xlsx", ".svg", ".pdf"):
                keep_inputs(current_inputs(), path)
                with suppress(PermissionError):  # which the first write will report
                    path.unlink()


def _write_tables(study: Study, folder: Path) -> None:
    every = [tables.overview_table(study)]
    every += [study.comparison_table(), study.settings_table(), *tables.rank_tables(study)]
    every += [*case_tables(study), *study._printed_tables()]
    if study.is_imported:
        every.append(tables.claims_table(study))
    for name in study.by_problem:
        every += tables.problem_tables(study, name, study.against)
        if (designs := study.design_table(name)).rows:
            for ending in (".md", ".xlsx"):
                designs.save(folder / "tables" / (designs.label.removeprefix("tab:") + ending))
    write_tables(every, [*study.verdict(), *study.cautions()], folder)


def write_tables(every: Sequence[Table], findings: Sequence[str], folder: Path) -> None:
    """Write tables.md, which starts with the findings, tables.tex, and each table by itself."""
    listed = "".join(f"- {markdown(line)}\n" for line in findings)
    as_markdown = [listed, *(table.to_markdown() for table in every)]
    write_text(folder / "tables.md", "\n".join(as_markdown))
    together = [_LATEX_HEADER]
    waiting = 0
    for table in every:
        name = table.label.removeprefix("tab:")
        write_text(folder / "tables" / f"{name}.tex", _LATEX_HEADER + table.to_latex())
        together.append(table.to_latex(page_width=ONE_COLUMN_PAGE))
        waiting += together[-1].count("\\begin{table")
        if waiting >= MOST_WAITING_FLOATS:
            together.append("\\clearpage\n")
            waiting = 0
    write_text(folder / "tables.tex", "\n".join(together))


def _write_figures(study: Study, folder: Path) -> Pictures:
    """Write each figure as SVG and PDF, and return them for the page."""
    pictures: dict[str | None, list[Picture]] = {}
    for problem, stem, description, figure in drawings(study):
        path = folder / f"{stem}.svg"
        save_figure(figure, path)
        save_figure(figure, path.with_suffix(".pdf"))
        pictures.setdefault(problem, []).append(Picture(path.read_bytes(), description))
    return pictures


def write_ioh(study: StudyRuns, folder: Path) -> None:
    """Write a folder for each direction, which IOHanalyzer cannot mix, and in it each optimizer's.

    An infeasible or failed run has the worst value.
    """
    problems, optimizers = file_names(study.problems), file_names(study.optimizers)
    _remove_earlier_export(folder)
    for label, number in _function_ids(study).items():
        problem = study.problems[label]
        stem = f"f{number}_{problems[label]}"
        data_file = f"data_{stem}/IOHprofiler_f{number}_DIM{len(problem.variables)}.dat"
        groups = study.by_problem[label].runs if label in study.by_problem else {}
        for optimizer, runs in groups.items():
            scenario = {
                "dimension": len(problem.variables),
                "path": data_file,
                "runs": [_ioh_entry(run, problem) for run in runs],
            }
            description = {
                "version": "0.4.2",
                "suite": "relopt",
                "function_id": number,
                "function_name": label,
                "maximization": problem.maximize,
                "algorithm": {
                    "name": optimizer,
                    "info": json.dumps(study.optimizers[optimizer].settings),
                },
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [scenario],
            }
            own_folder = (
                folder / ("maximize" if problem.maximize else "minimize") / optimizers[optimizer]
            )
            write_text(own_folder / data_file, "".join(_ioh_data(run, problem) for run in runs))
            write_text(own_folder / f"IOHprofiler_{stem}.json", json.dumps(description))


def _function_ids(study: StudyRuns) -> dict[str, int]:
    """Return for each problem an id that follows from its definition, and so holds in any study."""
    ids: dict[str, int] = {}
    for label, problem in study.problems.items():
        identity: object = [problem.definition_digest, problem.spot_values]
        while (number := _FUNCTION_IDS[int(digest(identity), 16) % len(_FUNCTION_IDS)]) in (
            ids.values()
        ):
            identity = [identity, label]
        ids[label] = number
    return ids


def _remove_earlier_export(folder: Path) -> None:
    """Remove the files that relopt wrote before, which a reader would load as further runs."""
    # Ours have a problem's place and name after the id, as in f7_01-name.
    for description in list(folder.rglob("IOHprofiler_f*_[0-9][0-9]*.json")):
        if '"suite": "relopt"' in description.read_text(encoding="utf-8", errors="replace"):
            data = description.with_name(description.stem.replace("IOHprofiler", "data", 1))
            for path in [description, *data.glob("IOHprofiler_*.dat")]:
                path.unlink()
            with suppress(OSError):  # not empty
                data.rmdir()
                data.parent.rmdir()


def _ioh_steps(run: Run, problem: ProblemSnapshot) -> _Steps:
    """Return the improvements and the last evaluation. Readers find a run by its evaluation 1."""
    feasible = run.trace.violations == 0
    numbers = run.trace.evaluations[feasible].astype(int).tolist()
    steps = {1: problem.sign * np.inf} | dict(
        zip(numbers, run.trace.values[feasible].tolist(), strict=True)
    )
    steps.setdefault(max(run.evaluations, 1), steps[max(steps)])
    return list(steps.items())


def _ioh_data(run: Run, problem: ProblemSnapshot) -> str:
    lines = [f"{evaluations} {value!r}\n" for evaluations, value in _ioh_steps(run, problem)]
    return "".join(["evaluations raw_y\n", *lines])


def _ioh_entry(run: Run, problem: ProblemSnapshot) -> dict[str, object]:
    steps = _ioh_steps(run, problem)
    spent, final = steps[-1]
    best = {
        "evals": next(evaluations for evaluations, value in steps if value == final),
        # JSON has no infinity.
        "y": float(np.clip(final, -sys.float_info.max, sys.float_info.max)),
        "x": _ioh_point(run, problem),
    }
    return {"instance": 1, "evals": spent, "best": best}


def _ioh_point(run: Run, problem: ProblemSnapshot) -> list[float]:
    """Return the best point in numbers only: a named choice goes by its position, from 0."""
    point = []
    for name, value in zip(problem.variables, run.x, strict=False):  # a failed run has no point
        if name in problem.named_choices:
            point.append(float(problem.named_choices[name].index(value)))
        elif isinstance(value, str):
            return []  # the store does not list this variable's choices
        else:
            point.append(float(np.nan_to_num(value)))
    return point
