"""`relopt compare`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output, reading

PANEL = options.Panel.OPTIMIZE
EXAMPLE = "relopt compare life-support --optimizer pso --optimizer cuckoo --runs 5 --budget 300"


@reading.with_flags(*reading.FOR_ANY_TABLE, column_help="Name a column of a table: value=Rs.")
@output.with_flags("plot")
def command(
    problems: Annotated[
        list[str] | None,
        typer.Argument(metavar="PROBLEM...", help="Problems or suites, or one study file."),
    ] = None,
    optimizer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A name from `relopt list`, module:name, file.py:name or program:COMMAND. "
            "Repeatable. Default: ga, pso and cuckoo.",
        ),
    ] = None,
    suite: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Add a suite's problems. Repeatable.")
    ] = None,
    runs: Annotated[
        int | None,
        options.whole_number_flag("Runs of each optimizer on each problem. Default: 30."),
    ] = None,
    budget: Annotated[
        int | None, options.whole_number_flag("Evaluations in each run. Default: 10,000.")
    ] = None,
    population: Annotated[
        str | None,
        typer.Option(metavar="N[,N...]", help="Each optimizer's population, or several to try."),
    ] = None,
    generations: Annotated[
        str | None,
        typer.Option(
            metavar="N[,N...]",
            help="A run's length as papers state it, in place of --budget, or several to try.",
        ),
    ] = None,
    over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=RANGE",
            help="Run at each value of a parameter: A,B,C, or LOW:HIGH for every whole number, "
            "or LOW:HIGH:POINTS. Repeatable.",
        ),
    ] = None,
    seed: Annotated[
        int | None, options.whole_number_flag("The same seed gives the same result. Default: 1.")
    ] = None,
    assignments: options.SetOption = None,
    setting: options.SettingsOption = None,
    time_limit: options.TimeLimitOption = None,
    jobs: options.JobsOption = 1,
    scheduler: options.SchedulerOption = None,
    out: options.StudyFolderOption = None,
    against: options.AgainstOption = None,
    results: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Judge runs that were made elsewhere, a row for each."),
    ] = None,
    table: options.PrintedTableOption = None,
    *,
    how_to_read: reading.HowToRead,
    deliver: output.Deliver,
) -> None:
    """Compare optimizers over repeated runs.

    The exit status is 1 if a run failed.
    """
    from relopt.study.compare import compare

    with output.running_study(out, deliver) as advance:
        study = compare(
            problems or [],
            optimizer=optimizer or None,
            suite=suite,
            runs=runs,
            budget=budget,
            population=population,
            generations=generations,
            over=over,
            seed=seed,
            set=options.split_assignments("--set", assignments),
            setting=options.read_settings(setting),
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            against=against,
            progress=advance,
            results=results,
            table=table,
            **how_to_read,
        )
    deliver(study)
    if study.failed:
        raise typer.Exit(1)
