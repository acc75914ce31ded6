"""Detect and read degradation data: measurements of wear, taken on units as they age.

There may be a row for each reading, a column for each unit, or a column for each time. The
thresholds that tell readings from lifetimes are rules of thumb, which `data=` overrides.
"""

import re
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

import numpy as np

from relopt.arguments import by_interface
from relopt.arrays import Array, Indices
from relopt.errors import InputError, quote
from relopt.plurals import counted
from relopt.records.ambiguity_errors import answer, ask
from relopt.records.cells import (
    as_text,
    folded,
    is_absent,
    spelled_out,
    suggests_age,
    time_unit,
)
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
from relopt.records.wear_columns import NO_MEASURE, WEAR, may_limit, names_wear, unit_limits

# Places at which a machine is measured, such as a pipe's corrosion monitoring locations.
_POINT = re.compile(
    r"((measur\w+|test|inspection|monitoring) )?([ctm]ml|mp|point|spot|location|position|station"
    r"|probe|coupon|mess(punkt|stelle))( (id|no|nr|number|name|tag))?"
)
_REPLICATE = re.compile(r"\b(rep|replicate|repeat|trial|inspector|operator|technician|ga[ug]+e)\b")
_SUMMARY = re.compile(
    r"\b(average|avg|mean|median|total|sum|overall|min\w*|max\w*|worst|best|sd|std\w*|stdev|range"
    r"|spread|limit|threshold|trend|mittel\w*|durchschnitt|moyenne|media|promedio"
    r"|(low|high|thinn|thick|deep|small|larg|great)est)\b"
)
_MISSED = re.compile(r"(not|no|missed|missing|skipped|inaccessible|unread\w*|n ?[mr])\b[^0-9]*")


@dataclass(frozen=True)
class WearReadings:
    """An entry for each reading, in the table's order. Faulty rows are in `sheet.faults`."""

    kind: ClassVar[Literal["wear"]] = "wear"

    sheet: Sheet
    system: Indices
    """The measured unit's index in `names`."""
    time: Array
    reading: Array
    rows: list[RowLabel]
    names: list[str]
    unit: str | None
    """Of time."""
    reading_name: str
    """What was measured, with its unit, in the user's words."""
    limits: Array | None = None
    """Each unit's own failure level, or NaN, if a column gives them."""
    types: list[str] | None = None
    """Each unit's asset type, if a column gives them."""
    groups: dict[str, list[str]] = field(default_factory=dict)
    """For each unread column that is constant within units: its header -> each unit's label."""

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
    system = _named_unit_column(sheet) if stated else system_column(sheet)
    measures = [place for place in _measures(sheet) if place != system]
    has_status = "event" in sheet or "censored" in sheet or "count" in sheet
    if system is None and (stated or not has_status):
        units = _without_summaries(sheet, measures)
        if _units_across(sheet, time, units):
            return _from_columns(sheet, units)
    named = [place for place in measures if names_wear(sheet.header[place])]
    if "reading" in sheet:
        measures = named = [sheet.positions["reading"]]
    for reading in [*named, *([] if has_status and not stated else measures)]:
        values = rough_numbers(sheet, reading)
        for place in _label_columns(sheet) if system is None else [system]:
            if place != reading and _follows_units(sheet, place, time, values, reading in named):
                return _from_rows(sheet, place, reading)
        if not has_status and _follows_time(time, values, reading in named):
            return _from_rows(sheet, _unit_column(sheet) if stated else system, reading)
    if stated:
        # If its cells are no numbers, reading the column says which.
        measures = measures or [place for place, it in sheet.unused().items() if names_wear(it)]
        if not measures:
            raise InputError(
                f"has no readings; name them with {column_argument('reading', 'NAME')}"
            )
        return _from_stated_rows(sheet, measures, named)
    for place in named if not has_status else []:
        # A size, such as a diameter, is wear only if it moves with age.
        drifts = _correlation(time, rough_numbers(sheet, place)) > 0.8
        is_varied = len(sheet.distinct(place)) > MOST_STATUSES
        if WEAR.search(folded(sheet.header[place])) or (is_varied and drifts):
            command = by_interface(command_line="`relopt wear`", python="`relopt.wear`")
            raise ask(
                f"column {quote(sheet.header[place])} may be wear, measured on units that had not "
                f"failed, which is for {command}",
                {answer(data="lifetimes"): "if each row is a failure"},
            )
    return None


def _measures(sheet: Sheet) -> list[int]:
    """Return the unread columns of numbers that could be readings."""
    varied = [
        place
        for place, name in sheet.unused_numbers().items()
        if len(sheet.distinct(place)) > 2 and not NO_MEASURE.search(spelled_out(name))
        if names_wear(name) or not (suggests_age(name) or naming_strength(name))
    ]
    if varied or sheet.reading.data != "wear":
        return varied
    return [place for place, name in sheet.unused_numbers().items() if names_wear(name)]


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


def _stem(header: str) -> str:
    """Return a header without the number or letter that tells one unit from the next."""
    return re.sub(r"[0-9]+|\b[a-z]$", "", folded(header)).strip()


def _without_summaries(sheet: Sheet, places: list[int]) -> list[int]:
    """Drop the columns that sum up the others: by their headers, or as their mean."""
    units = [place for place in places if not _SUMMARY.search(folded(sheet.header[place]))]
    if len(units) < 3:
        return units if len(units) == 2 else places
    *others, last = units
    if _stem(sheet.header[last]) in {_stem(sheet.header[place]) for place in others}:
        return units
    values = np.array([rough_numbers(sheet, place) for place in others])
    # A mean is rounded, but by far less than the units differ.
    gap = np.abs(rough_numbers(sheet, last) - values.mean(axis=0))
    return others if np.nansum(gap) < 0.02 * np.nansum(np.ptp(values, axis=0)) else units


def _units_across(sheet: Sheet, time: Array, measures: list[int]) -> bool:
    """Return True if there is a row for each time, and a column for each unit."""
    if len(measures) < 2 or "reading" in sheet or not (np.diff(time) > 0).all():
        return False
    stems = {_stem(sheet.header[place]) for place in measures}
    if len(stems) == 1 and sheet.reading.data:
        return True  # A noisy gauge may hide the trend.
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
    labels = [p for p, name in sheet.unused().items() if p not in times and not may_limit(name)]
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
    system: Indices,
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
    found = WearReadings(
        sheet, system[kept], time[kept], values[kept], rows, names, unit, "reading"
    )
    _note_missed(sheet, len(values) - len(kept))
    return _with_attributes(found, kept // len(places))


def _by_dates(sheet: Sheet, stated: bool) -> WearReadings | None:
    """Return the readings of a table that has dates in place of ages, or None."""
    dated = [place for place in sheet.unused() if sheet.holds_dates(place)]
    measures = _measures(sheet)
    named = [place for place in measures if names_wear(sheet.header[place])]
    if "reading" in sheet:
        measures = named = [sheet.positions["reading"]]
    if not ((measures if stated else named) and (dated or "date" in sheet)):
        return None
    if not stated and (has_work_orders(sheet) or {"installed", "removed"} & sheet.positions.keys()):
        return None
    if "date" not in sheet:
        sheet.positions["date"] = dated[0]
    if not stated:
        return _from_rows(sheet, _unit_column(sheet), named[0])
    return _from_stated_rows(sheet, measures, named)


def _from_stated_rows(sheet: Sheet, measures: list[int], named: list[int]) -> WearReadings:
    """Read a table that is known to have a row for each reading."""
    system = _unit_column(sheet)
    measures = [place for place in measures if place != system] or measures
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


def _point_column(sheet: Sheet) -> int | None:
    """Return the unread column that names where each reading was taken."""
    places = [p for p, name in sheet.unused().items() if _POINT.fullmatch(spelled_out(name))]
    places = [place for place in places if len(sheet.distinct(place)) < len(sheet.rows)]
    return max(places, key=lambda place: len(sheet.distinct(place)), default=None)


def _named_unit_column(sheet: Sheet) -> int | None:
    named = system_column(sheet)
    return _point_column(sheet) if named is None and sheet.is_open("system") else named


def _label_columns(sheet: Sheet) -> list[int]:
    """Return the columns that could name the units, with the most finely divided text first."""
    places = [place for place in recurring_columns(sheet) if not may_limit(sheet.header[place])]
    return sorted(places, key=lambda p: (sheet.holds_numbers(p), -len(sheet.distinct(p))))


def _unit_column(sheet: Sheet) -> int | None:
    """Return the column of units: by its header, or as the only one whose names recur."""
    named = _named_unit_column(sheet)
    if named is not None:
        return named
    labels = [p for p in _label_columns(sheet) if not _REPLICATE.search(folded(sheet.header[p]))]
    texts = [place for place in labels if not sheet.holds_numbers(place)]
    if len(texts) == 1:
        return texts[0]
    moments = Systems.of(sheet, sheet.positions["time" if "time" in sheet else "date"])
    places = [
        place
        for place in texts or [p for p in labels if _could_number_units(sheet, p)]
        if not _paired(Systems.of(sheet, place), moments).recur
    ]
    return only_column(sheet, "system", places) if places else None


def _could_number_units(sheet: Sheet, place: int) -> bool:
    """Return True for whole numbers that each come twice or more, and name no measurement."""
    name, numbers = sheet.header[place], rough_numbers(sheet, place)
    is_measured = names_wear(name) or NO_MEASURE.search(spelled_out(name))
    counts = np.unique(numbers, return_counts=True)[1]
    return not is_measured and bool((numbers % 1 == 0).all() and np.median(counts) >= 2)


def _paired(first: Systems, second: Systems) -> Systems:
    """Return the rows, grouped by both columns."""
    pairs, index = np.unique([first.index, second.index], axis=1, return_inverse=True)
    return Systems([f"{first.names[a]} {second.names[b]}" for a, b in pairs.T], index.ravel())


def _units_of_rows(sheet: Sheet, system: int | None) -> Systems:
    """Return the units. Two columns may name them, as a pipe and a point on it do."""
    systems = Systems.of(sheet, system)
    if system is None:
        return systems
    moments = Systems.of(sheet, sheet.positions["time" if "time" in sheet else "date"])
    places = [sheet.positions.get("type"), _point_column(sheet)]
    if _paired(systems, moments).recur:
        labels = [place for place in sheet.unused() if not sheet.holds_numbers(place)]
        places += [place for place in labels if not _REPLICATE.search(folded(sheet.header[place]))]
    for place in places:
        if place is None or systems.value_of(other := Systems.of(sheet, place)) is not None:
            continue
        both = _paired(systems, other)
        if "" not in other.names and both.recur and not _paired(both, moments).recur:
            sheet.notes.append(f"Column {quote(sheet.header[place])} also tells the units apart.")
            return other if len(other.names) == len(both.names) else both
    return systems


def _from_rows(sheet: Sheet, system: int | None, reading: int) -> WearReadings:
    sheet.positions["reading"] = reading
    if system is not None:
        sheet.positions["system"] = system
    blanks = {
        cell
        for cell in sheet.distinct(reading)
        if is_absent(cell) or _MISSED.fullmatch(folded(as_text(cell)))
    }
    missed = {row for row, cell in enumerate(sheet.column(reading)) if cell in blanks}
    missed -= sheet.faults.keys()
    if len(missed) == len(sheet.rows):
        raise InputError(f"column {quote(sheet.header[reading])} has no readings")
    _note_missed(sheet, len(missed))
    sheet = sheet.without(missed)
    systems = _units_of_rows(sheet, system)
    if "time" in sheet:
        time, unit = read_numbers(sheet, "time"), unit_of_times(sheet)
    else:
        time, unit = _days_in_service(sheet, systems), "days"
    rows = [label for label, _ in sheet.rows]
    if system is None and len(np.unique(time)) < len(time):
        systems = Systems([f"row {label}" for label in rows], np.arange(len(rows)))
        sheet.notes.append("No column names the units, so each reading is of another.")
    values = read_numbers(sheet, "reading")
    title = sheet.title("reading")
    found = WearReadings(sheet, systems.index, time, values, rows, systems.names, unit, title)
    return _with_attributes(found, np.arange(len(rows)))


def _days_in_service(sheet: Sheet, systems: Systems) -> Array:
    """Return the days since installation or, with no date for that, since the first reading."""
    if "installed" in sheet and sheet.holds_dates(sheet.positions["installed"]):
        date, installed = read_dates(sheet, ["date", "installed"])
        if np.isfinite(start := systems.least(installed)).all():
            return date - start[systems.index]
    sheet.positions.pop("installed", None)
    (date,) = read_dates(sheet, ["date"])
    sheet.notes.append("Times are days from each unit's first reading.")
    return date - systems.least(date)[systems.index]


def _note_missed(sheet: Sheet, count: int) -> None:
    if count:
        sheet.notes.append(f"Skipped {counted(count, 'reading')} with no value.")


def _with_attributes(found: WearReadings, rows: Indices) -> WearReadings:
    """Add what other columns say of each unit. `rows` has each reading's place in the sheet."""
    sheet, units = found.sheet, Systems(found.names, found.system)
    # Roles that only lifetimes have are dropped, so that they are reported as ignored.
    kept = {"system", "time", "date", "type", "limit", *([] if "time" in sheet else ["installed"])}
    for role in list(sheet.positions):
        if role not in kept and not role.startswith("reading"):
            del sheet.positions[role]
    if sheet.reading.data != "wear" or sheet.faults or not len(rows):
        return found

    def labels(place: int) -> list[str] | None:
        column = Systems.of(sheet, place)
        label = units.value_of(Systems(column.names, column.index[rows]))
        return None if label is None else [column.names[index] for index in label]

    limits, types = unit_limits(sheet, units, rows, found.time, found.reading), None
    if "type" in sheet and (types := labels(sheet.positions["type"])) is None:
        raise ask(
            f"column {quote(sheet.title('type'))} gives a unit more than one asset type",
            {column_argument("type", "none"): "if it holds no types"},
        )
    unread = sheet.unused() if sheet.is_open("type") else {}
    groups = {name: each for place, name in unread.items() if (each := labels(place))}
    return replace(found, limits=limits, types=types, groups=groups)
