import datetime

import numpy as np
import openpyxl
import pytest

from relopt.errors import InputError


def test_the_reading_notes_of_ranges_speak_of_their_marks(read):
    table, _ = read("Months,Count / 6-12,1 / >18,24")
    assert "A time with +, * or > is still running." in table.reading_notes()
    assert "1 failure, 24 still running; 1 of the failures is known" in table.reading_notes()[0]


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
    assert len(read("Failures,Suspensions / 400,700 / 600,500 / 800,900")[0].time) == 6
    with pytest.raises(InputError, match="if each row is one unit"):
        read("Failure time,Suspension time / 400,700 / 600,500 / 800,900")
    with pytest.raises(InputError):
        read("Failure time,Censoring time / 400,700 / 600,500 / 800,900")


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


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_ages_too_large_to_judge_raise_no_warning(read):
    with pytest.raises(InputError):
        read("Failures,Suspensions / 4e202,700 / 6e202,900 / 8e202,")
    table, _ = read("From,To,Status / 0,6,Interval / 12,1e200,Running")
    assert list(table.time) == [6, 12]


RETURNS = [(0, 1, 1), (1, 2, 2), (2, 3, 3), (3, 3, 94), (0, 1, 4), (1, 2, 5), (2, 2, 41)]


@pytest.mark.parametrize(
    "text",
    [
        "Month,Sold,2024-02,2024-03,2024-04 / 2024-01,100,1,2,3 / 2024-02,50,0,4,5",
        "Menge,Monat,Februar,März,April / 100,Januar,1,2,3 / 50,Februar,,4,5",
        "Month,Shipped,Month 1,Month 2,Month 3 / Jan,100,1,2,3 / Feb,50,4,5,",
        "Lot,Qty,Feb-24,Mar-24,Apr-24,Total / Jan-24,100,1,2,3,6 / Feb-24,50,,4,5,9 / Total,150,1,6,8,15",
        "Cumulative returns / Lot,Qty,Feb-24,Mar-24,Apr-24 / Jan-24,100,1,3,6 / Feb-24,50,,4,9",
        "Cummins, non-cumulative / Lot,Qty,Feb-24,Mar-24,Apr-24 / Jan-24,100,1,2,3 / Feb-24,50,,4,5",
        "Lot,Sold,Cum. month 1,Cum. month 2,Cum. month 3 / Jan,100,1,3,6 / Feb,50,4,9,",
    ],
)
def test_a_nevada_chart(read, text):
    table, _ = read(text)
    assert list(zip(table.last_seen, table.time, table.count, strict=True)) == RETURNS


def nevada_chart(counts):
    """Six lots of 9,000, each watched a month less than the one before."""
    rows = [
        ",".join([f"2024-0{lot + 1},9000", *[""] * lot, *map(str, row[: 6 - lot])])
        for lot, row in enumerate(counts)
    ]
    return " / ".join(["Lot,Sold," + ",".join(f"2024-0{month}" for month in range(2, 8)), *rows])


@pytest.mark.parametrize("means", [[4] * 6, [3, 8, 12, 15, 18, 20], [90, 60, 40, 30, 20, 20]])
def test_a_nevada_chart_that_seems_cumulative_is_asked_about(read, means):
    counts = np.random.default_rng(1).poisson(means, (6, 6))
    totals = counts.cumsum(axis=1)
    with pytest.raises(InputError, match="are its returns cumulative") as asked:
        read(nevada_chart(totals))
    for given, meant in zip(asked.value.answers, (counts, totals), strict=True):
        table, _ = read(nevada_chart(totals), **given.keywords)
        returns = [n for lot, row in enumerate(meant) for n in row[: 6 - lot] if n]
        assert table.count[table.failed].tolist() == returns


def test_a_rising_hazard_is_not_taken_for_cumulative_returns(read):
    counts = np.random.default_rng(1).poisson([100, 200, 300, 400, 500, 600], (6, 6))
    assert (np.diff(counts) > 0).all()
    table, _ = read(nevada_chart(counts))
    assert table.count[table.failed].sum() == np.triu(counts[:, ::-1]).sum()


def test_the_first_cumulative_count_holds_all_earlier_returns(read):
    text = "Lot,Qty,Mar-24,Apr-24,May-24 / Jan-24,100,3,,6 / Feb-24,50,4,9,9"
    table, _ = read(text, data="cumulative-returns")
    assert (table.last_seen[0], table.time[0], table.count[0]) == (0, 2, 3)
    assert table.count[table.failed].tolist() == [3, 3, 4, 5]
    with pytest.raises(InputError, match="cumulative, but fall in row 3"):
        read(text.replace("9,9", "9,8"), data="cumulative-returns")
    with pytest.raises(InputError, match="need a Nevada chart"):
        read("Hours / 5 / 9", data="cumulative-returns")


def test_a_nevada_chart_with_dates_for_headers(read, tmp_path):
    book, months = openpyxl.Workbook(), [datetime.date(2024, month, 1) for month in range(1, 5)]
    book.active.append(["Shipped", "Quantity", *months[1:]])
    book.active.append([months[0], 100, 1, 2, 3])
    book.active.append([months[1], 50, None, 4, 5])
    book.save(tmp_path / "r.xlsx")
    table, _ = read(tmp_path / "r.xlsx")
    assert list(zip(table.last_seen, table.time, table.count, strict=True)) == RETURNS
