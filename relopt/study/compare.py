"""`compare`: plan a study, run it, and write its folder."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from relopt.arguments import Progress
from relopt.problem.loader import ProblemLike
from relopt.study import plan
from relopt.study.database import check_folder_is_ours
from relopt.study.runner import run_plan
from relopt.study.store import FILE_NAME, writable_store
from relopt.study.study_file import is_study_file, read_study
from relopt.study.study_runs import Study


def compare(
    problems: ProblemLike | Sequence[ProblemLike] | Mapping[str, ProblemLike],
    optimizers: Any = None,
    *,
    runs: int | None = None,
    budget: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run each optimizer on each problem: by default GA, PSO and cuckoo search, 30 runs of 10,000.

    `problems` may also name suites, or be the path of a study file, whose values the other
    arguments then replace. A mapping gives labels. An optimizer is anything that `solve` takes, or
    a pair of that and its settings. With `out`, the study is stored there and resumes from there,
    and the report is written. `progress` is called with the runs done and their total.
    """
    only = problems[0] if isinstance(problems, list | tuple) and len(problems) == 1 else problems
    if is_study_file(only):
        made = read_study(
            Path(str(only)), optimizers=optimizers, runs=runs, budget=budget, seed=seed
        )
    else:
        made = plan.make_plan(
            plan.load_problems(problems),
            plan.entrants(plan.DEFAULT_OPTIMIZERS if optimizers is None else optimizers),
            runs=plan.DEFAULT_RUNS if runs is None else runs,
            budget=plan.DEFAULT_BUDGET if budget is None else budget,
            seed=plan.DEFAULT_SEED if seed is None else seed,
        )
    if out is None:
        return run_plan(made, jobs=jobs, scheduler=scheduler, progress=progress)

    from relopt.study.folder.contents import OUTPUTS, write_report

    folder = Path(out)
    check_folder_is_ours(folder, FILE_NAME, OUTPUTS)
    with writable_store(folder) as store:
        study = run_plan(made, store, jobs=jobs, scheduler=scheduler, progress=progress)
        write_report(study, folder)
    return study
