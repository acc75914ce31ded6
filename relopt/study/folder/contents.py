"""Everything in a study's folder besides the store, from which it can all be rebuilt."""

import base64
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from relopt.optimizers.registry import BUILT_IN
from relopt.report.escape import file_names, markdown, printable
from relopt.report.figure import save_figure
from relopt.report.files import write_text
from relopt.study import figures, rerun, tables
from relopt.study.folder.ioh import write_ioh
from relopt.study.study_runs import Study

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


def write_report(study: Study, folder: Path) -> None:
    tables.runs_table(study).save(folder / "runs.csv")
    tables.summary_table(study).save(folder / "summary.csv")
    tables.best_points_table(study).save(folder / "points.csv")
    write_ioh(study, folder / "ioh")

    overview, ranks = tables.overview_table(study), tables.rank_tables(study)
    by_problem = {name: tables.problem_tables(study, name) for name in study.by_problem}
    every = [overview, *ranks, *(table for group in by_problem.values() for table in group)]
    findings = "".join(f"- {markdown(line)}\n" for line in study.verdict() + study.cautions())
    write_text(
        folder / "tables.md", "\n".join([findings, *(table.to_markdown() for table in every)])
    )
    preamble = "% Needs \\usepackage{booktabs,graphicx}.\n"
    write_text(folder / "tables.tex", "\n".join([preamble, *(table.to_latex() for table in every)]))

    def image(figure: Figure, name: str) -> str:
        path = folder / "figures" / f"{name}.svg"
        save_figure(figure, path)
        figure.set_layout_engine("none")  # it is laid out, and doing so again is slow
        save_figure(figure, path.with_suffix(".pdf"))
        return f"data:image/svg+xml;base64,{base64.b64encode(path.read_bytes()).decode()}"

    names = file_names(study.problems)
    runs = max((run.run for run in study.runs), default=1)
    page = _template().render(
        study=study,
        overview=overview,
        ranks=ranks,
        rank_image=study.ranking and image(figures.rank_figure(study.ranking), "mean_ranks"),
        sections=[
            {
                "problem": study.problems[name],
                "tables": group,
                "image": image(figures.problem_figure(study, name), names[name]),
                "tolerance": study.by_problem[name].tolerance,
                "text": rerun.problem_text(study.problems[name]),
                "file": f"problems/{names[name]}.toml",
            }
            for name, group in by_problem.items()
        ],
        study_file=rerun.write_study_file(study, folder / "rerun" / "study.toml", runs=runs),
        plugins=[o.name for o in study.optimizers.values() if o.name and o.name not in BUILT_IN],
        only_in_python=rerun.only_in_python(study),
    )
    write_text(folder / "report.html", printable(page))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.j2")
