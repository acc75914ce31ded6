"""Read a table of components, which has a row for each subsystem and type of component."""

import math
import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from relopt.arguments import argument
from relopt.errors import InputError, quote, unknown
from relopt.records.cells import as_text, folded, is_number, spelled_out
from relopt.records.files import clean
from relopt.records.numbers import CURRENCY_SIGNS, read_amounts, read_numbers
from relopt.records.sheet import ReadOptions, Sheet, Source, different_units, in_source, read_sheet

_RELIABILITY_ROLES = ("reliability", "unreliability", "rate")
# It stands for the failure rate, and is a resource in a table that has one of the roles above.
_MEAN_LIFE = {"mttf": ("mtbf", "mean time to failure", "mean time between failures", "mean life")}
_REPAIR_ROLES = ("repair_rate", "mttr")
COUNTS = ("count", "min_count", "max_count", "needed", "active")
ROLES = {
    "subsystem": ("sub system", "stage", "block"),
    "type": ("component", "component type", "option", "choice", "alternative"),
    "reliability": ("r", "component reliability"),
    "unreliability": ("q", "failure probability", "probability of failure"),
    "rate": ("failure rate", "lambda", "λ"),
    "shape": ("erlang shape",),
    "repair_rate": ("mu", "μ", "rate of repair"),
    "mttr": ("mean time to repair", "mean repair time", "repair time", "mean down time", "mdt"),
    "count": ("n", "quantity", "qty", "units"),
    "min_count": ("min", "minimum", "min units", "minimum count", "n min", "low"),
    "max_count": ("max", "maximum", "max units", "maximum count", "n max", "high"),
    "needed": ("required", "units needed"),
}
# These are resources, unless the problem has a demand or standby units.
_EXTRA_ROLES = {"capacity": ("performance", "nominal capacity"), "active": ("active units",)}
# Headers that announce a scale, such as % or FIT. Read as plain, those numbers would be wrong.
_SCALED = re.compile(r"%|‰|\b(percent|pct|ppm|fits?|fpmh|million|thousand)\b|10|1e|e-?\d")


class ComponentRow(NamedTuple):
    row: str
    """Where it is in the table, for messages."""
    type: str
    unit: dict[str, float]
    """One of `_RELIABILITY_ROLES`, and perhaps a shape, one of `_REPAIR_ROLES` and a capacity."""
    counts: dict[str, int]
    """Those of `COUNTS` that the row gives."""
    uses: dict[str, float]


class ComponentTable(NamedTuple):
    subsystems: dict[str, list[ComponentRow]]
    reading_notes: list[str]


def read_components(
    source: Source, reading: ReadOptions, ignore: Collection[str] = (), extra: Collection[str] = ()
) -> ComponentTable:
    """Read the table. Each column of numbers with no role is a resource, or ignored.

    `extra` names those of the roles "capacity" and "active" that the problem has a use for.
    """
    roles = ROLES | _MEAN_LIFE | {role: _EXTRA_ROLES[role] for role in extra}
    sheet = read_sheet(source, roles, missing=_missing, reading=reading)
    ignore = [clean(title) for title in ignore]
    with in_source(source):
        for title in ignore:
            if title not in sheet.header:
                raise unknown("column", title, sheet.header)
        for role in [role for role in sheet.positions if sheet.title(role) in ignore]:
            del sheet.positions[role]
        if any(role in sheet for role in _RELIABILITY_ROLES):
            sheet.positions.pop("mttf", None)
        if lack := _missing(sheet.positions):
            raise InputError(lack)
        if "capacity" in extra and "capacity" not in sheet:
            raise InputError("there is no column for the capacity, which a demand needs")
        units = _units(sheet)
        counts = _counts(sheet)
        uses = _uses(sheet, ignore)
        _check_spellings(sheet)
        subsystems: dict[str, list[ComponentRow]] = {}
        types = sheet.texts("type") if "type" in sheet else [""] * len(sheet.rows)
        for index, name in enumerate(sheet.texts("subsystem")):
            if not name:
                sheet.fault(index, "subsystem", "is blank; name the subsystem in every row")
            others = subsystems.setdefault(name, [])
            label = types[index] or str(len(others) + 1)
            if "type" in sheet and any(other.type == label for other in others):
                sheet.fault(index, "type", f"{quote(name)} has the type {quote(label)} twice")
            row = f"row {sheet.rows[index][0]!r}"
            others.append(ComponentRow(row, label, units[index], counts[index], uses[index]))
        sheet.refuse_faults()
    return ComponentTable(subsystems, sheet.reading_notes())


def _missing(roles: Collection[str]) -> str | None:
    if "subsystem" not in roles:
        return "there is no column for the subsystem"
    if not any(role in roles for role in (*_RELIABILITY_ROLES, "mttf")):
        return "there is no column for the reliability, unreliability, failure rate or MTTF"
    return None


def _check_spellings(sheet: Sheet) -> None:
    """Refuse near-equal subsystem names: a typo would add a subsystem in series."""
    spellings: dict[str, str] = {}
    for index, name in enumerate(sheet.texts("subsystem")):
        first = spellings.setdefault(spelled_out(name), name)
        if name and first != name:
            reason = f"{quote(name)} and {quote(first)} are too alike; make them equal or distinct"
            sheet.fault(index, "subsystem", reason)


def _given(sheet: Sheet, roles: Collection[str]) -> list[dict[str, float]]:
    """Return for each row its numbers in these columns, without the blanks."""
    rows: list[dict[str, float]] = [{} for _ in sheet.rows]
    for role in roles:
        if role in sheet:
            for row, number in zip(rows, read_numbers(sheet, role, blank=math.nan), strict=True):
                if not math.isnan(number):
                    row[role] = float(number)
    return rows


def _units(sheet: Sheet) -> list[dict[str, float]]:
    """Return for each row the reliability, unreliability or rate of one unit, checked."""
    present = [role for role in (*_RELIABILITY_ROLES, "mttf") if role in sheet]
    for role in [*present, *(role for role in _REPAIR_ROLES if role in sheet)]:
        title = sheet.title(role)
        is_scaled = _SCALED.search(title.casefold()) or _SCALED.search(spelled_out(title))
        if is_scaled and not sheet.is_given(role):
            raise InputError(
                f"column {quote(title)} seems to be scaled, and nothing is converted; give plain "
                f"numbers, or if it has them, add {argument('column', {role: title})}"
            )
    rows = _given(sheet, (*_RELIABILITY_ROLES, "shape", *_REPAIR_ROLES, "capacity"))
    if "mttf" in sheet:
        _add_rates_from_mean_lives(sheet, rows)
    _check_repair(sheet, rows)
    for index, row in enumerate(rows):
        if len(row.keys() & _RELIABILITY_ROLES) != 1:
            sheet.fault(
                index, present[0], f"a row needs exactly one of {', '.join(_RELIABILITY_ROLES)}"
            )
        for role in ("reliability", "unreliability"):
            if not 0 <= row.get(role, 0) <= 1:
                sheet.fault(index, role, f"must be between 0 and 1, but is {row[role]:g}")
        if row.get("rate", 0) < 0:
            sheet.fault(index, "rate", "must be 0 or more")
        if "shape" in row and ("rate" not in row or row["shape"] <= 0):
            sheet.fault(index, "shape", "must be above 0, and goes only with a rate")
        if "capacity" in sheet and not row.get("capacity", -1) >= 0:
            given = f"{row['capacity']:g}" if "capacity" in row else "blank"
            sheet.fault(index, "capacity", f"must be 0 or more, but is {given}")
    return rows


def _add_rates_from_mean_lives(sheet: Sheet, rows: list[dict[str, float]]) -> None:
    """Give each row the rate of its mean life. An MTBF is taken as the mean up time."""
    for index, (row, given) in enumerate(zip(rows, _given(sheet, ["mttf"]), strict=True)):
        if given.get("mttf", 0) > 0:
            row["rate"] = row.get("shape", 1) / given["mttf"]
        else:
            sheet.fault(index, "mttf", "must be above 0")


def _check_repair(sheet: Sheet, rows: list[dict[str, float]]) -> None:
    """Refuse a table of repaired units unless every row has a failure rate and one repair."""
    present = [role for role in _REPAIR_ROLES if role in sheet]
    if not present:
        return
    titles = [sheet.title(role) for role in present]
    life = "mttf" if "mttf" in sheet else "rate"
    if life not in sheet:
        raise InputError(
            f"column {quote(titles[0])} needs a column of failure rates, to give `availability`; "
            f"if the units are not repaired, add {argument('ignore', titles)}"
        )
    if len({sheet.unit_words(role) for role in (life, *present)} - {frozenset()}) > 1:
        raise different_units([sheet.title(life), *titles])
    for index, row in enumerate(rows):
        if "rate" not in row or len(row.keys() & _REPAIR_ROLES) != 1:
            sheet.fault(index, present[0], "a row needs a failure rate, and a repair rate or MTTR")
        if row.get("repair_rate", 1) <= 0:
            sheet.fault(index, "repair_rate", "must be above 0")
        if row.get("mttr", 0) < 0:
            sheet.fault(index, "mttr", "must be 0 or more")


def _counts(sheet: Sheet) -> list[dict[str, int]]:
    rows = _given(sheet, COUNTS)
    for index, row in enumerate(rows):
        for role, number in row.items():
            if number < 0 or number % 1:
                sheet.fault(index, role, f"must be a whole number, 0 or more, but is {number:g}")
    return [{role: int(number) for role, number in row.items()} for row in rows]


def _uses(sheet: Sheet, ignore: Collection[str]) -> list[dict[str, float]]:
    """Return for each row how much of each resource one unit uses."""
    rows: list[dict[str, float]] = [{} for _ in sheet.rows]
    for place, title in sheet.unused().items():
        cells = (as_text(cell).strip(f"{CURRENCY_SIGNS} ") for cell in sheet.distinct(place))
        if title in ignore or not any(map(is_number, cells)):
            continue
        name = folded(unicodedata.normalize("NFKC", title)).replace(" ", "_")
        way_out = f"if it is no resource, add {argument('ignore', [title])}"
        # In the literature, k is both the Erlang shape and the k of k-out-of-n.
        if name == "k":
            roles = " or ".join(argument("column", {role: title}) for role in ("shape", "needed"))
            raise InputError(f"say what column {quote(title)} is, with {roles}")
        if not name.isidentifier() or name in ROLES or name in sheet:
            raise InputError(f"column {quote(title)} needs a name of its own; {way_out}")
        sheet.positions[name] = place
        earlier = set(sheet.faults)
        for row, amount in zip(rows, read_amounts(sheet, name), strict=True):
            row[name] = float(amount)
        for index in sheet.faults.keys() - earlier:
            sheet.faults[index] += f"; {way_out}"
    return rows
