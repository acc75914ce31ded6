"""From a user's table to the records that it holds."""

from relopt.records import failures
from relopt.records.failures import FailureTable
from relopt.records.repairs import RepairLog
from relopt.records.sheet import Sheet, read_sheet
from relopt.records.source import Reading, Source, in_source
from relopt.records.wear import WearReadings

Records = FailureTable | RepairLog | WearReadings


def read_records(source: Source, reading: Reading) -> Records:
    """Lifetimes, inspection intervals, a repair log or wear readings: whichever the table is."""
    with in_source(source):
        sheet = read_sheet(source, failures.ROLES, missing=failures.missing, reading=reading)
        return records_in(sheet)


def records_in(sheet: Sheet) -> Records:
    """The records of a sheet that was read with `failures.ROLES` and `failures.missing`."""
    return failures.read_failures(sheet)
