"""From a user's table to the records that it holds."""

from relopt.errors import InputError, quote
from relopt.records.ambiguity_errors import question
from relopt.records.degradation import WearReadings, wear_across_times, wear_in
from relopt.records.events import RepairTable, read_log_of_ages, read_log_of_dates
from relopt.records.lifetimes import FailureTable, read_failures
from relopt.records.log_detection import is_log_of_ages, is_log_of_dates
from relopt.records.reshaping import with_marks_read, with_ranges_split, with_tallies_spread
from relopt.records.roles import ROLES, assign_roles, missing, time_candidates
from relopt.records.sheet import Sheet, only_column, read_sheet
from relopt.records.source import ReadOptions, Source, column_argument, in_source
from relopt.records.status import read_outcomes
from relopt.records.two_lists import with_lists_joined

Records = FailureTable | RepairTable | WearReadings

_MOST_CHOICES = 6


def read_records(source: Source, reading: ReadOptions) -> Records:
    """Lifetimes, inspection intervals, a repair log or wear readings: whichever the table is."""
    with in_source(source):
        sheet = read_sheet(source, ROLES, missing=missing, reading=reading, narrow=lambda _: {})
        return records_in(sheet)


def records_in(sheet: Sheet) -> Records:
    """The records of a sheet whose header was found by `ROLES` and `missing`."""
    sheet = with_lists_joined(sheet)
    assign_roles(sheet)
    if wear := wear_across_times(sheet):
        return wear
    _find_time(sheet)
    if wear := wear_in(sheet):
        return wear
    if "lower" not in sheet and is_log_of_dates(sheet):
        return read_log_of_dates(sheet)
    if missing(sheet.positions):
        raise _no_time(sheet)
    sheet = with_marks_read(with_tallies_spread(with_ranges_split(sheet)))
    outcomes = read_outcomes(sheet)
    if "time" in sheet and is_log_of_ages(sheet, outcomes):
        return read_log_of_ages(sheet, outcomes)
    if sheet.reading.data in ("repair-log", "wear"):
        raise InputError(
            f"{sheet.reading.data} data need one column of ages; "
            f"name it with {column_argument('time', 'NAME')}"
        )
    return read_failures(sheet, outcomes)


def _find_time(sheet: Sheet) -> None:
    """By its unit words, or because the table has nothing else."""
    if not sheet.is_open("time") or not missing(sheet.positions) or "date" in sheet:
        return
    if candidates := time_candidates(sheet):
        sheet.positions["time"] = only_column(sheet, "time", candidates)
    elif len(numbers := sheet.unused_numbers()) == 1:
        [(place, name)] = numbers.items()
        if len(sheet.header) == 1 or name == f"column {place + 1}":
            sheet.positions["time"] = place


def _no_time(sheet: Sheet) -> InputError:
    names = ", ".join(map(quote, sheet.header[:12]))
    reason = sheet.lack or f"{missing([])}; the header seems to be {names}"
    numbers = sheet.unused_numbers()
    varied = sorted(numbers, key=lambda place: -len(sheet.distinct(place)))
    choices = [column_argument("time", numbers[place]) for place in varied if numbers[place]]
    return question(reason, choices[:_MOST_CHOICES])
