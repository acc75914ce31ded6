"""The flags that say how to read a user's table."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from relopt.arguments import split_assignments
from relopt.cli.flag_groups import Command, flag_group

HowToRead = dict[str, Any]
"""The values of these flags, as keywords for the command's function."""


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading the file")


def _column_flag(text: str) -> Any:
    return Annotated[list[str] | None, _flag("--column", "ROLE=NAME", text)]


_COLUMN_HELP = "Name a column, as in time=Hours; type=none drops one."
_FLAGS = {
    "data": Annotated[
        str | None,
        _flag(
            "--data",
            "KIND",
            "What the table is: lifetimes, intervals, replacements, repair-log or wear; for a "
            "Nevada chart, period-returns or cumulative-returns.",
        ),
    ],
    "column": _column_flag(_COLUMN_HELP),
    "failed": Annotated[
        list[str] | None,
        _flag("--failed", "VALUE", "A status that means failed; repeat it for several."),
    ],
    "decimal": Annotated[str | None, _flag("--decimal", "MARK", "The decimal mark: . or ,")],
    "date_order": Annotated[str | None, _flag("--date-order", "ORDER", "dmy, mdy or ymd.")],
    "since": Annotated[
        str | None, _flag("--since", "WHEN", "When a log began: YYYY-MM-DD, an age, or first.")
    ],
    "as_of": Annotated[
        str | None, _flag("--as-of", "WHEN", "When the records end: YYYY-MM-DD, an age, or last.")
    ],
    "renewed": Annotated[
        list[str] | None,
        _flag("--renewed", "WORK", "Work that makes a system as new; start if all were new then."),
    ],
    "encoding": Annotated[str | None, _flag("--encoding", "NAME", "A code page, such as cp1251.")],
    "sheet": Annotated[str | None, _flag("--sheet", "NAME", "The workbook's sheet.")],
}
FOR_ANY_TABLE = ("column", "decimal", "encoding", "sheet")
FOR_RECORDS = tuple(_FLAGS)


def with_flags(*keywords: str, column_help: str = _COLUMN_HELP) -> Callable[[Command], Command]:
    """Give a command these flags. It gets their values in its parameter `how_to_read`."""
    flags = _FLAGS | {"column": _column_flag(column_help)}
    chosen = {keyword: (flags[keyword], None) for keyword in keywords}
    return flag_group("how_to_read", chosen, _as_keywords)


def _as_keywords(column: list[str] | None, **others: Any) -> HowToRead:
    return {"column": split_assignments("--column", column), **others}
