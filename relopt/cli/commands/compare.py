"""`relopt compare`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output, reading
from relopt.errors import OutputError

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
        int | None, typer.Option(help="Runs of each optimizer on each problem. Default: 30.")
    ] = None,
    budget: Annotated[
        int | None, typer.Option(help="Evaluations in each run. Default: 10,000.")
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
        int | None, typer.Option(help="The same seed gives the same result. Default: 1.")
    ] = None,
    assignments: options.SetOption = None,
    setting: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A setting for each optimizer that has it, or as OPTIMIZER.NAME=VALUE for one. "
            "Repeatable.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Fail a run that takes longer.")
    ] = None,
    jobs: options.JobsOption = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Store the runs, resume from them, and write the report."),
    ] = None,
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

    try:
        with output.progress("Runs") as advance:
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
    except KeyboardInterrupt:
        if out:
            output.warn(f"stopped; finished runs are in {out}, and the same command resumes")
        raise
    except OutputError as error:
        if error.result is not None:
            deliver(error.result)
        raise
    deliver(study)
    if study.failed:
        raise typer.Exit(1)
