import pytest

from relopt.records.cells import suggests_age, time_unit


@pytest.mark.parametrize(
    "header", ["Length (in)", "Miles per hour", "Downtime hours", "Repair time", "Stress", "Flight"]
)
def test_what_is_no_age(header):
    assert not suggests_age(header)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Thousands of Cycles", "thousands of cycles"),
        ("kilocycles", "thousands of cycles"),
        ("kCycles", "thousands of cycles"),
        ("k-miles", "thousands of miles"),
        ("Hours (x1000)", "thousands of hours"),
        ("Life (10^6 revolutions)", "millions of revolutions"),
        ("Megacycles", "millions of cycles"),
        ("Hundreds of Hours Lower", "hundreds of hours"),
        ("Operating hrs", "hours"),
        ("Hours on test", "hours"),
        ("Number of Landings", "landings"),
        ("Rounds fired", "rounds"),
        ("Time (s)", "seconds"),
        ("Time", None),
    ],
)
def test_units(header, unit):
    assert suggests_age(header)
    assert time_unit(header) == unit
