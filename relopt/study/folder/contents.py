"""Everything in a study's folder besides the store, from which it can all be rebuilt."""

from collections.abc import Sequence
from pathlib import Path

from relopt.report.blocks import Picture
from relopt.report.escape import markdown
from relopt.report.figure import save_figure
from relopt.report.files import write_text
from relopt.report.latex_table import ONE_COLUMN_PAGE
from relopt.report.page import as_page
from relopt.study import page, tables
from relopt.study.figures.column import drawings
from relopt.study.folder.ioh import write_ioh
from relopt.study.rerun import write_study_file
from relopt.study.study import Study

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
_NEEDS = "% Needs \\usepackage{booktabs}.\n"
# LaTeX stops if too many floats are waiting for a page.
_MOST_WAITING_TABLES = 12


def write_contents(study: Study, warnings: Sequence[str], folder: Path) -> Path:
    """Write each of `OUTPUTS`, and return the path of the page."""
    tables.runs_table(study).save(folder / "runs.csv")
    tables.summary_table(study).save(folder / "summary.csv")
    tables.best_points_table(study).save(folder / "points.csv")
    write_ioh(study, folder / "ioh")
    _write_tables(study, folder)
    write_study_file(study, folder / "rerun" / "study.toml")
    pictures = _write_figures(study, folder / "figures")
    report_file = folder / "report.html"
    blocks = page.report_blocks(study, warnings, pictures, study.against)
    write_text(report_file, as_page(page.TITLE, blocks))
    return report_file


def _write_tables(study: Study, folder: Path) -> None:
    every = [tables.overview_table(study)]
    every += [study.comparison_table(), study.settings_table(), *tables.rank_tables(study)]
    for name in study.by_problem:
        every += tables.problem_tables(study, name)
    findings = "".join(f"- {markdown(line)}\n" for line in study.verdict() + study.cautions())
    as_markdown = [findings, *(table.to_markdown() for table in every)]
    write_text(folder / "tables.md", "\n".join(as_markdown))
    together = [_NEEDS]
    for count, table in enumerate(every, 1):
        name = table.label.removeprefix("tab:")
        write_text(folder / "tables" / f"{name}.tex", _NEEDS + table.to_latex())
        together.append(table.to_latex(page_width=ONE_COLUMN_PAGE))
        if count % _MOST_WAITING_TABLES == 0:
            together.append("\\clearpage\n")
    write_text(folder / "tables.tex", "\n".join(together))


def _write_figures(study: Study, folder: Path) -> page.Pictures:
    """Write each as SVG and PDF, and return them for the page."""
    pictures: dict[str | None, list[Picture]] = {}
    for problem, stem, description, figure in drawings(study):
        path = folder / f"{stem}.svg"
        save_figure(figure, path)
        save_figure(figure, path.with_suffix(".pdf"))
        pictures.setdefault(problem, []).append(Picture(path.read_bytes(), description))
    return pictures
