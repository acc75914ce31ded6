"""The one reader for users' tables: it finds the header, and knows each column by its role."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, SupportsInt

from relopt.arguments import argument
from relopt.errors import InputError, quote, unknown
from relopt.records.grid import MAX_COLUMNS, MAX_ROWS, Cell, Grid, Row, read_grids
from relopt.records.memory import held_table
from relopt.records.source import Reading as Reading
from relopt.records.source import Source, column_argument, in_source, source_path

_ROWS_SEARCHED = 60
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
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_TOTALS = re.compile(
    r"(grand |sub)?totals?( [a-z ]+)?:?|(sum|summe|gesamt|mean|average|median|mtbf|mttf):?", re.I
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
    reading: Reading
    notes: list[str]
    faults: dict[int, str]
    """Index in `rows` -> what is wrong with that row. Reading a column adds to it."""

    def __contains__(self, role: str) -> bool:
        return role in self.positions

    def title(self, role: str) -> str:
        return self.header[self.positions[role]]

    def cells(self, role: str) -> list[Cell]:
        return self.column(self.positions[role])

    def column(self, index: int) -> list[Cell]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def texts(self, role: str) -> list[str]:
        return [as_text(cell) for cell in self.cells(role)]

    def unit(self, role: str) -> str | None:
        """The unit that a header gives, in brackets or as its last word."""
        if bracket := _BRACKETS.search(self.title(role)):
            word = bracket[0][1:-1].strip().casefold()
            return _UNIT_OF.get(word, word)
        ending = _UNIT_ENDING.search(f" {folded(self.title(role))}")
        return _UNIT_OF[ending[1]] if ending else None

    def check_same_unit(self, *roles: str, any_unit: bool = False) -> None:
        """Nothing is converted, so columns that are used together must not differ in unit."""
        units = {role: self.unit(role) for role in roles if role in self}
        stated = {
            u: self.title(role) for role, u in units.items() if u in _UNITS or (u and any_unit)
        }
        if len(stated) > 1:
            names = " and ".join(map(quote, stated.values()))
            raise InputError(f"the columns {names} are in different units; convert them to one")

    def unused(self) -> dict[int, str]:
        used = set(self.positions.values())
        return {index: name for index, name in enumerate(self.header) if index not in used}

    def where(self, index: int, role: str) -> str:
        return f"row {self.rows[index][0]!r}, column {quote(self.title(role))}"

    def fault(self, index: SupportsInt, role: str, reason: str) -> None:
        self.faults.setdefault(int(index), f"{self.where(int(index), role)}: {reason}")

    def refuse_faults(self, rows: Iterable[int] | None = None) -> None:
        """Raise the first fault among these rows, or among all."""
        if bad := sorted(self.faults if rows is None else (r for r in rows if r in self.faults)):
            more = f" ({len(bad) - 1:,} more row(s) have faults)" if len(bad) > 1 else ""
            raise InputError(self.faults[bad[0]] + more)

    def account(self) -> list[str]:
        """How the file was read."""
        used = ", ".join(f"{role} = {quote(self.title(role))}" for role in self.positions)
        ignored = ", ".join(quote(name) for name in self.unused().values() if name)
        return [f"Columns: {used}" + (f"; ignored: {ignored}." if ignored else "."), *self.notes]


def phrases(text: str) -> frozenset[str]:
    return frozenset(phrase.strip() for phrase in text.split(","))


def as_text(cell: Cell) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def folded(text: str) -> str:
    """Lower-case words, without accents, punctuation or anything in brackets."""
    text = _BRACKETS.sub(" ", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200]))
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def read_sheet(
    source: Source,
    roles: Roles,
    *,
    missing: Missing,
    reading: Reading,
    narrow: Callable[[Collection[str]], Roles] | None = None,
) -> Sheet:
    """Read a file, a DataFrame, a mapping of columns, or a Series or list of times.

    `missing` is given the roles that a header names, and says what it still lacks.
    Where `roles` covers several kinds of table, `narrow` picks the roles of the kind found.
    """
    for role in reading.columns:
        if role not in roles:
            raise unknown("column role", role, roles)
    if reading.decimal not in (None, ".", ","):
        given = quote(reading.decimal or "")
        raise InputError(f"{argument('decimal')} takes . or , but is {given}")
    with in_source(source):
        durations: Collection[int] = ()
        if path := source_path(source):
            sheet = _from_file(path, roles, missing, reading)
        else:
            sheet, durations = _from_memory(source, roles, missing, reading)
        if narrow:
            roles = narrow(_matches(sheet.header, roles, sheet.reading))
        sheet.positions.update(_positions(sheet.header, roles, sheet.reading))
        for role, position in sheet.positions.items():
            if position in durations:
                raise InputError(
                    f"column {quote(sheet.title(role))} holds timedeltas; turn them into numbers "
                    'in the unit that you want, as by dividing by numpy.timedelta64(1, "h")'
                )
        sheet.faults.update(_row_faults(sheet.rows, len(sheet.header)))
        return sheet


def _from_file(path: Path, roles: Roles, missing: Missing, reading: Reading) -> Sheet:
    grids = read_grids(path, encoding=reading.encoding, sheet=reading.sheet)
    grid, start = _find_header(grids, roles, missing, reading)
    (_, header_cells), *rows = grid.rows()[start:]
    if len(rows) + start >= MAX_ROWS or len(header_cells) > MAX_COLUMNS:
        raise InputError(f"is over the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns")
    if not rows:
        raise InputError("has a header but no rows")
    notes = list(grid.notes)
    if grid.sheet and len(grids) > 1:
        notes.append(f"Sheet {quote(grid.sheet)}.")
    if start:
        notes.append(f"Skipped {start} row(s) above the header.")
    return Sheet(list(map(as_text, header_cells)), rows, {}, grid.delimiter, reading, notes, {})


def _from_memory(
    source: object, roles: Roles, missing: Missing, reading: Reading
) -> tuple[Sheet, set[int]]:
    """The table, and which of its columns hold timedeltas."""
    table = held_table(source)
    found = _matches(table.header, roles, reading)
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
        found = _matches(table.header, roles, reading)
    _check_header(table.header, found, missing, reading)
    return Sheet(table.header, table.rows, {}, None, reading, table.notes, {}), table.durations


def _matches(header: Sequence[str], roles: Roles, reading: Reading) -> dict[str, list[int]]:
    """For each role, the columns that name it most exactly."""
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


class _Candidate(NamedTuple):
    """A row that may be the header."""

    grid: Grid
    place: int
    header: list[str]
    found: dict[str, list[int]]
    usable: bool

    def merit(self) -> tuple[bool, int, int, int]:
        """The most roles; of equals the widest, since a title has one cell; then the first."""
        return self.usable, len(self.found), sum(map(bool, self.header)), -self.place


def _find_header(
    grids: Sequence[Grid], roles: Roles, missing: Missing, reading: Reading
) -> tuple[Grid, int]:
    candidates = []
    for grid in grids:
        with suppress(InputError):  # the wrong delimiter; the right one's fault shows later
            for place, (_, cells) in enumerate(grid.rows(_ROWS_SEARCHED)):
                header = [as_text(cell) for cell in cells[:MAX_COLUMNS]]
                found = _matches(header, roles, reading)
                candidates.append(_Candidate(grid, place, header, found, missing(found) is None))
    if not candidates:
        for grid in grids:
            grid.rows(_ROWS_SEARCHED)
        raise InputError("is empty")
    best = max(candidates, key=_Candidate.merit)
    _check_header(best.header, best.found, missing, reading)
    sheets = {row.grid.sheet: None for row in candidates if row.usable and row.grid.sheet}
    if len(sheets) > 1:
        names = ", ".join(map(quote, sheets))
        raise InputError(f"has data on the sheets {names}; name one with {argument('sheet')}")
    return best.grid, best.place


def _check_header(
    header: Sequence[str], found: Collection[str], missing: Missing, reading: Reading
) -> None:
    for role, given in reading.columns.items():
        if role not in found and given.casefold() != "none":
            raise unknown("column", given, header)
    if (lack := missing(found)) is not None:
        raise InputError(f"{lack}; the header seems to be {', '.join(map(quote, header[:12]))}")


def _positions(header: Sequence[str], roles: Roles, reading: Reading) -> dict[str, int]:
    matches = _matches(header, roles, reading)
    for role, found in matches.items():
        if len(found) > 1:
            names = " and ".join(quote(header[index]) for index in found)
            raise InputError(
                f"the columns {names} could each be {role}; "
                f"choose with {column_argument(role, 'NAME')}"
            )
    return {role: found[0] for role, found in matches.items()}


def _row_faults(rows: Sequence[Row], width: int) -> dict[int, str]:
    faults = {}
    for index, (number, cells) in enumerate(rows):
        if len(cells) > width:
            faults[index] = (
                f"row {number!r} has {len(cells)} cells and the header has {width}; "
                "give each column a header, and put quotes around a number with a comma in it"
            )
        elif any(isinstance(cell, str) and _TOTALS.fullmatch(cell) for cell in cells[:2]):
            faults[index] = f"row {number!r} looks like a total and not a record; delete it"
    return faults
