"""The files that commands write, and their exit statuses."""

import csv
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("inputs")

COSTS = "--preventive-cost 400 --corrective-cost 2600"
WEIBULL = "--shape 2.5 --scale 1000"


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return "<text>"


@pytest.mark.parametrize(
    "words",
    [
        "evaluate standby.toml",
        "evaluate rrap-series --table series-claims.csv",
        "solve tank.toml --optimizer random --budget 50",
        "solve front.toml --optimizer random --budget 10",
        "sweep standby.toml --over lambda=0.01,0.02",
        "sweep tank.toml --elasticities area",
        "curves standby-mtsf --times 1,5",
        "instant --life weibull:shape=2,scale=100 --repair exponential:rate=0.2 --times 10",
        "fit pump-seals.csv",
        "fit fleet-records.csv",
        f"interval {WEIBULL} {COSTS}",
        f"interval {WEIBULL} --preventive-time 4 --corrective-time 30",
        f"interval {WEIBULL} {COSTS} --revenue 50 --decay 4e-4",
        f"interval fleet-records.csv {COSTS} --bootstrap 20",
        "interval assets.csv",
        "priority priority.csv",
    ],
)
def test_csv_columns(words, cli, as_released):
    assert cli(*words.split(), "--out", "out.csv").status == 0
    with Path("out.csv").open(newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    columns = {name: [row[index] for row in rows] for index, name in enumerate(header)}
    numbers = {name: list(map(number_or_text, cells)) for name, cells in columns.items()}
    as_released(numbers, rel=1e-7)


def test_a_written_problem_is_the_same_case(cli, as_released):
    flags = f"{WEIBULL} {COSTS} --revenue 50 --decay 4e-4 --write-problem case.toml"
    assert cli("interval", *flags.split()).status == 0
    answer = cli("solve", "case.toml", "--optimizer", "random", "--budget", 20, "--json").json
    as_released(answer, rel=1e-7)


@pytest.mark.parametrize(
    "words",
    [
        *[f"evaluate tank.toml --out out.{ending}" for ending in ("xlsx", "md", "tex")],
        *[f"explain standby.toml --format dot --diagram out.{ending}" for ending in ("dot", "mmd")],
    ],
)
def test_each_ending_is_written(words, cli):
    assert cli(*words.split()).status == 0
    assert Path(words.split()[-1]).stat().st_size > 0


def test_a_workbook_is_read_by_sheet(cli):
    import pandas as pd

    records = pd.read_csv("pump-seals.csv", skiprows=1)
    with pd.ExcelWriter("book.xlsx") as book:
        records[:10].to_excel(book, sheet_name="some", index=False)
        records.to_excel(book, sheet_name="all", index=False)
    from_workbook = cli("fit", "book.xlsx", "--sheet", "all", "--json").json
    assert from_workbook["parameters"] == cli("fit", "pump-seals.csv", "--json").json["parameters"]


@pytest.mark.parametrize(
    "words",
    [
        "solve rrap-series --optimizer random --budget 1",
        "interval assets.csv --policy minimal-repair",
        "explain standby.toml --format latex",
        "explain standby.toml --format mermaid",
        "explain standby.toml --format text",
        "compare study.toml --runs 1 --budget 10",
        "compare tank.toml --optimizer my_code:fragile --runs 6 --budget 10",
        "no-such-command",
        "evaluate no-such-problem",
        "evaluate tank.toml --set nothing=1",
        "evaluate tank.toml --out out.unknown",
        "solve tank.toml --optimizer random --budget 0",
        "solve front.toml --optimizer cuckoo --budget 10",
        "report .",
        "fit missing.csv",
        "fit pump-seals.csv --confidence 2",
        f"interval {WEIBULL}",
        f"interval {WEIBULL} {COSTS} --policy unknown",
        "reproduce unknown",
    ],
)
def test_exit_status(words, cli, as_released):
    as_released(cli(*words.split()).status)
