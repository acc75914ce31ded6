"""Find the column that names each row's machine or specimen, and group the rows by it."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relopt.records.cells import as_text, spelled_out
from relopt.records.files import Cell
from relopt.records.sheet import Sheet

_LABEL = r"(id|number|num|no|nr|name|tag|code|ref|serial)"
_INDIVIDUAL = r"(system|sys|unit|serial|sn|s n|specimen|subject|vin|tag|tail|socket|position)"
_EQUIPMENT = (
    r"(asset|assetnum|equipment|equip|machine|engine|vehicle|truck|bus|car|aircraft|pump|motor"
    r"|compressor|turbine|generator|locomotive|device|item|sample|component|functional location)"
)
_NO_SYSTEM = re.compile(
    r"\b(order|wo|ticket|job|notification|row|record|obs|event|failure|repair|batch|lot|group"
    r"|subset|part|model|type|mode|test|site|plant|supplier|vendor|cause|problem)\b"
)
_WORK_ORDER = re.compile(r"\b(work ?orders?|wo|wonum|order|ticket|job|notification)\b")


@dataclass(frozen=True)
class Systems:
    """The rows of a table, system by system."""

    names: list[str]
    index: NDArray[np.intp]
    """For each row, its system's place in `names`."""

    @classmethod
    def of(cls, sheet: Sheet, place: int | None) -> "Systems":
        """Group by the column at `place`, ignoring case and spacing. None is one system."""
        if place is None:
            return cls(["1"], np.zeros(len(sheet.rows), np.intp))
        names: list[str] = []
        spellings: dict[str, int] = {}
        places: dict[Cell, int] = {}
        for cell in sheet.distinct(place):
            text = as_text(cell)
            places[cell] = spellings.setdefault(" ".join(text.casefold().split()), len(names))
            if places[cell] == len(names):
                names.append(text)
        return cls(names, np.array([places[cell] for cell in sheet.column(place)], np.intp))

    def tally(self, rows: NDArray[np.bool_]) -> NDArray[np.intp]:
        """Count the marked rows of each system."""
        return np.bincount(self.index[rows], minlength=len(self.names))

    def greatest(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return each system's largest value, ignoring NaN; -inf if it has none."""
        result = np.full(len(self.names), -np.inf)
        np.fmax.at(result, self.index, values)
        return result

    def least(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return -self.greatest(-values)

    def successions(
        self, by: NDArray[np.float64] | None = None
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the earlier and later row of each consecutive pair in a system.

        Rows follow each other in the table's order, or in that of `by`.
        """
        order = np.lexsort([self.index] if by is None else [by, self.index])
        same = np.diff(self.index[order]) == 0
        return order[:-1][same], order[1:][same]


def naming_strength(header: str) -> int:
    """Score a header: 2 if it names an individual, 1 if perhaps a kind, and else 0."""
    words = spelled_out(header)
    if _NO_SYSTEM.search(words):
        return 0
    if re.fullmatch(rf"id|{_INDIVIDUAL}( {_LABEL})*|{_EQUIPMENT}( {_LABEL})+", words):
        return 2
    return 1 if re.fullmatch(rf"{_EQUIPMENT}|.* (id|number|no|tag)", words) else 0


def system_column(sheet: Sheet) -> int | None:
    """Return the system column: the user's, or else the unread one that ranks best.

    Values that recur count most, then the header, then the number of distinct values.
    """
    if not sheet.is_open("system"):
        return sheet.positions.get("system")
    ranks = {
        place: (len(sheet.distinct(place)) < len(sheet.rows), strength, len(sheet.distinct(place)))
        for place, name in sheet.unused().items()
        if (strength := naming_strength(name))
        if len(sheet.distinct(place)) < len(sheet.rows)
        or re.match(rf"({_INDIVIDUAL}|{_EQUIPMENT})\b", spelled_out(name))
    }
    return max(ranks, key=ranks.__getitem__, default=None)


def recurring_columns(sheet: Sheet) -> list[int]:
    """Return the unread columns whose values recur, and so could name systems."""
    if not sheet.is_open("system"):
        return []
    return [
        place
        for place in sheet.unused()
        if 2 <= len(values := sheet.distinct(place)) < len(sheet.rows) and "" not in values
        if not sheet.holds_dates(place)
    ]


def has_work_orders(sheet: Sheet) -> bool:
    return any(_WORK_ORDER.search(spelled_out(name)) for name in sheet.header)
