"""A study file, with copies of its problems, that runs a study again."""

from pathlib import Path

import tomli_w

from relopt.inputs import current_inputs
from relopt.optimizers.libraries.program_runner import is_program
from relopt.optimizers.registry import BUILT_IN
from relopt.report.escape import file_names
from relopt.report.files import is_among, without_backups, write_text
from relopt.study.snapshots import OptimizerSnapshot, ProblemSnapshot
from relopt.study.study_runs import StudyRuns


@without_backups()
def write_study_file(study: StudyRuns, path: Path) -> None:
    """Write the file, and a `problems` folder beside it. Any that this run was read from stays."""
    texts = {
        path.parent / problem_path(stem): study.problems[label].standalone_text
        for label, stem in file_names(study.problems).items()
    }
    for file, text in (texts | {path: study_file_text(study)}).items():
        if text is not None and not is_among(file, current_inputs()):
            write_text(file, text)


def study_file_text(study: StudyRuns) -> str:
    """Return the study file, which leaves out whatever is `only_in_python`."""
    stems = file_names(study.problems)
    problems = [
        _problem_entry(problem, stems[label])
        for label, problem in study.problems.items()
        if problem.text is not None
    ]
    optimizers = [optimizer_entry(each) for each in study.optimizers.values() if _has_entry(each)]
    runs = max((run.run for run in study.runs), default=1)
    sizes = {"runs": runs, "budget": study.budget, "seed": study.seed}
    if study.is_by_generations:
        del sizes["budget"]
    return tomli_w.dumps({**sizes, "problems": problems, "optimizers": optimizers})


def problem_path(stem: str) -> str:
    """Return the path of a problem's copy, from the study file's folder."""
    return f"problems/{stem}.toml"


def optimizer_entry(optimizer: OptimizerSnapshot) -> dict[str, object]:
    """Return one of a study file's `optimizers`, less any setting that TOML cannot hold."""
    entry: dict[str, object] = {"name": optimizer.name, "label": optimizer.label}
    if settings := {key: value for key, value in optimizer.settings.items() if _fits_toml(value)}:
        entry["settings"] = settings
    return entry


def plugins(study: StudyRuns) -> list[str]:
    """Return the optimizers that the file names, but relopt does not have."""
    names = dict.fromkeys(each.name for each in study.optimizers.values() if _has_entry(each))
    return [name for name in names if name and name not in BUILT_IN]


def only_in_python(study: StudyRuns) -> list[str]:
    """Return the labels of the problems and optimizers that no file can name."""
    problems = [label for label, problem in study.problems.items() if problem.text is None]
    optimizers = [label for label, each in study.optimizers.items() if not _has_entry(each)]
    return problems + optimizers


def _has_entry(optimizer: OptimizerSnapshot) -> bool:
    """Return True if a study file can name it. None may start a program."""
    return optimizer.name is not None and not is_program(optimizer.name)


def _fits_toml(value: object) -> bool:
    if isinstance(value, dict):
        return all(map(_fits_toml, value.values()))
    if isinstance(value, list):
        return all(map(_fits_toml, value))
    return value is not None


def _problem_entry(problem: ProblemSnapshot, stem: str) -> dict[str, object]:
    """Return one case. What is varied is a list of one value, which gives the same label again."""
    entry: dict[str, object] = {"name": problem_path(stem), "label": problem.base or problem.label}
    overrides, varied = problem.overrides, problem.varied
    if fixed := {name: value for name, value in overrides.items() if name not in varied}:
        entry["parameters"] = fixed
    if over := {name: [value] for name, value in varied.items() if name in overrides}:
        entry["over"] = over
    for name in ("population", "generations"):
        if size := getattr(problem, name):
            entry[name] = [size] if name in varied else size
    return entry
