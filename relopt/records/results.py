"""Read a table of optimizers' results, which has a row for each run."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from relopt.errors import InputError, quote
from relopt.records.cells import as_text, is_absent, name_key
from relopt.records.numbers import read_bounds, read_numbers
from relopt.records.sheet import ReadOptions, Sheet, Source, read_sheet

_REQUIRED = ("problem", "optimizer", "run", "value")
_ROLES = {
    "problem": ("function",),
    "optimizer": ("optimiser", "algorithm", "method"),
    "run": ("trial", "replicate"),
    "value": ("objective", "fitness"),
    "evaluations": ("evals", "nfe", "nfev"),
    "feasible": (),
    "goal": ("direction", "sense"),
}
_IS_FEASIBLE = dict.fromkeys(["1", "1.0", "true", "yes", "y"], True)
_IS_FEASIBLE |= dict.fromkeys(["0", "0.0", "false", "no", "n"], False)
_MAXIMIZES = {
    stem + ending: stem == "max"
    for stem in ("min", "max")
    for ending in ("", "imize", "imise", "imum")
}
# Whole numbers are exact in a double up to about here.
_LARGEST_COUNT = 1e15
_Meaning = TypeVar("_Meaning")


class ResultRow(NamedTuple):
    """What a row claims of one run. None stands for a blank cell or a missing column."""

    place: int
    """Its index in the sheet's rows."""
    problem: str
    optimizer: str
    run: int
    value: float
    """NaN if the run gave none."""
    evaluations: int
    """0 if not given."""
    feasible: bool | None
    maximize: bool | None


def read_results(source: Source, reading: ReadOptions) -> tuple[Sheet, list[ResultRow]]:
    """Return the sheet, whose other columns may hold variables, and its runs."""
    sheet = read_sheet(source, _ROLES, missing=_missing, reading=reading)
    if not sheet.rows:
        raise InputError("the table has no rows")
    columns = (
        _names(sheet, "problem"),
        _names(sheet, "optimizer"),
        _counts(sheet, "run", blank=None),
        read_bounds(sheet, "value").tolist(),
        _counts(sheet, "evaluations", blank=0),
        _words(sheet, "feasible", _IS_FEASIBLE, "true or false"),
        _words(sheet, "goal", _MAXIMIZES, "min or max"),
    )
    rows = [ResultRow(place, *cells) for place, cells in enumerate(zip(*columns, strict=True))]
    first_rows: dict[object, int] = {}
    for row in rows:
        if first_rows.setdefault((row.problem, row.optimizer, row.run), row.place) != row.place:
            pair = f"{quote(row.optimizer)} on {quote(row.problem)}"
            sheet.fault(row.place, "run", f"run {row.run} of {pair} is given twice")
    sheet.refuse_faults()
    return sheet, rows


def read_points(
    sheet: Sheet, rows: Sequence[ResultRow], variables: Sequence[str], choices: Collection[str]
) -> dict[int, list[float | str]]:
    """Return the point of each of these rows that has one, by its place. A choice is text."""
    columns: dict[str, list[float | str | None]] = {}
    unused = sheet.unused()
    # R and r may be two variables, so case is ignored only where the exact name is no header.
    loose = {title.casefold(): place for place, title in unused.items() if title not in variables}
    exact = {title: place for place, title in unused.items()}
    places = {name: exact.get(name, loose.get(name.casefold())) for name in variables}
    # A column can serve several problems, so its role is kept out of the caller's sheet.
    own = replace(sheet, positions={name: i for name, i in places.items() if i is not None})
    if not own.positions:
        return {}
    own = replace(own, rows=[sheet.rows[row.place] for row in rows], faults={}, answers={})
    for name in own.positions:
        if name in choices:
            columns[name] = [as_text(cell) or None for cell in own.cells(name)]
        else:
            columns[name] = [None if math.isnan(x) else x for x in read_bounds(own, name).tolist()]
    own.refuse_faults()
    points = {}
    for index, row in enumerate(rows):
        point = {name: x for name, cells in columns.items() if (x := cells[index]) is not None}
        if len(point) == len(variables):
            points[row.place] = [point[name] for name in variables]
        elif point:
            lacking = next(name for name in variables if name not in point)
            raise InputError(
                f"row {own.rows[index][0]!r} has only part of a point of {quote(row.problem)}: "
                f"it lacks {quote(lacking)}"
            )
    return points


def _missing(roles: Collection[str]) -> str | None:
    lacking = [role for role in _REQUIRED if role not in roles]
    return f"there is no column for the {', '.join(lacking)}" if lacking else None


def _names(sheet: Sheet, role: str) -> list[str]:
    names = sheet.texts(role)
    spellings: dict[str, str] = {}
    for place, name in enumerate(names):
        if not name:
            sheet.fault(place, role, f"is blank; name the {role} in every row")
        elif (first := spellings.setdefault(name_key(name), name)) != name:
            sheet.fault(place, role, f"{quote(name)} and {quote(first)} differ only in form")
    return names


def _counts(sheet: Sheet, role: str, *, blank: float | None) -> list[int]:
    if role not in sheet:
        return [0] * len(sheet.rows)
    counts = []
    for place, number in enumerate(read_numbers(sheet, role, blank=blank).tolist()):
        is_count = 0 <= number <= _LARGEST_COUNT and number.is_integer()
        if not is_count:
            sheet.fault(place, role, f"must be a whole number, 0 or more, but is {number:g}")
        counts.append(int(number) if is_count else 0)
    return counts


def _words(
    sheet: Sheet, role: str, meanings: Mapping[str, _Meaning], expected: str
) -> list[_Meaning | None]:
    if role not in sheet:
        return [None] * len(sheet.rows)
    found = [meanings.get(text.casefold()) for text in sheet.texts(role)]
    for place, cell in enumerate(sheet.cells(role)):
        if found[place] is None and not is_absent(cell):
            sheet.fault(place, role, f"must be {expected}, but is {quote(as_text(cell))}")
    return found
