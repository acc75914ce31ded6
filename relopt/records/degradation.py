"""Detect and read degradation data: measurements of wear, taken on units as they age.

There may be a row for each reading, a column for each unit, or a column for each time. The
thresholds that tell readings from lifetimes are rules of thumb, which `data=` overrides.
"""

import re
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from relopt.arguments import argument
from relopt.arrays import Array
from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.records.cells import folded, spelled_out, suggests_age, time_unit
from relopt.records.columns import unit_of_times
from relopt.records.dates import read_dates
from relopt.records.files import RowLabel
from relopt.records.numbers import read_bounds, read_numbers, rough_numbers
from relopt.records.sheet import Sheet, column_argument, only_column
from relopt.records.status import MOST_STATUSES
from relopt.records.systems import (
    Systems,
    has_work_orders,
    naming_strength,
    recurring_columns,
    system_column,
)
from relopt.warning import CodedWarning, warn

_WEAR = re.compile(
    r"\b(wear|worn|degrad\w*|crack|drift|loss|increase|decrease|change|reading|measure\w*"
    r"|corrosion|erosion|growth|damage|retention|retained|remaining)\b"
)
# These are as often fixed for a unit as measured over its life.
_MEASURE = re.compile(
    r"\b(length|depth|thickness|width|diameter|size|strength|resistance|capacity|capacitance"
    r"|output|lumin\w*|lumens?|intensity|vibration|clearance|tread|response|value|percent|y)\b"
)
_NO_MEASURE = re.compile(
    r"\b(cost|price|temp\w*|deg(rees)? ?[cfk]?|celsius|kelvin|index|row|rank)\b"
)


@dataclass(frozen=True)
class WearReadings:
    """An entry for each reading, in the table's order. Faulty rows are in `sheet.faults`."""

    kind: ClassVar[Literal["wear"]] = "wear"

    sheet: Sheet
    system: NDArray[np.intp]
    """The measured unit's index in `names`."""
    time: Array
    reading: Array
    rows: list[RowLabel]
    names: list[str]
    unit: str | None
    """Of time."""
    reading_name: str
    """What was measured, with its unit, in the user's words."""

    def reading_notes(self) -> list[str]:
        """Return how the table was read, beginning with its kind and counts."""
        counts = f"{counted(len(self.time), 'reading')} of {counted(len(self.names), 'unit')}"
        return [f"Read as wear readings: {counts}.", *self.sheet.reading_notes()]


def wear_in(sheet: Sheet) -> WearReadings | None:
    """Return the table's degradation readings, or None if it holds none."""
    if sheet.reading.data not in (None, "wear"):
        return None
    stated = sheet.reading.data == "wear" or "reading" in sheet
    if "time" not in sheet:
        return _by_dates(sheet, stated)
    time = rough_numbers(sheet, sheet.positions["time"])
    system = system_column(sheet)
    measures = [place for place in _measures(sheet) if place != system]
    has_status = "event" in sheet or "censored" in sheet or "count" in sheet
    if system is None and (stated or not has_status) and _units_across(sheet, time, measures):
        return _from_columns(sheet, measures)
    named = [place for place in measures if _names_wear(sheet.header[place])]
    if "reading" in sheet:
        measures = named = [sheet.positions["reading"]]
    for reading in [*named, *([] if has_status and not stated else measures)]:
        values = rough_numbers(sheet, reading)
        for place in recurring_columns(sheet) if system is None else [system]:
            if place != reading and _follows_units(sheet, place, time, values, reading in named):
                return _from_rows(sheet, place, reading)
        if not has_status and _follows_time(time, values, reading in named):
            return _from_rows(sheet, system, reading)
    if stated:
        if not measures:
            raise InputError(
                f"has no readings; name them with {column_argument('reading', 'NAME')}"
            )
        reading = only_column(sheet, "reading", named or measures)
        return _from_rows(sheet, _unit_column(sheet), reading)
    for place in named if not has_status else []:
        if len(sheet.distinct(place)) > MOST_STATUSES or _WEAR.search(folded(sheet.header[place])):
            warn(
                CodedWarning(
                    "possible-degradation",
                    f"Each row was read as a failure. If column {quote(sheet.header[place])} was "
                    f"measured on units that had not failed, say {argument('data', 'wear')}.",
                )
            )
    return None


def _names_wear(header: str) -> bool:
    return bool(_WEAR.search(spelled_out(header)) or _MEASURE.search(spelled_out(header)))


def _measures(sheet: Sheet) -> list[int]:
    """Return the unread columns of numbers that could be readings."""
    return [
        place
        for place, name in sheet.unused_numbers().items()
        if len(sheet.distinct(place)) > 2 and not _NO_MEASURE.search(spelled_out(name))
        if _names_wear(name) or not (suggests_age(name) or naming_strength(name))
    ]


def _correlation(first: Array, second: Array) -> float:
    """Return the absolute Pearson correlation, or 0 with under three complete pairs."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < 3:
        return 0.0
    x, y = first[both] - first[both].mean(), second[both] - second[both].mean()
    spread = float(np.linalg.norm(x) * np.linalg.norm(y))
    return abs(float(x @ y)) / spread if spread else 0.0


def _is_schedule(time: Array) -> bool:
    """Return True if the times rise from zero or by even steps, as failure times do not."""
    steps = np.diff(time)
    if len(time) < 4 or not (steps > 0).all():
        return False
    return bool(time[0] == 0 or np.allclose(steps, steps[0]))


def _follows_units(sheet: Sheet, place: int, time: Array, values: Array, named: bool) -> bool:
    """Return True if each unit is measured repeatedly, at shared times or with a drift."""
    earlier, later = Systems.of(sheet, place).successions(time)
    # Most rows must continue a unit's history, and nearly all at a new time.
    if 2 * len(earlier) < len(time) or (time[later] == time[earlier]).mean() > 0.1:
        return False
    changes = values[later] - values[earlier]
    # A value that seldom changes is a setting or a size, not wear.
    if (changes == 0).mean() > 0.7:
        return False
    drifts = max((changes >= 0).mean(), (changes <= 0).mean()) >= 0.9
    shared = 2 * len(np.unique(time)) <= len(time)
    is_unit = bool(naming_strength(sheet.header[place]))
    if shared:
        return bool(drifts or (named and is_unit) or len(changes) >= 10)
    return bool(drifts and named and (is_unit or len(changes) >= 10))


def _follows_time(time: Array, values: Array, named: bool) -> bool:
    """Return True for readings that no column assigns to units.

    They are of one unit on a schedule, or of specimens measured to destruction in batches.
    """
    if _is_schedule(time):
        return _correlation(time, values) > 0.8 and bool(named or time[0] == 0)
    times, readings = len(np.unique(time)), len(np.unique(values))
    batched = 3 * times <= len(time) and readings > max(times, MOST_STATUSES)
    starts_at_zero = bool((time == 0).any())
    if batched:
        return named or starts_at_zero or (times <= 12 and bool((values % 1 > 0).any()))
    return named and starts_at_zero


def _units_across(sheet: Sheet, time: Array, measures: list[int]) -> bool:
    """Return True if there is a row for each time, and a column for each unit."""
    if len(measures) < 2 or "reading" in sheet or not (np.diff(time) > 0).all():
        return False
    stems = {re.sub(r"[0-9]+|\b[a-z]$", "", folded(sheet.header[place])) for place in measures}
    if not (_is_schedule(time) or len(stems) == 1 or sheet.reading.data):
        return False
    return all(_correlation(time, rough_numbers(sheet, place)) > 0.7 for place in measures)


def wear_across_times(sheet: Sheet) -> WearReadings | None:
    """Read a table with a row for each unit and a column for each time, as "250 h"."""
    series: dict[str, dict[int, float]] = {}
    for place, name in sheet.unused_numbers().items():
        if parts := re.fullmatch(r"([^0-9]*)([0-9]{1,12}(?:\.[0-9]+)?)([^0-9]*)", name):
            stem = f"{parts[1]} {parts[3]}"
            if folded(stem) in ("", "t") or suggests_age(stem):
                series.setdefault(stem, {})[place] = float(parts[2])
    stem = max(series, key=lambda stem: len(series[stem]), default="")
    times = series.get(stem, {})
    if len(times) < 3 or "time" in sheet or sheet.reading.data not in (None, "wear"):
        return None
    labels = [place for place in sheet.unused() if place not in times]
    if labels and sheet.is_open("system"):
        sheet.positions["system"] = system_column(sheet) or labels[0]
    size = len(sheet.rows)
    names = sheet.texts("system") if "system" in sheet else [str(row) for row, _ in sheet.rows]
    system = np.repeat(np.arange(size), len(times))
    time = np.tile(list(times.values()), size)
    return _from_grid(sheet, list(times), system, time, names, time_unit(stem))


def _from_columns(sheet: Sheet, places: list[int]) -> WearReadings:
    system = np.tile(np.arange(len(places)), len(sheet.rows))
    time = np.repeat(read_numbers(sheet, "time"), len(places))
    names = [sheet.header[place] for place in places]
    return _from_grid(sheet, places, system, time, names, unit_of_times(sheet))


def _from_grid(
    sheet: Sheet,
    places: list[int],
    system: NDArray[np.intp],
    time: Array,
    names: list[str],
    unit: str | None,
) -> WearReadings:
    """Read a wide table. `system` and `time` go with the cells of `places`, row by row."""
    columns = []
    for number, place in enumerate(places, 1):
        sheet.positions[f"reading {number}"] = place
        columns.append(read_bounds(sheet, f"reading {number}"))
    values = np.column_stack(columns).ravel()
    kept = np.flatnonzero(~np.isnan(values))
    rows = [sheet.rows[index][0] for index in kept // len(places)]
    _release_other_roles(sheet)
    return WearReadings(sheet, system[kept], time[kept], values[kept], rows, names, unit, "reading")


def _by_dates(sheet: Sheet, stated: bool) -> WearReadings | None:
    """Return the readings of a table that has dates in place of ages, or None."""
    dated = [place for place in sheet.unused() if sheet.holds_dates(place)]
    measures = _measures(sheet)
    named = [place for place in measures if _names_wear(sheet.header[place])]
    if "reading" in sheet:
        measures = named = [sheet.positions["reading"]]
    if not ((measures if stated else named) and (dated or "date" in sheet)):
        return None
    if not stated and (has_work_orders(sheet) or {"installed", "removed"} & sheet.positions.keys()):
        return None
    if "date" not in sheet:
        sheet.positions["date"] = dated[0]
    system = _unit_column(sheet)
    if not stated:
        return _from_rows(sheet, system, named[0])
    measures = _changing(sheet, system, measures) or measures
    named = [place for place in named if place in measures]
    return _from_rows(sheet, system, only_column(sheet, "reading", named or measures))


def _changing(sheet: Sheet, system: int | None, places: list[int]) -> list[int]:
    """Drop the columns that are constant within each unit, as a diameter may be."""
    systems = Systems.of(sheet, system)
    columns = {place: rough_numbers(sheet, place) for place in places}
    return [
        place
        for place, values in columns.items()
        if (systems.least(values) < systems.greatest(values)).any()
    ]


def _unit_column(sheet: Sheet) -> int | None:
    """Return the column of units: by its header, or as the only one whose names recur."""
    named = system_column(sheet)
    if named is not None:
        return named
    recurring = [place for place in recurring_columns(sheet) if not sheet.holds_numbers(place)]
    return recurring[0] if len(recurring) == 1 else None


def _from_rows(sheet: Sheet, system: int | None, reading: int) -> WearReadings:
    sheet.positions["reading"] = reading
    if system is not None:
        sheet.positions["system"] = system
    systems = Systems.of(sheet, system)
    if "time" in sheet:
        time, unit = read_numbers(sheet, "time"), unit_of_times(sheet)
    else:
        (date,) = read_dates(sheet, ["date"])
        time, unit = date - systems.least(date)[systems.index], "days"
        sheet.notes.append("Times are days from each unit's first reading.")
    rows = [label for label, _ in sheet.rows]
    if system is None and len(np.unique(time)) < len(time):
        systems = Systems([f"row {label}" for label in rows], np.arange(len(rows)))
        sheet.notes.append("No column names the units, so each reading is of another.")
    values = read_numbers(sheet, "reading")
    title = sheet.title("reading")
    _release_other_roles(sheet)
    return WearReadings(sheet, systems.index, time, values, rows, systems.names, unit, title)


def _release_other_roles(sheet: Sheet) -> None:
    """Drop the roles that only lifetimes have, so they are reported as ignored."""
    if "type" in sheet and sheet.reading.data == "wear":
        types = Systems.of(sheet, sheet.positions["type"]).names
        if len(types) > 1:
            warn(
                CodedWarning(
                    "pooled-types",
                    f"Column {quote(sheet.title('type'))} has {len(types):,} asset types, and all "
                    "were fitted as wearing alike. Give each type a table of its own, or if they "
                    f"do wear alike, say {column_argument('type', 'none')}.",
                )
            )
    for role in list(sheet.positions):
        if role not in ("system", "time", "date") and not role.startswith("reading"):
            del sheet.positions[role]
