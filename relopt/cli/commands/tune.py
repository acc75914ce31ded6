"""`relopt tune`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options, output

PANEL = options.Panel.OPTIMIZE
EXAMPLE = "relopt tune cuckoo life-support --trials 12 --runs 3 --budget 200"


@output.with_flags()
def command(
    optimizer: Annotated[
        str, typer.Argument(metavar="OPTIMIZER", help="A name from `relopt list`, or module:name.")
    ],
    problems: Annotated[
        list[str], typer.Argument(metavar="PROBLEM...", help="Problems or suites.")
    ],
    trials: Annotated[int, options.whole_number_flag("Settings to try, the defaults first.")] = 40,
    runs: Annotated[int, options.whole_number_flag("Runs for each trial and problem.")] = 5,
    check_runs: Annotated[
        int, options.whole_number_flag("Runs on unseen seeds, to check the winner.")
    ] = 30,
    budget: Annotated[int, options.whole_number_flag("Evaluations in each run.")] = 5_000,
    seed: options.SeedOption = 1,
    jobs: options.JobsOption = 1,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Store the trials, resume from them, and write tuned.toml."
        ),
    ] = None,
    *,
    deliver: output.Deliver,
) -> None:
    """Search for an optimizer's best settings.

    The winner is then tested against the defaults.
    """
    from relopt.study.tuning.tune import tune

    with output.progress("Trials") as advance:
        tuning = tune(
            optimizer,
            problems,
            trials=trials,
            runs=runs,
            check_runs=check_runs,
            budget=budget,
            seed=seed,
            jobs=jobs,
            out=out,
            progress=advance,
        )
    deliver(tuning)
