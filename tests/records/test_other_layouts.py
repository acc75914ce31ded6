"""Layouts with no status column, and unread columns that would change the answer."""

import pytest

import relopt
from relopt.errors import InputError, OpenQuestion
from relopt.records.components import read_components
from relopt.records.sheet import ReadOptions


@pytest.mark.parametrize(
    "text",
    [
        "Failures,Suspensions / 400,700 / 600,900 / 800,",
        "right_censored,failures / 700,400 / 900,600 / ,800",
        "Hours to failure,Hours still running / 400,700 / 600,900 / 800,",
        "Unit,Failure time,Suspension time / a,400, / b,,700 / c,600, / d,,900 / e,800,",
        "Hours,Suspended? / 400, / 700,x / 600, / 900,X / 800,",
        "Hours,Failed / 400,x / 700, / 600,x / 900, / 800,x",
        "400,F / 700,S / 600,F / 900,S / 800,F",
    ],
)
def test_three_failures_and_two_survivors(read, text):
    table, warnings = read(text)
    assert list(table.time[table.failed]) == [400, 600, 800]
    assert list(table.time[~table.failed]) == [700, 900]
    assert not warnings


def test_counts_of_suspensions_are_not_ages(read):
    with pytest.raises(InputError):
        read("Failure time,Suspensions / 400,3 / 600, / 800,7")


def test_two_full_lists_may_be_one_unit_to_a_row(read):
    _, warnings = read("Failures,Suspensions / 400,700 / 600,500 / 800,900")
    assert "if each row is one unit" in warnings
    with pytest.raises(InputError):
        read("Failure time,Censoring time / 400,700 / 600,500 / 800,900")


@pytest.mark.parametrize(
    "reason", ["Scheduled overhaul", "Time expired", "No fault found", "Not yet failed"]
)
def test_a_removal_without_failure_is_no_mode(read, reason):
    table, warnings = read(f"Hours,Removal reason / 400,Leak / 600,{reason} / 800,Unscheduled")
    assert list(table.failed) == [True, False, True]
    assert "were read as still running" in warnings


def test_two_lists_need_one_unit(read):
    with pytest.raises(InputError, match="different units"):
        read("Failure hours,Suspension days / 400,70 / 600,")


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Number failed / 0,6,2 / 6,12,5 / 12,,9",
        "From,To,Number failed / ,6,2 / 6,12,5 / 12,inf,9",
        "Months,Failures / 0-6,2 / 6 to 12,5 / >12,9",
        "Months,Count / <6,2 / 6-12,5 / 12+,9",
    ],
)
def test_an_interval_with_no_end_holds_the_survivors(read, text):
    table, _ = read(text)
    assert list(table.last_seen) == [0, 6, 12]
    assert list(table.time) == [6, 12, 12]
    assert list(table.failed) == [True, True, False]
    assert list(table.count) == [2, 5, 9]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Hours,Remarks / 400,leak / 600,removed unfailed / 800,worn", "'removed unfailed'"),
        ("Hours,Status,Pumps / 400,F,1 / 600,S,4 / 800,F,1", "'Pumps' was not read"),
        ("Hours,Status,# / 400,F,1 / 600,S,4 / 800,F,1", "'#' was not read"),
        ("Hours,Cumulative failures / 6,2 / 12,7 / 18,16", "running total"),
    ],
)
def test_a_column_that_could_change_the_answer_is_named(read, text, warning):
    assert warning in read(text)[1]


def test_still_running_is_never_offered_as_failed(read):
    text = "Hours,Comment / 400, / 600,still running / 800,"
    with pytest.raises(OpenQuestion, match="only a blank means failed") as refusal:
        read(text)
    assert "still running" not in " ".join(refusal.value.answers)
    table, _ = read(text, column={"event": "Comment"}, failed="")
    assert list(table.failed) == [True, False, True]


def test_age_at_the_start_of_a_study_is_late_entry(read):
    table, _ = read("Hours at start of study,Hours,Status / 0,400,F / 300,600,S / 100,800,F")
    assert list(table.entry) == [0, 300, 100]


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


def test_a_type_that_changes_within_a_system_is_not_its_type(read):
    log, warnings = read("Asset,Type,Hours,Event / A,x,100,Repair / A,y,300,Repair / A,y,900,End")
    assert not log.types
    assert "one fleet" in warnings


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_ages_too_large_to_judge_raise_no_warning(read):
    with pytest.raises(InputError):
        read("Failures,Suspensions / 4e202,700 / 6e202,900 / 8e202,")
    table, _ = read("From,To,Status / 0,6,Interval / 12,1e200,Running")
    assert list(table.time) == [6, 12]


def test_an_accent_stored_in_two_ways_makes_one_name(read):
    table, _ = read("Hours,Type / 400,D\u00e9bit / 600,De\u0301bit / 800,Vanne")
    assert {name: list(rows) for name, rows in table.types().items()} == {
        "Débit": [0, 1],
        "Vanne": [2],
    }


def test_a_column_is_ignored_however_its_accent_is_stored():
    name = "Anne\u0301e"
    table = {"Subsystem": ["pump"], "Reliability": [0.9], name: [2020]}
    assert "2020" not in repr(read_components(table, ReadOptions(), ignore=[name]))
    assert "2020" in repr(read_components(table, ReadOptions()))
