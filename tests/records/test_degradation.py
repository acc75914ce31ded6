import pytest

from relopt.errors import InputError
from relopt.records.readings import read_records
from relopt.records.sheet import ReadOptions


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Hours,Ohms / A,1,1 / A,2,2 / A,3,4 / B,1,1.5 / B,2,3 / B,3,5",
        "Coupon,Weeks,Ohms / A,1,1 / B,1,1.5 / A,2,2 / B,2,3 / A,3,4 / B,3,5",
        "Hours,Unit 1,Unit 2 / 1,1,1.5 / 2,2,3 / 3,4,5",
        "Unit,1 h,2 h,3 h / A,1,2,4 / B,1.5,3,5",
        "Unit,1,2,3 / A,1,2,4 / B,1.5,3,5",
    ],
)
def test_the_same_wear(read, text):
    wear, _ = read(text)
    assert sorted(zip(wear.system, wear.time, wear.reading, strict=True)) == [
        (0, 1, 1), (0, 2, 2), (0, 3, 4), (1, 1, 1.5), (1, 2, 3), (1, 3, 5),
    ]  # fmt: skip


def test_specimens_measured_to_destruction(read):
    text = "Weeks,Newtons" + "".join(f" / {2 + n // 4},{90.5 - 3 * n}" for n in range(12))
    wear, _ = read(text)
    assert (wear.kind, len(wear.names), wear.rows[0]) == ("wear", 12, 2)


def survey(header, rows):
    cells = [row.split(",") for row in rows.split(" / ")]
    table = dict(zip(header.split(","), zip(*cells, strict=True), strict=True))
    return read_records({name: [*it] for name, it in table.items()}, ReadOptions(data="wear"))


WALLS = "1,0,9.5,4.8 / 1,4,8.9,4.8 / 1,8,8.1,4.8 / 2,0,12.7,7 / 2,4,12,7 / 2,8,11.4,7"


@pytest.mark.parametrize(
    ("header", "is_limit"),
    [
        *[(it, True) for it in ("Tmin", "t_min", "Min. wall (mm)", "Retirement thickness")],
        *[(it, True) for it in ("Wear limit", "Replace at", "Failure level", "Required thickness")],
        *[(it, False) for it in ("Min pressure", "Corrosion allowance", "Nominal thickness")],
    ],
)
def test_a_column_of_limits(header, is_limit):
    found = survey(f"TML,Years,Thickness (mm),{header}", WALLS)
    assert found.names == ["1", "2"]
    assert found.limits.tolist() == [4.8, 7] if is_limit else found.limits is None


def test_a_doubtful_limit_is_asked_about_and_one_in_other_units_refused():
    with pytest.raises(InputError, match=r"what is column 'Code thickness'\?"):
        survey("Point,Years,Thickness,Code thickness", WALLS)
    with pytest.raises(InputError, match="different units"):
        survey("Point,Years,Thickness (mm),Minimum (in)", WALLS)


@pytest.mark.parametrize("header", ["Mean", "Fleet avg", "Max", "Schnitt"])
def test_a_summary_column_is_no_unit(header):
    rows = "0,0,0,0 / 500,0.9,1.3,1.1 / 1000,2.2,2,2.1 / 1500,3,3.4,3.2"
    assert survey(f"Hours,Rear,Front,{header}", rows).names == ["Rear", "Front"]


@pytest.mark.parametrize("blank", ["", "n/a", "-", "not measured", "no access"])
def test_a_missed_reading_is_skipped(blank):
    found = survey("Liner,Hours,Wear", f"A,0,0 / A,5,{blank} / A,9,2 / B,0,0 / B,5,1 / B,9,3")
    assert (found.names, found.reading.tolist()) == (["A", "B"], [0, 2, 0, 1, 3])


def test_two_columns_may_name_a_unit():
    rows = [f"{pipe},{at},{t},{9 - t * at}" for pipe in "PQ" for at in (1, 2) for t in range(3)]
    assert survey("Asset,CML,Years,Thickness", " / ".join(rows)).names == [
        "P 1",
        "P 2",
        "Q 1",
        "Q 2",
    ]


def test_dated_readings_count_from_installation():
    rows = "A,2024-01-01,2024-01-11,1 / A,2024-01-01,2024-01-21,2.2 / A,2024-01-01,2024-01-31,3"
    assert survey("Unit,Installed,Date,Wear", rows).time.tolist() == [10, 20, 30]


def test_a_minimum_beside_dates_is_no_time_in_minutes(read):
    text = "Spot,Date,UT reading,Min. allowable / 1,2012-05-14,9.5,4.8 / 1,2013-05-14,8.9,4.8"
    table, _ = read(f"{text} / 2,2012-05-14,12.7,9.5 / 2,2013-05-14,12,9.5", data="wear")
    assert (list(table.time), list(table.limits)) == ([0, 365, 0, 365], [4.8, 9.5])


def test_readings_that_are_no_numbers_are_named(read):
    with pytest.raises(InputError, match="'20 mm' is not a number"):
        read("Liner,Hours,Thickness / L1,0,20 mm / L1,500,19 mm", data="wear")
