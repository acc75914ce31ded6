"""A study file, with copies of its problems, that runs a stored study again."""

from pathlib import Path
from typing import Any

import tomli_w

from relopt.problem.schema import parse_toml
from relopt.report.escape import file_names
from relopt.report.files import write_text
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot
from relopt.study.study_runs import Study


def problem_text(problem: ProblemSnapshot) -> str | None:
    """The problem as a file that needs no other; None if it is a Python function."""
    if problem.text is None or parse_toml(problem.text) == problem.tables:
        return problem.text
    return tomli_w.dumps(problem.tables)


def write_study_file(study: Study, path: Path, *, runs: int) -> str:
    """Write the file and a `problems` folder beside it. Return the file's text."""
    names, problems = file_names(study.problems), []
    for label, problem in study.problems.items():
        if (text := problem_text(problem)) is not None:
            entry: dict[str, Any] = {"name": f"problems/{names[label]}.toml", "label": label}
            write_text(path.parent / entry["name"], text)
            problems.append(
                entry | ({"parameters": problem.overrides} if problem.overrides else {})
            )
    optimizers = [optimizer_entry(record) for record in study.optimizers.values() if record.name]
    numbers = {"runs": runs, "budget": study.budget, "seed": study.seed}
    text = tomli_w.dumps({**numbers, "problems": problems, "optimizers": optimizers})
    write_text(path, text)
    return text


def optimizer_entry(record: OptimizerSnapshot) -> dict[str, Any]:
    settings = {key: value for key, value in record.settings.items() if value is not None}
    return {"name": record.name, "label": record.label} | (
        {"settings": settings} if settings else {}
    )


def only_in_python(study: Study) -> list[str]:
    """The problems and optimizers that no file can name."""
    problems = [label for label, problem in study.problems.items() if problem.text is None]
    return problems + [label for label, record in study.optimizers.items() if record.name is None]
