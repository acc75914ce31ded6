import pytest

from relopt.errors import InputError


def rows(table):
    """Each row's last age known working, time, whether it failed, and count."""
    return sorted(zip(table.last_seen, table.time, table.failed, table.count, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "Landings,Result / 10,Fracture / 20,Runout / 30,Fracture",
        "Time to failure / Kilometers,Note / 10,Failed / 20,Unfailed / 30,Failed",
        "Volts,Thousands of Starts,Censoring Indicator / 5,10,Exact / 6,20,Right / 7,30,Exact",
        "Life,Type / 10,F / 20,S / 30,F",
        "T,E / 10,1 / 20,0 / 30,1",
        "x,c / 10,0 / 20,1 / 30,0",
        "t status / 10 1 / 20 0 / 30 1",
        "10 / 20+ / 30",
        "Rounds,Failure Mode / 10,Wear / 20,Suspended / 30,Crack",
        "L,U / 10,10 / 20,Inf / 30,30",
        "Start,End / 10,10 / 20,* / 30,30",
        "Hours,Failed,Suspended / 10,1,0 / 20,0,1 / 30,1,0",
    ],
)
def test_the_same_lifetimes(read, text):
    table, cautions = read(text)
    assert rows(table) == [(10, 10, True, 1), (20, 20, False, 1), (30, 30, True, 1)]
    assert (table.kind, cautions) == ("lifetimes", "")


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Number of Units / 0,6,2 / 6,12,3 / 12,,4",
        "left,right,Frequency / NA,6,2 / 6,12,3 / 12,NA,4",
        "Start Time,End Time,Qty / *,6,2 / 6,12,3 / 12,*,4",
        "time1,time2,n / ,6,2 / 6,12,3 / 12,,4",
        "Days Lower,Days Upper,Censoring,Count / 6,6,Left,2 / 6,12,Interval,3 / 12,12,Right,4",
        "Last Inspected,Time,State,Number in State / 0,6,F,2 / 6,12,F,3 / 6,12,S,4",
        "xl,xr,c,n / 6,6,-1,2 / 6,12,2,3 / 12,12,1,4",
        "From,To,Failures,Suspensions / 0,6,2,0 / 6,12,3,4",
        "From,To,Number at risk,Number failed / 0,6,9,2 / 6,12,7,3",
    ],
)
def test_the_same_intervals(read, text):
    table, cautions = read(text)
    assert rows(table) == [(0, 6, True, 2), (6, 12, True, 3), (12, 12, False, 4)]
    assert (table.kind, cautions) == ("intervals", "")


def test_units_inspected_once(read):
    table, cautions = read("Hours,Number Inspected,Number Cracked / 6,9,2 / 12,20,3")
    assert rows(table) == [(0, 6, True, 2), (0, 12, True, 3), (6, 6, False, 7), (12, 12, False, 17)]
    assert not cautions


@pytest.mark.parametrize(
    ("second", "again"),
    [
        ("12,9,3", [(0, 6, True, 2), (6, 6, False, 9), (6, 12, True, 3), (12, 12, False, 6)]),
        ("12,20,3", [(0, 6, True, 2), (6, 12, True, 1), (12, 12, False, 17)]),
    ],
)
def test_units_that_may_have_been_inspected_again(read, second, again):
    text = f"Hours,Inspected,Failed / 6,20,2 / {second}"
    with pytest.raises(InputError, match="count the same units again"):
        read(text)
    assert rows(read(text, data="intervals")[0]) == again
    assert rows(read(text, column={"lower": None})[0])[:2] == [(0, 6, True, 2), (0, 12, True, 3)]


def test_readouts_when_the_user_says_so(read):
    table, _ = read("time,status,n / 6,F,2 / 12,F,3 / 12,S,4", data="inspection")
    assert rows(table) == [(0, 6, True, 2), (6, 12, True, 3), (12, 12, False, 4)]


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Status,Truncation Hours,Truncation Indicator / 9,F,2,Left / 8,S,0,None",
        "start,stop,event / 2,9,1 / 0,8,0",
        "x,c,tl / 9,0,2 / 8,1,0",
    ],
)
def test_late_entry(read, text):
    table, _ = read(text)
    assert (table.entry.tolist(), table.time.tolist(), table.kind) == ([2, 0], [9, 8], "lifetimes")


def test_modes_named_as_types_keep_every_unit(read):
    text = "Hours,Why / 1,Wear / 2,Censored / 3,wear / 4,Surge"
    table, _ = read(text, column={"type": "Why"})
    assert (table.modes.tolist(), table.types()) == (["Wear", "", "Wear", "Surge"], {})
    assert "read as failure modes" in " ".join(table.reading_notes())


def test_unread_columns_are_kept_as_groups(read):
    table, _ = read("time,event,Base,Serial / 1,1,D,a / 2,0,E,b / 3,1,D,c")
    assert {name: texts.tolist() for name, texts in table.groups.items()} == {"Base": list("DED")}


@pytest.mark.parametrize(
    ("text", "failures"),
    [
        ("time,line / 1,1 / 2,2 / 3,2", 3),
        ("time,side / 1,Left / 2,Right / 3,Left", 3),
        ("age,Landings,event / 5,100,1 / 7,300,1", 2),
        ("time,status / 1,Failed / 2,Removed", 1),
        ("time,mode / 1,Wear / 2, / 3,Wear", 2),
        ("time,why / 1,Failure / 2,Overhaul / 3,Sold / 4,Failure", 2),
        ("Hours,Remarks / 400,leak / 600,removed unfailed / 800,worn", 2),
    ],
)
def test_an_ordinary_reading_needs_no_question(read, text, failures):
    table, cautions = read(text)
    assert (table.count[table.failed].sum(), cautions) == (failures, "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Truncation Hours,Truncation Indicator / 1,5,Right / 2,5,Right", "right truncation"),
        ("x,tr / 1,5 / 2,5", "right truncation"),
        ("L,U / 5,3", "is above the upper end"),
        ("Hours Lower,Days Upper / 1,3", "different units"),
        ("Installed,Removed,Entry (hours) / 2020-01-13,2021-01-13,10", "convert it to days"),
        ("time,Units / 1,hours / 2,days", "several units"),
        ("time,status / 1,Interval / 2,Right", "needs its other end"),
        ("time,status / 1,Failed / 2,Replaced", "'Replaced' is no status"),
        ("410,1 / 655,0 / 720,1", "needs a time column"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_failed_value_that_no_row_has_is_refused(read):
    with pytest.raises(InputError, match="unknown value of column 'status'"):
        read("time,status / 1,1 / 2,2", failed=3)
