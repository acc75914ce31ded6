"""However a user's table is damaged, the answer is a result or an InputError.

Each example starts from a small table that works. HYPOTHESIS_PROFILE=fuzz searches longer, and with
`--hypothesis-show-statistics` pytest tells how many examples reach a result.
"""

import csv
import datetime
import io
import json
import math
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, event, given, note, settings
from hypothesis import strategies as st

import relopt
from relopt.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::relopt.errors.ReloptWarning")

# An example is a whole fit or search, so there are fewer of them than Hypothesis' usual number.
FUZZ = settings(
    max_examples=settings.default.max_examples // 10,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
OLD_WORKBOOK = Path(__file__).parents[1] / "fixtures" / "pumps.xls"

# Synthetic tables, with " / " between their rows.
LIFETIMES = [
    "Hours / 410 / 620 / 790 / 950 / 1100+",
    "Hours,Status,Entry,Qty / 410,F,0,1 / 620,F,50,2 / 790,S,0,4 / 950,F,300,1 / 1100,F,0,1",
    "time,event,type / 41,1,fan / 62,1,fan / 79,1,fan / 5,1,belt / 9,1,belt / 11,0,belt",
    "Installed,Removed,Failed / 2020-01-13,2021-03-01,yes / 2020-02-17,2020-11-25,yes"
    " / 2020-05-21,2022-01-30,no / 2020-06-15,2021-09-14,yes",
    "Failures,Suspensions / 400,700 / 600,900 / 800, / 1000,",
    "Hours,Failure mode / 90,Surge / 210,Surge / 700,Surge / 800,Wear / 870,Wear / 990,Suspended",
]
INTERVALS = [
    "From,To,Count / 0,6,2 / 6,12,3 / 12,18,5 / 18,,4",
    "Months,Failures / <6,2 / 6-12,5 / 12 to 18,4 / >18,9",
    "Hours,Number inspected,Number cracked / 6,9,1 / 12,20,6 / 18,15,9",
    "From,To,Failures,Suspensions / 0,6,2,0 / 6,12,3,1 / 12,18,5,4",
    "xl,xr,c,n / 6,6,-1,2 / 6,12,2,3 / 9,9,0,1 / 12,12,1,4",
]
LOGS = [
    "System,Age,Event / A,120,Repair / A,340,Repair / A,410,Repair / A,500,End"
    " / B,290,Repair / B,450,Repair / B,520,End",
    "id,start,stop,event / A,0,15,1 / A,15,24,1 / A,24,30,0 / B,0,17,1 / B,17,30,0",
    "Asset,Type,Days,Count,Event / A,fan,2,0,Start / A,fan,50,2,Repair / A,fan,70,1,Repair"
    " / A,fan,90,0,End / B,pump,40,1,Repair / B,pump,75,1,Repair / B,pump,80,0,End",
]
DATED_LOGS = [
    "WO,Asset,Date / 1,A,2024-03-06 / 2,B,2024-04-18 / 3,A,2024-05-20 / 4,A,2024-06-14",
    "Serial,Installed,Failure date / A,2024-01-01,2024-03-16 / A,2024-01-01,2024-06-10"
    " / B,2024-02-01,2024-05-28",
]
READINGS = [
    "Unit,Hours,Wear (mm) / A,0,0 / A,100,1.1 / A,200,2.5 / A,300,3.2"
    " / B,0,0 / B,100,1.4 / B,200,2.3 / B,300,3.9",
    "Hours,Unit 1,Unit 2 / 0,0,0 / 10,1,1.5 / 20,2.2,3 / 30,4,4.4",
    "Unit,0 h,10 h,20 h,30 h / A,0,1,2.2,4 / B,0,1.5,3,4.4",
    "Tyre,Date,Wear / A,2025-01-15,0 / A,2025-03-20,0.9 / A,2025-06-21,2"
    " / B,2025-01-15,0.1 / B,2025-03-20,0.7 / B,2025-06-21,2.2",
]
COMPONENTS = [
    "Subsystem,Type,Reliability,Cost,Weight (kg) / intake,screen,0.95,2,4 / pump,piston,0.85,5,12"
    " / pump,screw,0.92,8,9",
    "Stage,Q,Min,Max,Count,Needed / intake,0.05,1,3,2,1 / pump,0.15,2,4,3,2",
]
RATED_COMPONENTS = ["Subsystem,Type,Rate,Shape,Cost / fan,a,0.002,2,1 / fan,b,0.001,1,3 / pump,a,0.004,3,2"]  # fmt: skip
PRIORITIES = [
    "Asset,Workload,Failure rate,Sensor index,Priority / a,10,5,30,9 / b,20,40,10,21 / c,35,20,60,30"
    " / d,50,70,20,44 / e,80,30,50,51 / f,65,90,85,70 / g,40,40,40,"
]
CLAIMS = ["Source,repair_scale,availability,Value / a,14.67,0.9900,87.43 / b,20,0.98,88"]

REPLACING = {"preventive_cost": 1, "corrective_cost": 5}
INSPECTING = {"inspection_cost": 10, "preventive_cost": 500, "corrective_cost": 5000}
OVERHAULING = {"overhaul_cost": 600, "repair_cost": 500}
WATCH = {"since": "2024-01-01", "as_of": "2024-06-30"}


def evaluate_components(path, keys):
    problem = path.with_name("plant.toml")
    model = f'kind = "structure"\ncomponents = {{ file = "{path.name}", {keys} }}'
    problem.write_text(f"[model]\n{model}\n", encoding="utf-8")
    return relopt.evaluate(problem)


def check_claims(table):
    return relopt.evaluate("cold-standby", table=table)


class Use(NamedTuple):
    """A call that takes a table, and tables on which it works."""

    call: Callable
    tables: list[str]


USES = {
    "lifetimes": [
        Use(relopt.fit, LIFETIMES),
        Use(partial(relopt.fit, distribution="lognormal", at=500), LIFETIMES),
        Use(partial(relopt.fit, shape=2), LIFETIMES),
    ],
    "intervals": [Use(relopt.fit, INTERVALS)],
    "logs": [Use(partial(relopt.fit, at=99), LOGS), Use(partial(relopt.fit, **WATCH), DATED_LOGS)],
    "advice": [
        Use(partial(relopt.interval, bootstrap=2, **REPLACING), [*LIFETIMES, *INTERVALS, *LOGS])
    ],
    "overhaul logs": [Use(relopt.overhaul, LOGS), Use(partial(relopt.overhaul, **OVERHAULING), LOGS)],
    "readings": [
        Use(partial(relopt.wear, failure_level=8), READINGS),
        Use(relopt.wear, READINGS),
    ],
    "replaced assets": [
        Use(
            partial(relopt.interval, **REPLACING),
            [
                "Asset,Beta,Eta (h),Corrective cost / pump,2.5,1000,9 / fan,0.9,400,",
                "Tag,Shape,MTBF,Preventive time,MTTR / pump,2.5,1000,1,8 / fan,3,400,2,5",
            ],
        )
    ],
    "tested assets": [
        Use(
            relopt.proof_test,
            [
                "Tag,Rate,Voting,Beta,MTTR,Target / a,2e-6,1oo2,0.1,8,0.001 / b,1e-6,2oo3,0.05,8,0.001",
                "Tag,Shape,Scale,Test time,test_renews,Interval / a,1.5,20000,2,yes,900",
            ],
        )
    ],
    "inspected assets": [
        Use(
            partial(relopt.inspection, **INSPECTING),
            ["Asset,P-F (days),Beta,Eta (days),PoD,MTBF / pump,60,,,0.8,20 / fan,,2,60,1,400"],
        )
    ],
    "overhauled assets": [
        Use(
            partial(relopt.overhaul, repair_cost=500),
            ["Asset,Shape,Scale,Effectiveness,Overhaul cost / a,3,500,0,600 / b,2,90,0.25,600"],
        )
    ],
    "wearing assets": [
        Use(
            # With a failure level of millions of steps of wear, the search takes seconds.
            partial(relopt.wear, shape_rate=1, scale=1, failure_level=5, **INSPECTING),
            ["Asset,Inspection cost,Corrective cost,Reading / liner,20,3000,2"],
        )
    ],
    "priorities": [Use(relopt.priority, PRIORITIES)],
    "claims": [Use(check_claims, CLAIMS)],
    "components": [
        Use(partial(evaluate_components, keys="max_count = 4"), COMPONENTS),
        Use(partial(evaluate_components, keys="max_count = 4, mixing = true"), COMPONENTS[:1]),
        Use(partial(evaluate_components, keys="max_count = 3, time = 100"), RATED_COMPONENTS),
    ],
}  # fmt: skip

NUMBERS = ["0", "1", "2", "3", "0.5", "7", "45", "333", "1e4", "-1", "1e-9", "1e12", "1e-300", "1e300"]  # fmt: skip
TEXTS = [
    *["", " ", "-", "n/a", "nan", "inf", "1,5", "1.234", "1 000", "$5", "5%", "9+", "<3", "2-4"],
    *["F", "S", "Left", "Interval", "Start", "End", "Repair", "yes", "x", "Total", "A", "2oo3"],
    *["2024-01-31", "3/4/2024", "0001-01-01", "9998-12-31T23:00-12:00", "é", "٣", "²", '"', "a\nb", "=A1"],
]  # fmt: skip
HEADERS = [
    *["", "1", "time", "Hours", "Days", "event", "censored", "entry", "count", "type", "mode"],
    *["lower", "upper", "installed", "removed", "date", "id", "wear", "failures", "inspected"],
    *["shape", "scale", "mtbf", "rate", "cost", "count (%)", "start", "end", "k", "Cumulative hours"],
]  # fmt: skip
CELLS = st.sampled_from(NUMBERS) | st.sampled_from(TEXTS)


def rows_of(table):
    return [line.split(",") for line in table.split(" / ")]


def position_in(items, first=0):
    return st.integers(first, len(items) - 1)


def change_cell(draw, rows):
    rows[draw(position_in(rows, 1))][draw(position_in(rows[0]))] = draw(CELLS)


def change_number(draw, rows):
    rows[draw(position_in(rows, 1))][draw(position_in(rows[0]))] = draw(st.sampled_from(NUMBERS))


def change_header(draw, rows):
    rows[0][draw(position_in(rows[0]))] = draw(st.sampled_from(HEADERS))


def fill_column(draw, rows):
    column, cell = draw(position_in(rows[0])), draw(CELLS)
    for row in rows[1:]:
        row[column] = cell


def scale_column(draw, rows):
    column = draw(position_in(rows[0]))
    factor = draw(st.sampled_from([1000, 1e-6, 1e15, 1e-200, 1e200, -1]))
    for row in rows[1:]:
        with suppress(ValueError):
            row[column] = repr(float(row[column]) * factor)


def add_column(draw, rows):
    cells = st.sampled_from(draw(st.lists(CELLS, min_size=1, max_size=3)))
    rows[0].append(draw(st.sampled_from(HEADERS)))
    for row in rows[1:]:
        row.append(draw(cells))


def drop_column(draw, rows):
    if len(rows[0]) > 1:
        column = draw(position_in(rows[0]))
        for row in rows:
            del row[column]


def repeat_row(draw, rows):
    rows.insert(draw(position_in(rows, 1)), list(draw(st.sampled_from(rows))))


def drop_rows(draw, rows):
    first = draw(position_in(rows))
    kept = rows[:first] + rows[first + draw(st.integers(1, 5)) :]
    if len(kept) > 1:
        rows[:] = kept


def shuffle_rows(draw, rows):
    rows[1:] = draw(st.permutations(rows[1:]))


DAMAGES = [
    *[change_number, change_cell, change_header, fill_column, scale_column],
    *[add_column, drop_column, repeat_row, drop_rows, shuffle_rows],
]


@st.composite
def damaged_tables(draw, tables):
    rows = rows_of(draw(st.sampled_from(tables)))
    for damage in draw(st.lists(st.sampled_from(DAMAGES), min_size=1, max_size=2)):
        damage(draw, rows)
    return rows


@st.composite
def damaged_bytes(draw, content):
    start, inserted = draw(position_in(content)), draw(st.binary(max_size=3))
    return content[:start] + inserted + content[start + draw(st.integers(0, 3)) :]


def as_value(cell):
    """What a spreadsheet or pandas would make of the text."""
    for parse in (float, datetime.datetime.fromisoformat):
        with suppress(ValueError):
            return parse(cell)
    return cell or None


def text_file(rows, folder, delimiter=",", encoding="utf-8"):
    with (folder / "table.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return folder / "table.csv"


def workbook(rows, folder):
    def storable(cell):
        value = as_value(cell)
        is_endless = isinstance(value, float) and not math.isfinite(value)
        return cell if is_endless or getattr(value, "tzinfo", None) else value

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([storable(cell) for cell in row])
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def frame(rows, folder):
    return pd.DataFrame([map(as_value, row) for row in rows[1:]], columns=rows[0])


def arrays(rows, folder):
    columns = zip(*rows, strict=True)
    return {name: np.array([as_value(cell) for cell in cells]) for name, *cells in columns}


FILES = [text_file, partial(text_file, delimiter=";", encoding="utf-16"), workbook]


def forms_for(kind):
    # A problem file can only name a file.
    return FILES if kind == "components" else [*FILES, frame, arrays]


def is_answered(call, source):
    """False for a refusal. Any other error, or a warning from the arithmetic, is raised."""
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        try:
            result = call(source)
        except InputError as error:
            assert error.reason
            return False
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert str(result)
    return True


def check(call, source):
    event("a result" if is_answered(call, source) else "a refusal")


@pytest.mark.parametrize("kind", USES)
def test_the_undamaged_tables_are_answered(tmp_path, kind):
    cases = [(use.call, table) for use in USES[kind] for table in use.tables]
    forms = forms_for(kind)
    for number, (call, table) in enumerate(cases):
        form = forms[number % len(forms)]
        assert is_answered(call, form(rows_of(table), tmp_path)), table


@pytest.mark.parametrize("kind", USES)
@FUZZ
@given(data=st.data())
def test_a_damaged_table_is_answered_or_refused(tmp_path, kind, data):
    use = data.draw(st.sampled_from(USES[kind]))
    rows = data.draw(damaged_tables(use.tables))
    form = data.draw(st.sampled_from(forms_for(kind)))
    check(use.call, form(rows, tmp_path))


@FUZZ
@given(data=st.data())
def test_a_text_file_with_damaged_bytes_is_answered_or_refused(tmp_path, data):
    kind = data.draw(st.sampled_from(["lifetimes", "logs", "readings", "priorities", "components"]))
    use = data.draw(st.sampled_from(USES[kind]))
    encoding = data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    rows = rows_of(data.draw(st.sampled_from(use.tables)))
    path = text_file(rows, tmp_path, data.draw(st.sampled_from(",;\t")), encoding)
    path.write_bytes(data.draw(damaged_bytes(path.read_bytes())))
    check(use.call, path)


@FUZZ
@given(data=st.data())
def test_a_workbook_with_a_damaged_part_is_answered_or_refused(tmp_path, data):
    path = workbook(rows_of(data.draw(st.sampled_from(LIFETIMES))), tmp_path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as whole, zipfile.ZipFile(path, "w") as new:
        damaged = data.draw(st.sampled_from(["xl/worksheets/sheet1.xml", *whole.namelist()]))
        for name in whole.namelist():
            part = whole.read(name)
            if name == damaged:
                # Most other bytes only make the XML unreadable.
                digits = [place for place in range(len(part)) if part[place : place + 1].isdigit()]
                place = data.draw(st.sampled_from(digits))
                number = data.draw(st.sampled_from(["", "0", "9", "-1", "99", "1e999", "x", "<"]))
                part = part[:place] + number.encode() + part[place + 1 :]
                note(part)
            new.writestr(name, part)
    check(relopt.fit, path)


@FUZZ
@given(data=st.data())
def test_an_old_workbook_with_a_damaged_byte_is_answered_or_refused(tmp_path, data):
    content = bytearray(OLD_WORKBOOK.read_bytes())
    used = [place for place, byte in enumerate(content) if byte not in (0, 255)]
    content[data.draw(st.sampled_from(used))] = data.draw(st.integers(0, 255))
    (path := tmp_path / "table.xls").write_bytes(content)
    check(relopt.fit, path)


OBJECTS = st.sampled_from(
    [
        *[None, pd.NA, pd.NaT, math.nan, math.inf, True, 10**400, 5e-324, 1j, b"\xff", "", "\ud800"],
        *[[1], {}, np.float32(2), np.timedelta64(3, "h"), np.datetime64("30000-01-01")],
        *[datetime.date.min, datetime.datetime.max, datetime.time(3), pd.Timestamp(0, tz="UTC")],
    ]
)  # fmt: skip


@FUZZ
@given(data=st.data())
def test_a_column_with_any_object_in_it_is_answered_or_refused(data):
    columns = arrays(rows_of(data.draw(st.sampled_from([*LIFETIMES, *INTERVALS, *LOGS]))), None)
    name = data.draw(st.sampled_from(list(columns)))
    values = columns[name].tolist()
    values[data.draw(position_in(values))] = data.draw(OBJECTS)
    series = pd.Series(values, dtype=object)
    sources = [{**columns, name: values}, pd.DataFrame({**columns, name: series}), series, values]
    sources.append({**columns, name: data.draw(OBJECTS)})
    check(relopt.fit, sources[data.draw(position_in(sources))])
