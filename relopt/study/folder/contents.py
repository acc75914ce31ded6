"""Everything in a study's folder besides the store, from which it can all be rebuilt."""

from collections.abc import Sequence
from pathlib import Path

from relopt.report.escape import markdown
from relopt.report.figure import keep_layout, save_figure
from relopt.report.files import write_text
from relopt.report.page import as_page
from relopt.study import page, tables
from relopt.study.figures import named_figures
from relopt.study.folder.ioh import write_ioh
from relopt.study.rerun import write_study_file
from relopt.study.study_runs import StudyRuns

OUTPUTS = (
    "runs.csv",
    "summary.csv",
    "points.csv",
    "tables.md",
    "tables.tex",
    "report.html",
    "figures",
    "ioh",
    "rerun",
)


def write_contents(study: StudyRuns, warnings: Sequence[str], folder: Path) -> Path:
    """Write each of `OUTPUTS`, and return the path of the page."""
    tables.runs_table(study).save(folder / "runs.csv")
    tables.summary_table(study).save(folder / "summary.csv")
    tables.best_points_table(study).save(folder / "points.csv")
    write_ioh(study, folder / "ioh")
    _write_tables(study, folder)
    write_study_file(study, folder / "rerun" / "study.toml")
    drawings = _write_figures(study, folder / "figures")
    report_file = folder / "report.html"
    write_text(report_file, as_page(page.TITLE, page.report_blocks(study, warnings, drawings)))
    return report_file


def _write_tables(study: StudyRuns, folder: Path) -> None:
    every = [tables.overview_table(study), *tables.rank_tables(study)]
    for name in study.by_problem:
        every += tables.problem_tables(study, name)
    findings = "".join(f"- {markdown(line)}\n" for line in study.verdict() + study.cautions())
    as_markdown = [findings, *(table.to_markdown() for table in every)]
    write_text(folder / "tables.md", "\n".join(as_markdown))
    preamble = "% Needs \\usepackage{booktabs,graphicx}.\n"
    write_text(folder / "tables.tex", "\n".join([preamble, *(table.to_latex() for table in every)]))


def _write_figures(study: StudyRuns, folder: Path) -> dict[str, bytes]:
    """Write each as SVG and PDF, and return the SVG by name."""
    drawings = {}
    for name, figure in named_figures(study):
        path = folder / f"{name}.svg"
        save_figure(figure, path)
        keep_layout(figure)
        save_figure(figure, path.with_suffix(".pdf"))
        drawings[name] = path.read_bytes()
    return drawings
