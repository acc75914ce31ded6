"""Read any table into a Sheet, and match its columns to roles by name.

Every table of records goes through `read_sheet`. A role is what a column means to the
caller, such as "time" or "event". `ReadOptions` holds what the user says where the table is
ambiguous.
"""

import datetime
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self, SupportsInt, TypeAlias, cast

from relopt.arguments import argument
from relopt.errors import InputError, at, quote, unknown
from relopt.plurals import counted
from relopt.records.ambiguity_errors import Keywords, answer, question
from relopt.records.cells import (
    BRACKETS,
    as_text,
    folded,
    is_absent,
    is_date,
    is_number,
    is_numeric_date,
    spelled_out,
    time_unit,
)
from relopt.records.files import MAX_COLUMNS, MAX_ROWS, Cell, Row, read_grids
from relopt.records.header import are_units, find_header, value_places
from relopt.records.in_memory import as_cell, header_text, memory_table
from relopt.records.workbook import UNCOMPUTED

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

Table: TypeAlias = "str | PathLike[str] | pd.DataFrame | Mapping[str, ArrayLike]"
Source: TypeAlias = "Table | Sequence[Table] | ArrayLike"

# Kind of table -> the beginnings of the words by which a user may name it.
_KINDS = {
    "replacements": ("replac", "renew"),
    "intervals": ("interval", "inspect", "readout"),
    "repair-log": ("repair", "log", "recurr"),
    "wear": ("wear", "degrad", "reading"),
    "lifetimes": ("life", "live"),
    "period-returns": ("period",),
    "cumulative-returns": ("cumul",),
}


def tables_in(source: object) -> list[Source]:
    """Return the tables of a list of files or DataFrames, or else the source as the only one."""

    def is_table(item: object) -> bool:
        if isinstance(item, str):
            return bool(re.search(r"\.[A-Za-z]{2,4}$", item))
        return isinstance(item, PathLike | Mapping) or hasattr(item, "columns")

    if isinstance(source, list | tuple) and source and all(map(is_table, source)):
        return list(source)
    return [cast(Source, source)]


def _source_path(source: object) -> Path | None:
    """Return a table's file, or the first of several; None for a DataFrame or arrays."""
    first = tables_in(source)[0]
    return Path(first) if isinstance(first, str | PathLike) else None


def source_file(source: object) -> Path | None:
    """Return `_source_path` made absolute, so that it survives a change of directory."""
    path = _source_path(source)
    return path.absolute() if path else None


def in_source(source: object) -> at:
    """Return a context that names the table's file, if it has one, in any error."""
    path = _source_path(source)
    return at(file=str(path) if path else None)


def columns_argument(**headers: str) -> str:
    """Return the argument that gives these columns their roles, for a message."""
    return answer(column=headers)


def column_argument(role: str, header: str) -> str:
    """Return the argument that gives one column its role, for a message."""
    return answer(column={role: header})


def different_units(titles: Iterable[str]) -> InputError:
    """Return the error for columns whose units differ, since nothing is converted."""
    names = " and ".join(map(quote, titles))
    return InputError(f"the columns {names} are in different units; convert them to one")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The user's options for reading a table, which override whatever would be detected."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Role -> header, or "none" to go without that column."""
    decimal: str | None = None
    date_order: str | None = None
    as_of: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    data: str | None = None
    """What the table is: one of `_KINDS`."""
    failed: tuple[str, ...] = ()
    """The values of the status column that mean failed."""
    since: str | None = None
    """When a log's observation began: a date, an age, or "first" for each system's first row."""
    renewed: tuple[str, ...] = ()
    """The kinds of work in a log that make a system as new; "start" for the start of watching."""

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in (".", ","):
            raise InputError(f"{argument('decimal')} takes . or , but is {quote(self.decimal)}")

    @classmethod
    def of(
        cls,
        *,
        column: Mapping[str, Hashable] | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
        as_of: str | float | datetime.date | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        data: str | None = None,
        failed: object = None,
        since: str | float | datetime.date | None = None,
        renewed: object = None,
    ) -> Self:
        """Build from the public functions' keywords. A header of None drops its role."""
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
            renewed=_value_texts(renewed),
            **texts,
        )

    def answered(self, keywords: Keywords) -> Self:
        """Return these options with an answer's keywords added."""
        given = vars(self.of(**keywords)) | {"columns": self.columns | keywords.get("column", {})}
        return replace(self, **{name: value for name, value in given.items() if value})


def _kind_named(text: str) -> str:
    words = re.findall("[a-z]+", text.casefold())
    for kind, beginnings in _KINDS.items():
        if any(word.startswith(beginnings) for word in words):
            return kind
    raise unknown(f"kind of {argument('data')}", text, _KINDS)


def _value_texts(values: object) -> tuple[str, ...]:
    """Return one value or several, each as a file would spell it."""
    if values is None:
        return ()
    several = isinstance(values, Iterable) and not isinstance(values, str)
    cells = map(as_cell, cast(Iterable[object], values) if several else [values])
    return tuple(map(as_text, cells))


def _date_text(date: object) -> str | None:
    if date is None:
        return None
    cell = as_cell(date)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat().removesuffix("T00:00:00")
    return as_text(cell)


# So many distinct values decide whether a column holds numbers or dates.
_VALUES_SAMPLED = 200
_UNITS = {
    "hours": "h hr hrs hour",
    "days": "d day",
    "weeks": "week",
    "months": "month",
    "years": "year yr yrs",
    "minutes": "min",
    "seconds": "s sec",
    "km": "",
    "miles": "",
    "cycles": "",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in [unit, *words.split()]}
_UNIT_ENDING = re.compile(rf" (?:in )?({'|'.join(_UNIT_OF)})$")
_DATE_HEADER = re.compile(
    r"\b(date|datetime|datum|fecha|act(ual )?(finish|start)|reported|completed)\b"
    r"(?! (hours|hrs|cycles|km|miles))|[a-z]{3}dat(e|um)$"
)
_TOTALS = re.compile(
    r"(grand |sub)?totals?( [a-z ]+)?:?|(sum|summe|gesamt|mean|average|median|mtbf|mttf"
    r"|st(d|andard)?\.? ?dev[a-z]*\.?):?",
    re.I,
)

# Role -> the headers that mean it, besides the role's own name.
Roles = Mapping[str, Collection[str]]
# Given the roles that a header names, says what it still lacks.
Missing = Callable[[Collection[str]], str | None]


@dataclass(frozen=True)
class Sheet:
    """A user's table, with the role of each column that has one."""

    header: list[str]
    rows: list[Row]
    positions: dict[str, int]
    """Role -> the index of its column."""
    delimiter: str | None
    reading: ReadOptions
    notes: list[str]
    faults: dict[int, str]
    """Index in `rows` -> what is wrong with that row. Reading a column adds to it."""
    rows_read: int
    """How many rows the user's table has, however they were since split."""
    lack: str | None = None
    """A message that names the required roles that no header matched; None if all did."""
    answers: dict[int, Sequence[str]] = field(default_factory=dict)
    """Index in `rows` -> the arguments that would each mend its fault."""
    one_of_several: str | None = None
    """Its name, if other tables are read with it: the user's options may then be for those."""
    caption: str = ""
    """The text above the header, and the name of a workbook's sheet."""
    _columns: dict[int, list[Cell]] = field(default_factory=dict, init=False, repr=False)
    _distinct: dict[int, list[Cell]] = field(default_factory=dict, init=False, repr=False)

    def __contains__(self, role: str) -> bool:
        return role in self.positions

    def afresh(self, reading: ReadOptions) -> Self:
        """Return a copy with no roles, to be read with these options."""
        notes, faults = list(self.notes), dict(self.faults)
        copy = replace(self, reading=reading, positions={}, notes=notes, faults=faults, answers={})
        copy._columns.update(self._columns)
        copy._distinct.update(self._distinct)
        return copy

    def without(self, rows: Collection[int]) -> Self:
        """Return a copy that lacks the rows with these indices."""
        kept = [index for index in range(len(self.rows)) if index not in rows]
        faults = {new: self.faults[old] for new, old in enumerate(kept) if old in self.faults}
        answers = {new: self.answers[old] for new, old in enumerate(kept) if old in self.answers}
        return replace(self, rows=[self.rows[i] for i in kept], faults=faults, answers=answers)

    def title(self, role: str) -> str:
        return self.header[self.positions[role]]

    def cells(self, role: str) -> list[Cell]:
        return self.column(self.positions[role])

    def column(self, index: int) -> list[Cell]:
        if index not in self._columns:
            self._columns[index] = [row[index] if index < len(row) else "" for _, row in self.rows]
        return self._columns[index]

    def distinct(self, index: int) -> list[Cell]:
        """Return a column's distinct values, in the order in which they first appear."""
        if index not in self._distinct:
            self._distinct[index] = list(dict.fromkeys(self.column(index)))
        return self._distinct[index]

    def holds_numbers(self, index: int) -> bool:
        return self._mostly(index, is_number) and not self.holds_dates(index)

    def holds_dates(self, index: int) -> bool:
        name = folded(self.header[index])
        # "Hours to date" holds ages, which may be as large as Excel's numbers for dates.
        if _DATE_HEADER.search(name) and not ("to date" in name and time_unit(name)):
            return self._mostly(index, lambda cell: is_date(cell) or is_numeric_date(cell))
        return self._mostly(index, is_date)

    def _mostly(self, index: int, test: Callable[[Cell], bool]) -> bool:
        """Return True if over half of a column's distinct values pass, so a typo is allowed."""
        present = (cell for cell in self.distinct(index) if not is_absent(cell))
        sample = list(islice(present, _VALUES_SAMPLED))
        return 2 * sum(map(test, sample)) > len(sample)

    def is_open(self, role: str) -> bool:
        """Return True if the role has no column yet, and the user has not ruled it out."""
        return role not in self.positions and role not in self.reading.columns

    def is_given(self, role: str) -> bool:
        """Return True if the user named the role's column."""
        return role in self.positions and role in self.reading.columns

    def texts(self, role: str) -> list[str]:
        return [as_text(cell) for cell in self.cells(role)]

    def unit(self, role: str) -> str | None:
        """Return the unit that a header gives, in brackets or as its last word."""
        if bracket := BRACKETS.search(self.title(role)):
            word = bracket[0][1:-1].strip().casefold()
            return _UNIT_OF.get(word, word)
        ending = _UNIT_ENDING.search(f" {folded(self.title(role))}")
        return _UNIT_OF[ending[1]] if ending else None

    def unit_words(self, role: str) -> frozenset[str]:
        """Return the units named anywhere in a header, as hours are in "Rate (1/h)"."""
        words = spelled_out(self.title(role)).split()
        return frozenset(_UNIT_OF[word] for word in words if word in _UNIT_OF)

    def check_same_unit(self, *roles: str, any_unit: bool = False) -> None:
        """Refuse columns whose headers differ in unit, since nothing is converted."""
        units = {role: self.unit(role) for role in roles if role in self}
        stated = {
            u: self.title(role) for role, u in units.items() if u in _UNITS or (u and any_unit)
        }
        if len(stated) > 1:
            raise different_units(stated.values())

    def unused(self) -> dict[int, str]:
        """Return index -> header for each column that has no role."""
        used = set(self.positions.values())
        return {index: name for index, name in enumerate(self.header) if index not in used}

    def unused_numbers(self) -> dict[int, str]:
        return {index: name for index, name in self.unused().items() if self.holds_numbers(index)}

    def where(self, index: int, role: str) -> str:
        return f"row {self.rows[index][0]!r}, column {quote(self.title(role))}"

    def fault(self, index: SupportsInt, role: str, reason: str) -> None:
        """Record what is wrong with a row, unless it has a fault already."""
        self.faults.setdefault(int(index), f"{self.where(int(index), role)}: {reason}")

    def refuse_faults(self, rows: Iterable[int] | None = None) -> None:
        """Raise the first fault among these rows, or among all."""
        if bad := sorted(self.faults if rows is None else (r for r in rows if r in self.faults)):
            others = counted(len(bad) - 1, "more row has a fault", "more rows have faults")
            more = f" ({others})" if len(bad) > 1 else ""
            with at(file=self.one_of_several):
                raise question(self.faults[bad[0]] + more, self.answers.get(bad[0], ()))

    def reading_notes(self) -> list[str]:
        """Return the sentences that tell the user how the table was read."""
        used = ", ".join(f"{role} = {quote(self.title(role))}" for role in self.positions)
        ignored = ", ".join(quote(name) for name in self.unused().values() if name)
        return [f"Columns: {used}" + (f"; ignored: {ignored}." if ignored else "."), *self.notes]


def read_sheet(
    source: Source,
    roles: Roles,
    *,
    missing: Missing,
    reading: ReadOptions,
    narrow: Callable[[Collection[str]], Roles] | None = None,
) -> Sheet:
    """Read a file, a DataFrame, a mapping of columns, or a Series or list of times.

    `missing` is given the roles that a header names, and says what it still lacks.
    Where `roles` covers several kinds of table, `narrow` picks the roles of the kind found.
    If it picks none, the columns are left for the caller to tell apart by their contents.
    """
    for role in reading.columns:
        if role not in roles:
            raise unknown("column role", role, roles)
    with in_source(source):
        durations: Collection[int] = ()
        if path := _source_path(source):
            sheet = _from_file(path, roles, missing, reading)
        else:
            sheet, durations = _from_memory(source, roles, reading)
        found = matching_columns(sheet.header, roles, sheet.reading)
        for role, given in reading.columns.items():
            if role not in found and given.casefold() != "none":
                raise unknown("column", given, sheet.header)
        if (lack := missing(found)) is not None:
            names = ", ".join(map(quote, sheet.header[:12]))
            sheet = replace(sheet, lack=f"{lack}; the header seems to be {names}")
        roles = narrow(found) if narrow else roles
        if roles and sheet.lack:
            raise InputError(sheet.lack)
        for role, places in matching_columns(sheet.header, roles, sheet.reading).items():
            sheet.positions[role] = only_column(sheet, role, places)
        for position in durations:
            if any(position in places for places in found.values()):
                raise InputError(
                    f"column {quote(sheet.header[position])} holds timedeltas; turn them into "
                    "numbers in the unit that you want, as by dividing by "
                    'numpy.timedelta64(1, "h")'
                )
        _refuse_uncomputed(sheet, {place for places in found.values() for place in places})
        sheet.faults.update(_row_faults(sheet))
        return sheet


def _from_file(path: Path, roles: Roles, missing: Missing, reading: ReadOptions) -> Sheet:
    grids = read_grids(path, encoding=reading.encoding, sheet=reading.sheet)
    grid, start, has_header = find_header(
        grids,
        lambda names: matching_columns(names, roles, reading),
        missing,
        decimal=reading.decimal,
    )
    # A table copied from a chat or a README ends in a code fence.
    rows = [row for row in grid.rows()[start:] if row[1] != ["```"]]
    if has_header:
        header = [as_text(cell) for cell in rows.pop(0)[1]]
    else:
        header = [f"column {place + 1}" for place in range(max(len(row) for _, row in rows))]
    if has_header and len(rows) > 1 and are_units(rows[0][1], rows[1][1]):
        units = [as_text(cell).strip("()[]-") for cell in rows.pop(0)[1]]
        pairs = zip_longest(header, units, fillvalue="")
        header = [f"{name} ({unit})" if unit else name for name, unit in pairs]
    if grid.delimiter == ",":
        _rejoin_remarks(rows, len(header))
    if len(rows) + start >= MAX_ROWS or len(header) > MAX_COLUMNS:
        raise InputError(f"is over the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns")
    if not rows:
        raise InputError("has a header but no rows")
    notes = list(grid.notes)
    if grid.sheet and len(grids) > 1:
        notes.append(f"Sheet {quote(grid.sheet)}.")
    if start:
        first = "header" if has_header else "table"
        notes.append(f"Skipped {counted(start, 'row')} above the {first}.")
    if not has_header:
        notes.append("There is no header, so the first row is data.")
    above = [as_text(cell) for _, cells in grid.rows(start + 1)[:start] for cell in cells]
    caption = " ".join([grid.sheet or "", *above])
    return Sheet(header, rows, {}, grid.delimiter, reading, notes, {}, len(rows), caption=caption)


def _rejoin_remarks(rows: list[Row], width: int) -> None:
    """Mend the rows whose last cell, a remark, was split at its commas.

    Their numbers must lie in the same columns as a whole row's, or else a number was split.
    """
    wide = [row for row in rows if len(row[1]) > width]
    whole = (row for row in rows if len(row[1]) <= width)
    usual = [value_places(row) for row in islice(whole, _VALUES_SAMPLED)] if wide else []
    if width < 2 or any(width - 1 in places for places in usual):
        return
    for label, cells in wide:
        if value_places((label, cells[:width])) in usual and cells[width - 1] != "":
            cells[width - 1 :] = [", ".join(map(as_text, cells[width - 1 :]))]


def _from_memory(source: object, roles: Roles, reading: ReadOptions) -> tuple[Sheet, set[int]]:
    """Return the Sheet of a Python object, and the columns that hold timedeltas."""
    table = memory_table(source)
    found = matching_columns(table.header, roles, reading)
    name = table.lone_column
    has_role = any(table.header[place] == name for places in found.values() for place in places)
    if name is not None and "time" in roles and not has_role:
        if "time" in found:
            raise InputError(
                f"the Series' index reads as the times, so what is {quote(name)}? "
                f"Give it a role, as in {column_argument('count', name)}"
            )
        # A Series of times may have any name.
        reading = replace(reading, columns={**reading.columns, "time": name})
    sheet = Sheet(table.header, table.rows, {}, None, reading, table.notes, {}, len(table.rows))
    return sheet, table.durations


def matching_columns(
    header: Sequence[str], roles: Roles, reading: ReadOptions
) -> dict[str, list[int]]:
    """Return for each role the columns whose headers match it most exactly.

    The user's own choices come first. For the other roles, the role's exact name beats that name in
    another case or with a unit, which beats an alias.
    """
    names = [folded(name) for name in header]
    bare = [_UNIT_ENDING.sub("", name) for name in names]
    matches = {}
    for role, given in reading.columns.items():
        exact = [i for i, name in enumerate(header) if name == given]
        loose = [i for i, name in enumerate(header) if name.casefold() == given.casefold()]
        matches[role] = (
            exact or loose or [i for i, name in enumerate(names) if name == folded(given)]
        )
    taken = {index for found in matches.values() for index in found}
    free = [index for index in range(len(header)) if index not in taken]
    for role in roles.keys() - reading.columns.keys():
        own = role.casefold()
        matches[role] = (
            [i for i in free if header[i] == role]
            or [i for i in free if header[i] not in roles and folded(own) in (names[i], bare[i])]
            or [i for i in free if names[i] in roles[role] or bare[i] in roles[role]]
        )
    return {role: matches[role] for role in roles if matches[role]}


def only_column(sheet: Sheet, role: str, places: Sequence[int]) -> int:
    """Return the one candidate for a role; with several, ask the user to choose."""
    if len(places) > 1:
        names = [sheet.header[place] for place in places]
        raise question(
            f"the columns {' and '.join(map(quote, names))} could each be {role}; "
            f"choose with {column_argument(role, 'NAME')}",
            [column_argument(role, name) for name in names if names.count(name) == 1],
        )
    return places[0]


def without_totals(sheet: Sheet) -> Sheet:
    """Drop the totals below a table: last rows with numbers and no word but Total or the like."""
    end = len(sheet.rows)
    while end > 1:
        words = [c for c in sheet.rows[end - 1][1] if not is_absent(c) and not is_number(c)]
        if len(words) != 1 or end - 1 not in sheet.faults or not _TOTALS.fullmatch(str(words[0])):
            break
        end -= 1
    if end == len(sheet.rows):
        return sheet
    sheet.notes.append(f"Skipped {counted(len(sheet.rows) - end, 'row')} of totals.")
    return sheet.without(range(end, len(sheet.rows)))


def _refuse_uncomputed(sheet: Sheet, places: Collection[int]) -> None:
    """Refuse a formula with no value in these columns. In others it does no harm."""
    for place in sorted(places) if sheet.delimiter is None else ():
        if UNCOMPUTED in sheet.distinct(place):
            row = next(row for row, cells in sheet.rows if cells[place : place + 1] == [UNCOMPUTED])
            raise InputError(
                f"row {row!r}, column {quote(sheet.header[place])} has a formula that was never "
                "computed; open the workbook and save it again"
            )


def _row_faults(sheet: Sheet) -> dict[int, str]:
    """Find the rows that are wider than the header, or are totals."""
    width = len(sheet.header)
    firsts = (cell for place in range(min(2, width)) for cell in sheet.distinct(place))
    # The comparison with "9" spares most numbers the regular expression.
    totals = {c for c in firsts if isinstance(c, str) and c[:1] > "9" and _TOTALS.fullmatch(c)}
    faults = {}
    for index, (number, cells) in enumerate(sheet.rows):
        if len(cells) > width:
            faults[index] = (
                f"row {number!r} has {len(cells)} cells and the header has {width}; "
                "give each column a header, and put quotes around a number with a comma in it"
            )
        elif totals and not totals.isdisjoint(cells[:2]):
            faults[index] = f"row {number!r} looks like a total and not a record; delete it"
    return faults
