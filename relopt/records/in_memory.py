"""Convert a DataFrame, a Series or arrays to the rows of cells that a file would give."""

import datetime
import math
import sys
from collections.abc import Collection, Hashable, Mapping, Sequence, Set, Sized
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.records.files import Cell, Row, RowLabel, clean

if TYPE_CHECKING:
    import pandas as pd

_KINDS = "a path, a pandas DataFrame, a mapping of columns, or a list of times"


@dataclass(frozen=True)
class MemoryTable:
    """A table that was given as a Python object, so that its header is known."""

    header: list[str]
    rows: list[Row]
    durations: set[int]
    """The columns that hold timedeltas, which have no unit of the user's choosing."""
    notes: list[str] = field(default_factory=list)
    lone_column: str | None = None
    """The header of the values, where they were given as one Series or list."""


def memory_table(source: object) -> MemoryTable:
    """Return the cells of a DataFrame, a Series, a mapping of columns, or one array."""
    if _is_frame(source):
        return _from_frame(source)
    if _is_series(source):
        name = "values" if source.name is None else header_text(source.name)
        columns = [*_index_columns(source.index, [name]), (name, _values(source, name))]
        return _table(columns, list(source.index), lone_column=name)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return _from_mapping({name: source[name] for name in source.dtype.names})
    if isinstance(source, Mapping):
        return _from_mapping(source)
    if _is_scalar(source):
        raise InputError(f"expected {_KINDS}, but got {type(source).__name__}")
    values = _values(source, "time")
    return _table([("time", values)], range(len(values)), lone_column="time")


def header_text(name: Hashable) -> str:
    """Return a column's label as text. The levels of a MultiIndex are joined by spaces."""
    if not isinstance(name, tuple):
        return clean(str(name))
    levels = [clean(str(level)) for level in name if not _is_blank(level)]
    return " ".join(level for level in levels if level and not level.startswith("Unnamed: "))


def as_cell(value: object) -> Cell:
    """Convert a value to a spreadsheet's number, date or text, and a missing one to ""."""
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, str):
        return clean(str(value))
    if _is_blank(value):
        return ""
    if isinstance(value, bool | np.bool_ | np.timedelta64):
        return str(value)
    if isinstance(value, int | Real | Decimal):
        try:
            return float(value)
        except OverflowError:
            return math.inf
    if isinstance(value, np.datetime64):
        return as_cell(value.astype("datetime64[us]").item())
    if isinstance(value, datetime.datetime):
        # A plain datetime, since arithmetic on a pandas Timestamp has a narrower range.
        return datetime.datetime.combine(value.date(), value.timetz())
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    return clean(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def _from_frame(frame: "pd.DataFrame") -> MemoryTable:
    names = [header_text(name) for name in frame.columns]
    notes = []
    # A file's blank lines are skipped too. In a lone column a gap is a missing value.
    if len(names) > 1 and (blank := frame.isna().all(axis="columns").to_numpy()).any():
        indexed = any(name is not None for name in frame.index.names)
        if not indexed:
            frame = frame[~blank]
            notes.append(f"Skipped {counted(blank.sum(), 'empty row')}.")
    columns = [(name, _values(frame.iloc[:, place], name)) for place, name in enumerate(names)]
    return _table([*_index_columns(frame.index, names), *columns], list(frame.index), notes=notes)


def _index_columns(index: "pd.Index[Any]", taken: Collection[str]) -> list[tuple[str, list[Any]]]:
    """Return the named levels of an index as columns, except those already `taken`."""
    return [
        (header_text(name), list(index.get_level_values(level)))
        for level, name in enumerate(index.names)
        if name is not None and header_text(name) not in taken
    ]


def _from_mapping(source: Mapping[Any, object]) -> MemoryTable:
    given = [(header_text(name), values) for name, values in source.items() if values is not None]
    arrays = {name: _values(values, name) for name, values in given if not _is_scalar(values)}
    lengths = {len(values) for values in arrays.values()}
    if len(lengths) > 1:
        sizes = ", ".join(f"{quote(name)} has {len(values):,}" for name, values in arrays.items())
        raise InputError(f"the columns differ in length: {sizes}")
    length = lengths.pop() if lengths else 1
    indexes = [values.index for _, values in given if _is_series(values)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(
            "the Series have different indexes, so their rows may not belong together; "
            "put them in one DataFrame, or pass .to_numpy() of each to pair them by position"
        )
    columns = [
        (name, arrays[name] if name in arrays else [_item(values)] * length)
        for name, values in given
    ]
    return _table(columns, list(indexes[0]) if indexes else range(length))


def _table(
    columns: Sequence[tuple[str, list[Any]]],
    labels: Sequence[Hashable],
    *,
    notes: Sequence[str] = (),
    lone_column: str | None = None,
) -> MemoryTable:
    if not columns or not labels:
        raise InputError("the table has no rows")
    cells = zip(*([as_cell(value) for value in values] for _, values in columns), strict=True)
    rows = [(_row_label(label), list(row)) for label, row in zip(labels, cells, strict=True)]
    durations = {
        place
        for place, (_, values) in enumerate(columns)
        if any(issubclass(kind, datetime.timedelta | np.timedelta64) for kind in _types(values))
    }
    return MemoryTable([name for name, _ in columns], rows, durations, list(notes), lone_column)


def _types(values: list[Any]) -> set[type]:
    return set(map(type, values))


def _values(column: Any, name: str) -> list[Any]:
    """Return a column as a list; refuse anything but one value for each row."""
    if isinstance(column, Set | Mapping):
        raise InputError(f"{quote(name)} must be a list or an array, not a {type(column).__name__}")
    values = list(column) if getattr(column, "ndim", 1) == 1 else None
    one_of_each_type = {type(value): value for value in values or []}.values()
    # A DataFrame's cell may hold anything, and matters only if its column is read.
    if values is None or not (_is_series(column) or all(map(_is_scalar, one_of_each_type))):
        raise InputError(
            f"{quote(name)} must have one value for each row; for several columns, give a "
            "DataFrame or a mapping from their names to their values"
        )
    return values


def _row_label(label: Hashable) -> RowLabel:
    if isinstance(label, tuple):
        return ", ".join(map(str, label))
    return int(label) if isinstance(label, int | Integral) else str(label)


def _is_blank(value: object) -> bool:
    if isinstance(value, float | np.floating | Decimal):
        return math.isnan(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    if value is None or value is np.ma.masked:
        return True
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def _is_scalar(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0
    return isinstance(value, str | bytes) or not isinstance(value, Sized)


def _item(scalar: object) -> object:
    return scalar[()] if isinstance(scalar, np.ndarray) else scalar


# Whoever holds a pandas object has imported pandas, so these two need not.
def _is_frame(value: object) -> TypeGuard["pd.DataFrame"]:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def _is_series(value: object) -> TypeGuard["pd.Series[Any]"]:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].Series)
