"""`relopt tune`."""

from pathlib import Path
from typing import Annotated

import typer

from relopt.cli import options
from relopt.cli.output import print_json, print_table, progress, say

PANEL = options.Panel.OPTIMIZE


def command(
    optimizer: Annotated[str, typer.Argument(metavar="OPTIMIZER", help="A name, or module:name.")],
    problems: Annotated[
        list[str], typer.Argument(metavar="PROBLEM...", help="Problems or suites.")
    ],
    trials: Annotated[int, typer.Option(help="Settings to try, the defaults first.")] = 40,
    runs: Annotated[int, typer.Option(help="Runs for each trial and problem.")] = 5,
    check_runs: Annotated[
        int, typer.Option(help="Runs on unseen seeds, to check the winner.")
    ] = 30,
    budget: Annotated[int, typer.Option(help="Evaluations a run.")] = 5_000,
    seed: options.SeedOption = 1,
    jobs: options.JobsOption = 1,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Store the trials, resume from them, and write tuned.toml."
        ),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Search an optimizer's settings, then test the winner against the defaults."""
    from dataclasses import replace

    import tomli_w

    from relopt.report.table import Figures, Table
    from relopt.study import plan
    from relopt.study.rerun import optimizer_entry, write_study_file
    from relopt.study.runner import outline
    from relopt.study.tuning import STUDY_FILE_NAME, Check, tune

    made = plan.make_plan(
        plan.load_problems(problems), plan.entrants(optimizer), runs=runs, budget=budget, seed=seed
    )
    with progress("Trials") as advance:
        tuning = tune(
            made, trials=trials, check_runs=check_runs, folder=out, jobs=jobs, progress=advance
        )
    both = {"default": plan.entrant(optimizer), "tuned": plan.entrant(optimizer, tuning.settings)}
    check = outline(replace(made, optimizers=both))
    if out:
        write_study_file(check, out / STUDY_FILE_NAME, runs=check_runs)
    if as_json:
        checks = [{**c._asdict(), "outcome": c.outcome} for c in tuning.checks]
        print_json(
            {**vars(tuning), "checks": checks, "gain": tuning.gain, "verdict": tuning.verdict()}
        )
        return
    rows = [[name, default, tuning.settings[name]] for name, default in tuning.defaults.items()]
    print_table(
        Table(
            ["setting", "default", "tuned"], rows, title=f"Best of {tuning.trials} trials", digits=4
        )
    )

    def row(c: Check) -> list[object]:
        return [*c[:3], Figures(f"{c.effect:.2f}"), Figures(f"{c.p_holm:.2g}"), c.outcome]

    columns = ["problem", "default median", "tuned median", "A", "Holm p", "tuned is"]
    note = "Among runs that reach a problem's reference, the sooner is the better."
    title = f"{check_runs} runs on unseen seeds"
    print_table(
        Table(columns, list(map(row, tuning.checks)), title=title, notes=[note, *tuning.cautions])
    )
    entry = tomli_w.dumps(optimizer_entry(check.optimizers["tuned"]))
    entry = entry.replace("[settings]", "[optimizers.settings]")
    say(f"For a study file:\n\n[[optimizers]]\n{entry}")
    if out:
        say(f"{out / STUDY_FILE_NAME} is a study of both settings.")
    say(tuning.verdict())
