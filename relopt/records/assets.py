"""Read a table of assets, each with its own lifetime parameters and costs, or of costs by part."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.errors import InputError, quote
from relopt.records.cells import as_text, folded, name_key, spelled_alike, time_unit
from relopt.records.numbers import CURRENCY_SIGNS, read_numbers, rough_numbers
from relopt.records.sheet import ReadOptions, Roles, Sheet, Source, read_sheet

NAMES = ("name", "id", "asset id", "asset name", "tag", "equipment", "unit", "item", "component")
UNITS = "units"
"""The role of the column that says how many like units a row stands for."""
_UNITS_ALIASES = ("units in service", "in service", "number of units", "count", "quantity", "qty")
_PART_NAMES = ("part name", "object part", "component", "comp", "type", "asset type", "item")
_JOB_WORDS = {
    "preventive": ("pm", "planned", "preventative"),
    "corrective": ("cm", "failure", "unplanned"),
}
_PER = re.compile(r"(?<![a-z])per(?![a-z])|/", re.IGNORECASE)
_CURRENCY_CODES = str.maketrans({"$": "usd", "€": "eur", "£": "gbp", "₹": "inr"})
_LOCATION = re.compile(r"(weibull )?(gamma|γ)( .*)?|location param\w*|failure free .*")
# These take two numbers too, so a row of one would pass for a row of another.
_TWO_PARAMETERS = re.compile("weibull|gamma|logistic|normal|erlang|gauss")


class Column(NamedTuple):
    """A column of numbers that the table may have."""

    aliases: Collection[str]
    unit: str | None
    """One of "time", "money" and "rate", or None."""


def roles(columns: Mapping[str, Column]) -> dict[str, Collection[str]]:
    """Return the roles to look for: the assets' names, and these columns."""
    return {"asset": NAMES, **{role: column.aliases for role, column in columns.items()}}


def resource_role(job: str, resource: str) -> str:
    """Return the role of the column that says how much of a resource a kind of job takes."""
    return f"{job} {folded(resource)}"


def resource_columns(resources: Collection[str]) -> dict[str, Column]:
    """Return the columns `preventive X` and `corrective X` of each resource, and that of units."""
    columns = {UNITS: Column(_UNITS_ALIASES, None)}
    for name in resources:
        for job, words in _JOB_WORDS.items():
            aliases = [resource_role(word, name) for word in words]
            aliases += [f"{folded(name)} {word}" for word in (job, *words)]
            columns[resource_role(job, name)] = Column(aliases, None)
    return columns


def give_resources_their_columns(sheet: Sheet, resource_roles: Collection[str]) -> None:
    """Take these roles' columns from any other: "preventive hours" also passes for a cost."""
    taken = {sheet.positions[role] for role in resource_roles if role in sheet}
    for role, place in list(sheet.positions.items()):
        if place in taken and role not in resource_roles:
            del sheet.positions[role]


def read_parts(source: Source, columns: Mapping[str, Column], reading: ReadOptions) -> Sheet:
    """Read a table with one row for each part. Its names have the role "asset"."""

    def missing(found: Collection[str]) -> str | None:
        if len(found) > 1 and not {"part", "asset"}.isdisjoint(found):
            return None
        return "a table of costs needs a column 'part', and one such as 'preventive cost'"

    def narrow(found: Collection[str]) -> Roles:
        return {
            role: names for role, names in every.items() if role != "asset" or "part" not in found
        }

    every = {"part": _PART_NAMES, **roles(columns), "asset": (*NAMES, "group")}
    # The other options name the columns and sheets of the records.
    own = ReadOptions(decimal=reading.decimal, encoding=reading.encoding)
    sheet = read_sheet(source, every, missing=missing, reading=own, narrow=narrow)
    if "part" in sheet:
        sheet.positions["asset"] = sheet.positions.pop("part")
    give_resources_their_columns(sheet, [role for role in columns if " " in role])
    seen = set()
    for name in row_names(sheet, "asset"):
        if name_key(name) in seen:
            raise InputError(f"has two rows for the part {quote(name)}; keep one")
        seen.add(name_key(name))
    return sheet


def has_any_column(source: Source, columns: Roles, reading: ReadOptions) -> bool:
    """Return True if the table has one of these columns, which records would not."""
    if reading.columns.keys() & columns.keys():
        return True

    def missing(found: Collection[str]) -> str | None:
        return None if found else "no such column"

    try:
        sheet = read_sheet(source, columns, missing=missing, reading=replace(reading, columns={}))
    except InputError:
        return False  # Reading it as records will say what is wrong.
    return bool(sheet.positions)


def fault_other_lives(sheet: Sheet, family: str) -> None:
    """Fault each row to which an unread column gives a location, or another distribution."""
    for place, name in sheet.unused().items():
        if re.fullmatch(r"(life )?dist(ribution)?( type)?", folded(name)):
            said = [_TWO_PARAMETERS.search(folded(as_text(cell))) for cell in sheet.column(place)]
            bad = np.array([bool(it and it[0] not in family.casefold()) for it in said])
            reason = (
                f"is not {family}; give such rows their own table and {argument('distribution')}"
            )
        elif _LOCATION.fullmatch(folded(name)):
            bad = np.abs(rough_numbers(sheet, place)) > 0
            reason = "seems to be a location parameter, which the distribution does not have"
        else:
            continue
        for index in np.flatnonzero(bad).tolist():
            sheet.faults.setdefault(index, f"column {quote(name)} {reason}")


def row_names(sheet: Sheet, role: str) -> list[str]:
    """Return each row's name, or "row N" where it has none."""
    given = sheet.texts(role) if role in sheet else [""] * len(sheet.rows)
    return [name or f"row {number}" for name, (number, _) in zip(given, sheet.rows, strict=True)]


def checked_unit(sheet: Sheet, columns: Mapping[str, Column]) -> str | None:
    """Return the unit of time that the headers agree on.

    Nothing is converted, so it refuses columns that differ in unit, and percentages.
    """
    kinds = {role: column.unit for role, column in columns.items() if role in sheet}
    sheet.check_same_unit(*(role for role, kind in kinds.items() if kind == "time"))
    sheet.check_same_unit(*(role for role, kind in kinds.items() if kind == "money"), any_unit=True)
    _check_money_of_rates(sheet, kinds)
    titles: dict[str, str] = {}
    for role, kind in kinds.items():
        title = sheet.title(role)
        if kind == "rate" and "%" in title:
            reason = "must be a plain rate per unit of the lifetime's time, not a percentage"
            raise InputError(f"column {quote(title)} {reason}")
        if kind is None and "%" in title:
            raise InputError(f"column {quote(title)} must be a plain number, not a percentage")
        if unit := _unit_of_time(title, kind):
            titles.setdefault(unit, title)
    if len(differing := {spelled_alike(unit): title for unit, title in titles.items()}) > 1:
        first, second, *_ = map(quote, differing.values())
        raise InputError(f"columns {first} and {second} differ in their unit of time; convert one")
    return next(iter(titles), None)


def _check_money_of_rates(sheet: Sheet, kinds: Mapping[str, str | None]) -> None:
    """Refuse columns in different money, as a revenue in "kUSD/h" beside costs in "USD"."""
    titles: dict[str, str] = {}
    for role, kind in kinds.items():
        money, *per = _PER.split((sheet.unit(role) or "").replace(" ", "").replace("per", "/"))
        is_money = kind == "money" or (kind is None and bool(per) and money not in ("", "1"))
        if money and (is_money or set(money) & set(CURRENCY_SIGNS)):
            titles.setdefault(money.translate(_CURRENCY_CODES), sheet.title(role))
    if len(titles) > 1:
        first, second, *_ = map(quote, titles.values())
        raise InputError(f"columns {first} and {second} differ in their unit of money; convert one")


def _unit_of_time(title: str, kind: str | None) -> str | None:
    if kind in ("time", "rate"):
        return time_unit(title)
    # In "Revenue (k$/h)", the thousands are not of hours.
    per = _PER.search(title) if kind is None else None
    return time_unit(title[per.end() :]) if per else None


def read_assets(
    sheet: Sheet, columns: Mapping[str, Column], defaults: Mapping[str, float]
) -> dict[str, NDArray[np.float64]]:
    """Return the numbers of `columns`. `defaults` fill blank cells and absent columns."""
    present = [role for role in columns if role in sheet]
    values = {role: np.full(len(sheet.rows), value) for role, value in defaults.items()}
    for role in present:
        values[role] = read_numbers(sheet, role, blank=defaults.get(role))
    return values
