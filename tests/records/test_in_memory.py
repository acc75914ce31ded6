import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from relopt.errors import InputError
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions

TIMES, FAILED = [10.0, 20.0, 15.0], [True, False, True]
FRAME = pd.DataFrame({"time": TIMES, "event": FAILED})
START = pd.Timestamp("2024-01-01")
ENDS = pd.Series([START + pd.Timedelta(days=10), pd.NaT, START + pd.Timedelta(days=15)])


def read(source, **keywords):
    table = read_records(source, ReadOptions.of(**keywords))
    table.sheet.refuse_faults(None)
    return table.time.tolist(), table.failed.tolist()


@pytest.mark.parametrize(
    ("source", "keywords"),
    [
        (FRAME, {}),
        (FRAME.convert_dtypes(), {}),
        (FRAME.astype("category"), {}),
        (FRAME.astype({"time": "float32", "event": "uint8"}), {}),
        (FRAME.astype(str), {}),
        (FRAME.set_index("time"), {}),
        (FRAME.set_index("time", drop=False), {}),
        (FRAME.set_index("time")["event"], {}),
        (FRAME.reindex([0, 7, 1, 2]), {}),
        (FRAME.assign(idle=pd.Timedelta(hours=5), tags=[[2], [3, 4], []]), {}),
        (FRAME.to_records(index=False), {}),
        (FRAME.set_axis([0, 1], axis=1), {"column": {"time": 0, "event": 1}}),
        (FRAME.set_axis(pd.MultiIndex.from_tuples([("age", "h"), ("event", "")]), axis=1), {}),
        (FRAME.assign(type=list("abc")), {"column": {"type": None}}),
        ({"time": np.array(TIMES), "censored": (0, 1, 0), "count": 1, "entry": None}, {}),
        ({"time": FRAME.time, "event": FAILED, "entry": [None, pd.NA, np.nan]}, {}),
        ({"installed": START, "removed": ENDS}, {"as_of": "2024-01-21"}),
        (
            {"installed": START.date(), "removed": ENDS.dt.date},
            {"as_of": datetime.date(2024, 1, 21)},
        ),
        (
            {"installed": np.datetime64("2024-01-01"), "removed": ENDS.to_numpy("datetime64[ns]")},
            {"as_of": np.datetime64("2024-01-21")},
        ),
        (
            {
                "installed": START.tz_localize("UTC"),
                "removed": ENDS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
            },
            {"as_of": pd.Timestamp("2024-01-21 01:00+01:00")},
        ),
    ],
)
def test_what_a_notebook_holds_reads_alike(source, keywords):
    assert read(source, **keywords) == (TIMES, FAILED)


@pytest.mark.parametrize(
    "times",
    [TIMES, tuple(TIMES), np.array(TIMES), pd.Series(TIMES), pd.Series(TIMES, name="Dauer")],
)
def test_one_column_is_failure_times(times):
    assert read(times) == (TIMES, [True] * 3)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (FRAME.assign(time=[1, None, 3]).set_axis(list("abc")), "row 'b', column 'time': is empty"),
        (FRAME.assign(time=[1, 2, -3]).set_axis([7, 8, 90]), "row 90, column 'time'"),
        (FRAME.assign(event=pd.array([True, None, True])), "row 1, column 'event': is empty"),
        ([1.0, np.nan], "row 1, column 'time': is empty"),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), "row 1, column 'time': is empty"),
        ([1.0, np.inf], "'inf' is not a number"),
        ([True, False], "'True' is not a number"),
        (np.array([1, 2], "timedelta64[h]"), "holds timedeltas"),
        (FRAME.assign(time=pd.to_timedelta(TIMES, "h")), "holds timedeltas"),
        ({"time": TIMES, "event": [1]}, "'time' has 3, 'event' has 1"),
        ({"time": FRAME.time, "event": FRAME.event[::-1]}, "different indexes"),
        (FRAME.groupby("time").size(), 'column={"count": "values"}'),
        (FRAME[:0], "no rows"),
        (pd.DataFrame(), "no rows"),
        (np.ones((3, 2)), "one value for each row"),
        ([[1, 0], [2, 1]], "one value for each row"),
        ({1.0, 2.0}, "not a set"),
        (3.5, "but got float"),
        (pd.concat([FRAME, FRAME.time], axis=1), "could each be time"),
        (FRAME.rename(columns={"event": "kaputt"}), 'column={"event": "kaputt"}'),
        ({"installed": START, "removed": ENDS}, 'as_of="2024-01-16"'),
        ({"installed": ["03/04/2024"], "removed": "05/06/2024"}, '"dmy" or date_order="mdy"'),
        (["1,234"], 'decimal="."'),
    ],
)
def test_a_fault_is_named_as_the_caller_knows_it(source, message):
    with pytest.raises(InputError) as refusal:
        read(source)
    assert message in str(refusal.value)
    assert "--" not in str(refusal.value)


def test_arrays_are_read_without_pandas():
    code = "import sys, relopt; relopt.fit([1, 2, 3, 5, 8]); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
