"""How public data sets are read. Their counts are checked against a plain tally of each file."""

import csv
import re
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[3] / "shared"
pytestmark = pytest.mark.skipif(not (SHARED / "outside").is_dir(), reason="needs ../shared/outside")


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("BearingCage", "lifetimes in hours: 6 failures, 1,697 still running."),
        ("DeviceN", "inspection intervals in months: 7,586 failures, 518,712 still running;"),
        ("HeatExchanger", "inspection intervals in years: 11 failures, 289 still running;"),
        ("TurbineWheel", "inspection intervals in hundreds of hours: 106 failures, 326 still"),
        ("Berkson200", "inspection intervals: 200 failures, 0 still running; 200 of"),
        (
            "BackblazeDrive14",
            "lifetimes in hours: 1,707 failures, 2,997 still running, 4,704 with late",
        ),
        ("ChainLink", "lifetimes in thousands of cycles: 10 failures, 120 still running."),
        ("ShockAbsorber", "lifetimes in kilometers: 11 failures, 27 still running."),
        ("DeviceG", "lifetimes in thousands of cycles: 22 failures, 8 still running."),
        ("TurbineDevice", "lifetimes in millions of cycles: 50 failures, 0 still running."),
        ("BleedSystem", "lifetimes in hours: 19 failures, 2,237 still running."),
        ("DeviceA", "lifetimes in hours: 33 failures, 132 still running."),
        ("ComponentB", "lifetimes in thousands of cycles: 0 failures, 64 still running."),
        ("ValveSeat", "a repair log in days: 48 failures of 41 systems."),
        ("Cylinder", "a repair log in days: 206 failures of 120 systems."),
        ("GaAsLaser", "wear readings: 255 readings of 15 units."),
        ("AlloyA", "wear readings: 262 readings of 21 units."),
    ],
)
def test_each_is_read_with_no_flag_and_no_warning(read, name, line):
    records, cautions = read(SHARED / "outside" / "records" / f"{name}.csv")
    assert records.reading_notes()[0].startswith(f"Read as {line}")
    assert not cautions
    numbers = re.findall(r"[0-9][0-9,]*", records.reading_notes()[0])[:2]
    assert [int(number.replace(",", "")) for number in numbers] == tally(name)


def tally(name):
    """Failures and survivors, failures and engines, or readings and units."""
    with (SHARED / "outside" / "records" / f"{name}.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    if units := {"Unit Number", "Specimen Number"} & rows[0].keys():
        return [len(rows), len({row[min(units)] for row in rows})]
    failed = running = 0
    for row in rows:
        status = row.get("Censoring Indicator") or row.get("Event") or row["Failure Mode"]
        if status in ("Censored", "Right", "End", "Survived", "Suspended", "Unfailed"):
            running += int(row.get("Count", 1))
        else:
            failed += int(row.get("Count", 1))
    if "Engine Number" in rows[0]:
        return [failed, len({row["Engine Number"] for row in rows})]
    return [failed, running]


@pytest.mark.parametrize(
    ("name", "keywords", "line"),
    [
        ("running-hours", {}, "lifetimes in hours: 5 failures, 3 still running."),
        ("code-1-2", {"failed": 2}, "lifetimes in hours: 5 failures, 3 still running."),
        ("cens", {"failed": 1}, "lifetimes: 5 failures, 3 still running."),
        ("x-c-n", {}, "inspection intervals: 6 failures, 6 still running; 2 of"),
        ("last-inspected", {}, "inspection intervals: 16 failures, 24 still running; 16 of"),
        ("no-header", {}, "lifetimes: 5 failures, 0 still running."),
        ("repair-log", {}, "a repair log: 7 failures of 3 systems."),
        (
            "work-orders",
            {"since": "2023-01-01", "as_of": "2024-12-31"},
            "a repair log in days: 6 failures of 2",
        ),
    ],
)
def test_small_cases(read, name, keywords, line):
    records, _ = read(SHARED / "cases" / f"{name}.csv", **keywords)
    assert records.reading_notes()[0].startswith(f"Read as {line}")
