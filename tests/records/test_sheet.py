import datetime
import re
from pathlib import Path

import openpyxl
import pytest

PUBLIC = Path(__file__).parents[3] / "shared" / "outside" / "records"
needs_public_data = pytest.mark.skipif(not PUBLIC.is_dir(), reason="needs ../shared/outside")
# One unit running at 1000, and failures at 2000, 3000, 5000 and 8000.
EXPECTED = pytest.approx({"shape": 2.16108850912, "scale": 5148.8628954}, rel=1e-10)
PLAIN = "time,event\n1000,0\n2000,1\n3000,1\n5000,1\n8000,1\n"


def dated(layout, last=8000):
    start = datetime.date(1990, 1, 13)
    rows = [
        (start, start + datetime.timedelta(days), days > 1000)
        for days in (1000, 2000, 3000, 5000, last)
    ]
    return "Install date;Removal date;Failed\n" + "".join(
        f"{a:{layout}};{b:{layout}};{dead}\n" for a, b, dead in rows
    )


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (PLAIN, []),
        (f"```csv\n{PLAIN}```\n", []),
        (PLAIN + "Total,4\n", []),
        (PLAIN.replace("event\n", "event\nh,\n"), []),
        (PLAIN.replace("2000", "２０００"), []),
        (
            'time,event,note\n1000,Active,"leak\nseal 2, shaft, and bearing"\n2000,F\n3000,F\n5000,F\n8000,F',
            [],
        ),
        ("hours,removed\n1000,\n2000,May\n3000,May\n5000,June\n8000,May\n", []),
        (dated("%y-%b-%d"), ["--date-order", "ymd"]),
        (PLAIN.replace(",", "\t"), []),
        ("sep=|\n" + PLAIN.replace(",", "|"), []),
        (
            "Time to failure\n\nPumps, site 2,\n Operating Hours (h) , STATUS ,\n1000,s\n\n,\n2000 , Failed\n3000,F\n5000,f\n8000,failure",
            [],
        ),
        ("time;censored\n1.000,0;1\n2.000,0;0\n3000;0\n5 000;0\n8e3;0\n", []),
        ('age_days,suspended\n"1,000.0",yes\n"2,000",no\n"3,000",no\n5000,no\n8000,no\n', []),
        ("time;event\n1.000;0\n2.000;1\n3.000;1\n5.000;1\n8.000;1\n", ["--decimal", ","]),
        (
            'time,event,qty,note\n1000,0,1,"two\nlines"\n2000,1,1\n3000,1,1\n5000,1,1\n8000,1,1\n9,1,0\n',
            [],
        ),
        (
            PLAIN.replace("time,event", "Dauer,Ausfall"),
            ["--column", "time=dauer", "--column", "event=Ausfall"],
        ),
        *[
            (dated(layout), [])
            for layout in (
                "%Y-%m-%d",
                "%d/%m/%Y",
                "%m/%d/%Y",
                "%d.%m.%Y %H:%M",
                "%d-%b-%y",
                "%B %d, %Y",
            )
        ],
        (
            dated("%Y-%m-%d").replace("1990-01-13;1992-10-09", "2020-01-01;"),
            ["--as-of", "2022-09-27"],
        ),
    ],
)
def test_the_same_records_written_in_many_ways(cli, write, text, flags):
    answer = cli("fit", write(text, "r.csv"), "--json", *flags).json
    assert answer["parameters"] == EXPECTED
    assert "4 failures, 1 still running" in answer["reading"][0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(cli, tmp_path, encoding):
    (path := tmp_path / "r.csv").write_bytes(
        f"Données\n{PLAIN}".replace("\n", "\r\n").encode(encoding)
    )
    assert cli("fit", path, "--json").json["parameters"] == EXPECTED


def test_a_workbook_with_real_dates_and_a_cover_sheet(cli, tmp_path):
    book, start = openpyxl.Workbook(), datetime.datetime(1990, 1, 2)
    book.active.append(["Cover"])
    page = book.create_sheet("Data")
    page.append([None, "Installed", "Removed", "Event"])
    for days in (1000, 2000, 3000, 5000, 8000):
        page.append([None, start, start + datetime.timedelta(days), days > 1000])
    book.save(path := tmp_path / "r.xlsx")
    assert cli("fit", path, "--json").json["parameters"] == EXPECTED
    page["B7"], page["C7"], page["D7"] = "=B6", "=C6", "=D6"
    book.save(path)
    assert "row 7, column 'Installed' has a formula that was never computed" in cli("fit", path).err
    page.delete_rows(7)
    book.copy_worksheet(page)
    book.save(path)
    assert "--sheet" in cli("fit", path).err
    assert cli("fit", path, "--sheet", "Data", "--json").json["parameters"] == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'time,event\n"1,234",1\n500,1\n',
            "row 2, column 'time': '1,234' is ambiguous; say --decimal",
        ),
        ("time\n1.234\n500\n", "is ambiguous"),
        ("installed,removed\n03/04/2024,05/06/2024\n", "--date-order dmy or mdy"),
        ("installed,removed\n2024-01-01,\n", "--as-of"),
        (
            "installed,removed\n2024-01-01,2023-01-01\n",
            "row 2, column 'removed': the age is negative",
        ),
        ("installed,removed\n2024-01-01,2024-02-30\n", "'2024-02-30' is not a date"),
        ("time\n0\n2\n3\n5\n8\n", "row 2, column 'time': a failure at age zero"),
        ("time,event\n1,1\n\nn/a,1\n", "row 4, column 'time': 'n/a' is not a number"),
        ("time,event\n1,1\nnan,1\n", "'nan' is not a number"),
        ("time,event\n1,1\n,1\n", "row 3, column 'time': is empty"),
        ("time,event\n1,1\n2\n", "row 3, column 'event': is empty"),
        ("time,event\n1,1\n2,-1\n", "'-1' is no status"),
        ("time,event\n1,1\n2,234,1\n", "row 3 has 3 cells"),
        ("time;event\n1,5;1\n2,5;1\n3.5;1\n", "row 4.*decimal mark"),
        ("time,status\n1,C\n2,S\n", "'C' is no status"),
        ("time,event,censored\n1,1,0\n2,1,1\n", "row 3.*contradicts"),
        ("time,entry\n1,0\n2,3\n", "row 3, column 'entry': must be before"),
        ("time,count\n1,1\n2,1.5\n", "whole number of units"),
        ("id,time\na,1\nb,2\nTotal,3\nc,4\n", "row 4 looks like a total"),
        ("time,kaputt\n1,1\n2,0\n3,1\n", "'kaputt' looks like a status"),
        ("hours,cycles\n1,2\n", "could each be time"),
        ('time,note\n1,"open\n2,b\n3,c\n4,d\n', "row 2 has a quote"),
        ("a,b\n1,2\n", "needs a time column"),
        ('time,event,note\n5,F\n7,F,"open\n8,F\n', "row 3 has a quote"),
        ('time,event,note\n5,F,"a\n7,F\n8,F,b"\n9,F\n', "row 2 has a quote"),
        ("time,event,type\n1,F,seal\n2,F,seal\n3,S,\n", "row 4, column 'type': is empty"),
        ("time,why\n1,Failure\n2,Overhaul\n3,Moved\n4,Failure\n", "'why' looks like a status"),
        ("time,kaputt\n1,x\n2,\n3,x\n", "'kaputt' looks like a status"),
        ("Hours,Survivors\n100,5\n200,3\n", "'Survivors' seems to hold"),
        ("N°,time\n1,5\n2,7\n3,9\n", "looks like row numbers"),
        ("Time (h),Entry (days)\n50,1\n70,2\n", "different units"),
        ("status,hours,comment\nF,950\nF,1,200\n", "1,200 may be one number"),
        ("installed,removed\n13.01.2020,31.12.9999\n", "still running, but until when"),
        ("id,time\na,1\nb,2\nTotal hours,3\nc,4\n", "looks like a total"),
        ("time\n", "no rows"),
        ("", "is empty"),
        ("time,event\n1,0\n2,0\n", "no failures.*0 failures, 2 still running"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(cli, write, text, message):
    outcome = cli("fit", write(text, "r.csv"))
    assert outcome.status == 2
    assert re.search(f"r.csv: .*{message}", outcome.err), outcome.err


@needs_public_data
@pytest.mark.parametrize(
    ("name", "shape", "scale", "warned"),
    [
        ("power-transformers", 3.46597218647, 81.4432357378, False),
        ("automotive", 1.15442667134, 134651.037436, False),
        ("electronics", 0.153745333695, 6.18961852891e21, True),
    ],
)
def test_public_data_sets(cli, name, shape, scale, warned):
    outcome = cli("fit", PUBLIC / f"{name}.csv", "--distribution", "weibull", "--json")
    assert outcome.json["parameters"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-10)
    assert ("barely fix" in outcome.err) == warned


@needs_public_data
def test_ignoring_late_entry_changes_the_fit(cli):
    answer = cli("fit", PUBLIC / "power-transformers.csv", "--column", "entry=none", "--json").json
    assert answer["parameters"]["shape"] == pytest.approx(4.119, abs=5e-4)
