"""`relopt benchmark`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.OPTIMIZE
EXAMPLE = "relopt benchmark cuckoo --setting pa=0.25 --size small --family networks"


@output.with_flags("plot")
def command(
    optimizers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="OPTIMIZER...",
            help="A name from `relopt list`, module:name, file.py:name or program:COMMAND. "
            "With none, the archive is shown.",
        ),
    ] = None,
    size: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="small, medium or large. Repeatable. Default: all."),
    ] = None,
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Such as networks. Repeatable. Default: all ten."),
    ] = None,
    setting: options.SettingsOption = None,
    beside: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="Rank another benchmark's --out too. Repeatable."),
    ] = None,
    instances: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Use these fresh instances, and run the baselines too."),
    ] = None,
    time_limit: options.TimeLimitOption = None,
    jobs: options.JobsOption = 1,
    scheduler: options.SchedulerOption = None,
    out: options.StudyFolderOption = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Rank optimizers among archived ones, on a fixed suite.

    The exit status is 1 if a run failed.
    """
    from relopt.study.benchmark.benchmark import benchmark

    with output.running_study(out, deliver) as advance:
        result = benchmark(
            optimizers or None,
            size=size,
            family=family,
            setting=options.read_settings(setting),
            beside=beside,
            instances=instances,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            progress=advance,
        )
    deliver(result)
    if result.failed:
        raise typer.Exit(1)
