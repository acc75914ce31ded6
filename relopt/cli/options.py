"""Arguments that several commands share."""

import sys
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relopt.arguments import split_assignments as split_assignments
from relopt.errors import InputError, at, quote
from relopt.report.escape import printable

if TYPE_CHECKING:
    from relopt.problem.problem import Problem


class Panel(Enum):
    """The sections of `relopt --help`, in order."""

    PROBLEMS = "Problems"
    OPTIMIZE = "Optimize and compare"
    ANALYSE = "Analyse a model"
    RECORDS = "Failure records and maintenance"
    PAPERS = "Papers"


def whole_number_flag(text: str) -> Any:
    """Return an option with this help. As in a file, 1e4 is a whole number."""
    return typer.Option(parser=_read_whole_number, metavar="N", help=text)


def _read_whole_number(text: str) -> int:
    with suppress(ValueError):
        return int(text)  # a float would round a long seed
    with suppress(ValueError):
        if (number := float(text)).is_integer():
            return int(number)
    raise typer.BadParameter(f"must be a whole number, but is {quote(text)}")


ProblemArgument = Annotated[
    str, typer.Argument(metavar="PROBLEM", help="A built-in problem's name, or a problem file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a parameter this value. Repeatable."),
]
SeedOption = Annotated[int, whole_number_flag("The same seed gives the same result.")]
JobsOption = Annotated[int, whole_number_flag("How many processes to run at once.")]
PrintedTableOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="A paper's statistics: say which rows these runs could have produced."
    ),
]
Digits = Annotated[
    int | None,
    whole_number_flag("Significant digits, in files too. Default: .csv and .xlsx keep all."),
]
AgainstOption = Annotated[
    str | None,
    typer.Option(
        metavar="OPTIMIZER", help="Test the others against it in the report. Default: the first."
    ),
]
TimeLimitOption = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Fail a run that takes longer.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
]
SettingsOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE",
        help="A setting for each optimizer that has it, or as OPTIMIZER.NAME=VALUE for one. "
        "Repeatable.",
    ),
]
StudyFolderOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Store the runs, resume from them, and write the report."),
]


def load_problem(problem: str, assignments: list[str] | None) -> "Problem":
    """Load the problem with `--set` applied, and tell stderr how its records were fitted."""
    from relopt.problem.loader import load_with

    loaded = load_with(problem, assignments)
    for note in loaded.notes:
        print(printable(note), file=sys.stderr)
    return loaded


def read_settings(assignments: list[str] | None) -> dict[str, object]:
    """Read `--setting` as a study file would: a number, true or false, a list, or else a word."""
    from relopt.problem.schema import parse_toml

    settings: dict[str, object] = {}
    for name, text in split_assignments("--setting", assignments).items():
        # As a word, Python's False would be true.
        value = text.lower() if text in ("True", "False") else text
        try:
            settings[name] = parse_toml(f"value = {value}")["value"]
        except InputError:
            settings[name] = text
            with suppress(ValueError):
                settings[name] = float(text)  # TOML has no .5
    return settings


Until = Annotated[float | None, typer.Option(help="The last time. Default: from the model.")]
Points = Annotated[int, whole_number_flag("How many evenly spaced times, from 0.")]
Times = Annotated[str | None, typer.Option(metavar="T1,T2,...", help="These times only.")]


def parse_times(times: str | None) -> list[float] | None:
    """Read `--times` as a list of numbers."""
    if not times:
        return None
    from relopt.problem.expression import read_number

    with at("--times"):
        return [read_number(text) for text in times.split(",")]
