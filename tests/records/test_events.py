import pytest

import relopt
from relopt.errors import InputError

WATCH = {"since": "2024-01-01", "as_of": "2024-01-31"}


def histories(log):
    """Each system's start, its failures' ages, and its end."""
    ages = [
        log.age.repeat(log.count.astype(int))[log.system.repeat(log.count.astype(int)) == i]
        for i in range(len(log.names))
    ]
    return [(s, a.tolist(), e) for s, a, e in zip(log.start, ages, log.end, strict=True)]


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("id,time,status / A,5,1 / A,9,1 / A,30,0 / B,7,1 / B,30,0", {}),
        ("Lift,Days,Event / A,30,End / B,7,Repair / A,9,Repair / B,30,End / A,5,Repair", {}),
        (
            "System,Age,Event / A,0,Start / A,5,Failure / A,9,Failure / A,30,End / B,7,Failure / B,30,End",
            {},
        ),
        ("id,start,stop,event / A,0,5,1 / A,5,9,1 / A,9,30,0 / B,0,7,1 / B,7,30,0", {}),
        ("Unit,Hours,Count / A,5,1 / A,9,1 / A,30,0 / B,7,1 / B,30,0", {"data": "log"}),
        (
            "Pump,Time between failures,Status / A,5,F / A,4,F / A,21,S / B,7,F / B,23,S",
            {"data": "repairs"},
        ),
        (
            "Asset,Date,Status / A,2024-01-06,Closed / B,2024-01-08,Open / A,2024-01-10,Closed",
            WATCH,
        ),
        (
            "WO,Asset,Start,End / 1,A,2024-01-06,2024-01-06 / 2,B,2024-01-08,2024-01-09 / 3,A,2024-01-10,2024-01-10",
            WATCH,
        ),
        (
            "WO,Asset,Reported,Hours / 1,A,2024-01-06,4 / 2,B,2024-01-08,1 / 3,A,2024-01-10,2",
            {**WATCH, "data": "log"},
        ),
        (
            "Serial,Installed,Failure date / A,2024-01-01,2024-01-06 / A,2024-01-01,2024-01-10 / B,2024-01-01,2024-01-08",
            {"as_of": "2024-01-31"},
        ),
    ],
)
def test_the_same_log(read, text, keywords):
    log, _ = read(text, **keywords)
    assert histories(log) == [(0, [5, 9], 30), (0, [7], 30)]
    assert log.end_stated.all()


def test_a_log_with_counts_a_late_start_and_a_system_that_never_failed(read):
    log, _ = read(
        "Engine,Days,Count,Event / A,2,0,Start / A,5,2,Replacement / A,9,0,End / B,8,0,End"
    )
    assert histories(log) == [(2, [5, 5], 9), (0, [], 8)]


def test_rising_ages_with_no_end_rows(read):
    text = "System,Hours / A,5 / A,9 / A,14 / A,20 / B,3 / B,8 / B,11"
    with pytest.raises(InputError, match=r"lives or a log.*when watching ended"):
        read(text)
    log, _ = read(text, data="repair-log", as_of="last")
    assert histories(log) == [(0, [5, 9, 14, 20], 20), (0, [3, 8, 11], 11)]
    assert not log.end_stated.any()
    assert list(read(text, data="repair-log", as_of=25)[0].end) == [25, 25]
    assert read(text, data="lifetimes")[0].kind == "lifetimes"


@pytest.mark.parametrize(
    "text",
    [
        "Serial,Hours,Status / A,9,F / A,4,F / A,6,S / B,7,F / B,3,S",
        "Serial,Hours,Status / A,9,F / A,4,F / A,16,S / B,7,F / B,13,S",
        "Serial,Installed,Removed / A,2024-01-01,2024-01-20 / A,2024-01-20,2024-03-13 / A,2024-03-13,2024-05-19",
        "Temp,Hours,Status,Count / 40,5,F,1 / 40,9,S,8 / 60,3,F,1 / 60,9,S,6 / 80,1,F,1 / 80,9,S,2",
        "Length (in),Cycles / 10,90 / 10,71 / 20,55 / 20,43 / 30,31 / 30,12",
    ],
)
def test_lifetimes_that_resemble_other_kinds(read, text):
    assert read(text)[0].kind == "lifetimes"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,age,event / A,5,End / A,9,Repair", "later rows follow"),
        ("id,start,stop,event / A,0,5,1 / A,7,9,1", "leaves a gap"),
        ("id,age,event / A,5,Repair / ,7,Repair / A,9,End", "row 3.*is empty"),
        ("Asset,Date / A,2024-01-16 / A,2024-02-20", 'since="2024-01-01", as_of="2024-02-20"'),
        ("WO,Asset,Date,Hours / 1,A,2024-01-16,4 / 2,A,2024-02-20,2", "seem to be work orders"),
        ("Cumulative hours / 5 / 9 / 20", "running total"),
    ],
)
def test_a_log_that_cannot_be_read_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("word", ["failure", "repair", "Störung", "поломка", "X7"])
def test_end_rows_and_one_other_word_make_a_log(read, word):
    log, cautions = read(f"Gerät,Hours,Event / A,12,{word} / A,34,{word} / A,50,end / B,45,end")
    assert (histories(log), cautions) == ([(0, [12, 34], 50), (0, [], 45)], "")


@pytest.mark.parametrize(
    ("rows", "keywords"),
    [
        ("A,8,repair / A,10,overhaul / A,17,repair / A,25,end", {}),
        ("A,8,repair / A,10,Rebuild / A,7,repair / A,15,end", {}),
        ("A,8,repair / A,10,PM / A,17,repair / A,25,end", {"renewed": "pm"}),
    ],
)
def test_an_overhaul_begins_a_new_history(read, rows, keywords):
    log, _ = read(f"Machine,Hours,Event / {rows}", **keywords)
    assert histories(log) == [(0, [8], 10), (0, [7], 15)]


def test_other_planned_work_leaves_the_age_alone(read):
    log, _ = read("Machine,Hours,Event / A,8,repair / A,10,PM / A,17,repair / A,25,end")
    assert histories(log) == [(0, [8, 17], 25)]


def test_f_and_e_make_a_log(read):
    log, _ = read("System,Time,Event / A,120,F / A,410,F / A,900,E / B,300,F / B,800,E")
    assert list(log.end) == [900, 800]


LOG = {
    "Asset": list("AAAABBBBCC"),
    "Asset type": ["pump"] * 4 + ["fan"] * 4 + ["valve"] * 2,
    "Hours": [250, 500, 500, 1000, 100, 400, 400, 800, 0, 700],
    "Event": (["Repair"] * 3 + ["End"]) * 2 + ["Start", "End"],
}


@pytest.mark.filterwarnings("ignore")
def test_each_type_in_a_log_has_its_own_power_law():
    fitted = relopt.fit(LOG, at=500)
    # For one system, the shape is n / sum(log(end / age)).
    log_2 = 0.6931471805599453
    assert fitted["pump"].parameters["shape"] == pytest.approx(3 / (4 * log_2))
    assert fitted["fan"].parameters["shape"] == pytest.approx(3 / (5 * log_2))
    assert list(fitted.to_frame()["shape"][:2]) == pytest.approx([0.75 / log_2, 0.6 / log_2])
    assert "Power-law fits" in str(fitted)
    assert fitted.reading[0].endswith("The table has 10 rows.")
    with pytest.raises(InputError, match="has no fit"):
        fitted["valve"]


def test_a_type_that_changes_within_a_system_is_a_part_of_each(read):
    log, _ = read("Asset,Type,Hours,Event / A,x,1,Repair / A,y,3,Repair / A,,9,End / B,,7,End")
    assert histories(log) == [(0, [1], 9), (0, [3], 9), (0, [], 7), (0, [], 7)]
    assert {name: list(systems) for name, systems in log.types.items()} == {
        "x": [0, 2],
        "y": [1, 3],
    }


CURRENT_HOURS = "Machine,{},{} / P1,5000,30000 / P1,9000,30000 / P2,7000,25000 / P3,,21000"
WATCHED = [(0, [5000, 9000], 30000), (0, [7000], 25000), (0, [], 21000)]


@pytest.mark.parametrize("time", ["Hours", "Hours at failure"])
@pytest.mark.parametrize(
    "end", ["Current hours", "Hours to date", "Total hours", "Observed until", "Age now (h)"]
)
def test_a_column_of_current_hours_ends_each_machines_log(read, time, end):
    assert histories(read(CURRENT_HOURS.format(time, end))[0]) == WATCHED


def test_an_unknown_column_is_offered_as_the_end_of_observation(read):
    text = CURRENT_HOURS.format("Hours", "Stand heute").removesuffix(" / P3,,21000")
    with pytest.raises(InputError, match="when watching ended") as asked:
        read(text)
    assert histories(read(text, **asked.value.answers[0].keywords)[0]) == WATCHED[:2]


@pytest.mark.parametrize(
    ("row", "keywords", "message"),
    [
        ("P2,26000,25000", {}, "is after the system's 'Current hours'"),
        ("P2,,25000", {"data": "log"}, "is empty"),
        ("P2,8000,26000", {"column": {"observed-until": "Current hours"}}, "differs from"),
    ],
)
def test_a_row_at_odds_with_its_machines_current_hours_is_refused(read, row, keywords, message):
    with pytest.raises(InputError, match=message):
        read(f"{CURRENT_HOURS.format('Hours', 'Current hours')} / {row}", **keywords)
