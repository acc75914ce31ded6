"""The flags that say how to read a user's table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relopt.cli.options import split_assignments
from relopt.report import files

if TYPE_CHECKING:
    from relopt.records.sheet import Reading


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading the file")


Columns = Annotated[
    list[str] | None,
    _flag("--column", "ROLE=NAME", "Name a column, as in time=Hours; type=none drops one."),
]
Decimal = Annotated[str | None, _flag("--decimal", "MARK", "The decimal mark: . or ,")]
DateOrder = Annotated[str | None, _flag("--date-order", "ORDER", "dmy, mdy or ymd.")]
AsOf = Annotated[str | None, _flag("--as-of", "YYYY-MM-DD", "The date when the records end.")]
Encoding = Annotated[str | None, _flag("--encoding", "NAME", "A code page, such as cp1251.")]
SheetName = Annotated[str | None, _flag("--sheet", "NAME", "The workbook's sheet.")]
Data = Annotated[
    str | None,
    _flag("--data", "KIND", "What the table is: lifetimes, intervals, repair-log or wear."),
]
Failed = Annotated[
    list[str] | None,
    _flag("--failed", "VALUE", "A status that means failed; repeat it for several."),
]
Since = Annotated[str | None, _flag("--since", "YYYY-MM-DD", "The date when a repair log began.")]
Distribution = Annotated[str, typer.Option(help="The lifetime law, such as lognormal or gamma.")]


def reading(columns: list[str] | None, **flags: str | None) -> "Reading":
    from relopt.records.sheet import Reading

    return Reading.of(column=column_roles(columns), **flags)


def column_roles(columns: list[str] | None) -> dict[str, str]:
    """The `column` keyword of a function, from its command's repeated flag."""
    return split_assignments("--column", columns)


def keep_input(source: Path | None, *outputs: Path | None) -> None:
    """Refuse, before any work is done, to write a result over the input file."""
    for output in outputs:
        if output:
            files.keep_input(source, output)
