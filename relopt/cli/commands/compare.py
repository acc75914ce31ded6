"""`relopt compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from relopt.cli import options
from relopt.cli.output import progress, warn
from relopt.cli.study_output import print_study
from relopt.errors import InputError

PANEL = options.Panel.OPTIMIZE


def command(
    problems: Annotated[
        list[str] | None,
        typer.Argument(metavar="PROBLEM...", help="Problems or suites, or one study file."),
    ] = None,
    optimizer: Annotated[
        list[str] | None, typer.Option(help="Repeatable. Default: ga, pso and cuckoo.")
    ] = None,
    suite: Annotated[list[str] | None, typer.Option(help="Add a suite's problems.")] = None,
    runs: Annotated[int | None, typer.Option(help="For each pair. Default: 30.")] = None,
    budget: Annotated[int | None, typer.Option(help="Evaluations a run. Default: 10000.")] = None,
    seed: Annotated[int | None, typer.Option(help="Default: 1.")] = None,
    assignments: options.SetOption = None,
    jobs: options.JobsOption = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Store the runs, resume from them, and write the report."),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Compare optimizers over repeated runs. The exit status is 1 if a run failed."""
    from relopt.problem import catalog
    from relopt.study.compare import compare
    from relopt.study.plan import load_problems
    from relopt.study.study_file import is_study_file

    chosen: list[Any] = [
        *(problems or []),
        *(n for name in suite or [] for n in catalog.suite(name)),
    ]
    if not chosen:
        raise InputError("name a problem, a suite or a study file; `relopt list` shows the names")
    if (assignments or len(chosen) > 1) and any(map(is_study_file, chosen)):
        raise InputError("a study file goes alone: put other problems and parameters inside it")
    if assignments:
        values = options.parse_numbers("--set", assignments)
        chosen = [problem.with_parameters(**values) for _, problem in load_problems(chosen)]
    numbers: dict[str, Any] = {"runs": runs, "budget": budget, "seed": seed, "jobs": jobs}
    try:
        with progress("Runs") as advance:
            study = compare(
                chosen, optimizer or None, scheduler=scheduler, out=out, progress=advance, **numbers
            )
    except KeyboardInterrupt:
        if out:
            warn(f"stopped; finished runs are in {out}, and the same command resumes")
        raise
    print_study(study, out, as_json=as_json)
    if study.failed:
        raise typer.Exit(1)
