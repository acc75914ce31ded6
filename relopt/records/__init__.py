"""Users' files, read into text and arrays."""

from relopt.records.failures import FailureTable
from relopt.records.reader import Records, read_records, records_in
from relopt.records.repairs import RepairLog
from relopt.records.roles import ROLES, missing
from relopt.records.wear import WearReadings

__all__ = [
    "ROLES",
    "FailureTable",
    "Records",
    "RepairLog",
    "WearReadings",
    "missing",
    "read_records",
    "records_in",
]
