"""Find the column that names each row's machine or specimen, and group the rows by it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relopt.arrays import Indices
from relopt.records.cells import as_text, folded, name_key, spelled_out
from relopt.records.files import Cell
from relopt.records.sheet import Sheet

_LABEL = r"(id|number|num|no|nr|name|tag|code|ref|serial)"
_INDIVIDUAL = r"(system|sys|unit|serial|sn|s n|specimen|subject|vin|tag|tail|socket|position)"
_MACHINE = (
    r"(asset|assetnum|equipment|equip|equnr|machine|machineid|engine|vehicle|truck|bus|car|aircraft"
    r"|pump|motor|compressor|turbine|generator|locomotive|functional location|fan|boiler|crane"
    r"|lift|elevator|excavator|loader|tractor|van|ship|train|robot|conveyor|press|building|bldg"
    r"|maschine|anlage|fahrzeug|lkw|pumpe|equipement|vehicule|camion|pompe|maquina|equipo|vehiculo"
    r"|bomba|macchina|equipamento)"
)
_EQUIPMENT = rf"({_MACHINE}|device|item|sample|component)"
_NO_SYSTEM = re.compile(
    r"\b(order|wo|ticket|job|notification|row|record|obs|event|failure|repair|batch|lot|group"
    r"|subset|part|model|type|mode|test|site|plant|supplier|vendor|cause|problem)\b"
)
_WORK_ORDER = re.compile(
    r"\b(work ?(orders?|type)|wo|wonum|order|ticket|job|notification|auftrag)\b"
)
_ORDER_NUMBER = re.compile(
    rf"(work ?order|wo|wonum|order|ticket|notification|auftrag\w*|aufnr|ot)( {_LABEL})?"
    rf"|job {_LABEL}"
)
_REMARKS = re.compile(r"descr|text|remark|comment|note|problem|cause|code|status|action|job|work")
_PART = re.compile(
    r"((object|spare|failed|replaced|changed) )?(part|comp|component|item|itemnum|subsystem"
    r"|assembly|bauteil|teil|komponente|objektteil|piece|composant|pieza|componente|onderdeel)"
    r"( (name|type|replaced|changed|failed|number|no|code))?"
)
# Headers of what units have in common, or of remarks: never a status, a count or a system.
_ATTRIBUTE = re.compile(
    r"\b(batch|lot|group|model|make|brand|site|plant|base|supplier|vendor|manufacturer|maker|oem"
    r"|location|area|region|line|side|shift|operator|crew|technician|customer|country|material"
    r"|design|version|grade|class|size|colou?r|treatment|environment|duty|climate|fleet|depot"
    r"|factory|source|application|variant|priority|cost|price|temp\w*|degrees\w*|volt\w*|stress"
    r"|invoice|spares|usd|eur|gbp|kosten"
    r"|load|year|lieferant|hersteller|standort|werk|charge|fournisseur|fabricant\w*|proveedor)\b"
)


@dataclass(frozen=True)
class Systems:
    """The rows of a table, system by system."""

    names: list[str]
    index: Indices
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
            places[cell] = spellings.setdefault(name_key(text), len(names))
            if places[cell] == len(names):
                names.append(text)
        return cls(names, np.array([places[cell] for cell in sheet.column(place)], np.intp))

    @classmethod
    def joined(cls, each: Sequence["Systems"]) -> "Systems":
        """Return the rows of several tables as those of one."""
        places: dict[str, int] = {}
        names: dict[int, str] = {}
        indices = []
        for table in each:
            own = [places.setdefault(name_key(name), len(places)) for name in table.names]
            names = dict(zip(own, table.names, strict=True)) | names
            indices.append(np.array(own, np.intp)[table.index])
        return cls([names[place] for place in range(len(names))], np.concatenate(indices))

    @property
    def recur(self) -> bool:
        return len(self.names) < len(self.index)

    def value_of(self, labels: "Systems") -> Indices | None:
        """Return each system's label, which its other rows supply where one is blank.

        Return None if a system has two labels.
        """
        filled = labels.index != (labels.names.index("") if "" in labels.names else -1)
        label = np.zeros(len(self.names), np.intp)
        label[self.index] = labels.index
        label[self.index[filled]] = labels.index[filled]
        return label if (label[self.index] == labels.index)[filled].all() else None

    def rows(self) -> dict[str, Indices]:
        """Return each name's rows."""
        sizes = np.bincount(self.index, minlength=len(self.names))
        each = np.split(np.argsort(self.index, kind="stable"), np.cumsum(sizes)[:-1])
        return dict(zip(self.names, each, strict=True))

    def tally(self, rows: NDArray[np.bool_]) -> Indices:
        """Count the marked rows of each system."""
        return np.bincount(self.index[rows], minlength=len(self.names))

    def greatest(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return each system's largest value, ignoring NaN; -inf if it has none."""
        result = np.full(len(self.names), -np.inf)
        np.fmax.at(result, self.index, values)
        return result

    def least(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return -self.greatest(-values)

    def successions(self, by: NDArray[np.float64] | None = None) -> tuple[Indices, Indices]:
        """Return the earlier and later row of each consecutive pair in a system.

        Rows follow each other in the table's order, or in that of `by`.
        """
        order = np.lexsort([self.index] if by is None else [by, self.index])
        same = np.diff(self.index[order]) == 0
        return order[:-1][same], order[1:][same]


def names_machines(header: str) -> bool:
    """Return True if a header names individuals or whole machines, and not kinds of part."""
    words = spelled_out(header)
    return naming_strength(header) == 2 or bool(re.fullmatch(_MACHINE, words))


def names_equipment(header: str) -> bool:
    """Return True for a bare word such as "Asset", which may name machines or kinds of part."""
    return bool(re.fullmatch(_EQUIPMENT, spelled_out(header)))


def names_attribute(header: str) -> bool:
    """Return True if a header names something that units have in common, such as a supplier."""
    words = spelled_out(header)
    return bool(_ATTRIBUTE.search(words) or _PART.fullmatch(words) or re.search("[$€£¥]", header))


def holds_tags(sheet: Sheet, place: int) -> bool:
    """Return True if a column's values look like tags, such as P-101 or T4."""
    values = map(as_text, sheet.distinct(place)[:99])
    return all(re.fullmatch(r"[^\W\d]+[-_ /#]?[0-9][-\w/.]*", value) for value in values)


def part_column(sheet: Sheet) -> int | None:
    """Return the column that names the part that was worked on, if there is one."""
    if not sheet.is_open("part"):
        return sheet.positions.get("part")
    places = [p for p, name in sheet.unused().items() if _PART.fullmatch(spelled_out(name))]
    if not sheet.one_of_several:
        # Tags that differ in every row are serial numbers, and not names of parts.
        unique = [place for place in places if len(sheet.distinct(place)) == len(sheet.rows)]
        places = [place for place in places if place not in unique or not holds_tags(sheet, place)]
    places = [place for place in places if sheet.distinct(place) != [""]]
    return min(places, key=sheet.holds_numbers, default=None)


def order_column(sheet: Sheet) -> int | None:
    """Return the column of work order numbers, if there is one."""
    if not sheet.is_open("order"):
        return sheet.positions.get("order")
    for place, name in sheet.unused().items():
        values = [as_text(cell) for cell in sheet.distinct(place)[:99] if cell != ""]
        if _ORDER_NUMBER.fullmatch(spelled_out(name)) and all(re.search(r"\d", v) for v in values):
            return place
    return _lines_column(sheet)


def _lines_column(sheet: Sheet) -> int | None:
    """Return a column of numbers, under any header, that recur only for one system on one date."""
    if "date" not in sheet:
        return None
    moments = [Systems.of(sheet, sheet.positions.get(role)) for role in ("date", "system")]
    for place, name in sheet.unused().items():
        if names_attribute(name) or not (sheet.holds_numbers(place) or holds_tags(sheet, place)):
            continue
        orders = Systems.of(sheet, place)
        if orders.recur and all(orders.value_of(each) is not None for each in moments):
            return place
    return None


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
        place: (
            len(sheet.distinct(place)) < len(sheet.rows),
            not _PART.fullmatch(spelled_out(name)),
            strength,
            len(sheet.distinct(place)),
        )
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


def naming_columns(sheet: Sheet) -> list[int]:
    """Return the unread columns whose values recur and whose headers could name systems."""
    return [place for place in recurring_columns(sheet) if may_name_things(sheet.header[place])]


def may_name_things(header: str) -> bool:
    return not holds_no_age(header) and not _REMARKS.search(folded(header))


def holds_no_age(header: str) -> bool:
    """Return True for the header of an attribute, a cost, or the time that work took."""
    return names_attribute(header) or bool(re.search("down|labou?r|repair|spent", folded(header)))


def has_work_orders(sheet: Sheet) -> bool:
    return any(_WORK_ORDER.search(spelled_out(name)) for name in sheet.header)
