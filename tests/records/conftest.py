import warnings

import pytest

from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions
from relopt.warning import CodedWarning, collecting


@pytest.fixture
def read(write):
    """The records in a path, or in text with / between its rows, and the warnings as one text."""

    def run(source, **keywords):
        path = write(source.replace(" / ", "\n"), "r.csv") if isinstance(source, str) else source
        with (
            collecting() as found,
            warnings.catch_warnings(action="ignore", category=UserWarning),
        ):
            records = read_records(path, ReadOptions.of(**keywords))
        assert all(isinstance(warning, CodedWarning) for warning in found)
        records.sheet.refuse_faults()
        return records, " ".join(found)

    return run
