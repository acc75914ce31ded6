"""Users' files, read into text and arrays."""

from relopt.records.failures import FailureTable
from relopt.records.reader import Records, read_records, records_in
from relopt.records.repairs import RepairLog
from relopt.records.wear import WearReadings

__all__ = ["FailureTable", "Records", "RepairLog", "WearReadings", "read_records", "records_in"]
