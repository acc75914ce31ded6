"""Where a user's table comes from, and what the user says about how to read it."""

import datetime
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeAlias, cast

from relopt.arguments import argument
from relopt.errors import InputError, at, unknown
from relopt.records.in_memory import as_cell, header_text

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame | Mapping[str, ArrayLike] | ArrayLike"

_KINDS = {
    "intervals": ("interval", "inspect", "readout"),
    "repair-log": ("repair", "log", "recurr"),
    "wear": ("wear", "degrad", "reading"),
    "lifetimes": ("life", "live"),
}


def source_path(source: object) -> Path | None:
    """The file that a table comes from; None for a DataFrame or arrays."""
    return Path(source) if isinstance(source, str | PathLike) else None


def source_file(source: object) -> Path | None:
    """The same for a result to keep: it stays right when the working directory changes."""
    path = source_path(source)
    return path.absolute() if path else None


def in_source(source: object) -> at:
    """In a `with` block: name the table's file, if it has one, in any error."""
    path = source_path(source)
    return at(file=str(path) if path else None)


def columns_argument(**headers: str) -> str:
    """How the caller would give several columns their roles."""
    return argument("column", headers)


def column_argument(role: str, header: str) -> str:
    """How the caller would give a column its role, for use in a message."""
    return argument("column", {role: header})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can say about a table where the table itself does not."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Role -> header, or "none" to go without that column."""
    decimal: str | None = None
    date_order: str | None = None
    as_of: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    data: str | None = None
    """What the table is: lifetimes, intervals, repair-log or wear."""
    failed: tuple[str, ...] = ()
    """The values of the status column that mean failed."""
    since: str | None = None
    """The date on which a repair log's watch began."""

    @classmethod
    def of(
        cls,
        *,
        column: Mapping[str, Hashable] | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
        as_of: str | datetime.date | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        data: str | None = None,
        failed: object = None,
        since: str | datetime.date | None = None,
    ) -> Self:
        """From the keywords of the public functions. A header of None drops its role."""
        if column is not None and not isinstance(column, Mapping):
            example = column_argument("time", "Hours")
            raise InputError(f"{argument('column')} maps roles to headers, as in {example}")
        texts = {"decimal": decimal, "date_order": date_order, "encoding": encoding, "sheet": sheet}
        for keyword, text in {**texts, "data": data}.items():
            if text is not None and not isinstance(text, str):
                raise InputError(f"{argument(keyword)} must be text, but is {text!r}")
        columns = {
            str(role): "none" if header is None else header_text(header)
            for role, header in (column or {}).items()
        }
        return cls(
            columns=columns,
            as_of=_date_text(as_of),
            since=_date_text(since),
            data=None if data is None else _kind_named(data),
            failed=_value_texts(failed),
            **texts,
        )


def _kind_named(text: str) -> str:
    words = re.findall("[a-z]+", text.casefold())
    for kind, beginnings in _KINDS.items():
        if any(word.startswith(beginnings) for word in words):
            return kind
    raise unknown(f"kind of {argument('data')}", text, _KINDS)


def _value_texts(values: object) -> tuple[str, ...]:
    """One value or several, each as a file would spell it."""
    if values is None:
        return ()
    several = isinstance(values, Iterable) and not isinstance(values, str)
    cells = map(as_cell, cast(Iterable[object], values) if several else [values])
    return tuple(repr(c).removesuffix(".0") if isinstance(c, float) else str(c) for c in cells)


def _date_text(date: object) -> str | None:
    if date is None:
        return None
    cell = as_cell(date)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat().removesuffix("T00:00:00")
    return str(date)
