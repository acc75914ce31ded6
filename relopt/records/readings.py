"""Read tables of records as lifetimes, repair histories or degradation.

`read_records` is the entry point. It puts the steps in order: `layouts` rewrites a table where need
be, `columns` finds the roles, and `decisions` says what the table is.
"""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from relopt.errors import InputError, at, quote, unknown
from relopt.records import layouts
from relopt.records.ambiguity_errors import Keywords, question, settling
from relopt.records.cells import folded
from relopt.records.columns import ROLES, assign_roles, missing_roles, time_candidates
from relopt.records.decisions.kind import is_dated_log, kind_by_ages, rows_that_only_start
from relopt.records.decisions.watch import watch
from relopt.records.decisions.work import check_for_unread_parts, planned_or_failed, renews_parts
from relopt.records.degradation import WearReadings, wear_across_times, wear_in
from relopt.records.events import RepairTable, repair_histories
from relopt.records.files import Row
from relopt.records.lifetimes import FailureTable, read_failures
from relopt.records.log import Log, read_log
from relopt.records.numbers import numbers_rows, rough_numbers
from relopt.records.replacements import lives_between_changes
from relopt.records.sheet import (
    ReadOptions,
    Sheet,
    Source,
    column_argument,
    columns_argument,
    in_source,
    matching_columns,
    only_column,
    read_sheet,
    tables_in,
    without_totals,
)
from relopt.records.status import read_outcomes
from relopt.records.systems import (
    Systems,
    has_work_orders,
    names_attribute,
    naming_strength,
    order_column,
    system_column,
)
from relopt.records.unread_columns import named_ends
from relopt.records.wear_columns import may_limit

Records = FailureTable | RepairTable | WearReadings

# An error suggests at most so many columns as the time.
_MOST_CHOICES = 6


def read_records(source: Source, reading: ReadOptions) -> Records:
    """Read a table, or a list of them, as lifetimes, intervals, a repair log or wear readings."""
    with in_source(source):
        tables = tables_in(source)
        if len(tables) == 1:
            return records_in(_sheet(tables[0], reading))
        unnamed = replace(reading, columns={})
        sheets = [
            replace(
                _sheet(table, unnamed),
                one_of_several=str(table)
                if isinstance(table, str | PathLike)
                else f"table {number}",
            )
            for number, table in enumerate(tables, 1)
        ]
        return _settled(sheets, reading)


def records_in(sheet: Sheet) -> Records:
    """Return the records of a sheet whose header was found by `ROLES` and `missing_roles`."""
    return _settled([sheet], sheet.reading)


def _sheet(source: Source, reading: ReadOptions) -> Sheet:
    return read_sheet(source, ROLES, missing=missing_roles, reading=reading, narrow=lambda _: {})


def _settled(sheets: Sequence[Sheet], reading: ReadOptions) -> Records:
    """Read the sheets, or ask one question whose answers have been tried."""
    sheets = [without_totals(sheet) for sheet in sheets]

    def read(options: ReadOptions) -> Records:
        if len(sheets) > 1:
            return _read_several(sheets, options)
        found = _read(sheets[0].afresh(options))
        if "observed-until" in found.sheet and (not isinstance(found, Log) or found.is_dated):
            raise InputError("the column role observed-until is only for a log of ages")
        return _from_log(found) if isinstance(found, Log) else found

    def attempt(keywords: Keywords) -> None:
        read(reading.answered(keywords)).sheet.refuse_faults()

    with settling(attempt):
        return read(reading)


def _read(sheet: Sheet) -> Records | Log:
    sheet = layouts.with_lists_joined(layouts.with_returns_spread(sheet))
    if sheet.reading.data in layouts.CHART_KINDS:
        raise InputError(
            f"{sheet.reading.data} data need a Nevada chart: a row for each period's shipments, "
            "and a column for each period's returns"
        )
    assign_roles(sheet)
    if wear := wear_across_times(sheet):
        return wear
    _find_time(sheet)
    if wear := wear_in(sheet):
        return wear
    if is_dated_log(sheet):
        return read_log(sheet, read_outcomes(sheet))
    if missing_roles(sheet.positions):
        raise _no_time(sheet)
    if "time" in sheet and (starts := rows_that_only_start(sheet)):
        sheet = sheet.without(starts)
    sheet = layouts.with_tallies_spread(layouts.with_ranges_split(sheet))
    sheet = layouts.with_marks_read(sheet)
    outcomes = read_outcomes(sheet)
    kind = kind_by_ages(sheet, outcomes) if "time" in sheet else "lifetimes"
    if kind == "log":
        return read_log(sheet, outcomes)
    if kind == "rounds" and outcomes is not None:
        sheet, outcomes = layouts.with_rounds_joined(sheet, outcomes)
    if sheet.reading.data in ("repair-log", "wear"):
        raise InputError(
            f"{sheet.reading.data} data need one column of ages; "
            f"name it with {column_argument('time', 'NAME')}"
        )
    return read_failures(sheet, outcomes)


def _from_log(log: Log) -> Records:
    if renews := renews_parts(log):
        check_for_unread_parts(log)
    log = planned_or_failed(log)
    watched = watch(log, renews=renews)
    return lives_between_changes(log, watched) if renews else repair_histories(log, watched)


def _read_several(sheets: Sequence[Sheet], reading: ReadOptions) -> Records:
    """Read several logs as one, whatever their layouts, or other tables that share a header."""
    own = [_own_columns(sheet, reading) for sheet in sheets]
    for role, header in reading.columns.items():
        if role not in ROLES:
            raise unknown("column role", role, ROLES)
        if not any(role in columns for columns in own):
            raise unknown("column", header, [name for sheet in sheets for name in sheet.header])
    logs = []
    for sheet, columns in zip(sheets, own, strict=True):
        with at(file=sheet.one_of_several):
            found = _read(sheet.afresh(replace(reading, columns=columns)))
        if not isinstance(found, Log):
            found = _read(_stacked(sheets).afresh(reading))
            return _from_log(found) if isinstance(found, Log) else found
        logs.append(found)
    if len({(log.is_dated, log.unit) for log in logs}) > 1:
        raise InputError("the files differ in their unit of time; convert them to one")
    for role in ("system", "part"):
        if len({role in log.sheet for log in logs}) > 1:
            raise InputError(
                f"only some of the files have a column for the {role}, so their rows cannot be "
                f"matched; name it with {column_argument(role, 'NAME')}"
            )
    first, *others = (log.sheet for log in logs)
    for sheet in others:
        first.notes.append(f"With {sheet.one_of_several}: {' '.join(sheet.reading_notes())}")
    records = _from_log(Log.joined(logs))
    rows_read = sum(sheet.rows_read for sheet in sheets)
    return replace(records, sheet=replace(records.sheet, rows_read=rows_read))


def _own_columns(sheet: Sheet, reading: ReadOptions) -> dict[str, str]:
    """Return those of the user's columns that this sheet has, or that are "none"."""
    found = matching_columns(sheet.header, ROLES, reading)
    columns = reading.columns.items()
    return {role: name for role, name in columns if role in found or name.casefold() == "none"}


def _stacked(sheets: Sequence[Sheet]) -> Sheet:
    rows: list[Row] = []
    for sheet in sheets:
        if [*map(str.casefold, sheet.header)] != [*map(str.casefold, sheets[0].header)]:
            raise InputError("several files must be logs of work, or else have the same header")
        sheet.refuse_faults()
        rows += [(f"{label} of {sheet.one_of_several}", cells) for label, cells in sheet.rows]
    return replace(sheets[0], rows=rows, rows_read=len(rows), one_of_several=None)


def _find_time(sheet: Sheet) -> None:
    """Find a time column with no usual name: by its unit, or as the only numbers."""
    if not sheet.is_open("time") or not missing_roles(sheet.positions) or "date" in sheet:
        return
    candidates = time_candidates(sheet)
    if sheet.reading.data == "wear":
        # Beside another clock, "Min. allowable" is a limit, and not a time in minutes.
        clocks = [place for place in candidates if not may_limit(sheet.header[place])]
        candidates = clocks if clocks or any(map(sheet.holds_dates, sheet.unused())) else candidates
    if len(candidates) > 1 and has_work_orders(sheet):
        return  # An export's hours of work.
    if candidates and (system := system_column(sheet)) is not None:
        # A machine's current hours end its log, and are not its failures' ages.
        systems = Systems.of(sheet, system)
        ends = named_ends(sheet, systems) if systems.recur else []
        if sheet.unused_numbers().keys() - {system, *ends}:
            candidates = [place for place in candidates if place not in ends]
    if candidates:
        sheet.positions["time"] = only_column(sheet, "time", candidates)
    elif len(numbers := sheet.unused_numbers()) == 1:
        [(place, name)] = numbers.items()
        if len(sheet.header) == 1 or name == f"column {place + 1}":
            sheet.positions["time"] = place


def _no_time(sheet: Sheet) -> InputError:
    """Return the error for a missing time, suggesting the most varied columns first."""
    names = ", ".join(map(quote, sheet.header[:12]))
    reason = sheet.lack or f"{missing_roles([])}; the header seems to be {names}"
    numbers = {
        place: name
        for place, name in sheet.unused_numbers().items()
        if folded(name) and not naming_strength(name) and not names_attribute(name)
    }
    calendar = [name for place, name in sheet.unused().items() if _holds_calendar(sheet, place)]
    ages = [p for p in numbers if numbers[p] not in calendar and p != order_column(sheet)]
    ages = [place for place in ages if not numbers_rows(rough_numbers(sheet, place))]
    varied = sorted(ages, key=lambda place: -len(sheet.distinct(place)))[:_MOST_CHOICES]
    answers = [column_argument("time", numbers[place]) for place in varied]
    if len(calendar) == 2:
        answers.insert(0, columns_argument(installed=calendar[0], removed=calendar[1]))
    return question(reason, answers)


def _holds_calendar(sheet: Sheet, place: int) -> bool:
    """Return True for dates, or for numbers that could all be years of living memory."""
    if not sheet.holds_numbers(place):
        return sheet.holds_dates(place)
    values = rough_numbers(sheet, place)
    return not ((values < 1850) | (values > 2100) | (values % 1 > 0)).any()
